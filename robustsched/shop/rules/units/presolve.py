"""Who competes for each unit, and which pairs need an order: worked out once for both back ends."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Container, Iterator
from itertools import pairwise
from operator import attrgetter

from attrs import define, evolve, frozen

from robustsched.core.paths import NO_LIMIT
from robustsched.shop.calendar import Span, gaps_between, merged
from robustsched.shop.model import Booking, Job, Preparation, Shop, Unit, Use, task_of
from robustsched.shop.objectives import changeover_time
from robustsched.solving.watch import Watch, unwatched

# Pairs propagate best, so they stay until they outnumber a unit's uses times families by this much.
_PAIRS_PER_TRAIL = 8


@define(eq=False)
class Slot:
    """A job's use, or a booking, with the range that it can take."""

    index: int
    family: int
    earliest_start: int
    latest_start: int
    earliest_end: int
    latest_end: int
    least_length: int
    greatest_length: int
    # For each unit that it may take, the options that take it.
    options_on: dict[int, tuple[int, ...]]
    # Whether it comes and goes with a backup, and whether nothing about it is open.
    optional: bool
    fixed: bool
    # None for a booking.
    job: int | None = None
    use: Use | None = None
    booking: Booking | None = None
    preparations: tuple[Preparation, ...] = ()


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

    def __init__(
        self, shop: Shop, count_changeovers: bool = False, watch: Watch = unwatched
    ) -> None:
        self.shop, self._count_changeovers, self._watch = shop, count_changeovers, watch
        self.slots: list[Slot] = []
        self.consecutive: list[tuple[Slot, Slot]] = []
        for index, job in enumerate(shop.jobs):
            watch()
            self._add_job(index, job)
        self._add_bookings({unit for slot in self.slots for unit in slot.options_on})
        lanes: dict[int, list[Slot]] = defaultdict(list)
        for slot in sorted(self.slots, key=attrgetter("earliest_start", "earliest_end")):
            for unit in slot.options_on:
                lanes[unit].append(slot)
        # The units where `free_starts` says all that there is to say about the fixed slots.
        self.around_fixed: dict[int, list[Slot]] = {}
        self.on_unit = {
            unit: kept for unit, slots in lanes.items() if (kept := self._within_reach(unit, slots))
        }
        # Those that are left keep their `index`.
        self.slots = [slot for slot in self.slots if slot.options_on]
        self._least_gaps = {
            unit: _least_gaps(shop.units[unit], slots) for unit, slots in self.on_unit.items()
        }

    def _add_job(self, index: int, job: Job) -> None:
        recipe, earliest, latest = job.recipe, job.earliest, job.latest
        slot_of: dict[int, Slot] = {}
        for number, use in enumerate(recipe.uses):
            owner = recipe.choices[use.choice].task
            present = job.presence(owner)
            if present is False:
                continue
            options = job.options[use.choice]
            options_on: dict[int, tuple[int, ...]] = {}
            for option in options:
                for unit in use.units[option]:
                    options_on[unit] = (*options_on.get(unit, ()), option)
            last, greatest = latest[use.end], recipe.greatest_lengths[number]
            for event in reserving(job, use) if use.reserved_until else ():
                last, greatest = max(last, latest[event]), NO_LIMIT
            rigid = earliest[use.start] == latest[use.start] and earliest[use.end] == last
            slot_of[number] = Slot(
                len(self.slots),
                use.family,
                earliest[use.start],
                latest[use.start],
                earliest[use.end],
                last,
                recipe.least_lengths[number],
                greatest,
                options_on,
                optional=recipe.tasks[owner].optional,
                fixed=rigid and len(options) == 1 and bool(present),
                job=index,
                use=use,
                preparations=tuple(each for each in recipe.preparations if each.use == number),
            )
            self.slots.append(slot_of[number])
        self.consecutive += [(slot_of[one], slot_of[two]) for one, two in recipe.consecutive]

    def _within_reach(self, index: int, slots: list[Slot]) -> list[Slot]:
        """Without the fixed slots that keep the rules, and that no other can come near."""
        unit = self.shop.units[index]
        fixed = [slot for slot in slots if slot.fixed]
        if not fixed or unit.sequenced or self._is_counted(unit) or not _keep_rules(unit, fixed):
            return slots
        margin = unit.longest_changeover
        reach = merged(
            (slot.earliest_start - margin, slot.latest_end + margin)
            for slot in slots
            if not slot.fixed
        )
        ends = [end for _, end in reach]
        for slot in fixed:
            position = bisect_right(ends, slot.earliest_start)
            if position == len(reach) or slot.latest_end <= reach[position][0]:
                del slot.options_on[index]
        # A use of length 0 bars no start, though another may not stretch across it.
        if all(slot.least_length for slot in slots):
            self.around_fixed[index] = [slot for slot in fixed if index in slot.options_on]
        return [slot for slot in slots if index in slot.options_on]

    def free_starts(self, index: int, slot: Slot) -> list[Span]:
        """Where the slot, at its least length, keeps its gaps to the unit's fixed slots."""
        gap, length = self.shop.units[index].gap, slot.least_length
        barred = sorted(
            (
                other.earliest_start - gap(slot.family, other.family) - length + 1,
                other.latest_end + gap(other.family, slot.family),
            )
            for other in self.around_fixed[index]
        )
        free = gaps_between(barred, slot.earliest_start, slot.latest_end - length + 1)
        return [(start, end - 1) for start, end in free]

    def _is_counted(self, unit: Unit) -> bool:
        return self._count_changeovers and bool(unit.changeovers) and not unit.imaginary

    def _add_bookings(self, in_use: set[int]) -> None:
        booked: list[tuple[Booking, Slot]] = []
        for booking in self.shop.bookings:
            if booking.unit in in_use:
                start, end, family, unit = booking[:4]
                times = (start, start, end, end, end - start, end - start)
                slot = Slot(len(self.slots), family, *times, {unit: (0,)}, booking.optional, True)
                slot.booking = booking
                self.slots.append(slot)
                booked.append((booking, slot))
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
        downtime = self.shop.units[unit].downtime
        slots = [slot for slot in self.on_unit[unit] if slot.job is not None] if downtime else []
        if not slots:
            return []
        return downtime.touching(slots[0].earliest_start, max(slot.latest_end for slot in slots))

    def crowded_units(self) -> list[int]:
        """Those with so many pairs that their changeovers are better stated family by family."""
        crowded = []
        for index, slots in self.on_unit.items():
            unit, most = self.shop.units[index], _PAIRS_PER_TRAIL * len(self._least_gaps[index])
            if len(slots) > 2 * most and unit.changeovers and not unit.sequenced:
                starts = [slot.earliest_start for slot in slots]
                pairs = sum(bisect_left(starts, s.latest_end) - n for n, s in enumerate(slots))
                # A use of length 0 would take no capacity. A unit's initial state follows nothing.
                solid = all(s.least_length or (s.job is None and s.latest_end <= 0) for s in slots)
                if pairs > most * len(slots) and solid:
                    crowded.append(index)
        return crowded

    def plain_units(self) -> set[int]:
        """Those whose uses are certain, of a fixed length, and need only their least gaps."""
        return {
            index
            for index, slots in self.on_unit.items()
            if self._is_uniform(index)
            and all(
                len(slot.options_on) == 1
                and not slot.optional
                and 0 < slot.least_length == slot.greatest_length
                for slot in slots
            )
        }

    def _is_uniform(self, index: int) -> bool:
        unit, least = self.shop.units[index], self._least_gaps[index]
        return not unit.changeovers or all(
            unit.gap(one, two) <= least[one] for one in least for two in least
        )

    def pairs(self, *, beyond_least_gap: bool, leaving_out: Container[int] = ()) -> list[Pair]:
        """The pairs that their ranges do not keep apart, on units that are not sequenced.

        With `beyond_least_gap`, only those that may need more than the least gap, and that
        `free_starts` does not settle.
        """
        found: dict[tuple[Slot, Slot, int, int], list[int]] = defaultdict(list)
        for index, slots in self.on_unit.items():
            unit = self.shop.units[index]
            least = self._least_gaps[index]
            uniform = self._is_uniform(index)
            if unit.sequenced or index in leaving_out or (beyond_least_gap and uniform):
                continue
            loose = slots
            if beyond_least_gap and index in self.around_fixed:
                loose = [slot for slot in slots if not slot.fixed]
            for first, second in _near_pairs(unit, loose, self._watch):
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

    def chains(self) -> Iterator[Chain]:
        for index, slots in self.on_unit.items():
            unit = self.shop.units[index]
            counted = self._is_counted(unit)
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
        # Nothing comes straight after a use from the far side of a fixed one.
        walls = [s.earliest_start for s in chain.slots if s.fixed and s.least_length]
        walls.append(NO_LIMIT)
        for first in chain.slots:
            self._watch()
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


def _keep_rules(unit: Unit, fixed: list[Slot]) -> bool:
    """On a unit that is not sequenced, neighbours that keep their gaps vouch for all pairs."""
    if unit.downtime and any(
        slot.job is not None
        and unit.downtime.clash_end(slot.earliest_start, slot.latest_end) is not None
        for slot in fixed
    ):
        return False
    return all(
        one.latest_end + unit.gap(one.family, two.family) <= two.earliest_start
        for one, two in pairwise(fixed)
    )


def _least_gaps(unit: Unit, slots: list[Slot]) -> dict[int, int]:
    """A family that has one slot only cannot follow itself."""
    counts: dict[int, int] = defaultdict(int)
    for slot in slots:
        counts[slot.family] += 1
    if not unit.changeovers:
        return dict.fromkeys(counts, 0)
    return {
        one: min((unit.gap(one, two) for two in counts if two != one or counts[one] > 1), default=0)
        for one in counts
    }


def _near_pairs(unit: Unit, slots: list[Slot], watch: Watch) -> Iterator[tuple[Slot, Slot]]:
    """`slots` are sorted by earliest start, so the sweep stops at the first out of reach."""
    longest = unit.longest_changeover
    for position, first in enumerate(slots):
        watch()
        for later in range(position + 1, len(slots)):
            second = slots[later]
            if second.earliest_start >= first.latest_end + longest:
                break
            apart = (
                first.latest_end + unit.gap(first.family, second.family) <= second.earliest_start
            )
            if not apart and (first.job is not None or second.job is not None):
                yield first, second
