"""Sets of whole time steps."""

from bisect import bisect_right
from collections.abc import Iterable


class Spans:
    """The union of half-open spans (start, end, every); one with `every` repeats forwards."""

    def __init__(self, spans: Iterable[tuple[int, int, int | None]]) -> None:
        self._starts: list[int] = []
        self._ends: list[int] = []
        self._periodic: list[tuple[int, int, int]] = []
        for start, end, every in sorted(spans, key=lambda span: span[0]):
            if start >= end:
                continue
            if every:
                self._periodic.append((start, end, every))
            elif self._ends and start <= self._ends[-1]:
                self._ends[-1] = max(self._ends[-1], end)
            else:
                self._starts.append(start)
                self._ends.append(end)

    def meeting(self, start: int, end: int) -> tuple[int, int] | None:
        """A span that shares a step with [start, end), which must not be empty."""
        index = bisect_right(self._ends, start)
        if index < len(self._ends) and self._starts[index] < end:
            return self._starts[index], self._ends[index]
        for since, until, every in self._periodic:
            shift = max(0, (start - until) // every + 1) * every
            if since + shift < end:
                return since + shift, until + shift
        return None

    def blocking(self, start: int, end: int) -> tuple[int, int] | None:
        """A span in the way of an occupation. One of length 0 is blocked only strictly inside."""
        if start < end:
            return self.meeting(start, end)
        before, after = self.meeting(start - 1, start), self.meeting(start, start + 1)
        return (before[0], after[1]) if before and after else None
