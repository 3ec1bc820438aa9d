"""Times, durations and weekly windows, as whole numbers of steps."""

import math
import re
from datetime import date, datetime, timedelta
from fractions import Fraction

from attrs import frozen

from robustsched.core.errors import InputError
from robustsched.files.limits import MAX_STEPS
from robustsched.files.node import Node
from robustsched.files.values.dates import WEEKDAYS, is_date
from robustsched.files.wording import quoted, unknown

MINUTE, HOUR, DAY, WEEK = 60, 3600, 86400, 604800
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), MINUTE),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), HOUR),
    **dict.fromkeys(("d", "day", "days"), DAY),
    **dict.fromkeys(("w", "week", "weeks"), WEEK),
}
_PART = re.compile(r"([\d.,]++)\s*+([a-z]++)\s*+", re.ASCII)
_LENGTH = re.compile(rf"[+-]?(?:{_PART.pattern})+", re.ASCII)
_HOURS = re.compile(r"(\d\d?):([0-5]\d) ?- ?(\d\d?):([0-5]\d)$", re.ASCII)
_LONGEST_STEP = 366 * DAY


@frozen
class Clock:
    """The length of a step, and the date of step 0 if there is one."""

    step: timedelta = timedelta(hours=1)
    start: datetime | None = None
    # Whether a time between two steps is rounded; None where the user has no way to ask for it.
    rounds: bool | None = None

    @property
    def step_seconds(self) -> int:
        return self.step // timedelta(seconds=1)

    def duration(self, node: Node, minimum: int = 0) -> int:
        """A number of steps, or a length such as `90min`, `40h` or `1d 12h`."""
        return self._steps(node, self._length(node), minimum)

    def time(self, node: Node, minimum: int = -MAX_STEPS, *, up: bool = False) -> int:
        """A date, or a duration counted from step 0. A clock that `rounds` does so down or `up`."""
        steps = self.exact_time(node)
        if self.rounds:
            steps = Fraction(math.ceil(steps) if up else math.floor(steps))
        return self._steps(node, steps, minimum)

    def _length(self, node: Node) -> Fraction:
        seconds = _seconds(node)
        if seconds is not None:
            return seconds / self.step_seconds
        if isinstance(node.value, str) and re.search(r"[a-df-z:/]", node.value.lower()):
            raise node.expected("a number of steps or a duration such as 90min, 40h or 2d")
        return Fraction(node.decimal())

    def exact_time(self, node: Node) -> Fraction:
        """In steps, whether or not it falls on one."""
        value = node.value
        # A number with the eight digits of a date is beyond the limit for steps.
        may_be_date = isinstance(value, str) or (isinstance(value, int) and value > MAX_STEPS)
        if not (isinstance(value, date) or (may_be_date and is_date(node.text()))):
            if isinstance(value, str) and re.search(r"\d[-/:]\d", value):
                raise node.expected("a number of steps, a duration or a date such as 2027-03-01")
            return self._length(node)
        start, moment = self._start(node), node.moment()
        if moment.year < start.year - 1 and str(moment.year) not in node.text():
            # 27/03/04 may well be 2027-03-04, with the year first.
            raise node.error(
                f"{quoted(node.text())} would be in {moment.year}, long before 'start';"
                " write the year in full, as in 2027-03-01"
            )
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=start.tzinfo)
        elif start.tzinfo is None:
            raise node.error(f"{quoted(node.text())} has a time zone, but 'start' has none")
        tick = timedelta(microseconds=1)
        return Fraction((moment - start) // tick, self.step // tick)

    def weekly(self, node: Node) -> list[tuple[int, int, int]]:
        """`Mon-Fri 06:00-18:00` as spans (from, to, every), each first met at or after step 0."""
        start = self._start(node)
        days, opens, closes = _weekly_hours(node)
        period = WEEK
        if len(days) == len(WEEKDAYS) and DAY % self.step_seconds == 0:
            days, period = [0], DAY
        spans: list[list[int]] = []
        for day in days:
            if spans and spans[-1][1] == day * DAY + opens:
                spans[-1][1] = day * DAY + closes
            else:
                spans.append([day * DAY + opens, day * DAY + closes])
        origin = start.weekday() * DAY + start.hour * HOUR + start.minute * MINUTE + start.second
        windows = []
        for first, last in spans:
            end = (last - origin) % period
            seconds = (end - (last - first), end, period)
            if any(value % self.step_seconds for value in seconds):
                raise self._off_step(node)
            since, until, every = (value // self.step_seconds for value in seconds)
            windows.append((since, until, every))
        return sorted(windows)

    def _start(self, node: Node) -> datetime:
        if self.start is None:
            raise node.error(
                f"{quoted(node.text())} needs the plant's 'start', the date and time of step 0"
            )
        return self.start

    def _steps(self, node: Node, steps: Fraction, minimum: int) -> int:
        if abs(steps) > MAX_STEPS:
            raise node.error(f"{quoted(node.text())} is beyond the limit of {MAX_STEPS} steps")
        if steps.denominator != 1:
            raise self._off_step(node)
        if steps < minimum:
            raise node.error(f"must be at least {minimum}, but {quoted(node.text())} is {steps}")
        return int(steps)

    def _off_step(self, node: Node) -> InputError:
        rounding = ", or write 'round: true' beside 'file'" if self.rounds is False else ""
        return node.error(
            f"{quoted(node.text())} does not fall on a step of {spell_length(self.step)};"
            f" change it, or choose a shorter 'step'{rounding}"
        )


def read_step(node: Node) -> timedelta:
    seconds = _seconds(node)
    if seconds is None or seconds.denominator != 1 or not 0 < seconds <= _LONGEST_STEP:
        raise node.expected("a length from 1s to 366d with its unit, such as 15min or 1h")
    return timedelta(seconds=int(seconds))


def spell_length(length: timedelta) -> str:
    """As `read_step` reads it."""
    seconds = length // timedelta(seconds=1)
    units = ((DAY, "d"), (HOUR, "h"), (MINUTE, "min"), (1, "s"))
    return next(f"{seconds // size}{unit}" for size, unit in units if seconds % size == 0)


def _seconds(node: Node) -> Fraction | None:
    """None for a value that is not written with units."""
    if not isinstance(node.value, str):
        return None
    text = " ".join(node.value.lower().split())
    if not _LENGTH.fullmatch(text):
        return None
    total = Fraction()
    for number, unit in _PART.findall(text):
        if unit not in _SECONDS:
            raise node.error(unknown("unit of time", unit, ("s", "min", "h", "d", "w")))
        total += Fraction(node.with_value(number).decimal()) * _SECONDS[unit]
    return -total if text.startswith("-") else total


def _weekly_hours(node: Node) -> tuple[list[int], int, int]:
    """The weekdays, and the seconds after their midnight at which the window opens and closes."""
    text = " ".join(re.sub("[\u2013\u2014]", "-", node.text().lower()).split())
    opens, closes = 0, DAY
    if hours := _HOURS.search(text):
        opens = int(hours[1]) * HOUR + int(hours[2]) * MINUTE
        closes = int(hours[3]) * HOUR + int(hours[4]) * MINUTE
        if opens >= DAY or closes > DAY:
            raise node.expected("hours from 00:00 to 24:00")
        # A night shift closes on the next day.
        closes += DAY if closes < opens else 0
        if opens == closes == 0:
            closes = DAY
        text = text[: hours.start()].strip() or "daily"
    if text == "daily":
        return list(range(len(WEEKDAYS))), opens, closes
    days: set[int] = set()
    for part in re.split(r" ?, ?| ", re.sub(" ?- ?", "-", text)):
        first, dash, last = part.partition("-")
        since, until = _weekday(node, first), _weekday(node, last if dash else first)
        days.update((since + later) % 7 for later in range((until - since) % 7 + 1))
    return sorted(days), opens, closes


def _weekday(node: Node, text: str) -> int:
    for number, name in enumerate(WEEKDAYS):
        if len(text) >= 2 and name.startswith(text):
            return number
    raise node.expected("a window: [from, to], {from, to, every} or Mon-Fri 06:00-18:00")
