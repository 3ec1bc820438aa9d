"""Tells a table's records from its comments, totals and repeated headers."""

import csv
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from robustsched.files.notices import warn
from robustsched.files.tables.grids import Grid, column_letters, fault_of
from robustsched.files.tables.headers import Header
from robustsched.files.tables.layout import Layout
from robustsched.files.tables.workbooks import Formatted
from robustsched.files.values.numbers import NumberStyle, parse_number
from robustsched.files.wording import listed, quoted

Record = dict[str, Any]

_TOTAL = re.compile(
    r"\b((sub|grand)?-?totals?|sum|(zwischen|gesamt|end)?summe|gesamt(ergebnis)?|ergebnis)\b|^\*+$",
    re.IGNORECASE,
)
# The title of a group of rows, with their number.
_GROUP = re.compile(r".+ \(\d+\)")
_RULE = re.compile(r"[-=_+| ]+")


def read_records(grid: Grid, header: Header, layout: Layout) -> dict[int, Record]:
    """By line. Whatever is left out and could be taken for a record gets a warning."""
    return _Records(grid, header, layout).read()


class _Records:
    def __init__(self, grid: Grid, header: Header, layout: Layout) -> None:
        self._grid, self._header, self._layout = grid, header, layout
        # Lines, by what is to be said of them.
        self._remarks: dict[str, list[int]] = {}
        below = [line for line in grid.rows if line > header.line]
        self._plain_names = {
            str(name)
            for line in below
            if line not in grid.hashed and (name := self._own_cells(line)[layout.key]) is not None
        }
        # For a merged cell, the line and position of the one that holds its value.
        self._anchors = {
            (line, at): (merge.top, merge.left)
            for merge in grid.merges
            if merge.top > header.line
            for at in (*header.positions.values(), *dict(header.filters))
            if merge.left <= at <= merge.right
            for line in range(merge.top, min(merge.bottom, max(below, default=0)) + 1)
        }

    def read(self) -> dict[int, Record]:
        grid, header = self._grid, self._header
        records: dict[int, Record] = {}
        # With those that a filter leaves out: all, and those since the last row of totals.
        every: list[Record] = []
        group: list[Record] = []
        for line, row in grid.rows.items():
            if line < header.line:
                if self._is_known(line):
                    raise grid.error(line, "this row is above the header; move it below")
                if self._is_whole(line):
                    self._remark(line, "left out, being above the header")
            elif line == header.line or _is_rule(row):
                continue
            elif row == grid.rows[header.line]:
                self._remark(line, "left out as a repetition of the header")
            elif line in grid.hashed and self._is_comment(line):
                continue
            elif self._is_total(line, cells := self._cells(line), group, every):
                self._remark(line, "left out as a row of totals")
                group = []
            elif what := self._what_else(line, cells):
                self._remark(line, f"left out as {what}")
            else:
                if dropping := [x for at, x in header.filters if x.drops(self._merged(line, at))]:
                    self._remark(
                        line, f"left out for what {quoted(dropping[0].header.name())} says"
                    )
                else:
                    records[line] = self._record(line, cells)
                every.append(cells)
                group.append(cells)
        for column, default in self._layout.defaults.items():
            empty = [line for line, cells in records.items() if cells.get(column, 0) is None]
            for line in empty:
                self._remark(line, f"{column!r} is empty, and taken as {default}")
        for remark, lines in self._remarks.items():
            word = grid.place(lines[0]).split()[0] + "s" * (len(lines) > 1)
            warn(f"{grid.name}, {word} {listed(map(str, lines))}: {remark}")
        return records

    def _remark(self, line: int, remark: str) -> None:
        self._remarks.setdefault(remark, []).append(line)

    def _own_cells(self, line: int) -> Record:
        return {
            column: self._value(column, line, at) for column, at in self._header.positions.items()
        }

    def _value(self, column: str, line: int, position: int) -> Any:
        cell = self._grid.cell(line, position)
        if isinstance(cell, Formatted):
            if cell.unit and column in self._layout.times:
                # With six decimals it cannot be taken for thousands.
                number = f"{cell.number:.6f}" if cell.number % 1 else int(cell.number)
                return f"{number} {cell.unit}"
            return cell.shown if column in self._layout.names else cell.number
        return cell

    def _merged(self, line: int, position: int) -> Any:
        anchor = self._anchors.get((line, position), (line, position))
        return self._usable(line, position, self._grid.cell(*anchor))

    def _cells(self, line: int) -> Record:
        return {
            column: self._value(column, *self._anchors.get((line, at), (line, at)))
            for column, at in self._header.positions.items()
        }

    def _is_whole(self, line: int) -> bool:
        """Whether it has every required cell, and a figure, which prose with commas has not."""
        cells = self._cells(line)
        needed = [cells[column] for column in self._layout.required]
        return None not in needed and any(re.search(r"\d", str(cell)) for cell in needed)

    def _is_known(self, line: int) -> bool:
        name = self._value(self._layout.key, line, self._header.positions[self._layout.key])
        return str(name) in self._layout.records and self._is_whole(line)

    def _what_else(self, line: int, cells: Record) -> str | None:
        """What a row is that an ERP puts between its records."""
        layout = self._layout
        if cells[layout.required[-1]] is not None or isinstance(
            self._grid.rows[line][0], csv.Error
        ):
            return None
        if all(cell is None for cell in cells.values()):
            return "having nothing in the columns that are read"
        first = next(cell for cell in self._grid.rows[line] if cell is not None)
        is_bare = all(cells[column] in (None, first) for column in layout.required)
        if is_bare and _GROUP.fullmatch(str(first)) and str(first) not in layout.records:
            return "the title of a group"
        return None

    def _is_comment(self, line: int) -> bool:
        row = self._grid.rows[line]
        if len(row) == 1:
            return True
        if 0 in self._header.positions.values():
            if self._layout.is_name(row[0], self._plain_names):
                return False
        elif row[0] != "#" and self._is_whole(line):
            self._remark(line, "read in spite of the #, which is in a column that is not used")
            return False
        if self._is_whole(line):
            self._remark(line, "taken for a comment and left out; remove the # to have it read")
        return True

    def _is_total(
        self, line: int, merged: Record, group: Sequence[Record], every: Sequence[Record]
    ) -> bool:
        cells, layout = self._own_cells(line) if self._anchors else dict(merged), self._layout
        name = cells.pop(layout.key)
        first = next(cell for cell in self._grid.rows[line] if cell is not None)
        labels = [cell for cell in (name, first) if isinstance(cell, str) and _TOTAL.search(cell)]
        if (name is not None and not labels) or self._is_known(line):
            return False
        cells = {column: None if cell in labels else cell for column, cell in cells.items()}
        needed = [column for column in layout.required[1:] if cells[column] is not None]
        if labels and not needed:
            return True
        # A name such as "Total RNA" is no label, so the figures have to bear it out.
        figures = needed or [column for column, cell in cells.items() if cell is not None]
        is_bare = any(_TOTAL.fullmatch(label.rstrip(": ")) for label in labels)
        return bool(figures) and any(
            len(above) > (0 if is_bare else 1)
            and all(_adds_up(cells[column], [row[column] for row in above]) for column in figures)
            for above in (group, every)
        )

    def _record(self, line: int, cells: Record) -> Record:
        grid = self._grid
        row, width = grid.rows[line], len(grid.rows[self._header.line])
        if isinstance(row[0], csv.Error):
            raise grid.error(line, f"not valid CSV: {row[0]}")
        if grid.separator and len(row) > width:
            raise grid.error(
                line,
                f"the row has {len(row)} cells but the header has {width};"
                f" put quotes around a value that contains {grid.separator!r}",
            )
        for column in (each for each, cell in cells.items() if fault_of(cell)):
            self._usable(line, self._header.positions[column], cells[column], f" (column {column})")
        return cells

    def _usable(self, line: int, position: int, cell: Any, column: str = "") -> Any:
        if fault := fault_of(cell):
            raise self._grid.error(line, f"cell {column_letters(position)}{line}{column} {fault}")
        return cell


def _is_rule(row: Sequence[Any]) -> bool:
    """A line of dashes, as under the header of a printed report."""
    cells = [cell for cell in row if cell is not None]
    return all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in cells)


def _adds_up(total: Any, parts: Sequence[Any]) -> bool:
    for style in (NumberStyle(".", ","), NumberStyle(",", ".")):
        try:
            figures = [
                parse_number(cell, style) if isinstance(cell, str) else Decimal(cell or 0)
                for cell in (total, *parts)
            ]
            # The total may be shown with fewer decimals.
            if sum(figures[1:], Decimal(0)).quantize(figures[0]) == figures[0]:
                return True
        except (ValueError, TypeError, ArithmeticError):
            continue
    return False
