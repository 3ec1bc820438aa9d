"""Dates that a spreadsheet or an ERP wrote as plain numbers, which would pass for steps."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

from robustsched.files.node import Node
from robustsched.files.values.dates import is_date
from robustsched.files.values.times import Clock, spell_length
from robustsched.files.wording import quoted

_NUMBER = re.compile(r"(\d{1,7})(?:[.,]\d+)?", re.ASCII)
_SERIAL_ZERO = date(1899, 12, 30)
# What exports write for "no date".
_PLACEHOLDERS = frozenset((0, 1, 99999, 999999, 2958465))
# How many years after `start` a date is still likely. Digits can be read in several orders, so
# more numbers would pass for those by chance.
_SERIAL_YEARS, _DIGIT_YEARS = 10, 3
_YEAR = timedelta(days=366)


def refuse_dates_as_numbers(column: Sequence[Node], clock: Clock) -> None:
    """Unless the column's other numbers show that it counts steps."""
    if clock.start is None:
        return
    suspects, steps = [], []
    for cell in column:
        if not is_date(cell.text()) and (match := _NUMBER.fullmatch(cell.text())):
            if day := _as_date(match[1], clock.start.year):
                suspects.append((cell, int(match[1]), day))
            elif int(match[1]) not in _PLACEHOLDERS:
                steps.append(int(match[1]))
    if not suspects:
        return
    least = min(number for _, number, _ in suspects)
    # Steps that lie years ahead are believed only beside others of their size.
    if steps and (least * clock.step <= _YEAR or 4 * max(steps) >= least):
        return
    cell, number, day = suspects[0]
    raise cell.error(
        f"{quoted(cell.text())} is ambiguous: it may be a number of steps, or a number for {day};"
        f" write {day} for the date (in a spreadsheet, format the column as dates),"
        f" or {spell_length(number * clock.step)} for the steps"
    )


def _as_date(digits: str, year: int) -> date | None:
    if len(digits) == 5:
        day = _SERIAL_ZERO + timedelta(days=int(digits))
        return day if -1 <= day.year - year <= _SERIAL_YEARS else None
    readings = []
    if len(digits) == 6:
        first, second, third = (int(digits[at : at + 2]) for at in (0, 2, 4))
        readings = [(2000 + first, second, third), (2000 + third, second, first)]
        readings.append((2000 + third, first, second))
        with suppress(ValueError):
            # A year and its week.
            readings.append(date.fromisocalendar(int(digits[:4]), third, 1).timetuple()[:3])
    elif len(digits) == 7:
        # Eight digits that lost their leading zero.
        first, second, third = int(digits[0]), int(digits[1:3]), int(digits[3:])
        readings = [(third, second, first), (third, first, second)]
    for reading in readings:
        if -1 <= reading[0] - year <= _DIGIT_YEARS:
            with suppress(ValueError):
                return date(*reading)
    return None
