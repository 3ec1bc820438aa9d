"""An assay's cyclic plan."""

import heapq
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from attrs import evolve

from robustsched.assay.intervals import intervals
from robustsched.assay.plan import AssayPlan, Occupation, RobotMove
from robustsched.assay.views.intervals import (
    exact,
    exact_time,
    gaps_section,
    scheme_chart,
    scheme_table,
    time_axis,
    timed,
)
from robustsched.core.errors import InfeasibleError, InputError
from robustsched.files.wording import counted
from robustsched.report import looks
from robustsched.report.blocks import MOST_ROWS, Block, Grid, Heading, Line
from robustsched.report.content import (
    Bar,
    Cell,
    Figure,
    Lane,
    Report,
    Section,
    Stroke,
    Table,
    Timeline,
)
from robustsched.report.spelling import percent, spell
from robustsched.report.views import (
    objectives_table,
    opening_window,
    plan_report,
    proof_note,
    shares_chart,
)

_FEWEST_CYCLES, _MOST_PLATES = 3, 40
# Beyond these, finding the allowed intervals is a job for the `intervals` command.
_MOST_ACTIVITIES_FOR_GAPS, _MOST_CYCLES_FOR_GAPS = 40, 12
_PER_HOUR = {"s": 3600, "sec": 3600, "seconds": 3600, "min": 60, "minutes": 60, "h": 1, "hours": 1}
_BUSY = looks.series(0, "")
_LOADED = looks.Look("With a plate", "#0072b2", "#0072b2", 3, shape="line")
_EMPTY = looks.Look("Empty or waiting", looks.MUTED, looks.MUTED, 1.2, dashed=True, shape="line")


def brief(plan: AssayPlan) -> Iterator[Block]:
    unit = plan.problem.time_unit
    yield ""
    yield Line(
        f"{counted(plan.plates, 'plate')} every {exact_time(plan.cycle_time, unit)}.", "strong"
    )
    if plan.plates > 1:
        yield f"They enter at {', '.join(map(exact, plan.offsets))}."
    if per_hour := _PER_HOUR.get(unit.lower()):
        yield f"Throughput: {float(per_hour / plan.mean_cycle_time):.2f} plates an hour."
    yield f"One plate takes {exact_time(plan.plate_time, unit)}."
    if chain := plan.bottleneck:
        total = exact_time(sum((x.weight * x.time for x in chain), Fraction(0)), unit)
        cycles = counted(sum(x.weight * x.cycles for x in chain), "cycle")
        # The route's own joints take no time, and would only double the list.
        links = [
            (f"{x.weight} x " * (x.weight != 1) + exact(x.time) if x.time else "", x.rule)
            for x in chain
            if x.time or x.resource or not x.source
        ]
        title = f"Bottleneck: these add up to {total} in {cycles}"
        yield from _listing(title, (">Time", "Constraint"), links)
    loads = [
        (x.resource, f"{x.capacity}{auto}", exact(x.busy), percent(x.utilisation))
        for x in plan.loads
        for auto in [" (auto)" * (x.resource in plan.capacities)]
    ]
    yield Heading("Resources")
    yield Grid(("Resource", ">Capacity", ">Busy per cycle", ">Load"), loads)
    scheme = scheme_table(plan.problem, plan.activities)
    yield Heading(scheme.name)
    yield evolve(scheme, rows=[(*row, wait or None) for *row, wait in scheme.rows]).shown(
        exact, activity="Activity", resource="Resource", start=">Start", end=">End", wait=">Wait"
    )
    for robot, moves in plan.routes().items():
        travels = any(move.travel for move in moves)
        yield from _listing(
            f"Route of {robot} in one cycle (plate 0 enters at 0)",
            (">Start", ">End", ">Plate", "From", "To", *[">Then empty"] * travels),
            [
                (m.start, m.end, m.plate, m.origin, m.destination, *[m.travel] * travels)
                for m in moves
            ],
        )
    if runs := plan.timetable:
        total = exact_time(runs[-1].end - runs[0].start, unit)
        title = f"Campaign: {counted(len(runs), 'plate')} in {total}"
        yield from _listing(title, (">Plate", ">Enters", ">Leaves"), _campaign(plan).rows)


def _listing(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[Cell]]
) -> Iterator[Block]:
    shown = ([exact(x) if isinstance(x, Fraction) else x for x in row] for row in rows[:MOST_ROWS])
    yield from (Heading(title), Grid(headings, shown))
    if len(rows) > MOST_ROWS:
        yield Line(f"... and {len(rows) - MOST_ROWS} more: --json lists them all.", "faint")


def _campaign(plan: AssayPlan) -> Table:
    first, last = min(plan.times.values()), max(plan.times.values())
    rows = [(n, plan.entry(n) + first, plan.entry(n) + last) for n in range(plan.campaign or 0)]
    return Table("Campaign", ("plate", "enters", "leaves"), rows)


def report(plan: AssayPlan) -> Report:
    assay = plan.problem
    figures = [
        Figure(
            "Mean cycle time",
            timed(assay, plan.mean_cycle_time),
            proof_note(plan, "mean_cycle_time"),
        ),
        Figure("Cycle", timed(assay, plan.cycle_time), counted(plan.plates, "plate")),
        Figure(
            "One plate takes",
            timed(assay, plan.plate_time),
            f"{spell(float(plan.plate_time / plan.cycle_time))} cycles",
        ),
    ]
    if busiest := max(plan.loads, key=lambda load: load.utilisation, default=None):
        figures.append(
            Figure("Busiest resource", busiest.resource, f"{percent(busiest.utilisation)} busy")
        )
    return plan_report(plan, figures, list(_sections(plan)))


def tables(plan: AssayPlan) -> Iterator[Table]:
    """The schedule is that of the campaign, or else of one cycle's plates."""
    resources = {each.name: each.resource for each in plan.problem.all_activities}
    rows = [
        (plate, each.name, resources[each.name], entry + each.start, entry + each.end)
        for plate in range(plan.campaign or plan.plates)
        for entry in [plan.entry(plate)]
        for each in plan.activities
    ]
    yield Table("Schedule", ("plate", "activity", "resource", "start", "end"), rows)
    cycle = plan.plates, plan.cycle_time, plan.mean_cycle_time, plan.plate_time
    columns = ("plates", "cycle_time", "mean_cycle_time", "plate_time", "time_unit")
    yield Table("Cycle", columns, [(*cycle, plan.problem.time_unit)])
    yield scheme_table(plan.problem, plan.activities)
    moves = [
        (robot, m.plate, m.origin, m.destination, m.start, m.end, m.travel)
        for robot, route in plan.routes().items()
        for m in route
    ]
    if moves:
        yield Table("Robots", ("robot", "plate", "from", "to", "start", "end", "then_empty"), moves)
    loads = [(x.resource, x.capacity, x.peak, x.busy, float(x.utilisation)) for x in plan.loads]
    yield Table("Resources", ("resource", "capacity", "peak", "busy", "busy_share"), loads)
    yield from (_bottleneck(plan), objectives_table(plan))


def _sections(plan: AssayPlan) -> Iterator[Section]:
    assay = plan.problem
    note = "From the first plate on. A resource has a row for each plate that it holds at once."
    yield Section("Overlapping plates", note, _plates(plan), pictured=True)
    for robot, route in plan.routes().items():
        note = "One cycle of the steady state, in which plate 0 enters at 0."
        yield Section(f"Route of {robot}", note, _route(plan, route), pictured=True)
    yield from _gaps(plan)
    loads = [
        (
            Lane(x.resource + f" ({x.capacity})" * (x.capacity > 1), percent(x.utilisation)),
            [(_BUSY, float(x.utilisation))],
        )
        for x in sorted(plan.loads, key=lambda load: -load.utilisation)
    ]
    yield Section("Utilisation", chart=shares_chart(loads, "Share of the capacity"))
    if plan.bottleneck:
        note = "This chain of constraints sets the cycle time."
        yield Section("Bottleneck", note, table=_bottleneck(plan))
    yield Section(
        "One plate",
        chart=scheme_chart(assay, plan.activities),
        table=scheme_table(assay, plan.activities),
    )
    if plan.campaign:
        yield Section("Campaign", table=_campaign(plan))


def _gaps(plan: AssayPlan) -> Iterator[Section]:
    if (
        len(plan.activities) > _MOST_ACTIVITIES_FOR_GAPS
        or plan.plate_time > _MOST_CYCLES_FOR_GAPS * plan.mean_cycle_time
    ):
        yield Section("Allowed intervals", "The intervals command gives them for this plan.")
        return
    try:
        yield gaps_section(intervals(plan))
    except (InputError, InfeasibleError) as error:
        yield Section("Allowed intervals", str(error))


def _bottleneck(plan: AssayPlan) -> Table:
    telling = (
        each
        for each in plan.bottleneck
        if each.time or each.cycles or each.resource or not each.source
    )
    rows = [(each.rule, each.time, each.cycles, each.weight) for each in telling]
    return Table("Bottleneck", ("constraint", "time", "cycles", "weight"), rows)


def _stacked(held: Sequence[Occupation]) -> list[int]:
    """The lowest free row for each, in order of time."""
    rows: list[int] = []
    free: list[int] = []
    taken: list[tuple[Fraction, int]] = []
    for each in held:
        while taken and taken[0][0] <= each.start:
            heapq.heappush(free, heapq.heappop(taken)[1])
        rows.append(heapq.heappop(free) if free else len(taken))
        heapq.heappush(taken, (each.end, rows[-1]))
    return rows


def _off_resources(plan: AssayPlan, plates: int) -> Iterator[tuple[str, list[Occupation]]]:
    """Activities that hold nothing, such as a wait on a shelf."""
    unbound = {each.name for each in plan.problem.all_activities if each.resource is None}
    entries = list(enumerate(map(plan.entry, range(plates))))
    for each in plan.activities:
        if each.name in unbound:
            name = f"({each.name})"
            yield (
                name,
                [
                    Occupation(name, each.name, n, at + each.start, at + each.end)
                    for n, at in entries
                ],
            )


def _plates(plan: AssayPlan) -> Timeline:
    # Enough cycles for the line to fill, so that one of them shows the steady state.
    cycles = max(_FEWEST_CYCLES, math.ceil(plan.plate_time / plan.cycle_time) + 1)
    count = min(cycles * plan.plates, max(_MOST_PLATES, 2 * plan.plates))
    shares = {load.resource: percent(load.utilisation) for load in plan.loads}
    lanes: list[Lane] = []
    bars = []
    for resource, held in [*plan.occupations(range(count)).items(), *_off_resources(plan, count)]:
        rows = _stacked(held)
        for each, row in zip(held, rows, strict=True):
            plate = f"Plate {each.plate}"
            tip: dict[str, Cell] = {"title": plate, "Activity": each.activity, "Resource": resource}
            tip |= {"From": each.start, "To": each.end}
            labels = [f"{each.plate} · {each.activity}", str(each.plate)]
            look = looks.series(each.plate, plate)
            bars.append(
                Bar(len(lanes) + row, float(each.start), float(each.end), look, tip, labels, plate)
            )
        lanes.append(Lane(resource, shares.get(resource, ""), group=resource))
        lanes += [Lane("", group=resource)] * max(rows, default=0)
    span = float(min(plan.times.values())), float(plan.entry(count - 1) + max(plan.times.values()))
    return Timeline(
        lanes=lanes,
        span=span,
        axis=time_axis(plan.problem),
        bars=bars,
        lane_height=26 if len(lanes) < 20 else 20,
        rules=[
            (float(n * plan.cycle_time), f"{n}T" if n > 1 else "T")
            for n in range(1, count // plan.plates + 1)
        ],
        window=opening_window(span, len(bars), float(plan.plate_time)),
    )


def _route(plan: AssayPlan, route: Sequence[RobotMove]) -> Timeline:
    visited = {place for move in route for place in (move.origin, move.destination)}
    in_order = [None, *(step.place for step in plan.problem.route)]
    lane = {place: i for i, place in enumerate(dict.fromkeys(p for p in in_order if p in visited))}
    strokes = []
    for move in route:
        tip: dict[str, Cell] = {
            "title": f"Plate {move.plate}",
            "From": move.origin,
            "To": move.destination,
        }
        tip |= {"Starts": move.start, "Ends": move.end}
        strokes.append(
            Stroke(
                (lane[move.origin], float(move.start)),
                (lane[move.destination], float(move.end)),
                _LOADED,
                tip,
            )
        )
    # The last empty move leads to the first transfer of the next cycle.
    pickups = [(move.origin, move.start) for move in route[1:]]
    pickups.append((route[0].origin, route[0].start + plan.cycle_time))
    for move, (place, time) in zip(route, pickups, strict=True):
        arrival = min(move.end + move.travel, time) if move.travel else time
        path = [(lane[move.destination], move.end), (lane[place], arrival), (lane[place], time)]
        tip = {"title": "Empty", "From": move.destination, "To": place, "Travel": move.travel}
        strokes += [
            Stroke((a, float(s)), (b, float(t)), _EMPTY, tip) for (a, s), (b, t) in pairwise(path)
        ]
    return Timeline(
        lanes=[Lane(place or "(entry)") for place in lane],
        span=(float(route[0].start), float(route[0].start + plan.cycle_time)),
        axis=time_axis(plan.problem),
        strokes=strokes,
        zoomable=False,
    )
