"""The pricing problem: the loads that are worth most at given duals, in exact integers."""

from collections.abc import Callable, Sequence

from attrs import frozen

from robustsched.buffers.heuristics.timetable import CLASH, Timetables
from robustsched.buffers.instance import members
from robustsched.solving.run import Run

_STEPS_BETWEEN_CLOCKS = 16

# What each buffer can still add to a load, best first.
_Gains = list[tuple[int, int]]
_Visitor = Callable[[int, int], None]


@frozen
class Duals:
    """The LP's duals: a load gains its buffers' `prizes`, and pays `wait_price` a tick of wait."""

    prizes: Sequence[int]
    wait_price: int

    def profit(self, load: int, wait: int) -> int:
        return sum(self.prizes[buffer] for buffer in members(load)) - self.wait_price * wait


class LoadSearch:
    """Visits every load whose profit reaches `floor`, which the visitor may raise.

    A branch is cut when even the best buffers left, charged only for their overlaps, fall short.
    The vessel's working time enters that bound as in a knapsack: all of it is credited at some
    rate, and each buffer pays that rate for its own share.
    """

    def __init__(self, timetables: Timetables, duals: Duals, floor: int, run: Run) -> None:
        self.floor = floor
        # False once a load that reaches the floor may have been missed.
        self.exhaustive = True
        self._timetables = timetables
        self._instance = timetables.instance
        self._duals = duals
        self._run = run
        self._steps_left = 0
        self._rate = 0
        self._shortest = 1
        self._by_queue = False

    def best_loads(self, buffers: int, effort: int) -> dict[int, int]:
        """For each buffer, the best load in which it ranks first, with its profit.

        That gives many unlike loads at once. Each takes at most `effort` steps.
        """
        found: dict[int, int] = {}
        floor = self.floor
        gains, places = self._start([b for b in members(buffers) if self._duals.prizes[b] > 0])
        best: list[tuple[int, int]] = []

        def visit(load: int, profit: int) -> None:
            best[:] = [(load, profit)]
            self.floor = profit + 1

        for first in range(len(gains)):
            if self._run.expired:
                self.exhaustive = False
                break
            self.floor, self._steps_left = floor, effort
            self._extend(visit, gains[first:], 1, places, 0, self._instance.capacity, 0)
            found.update(best)
        return found

    def every_load(self, buffers: int, visit: _Visitor, effort: int) -> None:
        gains, places = self._start(list(members(buffers)))
        self._steps_left = effort
        self._extend(visit, gains, len(gains), places, 0, self._instance.capacity, 0)

    def _start(self, buffers: list[int]) -> tuple[_Gains, int]:
        """Every rate gives a valid bound; this takes the one that is tightest at the root."""
        instance, prizes = self._instance, self._duals.prizes
        places = instance.places(sum(1 << buffer for buffer in buffers))

        def gains(rate: int) -> _Gains:
            return sorted(
                ((prizes[b] - rate * instance.length[b], b) for b in buffers), reverse=True
            )

        def bound(rate: int) -> int:
            return rate * instance.capacity + sum(max(0, gain) for gain, _ in gains(rate)[:places])

        rates = sorted((prizes[b] // instance.length[b] for b in buffers), reverse=True)
        self._rate = min([0, *rates[: places + 1]], key=bound)
        self._shortest = min((instance.length[buffer] for buffer in buffers), default=1)
        alike = all(instance.length[buffer] == self._shortest for buffer in buffers)
        self._by_queue = alike and instance.timed and self._duals.wait_price > 0
        return gains(self._rate), places

    def _extend(
        self,
        visit: _Visitor,
        gains: _Gains,
        width: int,
        places: int,
        load: int,
        room: int,
        worth: int,
    ) -> None:
        """Add each of the first `width` buffers to a load whose profit is at most `worth`."""
        timetables, length = self._timetables, self._instance.length
        rate, wait_price = self._rate, self._duals.wait_price
        credit = worth + rate * room
        for position in range(width):
            gain, buffer = gains[position]
            reach = credit + gain
            for more, _ in gains[position + 1 : position + places]:
                if more <= 0:
                    break
                reach += more
            if reach < self.floor:
                return
            larger, left = load | 1 << buffer, room - length[buffer]
            value = worth + gain + rate * length[buffer]
            places_left = min(places - 1, left // self._shortest)
            if value < self.floor and not places_left:
                continue
            if not self._step():
                return
            if self._by_queue and places_left > 1 and load & (load - 1):
                # With equal lengths, more jobs add at least their overlaps to a queue's waits.
                queued = self._duals.profit(larger, sum(timetables.queue(larger).values()))
                reach -= value - queued
                value = queued
                if reach < self.floor:
                    continue
            # A timetable is dear: it is made for a likely load, or to cut off a large branch.
            if (value >= self.floor or places_left > 2) and not self._judge(visit, larger):
                continue
            if not places_left:
                continue
            overlaps = timetables.overlaps[buffer]
            # With a lower gain than this, a buffer drags even the best load below the floor.
            least = self.floor - reach
            if position + places <= len(gains):
                least += max(0, gains[position + places - 1][0])
            rest = [
                (reduced, other)
                for more, other in gains[position + 1 :]
                if length[other] <= left
                and (overlap := overlaps[other]) != CLASH
                and (reduced := more - wait_price * overlap) >= least
            ]
            if rest:
                rest.sort(reverse=True)
                self._extend(visit, rest, len(rest), places_left, larger, left, value)

    def _step(self) -> bool:
        self._steps_left -= 1
        if self._steps_left % _STEPS_BETWEEN_CLOCKS == 0 and self._run.expired:
            self._steps_left = -1
        self.exhaustive &= self._steps_left >= 0
        return self._steps_left >= 0

    def _judge(self, visit: _Visitor, load: int) -> bool:
        """Visit the load if it reaches the floor. False if no vessel can make it."""
        wait = self._timetables.wait(load)
        if load in self._timetables.guessed:
            self.exhaustive = False
        if wait is None:
            return False
        if (profit := self._duals.profit(load, wait)) >= self.floor:
            visit(load, profit)
        return True
