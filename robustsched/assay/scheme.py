"""A fixed time scheme, and the entry times at which its plates get in each other's way."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise, product
from typing import TypeAlias

from robustsched.assay.solvers.bounds import longest_gap
from robustsched.assay.timing.network import Network, Pool
from robustsched.assay.timing.schedule import peak_load

Range: TypeAlias = tuple[Fraction, Fraction]


class Scheme:
    """`auto` resources have room for all."""

    def __init__(self, network: Network, times: Mapping[str, Fraction]) -> None:
        self._tick = network.tick
        pools = [pool for pool in network.pools() if pool.capacity]
        self._spans = {p.name: [(times[h.start], times[h.end]) for h in p.holds] for p in pools}
        # Where it takes more than two plates to tell whether they fit.
        self._crowded = [pool for pool in pools if pool.capacity != 1 or pool.direct_gaps]
        # Plates that enter this far apart never meet.
        self.reach = max(times.values()) - min(times.values()) + longest_gap(pools) * self._tick
        self.load = max(
            (sum(e - s for s, e in self._spans[p.name]) / Fraction(p.capacity or 1) for p in pools),
            default=Fraction(0),
        )
        # Open ranges of gaps, of either sign, at which two plates clash whatever the others do.
        self.clashes = merged(each for p in pools if p.capacity == 1 for each in self._clashes(p))
        # The only gaps at which the answer of `fits` can change.
        self.turning_gaps = {
            sign * (end + pool.direct_gaps.get((one, other), 0) * self._tick - start)
            for pool in self._crowded
            for one, (_, end) in enumerate(self._spans[pool.name])
            for other, (start, _) in enumerate(self._spans[pool.name])
            for sign in (1, -1)
        }

    def fits(self, entries: Sequence[Fraction], cycle_time: Fraction | None = None) -> bool:
        """Whether plates that do not clash also keep to the shared capacities and travel times.

        Without a `cycle_time`, there are no plates but these.
        """
        period = cycle_time or self._apart(entries)
        robots = (pool for pool in self._crowded if pool.direct_gaps)
        return self.have_room(entries, period) and all(
            self._in_time(robot, entries, period) for robot in robots
        )

    def have_room(self, entries: Sequence[Fraction], cycle_time: Fraction | None = None) -> bool:
        """As `fits`, but a robot may take a short cut by making an absent plate's move empty."""
        period = cycle_time or self._apart(entries)
        return all(
            peak_load(
                ((at + s, at + e) for at in entries for s, e in self._spans[pool.name]), period
            )
            <= (pool.capacity or 0)
            for pool in self._crowded
            if pool.capacity != 1
        )

    def _apart(self, entries: Sequence[Fraction]) -> Fraction:
        return max(entries) - min(entries) + self.reach + 1

    def _in_time(self, robot: Pool, entries: Sequence[Fraction], period: Fraction) -> bool:
        spans = self._spans[robot.name]
        route = sorted(((at + spans[h][0]) % period, h) for at in entries for h in robot.transfers)
        route.append((route[0][0] + period, route[0][1]))
        for (start, one), (next_start, other) in pairwise(route):
            travel = robot.direct_gaps.get((one, other), 0) * self._tick
            if start + spans[one][1] - spans[one][0] + travel > next_start:
                return False
        return True

    def _clashes(self, pool: Pool) -> Iterator[Range]:
        for (one, first), (other, second) in product(enumerate(self._spans[pool.name]), repeat=2):
            yield (
                first[0] - second[1] - pool.gap(other, one) * self._tick,
                first[1] + pool.gap(one, other) * self._tick - second[0],
            )


def merged(ranges: Iterable[Range]) -> list[Range]:
    """Of open ranges: two that only touch leave a point between them."""
    joined: list[Range] = []
    for low, high in sorted(each for each in ranges if each[0] < each[1]):
        if joined and low < joined[-1][1]:
            joined[-1] = joined[-1][0], max(high, joined[-1][1])
        else:
            joined.append((low, high))
    return joined


def free_ranges(
    within: Range,
    blocked: Iterable[Range],
    turning: Iterable[Fraction],
    fits: Callable[[Fraction], bool],
) -> Iterator[Range]:
    """The closed ranges that fit, outside the open `blocked` ones. Fit changes at `turning`."""
    turns = sorted(set(turning))
    start, end = within
    for low, high in [*merged(blocked), (end, end + 1)]:
        if start <= min(low, end):
            stop = min(low, end)
            yield from _fitting(
                sorted({start, stop, *(t for t in turns if start < t < stop)}), fits
            )
        start = max(start, high)


def _fitting(points: Sequence[Fraction], fits: Callable[[Fraction], bool]) -> Iterator[Range]:
    opened = None
    for point, following in zip(points, [*points[1:], None], strict=True):
        if opened is None and fits(point):
            opened = point
        if opened is not None and (following is None or not fits((point + following) / 2)):
            yield opened, point
            opened = None
