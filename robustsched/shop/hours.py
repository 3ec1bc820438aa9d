"""Working hours and capacities: when a resource has how much, and when a placed task works."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from robustsched.shop.calendar import Calendar, Span, gaps_between, merged
from robustsched.shop.model import (
    ABSENT,
    Demand,
    Load,
    Placement,
    Recipe,
    Resource,
    Shop,
    end_of,
    start_of,
)


class Level(NamedTuple):
    """A half-open stretch of time with one capacity."""

    start: int
    end: int
    capacity: int


def capacity_profile(
    resource: Resource, low: int, high: int, loads: Iterable[Load] = ()
) -> list[Level]:
    """The capacity from `low` to `high`, in order and without gaps, less the resource's `loads`."""
    if low >= high:
        return []
    shifts = [
        (*span, size) for hours, size in resource.shifts for span in hours.touching(low, high)
    ]
    taken = [*resource.outages, *((load.start, load.end, load.amount) for load in loads)]
    inner = {time for each in (*shifts, *taken) for time in each[:2] if low < time < high}
    starts = sorted({low, *inner})
    capacities = [resource.capacity] * len(starts)
    for start, end, size in shifts:
        first, stop = bisect_left(starts, start), bisect_left(starts, end)
        capacities[first:stop] = [size] * (stop - first)
    changes = [0] * (len(starts) + 1)
    for start, end, amount in taken:
        changes[bisect_left(starts, start)] += amount
        changes[bisect_left(starts, end)] -= amount
    levels: list[Level] = []
    stretches = zip(pairwise([*starts, high]), capacities, accumulate(changes), strict=False)
    for (start, end), capacity, less in stretches:
        left = max(0, capacity - less)
        since = levels.pop().start if levels and levels[-1].capacity == left else start
        levels.append(Level(since, end, left))
    return levels


def without_capacity(resource: Resource, low: int, high: int) -> list[Span]:
    """The half-open spans of `low..high` in which the capacity is 0."""
    return [(start, end) for start, end, left in capacity_profile(resource, low, high) if not left]


def clipped(spans: Iterable[Span], low: int, high: int) -> list[Span]:
    """What lies within `low..high` of half-open spans, merged."""
    inside = ((max(start, low), min(end, high)) for start, end in spans)
    return merged((start, end) for start, end in inside if start < end)


class WorkingTime:
    """Numbers the steps from `low` on that lie in no pause. After the last pause all steps work."""

    def __init__(self, pauses: Sequence[Span], low: int) -> None:
        windows = gaps_between(pauses, low, pauses[-1][1] + 1 if pauses else low + 1)
        self._opens = [start for start, _ in windows]
        # The number of the first step of each window.
        self.firsts = list(accumulate((end - start for start, end in windows[:-1]), initial=0))

    def time_of(self, step: int) -> int:
        window = bisect_right(self.firsts, step) - 1
        return self._opens[window] + step - self.firsts[window]

    def elapsed(self, step: int, steps: int) -> int:
        """How long it takes to work so many steps, beginning with this one."""
        return self.time_of(step + steps - 1) + 1 - self.time_of(step) if steps else 0

    def cut(self, demand: Demand, step: int, duration: int) -> int:
        """How long after a pausable task's start its `first` part ends or its `last` begins."""
        if demand.first is not None:
            return self.elapsed(step, min(demand.first, duration))
        if not demand.last:
            return self.elapsed(step, duration)
        return self.time_of(step + max(0, duration - demand.last)) - self.time_of(step)


def duration_in(recipe: Recipe, placement: Placement, task: int) -> int:
    """The working steps of a task that is present."""
    details = recipe.tasks[task]
    return details.durations[0 if details.choice is None else placement.options[details.choice]]


def amount_in(demand: Demand, placement: Placement) -> int:
    option = 0 if demand.choice is None else placement.options[demand.choice]
    return demand.amounts[option] if option != ABSENT and placement.has(demand.task) else 0


def stops_of(
    closed: Iterable[Calendar], needed: Iterable[Resource], start: int, end: int
) -> list[Span]:
    """When work stands still: in these closed hours, and while one of these has no capacity."""
    spans = [span for calendar in closed for span in calendar.touching(start, end)]
    spans += [span for resource in needed for span in without_capacity(resource, start, end)]
    return clipped(spans, start, end)


def demand_span(demand: Demand, task: Span, duration: int, pauses: Sequence[Span]) -> Span:
    """When a demand counts, pauses included, if its parts are counted from the task's start."""
    start, end = task
    if not demand.partial:
        return task
    cut = start + WorkingTime(pauses, start).cut(demand, 0, duration)
    return (cut, end) if demand.first is None else (start, min(cut, end))


def pauses_of(shop: Shop, recipe: Recipe, placement: Placement, task: int) -> list[Span]:
    """The half-open spans in which a placed task stands still."""
    details = recipe.tasks[task]
    if not (details.pausable and placement.has(task) and duration_in(recipe, placement, task)):
        return []
    start, end = placement.times[start_of(task)], placement.times[end_of(task)]
    uses = (recipe.uses[number] for number in details.works_in)
    units = (unit for use in uses for unit in use.units[placement.options[use.choice]])
    demands = (recipe.demands[number] for number in recipe.demands_of[task])
    needed = (shop.resources[each.resource] for each in demands if amount_in(each, placement))
    return stops_of((shop.units[unit].closed for unit in units), needed, start, end)


def loads_of(shop: Shop, recipe: Recipe, placement: Placement) -> Iterator[Load]:
    """What a placed job takes of the resources: one load for each stretch of work of a demand."""
    tasks = {demand.task for demand in recipe.demands}
    pauses = {task: pauses_of(shop, recipe, placement, task) for task in tasks}

    def span(demand: Demand) -> Span:
        start, end = placement.times[start_of(demand.task)], placement.times[end_of(demand.task)]
        duration = duration_in(recipe, placement, demand.task)
        if demand.first is None and demand.partial and not recipe.tasks[demand.task].pausable:
            return end - min(demand.last or 0, duration), end
        return demand_span(demand, (start, end), duration, pauses[demand.task])

    for demand in recipe.demands:
        if amount := amount_in(demand, placement):
            start, end = span(demand)
            if demand.beyond is not None:
                start = max(start, span(recipe.demands[demand.beyond])[1])
            for since, until in gaps_between(pauses[demand.task], start, end):
                yield Load(since, until, demand.resource, amount)
