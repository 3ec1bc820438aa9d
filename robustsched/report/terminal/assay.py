"""An assay's plan and its intervals, for the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from rich.console import Group, RenderableType
from rich.text import Text

from robustsched.report.terminal.text import (
    MOST_ROWS,
    add_row,
    bullets,
    counted,
    heading,
    table,
    text,
)

if TYPE_CHECKING:
    from robustsched.assay.delay import Delay
    from robustsched.assay.intervals import Intervals
    from robustsched.assay.plan import AssayPlan

_PER_HOUR = {"s": 3600, "sec": 3600, "seconds": 3600, "min": 60, "minutes": 60, "h": 1, "hours": 1}


def view(plan: AssayPlan) -> RenderableType:
    return Group(
        *_summary(plan),
        *_bottleneck(plan),
        *_loads(plan),
        *_scheme(plan),
        *_routes(plan),
        *_campaign(plan),
    )


def intervals_view(result: Intervals) -> RenderableType:
    name, unit = result.problem.name, result.problem.time_unit
    gaps = table("Gap between two plates", ">From", ">To")
    ranges = [(low, True, high) for low, high in result.allowed]
    ranges += [(low, False, high) for low, high in result.prohibited]
    for low, allowed, high in sorted(ranges, key=lambda each: (each[0], not each[1])):
        verdict = text("allowed", "green") if allowed else text("prohibited", "red")
        add_row(gaps, verdict, _number(low), "no end" if high is None else _number(high))
    offsets = ", ".join(
        _number(low) if low == high else f"{_number(low)} to {_number(high)}"
        for low, high in result.second_offsets
    )
    pair = result.two_plate_cycle_time
    return Group(
        text("Intervals" + (f": {name}" if name else ""), "bold"),
        Text(),
        gaps,
        Text(),
        text(f"One plate per cycle: a cycle time of {_time(result.cycle_time, unit)}."),
        text(f"Two plates per cycle: {_time(pair, unit)}, or {_time(pair / 2, unit)} a plate."),
        text(f"The second plate may then enter at: {offsets}."),
        *(_delay(result.delay, unit) if result.delay else ()),
    )


def _number(value: Fraction) -> str:
    """Exact: as a decimal if a short one will do."""
    thousandths = value * 1000
    if thousandths.denominator > 1:
        return str(value)
    whole, rest = divmod(abs(thousandths.numerator), 1000)
    return f"{'-' * (value < 0)}{whole}.{rest:03}".rstrip("0").rstrip(".")


def _time(value: Fraction, unit: str) -> str:
    exact = _number(value)
    return f"{exact} {unit}".rstrip() + (f" (about {float(value):.2f})" if "/" in exact else "")


def _summary(plan: AssayPlan) -> Iterator[RenderableType]:
    unit = plan.problem.time_unit
    yield Text()
    yield text(f"{counted(plan.plates, 'plate')} every {_time(plan.cycle_time, unit)}.", "bold")
    if plan.plates > 1:
        yield text(f"They enter at {', '.join(map(_number, plan.offsets))}.")
    if per_hour := _PER_HOUR.get(unit.lower()):
        yield text(f"Throughput: {float(per_hour / plan.mean_cycle_time):.2f} plates an hour.")
    yield text(f"One plate takes {_time(plan.plate_time, unit)}.")


def _bottleneck(plan: AssayPlan) -> Iterator[RenderableType]:
    if not plan.bottleneck:
        return
    total = sum((each.weight * each.time for each in plan.bottleneck), Fraction(0))
    cycles = sum(each.weight * each.cycles for each in plan.bottleneck)
    unit = plan.problem.time_unit
    yield heading(f"Bottleneck: these add up to {_time(total, unit)} in {counted(cycles, 'cycle')}")
    # The route's own joints take no time, and would only double the list.
    telling = [each for each in plan.bottleneck if each.time or each.resource or not each.source]
    chain = table(">Time", "Constraint")
    for each in telling[:MOST_ROWS]:
        times = "" if each.weight == 1 else f"{each.weight} x "
        add_row(chain, times + _number(each.time) if each.time else "", each.rule)
    yield chain
    yield from _more(telling)


def _loads(plan: AssayPlan) -> Iterator[RenderableType]:
    loads = table("Resource", ">Capacity", ">Busy per cycle", ">Load")
    for load in plan.loads:
        capacity = f"{load.capacity} (auto)" if load.resource in plan.capacities else load.capacity
        add_row(
            loads, load.resource, capacity, _number(load.busy), f"{float(load.utilisation):.0%}"
        )
    yield from (heading("Resources"), loads)


def _scheme(plan: AssayPlan) -> Iterator[RenderableType]:
    activities = {each.name: each for each in plan.problem.all_activities}
    scheme = table("Activity", "Resource", ">Start", ">End", ">Wait")
    for each in sorted(plan.activities, key=lambda each: (each.start, each.end)):
        activity = activities[each.name]
        wait = each.end - each.start - activity.min
        times = _number(each.start), _number(each.end), _number(wait) if wait else None
        add_row(scheme, each.name, activity.resource, *times)
    yield from (heading("One plate"), scheme)


def _routes(plan: AssayPlan) -> Iterator[RenderableType]:
    for robot, moves in plan.routes().items():
        travels = any(move.travel for move in moves)
        route = table(">Start", ">End", ">Plate", "From", "To", *[">Then empty"] * travels)
        for move in moves[:MOST_ROWS]:
            times = _number(move.start), _number(move.end)
            add_row(
                route,
                *times,
                move.plate,
                move.origin,
                move.destination,
                *[_number(move.travel)] * travels,
            )
        yield from (heading(f"Route of {robot} in one cycle (plate 0 enters at 0)"), route)
        yield from _more(moves)


def _campaign(plan: AssayPlan) -> Iterator[RenderableType]:
    if not (runs := plan.timetable):
        return
    total = _time(runs[-1].end - runs[0].start, plan.problem.time_unit)
    plates = table(">Plate", ">Enters", ">Leaves")
    for run in runs[:MOST_ROWS]:
        add_row(plates, run.plate, _number(run.start), _number(run.end))
    yield from (heading(f"Campaign: {counted(len(runs), 'plate')} in {total}"), plates)
    yield from _more(runs)


def _more(rows: Sequence[object]) -> Iterator[RenderableType]:
    if len(rows) > MOST_ROWS:
        yield text(f"... and {len(rows) - MOST_ROWS} more: --json lists them all.", "dim")


def _delay(delay: Delay, unit: str) -> Iterator[RenderableType]:
    def outcome(absorbed: bool, entries: Sequence[Fraction], lost: Fraction) -> str:
        verdict = "absorbed" if absorbed else "not absorbed"
        if lost:
            verdict += f", and all later cycles are put off by {_time(lost, unit)}"
        elif not absorbed:
            verdict += ", but the cycle is kept if the plate waits"
        times = ", ".join(map(_number, entries))
        return f"{verdict}. The late plate and the next ones enter at {times}."

    due, late = _number(delay.planned_offset), _time(delay.delay, unit)
    yield heading(f"The second plate, due at {due}, is {late} late")
    yield bullets(
        [
            "In the first cycle: " + outcome(delay.absorbed, delay.entries, delay.lost),
            "With earlier plates still under way: "
            + outcome(delay.absorbed_mid_run, delay.entries_mid_run, delay.lost_mid_run),
            f"In the first cycle every delay up to {_time(delay.margin, unit)} is absorbed.",
        ]
    )
