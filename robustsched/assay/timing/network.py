"""One plate as a network of events, in whole ticks: its lags, its sums and its resources."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise, product

from attrs import frozen

from robustsched.assay.problem import Assay, Hold, Move, Resource
from robustsched.assay.timing.critical_path import Arc
from robustsched.core import paths


@frozen
class Lag:
    """The event `target` comes at least `least` ticks after `source`."""

    source: int
    target: int
    least: int
    rule: str


@frozen
class Sum:
    """The weighted sum of events is at least `least` ticks."""

    terms: tuple[tuple[int, int], ...]
    least: int
    rule: str


@frozen
class Pool:
    """A resource with the holds of one plate. Gaps are keyed by positions in `holds`."""

    name: str
    capacity: int | None
    holds: tuple[Hold, ...]
    least_durations: tuple[int, ...]
    # From an end of the first hold to any later start of the second.
    gaps: dict[tuple[int, int], int]
    # Longer gaps that apply only between a robot's consecutive transfers.
    direct_gaps: dict[tuple[int, int], int]
    transfers: tuple[int, ...]

    def gap(self, first: int, second: int) -> int:
        return self.gaps.get((first, second), 0)

    def least_idle(self, plates: int) -> int:
        """The gaps that must follow one plate's holds."""
        holds = range(len(self.holds)) if self.gaps else range(0)
        may_repeat = plates > 1 or len(holds) == 1
        return sum(min(self.gap(a, b) for b in holds if a != b or may_repeat) for a in holds)

    def least_work(self, plates: int) -> int:
        return sum(self.least_durations) + self.least_idle(plates)


class Network:
    """Events at fixed distances from each other form a group, which moves as one."""

    def __init__(self, assay: Assay) -> None:
        self.assay = assay
        self.tick = _tick(assay)
        self.events = [event for each in assay.all_activities for event in (each.start, each.end)]
        self.index = {name: index for index, name in enumerate(self.events)}
        self.lags = list(self._lags())
        self.sums = list(self._sums())
        # Each event's group, and its ticks after the group's origin.
        self.group = [-1] * len(self.events)
        self.shift = [0] * len(self.events)
        # Each event but a group's first, with the lags to and from its parent, parents first.
        self.joints: list[tuple[int, Lag, Lag]] = []
        self.groups = 0
        self._join_rigid_events()
        self.arcs = [self.arc(lag.source, lag.target, lag.least) for lag in self.lags]
        # The shifts of each group's earliest and latest event.
        self.extents = [(0, 0)] * self.groups
        for group, shift in zip(self.group, self.shift, strict=True):
            earliest, latest = self.extents[group]
            self.extents[group] = min(earliest, shift), max(latest, shift)
        self._paths: dict[int, list[int | None]] = {}

    def ticks(self, time: Fraction) -> int:
        return int(time / self.tick)

    def arc(self, source: int, target: int, least: int) -> Arc:
        """A lag between two events, as one between their groups."""
        length = least + self.shift[source] - self.shift[target]
        return Arc(self.group[source], self.group[target], length, 0)

    def over_groups(self, rule: Sum) -> tuple[list[tuple[int, int]], int]:
        """The terms and the bound of a sum, with groups in place of events."""
        weights: Counter[int] = Counter()
        for event, weight in rule.terms:
            weights[self.group[event]] += weight
        fixed = sum(weight * self.shift[event] for event, weight in rule.terms)
        return [(group, weight) for group, weight in weights.items() if weight], rule.least - fixed

    def least_between(self, source: int, target: int) -> int | None:
        """The least distance from one group to another that the lags imply, if any."""
        if source not in self._paths:
            self._paths[source] = paths.longest_paths(self.groups, _lags(self.arcs), source)
        return self._paths[source][target]

    def _least_duration(self, hold: Hold) -> int:
        start, end = self.index[hold.start], self.index[hold.end]
        between = self.least_between(self.group[start], self.group[end])
        assert between is not None
        return between + self.shift[end] - self.shift[start]

    def earliest_times(self) -> list[int]:
        """Of each event, under the lags alone, which must be free of contradictions."""
        begin = self.groups
        starts = [Arc(begin, group, -first, 0) for group, (first, _) in enumerate(self.extents)]
        origins = paths.longest_paths(begin + 1, _lags([*self.arcs, *starts]), begin)
        return [(origins[g] or 0) + shift for g, shift in zip(self.group, self.shift, strict=True)]

    def outer_groups(self) -> tuple[list[int], list[int]]:
        """The groups that can hold a plate's first event, and those that can hold its last."""

        def unbeaten(side: int) -> list[int]:
            # Groups are struck out one by one, so that of two that always tie, one stays.
            kept = set(range(self.groups))
            for source, target, length, _ in self.arcs if side else reversed(self.arcs):
                in_order = length + self.extents[target][side] >= self.extents[source][side]
                inner, outer = (source, target) if side else (target, source)
                if in_order and inner != outer and outer in kept:
                    kept.discard(inner)
            return sorted(kept)

        return unbeaten(0), unbeaten(1)

    def pools(self) -> list[Pool]:
        """The resources that are used. The lags must be free of contradictions."""
        pools = (self._pool(resource) for resource in self.assay.resources)
        return [pool for pool in pools if pool.holds]

    def _lags(self) -> Iterator[Lag]:
        def window(
            source: str, target: str, least: Fraction | None, most: Fraction | None, what: str
        ) -> Iterator[Lag]:
            first, second = self.index[source], self.index[target]
            word = "exactly" if least == most else None
            if least is not None:
                yield Lag(first, second, self.ticks(least), f"{what} {word or 'at least'} {least}")
            if most is not None:
                yield Lag(second, first, -self.ticks(most), f"{what} {word or 'at most'} {most}")

        for each in self.assay.all_activities:
            yield from window(each.start, each.end, each.min, each.max, f"{each.name} lasts")
        for earlier, later in pairwise(self.assay.route_activities):
            end, start = self.index[earlier.end], self.index[later.start]
            rule = f"{later.name} starts when {earlier.name} ends"
            yield from (Lag(end, start, 0, rule), Lag(start, end, 0, rule))
        for link in self.assay.links:
            what = f"the link from {link.source} to {link.target} is"
            yield from window(link.source, link.target, link.min, link.max, what)

    def _sums(self) -> Iterator[Sum]:
        for rule in self.assay.linear:
            scale = _weight_scale(weight for _, weight in rule.terms)
            for sign, bound, word in ((1, rule.min, "least"), (-1, rule.max, "most")):
                if bound is not None:
                    yield Sum(
                        tuple((self.index[e], int(sign * scale * w)) for e, w in rule.terms),
                        self.ticks(sign * scale * bound),
                        f"{rule.formula} is at {word} {bound}",
                    )

    def _join_rigid_events(self) -> None:
        known = {(lag.source, lag.target, lag.least): lag for lag in self.lags}
        rigid: list[list[tuple[Lag, Lag]]] = [[] for _ in self.events]
        for lag in self.lags:
            if back := known.get((lag.target, lag.source, -lag.least)):
                rigid[lag.source].append((lag, back))
        for first in range(len(self.events)):
            if self.group[first] >= 0:
                continue
            self.group[first] = self.groups
            members = [first]
            for parent in members:
                for lag, back in rigid[parent]:
                    if self.group[lag.target] < 0:
                        self.group[lag.target] = self.groups
                        self.shift[lag.target] = self.shift[parent] + lag.least
                        self.joints.append((lag.target, lag, back))
                        members.append(lag.target)
            self.groups += 1

    def _pool(self, resource: Resource) -> Pool:
        holds = tuple(hold for hold in self.assay.holds if hold.resource == resource.name)
        durations = tuple(map(self._least_duration, holds))
        position = {hold.activity: index for index, hold in enumerate(holds)}
        gaps: dict[tuple[int, int], int] = {}
        for rule in self.assay.switching:
            if rule.source in position:
                key = first, second = position[rule.source], position[rule.target]
                # Transfers that block the station already cover some of the gap.
                covered = self._shift(holds[first].end) - self._shift(f"{rule.source}.end")
                covered += self._shift(f"{rule.target}.start") - self._shift(holds[second].start)
                gaps[key] = max(gaps.get(key, 0), self.ticks(rule.time) - covered)
        moves = {position[m.activity]: m for m in self.assay.moves if m.robot == resource.name}
        direct = {}
        for key, empty, shortest in self._travel(resource, moves, durations):
            gaps[key] = max(gaps.get(key, 0), shortest)
            if empty > gaps[key]:
                direct[key] = empty
        gaps = {key: gap for key, gap in gaps.items() if gap > 0}
        return Pool(resource.name, resource.capacity, holds, durations, gaps, direct, tuple(moves))

    def _travel(
        self, robot: Resource, moves: Mapping[int, Move], durations: Sequence[int]
    ) -> Iterator[tuple[tuple[int, int], int, int]]:
        """For each two transfers: the empty move between them, and the quickest way of all."""
        if not robot.travel:
            return
        origins = {hold: move.origin or "" for hold, move in moves.items()}
        ways = product({move.destination for move in moves.values()}, set(origins.values()))
        empty = {way: self.ticks(robot.travel.get(way, Fraction(0))) for way in ways}
        # Other transfers in between may get the robot there sooner than the empty move would.
        shortest = dict(empty)
        for via, move in moves.items():
            for (here, there), time in shortest.items():
                through = shortest[here, origins[via]] + durations[via]
                shortest[here, there] = min(time, through + shortest[move.destination, there])
        for first, second in product(moves, repeat=2):
            way = moves[first].destination, origins[second]
            yield (first, second), empty[way], shortest[way]

    def _shift(self, event: str) -> int:
        return self.shift[self.index[event]]


def common_measure(values: Iterable[Fraction]) -> Fraction:
    """The largest number of which all the values are whole multiples; 1 if all are 0."""
    numerator, denominator = 0, 1
    for value in values:
        numerator = math.gcd(numerator, value.numerator)
        denominator = math.lcm(denominator, value.denominator)
    return Fraction(numerator or 1, denominator)


def _weight_scale(weights: Iterable[Fraction]) -> Fraction:
    return 1 / common_measure(weights)


def _tick(assay: Assay) -> Fraction:
    times = [bound for each in assay.all_activities for bound in (each.min, each.max)]
    times += [bound for link in assay.links for bound in (link.min, link.max)]
    times += [rule.time for rule in assay.switching]
    times += [time for resource in assay.resources for time in resource.travel.values()]
    for rule in assay.linear:
        scale = _weight_scale(weight for _, weight in rule.terms)
        times += [bound * scale for bound in (rule.min, rule.max) if bound is not None]
    return common_measure(time for time in times if time is not None)


def _lags(arcs: Sequence[Arc]) -> list[paths.Lag]:
    return [(arc.source, arc.target, int(arc.length)) for arc in arcs]
