"""A plant's plan as tables. Times are dates if the plant has a `start`, and else steps."""

from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter

from robustsched.plant.clock import format_time, to_datetime
from robustsched.plant.outcomes import order_outcomes
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.views import hedge, repair, resources
from robustsched.plant.views.materials import Stocks
from robustsched.plant.views.occupancy import Occupancy, due_date, moment
from robustsched.plant.views.work import Work, role_of, vessels_in, work_from
from robustsched.report.content import Cell, Table
from robustsched.report.views import objectives_table

ACTUAL = ("actual_start", "actual_end")


def tables(plan: PlantPlan) -> Iterator[Table]:
    yield _schedule(plan)
    occupancy = Occupancy(plan)
    yield from (_units(occupancy), orders(plan), playbook(plan), _utilisation(occupancy))
    if plan.problem.resources:
        yield resources.table(occupancy)
    if plan.problem.materials:
        yield Stocks(plan).table()
    if plan.hedge:
        yield from hedge.tables(plan.hedge)
    if plan.changes:
        yield repair.changes_table(plan)
    if plan.alternatives:
        yield repair.choices_table(plan)
    if plan.waivers or plan.deviations:
        yield repair.departures_table(plan)
    yield from (objectives_table(plan), work_list(occupancy))


def work_list(occupancy: Occupancy, blank: str | None = None) -> Table:
    """Each day's work by unit, from `now` on. Filled in, it is a table for `replan --progress`."""
    plant, now = occupancy.plant, occupancy.plan.now or 0
    position = {unit.name: index for index, unit in enumerate(plant.units)}

    def day(work: Work) -> int:
        time = max(work.start, now)
        date = to_datetime(plant, time)
        return (time * plant.step).days if date is None else date.toordinal()

    def main_unit(work: Work) -> str | None:
        return next(iter(work.units or work.vessels), None)

    def place(work: Work) -> tuple[int, int, int]:
        return day(work), position.get(main_unit(work) or "", len(position)), work.start

    def spelled(work: Work) -> Cell:
        date = to_datetime(plant, max(work.start, now))
        return day(work) + 1 if date is None else date.strftime("%Y-%m-%d %a")

    rows = [
        (
            *(spelled(work), main_unit(work), work.order, work.task),
            *(work.row.backup if work.row else None, work.kind, ", ".join(work.vessels) or None),
            *(", ".join(work.units) or None, moment(plant, work.start), moment(plant, work.end)),
            *(blank, blank, work.kind, work.instruction),
        )
        for work in sorted(work_from(occupancy, now), key=place)
    ]
    columns = ("day", "main_unit", "order", "task", "backup", "role", "vessel", "units")
    return Table("Work list", (*columns, "start", "end", *ACTUAL, "kind", "instruction"), rows)


def _schedule(plan: PlantPlan) -> Table:
    plant = plan.problem
    runs = [(row, False) for row in (*plan.tasks, *plan.cleanups)] + [
        (row, True) for row in plan.lost
    ]
    runs.sort(key=lambda run: (run[0].start, run[0].end))
    rows = [
        (
            *(
                row.order,
                plant.recipe(row.order).name,
                row.task,
                row.backup,
                role_of(plan, row, lost),
            ),
            *(", ".join(row.units) or None, moment(plant, row.start), moment(plant, row.end)),
            *(row.start, row.end),
        )
        for row, lost in runs
    ]
    columns = ("order", "product", "task", "backup", "role", "units", "start", "end")
    upkeep = [(each, each.as_row) for each in plan.upkeep]
    pauses = ["pauses"] * any(
        row.pauses for row in (*(x for x, _ in runs), *(x for _, x in upkeep))
    )
    vessels = vessels_in(plan)
    whole = [
        (*cells, *(_pauses(plan, row) for _ in pauses), ", ".join(vessels(row)) or None, None, None)
        for cells, (row, _) in zip(rows, runs, strict=True)
    ]
    whole += [
        (
            *(run.unit, None, run.name, None, run.kind, ", ".join(run.units) or None),
            *(moment(plant, run.start), moment(plant, run.end), run.start, run.end),
            *(*(_pauses(plan, row) for _ in pauses), run.unit, None, None),
        )
        for run, row in upkeep
    ]
    whole.sort(key=itemgetter(len(columns), len(columns) + 1))
    return Table(
        "Schedule", (*columns, "start_step", "end_step", *pauses, "vessel", *ACTUAL), whole
    )


def _pauses(plan: PlantPlan, row: Row) -> str | None:
    spans = ([format_time(plan.problem, time) for time in pause] for pause in row.pauses)
    return "; ".join(map(" to ".join, spans)) or None


def _units(occupancy: Occupancy) -> Table:
    plan, plant = occupancy.plan, occupancy.plant
    rows: list[tuple[Cell, ...]] = []
    for unit in plant.units:
        spans: list[tuple[int, int, tuple[Cell, ...]]] = [
            (s.start, s.end, (role_of(plan, s.row, s.lost), s.row.order, s.product, s.row.task))
            for s in occupancy.timelines[unit.name].stays
        ]
        for stay in occupancy.timelines[unit.name].stays:
            paused = "paused", stay.row.order, stay.product, stay.row.task
            spans += [(start, end, paused) for start, end in stay.row.pauses]
        for each in occupancy.changeovers[unit.name]:
            spans.append((each.start, each.end, ("changeover", None, each.after, None)))
        for run in occupancy.upkeep_on[unit.name]:
            spans.append(
                (
                    run.start,
                    run.end,
                    (run.kind, None, None, run.name if run.unit == unit.name else run.label),
                )
            )
        for look, start, end in occupancy.closures(unit, occupancy.last):
            spans.append((start, end, (look.name.lower(), None, None, None)))
        for start, end, what in sorted(spans, key=lambda span: span[:2]):
            rows.append((unit.name, moment(plant, start), moment(plant, end), *what))
    return Table("Units", ("unit", "start", "end", "role", "order", "product", "task"), rows)


def orders(plan: PlantPlan) -> Table:
    plant = plan.problem
    rows = [
        (
            *(each.order.name, each.order.product, due_date(plant, each.order)),
            *(moment(plant, each.harvest_end or 0), each.lateness, each.order.weight),
            sum(each.backups.values()),
        )
        for each in order_outcomes(plan)
    ]
    columns = ("order", "product", "due", "harvest_end", "steps_late", "weight", "backups")
    return Table("Orders", columns, rows)


def playbook(plan: PlantPlan) -> Table:
    """For each culture still to come, what the plan keeps ready."""
    plant = plan.problem
    backups = defaultdict(list)
    for row in sorted(plan.tasks, key=lambda row: row.backup):
        if row.backup:
            backups[row.order, row.task].append(row)
    rows: list[tuple[Cell, ...]] = []
    for row in sorted(plan.tasks, key=lambda row: row.end):
        if row.backup or not plant.recipe(row.order).task[row.task].culture:
            continue
        if plan.now is not None and row.end <= plan.now:
            continue
        lost = row.label, ", ".join(row.units) or None, moment(plant, row.end)
        actions = [_switch(plan, backup) for backup in backups[row.order, row.task]]
        for action in actions or [f"No backup. Run repair --contaminated {row.label}"]:
            rows.append((*lost, action))
    return Table("Playbook", ("if_lost", "units", "found_at", "action"), rows)


def _switch(plan: PlantPlan, backup: Row) -> str:
    plant = plan.problem
    where = f" on {', '.join(backup.units)}" if backup.units else ""
    steps = [f"Switch to backup {backup.backup}{where}, ready at {format_time(plant, backup.end)}."]
    steps += [f"Start {m.task} at {format_time(plant, m.start)}." for m in backup.moves or ()]
    if backup.moves is None and plant.robustness.b:
        steps.append("No moves are reserved: certify finds out which it takes.")
    elif not backup.moves:
        steps.append("Nothing else moves.")
    return " ".join(steps)


def _utilisation(occupancy: Occupancy) -> Table:
    rows = []
    for unit in occupancy.plant.units:
        load = occupancy.load(unit.name, [unit])
        rows.append((unit.name, unit.type, load.work, load.backups, load.changeovers, load.total))
    columns = ("unit", "type", "work_share", "backup_share", "changeover_share", "busy_share")
    return Table("Utilisation", columns, rows)
