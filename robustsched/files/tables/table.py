"""The one reader of users' tables, CSV or XLSX, however they were saved."""

import csv
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from robustsched.core.errors import InputError
from robustsched.files import limits
from robustsched.files.node import KeyPath, Node, Source
from robustsched.files.notices import warn
from robustsched.files.tables.workbooks import is_workbook, read_sheets
from robustsched.files.text import decode, read_bytes
from robustsched.files.values.dates import DateStyle, infer_date_style
from robustsched.files.values.numbers import NumberStyle, infer_number_style
from robustsched.files.wording import closest, listed, quoted, unknown

_SEPARATORS = (",", ";", "\t", "|")
# How far down the header is looked for.
_TITLE_ROWS = 50
# A name such as 1.10 says nothing about how the numbers are written.
_NAME_COLUMNS = frozenset(("name", "names", "product"))
_DECLARATION = re.compile(r"#\s*(decimal|dates)\s*[:=]\s*([\w-]+)[\s,;|]*", re.IGNORECASE)
_DECLARABLE: dict[str, dict[str, Any]] = {
    "decimal": {"comma": NumberStyle(",", "."), "point": NumberStyle(".", ",")},
    "dates": {"day-first": DateStyle(day_first=True), "month-first": DateStyle(day_first=False)},
}


@frozen
class _Grid:
    """The rows that are neither empty nor comments, and the comments, each by its line."""

    name: str
    rows: dict[int, list[Any]]
    comments: dict[int, str]
    # None for a sheet.
    separator: str | None = None

    def place(self, line: int) -> str:
        return f"{'line' if self.separator else 'row'} {line}"

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, {self.place(line)}: {message}")


def read_table(
    path: Path,
    required: Collection[str],
    optional: Collection[str] = (),
    *,
    sheet: str | None = None,
    aliases: Mapping[str, str] | None = None,
    hash_names: bool = False,
) -> list[Node]:
    """A mapping for each row, from the given column names to the cells; an empty cell is null.

    Headers match whatever their case, spacing or plural, or through `aliases` (another header
    to its column). A header that looks like a misspelt column is an error; other columns are
    left out with a warning. Without `sheet`, a workbook must have just one with these columns.
    A row that begins with `#` is a comment; with `hash_names`, one like `#12,a,b` is data.
    """
    columns = {_fold(other): column for other, column in (aliases or {}).items()}
    columns |= {_fold(column): column for column in (*required, *optional)}
    grids = _grids(path, sheet, hash_names)
    headers = [_find_header(grid, columns) for grid in grids]
    grid, (line, found) = max(zip(grids, headers, strict=True), key=lambda pair: len(pair[1][1]))
    if not found:
        raise InputError(f"{grid.name}: found no header with the columns {listed(required)}")
    if grid.separator is None and sum(set(required) <= names for _, names in headers) > 1:
        raise InputError(f"{path}: several sheets have these columns; name the one to read")
    positions = _positions(grid, line, columns, required)
    records = {n: _record(grid, n, positions, line) for n in grid.rows if n > line}
    cells = [v for row in records.values() for k, v in row.items() if k not in _NAME_COLUMNS]
    source = _source(grid, path, cells)
    return [Node(record, source, (number,)) for number, record in records.items()]


def read_pairs(path: Path, sheet: str) -> Node:
    """A sheet of names, each beside its value, as a mapping with lower_case keys.

    Rows with one cell are taken for titles, and a row whose second cell is "value" for a header.
    """
    (grid,) = _grids(path, sheet, hash_names=False)
    values: dict[str, Any] = {}
    lines: dict[str | int, int] = {}
    for line, row in grid.rows.items():
        cells = [cell for cell in row if cell is not None]
        if len(cells) > 1 and _fold(cells[1]) != "value":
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
    return list(read_sheets(content, path)) if is_workbook(content, path) else []


def _fold(header: Any) -> str:
    return re.sub(r"[\s_#-]+", "", str(header).casefold()).removesuffix("s")


def _grids(path: Path, sheet: str | None, hash_names: bool) -> list[_Grid]:
    """The ways to read the file: each sheet of a workbook, or text with each separator."""
    content = read_bytes(path)
    if not is_workbook(content, path):
        text = decode(content, str(path))
        if text.count("\n") > limits.MAX_TABLE_ROWS:
            raise InputError(f"{path}: too many rows; the limit is {limits.MAX_TABLE_ROWS}")
        separators = [separator for separator in _SEPARATORS if separator in text] or [","]
        return [_text_grid(text, str(path), separator, hash_names) for separator in separators]
    sheets = read_sheets(content, path)
    names = [name for name in sheets if sheet is None or _fold(name) == _fold(sheet)]
    if not names:
        raise InputError(f"{path}: {unknown('sheet', sheet or '', sheets)}")
    return [_sheet_grid(sheets[name], f"{path}, sheet {name}", hash_names) for name in names]


def _is_comment(start: str, cells: int, hash_names: bool) -> bool:
    is_name = hash_names and cells > 1 and re.match(r"#\w", start)
    return start.startswith("#") and not is_name


def _trimmed(cells: Sequence[Any]) -> list[Any]:
    row = [(cell.strip() or None) if isinstance(cell, str) else cell for cell in cells]
    while row and row[-1] is None:
        row.pop()
    return row


def _sheet_grid(rows: list[list[Any]], name: str, hash_names: bool) -> _Grid:
    grid = _Grid(name, {}, {})
    for number, row in enumerate(map(_trimmed, rows), 1):
        if row and _is_comment(str(row[0]), len(row), hash_names):
            grid.comments[number] = row[0]
        elif row:
            grid.rows[number] = row
    return grid


def _text_grid(text: str, name: str, separator: str, hash_names: bool) -> _Grid:
    grid = _Grid(name, {}, {}, separator)
    # The lines of the record being parsed: a quoted cell may span several.
    pending: list[int] = []
    texts = text.split("\n")

    def lines() -> Iterator[str]:
        for number, line in enumerate(texts, 1):
            cells = len(line.rstrip(separator + " ").split(separator, 1))
            if not pending and _is_comment(line.lstrip(" "), cells, hash_names):
                grid.comments[number] = line.strip()
            else:
                pending.append(number)
                yield line + "\n"
        if pending:
            raise csv.Error("a quotation mark is never closed")

    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(pending) > 1:
                _refuse_stray_quote([texts[number - 1] for number in pending], separator)
            row = _trimmed(cells)
            if len(row) == 1 and row[0].startswith("#"):
                grid.comments[pending[0]] = row[0]
            elif row:
                grid.rows[pending[0]] = row
            pending.clear()
    except csv.Error as error:
        # It counts only if this separator turns out to be the file's.
        grid.rows[pending[0]] = [error]
    return grid


def _refuse_stray_quote(lines: list[str], separator: str) -> None:
    """A quotation mark left open would swallow the rows up to the next one."""
    try:
        next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise csv.Error("a quotation mark is not closed in this line") from None


def _find_header(grid: _Grid, columns: Mapping[str, str]) -> tuple[int, set[str]]:
    """The first row that names the most columns, and those."""
    candidates = (
        (line, {columns[key] for cell in row if (key := _fold(cell)) in columns})
        for line, row in list(grid.rows.items())[:_TITLE_ROWS]
    )
    return max(candidates, key=lambda candidate: len(candidate[1]), default=(0, set()))


def _positions(
    grid: _Grid, line: int, columns: Mapping[str, str], required: Collection[str]
) -> dict[str, int]:
    positions: dict[str, int] = {}
    others = []
    for position, header in enumerate(grid.rows[line]):
        if (column := columns.get(_fold(header))) in positions:
            raise grid.error(line, f"duplicate column {quoted(str(header))}")
        if column:
            positions[column] = position
        elif header is not None:
            others.append(str(header))
    absent = [column for column in dict.fromkeys(columns.values()) if column not in positions]
    for header in others:
        # What follows a column's name may be a unit that changes its meaning: "due (days)".
        stem = re.split(r"[(\[]", header)[0].strip()
        if meant := closest(stem, absent, cutoff=0.75):
            raise grid.error(line, f"unknown column {quoted(header)}; did you mean {meant!r}?")
    if missing := [column for column in required if column not in positions]:
        found = listed(quoted(str(header)) for header in grid.rows[line] if header is not None)
        raise grid.error(line, f"the column {missing[0]!r} is missing; found {found}")
    if others:
        warn(f"{grid.name}: these columns are not used: {listed(map(quoted, others))}")
    return positions


def _record(grid: _Grid, line: int, positions: Mapping[str, int], header: int) -> dict[str, Any]:
    row, width = grid.rows[line], len(grid.rows[header])
    if isinstance(row[0], csv.Error):
        raise grid.error(line, f"not valid CSV: {row[0]}")
    if grid.separator and len(row) > width:
        raise grid.error(
            line,
            f"the row has {len(row)} cells but the header has {width};"
            f" put quotes around a value that contains {grid.separator!r}",
        )
    return {column: row[at] if at < len(row) else None for column, at in positions.items()}


def _source(grid: _Grid, path: Path, cells: Sequence[Any]) -> Source:
    texts = [cell for cell in cells if isinstance(cell, str)]
    # Commas separate cells only where the decimal mark is a point.
    usual_mark = "." if grid.separator == "," else None
    styles: dict[str, Any] = {
        "decimal": infer_number_style(texts, usual_mark),
        "dates": infer_date_style(texts),
    }
    for line, comment in grid.comments.items():
        if declared := _DECLARATION.fullmatch(comment):
            topic, choice = declared[1].lower(), declared[2].lower()
            if choice not in _DECLARABLE[topic]:
                raise grid.error(line, unknown(f"{topic} style", choice, _DECLARABLE[topic]))
            styles[topic] = _DECLARABLE[topic][choice]

    def place(keys: KeyPath) -> str:
        return grid.place(int(keys[0])) + "".join(f" (column {key})" for key in keys[1:])

    return Source(grid.name, path.parent, place, styles["decimal"], styles["dates"])
