"""Bounds that follow from the data alone, in ticks. None of them cuts off every best schedule."""

import math
from collections.abc import Sequence
from fractions import Fraction

from robustsched.assay.timing.cycle import Cycle, Stretch
from robustsched.assay.timing.network import Network, Pool
from robustsched.assay.timing.simplex import Inequality, least_point
from robustsched.solving.watch import OutOfTimeError, Watch, unwatched


def least_mean_cycle_time(network: Network, pools: Sequence[Pool], plates: int) -> Fraction:
    """The load of the busiest resource. It is 0 if nothing keeps the plates apart."""
    limited = [(pool, pool.capacity) for pool in pools if pool.capacity]
    bounds = [Fraction(pool.least_work(plates), capacity) for pool, capacity in limited]
    for pool, _ in limited:
        bounds += [Fraction(gap, plates) for gap in pool.gaps.values()]
    if any(bounds):
        return max(bounds)
    # Every hold can be empty, but perhaps not all at once.
    loads = [
        Inequality(
            [(0, capacity)]
            + [(1 + network.index[hold.start], 1) for hold in pool.holds]
            + [(1 + network.index[hold.end], -1) for hold in pool.holds],
            0,
        )
        for pool, capacity in limited
    ]
    values = least_point(1 + len(network.events), [*_plate_rules(network), *loads]).values
    return values[0] if values else Fraction(0)


def earliest_times(network: Network, watch: Watch = unwatched) -> Sequence[Fraction] | None:
    """One plate at its quickest, as if it had every resource to itself; None if sums forbid it."""
    times = network.earliest_times()
    if all(sum(w * times[event] for event, w in rule.terms) >= rule.least for rule in network.sums):
        return [Fraction(time) for time in times]
    # The variables: the plate's time, then each group's first event.
    first = [earliest for earliest, _ in network.extents]
    rows = [
        Inequality([(0, 1), (1 + group, -1)], latest - earliest)
        for group, (earliest, latest) in enumerate(network.extents)
    ]
    rules = [([(arc.target, 1), (arc.source, -1)], int(arc.length)) for arc in network.arcs]
    for terms, least in [*rules, *map(network.over_groups, network.sums)]:
        shifted = least + sum(weight * first[group] for group, weight in terms)
        rows.append(Inequality([(1 + group, weight) for group, weight in terms], shifted))
    values = least_point(1 + network.groups, rows, watch).values
    places = zip(network.group, network.shift, strict=True)
    return values and [values[1 + group] - first[group] + shift for group, shift in places]


def least_plate_time(network: Network, watch: Watch = unwatched) -> Fraction:
    """Without the sums, if they take too long."""
    try:
        return max(earliest_times(network, watch) or [Fraction(0)])
    except OutOfTimeError:
        return Fraction(max(network.earliest_times()))


def longest_gap(pools: Sequence[Pool]) -> int:
    gaps = (
        gap for pool in pools for each in (pool.gaps, pool.direct_gaps) for gap in each.values()
    )
    return max(gaps, default=0)


def longest_chain(network: Network, pools: Sequence[Pool]) -> int:
    """No chain of lags and gaps is longer, as it leaves each event only once."""
    longest = [0] * len(network.events)
    for lag in network.lags:
        longest[lag.source] = max(longest[lag.source], lag.least)
    return sum(longest) + sum(len(pool.holds) * longest_gap([pool]) for pool in pools)


def horizon(network: Network, pools: Sequence[Pool], cycle_time: int = 0, places: int = 0) -> int:
    """If a schedule exists, so does one as good whose plates take at most this long.

    Events can be brought forward by whole cycles without touching any resource, until each is
    within a cycle of a constraint. Sums multiply that by the largest determinant that they can
    form, and may lean on holds that last as many cycles as there are `places`. Without a
    `cycle_time`, the bound is for a plate on its own.
    """
    bound = longest_chain(network, pools) + network.groups * cycle_time
    if network.sums:
        bound += sum(abs(lag.least) for lag in network.lags)
        bound += sum(abs(rule.least) for rule in network.sums)
        weights = {tuple((event, abs(w)) for event, w in rule.terms) for rule in network.sums}
        determinant = math.prod(sum(weight for _, weight in terms) // 2 for terms in weights)
        bound = 2 * determinant * (bound + places * cycle_time)
    latest, earliest = 0, 0
    for group, (first, last) in enumerate(network.extents):
        ahead, behind = network.least_between(0, group), network.least_between(group, 0)
        if ahead is None or behind is None:
            return bound
        latest, earliest = max(latest, last - behind), min(earliest, first + ahead)
    return min(bound, latest - earliest)


def stretch_windows(
    cycle: Cycle, longest_cycle: int, longest_plate: int | None, capacities: Sequence[int]
) -> list[tuple[int, int]]:
    """The least and the greatest length of each stretch."""
    network = cycle.network
    places = sum(len(p.holds) * c for p, c in zip(cycle.pools, capacities, strict=True))
    reach = (
        horizon(network, cycle.pools, longest_cycle, places)
        if longest_plate is None
        else longest_plate
    )
    room = [
        capacity * longest_cycle // cycle.plates + 1 - pool.least_work(cycle.plates)
        for pool, capacity in zip(cycle.pools, capacities, strict=True)
    ]
    held: dict[int | None, int] = {}
    for use in cycle.uses:
        if use.span is not None:
            span, least = cycle.spans[use.span], cycle.pools[use.pool].least_durations[use.hold]
            most = least + room[use.pool] - use.extra - span.lead
            held[span.stretch] = min(held.get(span.stretch, most), most)

    windows = []
    for index, stretch in enumerate(cycle.stretches):
        low = network.least_between(stretch.source, stretch.target)
        back = network.least_between(stretch.target, stretch.source)
        high = None if back is None else -back
        if longest_plate is None and _is_loose(cycle, stretch):
            # A whole cycle more or less changes nothing else, so one cycle's width is enough.
            low = (high or 0) - longest_cycle if low is None else low
            widest = low + longest_cycle
        else:
            low, widest = -reach if low is None else max(low, -reach), reach
        highs = (high, widest, held.get(index))
        windows.append((low, min(each for each in highs if each is not None)))
    return windows


def _is_loose(cycle: Cycle, stretch: Stretch) -> bool:
    """Whether nothing but this stretch ties what is before it to what is after it."""
    if len(cycle.stretches) == cycle.network.groups - 1 and not cycle.network.sums:
        return True
    neighbours: dict[int, list[int]] = {}
    for other in cycle.stretches:
        if other != stretch:
            neighbours.setdefault(other.source, []).append(other.target)
            neighbours.setdefault(other.target, []).append(other.source)
    side, waiting = {stretch.target}, [stretch.target]
    while waiting:
        new = set(neighbours.get(waiting.pop(), ())) - side
        side |= new
        waiting += new
    sums = (cycle.network.over_groups(rule)[0] for rule in cycle.network.sums)
    return stretch.source not in side and not any(
        sum(weight for group, weight in terms if group in side) for terms in sums
    )


def _plate_rules(network: Network) -> list[Inequality]:
    """Over the events, numbered from 1."""
    lags = [
        Inequality([(1 + lag.target, 1), (1 + lag.source, -1)], lag.least) for lag in network.lags
    ]
    return lags + [
        Inequality([(1 + event, weight) for event, weight in rule.terms], rule.least)
        for rule in network.sums
    ]
