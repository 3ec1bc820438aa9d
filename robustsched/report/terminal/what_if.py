"""A problem and its variants, side by side."""

from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.text import Text

from robustsched.report.terminal.site import first_few
from robustsched.report.terminal.text import add_row, bullets, heading, plain, table, text
from robustsched.whatif.results import Comparison, Variant

_STYLES = {"better": "green", "worse": "red", "same": ""}
# With more columns than this the table is turned, so that figures do not wrap.
_MOST_COLUMNS = 5


def comparison_view(comparison: Comparison) -> RenderableType:
    title = text("What if" + (f": {comparison.name}" if comparison.name else ""), "bold")
    solver = text(f"Solver: {comparison.solver}. In brackets: the difference from the base.")
    return Group(title, solver, Text(), _figures(comparison), *_notes(comparison))


def _figures(comparison: Comparison) -> RenderableType:
    rows = comparison.rows
    figures: dict[str, list[object]] = {
        name: [_cell(comparison, row, name) for row in rows] for name in comparison.objectives
    }
    cycles = [getattr(row.plan, "buffer_cycle", None) for row in rows]
    if any(cycles):
        figures["buffer_cycle"] = [f"{plain(hours)} h" if hours else "-" for hours in cycles]
    figures["Status"] = [row.status for row in rows]
    if len(figures) > _MOST_COLUMNS and len(figures) > len(rows):
        turned = table("", *(f">{row.name}" for row in rows))
        for name, cells in figures.items():
            add_row(turned, name, *cells)
        return turned
    upright = table("Variant", *(f">{name}" for name in figures))
    for row, *cells in zip(rows, *figures.values(), strict=True):
        add_row(upright, row.name, *cells)
    return upright


def _cell(comparison: Comparison, row: Variant, objective: str) -> Text:
    result = row.result(objective)
    if result is None:
        return text("-")
    cell = text(result.value) + text("" if row.is_settled(objective) else "*", "yellow")
    difference = comparison.difference(row, objective)
    if difference is None or (difference.certain and not difference.amount):
        return cell
    amount = f"{'+' * (difference.amount > 0)}{plain(difference.amount)}"
    if difference.certain:
        return cell + text(f" ({amount})", _STYLES[difference.direction])
    return cell + text(f" ({amount}?)", "yellow")


def _notes(comparison: Comparison) -> Iterator[RenderableType]:
    if any(row.status == "feasible" for row in comparison.rows):
        yield Text()
        yield text("* Not proven: more time may change this value.", "yellow")
        yield text("? This difference may come from the search, not from the change.", "yellow")
    for row in comparison.rows:
        bounds = [
            f"{each.name} is not proven; its bound is {plain(each.bound)}."
            for each in (row.plan.objectives if row.plan else ())
            if not each.proven and each.bound is not None
        ]
        lines = [
            *row.notes,
            *bounds[:1],
            *([row.reason] if row.reason else []),
            *first_few(row.conflict),
        ]
        if lines:
            yield heading(row.name)
            yield bullets(lines)
