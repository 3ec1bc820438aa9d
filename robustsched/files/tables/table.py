"""The one reader of users' tables, CSV or XLSX, however they were saved."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.files.node import KeyPath, Node, Source
from robustsched.files.notices import warn
from robustsched.files.tables.grids import Grid, fold, read_grids
from robustsched.files.tables.headers import HeaderReader
from robustsched.files.tables.layout import Layout
from robustsched.files.tables.records import read_records
from robustsched.files.tables.workbooks import Formatted, is_workbook, read_sheets
from robustsched.files.text import read_bytes
from robustsched.files.values.dates import DateStyle, infer_date_style
from robustsched.files.values.numbers import NumberStyle, infer_number_style
from robustsched.files.wording import listed, quoted, unknown

_DECLARATION = re.compile(r"#\s*(decimal|dates)\s*[:=]\s*([\w-]+)[\s,;|]*", re.IGNORECASE)
_DECLARABLE: dict[str, dict[str, Any]] = {
    "decimal": {"comma": NumberStyle(",", "."), "point": NumberStyle(".", ",")},
    "dates": {"day-first": DateStyle(day_first=True), "month-first": DateStyle(day_first=False)},
}


def read_table(
    path: Path,
    layout: Layout,
    *,
    sheet: str | None = None,
    chosen: Mapping[str, Node] | None = None,
) -> list[Node]:
    """A mapping for each record, from the layout's columns to the cells; an empty cell is null.

    Headers match whatever their case, spacing or plural, unless the user has `chosen` them. One
    that looks like a misspelt column is an error; other columns are left out with a warning.
    Without `sheet`, a workbook must have just one with these columns.
    """
    reader = HeaderReader(layout, chosen)
    grids = read_grids(path, sheet)
    headers = [reader.find(grid) for grid in grids]
    grid, (line, found) = max(zip(grids, headers, strict=True), key=lambda pair: len(pair[1][1]))
    required = layout.required
    if not found:
        advice = "" if chosen is None else "; name their headers in 'columns', beside 'file'"
        raise InputError(
            f"{grid.name}: found no header with the columns {listed(required)}{advice}"
        )
    if grid.separator is None and sum(set(required) <= names for _, names in headers) > 1:
        raise InputError(f"{path}: several sheets have these columns; name the one to read")
    records = read_records(grid, reader.read(grid, line), layout)
    # A name such as 1.10 says nothing about how the numbers are written.
    cells = [v for row in records.values() for k, v in row.items() if k not in layout.names]
    source = _source(grid, path, cells)
    return [Node(record, source, (number,)) for number, record in records.items()]


def read_pairs(path: Path, sheet: str) -> Node:
    """A sheet of names, each beside its value, as a mapping with lower_case keys.

    Leading rows with one cell are titles, and a row whose second cell is "value" is a header.
    """
    (grid,) = read_grids(path, sheet)
    values: dict[str, Any] = {}
    lines: dict[str | int, int] = {}
    for line, row in grid.rows.items():
        if line in grid.hashed:
            continue
        cells = [c.number if isinstance(c, Formatted) else c for c in row if c is not None]
        if len(cells) == 1 and (values or "_" in str(cells[0])):
            warn(f"{grid.name}, {grid.place(line)}: {quoted(str(cells[0]))} has no value")
        elif len(cells) > 1 and fold(cells[1]) != "value":
            key = re.sub(r"[\s-]+", "_", str(cells[0]).lower())
            if key in values:
                raise grid.error(line, f"duplicate key {quoted(key)}")
            values[key], lines[key] = cells[1], line

    def place(keys: KeyPath) -> str:
        return f"{grid.place(lines[keys[0]])} ({keys[0]})" if keys else ""

    return Node(values, evolve(_source(grid, path, list(values.values())), place=place))


def sheet_names(path: Path) -> list[str]:
    """Empty for a file that is no workbook."""
    content = read_bytes(path)
    return list(read_sheets(content, path, lambda _: False)) if is_workbook(content, path) else []


def _source(grid: Grid, path: Path, cells: Sequence[Any]) -> Source:
    texts = [cell for cell in cells if isinstance(cell, str)]
    # Commas separate cells only where the decimal mark is a point.
    usual_mark = "." if grid.separator == "," else None
    styles: dict[str, Any] = {
        "decimal": infer_number_style(texts, usual_mark),
        "dates": infer_date_style(texts),
    }
    for line, comment in grid.hashed.items():
        if declared := _DECLARATION.fullmatch(comment):
            topic, choice = declared[1].lower(), declared[2].lower()
            if choice not in _DECLARABLE[topic]:
                raise grid.error(line, unknown(f"{topic} style", choice, _DECLARABLE[topic]))
            styles[topic] = _DECLARABLE[topic][choice]

    def place(keys: KeyPath) -> str:
        return grid.place(int(keys[0])) + "".join(f" (column {key})" for key in keys[1:])

    return Source(grid.name, path.parent, place, styles["decimal"], styles["dates"])
