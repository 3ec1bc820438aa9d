"""The rules of each unit: one use at a time, what may follow what, and unavailability."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from robustsched.checking.sequence import broken_successions, overlaps, span
from robustsched.checking.spans import Spans
from robustsched.core.plans import Violation
from robustsched.files.wording import listed
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Unit
from robustsched.plant.timelines import Stay, UnitTimeline, unit_stays


class Timeline(UnitTimeline):
    """One unit's stays, with the rules that they must keep."""

    def __init__(self, plan: PlantPlan, unit: Unit, stays: Iterable[Stay]) -> None:
        super().__init__(plan.problem, unit, stays)
        self._closed = Spans(
            chain(
                ((window.start, window.end, window.every) for window in unit.unavailable),
                ((down.start, down.end, None) for down in plan.down if down.unit == unit.name),
            )
        )

    def check(self) -> Iterator[Violation]:
        for first, second in overlaps(self.stays):
            yield self.overlap(first, second)
        for stay in self.stays:
            if not stay.lost:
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
        return Violation("overlap", f"{first} and {second} overlap on {self.unit.name}")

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
            yield Violation(
                "unavailable",
                f"{stay} occupies {self.unit.name}, which is unavailable"
                f" from {closed[0]} to {closed[1]}",
            )

    def _may_follow(self, before: Stay | None, after: Stay | None) -> bool:
        product, free = (before.product, before.end) if before else (self.unit.initial, 0)
        # An overlap, or a start before time 0, is a violation of its own.
        if after is None or product is None or after.start < free:
            return True
        if self.forbids(product, after.product):
            return False
        return after.start - free >= self.changeover(product, after.product)

    def _short_changeover(self, before: Stay | None, following: Sequence[Stay]) -> Violation:
        stay = following[0]
        if len(following) > 1:
            return Violation(
                "changeover",
                f"on {self.unit.name}, {listed(tie.row.label for tie in following)} at"
                f" {stay.start} leave no time for their changeovers in any order",
            )
        product, free = (before.product, before.end) if before else (str(self.unit.initial), 0)
        if self.forbids(product, stay.product):
            return Violation(
                "forbidden",
                f"on {self.unit.name}, {stay} is next after {before or 'time 0'},"
                f" but {stay.product} may not come straight after {product}",
            )
        return Violation(
            "changeover",
            f"on {self.unit.name}, {stay} starts {stay.start - free} after {before or 'time 0'},"
            f" but the changeover from {product} to {stay.product}"
            f" takes {self.changeover(product, stay.product)}",
        )


def unit_timelines(plan: PlantPlan) -> dict[str, Timeline]:
    stays = unit_stays(plan)
    return {unit.name: Timeline(plan, unit, stays[unit.name]) for unit in plan.problem.units}
