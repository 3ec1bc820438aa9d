"""A design of the buffer preparation area."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from attrs import evolve

from robustsched.buffers.plan import BufferPlan, Phase, Step
from robustsched.buffers.problem import figure
from robustsched.files.wording import counted
from robustsched.report import looks
from robustsched.report.blocks import Block, Grid, Heading, Line
from robustsched.report.content import Bar, Cell, Figure, Lane, Report, Section, Table, Timeline
from robustsched.report.spelling import percent, spell
from robustsched.report.views import objectives_table, plan_report, proof_note, shares_chart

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
_NO_PRODUCT = "(no product)"
_BAR_WIDTH = 10
# A matrix of more vessels than this would not fit the screen.
_MOST_COLUMNS = 6
_BUSY = looks.series(0, "")


def brief(plan: BufferPlan) -> Iterator[Block]:
    problem = plan.problem
    yield from (Heading(f"{counted(len(plan.vessels), 'vessel')} to buy"), _purchases(plan))
    cycle, limit = figure(problem.cycle_time), fine_percent(problem.maximum_prep_utilization)
    yield Line(f"Utilisation is of the {cycle} h cycle; the limit is {limit}.", "faint")
    yield Heading("Buffers and vessels")
    made_in = {row.name: row.vessel for row in plan.buffers}
    for first in range(0, len(plan.vessels), _MOST_COLUMNS):
        sizes = {vessel.name: vessel.size for vessel in plan.vessels[first : first + _MOST_COLUMNS]}
        matrix = [
            (b.name, figure(b.volume), *("x" if made_in[b.name] == name else "." for name in sizes))
            for b in problem.buffers
            if made_in[b.name] in sizes
        ]
        yield from [""] * bool(first)
        yield Grid(("Buffer", ">Litres", *sizes.items()), matrix)
    if not plan.basic:
        yield from (Heading("Timetable, in hours of the cycle"), _timetable(plan))


def fine_percent(share: Decimal | float) -> str:
    return f"{share * 100:.1f}".removesuffix(".0") + "%"


def _purchases(plan: BufferPlan) -> Grid:
    materials = any(plan.size_of(vessel).material for vessel in plan.vessels)
    products = len(plan.problem.products) > 1
    rows = []
    for vessel in plan.vessels:
        size, made = plan.size_of(vessel), plan.made_in(vessel)
        cells = [
            vessel.name,
            size.name,
            *[size.material] * materials,
            figure(size.volume),
            size.cost,
        ]
        for product, share in plan.utilisation(vessel).items():
            count = sum(buffer.product == product for buffer in made)
            bar = ("#" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, ".")
            rows.append(
                (*cells, *[product or _NO_PRODUCT] * products, count, fine_percent(share), bar)
            )
            cells = [None] * len(cells)
    vessels = ("Vessel", "Size", *["Material"] * materials, ">Litres", ">Cost")
    return Grid((*vessels, *["Product"] * products, ">Buffers", ">Utilisation", ""), rows)


def _timetable(plan: BufferPlan) -> Grid:
    """The schedule by vessel, with as many decimals as it needs to be exact."""
    table, products = _buffers(plan), plan.problem.products
    rows: list[Sequence[Cell]] = []
    for vessel in plan.vessels:
        made = (row for row in table.rows if row[3] == vessel.name)
        in_turn = sorted(made, key=lambda row: (products.index(row[1]), row[5]))
        for turn, (name, product, volume, _, *rest) in enumerate(in_turn):
            rows.append(
                (name, product or _NO_PRODUCT, volume, None if turn else vessel.name, *rest)
            )
    times = [hours for phase in plan.phases() for hours in (phase.start, phase.duration)]
    decimals = max(2, *(len(figure(hours).partition(".")[2]) for hours in times))
    headings = {"vessel": "Vessel"} | ({"product": "Product"} if len(products) > 1 else {})
    headings |= {"buffer": "Buffer", "prep_start": ">Start", "transfer_start": ">Transfer"}
    headings |= {"vessel_free": ">Free", "hold": ">Hold", "use_start": ">Use"}
    return evolve(table, rows=rows).shown(lambda hours: f"{hours:.{decimals}f}", **headings)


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
