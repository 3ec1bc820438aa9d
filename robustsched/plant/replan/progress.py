"""Puts what really happened in the place of what was planned."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from attrs import evolve, frozen

from robustsched.files.notices import warn
from robustsched.files.wording import counted, listed
from robustsched.plant.check.contents import dirty_fillings, made_from_discarded
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.clock import format_time
from robustsched.plant.contents import Kind, flow_of, held_for_cleanup
from robustsched.plant.expand.resources import Resources
from robustsched.plant.expand.situation import EXTENDED, TaskKey
from robustsched.plant.io.read_progress import Report
from robustsched.plant.plan import PlantPlan, Row, Use
from robustsched.plant.problem import Plant
from robustsched.plant.recovery.excesses import excesses
from robustsched.plant.recovery.lost_work import with_cleanup_moved
from robustsched.plant.recovery.underway import Ongoing, by_order, remade_supplies
from robustsched.plant.repair.incident import Incident
from robustsched.plant.replan.upkeep_progress import with_upkeep_progress
from robustsched.shop.hours import clipped


@frozen
class Progress:
    """The plan with its reported rows as they ran. The sets hold labels."""

    plan: PlantPlan
    # What has begun for sure: the reported rows, and all that had to come before them.
    certain: frozenset[str]
    not_begun: frozenset[str]
    # How many tasks are taken to have run as planned since the plan's last `now`.
    assumed: int
    cleanups_stay: bool


def with_progress(plan: PlantPlan, reports: Sequence[Report], now: int) -> Progress:
    """Raises InputError, with the place in the table, for facts that cannot all be true."""
    plan, waiting = with_upkeep_progress(plan, reports, now)
    reports = _without_idle_blanks(plan, [each for each in reports if not each.upkeep], now)
    main = by_order(plan.tasks)
    tasks = [each for each in reports if not each.is_cleanup]
    begun = {each.row.label: each for each in tasks if each.start is not None}
    real = {label: _as_it_ran(plan, each, main, now) for label, each in begun.items()}
    not_begun = {each.row.label for each in tasks if each.start is None and each.row.start < now}
    certain, remade = set(begun), remade_supplies(plan.problem, plan.lost)
    for label, report in begun.items():
        for row in _predecessors(plan, report, main, real, not_begun, now, remade):
            certain.add(row.label)
            feeds = row.task in flow_of(plan.problem.recipe(row.order)).inputs[report.row.task]
            if row.label not in real and feeds and row.end > now and row.start <= real[label].start:
                # It cannot be running still, since what is made of it has begun.
                real[row.label] = _ending(plan, row, real[label].start, main)
    _refuse_shared_units(plan, begun, real)
    updated = evolve(plan, tasks=tuple(real.get(row.label, row) for row in plan.tasks))
    not_begun |= waiting - certain
    not_begun |= set(_queued_behind(updated, begun, certain, not_begun, now))
    ongoing = Ongoing(updated, now, not_begun, certain)
    _refuse_crowded_units(ongoing, begun)
    _refuse_endless_holds(ongoing, begun)
    cleanups = [each for each in reports if each.is_cleanup]
    for each in cleanups:
        idle = evolve(each, start=max(now, each.row.start), end=None)
        run = _as_it_ran(plan, idle if each.start is None else each, main, now)
        updated = with_cleanup_moved(updated, each.row, run)
    assumed = sum(
        ongoing.has_begun(row) and row.label not in begun and not row.backup
        for row in updated.tasks
        if row.end > (plan.now or -1)
    )
    as_planned = updated.cleanups == plan.cleanups
    return Progress(updated, frozenset(certain), frozenset(ongoing.not_begun), assumed, as_planned)


def _without_idle_blanks(plan: PlantPlan, reports: Sequence[Report], now: int) -> list[Report]:
    """An empty row says "not begun" only in a sheet that is kept up, and if nothing refutes it."""
    filled = [each for each in reports if not each.blank]
    passed = {
        (each.row.order, task)
        for each in filled
        if each.start is not None and not each.is_cleanup
        for task in flow_of(plan.problem.recipe(each.row.order)).upstream([each.row.task])
    }
    due = [
        each
        for each in reports
        if each.blank and (plan.now or 0) <= each.row.start < now
        if not each.row.backup and (each.row.order, each.row.task) not in passed
    ]
    if not due:
        return filled
    labels, where = listed(each.row.label for each in due), due[0].node.where
    if len(due) <= sum(not each.row.backup for each in filled):
        warn(f"{where}: with no actual start, these are taken not to have begun: {labels}")
        return [*filled, *due]
    warn(
        f"{where}: most of the tasks that were to begin have no actual start, so"
        f" {counted(len(due), 'such task')} count as having gone as planned. Write 'not begun'"
        " for one that has not"
    )
    return filled


def _as_it_ran(plan: PlantPlan, report: Report, main: dict[str, dict[str, Row]], now: int) -> Row:
    """One that is still running takes its usual time, and at least until the next step."""
    planned, plant, start = report.row, plan.problem, report.start or 0
    uses = zip(report.units, planned.uses, strict=True)
    row = evolve(planned, start=start, uses=tuple(Use(unit, start, use.end) for unit, use in uses))
    if (start, report.end, report.units) == (planned.start, planned.end, planned.units):
        return planned
    if report.end is not None:
        return _ending(plan, row, report.end, main, reported=True)
    task, work = plant.recipe(row.order).task[row.task], planned.working_time
    if row.units[:1] != planned.units[:1]:
        times = dict(task.durations)
        old, new = (times.get(each.units[0], task.duration) for each in (planned, row))
        work += 0 if old is None or new is None else new - old
    if not report.is_cleanup and (extension := plant.recipe(row.order).extension(row.task)):
        work += extension * (_is_late(plant, row, main) - _is_late(plant, planned, main))
    stops = flow_of(plant.recipe(row.order)).stoppages(row, main[row.order], plan.paused)
    if report.is_cleanup:
        stops = [x for x in plan.paused if x.unit in (*row.units, *held_for_cleanup(plan, planned))]
    run = Resources(plant, plan.outages).run(row, start, max(0, work), stops)
    if run is not None and run.end > now:
        return _ending(plan, row, run.end, main)
    warn(
        f"{report.node.where}: {row.label} is still running though its time is up, and is taken to"
        f" end at {format_time(plant, now + 1)}; --overrun {row.label}:EXTRA gives it longer"
    )
    return _ending(plan, row, now + 1, main)


def _is_late(plant: Plant, row: Row, main: dict[str, dict[str, Row]]) -> bool:
    passed = excesses(plant.recipe(row.order), main[row.order] | {row.task: row})
    return any((each.task, each.rule) == (row.task, EXTENDED) for each in passed)


def refuse_tainted_work(incident: Incident, reports: Sequence[Report]) -> None:
    """A batch that has met a contaminated vessel or supply cannot go on as if it were healthy."""
    places = {each.row.label: each.node for each in reports if each.start is not None}
    if not (places and incident.plan.lost):
        return
    lost = {f"{order}/{task}" for order, task in incident.spoilt({})}
    lost |= {loss.row.label for loss in incident.losses}
    schedule = Schedule(incident.plan)
    for row, fault in dirty_fillings(schedule):
        if incident.has_begun(row) and row.label not in lost:
            raise (places.get(row.label) or next(iter(places.values()))).error(
                f"{fault.message}. Report when the cleaning really ran, or else"
                f" --contaminated {row.label}"
            )
    plant = incident.plan.problem
    for supply in (x for x in incident.plan.lost if x.contaminated and not x.backup):
        for row in incident.begun(supply.order).values() if supply.order in plant.order else ():
            flow, found = flow_of(plant.recipe(row.order)), supply.found or 0
            is_fed = supply.task in flow.inputs[row.task] and flow.kind[supply.task] is Kind.SUPPLY
            is_news = row.label in places and row.label not in lost
            if is_fed and is_news and supply.start <= row.start <= found:
                raise places[row.label].error(
                    f"{row.label} began at {format_time(plant, row.start)}, and so has taken in"
                    f" {supply.label}, which was found contaminated at {format_time(plant, found)}."
                    f" Correct its start, or else --contaminated {row.label}"
                )
    for row, fault in made_from_discarded(schedule):
        if row.label in places and row.label not in lost:
            raise places[row.label].error(
                f"{fault.message}. Correct its start, or else --contaminated {row.label}"
            )


def _ending(
    plan: PlantPlan, row: Row, end: int, main: dict[str, dict[str, Row]], *, reported: bool = False
) -> Row:
    """Holds are left to `Ongoing`, which knows when their last tasks end."""
    product = plan.problem.recipe(row.order)
    task = product.task[row.task]
    stoppages = flow_of(product).stoppages(row, main[row.order], plan.paused)
    pauses = [(each.start, min(each.end, end)) for each in stoppages if each.start > row.start]
    if task.pausable:
        stops = Resources(plan.problem, plan.outages).stops(task, row.units, row.start, end)
        # Work cannot end while it stands still, so that was overtime.
        pauses += [stop for stop in stops if stop[1] < end or not reported]
    uses = tuple(
        evolve(use, end=max(use.end, end) if need.until else end)
        for use, need in zip(row.uses, task.needs, strict=True)
    )
    return evolve(row, end=end, uses=uses, pauses=tuple(clipped(pauses, row.start, end)))


def _predecessors(
    plan: PlantPlan,
    report: Report,
    main: dict[str, dict[str, Row]],
    real: dict[str, Row],
    not_begun: set[str],
    now: int,
    earlier: Mapping[TaskKey, int],
) -> Iterator[Row]:
    """All that must have begun before it: by its links, or to hold a unit until it."""
    row = report.row
    flow = flow_of(plan.problem.recipe(row.order))
    holders = () if row.backup else (holder for holder, _ in flow.holds_around[row.task])
    # What had begun when a supply was discarded does not wait for the new one.
    remade = {task for task in flow.product.task if row.start <= earlier.get((row.order, task), -1)}
    for task in sorted({*flow.preceding([row.task]), *holders} - {row.task, *remade}):
        before = main[row.order][task]
        # A negative lag lets it come later.
        if before.start > row.start and before.label not in real:
            continue
        if before.label in not_begun or (before.label not in real and before.start >= now):
            state = (
                "has not"
                if before.label in not_begun
                else "is not reported, and was to begin later"
            )
            raise report.node.error(
                f"{row.label} cannot have begun: {before.label} comes first, but {state}"
            )
        yield before


def _refuse_shared_units(plan: PlantPlan, begun: dict[str, Report], real: dict[str, Row]) -> None:
    lanes: dict[str, list[Row]] = {}
    for row in sorted((real[label] for label in begun), key=lambda row: (row.start, row.end)):
        for unit in row.units:
            lane = lanes.setdefault(unit, [row])
            # An overlap that the plan has on record already is no news.
            is_known = all(begun[x.label].row == x for x in (row, lane[-1]))
            if lane[-1] is not row and row.start < lane[-1].end and not is_known:
                other = begun[lane[-1].label]
                raise begun[row.label].node.error(
                    f"{row.label} and {other.row.label} ({other.node.where}) cannot both be on"
                    f" {unit} at {format_time(plan.problem, row.start)}"
                )
            lane.append(row)


def _queued_behind(
    plan: PlantPlan, begun: dict[str, Report], certain: set[str], not_begun: set[str], now: int
) -> Iterator[str]:
    """Unreported tasks that were to follow, on its unit, one that came late and is still there."""
    for rows in Ongoing(plan, now, not_begun, certain).occupants().values():
        for late in (begun[row.label].row for row in rows if row.label in begun):
            yield from (r.label for r in rows if r.label not in certain and r.start > late.start)


def _refuse_crowded_units(ongoing: Ongoing, begun: dict[str, Report]) -> None:
    dropped = set(ongoing.crowded_out())
    for unit, rows in ongoing.occupants().items():
        for first, second in combinations((row for row in rows if row not in dropped), 2):
            # A hold that lasts is the doing of whatever is reported of its order.
            reports = (
                each for each in begun.values() if each.row.order in (first.order, second.order)
            )
            if report := begun.get(second.label) or begun.get(first.label) or next(reports, None):
                raise report.node.error(
                    f"{first.label} and {second.label} would both be in {unit} now; report what"
                    " became of both, and of the tasks until which they hold it"
                )


def _refuse_endless_holds(ongoing: Ongoing, begun: dict[str, Report]) -> None:
    """In a unit that its recipe does not name, a task may keep out the very work that frees it."""
    for report in (each for each in begun.values() if each.units != each.row.units):
        row, recipe = report.row, ongoing.plan.problem.recipe(report.row.order)
        flow, rows = flow_of(recipe), ongoing.main[row.order]
        for unit, need in zip(report.units, recipe.task[row.task].needs, strict=True):
            awaited = {need.until, *flow.preceding([need.until])} if need.until else set()
            for task in sorted(awaited - {row.task}) if unit not in need.units else ():
                is_shut_out = any(x.units == (unit,) for x in recipe.task[task].needs)
                if is_shut_out and not ongoing.has_begun(rows[task]):
                    raise report.node.error(
                        f"{row.label} would hold {unit} until {need.until} has ended, but {task}"
                        f" needs {unit} itself. Correct the unit"
                    )
