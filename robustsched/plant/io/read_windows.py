"""The windows of a task, and the times at which a unit is unavailable."""

from itertools import pairwise

from robustsched.files.node import Node
from robustsched.files.values.times import Clock
from robustsched.files.wording import quoted
from robustsched.plant.problem import Window


def read_windows(node: Node | None, clock: Clock, *, half_open: bool = False) -> tuple[Window, ...]:
    if node is None:
        return ()
    entries = node.items() if node.is_list else [node]
    _refuse_split_weekdays(entries)
    windows = []
    for entry in entries:
        if entry.is_list or entry.is_mapping:
            windows.append(_read_span(entry, clock))
        elif not any(letter.isalpha() or letter == ":" for letter in entry.text()):
            raise entry.expected("a window in brackets of its own, as in [[6, 18]]")
        else:
            windows += [Window(*span) for span in clock.weekly(entry)]
            if half_open and windows[-1].start == windows[-1].end:
                raise entry.error("this window is empty; a whole day is 00:00-24:00")
    return tuple(window for window in windows if not half_open or window.start < window.end)


def _read_span(node: Node, clock: Clock) -> Window:
    every = None
    if node.is_mapping:
        fields = node.mapping(("from", "to"), ("every",))
        since, until = fields["from"], fields["to"]
        if "every" in fields:
            every = clock.duration(fields["every"], minimum=1)
    elif len(node.value) == 2:
        since, until = node.items()
    else:
        raise node.error(f"a window is [from, to], but this list has {len(node.value)} entries")
    window = Window(clock.time(since), clock.time(until), every)
    if window.end < window.start:
        raise node.error(f"the window ends ({until.text()}) before it begins ({since.text()})")
    return window


def _refuse_split_weekdays(entries: list[Node]) -> None:
    """YAML cuts `[Mon,Wed 06:00-18:00]` at the comma, which would open all of Monday."""
    for days, following in pairwise(entries):
        first, second = days.value, following.value
        if (
            isinstance(first, str)
            and isinstance(second, str)
            and ":" in second
            and ":" not in first
        ):
            raise days.error(
                f"{quoted(first)} is ambiguous before {quoted(second)}; give it hours of its own"
                " (a whole day is 00:00-24:00), or put quotes around both if they share theirs"
            )
