"""Narrows a shop's domains for a goal, once, for both back ends. No optimal schedule is lost."""

from attrs import evolve

from robustsched.core.paths import NO_LIMIT
from robustsched.shop.domains import as_planned, narrowed_to, with_required_backups, without_backups
from robustsched.shop.model import Due, Job, Shop, task_of
from robustsched.shop.objectives import BACKUP_MEASURES, Goal, Measure
from robustsched.shop.presolve.horizon import horizon
from robustsched.shop.propagation import propagate
from robustsched.solving.watch import Watch, unwatched


def tighten(shop: Shop, goal: Goal, watch: Watch = unwatched) -> Shop | None:
    """The shop with finite, consistent bounds on every event; None if it is infeasible."""
    goal = with_implied_limits(shop, goal)
    limits = goal.limits
    last = horizon(shop)
    limit = min(last, limits.get(Measure.MAKESPAN, NO_LIMIT))
    jobs = []
    for job in shop.jobs:
        if limits.get(Measure.MOVES) == 0:
            job = as_planned(job)
        if limits.get(Measure.FLAGGED) == 0 and job.targets:
            job = narrowed_to(job, latest=job.targets)
        if job.due and job.due.weight > limits.get(Measure.LATE_ORDERS, NO_LIMIT):
            job = narrowed_to(job, latest=[(job.due.harvest, job.due.time)])
        narrowed = propagate(with_required_backups(job, goal), last if job.aside else limit, watch)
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
    # A switch may be what a refresh is needed for.
    asked = asked or (shop.has_upkeep and shop.switch_moves > 0)
    # What a backup draws may be what makes room in a store.
    asked = asked or any(
        shop.stocks[flow.stock].capacity is not None and recipe.tasks[task_of(flow.event)].optional
        for recipe in {job.recipe for job in shop.jobs if shop.stocks}
        for flow in recipe.flows
    )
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
    if job.aside:
        return job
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


def required_of(goal: Goal, part: Shop) -> dict[Measure, int]:
    """The limit that each job can be held to on its own: the backups that every culture needs."""
    least = goal.limits.get(Measure.MIN_BACKUPS)
    cultures = any(job.recipe.cultures for job in part.jobs)
    return {Measure.MIN_BACKUPS: least} if least and cultures else {}
