"""Windows: spans, days and weekly hours, and the named calendars that several keys may share."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from robustsched.files.node import Node
from robustsched.files.notices import warn
from robustsched.files.values.dates import WEEKDAYS, is_date, is_day
from robustsched.files.values.times import DAY, Clock
from robustsched.files.values.weekly import read_weekly
from robustsched.files.wording import closest, quoted
from robustsched.files.yaml_lists import is_cut_at_comma
from robustsched.plant.hours import joined, outside
from robustsched.plant.problem import Window
from robustsched.plant.windows import window_list

# Hours by the wall's clock are no fixed number of steps apart, so they are listed for this long.
# From then on they repeat as in that season.
LOCAL_YEARS = 10
_MOST_LISTED = 50_000


class Calendars:
    """Reads windows on the plant's clock. Those of a task include their ends; the others do not."""

    def __init__(self, clock: Clock, named: Node | None = None) -> None:
        self.clock = clock
        self._named: Mapping[str, Node] = {k.name(): v for k, v in named.entries()} if named else {}
        self._being_read: list[str] = []
        # Units often share their hours, and in local time those are thousands of windows.
        self._weekly: dict[str, list[Window]] = {}
        for name, node in self._named.items():
            if is_date(name) or name.lower() == "daily" or _is_weekday(name):
                raise node.error(
                    f"{quoted(name)} is a window itself; give the calendar another name"
                )
            self._calendar(node.with_value(name), half_open=False)

    def read(self, node: Node | None, *, half_open: bool = False) -> tuple[Window, ...]:
        if node is None:
            return ()
        entries = node.items() if node.is_list else [node]
        _refuse_split_weekdays(node, entries)
        if len(entries) == 2 and all(map(_is_day, entries)):
            first, last = (each.text() for each in entries)
            raise node.error(
                f"two dates are ambiguous here; write [[{first}, {last}]] for the time between"
                f" them, or {{days: [{first}, {last}]}} for those two days"
            )
        return window_list(window for entry in entries for window in self._entry(entry, half_open))

    def read_shift(self, row: Node) -> tuple[Window, ...]:
        """`when` or `days`, less `except`. A row is one shift, so a bare pair is one window."""
        when = row.get("when")
        if when and when.is_list and len(when.value) == 2 and all(map(_is_time, when.items())):
            first, last = when.items()
            if _is_day(first) and _is_day(last) and first.moment() != last.moment():
                warn(
                    f"{when.where}: this is all the time from {first.text()} until {last.text()}"
                    f" begins; for those two days, write days: [{first.text()}, {last.text()}]"
                )
            when = when.with_value([when.value])
        return window_list(self._combined(row, when, half_open=True))

    def _entry(self, entry: Node, half_open: bool) -> Sequence[Window]:
        if entry.is_mapping and ("when" in entry.value or "days" in entry.value):
            entry.mapping((), ("when", "days", "except"))
            return self._combined(entry, entry.get("when"), half_open)
        if entry.is_list or entry.is_mapping:
            return self._span(entry, half_open)
        if entry.text() in self._named:
            return self._calendar(entry, half_open)
        if _is_day(entry):
            return [self._day(entry, half_open)]
        if is_date(entry.text()) or not re.search(r"[^\W\d_]|:", entry.text()):
            raise entry.expected("a window in brackets of its own, as in [[6, 18]]")
        if hint := closest(entry.text(), self._named, cutoff=0.75):
            raise entry.error(f"unknown calendar {quoted(entry.text())}; did you mean {hint!r}?")
        if entry.text() not in self._weekly:
            self._weekly[entry.text()] = self._hours(entry)
        windows = self._weekly[entry.text()]
        if half_open and windows[-1].start == windows[-1].end:
            raise entry.error("this window is empty; a whole day is 00:00-24:00")
        return windows

    def _calendar(self, entry: Node, half_open: bool) -> Sequence[Window]:
        name = entry.text()
        if name in self._being_read:
            raise entry.error(f"the calendar {quoted(name)} contains itself")
        self._being_read.append(name)
        node = self._named[name]
        # A named list of dates is a list of days, however many there are.
        is_days = node.is_list and all(map(_is_day, node.items()))
        windows = self._days(node, half_open) if is_days else self.read(node, half_open=half_open)
        self._being_read.pop()
        return windows

    def _combined(self, node: Node, when: Node | None, half_open: bool) -> Sequence[Window]:
        days, left_out = node.get("days"), node.get("except")
        if when is None and days is None:
            raise node.error("'when' is missing")
        windows = [*self.read(when, half_open=half_open), *self._days(days, half_open)]
        if left_out is None:
            return windows
        is_days = left_out.is_list and all(map(_is_day, left_out.items()))
        holes = self._days(left_out, True) if is_days else self.read(left_out, half_open=True)
        if any(hole.every for hole in holes):
            raise left_out.error("'except' takes days and spans, and no hours that repeat")
        return list(_without(windows, holes, left_out, half_open))

    def _days(self, node: Node | None, half_open: bool) -> list[Window]:
        """Each entry is a date, a calendar, or a first and a last date."""
        windows: list[Window] = []
        for entry in [] if node is None else node.items() if node.is_list else [node]:
            if entry.is_list and len(entry.value) == 2:
                first, last = (self._day(each, half_open) for each in entry.items())
                if last.start < first.start:
                    raise entry.error("the last day comes before the first")
                windows.append(Window(first.start, last.end))
            elif entry.text() in self._named:
                windows += self._calendar(entry, half_open)
            else:
                windows.append(self._day(entry, half_open))
        return windows

    def _day(self, node: Node, half_open: bool) -> Window:
        if not _is_day(node):
            raise node.expected("a date such as 2027-03-02, with no time of day")
        midnight = self.clock.wall_time(node)
        start, end = (self.clock.wall_step(midnight + timedelta(n), node) for n in (0, 1))
        return Window(start, end - (not half_open))

    def _span(self, node: Node, half_open: bool) -> Sequence[Window]:
        clock, every, times = self.clock, None, None
        if node.is_mapping:
            fields = node.mapping(("from", "to"), ("every", "times"))
            since, until = fields["from"], fields["to"]
            if "every" in fields or "times" in fields:
                every = clock.duration(node["every"], minimum=1)
            times = fields["times"].integer(1, _MOST_LISTED) if "times" in fields else None
        elif len(node.value) == 2:
            since, until = node.items()
        else:
            raise node.error(f"a window is [from, to], but this list has {len(node.value)} entries")
        is_day = _is_day(since) and _is_day(until) and since.moment() == until.moment()
        first = self._day(since, half_open) if is_day else Window(*map(clock.time, (since, until)))
        if first.end < first.start:
            raise node.error(f"the window ends ({until.text()}) before it begins ({since.text()})")
        if half_open and first.start == first.end:
            warn(f"{node.where}: this window ends as it begins, so it closes nothing")
            return []
        if every and clock.zone and is_date(since.text()) and every * clock.step_seconds % DAY == 0:
            opens, closes = (clock.wall_time_at(each, since) for each in (first.start, first.end))
            return self._on_the_wall(opens, closes, every * clock.step, node, times)
        if every and times:
            return [Window(first.start + n * every, first.end + n * every) for n in range(times)]
        return [Window(first.start, first.end, every)]

    def _hours(self, node: Node) -> list[Window]:
        """Each span is first met at or after step 0."""
        clock = self.clock
        spans, period = read_weekly(node, may_be_daily=DAY % clock.step_seconds == 0)
        start = clock.wall_time_at(0, node)
        monday = datetime.combine(start.date() - timedelta(start.weekday()), datetime.min.time())
        series, every = [], timedelta(seconds=period)
        for first, last in spans:
            closes = start + (monday + timedelta(seconds=last) - start) % every
            opens = closes - timedelta(seconds=last - first)
            series.append(self._on_the_wall(opens, closes, every, node))
        series.sort(key=lambda windows: (windows[0].start, windows[0].end))
        return [window for windows in series for window in windows]

    def _on_the_wall(
        self,
        opens: datetime,
        closes: datetime,
        every: timedelta,
        node: Node,
        times: int | None = None,
    ) -> list[Window]:
        clock = self.clock
        if every % clock.step:
            raise clock.off_step(node)
        listed = times or (timedelta(days=366 * LOCAL_YEARS) // every if clock.zone else 0)
        if closes.year > datetime.max.year - 2 * LOCAL_YEARS - listed * every.days // 365:
            raise node.error("this window is beyond the calendar")
        return [
            Window(
                clock.wall_step(opens + number * every, node),
                clock.wall_step(closes + number * every, node),
                every // clock.step if number == listed else None,
            )
            for number in range(times or listed + 1)
        ]


def _without(
    windows: Sequence[Window], holes: Sequence[Window], node: Node, half_open: bool
) -> Iterator[Window]:
    """A window that repeats is listed until the last hole."""
    spans, extra = joined((hole.start, hole.end) for hole in holes), int(not half_open)
    last = spans[-1][1] if spans else 0
    for window in windows:
        starts = range(window.start, last, window.every) if window.every else [window.start]
        if len(starts) > _MOST_LISTED:
            raise node.error("these days lie too far ahead to be left out of hours that repeat")
        length = window.end - window.start
        for start in starts:
            left = outside(spans, start, start + length + extra)
            yield from (Window(since, until - extra) for since, until in left)
        if window.every:
            start = window.start + len(starts) * window.every
            yield Window(start, start + length, window.every)


def _is_day(node: Node) -> bool:
    return not (node.is_list or node.is_mapping or node.is_null) and is_day(node.text())


def _is_time(node: Node) -> bool:
    if node.is_list or node.is_mapping or node.is_null:
        return False
    return is_date(node.text()) or re.fullmatch(r"-?[0-9][^:-]*", node.text()) is not None


def _is_weekday(text: str) -> bool:
    parts = re.split(r"[-, ]+", text.strip().lower())
    return all(len(part) >= 2 and any(day.startswith(part) for day in WEEKDAYS) for part in parts)


def _refuse_split_weekdays(node: Node, entries: list[Node]) -> None:
    """YAML cuts `[Mon,Wed 06:00-18:00]` at the comma, which would open all of Monday."""
    for position, (days, following) in enumerate(pairwise(entries)):
        first, second = days.value, following.value
        if is_cut_at_comma(node.value, position) and _is_weekday(first) and ":" in second:
            raise days.error(
                f"{quoted(first)} is ambiguous before {quoted(second)}; give it hours of its own"
                " (a whole day is 00:00-24:00), or put quotes around both if they share theirs"
            )
