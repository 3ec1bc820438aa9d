"""Numbers as people write them, read exactly. The functions raise ValueError with the cause."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from attrs import frozen

from robustsched.files.wording import quoted

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,4})?", re.ASCII)
# 1,234 and 1.234: a thousand and more, or a little over one.
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,_' \u2019\xa0\u202f\u2009])\d{3}(?:(?P=group)\d{3})*"
    r"(?:(?!(?P=group))(?P<mark>[.,])\d*)?",
    re.ASCII,
)
_LONGEST = 100


@frozen
class NumberStyle:
    """What is known of a file's decimal mark and its thousands separator."""

    mark: str | None = "."
    group: str | None = None
    # Whether the file is a table, which can declare its style in a comment.
    declarable: bool = False


def parse_number(text: str, style: NumberStyle) -> Decimal:
    text = text.strip().replace("\u2212", "-")
    if len(text) > _LONGEST:
        raise ValueError(f"expected a number, found {quoted(text)}")
    if doubtful := _DOUBTFUL.fullmatch(text):
        if doubtful[1] == style.group:
            return Decimal(text.replace(doubtful[1], ""))
        if doubtful[1] != style.mark:
            raise ValueError(_ambiguity(text, doubtful[1], style))
    if _PLAIN.fullmatch(text):
        return Decimal(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return Decimal(text.replace(grouped["group"], "").replace(",", "."))
    raise ValueError(f"expected a number, found {quoted(text)}")


def infer_number_style(cells: Iterable[str]) -> NumberStyle | None:
    """The style that a table's unambiguous numbers agree on; None if they show none."""
    marks: set[str] = set()
    groups: set[str] = set()
    for cell in cells:
        if len(cell) > _LONGEST or _DOUBTFUL.fullmatch(cell):
            continue
        if _PLAIN.fullmatch(cell):
            marks.update(mark for mark in ".," if mark in cell)
        elif grouped := _GROUPED.fullmatch(cell):
            groups.update({grouped["group"]} & {".", ","})
            marks.update(grouped["mark"] or "")
    if len(marks) > 1 or len(groups) > 1 or marks & groups:
        return NumberStyle(None, None, declarable=True)
    group = next(iter(groups), None)
    mark = next(iter(marks), {".": ",", ",": ".", None: None}[group])
    return NumberStyle(mark, group, declarable=True) if mark else None


def guess_number_style(amounts: Sequence[str], *, commas_part_cells: bool) -> NumberStyle:
    """For a table whose only numbers with a point or a comma look like 1.200."""
    doubtful = [match for match in map(_DOUBTFUL.fullmatch, amounts) if match]
    signs = {match[1] for match in doubtful}
    # Such a file should have a decimal point, but not every ERP keeps to that for its amounts.
    if commas_part_cells and signs != {","}:
        return NumberStyle(None if signs else ".", declarable=True)
    # Beside a plain 500, decimals would be written 1.2, with no zeros at the end.
    has_hundreds = any(re.fullmatch(r"[1-9]\d\d", cell, re.ASCII) for cell in amounts)
    is_grouped = len(signs) == 1 and has_hundreds and any(x[0].endswith("0") for x in doubtful)
    return NumberStyle(None, signs.pop() if is_grouped else None, declarable=True)


def _ambiguity(text: str, separator: str, style: NumberStyle) -> str:
    advice = f"write {text.replace(separator, '')} or {text.replace(separator, '.')}0"
    if style.declarable:
        advice += (
            ", or put the line '# decimal: comma' or '# decimal: point' above the header, or"
            " that key beside 'file'"
        )
    return f"{quoted(text)} is ambiguous: {separator!r} may mark thousands or decimals; {advice}"
