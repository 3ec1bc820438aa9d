"""What stands on each unit, in time order. Placing a job or lifting it out costs little."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Container, Iterator, Sequence
from operator import itemgetter

from robustsched.shop.model import ABSENT, Booking, Placement, Recipe, Shop

_START, _END = itemgetter(0), itemgetter(1)
_SPAN = itemgetter(0, 1)


def bookings_of(job: int, recipe: Recipe, placement: Placement) -> Iterator[Booking]:
    for number, use in enumerate(recipe.uses):
        option = placement.options[use.choice]
        if option != ABSENT:
            start, end = placement.times[use.start], placement.reserved_end(use)
            after = tuple((job, second) for first, second in recipe.consecutive if first == number)
            for unit in use.units[option]:
                yield Booking(start, end, use.family, unit, (job, number), after)


class Board:
    def __init__(self, shop: Shop, schedule: Sequence[Placement] = ()) -> None:
        self.shop = shop
        self.lanes: list[list[Booking]] = [[] for _ in shop.units]
        for booking in shop.bookings:
            self.book(booking)
        for job, placement in enumerate(schedule):
            self.add(job, placement)

    @property
    def last_end(self) -> int:
        return max((lane[-1].end for lane in self.lanes if lane), default=0)

    def book(self, booking: Booking) -> None:
        insort(self.lanes[booking.unit], booking, key=_SPAN)

    def unbook(self, booking: Booking) -> None:
        lane = self.lanes[booking.unit]
        del lane[lane.index(booking, bisect_left(lane, _SPAN(booking), key=_SPAN))]

    def add(self, job: int, placement: Placement) -> None:
        for booking in bookings_of(job, self.shop.jobs[job].recipe, placement):
            self.book(booking)

    def remove(self, job: int, placement: Placement) -> None:
        for booking in bookings_of(job, self.shop.jobs[job].recipe, placement):
            self.unbook(booking)

    def earliest_fit(self, unit: int, family: int, start: int, end: int, length: int) -> int:
        """The first start from `start` on for a use that lasts `length` and until `end` at least.

        Past downtime the answer may still be too early: ask again until it stands.
        """
        lane, details = self.lanes[unit], self.shop.units[unit]
        position = bisect_right(lane, start, key=_END)
        while True:
            begin = max(start, self._free_from(unit, position, family))
            finish = max(end, begin + length)
            if position == len(lane) or finish <= self._free_until(unit, position, family):
                break
            position += 1
        clash = details.downtime.clash_end(begin, finish) if details.downtime else None
        return begin if clash is None else clash

    def room_around(self, unit: int, family: int, start: int) -> tuple[int, int | None]:
        """From when and until when the unit is free for a use that fits at `start`."""
        lane = self.lanes[unit]
        position = bisect_right(lane, start, key=_END)
        limits = [self._free_until(unit, position, family)] if position < len(lane) else []
        downtime = self.shop.units[unit].downtime
        closes = downtime.first_from(start + 1) if downtime else None
        if closes is not None:
            limits.append(closes)
        return self._free_from(unit, position, family), min(limits, default=None)

    def _free_from(self, unit: int, position: int, family: int) -> int:
        if position == 0:
            return 0
        gap = self.shop.units[unit].gap
        lane = self.lanes[unit]
        before = lane[position - 1]
        if before.start < before.end:
            return before.end + gap(before.family, family)
        return before.end + max(gap(each.family, family) for each in _tied(lane, before))

    def _free_until(self, unit: int, position: int, family: int) -> int:
        gap = self.shop.units[unit].gap
        lane = self.lanes[unit]
        after = lane[position]
        if after.start < after.end:
            return after.start - gap(family, after.family)
        return after.start - max(gap(family, each.family) for each in _tied(lane, after))

    def fits(self, booking: Booking) -> bool:
        start, end, family, unit = booking[:4]
        return self.earliest_fit(unit, family, start, end, end - start) == start

    def keeps_changeovers(self) -> bool:
        """Lifting a use off a sequenced unit can leave its neighbours too close together."""
        return all(
            after.start >= self._free_from(unit, position, after.family)
            for unit, lane in enumerate(self.lanes)
            if self.shop.units[unit].sequenced
            for position, after in enumerate(lane[1:], start=1)
        )

    def around(self, low: int, high: int, lifted: Container[int] = ()) -> tuple[Booking, ...]:
        """What a use within `low..high` must respect, if the `lifted` jobs are not there."""
        return tuple(each for lane in self.lanes for each in self._around(lane, low, high, lifted))

    def _around(
        self, lane: list[Booking], low: int, high: int, lifted: Container[int]
    ) -> list[Booking]:
        def stays(booking: Booking) -> bool:
            return booking.name is None or booking.name[0] not in lifted

        # Beyond the range, the nearest use of some length settles every changeover.
        first = bisect_left(lane, low, key=_END) - 1
        while first > 0 and not (stays(lane[first]) and lane[first].start < lane[first].end):
            first -= 1
        last = bisect_right(lane, high, key=_START)
        while last < len(lane) and not (stays(lane[last]) and lane[last].start < lane[last].end):
            last += 1
        return [booking for booking in lane[max(0, first) : last + 1] if stays(booking)]


def _tied(lane: list[Booking], booking: Booking) -> list[Booking]:
    """Uses of length 0 at one instant have no known order, so any of them may be the neighbour."""
    span = _SPAN(booking)
    return lane[bisect_left(lane, span, key=_SPAN) : bisect_right(lane, span, key=_SPAN)]
