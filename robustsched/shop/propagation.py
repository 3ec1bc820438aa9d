"""Narrows the times of a job by its lags and windows."""

from collections import defaultdict
from functools import lru_cache, partial
from itertools import chain
from typing import NamedTuple

from attrs import evolve

from robustsched.core.paths import NO_LIMIT, Gate, earliest_times, sweeps
from robustsched.shop.calendar import Calendar
from robustsched.shop.model import Arc, Event, Job, Recipe, end_of, start_of, task_of
from robustsched.solving.watch import Watch, unwatched


def propagate(job: Job, limit: int = NO_LIMIT, watch: Watch = unwatched) -> Job | None:
    """Follows the lags and windows. Drops backups that cannot fit; None if the job cannot."""
    while True:
        narrowed, impossible = _propagate_once(job, limit, watch)
        if impossible is None:
            return narrowed
        task = job.recipe.tasks[impossible]
        if task.condition is None or job.presence(impossible):
            return None
        grown = list(job.grown)
        grown[task.condition.backup] = not task.condition.grown
        for index, backup in enumerate(job.recipe.backups):
            if backup.previous is not None and grown[backup.previous] is False:
                if grown[index]:
                    return None
                grown[index] = False
        job = evolve(job, grown=tuple(grown))


class _Network(NamedTuple):
    """What propagation follows in a recipe, once it is known which backups are open."""

    presence: list[bool | None]
    events: list[Event]
    absent: list[Event]
    # What raises earliest times, in a good order, and what raises the negatives of latest times.
    forward: tuple[list[Arc], list[Gate]]
    backward: tuple[list[Arc], list[Gate]]
    # A task that is always there, on a cycle of lags that contradict each other.
    impossible: int | None


@lru_cache(maxsize=512)
def _network(recipe: Recipe, grown: tuple[bool | None, ...]) -> _Network:
    # Upkeep has no lags, and may stay away if it does not fit.
    presence = [not task.on_demand and task.is_present(grown) for task in recipe.tasks]
    forward, backward, certain = [], [], []
    for arc in in_sweep_order(recipe):
        before, after = presence[task_of(arc.before)], presence[task_of(arc.after)]
        if before is not False and after is not False:
            # An optional task narrows only what is present with it.
            if before or recipe.implies(arc.after, arc.before):
                forward.append(arc)
            if after or recipe.implies(arc.before, arc.after):
                backward.append(arc)
            if before and after:
                certain.append(arc)
    # Least lags point along the order, and greatest lags against it.
    backward = [a for a in backward[::-1] if a.least >= 0] + [a for a in backward if a.least < 0]
    forward = [a for a in forward if a.least >= 0] + [a for a in forward[::-1] if a.least < 0]
    events = range(2 * len(presence))
    _, cycle = earliest_times(len(events), certain)
    windows = [each for each in recipe.windows if presence[task_of(each[0])] is not False]
    return _Network(
        presence,
        [event for event in events if presence[task_of(event)] is not False],
        [event for event in events if recipe.tasks[task_of(event)].is_present(grown) is False],
        (forward, [(event, calendar.first_from) for event, calendar in windows]),
        (
            [Arc(after, before, least) for before, after, least in backward],
            [(event, partial(_mirrored, calendar)) for event, calendar in windows],
        ),
        task_of(certain[cycle[0]].before) if cycle else None,
    )


def _mirrored(windows: Calendar, time: int) -> int | None:
    """`first_from`, where time runs backwards."""
    if time <= -NO_LIMIT and windows.repeating:
        return time
    last = windows.last_until(-time)
    return None if last is None else -last


def in_sweep_order(recipe: Recipe) -> list[Arc]:
    """The arcs by a depth-first order of their sources, so that one sweep settles a long chain."""
    later: dict[Event, list[Event]] = defaultdict(list)
    for before, after, least in recipe.arcs:
        if least >= 0:
            later[before].append(after)
    finished: dict[Event, int] = {}
    seen: set[Event] = set()
    path = list(range(2 * len(recipe.tasks)))
    while path:
        seen.add(event := path[-1])
        if not later[event]:
            finished.setdefault(path.pop(), len(finished))
        elif (after := later[event].pop()) not in seen:
            path.append(after)
    return sorted(recipe.arcs, key=lambda arc: -finished[arc.before])


def _propagate_once(job: Job, limit: int, watch: Watch) -> tuple[Job, int | None]:
    """The narrowed job, or a task that cannot be present."""
    presence, events, absent, forward, backward, impossible = _network(job.recipe, job.grown)
    if impossible is not None:
        return job, impossible
    if not all(job.options):
        for choice, options in zip(job.recipe.choices, job.options, strict=True):
            if not options and presence[choice.task] is not False:
                return job, choice.task
    earliest = list(job.earliest)
    negated = [-time if time < limit else -limit for time in job.latest]
    for _ in chain([None], sweeps(earliest, *forward), sweeps(negated, *backward)):
        watch()
        if empty := [task_of(event) for event in events if earliest[event] > -negated[event]]:
            return job, min(empty, key=lambda task: not presence[task])
    latest = [-time for time in negated]
    for event in absent:
        earliest[event] = latest[event] = 0
    for each in job.recipe.preparations:
        start, end = start_of(each.task), end_of(each.task)
        latest[start] = latest[end] = max(earliest[end], latest[job.recipe.uses[each.use].start])
    bounds = tuple(earliest), tuple(latest)
    if bounds == (job.earliest, job.latest):
        return job, None
    return evolve(job, earliest=bounds[0], latest=bounds[1]), None
