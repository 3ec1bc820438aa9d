"""A design of the buffer preparation area."""

from collections.abc import Iterator
from decimal import Decimal

from robustsched.buffers.plan import BufferPlan, Phase, Step
from robustsched.report import looks
from robustsched.report.content import Bar, Cell, Figure, Lane, Report, Section, Table, Timeline
from robustsched.report.kinds.common import objectives_table, plan_report, proof_note, shares_chart
from robustsched.report.spelling import percent, spell
from robustsched.report.terminal.text import counted

_CLEANING = looks.Look("Cleaning", "#e4e8ec", "#9aa5b0", texture="hatch")
_LOOKS: dict[Step, looks.Look] = {
    "preparation": looks.series(0, "Preparation"),
    "transfer": looks.series(1, "Transfer"),
    "prep_cleaning": _CLEANING,
    "hold_setup": looks.Look("Setting up", "#e4e8ec", "#9aa5b0"),
    "hold": looks.Look("Hold", "#cfe8f8", "#56b4e9", texture="dots", series=2),
    "use": looks.Look("Use", "#009e73", series=3),
    "hold_cleaning": _CLEANING,
}
_BUSY = looks.series(0, "")


def report(plan: BufferPlan) -> Report:
    problem = plan.problem
    cost = sum((plan.size_of(vessel).cost for vessel in plan.vessels), Decimal(0))
    figures = [
        Figure("Cost", cost, proof_note(plan, "cost")),
        Figure("Vessels", len(plan.vessels), f"for {counted(len(problem.buffers), 'buffer')}"),
        Figure("Cycle", f"{spell(problem.cycle_time)} h"),
    ]
    if not plan.basic:
        hold = sum((row.hold or 0 for row in plan.buffers), Decimal(0))
        figures.append(Figure("Hold, in all", f"{spell(hold)} h", proof_note(plan, "hold")))
    return plan_report(plan, figures, list(_sections(plan)))


def tables(plan: BufferPlan) -> Iterator[Table]:
    yield from (_buffers(plan), _vessels(plan))
    steps = [
        (
            x.buffer.name,
            x.buffer.product,
            x.step,
            x.vessel or "hold vessel",
            x.start,
            x.start + x.duration,
            x.duration,
        )
        for x in plan.phases()
    ]
    if steps:
        yield Table(
            "Steps", ("buffer", "product", "step", "vessel", "start", "end", "hours"), steps
        )
    yield objectives_table(plan)


def _sections(plan: BufferPlan) -> Iterator[Section]:
    problem, phases = plan.problem, plan.phases()
    several = len(problem.products) > 1
    for product in problem.products if phases else ():
        own = [phase for phase in phases if phase.buffer.product == product]
        note = (
            "Each preparation vessel, then the hold vessels that it fills. The cycle wraps round."
        )
        title = "Equipment over one cycle" + f": {product or 'no product'}" * several
        yield Section(title, note, _equipment(plan, product, own), pictured=True)
    loads = [
        (
            Lane(f"{vessel.name}, {vessel.size}" + f", {product}" * several, percent(share)),
            [(_BUSY, float(share))],
        )
        for vessel in plan.vessels
        for product, share in plan.utilisation(vessel).items()
    ]
    chart = shares_chart(
        loads, "Share of the cycle in use", float(problem.maximum_prep_utilization)
    )
    yield Section("Vessels to buy", chart=chart, table=_vessels(plan), pictured=True)
    yield Section(
        "Buffers", "Volumes are in litres, and times in hours of the cycle.", table=_buffers(plan)
    )


def _equipment(plan: BufferPlan, product: str | None, phases: list[Phase]) -> Timeline:
    cycle = plan.problem.cycle_time
    starts = {row.name: row.prep_start or 0 for row in plan.buffers}
    lanes: list[Lane] = []
    preparing, holding = {}, {}
    for vessel in plan.vessels:
        preparing[vessel.name] = len(lanes)
        busy = percent(plan.utilisation(vessel)[product])
        lanes.append(Lane(f"{vessel.name}, {vessel.size}", busy, strong=True, group=vessel.name))
        for buffer in sorted(plan.made_in(vessel), key=lambda buffer: starts[buffer.name]):
            if buffer.product == product:
                holding[buffer.name] = len(lanes)
                lanes.append(Lane(buffer.name, f"{buffer.volume:.0f} L", group=vessel.name))
    bars = []
    for phase in phases:
        name, look = phase.buffer.name, _LOOKS[phase.step]
        lane = holding[name] if phase.vessel is None else preparing[phase.vessel]
        tip: dict[str, Cell] = {
            "title": name,
            "Step": look.name,
            "Vessel": phase.vessel or "its hold vessel",
        }
        tip |= {"Starts at hour": phase.start, "Hours": phase.duration}
        labels = {"preparation": [name, name.split()[-1]], "hold": ["hold"], "use": ["use"]}.get(
            phase.step, []
        )
        bars += [
            Bar(lane, float(start), float(end), look, tip, labels, name)
            for start, end in phase.spans(cycle)
        ]
    return Timeline(
        lanes=lanes,
        span=(0, float(cycle)),
        axis="Hour of the cycle",
        bars=bars,
        lane_height=24 if len(lanes) < 60 else 18,
    )


def _vessels(plan: BufferPlan) -> Table:
    rows = [
        (
            *(vessel.name, size.name, size.material, size.volume, size.cost),
            *(len(plan.made_in(vessel)), float(max(plan.utilisation(vessel).values()))),
        )
        for vessel in plan.vessels
        for size in [plan.size_of(vessel)]
    ]
    return Table(
        "Vessels", ("vessel", "size", "material", "volume", "cost", "buffers", "busy_share"), rows
    )


def _buffers(plan: BufferPlan) -> Table:
    problem = plan.problem
    buffers = {buffer.name: buffer for buffer in problem.buffers}
    sizes = {vessel.name: vessel.size for vessel in plan.vessels}
    rows = []
    for row in plan.buffers:
        buffer = buffers[row.name]
        times: list[Cell] = [None] * 6
        if row.prep_start is not None:
            timing, (use, duration) = problem.timing(buffer), buffer.use
            moments = (row.prep_start + hours for hours in (0, timing.prep_pre, timing.preparation))
            times = [*map(problem.in_cycle, moments), row.hold, problem.in_cycle(use), duration]
        rows.append(
            (row.name, buffer.product, buffer.volume, row.vessel, sizes[row.vessel], *times)
        )
    timetable = ("prep_start", "transfer_start", "vessel_free", "hold", "use_start", "use_duration")
    return Table("Schedule", ("buffer", "product", "volume", "vessel", "size", *timetable), rows)
