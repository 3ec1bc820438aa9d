"""Bounds that add up what must be done: energy for the makespan, and the changeovers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from heapq import nsmallest

from robustsched.shop.bounds.operations import Operation, Workload
from robustsched.shop.hours import capacity_profile
from robustsched.shop.model import Resource

# How many heads, and how many tails, are tried as thresholds; fewer where they would sort more
# operations than this in all.
_THRESHOLDS = 12
_MOST_SORTED = 100_000
# The longest profile that is spelled out, in changes of shift.
_MOST_LEVELS = 20_000


def least_makespan(work: Workload) -> int:
    bounds = [max(job.earliest, default=0) for job in work.narrowed]
    bounds += [pool_makespan(work, pool) for pool in work.pools]
    for index, resource in enumerate(work.shop.resources):
        if operations := list(work.on_resource(index)):
            bounds.append(_resource_makespan(resource, operations))
    return max(bounds, default=0)


def pool_makespan(work: Workload, pool: frozenset[int]) -> int:
    """Carlier's bound for parallel machines: each unit has a head, its work, and a tail."""
    bound = 0
    operations = [each for each in work.on_pool(pool) for _ in range(each.amount)]
    for chosen in _subsets(operations):
        units = min(len(pool), len(chosen))
        total = sum(each.length for each in chosen)
        total += sum(nsmallest(units, (each.head for each in chosen)))
        total += sum(nsmallest(units, (each.tail for each in chosen)))
        bound = max(bound, -(-total // units))
    return bound


def _subsets(operations: Sequence[Operation]) -> Iterator[list[Operation]]:
    """Leaving out the few that can start early or end late often raises a bound."""
    count = max(1, min(_THRESHOLDS, int((_MOST_SORTED / max(1, len(operations))) ** 0.5)))
    heads = sorted({each.head for each in operations})
    tails = sorted({each.tail for each in operations})
    for head in heads[:: -(-len(heads) // count) or 1]:
        late = [each for each in operations if each.head >= head]
        for tail in tails[:: -(-len(tails) // count)]:
            if chosen := [each for each in late if each.tail >= tail]:
                yield chosen


def _resource_makespan(resource: Resource, operations: Sequence[Operation]) -> int:
    """When the shifts have supplied the energy, and what cannot overlap has run in turn."""
    peak = max(1, resource.peak)
    large = [each for each in operations if 2 * each.amount > peak]
    bound = 0
    for chosen in _subsets(large):
        head, tail = min(each.head for each in chosen), min(each.tail for each in chosen)
        bound = max(bound, head + sum(each.length for each in chosen) + tail)
    wanted: dict[tuple[int, int], int] = {}
    for chosen in _subsets(operations):
        head, tail = min(each.head for each in chosen), min(each.tail for each in chosen)
        wanted[head, tail] = energy = sum(each.length * each.amount for each in chosen)
        bound = max(bound, head - (-energy // peak) + tail)
    if resource.shifts or resource.outages:
        # The profile is dear, so only the subset with the most energy is tried on it.
        (head, tail), energy = max(wanted.items(), key=lambda item: item[1])
        bound = max(bound, _supplied_by(resource, head, energy) + tail)
    return bound


def _supplied_by(resource: Resource, time: int, energy: int) -> int:
    """No later than when the resource, from `time` on, has offered so much."""
    periods = [every for hours, _ in resource.shifts for _, _, every in hours.repeating]
    stride = min([energy, *(100 * period for period in periods)])
    seen = 0
    while seen < _MOST_LEVELS:
        levels = capacity_profile(resource, time, time + stride)
        for start, end, capacity in levels:
            if capacity * (end - start) >= energy:
                return start - (-energy // capacity)
            energy -= capacity * (end - start)
        time, seen = time + stride, seen + max(len(levels), 100)
    return time


def least_changeover_time(work: Workload) -> int:
    """Each use but a unit's first follows a changeover, and each family must be changed to once."""
    return sum(_group_changeovers(work, group) for group in work.groups)


def _group_changeovers(work: Workload, group: frozenset[int]) -> int:
    shop, holds = work.shop, work.holds_within(group)
    if any(shop.units[unit].imaginary or not shop.units[unit].changeovers for unit in group):
        return 0
    counts = Counter(hold.use.family for hold in holds)
    booked = {(each.unit, each.family) for each in shop.bookings}
    costs = []
    for family, count in counts.items():
        entries = [
            (shop.units[unit].gap(other, family), other != family or (unit, family) in booked)
            for unit in group
            if family in work.families[unit]
            for other in work.families[unit]
        ]
        cheapest = min(gap for gap, _ in entries)
        costs.append(min((gap for gap, first in entries if first), default=cheapest))
        costs += [cheapest] * (count - 1)
    started = {each.unit for each in shop.bookings if each.end <= 0 and not each.optional}
    first_uses = len(group - started) if all(hold.length for hold in holds) else len(group)
    return sum(sorted(costs, reverse=True)[first_uses:])
