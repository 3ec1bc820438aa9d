"""Finds the loads that are worth most at given prices, in exact integers."""

from collections.abc import Callable, Sequence

from attrs import frozen

from robustsched.buffers.instance import members
from robustsched.buffers.timetable import CLASH, Timetables
from robustsched.solving.run import Run

_STEPS_BETWEEN_CLOCKS = 256


@frozen
class Tariff:
    """A load's profit is the prizes of its buffers, less `wait_price` for each tick of wait."""

    prizes: Sequence[int]
    wait_price: int


class LoadSearch:
    """Visits every load whose profit reaches `floor`, which the visitor may raise.

    A branch is cut when even the best buffers left, charged only for their overlaps, fall short.
    """

    def __init__(self, timetables: Timetables, tariff: Tariff, floor: int, run: Run) -> None:
        self.floor = floor
        # False once a load that reaches the floor may have been missed.
        self.exhaustive = True
        self._timetables = timetables
        self._tariff = tariff
        self._run = run
        self._steps_left = 0

    def best_loads(self, buffers: int, effort: int) -> dict[int, int]:
        """For each buffer, the best load in which it has the highest prize, with its profit.

        That gives many unlike loads at once. Each takes at most `effort` steps.
        """
        found: dict[int, int] = {}
        floor = self.floor
        ranked = [pair for pair in self._ranked(buffers) if pair[0] > 0]
        places = self._timetables.instance.places(buffers)
        best: list[tuple[int, int]] = []

        def visit(load: int, profit: int) -> None:
            best[:] = [(load, profit)]
            self.floor = profit + 1

        for first in range(len(ranked)):
            self.floor, self._steps_left = floor, effort
            self._extend(visit, ranked[first:], 1, places)
            found.update(best)
        return found

    def every_load(self, buffers: int, visit: Callable[[int, int], None], effort: int) -> None:
        ranked = self._ranked(buffers)
        self._steps_left = effort
        self._extend(visit, ranked, len(ranked), self._timetables.instance.places(buffers))

    def _ranked(self, buffers: int) -> list[tuple[int, int]]:
        return sorted(
            ((self._tariff.prizes[each], each) for each in members(buffers)), reverse=True
        )

    def _extend(
        self,
        visit: Callable[[int, int], None],
        gains: list[tuple[int, int]],
        width: int,
        places: int,
        load: int = 0,
        busy: int = 0,
        prize: int = 0,
        estimate: int = 0,
    ) -> None:
        """Add each of the first `width` candidates. `gains` holds what each can add, best first."""
        timetables, prizes, wait_price = (
            self._timetables,
            self._tariff.prizes,
            self._tariff.wait_price,
        )
        length, capacity = timetables.instance.length, timetables.instance.capacity
        for position in range(width):
            gain, buffer = gains[position]
            reach = estimate + gain
            for more, _ in gains[position + 1 : position + places]:
                if more <= 0:
                    break
                reach += more
            if reach < self.floor:
                return
            self._steps_left -= 1
            if self._steps_left % _STEPS_BETWEEN_CLOCKS == 0 and self._run.expired:
                self._steps_left = -1
            if self._steps_left < 0:
                self.exhaustive = False
                return
            larger = load | 1 << buffer
            wait = timetables.wait(larger)
            if larger in timetables.guessed:
                self.exhaustive = False
            if wait is None:
                continue
            total = prize + prizes[buffer]
            if total - wait_price * wait >= self.floor:
                visit(larger, total - wait_price * wait)
            if places == 1:
                continue
            overlaps, room = timetables.overlaps[buffer], capacity - busy - length[buffer]
            # With a lower gain than this, a candidate drags even the best load below the floor.
            least = self.floor - reach
            if position + places <= len(gains):
                least += max(0, gains[position + places - 1][0])
            rest = [
                (reduced, other)
                for more, other in gains[position + 1 :]
                if (overlap := overlaps[other]) != CLASH
                and (reduced := more - wait_price * overlap) >= least
                and length[other] <= room
            ]
            if rest:
                rest.sort(reverse=True)
                filled = busy + length[buffer]
                self._extend(
                    visit, rest, len(rest), places - 1, larger, filled, total, estimate + gain
                )
