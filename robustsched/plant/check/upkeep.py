"""The rules of upkeep: changeover work, clean holds and maintenance. What has begun is a fact."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, takewhile

from robustsched.core.plans import Violation
from robustsched.files.limits import MAX_STEPS
from robustsched.plant.check.departures import Breach, breach
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.check.units import Timeline
from robustsched.plant.hours import distance_to, joined, outside, spans_of
from robustsched.plant.plan import Departure, Upkeep
from robustsched.plant.problem import Maintenance, Task, Unit
from robustsched.plant.timelines import Gap, Stay, upkeep_works


def check_upkeep(schedule: Schedule, timelines: Mapping[str, Timeline]) -> Iterator[Violation]:
    plan = schedule.plan
    if not (plan.upkeep or plan.problem.upkeep):
        return
    for row, work in upkeep_works(plan).items():
        if not _has_begun(schedule, row):
            yield from (
                Violation("upkeep", f"{row.label} {x}") for x in _faults(schedule, row, work)
            )
    yield from _check_overlaps(schedule, timelines)
    for timeline in timelines.values():
        own = [row for row in plan.upkeep if row.unit == timeline.unit.name]
        for gap in timeline.gaps([row for row in own if row.kind != "maintenance"]):
            yield from _check_gap(schedule, timeline, gap)
        for each in timeline.unit.maintenance:
            runs = [x for x in own if (x.kind, x.name) == ("maintenance", each.work.name)]
            yield from _check_maintenance(schedule, timeline.unit, each, runs)


def _has_begun(schedule: Schedule, row: Upkeep) -> bool:
    return schedule.plan.now is not None and row.start < schedule.plan.now


def _faults(schedule: Schedule, row: Upkeep, work: Task | None) -> Iterator[str]:
    """Of the run itself, each as the rest of a sentence."""
    plant, at = schedule.plant, schedule.at
    if work is None:
        yield f"at {at(row.start)} is no {row.kind} that the plant has"
        return
    if not 0 <= row.start < row.end <= row.start + MAX_STEPS:
        yield f"cannot run from {at(row.start)} to {at(row.end)}"
        return
    spans = {(use.start, use.end) for use in row.uses} - {(row.start, row.end)}
    offered = (unit in need.units for unit, need in zip(row.units, work.needs, strict=False))
    if spans or len(row.uses) != len(work.needs) or not all(offered):
        yield f"at {at(row.start)} does not hold a unit for each of its needs throughout"
        return
    units = row.unit, *row.units
    if row.working_time != work.duration:
        takes = schedule.length(work.duration or 0)
        yield f"works for {schedule.length(row.working_time)}, but takes {takes}"
    stops = schedule.hours.stops(work, units, row.start, row.end) if work.pausable else []
    working = outside(stops, row.start, row.end)
    edges = (working[0][0], working[-1][1]) if working else None
    if joined(row.pauses) != stops or edges != (row.start, row.end):
        yield f"at {at(row.start)} does not pause as its hours say"
    if not work.pausable and (closed := schedule.hours.closed(units, row.start, row.end)):
        yield f"is at work at {at(closed[0][0])}, while a unit of its own is closed"
    if distance_to(work.start_windows, row.start):
        yield f"starts at {at(row.start)}, outside its start windows"
    for unit in units:
        stoppages = (x for x in (*schedule.plan.down, *schedule.plan.paused) if x.unit == unit)
        is_stopped = any(x.start < row.end and row.start < x.end for x in stoppages)
        if is_stopped or spans_of(plant.unit[unit].unavailable, row.start, row.end):
            yield f"at {at(row.start)} takes {unit} while that is unavailable"


def _check_overlaps(schedule: Schedule, timelines: Mapping[str, Timeline]) -> Iterator[Violation]:
    lanes: dict[str, list[Upkeep]] = defaultdict(list)
    for row in sorted(schedule.plan.upkeep, key=lambda each: each.start):
        for unit in (each for each in (row.unit, *row.units) if each in timelines):
            lanes[unit].append(row)
    for unit, rows in lanes.items():
        last: Upkeep | None = None
        for row in rows:
            if last and row.start < last.end and not _has_begun(schedule, row):
                yield Violation(
                    "upkeep",
                    f"{last.label} and {row.label} overlap on {unit} at {schedule.at(row.start)}",
                )
            last = row if last is None or row.end > last.end else last
            for stay in timelines[unit].stays_meeting(row.start, row.end):
                if not (_has_begun(schedule, row) and schedule.has_begun(stay.row)):
                    when = schedule.at(max(row.start, stay.start))
                    fault = f"{row.label} takes {unit} at {when}, while {stay.row.label} is in it"
                    yield Violation("upkeep", fault)


def _check_gap(schedule: Schedule, timeline: Timeline, gap: Gap) -> Iterator[Violation]:
    """First the changeover work, then a refresh if the unit has stood for too long."""
    unit, at, after, used = timeline.unit, schedule.at, gap.after, list[Upkeep]()
    # Nothing can be done any more for work that has been given up.
    if after is not None and not after.lost:
        fresh = unit.clean_since if gap.before is None else gap.before.end
        if gap.work:
            is_right = (
                x
                for x in gap.upkeep
                if x.kind == "changeover" and _is_run_of(schedule, x, gap.work)
            )
            used += list(is_right)[-1:]
            if not used:
                starts = f"on {unit.name}, {after.row.label} starts at {at(after.start)}"
                yield breach("upkeep", f"{starts} without its {gap.work.name}", after.row, 0)
        done = [*used, *(x for x in gap.upkeep if _has_begun(schedule, x))]
        fresh = max([fresh, *(row.end for row in done)])
        if (
            unit.clean_hold
            and (needed := _latest_start(schedule, after) - unit.clean_hold.max) > fresh
        ):
            since = max((row.end for row in used), default=0)
            refreshes = [x for x in gap.upkeep if x.kind == "refresh" and x.start >= since]
            used += refreshes[-1:]
            fresh = max([fresh, *(row.end for row in refreshes)])
            if needed > fresh:
                fault = (
                    f"{unit.name} has been clean since {at(fresh)}, which for {after.row.label} is"
                    f" {schedule.length(needed - fresh)} longer than its clean hold allows"
                )
                yield breach("clean_hold", fault, after.row, needed - fresh)
    for row in gap.upkeep:
        if row not in used and not _has_begun(schedule, row):
            rule = "clean_hold" if row.kind == "refresh" else "upkeep"
            yield Violation(rule, f"{row.label} at {at(row.start)} is not needed there")


def _is_run_of(schedule: Schedule, row: Upkeep, work: Task) -> bool:
    is_done = row.working_time == work.duration or (row.is_reported and _has_begun(schedule, row))
    return row.name == work.name and is_done


def _latest_start(schedule: Schedule, stay: Stay) -> int:
    """After any switch that room is kept for."""
    row = stay.row
    if row.backup or schedule.main.get(row.order, {}).get(row.task) is not row:
        return stay.start
    copies = (each for own in schedule.backups[row.order].values() for each in own)
    moves = (move for each in copies for move in each.moves or () if move.task == row.task)
    return max([stay.start, *(move.start for move in moves)])


def _check_maintenance(
    schedule: Schedule, unit: Unit, maintenance: Maintenance, runs: Sequence[Upkeep]
) -> Iterator[Violation]:
    plan, at, label = schedule.plan, schedule.at, f"{unit.name}/{maintenance.work.name}"
    last = max((row.end for row in (*plan.tasks, *plan.cleanups)), default=0)
    reach = min(max([last, *(row.end for row in runs)]), 2 * MAX_STEPS)
    windows = [(maintenance.opens, maintenance.closes)]
    if maintenance.every:
        every = map(maintenance.window, count(maintenance.first_window))
        windows = [*takewhile(lambda window: window[0] <= reach, every), next(every)]
    for row in sorted(runs, key=lambda each: each.start):
        opened = [each for each in windows if each[0] <= row.start]
        # After a repair, a window that is still to close may have its run in the next.
        passed = row.end - 1 if plan.now is None else min(row.end - 1, plan.now)
        unserved = [each for each in opened if each[1] > passed]
        own = next(iter(unserved or opened[-1:] or windows[: _has_begun(schedule, row)]), None)
        if own is None:
            if not _has_begun(schedule, row):
                yield Violation("maintenance", f"{label} at {at(row.start)} has no window left")
            continue
        windows.remove(own)
        if (late := row.end - own[1]) > 0:
            fault = f"{label} ends at {at(row.end)}, but its window closes at {at(own[1])}"
            departure = Departure(unit.name, maintenance.work.name, "maintenance", late)
            yield Breach("maintenance", fault, departure, decided=row.start, waivable=True)
    for opens, closes in windows:
        if not maintenance.every or (plan.now or 0) < closes < last:
            yield Violation("maintenance", f"{label} is not run from {at(opens)} to {at(closes)}")
