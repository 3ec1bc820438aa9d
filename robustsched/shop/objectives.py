"""What can be optimised or limited in a flat shop, and its value in a schedule."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum, auto
from itertools import groupby
from operator import itemgetter

from attrs import evolve, field, frozen

from robustsched.shop.model import (
    ABSENT,
    Backup,
    Job,
    Placement,
    Recipe,
    Shop,
    Unit,
    start_of,
    task_of,
)


class Measure(StrEnum):
    LATENESS = auto()
    MAKESPAN = auto()
    MOVES = auto()
    MIN_BACKUPS = auto()
    PROTECTED = auto()
    BACKUPS = auto()
    # How long units are held, summed over the uses that can be longer than they need be.
    WAITING = auto()
    # The next two guide the search of a neighbourhood. The sum of the jobs' ends:
    FINISH = auto()
    # The cultures with at least `Goal.level` backups:
    COVERED = auto()
    # Jobs that miss one of their `targets`.
    FLAGGED = auto()
    # The weights of the jobs that are late.
    LATE_ORDERS = auto()
    # Between consecutive uses and bookings of real units, backups aside. No sum over jobs.
    CHANGEOVER_TIME = auto()
    # `Job.risks`, summed over the cultures that have no backup.
    RISK = auto()

    @property
    def maximised(self) -> bool:
        return self in BACKUP_MEASURES

    @property
    def sign(self) -> int:
        """Turns a value into a cost."""
        return -1 if self.maximised else 1

    @property
    def additive(self) -> bool:
        return self not in (Measure.MAKESPAN, Measure.MIN_BACKUPS, Measure.CHANGEOVER_TIME)


BACKUP_MEASURES = frozenset(
    {Measure.MIN_BACKUPS, Measure.PROTECTED, Measure.BACKUPS, Measure.COVERED}
)


@frozen
class Goal:
    """Least `cost`, with no measure worse than its limit."""

    # None is negative.
    weights: Mapping[Measure, int]
    limits: Mapping[Measure, int] = field(factory=dict)
    level: int = 1
    # The most that `cost` may be.
    ceiling: int | None = None

    @property
    def measures(self) -> list[Measure]:
        return [each for each in Measure if each in self.weights or each in self.limits]

    def cost(self, values: Mapping[Measure, int]) -> int:
        return sum(weight * each.sign * values[each] for each, weight in self.weights.items())

    def allows(self, values: Mapping[Measure, int]) -> bool:
        """Under a ceiling, `values` must hold the weighted measures as well as the limited."""
        if self.ceiling is not None and self.cost(values) > self.ceiling:
            return False
        return all(
            each.sign * values[each] <= each.sign * limit for each, limit in self.limits.items()
        )

    def limited(self, measure: Measure, limit: int) -> "Goal":
        tighter = max if measure.maximised else min
        limit = tighter(limit, self.limits.get(measure, limit))
        return evolve(self, limits={**self.limits, measure: limit})


def job_value(measure: Measure, job: Job, placement: Placement, level: int = 1) -> int | None:
    """The job's part of the measure; None where it has none of its own."""
    times = placement.times
    match measure:
        case Measure.LATENESS:
            return job.due.weight * max(0, times[job.due.harvest] - job.due.time) if job.due else 0
        case Measure.LATE_ORDERS:
            return job.due.weight if job.due and times[job.due.harvest] > job.due.time else 0
        case Measure.CHANGEOVER_TIME:
            return None
        case Measure.RISK:
            counts = backup_counts(job.recipe, placement)
            return sum(risk for risk, count in zip(job.risks, counts, strict=False) if not count)
        case Measure.MAKESPAN:
            return None if job.aside else max(times)
        case Measure.FINISH:
            return times[job.due.harvest] if job.due else max(times)
        case Measure.FLAGGED:
            return int(any(times[event] > time for event, time in job.targets))
        case Measure.MOVES:
            return sum(each.is_moved(placement) for each in job.planned)
        case Measure.WAITING:
            recipe = job.recipe
            return sum(
                times[use.end] - times[use.start] - least
                for use, least in zip(recipe.uses, recipe.least_lengths, strict=True)
                if placement.options[use.choice] != ABSENT
                if not recipe.tasks[task_of(use.start)].on_demand
            )
        case Measure.MIN_BACKUPS:
            return min(backup_counts(job.recipe, placement), default=None)
        case Measure.BACKUPS:
            return sum(backup_counts(job.recipe, placement))
        case Measure.PROTECTED | Measure.COVERED:
            needed = level if measure is Measure.COVERED else 1
            return sum(count >= needed for count in backup_counts(job.recipe, placement))


def combine(measure: Measure, parts: Iterable[int | None]) -> int:
    known = (part for part in parts if part is not None)
    if measure.additive:
        return sum(known)
    return max(known, default=0) if measure is Measure.MAKESPAN else min(known, default=0)


def value_of(measure: Measure, shop: Shop, schedule: Sequence[Placement], level: int = 1) -> int:
    if measure is Measure.CHANGEOVER_TIME:
        return changeover_time(shop, schedule)
    pairs = zip(shop.jobs, schedule, strict=True)
    return combine(measure, (job_value(measure, job, each, level) for job, each in pairs))


def values_of(goal: Goal, shop: Shop, schedule: Sequence[Placement]) -> dict[Measure, int]:
    return {each: value_of(each, shop, schedule, goal.level) for each in goal.measures}


def changeover_time(shop: Shop, schedule: Sequence[Placement]) -> int:
    """Of the bookings, and of as many of the first jobs as `schedule` places."""
    lanes: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for booking in shop.bookings:
        if not booking.optional:
            lanes[booking.unit].append((booking.start, booking.end, booking.family))
    for job, placement in zip(shop.jobs, schedule, strict=False):
        for use in job.recipe.uses:
            option = placement.options[use.choice]
            if option != ABSENT and not job.recipe.is_optional(use):
                held = placement.times[use.start], placement.reserved_end(use), use.family
                for unit in use.units[option]:
                    lanes[unit].append(held)
    return sum(
        _lane_changeovers(shop.units[unit], lane)
        for unit, lane in lanes.items()
        if shop.units[unit].changeovers and not shop.units[unit].imaginary
    )


def _lane_changeovers(unit: Unit, lane: list[tuple[int, int, int]]) -> int:
    """Uses of length 0 at one instant have no known order, so they count in the cheapest."""
    # For the family that came last and those of the instant still to come: the least time so far.
    least: dict[tuple[int, tuple[int, ...]], int] = {(ABSENT, ()): 0}
    for position, (_, tied) in enumerate(groupby(sorted(lane), itemgetter(0, 1))):
        families = tuple(family for _, _, family in tied)
        least = {(last, families): time for (last, _), time in least.items()}
        for step in range(len(families)):
            known, least = least, {}
            for (last, waiting), time in known.items():
                for index, family in enumerate(waiting):
                    total = time + (unit.gap(last, family) if position or step else 0)
                    state = family, waiting[:index] + waiting[index + 1 :]
                    least[state] = min(total, least.get(state, total))
    return min(least.values())


def backup_counts(recipe: Recipe, placement: Placement) -> list[int]:
    return [
        sum(each.culture == culture and placement.has(each.task) for each in recipe.backups)
        for culture in recipe.cultures
    ]


def moved_by_switch(backup: Backup, placement: Placement) -> list[tuple[int, int]]:
    """Each task that the switch to a grown backup moves, with its new start."""
    times = placement.times
    return [
        (task, times[start_of(duplicate)])
        for task, duplicate in backup.duplicates
        if times[start_of(duplicate)] != times[start_of(task)]
    ]


def worst_moves(known: Sequence[int], recipe: Recipe, placement: Placement) -> tuple[int, ...]:
    """Adds a job to `known`, the most moves that 0, 1, 2, ... losses can cause.

    The losses fall on the cultures in the worst way, which is a knapsack problem.
    """
    worst = tuple(known)
    for culture in recipe.cultures:
        after = list(worst)
        for backup in recipe.backups:
            if backup.culture == culture and backup.duplicates and placement.has(backup.task):
                moves = len(moved_by_switch(backup, placement))
                for losses in range(backup.losses, len(worst)):
                    after[losses] = max(after[losses], worst[losses - backup.losses] + moves)
        worst = tuple(after)
    return worst


def no_moves_yet(shop: Shop) -> tuple[int, ...]:
    return shop.moves_elsewhere or (0,) * (shop.losses + 1)
