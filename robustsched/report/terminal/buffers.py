"""A buffer design and its simulation, for the terminal."""

from collections.abc import Iterator
from decimal import Decimal

from rich.console import Group, RenderableType
from rich.table import Table

from robustsched.buffers.plan import BufferPlan, Vessel
from robustsched.buffers.problem import figure
from robustsched.buffers.simulation import FailureCause, Simulation
from robustsched.report.terminal.text import MOST_ROWS, add_row, counted, heading, table, text

_BAR_WIDTH = 10
# A matrix of more vessels than this would not fit the screen.
_MOST_COLUMNS = 6
CAUSES: dict[FailureCause, str] = {
    "too_large": "too large for every vessel",
    "too_small": "below the minimum fill",
    "material": "no vessel of its material",
    "utilisation": "takes too long to prepare",
    "hold_vessel": "no time to turn its hold vessel round",
    "no_time": "no vessel has time for it",
}


def view(plan: BufferPlan) -> RenderableType:
    problem = plan.problem
    parts: list[RenderableType] = [
        heading(f"{counted(len(plan.vessels), 'vessel')} to buy"),
        _vessels(plan),
        text(
            f"Utilisation is of the {figure(problem.cycle_time)} h cycle;"
            f" the limit is {_percent(problem.maximum_prep_utilization)}.",
            "dim",
        ),
        *_matrices(plan),
    ]
    if not plan.basic:
        parts += [heading("Timetable, in hours of the cycle"), _timetable(plan)]
    return Group(*parts)


def _percent(share: Decimal | float) -> str:
    return f"{share * 100:.1f}".removesuffix(".0") + "%"


def _product(name: str | None) -> str:
    return name or "(no product)"


def _vessels(plan: BufferPlan) -> Table:
    materials = any(plan.size_of(vessel).material for vessel in plan.vessels)
    products = len(plan.problem.products) > 1
    vessels = table(
        *("Vessel", "Size", *["Material"] * materials, ">Litres", ">Cost"),
        *(*["Product"] * products, ">Buffers", ">Utilisation", ""),
    )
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
            bar = "#" * round(share * _BAR_WIDTH)
            usage = count, _percent(share), bar.ljust(_BAR_WIDTH, ".")
            add_row(vessels, *cells, *[_product(product)] * products, *usage)
            cells = [None] * len(cells)
    return vessels


def _matrices(plan: BufferPlan) -> Iterator[RenderableType]:
    """In blocks of vessels, each with its own buffers only."""
    yield heading("Buffers and vessels")
    made_in = {row.name: row.vessel for row in plan.buffers}
    for first in range(0, len(plan.vessels), _MOST_COLUMNS):
        vessels = plan.vessels[first : first + _MOST_COLUMNS]
        matrix = table("Buffer", ">Litres")
        for vessel in vessels:
            matrix.add_column(_title(vessel), justify="center", overflow="fold")
        for buffer in plan.problem.buffers:
            marks = ["x" if made_in[buffer.name] == vessel.name else "." for vessel in vessels]
            if "x" in marks:
                add_row(matrix, buffer.name, figure(buffer.volume), *marks)
        yield Group(text(""), matrix) if first else matrix


def _title(vessel: Vessel) -> RenderableType:
    return text(vessel.name).append("\n").append(text(vessel.size))


def _timetable(plan: BufferPlan) -> Table:
    problem = plan.problem
    products = len(problem.products) > 1
    timetable = table(
        "Vessel", *["Product"] * products, "Buffer", ">Start", ">Transfer", ">Free", ">Hold", ">Use"
    )
    rows = {row.name: row for row in plan.buffers}
    decimals = _decimals(plan)
    for vessel in plan.vessels:
        made = sorted(
            plan.made_in(vessel),
            key=lambda each: (problem.products.index(each.product), rows[each.name].prep_start),
        )
        for position, buffer in enumerate(made):
            timing, row = problem.timing(buffer), rows[buffer.name]
            assert row.prep_start is not None and row.hold is not None
            moments = (row.prep_start + hours for hours in (0, timing.prep_pre, timing.preparation))
            times = (*map(problem.in_cycle, moments), row.hold, problem.in_cycle(buffer.use[0]))
            add_row(
                timetable,
                None if position else vessel.name,
                *[_product(buffer.product)] * products,
                buffer.name,
                *(f"{hours:.{decimals}f}" for hours in times),
            )
    return timetable


def _decimals(plan: BufferPlan) -> int:
    """As many as the timetable needs to be exact, so that its columns line up."""
    times = [hours for phase in plan.phases() for hours in (phase.start, phase.duration)]
    return max(2, *(len(figure(hours).partition(".")[2]) for hours in times))


def simulation_view(simulation: Simulation) -> RenderableType:
    runs, (low, high) = simulation.runs, simulation.interval
    parts: list[RenderableType] = [
        text(
            f"The vessels suffice in {simulation.sufficient} of {counted(runs, 'run')}:"
            f" {_percent(simulation.share)} (95% interval {_percent(low)} to {_percent(high)}).",
            "bold",
        ),
        text(f"In {simulation.as_assigned} of them every buffer can stay in its vessel."),
        text(
            f"Use times vary by up to {_percent(simulation.time_spread)} and volumes by up to"
            f" {_percent(simulation.volume_spread)}; the seed is {simulation.seed}."
        ),
    ]
    if simulation.undecided:
        parts.append(
            text(f"{counted(simulation.undecided, 'run')} could not be decided.", "yellow")
        )
    if runs < simulation.runs_asked:
        parts.append(text(f"Time ran out after {runs} of {simulation.runs_asked} runs.", "yellow"))
    if simulation.first_failures:
        failures = table("Buffer", ">Runs", ">Share", "Cause")
        for failure in simulation.first_failures[:MOST_ROWS]:
            causes = "; ".join(f"{CAUSES[cause]} ({n})" for cause, n in failure.causes.items())
            add_row(failures, failure.buffer, failure.runs, _percent(failure.runs / runs), causes)
        parts += [heading("The first buffer to fail"), failures]
    return Group(*parts)
