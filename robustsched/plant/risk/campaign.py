"""One simulated campaign: losses and real durations are drawn, and repaired as they are found."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import lru_cache
from random import Random

import numpy as np
from attrs import frozen

from robustsched.core.paths import NO_LIMIT
from robustsched.plant.contents import Kind, flow_of
from robustsched.plant.expand.situation import TaskKey
from robustsched.plant.problem import Preference, Spread, Task
from robustsched.plant.recovery.damage import place_of
from robustsched.plant.risk.aftermath import Disruption, Remedy
from robustsched.plant.risk.loaded_plan import LiveBatch, LoadedPlan
from robustsched.plant.risk.mending import Mender
from robustsched.plant.risk.parameters import SIMULATION, Effort
from robustsched.plant.risk.steering import Steering
from robustsched.shop.objectives import Measure

# A batch's number, and the name of one of its tasks.
_Key = tuple[int, str]


@frozen(kw_only=True)
class Conditions:
    """What the plans of one comparison have in common."""

    # Names the draws: the user's seed, or another name for those that only a search sees.
    draws: str
    # Within each block of so many runs, every task's draws are spread evenly from 0 to 1. That
    # tells plans apart with fewer runs, but the runs are no longer independent.
    strata: int = 1
    # In place of each culture's `contamination`.
    rate: float | None = None
    prefer: Preference = "lateness"
    move_cost: float = 0
    effort: Effort = SIMULATION.effort


@frozen
class Campaign:
    lateness: float
    moves: int
    contaminations: int
    scrapped: int
    repaired: bool
    on_time: tuple[bool, ...]
    harvest_ends: tuple[int, ...]
    # The lateness that the repairs added, by the task that called for them.
    blame: dict[TaskKey, float]


def chance_of_loss(task: Task, rate: float | None) -> float:
    return rate if task.culture and rate is not None else task.contamination or 0.0


def triangular(spread: Spread, mode: int, quantile: float) -> int:
    """To the nearest step."""
    low, high = spread.min, spread.max
    if quantile * (high - low) < mode - low:
        return round(low + math.sqrt(quantile * (high - low) * (mode - low)))
    return round(high - math.sqrt((1 - quantile) * (high - low) * max(0, high - mode)))


@lru_cache(maxsize=2**17)
def _uniform(name: str) -> float:
    return Random(name).random()


@lru_cache(maxsize=2**14)
def _shuffled(name: str, count: int) -> list[int]:
    return Random(name).sample(range(count), count)


class Dice:
    """The draws of one campaign. The n-th of a series is the same in every plan."""

    def __init__(self, conditions: Conditions, number: int) -> None:
        self._conditions, self._number = conditions, number
        self._draws: Counter[object] = Counter()

    def draw(self, *series: object) -> float:
        self._draws[series] += 1
        conditions, which = self._conditions, f"{series!r}/{self._draws[series]}"
        drawn = _uniform(f"{conditions.draws}/{self._number}/{which}")
        if conditions.strata == 1:
            return drawn
        block, position = divmod(self._number, conditions.strata)
        stratum = _shuffled(f"{conditions.draws}/{block}/{which}", conditions.strata)[position]
        return (stratum + drawn) / conditions.strata


class Simulator:
    """One plan under given conditions, for one thread."""

    def __init__(self, loaded: LoadedPlan, conditions: Conditions) -> None:
        self.loaded, self.conditions = loaded, conditions
        self.steering = Steering(loaded, conditions.prefer, conditions.move_cost, conditions.effort)
        # Each task and each backup that may go wrong, with its number in the live schedule.
        self.at_risk = [
            (batch, task, number)
            for batch in loaded.batches
            for task in batch.product.tasks
            if chance_of_loss(task, conditions.rate) or task.varies
            for number in (
                batch.tasks[task.name],
                *map(loaded.live.task_of_backup, batch.backups[task.name]),
            )
        ]
        self.numbers_at_risk = np.array([number for *_, number in self.at_risk], np.int64)

    def campaign(
        self, number: int, is_called_off: Callable[[], bool] = lambda: False
    ) -> Campaign | None:
        """None if it is called off. The clock never shortens a repair, which would change it."""
        return _Course(self, number).follow(is_called_off)

    def cost_of_losing(self, batch: LiveBatch, task: str) -> float | None:
        """The lateness that this loss alone adds. None if it is over, or cannot be repaired."""
        self.loaded.reset()
        before, end = self.lateness(), self.loaded.live.span(batch.tasks[task])[1]
        mender = Mender(self.loaded, self.steering)
        if end < self.loaded.live.now or mender.mend(Disruption(batch, end, [task])) is None:
            return None
        return self.lateness() - before

    def lateness(self) -> float:
        """As things stand."""
        return float(self.loaded.expansion.lateness(self.loaded.live.value(Measure.LATENESS)))


class _Course:
    """A run's fate is drawn once it has begun. A task's n-th run has one draw in every plan."""

    def __init__(self, simulator: Simulator, number: int) -> None:
        self._simulator, self._loaded, self._live = (
            simulator,
            simulator.loaded,
            simulator.loaded.live,
        )
        self._loaded.reset()
        self._mender = Mender(self._loaded, simulator.steering)
        self._draw = Dice(simulator.conditions, number).draw
        self._drawn: set[object] = set()
        self._doomed: set[_Key] = set()
        # By each one's place: when it is found, and in which batch.
        self._doomed_backups: dict[object, tuple[int, int]] = {}
        # The real working time, and when that is known.
        self._surprises: dict[_Key, tuple[int, int]] = {}
        self._overran = {(each.order, each.task) for each in self._loaded.plan.overruns}
        self._losses: Counter[_Key] = Counter()
        self._blame: dict[TaskKey, float] = defaultdict(float)
        self._moves = self._contaminations = self._scrapped = 0
        self._since = -1

    def follow(self, is_called_off: Callable[[], bool]) -> Campaign | None:
        failed = None
        while failed is None and (found := self._next()):
            if is_called_off():
                return None
            time, job = found
            failed = None if self._meet(self._loaded.batches[job], time) else job
        ends = tuple(map(self._harvest_end, self._loaded.batches))
        # An order whose loss could not be repaired is never on time.
        on_time = tuple(
            batch.job != failed and not batch.order.lateness(ends[batch.job])
            for batch in self._loaded.batches
        )
        counts = self._moves, self._contaminations, self._scrapped
        lateness = self._simulator.lateness()
        return Campaign(lateness, *counts, failed is None, on_time, ends, dict(self._blame))

    def _harvest_end(self, batch: LiveBatch) -> int:
        return self._end((batch.job, batch.product.harvest))

    def _end(self, key: _Key) -> int:
        return self._live.span(self._loaded.batches[key[0]].tasks[key[1]])[1]

    def _first_known(self) -> tuple[int, int]:
        return min(
            [
                (NO_LIMIT, 0),
                *((self._end(key), key[0]) for key in self._doomed),
                *self._doomed_backups.values(),
                *((time, key[0]) for key, (_, time) in self._surprises.items()),
            ]
        )

    def _next(self) -> tuple[int, int] | None:
        """When, and in which batch, something is next found."""
        starts, first = self._live.starts(self._simulator.numbers_at_risk), self._first_known()
        recent = np.flatnonzero(starts >= max(0, self._since))
        for index in recent[np.argsort(starts[recent], kind="stable")].tolist():
            if starts[index] > first[0] or (starts[index] == first[0] and first[0] < NO_LIMIT):
                break
            if self._draw_fate(*self._simulator.at_risk[index]):
                first = self._first_known()
        self._since = first[0]
        return None if first[0] == NO_LIMIT else first

    def _draw_fate(self, batch: LiveBatch, task: Task, number: int) -> bool:
        """True if something will go wrong."""
        live, key = self._live, (batch.job, task.name)
        (start, end), is_backup = live.span(number), number != batch.tasks[task.name]
        identity = place_of(self._loaded.row(batch, task.name, number)) if is_backup else key
        if identity in self._drawn or end < live.now:
            return False
        self._drawn.add(identity)
        names = batch.order.name, task.name
        doomed = self._draw(names, is_backup) < chance_of_loss(
            task, self._simulator.conditions.rate
        )
        if doomed and is_backup:
            self._doomed_backups[identity] = end, batch.job
        elif doomed:
            self._doomed.add(key)
        if task.varies and not is_backup and not (start < live.now and names in self._overran):
            planned = live.duration(number)
            real = max(
                min(1, planned), triangular(task.varies, planned, self._draw(names, "varies"))
            )
            known = min(end, live.after_working(number, real))
            if real != planned and known >= live.now:
                self._surprises[key] = real, known
        return doomed or key in self._surprises

    def _meet(self, batch: LiveBatch, time: int) -> bool:
        """False if there is no repair."""
        live, job = self._live, batch.job
        for key, (steps, known) in self._surprises.items():
            if (known, key[0]) == (time, job):
                del self._surprises[key]
                if steps > live.duration(batch.tasks[key[1]]):
                    return self._repair(Disruption(batch, time, overrun=(key[1], steps)))
                if self._mender.finish_early(batch, key[1], steps, time):
                    self._moves += live.value(Measure.MOVES)
                return True
        lost = sorted(key[1] for key in self._doomed if (self._end(key), key[0]) == (time, job))
        found = [x for x, known in self._doomed_backups.items() if known == (time, job)]
        for identity in found:
            del self._doomed_backups[identity]
        backups = [x for x in self._mender.backups.grown(batch) if place_of(x.row) in found]
        self._contaminations += len(lost) + len(backups)
        self._losses.update((job, task) for task in lost)
        if any(self._losses[job, task] >= SIMULATION.most_losses for task in lost):
            return False
        return not (lost or backups) or self._repair(Disruption(batch, time, lost, backups))

    def _repair(self, disruption: Disruption) -> bool:
        batch, before = disruption.batch, self._simulator.lateness()
        remedy = self._mender.mend(disruption)
        if remedy is None:
            return False
        self._moves += self._live.value(Measure.MOVES)
        self._scrapped += remedy.damage.batch(batch.order.name, {}).costs(remedy.rerun, Kind.BATCH)
        for other, tasks in remedy.given_up.items():
            self._scrapped += Kind.BATCH in map(flow_of(other.product).kind.get, tasks)
        causes = disruption.overrun[:1] if disruption.overrun else disruption.lost
        causes = causes or [each.row.task for each in disruption.lost_backups]
        for task in causes:
            added = (self._simulator.lateness() - before) / len(causes)
            self._blame[batch.order.name, task] += added
        self._redraw(batch, remedy)
        return True

    def _redraw(self, batch: LiveBatch, remedy: Remedy) -> None:
        """What is run again gets a new draw. A promoted backup keeps its own."""
        promoted = {row.task: row for row in remedy.promotions.values()}
        again = [(batch.job, task) for task in (*remedy.rerun, *promoted)]
        again += [(each.job, task) for each, tasks in remedy.given_up.items() for task in tasks]
        for key in again:
            self._drawn.discard(key)
            self._doomed.discard(key)
            self._surprises.pop(key, None)
        for task, row in promoted.items():
            if place_of(row) in self._drawn or row.start < self._live.now:
                self._drawn.add((batch.job, task))
            if self._doomed_backups.pop(place_of(row), None) is not None:
                self._doomed.add((batch.job, task))
