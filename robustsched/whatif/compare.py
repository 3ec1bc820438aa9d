"""Solves a problem and its variants in one time limit."""

import time
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Protocol

from attrs import evolve

from robustsched.core.errors import (
    DefectError,
    InfeasibleError,
    InputError,
    NoPlanError,
    SolverError,
)
from robustsched.core.options import Options
from robustsched.core.plans import Plan
from robustsched.dispatch import kinds, pipeline
from robustsched.dispatch.kinds import Problem
from robustsched.solving.methods import MethodLog
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective
from robustsched.whatif.results import Comparison, Variant
from robustsched.whatif.variants import Change, Changed, apply

BASE = "base"
# A second search rebuilds its models, so it needs at least this share of the first one's time.
_WORTH_GOING_ON = 0.25


class Solvable(Protocol):
    """One variant, as `pipeline.Prepared` is for a problem."""

    @property
    def stages(self) -> Sequence[Objective]: ...

    def solve(self, run: Run, starts: Sequence[Plan] = ()) -> Plan: ...

    def adopt(self, plan: Plan) -> Plan | None: ...


def compare(
    problem: Problem,
    variants: Mapping[str, Sequence[Change]],
    options: Options,
    run: Run,
    prepare: Callable[[Problem, Options], Solvable] = pipeline.prepare,
) -> Comparison:
    """Every variant is validated before any is solved."""
    # As part of the base, so that an option does not undo a variant's own value.
    settings = kinds.family(problem.kind).editor.as_settings(problem, options.given)
    problem = apply(problem, [Change("set", each) for each in settings.values()]).problem
    others = {name: value for name, value in options.given.items() if name not in settings}
    options = Options(options.objectives, **others)
    changed = {name: apply(problem, changes) for name, changes in variants.items()}

    def prepared(variant: Problem) -> Solvable:
        return prepare(variant, options)

    trials = [_Trial(BASE, Changed(problem), prepared, run)]
    repeats = {
        n for n, each in changed.items() if each.problem == problem and not each.infeasibility
    }
    trials += [
        _Trial(name, each, prepared, run) for name, each in changed.items() if name not in repeats
    ]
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
    def __init__(
        self, name: str, changed: Changed, prepare: Callable[[Problem], Solvable], run: Run
    ) -> None:
        self.row = Variant(name=name, status="unsolved", notes=changed.notes)
        self.prepared: Solvable | None = None
        self.seconds = 0.0
        self.was_cut_short = False
        self.log = MethodLog(lambda event: run.log.tell(f"{name}: {event}"))
        # The last plan of each other trial that was tried here.
        self._seen: dict[_Trial, Plan] = {}
        try:
            if changed.infeasibility:
                raise changed.infeasibility
            self.prepared = prepare(changed.problem)
        except InfeasibleError as error:
            self._refute(error)
        except InputError as error:
            raise error if name == BASE else InputError(f"{name}: {error}") from None

    def solve(self, run: Run, others: Sequence["_Trial"]) -> None:
        """From the best of its own plan and those of the others that are valid here."""
        assert self.prepared
        self.learn_from(others, run)
        row, tell, started = self.row, run.on_progress, time.monotonic()
        run = evolve(
            run,
            on_progress=lambda p: tell(evolve(p, objective=f"{row.name}: {p.objective}")),
            log=self.log,
        )
        try:
            plan = self.prepared.solve(run, [row.plan] if row.plan else [])
        except InfeasibleError as error:
            self._refute(error)
        except InputError as error:
            raise error if row.name == BASE else InputError(f"{row.name}: {error}") from None
        except (NoPlanError, SolverError, DefectError) as error:
            self.row = row if row.plan else evolve(row, reason=str(error))
        else:
            if row.plan is None or not self._beats(row.plan, plan):
                self._take(plan)
        self.seconds = time.monotonic() - started
        self.was_cut_short = run.remaining <= self.seconds

    def learn_from(self, others: Sequence["_Trial"], run: Run) -> bool:
        """Takes any better plan that is valid here as it stands. Returns whether there was one."""
        assert self.prepared
        before = self.row.plan
        for other in others:
            theirs, own = other.row.plan, self.row.plan
            if theirs is None or other is self or self._seen.get(other) is theirs:
                continue
            # Each try costs a check, and there are too many pairs of variants to run late for.
            if run.expired and BASE not in (self.row.name, other.row.name):
                continue
            self._seen[other] = theirs
            plan = self.prepared.adopt(theirs)
            if plan and (own is None or self._beats(plan, own)):
                self.log.note(f"plan of {other.row.name}", "improved")
                self._take(plan)
        return self.row.plan is not before

    def _take(self, plan: Plan) -> None:
        """An earlier bound still holds as long as the objectives before it are unchanged."""
        assert self.prepared
        results = list(plan.objectives)
        earlier = self.row.plan.objectives if self.row.plan else ()
        for index, (old, new) in enumerate(zip(earlier, plan.objectives, strict=False)):
            stage = self.prepared.stages[index]
            known = (each.bound for each in (old, new) if each.bound is not None)
            unrefuted = [each for each in known if not stage.better(new.value, each)]
            bound = (min if stage.maximise else max)(unrefuted, default=None)
            seconds = round(old.seconds + new.seconds, 3)
            results[index] = evolve(new, bound=bound, proven=bound == new.value, seconds=seconds)
            if old.value != new.value or new.slack:
                break
        plan = evolve(plan, objectives=tuple(results), methods=self.log.methods)
        self.row = evolve(self.row, status=plan.status, plan=plan, reason=None, conflict=())

    def _beats(self, plan: Plan, other: Plan) -> bool:
        """A gain within an objective's slack does not make up for a loss in a later one."""
        assert self.prepared
        gains = []
        for stage, one, two in zip(
            self.prepared.stages, plan.objectives, other.objectives, strict=False
        ):
            gains.append(
                (Fraction(one.value) - Fraction(two.value)) * (1 if stage.maximise else -1)
            )
            if not 0 <= gains[-1] <= stage.slack:
                return gains[-1] > 0
        return any(gains)

    def _refute(self, error: InfeasibleError) -> None:
        self.row = evolve(
            self.row, status="infeasible", reason=error.message, conflict=error.conflict
        )


def _solve_all(trials: Sequence[_Trial], run: Run) -> None:
    """Equal shares. What the quick ones leave goes to the next, and in the end to the unproven."""
    for trial, share in run.in_turns(trials):
        trial.solve(share, trials)
    unproven = [trial for trial in trials if trial.row.status in ("feasible", "unsolved")]
    for trial, share in run.in_turns(unproven):
        if trial.was_cut_short and share.remaining > _WORTH_GOING_ON * trial.seconds:
            trial.solve(share, trials)
    # So that a variant which only allows more is never behind the base, nor the reverse.
    while sum(trial.learn_from(trials, run) for trial in unproven):
        pass
