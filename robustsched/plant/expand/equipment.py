"""A plant's units in the flat shop's terms, with what the past has left on them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from robustsched.plant.expand.resources import calendar_of, spans_within
from robustsched.plant.expand.situation import Situation
from robustsched.plant.expand.vessels import windows_since
from robustsched.plant.plan import Row, Upkeep, UpkeepKind
from robustsched.plant.problem import Plant, Task, Window
from robustsched.plant.problem import Unit as PlantUnit
from robustsched.shop.model import ABSENT, Booking, CleanHold, Unit


class Equipment:
    """The shop's units: the plant's, then one that spaces the harvests, and then the gates.

    Work that is already in a unit may stay through some of its downtime: a pause, overtime, or
    any while it waits to be cleaned. That downtime moves to a gate, an imaginary unit that every
    later use of the unit takes too.

    Upkeep changes no set-up, so it takes stand-ins for a unit. One has the unit's hours. Where
    upkeep is not tied to a gap between two uses, those take a twin, and so does all upkeep.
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
        # The numbers of the changeover works and the refreshes.
        self._works: dict[tuple[UpkeepKind, Task], int] = {}
        gates: dict[int, Unit] = {}
        stops: dict[int, list[Window]] = {}
        lanes = self._lanes(booked)
        for number, unit in enumerate(plant.units):
            left = self._book(unit, lanes[number])
            own, gated = self._downtime(unit)
            gated += [
                Window(row.start, row.end)
                for row in situation.upkeep_begun
                if row.end > situation.now and unit.name in (row.unit, *row.units)
            ]
            self.units.append(self._unit(unit, own))
            self._note_upkeep_done(unit)
            stops[number] = [*own, *gated, *left]
            if gated or left:
                gates[number] = Unit(calendar_of([*gated, *left]), imaginary=True)
        self.spacing = len(self.units) if plant.harvest_spacing else None
        if plant.harvest_spacing:
            self.units.append(Unit(changeovers={(0, 0): plant.harvest_spacing.gap}, imaginary=True))
        self.gate = {number: index for index, number in enumerate(gates, start=len(self.units))}
        self.units += gates.values()
        self.works = list(self._works)
        self.twin: dict[int, int] = {}
        self._hours: dict[int, int] = {}
        needed = {unit for work in plant.upkeep for need in work.needs for unit in need.units}
        for number, unit in enumerate(plant.units):
            self._add_stand_ins(
                number, stops[number], bool(unit.maintenance) or unit.name in needed
            )

    def _add_stand_ins(self, number: int, stops: Sequence[Window], needs_twin: bool) -> None:
        if needs_twin or self.units[number].has_upkeep:
            self._hours[number] = len(self.units)
            self.units.append(
                Unit(calendar_of(stops), closed=self.units[number].closed, imaginary=True)
            )
        if needs_twin:
            twin = self.twin[number] = len(self.units)
            self.units.append(Unit(imaginary=True))
            own = [x for x in self.bookings if x.unit == number and x.end > self.situation.now]
            self.bookings += [each._replace(unit=twin) for each in own]

    def for_upkeep(self, unit: int) -> tuple[int, ...]:
        return (self._hours[unit], self.twin[unit]) if unit in self.twin else (self._hours[unit],)

    def works_before(self, unit: int, family: int) -> list[int]:
        """The numbers of those that a use of this family may need on the unit."""
        own = self.units[unit]
        works = sorted({work for (_, after), work in own.works.items() if after == family})
        return [*works, own.clean_hold.refresh] if own.clean_hold else works

    def _note_upkeep_done(self, unit: PlantUnit) -> None:
        """Since its last use. A unit that has had none starts out fresh, and set up for nothing."""
        number, situation = self.number[unit.name], self.situation
        if not self.units[number].has_upkeep or unit.name in self._occupied:
            return
        past = [
            at for at, x in enumerate(self.bookings) if x.unit == number and x.start < situation.now
        ]
        if not past:
            past.append(len(self.bookings))
            self.bookings.append(Booking(-1, 0, len(self.family), number))
        last = self.bookings[past[-1]]
        fresh, readied = last.end if last.start >= 0 else unit.clean_since, ABSENT
        for row in situation.upkeep_begun:
            if row.unit == unit.name and row.kind != "maintenance" and row.end > last.start:
                fresh = max(fresh, row.end)
                if row.kind == "changeover":
                    readied = next(self._works_done_by(row, last.family), readied)
        self.bookings[past[-1]] = last._replace(fresh_after=fresh - last.end, readied=readied)

    def _works_done_by(self, row: Upkeep, before: int) -> Iterator[int]:
        """Changeovers to several products may share a name. That to the next planned is first."""
        plant, situation, known = self.plant, self.situation, list(self._works)
        cleanups = (each for cleanup in situation.cleanups for each in cleanup.rows)
        coming = (*situation.planned.values(), *situation.fixed.values(), *cleanups)
        uses = ((use, each) for each in coming for use in each.uses if use.unit == row.unit)
        later = [(use.start, each.order) for use, each in uses if use.start >= row.start]
        after = self.family[plant.recipe(min(later)[1]).name] if later else None
        works = self.units[self.number[row.unit]].works
        for pair in sorted(works, key=lambda pair: (pair[0] != before, pair[1] != after)):
            work = known[works[pair]][1]
            if work.name == row.name and (row.is_reported or row.working_time == work.duration):
                yield works[pair]

    def _work(self, kind: UpkeepKind, work: Task) -> int:
        return self._works.setdefault((kind, work), len(self._works))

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
        families, hold = self.family, unit.clean_hold
        matching = {
            (before, after): each
            for each in self.plant.changeovers_on(unit)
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
            works={
                x: self._work("changeover", each.work) for x, each in matching.items() if each.work
            },
            clean_hold=CleanHold(hold.max, self._work("refresh", hold.refresh)) if hold else None,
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
