"""Lifts a few jobs out of a schedule, into a small shop in which all the others are bookings."""

from enum import Enum, auto
from heapq import nsmallest
from random import Random
from statistics import median

from attrs import evolve, frozen

from robustsched.shop.bottleneck import bottleneck_units
from robustsched.shop.domains import is_fixed, narrowed_to, part_of, span_of, within
from robustsched.shop.model import ABSENT, Job, Placement, Schedule, Shop
from robustsched.shop.objectives import Goal, Measure, combine
from robustsched.shop.search.incumbent import Incumbent


class Kind(Enum):
    # Jobs that end at about the same time.
    CONTEMPORARIES = auto()
    # A longer run of jobs on two or three of the bottleneck's units.
    SAME_UNITS = auto()
    # Many jobs, which keep their bottleneck units and only slide a little.
    SLIDE = auto()


@frozen
class Neighbourhood:
    jobs: tuple[int, ...]
    shop: Shop
    goal: Goal
    hint: Schedule
    version: int


class Neighbourhoods:
    def __init__(self, incumbent: Incumbent, measure: Measure) -> None:
        self.incumbent, self.shop, self.measure = incumbent, incumbent.shop, measure
        self.movable = [index for index, job in enumerate(self.shop.jobs) if not is_fixed(job)]
        self._bottleneck = bottleneck_units(self.shop)
        self._job_length = int(median(end - start for start, end in incumbent.spans)) + 1
        self._position = 0
        self._repairing = any(job.planned for job in self.shop.jobs)

    def draw(self, kind: Kind, size: int, random: Random) -> Neighbourhood:
        seed = self._seed(random)
        centre = self.incumbent.spans[seed][1]
        due = self.shop.jobs[seed].due
        if due and due.time < centre and random.random() < 0.5:
            centre = random.randint(due.time, centre)
        candidates = self.movable
        if kind is Kind.SAME_UNITS:
            units = self._some_units(seed, random)
            near = self._nearest(candidates, seed, centre, 12 * size, random)
            candidates = [index for index in near if units & self._key_units(index)] or [seed]
        chosen = self._nearest(candidates, seed, centre, size, random)
        return self.lift(chosen, free={seed} if kind is Kind.SLIDE else set(chosen))

    def _seed(self, random: Random) -> int:
        """Mostly a job that the objective is unhappy with."""
        parts = self.incumbent.parts[self.measure]
        if self.measure is Measure.MAKESPAN:
            # Time that is gained anywhere counts only once it has been passed on to the end.
            self._position = (self._position + random.randint(1, 3)) % len(self.movable)
            return sorted(self.movable, key=lambda index: parts[index] or 0)[self._position]
        if random.random() < 0.3:
            return random.choice(self.movable)
        if self.measure is Measure.MIN_BACKUPS:
            fewest = self.incumbent.value(self.measure)
            poor = [index for index in self.movable if parts[index] == fewest]
        elif self.measure.maximised:
            each = self.shop.losses if self.measure is Measure.BACKUPS else 1
            jobs = self.shop.jobs
            poor = [i for i in self.movable if parts[i] != each * len(jobs[i].recipe.cultures)]
        else:
            poor = [index for index in self.movable if parts[index]]
        return random.choice(poor or self.movable)

    def _nearest(
        self, candidates: list[int], seed: int, centre: int, count: int, random: Random
    ) -> list[int]:
        spans, noise = self.incumbent.spans, self._job_length / 2
        others = (index for index in candidates if index != seed)
        return [
            seed,
            *nsmallest(
                count - 1, others, key=lambda i: abs(spans[i][1] - centre) + noise * random.random()
            ),
        ]

    def _key_units(self, index: int) -> set[int]:
        options = self.incumbent.placements[index].options
        return {
            unit
            for use in self.shop.jobs[index].recipe.uses
            if options[use.choice] != ABSENT
            for unit in use.units[options[use.choice]]
            if unit in self._bottleneck
        }

    def _some_units(self, seed: int, random: Random) -> set[int]:
        units = self._key_units(seed)
        others = sorted(self._bottleneck - units)
        return units | set(random.sample(others, min(len(others), random.randint(1, 2))))

    def lift(self, chosen: list[int], free: set[int]) -> Neighbourhood:
        """The `free` jobs may go anywhere in the time that all the chosen take; the rest slide."""
        incumbent, lifted = self.incumbent, set(chosen)
        margin = self._job_length // 2
        low = min(incumbent.spans[index][0] for index in chosen) - margin
        high = max(incumbent.spans[index][1] for index in chosen) + margin
        jobs = []
        for index in chosen:
            job, placement = self.shop.jobs[index], incumbent.placements[index]
            jobs.append(within(job, low, high) if index in free else self._sliding(job, placement))
        shop = evolve(
            part_of(
                self.shop, dict(zip(chosen, jobs, strict=True)), incumbent.placements.__getitem__
            ),
            bookings=incumbent.board.around(low, high, lifted),
            moves_elsewhere=incumbent.moves_outside(lifted),
        )
        hint = tuple(incumbent.placements[index] for index in chosen)
        return Neighbourhood(tuple(chosen), shop, self._goal(chosen), hint, incumbent.version)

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

    def _goal(self, chosen: list[int]) -> Goal:
        """The whole goal's share that falls to these jobs, with a second measure to break ties."""
        incumbent, measure = self.incumbent, self.measure
        value = incumbent.value(measure)
        limits = {}
        for each, limit in incumbent.goal.limited(measure, value).limits.items():
            parts = [incumbent.parts[each][index] for index in chosen]
            if each.additive:
                limits[each] = limit - incumbent.value(each) + combine(each, parts)
            elif any(part is not None for part in parts):
                limits[each] = limit
        if measure is Measure.MAKESPAN:
            last = any(incumbent.parts[measure][index] == value for index in chosen)
            return Goal({measure: 8 * last, Measure.FINISH: 1}, limits)
        if measure is Measure.MIN_BACKUPS:
            # The least count rises only once every culture has been lifted above it.
            return Goal({Measure.COVERED: 1}, limits, level=value + 1)
        if measure is Measure.LATENESS:
            tie_break = Measure.MOVES if self._repairing else Measure.FINISH
            return Goal({measure: 16, tie_break: 1}, limits)
        return Goal({measure: 1}, limits)
