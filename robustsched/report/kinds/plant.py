"""A plant's plan, repaired or not."""

from collections.abc import Iterator

from robustsched.plant.clock import format_duration
from robustsched.plant.outcomes import objective_values
from robustsched.plant.plan import PlantPlan
from robustsched.report import looks
from robustsched.report.content import (
    Bar,
    Chart,
    Column,
    Figure,
    Histogram,
    Lane,
    Report,
    Section,
    Timeline,
)
from robustsched.report.kinds import plant_tables, repair
from robustsched.report.kinds.common import plan_report, proof_note, shares_chart
from robustsched.report.kinds.occupancy import Occupancy, calendar, time_axis
from robustsched.report.spelling import percent
from robustsched.report.terminal.plant import flags, guarantee, summary
from robustsched.report.terminal.text import counted

tables = plant_tables.tables

_MOST_ORDER_LANES = 40
_USES = (looks.series(0, "Work"), looks.BACKUP, looks.CHANGEOVER)


def report(plan: PlantPlan) -> Report:
    occupancy = Occupancy(plan)
    return plan_report(plan, list(_figures(occupancy)), list(_sections(occupancy)))


def _figures(occupancy: Occupancy) -> Iterator[Figure]:
    plan, plant, outcomes = occupancy.plan, occupancy.plant, occupancy.outcomes
    values = objective_values(plan)
    lateness, late = values["lateness"], [each.lateness for each in outcomes if each.lateness]
    yield Figure("Lateness", lateness, proof_note(plan, "lateness"))
    worst = f"the latest by {format_duration(plant, max(late))}" if late else "none is late"
    on_time = f"{len(outcomes) - len(late)} of {len(outcomes)}"
    yield Figure("Orders on time", on_time, worst, "warning" if late else "good")
    if cultures := sum(len(each.backups) for each in outcomes):
        yield Figure(
            "Cultures with a backup",
            f"{values['protected']} of {cultures}",
            counted(int(values["backups"]), "backup"),
            "good" if values["protected"] == cultures else "warning",
        )
    if plan.changes:
        switched, again = len(plan.changes.switched), len(plan.changes.restarted)
        yield Figure("Tasks moved", values["moves"], f"{switched} switched, {again} run again")
    if occupancy.pools and occupancy.pools[0].total:
        busiest = occupancy.pools[0]
        note = f"{percent(busiest.total)} busy, {counted(busiest.units, 'unit')}"
        yield Figure("Bottleneck", busiest.name, note)


def _sections(occupancy: Occupancy) -> Iterator[Section]:
    plan = occupancy.plan
    if alerts := [line.plain for line in flags(plan)]:
        yield Section("Limits that cannot be kept", lines=alerts, pictured=True)
    if plan.changes:
        yield from repair.sections(occupancy)
    gantt = occupancy.gantt()
    note = "The strip is the whole plan, with late orders in red; below it, the marked window."
    yield Section("Units", note if gantt.window else "", gantt, pictured=True)
    yield Section(
        "Orders",
        " ".join(line.plain for line in summary(plan, occupancy.outcomes)),
        _orders(occupancy),
        table=plant_tables.orders(plan),
        pictured=gantt.window is not None,
    )
    yield Section(
        "Utilisation",
        "By type of unit, from the first task's start to the last one's end. The busiest type is "
        "the likely bottleneck: what-if --add-unit tests whether one more would help.",
        _utilisation(occupancy),
    )
    playbook = plant_tables.playbook(plan)
    if playbook.rows:
        promise = " ".join(line.plain for line in guarantee(plan))
        yield Section("Contamination playbook", promise, table=playbook)


def _orders(occupancy: Occupancy) -> Chart | None:
    plant, outcomes = occupancy.plant, occupancy.outcomes
    if len(outcomes) > _MOST_ORDER_LANES:
        return _lateness(occupancy)
    starts = {row.order: row.start for row in sorted(occupancy.plan.tasks, key=lambda r: -r.start)}
    lanes, bars, markers = [], [], []
    for index, each in enumerate(outcomes):
        name, product = each.order.name, each.order.product
        note = f"{format_duration(plant, each.lateness)} late" if each.lateness else ""
        lanes.append(Lane(name, note, strong=bool(note)))
        marker, late = occupancy.due(index, each)
        look, labels = occupancy.looks[product], [product]
        bars += [
            Bar(index, starts[name], each.harvest_end or 0, look, marker.tip, labels, name),
            *late,
        ]
        markers.append(marker)
    return Timeline(
        lanes=lanes,
        span=occupancy.span,
        axis=time_axis(plant),
        bars=bars,
        markers=markers,
        calendar=calendar(plant, occupancy.span[1]),
        zoomable=False,
        lane_height=22,
    )


def _lateness(occupancy: Occupancy) -> Histogram | None:
    by_due_date = sorted(occupancy.outcomes, key=lambda each: each.order.due)
    columns = [
        Column(
            rank - 0.4,
            rank + 0.4,
            each.lateness,
            occupancy.looks[each.order.product],
            occupancy.order_tip(each),
        )
        for rank, each in enumerate(by_due_date, 1)
    ]
    if not any(column.height for column in columns):
        return None
    step = format_duration(occupancy.plant, 1)
    return Histogram(
        columns=columns, axis="Orders, by due date", height_axis=f"Late by, in steps of {step}"
    )


def _utilisation(occupancy: Occupancy) -> Timeline:
    rows = [
        (
            Lane(pool.name + f" ({pool.units})" * (pool.units > 1), percent(pool.total), not rank),
            list(zip(_USES, (pool.work, pool.backups, pool.changeovers), strict=True)),
        )
        for rank, pool in enumerate(occupancy.pools)
    ]
    return shares_chart(rows, "Share of the time")
