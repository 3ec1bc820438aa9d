"""The rules of each task and each order, apart from the sharing of units."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from attrs import evolve

from robustsched.core.plans import Violation
from robustsched.files.wording import listed
from robustsched.plant.check.departures import breach
from robustsched.plant.check.hours import check_open, check_pauses, ends_by_chance
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.hours import distance_to
from robustsched.plant.plan import Row
from robustsched.plant.problem import Link, Product, Task


def check_orders(schedule: Schedule) -> Iterator[Violation]:
    for order, rows in schedule.main.items():
        recipe = schedule.plant.recipe(order)
        for row in schedule.rows_of(order):
            task = recipe.task[row.task]
            extra = 0 if row.backup else schedule.overruns[row.order, row.task]
            extra += _extension(recipe, row, rows) if task.cleanup and not row.backup else 0
            yield from check_needs(schedule, row, task)
            yield from check_duration(schedule, row, task, extra)
            yield from _check_uses(schedule, row, task, rows)
            yield from check_times(schedule, row)
        for link in recipe.links:
            if link.from_task in rows and link.to_task in rows:
                yield from check_link(schedule, link, rows[link.from_task], rows[link.to_task])
        if recipe.harvest in rows:
            yield from check_harvest(schedule, rows[recipe.harvest])
            yield from check_waiting(schedule, rows[recipe.harvest])
    for first, second in pairwise(schedule.spaced_harvests):
        yield from check_spacing(schedule, first, second)


def _extension(recipe: Product, row: Row, rows: Mapping[str, Row]) -> int:
    """What a cleaning takes longer for being late."""
    return sum(
        link.extend
        for link in recipe.links
        if link.extend and link.to_task == row.task and link.from_task in rows
        if row.start - _origin(link, rows[link.from_task]) > (link.max or 0)
    )


def _origin(link: Link, first: Row) -> int:
    return first.start if link.type == "start_after_start" else first.end


def check_needs(schedule: Schedule, row: Row, task: Task) -> Iterator[Violation]:
    if len(row.uses) != len(task.needs):
        yield Violation(
            "needs", f"{row.label} needs {len(task.needs)} unit(s), but uses {len(row.uses)}"
        )
    for use, need in zip(row.uses, task.needs, strict=False):
        if use.unit not in need.units:
            fault = f"{row.label} uses {use.unit}, but needs one of {listed(need.units)}"
            known = use.unit in schedule.plant.unit
            yield breach("needs", fault, row, 0) if known else Violation("needs", fault)


def check_duration(schedule: Schedule, row: Row, task: Task, extra: int) -> Iterator[Violation]:
    at = schedule.at
    try:
        duration = task.duration_on(row.uses[0].unit if row.uses else None)
    except KeyError:
        # The unit is wrong, which `needs` reports.
        return
    duration += extra
    if duration and (task.pausable or (schedule.stoppages(row) and schedule.overran(row))):
        yield from check_pauses(schedule, row, duration)
        return
    if row.pauses:
        yield Violation("pauses", f"{row.label} has pauses, but cannot pause")
    if row.end - row.start != duration:
        fault = (
            f"{row.label} runs from {at(row.start)} to {at(row.end)},"
            f" but its duration is {schedule.length(duration)}"
        )
        by = row.end - row.start - duration
        yield (
            breach("duration", fault, row, by)
            if row.start <= row.end
            else Violation("duration", fault)
        )


def _check_uses(
    schedule: Schedule, row: Row, task: Task, rows: Mapping[str, Row]
) -> Iterator[Violation]:
    at = schedule.at
    for use, need in zip(row.uses, task.needs, strict=False):
        rule, end, reason = "use", row.end, ""
        if need.until is not None:
            rule = "until"
            if row.backup or need.until not in rows:
                # Where a backup's use ends depends on its switch, and is checked with that.
                end = max(row.end, use.end)
            elif not schedule.had_earlier_run(rows[need.until], row.task):
                end, reason = max(row.end, rows[need.until].end), f", when {need.until} ends"
                yield from check_until(schedule, row, use.unit, rows[need.until])
                # It has waited for a culture that was lost, whose backup was ready sooner.
                if any(end < use.end == x.found for x in schedule.lost_runs(row.order, need.until)):
                    end = use.end
        if (use.start, use.end) != (row.start, end):
            yield Violation(
                rule,
                f"{row.label} occupies {use.unit} from {at(use.start)} to {at(use.end)},"
                f" but must from {at(row.start)} to {at(end)}{reason}",
            )


def check_until(schedule: Schedule, row: Row, unit: str, until: Row) -> Iterator[Violation]:
    at = schedule.at
    if until.end < row.end:
        yield breach(
            "until",
            f"{row.label} holds {unit} until {until.label} ends at {at(until.end)},"
            f" which is before its own end at {at(row.end)}",
            row,
            row.end - until.end,
            until,
        )


def check_times(schedule: Schedule, row: Row) -> Iterator[Violation]:
    at = schedule.at
    order, horizon = schedule.plant.order[row.order], schedule.plant.horizon
    if row.start < max(0, order.release):
        origin = at(0) if schedule.plant.start else "time 0"
        limit = f"its release at {at(order.release)}" if order.release > 0 else origin
        fault = f"{row.label} starts at {at(row.start)}, before {limit}"
        yield breach("release", fault, row, max(0, order.release) - row.start)
    if horizon is not None and row.end > horizon and (row.order, "horizon") not in schedule.waived:
        yield Violation(
            "horizon", f"{row.label} ends at {at(row.end)}, after the horizon {at(horizon)}"
        )
    yield from check_windows(schedule, row)


def check_windows(schedule: Schedule, row: Row) -> Iterator[Violation]:
    at = schedule.at
    product = schedule.plant.recipe(row.order)
    task, (starts, ends) = product.task[row.task], schedule.windows[product.name, row.task]
    if starts and not starts.meeting(row.start, row.start + 1):
        fault = f"{row.label} starts at {at(row.start)}, outside its start windows"
        yield breach("start_window", fault, row, distance_to(task.start_windows, row.start))
    if ends and not ends.meeting(row.end, row.end + 1) and not ends_by_chance(schedule, row):
        fault = f"{row.label} ends at {at(row.end)}, outside its end windows"
        yield breach("end_window", fault, row, distance_to(task.end_windows, row.end))
    yield from check_open(schedule, row)


def check_link(schedule: Schedule, link: Link, first: Row, second: Row) -> Iterator[Violation]:
    at = schedule.at
    origin, verb = _origin(link, first), "starts" if link.type == "start_after_start" else "ends"
    gap, length = second.start - origin, schedule.length
    if gap < link.min and schedule.had_earlier_run(second, first.task):
        return
    if gap < link.min or (link.max is not None and gap > link.max):
        bound = link.min if gap < link.min else link.max or 0
        limit = "" if link.min == link.max else "at least " if gap < link.min else "at most "
        found = breach(
            "link",
            f"{second.label} starts at {at(second.start)} and {first.label} {verb} at {at(origin)}:"
            f" the gap is {length(gap)}, but must be {limit}{length(bound)}",
            second,
            gap - bound,
            first,
        )
        is_cleaning = schedule.plant.recipe(second.order).task[second.task].cleanup
        yield found if link.is_hold_limit or is_cleaning else evolve(found, waivable=False)


def check_harvest(schedule: Schedule, row: Row) -> Iterator[Violation]:
    at = schedule.at
    order = schedule.plant.order[row.order]
    if order.earliest is not None and row.end < order.earliest:
        fault = f"{row.label} ends at {at(row.end)}, before its earliest end {at(order.earliest)}"
        yield breach("earliest", fault, row, order.earliest - row.end)
    most = schedule.plant.product[order.product].max_lateness
    waived = (row.order, "max_lateness") in schedule.waived
    if most is not None and (late := order.lateness(row.end)) > most and not waived:
        yield Violation(
            "max_lateness",
            f"{row.order} is late by {schedule.length(late)},"
            f" but may be by at most {schedule.length(most)}",
        )
    ends = f"{row.label} ends at {at(row.end)}"
    waived = (row.order, "latest") in schedule.waived
    if order.latest is not None and row.end > order.latest and not waived:
        yield Violation("latest", f"{ends}, after its latest end {at(order.latest)}")
    most = schedule.plant.product[order.product].max_earliness
    waived = (row.order, "max_earliness") in schedule.waived
    if most is not None and order.due is not None and order.due - row.end > most and not waived:
        yield Violation(
            "max_earliness", f"{ends}, more than {schedule.length(most)} before it is due"
        )


def check_waiting(schedule: Schedule, harvest: Row, *, switch: bool = False) -> Iterator[Violation]:
    """The orders that come after this harvest's. Work that had begun cannot wait for a surprise."""
    at = schedule.at
    if not schedule.waiting[harvest.order]:
        return
    key = harvest.order, harvest.task
    lost = any((row.order, row.task) == key for row in schedule.plan.lost)
    surprise = switch or lost or schedule.overran(harvest)
    for order in schedule.waiting[harvest.order]:
        for row in schedule.rows_of(order):
            if row.start < harvest.end and not (surprise and schedule.has_begun(row)):
                yield breach(
                    "after",
                    f"{row.label} starts at {at(row.start)}, but {order} comes after"
                    f" {harvest.order}, whose harvest ends at {at(harvest.end)}",
                    row,
                    harvest.end - row.start,
                )


def check_spacing(
    schedule: Schedule, first: tuple[int, str], second: tuple[int, str]
) -> Iterator[Violation]:
    at = schedule.at
    spacing = schedule.plant.harvest_spacing
    if spacing and abs(second[0] - first[0]) < spacing.gap:
        one, two = (
            schedule.main[order][schedule.plant.recipe(order).harvest]
            for _, order in (first, second)
        )
        yield breach(
            "harvest_spacing",
            f"the harvests of {first[1]} and {second[1]} end at {at(first[0])} and {at(second[0])},"
            f" but must be at least {schedule.length(spacing.gap)} apart",
            two,
            spacing.gap - abs(second[0] - first[0]),
            one,
        )
