"""The rows that all jobs share: timelines, calendars, changeovers and durations."""

from collections import Counter
from collections.abc import Iterator, Mapping
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from robustsched.shop.calendar import Calendar
from robustsched.shop.kernel import records as rows
from robustsched.shop.kernel.records import FORBIDDEN, NONE
from robustsched.shop.model import Demand, Recipe, Resource, Shop, Unit, Use


class Equipment:
    """The timelines are the shop's units, and then its resources."""

    def __init__(self, shop: Shop) -> None:
        self._shop, self.stocks = shop, shop.stocks
        self.calendars: list[rows.Calendar] = []
        self.spans: list[rows.Span] = []
        self.shifts: list[rows.Shift] = []
        self.durations: list[int] = []
        self._calendar_at: dict[Calendar, int] = {}
        recipes = Counter(job.recipe for job in shop.jobs)
        met = {use.family for recipe in recipes for use in recipe.uses}
        met |= {booking.family for booking in shop.bookings}
        self.family_at = {family: number for number, family in enumerate(sorted(met))}
        self._families = sorted(met)
        self.squares: list[NDArray[np.int64]] = []
        self._square_at: dict[bytes, int] = {}
        self.timelines = [*map(self._unit, shop.units), *map(self._resource, shop.resources)]
        # The time for which each timeline is full, if every slot spreads evenly over its options.
        self.load = [0.0] * len(self.timelines)
        for recipe, count in recipes.items():
            self._add_load(recipe, count)
        lengths = [length for recipe in recipes for length in recipe.least_lengths]
        lengths = lengths or [min(task.durations) for recipe in recipes for task in recipe.tasks]
        self.typical_length = max(1, round(fmean(lengths or [1])))

    def calendar_at(self, calendar: Calendar) -> int:
        if calendar and calendar not in self._calendar_at:
            self._calendar_at[calendar] = len(self.calendars)
            first = len(self.spans)
            self.spans += [rows.Span(*span) for span in (*calendar.single, *calendar.repeating)]
            self.calendars.append(
                rows.Calendar(first, first + len(calendar.single), len(self.spans))
            )
        return self._calendar_at[calendar] if calendar else NONE

    def durations_at(self, durations: tuple[int, ...]) -> int:
        self.durations += durations
        return len(self.durations) - len(durations)

    def claims(self, need: Use | Demand, option: int) -> Iterator[tuple[int, int, int]]:
        """The timeline, the family and the amount of each claim."""
        if isinstance(need, Use):
            yield from ((unit, self.family_at[need.family], 1) for unit in need.units[option])
        elif amount := need.amounts[0 if need.choice is None else option]:
            yield len(self._shop.units) + need.resource, 0, amount

    def length(self, recipe: Recipe, demand: Demand) -> int:
        parts = (part for part in (demand.first, demand.last) if part is not None)
        return min([*recipe.tasks[demand.task].durations, *parts])

    def closes(self, use: Use) -> bool:
        return any(self._shop.units[unit].closed for units in use.units for unit in units)

    def has_calendar(self, timeline: int) -> bool:
        row = self.timelines[timeline]
        return max(row.downtime, row.closed, row.works) != NONE or row.first_shift < row.stop_shift

    def gap(self, timeline: int, family: int, next_family: int) -> int:
        if self.timelines[timeline].gaps == NONE:
            return 0
        unit, pair = (
            self._shop.units[timeline],
            (self._families[family], self._families[next_family]),
        )
        return FORBIDDEN if pair in unit.forbidden else unit.gap(*pair)

    def _unit(self, unit: Unit) -> rows.Timeline:
        row = rows.Timeline(
            longest_gap=max(unit.changeovers.values(), default=0),
            sequenced=unit.sequenced or bool(unit.forbidden),
            imaginary=unit.imaginary,
            downtime=self.calendar_at(unit.downtime),
            closed=self.calendar_at(unit.closed),
        )
        if row.longest_gap or unit.forbidden:
            row.gaps = self._square(
                {**unit.changeovers, **dict.fromkeys(unit.forbidden, FORBIDDEN)}, 0
            )
        if unit.has_upkeep:
            row.works = self._square(unit.works, NONE)
        if unit.clean_hold:
            row.clean_hold, row.refresh = unit.clean_hold
        return row

    def _square(self, entries: Mapping[tuple[int, int], int], default: int) -> int:
        """Where a value for each pair of families begins."""
        at = self.family_at
        square = np.full((len(at), len(at)), default, np.int64)
        for (one, two), value in entries.items():
            if one in at and two in at:
                square[at[one], at[two]] = value
        number = self._square_at.setdefault(square.tobytes(), len(self.squares))
        if number == len(self.squares):
            self.squares.append(square.ravel())
        return number * square.size

    def _resource(self, resource: Resource) -> rows.Timeline:
        first = len(self.shifts)
        for calendar, capacity in resource.shifts:
            if calendar:
                self.shifts.append(rows.Shift(self.calendar_at(calendar), capacity))
        for start, end, amount in resource.outages:
            self.shifts.append(rows.Shift(self.calendar_at(Calendar(((start, end),))), amount, 1))
        return rows.Timeline(
            capacity=resource.capacity, first_shift=first, stop_shift=len(self.shifts)
        )

    def _add_load(self, recipe: Recipe, count: int) -> None:
        for use, length in zip(recipe.uses, recipe.least_lengths, strict=True):
            if not recipe.is_optional(use):
                for unit in (unit for units in use.units for unit in units):
                    gap = self._shop.units[unit].gap(use.family, use.family)
                    self.load[unit] += count * (length + gap) / len(use.units)
        for demand in recipe.demands:
            if not recipe.tasks[demand.task].optional:
                share = fmean(demand.amounts) / max(1, self._shop.resources[demand.resource].peak)
                work = count * share * self.length(recipe, demand)
                self.load[len(self._shop.units) + demand.resource] += work
