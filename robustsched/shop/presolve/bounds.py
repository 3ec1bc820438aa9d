"""Narrows a shop's domains for a goal, once, for both back ends. No optimal schedule is lost."""

from math import lcm

from attrs import evolve

from robustsched.shop.calendar import Calendar
from robustsched.shop.domains import as_planned, narrowed_to, with_required_backups, without_backups
from robustsched.shop.model import NO_LIMIT, Due, Job, Recipe, Shop, end_of, start_of, task_of
from robustsched.shop.objectives import BACKUP_MEASURES, Goal, Measure

_MOST_REPEATS = 5000


def tighten(shop: Shop, goal: Goal) -> Shop | None:
    """The shop with finite, consistent bounds on every event; None if it is infeasible."""
    goal = with_implied_limits(shop, goal)
    limit = min(horizon(shop), goal.limits.get(Measure.MAKESPAN, NO_LIMIT))
    jobs = []
    for job in shop.jobs:
        if goal.limits.get(Measure.MOVES) == 0:
            job = as_planned(job)
        if goal.limits.get(Measure.FLAGGED) == 0:
            job = narrowed_to(job, latest=job.targets)
        if job.due and job.due.weight > goal.limits.get(Measure.LATE_ORDERS, NO_LIMIT):
            job = narrowed_to(job, latest=[(job.due.harvest, job.due.time)])
        narrowed = propagate(with_required_backups(job, goal), limit)
        if narrowed is None:
            return None
        jobs.append(narrowed)
    if Measure.LATENESS in goal.limits:
        spare = goal.limits[Measure.LATENESS] - sum(map(least_lateness, jobs))
        if spare < 0:
            return None
        for index, job in enumerate(jobs):
            narrowed = _within_lateness(job, spare, limit)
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


def horizon(shop: Shop) -> int:
    """A time by which some optimal schedule ends, whatever the goal.

    Once the calendars only repeat, a stretch in which nothing runs can be cut by whole periods
    down to the longest gap that a rule demands, and no measure gets worse.
    """
    if all(max(job.latest) < NO_LIMIT for job in shop.jobs):
        return max((max(job.latest) for job in shop.jobs), default=0)
    regular_from, idle = calendar_limits(shop)
    allowances = {recipe: allowance(recipe, idle) for recipe in {job.recipe for job in shop.jobs}}
    fixed = [regular_from, *(booking.end for booking in shop.bookings)]
    for job in shop.jobs:
        fixed += [*job.earliest, *(each.start for each in job.planned)]
    lags = sum(max(0, each.least) for each in shop.precedences)
    return max(fixed) + lags + sum(allowances[job.recipe] for job in shop.jobs)


def _calendars(shop: Shop) -> list[Calendar]:
    """Those that some job can meet."""
    recipes = {job.recipe for job in shop.jobs}
    used = {unit for each in recipes for use in each.uses for units in use.units for unit in units}
    windows = [calendar for recipe in recipes for _, calendar in recipe.windows]
    return windows + [shop.units[unit].downtime for unit in used]


def calendar_limits(shop: Shop) -> tuple[int, int]:
    """When the calendars turn regular, and the longest wait that they and a changeover force."""
    calendars = _calendars(shop)
    changeover = max((max(unit.changeovers.values(), default=0) for unit in shop.units), default=0)
    return (
        max((calendar.regular_from for calendar in calendars), default=0),
        changeover + lcm(*(calendar.period for calendar in calendars)),
    )


def searchable_until(shop: Shop) -> int:
    """Periods with no common factor put the `horizon` beyond what a model can spell out."""
    periods = [every for calendar in _calendars(shop) for _, _, every in calendar.repeating]
    last = max((max(job.earliest) for job in shop.jobs), default=0)
    return last + _MOST_REPEATS * min(periods) if periods else NO_LIMIT


def allowance(recipe: Recipe, idle: int) -> int:
    """How much time a job can add to a schedule that has no needless idle stretch."""
    one_by_one = sum(max(task.durations) + idle for task in recipe.tasks)
    one_by_one += sum(max(0, lag.least) for lag in recipe.lags)
    reach = recipe.distances_from(0)
    if recipe.backups or min(reach) == -NO_LIMIT:
        return one_by_one
    back = min(recipe.distances_from(end_of(task))[0] for task in range(len(recipe.tasks)))
    return min(one_by_one, idle - min(reach) - back)


def _within_lateness(job: Job, spare: int, limit: int) -> Job | None:
    due = job.due
    if due is None or due.weight == 0:
        return job
    deadline = max(due.time, job.earliest[due.harvest]) + spare // due.weight
    if deadline >= job.latest[due.harvest]:
        return job
    return propagate(narrowed_to(job, latest=[(due.harvest, deadline)]), limit)


def propagate(job: Job, limit: int = NO_LIMIT) -> Job | None:
    """Follows the lags and windows. Drops backups that cannot fit; None if the job cannot."""
    while True:
        narrowed, impossible = _propagate_once(job, limit)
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


def _propagate_once(job: Job, limit: int) -> tuple[Job, int | None]:
    """The narrowed job, or a task that cannot be present."""
    recipe = job.recipe
    presence = [job.presence(task) for task in range(len(recipe.tasks))]
    for choice, options in zip(recipe.choices, job.options, strict=True):
        if not options and presence[choice.task] is not False:
            return job, choice.task
    events = [event for event in range(len(job.earliest)) if presence[task_of(event)] is not False]
    earliest = list(job.earliest)
    latest = [min(time, limit) for time in job.latest]
    forward, backward = [], []
    for arc in recipe.arcs:
        before, after = presence[task_of(arc.before)], presence[task_of(arc.after)]
        if before is not False and after is not False:
            # An optional task narrows only what is present with it.
            if before or recipe.implies(arc.after, arc.before):
                forward.append(arc)
            if after or recipe.implies(arc.before, arc.after):
                backward.append(arc)
    backward.reverse()
    windows = [each for each in recipe.windows if presence[task_of(each[0])] is not False]
    # Lags that contradict each other never settle; what is narrowed by then still holds.
    for _ in range(4 * len(earliest) + 8):
        known = (*earliest, *latest)
        for first, second, least in forward:
            earliest[second] = max(earliest[second], earliest[first] + least)
        for first, second, least in backward:
            if latest[second] < NO_LIMIT:
                latest[first] = min(latest[first], latest[second] - least)
        for event, calendar in windows:
            opens, closes = calendar.first_from(earliest[event]), calendar.last_until(latest[event])
            if opens is None or closes is None:
                return job, task_of(event)
            earliest[event] = opens
            if latest[event] < NO_LIMIT or not calendar.repeating:
                latest[event] = closes
        empty = [task_of(event) for event in events if earliest[event] > latest[event]]
        if empty:
            return job, min(empty, key=lambda task: not presence[task])
        if known == (*earliest, *latest):
            break
    for task, present in enumerate(presence):
        if present is False:
            for event in (start_of(task), end_of(task)):
                earliest[event] = latest[event] = 0
    return evolve(job, earliest=tuple(earliest), latest=tuple(latest)), None
