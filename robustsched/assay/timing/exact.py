"""The exact best times of one order of activities, and the proof that none are better."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from attrs import frozen

from robustsched.assay.timing.critical_path import Arc, Verdict, least_cycle_time
from robustsched.assay.timing.cycle import Cycle
from robustsched.assay.timing.schedule import Schedule
from robustsched.assay.timing.simplex import Inequality, least_point
from robustsched.solving.watch import Watch, unwatched


class Precedence(NamedTuple):
    """The use `second` starts at least `gap` ticks after the event `event` of `first`.

    That is, its repeat which comes so many cycles later: `constant + sum(factor * choice)`.
    """

    first: int
    second: int
    event: int
    gap: int
    constant: int
    choices: tuple[tuple[int, int], ...]


@frozen
class Cut:
    """Every better schedule has `sum(factor * choice) >= least`."""

    terms: tuple[tuple[int, int], ...]
    least: int


@frozen
class Timed:
    # None if the order has no times at all.
    schedule: Schedule | None
    # The constraints that prove it, with their weights: of the network by position in its lags
    # and then its sums, and on the resources with the cycles that each spans.
    rules: dict[int, int]
    precedences: tuple[tuple[Precedence, int, int], ...]


class Timing:
    def __init__(self, cycle: Cycle, watch: Watch = unwatched) -> None:
        self.cycle, self.network, self.watch = cycle, cycle.network, watch

    @cached_property
    def precedences(self) -> list[Precedence]:
        return list(self._precedences())

    def best(
        self,
        choices: Sequence[int],
        first: Literal["cycle_time", "plate_time"] = "cycle_time",
        longest_cycle: Fraction | None = None,
        longest_plate: Fraction | None = None,
    ) -> Timed:
        """The least value of `first`, then of the other one, within the limits."""
        cycle, network = self.cycle, self.network
        laps = cycle.laps(choices)
        spanned = [
            each.constant
            + sum(factor * choices[choice] for choice, factor in each.choices)
            + laps[cycle.uses[each.first].start]
            - laps[cycle.uses[each.second].start]
            for each in self.precedences
        ]
        if cycle.plates == 1 and not network.sums and first == "cycle_time":
            verdict = self._by_critical_path(spanned, longest_cycle, longest_plate)
        else:
            verdict = self._by_simplex(spanned, first, longest_cycle, longest_plate)
        rules = len(network.lags) + len(network.sums)
        return Timed(
            self._schedule(verdict.values) if verdict.values else None,
            {row: weight for row, weight in verdict.proof.items() if row < rules},
            tuple(
                (self.precedences[row - rules], weight, spanned[row - rules])
                for row, weight in verdict.proof.items()
                if 0 <= row - rules < len(spanned)
            ),
        )

    def cut(self, choices: Sequence[int], timed: Timed) -> Cut:
        """The proof holds for every order in which its constraints span no more cycles."""
        cycle = self.cycle
        factors: Counter[int] = Counter()
        for each, weight, _ in timed.precedences:
            for choice, factor in each.choices:
                factors[choice] += weight * factor
            for use, sign in ((each.first, weight), (each.second, -weight)):
                for span, direction in cycle.wraps_to(cycle.uses[use].start).items():
                    factors[span] += sign * direction
        divisor = math.gcd(*factors.values())
        terms = tuple((choice, factor // divisor) for choice, factor in factors.items() if factor)
        return Cut(terms, sum(factor * choices[choice] for choice, factor in terms) + 1)

    def _precedences(self) -> Iterator[Precedence]:
        cycle, index = self.cycle, self.network.index
        holds = [cycle.pools[use.pool].holds[use.hold] for use in cycle.uses]

        def after(
            first: int, second: int, event: str, gap: int, *more: tuple[int, int]
        ) -> Precedence:
            """The next start of `second`, or as many cycles later as `more` says."""
            constant, factor, choice = cycle.precedes(first, second)
            return Precedence(
                first, second, index[event], gap, 1 - constant, ((choice, -factor), *more)
            )

        for number, use in enumerate(cycle.uses):
            if cycle.pools[use.pool].capacity == 1 and not use.plate:
                gap = cycle.gap(number, number)
                yield Precedence(number, number, index[holds[number].end], gap, 1, ())
        for pair in cycle.pairs:
            pool = cycle.pools[cycle.uses[pair[0]].pool]
            for first, second in (pair, pair[::-1]):
                event = holds[first].end if pool.capacity == 1 else holds[first].start
                yield after(first, second, event, cycle.gap(first, second))
        for choice, (first, second) in enumerate(cycle.covers, cycle.first_cover):
            if first == second:
                yield Precedence(first, first, index[holds[first].end], 0, 0, ((choice, 1),))
            else:
                yield after(first, second, holds[first].end, 0, (choice, 1))
        for choice, (first, second) in enumerate(cycle.directs, cycle.first_direct):
            gap = cycle.direct_gap(first, second)
            # Enough cycles to make the constraint void when another transfer comes between.
            use = cycle.uses[first]
            void = gap // cycle.pools[use.pool].least_durations[use.hold] + 1
            direct = after(first, second, holds[first].end, gap, (choice, -void))
            yield direct._replace(constant=direct.constant + void)

    def _resource_arcs(self, spanned: Sequence[int]) -> Iterator[Arc]:
        cycle, network = self.cycle, self.network
        for each, cycles in zip(self.precedences, spanned, strict=True):
            start = cycle.points[cycle.uses[each.second].start]
            length = each.gap + network.shift[each.event] - start.shift
            yield Arc(network.group[each.event], start.group, length, cycles)

    def _by_critical_path(
        self, spanned: Sequence[int], longest_cycle: Fraction | None, longest_plate: Fraction | None
    ) -> Verdict:
        network = self.network
        begin, finish = network.groups, network.groups + 1
        arcs = [*network.arcs, *self._resource_arcs(spanned)]
        for group, (earliest, latest) in enumerate(network.extents):
            arcs += [Arc(begin, group, -earliest, 0), Arc(group, finish, latest, 0)]
        if longest_cycle is not None:
            arcs.append(Arc(begin, begin, -longest_cycle, -1))
        if longest_plate is not None:
            arcs.append(Arc(finish, begin, -longest_plate, 0))
        verdict = least_cycle_time(network.groups + 2, arcs)
        return Verdict(verdict.values and verdict.values[:-2], verdict.proof)

    def _by_simplex(
        self,
        spanned: Sequence[int],
        first: str,
        longest_cycle: Fraction | None,
        longest_plate: Fraction | None,
    ) -> Verdict:
        """The variables: the two objectives, each group's first event, the offsets."""
        cycle, network = self.cycle, self.network
        period, finish = (0, 1) if first == "cycle_time" else (1, 0)
        earliest = [first_shift for first_shift, _ in network.extents]
        offset = 2 + network.groups

        def entry(plate: int, sign: int) -> list[tuple[int, int]]:
            if not plate:
                return []
            return [(offset, sign * plate) if cycle.even else (offset + plate - 1, sign)]

        def row(arc: Arc, *more: tuple[int, int]) -> Inequality:
            terms = [(2 + arc.target, 1), (2 + arc.source, -1), (period, arc.cycles), *more]
            return Inequality(terms, int(arc.length) + earliest[arc.target] - earliest[arc.source])

        rows = [row(arc) for arc in network.arcs]
        for each in network.sums:
            terms, least = network.over_groups(each)
            least += sum(weight * earliest[group] for group, weight in terms)
            rows.append(Inequality([(2 + group, weight) for group, weight in terms], least))
        for rule, arc in zip(self.precedences, self._resource_arcs(spanned), strict=True):
            earlier, later = cycle.uses[rule.first].plate, cycle.uses[rule.second].plate
            rows.append(row(arc, *entry(later, 1), *entry(earlier, -1)))
        for group, (low, high) in enumerate(network.extents):
            rows.append(Inequality([(finish, 1), (2 + group, -1)], high - low))
        for plate in range(1, cycle.plates):
            following = entry(plate + 1, 1) if plate + 1 < cycle.plates else [(period, 1)]
            rows.append(Inequality([*following, *entry(plate, -1)], 0))
        for variable, limit in ((period, longest_cycle), (finish, longest_plate)):
            if limit is not None:
                rows.append(Inequality([(variable, -limit.denominator)], -limit.numerator))

        verdict = least_point(offset + cycle.plates - 1, rows, self.watch)
        if not (values := verdict.values):
            return verdict
        origins = (values[2 + group] - shift for group, shift in enumerate(earliest))
        offsets = (
            sum((factor * values[variable] for variable, factor in entry(plate, 1)), Fraction(0))
            for plate in range(1, cycle.plates)
        )
        return Verdict((values[period], *origins, *offsets), verdict.proof)

    def _schedule(self, values: Sequence[Fraction]) -> Schedule:
        """From the cycle time, the groups' origins and the later plates' offsets."""
        network = self.network
        times = [
            values[1 + group] + shift
            for group, shift in zip(network.group, network.shift, strict=True)
        ]
        offsets = [Fraction(0), *values[1 + network.groups :]]
        if offsets[-1] == values[0] and (not self.cycle.even or len(offsets) == 2):
            # The last plate enters with the next cycle's first, so it belongs to that cycle.
            offsets = sorted(offset % values[0] for offset in offsets)
        begin = min(times)
        return Schedule(values[0], tuple(offsets), tuple(time - begin for time in times))
