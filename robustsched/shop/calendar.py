"""Sets of time spans, single or repeating."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from math import lcm

from attrs import frozen

Span = tuple[int, int]


def merged(spans: Iterable[Span]) -> list[Span]:
    """Sorted, with spans that overlap or touch joined."""
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((start, end))
    return result


def gaps_between(spans: Iterable[Span], low: int, high: int) -> list[Span]:
    """What sorted half-open spans leave of `low..high`."""
    gaps = []
    for start, end in spans:
        if start >= high:
            break
        if start < end:
            if low < start:
                gaps.append((low, start))
            low = max(low, end)
    return [*gaps, (low, high)] if low < high else gaps


@frozen(cache_hash=True)
class Calendar:
    """Task windows read the spans with both ends included; downtime reads them half-open."""

    # Sorted and disjoint.
    single: tuple[Span, ...] = ()
    # Start, end and period.
    repeating: tuple[tuple[int, int, int], ...] = ()

    @staticmethod
    def of(spans: Iterable[tuple[int, int, int | None]]) -> "Calendar":
        spans = list(spans)
        return Calendar(
            tuple(merged((start, end) for start, end, every in spans if not every)),
            tuple((start, end, every) for start, end, every in spans if every),
        )

    def __bool__(self) -> bool:
        return bool(self.single or self.repeating)

    @cached_property
    def _starts(self) -> list[int]:
        return [start for start, _ in self.single]

    @cached_property
    def _ends(self) -> list[int]:
        return [end for _, end in self.single]

    @property
    def period(self) -> int:
        return lcm(*(every for _, _, every in self.repeating))

    @property
    def regular_from(self) -> int:
        """After this time the calendar only repeats itself."""
        return max([0, *self._ends[-1:], *(end for _, end, _ in self.repeating)])

    def touching(self, low: int, high: int) -> list[Span]:
        """The spans that have a point in `low..high`."""
        spans = self.single[bisect_left(self._ends, low) : bisect_right(self._starts, high)]
        if not self.repeating:
            return list(spans)
        return merged([*spans, *self._repeats(low, high)])

    def _repeats(self, low: int, high: int) -> Iterator[Span]:
        for start, end, every in self.repeating:
            first = max(0, -((end - low) // every))
            for shift in range(first * every, high - start + 1, every):
                yield start + shift, end + shift

    def first_from(self, time: int) -> int | None:
        """The first point of a span at or after `time`."""
        position = bisect_left(self._ends, time)
        starts = self._starts[position : position + 1]
        for start, end, every in self.repeating:
            starts.append(start + max(0, -((end - time) // every)) * every)
        return max(time, min(starts)) if starts else None

    def last_until(self, time: int) -> int | None:
        """The last point of a span at or before `time`."""
        position = bisect_right(self._starts, time)
        ends = self._ends[max(0, position - 1) : position]
        for start, end, every in self.repeating:
            if start <= time:
                ends.append(end + (time - start) // every * every)
        return min(time, max(ends)) if ends else None

    def clash_end(self, start: int, end: int) -> int | None:
        """Where the downtime ends that a use from `start` to `end` runs into, if there is any."""
        clashes = [
            until for since, until in self.touching(start, end) if since < end and start < until
        ]
        return clashes[-1] if clashes else None
