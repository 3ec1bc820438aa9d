"""Opens a workbook as openpyxl's read-only mode does, without its two slowest habits."""

import io
import re
from functools import cached_property
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_PLAIN_INLINE_TEXT = re.compile(rb'"inlineStr"><is><t(?: xml:space="preserve")?>([^<]+)</t></is>')


class _Sheet(ReadOnlyWorksheet):
    def _get_size(self) -> None:
        """Where a sheet declares no size, openpyxl would parse all of it. One that does may lie."""

    @cached_property
    def xml(self) -> bytes:
        with super()._get_source() as source:  # type: ignore[misc]
            return bytes(source.read())

    def simplify_text(self) -> None:
        """Spells plain text as a formula's result, for which openpyxl builds no rich text."""
        parts = _PLAIN_INLINE_TEXT.split(self.xml)
        parts[1::2] = [b'"str"><v>%s</v>' % text for text in parts[1::2]]
        self.xml = b"".join(parts)

    def _get_source(self) -> io.BytesIO:
        return io.BytesIO(self.xml)


class _Reader(ExcelReader):
    def read_worksheets(self) -> None:
        book: Any = self.wb
        for sheet, part in self.parser.find_sheets():
            if part.target in self.valid_files and "chartsheet" not in part.Type:
                book._sheets.append(_Sheet(book, sheet.name, part.target, self.shared_strings))
        # They refer to sheets by number, and none is read here.
        self.parser.assign_names = lambda: None  # type: ignore[method-assign]


def open_workbook(content: bytes, *, data_only: bool) -> Any:
    reader = _Reader(io.BytesIO(content), read_only=True, data_only=data_only)
    reader.read()
    return reader.wb
