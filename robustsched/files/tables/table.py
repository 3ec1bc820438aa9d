"""The one reader of users' tables, CSV or XLSX, however they were saved."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import evolve, field, frozen

from robustsched.core.errors import InputError
from robustsched.files.node import KeyPath, Node, Source
from robustsched.files.notices import warn
from robustsched.files.tables.filters import Filter
from robustsched.files.tables.grids import Grid, fault_of, fold, read_grids
from robustsched.files.tables.headers import HeaderReader, has_header
from robustsched.files.tables.layout import Layout
from robustsched.files.tables.records import read_records
from robustsched.files.tables.workbooks import Formatted, is_workbook, read_sheets
from robustsched.files.text import read_bytes
from robustsched.files.values.dates import DateStyle, infer_date_style
from robustsched.files.values.numbers import NumberStyle, guess_number_style, infer_number_style
from robustsched.files.wording import listed, quoted, unknown

_DECLARATION = re.compile(r"#\s*(decimal|dates)\s*[:=]\s*([\w-]+)[\s,;|]*", re.IGNORECASE)
STYLES: dict[str, dict[str, Any]] = {
    "decimal": {"comma": NumberStyle(",", "."), "point": NumberStyle(".", ",")},
    "dates": {"day-first": DateStyle(day_first=True), "month-first": DateStyle(day_first=False)},
}
# Enough to find a header below any titles.
_FIRST_ROWS = 200


@frozen
class Choices:
    """What the user says of a table."""

    sheet: str | None = None
    # The header of a column, or null for none. None where the user has no way to choose.
    columns: Mapping[str, Node] | None = None
    # For keys of `STYLES`.
    styles: Mapping[str, str] = field(factory=dict)
    filters: Sequence[Filter] = ()
    # They were made for an earlier table, and hold as far as they fit this one.
    are_remembered: bool = False


def read_table(path: Path, layout: Layout, choices: Choices | None = None) -> list[Node]:
    """A mapping for each record, from the layout's columns to the cells; an empty cell is null.

    Headers match whatever their case, spacing or plural, unless the user has chosen them. One
    that looks like a misspelt column is an error; other columns are left out with a warning.
    Unless a sheet is chosen, a workbook must have just one with these columns.
    """
    choices = choices or Choices()
    grids = read_grids(path, _sheet(path, choices))
    fitted, missing = _fitted(choices, grids)
    reader = HeaderReader(layout, fitted.columns)
    headers = [reader.find(grid) for grid in grids]
    grid, (line, found) = max(zip(grids, headers, strict=True), key=lambda pair: len(pair[1][1]))
    required = layout.required
    if missing:
        warn(f"{grid.name}: the plan's table had columns that this one lacks: {listed(missing)}")
    if not found:
        advice = "; name their headers in 'columns', beside 'file'" * (choices.columns is not None)
        raise InputError(
            f"{grid.name}: found no header with the columns {listed(required)}{advice}"
        )
    if grid.separator is None and sum(set(required) <= names for _, names in headers) > 1:
        raise InputError(f"{path}: several sheets have these columns; name the one to read")
    records = read_records(grid, reader.read(grid, line, fitted.filters), layout)
    # A name such as 1.10 says nothing about how the numbers are written.
    cells = [v for row in records.values() for k, v in row.items() if k not in layout.names]
    amounts = [row.get(column) for row in records.values() for column in layout.amounts]
    source = _source(grid, path, cells, amounts, fitted.styles)
    return [Node(record, source, (number,)) for number, record in records.items()]


def columns_by_sheet(path: Path, layout: Layout, choices: Choices) -> dict[str, set[str]]:
    """The layout's columns in each sheet of a workbook, or in the chosen one. Empty for text."""
    if not is_workbook(read_bytes(path), path):
        return {}
    grids = read_grids(path, _sheet(path, choices), _FIRST_ROWS)
    return {
        grid.sheet or "": HeaderReader(layout, _fitted(choices, [grid])[0].columns).find(grid)[1]
        for grid in grids
    }


def _sheet(path: Path, choices: Choices) -> str | None:
    if choices.sheet and choices.are_remembered:
        return choices.sheet if fold(choices.sheet) in map(fold, sheet_names(path)) else None
    return choices.sheet


def _fitted(choices: Choices, grids: Sequence[Grid]) -> tuple[Choices, list[str]]:
    """Without the remembered headers that the table lacks, and those."""
    columns = choices.columns or {}
    named = [*(x for x in columns.values() if not x.is_null), *(x.header for x in choices.filters)]
    missing = [x for x in named if not any(has_header(grid, x) for grid in grids)]
    if not (choices.are_remembered and missing):
        return choices, []
    # It comes from elsewhere, and so may write its numbers and dates otherwise.
    return Choices(
        columns={column: header for column, header in columns.items() if header not in missing},
        filters=[each for each in choices.filters if each.header not in missing],
    ), [quoted(header.name()) for header in missing]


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
            if fault := fault_of(cells[1]):
                raise grid.error(line, f"the cell beside {quoted(key)} {fault}")
            values[key], lines[key] = cells[1], line

    def place(keys: KeyPath) -> str:
        return f"{grid.place(lines[keys[0]])} ({keys[0]})" if keys else ""

    return Node(values, evolve(_source(grid, path, list(values.values())), place=place))


def sheet_names(path: Path) -> list[str]:
    """Empty for a file that is no workbook."""
    content = read_bytes(path)
    return list(read_sheets(content, path, lambda _: False)) if is_workbook(content, path) else []


def _source(
    grid: Grid,
    path: Path,
    cells: Sequence[Any],
    amounts: Sequence[Any] = (),
    chosen: Mapping[str, str] | None = None,
) -> Source:
    texts = [cell for cell in cells if isinstance(cell, str)]
    numbers = infer_number_style(texts) or guess_number_style(
        [cell for cell in amounts if isinstance(cell, str)],
        commas_part_cells=grid.separator == ",",
    )
    styles: dict[str, Any] = {"decimal": numbers, "dates": infer_date_style(texts)}
    for line, comment in grid.hashed.items():
        if declared := _DECLARATION.fullmatch(comment):
            topic, choice = declared[1].lower(), declared[2].lower()
            if choice not in STYLES[topic]:
                raise grid.error(line, unknown(f"{topic} style", choice, STYLES[topic]))
            styles[topic] = STYLES[topic][choice]
    styles |= {topic: STYLES[topic][choice] for topic, choice in (chosen or {}).items()}

    def place(keys: KeyPath) -> str:
        return grid.place(int(keys[0])) + "".join(f" (column {key})" for key in keys[1:])

    return Source(grid.name, path.parent, place, styles["decimal"], styles["dates"])
