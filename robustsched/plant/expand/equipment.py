"""A plant's units in the flat shop's terms, with what the past has left on them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from robustsched.plant.expand.resources import calendar_of, spans_within
from robustsched.plant.expand.situation import Situation
from robustsched.plant.expand.vessels import windows_since
from robustsched.plant.plan import Row
from robustsched.plant.problem import Plant, Window
from robustsched.plant.problem import Unit as PlantUnit
from robustsched.shop.model import Booking, Unit


class Equipment:
    """The shop's units: the plant's, then one that spaces the harvests, and then the gates.

    Work that is already in a unit may stay through some of its downtime: a pause, overtime, or
    any while it waits to be cleaned. That downtime moves to a gate, an imaginary unit that every
    later use of the unit takes too.
    """

    def __init__(
        self,
        plant: Plant,
        situation: Situation,
        occupied: Collection[str],
        booked: Iterable[tuple[Row, int]],
        waited_out: Mapping[str, Sequence[Window]],
    ) -> None:
        """Jobs are in `occupied` units now. `booked` are rows, each with the position of a use."""
        self.plant, self.situation, self._waited_out = plant, situation, waited_out
        self.family = {product.name: index for index, product in enumerate(plant.products)}
        self.number = {unit.name: index for index, unit in enumerate(plant.units)}
        self._dirty = {h.row.units[h.position] for each in situation.cleanups for h in each.holds}
        self._occupied = {*occupied, *self._dirty}
        self.bookings: list[Booking] = []
        self.units: list[Unit] = []
        gates: dict[int, Unit] = {}
        lanes = self._lanes(booked)
        for number, unit in enumerate(plant.units):
            left = self._book(unit, lanes[number])
            own, gated = self._downtime(unit)
            self.units.append(self._unit(unit, own))
            if gated or left:
                gates[number] = Unit(calendar_of([*gated, *left]), imaginary=True)
        self.spacing = len(self.units) if plant.harvest_spacing else None
        if plant.harvest_spacing:
            self.units.append(Unit(changeovers={(0, 0): plant.harvest_spacing.gap}, imaginary=True))
        self.gate = {number: index for index, number in enumerate(gates, start=len(self.units))}
        self.units += gates.values()

    def _lanes(self, booked: Iterable[tuple[Row, int]]) -> dict[int, list[Booking]]:
        plant, lanes = self.plant, defaultdict(list)
        for number, unit in enumerate(plant.units):
            if unit.initial is not None:
                lanes[number].append(Booking(-1, 0, self.family[unit.initial], number))
        for state in self.situation.unit_states:
            if (at := self.number.get(state.unit)) is not None:
                lanes[at].append(Booking(state.start, state.end, self.family[state.product], at))
        for row, position in booked:
            use, family = row.uses[position], self.family[plant.on_record[row.order].product]
            at = self.number[use.unit]
            lanes[at].append(Booking(use.start, use.end, family, at, optional=row.backup > 0))
        return lanes

    def _book(self, unit: PlantUnit, lane: Sequence[Booking]) -> list[Window]:
        """Of the past only the last use matters, and the rest may even have broken rules.

        Returns the time for which it still keeps others out, if a job is in the unit all the same.
        """
        now = self.situation.now
        self.bookings += [each for each in lane if each.start >= now]
        past = sorted((each for each in lane if each.start < now), key=lambda x: (x.end, x.start))
        if unit.name in self._occupied:
            return [Window(now, each.end) for each in past[-1:] if each.end > now]
        # Which of several uses of length 0 came last depends on those before.
        tied = len(past) > 1 and past[-2].start == past[-1].end
        self.bookings += past if tied else past[-1:]
        return []

    def _downtime(self, unit: PlantUnit) -> tuple[list[Window], list[Window]]:
        """That of the unit itself, and that of its gate."""
        situation, now = self.situation, self.situation.now
        down, paused = (
            [Window(each.start, each.end) for each in spans if each.unit == unit.name]
            for spans in (situation.down, situation.paused)
        )
        if unit.name not in self._occupied:
            return [*unit.unavailable, *down, *paused], []
        if unit.name in self._dirty:
            return [], windows_since([*unit.unavailable, *down, *paused], now)
        resumes = max(now, situation.overtime.get(unit.name, now))
        excused = [Window(*span) for span in spans_within(unit.unavailable, now, resumes)]
        own = [*windows_since(unit.unavailable, resumes), *windows_since(down, now)]
        waited = self._waited_out.get(unit.name, [])
        own = [window for window in own if window not in waited]
        return own, [*excused, *waited, *windows_since(paused, now)]

    def closed_for(self, stops: Sequence[Window]) -> int:
        """A new imaginary unit, which keeps the one task that takes it out of these spans."""
        self.units.append(Unit(calendar_of(stops), imaginary=True))
        return len(self.units) - 1

    def _unit(self, unit: PlantUnit, downtime: Sequence[Window]) -> Unit:
        applicable = sorted(
            (each for each in self.plant.changeovers if each.unit in (unit.name, unit.type)),
            key=lambda each: (
                each.unit == unit.name,
                bool(each.from_product),
                bool(each.to_product),
            ),
        )
        families = self.family
        matching = {
            (before, after): each
            for each in applicable
            for before in (
                [families[each.from_product]] if each.from_product else families.values()
            )
            for after in ([families[each.to_product]] if each.to_product else families.values())
        }
        return Unit(
            downtime=calendar_of(downtime),
            changeovers={pair: each.time for pair, each in matching.items() if not each.forbidden},
            closed=calendar_of(unit.closed),
            forbidden=frozenset(pair for pair, each in matching.items() if each.forbidden),
        )

    def spaced(self, harvest_ends: Iterable[int]) -> Iterator[Booking]:
        """Harvests that no job has. Those that came too close to each other are booked as one."""
        if self.spacing is None or self.plant.harvest_spacing is None:
            return
        gap, runs = self.plant.harvest_spacing.gap, list[list[int]]()
        for end in sorted(end for end in harvest_ends if end + gap > self.situation.now):
            if runs and end - runs[-1][1] < gap:
                runs[-1][1] = end
            else:
                runs.append([end, end])
        yield from (Booking(first, last, 0, self.spacing) for first, last in runs)
