"""How a plant's plan fared under losses and overruns, with its backups and without."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from robustsched.core.plans import ENOUGH_RUNS
from robustsched.files.wording import counted, plain
from robustsched.plant.clock import format_duration
from robustsched.plant.estimates import Estimate, Risk, too_few
from robustsched.plant.results import Outcomes, Simulation, simulation_data
from robustsched.report import looks
from robustsched.report.blocks import MOST_ROWS, Block, Grid, Heading, Line
from robustsched.report.content import (
    Bar,
    Cell,
    Column,
    Figure,
    Histogram,
    Lane,
    Report,
    Section,
    Table,
    Timeline,
)
from robustsched.report.spelling import percent, spell

_WITH = looks.series(0, "With backups")
_WITHOUT = looks.Look("Without backups", "#e69f00", texture="hatch")
_BINS = 20
_MOST_ORDERS = 15
_MOST_RISKS = 8
RISKS_NOTE = (
    "The lateness that each task's losses and overruns add, as a mean over all runs. "
    "Here one more vessel or backup would help most."
)


data = simulation_data


def mean(estimate: Estimate) -> str:
    interval = " ({:.1f} to {:.1f})".format(*estimate.interval) if estimate.interval else ""
    return f"{estimate.mean:.1f}{interval}"


def risks_table(risks: Sequence[Risk]) -> Table:
    rows = [(each.order, each.task, each.lateness) for each in risks]
    return Table("Risks", ("order", "task", "lateness"), rows)


def greatest_risks(risks: Sequence[Risk]) -> Iterator[Block]:
    if risks:
        rows = [(each.order, each.task, f"{each.lateness:.1f}") for each in risks[:_MOST_RISKS]]
        yield Heading("Greatest risks")
        yield from (Grid(("Order", "Task", ">Lateness"), rows), Line(RISKS_NOTE, "faint"))


def brief(simulation: Simulation) -> Iterator[Block]:
    def figures(of: Outcomes) -> dict[str, object]:
        return {
            "Lateness, mean": mean(of.lateness),
            "Lateness, 95th percentile": f"{of.lateness.p95:.1f}",
            "Moves, mean": mean(of.moves),
            "Contaminations, mean": f"{of.contaminations:.2f}",
            "Healthy batches scrapped, mean": f"{of.scrapped:.2f}",
            "Runs not repaired": of.unrepaired,
        }

    simulation = simulation.supported
    yield Line(f"Simulation: {counted(simulation.runs, 'run')}, seed {simulation.seed}", "strong")
    yield f"{_chance(simulation)} As planned, lateness is {plain(simulation.planned_lateness)}."
    if simulation.runs < simulation.runs_asked:
        yield Line(f"Stopped short of the {simulation.runs_asked} asked for.", "warning")
    sides, without = (">With backups", ">Without backups"), figures(simulation.without_backups)
    rows = [(name, x, without[name]) for name, x in figures(simulation.with_backups).items()]
    yield from ("", Grid(("", *sides), rows))
    yield f"Lateness that backups save, on the same draws: {mean(simulation.lateness_saved)}."
    if simulation.runs < ENOUGH_RUNS:
        yield from (Line(too_few(simulation.runs), "warning"), *greatest_risks(simulation.risks))
        return
    yield Line("In brackets, the 95% confidence interval of the mean.", "faint")
    yield from greatest_risks(simulation.risks)
    yield Heading("Share of runs in which an order is on time")
    shares, others = simulation.with_backups.on_time, dict(simulation.without_backups.on_time)
    shown = shares if len(shares) <= MOST_ROWS else sorted(shares, key=lambda x: x[1])[:MOST_ROWS]
    yield Grid(("Order", *sides), [(name, percent(x), percent(others[name])) for name, x in shown])
    if len(shares) > MOST_ROWS:
        worst = f"These are the {MOST_ROWS} worst of {len(shares)}"
        yield Line(f"{worst}; --json has every one.", "faint")


def _chance(simulation: Simulation) -> str:
    rate = simulation.rate
    chance = "each task's own chance" if rate is None else f"a chance of {rate * 100:g}%"
    policy = "" if simulation.prefer == "lateness" else f" Repairs prefer {simulation.prefer}."
    return f"Contamination has {chance}.{policy}"


def report(simulation: Simulation) -> Report:
    simulation, runs = simulation.supported, counted(simulation.runs, "run")
    if simulation.runs < simulation.runs_asked:
        runs += f" of the {simulation.runs_asked} asked for"
    figures = [
        Figure("Lateness as planned", simulation.planned_lateness, "if nothing goes wrong"),
        _figure("Mean lateness with backups", simulation.with_backups.lateness),
        _figure("Mean lateness without", simulation.without_backups.lateness),
        _figure("Saved by backups", simulation.lateness_saved),
    ]
    on_time = _on_time(simulation)
    note = "The orders most at risk come first."
    sections = [
        Section(
            "Distribution of lateness",
            "Both plans met the same draws.",
            _distribution(simulation),
            table=_summary(simulation),
            pictured=True,
        ),
        Section("Orders on time", note, _at_risk(simulation), table=on_time, pictured=True)
        if simulation.runs >= ENOUGH_RUNS
        else Section("Orders on time", lines=[too_few(simulation.runs)], pictured=True),
    ]
    if simulation.risks:
        sections.append(Section("Risks", RISKS_NOTE, table=risks_table(simulation.risks)))
    subtitle = f"Simulation: {runs}, seed {simulation.seed}. {_chance(simulation)}"
    return Report(simulation.problem.name or "Simulation", subtitle, figures, sections)


def tables(simulation: Simulation) -> Iterator[Table]:
    both = simulation.with_backups.lateness_by_run, simulation.without_backups.lateness_by_run
    runs = [(run, *pair) for run, pair in enumerate(zip(*both, strict=True), 1)]
    yield Table("Runs", ("run", "lateness_with_backups", "lateness_without_backups"), runs)
    simulation = simulation.supported
    yield from (_summary(simulation), _on_time(simulation), risks_table(simulation.risks))


def _figure(label: str, estimate: Estimate) -> Figure:
    interval = estimate.interval
    note = f"95% interval {interval[0]:.1f} to {interval[1]:.1f}" if interval else ""
    return Figure(label, f"{estimate.mean:.1f}", note)


def _summary(simulation: Simulation) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (
            look.name,
            each.lateness.mean,
            *(each.lateness.interval or (None, None)),
            *(each.lateness.p95, each.moves.mean, each.contaminations, each.unrepaired),
            each.scrapped,
        )
        for look, each in ((_WITH, simulation.with_backups), (_WITHOUT, simulation.without_backups))
    ]
    lateness = ("mean_lateness", "mean_low", "mean_high", "95th_percentile")
    counts = ("mean_moves", "mean_contaminations", "runs_not_repaired", "mean_scrapped")
    return Table(
        "Summary",
        ("plan", *lateness, *counts),
        rows,
    )


def _shares(simulation: Simulation) -> list[tuple[str, float, float]]:
    without = dict(simulation.without_backups.on_time)
    shares = [(order, share, without[order]) for order, share in simulation.with_backups.on_time]
    return sorted(shares, key=lambda each: each[1:])


def _on_time(simulation: Simulation) -> Table:
    return Table(
        "On time", ("order", "with_backups_share", "without_backups_share"), _shares(simulation)
    )


def _at_risk(simulation: Simulation) -> Timeline:
    shown = _shares(simulation)[:_MOST_ORDERS]
    bars = [
        Bar(
            lane,
            0,
            share,
            look,
            {"title": order, look.name: percent(share)},
            [percent(share)],
            band=(top, top + 0.4),
        )
        for lane, (order, *shares) in enumerate(shown)
        for look, top, share in zip((_WITH, _WITHOUT), (0.1, 0.5), shares, strict=True)
    ]
    return Timeline(
        lanes=[Lane(order, f"{percent(a)} / {percent(b)}") for order, a, b in shown],
        span=(0, 1),
        axis="Share of runs on time",
        bars=bars,
        axis_format=".0%",
        zoomable=False,
        lane_height=32,
    )


def _distribution(simulation: Simulation) -> Histogram:
    both = simulation.with_backups.lateness_by_run, simulation.without_backups.lateness_by_run
    values = [*both[0], *both[1]] or [0]
    size = _round_size((max(values) - min(values)) / _BINS)
    columns = []
    for look, offset, runs in zip((_WITH, _WITHOUT), (0.06, 0.5), both, strict=True):
        for index, count in sorted(Counter(value // size for value in runs).items()):
            low = index * size
            lateness = f"from {spell(low)} to under {spell(low + size)}"
            tip = {"title": look.name, "Lateness": lateness, "Runs": str(count)}
            start = low + offset * size
            columns.append(Column(start, start + 0.44 * size, count / len(runs), look, tip))
    return Histogram(
        columns=columns,
        axis=f"Lateness, in steps of {format_duration(simulation.problem, 1)}",
        height_axis="Share of runs",
        height_format=".0%",
        rules=[(float(simulation.planned_lateness), "planned")],
    )


def _round_size(least: float) -> int:
    power: int = 10 ** math.floor(math.log10(max(1, least)))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
