"""The cells of an XLSX workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from attrs import frozen

from robustsched.core.errors import InputError
from robustsched.files import limits

_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
_FORMULA = re.compile(rb"[<:]f[\s/>]")
# Of a number format: text in quotes, an escaped letter, or any other single one.
_FORMAT_PART = re.compile(r'"[^"]*"|\\.|.')
# A number format with a word after the digits, such as 0" d".
_WITH_UNIT = re.compile(r'[#0.,]+ *((?:"[^"]*"|\\.| )+)')
# How a workbook writes a control character, or the underscore of text that looks like one.
_CHARACTER_CODE = re.compile(r"_x(00[01][0-9A-F]|005F)_", re.IGNORECASE)
# Programs that cannot calculate ask for this, and leave 0 or nothing as each formula's result.
_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
# Strict Open XML has namespaces of its own, which openpyxl does not know.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


@frozen
class Merge:
    """Cells that show one value. Rows count from 1 and columns from 0; both ends belong to it."""

    top: int
    bottom: int
    left: int
    right: int


@frozen
class Formatted:
    """A number that its cell shows as a code, such as 000123, or with a unit, such as 10 d."""

    number: int | Decimal
    shown: str
    unit: str | None = None

    def __str__(self) -> str:
        return self.shown


@frozen
class Uncalculated:
    """A formula without a result."""

    formula: str

    def __str__(self) -> str:
        return self.formula


@frozen
class Sheet:
    # A cell is None, text, a bool, an exact number, a datetime, a Formatted or an Uncalculated.
    rows: list[list[Any]]
    merges: list[Merge]


def is_workbook(content: bytes, path: Path) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: this is an old or password-protected workbook; save it as plain XLSX or CSV"
        )
    return content.startswith(b"PK\x03\x04")


def read_sheets(
    content: bytes, path: Path, is_wanted: Callable[[str], bool], first_rows: int | None = None
) -> dict[str, Sheet]:
    """Reading is slow, so a sheet whose name is not wanted is left empty."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
                limit = limits.MAX_UNPACKED_BYTES // limits.MEGABYTE
                raise InputError(
                    f"{path}: the workbook is too large; the limit is {limit} MB unpacked"
                )
            index = b"".join(
                archive.read(x) for x in archive.namelist() if x.endswith("workbook.xml")
            )
            if _STRICT.search(index):
                content = _transitional(archive)
        is_stale = bool(_TO_BE_CALCULATED.search(index))
        with warnings.catch_warnings():
            # They concern styles and extensions, which are not read.
            warnings.simplefilter("ignore")
            return _sheets(content, path, is_wanted, first_rows, is_stale)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in openpyxl with any kind of error.
        raise InputError(f"{path}: this is not a readable XLSX workbook ({error})") from None


def _transitional(strict: zipfile.ZipFile) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for name in strict.namelist():
            usual = rb"http://schemas.openxmlformats.org/\1/2006/"
            copy.writestr(name, _STRICT.sub(usual, strict.read(name)))
    return file.getvalue()


def _sheets(
    content: bytes,
    path: Path,
    is_wanted: Callable[[str], bool],
    first_rows: int | None,
    is_stale: bool,
) -> dict[str, Sheet]:
    from robustsched.files.tables.lazy_workbook import open_workbook

    with ExitStack() as stack:

        @cache
        def book(*, data_only: bool) -> Any:
            return stack.enter_context(closing(open_workbook(content, data_only=data_only)))

        def read(sheet: Any) -> Sheet:
            if first_rows is None:
                sheet.simplify_text()
            results = islice(_rows(sheet, path), first_rows)
            pairs = ((row, row) for row in results)
            if _FORMULA.search(sheet.xml):
                formulas = _rows(book(data_only=False)[sheet.title], path)
                pairs = (pair for pair in zip(results, formulas, strict=False))
            cell = partial(_cell, is_stale)
            return Sheet([list(map(cell, *pair)) for pair in pairs], _merges(sheet.xml))

        return {
            sheet.title: read(sheet) if is_wanted(sheet.title) else Sheet([], [])
            for sheet in book(data_only=True).worksheets
        }


def _merges(sheet: bytes) -> list[Merge]:
    """openpyxl gives those only of a sheet that has an object for every cell."""
    from openpyxl.worksheet.cell_range import CellRange

    found = _MERGE.findall(sheet) if b"mergeCell" in sheet else ()
    ranges = [CellRange(each.decode()) for each in found]
    return [Merge(r.min_row, r.max_row, r.min_col - 1, r.max_col - 1) for r in ranges]


def _rows(sheet: Any, path: Path) -> Iterator[tuple[Any, ...]]:
    for number, row in enumerate(sheet.iter_rows(), 1):
        beyond = row if number > limits.MAX_TABLE_ROWS else row[limits.MAX_TABLE_COLUMNS :]
        if any(cell.value is not None for cell in beyond):
            raise InputError(
                f"{path}, sheet {sheet.title}: the table is too large; the limit is"
                f" {limits.MAX_TABLE_ROWS} rows of {limits.MAX_TABLE_COLUMNS} columns"
            )
        if number <= limits.MAX_TABLE_ROWS:
            yield row[: limits.MAX_TABLE_COLUMNS]


def _cell(is_stale: bool, result: Any, formula: Any) -> Any:
    value = result.value
    if formula.data_type == "f" and (
        value is None or (is_stale and type(value) is int and not value)
    ):
        # Empty text is a result too.
        text = getattr(formula.value, "text", None) or str(formula.value)
        return None if result.data_type == "str" else Uncalculated(text)
    if isinstance(value, str):
        return _CHARACTER_CODE.sub(lambda code: chr(int(code[1], 16)), value)
    if isinstance(value, float):
        # Excel shows 15 digits; the rest is the noise of binary arithmetic.
        value = Decimal(f"{value:.15g}")
    if type(value) in (int, Decimal):
        shown, unit = _as_code(value, result.number_format or ""), _unit(result.number_format or "")
        return Formatted(value, shown or str(value), unit) if shown or unit else value
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=500)).replace(microsecond=0)
    if isinstance(value, timedelta):
        return f"{round(value.total_seconds())}s"
    return value.isoformat() if isinstance(value, time) else value


@cache
def _unit(number_format: str) -> str | None:
    match = _WITH_UNIT.fullmatch(number_format.split(";")[0])
    word = re.sub(r'["\\]', "", match[1]).strip() if match else ""
    return word if word.isalpha() and word.lower() not in ("step", "steps") else None


def _as_code(number: int | Decimal, number_format: str) -> str | None:
    """The number under a format such as `000000`, `00-000`, `"PO-"0` or `0.00`; else None."""
    pattern = number_format.split(";")[0]
    if pattern == "General" or not Decimal(number).is_finite() or number < 0:
        return None
    if number != int(number):
        padded = re.fullmatch(r"(0+)\.(0+)", pattern)
        shown = f"{number:0{len(pattern)}.{len(padded[2])}f}" if padded else None
        return shown if shown and Decimal(shown) == number else None
    parts = _FORMAT_PART.findall(pattern)
    places = [at for at, part in enumerate(parts) if part in ("0", "#")]
    if not places or any(len(part) == 1 and part not in "0#-/ " for part in parts):
        return None
    if parts.count("0") < 2 and places[0] == 0:
        return None
    digits = str(int(number)).zfill(parts.count("0"))
    texts = [part[1:-1] if part[0] == '"' else part[-1] for part in parts]
    for at in reversed(places[1:]):
        digits, texts[at] = digits[:-1], digits[-1:]
    texts[places[0]] = digits
    return "".join(texts).strip()
