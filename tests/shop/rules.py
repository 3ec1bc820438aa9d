"""The flat shop's rules, step by step as `model.py` words them, and a brute force over them.

Nothing here calls presolve, a model or `shop.hours`, so that it can judge them.
"""

from collections import Counter, defaultdict
from itertools import groupby, pairwise, permutations, product

from robustsched.shop.model import ABSENT, Placement, end_of, start_of
from robustsched.shop.objectives import no_moves_yet, values_of, worst_moves


def covers(calendar, time, *, with_end=False):
    """Whether the step lies in a half-open span or, `with_end`, the point in a closed one."""
    extra = int(with_end)
    return any(start <= time < end + extra for start, end in calendar.single) or any(
        time >= start and (time - start) % every < end - start + extra
        for start, end, every in calendar.repeating
    )


def keeps_clear(calendar, start, end):
    if start == end:
        return not (covers(calendar, start - 1) and covers(calendar, start))
    return not any(covers(calendar, step) for step in range(start, end))


def capacity(resource, step):
    sizes = [resource.capacity, *(size for hours, size in resource.shifts if covers(hours, step))]
    lost = sum(amount for start, end, amount in resource.outages if start <= step < end)
    return max(0, sizes[-1] - lost)


def _by_option(values, choice, placement):
    return values[0 if choice is None else placement.options[choice]]


def _closed_hours(shop, recipe, placement, task):
    uses = [recipe.uses[number] for number in recipe.tasks[task].works_in]
    units = [unit for use in uses for unit in use.units[placement.options[use.choice]]]
    return [shop.units[unit].closed for unit in units]


def working_steps(shop, recipe, placement, task):
    """The steps from the task's start to its end in which it is not paused."""
    details = recipe.tasks[task]
    steps = range(placement.times[start_of(task)], placement.times[end_of(task)])
    if not (details.pausable and _by_option(details.durations, details.choice, placement)):
        return list(steps)
    closed = _closed_hours(shop, recipe, placement, task)
    needed = [
        shop.resources[demand.resource]
        for demand in recipe.demands
        if demand.task == task and _by_option(demand.amounts, demand.choice, placement)
    ]
    return [
        step
        for step in steps
        if not any(covers(each, step) for each in closed)
        and all(capacity(each, step) for each in needed)
    ]


def _task_is_valid(shop, job, placement, task):
    recipe, details = job.recipe, job.recipe.tasks[task]
    events = start_of(task), end_of(task)
    for event, windows in zip(events, (details.start_windows, details.end_windows), strict=True):
        time = placement.times[event]
        if not job.earliest[event] <= time <= job.latest[event]:
            return False
        if windows and not covers(windows, time, with_end=True):
            return False
    start, end = (placement.times[event] for event in events)
    duration = _by_option(details.durations, details.choice, placement)
    steps = working_steps(shop, recipe, placement, task)
    if end < start or len(steps) < duration or (len(steps) > duration and not details.may_idle):
        return False
    if details.pausable and duration:
        return steps[0] == start and (details.may_idle or steps[-1] == end - 1)
    return all(
        keeps_clear(each, start, end) for each in _closed_hours(shop, recipe, placement, task)
    )


def job_is_valid(shop, job, placement):
    """The rules that involve no other job."""
    recipe, times, options = job.recipe, placement.times, placement.options
    grown = [placement.has(backup.task) for backup in recipe.backups]
    present = [task.is_present(grown) for task in recipe.tasks]
    if any((time != ABSENT) != present[event // 2] for event, time in enumerate(times)):
        return False
    for choice, option, offered in zip(recipe.choices, options, job.options, strict=True):
        if option not in (offered if present[choice.task] else [ABSENT]):
            return False
    return (
        all(_task_is_valid(shop, job, placement, task) for task, on in enumerate(present) if on)
        and all(
            times[lag.before] + lag.least <= times[lag.after]
            for lag in recipe.lags
            if present[lag.before // 2] and present[lag.after // 2]
        )
        and all(sum(options[x] == each for x, each in rule) <= 1 for rule in recipe.exclusions)
        and all(
            keeps_clear(shop.units[unit].downtime, start, end)
            for unit, (start, end, *_) in _held(0, recipe, placement)
        )
        and _backups_are_valid(shop, job, placement, grown)
    )


def _backups_are_valid(shop, job, placement, grown):
    times, backups = placement.times, job.recipe.backups
    counts = Counter(backup.culture for backup, on in zip(backups, grown, strict=True) if on)
    for backup, on, required in zip(backups, grown, job.grown, strict=True):
        if required not in (None, on):
            return False
        if on and backup.previous is not None and not grown[backup.previous]:
            return False
        for task, duplicate in backup.duplicates if on else ():
            old, new = times[start_of(task)], times[start_of(duplicate)]
            if old != new and old < times[end_of(backup.culture)]:
                return False
    return all(count <= shop.losses for count in counts.values())


def _held(index, recipe, placement):
    for number, use in enumerate(recipe.uses):
        if placement.options[use.choice] != ABSENT:
            end = max(placement.times[event] for event in (use.end, *use.reserved_until))
            followers = tuple((index, two) for one, two in recipe.consecutive if one == number)
            for unit in use.units[placement.options[use.choice]]:
                yield (
                    unit,
                    (placement.times[use.start], end, use.family, (index, number), followers),
                )


def _lane_is_valid(unit, lane):
    """Uses of length 0 at one instant may stand in any order."""
    lane = sorted(lane, key=lambda each: each[:2])
    ties = [permutations(tied) for _, tied in groupby(lane, key=lambda each: each[:2])]
    names = {each[3] for each in lane}
    for groups in product(*ties):
        order = [each for group in groups for each in group]
        after = {one[3]: two[3] for one, two in pairwise(order)}
        if all(
            one[1] + unit.gap(one[2], two[2]) <= two[0] and (one[2], two[2]) not in unit.forbidden
            for one, two in pairwise(order)
        ) and all(after.get(e[3]) == name for e in order for name in e[4] if name in names):
            return True
    return False


def _demand_steps(shop, recipe, placement, demand):
    """Its steps, and the time at which it ends."""
    task = recipe.tasks[demand.task]
    steps = working_steps(shop, recipe, placement, demand.task)
    duration = _by_option(task.durations, task.choice, placement)
    if demand.first is not None:
        steps = steps[: min(demand.first, duration)]
        return steps, steps[-1] + 1 if steps else placement.times[start_of(demand.task)]
    if demand.last is not None:
        steps = steps[(duration if task.pausable else len(steps)) - min(demand.last, duration) :]
    return steps, placement.times[end_of(demand.task)]


def usage(shop, recipe, placement):
    """What a job takes, by resource and step."""
    taken = Counter()
    for demand in recipe.demands:
        if placement.has(demand.task):
            steps, _ = _demand_steps(shop, recipe, placement, demand)
            if demand.beyond is not None:
                _, since = _demand_steps(shop, recipe, placement, recipe.demands[demand.beyond])
                steps = [step for step in steps if step >= since]
            for step in steps:
                taken[demand.resource, step] += _by_option(demand.amounts, demand.choice, placement)
    return taken


def _room(shop, resource, step):
    loads = (each for each in shop.loads if each.resource == resource)
    booked = sum(each.amount for each in loads if each.start <= step < each.end)
    return max(0, capacity(shop.resources[resource], step) - booked)


def jobs_agree(shop, schedule):
    """The rules between jobs. Bookings are judged only on units that some job takes or could."""
    lanes, taken, worst = defaultdict(list), Counter(), no_moves_yet(shop)
    for index, (job, placement) in enumerate(zip(shop.jobs, schedule, strict=True)):
        for unit, held in _held(index, job.recipe, placement):
            lanes[unit].append(held)
    offered = {unit for job in shop.jobs for unit in job.recipe.units}
    for number, each in enumerate(shop.bookings):
        if each.unit in offered:
            followers = tuple(("booked", name) for name in each.followed_by)
            name = "booked", each.name or number
            lanes[each.unit].append((each.start, each.end, each.family, name, followers))
    if not all(_lane_is_valid(shop.units[unit], lane) for unit, lane in lanes.items()):
        return False
    for job, placement in zip(shop.jobs, schedule, strict=True):
        taken.update(usage(shop, job.recipe, placement))
        worst = worst_moves(worst, job.recipe, placement)
    return (
        worst[-1] <= shop.switch_moves
        and all(amount <= _room(shop, *key) for key, amount in taken.items())
        and all(
            schedule[job].times[before] + least <= schedule[next_job].times[after]
            for job, before, next_job, after, least in shop.precedences
            if ABSENT not in (schedule[job].times[before], schedule[next_job].times[after])
        )
    )


def is_valid(shop, schedule):
    pairs = zip(shop.jobs, schedule, strict=True)
    return all(job_is_valid(shop, *pair) for pair in pairs) and jobs_agree(shop, schedule)


def placements(shop, job):
    """Every placement that is valid on its own. The job's latest times must be small."""
    recipe = job.recipe
    for grown in product(*((False, True) if each is None else (each,) for each in job.grown)):
        present = [t.is_present(grown) for t in recipe.tasks]
        choices = zip(recipe.choices, job.options, strict=True)
        for options in product(*(each if present[c.task] else [ABSENT] for c, each in choices)):
            partial = [()]
            for task, there in enumerate(present):
                spans = _spans(shop, job, options, task) if there else [(ABSENT, ABSENT)]
                longer = (times + span for times in partial for span in spans)
                partial = [times for times in longer if _keeps_lags(recipe, times)]
            found = (Placement(times, options) for times in partial)
            yield from (each for each in found if job_is_valid(shop, job, each))


def _spans(shop, job, options, task):
    return [
        (start, end)
        for start in range(job.earliest[start_of(task)], job.latest[start_of(task)] + 1)
        for end in range(start, job.latest[end_of(task)] + 1)
        if _task_is_valid(shop, job, Placement((start, end) * (task + 1), options), task)
    ]


def _keeps_lags(recipe, times):
    return all(
        times[lag.before] + lag.least <= times[lag.after]
        for lag in recipe.lags
        if max(lag.before, lag.after) < len(times)
        and ABSENT not in (times[lag.before], times[lag.after])
    )


def least_cost(shop, goal, most=20_000):
    """By brute force: None if there is no schedule, and `...` if there are over `most` to try."""
    candidates, count = [], 1
    for job in shop.jobs:
        candidates.append(list(placements(shop, job)))
        count *= len(candidates[-1])
    if count > most:
        return ...
    valued = ((values_of(goal, shop, each), each) for each in product(*candidates))
    costed = sorted((goal.cost(values), each) for values, each in valued if goal.allows(values))
    return next((cost for cost, each in costed if jobs_agree(shop, each)), None)
