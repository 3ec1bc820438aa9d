"""How a buffer design fared when use times and volumes varied."""

from collections.abc import Callable, Iterator

from robustsched.buffers.simulation import FailureCause, Simulation, simulation_data
from robustsched.buffers.views.plan import fine_percent
from robustsched.core.plans import ENOUGH_RUNS
from robustsched.files.wording import counted
from robustsched.report import looks
from robustsched.report.blocks import MOST_ROWS, Block, Grid, Heading, Line
from robustsched.report.content import Figure, Lane, Report, Section, Table
from robustsched.report.views import shares_chart

_OUTCOMES = (
    looks.series(0, "Suffices as assigned"),
    looks.series(5, "Suffices if buffers change vessels"),
    looks.Look("Undecided", "#e4e8ec", texture="dots"),
    looks.Look("Fails", "#f6c9c4", looks.RED, texture="hatch"),
)
_MOST_BUFFERS = 25
CAUSES: dict[FailureCause, str] = {
    "too_large": "too large for every vessel",
    "too_small": "below the minimum fill",
    "material": "no vessel of its material",
    "utilisation": "takes too long to prepare",
    "hold_vessel": "no time to turn its hold vessel round",
    "no_time": "no vessel has time for it",
}

data = simulation_data


def _interval(simulation: Simulation, spelled: Callable[[float], str]) -> str:
    if simulation.runs < ENOUGH_RUNS:
        return f"an interval needs {ENOUGH_RUNS} runs"
    return f"95% interval {' to '.join(map(spelled, simulation.interval))}"


def brief(simulation: Simulation) -> Iterator[Block]:
    runs = simulation.runs
    times, volumes = map(fine_percent, (simulation.time_spread, simulation.volume_spread))
    suffice = f"The vessels suffice in {simulation.sufficient} of {counted(runs, 'run')}"
    yield Line(
        f"{suffice}: {fine_percent(simulation.share)} ({_interval(simulation, fine_percent)}).",
        "strong",
    )
    yield f"In {simulation.as_assigned} of them every buffer can stay in its vessel."
    varied = f"Use times vary by up to {times} and volumes by up to {volumes}"
    yield f"{varied}; the seed is {simulation.seed}."
    if simulation.undecided:
        yield Line(f"{counted(simulation.undecided, 'run')} could not be decided.", "warning")
    if runs < simulation.runs_asked:
        yield Line(f"Time ran out after {runs} of {simulation.runs_asked} runs.", "warning")
    rows = [
        (each.buffer, each.runs, fine_percent(each.runs / runs), causes)
        for each in simulation.first_failures[:MOST_ROWS]
        for causes in ["; ".join(f"{CAUSES[cause]} ({n})" for cause, n in each.causes.items())]
    ]
    if rows:
        yield Heading("The first buffer to fail")
        yield Grid(("Buffer", ">Runs", ">Share", "Cause"), rows)


def report(simulation: Simulation) -> Report:
    runs = simulation.runs
    counts = _counts(simulation)
    figures = [
        Figure(
            "The vessels suffice",
            f"{simulation.share:.1%}",
            _interval(simulation, "{:.1%}".format),
        ),
        Figure("With no buffer changing vessels", f"{simulation.as_assigned / runs:.1%}"),
        Figure(
            "Runs that fail",
            f"{counts[-1]} of {runs}",
            f"{simulation.undecided} undecided",
            "bad" if counts[-1] else "plain",
        ),
    ]
    shares = [(look, count / runs) for look, count in zip(_OUTCOMES, counts, strict=True)]
    sections = [
        Section(
            "Outcomes",
            chart=shares_chart([(Lane("All runs"), shares)], "Share of runs"),
            pictured=True,
        )
    ]
    causes = {
        cause: looks.series(i, words.capitalize())
        for i, (cause, words) in enumerate(CAUSES.items())
    }
    failures = [
        (
            Lane(each.buffer, counted(each.runs, "run")),
            [(causes[c], n / runs) for c, n in each.causes.items()],
        )
        for each in simulation.first_failures[:_MOST_BUFFERS]
    ]
    if failures:
        chart = shares_chart(failures, "Share of runs", whole=0)
        sections.append(
            Section(
                "The first buffer to fail", chart=chart, table=_failures(simulation), pictured=True
            )
        )
    asked = f" of the {simulation.runs_asked} asked for" * (runs < simulation.runs_asked)
    subtitle = (
        f"{counted(runs, 'run')}{asked}, seed {simulation.seed}. Use times vary by up to "
        f"{simulation.time_spread * 100:g}% and "
        f"volumes by up to {simulation.volume_spread * 100:g}%."
    )
    return Report("Simulation of a buffer design", subtitle, figures, sections)


def tables(simulation: Simulation) -> Iterator[Table]:
    counts = zip(_OUTCOMES, _counts(simulation), strict=True)
    rows = [(look.name.lower(), count, count / simulation.runs) for look, count in counts]
    yield Table("Outcomes", ("outcome", "runs", "runs_share"), rows)
    yield _failures(simulation)


def _counts(simulation: Simulation) -> tuple[int, ...]:
    moved = simulation.sufficient - simulation.as_assigned
    failed = simulation.runs - simulation.sufficient - simulation.undecided
    return simulation.as_assigned, moved, simulation.undecided, failed


def _failures(simulation: Simulation) -> Table:
    rows = [
        (each.buffer, CAUSES[cause], runs)
        for each in simulation.first_failures
        for cause, runs in each.causes.items()
    ]
    return Table("First failures", ("buffer", "cause", "runs"), rows)
