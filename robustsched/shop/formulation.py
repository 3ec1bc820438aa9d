"""A flat shop as the driver sees it. Plants, repairs and factories add what is their own."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from robustsched.core.errors import SolverError
from robustsched.core.plans import Value
from robustsched.shop.model import Schedule, Shop
from robustsched.shop.objectives import Goal, Measure, value_of
from robustsched.shop.search.stage import Search
from robustsched.shop.solvers.solve import export_shop
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective, Outcome, Stage


class ShopFormulation:
    """Each objective is the measure of the same name."""

    def __init__(self, shop: Shop, required: Mapping[Measure, int] | None = None) -> None:
        self.shop = shop
        # Limits that hold at every stage.
        self.required = Goal({}, required or {})
        self._start: Schedule | None = None
        self._known_bounds: dict[object, int] = {}

    def shown(self, measure: Measure, amount: int) -> Value:
        """The user's value for the shop's whole number; `amount_of` is the inverse."""
        return amount

    def amount_of(self, measure: Measure, value: Value) -> int:
        return int(value)

    def construct(self, run: Run) -> Schedule | None:
        raise NotImplementedError

    def first_solution(self, run: Run) -> Schedule | None:
        if self._start is None:
            self._start = self.construct(run)
        return self._start

    def value(self, solution: Schedule, objective: str) -> Value:
        measure = self.measure(objective)
        return self.shown(measure, value_of(measure, self.shop, solution))

    def measure(self, objective: str) -> Measure:
        return Measure(objective)

    def search(self, search: Search, objective: Objective, run: Run) -> None:
        search.exhaust(run)

    def optimise(self, stage: Stage[Schedule]) -> Outcome[Schedule]:
        measure = self.measure(stage.objective.name)
        goal = self._goal(measure, stage.held)

        def show(amount: int | None) -> Value | None:
            return None if amount is None else self.shown(measure, amount)

        search = Search(
            self.shop,
            goal,
            stage.incumbent,
            lambda value, bound: stage.report(show(value), show(bound)),
        )
        question = self._question(measure, goal)
        if question in self._known_bounds:
            search.know_bound(self._known_bounds[question])
        search.construct(stage.run)
        try:
            self.search(search, stage.objective, stage.run)
        except SolverError as error:
            if search.best is None:
                raise
            # The driver would fall back on the stage's incumbent, and lose what was gained since.
            stage.run.on_warning(f"{error} The best plan so far is kept.")
        answer = search.answer()
        if answer.bound is not None:
            self._known_bounds[question] = answer.bound
        return Outcome(answer.solution, show(answer.bound), answer.complete)

    def _question(self, measure: Measure, goal: Goal) -> object:
        """Equal for stages that have the same optimum. With a = 1, `backups` is `protected`."""
        if self.shop.losses == 1 and measure is Measure.BACKUPS:
            measure = Measure.PROTECTED
        return measure, frozenset(item for item in goal.limits.items() if item[0] is not measure)

    def _goal(self, measure: Measure, held: Mapping[str, Value]) -> Goal:
        goal = Goal({measure: 1}, self.required.limits)
        for name, limit in held.items():
            each = self.measure(name)
            goal = goal.limited(each, self.amount_of(each, limit))
        return goal

    def export(self, folder: Path, objectives: Sequence[Objective], run: Run) -> Sequence[Path]:
        """The first stage, limited by the first plan's value, which keeps the domains small."""
        name = objectives[0].name
        start = self.first_solution(run)
        held = {} if start is None else {name: self.value(start, name)}
        return export_shop(self.shop, self._goal(self.measure(name), held), run, folder)
