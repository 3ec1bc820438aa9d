"""Working hours: when units are closed, what resources can give, and when tasks pause."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from attrs import evolve

from robustsched.files.limits import MAX_STEPS
from robustsched.plant.plan import Downtime, Outage, Row
from robustsched.plant.problem import Amount, Plant, Task, Window
from robustsched.plant.windows import around

# Half-open.
Span: TypeAlias = tuple[int, int]


class Level(NamedTuple):
    """A capacity or a load that is constant from `start` to `end`."""

    start: int
    end: int
    amount: Amount


def spans_of(windows: Sequence[Window], start: int, end: int) -> list[Span]:
    """The parts of half-open windows that lie from `start` to `end`, sorted and disjoint."""
    spans = (
        span for window in around(windows, start, end) for span in _repeats(window, start, end)
    )
    return joined((max(since, start), min(until, end)) for since, until in spans)


def _repeats(window: Window, start: int, end: int) -> Iterator[Span]:
    if window.every is None:
        yield window.start, window.end
    elif window.end - window.start >= window.every:
        yield window.start, end
    else:
        first = max(0, (start - window.end) // window.every + 1) * window.every
        for shift in range(first, end - window.start, window.every):
            yield window.start + shift, window.end + shift


def distance_to(windows: Sequence[Window], time: int) -> int:
    """From a time to the nearest of a task's windows, which include their ends; else 0."""
    distances = []
    for window in windows:
        if time < window.start or not window.every:
            distances.append(max(0, window.start - time, time - window.end))
        else:
            into = (time - window.start) % window.every
            distances.append(max(0, min(into - window.end + window.start, window.every - into)))
    return min(distances, default=0)


def joined(spans: Iterable[Span]) -> list[Span]:
    """Sorted, without the empty ones, and with those that overlap or touch made one."""
    result: list[Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        else:
            result.append((start, end))
    return result


def outside(spans: Sequence[Span], start: int, end: int) -> list[Span]:
    """What sorted, disjoint spans leave of the time from `start` to `end`."""
    free = []
    for position in range(bisect_right(spans, start, key=itemgetter(1)), len(spans)):
        since, until = spans[position]
        if since >= end:
            break
        if start < since:
            free.append((start, since))
        start = until
    return [*free, (start, end)] if start < end else free


class Hours:
    """A plant's closed hours and shifts, with the outages that repairs have recorded."""

    def __init__(self, plant: Plant, outages: Sequence[Outage] = ()) -> None:
        self.plant, self.outages = plant, outages

    def capacity(self, name: str, start: int, end: int) -> list[Level]:
        """The resource's capacity, without a gap from `start` to `end`."""
        resource = self.plant.resource[name]
        # At each time: the shifts that begin (+1) or end (-1), and the change in what is out.
        turns: dict[int, list[tuple[int, int]]] = defaultdict(list)
        taken: dict[int, Amount] = defaultdict(int)
        for number, shift in enumerate(resource.shifts, start=1):
            for since, until in spans_of(shift.when, start, end):
                turns[since].append((number, 1))
                turns[until].append((number, -1))
        for outage in self.outages:
            if outage.resource == name and max(start, outage.start) < min(end, outage.end):
                taken[max(start, outage.start)] += outage.amount
                taken[min(end, outage.end)] -= outage.amount
        levels: list[Level] = []
        capacities, on_duty = resource.capacities, {0}
        out: Amount = 0
        for since, until in pairwise(sorted({start, end, *turns, *taken}) if start < end else ()):
            for number, sign in turns[since]:
                (on_duty.add if sign > 0 else on_duty.remove)(number)
            out += taken[since]
            amount = max(0, capacities[max(on_duty)] - out)
            if levels and levels[-1].amount == amount:
                levels[-1] = levels[-1]._replace(end=until)
            else:
                levels.append(Level(since, until, amount))
        return levels

    def closed(self, units: Iterable[str], start: int, end: int) -> list[Span]:
        """When one of these units is closed. A name that the plant lacks is passed over."""
        known = (self.plant.unit[unit] for unit in units if unit in self.plant.unit)
        return joined(span for unit in known for span in spans_of(unit.closed, start, end))

    def stops(self, task: Task, units: Sequence[str], start: int, end: int) -> list[Span]:
        """When the task would stand still on these units, if it is pausable."""
        idle = [
            (level.start, level.end)
            for demand in task.demands
            if demand.amount
            for level in self.capacity(demand.resource, start, end)
            if not level.amount or (task.pauses_if_short and level.amount < demand.amount)
        ]
        return joined([*self.closed(units, start, end), *idle])

    def run(
        self, row: Row, start: int, work: int, stoppages: Sequence[Downtime] = ()
    ) -> Row | None:
        """The row with the end and the pauses that so much work from `start` has.

        Any task waits out `stoppages`. Its uses are left as they are. None if the work would never
        be done.
        """
        task = self.plant.recipe(row.order).task[row.task]
        forced = [(each.start, each.end) for each in stoppages if each.start > start]
        if not (work and (task.pausable or forced)):
            return evolve(row, start=start, end=start + work, pauses=())
        reach = work
        while reach <= 2 * MAX_STEPS:
            reach *= 2
            own = self.stops(task, row.units, start, start + reach) if task.pausable else []
            stops, left = joined([*own, *forced]), work
            for since, until in outside(stops, start, start + reach):
                if left <= until - since:
                    pauses = tuple(stop for stop in stops if stop[1] <= since)
                    return evolve(row, start=start, end=since + left, pauses=pauses)
                left -= until - since
        return None
