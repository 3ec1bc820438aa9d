"""Lifts a few jobs out of a schedule, into a small shop in which all the others are bookings."""

from collections.abc import Sequence
from heapq import nsmallest
from random import Random
from statistics import median

from attrs import frozen

from robustsched.shop.bottleneck import bottleneck_units
from robustsched.shop.domains import is_fixed, narrowed_to, span_of, within
from robustsched.shop.model import ABSENT, Job, Placement, Schedule, Shop, changed_jobs, start_of
from robustsched.shop.objectives import Goal, Measure, combine, value_of
from robustsched.shop.search.incumbent import Incumbent, Standing, tie_break
from robustsched.shop.search.surroundings import Surroundings

# What a step of the goal's cost weighs, against 1 for the measure that breaks ties.
_LEAD = 16


@frozen
class Neighbourhood:
    base: Standing
    jobs: tuple[int, ...]
    shop: Shop
    goal: Goal
    hint: Schedule


def costly_job(incumbent: Incumbent, movable: Sequence[int], random: Random) -> int:
    """Mostly one that the goal is unhappy with."""
    shop, best = incumbent.shop, incumbent.best
    measure = random.choice(list(incumbent.goal.weights))
    parts = best.parts[measure]
    if measure is Measure.MAKESPAN or random.random() < 0.3:
        return random.choice(movable)
    if measure is Measure.MIN_BACKUPS:
        poor = [index for index in movable if parts[index] == best.values[measure]]
    elif measure.maximised:
        each = shop.losses if measure is Measure.BACKUPS else 1
        poor = [i for i in movable if parts[i] != each * len(shop.jobs[i].recipe.cultures)]
    else:
        poor = [index for index in movable if parts[index]]
    return random.choice(poor or movable)


class Neighbourhoods:
    """For one thread."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.shop = incumbent, incumbent.shop
        self.movable = [index for index, job in enumerate(self.shop.jobs) if not is_fixed(job)]
        self._base = incumbent.best
        self._surroundings = Surroundings(self.shop, dict(enumerate(self._base.schedule)))
        self.spans = list(map(span_of, self._base.schedule))
        self._bottleneck = bottleneck_units(self.shop)
        self._job_length = int(median(end - start for start, end in self.spans)) + 1

    def _catch_up(self) -> None:
        best = self.incumbent.best
        changes = changed_jobs(self._base.schedule, best.schedule)
        self._surroundings.update(changes)
        for index, placement in changes.items():
            self.spans[index] = span_of(placement)
        self._base = best

    def stretch(self, size: int, random: Random) -> Neighbourhood:
        """So many tasks of one stretch of time. Later ones of their jobs may advance."""
        self._catch_up()
        job = costly_job(self.incumbent, self.movable, random)
        return self._stretch(random.randint(*self.spans[job]), size)

    def sliding(self, chosen: list[int]) -> Neighbourhood:
        """These jobs keep their bottleneck units, and only slide a little."""
        self._catch_up()
        margin = self._job_length // 2 + 1
        low = min(self.spans[index][0] for index in chosen) - margin
        high = max(self.spans[index][1] for index in chosen) + margin
        jobs = {i: self._sliding(self.shop.jobs[i], self._base.schedule[i]) for i in chosen}
        return self._neighbourhood(jobs, low, high)

    def _sliding(self, job: Job, placement: Placement) -> Job:
        reach = self._job_length // 6
        start, end = span_of(placement)
        times = [(event, time) for event, time in enumerate(placement.times) if time != ABSENT]
        return narrowed_to(
            within(job, start - reach, end + reach),
            earliest=((event, time - reach) for event, time in times),
            latest=((event, time + reach) for event, time in times),
            options=[
                (use.choice, option)
                for use in job.recipe.uses
                if (option := placement.options[use.choice]) != ABSENT
                and not job.recipe.is_optional(use)
                and self._bottleneck.intersection(use.units[option])
            ],
        )

    def _stretch(self, centre: int, size: int) -> Neighbourhood:
        schedule, spans = self._base.schedule, self.spans
        near = nsmallest(
            size, self.movable, key=lambda i: max(spans[i][0] - centre, centre - spans[i][1])
        )
        starts = [(time, i) for i in near for time in schedule[i].times[::2] if time != ABSENT]
        inside = nsmallest(size, starts, key=lambda each: abs(each[0] - centre))
        since, until = min(inside)[0], max(inside)[0]
        reach = (until - since) // 4 + 1
        chosen = sorted({index for _, index in inside})
        low, high = min(spans[i][0] for i in chosen), max(spans[i][1] for i in chosen) + reach
        jobs = {}
        for index in chosen:
            job, (times, options) = self.shop.jobs[index], schedule[index]
            earliest, latest = [], []
            for task in range(len(job.recipe.tasks)):
                start = times[start_of(task)]
                if start != ABSENT:
                    if start > until:
                        first, last = start - reach, start + reach // 2
                    else:
                        first, last = (start, start) if start < since else (since, until + reach)
                    earliest.append((start_of(task), first))
                    latest.append((start_of(task), last))
            kept = [
                (number, option)
                for number, (choice, option) in enumerate(
                    zip(job.recipe.choices, options, strict=True)
                )
                if option != ABSENT and not since <= times[start_of(choice.task)] <= until
            ]
            jobs[index] = narrowed_to(
                within(job, low, high), earliest=earliest, latest=latest, options=kept
            )
        return self._neighbourhood(jobs, low, high)

    def _neighbourhood(self, jobs: dict[int, Job], low: int, high: int) -> Neighbourhood:
        shop = self._surroundings.shop_of(jobs, low, high)
        hint = tuple(self._base.schedule[index] for index in jobs)
        return Neighbourhood(
            self._base, tuple(jobs), shop, self._goal(list(jobs), shop, hint), hint
        )

    def _goal(self, chosen: list[int], shop: Shop, hint: Schedule) -> Goal:
        """The whole goal's share that falls to these jobs, with a second measure to break ties."""
        base, goal = self._base, self.incumbent.goal
        if len(goal.weights) == 1:
            (measure,) = goal.weights
            goal = goal.limited(measure, base.values[measure])
        limits = {}
        for each, limit in goal.limits.items():
            parts = [base.parts[each][index] for index in chosen]
            if each.additive:
                limits[each] = limit - base.values[each] + combine(each, parts)
            elif each is Measure.CHANGEOVER_TIME:
                limits[each] = limit - base.values[each] + value_of(each, shop, hint)
            elif any(part is not None for part in parts):
                limits[each] = limit
        weights, second = dict(goal.weights), tie_break(self.incumbent.layout, goal)
        if second is Measure.COVERED:
            return Goal({second: 1}, limits, level=base.values[Measure.MIN_BACKUPS] + 1)
        if Measure.MAKESPAN in weights:
            makespan = base.values[Measure.MAKESPAN]
            limits.setdefault(Measure.MAKESPAN, makespan)
            weights[Measure.MAKESPAN] *= any(max(each.times) == makespan for each in hint)
        if second not in weights:
            return Goal({**{m: _LEAD * weight for m, weight in weights.items()}, second: 1}, limits)
        cost = Goal(weights).cost({each: value_of(each, shop, hint) for each in weights})
        return Goal(weights, limits, ceiling=cost if len(weights) > 1 else None)
