"""Lists of windows. In local time, or with days left out, one may have thousands."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from operator import attrgetter

from robustsched.plant.problem import Window

LONG_LIST = 200
_START = attrgetter("start")


class _LongList(tuple[Window, ...]):
    @cached_property
    def _hash(self) -> int:
        return super().__hash__()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def index_by_start(self) -> tuple[list[Window], int, list[Window]]:
        """The single ones by their starts, the length of the longest, and the repeating ones."""
        single = sorted((each for each in self if not each.every), key=_START)
        longest = max((each.end - each.start for each in single), default=0)
        return single, longest, [each for each in self if each.every]


# Equal lists become one object, which is quick to compare.
_shared = lru_cache(maxsize=256)(_LongList)


def window_list(windows: Iterable[Window]) -> tuple[Window, ...]:
    listed = tuple(windows)
    return _shared(listed) if len(listed) > LONG_LIST else listed


def around(windows: Sequence[Window], start: int, end: int) -> Sequence[Window]:
    """At least those that have a point from `start` to `end`."""
    if not isinstance(windows, _LongList):
        return windows
    single, longest, repeating = windows.index_by_start
    first = bisect_left(single, start - longest, key=_START)
    return single[first : bisect_right(single, end, key=_START)] + repeating
