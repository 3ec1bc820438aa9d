"""Copies of a job with less freedom."""

from collections.abc import Callable, Iterable, Mapping

from attrs import evolve

from robustsched.shop.model import ABSENT, Event, Job, Placement, Shop, start_of, task_of
from robustsched.shop.objectives import Goal, Measure


def narrowed_to(
    job: Job,
    *,
    earliest: Iterable[tuple[Event, int]] = (),
    latest: Iterable[tuple[Event, int]] = (),
    options: Iterable[tuple[int, int]] = (),
) -> Job:
    """`options` are pairs of a choice and the one option that it keeps."""
    low, high, open_options = list(job.earliest), list(job.latest), list(job.options)
    for event, time in earliest:
        low[event] = max(low[event], time)
    for event, time in latest:
        high[event] = min(high[event], time)
    for choice, option in options:
        open_options[choice] = (option,) if option in open_options[choice] else ()
    return evolve(job, earliest=tuple(low), latest=tuple(high), options=tuple(open_options))


def within(job: Job, low: int, high: int) -> Job:
    events = range(len(job.earliest))
    return narrowed_to(job, earliest=((e, low) for e in events), latest=((e, high) for e in events))


def part_of(shop: Shop, jobs: Mapping[int, Job], placed: Callable[[int], Placement | None]) -> Shop:
    """Only these jobs, with no stocks. A precedence with a job placed elsewhere becomes a bound."""
    position = {index: number for number, index in enumerate(jobs)}
    narrowed, within_part = dict(jobs), []
    for each in shop.precedences:
        job, before, next_job, after, least = each
        if job in jobs and next_job in jobs:
            within_part.append(each._replace(job=position[job], next_job=position[next_job]))
        elif job in jobs and (other := placed(next_job)) and other.has(task_of(after)):
            narrowed[job] = narrowed_to(
                narrowed[job], latest=[(before, other.times[after] - least)]
            )
        elif next_job in jobs and (other := placed(job)) and other.has(task_of(before)):
            soonest = [(after, other.times[before] + least)]
            narrowed[next_job] = narrowed_to(narrowed[next_job], earliest=soonest)
    return evolve(shop, jobs=tuple(narrowed.values()), precedences=tuple(within_part), stocks=())


def without_backups(job: Job) -> Job:
    return evolve(job, grown=tuple(bool(grown) for grown in job.grown)) if job.grown else job


def with_required_backups(job: Job, goal: Goal) -> Job:
    """Where a culture's backups come in one order, the first `min_backups` must be grown."""
    least = goal.limits.get(Measure.MIN_BACKUPS, 0)
    if least <= 0:
        return job
    backups = job.recipe.backups
    grown = list(job.grown)
    for culture in job.recipe.cultures:
        own = [index for index, each in enumerate(backups) if each.culture == culture]
        in_one_order = all(backups[index].previous is not None for index in own[1:])
        for index in own[:least] if in_one_order else []:
            if grown[index] is None:
                grown[index] = True
    return evolve(job, grown=tuple(grown))


def as_planned(job: Job) -> Job:
    """With no move at all."""
    starts = [(start_of(each.task), each.start) for each in job.planned]
    options = [pair for each in job.planned for pair in each.options]
    return narrowed_to(job, earliest=starts, latest=starts, options=options)


def fixed_at(job: Job, placement: Placement) -> Job:
    """The options of its upkeep stay open, since they follow from what comes before it."""
    times = [pair for pair in enumerate(placement.times) if pair[1] != ABSENT]
    upkeep = {each.choice for each in job.recipe.preparations}
    options = [
        (at, x) for at, x in enumerate(placement.options) if x != ABSENT and at not in upkeep
    ]
    grown = tuple(placement.has(backup.task) for backup in job.recipe.backups)
    return evolve(narrowed_to(job, earliest=times, latest=times, options=options), grown=grown)


def drop_backups(job: Job, placement: Placement) -> Placement:
    """What takes a dropped backup's place lies in the past, so its domain is its one value."""
    tasks = job.recipe.tasks
    if not any(placement.has(backup.task) for backup in job.recipe.backups):
        return placement

    def kept(task: int, now: int, past: int) -> int:
        if (condition := tasks[task].condition) is None:
            return now
        return ABSENT if condition.grown else past

    return Placement(
        tuple(kept(task_of(e), time, job.earliest[e]) for e, time in enumerate(placement.times)),
        tuple(
            kept(choice.task, option, 0)
            for choice, option in zip(job.recipe.choices, placement.options, strict=True)
        ),
    )


def lies_within(job: Job, placement: Placement) -> bool:
    times = zip(job.earliest, placement.times, job.latest, strict=True)
    options = zip(placement.options, job.options, strict=True)
    backups = zip(job.recipe.backups, job.grown, strict=True)
    return (
        all(at == ABSENT or low <= at <= high for low, at, high in times)
        and all(option == ABSENT or option in offered for option, offered in options)
        and all(grown in (None, placement.has(backup.task)) for backup, grown in backups)
    )


def span_of(placement: Placement) -> tuple[int, int]:
    return min(time for time in placement.times if time != ABSENT), max(placement.times)


def is_fixed_task(job: Job, task: int) -> bool:
    return job.earliest[start_of(task)] == job.latest[start_of(task)]


def has_begun(job: Job) -> bool:
    return any(
        not task.optional and job.earliest[start_of(index)] == job.latest[start_of(index)]
        for index, task in enumerate(job.recipe.tasks)
    )


def is_new(job: Job) -> bool:
    """Whether it has a task that is neither past nor planned. One that idles only spans others."""
    planned = {each.task for each in job.planned}
    return any(
        job.earliest[start_of(index)] < job.latest[start_of(index)]
        for index, task in enumerate(job.recipe.tasks)
        if not (task.optional or task.may_idle or index in planned)
    )


def is_fixed(job: Job) -> bool:
    """Whether it lies wholly in the past of a repair."""
    tasks = job.recipe.tasks
    return all(
        job.earliest[start_of(index)] == job.latest[start_of(index)] and not task.may_idle
        for index, task in enumerate(tasks)
    ) and all(len(options) <= 1 for options in job.options)
