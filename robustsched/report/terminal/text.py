"""Text and tables in which users' names stay text: no markup, and no control characters."""

from collections.abc import Iterable

from rich import box
from rich.table import Column, Table
from rich.text import Text

from robustsched.files.wording import plain as plain

# A longer list is cut to the rows that matter most.
MOST_ROWS = 50


def text(value: object, style: str = "") -> Text:
    """Use this, never a bare string, for anything that holds a user's name."""
    return Text(plain(value), style)


def heading(title: str) -> Text:
    """A section's title, after an empty line."""
    return Text("\n" + plain(title), "bold")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def bullets(lines: Iterable[str]) -> Table:
    """A list whose long lines wrap under their own start."""
    grid = Table.grid(Column(), Column(overflow="fold"))
    for line in lines:
        grid.add_row("  - ", text(line))
    return grid


def table(*headers: str) -> Table:
    """A table in the common style. A header that starts with `>` aligns its column right."""
    columns = [
        Column(
            text(header.removeprefix(">")),
            justify="right" if header.startswith(">") else "left",
            overflow="fold",
        )
        for header in headers
    ]
    return Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)


def add_row(to: Table, *cells: object, style: str = "") -> None:
    """Add the cells as text. None is an empty cell."""
    safe = (
        cell if isinstance(cell, Text) else text("" if cell is None else cell) for cell in cells
    )
    to.add_row(*safe, style=style)
