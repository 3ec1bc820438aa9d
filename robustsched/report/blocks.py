"""What the brief of a result is made of: its content for the terminal."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from attrs import frozen

# In the terminal a longer list is cut to the rows that matter most.
MOST_ROWS = 50


@frozen
class Line:
    """Text with emphasis: a `Tone`, `strong`, `faint` or a colour, or several with spaces."""

    text: object
    style: str = ""


@frozen
class Heading:
    title: str


@frozen
class Bullets:
    lines: Iterable[str]


@frozen
class Grid:
    """A table as text. A tuple, as a heading or a cell, is several lines; None is empty."""

    # One that starts with `>` aligns its column right.
    headings: Sequence[str | tuple[str, ...]]
    rows: Iterable[Sequence[object]]


@frozen
class TextBar:
    start: int
    end: int
    mark: str
    style: str


@frozen
class TextLane:
    name: str
    bars: Sequence[TextBar]
    # Whether no work can be done on the lane at this time.
    closed: Callable[[int], bool]
    # Its share of time in use, if that is not simply what the bars cover.
    busy: float | None = None


@frozen
class TextGantt:
    """A Gantt chart in characters."""

    lanes: Sequence[TextLane]
    # What the bars' marks mean.
    legend: str
    spell_time: Callable[[int], str] = str
    spell_length: Callable[[int], str] = str
    now: int | None = None


Block: TypeAlias = str | Line | Heading | Bullets | Grid | TextGantt
