"""A plant's units over time: the Gantt chart, and how busy each unit is."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import cached_property
from itertools import chain, islice

from attrs import evolve, frozen

from robustsched.plant.clock import clock_of, format_duration, shown_datetime, to_datetime
from robustsched.plant.contents import Kind, Vessel, flow_of
from robustsched.plant.hours import Span, joined, outside, spans_of
from robustsched.plant.outcomes import Outcome, order_outcomes
from robustsched.plant.plan import PlantPlan, Row, Upkeep
from robustsched.plant.problem import Order, Plant, Unit, Window
from robustsched.plant.timelines import Stay, UnitTimeline, archived_stays, unit_stays
from robustsched.plant.views.upkeep import UpkeepView
from robustsched.report import looks
from robustsched.report.content import Bar, Cell, Lane, Marker, Timeline, Tip
from robustsched.report.spelling import percent
from robustsched.report.views import THIN, opening_window

# Of one window, in a chart or a table.
MOST_REPEATS = 2000


def moment(plant: Plant, step: int) -> datetime | int:
    """A date on the plant's own clock if it has a `start`, else the step."""
    return shown_datetime(plant, step) or step


def due_date(plant: Plant, order: Order) -> datetime | int | None:
    return None if order.due is None else moment(plant, order.due)


def time_axis(plant: Plant) -> str:
    return f"Time, in steps of {format_duration(plant, 1)}"


def repair_rules(plan: PlantPlan) -> list[tuple[float, str]]:
    """A repair of several disruptions changes the plan from the first, and `now` is the last."""
    moments = {plan.since: "first change", plan.now: "now"}
    return [(time, caption) for time, caption in moments.items() if time is not None]


def calendar(plant: Plant, last: int) -> Callable[[float], datetime] | None:
    """Where a time lies on an axis of local dates, which must never run backwards."""
    start, zone = plant.start, clock_of(plant).zone
    if start is None or to_datetime(plant, last) is None:
        return None

    def on_the_wall(time: float) -> datetime:
        try:
            date = start + time * plant.step
            date = date.astimezone(zone) if zone else date
        except OverflowError:
            return datetime.max if time > 0 else datetime.min
        # An hour that comes a second time has no room of its own.
        return (date.replace(minute=59, second=59) if date.fold else date).replace(tzinfo=None)

    return on_the_wall


def period(plant: Plant, start: int, end: int) -> dict[str, Cell]:
    duration = format_duration(plant, end - start)
    return {"From": moment(plant, start), "To": moment(plant, end), "Duration": duration}


@frozen
class Changeover:
    before: str
    after: str
    start: int
    end: int
    # The one that it makes ready for.
    order: str


@frozen
class Load:
    """Shares of the open hours, from the first use of any unit to the last."""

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
        self.upkeep = UpkeepView(plan)
        self.outcomes = order_outcomes(plan)
        self.looks = {p.name: looks.series(i, p.name) for i, p in enumerate(self.plant.products)}
        rows = [*plan.tasks, *plan.lost, *plan.cleanups]
        self.first = min((row.start for row in rows), default=0)
        self.last = max((row.end for row in rows), default=0)
        self._pools: dict[str, list[Unit]] = {}
        for unit in self.plant.units:
            self._pools.setdefault(unit.type or unit.name, []).append(unit)
        self.units_by_pool = list(chain(*self._pools.values()))
        changes = plan.changes
        changed = (*changes.switched, *changes.moved, *changes.restarted) if changes else ()
        self._changed = {(each.order, each.task) for each in changed}

    @cached_property
    def changeovers(self) -> dict[str, list[Changeover]]:
        """The mere gaps. A plan only leaves room for them, so they are shown as early as can be."""
        found: dict[str, list[Changeover]] = {}
        for name, timeline in self.timelines.items():
            found[name], product, free = [], timeline.unit.initial, 0
            stays = [*timeline.stays, *archived_stays(self.plan, name)]
            for stay in sorted(stays, key=lambda stay: (stay.start, stay.end)):
                is_gap = product and not timeline.work(product, stay.product)
                time = timeline.changeover(product, stay.product) if product and is_gap else 0
                if product and not stay.archived and (end := min(free + time, stay.start)) > free:
                    found[name].append(Changeover(product, stay.product, free, end, stay.row.order))
                product, free = stay.product, stay.end
        return found

    @cached_property
    def upkeep_on(self) -> dict[str, list[Upkeep]]:
        """For each unit, its own and that which needs it."""
        found: dict[str, list[Upkeep]] = defaultdict(list)
        for row in self.plan.upkeep:
            for unit in (row.unit, *row.units):
                found[unit].append(row)
        return found

    def _upkeep_bars(self, lane: int, unit: Unit) -> Iterator[Bar]:
        for row in self.upkeep_on[unit.name]:
            look = looks.MAINTENANCE if row.kind == "maintenance" else looks.UPKEEP
            tip = {"title": row.name, "Unit": row.unit, "With": ", ".join(row.units) or None}
            details = {"Purpose": self.upkeep.purpose(row) or None} | period(
                self.plant, row.start, row.end
            )
            labels = [row.name] if row.unit == unit.name else [row.label, row.unit]
            key = row.key if row.kind == "maintenance" else None
            bar = Bar(lane, row.start, row.end, look, {**tip, **details}, labels, run=key)
            yield from self._with_pauses(bar, row.pauses)

    def closures(self, unit: Unit, until: int) -> Iterator[tuple[looks.Look, int, int]]:
        for look, windows in ((looks.CLOSED, unit.closed), (looks.UNAVAILABLE, unit.unavailable)):
            for window in windows:
                for start in islice(_starts(window, until), MOST_REPEATS):
                    yield look, start, start + window.end - window.start
        for down in self.plan.down:
            if down.unit == unit.name:
                yield looks.BREAKDOWN, down.start, down.end
        for pause in self.plan.paused:
            if pause.unit == unit.name:
                yield looks.PAUSED, pause.start, pause.end

    def load(self, name: str, units: list[Unit]) -> Load:
        time = work = backups = changeovers = 0
        for unit in units:
            stays = self.timelines[unit.name].stays
            time += self._open_time(unit, [(self.first, self.last)])
            work += self._open_time(unit, ((s.start, s.end) for s in stays if not s.row.backup))
            backups += self._open_time(unit, ((s.start, s.end) for s in stays if s.row.backup))
            own = [x for x in self.upkeep_on[unit.name] if x.unit == unit.name]
            # For a cleaning skid, another unit's upkeep is its work.
            work += self._time_of(
                unit, [x for x in self.upkeep_on[unit.name] if x.unit != unit.name]
            )
            changeovers += self._time_of(unit, [*self.changeovers[unit.name], *own])
        time = max(1, time)
        return Load(name, len(units), work / time, backups / time, changeovers / time)

    def _time_of(self, unit: Unit, runs: Iterable[Changeover | Upkeep]) -> int:
        spans = ((max(each.start, self.first), min(each.end, self.last)) for each in runs)
        return self._open_time(unit, joined(spans))

    def _open_time(self, unit: Unit, spans: Iterable[Span]) -> int:
        shut = self._shut[unit.name]
        return sum(end - start for span in spans for start, end in outside(shut, *span))

    @cached_property
    def _shut(self) -> dict[str, list[Span]]:
        """When each unit is closed, unavailable or broken down."""
        return {
            unit.name: joined(
                spans_of((*unit.closed, *unit.unavailable), self.first, self.last)
                + [(down.start, down.end) for down in self.plan.down if down.unit == unit.name]
            )
            for unit in self.plant.units
        }

    @cached_property
    def pools(self) -> list[Load]:
        """Each type of unit, and each unit without one, the busiest first."""
        loads = map(self.load, self._pools, self._pools.values())
        return sorted(loads, key=lambda load: -load.total)

    @cached_property
    def span(self) -> tuple[int, int]:
        """Due dates far from the work would squeeze it, and are left outside."""
        length = self.last - self.first
        dates = (order.due for order in self.plant.orders if order.due is not None)
        near = (due for due in dates if due <= self.last + length // 2)
        first = min(0, self.first) if self.first <= length // 4 else self.first
        return first, max([self.last, *near]) + max(1, length // 80)

    def gantt(self) -> Timeline:
        plant = self.plant
        lanes = [Lane("Due dates")]
        bars: list[Bar] = []
        behind: list[Bar] = []
        for index, unit in enumerate(self.units_by_pool, 1):
            pool = unit.type or unit.name
            name = f"{unit.type}  {unit.name}" if unit.type else unit.name
            busy = percent(self.load(unit.name, [unit]).total)
            lanes.append(Lane(name, busy, strong=pool == self.pools[0].name, group=pool))
            for stay in self.timelines[unit.name].stays:
                bars += self._with_pauses(self._stay(index, unit, stay), stay.row.pauses)
            bars += self._upkeep_bars(index, unit)
            behind += self._idle(index, unit)
        # Where due dates coincide, a missed one is on top.
        due = [self.due(0, each) for each in sorted(self.outcomes, key=lambda o: o.lateness > 0)]
        return Timeline(
            lanes=lanes,
            span=self.span,
            axis=time_axis(plant),
            bars=[*behind, *bars, *(bar for _, late in due for bar in late)],
            markers=[marker for markers, _ in due for marker in markers],
            rules=repair_rules(self.plan),
            calendar=calendar(plant, self.span[1]),
            window=opening_window(self.span, len(bars), self.plan.changed_from),
        )

    def _stay(self, lane: int, unit: Unit, stay: Stay) -> Bar:
        row, look = stay.row, self.looks[stay.product]
        needs = zip(self.plant.recipe(row.order).task[row.task].needs, row.units, strict=False)
        until = next((need.until for need, taken in needs if taken == unit.name), None)
        main = self._longest_in(row, unit) if until else row.task
        role, labels = None, [f"{row.order} · {main}", row.order]
        if stay.lost:
            role, look = "Lost", looks.LOST
            labels = [f"{labels[0]} lost", f"{row.order} lost", "lost"]
        elif row in self.plan.cleanups:
            role, look = "Cleanup", looks.outlined(look, looks.CHANGED)
            labels = [f"{labels[0]} for the lost batch", *labels]
        elif row.backup:
            role, look = f"Backup {row.backup}", looks.pale(look, looks.BACKUP)
            labels = [f"{labels[0]} backup", *labels]
        elif (row.order, row.task) in self._changed:
            role, look = looks.CHANGED.name, looks.outlined(look, looks.CHANGED)
        since = f"from {row.task} " * (main != row.task)
        task = f"{main}, held {since}until {until} ends" if until and not stay.lost else main
        tip = {"title": row.order, "Product": stay.product, "Task": task, "Role": role}
        details = {"Unit": unit.name} | period(self.plant, stay.start, stay.end)
        due = {"Order due": due_date(self.plant, self.plant.on_record[row.order])}
        bar = Bar(lane, stay.start, stay.end, look, {**tip, **details, **due}, labels, row.order)
        return bar if stay.lost or role == "Cleanup" else evolve(bar, run=row.label)

    def _longest_in(self, holder: Row, unit: Unit) -> str:
        """Of the tasks that work on what is in a held unit."""
        flow, rows = (
            flow_of(self.plant.recipe(holder.order)),
            self._runs[holder.order, holder.found],
        )
        vessel = Vessel(holder.task, holder.units.index(unit.name))
        inside = (x for x in rows if vessel in flow.containers(x.task) and not holder.backup)
        work = [holder, *(x for x in inside if flow.kind[x.task] is not Kind.CLEANING)]
        return max(work, key=lambda row: row.end - row.start).task

    @cached_property
    def _runs(self) -> dict[tuple[str, int | None], list[Row]]:
        """By order, and by when they were lost."""
        runs = defaultdict(list)
        for row in (each for each in (*self.plan.tasks, *self.plan.lost) if not each.backup):
            runs[row.order, row.found].append(row)
        return runs

    def _with_pauses(self, bar: Bar, stops: Iterable[Span]) -> Iterator[Bar]:
        """The bar in pieces, joined by thin ones where the task stands still."""
        pauses = joined(stops)
        for start, end in pauses:
            tip = {**bar.tip, "Role": looks.PAUSED.name, **period(self.plant, start, end)}
            yield Bar(bar.lane, start, end, looks.PAUSED, tip, (), bar.subject, THIN)
        for start, end in outside(pauses, int(bar.start), int(bar.end)) or [
            (int(bar.start), int(bar.end))
        ]:
            yield evolve(bar, start=start, end=end)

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

    def due(self, lane: int, outcome: Outcome) -> tuple[list[Marker], list[Bar]]:
        """An order's due date and, if it is late, the time from there to its harvest."""
        order, late, tip = outcome.order, outcome.lateness, self.order_tip(outcome)
        if order.due is None:
            return [], []
        marker = Marker(lane, order.due, looks.OVERDUE if late else looks.DUE, tip, order.name)
        bar = Bar(lane, order.due, order.due + late, looks.LATE, tip, (), order.name, (0.42, 0.58))
        return [marker], [bar] if late else []

    def order_tip(self, outcome: Outcome) -> Tip:
        plant, order = self.plant, outcome.order
        return {
            "title": order.name,
            "Product": order.product,
            "Due": due_date(plant, order),
            "Harvest ends": moment(plant, outcome.harvest_end or 0),
            "Late by": format_duration(plant, outcome.lateness) if outcome.lateness else None,
        }


def _starts(window: Window, until: int) -> range:
    if window.every is None:
        return range(window.start, min(window.start + 1, until))
    return range(window.start, until, window.every)
