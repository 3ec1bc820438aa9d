"""What a result shows, apart from how the terminal, a page or a spreadsheet renders it."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from attrs import frozen

from robustsched.report.blocks import Grid
from robustsched.report.looks import Look

# A float is an estimate or a share. Every other number is exact.
Cell: TypeAlias = str | int | float | Decimal | Fraction | datetime | None
Tone: TypeAlias = Literal["plain", "good", "warning", "bad"]
# The lines of a tooltip. The key `title` is its heading; no key is a user's text.
Tip: TypeAlias = Mapping[str, Cell]


@frozen
class Table:
    name: str
    # As an export has them, such as `harvest_end`. A column that ends in `_share` is a percentage.
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    # To be printed whole, on A4 landscape, and filled in by hand.
    is_sheet: bool = False

    def shown(self, spell: Callable[[Any], object] = lambda cell: cell, **headings: str) -> Grid:
        """These columns under these headings, with each number as `spell` gives it."""
        kept = [self.columns.index(name) for name in headings]
        rows = (
            [row[i] if isinstance(row[i], str | None) else spell(row[i]) for i in kept]
            for row in self.rows
        )
        return Grid(list(headings.values()), rows)

    def without_empty_columns(self) -> "Table":
        kept = [i for i in range(len(self.columns)) if any(row[i] is not None for row in self.rows)]
        rows = [[row[i] for i in kept] for row in self.rows]
        return Table(self.name, [self.columns[i] for i in kept], rows, self.is_sheet)


@frozen
class Lane:
    name: str
    # Stands on the right.
    note: str = ""
    strong: bool = False
    # Neighbours of one group share a background.
    group: str | None = None


@frozen
class Bar:
    lane: int
    start: float
    end: float
    look: Look
    tip: Tip
    # The first that fits is shown.
    labels: Sequence[str] = ()
    # Whatever has the same subject lights up together, and can be searched for.
    subject: str | None = None
    # The part of the lane's height that it takes, from the top.
    band: tuple[float, float] = (0.12, 0.88)
    # What the planning board knows it by, if it can be selected there.
    run: str | None = None


@frozen
class Marker:
    lane: int
    time: float
    look: Look
    tip: Tip
    subject: str | None = None


@frozen
class Stroke:
    """A line from one lane and time to another."""

    start: tuple[int, float]
    end: tuple[int, float]
    look: Look
    tip: Tip


@frozen
class Column:
    start: float
    end: float
    height: float
    look: Look
    tip: Tip


@frozen
class Profile:
    """An amount over time against its limit, such as a resource's load and its capacity."""

    name: str
    # Stands on the right.
    note: str
    columns: Sequence[Column]
    # Drawn behind the columns.
    limits: Sequence[Column]


@frozen(kw_only=True)
class Timeline:
    """Bars in lanes along one axis, which need not be time."""

    lanes: Sequence[Lane]
    span: tuple[float, float]
    axis: str
    bars: Sequence[Bar] = ()
    markers: Sequence[Marker] = ()
    strokes: Sequence[Stroke] = ()
    # Upright lines, with their captions.
    rules: Sequence[tuple[float, str]] = ()
    # For an axis of dates, the date of a time.
    calendar: Callable[[float], datetime] | None = None
    axis_format: str = ",~f"
    zoomable: bool = True
    # What is shown first if the whole span would be too crowded, under an overview of the whole.
    window: tuple[float, float] | None = None
    lane_height: int = 26
    # Under the lanes, on the same axis.
    profiles: Sequence[Profile] = ()

    @property
    def looks(self) -> list[Look]:
        parts: list[Bar | Marker | Stroke | Column] = [*self.bars, *self.markers, *self.strokes]
        parts += [part for each in self.profiles for part in (*each.limits, *each.columns)]
        return list(dict.fromkeys(part.look for part in parts))


@frozen(kw_only=True)
class Histogram:
    columns: Sequence[Column]
    axis: str
    height_axis: str
    height_format: str = ",~f"
    rules: Sequence[tuple[float, str]] = ()

    @property
    def looks(self) -> list[Look]:
        return list(dict.fromkeys(column.look for column in self.columns))


@frozen
class Point:
    x: float
    y: float
    look: Look
    tip: Tip
    label: str


@frozen(kw_only=True)
class Scatter:
    """A few labelled points, on axes that begin at 0."""

    points: Sequence[Point]
    axis: str
    height_axis: str

    @property
    def looks(self) -> list[Look]:
        return list(dict.fromkeys(point.look for point in self.points))


Chart: TypeAlias = Timeline | Histogram | Scatter


@frozen
class Figure:
    """One of the few numbers that head a report."""

    label: str
    value: Cell
    note: str = ""
    tone: Tone = "plain"


@frozen
class Section:
    title: str
    note: str = ""
    chart: Chart | None = None
    lines: Sequence[str] = ()
    table: Table | None = None
    # Whether a picture has this section too. Of a section with a chart it has the chart alone.
    pictured: bool = False


@frozen
class Report:
    title: str
    subtitle: str
    figures: Sequence[Figure]
    sections: Sequence[Section]

    @property
    def is_sheet(self) -> bool:
        return any(section.table and section.table.is_sheet for section in self.sections)
