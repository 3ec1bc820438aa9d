"""`solve --hedge` as the driver sees it: one stage, which is never proven."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from attrs import evolve

from robustsched.core.errors import NoPlanError
from robustsched.core.plans import ObjectiveResult, Value
from robustsched.plant.batches import in_starting_order
from robustsched.plant.estimates import EXPECTED_LATENESS, Hedge
from robustsched.plant.hedging.parameters import HEDGE
from robustsched.plant.hedging.search import hedge, is_certain
from robustsched.plant.hedging.surrogate import Question
from robustsched.plant.plan import PlantPlan
from robustsched.plant.selection import Selected, Selection
from robustsched.plant.solve import PlantFormulation
from robustsched.shop.model import Schedule
from robustsched.solving.conflict import Conflict
from robustsched.solving.driver import choose_objectives, optimise_in_order
from robustsched.solving.run import Run
from robustsched.solving.stage import Model, Objective, Outcome, Stage

# Where there is nothing to hedge against, the rest of the time is for the figures alone.
_PLAIN_SHARE_IF_CERTAIN = 0.9


class HedgedFormulation:
    objectives = (Objective(EXPECTED_LATENESS, effort=20),)
    default_order = (EXPECTED_LATENESS,)

    # That of the orders which the plain plan keeps.
    _plain: PlantFormulation

    def __init__(self, whole: PlantFormulation | Selection) -> None:
        self._whole = whole
        self._found: tuple[Schedule, Hedge | None] | None = None

    def first_solution(self, run: Run) -> None:
        return None

    def optimise(self, stage: Stage[Schedule]) -> Outcome[Schedule]:
        """A second turn would choose a plan by the draws that the first has reported."""
        if self._found is None:
            run = stage.run
            solution = self._solve_plainly(run)
            plain, schedule = (
                solution[1:] if isinstance(solution, Selected) else (self._whole, solution)
            )
            assert isinstance(plain, PlantFormulation)
            self._plain = plain
            question = Question(
                expansion=plain.expansion,
                to_plan=lambda schedule: plain.plan(schedule, run.solver, ()),
                rate=plain.options.rate,
                limits=plain.required.limits,
            )
            self._found = schedule, None
            stage.offer(self._found[0])
            self._found = hedge(question, self._found[0], run)
        return Outcome(self._found[0])

    def _solve_plainly(self, run: Run) -> Any:
        plain: Model[Any] = self._whole
        certain = is_certain(self._whole.plant, self._whole.options.rate)
        share = run.share(_PLAIN_SHARE_IF_CERTAIN if certain else HEDGE.plain_share)
        stages = choose_objectives(plain, None)
        try:
            return optimise_in_order(plain, stages, share).solution
        except NoPlanError:
            # Without a plan there is no use for the rest of the time.
            return optimise_in_order(plain, stages, run.share(_PLAIN_SHARE_IF_CERTAIN)).solution

    def value(self, solution: Schedule, objective: str) -> Value:
        """Without a simulation, the lateness as planned."""
        found, figures = self._found or (None, None)
        if figures is not None and solution == found:
            return figures.value
        return self._plain.value(solution, "lateness")

    def plan(
        self, solution: Schedule, solver: str, objectives: tuple[ObjectiveResult, ...]
    ) -> PlantPlan:
        found, figures = self._found or (None, None)
        plain = self._plain
        values = (
            ObjectiveResult(name, plain.value(solution, name)) for name in plain.default_order
        )
        plan = plain.as_numbered(solution, solver, tuple(values))
        seconds = sum(each.seconds for each in objectives)
        plan = with_figures(plan, figures if solution == found else None, seconds)
        return in_starting_order(plan, plan.problem.order)

    def explain(self, run: Run) -> Conflict[str]:
        return self._whole.explain(run)

    def export(self, folder: Path, objectives: Sequence[Objective], run: Run) -> Sequence[Path]:
        """The first stage of the plan without the hedge."""
        whole: Model[Any] = self._whole
        return self._whole.export(folder, choose_objectives(whole, None), run)


def with_figures(plan: PlantPlan, figures: Hedge | None, seconds: float) -> PlantPlan:
    """Its other objectives were not optimised as such, so nothing is claimed of them."""
    results = [ObjectiveResult(each.name, each.value) for each in plan.objectives]
    if figures is not None:
        results.insert(0, ObjectiveResult(EXPECTED_LATENESS, figures.value, seconds=seconds))
    return evolve(plan, objectives=tuple(results), hedge=figures)
