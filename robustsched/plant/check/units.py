"""The rules of each unit: one use at a time, what may follow what, and unavailability."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence

from attrs import evolve

from robustsched.checking.sequence import broken_successions, overlaps, span
from robustsched.checking.spans import Spans
from robustsched.core.plans import Violation
from robustsched.files.limits import MAX_STEPS
from robustsched.files.wording import listed
from robustsched.plant.check.contents import may_stay_through
from robustsched.plant.check.departures import Breach, breach
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.hours import spans_of
from robustsched.plant.plan import Downtime, Row
from robustsched.plant.problem import Unit
from robustsched.plant.timelines import Stay, UnitTimeline, archived_stays, unit_stays


class Timeline(UnitTimeline):
    """One unit's stays, with the rules that they must keep."""

    def __init__(self, schedule: Schedule, unit: Unit, stays: Iterable[Stay]) -> None:
        self.schedule, plan = schedule, schedule.plan
        super().__init__(plan.problem, unit, [*stays, *archived_stays(plan, unit.name)])
        self._down = [each for each in plan.down if each.unit == unit.name]
        self._unavailable = Spans((w.start, w.end, w.every) for w in unit.unavailable)
        self._upkeep = [x for x in plan.upkeep if unit.name in (x.unit, *x.units)]
        # A cleanup that is under way is finished, whatever befalls the unit.
        self._cleaning = {row for row in plan.cleanups if row.start < (plan.now or 0)}

    def check(self) -> Iterator[Violation]:
        for first, second in overlaps(self.stays):
            if not (first.archived or second.archived):
                yield self.overlap(first, second)
        for stay in self.stays:
            if not (stay.lost or (self._cleaning and stay.row in self._cleaning)):
                yield from self._check_availability(stay)
        if any(self._changeovers):
            broken = broken_successions(self.stays, self._may_follow, lambda stay: stay.product)
            for before, following in broken:
                yield self._short_changeover(before, following)

    def check_room(self, stay: Stay, own: Sequence[Stay]) -> Iterator[Violation]:
        """Whether a stay fits among those of other orders. `own` are its order's other stays."""
        yield from self._check_availability(stay)
        yield from self._check_clear_of_upkeep(stay)
        at = bisect_left(self.stays, span(stay), key=span)
        # How one that has begun came in is a fact, which is checked with the plan itself.
        earlier = range(0 if self._has_begun(stay.start) else at)
        before = self._nearest(earlier[::-1], stay.row.order)
        after = self._nearest(range(at, len(self.stays)), stay.row.order)
        if before and stay.start < before[0].end:
            yield self.overlap(before[0], stay)
        elif (
            before
            and not any(span(before[0]) <= span(other) <= span(stay) for other in own)
            and not any(self._may_follow(other, stay) for other in before)
        ):
            yield self._short_changeover(before[0], [stay])
        if after and after[0].start < stay.end:
            yield self.overlap(stay, after[0])
        elif (
            after
            # A tie may come before the stay instead.
            and span(after[0]) != span(stay)
            and not any(span(stay) <= span(other) <= span(after[0]) for other in own)
            and not any(self._may_follow(stay, other) for other in after)
        ):
            yield self._short_changeover(stay, after[:1])

    def overlap(self, first: Stay, second: Stay) -> Violation:
        fault = f"{self._named(first)} and {self._named(second)} overlap on {self.unit.name}"
        by = min(first.end, second.end) - second.start
        return breach("overlap", fault, second.row, by, first.row)

    def check_decontamination(self, row: Row) -> Iterator[Violation]:
        """Whether the unit has room to be decontaminated, if this culture or backup is lost."""
        product = next(stay.product for stay in self.stays if stay.row is row)
        stay = Stay(row.start, row.end + self.unit.decontamination, row, product, lost=True)
        at = bisect_left(self.stays, (row.end, row.end), key=span)
        # A repair may drop a backup that has not begun. A stay of length 0 at its start is over.
        others = (s for s in self.stays[at:] if s.row is not row and s.end > row.start)
        after = next((s for s in others if not s.row.backup), None)
        if after and after.start < stay.end:
            yield self.overlap(stay, after)
        yield from self._check_clear_of_upkeep(stay)

    def _check_clear_of_upkeep(self, stay: Stay) -> Iterator[Violation]:
        for row in (x for x in self._upkeep if x.start < stay.end and stay.start < x.end):
            if not self._has_begun(max(row.start, stay.start)):
                fault = f"{self._named(stay)} and {row.label} overlap on {self.unit.name}"
                yield Violation("upkeep", fault)

    def _has_begun(self, start: int) -> bool:
        return start < (self.schedule.plan.now or 0)

    def _nearest(self, positions: range, order: str) -> list[Stay]:
        """The first stay of another order at these positions, and those that tie with it."""
        found: list[Stay] = []
        for position in positions:
            stay = self.stays[position]
            if found and span(stay) != span(found[0]):
                break
            if stay.row.order != order:
                found.append(stay)
        return found

    def _check_availability(self, stay: Stay) -> Iterator[Violation]:
        stops = [x for x in self._down if x.start < stay.end and stay.start < x.end]
        found = self._unavailability(stay, stops)
        plan = self.schedule.plan
        # A plan may list a deviation where none is needed.
        if found and stops and not (found.departure in plan.deviations and found.is_fact(plan.now)):
            harmful = [x for x in stops if not may_stay_through(self.schedule, stay.row, x)]
            found = self._unavailability(stay, harmful)
        if found:
            yield found

    def _unavailability(self, stay: Stay, stops: Sequence[Downtime]) -> Breach | None:
        at = self.schedule.at
        down = min(((each.start, each.end) for each in stops), default=None)
        spans = [each for each in (self._unavailable.blocking(stay.start, stay.end), down) if each]
        if not spans:
            return None
        closed = min(spans)
        fault = (
            f"{self._named(stay)} occupies {self.unit.name}, which is unavailable"
            f" from {at(closed[0])} to {at(closed[1])}"
        )
        last = min(stay.end, stay.start + MAX_STEPS)
        overtime = sum(b - a for a, b in spans_of(self.unit.unavailable, stay.start, last))
        found = breach("unavailable", fault, stay.row, overtime)
        # Nobody can work overtime in a unit that has broken down.
        return evolve(found, decided=min(stay.end, down[1]), waivable=False) if down else found

    def _named(self, stay: Stay | None) -> str:
        at = self.schedule.at
        if stay is None:
            return at(0) if self.schedule.plant.start else "time 0"
        lost = "the lost " * stay.lost + stay.row.label
        name = f"an archived use for {stay.product}" if stay.archived else lost
        return f"{name} ({at(stay.start)} to {at(stay.end)})"

    def _may_follow(self, before: Stay | None, after: Stay | None) -> bool:
        product, free = (before.product, before.end) if before else (self.unit.initial, 0)
        # An overlap, or a start before time 0, is a violation of its own.
        if after is None or after.archived or product is None or after.start < free:
            return True
        if self.forbids(product, after.product):
            return False
        return after.start - free >= self.changeover(product, after.product)

    def _short_changeover(self, before: Stay | None, following: Sequence[Stay]) -> Violation:
        stay = following[0]
        if len(following) > 1:
            return breach(
                "changeover",
                f"on {self.unit.name}, {listed(tie.row.label for tie in following)} at"
                f" {self.schedule.at(stay.start)} leave no time for their changeovers in any order",
                stay.row,
                0,
            )
        product, free = (before.product, before.end) if before else (str(self.unit.initial), 0)
        if self.forbids(product, stay.product):
            return breach(
                "forbidden",
                f"on {self.unit.name}, {self._named(stay)} is next after {self._named(before)},"
                f" but {stay.product} may not come straight after {product}",
                stay.row,
                0,
            )
        return breach(
            "changeover",
            f"on {self.unit.name}, {self._named(stay)} starts"
            f" {self.schedule.length(stay.start - free)} after {self._named(before)},"
            f" but the changeover from {product} to {stay.product}"
            f" takes {self.schedule.length(self.changeover(product, stay.product))}",
            stay.row,
            free + self.changeover(product, stay.product) - stay.start,
        )


def unit_timelines(schedule: Schedule) -> dict[str, Timeline]:
    stays = unit_stays(schedule.plan)
    return {unit.name: Timeline(schedule, unit, stays[unit.name]) for unit in schedule.plant.units}
