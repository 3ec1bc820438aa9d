"""A plant under the driver: least lateness, then backups, then no needless waiting."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path

from attrs import evolve

from robustsched.core.errors import NoPlanError
from robustsched.core.plans import ObjectiveResult, Value
from robustsched.plant.batches import in_starting_order
from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.expand.holds import waits_of
from robustsched.plant.expand.objectives import (
    DEFAULT_ORDER,
    UNSPENT_SLACK,
    WAITING,
    WEIGHTED,
    plant_objectives,
)
from robustsched.plant.expand.readback import coming_draws, task_rows, upkeep_rows
from robustsched.plant.expand.restore import restore
from robustsched.plant.explain import explain
from robustsched.plant.options import PlantOptions
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant
from robustsched.plant.readable.data import export_readable
from robustsched.shop.formulation import ShopFormulation
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search.construction import Grace
from robustsched.shop.search.stage import Search
from robustsched.shop.workspace.easing import Wait, eased, tightness
from robustsched.solving.conflict import Conflict
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective, Outcome, Stage

# What a tight hold counts as beside any waiting, and the share of their time that waiting gets.
_TIGHT_HOLD, _TIDYING_SHARE = 2**40, 0.4
_EASING_GRACE_SECONDS = 0.3


class ExpandedFormulation(ShopFormulation):
    """What planning and repairing share: lateness is in the orders' own weights."""

    def __init__(self, expansion: Expansion, required: Mapping[Measure, int]) -> None:
        super().__init__(expansion.shop, required)
        self.expansion = expansion

    def shown(self, measure: Measure, amount: int) -> Value:
        return self.expansion.lateness(amount) if measure in WEIGHTED else amount

    def amount_of(self, measure: Measure, value: Value) -> int:
        return self.expansion.scaled(value) if measure in WEIGHTED else int(value)

    @cached_property
    def waits(self) -> list[Wait]:
        """The holds that are kept off their limits."""
        return waits_of(self.expansion)

    def value(self, solution: Schedule, objective: str) -> Value:
        """Of two plans that wait, the one further from its holds' limits comes first."""
        value = super().value(solution, objective)
        if objective != WAITING.name:
            return value
        return value + _TIGHT_HOLD * tightness(self.waits, solution)

    def optimise(self, stage: Stage[Schedule]) -> Outcome[Schedule]:
        if stage.objective.name != WAITING.name or not self.waits:
            return super().optimise(stage)
        tidy = super().optimise(evolve(stage, run=stage.run.share(_TIDYING_SHARE))).solution
        if (tidy := tidy or stage.incumbent) is None:
            return Outcome()
        return Outcome(self.eased(tidy, self._goal(WAITING.name, stage.held, tidy), stage.run))

    def eased(self, schedule: Schedule, held: Goal, run: Run) -> Schedule:
        """With its holds off their limits. That is worth a moment beyond the deadline."""
        if self.layout.is_huge or self.is_out_of_time:
            return schedule
        return eased(self.layout, schedule, self.waits, held, Grace(run, _EASING_GRACE_SECONDS))


class PlantFormulation(ExpandedFormulation):
    def __init__(self, plant: Plant, options: PlantOptions) -> None:
        self.plant, self.options = plant, options
        expansion = Expansion(plant)
        require = options.require_robust and any(job.recipe.cultures for job in expansion.shop.jobs)
        super().__init__(expansion, {Measure.MIN_BACKUPS: plant.robustness.a} if require else {})
        self.objectives = plant_objectives(options.lateness_slack)
        self.default_order = DEFAULT_ORDER
        if options.method != "optimise":
            self.waits = []

    def measure(self, objective: str) -> Measure:
        return Measure.LATENESS if objective == UNSPENT_SLACK.name else Measure(objective)

    def restore(self, plan: PlantPlan) -> Schedule | None:
        return (
            None if self.options.method == "edd" else restore(self.expansion, plan, self.required)
        )

    def search(self, search: Search, objective: Objective, run: Run) -> None:
        if self.options.method == "edd":
            if search.best is None:
                raise NoPlanError(
                    "The due-date rule finds no plan. One may still exist: leave out --method edd."
                )
        elif objective is WAITING:
            search.tidy(run)
        else:
            search.exhaust(run)

    def plan(
        self, solution: Schedule, solver: str, objectives: tuple[ObjectiveResult, ...]
    ) -> PlantPlan:
        plan = self.as_numbered(solution, solver, objectives)
        return in_starting_order(plan, self.plant.order)

    def as_numbered(
        self, solution: Schedule, solver: str, objectives: tuple[ObjectiveResult, ...]
    ) -> PlantPlan:
        """Each batch has the place of its job in the schedule."""
        return PlantPlan(
            solver=solver,
            objectives=objectives,
            problem=self.plant,
            tasks=task_rows(self.expansion, solution),
            upkeep=upkeep_rows(self.expansion, solution),
            draws=coming_draws(self.expansion, solution),
            dropped=tuple(order.name for order in self.plant.left_out),
            edd_lateness=None if self._start is None else self.value(self._start, "lateness"),
        )

    def export(self, folder: Path, objectives: Sequence[Objective], run: Run) -> Sequence[Path]:
        files = super().export(folder, objectives, run)
        readable = export_readable(self.plant, self.shop, self.required, self._start, folder, run)
        return [*files, *readable]

    def explain(self, run: Run) -> Conflict[str]:
        return explain(self.plant, self.options.require_robust, run)
