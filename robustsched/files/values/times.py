"""Times and durations, as whole numbers of steps."""

import math
import re
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

from attrs import field, frozen

from robustsched.core.errors import InputError
from robustsched.files.limits import MAX_STEPS
from robustsched.files.node import Node
from robustsched.files.notices import warn
from robustsched.files.values.dates import is_date
from robustsched.files.values.zones import in_utc, local_moment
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
_LONGEST_STEP = 366 * DAY


@frozen
class Clock:
    """The length of a step, and the date of step 0 if there is one."""

    step: timedelta = timedelta(hours=1)
    start: datetime | None = None
    # Whether a time between two steps is rounded; None where the user has no way to ask for it.
    rounds: bool | None = None
    # With a zone, `start` has its offset, and dates without one are local.
    zone: ZoneInfo | None = None
    _odd_offsets: set[timedelta | None] = field(factory=set, eq=False)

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
        if self.zone:
            moment = local_moment(node, self.zone)
        elif moment.tzinfo is None:
            moment = moment.replace(tzinfo=start.tzinfo)
        elif start.tzinfo is None:
            raise node.error(
                f"{quoted(node.text())} has a time zone, but 'start' has none; give the plant's"
                " 'timezone'"
            )
        elif (offset := moment.utcoffset()) not in (start.utcoffset(), *self._odd_offsets):
            self._odd_offsets.add(offset)
            warn(
                f"{node.where}: {quoted(node.text())} has another offset than 'start'. Without a"
                " 'timezone', all windows and printed times keep that of 'start'"
            )
        return self._after_start(moment, start)

    def _after_start(self, moment: datetime, start: datetime) -> Fraction:
        tick = timedelta(microseconds=1)
        return Fraction((moment - start) // tick, self.step // tick)

    def moment_at(self, step: int) -> datetime | None:
        """In the zone, if there is one. None without a `start`, and beyond the calendar."""
        try:
            if self.start is None or self.zone is None:
                return self.start and self.start + step * self.step
            return (self.start.astimezone(UTC) + step * self.step).astimezone(self.zone)
        except OverflowError:
            return None

    def wall_time(self, node: Node) -> datetime:
        """The date as it is written, which needs a `start`."""
        self._start(node)
        return node.moment().replace(tzinfo=None)

    def wall_time_at(self, step: int, node: Node) -> datetime:
        self._start(node)
        if (moment := self.moment_at(step)) is None:
            raise node.error(f"{quoted(node.text())} is beyond the calendar")
        return moment.replace(tzinfo=None)

    def wall_step(self, wall: datetime, node: Node) -> int:
        """The step at which the clock on the wall shows this."""
        start = self._start(node)
        moment = in_utc(wall, self.zone) if self.zone else wall.replace(tzinfo=start.tzinfo)
        steps, rest = divmod(moment - start, self.step)
        if rest:
            raise self.off_step(node)
        return steps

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
            raise self.off_step(node)
        if steps < minimum:
            raise node.error(f"must be at least {minimum}, but {quoted(node.text())} is {steps}")
        return int(steps)

    def off_step(self, node: Node) -> InputError:
        rounding = ", or write 'round: true' beside 'file'" if self.rounds is False else ""
        what = "this window" if node.is_list or node.is_mapping else quoted(node.text())
        return node.error(
            f"{what} does not fall on a step of {spell_length(self.step)};"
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
