"""A flat shop as the driver sees it. Plants, repairs and factories add what is their own."""

import math
import time
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path

from attrs import evolve

from robustsched.core.errors import NoPlanError
from robustsched.core.plans import Value
from robustsched.shop.model import Schedule, Shop
from robustsched.shop.objectives import Goal, Measure, value_of, values_of
from robustsched.shop.search.construction import Grace, by_due_date, in_order
from robustsched.shop.search.parameters import CONSTRUCTION
from robustsched.shop.search.stage import Search
from robustsched.shop.solve import export_shop
from robustsched.shop.workspace.layout import Layout
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective, Outcome, Stage
from robustsched.solving.watch import OutOfTimeError, watching

_COUNTS_BACKUPS = (Measure.PROTECTED, Measure.BACKUPS)


class ShopFormulation:
    """Each objective is the measure of the same name, unless `measure` or `weights` say more."""

    def __init__(self, shop: Shop, required: Mapping[Measure, int] | None = None) -> None:
        self.shop = shop
        # Limits that hold at every stage.
        self.required = Goal({}, required or {})
        self._start: Schedule | None = None
        self._closing = math.inf
        self._grace: Grace | None = None
        self._had_backups = False
        self._known_bounds: dict[object, int] = {}

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.shop)

    def measure(self, objective: str) -> Measure:
        return Measure(objective)

    def weights(self, objective: str) -> Mapping[Measure, int]:
        """Override for an objective that is a sum of measures, which is then minimised."""
        if objective == Measure.WAITING:
            # Among the plans that wait least, one without needless idle time.
            return {Measure.WAITING: 64, Measure.FINISH: 1}
        return {self.measure(objective): 1}

    def shown(self, measure: Measure, amount: int) -> Value:
        """The user's value for the shop's whole number; `amount_of` is the inverse."""
        return amount

    def amount_of(self, measure: Measure, value: Value) -> int:
        return int(value)

    def construct(self, run: Run) -> Schedule | None:
        run.note_method("due-date rule")
        schedule = in_order(self.layout, by_due_date(self.shop), self.required, run)
        if schedule is None or not self.required.allows(
            values_of(self.required, self.shop, schedule)
        ):
            return None
        run.note_method("due-date rule", "improved")
        return schedule

    def first_solution(self, run: Run) -> Schedule | None:
        if self._start is None and not run.solver_alone:
            # A very large plan takes seconds to list and to check, which the limit must cover.
            tasks = sum(len(job.recipe.tasks) for job in self.shop.jobs)
            seconds = tasks * CONSTRUCTION.seconds_to_hand_over
            self._grace = Grace(run, CONSTRUCTION.backup_grace_seconds)
            if seconds > CONSTRUCTION.negligible_seconds:
                self._closing = run.deadline - seconds
                run = evolve(run, deadline=self._closing)
                if not self._is_laid_out(run):
                    if run.stop.is_set():
                        return None
                    raise NoPlanError(
                        f"The time limit is too short for a plan of {tasks:,} tasks, which needs "
                        f"about {math.ceil(2 * seconds)} s to be made, checked and listed. "
                        "Raise --time-limit."
                    )
                # A stage that has begun sets up one more workspace, whatever the time.
                self._closing -= self.layout.megabytes * CONSTRUCTION.seconds_per_megabyte
            self._start = self.construct(run)
        return self._start

    def _is_laid_out(self, run: Run) -> bool:
        """Unless the time runs out first."""
        if "layout" in vars(self):
            return True
        overtime = evolve(run, deadline=run.deadline + CONSTRUCTION.grace_seconds)
        try:
            self.layout = Layout(self.shop, watch=watching(overtime))
        except OutOfTimeError:
            return False
        return True

    def _shown_cost(self, weights: Mapping[Measure, int], cost: int) -> Value:
        """A sum of measures is shown as the first of them is."""
        first = next(iter(weights))
        return self.shown(first, first.sign * cost)

    def value(self, solution: Schedule, objective: str) -> Value:
        goal = Goal(self.weights(objective))
        return self._shown_cost(goal.weights, goal.cost(values_of(goal, self.shop, solution)))

    def search(self, search: Search, objective: Objective, run: Run) -> None:
        search.exhaust(run)

    @property
    def is_out_of_time(self) -> bool:
        """Whether all the time that is left is needed to list and to check a very large plan."""
        return time.monotonic() > self._closing

    def _is_too_late(self, stage: Stage[Schedule]) -> bool:
        """After the deadline the stages share one grace, but backups that simply fit are added."""
        if self._closing < math.inf:
            return stage.run.stop.is_set() or self.is_out_of_time
        is_owed = stage.objective.name in _COUNTS_BACKUPS and not self._had_backups
        return self._grace is not None and self._grace.expired and not is_owed

    def optimise(self, stage: Stage[Schedule]) -> Outcome[Schedule]:
        # No solver can prove the least waiting, so it would only use up the time.
        is_tidying = stage.run.solver_alone and stage.objective.name == Measure.WAITING
        if is_tidying or self._is_too_late(stage):
            return Outcome()
        self._had_backups |= stage.objective.name in _COUNTS_BACKUPS
        stage = evolve(
            stage, run=evolve(stage.run, deadline=min(stage.run.deadline, self._closing))
        )
        goal = self._goal(stage.objective.name, stage.held, stage.incumbent)

        def report(schedule: Schedule, cost: int, bound: int) -> None:
            stage.offer(schedule)
            stage.report(
                self._shown_cost(goal.weights, cost), self._shown_cost(goal.weights, bound)
            )

        search = Search(self.layout, goal, stage.incumbent, stage.run, report)
        question = self._question(goal)
        if question in self._known_bounds:
            search.know_bound(self._known_bounds[question])
        search.construct(stage.run)
        if stage.run.solver_alone:
            search.by_solver(stage.run)
        else:
            self.search(search, stage.objective, stage.run)
        self._known_bounds[question] = search.bound
        return Outcome(search.best, self._shown_cost(goal.weights, search.bound), search.settled)

    def find_any(self, held: Mapping[str, Value], run: Run) -> Outcome[Schedule]:
        """A schedule that keeps these values, or the proof that there is none."""
        search = Search(self.layout, self._goal(Measure.FINISH, held, None), None, run)
        search.find_any(run)
        return Outcome(search.best, complete=search.best is None and search.settled)

    def _question(self, goal: Goal) -> object:
        """Equal for stages that have the same optimum. With a = 1, `backups` is `protected`."""
        weights = dict(goal.weights)
        if self.shop.losses == 1 and Measure.BACKUPS in weights:
            weights[Measure.PROTECTED] = weights.pop(Measure.BACKUPS)
        limits = (item for item in goal.limits.items() if {item[0]} != weights.keys())
        return frozenset(weights.items()), frozenset(limits)

    def _goal(self, objective: str, held: Mapping[str, Value], incumbent: Schedule | None) -> Goal:
        """A sum of measures is held by holding each of them where the incumbent has it."""
        goal = Goal(self.weights(objective), self.required.limits)
        for name, limit in held.items():
            weights = self.weights(name)
            for measure, weight in weights.items():
                if len(weights) == 1:
                    goal = goal.limited(measure, self.amount_of(measure, limit) // weight)
                elif incumbent is not None:
                    goal = goal.limited(measure, value_of(measure, self.shop, incumbent))
        return goal

    def export(self, folder: Path, objectives: Sequence[Objective], run: Run) -> Sequence[Path]:
        """The first stage, limited by the first plan's value, which keeps the domains small."""
        name = objectives[0].name
        start = self.first_solution(run)
        if start is None:
            return export_shop(self.shop, self._goal(name, {}, None), run, folder)
        goal = self._goal(name, {name: self.value(start, name)}, None)
        if len(goal.weights) > 1:
            goal = evolve(goal, ceiling=goal.cost(values_of(goal, self.shop, start)))
        return export_shop(self.shop, goal, run, folder)
