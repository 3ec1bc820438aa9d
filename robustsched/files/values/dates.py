"""Dates in their usual spellings. The functions raise ValueError with the cause."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from functools import lru_cache

from attrs import frozen

from robustsched.files.wording import quoted

# English, German, French, Spanish, Italian, Portuguese, Dutch, the Scandinavian languages and
# Polish, without accents. A name that begins another of its month is left out.
_MONTHS = (
    "january janner janvier enero gennaio janeiro januari styczen stycznia",
    "february fevrier febrero febbraio fevereiro februari luty lutego",
    "march marz mrz maerz mars marzo marco maart mrt marts marzec marca",
    "april avril abril aprile kwiecien kwietnia",
    "mayo maio maggio mei maja",
    "june juin junio giugno junho czerwiec czerwca",
    "july juillet julio luglio julho lipiec lipca",
    "augustus augusti aout agosto sierpien sierpnia",
    "september septembre septiembre settembre setembro wrzesien wrzesnia",
    "october oktober octobre octubre ottobre outubro pazdziernika",
    "november novembre noviembre novembro listopada",
    "december dezember decembre diciembre dicembre dezembro desember grudzien grudnia",
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_WEEKDAY = r"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so)\.?,? )?"
_CLOCK = (
    r"(?:(?:t|,? |, at | at )(?P<hour>\d\d?)(?=:| ?[ap]\.?m)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?(?: ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?))?)?"
)
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?(?: de)?"
_NAME = r"(?P<month>[a-z]{3,12})\.?(?: del?)?"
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
_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r"|(?= ?[ap]))(?: ?(?P<half>[ap])\.?m\.?| uhr)?",
    re.ASCII,
)
# What exports write for "no date": all zeros, or the first or the last day that a database knows.
_NO_DATE = re.compile(r"0+([-./])0+\1+0+( [0:]+)?|0{8}|99991231|31129999")
_NO_YEAR = re.compile(r"(?<!\d)(0001|1753|1899|1900|4712|9999)")


@frozen
class DateStyle:
    """Whether 03/04/2027 is in April, if that is known."""

    day_first: bool | None = None
    # Whether the file is a table, which can declare its style in a comment.
    declarable: bool = False


def is_date(text: str) -> bool:
    return _parts(text) is not None


def is_day(text: str) -> bool:
    """A date without a time of day."""
    return "hour" not in (_parts(text) or ["hour"])


def stands_for_no_date(text: str) -> bool:
    if _NO_DATE.fullmatch(text):
        return True
    year = _NO_YEAR.search(text)
    return year is not None and (_parts(text) or {}).get("year") == year[0]


def parse_time_of_day(text: str) -> timedelta | None:
    """After midnight, for `18:00`, `18:00:00`, `18.00`, `18h00` or `6 PM`. Else None."""
    if match := _TIME_OF_DAY.fullmatch(" ".join(text.lower().split())):
        with suppress(ValueError):
            return _time_of_day({name: part for name, part in match.groupdict().items() if part})
    return None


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


@lru_cache(maxsize=2**15)
def _parts(text: str) -> Mapping[str, str] | None:
    text = " ".join(text.lower().split())
    if not text.isascii():
        text = "".join(
            x for x in unicodedata.normalize("NFD", text) if not unicodedata.combining(x)
        )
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
                    " above the header, or that key beside 'file'"
                )
            raise ValueError(
                f"{quoted(text)} is ambiguous: the day or the month may come first; {advice}"
            )
        day_first = first > 12
    return (first, other) if day_first else (other, first)


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    months = [n for n, names in enumerate(_MONTHS, 1) if f" {text}" in f" {names}"]
    if len(months) == 1:
        return months[0]
    raise ValueError(f"unknown month {quoted(text)}; write the date as 2027-03-01")


def _time_of_day(parts: Mapping[str, str]) -> timedelta:
    hour, minute, second = (int(parts.get(name, 0)) for name in ("hour", "minute", "second"))
    if "half" in parts:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        raise ValueError
    return timedelta(
        hours=hour, minutes=minute, seconds=second + float(f"0.{parts.get('fraction', 0)}")
    )


def _zone(text: str | None) -> timezone | None:
    if text is None:
        return None
    digits = text[1:].replace(":", "") if text[0] in "+-" else "0"
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    return timezone(-offset if text[0] == "-" else offset)
