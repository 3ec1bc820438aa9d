"""One question to a solver: a cycle's numbers on a grid of whole steps, for either back end.

A *relaxed* grid admits every real schedule, with its positions rounded down and its cycle time
rounded up. So what has no solution there has none over the rationals. A grid that is not
relaxed admits only true schedules.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Literal, TypeAlias

from attrs import frozen

from robustsched.assay.solvers.bounds import stretch_windows
from robustsched.assay.timing.cycle import Cycle
from robustsched.assay.timing.exact import Cut

Aim: TypeAlias = Literal["cycle_time", "capacity", "plate_time"]
Range: TypeAlias = tuple[int, int]


@frozen(kw_only=True)
class Limits:
    """What a schedule must keep to, in ticks."""

    shortest_cycle: Fraction
    longest_cycle: Fraction
    # The sum of the `auto` capacities.
    capacity: int | None = None
    plate_time: Fraction | None = None


@frozen(kw_only=True)
class Grid:
    """Times are in steps, of which `scale` make a tick. Ranges include both ends."""

    cycle: Cycle
    scale: int
    aim: Aim
    # 1 if the true cycle time may be up to a step shorter than the model's, else 0.
    drift: int
    # 1 if the true times may lie between the steps, else 0.
    rounding: int
    period: Range
    # Of the spans.
    lengths: Sequence[Range]
    wraps: Sequence[Range]
    covers: Sequence[Range]
    capacities: Sequence[Range]
    capacity: Range
    # For the points whose unwrapped time a sum or the plate's time needs: that time, and the lap.
    times: Mapping[int, tuple[Range, Range]]
    # None if the plate's time is neither limited nor the aim.
    plate_time: Range | None
    cuts: Sequence[Cut]

    @property
    def is_empty(self) -> bool:
        ranges = [self.period, self.capacity, *self.lengths, *self.wraps, *self.capacities]
        return any(low > high for low, high in [*ranges, self.plate_time or (0, 0)])

    @property
    def magnitude(self) -> int:
        """The largest number in the model, roughly."""
        counts = max(
            abs(end) + 1 for each in [(0, 1), *self.wraps, *self.capacities] for end in each
        )
        longest = max(
            abs(end)
            for each in [(0, 0), *self.lengths, *(t for t, _ in self.times.values())]
            for end in each
        )
        extent = max(last - first for first, last in self.cycle.network.extents) * self.scale
        return max(counts * self.period[1], longest + extent)

    def sums(self) -> list[tuple[list[tuple[int, int]], int]]:
        """The linear rules over the points' times, each loosened by what rounding may take."""
        cycle = self.cycle
        rules = []
        for weights, least in map(cycle.network.over_groups, cycle.network.sums):
            terms = [(cycle.anchor(group), weight) for group, weight in weights]
            least += sum(weight * cycle.points[point].shift for point, weight in terms)
            lost = max(0, sum(weight for _, weight in terms if weight > 0) - 1)
            rules.append((terms, least * self.scale - self.rounding * lost))
        return rules

    def outer_events(self, side: int) -> list[tuple[int, int]]:
        """What may be a plate's first (0) or last (1) event: a point, and the steps after it."""
        cycle, network = self.cycle, self.cycle.network
        groups = network.outer_groups()[side] if self.plate_time else []
        points = [cycle.points[cycle.anchor(group)] for group in groups]
        return [
            (cycle.anchor(p.group), (network.extents[p.group][side] - p.shift) * self.scale)
            for p in points
        ]

    def idle(self, pool: int) -> int:
        """The gaps that must follow the holds of a resource in one cycle."""
        plates = self.cycle.plates
        return plates * self.cycle.pools[pool].least_idle(plates) * self.scale


def lay_grid(
    cycle: Cycle,
    limits: Limits,
    aim: Aim,
    goal: Range,
    scale: int,
    relaxed: bool,
    cuts: Sequence[Cut],
) -> Grid:
    """`goal` is the range of the aim, in steps or in places."""
    rounded = math.ceil if relaxed else math.floor
    shortest, longest = limits.shortest_cycle * scale, limits.longest_cycle * scale
    period = goal if aim == "cycle_time" else (math.ceil(shortest), rounded(longest))
    drift = int(relaxed and (aim == "cycle_time" or not shortest == period[1] == longest))
    plate_time = None if limits.plate_time is None else (0, rounded(limits.plate_time * scale))
    plate_time = goal if aim == "plate_time" else plate_time
    capacity = goal if aim == "capacity" else (0, limits.capacity or 0)

    # The true cycle time lies between these, and both are above 0 even if `goal` is empty.
    extremes = max(period[0] - drift, math.floor(shortest), 1), max(period[1], 1)
    capacities = _capacities(cycle, Fraction(extremes[1], scale), capacity[1])
    windows = stretch_windows(
        cycle,
        math.ceil(Fraction(period[1], scale)),
        plate_time and math.ceil(Fraction(plate_time[1], scale)),
        [most for _, most in capacities],
    )
    lengths = []
    for span in cycle.spans:
        low, high = (0, 0) if span.stretch is None else windows[span.stretch]
        length = (low + span.lead) * scale, (high + span.lead) * scale
        lengths.append((0, period[1]) if span.offset else length)
    covers = []
    for one, other in cycle.covers:
        use = cycle.uses[one]
        duration = use.extra * scale + (0 if use.span is None else lengths[use.span][1])
        most = min(_cycles_in((0, duration), extremes)[1], capacities[use.pool][1])
        covers.append((int(one == other), max(1, most)))
    times = _unwrapped_times(cycle, lengths, plate_time is not None)
    return Grid(
        cycle=cycle,
        scale=scale,
        aim=aim,
        drift=drift,
        rounding=int(relaxed),
        period=period,
        lengths=lengths,
        wraps=[
            (0, 1) if span.offset else _cycles_in(length, extremes)
            for span, length in zip(cycle.spans, lengths, strict=True)
        ],
        covers=covers,
        capacities=capacities,
        capacity=capacity,
        times={point: (time, _cycles_in(time, extremes)) for point, time in times.items()},
        plate_time=plate_time,
        cuts=tuple(cuts),
    )


def least_capacities(cycle: Cycle, cycle_time: Fraction) -> list[int]:
    works = (pool.least_work(cycle.plates) for pool in cycle.pools)
    return [max(1, math.ceil(cycle.plates * work / cycle_time)) for work in works]


def _capacities(cycle: Cycle, cycle_time: Fraction, most_in_all: int) -> list[Range]:
    needs = list(zip(cycle.pools, least_capacities(cycle, cycle_time), strict=True))
    spare = most_in_all - sum(need for pool, need in needs if not pool.capacity)
    return [(p.capacity, p.capacity) if p.capacity else (need, need + spare) for p, need in needs]


def _cycles_in(length: Range, cycle_times: Range) -> Range:
    """How often a span of this length can pass the end of the cycle."""
    return (
        min(length[0] // cycle_time for cycle_time in cycle_times),
        max(-(-length[1] // cycle_time) for cycle_time in cycle_times),
    )


def _unwrapped_times(cycle: Cycle, lengths: Sequence[Range], with_outer: bool) -> dict[int, Range]:
    network = cycle.network
    groups = {group for rule in network.sums for group, _ in network.over_groups(rule)[0]}
    groups.update(*(network.outer_groups() if with_outer else ()))
    times = {0: (0, 0)}
    for point, (parent, span, sign) in cycle.tree.items():
        low, high = sorted(sign * end for end in lengths[span])
        times[point] = times[parent][0] + low, times[parent][1] + high
    return {point: times[point] for point in map(cycle.anchor, sorted(groups))}
