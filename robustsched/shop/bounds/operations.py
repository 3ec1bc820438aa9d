"""A shop as the relaxations see it: operations with heads and tails, on pools and resources."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

from robustsched.core.paths import earliest_times
from robustsched.shop.domains import without_backups
from robustsched.shop.model import Booking, Event, Job, Recipe, Shop, Use, end_of, start_of, task_of
from robustsched.shop.propagation import in_sweep_order, propagate


class Operation(NamedTuple):
    """Work that a job must do in any case, of at least this length and amount."""

    job: int
    # It starts `lead` before this event.
    event: Event
    lead: int
    # Its earliest start, and the least time from its end to the end of the job.
    head: int
    tail: int
    length: int
    amount: int
    # Whether it may be interrupted.
    pausable: bool = False


class Hold(NamedTuple):
    """A use that every schedule has."""

    job: int
    use: Use
    length: int
    # The units of each option that is still open.
    alternatives: tuple[tuple[int, ...], ...]


class Workload:
    """Backups and precedences between jobs are left out."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        known: dict[object, Job] = {}
        # Only their bounds are meant: jobs that differ in nothing else share one entry.
        self.narrowed: list[Job] = []
        for job in shop.jobs:
            key = job.recipe, job.earliest, job.latest, job.options, job.grown
            if key not in known:
                known[key] = propagate(without_backups(job)) or job
            self.narrowed.append(known[key])
        self._gaps: dict[tuple[int, int, bool], int] = {}

    @cached_property
    def holds(self) -> dict[frozenset[int], list[Hold]]:
        """By the units among which they choose."""
        holds: dict[frozenset[int], list[Hold]] = defaultdict(list)
        for index, job in enumerate(self.shop.jobs):
            for units, use, length, alternatives in _holds(job.recipe, job.options):
                holds[units].append(Hold(index, use, length, alternatives))
        return holds

    @cached_property
    def groups(self) -> list[frozenset[int]]:
        """The pools that remain when those that overlap are joined."""
        groups: list[frozenset[int]] = []
        for pool in self.holds:
            joined = pool.union(*(group for group in groups if group & pool))
            groups = [group for group in groups if not group & pool] + [joined]
        return groups

    @cached_property
    def pools(self) -> list[frozenset[int]]:
        """Those that some use chooses from, and their groups."""
        return list(dict.fromkeys([*self.groups, *self.holds]))

    def holds_within(self, pool: frozenset[int]) -> list[Hold]:
        return [hold for units, holds in self.holds.items() if units <= pool for hold in holds]

    @cached_property
    def families(self) -> dict[int, Counter[int]]:
        """For each unit, how many uses and bookings of each family it may get."""
        families: dict[int, Counter[int]] = defaultdict(Counter)
        for recipe, count in Counter(job.recipe for job in self.shop.jobs).items():
            for use in recipe.uses:
                for unit in {unit for units in use.units for unit in units}:
                    families[unit][use.family] += count
        for booking in self.shop.bookings:
            families[booking.unit][booking.family] += 1
        return families

    @cached_property
    def bookings(self) -> dict[int, list[Booking]]:
        """By unit."""
        bookings: dict[int, list[Booking]] = defaultdict(list)
        for booking in self.shop.bookings:
            bookings[booking.unit].append(booking)
        return bookings

    def least_gap(self, unit: int, family: int, *, after: bool) -> int:
        """Between a use of the family and whatever comes straight after it, or before it."""
        if (unit, family, after) not in self._gaps:
            details, counts = self.shop.units[unit], self.families[unit]
            others = [each for each in counts if each != family or counts[each] > 1]
            pairs = [(family, each) if after else (each, family) for each in others]
            gaps = (details.gap(*pair) for pair in pairs if pair not in details.forbidden)
            self._gaps[unit, family, after] = min(gaps, default=0)
        return self._gaps[unit, family, after]

    def on_pool(self, pool: frozenset[int]) -> Iterator[Operation]:
        """Each is lengthened, at the cost of its tail, by the changeover that must follow."""
        for units, holds in self.holds.items():
            gaps: dict[int, int] = {}
            for job, use, length, alternatives in holds if units <= pool else ():
                if use.family not in gaps:
                    gaps[use.family] = min(self.least_gap(u, use.family, after=True) for u in units)
                narrowed, gap = self.narrowed[job], gaps[use.family]
                # Of a use that can stretch, either the first or the last steps stand for it.
                earliest, tails = narrowed.earliest, _tails(narrowed.recipe)
                first = use.start, 0, earliest[use.start], tails[use.start] - length
                last = use.end, length, earliest[use.end] - length, tails[use.end]
                event, lead, head, tail = max(first, last, key=lambda each: each[2] + each[3])
                yield Operation(
                    job, event, lead, head, tail - gap, length + gap, min(map(len, alternatives))
                )

    def on_resource(self, resource: int) -> Iterator[Operation]:
        for index, job in enumerate(self.narrowed):
            for demand in job.recipe.demands:
                task = job.recipe.tasks[demand.task]
                if demand.resource != resource or task.optional:
                    continue
                length = _least(task.durations, task.choice, job)
                part = demand.last if demand.first is None else demand.first
                length = length if part is None else min(length, part)
                at_end = demand.partial and demand.first is None and not task.pausable
                event, lead = (
                    (end_of(demand.task), length) if at_end else (start_of(demand.task), 0)
                )
                tails = _tails(job.recipe)
                tail = tails[end_of(demand.task)]
                if not task.pausable:
                    tail = max(tail, tails[event] + lead - length)
                amount = _least(demand.amounts, demand.choice, job)
                if amount and length:
                    head = job.earliest[event] - lead
                    yield Operation(index, event, lead, head, tail, length, amount, task.pausable)


def _least(values: tuple[int, ...], choice: int | None, job: Job) -> int:
    return values[0] if choice is None else min((values[o] for o in job.options[choice]), default=0)


@lru_cache(maxsize=512)
def _holds(
    recipe: Recipe, options: tuple[tuple[int, ...], ...]
) -> list[tuple[frozenset[int], Use, int, tuple[tuple[int, ...], ...]]]:
    found = []
    for use, length in zip(recipe.uses, recipe.least_lengths, strict=True):
        alternatives = tuple(use.units[option] for option in options[use.choice])
        if alternatives and all(alternatives) and not recipe.is_optional(use):
            found.append(
                (
                    frozenset(unit for units in alternatives for unit in units),
                    use,
                    length,
                    alternatives,
                )
            )
    return found


@lru_cache(maxsize=512)
def _tails(recipe: Recipe) -> list[int]:
    """The least time from each event to the end of the job."""
    backwards = [
        (after, before, least)
        for before, after, least in reversed(in_sweep_order(recipe))
        if all(not recipe.tasks[task_of(event)].optional for event in (before, after))
    ]
    return earliest_times(2 * len(recipe.tasks), backwards)[0] or [0] * (2 * len(recipe.tasks))
