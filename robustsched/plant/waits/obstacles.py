"""What keeps a task from starting sooner, with the rest of the plan as it is."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from operator import itemgetter
from typing import Literal, NamedTuple, TypeAlias

from attrs import frozen

from robustsched.plant.hours import Hours, Span, joined, outside, spans_of
from robustsched.plant.lots import Lots, levels
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Amount, Need, Window
from robustsched.plant.timelines import (
    Draw,
    UnitTimeline,
    archived_stays,
    draws_of,
    load_profile,
    plan_draws,
    unit_stays,
)

Cause: TypeAlias = Literal[
    "unit",
    "changeover",
    "resource",
    "hours",
    "material",
    "upkeep",
    "release",
    "after",
    "pin",
    "loss",
    "choice",
]
# Whether a row is left out of the plan, since it would move with the task.
Moving: TypeAlias = Callable[[Row], bool]


class Reason(NamedTuple):
    """Why something was not to be had from `start` to `end`, and the order that had it."""

    start: int
    end: int
    cause: Cause
    order: str | None = None


@frozen
class Obstacle:
    task: str
    name: str | None
    # The starts that it rules out, sorted and disjoint.
    blocked: Sequence[Span]
    reasons: Sequence[Reason]
    # The share of the time in which it really was taken or closed. A unit whose gaps are merely
    # too short is less to blame than one that has none.
    density: float = 1.0

    def first_start(self, time: int) -> int:
        at = bisect_right(self.blocked, time, key=itemgetter(0)) - 1
        return max(time, self.blocked[at][1]) if at >= 0 else time


def until(task: str, time: int, cause: Cause, name: str | None, *orders: str) -> Obstacle:
    """One that rules out every start before a time."""
    reasons = [Reason(0, time, cause, order) for order in orders or (None,)]
    return Obstacle(task, name, [(0, time)], reasons)


def pool_name(need: Need) -> str:
    return need.type or ", ".join(need.units)


def _starts_meeting(spans: Iterable[Span], first: int, last: int) -> Iterator[Span]:
    """Those at which the part of a task from `first` to `last` would meet one of the spans."""
    return ((start - last + 1, end - first) for start, end in spans)


def _share(spans: Iterable[Span], start: int, end: int) -> float:
    return 1 - sum(b - a for a, b in outside(joined(spans), start, end)) / (end - start)


class Obstacles:
    def __init__(self, plan: PlantPlan) -> None:
        self.plan, self.plant, self.hours = plan, plan.problem, Hours(plan.problem, plan.outages)
        stays = unit_stays(plan)
        self._timelines = {
            x.name: UnitTimeline(self.plant, x, [*stays[x.name], *archived_stays(plan, x.name)])
            for x in self.plant.units
        }
        self._upkeep: dict[str, list[tuple[Reason, bool]]] = defaultdict(list)
        for run in plan.upkeep:
            for unit in (run.unit, *run.units):
                # A unit's own washes would be planned anew around the task.
                stays_put = unit != run.unit or run.kind == "maintenance"
                self._upkeep[unit].append((Reason(run.start, run.end, "upkeep"), stays_put))

    def of(self, row: Row, since: int, holds: Sequence[int], moving: Moving) -> Iterator[Obstacle]:
        """To a start from `since` on. `holds` are how long it keeps each unit, at the least."""
        if since >= row.start:
            return
        task = self.plant.recipe(row.order).task[row.task]
        for need, length in zip(task.needs, holds, strict=False):
            yield self._pool(row, need, since, length, moving)
        own = list(draws_of(self.plant, row))
        for name in dict.fromkeys(each.resource for each in own):
            yield self._resource(row, [x for x in own if x.resource == name], since, moving)
        for material, amount in task.consumes:
            yield self._material(row, material, amount)
        for windows, offset in ((task.start_windows, 0), (task.end_windows, row.end - row.start)):
            if windows:
                yield self._windows(row, windows, offset, since)

    def stopping(self, row: Row, time: int) -> str | None:
        """What makes the task pause then."""
        task = self.plant.recipe(row.order).task[row.task]
        for need, unit in zip(task.needs, row.units, strict=False):
            if self.hours.closed([unit], time, time + 1):
                return pool_name(need)
        for each in task.demands:
            if self.hours.capacity(each.resource, time, time + 1)[0].amount < each.amount:
                return each.resource
        return next((x.unit for x in self.plan.paused if x.start <= time < x.end), None)

    def _windows(self, row: Row, windows: Sequence[Window], offset: int, since: int) -> Obstacle:
        allowed = [Window(x.start - offset, x.end + 1 - offset, x.every) for x in windows]
        blocked = outside(spans_of(allowed, since, row.start), since, row.start)
        name = f"{self.plant.recipe(row.order).name}/{row.task}"
        return Obstacle(row.task, name, blocked, [Reason(*each, "hours") for each in blocked])

    def _pool(self, row: Row, need: Need, since: int, length: int, moving: Moving) -> Obstacle:
        free, reasons, density = list[Span](), list[Reason](), 0.0
        for unit in need.units:
            starts, own = self._unit(row, unit, since, length, moving)
            free, reasons = free + starts, reasons + own
            density += _share((each[:2] for each in own), since, row.start) / len(need.units)
        blocked = outside(joined(free), since, row.start)
        return Obstacle(row.task, pool_name(need), blocked, reasons, density)

    def _unit(
        self, row: Row, name: str, since: int, length: int, moving: Moving
    ) -> tuple[list[Span], list[Reason]]:
        """The starts that it has room for, and what it does otherwise."""
        timeline, last = self._timelines[name], row.start + max(length, row.end - row.start)
        in_gaps, reasons = self._gaps(row, timeline, since, length, moving)
        unit, is_pausable = timeline.unit, self.plant.recipe(row.order).task[row.task].pausable
        stops = [(x.start, x.end) for x in (*self.plan.down, *self.plan.paused) if x.unit == name]
        away = [*spans_of(unit.unavailable, since, last), *stops]
        closed = spans_of(unit.closed, since, last)
        upkeep = [x for x in self._upkeep[name] if x[0].end > since and x[0].start < last]
        taken = [*away, *(each[:2] for each, stays_put in upkeep if stays_put)]
        blocked = [
            *_starts_meeting(taken, 0, length),
            *_starts_meeting(closed, 0, 1 if is_pausable else row.end - row.start),
        ]
        reasons += [*(Reason(*x, "hours") for x in (*away, *closed)), *(x for x, _ in upkeep)]
        ruled_out = joined(blocked)
        return [each for gap in in_gaps for each in outside(ruled_out, *gap)], reasons

    def _gaps(
        self, row: Row, timeline: UnitTimeline, since: int, length: int, moving: Moving
    ) -> tuple[list[Span], list[Reason]]:
        product, unit = self.plant.recipe(row.order).name, timeline.unit
        stays = [each for each in timeline.stays if not moving(each.row)]
        first = max(0, bisect_left(stays, since, key=lambda each: each.start) - 1)
        stop = bisect_right(stays, row.start, key=lambda each: each.start) + 1
        washed = (x.end for x, _ in self._upkeep[unit.name] if x.end <= row.start)
        ready = max(washed, default=0) if unit.name in row.units else 0
        gaps, reasons = list[Span](), list[Reason]()
        previous = stays[first - 1] if first else None
        for before, after in pairwise([previous, *stays[first:stop], None][: stop - first + 1]):
            was, free = (before.product, before.end) if before else (unit.initial, 0)
            soonest = free + (timeline.changeover(was, product) if was else 0)
            latest = row.start
            if after:
                latest = after.start - timeline.changeover(product, after.product) - length
                reasons.append(Reason(after.start, after.end, "unit", after.row.order or None))
            is_its_own = free <= row.start and (after is None or row.start <= after.start)
            following = product if is_its_own or after is None else after.product
            changed = free + (timeline.changeover(was, following) if was else 0)
            reasons.append(
                Reason(free, changed, "changeover", before.row.order if before else None)
            )
            is_forbidden = (was and timeline.forbids(was, product)) or (
                after and timeline.forbids(product, after.product)
            )
            if not is_forbidden:
                gaps.append((max(soonest, ready * is_its_own), latest + 1))
        return [each for each in gaps if each[0] < each[1]], reasons

    @cached_property
    def _loads(self) -> dict[str, list[tuple[Span, list[Draw]]]]:
        return {
            name: [(level[:2], present) for level, present in load_profile(draws)]
            for name, draws in plan_draws(self.plan).items()
        }

    def _resource(self, row: Row, own: Sequence[Draw], since: int, moving: Moving) -> Obstacle:
        name, amount = own[0].resource, max(each.amount for each in own)
        loads, reasons = self._loads[name], list[Reason]()
        for start, end, capacity in self.hours.capacity(name, since, row.end):
            if capacity < amount:
                reasons.append(Reason(start, end, "hours"))
                continue
            at = bisect_right(loads, start, key=lambda each: each[0][1])
            while at < len(loads) and loads[at][0][0] < end:
                (first, last), present = loads[at]
                others, at = [each for each in present if not moving(each.row)], at + 1
                if sum(each.amount for each in others) + amount > capacity:
                    span = max(start, first), min(end, last)
                    reasons += [
                        Reason(*span, "resource", None if x.is_upkeep else x.row.order)
                        for x in others
                    ]
        short = joined(each[:2] for each in reasons)
        parts = [(each.start - row.start, each.end - row.start) for each in own]
        if self.plant.recipe(row.order).task[row.task].pausable:
            # It waits out the hours in which there is nobody, but cannot begin in them.
            taken = joined(each[:2] for each in reasons if each.cause == "resource")
            blocked = [*short, *_starts_meeting(taken, *parts[0])]
        else:
            blocked = [each for part in parts for each in _starts_meeting(short, *part)]
        return Obstacle(row.task, name, joined(blocked), reasons, _share(short, since, row.start))

    @cached_property
    def _lots(self) -> Lots:
        return Lots(self.plan)

    @cached_property
    def _levels(self) -> dict[str, list[tuple[int, Amount]]]:
        return {name: list(levels(self._lots.account(name))) for name in self.plant.material}

    def _material(self, row: Row, material: str, amount: Amount) -> Obstacle:
        """Taking it any sooner would leave too little for a draw in between."""
        steps = self._levels[material]
        at = bisect_left(steps, row.start, key=itemgetter(0)) - 1
        while at >= 0 and steps[at][1] >= amount:
            at -= 1
        time = min(row.start, steps[at + 1][0]) if at + 1 < len(steps) else row.start
        lots = (name for name, lot in self._lots.of[material].items() if lot.at == time)
        makers = (self._lots.makers.get((material, name)) for name in lots)
        return until(row.task, time, "material", material, *(x.order for x in makers if x))
