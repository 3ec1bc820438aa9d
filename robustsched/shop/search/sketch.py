"""A sketch of a shop in which one number, the time of its harvest, places a job.

Each job queues once for a unit of the bottleneck: its lane. Its other uses stand at fixed offsets
from the harvest, as close to it as the lags allow, and only count against their pool's size.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from math import lcm
from statistics import median
from typing import NamedTuple, TypeAlias

from attrs import evolve

from robustsched.shop.bottleneck import bottleneck_units
from robustsched.shop.domains import narrowed_to, with_required_backups, without_backups
from robustsched.shop.model import (
    NO_LIMIT,
    Due,
    Event,
    Job,
    Recipe,
    Schedule,
    Shop,
    Use,
    start_of,
    task_of,
)
from robustsched.shop.objectives import Goal
from robustsched.shop.presolve.bounds import propagate

# For each job, its lane and the time of its harvest.
Draft: TypeAlias = list[tuple[int, int]]

# A pool's load at one time is kept in a byte.
_LARGEST_POOL = 200


class Table(dict[int, int]):
    """A function of time that is called by subscript, which is much faster than a cached call."""

    def __init__(self, compute: Callable[[int], int]) -> None:
        self._compute = compute

    def __missing__(self, time: int) -> int:
        result = self[time] = self._compute(time)
        return result


class Claim(NamedTuple):
    """One unit of a pool, from and until these offsets from the harvest, changeover included."""

    pool: frozenset[int]
    start: int
    end: int
    use: Use


class Way(NamedTuple):
    """A job's way through one lane."""

    option: int
    # From the time when the unit is ready to the first harvest that the recipe allows.
    harvest_after: Table
    # From any time to the first harvest that the windows and the unit's downtime allow.
    next_harvest: Table
    # From the harvest to the end of the use.
    release: int


class Outline(NamedTuple):
    """What the jobs of one recipe have in common."""

    use: Use
    ways: dict[int, Way]
    claims: tuple[Claim, ...]
    offsets: dict[Event, int]


class SketchedJob(NamedTuple):
    outline: Outline
    due: Due
    first_harvest: int
    last_harvest: int


class Sketch:
    """A `loose` sketch leaves out the uses that could dodge each other altogether.

    A strict one is pessimistic, and its drafts can be placed as they are. A loose one is
    optimistic, and its drafts need mending, but it finds tighter plans.
    """

    def __init__(self, shop: Shop, goal: Goal, *, loose: bool) -> None:
        self.shop, self.goal, self.loose = shop, goal, loose
        self.lanes = sorted(bottleneck_units(shop))
        self._outlines: dict[Recipe, Outline | None] = {}
        self.jobs = [each for job in shop.jobs if (each := self._sketched(job)) is not None]
        families = [job.outline.use.family for job in self.jobs] + [b.family for b in shop.bookings]
        # The last family stands for a unit that has had no use yet.
        unused = max(families, default=0) + 1
        self.gaps = [
            [[shop.units[unit].gap(one, two) for two in range(unused)] for one in range(unused + 1)]
            for unit in self.lanes
        ]
        # When each lane is first free, and what it was last used for.
        self.opening = [
            max(((b.end, b.family) for b in shop.bookings if b.unit == unit), default=(0, unused))
            for unit in self.lanes
        ]

    @property
    def applies(self) -> bool:
        """Whether every job has a due date and exactly one use of the bottleneck."""
        return len(self.jobs) == len(self.shop.jobs) > 1 and not self.shop.precedences

    @property
    def typical_cost(self) -> float:
        """Of delaying one job by one turn on the bottleneck."""
        return median(
            max(1, due.weight)
            * max(1, outline.offsets[outline.use.end] - outline.offsets[outline.use.start])
            for outline, due, _, _ in self.jobs
        )

    def draft_of(self, schedule: Schedule) -> Draft:
        return [
            (
                next(
                    n
                    for n, way in outline.ways.items()
                    if way.option == at.options[outline.use.choice]
                ),
                at.times[due.harvest],
            )
            for (outline, due, _, _), at in zip(self.jobs, schedule, strict=True)
        ]

    def _sketched(self, job: Job) -> SketchedJob | None:
        if job.due is None:
            return None
        if job.recipe not in self._outlines:
            self._outlines[job.recipe] = self._outline(without_backups(job), job.due.harvest)
        outline, narrowed = self._outlines[job.recipe], propagate(without_backups(job))
        if outline is None or narrowed is None:
            return None
        harvest = job.due.harvest
        return SketchedJob(outline, job.due, narrowed.earliest[harvest], narrowed.latest[harvest])

    def _outline(self, job: Job, harvest: Event) -> Outline | None:
        recipe = job.recipe
        offsets = {e: t for e, t in _offsets(recipe, harvest) if job.presence(task_of(e))}
        uses = [use for use in recipe.uses if use.start in offsets and use.end in offsets]
        key = [
            use for use in uses if any(unit in self.lanes for each in use.units for unit in each)
        ]
        if len(key) != 1:
            return None
        twins = self._required_twins(job, offsets)
        claims = []
        for use in uses:
            pool = frozenset(unit for units in use.units for unit in units)
            gap = min(self.shop.units[unit].gap(use.family, use.family) for unit in pool)
            claim = Claim(pool, offsets[use.start], offsets[use.end] + gap, use)
            soonest_end = recipe.distances_from(harvest)[use.end] + gap if self.loose else claim.end
            if use is not key[0] and claim.start < soonest_end and len(pool) <= _LARGEST_POOL:
                claims += [claim, *(claim._replace(use=each) for each in twins[use])]
        return Outline(key[0], self._ways(job, key[0], harvest), tuple(claims), offsets)

    def _required_twins(self, job: Job, offsets: dict[Event, int]) -> dict[Use, list[Use]]:
        """A backup that is required runs beside its culture. Its start joins the `offsets`."""
        recipe = job.recipe
        required = with_required_backups(evolve(job, grown=(None,) * len(job.grown)), self.goal)
        twins: dict[Use, list[Use]] = defaultdict(list)
        for backup, grown in zip(recipe.backups, required.grown, strict=True):
            culture, copy = start_of(backup.culture), start_of(backup.task)
            if grown and culture in offsets:
                offsets[copy] = offsets[culture]
                originals, copies = (
                    [u for u in recipe.uses if u.start == e] for e in (culture, copy)
                )
                for original, twin in zip(originals, copies, strict=False):
                    twins[original].append(twin)
        return twins

    def _ways(self, job: Job, use: Use, harvest: Event) -> dict[int, Way]:
        ways = {}
        variants: dict[object, tuple[Recipe, Table, Table]] = {}
        for option, (unit, *_) in enumerate(use.units):
            tasks = tuple(
                evolve(task, durations=(task.durations[option],), choice=None)
                if task.choice == use.choice
                else task
                for task in job.recipe.tasks
            )
            if tasks not in variants:
                variant = evolve(job, recipe=evolve(job.recipe, tasks=tasks))
                variants[tasks] = (
                    variant.recipe,
                    _first_harvest(variant, use.start, harvest),
                    _first_harvest(variant, harvest, harvest),
                )
            recipe, after_ready, after_time = variants[tasks]
            offsets = dict(_offsets(recipe, harvest))
            span = offsets[use.start], offsets[use.end]
            clear = self._clear_of_downtime(unit, after_time, *span)
            ways[self.lanes.index(unit)] = Way(option, after_ready, clear, span[1])
        return ways

    def _clear_of_downtime(self, unit: int, allowed: Table, start: int, end: int) -> Table:
        downtime = self.shop.units[unit].downtime

        def next_harvest(time: int) -> int:
            harvest = allowed[time]
            # A unit that is never free for long enough is left to the placing to refuse.
            for _ in range(100):
                reopens = downtime.clash_end(harvest + start, harvest + end)
                if reopens is None:
                    break
                harvest = allowed[reopens - start]
            return harvest

        return Table(next_harvest) if downtime else allowed


def _offsets(recipe: Recipe, harvest: Event) -> Iterator[tuple[Event, int]]:
    """Of each event that the lags tie to the harvest."""
    for event, after in enumerate(recipe.distances_from(harvest)):
        before = recipe.distances_from(event)[harvest]
        if before >= 0:
            yield event, -before
        elif after > -NO_LIMIT:
            yield event, after


def _first_harvest(job: Job, event: Event, harvest: Event) -> Table:
    """The first harvest if `event` comes at a given time or later, by the recipe alone."""
    recipe, events = job.recipe, len(job.earliest)
    blank = evolve(job, earliest=(0,) * events, latest=(NO_LIMIT,) * events)
    calendars = [calendar for _, calendar in recipe.windows]
    period = lcm(*(calendar.period for calendar in calendars))
    regular = max((calendar.regular_from for calendar in calendars), default=0)
    regular += sum(max(task.durations) for task in recipe.tasks) + period

    def first(time: int) -> int:
        if time >= regular + period:
            shift = (time - regular) // period * period
            return table[time - shift] + shift
        placed = propagate(narrowed_to(blank, earliest=[(event, time)]))
        # Where its windows have closed, the job's last harvest makes this costly anyway.
        least = time + max(0, recipe.distances_from(event)[harvest])
        return least if placed is None else placed.earliest[harvest]

    table = Table(first)
    return table
