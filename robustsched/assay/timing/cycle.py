"""One cycle laid out on a circle: the structure that both models and the exact timing share.

Each instant at which a hold starts is a *point* with a position in `[0, T)`. A *span* leads from
one point to another and passes the end of the cycle a whole number of times, its *wraps*. Each
*pair* of holds on a resource has one order. These whole numbers, the *choices*, fix the order
of all activities of all plates, and what is left is a linear program in the times.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, pairwise, product

from attrs import frozen

from robustsched.assay.limits import MAX_PAIRS
from robustsched.assay.timing.network import Network, Pool
from robustsched.assay.timing.schedule import Schedule
from robustsched.core.errors import InputError


@frozen
class Point:
    group: int
    shift: int
    plate: int


@frozen
class Stretch:
    """The variable distance from one group to another, measured from the group's point `shift`."""

    source: int
    shift: int
    target: int


@frozen
class Span:
    """The time from `source` to `target`: `lead` ticks, plus a stretch or a plate's offset."""

    source: int
    target: int
    lead: int
    stretch: int | None = None
    # 0 for none.
    offset: int = 0


@frozen
class Use:
    """One plate's hold. It starts at a point, and ends `extra` ticks after that or a span's end."""

    pool: int
    hold: int
    plate: int
    start: int
    span: int | None
    extra: int


def refuse_too_many_pairs(pools: Sequence[Pool], plates: int) -> None:
    pairs = sum(math.comb(len(pool.holds) * plates, 2) for pool in pools)
    if pairs > MAX_PAIRS:
        raise InputError(
            f"With {plates} plates per cycle there are {pairs} pairs of activities that share a "
            f"resource; the limit is {MAX_PAIRS}."
        )


class Cycle:
    """The choices are numbered: the spans' wraps, the pairs' orders, the covers, the directs."""

    def __init__(self, network: Network, pools: Sequence[Pool], plates: int, uneven: bool) -> None:
        self.network, self.pools, self.plates = network, pools, plates
        # Two plates are always at equal intervals.
        self.even = not uneven or plates <= 2
        refuse_too_many_pairs(pools, plates)
        self._lay_out_points()
        self._lay_out_spans()
        self._lay_out_resources()
        self.first_pair = len(self.spans)
        self.first_cover = self.first_pair + len(self.pairs)
        self.first_direct = self.first_cover + len(self.covers)

    def laps(self, wraps: Sequence[int]) -> list[int]:
        """For each point, the cycle in which it falls."""
        laps = [0] * len(self.points)
        for point, (parent, span, sign) in self.tree.items():
            laps[point] = laps[parent] + sign * wraps[span]
        return laps

    def wraps_to(self, point: int) -> Counter[int]:
        """The point's lap as a sum of wraps."""
        path: Counter[int] = Counter()
        while point in self.tree:
            point, span, sign = self.tree[point]
            path[span] = sign
        return path

    @cached_property
    def loops(self) -> list[dict[int, int]]:
        """Sums of wraps that are 0, since they lead back to the same event of the same plate."""
        loops = []
        for index, span in enumerate(self.spans):
            loop = self.wraps_to(span.source)
            loop[index] += 1
            loop.subtract(self.wraps_to(span.target))
            loops.append({each: sign for each, sign in loop.items() if sign})
        return [loop for loop in loops if loop]

    def anchor(self, group: int) -> int:
        """The first plate's earliest point in a group."""
        return self._point[group, self._shifts[group][0], 0]

    def gap(self, first: int, second: int) -> int:
        """From an end of the first use to any later start of the second."""
        one, other = self.uses[first], self.uses[second]
        return self.pools[one.pool].gap(one.hold, other.hold)

    def direct_gap(self, first: int, second: int) -> int:
        one, other = self.uses[first], self.uses[second]
        return self.pools[one.pool].direct_gaps[one.hold, other.hold]

    def precedes(self, first: int, second: int) -> tuple[int, int, int]:
        """`constant + factor * choice` is 1 if the first use starts before the second, else 0."""
        if first == second:
            return 1, 0, 0
        choice = self.first_pair + self._pair[min(first, second), max(first, second)]
        return (0, 1, choice) if first < second else (1, -1, choice)

    def choices_of(self, schedule: Schedule) -> list[int]:
        """The order in which a schedule has its activities."""
        network, period = self.network, schedule.cycle_time
        origin = {network.group[e]: t - network.shift[e] for e, t in enumerate(schedule.times)}
        times = [origin[p.group] + p.shift + schedule.offsets[p.plate] for p in self.points]
        laps = [(time - times[0]) // period for time in times]
        starts, ends = [], []
        for use in self.uses:
            hold = self.pools[use.pool].holds[use.hold]
            first, last = network.index[hold.start], network.index[hold.end]
            starts.append(times[use.start] - laps[use.start] * period)
            ends.append(starts[-1] + schedule.times[last] - schedule.times[first])

        def key(use: int) -> tuple[object, ...]:
            return starts[use], ends[use], use

        successor: dict[int, int] = {}
        for members in self.ranked:
            successor.update(pairwise([*sorted(members, key=key), min(members, key=key)]))
        return [
            *(laps[span.target] - laps[span.source] for span in self.spans),
            *(int(key(first) < key(second)) for first, second in self.pairs),
            *(
                max(
                    math.ceil((ends[one] - starts[other]) / period) - (key(one) > key(other)),
                    int(one == other),
                )
                for one, other in self.covers
            ),
            *(int(successor[first] == second) for first, second in self.directs),
        ]

    def _lay_out_points(self) -> None:
        network = self.network
        shifts: list[set[int]] = [set() for _ in range(network.groups)]
        for pool in self.pools:
            for hold in pool.holds:
                event = network.index[hold.start]
                shifts[network.group[event]].add(network.shift[event])
        self._shifts = [sorted(each) or [0] for each in shifts]
        self.points = [
            Point(group, shift, plate)
            for plate in range(self.plates)
            for group, each in enumerate(self._shifts)
            for shift in each
        ]
        self._point = {(p.group, p.shift, p.plate): index for index, p in enumerate(self.points)}

    def _lay_out_spans(self) -> None:
        """A tree of spans joins all points. Each of the other spans closes a loop."""
        self.stretches = self._stretches()
        self.spans: list[Span] = []
        self._span: dict[tuple[Stretch, int], int] = {}
        for plate in range(self.plates):
            for group, shifts in enumerate(self._shifts):
                for earlier, later in pairwise(shifts):
                    source, target = (self._point[group, s, plate] for s in (earlier, later))
                    self.spans.append(Span(source, target, later - earlier))
            for index, each in enumerate(self.stretches):
                arrival = self._shifts[each.target][0]
                source = self._point[each.source, each.shift, plate]
                target = self._point[each.target, arrival, plate]
                self._span[each, plate] = len(self.spans)
                self.spans.append(Span(source, target, arrival - each.shift, stretch=index))
        own = list(range(len(self.spans) // self.plates))
        per_plate = len(self.points) // self.plates
        for point in range(per_plate, len(self.points)):
            own.append(len(self.spans))
            self.spans.append(Span(point % per_plate, point, 0, offset=point // per_plate))

        parts = _Partition(len(self.points))
        neighbours: list[list[tuple[int, int, int]]] = [[] for _ in self.points]
        for index in own:
            span = self.spans[index]
            if parts.join(span.source, span.target):
                neighbours[span.source].append((span.target, index, 1))
                neighbours[span.target].append((span.source, index, -1))
        # Each point but the first, parents first: its parent, the span and its direction.
        self.tree: dict[int, tuple[int, int, int]] = {}
        reached = [0]
        for parent in reached:
            for point, index, sign in neighbours[parent]:
                if point and point not in self.tree:
                    self.tree[point] = parent, index, sign
                    reached.append(point)

    def _stretches(self) -> list[Stretch]:
        network = self.network
        found: dict[Stretch, None] = {}
        for pool in self.pools:
            for hold in pool.holds:
                start, end = network.index[hold.start], network.index[hold.end]
                if network.group[start] != network.group[end]:
                    shift = network.shift[start]
                    found[Stretch(network.group[start], shift, network.group[end])] = None
        linked = {frozenset((each.source, each.target)) for each in found}
        for lag in network.lags:
            source, target = network.group[lag.source], network.group[lag.target]
            if lag.least < 0:
                source, target = target, source
            if source != target and frozenset((source, target)) not in linked:
                linked.add(frozenset((source, target)))
                found[Stretch(source, self._shifts[source][-1], target)] = None
        parts = _Partition(network.groups)
        for each in found:
            parts.join(each.source, each.target)
        for group in range(network.groups):
            if parts.join(0, group):
                found[Stretch(0, self._shifts[0][0], group)] = None
        return list(found)

    def _lay_out_resources(self) -> None:
        self.uses: list[Use] = []
        # The first use's index is the lower.
        self.pairs: list[tuple[int, int]] = []
        # On a shared resource: how many repeats of the one use are there when the other starts.
        self.covers: list[tuple[int, int]] = []
        # On a robot: whether the one transfer is directly followed by the other.
        self.directs: list[tuple[int, int]] = []
        # Sets of uses whose order the models spell out as ranks.
        self.ranked: list[list[int]] = []
        for index, pool in enumerate(self.pools):
            first = len(self.uses)
            for plate, hold in product(range(self.plates), range(len(pool.holds))):
                self.uses.append(self._use(index, hold, plate))
            members = range(first, len(self.uses))
            # At equal intervals only the difference of two plates' numbers matters.
            every_pair = not self.even or pool.capacity != 1 or pool.direct_gaps
            self.pairs += [
                pair
                for pair in combinations(members, 2)
                if every_pair or not self.uses[pair[0]].plate
            ]
            if pool.capacity != 1:
                self.covers += product(members, members)
                self.ranked.append(list(members))
            if pool.direct_gaps:
                self.ranked.append([u for u in members if self.uses[u].hold in pool.transfers])
                self.directs += [
                    (one, other)
                    for one, other in product(members, repeat=2)
                    if one != other
                    and (self.uses[one].hold, self.uses[other].hold) in pool.direct_gaps
                ]
        self._pair = {pair: index for index, pair in enumerate(self.pairs)}

    def _use(self, pool: int, position: int, plate: int) -> Use:
        network, hold = self.network, self.pools[pool].holds[position]
        start, end = network.index[hold.start], network.index[hold.end]
        group, shift = network.group[start], network.shift[start]
        span = self._span.get((Stretch(group, shift, network.group[end]), plate))
        extra = network.shift[end] - shift - (0 if span is None else self.spans[span].lead)
        return Use(pool, position, plate, self._point[group, shift, plate], span, extra)


class _Partition:
    def __init__(self, size: int) -> None:
        self._parent = list(range(size))

    def join(self, one: int, other: int) -> bool:
        """Whether the two were apart."""
        one, other = self._root(one), self._root(other)
        self._parent[other] = one
        return one != other

    def _root(self, member: int) -> int:
        while self._parent[member] != member:
            self._parent[member] = self._parent[self._parent[member]]
            member = self._parent[member]
        return member
