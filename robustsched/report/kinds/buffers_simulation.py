"""How a buffer design fared when use times and volumes varied."""

from collections.abc import Iterator

from robustsched.buffers.simulation import Simulation
from robustsched.report import looks
from robustsched.report.content import Figure, Lane, Report, Section, Table
from robustsched.report.kinds.common import shares_chart
from robustsched.report.terminal.buffers import CAUSES as CAUSES
from robustsched.report.terminal.text import counted

_OUTCOMES = (
    looks.series(0, "Suffices as assigned"),
    looks.series(5, "Suffices if buffers change vessels"),
    looks.Look("Undecided", "#e4e8ec", texture="dots"),
    looks.Look("Fails", "#f6c9c4", looks.RED, texture="hatch"),
)
_MOST_BUFFERS = 25


def report(simulation: Simulation) -> Report:
    runs, (low, high) = simulation.runs, simulation.interval
    counts = _counts(simulation)
    figures = [
        Figure(
            "The vessels suffice",
            f"{simulation.share:.1%}",
            f"95% interval {low:.1%} to {high:.1%}",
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
