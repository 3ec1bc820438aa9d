"""One simulated campaign: losses and real durations are drawn, and repaired as they are found."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import lru_cache
from random import Random

import numpy as np
from attrs import frozen

from robustsched.plant.expand.situation import TaskKey
from robustsched.plant.problem import Preference, Spread, Task
from robustsched.plant.risk.mending import Mended, Mender
from robustsched.plant.risk.parameters import SIMULATION, Effort
from robustsched.plant.risk.rig import Batch, Rig
from robustsched.plant.risk.steering import Steering
from robustsched.plant.risk.upsets import Upset
from robustsched.shop.kernel.records import LATENESS, MOVES, NEVER

# A batch's number, and that of one of its tasks.
_Key = tuple[int, int]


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


class Simulator:
    """One plan under given conditions, for one thread."""

    def __init__(self, rig: Rig, conditions: Conditions) -> None:
        self.rig, self.conditions = rig, conditions
        self.steering = Steering(rig, conditions.prefer, conditions.move_cost, conditions.effort)
        # The batch, the task and the row of each task and each backup that may go wrong.
        self.at_risk = [
            (batch, number, row)
            for batch in rig.batches
            for number, task in enumerate(batch.product.tasks)
            if chance_of_loss(task, conditions.rate) or task.varies
            for row in (
                batch.tasks[number],
                *(rig.floor.backups[each].task for each in batch.backups[number]),
            )
        ]
        self.starts = rig.sources([2 * row for _, _, row in self.at_risk])

    def campaign(
        self, number: int, is_called_off: Callable[[], bool] = lambda: False
    ) -> Campaign | None:
        """None if it is called off. The clock never shortens a repair, which would change it."""
        return _Course(self, number).follow(is_called_off)

    def cost_of_losing(self, batch: Batch, task: int) -> float | None:
        """The lateness that this loss alone adds. None if it is over, or cannot be repaired."""
        self.rig.reset()
        before, end = self.lateness(), self.rig.floor.span(batch.tasks[task])[1]
        mender = Mender(self.rig, self.steering)
        if end < self.rig.floor.now or mender.mend(Upset(batch, end, [task])) is None:
            return None
        return self.lateness() - before

    def lateness(self) -> float:
        """As things stand."""
        return float(self.rig.expansion.lateness(self.rig.floor.totals[LATENESS].value))


class _Course:
    """A run's fate is drawn once it has begun. A task's n-th run has one draw in every plan."""

    def __init__(self, simulator: Simulator, number: int) -> None:
        self._simulator, self._rig, self._floor = simulator, simulator.rig, simulator.rig.floor
        self._rig.reset()
        self._mender = Mender(self._rig, simulator.steering)
        self._number = number
        self._draws: Counter[object] = Counter()
        self._drawn: set[object] = set()
        self._doomed: set[_Key] = set()
        # By each one's identity, when it is found.
        self._doomed_backups: dict[tuple[int, int, int, tuple[int, ...]], int] = {}
        # The real working time, and when that is known.
        self._surprises: dict[_Key, tuple[int, int]] = {}
        self._overran = {(each.order, each.task) for each in self._rig.plan.overruns}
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
            failed = None if self._meet(self._rig.batches[job], time) else job
        ends = tuple(map(self._harvest_end, self._rig.batches))
        # An order whose loss could not be repaired is never on time.
        on_time = tuple(
            batch.job != failed and not batch.order.lateness(ends[batch.job])
            for batch in self._rig.batches
        )
        counts = self._moves, self._contaminations, self._scrapped
        lateness = self._simulator.lateness()
        return Campaign(lateness, *counts, failed is None, on_time, ends, dict(self._blame))

    def _harvest_end(self, batch: Batch) -> int:
        task = list(batch.product.task).index(batch.product.harvest)
        return self._floor.span(batch.tasks[task])[1]

    def _end(self, key: _Key) -> int:
        return self._floor.span(self._rig.batches[key[0]].tasks[key[1]])[1]

    def _first_known(self) -> tuple[int, int]:
        return min(
            [
                (NEVER, 0),
                *((self._end(key), key[0]) for key in self._doomed),
                *((time, key[0]) for key, time in self._doomed_backups.items()),
                *((time, key[0]) for key, (_, time) in self._surprises.items()),
            ]
        )

    def _next(self) -> tuple[int, int] | None:
        """When, and in which batch, something is next found."""
        starts, first = self._floor.times[self._simulator.starts], self._first_known()
        recent = np.flatnonzero(starts >= max(0, self._since))
        for index in recent[np.argsort(starts[recent], kind="stable")].tolist():
            if starts[index] > first[0] or (starts[index] == first[0] and first[0] < NEVER):
                break
            if self._draw_fate(*self._simulator.at_risk[index]):
                first = self._first_known()
        self._since = first[0]
        return None if first[0] == NEVER else first

    def _draw(self, *series: object) -> float:
        self._draws[series] += 1
        conditions, which = self._simulator.conditions, f"{series!r}/{self._draws[series]}"
        drawn = _uniform(f"{conditions.draws}/{self._number}/{which}")
        if conditions.strata == 1:
            return drawn
        block, position = divmod(self._number, conditions.strata)
        stratum = _shuffled(f"{conditions.draws}/{block}/{which}", conditions.strata)[position]
        return (stratum + drawn) / conditions.strata

    def _draw_fate(self, batch: Batch, number: int, row: int) -> bool:
        """True if something will go wrong."""
        floor, task, key = self._floor, batch.product.tasks[number], (batch.job, number)
        (start, end), is_backup = floor.span(row), row != batch.tasks[number]
        identity = (*key, start, floor.options(row))
        if (identity if is_backup else key) in self._drawn or end < floor.now:
            return False
        self._drawn.add(identity if is_backup else key)
        names = batch.order.name, task.name
        doomed = self._draw(names, is_backup) < chance_of_loss(
            task, self._simulator.conditions.rate
        )
        if doomed and is_backup:
            self._doomed_backups[identity] = end
        elif doomed:
            self._doomed.add(key)
        if task.varies and not is_backup and not (start < floor.now and names in self._overran):
            planned = floor.duration(row)
            real = max(
                min(1, planned), triangular(task.varies, planned, self._draw(names, "varies"))
            )
            known = min(end, floor.after_working(row, real))
            if real != planned and known >= floor.now:
                self._surprises[key] = real, known
        return doomed or key in self._surprises

    def _meet(self, batch: Batch, time: int) -> bool:
        """False if there is no repair."""
        floor, job = self._floor, batch.job
        for key, (steps, known) in self._surprises.items():
            if (known, key[0]) == (time, job):
                del self._surprises[key]
                if steps > floor.duration(batch.tasks[key[1]]):
                    return self._repair(Upset(batch, time, overrun=(key[1], steps)))
                if self._mender.finish_early(batch, key[1], steps, time):
                    self._moves += floor.totals[MOVES].value
                return True
        lost = sorted(key[1] for key in self._doomed if (self._end(key), key[0]) == (time, job))
        found = [x for x, known in self._doomed_backups.items() if (known, x[0]) == (time, job)]
        for identity in found:
            del self._doomed_backups[identity]
        backups = [each for each in self._mender.backups.grown(batch) if each.identity in found]
        self._contaminations += len(lost) + len(backups)
        self._losses.update((job, task) for task in lost)
        if any(self._losses[job, task] >= SIMULATION.most_losses for task in lost):
            return False
        return not (lost or backups) or self._repair(Upset(batch, time, lost, backups))

    def _repair(self, upset: Upset) -> bool:
        batch, before = upset.batch, self._simulator.lateness()
        mended = self._mender.mend(upset)
        if mended is None:
            return False
        self._moves += self._floor.totals[MOVES].value
        self._scrapped += len(mended.given_up) + bool(mended.rerun and not upset.lost)
        causes = upset.overrun[:1] if upset.overrun else upset.lost
        causes = causes or [each.culture for each in upset.lost_backups]
        for task in causes:
            added = (self._simulator.lateness() - before) / len(causes)
            self._blame[batch.order.name, batch.product.tasks[task].name] += added
        self._redraw(batch, mended)
        return True

    def _redraw(self, batch: Batch, mended: Mended) -> None:
        """What is run again gets a new draw. A promoted backup keeps its own."""
        again = [(batch.job, task) for task in (*mended.rerun, *mended.promotions)]
        again += [(each.job, task) for each in mended.given_up for task in range(len(each.tasks))]
        for key in again:
            self._drawn.discard(key)
            self._doomed.discard(key)
            self._surprises.pop(key, None)
        for task, spare in mended.promotions.items():
            if spare.identity in self._drawn or spare.start < self._floor.now:
                self._drawn.add((batch.job, task))
            if self._doomed_backups.pop(spare.identity, None) is not None:
                self._doomed.add((batch.job, task))
