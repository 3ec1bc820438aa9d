"""A site as the driver sees it: the parts' objectives in one order, over the buffer cycles."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from attrs import evolve

from robustsched.core.errors import (
    DefectError,
    InfeasibleError,
    InputError,
    NoPlanError,
    SolverError,
)
from robustsched.core.options import Options, flag
from robustsched.core.plans import ObjectiveResult, Value
from robustsched.dispatch import kinds
from robustsched.site.choice import Choice, Solution, choices_of, judge
from robustsched.site.comparison import Comparison
from robustsched.site.part import Held, Part, unheard
from robustsched.site.plan import SitePlan
from robustsched.site.problem import COUPLED, PARTS, Site
from robustsched.solving.conflict import Conflict
from robustsched.solving.driver import choose_objectives, optimise_in_order
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective, Outcome, Stage

# A large plant uses whatever time it gets. So the assay and the buffers go first, each for at
# most this share of the time limit, and the plant has all that they leave in one piece.
_HEAD_START = 0.2
# After that their stages mostly look up what is known, and need little beside the plant's.
_EFFORT = {"plant": 1.0, "assay": 0.025, "buffers": 0.025}
# An assay's later objectives, which a site settles as tie-breaks unless they are named.
_MINOR = ("capacity", "plate_time")


class SiteFormulation:
    def __init__(self, site: Site, options: Options) -> None:
        _refuse_options_of_absent_parts(site, options)
        self.site = site
        self.choices = choices_of(site, options)
        self.parts = list(dict.fromkeys(part for each in self.choices for part in each.parts))
        self._proven: dict[str, bool] = {}
        self._held: Held = {}
        models = self._open_choices()[0].parts
        usual = [name for part in models for name in part.default_order]
        minor = [name for name in usual if name in _MINOR and options.objectives is None]
        self.default_order = [name for name in usual if name not in minor]
        # The plant's tie-breaks come last, since they take the time that is left.
        self.objectives = [
            each
            for part in sorted(models, key=lambda part: bool(minor) and part.kind == "plant")
            for each in _weighted(part, minor)
        ]
        self.stages = [
            each for each in choose_objectives(self, options.objectives) if not each.tie_break
        ]
        order = [each.name for each in self.stages] + minor
        for part in self.parts:
            part.order = [part.objective[name] for name in order if name in part.objective]

    def first_solution(self, run: Run) -> Solution:
        """Searches if it must, so that an error can name the part that has no plan."""
        for part, share in run.in_turns(self.parts):
            part.first_solution(share)
        if self.site.plant:
            seconds = run.remaining * _HEAD_START
            for kind in PARTS[1:]:
                self._head_start(kind, run.within(seconds))
        for fraction in (0.5, 1.0):
            for choice in (choices := self._open_choices()):
                lacking = [part for part in choice.parts if not part.has_solution]
                if not any(each.best({}) for each in choices):
                    rest = len(choices) - choices.index(choice)
                    _search_for_any(lacking, run.share(fraction / rest))
            for choice in self._open_choices():
                if solution := choice.best({}):
                    return solution
        raise self._no_plan(run)

    def restore(self, plan: SitePlan) -> Solution | None:
        """At the same buffer cycle. Each part that is valid here is remembered in any case."""
        for choice in self.choices:
            if choice.hours == plan.buffer_cycle:
                found = {
                    part.kind: restored
                    for part in choice.parts
                    if part.kind in plan.parts and (restored := part.restore(plan.parts[part.kind]))
                }
                return Solution(choice, found) if len(found) == len(choice.parts) else None
        return None

    def _head_start(self, kind: str, run: Run) -> None:
        parts = [part for part in self.parts if part.kind == kind and part.order]
        for part, share in run.in_turns(parts):
            # The part remembers how it ended, and a failing solver fails again in its stage.
            with suppress(InfeasibleError, NoPlanError, SolverError, DefectError):
                optimise_in_order(part, part.order, share)

    def optimise(self, stage: Stage[Solution]) -> Outcome[Solution]:
        assert stage.incumbent is not None
        self._held = stage.held
        # A tie-break is not reported, so it must not be what chooses the cycle.
        choices = [stage.incumbent.choice] if stage.objective.tie_break else self.choices
        catching_up = all(self._proven.get(name) for name in stage.held)
        outcome = Comparison(choices, stage, catching_up).outcome()
        self._proven[stage.objective.name] = outcome.complete
        return outcome

    def value(self, solution: Solution, objective: str) -> Value:
        return solution.value(objective)

    def plan(
        self, solution: Solution, solver: str, objectives: tuple[ObjectiveResult, ...]
    ) -> SitePlan:
        winner = solution.choice
        limits = {
            each.name: self._held.get(each.name, each.value + each.slack)
            if each.slack
            else each.value
            for each in objectives
        }
        plans: dict[str, Any] = {
            part.kind: part.plan(solution.found[part.kind], solver, limits) for part in winner.parts
        }
        site = self.site
        if "plant" in plans:
            site = site.with_robustness(plans["plant"].problem.robustness)
        coupled = self.choices if site.buffer_cycle else ()
        return SitePlan(
            solver=solver,
            objectives=tuple(evolve(each, seconds=self._seconds(each.name)) for each in objectives),
            problem=site,
            buffer_cycle=winner.hours,
            candidates=tuple(judge(each, winner, self.stages, limits) for each in coupled),
            **plans,
        )

    def _seconds(self, objective: str) -> float:
        """With the head start, which the driver did not time."""
        return round(sum(part.seconds.get(objective, 0) for part in self.parts), 3)

    def explain(self, run: Run) -> Conflict[str]:
        rules: list[str] = []
        minimal = True
        culprits = self._culprits()
        for (part, label), share in run.in_turns(list(culprits.items())):
            assert part.infeasibility
            conflict = Conflict(part.infeasibility.conflict, minimal=True)
            if not conflict.rules:
                conflict = part.model.explain(share)
            rules += [f"{label}: {rule}" for rule in conflict.rules]
            minimal &= conflict.minimal
        return Conflict(tuple(rules), minimal)

    def export(self, folder: Path, objectives: Sequence[Objective], run: Run) -> Sequence[Path]:
        """A folder for each part, and for each cycle of a part that depends on it."""
        files: dict[Part, Sequence[Path]] = {}
        for choice in self._open_choices():
            for part in choice.parts:
                if part not in files:
                    name = part.kind + (f"-{choice.hours}h" if _varies(part, choice) else "")
                    files[part] = part.model.export(folder / name, [part.opening], run)
        return [file for written in files.values() for file in written]

    def _open_choices(self) -> list[Choice]:
        """Those not proven infeasible. Raises if there is none."""
        if choices := [each for each in self.choices if not each.excluded({})]:
            return choices
        culprits = self._culprits()
        names = " or the ".join(dict.fromkeys(part.kind for part in culprits))
        coupled = self.site.buffer_cycle and any(part.kind in COUPLED for part in culprits)
        message = f"No plan exists for the {names}{' at any buffer cycle' if coupled else ''}."
        if all(part.infeasibility and part.infeasibility.conflict for part in culprits):
            raise InfeasibleError(message, self.explain(Run(deadline=0)).rules)
        raise InfeasibleError(message)

    def _culprits(self) -> dict[Part, str]:
        """For each cycle a part that has no plan, with its name. One may stand for several."""
        culprits: dict[Part, str] = {}
        for choice in self.choices:
            refuted = (part for part in choice.parts if part.infeasibility)
            if part := min(refuted, key=lambda part: _varies(part, choice), default=None):
                culprits[part] = part.kind + (f" at {choice.hours} h" * _varies(part, choice))
        return culprits

    def _no_plan(self, run: Run) -> NoPlanError:
        part = next(part for part in self._open_choices()[0].parts if not part.has_solution)
        if part.time_out:
            return NoPlanError(f"In the {part.kind}: {part.time_out}")
        if run.stop.is_set():
            return NoPlanError(f"Stopped before any plan was found for the {part.kind}.")
        return NoPlanError(
            f"No plan was found for the {part.kind} within the time limit. One may still exist: "
            "raise --time-limit."
        )


def _varies(part: Part, choice: Choice) -> bool:
    return choice.hours is not None and part.kind in COUPLED


def _search_for_any(parts: Sequence[Part], run: Run) -> None:
    for part, share in run.in_turns(parts):
        part.optimise(Stage(part.opening, {}, None, share, unheard))
        if part.infeasible:
            return


def _weighted(part: Part, minor: Sequence[str]) -> Iterator[Objective]:
    total = sum(each.effort for each in part.objectives)
    for each in part.objectives:
        effort = _EFFORT[part.kind] * each.effort / total
        yield evolve(each, effort=effort, tie_break=each.tie_break or each.name in minor)


def _refuse_options_of_absent_parts(site: Site, options: Options) -> None:
    for kind in PARTS:
        for name in sorted(options.given.keys() & kinds.family(kind).options):
            if kind not in site.parts and options.given[name] != "solver":
                raise InputError(f"{flag(name)} is for the {kind}, and this site has no {kind}.")
