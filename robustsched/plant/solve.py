"""A plant under the driver: least lateness, then backups, then no needless waiting."""

from collections.abc import Mapping

from attrs import evolve

from robustsched.core.errors import InputError, NoPlanError
from robustsched.core.options import Options
from robustsched.core.plans import ObjectiveResult, Value
from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.options import PlantOptions
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant, Robustness
from robustsched.shop.formulation import ShopFormulation
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Measure
from robustsched.shop.search.construction import Builder, by_due_date, place_all
from robustsched.shop.search.stage import Search
from robustsched.solving.conflict import Conflict
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective

BACKUP_OBJECTIVES = (
    Objective("min_backups", maximise=True, effort=0.5),
    Objective("protected", maximise=True, effort=2),
    Objective("backups", maximise=True, effort=0.5),
)
WAITING = Objective("waiting", effort=0.4, tie_break=True)
# Gives back the slack that the backups turned out not to need.
_UNSPENT_SLACK = Objective("unspent_slack", effort=1, tie_break=True)


def with_robustness(plant: Plant, robust: tuple[int, int] | None) -> Plant:
    return plant if robust is None else evolve(plant, robustness=Robustness(*robust))


def formulate(plant: Plant, given: Options) -> "PlantFormulation":
    options = given.of(PlantOptions)
    if options.method == "edd" and options.lateness_slack:
        raise InputError("--lateness-slack needs a search, so it does not go with --method edd.")
    return PlantFormulation(with_robustness(plant, options.robust), options)


class ExpandedFormulation(ShopFormulation):
    """What planning and repairing share: lateness is in the orders' own weights."""

    def __init__(self, expansion: Expansion, required: Mapping[Measure, int]) -> None:
        super().__init__(expansion.shop, required)
        self.expansion = expansion

    def shown(self, measure: Measure, amount: int) -> Value:
        return self.expansion.lateness(amount) if measure is Measure.LATENESS else amount

    def amount_of(self, measure: Measure, value: Value) -> int:
        return self.expansion.scaled(value) if measure is Measure.LATENESS else int(value)


class PlantFormulation(ExpandedFormulation):
    def __init__(self, plant: Plant, options: PlantOptions) -> None:
        self.plant, self.options = plant, options
        expansion = Expansion(plant)
        require = options.require_robust and any(job.recipe.cultures for job in expansion.shop.jobs)
        super().__init__(expansion, {Measure.MIN_BACKUPS: plant.robustness.a} if require else {})
        slack = options.lateness_slack
        # With slack there is more for the backup stages to find, so they get more of the time.
        lateness = Objective("lateness", effort=4 if slack else 20, slack=slack)
        self.objectives: tuple[Objective, ...] = (lateness, *BACKUP_OBJECTIVES, WAITING)
        if slack:
            fewest, *others = BACKUP_OBJECTIVES
            self.objectives = (lateness, evolve(fewest, effort=2), *others, _UNSPENT_SLACK, WAITING)
        self.default_order = tuple(each.name for each in self.objectives if not each.tie_break)

    def measure(self, objective: str) -> Measure:
        return Measure.LATENESS if objective == _UNSPENT_SLACK.name else Measure(objective)

    def construct(self, run: Run) -> Schedule | None:
        builder = Builder(self.shop)
        placed = place_all(builder, by_due_date(self.shop), self.required, run)
        return builder.schedule() if placed else None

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
        return PlantPlan(
            solver=solver,
            objectives=objectives,
            problem=self.plant,
            tasks=self.expansion.rows(solution),
            edd_lateness=None if self._start is None else self.value(self._start, "lateness"),
        )

    def explain(self, run: Run) -> Conflict[str]:
        from robustsched.plant.explain import explain

        return explain(self.plant, self.options.require_robust, run)
