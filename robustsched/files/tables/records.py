"""Tells a table's records from its comments, totals and repeated headers."""

import csv
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from robustsched.files.notices import warn
from robustsched.files.tables.grids import Grid, column_letters, is_error_value
from robustsched.files.tables.headers import Header
from robustsched.files.tables.layout import Layout
from robustsched.files.tables.workbooks import Formatted
from robustsched.files.values.numbers import NumberStyle, parse_number
from robustsched.files.wording import listed

Record = dict[str, Any]

_TOTAL = re.compile(
    r"\b((sub|grand)?-?totals?|sum|(zwischen|gesamt|end)?summe|gesamt(ergebnis)?|ergebnis)\b",
    re.IGNORECASE,
)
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
            for at in header.positions.values()
            if merge.left <= at <= merge.right
            for line in range(merge.top, min(merge.bottom, max(below, default=0)) + 1)
        }

    def read(self) -> dict[int, Record]:
        grid, header = self._grid, self._header
        records: dict[int, Record] = {}
        # Since the last row of totals.
        group: list[Record] = []
        for line, row in grid.rows.items():
            if line < header.line:
                if self._is_whole(line):
                    self._remark(line, "left out, being above the header")
            elif line == header.line or _is_rule(row):
                continue
            elif row == grid.rows[header.line]:
                self._remark(line, "left out as a repetition of the header")
            elif line in grid.hashed and self._is_comment(line):
                continue
            elif self._is_total(line, group, records):
                self._remark(line, "left out as a row of totals")
                group = []
            else:
                records[line] = self._record(line)
                group.append(records[line])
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
            return cell.shown if column in self._layout.names else cell.number
        return cell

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

    def _is_total(self, line: int, group: Sequence[Record], records: Mapping[int, Record]) -> bool:
        cells, layout = self._own_cells(line), self._layout
        name = cells.pop(layout.key)
        first = next(cell for cell in self._grid.rows[line] if cell is not None)
        labels = [cell for cell in (name, first) if isinstance(cell, str) and _TOTAL.search(cell)]
        if name is not None and not labels:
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
            for above in (group, list(records.values()))
        )

    def _record(self, line: int) -> Record:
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
        cells = self._cells(line)
        for column, cell in cells.items():
            if is_error_value(cell):
                address = f"{column_letters(self._header.positions[column])}{line}"
                raise grid.error(
                    line,
                    f"cell {address} (column {column}) holds the error {cell};"
                    " mend its formula, or type the value",
                )
        return cells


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
