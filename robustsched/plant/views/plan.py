"""A plant's plan, repaired or not."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from string import ascii_uppercase

from attrs import evolve

from robustsched.files.wording import counted, listed, plain
from robustsched.plant.clock import format_duration, format_time, to_datetime
from robustsched.plant.contents import cleanups_after
from robustsched.plant.hours import joined, outside, spans_of
from robustsched.plant.outcomes import Outcome, objective_values
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant, Unit, Window
from robustsched.plant.views import hedge, holds, repair, resources
from robustsched.plant.views import tables as plant_tables
from robustsched.plant.views.materials import Stocks
from robustsched.plant.views.occupancy import Occupancy, calendar, time_axis
from robustsched.plant.views.waits import reasons
from robustsched.plant.waits.blame import MOST_TRACED, causes, shares
from robustsched.plant.waits.tracing import Waits
from robustsched.report import looks
from robustsched.report.blocks import (
    MOST_ROWS,
    Block,
    Grid,
    Heading,
    Line,
    TextBar,
    TextGantt,
    TextLane,
)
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
from robustsched.report.spelling import percent
from robustsched.report.views import plan_report, proof_note, shares_chart

tables = plant_tables.tables

_MOST_ORDER_LANES = 40
_DURATIONS = {"makespan": "Makespan", "changeover_time": "Changeover time"}
_USES = (looks.series(0, "Work"), looks.BACKUP, looks.CHANGEOVER)


def lead(plan: PlantPlan) -> Iterator[Block]:
    """After a repair, what the operators need comes before everything else."""
    if plan.changes is not None:
        yield from repair.lead(plan)


def brief(plan: PlantPlan) -> Iterator[Block]:
    occupancy = Occupancy(plan)
    outcomes = occupancy.outcomes
    yield Heading("Summary")
    yield from (*summary(plan, outcomes), *guarantee(plan), *holds.summary(plan), *flags(plan))
    stocks = Stocks(plan)
    yield from (Line(line, "warning") for line in stocks.waits())
    if plan.hedge:
        yield from hedge.brief(plan.hedge)
    yield Heading("Orders")
    yield from _latest_orders(plan, outcomes)
    yield from (Heading("Units"), _gantt(occupancy))
    if plan.problem.resources:
        yield from (Heading("Resources"), resources.grid(occupancy))
    if plan.problem.materials:
        yield from (Heading("Materials"), stocks.grid())


def report(plan: PlantPlan) -> Report:
    occupancy, waits = Occupancy(plan), Waits(plan)
    return plan_report(plan, list(_figures(occupancy, waits)), list(_sections(occupancy, waits)))


def _figures(occupancy: Occupancy, waits: Waits) -> Iterator[Figure]:
    plan, plant, outcomes = occupancy.plan, occupancy.plant, occupancy.outcomes
    values = objective_values(plan)
    lateness, late = values["lateness"], [each.lateness for each in outcomes if each.lateness]
    for name in (each.name for each in plan.objectives if each.name in _DURATIONS):
        time = format_duration(plant, int(values[name]))
        yield Figure(_DURATIONS[name], time, proof_note(plan, name))
    if plan.hedge:
        yield hedge.figure(plan.hedge)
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
    if blamed := causes(shares(waits)):
        share = percent(blamed[0].lateness / float(lateness))
        yield Figure("Bottleneck", blamed[0].name, f"{share} of the lateness is waiting for it")
    elif occupancy.pools and occupancy.pools[0].total:
        busiest = occupancy.pools[0]
        note = f"{percent(busiest.total)} busy, {counted(busiest.units, 'unit')}"
        yield Figure("Busiest pool", busiest.name, note)


def gantt_with_profiles(occupancy: Occupancy) -> Timeline:
    stocks = Stocks(occupancy.plan).profiles(occupancy)
    return evolve(occupancy.gantt(), profiles=[*resources.profiles(occupancy), *stocks])


def _sections(occupancy: Occupancy, waits: Waits) -> Iterator[Section]:
    plan = occupancy.plan
    if alerts := [str(line.text) for line in flags(plan)]:
        yield Section("Limits that cannot be kept", lines=alerts, pictured=True)
    if plan.changes:
        yield from repair.sections(occupancy)
    stocks, gantt = Stocks(plan), gantt_with_profiles(occupancy)
    note = "The strip is the whole plan, with late orders in red; below it, the marked window."
    title = "Units and resources" if gantt.profiles else "Units"
    if plan.problem.materials:
        title = "Units, resources and stocks" if plan.problem.resources else "Units and stocks"
    yield Section(title, note if gantt.window else "", gantt, pictured=True)
    yield Section(
        "Orders",
        " ".join(str(line.text) for line in summary(plan, occupancy.outcomes)),
        _orders(occupancy),
        table=plant_tables.orders(plan),
        pictured=gantt.window is not None,
    )
    if lines := list(reasons(waits, MOST_TRACED)):
        note = "What each waits for longest. `robustsched why` says more, and tries remedies."
        yield Section("Why orders are late", note, lines=lines)
    if plan.hedge:
        yield from hedge.sections(plan.hedge)
    yield Section(
        "Utilisation",
        "By type of unit, in its open hours from the first task's start to the last one's end. "
        "The busiest need not be what late orders wait for.",
        _utilisation(occupancy),
    )
    yield from (*holds.sections(plan), *stocks.sections())
    playbook = plant_tables.playbook(plan)
    if playbook.rows:
        promise = " ".join(str(line.text) for line in guarantee(plan))
        yield Section("Contamination playbook", promise, table=playbook)
    note = "Each day's work by unit. The export has it too, to be filled in for replan --progress."
    yield Section("Work list", note, table=plant_tables.work_list(occupancy, blank=""))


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
        due, late = occupancy.due(index, each)
        look, tip = occupancy.looks[product], occupancy.order_tip(each)
        bars += [Bar(index, starts[name], each.harvest_end or 0, look, tip, [product], name), *late]
        markers += due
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
    dated = (each for each in occupancy.outcomes if each.order.due is not None)
    by_due_date = sorted(dated, key=lambda each: each.order.due or 0)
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
    return shares_chart(rows, "Share of the open hours")


def summary(plan: PlantPlan, outcomes: list[Outcome]) -> Iterator[Line]:
    plant = plan.problem
    lateness = sum(each.order.weight * each.lateness for each in outcomes)
    late = sum(each.lateness > 0 for each in outcomes)
    end = max((row.end for row in plan.tasks), default=0)
    yield Line(
        f"{counted(len(outcomes), 'order')}, {late or 'none'} late. Lateness {plain(lateness)}, "
        f"in steps of {format_duration(plant, 1)}. The work ends at {format_time(plant, end)}."
    )
    if plan.edd_lateness is not None:
        before = plan.edd_lateness
        gain = before - lateness  # type: ignore[operator]
        if gain > 0:
            verdict = f"this one gains {plain(gain)} ({float(gain) / float(before):.0%})"
        else:
            verdict = f"this one has {plain(-gain)} more" if gain else "the same as this one"
        yield Line(f"The due-date plan has lateness {plain(before)}: {verdict}.")


def guarantee(plan: PlantPlan) -> Iterator[Line]:
    plant = plan.problem
    cultures = [
        row
        for row in plan.tasks
        if not row.backup
        and plant.recipe(row.order).task[row.task].culture
        and (plan.now is None or row.end > plan.now)
    ]
    if not cultures:
        return
    backups = Counter((row.order, row.task) for row in plan.tasks if row.backup)
    bare = [row.label for row in cultures if not backups[row.order, row.task]]
    fewest = min(backups[row.order, row.task] for row in cultures)
    which = "" if plan.now is None else " still to come"
    if bare:
        yield Line(
            f"Protected cultures{which}: {len(cultures) - len(bare)} of {len(cultures)}. "
            f"No backup for {listed(bare)}.",
            "warning",
        )
        return
    every = f"Every culture{which} has at least {counted(fewest, 'backup')}"
    b = plant.robustness.b
    # These are the cases in which the checker has verified every switch.
    verified = b == 0 or all(row.moves is not None for row in plan.tasks if row.backup)
    # No room is kept for the cleanup of a lost culture.
    cleaned = any(cleanups_after(plant.recipe(row.order), [row.task]) for row in cultures)
    if verified and not cleaned:
        yield Line(f"{every}: a ({fewest},{b}) super-solution.", "good")
    else:
        yield Line(f"{every}. `robustsched certify` tests whether they can be switched to.")


def flags(plan: PlantPlan) -> Iterator[Line]:
    for flag in plan.flagged:
        limit = {"horizon": "the horizon", "latest": "its latest date"}.get(flag.limit)
        yield Line(
            f"Flagged: {flag.order} can no longer meet {limit or f'its {flag.limit}'}.",
            "strong bad",
        )
    yield from (Line(line, "strong bad") for line in Stocks(plan).left_out())


def _latest_orders(plan: PlantPlan, outcomes: list[Outcome]) -> Iterator[Block]:
    plant, marks, shown = plan.problem, _marks(plan), outcomes
    if len(outcomes) > MOST_ROWS:
        latest_first = sorted(outcomes, key=lambda each: -each.order.weight * each.lateness)
        shown = [each for each in latest_first[:MOST_ROWS] if each.lateness]

    def row(each: Outcome) -> tuple[object, ...]:
        order, backups = each.order, sum(each.backups.values())
        due = None if order.due is None else format_time(plant, order.due)
        times = due, format_time(plant, each.harvest_end or 0)
        weight = f" x {plain(order.weight)}" if order.weight != 1 else ""
        late = Line(f"{each.lateness}{weight}", "bad") if each.lateness else 0
        return Line(*marks[order.name]), order.name, order.product, *times, late, backups

    if shown:
        headings = "", "Order", "Product", ">Due", ">Harvest ends", ">Late", ">Backups"
        yield Grid(headings, map(row, shown))
    if len(shown) < len(outcomes):
        which = f"These are the {len(shown)} latest of" if shown else "On time: all"
        yield Line(f"{which} {len(outcomes)} orders; --json has every one.", "faint")


def _lettered_by_order(plan: PlantPlan) -> bool:
    return len(plan.problem.orders) <= len(ascii_uppercase)


def _marks(plan: PlantPlan) -> dict[str, tuple[str, str]]:
    """Each order's letter and colour. The letter is its product's when there are too few."""
    products = {product.name: index for index, product in enumerate(plan.problem.products)}
    return {
        order.name: (
            looks.mark(index if _lettered_by_order(plan) else products[order.product])[0],
            looks.mark(products[order.product])[1],
        )
        for index, order in enumerate(plan.problem.orders)
    }


def _gantt(occupancy: Occupancy) -> TextGantt:
    plan, plant, marks = occupancy.plan, occupancy.plant, _marks(occupancy.plan)
    bars: dict[str, list[TextBar]] = {unit.name: [] for unit in plant.units}
    for row in plan.tasks:
        mark, style = marks[row.order]
        look = (mark.lower(), style) if row.backup else (mark, f"bold {style}")
        for use in row.uses:
            spans = outside(joined(row.pauses), use.start, use.end) or [(use.start, use.end)]
            bars[use.unit] += [TextBar(start, end, *look) for start, end in spans]
    for row in (*plan.lost, *plan.cleanups):
        for use in row.uses:
            bars[use.unit].append(TextBar(use.start, use.end, "!", "bold red"))

    for run in plan.upkeep:
        for name in (run.unit, *run.units):
            bars[name].append(
                TextBar(run.start, run.end, "=" if run.kind == "maintenance" else "~", "dim")
            )

    def lane(unit: Unit) -> TextLane:
        down = [Window(each.start, each.end) for each in plan.down if each.unit == unit.name]
        lists = unit.unavailable, unit.closed, down
        load = occupancy.load(unit.name, [unit])
        return TextLane(
            unit.name,
            bars[unit.name],
            lambda time: any(spans_of(windows, time, time + 1) for windows in lists),
            load.work + load.backups,
        )

    if _lettered_by_order(plan):
        letters = "a letter is an order"
    else:
        letters = listed(
            f"{looks.mark(i)[0]} {product.name}" for i, product in enumerate(plant.products)
        )
    legend = f"{letters}; lower case, a backup" + ("; ! lost" if plan.lost else "")
    kinds = {row.kind for row in plan.upkeep}
    legend += "; ~ cleaning" * bool(kinds - {"maintenance"}) + "; = maintenance" * (
        "maintenance" in kinds
    )
    lanes = [lane(unit) for unit in plant.units]
    return TextGantt(
        lanes, legend, partial(_tick, plant), partial(format_duration, plant), plan.now
    )


def _tick(plant: Plant, step: int) -> str:
    moment = to_datetime(plant, step)
    return str(step) if moment is None else moment.strftime("%d %b %H:%M")
