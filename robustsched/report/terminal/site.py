"""A site's plan: the choice of the buffer cycle, then each part as it shows itself."""

from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType

from robustsched.report.terminal import assay, buffers, plant
from robustsched.report.terminal.text import add_row, bullets, heading, plain, table, text
from robustsched.site.plan import Candidate, SitePlan

_VIEWS = {"plant": plant, "assay": assay, "buffers": buffers}
_MOST_RULES = 6


def lead(plan: SitePlan) -> list[RenderableType]:
    return plant.lead(plan.plant) if plan.plant else []


def view(plan: SitePlan) -> RenderableType:
    sections = list(_cycle(plan))
    for kind, part in plan.parts.items():
        name = part.problem.name
        title = heading(f"== {kind.capitalize()}{f': {name}' if name else ''} ==")
        sections += [title, _VIEWS[kind].view(part)]
    return Group(*sections)


def _cycle(plan: SitePlan) -> Iterator[RenderableType]:
    cycle = plan.problem.buffer_cycle
    if cycle is None:
        return
    yield heading(f"Buffer cycle: {plain(plan.buffer_cycle)} h")
    yield text(f"Harvests of {' and '.join(cycle.serves)} end at least that far apart.")
    if len(plan.candidates) < 2:
        return
    candidates = table(">Cycle", "Verdict", ">Best found", ">Bound")
    for each in plan.candidates:
        hours = f"{plain(each.hours)} h"
        add_row(candidates, hours, each.reason, each.value, each.bound, style=_style(each))
    yield candidates
    yield bullets(
        f"At {plain(each.hours)} h: {rule}"
        for each in plan.candidates
        for rule in first_few(each.conflict)
    )


def first_few(conflict: Sequence[str]) -> Sequence[str]:
    """A side note on one row of a table must not fill the screen."""
    if len(conflict) <= _MOST_RULES:
        return conflict
    shown = conflict[: _MOST_RULES - 1]
    return [*shown, f"and {len(conflict) - len(shown)} more, which --json lists"]


def _style(candidate: Candidate) -> str:
    if candidate.verdict == "chosen":
        return "bold"
    return "" if candidate.proven else "yellow"
