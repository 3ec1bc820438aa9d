"""Tables as CSV and XLSX. A user's text stays text, and a date stays a date."""

import csv
import io
import re
from collections.abc import Iterable
from datetime import datetime
from fractions import Fraction
from functools import cache
from typing import Any

from robustsched.core.errors import InputError
from robustsched.files.wording import plain
from robustsched.report.content import Cell, Table
from robustsched.report.spelling import as_decimal, spell

# Not a negative fraction, which is ours.
_FORMULA = re.compile(r"(?! -[0-9/]+$)\s*[=+\-@]")
# Excel would read `_x0041_` as the letter A.
_CHARACTER_CODE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_MOST_ROWS = 2**20 - 1
# Excel's number for that size of paper.
_A4 = 9
_FIRST_EXCEL_DATE = datetime(1900, 3, 1)
_ROWS_MEASURED, _WIDEST_COLUMN = 500, 70
# The width of an empty column of a printed sheet, and of one whose text is wrapped.
_HANDWRITING, _WIDEST_PRINTED = 18, 34


def as_csv(table: Table) -> bytes:
    table = _with_exact_columns(table)
    file = io.StringIO()
    csv.writer(file).writerows([table.columns, *(map(_csv_cell, row) for row in table.rows)])
    text = file.getvalue()
    # Excel needs the byte-order mark to see UTF-8, and scripts are better off without it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return "'" * bool(_FORMULA.match(cell)) + plain(cell)
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds")
    if isinstance(cell, float) or _is_ratio(cell):
        return f"{cell.numerator / cell.denominator if isinstance(cell, Fraction) else cell:.15g}"
    return spell(cell)


def _is_ratio(cell: Cell) -> bool:
    return type(cell) is Fraction and as_decimal(cell) is None


def _with_exact_columns(table: Table) -> Table:
    """A column that no decimal can give exactly is repeated as fractions.

    Their leading space keeps a spreadsheet from taking 10/3 for a date.
    """
    inexact = sorted({i for row in table.rows for i, cell in enumerate(row) if _is_ratio(cell)})
    if not inexact:
        return table
    columns = [*table.columns, *(f"{table.columns[i]}_exact" for i in inexact)]
    rows = [
        [*row, *(None if row[i] is None else f" {row[i]}" for i in inexact)] for row in table.rows
    ]
    return Table(table.name, columns, rows, table.is_sheet)


def as_xlsx(tables: Iterable[Table]) -> bytes:
    from openpyxl import Workbook

    tables = list(tables)
    for table in tables:
        if len(table.rows) > _MOST_ROWS:
            raise InputError(f"{len(table.rows)} rows are more than a sheet holds. Export to .csv.")
    book = Workbook(write_only=True)
    for table in tables:
        _fill(book.create_sheet(table.name), _with_exact_columns(table))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _fill(sheet: Any, table: Table) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    def styled(value: Any, **style: object) -> Any:
        cell = WriteOnlyCell(sheet, value)
        for name, setting in style.items():
            setattr(cell, name, setting)
        return cell

    # A row is written cell by cell, so one styled cell can serve for all of its format.
    formatted = cache(lambda number_format: styled(None, number_format=number_format))

    def number(value: datetime | float, number_format: str) -> object:
        cell = formatted(number_format)
        cell.value = value
        return cell

    def converted(cell: Cell, column: str) -> object:
        if isinstance(cell, str):
            text = _CHARACTER_CODE.sub("_x005F_", plain(cell).strip())
            if _FORMULA.match(text) or text.startswith("#"):
                # The prefix keeps it text even after the cell is edited.
                return styled(text, data_type="s", quotePrefix=True)
            is_long = table.is_sheet and len(text) > _WIDEST_PRINTED - 2
            return styled(text, alignment=Alignment(wrap_text=True)) if is_long else text
        if isinstance(cell, datetime):
            # A workbook's dates have no offset.
            if cell.tzinfo or cell < _FIRST_EXCEL_DATE:
                return _csv_cell(cell)
            return number(cell, "yyyy-mm-dd hh:mm" + ":ss" * bool(cell.second))
        if isinstance(cell, float):
            return number(cell, "0.0%" if column.endswith("_share") else "0.00")
        return float(cell) if type(cell) is Fraction else cell

    for index, column in enumerate(table.columns):
        lengths = [len(spell(row[index])) for row in table.rows[:_ROWS_MEASURED]]
        # The heading shares its cell with the filter's button.
        width = min(max([len(column) + 3, *lengths]) + 2, _WIDEST_COLUMN)
        if table.is_sheet:
            width = min(max(width, _HANDWRITING * (not any(lengths))), _WIDEST_PRINTED)
        sheet.column_dimensions[get_column_letter(index + 1)].width = width
    if table.is_sheet:
        _set_up_for_printing(sheet)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(table.columns))}{len(table.rows) + 1}"
    font, fill = Font(name="Calibri", size=11, bold=True), PatternFill("solid", fgColor="DCE6F0")
    sheet.append([styled(column, font=font, fill=fill) for column in table.columns])
    for row in table.rows:
        sheet.append(converted(cell, name) for cell, name in zip(row, table.columns, strict=True))


def _set_up_for_printing(sheet: Any) -> None:
    """On A4 landscape, one page wide, with the headings on every page."""
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", _A4
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = 1, 0
    sheet.print_title_rows, sheet.print_options.gridLines = "1:1", True
    sheet.page_margins.left = sheet.page_margins.right = 0.4
