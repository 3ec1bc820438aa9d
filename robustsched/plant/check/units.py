"""The rules of each unit: one use at a time, what may follow what, and unavailability."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence

from attrs import evolve

from robustsched.checking.sequence import broken_successions, overlaps, span
from robustsched.checking.spans import Spans
from robustsched.core.plans import Violation
from robustsched.files.limits import MAX_STEPS
from robustsched.files.wording import listed
from robustsched.plant.check.departures import breach
from robustsched.plant.hours import spans_of
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Unit
from robustsched.plant.timelines import Stay, UnitTimeline, archived_stays, unit_stays


class Timeline(UnitTimeline):
    """One unit's stays, with the rules that they must keep."""

    def __init__(self, plan: PlantPlan, unit: Unit, stays: Iterable[Stay]) -> None:
        super().__init__(plan.problem, unit, [*stays, *archived_stays(plan, unit.name)])
        down = [(each.start, each.end, None) for each in plan.down if each.unit == unit.name]
        self._down = Spans(down)
        self._closed = Spans([*((w.start, w.end, w.every) for w in unit.unavailable), *down])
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
        at = bisect_left(self.stays, span(stay), key=span)
        before = self._nearest(range(at - 1, -1, -1), stay.row.order)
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
        fault = f"{first} and {second} overlap on {self.unit.name}"
        by = min(first.end, second.end) - second.start
        return breach("overlap", fault, second.row, by, first.row)

    def check_decontamination(self, row: Row) -> Iterator[Violation]:
        """Whether the unit has room to be decontaminated, if this culture or backup is lost."""
        product = next(stay.product for stay in self.stays if stay.row is row)
        stay = Stay(row.start, row.end + self.unit.decontamination, row, product, lost=True)
        at = bisect_left(self.stays, (row.end, row.end), key=span)
        # A repair may drop a backup that has not begun.
        after = next((s for s in self.stays[at:] if s.row is not row and not s.row.backup), None)
        if after and after.start < stay.end:
            yield self.overlap(stay, after)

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
        if closed := self._closed.blocking(stay.start, stay.end):
            fault = (
                f"{stay} occupies {self.unit.name}, which is unavailable"
                f" from {closed[0]} to {closed[1]}"
            )
            last = min(stay.end, stay.start + MAX_STEPS)
            overtime = sum(b - a for a, b in spans_of(self.unit.unavailable, stay.start, last))
            found = breach("unavailable", fault, stay.row, overtime)
            # Nobody can work overtime in a unit that has broken down.
            down = self._down.blocking(stay.start, stay.end)
            yield evolve(found, decided=min(stay.end, down[1]), waivable=False) if down else found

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
                f" {stay.start} leave no time for their changeovers in any order",
                stay.row,
                0,
            )
        product, free = (before.product, before.end) if before else (str(self.unit.initial), 0)
        if self.forbids(product, stay.product):
            return breach(
                "forbidden",
                f"on {self.unit.name}, {stay} is next after {before or 'time 0'},"
                f" but {stay.product} may not come straight after {product}",
                stay.row,
                0,
            )
        return breach(
            "changeover",
            f"on {self.unit.name}, {stay} starts {stay.start - free} after {before or 'time 0'},"
            f" but the changeover from {product} to {stay.product}"
            f" takes {self.changeover(product, stay.product)}",
            stay.row,
            free + self.changeover(product, stay.product) - stay.start,
        )


def unit_timelines(plan: PlantPlan) -> dict[str, Timeline]:
    stays = unit_stays(plan)
    return {unit.name: Timeline(plan, unit, stays[unit.name]) for unit in plan.problem.units}
