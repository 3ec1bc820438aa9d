"""The rules of working hours: closed units, and the pauses of a pausable task."""

from collections.abc import Iterator

from robustsched.core.plans import Violation
from robustsched.files.wording import listed
from robustsched.plant.check.departures import breach
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.hours import Span, joined, outside
from robustsched.plant.plan import Departure, Row


def check_open(schedule: Schedule, row: Row) -> Iterator[Violation]:
    """No work in closed hours, and no start in a pause. A task that overruns goes on to its end."""
    at = schedule.at
    for stop in schedule.stoppages(row):
        if stop.start <= row.start < min(stop.end, row.end):
            fault = f"{row.label} starts at {at(row.start)}, while {stop.unit} is paused"
            yield breach("paused", fault, row, stop.end - row.start)
    if schedule.overran(row) and (schedule.has_begun(row) or schedule.stoppages(row)):
        return
    task = schedule.plant.recipe(row.order).task[row.task]
    if task.pausable and row.start < row.end:
        if schedule.hours.stops(task, row.units, row.start, row.start + 1):
            fault = f"{row.label} starts at {at(row.start)}, inside a pause"
            yield breach("pauses", fault, row, row.pauses[0][1] - row.start if row.pauses else 0)
        return
    for unit in row.units:
        hours = schedule.closed.get(unit)
        if hours and row.start <= row.end and (closed := hours.blocking(row.start, row.end)):
            yield breach(
                "closed",
                f"{row.label} works on {unit} from {at(row.start)} to {at(row.end)},"
                f" but {unit} is closed"
                f" from {at(closed[0])} to {at(closed[1])}",
                row,
                min(closed[1], row.end) - max(closed[0], row.start),
            )


def check_pauses(schedule: Schedule, row: Row, duration: int) -> Iterator[Violation]:
    """A task stops exactly while it must, and ends when its work is done."""
    at = schedule.at
    expected = schedule.hours.run(row, row.start, duration, schedule.stoppages(row))
    if expected is None:
        yield Violation("duration", f"{row.label} would never be done from {at(row.start)}")
    elif departures := list(_other_hours(schedule, row, duration, expected)):
        yield from departures
    elif row.end != expected.end:
        work = schedule.length(duration) if schedule.plant.start else f"{duration} steps"
        yield breach(
            "duration",
            f"{row.label} runs from {at(row.start)} to {at(row.end)}, but its {work} of work"
            f" end at {at(expected.end)}",
            row,
            row.end - expected.end,
        )
    elif tuple(joined(row.pauses)) != expected.pauses or row.working_time != duration:
        yield Violation(
            "pauses",
            f"{row.label} lists {_spell(schedule, row.pauses)},"
            f" but has {_spell(schedule, expected.pauses)}",
        )


def _other_hours(schedule: Schedule, row: Row, duration: int, expected: Row) -> Iterator[Violation]:
    """Begun work may have gone on in closed hours, or stood still in hours that are open today."""
    pauses, task = joined(row.pauses), schedule.plant.recipe(row.order).task[row.task]
    # Plans before format 3 record either as a difference in the duration.
    as_duration = Departure(row.order, row.task, "duration", row.end - expected.end)
    own = {x.rule for x in schedule.plan.deviations if (x.order, x.task) == (row.order, row.task)}
    is_older = as_duration in schedule.plan.deviations and own.isdisjoint(("closed", "pauses"))
    if not schedule.has_begun(row) or is_older:
        return
    stops = schedule.hours.stops(task, row.units, row.start, row.end) if task.pausable else []
    forced = (
        (x.start, min(x.end, row.end)) for x in schedule.stoppages(row) if x.start > row.start
    )
    stops = joined([*stops, *forced])
    worked = [part for stop in stops for part in outside(pauses, *stop)]
    idled = [part for pause in pauses for part in outside(stops, *pause)]
    # Only the past can have been otherwise.
    if not (worked or idled) or max(end for _, end in worked + idled) > (schedule.plan.now or 0):
        return
    for rule, verb, parts in (("closed", "works", worked), ("pauses", "stands still", idled)):
        if steps := sum(end - start for start, end in parts):
            fault = f"{row.label} {verb} for {schedule.length(steps)} against its hours"
            yield breach(rule, fault, row, steps)
    if row.working_time != duration:
        worked_for, takes = schedule.length(row.working_time), schedule.length(duration)
        fault = f"{row.label} works for {worked_for}, but its duration is {takes}"
        yield breach("duration", fault, row, row.working_time - duration)


def _spell(schedule: Schedule, pauses: tuple[Span, ...]) -> str:
    at = schedule.at
    spans = listed(f"from {at(start)} to {at(end)}" for start, end in pauses)
    return f"the pauses {spans}" if pauses else "no pause"


def ends_by_chance(schedule: Schedule, row: Row) -> bool:
    """Whether nobody chose the end: the task overran, or an outage held it up."""
    return schedule.overran(row) or (
        schedule.has_begun(row)
        and any(
            outage.start < end and start < outage.end
            for outage in schedule.plan.outages
            for start, end in row.pauses
        )
    )
