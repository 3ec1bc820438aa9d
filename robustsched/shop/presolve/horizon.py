"""How far in time a model must reach so that it loses no optimal schedule."""

from math import lcm

from attrs import evolve

from robustsched.core.paths import NO_LIMIT
from robustsched.shop.calendar import Calendar, gaps_between
from robustsched.shop.hours import stops_of
from robustsched.shop.model import Recipe, Shop, end_of, task_of

# The most periods of a calendar that are ever spelled out.
_MOST_REPEATS = 5000


def horizon(shop: Shop) -> int:
    """A time by which some optimal schedule ends, whatever the goal."""
    last = last_time(shop)
    return last if last < NO_LIMIT else busy_until(shop)


def last_time(shop: Shop) -> int:
    return max((max(job.latest, default=0) for job in shop.jobs), default=0)


def busy_until(shop: Shop) -> int:
    """A horizon that owes nothing to the jobs' latest times.

    Once the calendars only repeat, a stretch in which nothing runs can be cut by whole periods
    down to the longest gap that a rule demands. That keeps every unit's order of uses, every
    backup and every task that has not moved, so no measure gets worse, nor any weighted sum.
    """
    regular_from, idle = calendar_limits(shop)
    allowances = {
        recipe: allowance(recipe, idle, _time_paused(shop, recipe))
        for recipe in {job.recipe for job in shop.jobs}
    }
    fixed = [regular_from, *(booking.end for booking in shop.bookings)]
    for job in shop.jobs:
        fixed += [max(job.earliest, default=0), *(each.start for each in job.planned)]
    lags = sum(max(0, each.least) for each in shop.precedences)
    return max(fixed) + lags + sum(allowances[job.recipe] for job in shop.jobs)


def calendars_of(shop: Shop) -> list[Calendar]:
    """Those that some job can meet."""
    recipes = {job.recipe for job in shop.jobs}
    timed = {index for index, unit in enumerate(shop.units) if unit.downtime or unit.closed}
    calendars = [calendar for recipe in recipes for _, calendar in recipe.windows]
    for unit in {unit for recipe in recipes for unit in recipe.units & timed}:
        calendars += [shop.units[unit].downtime, shop.units[unit].closed]
    for resource in {demand.resource for recipe in recipes for demand in recipe.demands}:
        calendars += [hours for hours, _ in shop.resources[resource].shifts]
    return calendars


def calendar_limits(shop: Shop) -> tuple[int, int]:
    """When the calendars turn regular, and the longest wait that they and a changeover force."""
    calendars = calendars_of(shop)
    changeover = max((unit.longest_changeover for unit in shop.units), default=0)
    irregular = [calendar.regular_from for calendar in calendars]
    irregular += [end for resource in shop.resources for _, end, _ in resource.outages]
    irregular += [load.end for load in shop.loads]
    irregular += [each.latest for stock in shop.stocks for each in stock.movements]
    # A lot may have to wait until another has expired.
    stores = [stock for stock in shop.stocks if stock.capacity is not None]
    irregular += [x.gone for stock in stores for x in stock.movements if x.gone < NO_LIMIT]
    wait = max([changeover, *(x.shelf_life for x in stores if x.shelf_life < NO_LIMIT)])
    return max(irregular, default=0), wait + lcm(*(each.period for each in calendars))


def searchable_until(shop: Shop) -> int:
    """Periods with no common factor put the `horizon` beyond what a model can spell out."""
    periods = [every for calendar in calendars_of(shop) for _, _, every in calendar.repeating]
    if not periods:
        return NO_LIMIT
    return max(max(job.earliest, default=0) for job in shop.jobs) + _MOST_REPEATS * min(periods)


def task_allowances(recipe: Recipe, idle: int) -> list[int]:
    """The most time that each task takes, with the lags from it, if they run one by one."""
    times = []
    for task, numbers in zip(recipe.tasks, recipe.demands_of, strict=True):
        times.append(max(task.durations) + idle)
        if task.may_idle:
            # Its end may have to wait for a window, or for the resources of its last part.
            last = max((recipe.demands[number].last or 0 for number in numbers), default=0)
            times[-1] += idle + last
    for lag in recipe.lags:
        times[task_of(lag.before)] += max(0, lag.least)
    return times


def allowance(recipe: Recipe, idle: int, paused: int = 0) -> int:
    """How much time a job can add to a schedule that has no needless idle stretch."""
    one_by_one = paused + sum(task_allowances(recipe, idle))
    # Greatest lags may keep the whole job within a shorter span.
    if recipe.backups or not recipe.tasks or min(recipe.distances_from(0)) == -NO_LIMIT:
        return one_by_one
    back = min(recipe.distances_to(0)[end_of(task)] for task in range(len(recipe.tasks)))
    return min(one_by_one, idle - min(recipe.distances_from(0)) - back)


def _time_paused(shop: Shop, recipe: Recipe) -> int:
    """The most that a job's tasks can pause in all, once the calendars only repeat."""
    total = 0
    for task, numbers in zip(recipe.tasks, recipe.demands_of, strict=True):
        if not task.pausable:
            continue
        uses = (recipe.uses[use] for use in task.works_in)
        closed = {shop.units[unit].closed for use in uses for units in use.units for unit in units}
        resources = [shop.resources[recipe.demands[number].resource] for number in numbers]
        calendars = [*closed, *(hours for each in resources for hours, _ in each.shifts)]
        periods = [every for calendar in calendars for _, _, every in calendar.repeating]
        if not periods:
            continue
        period, working = lcm(*periods), 1
        if period <= _MOST_REPEATS * min(periods):
            low = max(calendar.regular_from for calendar in calendars)
            regular = (evolve(each, outages=()) for each in resources)
            left = gaps_between(stops_of(closed, regular, low, low + period), low, low + period)
            # Where all the options together leave nothing, the one that is taken leaves a step.
            working = max(1, sum(end - start for start, end in left))
        total += -(-max(task.durations) // working) * (period - working)
    return total
