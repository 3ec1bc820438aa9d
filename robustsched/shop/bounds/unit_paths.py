"""For each unit of a pool, the cheapest sequence of uses: a shortest path through time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from robustsched.shop.bounds.ascent import FORBIDDEN, Integers
from robustsched.shop.bounds.operations import Workload
from robustsched.shop.calendar import Span, merged

# The most changeovers times cells that one search works through.
_MOST_WORK = 2_000_000


class Seat(NamedTuple):
    """Uses of one family and length on one unit."""

    unit: int
    family: int
    length: int


def bar(costs: Integers, spans: list[Span], step: int) -> None:
    """Forbids the cells that lie wholly in these half-open spans of starts."""
    for start, end in merged(span for span in spans if span[0] < span[1]):
        costs[max(0, -(-start // step)) : max(0, end // step)] = FORBIDDEN


class UnitPaths:
    """A state is a unit and a family, and an arc is a changeover. The seats must be sorted."""

    def __init__(self, work: Workload, seats: Sequence[Seat], step: int, cells: int) -> None:
        units = work.shop.units
        families: dict[int, set[int]] = defaultdict(set)
        for seat in seats:
            families[seat.unit].add(seat.family)
        # With too many families, or where a use in between can shorten a changeover, a unit has one
        # state, and each use only the least changeover that follows it.
        crowded = cells * sum(len(each) ** 2 for each in families.values()) > _MOST_WORK
        plain = {u for u in families if crowded or units[u].sequenced or not units[u].changeovers}
        keys = [(seat.unit, 0 if seat.unit in plain else seat.family) for seat in seats]
        states = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        self._state = np.array([states[key] for key in keys])
        self._first_seat = np.searchsorted(self._state, np.arange(len(states) + 1))
        trails = [work.least_gap(u, f, after=True) if u in plain else 0 for u, f, _ in seats]
        self._length = np.minimum((np.array([s.length for s in seats]) + trails) // step, cells)
        arcs = [
            (
                states[unit, to],
                states[unit, family],
                0 if unit in plain else units[unit].gap(family, to),
            )
            for unit, to in states
            for other, family in states
            if other == unit
        ]
        into, self._source, gaps = np.array(arcs, dtype=np.int64).T
        self._gap = np.minimum(gaps // step, cells)
        self._first_arc = np.searchsorted(into, np.arange(len(states) + 1))
        self._units = np.unique([seat.unit for seat in seats], return_index=True)[1]
        self._barred = np.zeros((len(seats), cells), dtype=np.int64)
        for row, seat in zip(self._barred, seats, strict=True):
            bar(row, _taken(work, seat, cells * step), step)
        # Tables begin with a margin, so that looking back before time 0 finds no path.
        self._margin = int(max(self._length.max(), self._gap.max()))
        width, self._block = self._margin + cells, int(self._length.min())
        # The least cost of a path that starts a seat, that ends a state, and that is ready for one.
        self._started = np.full((len(seats), width), FORBIDDEN)
        self._ended = np.full((len(states), width), FORBIDDEN)
        self._ready = np.zeros((len(states), width), dtype=np.int64)
        block = np.arange(self._block)
        self._back_to_start = (np.arange(len(seats)) * width - self._length)[:, None] + block
        self._back_to_end = (self._source * width - self._gap)[:, None] + block

    def cheapest(self, costs: Integers) -> tuple[int, list[tuple[int, int]]]:
        """Given each seat's cost by start: the least sum, and the seats and starts that give it."""
        self._sweep(costs + self._barred)
        best, total, taken = self._started.min(axis=1), 0, list[tuple[int, int]]()
        for first, stop in zip(self._units, [*self._units[1:], len(best)], strict=True):
            seat = int(first + best[first:stop].argmin())
            if best[seat] < 0:
                total += int(best[seat])
                taken += self._path_to(seat)
        return total, taken

    def _sweep(self, costs: Integers) -> None:
        """Nothing that starts within a block ends within it, so a block is done at once."""
        margin, width = self._margin, self._started.shape[1]
        for low in range(margin, width, self._block):
            high = min(low + self._block, width)
            ends = self._started.take(self._back_to_start[:, : high - low] + low)
            self._ended[:, low:high] = least_of_groups(ends, self._first_seat)
            changed = self._ended.take(self._back_to_end[:, : high - low] + low)
            ready = least_of_groups(changed, self._first_arc)
            ready[:, 0] = np.minimum(ready[:, 0], self._ready[:, low - 1])
            self._ready[:, low:high] = ready = np.minimum.accumulate(ready, axis=1)
            self._started[:, low:high] = ready[self._state] + costs[:, low - margin : high - margin]

    def _path_to(self, seat: int) -> Iterator[tuple[int, int]]:
        """The seats and starts of the cheapest path that ends with this one, last first."""
        time = int(self._started[seat].argmin())
        while True:
            yield seat, time - self._margin
            state = self._state[seat]
            if (cost := self._ready[state, time]) == 0:
                return
            time = int((self._ready[state, : time + 1] == cost).argmax())
            arcs = slice(self._first_arc[state], self._first_arc[state + 1])
            arc = arcs.start + self._ended[self._source[arcs], time - self._gap[arcs]].argmin()
            state, time = self._source[arc], time - self._gap[arc]
            seats = np.arange(self._first_seat[state], self._first_seat[state + 1])
            seat = int(seats[self._started[seats, time - self._length[seats]].argmin()])
            time -= self._length[seat]


def least_of_groups(rows: Integers, firsts: Integers) -> Integers:
    """Column by column, for the rows from each of `firsts` to the next."""
    groups = len(firsts) - 1
    if groups == len(rows):
        return rows
    # `reduceat` is several times slower than a plain reduction, where the groups are large.
    if rows.size > 500 * groups:
        return np.stack([rows[first:stop].min(axis=0) for first, stop in pairwise(firsts)])
    return np.minimum.reduceat(rows, firsts[:-1], axis=0)


def _taken(work: Workload, seat: Seat, until: int) -> list[Span]:
    """The starts that downtime and bookings rule out."""
    unit = work.shop.units[seat.unit]
    spans = unit.downtime.touching(0, until + seat.length)
    for start, end, family, *_ in work.bookings[seat.unit]:
        gaps = unit.gap(seat.family, family), unit.gap(family, seat.family)
        before, after = (0, 0) if unit.sequenced else gaps
        spans.append((start - before, end + after))
    return [(start - seat.length + 1, end) for start, end in spans]
