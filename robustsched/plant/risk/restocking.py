"""Campaigns of a plant with materials, in which each repair makes a new plan.

A loss spoils lots and may call for new batches, which a live schedule has no room for. So these
repairs take the steps of `repair` itself, with a fixed amount of search.
"""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress

from attrs import evolve

from robustsched.core.errors import InfeasibleError, InputError, NoPlanError
from robustsched.plant.expand.situation import TaskKey
from robustsched.plant.outcomes import order_outcomes, total_lateness
from robustsched.plant.plan import Overrun, PlantPlan, Row
from robustsched.plant.recovery.damage import place_of
from robustsched.plant.repair.disruptions import Disruptions, incident_at
from robustsched.plant.repair.formulation import Replanning
from robustsched.plant.repair.parameters import Policy
from robustsched.plant.repair.triage.replacements import best_recoveries
from robustsched.plant.risk.campaign import Campaign, Conditions, Dice, chance_of_loss, triangular
from robustsched.plant.risk.parameters import SIMULATION
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Goal, Measure, value_of
from robustsched.shop.search.parameters import WINDOW
from robustsched.shop.search.stage import Search
from robustsched.solving.run import Run


class Restocking:
    """As `Simulator`. A task that ends early is taken to have gone as planned."""

    def __init__(self, plan: PlantPlan, conditions: Conditions) -> None:
        self.plan, self.conditions = evolve(plan, changes=None, hedge=None), conditions

    def campaign(
        self, number: int, is_called_off: Callable[[], bool] = lambda: False
    ) -> Campaign | None:
        course = _Course(self.plan, self.conditions, number)
        while news := course.next_news():
            if is_called_off():
                return None
            course.meet(*news)
        return course.outcome()


class _Course:
    def __init__(self, plan: PlantPlan, conditions: Conditions, number: int) -> None:
        self._first = self._plan = plan
        self._conditions, self._dice = conditions, Dice(conditions, number)
        # For each run that has begun: whether it is doomed, and by how much it will overrun.
        self._fates: dict[object, tuple[bool, int]] = {}
        self._losses: Counter[TaskKey] = Counter()
        self._blame: dict[TaskKey, float] = defaultdict(float)
        self._moves = self._scrapped = self._contaminations = 0
        self._failed: str | None = None

    def _fate(self, row: Row) -> tuple[bool, int]:
        if (place := place_of(row)) not in self._fates:
            task, names = self._plan.problem.recipe(row.order).task[row.task], (row.order, row.task)
            chance, extra = chance_of_loss(task, self._conditions.rate), 0
            doomed = bool(chance or task.varies) and self._dice.draw(names, row.backup > 0) < chance
            overran = any((each.order, each.task) == names for each in self._plan.overruns)
            if task.varies and not (row.backup or overran):
                real = triangular(task.varies, row.working_time, self._dice.draw(names, "varies"))
                extra = max(0, real - row.working_time)
            self._fates[place] = doomed, extra
        return self._fates[place]

    def next_news(self) -> tuple[Row, Disruptions] | None:
        """A run's fate is drawn once it has begun."""
        first: Row | None = None
        rows = (row for row in self._plan.tasks if row.end >= (self._plan.now or 0))
        for row in () if self._failed else sorted(rows, key=lambda row: row.start):
            if first and row.start >= first.end:
                break
            if any(self._fate(row)) and (first is None or row.end < first.end):
                first = row
        if first is None:
            return None
        doomed, extra = self._fate(first)
        self._fates[place_of(first)] = doomed and extra > 0, 0
        if extra:
            return first, Disruptions(overruns=(Overrun(first.order, first.task, extra),))
        return first, Disruptions(losses=(first,))

    def meet(self, row: Row, news: Disruptions) -> None:
        key, before = (row.order, row.task), self._lateness()
        self._contaminations += len(news.losses)
        self._losses[key] += len(news.losses) * (not row.backup)
        self._failed = row.order
        with suppress(InfeasibleError, NoPlanError, InputError):
            if self._losses[key] < SIMULATION.most_losses and self._repair(row.end, news):
                self._blame[key] += self._lateness() - before
                self._failed = None

    def _repair(self, now: int, news: Disruptions) -> bool:
        """False if there is none, or only one that blocks an order."""
        run = Run(deadline=time.monotonic() + SIMULATION.restocking_seconds, workers=1)
        readings = incident_at(self._plan, now, news).readings()
        recoveries, _ = best_recoveries(readings, Policy(), run)
        found = [x for each in recoveries for x in self._improved(Replanning(each, None), run)]
        if not found:
            return False
        _, replanning, schedule = min(found, key=lambda each: each[0])
        plan = replanning.plan(replanning.with_backups_that_fit(schedule, run), "", ())
        self._moves += replanning.totals(schedule)[Measure.MOVES]
        self._scrapped += len(plan.scrapped)
        is_blocked, self._plan = len(plan.blocked) > len(self._first.blocked), plan
        return not is_blocked

    def _improved(
        self, replanning: Replanning, run: Run
    ) -> Iterator[tuple[float, Replanning, Schedule]]:
        scale, prefer = replanning.expansion.weight_scale, self._conditions.prefer
        price = {"lateness": 0.01, "balanced": self._conditions.move_cost, "stable": 1e5}[prefer]
        goal = Goal({Measure.LATENESS: 100, Measure.MOVES: max(1, math.ceil(100 * price * scale))})

        def cost(schedule: Schedule) -> int:
            offsets = replanning.offsets
            return goal.cost(
                {x: value_of(x, replanning.shop, schedule) + offsets[x] for x in goal.weights}
            )

        if starts := replanning.starts(run):
            search = Search(replanning.layout, goal, min(starts, key=cost), run)
            search.anneal(WINDOW, run, SIMULATION.restocking_sweeps)
            yield cost(best := search.incumbent.best.schedule), replanning, best

    def _lateness(self) -> float:
        return float(total_lateness(order_outcomes(self._plan)))

    def outcome(self) -> Campaign:
        """An order that is blocked, or whose loss could not be repaired, is never on time."""
        now = {each.order.name: each for each in order_outcomes(self._plan)}
        bad = {self._failed, *(each.order for each in self._plan.blocked)}
        outcomes = [now.get(each.order.name, each) for each in order_outcomes(self._first)]
        return Campaign(
            float(total_lateness(outcomes)),
            *(self._moves, self._contaminations, self._scrapped),
            repaired=self._failed is None,
            on_time=tuple(not x.lateness and x.order.name not in bad for x in outcomes),
            harvest_ends=tuple(each.harvest_end or 0 for each in outcomes),
            blame=dict(self._blame),
        )
