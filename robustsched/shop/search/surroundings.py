"""The jobs that stay where they are, as the bookings and loads of a small shop for a solver."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Collection, Container, Iterator, Mapping
from operator import itemgetter

from attrs import evolve

from robustsched.shop.domains import part_of
from robustsched.shop.hours import loads_of
from robustsched.shop.model import ABSENT, Booking, Job, Load, Placement, Recipe, Shop, Stock
from robustsched.shop.objectives import no_moves_yet, worst_moves
from robustsched.shop.stocks import movements_of

_START, _END = itemgetter(0), itemgetter(1)
_SPAN = itemgetter(0, 1)


class Surroundings:
    def __init__(self, shop: Shop, placements: Mapping[int, Placement]) -> None:
        self._shop = shop
        self._placements: dict[int, Placement] = {}
        self._loads: dict[int, tuple[Load, ...]] = {}
        # What stands on each unit, in time order.
        self._timelines: list[list[Booking]] = [[] for _ in shop.units]
        for booking in shop.bookings:
            insort(self._timelines[booking.unit], booking, key=_SPAN)
        self.update(placements)

    def update(self, placements: Mapping[int, Placement]) -> None:
        for index, placement in placements.items():
            old, recipe = self._placements.get(index), self._shop.jobs[index].recipe
            if old is placement:
                continue
            for booking in _bookings_of(index, recipe, old) if old else ():
                line = self._timelines[booking.unit]
                del line[line.index(booking, bisect_left(line, _SPAN(booking), key=_SPAN))]
            for booking in _bookings_of(index, recipe, placement):
                insort(self._timelines[booking.unit], booking, key=_SPAN)
            self._placements[index] = placement
            self._loads.pop(index, None)

    def shop_of(self, jobs: Mapping[int, Job], low: int, high: int) -> Shop:
        """These jobs, which keep within `low..high`, among all the others."""
        shop, worst = self._shop, no_moves_yet(self._shop)
        loads = [each for each in shop.loads if each.end > low and each.start < high]
        for index, placement in (
            self._placements.items() if shop.switch_moves or shop.resources else ()
        ):
            recipe = shop.jobs[index].recipe
            if index in jobs:
                continue
            if shop.switch_moves:
                worst = worst_moves(worst, recipe, placement)
            if recipe.demands and max(placement.times) > low:
                if index not in self._loads:
                    self._loads[index] = tuple(loads_of(shop, recipe, placement))
                loads += [x for x in self._loads[index] if x.end > low and x.start < high]
        return evolve(
            part_of(shop, jobs, self._placements.get),
            bookings=tuple(x for line in self._timelines for x in _around(line, low, high, jobs)),
            loads=tuple(loads),
            moves_elsewhere=worst,
            stocks=self._stocks(jobs),
        )

    def _stocks(self, lifted: Collection[int]) -> tuple[Stock, ...]:
        """While some job has no place, its draws may yet make room in the stores."""
        shop, movements = self._shop, [list(stock.movements) for stock in self._shop.stocks]
        for index, placement in self._placements.items() if shop.stocks else ():
            if index not in lifted:
                for flow, each in movements_of(shop.stocks, shop.jobs[index].recipe, placement):
                    movements[flow.stock].append(each)
        is_whole = len({*self._placements, *lifted}) == len(shop.jobs)
        return tuple(
            Stock(tuple(own), stock.shelf_life, stock.capacity if is_whole else None)
            for stock, own in zip(shop.stocks, movements, strict=True)
        )


def _bookings_of(job: int, recipe: Recipe, placement: Placement) -> Iterator[Booking]:
    for number, use in enumerate(recipe.uses):
        option = placement.options[use.choice]
        if option != ABSENT:
            start, end = placement.times[use.start], placement.reserved_end(use)
            after = tuple((job, second) for first, second in recipe.consecutive if first == number)
            for unit in use.units[option]:
                optional = recipe.is_optional(use)
                yield Booking(start, end, use.family, unit, (job, number), after, optional)


def _around(line: list[Booking], low: int, high: int, lifted: Container[int]) -> list[Booking]:
    def stays(booking: Booking) -> bool:
        return booking.name is None or booking.name[0] not in lifted

    def settles(booking: Booking) -> bool:
        """Beyond the range, the nearest use of some length settles every changeover."""
        return stays(booking) and booking.start < booking.end and not booking.optional

    first = bisect_left(line, low, key=_END) - 1
    while first > 0 and not settles(line[first]):
        first -= 1
    last = bisect_right(line, high, key=_START)
    while last < len(line) and not settles(line[last]):
        last += 1
    return [booking for booking in line[max(0, first) : last + 1] if stays(booking)]
