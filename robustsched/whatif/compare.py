"""Solves a problem and its variants in one time limit."""

import time
from collections.abc import Mapping, Sequence
from fractions import Fraction

from attrs import evolve

from robustsched.core.errors import InfeasibleError, InputError, NoPlanError, SolverError
from robustsched.core.options import Options
from robustsched.dispatch import kinds
from robustsched.dispatch.kinds import Problem
from robustsched.dispatch.pipeline import Prepared, prepare
from robustsched.solving.run import Run
from robustsched.whatif.results import Comparison, Variant
from robustsched.whatif.variants import Change, Changed, apply

BASE = "base"
# A second search starts from nothing, so it is worth only this many times the first one's time.
_WORTH_STARTING_AGAIN = 1.5


def compare(
    problem: Problem, variants: Mapping[str, Sequence[Change]], options: Options, run: Run
) -> Comparison:
    """Every variant is validated before any is solved."""
    # As part of the base, so that an option does not undo a variant's own value.
    settings = kinds.family(problem.kind).editor.as_settings(problem, options.given)
    problem = apply(problem, [Change("set", each) for each in settings.values()]).problem
    others = {name: value for name, value in options.given.items() if name not in settings}
    options = Options(options.objectives, **others)
    changed = {name: apply(problem, changes) for name, changes in variants.items()}
    trials = [_Trial(BASE, Changed(problem), options)]
    repeats = {
        n for n, each in changed.items() if each.problem == problem and not each.infeasibility
    }
    trials += [_Trial(name, each, options) for name, each in changed.items() if name not in repeats]
    _solve_all([trial for trial in trials if trial.prepared], run)
    rows = {trial.row.name: trial.row for trial in trials}
    for name in repeats:
        notes = (*changed[name].notes, "This changes nothing.")
        rows[name] = evolve(rows[BASE], name=name, notes=notes)
    stages = [each for trial in trials if trial.prepared for each in trial.prepared.stages]
    return Comparison(
        kind=problem.kind,
        name=getattr(problem, "name", None) or "",
        solver=run.solver,
        objectives=tuple(dict.fromkeys(each.name for each in stages if not each.tie_break)),
        maximised=frozenset(each.name for each in stages if each.maximise),
        base=rows[BASE],
        variants=tuple(rows[name] for name in variants),
    )


class _Trial:
    def __init__(self, name: str, changed: Changed, options: Options) -> None:
        self.row = Variant(name=name, status="unsolved", notes=changed.notes)
        self.prepared: Prepared | None = None
        self.seconds = 0.0
        self.was_cut_short = False
        try:
            if changed.infeasibility:
                raise changed.infeasibility
            self.prepared = prepare(changed.problem, options)
        except InfeasibleError as error:
            self._refute(error)
        except InputError as error:
            raise error if name == BASE else InputError(f"{name}: {error}") from None

    def solve(self, run: Run) -> None:
        assert self.prepared
        row, tell, started = self.row, run.on_progress, time.monotonic()
        run = evolve(
            run, on_progress=lambda p: tell(evolve(p, objective=f"{row.name}: {p.objective}"))
        )
        try:
            plan = self.prepared.solve(run)
        except InfeasibleError as error:
            self._refute(error)
        except (NoPlanError, SolverError) as error:
            self.row = row if row.plan else evolve(row, reason=str(error))
        else:
            new = evolve(row, status=plan.status, plan=plan, reason=None)
            self.row = min(new, row, key=self._rank) if row.plan else new
        self.seconds = time.monotonic() - started
        self.was_cut_short = run.remaining <= self.seconds

    def _rank(self, row: Variant) -> list[Fraction]:
        assert self.prepared and row.plan
        return [
            Fraction(result.value) * (-1 if stage.maximise else 1)
            for stage, result in zip(self.prepared.stages, row.plan.objectives, strict=False)
        ]

    def _refute(self, error: InfeasibleError) -> None:
        self.row = evolve(
            self.row, status="infeasible", reason=error.message, conflict=error.conflict
        )


def _solve_all(trials: Sequence[_Trial], run: Run) -> None:
    """Equal shares. What the quick ones leave goes to the next, and in the end to the unproven."""
    for trial, share in run.in_turns(trials):
        trial.solve(share)
    unproven = [trial for trial in trials if trial.row.status in ("feasible", "unsolved")]
    for trial, share in run.in_turns(unproven):
        if trial.was_cut_short and share.remaining > _WORTH_STARTING_AGAIN * trial.seconds:
            trial.solve(share)
