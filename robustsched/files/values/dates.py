"""Dates in their usual spellings. The functions raise ValueError with the cause."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone

from attrs import frozen

from robustsched.files.wording import quoted

# English, then the German names that are not the start of an English one.
_MONTHS = (
    "january januar jänner",
    "february februar",
    "march märz mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september",
    "october oktober",
    "november",
    "december dezember",
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_CLOCK = (
    r"(?:(?:t|,? |, at | at )(?P<hour>\d\d?)(?=:| ?[ap]\.?m)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]0+)?)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?(?: ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?))?)?"
)
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_NAME = r"(?P<month>[a-zä]{3,9})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DIGITS = r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)"
_STAMP = re.compile(_DIGITS + r"[t ]?(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?", re.ASCII)
_SPELLINGS = tuple(
    re.compile(_WEEKDAY + spelling + _CLOCK, re.ASCII)
    for spelling in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?|[a-z]{3})[-/.](?P<day>\d\d?)",
        rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}",
        rf"(?P<first>\d\d?)/(?P<other>\d\d?)/{_YEAR}",
        r"(?P<first>\d\d?)-(?P<other>\d\d?)-(?P<year>\d{4})",
        rf"{_DAY}[-/ ]?{_NAME},?[-/ ]?{_YEAR}",
        rf"{_NAME}[- ]{_DAY},?[- ]{_YEAR}",
        # No month is 19 or 20, so these two cannot be confused.
        r"(?P<first>[0-3]\d)(?P<other>[0-3]\d)(?P<year>20\d\d)",
        _DIGITS,
    )
)


@frozen
class DateStyle:
    """Whether 03/04/2027 is in April, if that is known."""

    day_first: bool | None = None
    # Whether the file is a table, which can declare its style in a comment.
    declarable: bool = False


def is_date(text: str) -> bool:
    return _parts(text) is not None


def parse_date(text: str, style: DateStyle) -> datetime:
    parts = _parts(text)
    if parts is None:
        raise ValueError(f"expected a date such as 2027-03-01 06:00, found {quoted(text)}")
    year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
    if "first" in parts:
        day, month = _day_and_month(text, year, int(parts["first"]), int(parts["other"]), style)
    else:
        day, month = int(parts["day"]), _month(parts["month"])
    try:
        return datetime(year, month, day, tzinfo=_zone(parts.get("zone"))) + _time_of_day(parts)
    except (ValueError, OverflowError):
        raise ValueError(f"there is no such date as {quoted(text)}") from None


def infer_date_style(cells: Iterable[str]) -> DateStyle:
    """The order that a table's unambiguous dates, such as 25/03/2027, agree on."""
    orders = set()
    for cell in cells:
        if (parts := _parts(cell)) and "first" in parts:
            first, other = int(parts["first"]), int(parts["other"])
            if (first > 12) != (other > 12):
                orders.add(first > 12)
    return DateStyle(orders.pop() if len(orders) == 1 else None, declarable=True)


def _parts(text: str) -> dict[str, str] | None:
    text = " ".join(text.lower().split())
    for spelling in (*_SPELLINGS, _STAMP):
        if match := spelling.fullmatch(text):
            return {name: part for name, part in match.groupdict().items() if part}
    return None


def _day_and_month(
    text: str, year: int, first: int, other: int, style: DateStyle
) -> tuple[int, int]:
    day_first = style.day_first
    if day_first is None:
        if first != other and 1 <= first <= 12 and 1 <= other <= 12:
            advice = f"write {year}-{other:02}-{first:02} or {year}-{first:02}-{other:02}"
            if style.declarable:
                advice += (
                    ", or put the line '# dates: day-first' or '# dates: month-first'"
                    " above the header"
                )
            raise ValueError(
                f"{quoted(text)} is ambiguous: the day or the month may come first; {advice}"
            )
        day_first = first > 12
    return (first, other) if day_first else (other, first)


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    for number, names in enumerate(_MONTHS, 1):
        if any(name.startswith(text) for name in names.split()):
            return number
    raise ValueError(f"unknown month {quoted(text)}; write the date as 2027-03-01")


def _time_of_day(parts: dict[str, str]) -> timedelta:
    hour, minute, second = (int(parts.get(name, 0)) for name in ("hour", "minute", "second"))
    if "half" in parts:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        raise ValueError
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _zone(text: str | None) -> timezone | None:
    if text is None:
        return None
    digits = text[1:].replace(":", "") if text[0] in "+-" else "0"
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    return timezone(-offset if text[0] == "-" else offset)
