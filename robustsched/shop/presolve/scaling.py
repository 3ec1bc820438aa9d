"""How large a model's numbers get, and an exact way to make them smaller."""

from collections.abc import Callable, Mapping
from math import gcd

from attrs import evolve, frozen

from robustsched.shop.calendar import Calendar
from robustsched.shop.model import ABSENT, Due, Job, Placement, Recipe, Schedule, Shop
from robustsched.shop.objectives import Goal, Measure

_TIMED = (Measure.LATENESS, Measure.MAKESPAN, Measure.FINISH, Measure.CHANGEOVER_TIME)


def magnitude(shop: Shop, goal: Goal) -> int:
    """No variable, sum or objective of either model is larger. The bounds must be tightened."""
    last = max((max(job.latest, default=0) for job in shop.jobs), default=0)
    last = max([last, *(booking.end for booking in shop.bookings)])
    recipes = {job.recipe for job in shop.jobs}
    lags = [abs(arc.least) for recipe in recipes for arc in recipe.arcs]
    lags += [abs(each.least) for each in shop.precedences]
    lags += [unit.longest_changeover for unit in shop.units]
    amounts = sum(max(each.amounts) for job in shop.jobs for each in job.recipe.demands)
    movements = [each for stock in shop.stocks for each in stock.movements]
    last = max([last, *(each.latest for each in movements)])
    flows = (each for job in shop.jobs if shop.stocks for each in job.recipe.flows)
    moved = sum(abs(each.amount) for each in movements) + sum(abs(each.amount) for each in flows)
    most = {measure: _most(shop, measure, last) for measure in goal.measures}
    return max(
        2 * last + max(lags, default=0),
        2 * moved + max((stock.capacity or 0 for stock in shop.stocks), default=0),
        amounts + max((resource.peak for resource in shop.resources), default=0),
        sum(weight * max(1, most[measure]) for measure, weight in goal.weights.items()),
        abs(goal.ceiling or 0),
        *most.values(),
        *map(abs, goal.limits.values()),
    )


def _most(shop: Shop, measure: Measure, last: int) -> int:
    """The greatest sum of the measure's terms, whatever their signs."""
    jobs = shop.jobs
    match measure:
        case Measure.LATENESS:
            # A job that is late in any case costs its weight times its harvest, less a constant.
            return sum(
                due.weight * (job.latest[due.harvest] - due.time + 2 * _constant(job, due))
                for job in jobs
                if (due := job.due) and job.latest[due.harvest] > due.time
            )
        case Measure.LATE_ORDERS:
            return sum(job.due.weight for job in jobs if job.due)
        case Measure.RISK:
            return sum(sum(job.risks) for job in jobs)
        case Measure.MAKESPAN:
            return last
        case Measure.FINISH:
            return last * len(jobs)
        case Measure.WAITING:
            return 2 * last * sum(len(job.recipe.uses) for job in jobs)
        case Measure.CHANGEOVER_TIME:
            # Every succession is a term.
            return sum(
                unit.longest_changeover * _uses_on(shop, index) ** 2
                for index, unit in enumerate(shop.units)
                if unit.changeovers
            )
        case _:
            return sum(len(job.recipe.tasks) + len(job.planned) for job in jobs)


def _constant(job: Job, due: Due) -> int:
    return max(0, due.time) if job.earliest[due.harvest] >= due.time else 0


def _uses_on(shop: Shop, unit: int) -> int:
    uses = sum(len(job.recipe.uses) for job in shop.jobs if unit in job.recipe.units)
    return uses + sum(booking.unit == unit for booking in shop.bookings)


@frozen
class Rescaled:
    """A shop and goal with the same optima as the original, and the ways there and back."""

    shop: Shop
    goal: Goal
    # An original time is `origin + step * time`, and an original cost `offset + unit * cost`.
    origin: int = 0
    step: int = 1
    offset: int = 0
    unit: int = 1

    def original_cost(self, cost: int) -> int:
        return self.offset + self.unit * cost

    def original_schedule(self, schedule: Schedule) -> Schedule:
        if (self.origin, self.step) == (0, 1):
            return schedule
        return _retimed(schedule, lambda time: self.origin + self.step * time)

    def schedule(self, original: Schedule) -> Schedule:
        """Rounded down to the steps, which keeps every rule and makes no measure worse."""
        if (self.origin, self.step) == (0, 1):
            return original
        return _retimed(original, lambda time: max(0, (time - self.origin) // self.step))


def _retimed(schedule: Schedule, time: Callable[[int], int]) -> Schedule:
    return tuple(
        Placement(tuple(t if t == ABSENT else time(t) for t in each.times), each.options)
        for each in schedule
    )


def rescale(shop: Shop, goal: Goal) -> Rescaled:
    """Counts time from the first event and in the largest common step, and divides the weights.

    The shop's bounds must be tightened first. Lateness that no schedule avoids becomes a constant.
    """
    jobs, unavoidable = [], 0
    for job in shop.jobs:
        if (due := job.due) and due.time < job.earliest[due.harvest]:
            # It stays late for `late_orders`, whose constant would be another.
            lead = int(Measure.LATE_ORDERS in goal.measures)
            unavoidable += due.weight * (job.earliest[due.harvest] - lead - due.time)
            job = evolve(job, due=evolve(due, time=job.earliest[due.harvest] - lead))
        jobs.append(job)
    shop = evolve(shop, jobs=tuple(jobs))
    origin = min((time for job in jobs for time in _present_times(job, job.earliest)), default=0)
    step = _common_step(shop, goal, origin)
    weight = gcd(*(job.due.weight for job in jobs if job.due)) or 1
    risk = gcd(*(each for job in jobs for each in job.risks)) or 1
    factors = dict.fromkeys(Measure, 1) | dict.fromkeys(_TIMED, step)
    factors |= {Measure.LATENESS: step * weight, Measure.LATE_ORDERS: weight, Measure.RISK: risk}
    offsets = dict.fromkeys(Measure, 0) | {
        Measure.LATENESS: unavoidable,
        Measure.MAKESPAN: origin,
        Measure.FINISH: origin * len(jobs),
    }
    unit = gcd(*(each * factors[measure] for measure, each in goal.weights.items())) or 1
    offset = sum(each * offsets[measure] for measure, each in goal.weights.items())
    smaller = Goal(
        {measure: each * factors[measure] // unit for measure, each in goal.weights.items()},
        {m: (limit - offsets[m]) // factors[m] for m, limit in goal.limits.items()},
        goal.level,
        None if goal.ceiling is None else (goal.ceiling - offset) // unit,
    )
    shop = _Times(origin, step).shop(shop)
    divided = tuple(
        evolve(
            job,
            due=job.due and evolve(job.due, weight=job.due.weight // weight),
            risks=tuple(each // risk for each in job.risks),
        )
        for job in shop.jobs
    )
    shop = evolve(shop, jobs=divided)
    return Rescaled(shop, _without_idle_limits(shop, smaller), origin, step, offset, unit)


def _without_idle_limits(shop: Shop, goal: Goal) -> Goal:
    """A limit that nothing can exceed may be larger than all else."""
    last = max((max(job.latest, default=0) for job in shop.jobs), default=0)
    limits: Mapping[Measure, int] = {
        measure: limit
        for measure, limit in goal.limits.items()
        if measure.maximised or limit < _most(shop, measure, last)
    }
    return evolve(goal, limits=limits)


def _present_times(job: Job, times: tuple[int, ...]) -> list[int]:
    return [time for event, time in enumerate(times) if job.presence(event // 2) is not False]


def _common_step(shop: Shop, goal: Goal, origin: int) -> int:
    """With all figures on a grid, so is some optimum: round every time of any other down.

    That could lengthen a wait, or end a task in a pause, so there the step stays 1.
    """
    pausing = any(task.pausable for job in shop.jobs for task in job.recipe.tasks)
    if pausing or Measure.WAITING in goal.measures:
        return 1
    recorder = _Recorder(origin)
    recorder.shop(shop)
    return recorder.common or 1


class _Times:
    """Restates every time and length of a shop."""

    def __init__(self, origin: int, step: int) -> None:
        self._origin, self._step = origin, step

    def length(self, length: int) -> int:
        return length // self._step

    def time(self, time: int) -> int:
        return self.length(time - self._origin)

    def deadline(self, time: int) -> int:
        """Rounding down loses no time of the grid, so it need not lie on it."""
        return (time - self._origin) // self._step

    def shop(self, shop: Shop) -> Shop:
        recipes = {recipe: self._recipe(recipe) for recipe in {job.recipe for job in shop.jobs}}
        time, calendar = self.time, self._calendar
        units = (
            evolve(
                unit,
                downtime=calendar(unit.downtime),
                closed=calendar(unit.closed),
                changeovers={pair: self.length(gap) for pair, gap in unit.changeovers.items()},
            )
            for unit in shop.units
        )
        resources = (
            evolve(
                resource,
                shifts=tuple((calendar(hours), size) for hours, size in resource.shifts),
                outages=tuple((time(a), time(b), amount) for a, b, amount in resource.outages),
            )
            for resource in shop.resources
        )
        return evolve(
            shop,
            units=tuple(units),
            resources=tuple(resources),
            jobs=tuple(self._job(job, recipes[job.recipe]) for job in shop.jobs),
            bookings=tuple(b._replace(start=time(b.start), end=time(b.end)) for b in shop.bookings),
            loads=tuple(a._replace(start=time(a.start), end=time(a.end)) for a in shop.loads),
            precedences=tuple(p._replace(least=self.length(p.least)) for p in shop.precedences),
        )

    def _calendar(self, calendar: Calendar) -> Calendar:
        return Calendar(
            tuple((self.time(start), self.time(end)) for start, end in calendar.single),
            tuple((self.time(a), self.time(b), self.length(c)) for a, b, c in calendar.repeating),
        )

    def _recipe(self, recipe: Recipe) -> Recipe:
        tasks = (
            evolve(
                task,
                durations=tuple(map(self.length, task.durations)),
                start_windows=self._calendar(task.start_windows),
                end_windows=self._calendar(task.end_windows),
            )
            for task in recipe.tasks
        )
        demands = (
            evolve(d, first=d.first and self.length(d.first), last=d.last and self.length(d.last))
            for d in recipe.demands
        )
        lags = (evolve(lag, least=self.length(lag.least)) for lag in recipe.lags)
        return evolve(recipe, tasks=tuple(tasks), lags=tuple(lags), demands=tuple(demands))

    def _job(self, job: Job, recipe: Recipe) -> Job:
        there = [job.presence(event // 2) is not False for event in range(len(job.earliest))]
        return evolve(
            job,
            recipe=recipe,
            earliest=tuple(self.time(t) if there[e] else 0 for e, t in enumerate(job.earliest)),
            latest=tuple(self.deadline(t) if there[e] else 0 for e, t in enumerate(job.latest)),
            due=job.due and evolve(job.due, time=self.time(job.due.time)),
            planned=tuple(evolve(each, start=self.time(each.start)) for each in job.planned),
            targets=tuple((event, self.deadline(time)) for event, time in job.targets),
        )


class _Recorder(_Times):
    """Finds the greatest common divisor of all that `_Times` would divide."""

    def __init__(self, origin: int) -> None:
        super().__init__(origin, 1)
        self.common = 0

    def length(self, length: int) -> int:
        self.common = gcd(self.common, length)
        return length
