"""Weekly hours, such as `Mon-Fri 06:00-18:00` and `Fri 13:00-Mon 07:30`, by the wall clock."""

import re

from robustsched.files.node import Node
from robustsched.files.values.dates import WEEKDAYS
from robustsched.files.values.times import DAY, HOUR, MINUTE, WEEK

_TIME = r"(\d\d?):([0-5]\d)"
_HOURS = re.compile(rf"{_TIME} ?- ?{_TIME}$", re.ASCII)
_ACROSS_DAYS = re.compile(rf"([a-z]+) {_TIME} ?- ?([a-z]+) {_TIME}", re.ASCII)
_FORMS = "a window: [from, to], {from, to, every}, a date, or hours such as Mon-Fri 06:00-18:00"


def read_weekly(node: Node, *, may_be_daily: bool) -> tuple[list[tuple[int, int]], int]:
    """The spans in seconds after Monday's midnight, and the seconds after which they repeat."""
    text = " ".join(re.sub("[\u2013\u2014]", "-", node.text().lower()).split())
    if across := _ACROSS_DAYS.fullmatch(text):
        opens, closes = (
            _weekday(node, day) * DAY + _seconds(node, hour, minute)
            for day, hour, minute in (across.group(1, 2, 3), across.group(4, 5, 6))
        )
        return [(opens, closes + WEEK * (closes < opens))], WEEK
    opens, closes = 0, DAY
    if hours := _HOURS.search(text):
        opens, closes = _seconds(node, *hours.group(1, 2)), _seconds(node, *hours.group(3, 4))
        if opens == DAY:
            raise node.expected("hours from 00:00 to 24:00")
        # A night shift closes on the next day.
        closes += DAY if closes < opens or opens == closes == 0 else 0
        text = text[: hours.start()].strip() or "daily"
    days = _weekdays(node, text)
    if len(days) == len(WEEKDAYS) and may_be_daily:
        return [(opens, closes)], DAY
    spans: list[tuple[int, int]] = []
    for day in days:
        is_joined = bool(spans) and spans[-1][1] == day * DAY + opens
        spans.append((spans.pop()[0] if is_joined else day * DAY + opens, day * DAY + closes))
    return spans, WEEK


def _seconds(node: Node, hour: str, minute: str) -> int:
    if (seconds := int(hour) * HOUR + int(minute) * MINUTE) > DAY:
        raise node.expected("hours from 00:00 to 24:00")
    return seconds


def _weekdays(node: Node, text: str) -> list[int]:
    if text == "daily":
        return list(range(len(WEEKDAYS)))
    days: set[int] = set()
    for part in re.split(r" ?, ?| ", re.sub(" ?- ?", "-", text)):
        first, dash, last = part.partition("-")
        since, until = _weekday(node, first), _weekday(node, last if dash else first)
        days.update((since + later) % 7 for later in range((until - since) % 7 + 1))
    return sorted(days)


def _weekday(node: Node, text: str) -> int:
    for number, name in enumerate(WEEKDAYS):
        if len(text) >= 2 and name.startswith(text):
            return number
    raise node.expected(_FORMS)
