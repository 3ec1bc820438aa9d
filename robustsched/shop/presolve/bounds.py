"""Narrows a shop's domains for a goal, once, for both back ends. No optimal schedule is lost."""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

from attrs import evolve

from robustsched.core.paths import earliest_times
from robustsched.shop.calendar import Calendar
from robustsched.shop.domains import as_planned, narrowed_to, with_required_backups, without_backups
from robustsched.shop.model import NO_LIMIT, Arc, Due, Event, Job, Recipe, Shop, task_of
from robustsched.shop.objectives import BACKUP_MEASURES, Goal, Measure
from robustsched.shop.presolve.clock import Watch, unwatched
from robustsched.shop.presolve.horizon import horizon


def tighten(shop: Shop, goal: Goal, watch: Watch = unwatched) -> Shop | None:
    """The shop with finite, consistent bounds on every event; None if it is infeasible."""
    goal = with_implied_limits(shop, goal)
    limits = goal.limits
    limit = min(horizon(shop), limits.get(Measure.MAKESPAN, NO_LIMIT))
    jobs = []
    for job in shop.jobs:
        if limits.get(Measure.MOVES) == 0:
            job = as_planned(job)
        if limits.get(Measure.FLAGGED) == 0 and job.targets:
            job = narrowed_to(job, latest=job.targets)
        if job.due and job.due.weight > limits.get(Measure.LATE_ORDERS, NO_LIMIT):
            job = narrowed_to(job, latest=[(job.due.harvest, job.due.time)])
        narrowed = propagate(with_required_backups(job, goal), limit, watch)
        if narrowed is None:
            return None
        jobs.append(narrowed)
    if Measure.LATENESS in limits:
        spare = limits[Measure.LATENESS] - sum(map(least_lateness, jobs))
        if spare < 0:
            return None
        for index, job in enumerate(jobs):
            narrowed = _within_lateness(job, spare, limit, watch)
            if narrowed is None:
                return None
            jobs[index] = narrowed
    return evolve(shop, jobs=tuple(jobs))


def with_implied_limits(shop: Shop, goal: Goal) -> Goal:
    """No measure costs more than the ceiling leaves when all the others are at their best."""
    if goal.ceiling is None:
        return goal
    most_backups = sum(len(job.recipe.backups) + len(job.recipe.cultures) for job in shop.jobs)
    spare = goal.ceiling + most_backups * sum(goal.weights.get(m, 0) for m in BACKUP_MEASURES)
    for measure, weight in goal.weights.items():
        if weight > 0 and not measure.maximised:
            goal = goal.limited(measure, spare // weight)
    return goal


def backups_matter(shop: Shop, goal: Goal) -> bool:
    """Otherwise the goal is reached best by growing none."""
    asked = any(goal.weights.get(each) or goal.limits.get(each) for each in BACKUP_MEASURES)
    if goal.weights.get(Measure.RISK) or Measure.RISK in goal.limits:
        asked = asked or any(any(job.risks) for job in shop.jobs)
    # On a sequenced unit a backup between two uses may shorten their changeover.
    return asked or any(
        shop.units[unit].sequenced
        for recipe in {job.recipe for job in shop.jobs}
        for use in recipe.uses
        if recipe.is_optional(use)
        for units in use.units
        for unit in units
    )


def with_deadline_as_due_date(job: Job) -> Job:
    """A relaxation: no latest times, and lateness counts from the one that its harvest had."""
    narrowed = propagate(without_backups(job)) or job
    limited = [event for event, time in enumerate(job.latest) if time < NO_LIMIT]
    event = (
        job.due.harvest if job.due else max(limited, key=narrowed.earliest.__getitem__, default=0)
    )
    deadline = narrowed.latest[event]
    due = Due(event, deadline) if deadline < NO_LIMIT else Due(event, 0, weight=0)
    return evolve(job, latest=(NO_LIMIT,) * len(job.latest), due=due)


def least_lateness(job: Job) -> int:
    return job.due.weight * max(0, job.earliest[job.due.harvest] - job.due.time) if job.due else 0


def _within_lateness(job: Job, spare: int, limit: int, watch: Watch) -> Job | None:
    due = job.due
    if due is None or due.weight == 0:
        return job
    deadline = max(due.time, job.earliest[due.harvest]) + spare // due.weight
    if deadline >= job.latest[due.harvest]:
        return job
    return propagate(narrowed_to(job, latest=[(due.harvest, deadline)]), limit, watch)


def propagate(job: Job, limit: int = NO_LIMIT, watch: Watch = unwatched) -> Job | None:
    """Follows the lags and windows. Drops backups that cannot fit; None if the job cannot."""
    while True:
        narrowed, impossible = _propagate_once(job, limit, watch)
        if impossible is None:
            return narrowed
        task = job.recipe.tasks[impossible]
        if task.backup is None or job.presence(impossible):
            return None
        grown = list(job.grown)
        grown[task.backup] = not task.if_grown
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
    # The arcs that raise earliest times, and those that lower latest times, in a good order.
    forward: list[Arc]
    backward: list[Arc]
    windows: list[tuple[Event, Calendar]]
    # A task that is always there, on a cycle of lags that contradict each other.
    impossible: int | None


@lru_cache(maxsize=512)
def _network(recipe: Recipe, grown: tuple[bool | None, ...]) -> _Network:
    blank = Job(recipe, (), (), (), grown)
    presence = [blank.presence(task) for task in range(len(recipe.tasks))]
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
    return _Network(
        presence,
        [event for event in events if presence[task_of(event)] is not False],
        [event for event in events if presence[task_of(event)] is False],
        forward,
        backward,
        [each for each in recipe.windows if presence[task_of(each[0])] is not False],
        task_of(certain[cycle[0]].before) if cycle else None,
    )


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
    presence, events, absent, forward, backward, windows, impossible = _network(
        job.recipe, job.grown
    )
    if impossible is not None:
        return job, impossible
    if not all(job.options):
        for choice, options in zip(job.recipe.choices, job.options, strict=True):
            if not options and presence[choice.task] is not False:
                return job, choice.task
    earliest = list(job.earliest)
    latest = [time if time < limit else limit for time in job.latest]
    # Lags and windows that contradict each other never settle; what is narrowed still holds.
    for _ in range(4 * len(earliest) + 8):
        watch()
        known = earliest + latest
        for first, second, least in forward:
            if earliest[first] + least > earliest[second]:
                earliest[second] = earliest[first] + least
        for first, second, least in backward:
            if latest[second] - least < latest[first] and latest[second] < NO_LIMIT:
                latest[first] = latest[second] - least
        for event, calendar in windows:
            opens, closes = calendar.first_from(earliest[event]), calendar.last_until(latest[event])
            if opens is None or closes is None:
                return job, task_of(event)
            earliest[event] = opens
            if latest[event] < NO_LIMIT or not calendar.repeating:
                latest[event] = closes
        if empty := [task_of(event) for event in events if earliest[event] > latest[event]]:
            return job, min(empty, key=lambda task: not presence[task])
        if known == earliest + latest:
            break
    for event in absent:
        earliest[event] = latest[event] = 0
    bounds = tuple(earliest), tuple(latest)
    if bounds == (job.earliest, job.latest):
        return job, None
    return evolve(job, earliest=bounds[0], latest=bounds[1]), None
