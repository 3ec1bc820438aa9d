"""A plant's units over time: the Gantt chart, and how busy each unit is."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cached_property
from itertools import chain, islice

from attrs import frozen

from robustsched.plant.clock import format_duration, to_datetime
from robustsched.plant.outcomes import Outcome, order_outcomes
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant, Unit, Window
from robustsched.plant.timelines import Stay, UnitTimeline, unit_stays
from robustsched.report import looks
from robustsched.report.content import Bar, Cell, Lane, Marker, Timeline, Tip
from robustsched.report.spelling import percent
from robustsched.report.views import THIN, opening_window

# Of one window, in a chart or a table.
MOST_REPEATS = 2000


def moment(plant: Plant, step: int) -> datetime | int:
    """A date on the plant's own clock if it has a `start`, else the step."""
    date = to_datetime(plant, step)
    return step if date is None else date.replace(tzinfo=None)


def time_axis(plant: Plant) -> str:
    return f"Time, in steps of {format_duration(plant, 1)}"


def repair_rules(plan: PlantPlan) -> list[tuple[float, str]]:
    """A repair of several disruptions changes the plan from the first, and `now` is the last."""
    moments = {plan.since: "first change", plan.now: "now"}
    return [(time, caption) for time, caption in moments.items() if time is not None]


def calendar(plant: Plant, last: int) -> tuple[datetime, timedelta] | None:
    if plant.start is None or to_datetime(plant, last) is None:
        return None
    return plant.start.replace(tzinfo=None), plant.step


def period(plant: Plant, start: int, end: int) -> dict[str, Cell]:
    duration = format_duration(plant, end - start)
    return {"From": moment(plant, start), "To": moment(plant, end), "Duration": duration}


@frozen
class Changeover:
    before: str
    after: str
    start: int
    end: int


@frozen
class Load:
    """Shares of the time from the first use of any unit to the last."""

    name: str
    units: int
    work: float
    backups: float
    changeovers: float

    @property
    def total(self) -> float:
        return self.work + self.backups + self.changeovers


class Occupancy:
    def __init__(self, plan: PlantPlan) -> None:
        self.plan, self.plant = plan, plan.problem
        stays = unit_stays(plan)
        self.timelines = {
            u.name: UnitTimeline(self.plant, u, stays[u.name]) for u in self.plant.units
        }
        self.outcomes = order_outcomes(plan)
        self.looks = {p.name: looks.series(i, p.name) for i, p in enumerate(self.plant.products)}
        rows = [*plan.tasks, *plan.lost]
        self.first = min((row.start for row in rows), default=0)
        self.last = max((row.end for row in rows), default=0)
        self._pools: dict[str, list[Unit]] = {}
        for unit in self.plant.units:
            self._pools.setdefault(unit.type or unit.name, []).append(unit)
        changes = plan.changes
        changed = (*changes.switched, *changes.moved, *changes.restarted) if changes else ()
        self._changed = {(each.order, each.task) for each in changed}

    @cached_property
    def changeovers(self) -> dict[str, list[Changeover]]:
        """A plan only leaves room for them. They are shown as early as they can be done."""
        found: dict[str, list[Changeover]] = {}
        for name, timeline in self.timelines.items():
            found[name], product, free = [], timeline.unit.initial, 0
            for stay in timeline.stays:
                time = timeline.changeover(product, stay.product) if product else 0
                if product and (end := min(free + time, stay.start)) > free:
                    found[name].append(Changeover(product, stay.product, free, end))
                product, free = stay.product, stay.end
        return found

    def closures(self, unit: Unit, until: int) -> Iterator[tuple[looks.Look, int, int]]:
        for window in unit.unavailable:
            for start in islice(_starts(window, until), MOST_REPEATS):
                yield looks.UNAVAILABLE, start, start + window.end - window.start
        for down in self.plan.down:
            if down.unit == unit.name:
                yield looks.BREAKDOWN, down.start, down.end

    def load(self, name: str, units: list[Unit]) -> Load:
        time = max(1, self.last - self.first) * len(units)
        stays = [stay for unit in units for stay in self.timelines[unit.name].stays]
        work = sum(stay.end - stay.start for stay in stays if not stay.row.backup)
        backups = sum(stay.end - stay.start for stay in stays if stay.row.backup)
        changeovers = sum(
            max(0, each.end - max(each.start, self.first))
            for unit in units
            for each in self.changeovers[unit.name]
        )
        return Load(name, len(units), work / time, backups / time, changeovers / time)

    @cached_property
    def pools(self) -> list[Load]:
        """Each type of unit, and each unit without one, the busiest first."""
        loads = map(self.load, self._pools, self._pools.values())
        return sorted(loads, key=lambda load: -load.total)

    @cached_property
    def span(self) -> tuple[int, int]:
        """Due dates far from the work would squeeze it, and are left outside."""
        length = self.last - self.first
        near = (o.due for o in self.plant.orders if o.due <= self.last + length // 2)
        first = min(0, self.first) if self.first <= length // 4 else self.first
        return first, max([self.last, *near]) + max(1, length // 80)

    def gantt(self) -> Timeline:
        plant = self.plant
        lanes, bars = [Lane("Due dates")], []
        behind: list[Bar] = []
        for index, unit in enumerate(chain(*self._pools.values()), 1):
            pool = unit.type or unit.name
            name = f"{unit.type}  {unit.name}" if unit.type else unit.name
            busy = percent(self.load(unit.name, [unit]).total)
            lanes.append(Lane(name, busy, strong=pool == self.pools[0].name, group=pool))
            bars += [self._stay(index, unit, stay) for stay in self.timelines[unit.name].stays]
            behind += self._idle(index, unit)
        # Where due dates coincide, a missed one is on top.
        due = [self.due(0, each) for each in sorted(self.outcomes, key=lambda o: o.lateness > 0)]
        return Timeline(
            lanes=lanes,
            span=self.span,
            axis=time_axis(plant),
            bars=[*behind, *bars, *(bar for _, late in due for bar in late)],
            markers=[marker for marker, _ in due],
            rules=repair_rules(self.plan),
            calendar=calendar(plant, self.span[1]),
            window=opening_window(self.span, len(bars), self.plan.changed_from),
        )

    def _stay(self, lane: int, unit: Unit, stay: Stay) -> Bar:
        row, look = stay.row, self.looks[stay.product]
        role, labels = None, order_labels(row.order, stay.product)
        if stay.lost:
            role, look, labels = "Lost", looks.LOST, [f"{row.order} lost", "lost"]
        elif row.backup:
            role, look = f"Backup {row.backup}", looks.pale(look, looks.BACKUP)
            labels = [f"{row.order} backup", *labels[1:]]
        elif (row.order, row.task) in self._changed:
            role, look = looks.CHANGED.name, looks.outlined(look, looks.CHANGED)
        needs = zip(self.plant.recipe(row.order).task[row.task].needs, row.units, strict=False)
        until = next((need.until for need, taken in needs if taken == unit.name), None)
        task = f"{row.task}, held until {until} ends" if until and not stay.lost else row.task
        tip = {"title": row.order, "Product": stay.product, "Task": task, "Role": role}
        details = {"Unit": unit.name} | period(self.plant, stay.start, stay.end)
        due = {"Order due": moment(self.plant, self.plant.order[row.order].due)}
        return Bar(lane, stay.start, stay.end, look, {**tip, **details, **due}, labels, row.order)

    def _idle(self, lane: int, unit: Unit) -> Iterator[Bar]:
        for look, start, end in self.closures(unit, self.span[1]):
            tip = {"title": look.name, "Unit": unit.name, **period(self.plant, start, end)}
            yield Bar(lane, start, end, look, tip, band=(0.04, 0.96))
        for each in self.changeovers[unit.name]:
            tip = {
                "title": "Changeover",
                "Unit": unit.name,
                "After": each.before,
                "Before": each.after,
            }
            tip |= period(self.plant, each.start, each.end)
            yield Bar(lane, each.start, each.end, looks.CHANGEOVER, tip, band=THIN)

    def due(self, lane: int, outcome: Outcome) -> tuple[Marker, list[Bar]]:
        """An order's due date and, if it is late, the time from there to its harvest."""
        order, late, tip = outcome.order, outcome.lateness, self.order_tip(outcome)
        marker = Marker(lane, order.due, looks.OVERDUE if late else looks.DUE, tip, order.name)
        bar = Bar(lane, order.due, order.due + late, looks.LATE, tip, (), order.name, (0.42, 0.58))
        return marker, [bar] if late else []

    def order_tip(self, outcome: Outcome) -> Tip:
        plant, order = self.plant, outcome.order
        return {
            "title": order.name,
            "Product": order.product,
            "Due": moment(plant, order.due),
            "Harvest ends": moment(plant, outcome.harvest_end or 0),
            "Late by": format_duration(plant, outcome.lateness) if outcome.lateness else None,
        }


def order_labels(order: str, product: str) -> list[str]:
    """From the longest to the shortest, which is the order's number if it has one."""
    return [f"{order} · {product}", order, *re.findall(r"(?<![0-9])[0-9]+$", order)]


def _starts(window: Window, until: int) -> range:
    if window.every is None:
        return range(window.start, min(window.start + 1, until))
    return range(window.start, until, window.every)
