"""Who competes for each unit, and which pairs need an order: worked out once for both back ends."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator

from attrs import evolve, frozen

from robustsched.shop.model import NO_LIMIT, Booking, Job, Shop, Unit, Use, task_of
from robustsched.shop.objectives import changeover_time


@frozen(eq=False)
class Slot:
    """A job's use, or a booking, with the range that it can take."""

    index: int
    family: int
    earliest_start: int
    latest_start: int
    earliest_end: int
    latest_end: int
    least_length: int
    # For each unit that it may take, the options that take it.
    options_on: dict[int, tuple[int, ...]]
    # None for a booking.
    job: int | None = None
    use: Use | None = None
    # Whether it comes and goes with a backup.
    optional: bool = False


@frozen
class Pair:
    """Two slots that, on any of `units`, keep one of two gaps, depending on which goes first."""

    first: Slot
    second: Slot
    units: tuple[int, ...]
    gap: int
    reverse_gap: int

    @property
    def can_keep_order(self) -> bool:
        return self.first.earliest_end + self.gap <= self.second.latest_start

    @property
    def can_swap(self) -> bool:
        return self.second.earliest_end + self.reverse_gap <= self.first.latest_start


@frozen
class Chain:
    """Slots of one unit, of which the model must know which comes straight after which."""

    unit: int
    slots: list[Slot]
    # Whether it carries the unit's rules, and whether its changeovers are changeover time.
    binding: bool
    counted: bool


class Disjunctions:
    """The pairs of uses that can meet on a unit. The shop's bounds must be tightened first."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.slots: list[Slot] = []
        self.consecutive: list[tuple[Slot, Slot]] = []
        for index, job in enumerate(shop.jobs):
            self._add_job(index, job)
        self._add_bookings({unit for slot in self.slots for unit in slot.options_on})
        self.on_unit: dict[int, list[Slot]] = defaultdict(list)
        for slot in sorted(self.slots, key=lambda slot: slot.earliest_start):
            for unit in slot.options_on:
                self.on_unit[unit].append(slot)
        self._least_gaps = {
            unit: _least_gaps(shop.units[unit], slots) for unit, slots in self.on_unit.items()
        }

    def _add_job(self, index: int, job: Job) -> None:
        recipe = job.recipe
        slot_of: dict[int, Slot] = {}
        for number, (use, length) in enumerate(zip(recipe.uses, recipe.least_lengths, strict=True)):
            if job.presence(recipe.choices[use.choice].task) is False:
                continue
            options_on: dict[int, tuple[int, ...]] = {}
            for option in job.options[use.choice]:
                for unit in use.units[option]:
                    options_on[unit] = (*options_on.get(unit, ()), option)
            slot_of[number] = Slot(
                index=len(self.slots),
                family=use.family,
                earliest_start=job.earliest[use.start],
                latest_start=job.latest[use.start],
                earliest_end=job.earliest[use.end],
                latest_end=max(job.latest[event] for event in (use.end, *reserving(job, use))),
                least_length=length,
                options_on=options_on,
                job=index,
                use=use,
                optional=recipe.is_optional(use),
            )
            self.slots.append(slot_of[number])
        self.consecutive += [(slot_of[one], slot_of[two]) for one, two in recipe.consecutive]

    def _add_bookings(self, contested: set[int]) -> None:
        booked: list[tuple[Booking, Slot]] = []
        for booking in self.shop.bookings:
            if booking.unit in contested:
                start, end, family, unit = booking[:4]
                times = (start, start, end, end, end - start)
                slot = Slot(
                    len(self.slots), family, *times, {unit: (0,)}, optional=booking.optional
                )
                self.slots.append(slot)
                booked.append((booking, self.slots[-1]))
        named = {(each.unit, each.name): slot for each, slot in booked if each.name is not None}
        for booking, slot in booked:
            for name in booking.followed_by:
                if (booking.unit, name) in named:
                    self.consecutive.append((slot, named[booking.unit, name]))

    def least_gap(self, unit: int, slot: Slot) -> int:
        """The changeover that follows the slot on this unit, whatever comes next."""
        return self._least_gaps[unit][slot.family]

    def downtime(self, unit: int) -> list[tuple[int, int]]:
        """The spans that a job's use of the unit could run into."""
        slots = [slot for slot in self.on_unit[unit] if slot.job is not None]
        low = min(slot.earliest_start for slot in slots)
        high = max(slot.latest_end for slot in slots)
        return self.shop.units[unit].downtime.touching(low, high)

    def pairs(self, *, beyond_least_gap: bool) -> list[Pair]:
        """The pairs that their ranges do not keep apart, on units that are not sequenced.

        With `beyond_least_gap`, only those that may need more than the least gap.
        """
        found: dict[tuple[Slot, Slot, int, int], list[int]] = defaultdict(list)
        for index, slots in self.on_unit.items():
            unit = self.shop.units[index]
            least = self._least_gaps[index]
            uniform = all(unit.gap(one, two) <= least[one] for one in least for two in least)
            if unit.sequenced or (beyond_least_gap and uniform):
                continue
            for first, second in _near_pairs(unit, slots):
                gaps = unit.gap(first.family, second.family), unit.gap(second.family, first.family)
                if not beyond_least_gap or gaps != (least[first.family], least[second.family]):
                    found[first, second, *gaps].append(index)
        return [Pair(one, two, tuple(units), *gaps) for (one, two, *gaps), units in found.items()]

    def pools(self) -> Iterator[tuple[int, list[tuple[Slot, int]]]]:
        """Each pool's size, and the slots that need one of its units, with their least gap."""
        by_units: dict[frozenset[int], list[Slot]] = defaultdict(list)
        for slot in self.slots:
            if slot.options_on and (slot.use is None or all(slot.use.units)):
                by_units[frozenset(slot.options_on)].append(slot)
        for pool in by_units:
            if len(pool) > 1 and not any(pool < other for other in by_units):
                slots = [slot for units, each in by_units.items() if units <= pool for slot in each]
                gaps = [
                    min(self.least_gap(unit, slot) for unit in slot.options_on) for slot in slots
                ]
                yield len(pool), list(zip(slots, gaps, strict=True))

    def chains(self, *, count_changeovers: bool) -> Iterator[Chain]:
        for index, slots in self.on_unit.items():
            unit = self.shop.units[index]
            counted = count_changeovers and bool(unit.changeovers) and not unit.imaginary
            both = unit.sequenced and all(each.least_length and not each.optional for each in slots)
            if unit.sequenced:
                yield Chain(index, slots, binding=True, counted=counted and both)
            if counted and not both and (certain := [each for each in slots if not each.optional]):
                yield Chain(index, certain, binding=False, counted=True)

    def changeover_time_elsewhere(self) -> int:
        """On the units that only bookings take."""
        bookings = tuple(each for each in self.shop.bookings if each.unit not in self.on_unit)
        return changeover_time(evolve(self.shop, bookings=bookings), ())

    def successions(self, chain: Chain) -> Iterator[tuple[Slot, Slot, int]]:
        """Each slot, one that may come straight after it, and the gap that they must keep."""
        unit = self.shop.units[chain.unit]
        # Nothing comes straight after a use from the far side of a booking.
        walls = [s.earliest_start for s in chain.slots if s.job is None and s.least_length]
        walls.append(NO_LIMIT)
        for first in chain.slots:
            wall = walls[bisect_left(walls, first.latest_end)]
            for second in chain.slots:
                if second.earliest_start > wall:
                    break
                families = first.family, second.family
                gap = unit.gap(*families) if chain.binding else 0
                allowed = not (chain.binding and families in unit.forbidden)
                fits = first.earliest_end + gap <= second.latest_start
                if allowed and fits and first is not second:
                    yield first, second, gap


def reserving(job: Job, use: Use) -> list[int]:
    """The events that may yet keep the use's units reserved beyond its end."""
    return [event for event in use.reserved_until if job.presence(task_of(event)) is not False]


def _least_gaps(unit: Unit, slots: list[Slot]) -> dict[int, int]:
    """A family that has one slot only cannot follow itself."""
    counts: dict[int, int] = defaultdict(int)
    for slot in slots:
        counts[slot.family] += 1
    return {
        one: min((unit.gap(one, two) for two in counts if two != one or counts[one] > 1), default=0)
        for one in counts
    }


def _near_pairs(unit: Unit, slots: list[Slot]) -> Iterator[tuple[Slot, Slot]]:
    """`slots` are sorted by earliest start, so the sweep stops at the first out of reach."""
    longest = max(unit.changeovers.values(), default=0)
    for position, first in enumerate(slots):
        for later in range(position + 1, len(slots)):
            second = slots[later]
            if second.earliest_start >= first.latest_end + longest:
                break
            apart = (
                first.latest_end + unit.gap(first.family, second.family) <= second.earliest_start
            )
            if not apart and (first.job is not None or second.job is not None):
                yield first, second
