"""A file's cells by line, before anything is known of its columns."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from attrs import field, frozen

from robustsched.core.errors import InputError
from robustsched.files import limits
from robustsched.files.tables.workbooks import Merge, Sheet, Uncalculated, is_workbook, read_sheets
from robustsched.files.text import decode, read_bytes
from robustsched.files.wording import unknown

_SEPARATORS = (",", ";", "\t", "|")
# What a failed formula leaves in a cell, and in a CSV file saved from it; English and German.
_ERROR_VALUE = re.compile(
    r"#(N/A|NV|NAME\?|GETTING_DATA|DIV/0!|[A-ZÜ]{3,12}!)|Err:\d{3}|Fehler:\d{3}"
)


@frozen
class Grid:
    """The rows that are not empty, each by its line."""

    name: str
    # None for a sheet.
    separator: str | None = None
    merges: Sequence[Merge] = ()
    sheet: str | None = None
    rows: dict[int, list[Any]] = field(factory=dict)
    # The text of the rows that begin with `#`, which may be comments.
    hashed: dict[int, str] = field(factory=dict)

    def place(self, line: int) -> str:
        return f"{'line' if self.separator else 'row'} {line}"

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, {self.place(line)}: {message}")

    def cell(self, line: int, position: int) -> Any:
        row = self.rows.get(line, ())
        return row[position] if position < len(row) else None


def fold(header: Any) -> str:
    """What is left of a header without its case, spacing, punctuation and plural."""
    return re.sub(r"[\s_#.:*-]+", "", str(header).casefold()).removesuffix("s")


def is_error_value(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_ERROR_VALUE.fullmatch(cell))


def fault_of(cell: Any) -> str | None:
    """Why a formula's cell has no value, to follow the cell's address."""
    if isinstance(cell, Uncalculated):
        return (
            "has a formula that was never calculated; open the file in a spreadsheet program"
            " and save it"
        )
    if is_error_value(cell):
        return f"holds the error {cell}; mend its formula, or type the value"
    return None


def column_letters(position: int) -> str:
    """A for 0, and AA for 26."""
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def read_grids(path: Path, sheet: str | None, first_rows: int | None = None) -> list[Grid]:
    """The ways to read the file: each sheet of a workbook, or text with each separator.

    With `first_rows`, the rest of each sheet may be left out.
    """
    content = read_bytes(path)
    if not is_workbook(content, path):
        text = decode(content, str(path))
        if text.count("\n") > limits.MAX_TABLE_ROWS:
            raise InputError(f"{path}: too many rows; the limit is {limits.MAX_TABLE_ROWS}")
        separators = [separator for separator in _SEPARATORS if separator in text] or [","]
        return [_text_grid(text, str(path), separator) for separator in separators]

    def is_wanted(name: str) -> bool:
        return sheet is None or fold(name) == fold(sheet)

    sheets = read_sheets(content, path, is_wanted, first_rows)
    names = list(filter(is_wanted, sheets))
    if not names:
        raise InputError(f"{path}: {unknown('sheet', sheet or '', sheets)}")
    return [_sheet_grid(sheets[name], path, name) for name in names]


def _trimmed(cells: Sequence[Any]) -> list[Any]:
    row = [(cell.strip() or None) if isinstance(cell, str) else cell for cell in cells]
    while row and row[-1] is None:
        row.pop()
    return row


def _begins_with_hash(cell: Any) -> bool:
    return isinstance(cell, str) and cell.startswith("#") and not is_error_value(cell)


def _sheet_grid(sheet: Sheet, path: Path, name: str) -> Grid:
    grid = Grid(f"{path}, sheet {name}", merges=sheet.merges, sheet=name)
    for number, row in enumerate(map(_trimmed, sheet.rows), 1):
        if row:
            grid.rows[number] = row
            if _begins_with_hash(row[0]):
                grid.hashed[number] = row[0]
    return grid


def _text_grid(text: str, name: str, separator: str) -> Grid:
    grid = Grid(name, separator)
    # The lines of the record being parsed: a quoted cell may span several.
    pending: list[int] = []
    texts = text.split("\n")

    def lines() -> Iterator[str]:
        for number, line in enumerate(texts, 1):
            if not pending and _begins_with_hash(line.split(separator, 1)[0].strip()):
                grid.hashed[number] = line.strip()
                if not _continues(texts, number - 1, separator):
                    # Parsed alone, since a comment need not close its quotation marks.
                    grid.rows[number] = _trimmed(_cells([line], separator) or [line])
                    continue
            pending.append(number)
            yield line + "\n"
        if pending:
            raise csv.Error("a quotation mark is never closed")

    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            spanned = [texts[number - 1] for number in pending]
            # A quotation mark left open would swallow the rows up to the next one.
            if len(spanned) > 1 and not _cells(spanned, separator, strict=True):
                raise csv.Error("a quotation mark is not closed in this line")
            if row := _trimmed(cells):
                grid.rows[pending[0]] = row
                if len(row) == 1 and _begins_with_hash(row[0]):
                    grid.hashed[pending[0]] = row[0]
            pending.clear()
    except csv.Error as error:
        # It counts only if this separator turns out to be the file's.
        grid.rows[pending[0]] = [error]
        grid.hashed.pop(pending[0], None)
    return grid


def _cells(lines: Sequence[str], separator: str, *, strict: bool = False) -> list[str]:
    """Those of the first record; none if it is not valid."""
    try:
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict))
    except csv.Error:
        return []


def _continues(texts: Sequence[str], index: int, separator: str) -> bool:
    """Whether a line that begins with `#` opens a quoted cell which a later row closes properly."""
    if _cells([texts[index]], separator, strict=True):
        return False
    for end in range(index + 1, len(texts)):
        if texts[end].lstrip().startswith("#"):
            break
        if '"' in texts[end].replace('""', ""):
            return bool(_cells(texts[index : end + 1], separator, strict=True))
    return False
