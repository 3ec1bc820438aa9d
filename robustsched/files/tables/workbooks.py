"""The cells of an XLSX workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from robustsched.core.errors import InputError
from robustsched.files import limits


def is_workbook(content: bytes, path: Path) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: this is an old or password-protected workbook; save it as plain XLSX or CSV"
        )
    return content.startswith(b"PK\x03\x04")


def read_sheets(content: bytes, path: Path) -> dict[str, list[list[Any]]]:
    """Each sheet's rows. A cell is None, text, a bool, an exact number or a datetime."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limits.MAX_UNPACKED_BYTES:
            limit = limits.MAX_UNPACKED_BYTES // limits.MEGABYTE
            raise InputError(f"{path}: the workbook is too large; the limit is {limit} MB unpacked")
        with warnings.catch_warnings():
            # They concern styles and extensions, which are not read.
            warnings.simplefilter("ignore")
            return _sheets(content, path)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in openpyxl with any kind of error.
        raise InputError(f"{path}: this is not a readable XLSX workbook ({error})") from None


def _sheets(content: bytes, path: Path) -> dict[str, list[list[Any]]]:
    from openpyxl import load_workbook

    with (
        closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as results,
        closing(load_workbook(io.BytesIO(content), read_only=True)) as formulas,
    ):
        sheets = {}
        for sheet in results.worksheets:
            rows = zip(_rows(sheet, path), _rows(formulas[sheet.title], path), strict=True)
            sheets[sheet.title] = [list(map(_cell, *pair)) for pair in rows]
        return sheets


def _rows(sheet: Any, path: Path) -> Iterator[tuple[Any, ...]]:
    # The size that a sheet declares is often wrong.
    sheet.reset_dimensions()
    for number, row in enumerate(sheet.iter_rows(), 1):
        beyond = row if number > limits.MAX_TABLE_ROWS else row[limits.MAX_TABLE_COLUMNS :]
        if any(cell.value is not None for cell in beyond):
            raise InputError(
                f"{path}, sheet {sheet.title}: the table is too large; the limit is"
                f" {limits.MAX_TABLE_ROWS} rows of {limits.MAX_TABLE_COLUMNS} columns"
            )
        if number <= limits.MAX_TABLE_ROWS:
            yield row[: limits.MAX_TABLE_COLUMNS]


def _cell(result: Any, formula: Any) -> Any:
    value = result.value
    if value is None and result.data_type != "str":
        # A formula that was never calculated must not pass for an empty cell.
        return None if formula.value is None else str(formula.value)
    if isinstance(value, float):
        # Excel shows 15 digits; the rest is the noise of binary arithmetic.
        return Decimal(f"{value:.15g}")
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=500)).replace(microsecond=0)
    if isinstance(value, timedelta):
        return f"{round(value.total_seconds())}s"
    return value.isoformat() if isinstance(value, time) else value
