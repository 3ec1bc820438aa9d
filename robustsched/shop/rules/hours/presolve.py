"""Turns closed hours and pauses into modes, once for both back ends.

How long a pausable task lasts depends on its start, but takes few values: a 20 h task on a line
that closes at night pauses once or twice. A mode is one such length with all the starts that give
it. A task that cannot pause has only the starts from which it is done before the next closing.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

from robustsched.shop.calendar import Calendar, Span, gaps_between, merged
from robustsched.shop.hours import WorkingTime, clipped, without_capacity
from robustsched.shop.model import Demand, Job, Shop, end_of, start_of
from robustsched.solving.watch import Watch


class Mode(NamedTuple):
    # With both ends included.
    starts: list[Span]
    # From the start until the work is done, pauses included.
    length: int
    # For each `partial` demand of the task, by its number: the length of its `first` part; for a
    # `last` part, how long after the start it begins or, unless pausable, how long before the end.
    cuts: dict[int, int]
    # The next closing, where it limits a task that may idle.
    until: int | None = None


class Regime(NamedTuple):
    """A task's modes under options that all give it the same duration and hours."""

    # For each choice that matters, the options.
    options: dict[int, tuple[int, ...]]
    pauses: list[Span]
    modes: list[Mode]


class _Effect(NamedTuple):
    """What an option means for a task."""

    duration: int | None
    stoppages: frozenset[Calendar]


class Hours:
    """The regimes of the tasks of a shop whose bounds are tightened."""

    def __init__(self, shop: Shop, watch: Watch) -> None:
        self._shop = shop
        self._any_closed = any(unit.closed for unit in shop.units)
        # For each job, by task.
        self.regimes: list[dict[int, list[Regime]]] = []
        for job in shop.jobs:
            watch()
            self.regimes.append(self._regimes(job))

    @cached_property
    def without_capacity(self) -> dict[int, Calendar]:
        """When each resource that is in demand has capacity 0.

        The others' shifts do not limit the horizon, and may repeat too often to be spelled out.
        """
        jobs, resources = self._shop.jobs, self._shop.resources
        low = min(min(job.earliest, default=0) for job in jobs)
        high = max(max(job.latest, default=0) for job in jobs)
        wanted = {demand.resource for job in jobs for demand in job.recipe.demands}
        return {x: Calendar(tuple(without_capacity(resources[x], low, high))) for x in wanted}

    def _regimes(self, job: Job) -> dict[int, list[Regime]]:
        """For the tasks that need modes: those with hours, and those whose demands' parts vary."""
        recipe, found = job.recipe, {}
        if not (self._any_closed or recipe.demands):
            return {}
        for index, task in enumerate(recipe.tasks):
            partial = any(recipe.demands[each].partial for each in recipe.demands_of[index])
            if (task.works_in or task.pausable or partial) and job.presence(index) is not False:
                cases = list(self._cases(job, index))
                if any(stoppages for *_, stoppages in cases) or (partial and len(cases) > 1):
                    found[index] = [_regime(job, index, *case) for case in cases]
        return found

    def _cases(
        self, job: Job, task: int
    ) -> Iterator[tuple[dict[int, tuple[int, ...]], int, set[Calendar]]]:
        """Each combination of options that differs in effect, with its duration and stoppages."""
        recipe, details = job.recipe, job.recipe.tasks[task]
        choices = {details.choice, *(recipe.uses[use].choice for use in details.works_in)}
        if details.pausable:
            choices |= {recipe.demands[number].choice for number in recipe.demands_of[task]}
        groups = []
        for choice in sorted(choices, key=lambda choice: -1 if choice is None else choice):
            alike: dict[_Effect, list[int]] = defaultdict(list)
            for option in (0,) if choice is None else job.options[choice]:
                alike[self._effect(job, task, choice, option)].append(option)
            matters = choice if len(alike) > 1 else None
            groups.append([(matters, tuple(options), each) for each, options in alike.items()])
        for case in product(*groups):
            yield (
                {choice: options for choice, options, _ in case if choice is not None},
                next(effect.duration for *_, effect in case if effect.duration is not None),
                {calendar for *_, effect in case for calendar in effect.stoppages},
            )

    def _effect(self, job: Job, task: int, choice: int | None, option: int) -> _Effect:
        recipe, details = job.recipe, job.recipe.tasks[task]
        duration = details.durations[option] if details.choice == choice else None
        stoppages = [
            self._shop.units[unit].closed
            for use in (recipe.uses[number] for number in details.works_in)
            if use.choice == choice
            for unit in use.units[option]
        ]
        if details.pausable:
            stoppages += [
                _Capacity(self.without_capacity[demand.resource].single)
                for demand in (recipe.demands[number] for number in recipe.demands_of[task])
                if demand.choice == choice and demand.amounts[option]
            ]
        return _Effect(duration, frozenset(filter(None, stoppages)))


class _Capacity(Calendar):
    """A stoppage for want of capacity. Unlike closed hours, it means nothing to an instant."""


def fixed_cut(job: Job, demand: Demand) -> int:
    """The entry that `Mode.cuts` would have, for a task that needs no modes."""
    task = job.recipe.tasks[demand.task]
    duration = task.durations[0 if task.choice is None else job.options[task.choice][0]]
    return _cut_without_pauses(demand, duration, task.pausable)


def _cut_without_pauses(demand: Demand, duration: int, pausable: bool) -> int:
    if demand.first is not None:
        return min(demand.first, duration)
    length = min(demand.last or 0, duration)
    return duration - length if pausable else length


def _regime(
    job: Job, task: int, options: dict[int, tuple[int, ...]], duration: int, stops: set[Calendar]
) -> Regime:
    recipe, details = job.recipe, job.recipe.tasks[task]
    low, last = job.earliest[start_of(task)], job.latest[start_of(task)]
    high = job.latest[end_of(task)]
    parts = {n: recipe.demands[n] for n in recipe.demands_of[task] if recipe.demands[n].partial}
    if details.pausable and duration:
        pauses = clipped((span for each in stops for span in each.touching(low, high)), low, high)
        return Regime(options, pauses, _pausing(pauses, (low, last), high, duration, parts))
    closed = [s for each in stops if type(each) is Calendar for s in each.touching(low, high)]
    too_late = merged((since - duration + 1, until) for since, until in closed)
    windows = gaps_between(too_late, low, last + 1)
    cuts = {n: _cut_without_pauses(each, duration, details.pausable) for n, each in parts.items()}
    closings = sorted(since for since, _ in closed) if details.may_idle else []
    starts: dict[int | None, list[Span]] = defaultdict(list)
    for start, end in windows:
        while start < end:
            position = bisect_left(closings, start)
            until = closings[position] if position < len(closings) else None
            final = end - 1 if until is None else min(end - 1, until)
            starts[until].append((start, final))
            start = final + 1
    return Regime(
        options, [], [Mode(each, duration, cuts, until) for until, each in starts.items()]
    )


def _pausing(
    pauses: Sequence[Span], starts: Span, high: int, duration: int, parts: dict[int, Demand]
) -> list[Mode]:
    """The lengths change only where the first step, the last, or a part's crosses a pause."""
    low, last = starts
    time = WorkingTime(pauses, low)
    marks = {0, duration - 1}
    for demand in parts.values():
        mark = duration - (demand.last or 0) if demand.first is None else demand.first - 1
        marks.add(min(max(0, mark), duration - 1))
    steps = sum(end - start for start, end in gaps_between(pauses, low, last + 1))
    changes = {first - mark for first in time.firsts for mark in marks if 0 < first - mark < steps}
    alike: dict[tuple[int, ...], list[Span]] = defaultdict(list)
    for step, stop in pairwise(sorted({0, steps, *changes})):
        start, length = time.time_of(step), time.elapsed(step, duration)
        if start + length <= high:
            cuts = (time.cut(demand, step, duration) for demand in parts.values())
            alike[length, *cuts].append((start, min(start + stop - step - 1, high - length)))
    return [
        Mode(spans, length, dict(zip(parts, cuts, strict=True)))
        for (length, *cuts), spans in alike.items()
    ]
