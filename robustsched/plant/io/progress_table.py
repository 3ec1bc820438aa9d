"""The tables of a progress file, and which of their cells say when work really began and ended."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta

from attrs import evolve, frozen

from robustsched.core.errors import InputError
from robustsched.files.node import Node
from robustsched.files.notices import warn
from robustsched.files.tables.layout import Layout, TableFormat
from robustsched.files.tables.reference import Reference, read_reference, read_source
from robustsched.files.tables.table import columns_by_sheet
from robustsched.files.values.dates import is_date, parse_time_of_day, stands_for_no_date
from robustsched.files.wording import quoted
from robustsched.plant.io.order_table import ERP_ORDER_HEADERS, ORDER_HEADERS

_WORDS = {"start": ("start", "started", "begin"), "end": ("end", "ended", "finish", "finished")}
_TIMES = {
    f"{actual}{edge}{part}": [
        f"{actual}{word}{ending}"
        for word in words
        for ending in ([part] if part else ["", "_date"])
    ]
    for actual in ("", "actual_")
    for edge, words in _WORDS.items()
    for part in ("", "_time")
}
PROGRESS = Layout(
    required=("order", "task"),
    optional=(*_TIMES, "date", "units", "vessel", "backup", "role"),
    headers={
        "order": [each for each in ORDER_HEADERS if each != "name"],
        "task": ("task name", "step", "operation"),
        **_TIMES,
    },
    fallbacks={"order": ERP_ORDER_HEADERS, "role": ("kind",)},
    # The other columns of an export.
    ignored=(
        *("product", "start_step", "end_step", "pauses", "day", "main_unit", "part"),
        *("kind", "demands", "latest_start", "instruction"),
    ),
    hints={
        r"^(work ?(station|cent(er|re))|machine|equipment|resource|tank|line)s?$": "if {} names"
        " the unit that was used, the plant's 'progress' needs columns: {units: {}}"
    },
    names=("order", "task", "units", "vessel"),
)
# Sheets of an export that have orders, tasks and times, but no room for actual ones.
_PLANNED_SHEETS = re.compile(r"(plant )?(units|changes)", re.IGNORECASE)
_NOT_YET = re.compile(
    r"-+|not (yet|begun|started)( yet)?|no|(still )?running|ongoing", re.IGNORECASE
)


@frozen
class Entry:
    """A row of progress. A time is a date, a number of steps or a time of day alone."""

    record: Node
    start: Node | None
    end: Node | None
    # In a sheet with columns for actual times, none is filled in.
    is_blank: bool
    # Of such a sheet.
    planned_start: Node | None = None


def read_entries(
    source: object, remembered: TableFormat | None
) -> tuple[list[list[Entry]], TableFormat | None]:
    """For each table that may have been filled in; and how the next file is to be read."""
    node = read_source(source, "--progress")
    if node.is_list:
        for record in node.items():
            record.mapping(
                ("order",), ("task", "start", "end", "units", "vessel", "backup", "role")
            )
        return [[_entry(record, "", "") for record in node.items()]], remembered
    reference = read_reference(node, PROGRESS, remembered)
    return [_entries(each) for each in _sheets(reference)], reference.format


def _sheets(reference: Reference) -> Iterator[Reference]:
    """An export has several to be filled in, and a user may have added one."""
    found = columns_by_sheet(reference.path, PROGRESS, reference.choices)
    timed = {
        name: columns
        for name, columns in found.items()
        if columns >= set(PROGRESS.required) and any("start" in each for each in columns)
    }
    actual = [name for name, own in timed.items() if any(x.startswith("actual_") for x in own)]
    if actual:
        timed = {
            x: own for x, own in timed.items() if x in actual or not _PLANNED_SHEETS.fullmatch(x)
        }
    elif len(timed) > 1:
        raise InputError(
            f"{reference.path}: several sheets have these columns; name the one to read"
        )
    if not timed:
        yield reference
    for name in timed:
        if actual and name not in actual:
            warn(f"{reference.path}, sheet {name}: this is read as progress too")
        yield evolve(reference, choices=evolve(reference.choices, sheet=name))


def _entries(reference: Reference) -> list[Entry]:
    records = reference.rows(PROGRESS)
    if not records:
        warn(f"{reference.path}: the table has no rows below its header")
        return []
    columns, first = set(records[0].value), records[0]
    chosen = {x for x in reference.choices.columns or () if x in columns}

    def has(column: str) -> bool:
        return not columns.isdisjoint((column, f"{column}_time"))

    start, end = ("actual_" * (has(f"actual_{x}") and x not in chosen) for x in _WORDS)
    if not has(f"{start}start"):
        raise InputError(
            f"{first.source.name}: the column 'start' is missing; name its header, as in"
            " columns: {start: HEADER} under the plant's 'progress'"
        )
    if bool(start) != bool(end):
        plain, actual = ("end", "start") if start else ("start", "end")
        # Where one time is given both as planned and as it was, the other may be either.
        if has(plain) and has(actual) and plain not in chosen and actual not in chosen:
            raise InputError(
                f"{first.source.name}: there is an actual {actual} but no actual {plain}, so it is"
                f" not clear whether the {plain} is the planned one; rename its column, or name the"
                " headers in 'columns' under the plant's 'progress'"
            )
    return [_entry(record, start, end) for record in records]


def _entry(record: Node, start_prefix: str, end_prefix: str) -> Entry:
    columns = f"{start_prefix}start", f"{end_prefix}end"
    is_empty = not any(record.get(column + part) for column in columns for part in ("", "_time"))
    start = _moment(record, columns[0], record.get("date"))
    end = _moment(record, columns[1], None)
    if (
        start
        and end
        and record.get("date")
        and (clock := parse_time_of_day(end.text())) is not None
    ):
        # The row's date is that of its start, and a night shift ends on the next.
        with suppress(InputError):
            began = start.moment().replace(tzinfo=None)
            later = datetime.combine(began, time.min) + clock - began
            end = end.with_value(began + later % timedelta(days=1))
    planned = record.get("start") if start_prefix else None
    return Entry(record, start, end, bool(start_prefix) and is_empty, planned)


def _moment(record: Node, column: str, day: Node | None) -> Node | None:
    """From one cell, or from a date in one and a time of day in another."""
    cells = [record.get(column), record.get(f"{column}_time")]
    if any(x and (_NOT_YET.fullmatch(x.text()) or stands_for_no_date(x.text())) for x in cells):
        return None
    if cells[0] and cells[1]:
        day = cells[0]
    if (cell := cells[1] or cells[0]) is None:
        return None
    # In a column of its own, an ERP may write 07:00:00 as 070000.
    digits = cells[0] and cells[1] and re.fullmatch(r"(\d\d)(\d\d)(\d\d)", cell.text())
    clock = parse_time_of_day(":".join(digits.groups()) if digits else cell.text())
    if clock is None and day and day is cells[0]:
        raise cell.expected(f"the time of day for {quoted(day.text())}")
    if day is None and cells[1] and column in record.value and clock == timedelta():
        # Beside an empty date, 00:00:00 is no time.
        return None
    if clock is None or day is None:
        return cell
    if not is_date(day.text()):
        raise day.expected("a date")
    return cell.with_value(day.moment().replace(hour=0, minute=0, second=0, microsecond=0) + clock)
