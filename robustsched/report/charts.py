"""Charts as Vega-Lite specifications.

Users' text is only ever a value in the data: never a field's name, a scale's domain or a part of
an expression. A timeline shows the window between its parameters `lo` and `hi`, which a page's
script moves, and dims what is not the subject `focus`.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any

import altair
from altair.utils.schemapi import debug_mode

from robustsched.report.content import Chart, Histogram, Scatter, Timeline, Tip
from robustsched.report.looks import INK, LATE, MUTED, RED, Look
from robustsched.report.spelling import shortened, spell

# Altair's own annotations are too intricate to be of help here.
alt: Any = altair

WIDTH = 1080
FONT = "Helvetica, Arial, 'Liberation Sans', sans-serif"
_LETTER = 6.3
_LONGEST_NAME = 34
_OVERVIEW_BINS, _OVERVIEW_HEIGHT = 240, 44
_HISTOGRAM_HEIGHT = 220
# Of one profile, with the gap above it.
_PROFILE_HEIGHT, _PROFILE_GAP = 74, 16
_GRID = "#dfe4ea"
_CONFIG = {
    "font": FONT,
    "aria": False,
    "view": {"stroke": None},
    "text": {"fontSize": 11.5, "color": INK},
    "axis": {
        **dict.fromkeys(("labelColor", "titleColor"), MUTED),
        **dict.fromkeys(("gridColor", "domainColor", "tickColor"), _GRID),
        **dict.fromkeys(("labelFontSize", "titleFontSize"), 11),
        "titleFontWeight": "normal",
    },
}
_DATE_LABEL = (
    "[utcFormat(datum.value, hi - lo > 1.5e10 ? '%d %b' : '%a %d %b'),"
    " utcFormat(datum.value, hi - lo > 1.2e9 ? '%Y' : hi - lo > 9e5 ? '%H:%M' : '%H:%M:%S')]"
)
_LIT = "focus < 0 || datum.subject == focus"
# The pixels that a bar has in the window.
_ROOM = "(min(datum.end, hi) - max(datum.start, lo)) / (hi - lo) * pixels"


def specification(chart: Chart, *, interactive: bool) -> dict[str, Any]:
    # Validating thousands of bars against the schema would take longer than drawing them.
    with debug_mode(False):
        drawing = _Drawing(chart, interactive)
        match chart:
            case Timeline():
                drawn = drawing.timeline(chart)
            case Histogram():
                drawn = drawing.histogram(chart)
            case Scatter():
                drawn = drawing.scatter(chart)
        written: dict[str, Any] = drawn.to_dict(validate=False)
    written.pop("$schema")
    return written | {
        "datasets": drawing.datasets,
        "params": [{"name": name, "value": value} for name, value in drawing.parameters.items()],
        "usermeta": drawing.for_script,
        "config": _CONFIG,
        "padding": {"left": 1, "right": 1, "top": 4, "bottom": 2},
        "background": None,
    }


def _expr(expression: str) -> dict[str, str]:
    return {"expr": expression}


def _look(*properties: str) -> dict[str, Any]:
    return {name: _expr(f"looks[datum.look].{name}") for name in properties}


def _pixels(channel: Any, field: str) -> Any:
    return channel(field, type="quantitative", scale=None, axis=None)


class _Drawing:
    def __init__(self, chart: Chart, interactive: bool) -> None:
        self.interactive = interactive
        self.looks = {look: index for index, look in enumerate(chart.looks)}
        self.datasets: dict[str, list[dict[str, Any]]] = {}
        self.parameters: dict[str, Any] = {"looks": list(map(_style, self.looks)), "focus": -1}
        self.for_script: dict[str, Any] = {}
        self.subjects: dict[str | None, int] = {None: -1}
        self.position: Callable[[float], float] = float
        self.painted = _look("fill", "stroke", "strokeWidth", "strokeDash") | {
            "tooltip": _expr("datum.tip"),
            "opacity": _expr(f"{_LIT} ? 1 : 0.3"),
        }

    def data(self, name: str, rows: Iterable[dict[str, Any]]) -> Any:
        self.datasets[name] = list(rows)
        return alt.Chart(alt.NamedData(name))

    def row(self, look: Look, tip: Tip, subject: str | None = None, **place: Any) -> dict[str, Any]:
        place["look"] = self.looks[look]
        if self.interactive:
            place["tip"] = {
                key: spell(value) for key, value in tip.items() if value not in (None, "")
            }
            place["subject"] = self.subjects.setdefault(subject, len(self.subjects) - 1)
        return place

    def histogram(self, chart: Histogram) -> Any:
        rows = (
            self.row(each.look, each.tip, start=each.start, end=each.end, height=each.height)
            for each in chart.columns
        )
        x = alt.X("start:Q", title=chart.axis, scale=alt.Scale(zero=False, nice=False))
        x = x.axis(grid=False, tickMinStep=1, tickCount=12, format=",~f")
        y = alt.Y("height:Q", title=chart.height_axis).axis(format=chart.height_format, tickCount=5)
        columns = self.data("columns", rows).mark_rect(**self.painted)
        columns = columns.encode(x=x, x2="end", y=y, y2=alt.datum(0))
        layers = [columns, *self.rules(chart.rules, x, "true")]
        return alt.layer(*layers, width=WIDTH - 70, height=_HISTOGRAM_HEIGHT)

    def scatter(self, chart: Scatter) -> Any:
        rows = (self.row(p.look, p.tip, x=p.x, y=p.y, text=spell(p.label)) for p in chart.points)
        # With room for the labels, which stand to the right and above.
        right, top = (1.25 * max(1, *(getattr(p, axis) for p in chart.points)) for axis in "xy")
        ticks = {"tickMinStep": 1, "format": ",~f"}
        x = alt.X("x:Q", title=chart.axis, scale=alt.Scale(domain=[0, right])).axis(
            tickCount=10, **ticks
        )
        y = alt.Y("y:Q", title=chart.height_axis, scale=alt.Scale(domain=[0, top]))
        base = self.data("points", rows).encode(x=x, y=y.axis(tickCount=5, **ticks))
        labels = base.mark_text(align="left", dx=9, dy=-9, fontWeight="bold").encode(text="text:N")
        marks = base.mark_line(color=_GRID), base.mark_point(size=130, **self.painted)
        return alt.layer(*marks, labels, width=WIDTH - 70, height=_HISTOGRAM_HEIGHT)

    def rules(self, rules: Sequence[tuple[float, str]], x: Any, visible: str) -> list[Any]:
        rows = ({"start": self.position(time), "text": caption} for time, caption in rules)
        base = self.data("rules", rows).transform_filter(visible).encode(x=x)
        captions = base.mark_text(baseline="bottom", dy=-3, fontWeight="bold", fontSize=11)
        lines = base.mark_rule(color=INK, strokeDash=[5, 3], strokeWidth=1.2)
        return [lines, captions.encode(text="text:N", y=alt.value(0))] if rules else []

    def timeline(self, chart: Timeline) -> Any:
        if date := chart.calendar:
            epoch, tick = datetime(1970, 1, 1), timedelta(milliseconds=1)
            self.position = lambda time: (date(time) - epoch) / tick
        span = chart.span if chart.span[1] > chart.span[0] else (chart.span[0], chart.span[0] + 1)
        window = chart.window or span
        names = [shortened(lane.name, _LONGEST_NAME) for lane in chart.lanes]
        notes = [shortened(lane.note, _LONGEST_NAME) for lane in chart.lanes]
        left = [*names, *(shortened(each.name, _LONGEST_NAME) for each in chart.profiles)]
        right = [*notes, *(shortened(each.note, _LONGEST_NAME) for each in chart.profiles)]
        width = WIDTH - sum(round(max(map(len, t), default=0) * 6.4) + 14 for t in (left, right))
        reach = span if self.interactive else window
        lo, hi = map(self.position, window)
        self.parameters |= {"lo": lo, "hi": hi, "pixels": width}
        x = self.axis(chart, _expr("[lo, hi]"), _DATE_LABEL)
        within = "datum.start >= lo && datum.start <= hi"
        layers = [
            *self.lanes(chart, names, notes, width),
            *self.bars(chart, x, reach),
            *self.profiles(chart, x, reach, width),
            *self.strokes(chart, x),
            *self.rules(chart.rules, x, within),
            *self.markers(chart, x, within),
        ]
        height = max(1, len(names)) * chart.lane_height + len(chart.profiles) * _PROFILE_HEIGHT
        drawn = alt.layer(*layers, width=width, height=height)
        if chart.zoomable:
            subjects = [spell(name) for name in self.subjects if name is not None]
            self.for_script = {"span": list(map(self.position, span)), "subjects": subjects}
        if chart.window:
            return alt.vconcat(self.overview(chart, width), drawn, spacing=14)
        return drawn

    def axis(self, chart: Timeline, domain: Any, date_label: str, **options: Any) -> Any:
        scale = {"domain": domain, "clamp": True, "nice": False}
        options |= {"tickCount": 10, "labelFlush": True, "labelOverlap": "greedy"}
        options |= {"labelSeparation": 12}
        if chart.calendar:
            axis = alt.Axis(labelExpr=date_label, title=None, **options)
            return alt.X("start:T", scale=alt.Scale(type="utc", **scale), axis=axis)
        axis = alt.Axis(**{"format": chart.axis_format, "title": spell(chart.axis)} | options)
        return alt.X("start:Q", scale=alt.Scale(zero=False, **scale), axis=axis)

    def lanes(self, chart: Timeline, names: list[str], notes: list[str], width: int) -> list[Any]:
        height = chart.lane_height
        groups = groupby(enumerate(chart.lanes), lambda each: each[1].group or each[0])
        shaded = {i for turn, (_, lanes) in enumerate(groups) if turn % 2 for i, _ in lanes}
        rows = (
            {"name": names[i], "note": notes[i], "strong": lane.strong, "shaded": i in shaded}
            | {"top": i * height, "middle": (i + 0.5) * height, "bottom": (i + 1) * height}
            for i, lane in enumerate(chart.lanes)
        )
        base = self.data("lanes", rows)
        bands = base.mark_rect(x=0, x2=width, fill=MUTED, opacity=_expr("datum.shaded ? 0.07 : 0"))
        texts = base.encode(y=_pixels(alt.Y, "middle"))
        weight = _expr("datum.strong ? 'bold' : 'normal'")
        return [
            bands.encode(y=_pixels(alt.Y, "top"), y2="bottom").properties(name="lanes"),
            texts.mark_text(x=-11, align="right", fontWeight=weight).encode(text="name:N"),
            texts.mark_text(x=width + 10, align="left", fontWeight=weight).encode(text="note:N"),
        ]

    def bars(self, chart: Timeline, x: Any, reach: tuple[float, float]) -> list[Any]:
        rows = (
            self.row(
                bar.look,
                bar.tip,
                bar.subject,
                start=self.position(bar.start),
                end=self.position(bar.end),
                top=round((bar.lane + bar.band[0]) * chart.lane_height),
                bottom=round((bar.lane + bar.band[1]) * chart.lane_height),
                labels=list(map(spell, bar.labels)),
            )
            for bar in chart.bars
            if bar.end >= reach[0] and bar.start <= reach[1]
        )
        base = self.data("bars", rows).transform_filter("datum.end >= lo && datum.start <= hi")
        fitting = "".join(
            f"datum.labels[{i}] && length(datum.labels[{i}]) * {_LETTER} + 4 < datum.room"
            f" ? datum.labels[{i}] : "
            for i in range(max((len(bar.labels) for bar in chart.bars), default=0))
        )
        labels = (
            base.transform_calculate(room=_ROOM, text=f"{fitting}''")
            .transform_filter("datum.text")
            .transform_calculate(middle="(datum.top + datum.bottom) / 2 + 0.5")
            .mark_text(
                fontSize=10.5,
                dx=_expr("datum.room / 2"),
                color=_expr(f"{_LIT} ? looks[datum.look].color : '{MUTED}'"),
            )
            .encode(x=x, y=_pixels(alt.Y, "middle"), text="text:N")
        )
        bars = base.mark_rect(cornerRadius=2, **self.painted).properties(name="bars")
        return [bars.encode(x=x, x2="end", y=_pixels(alt.Y, "top"), y2="bottom"), labels]

    def profiles(
        self, chart: Timeline, x: Any, reach: tuple[float, float], width: int
    ) -> list[Any]:
        """Each has a scale of its own, from 0 to its greatest amount."""
        columns, frames = [], []
        for number, profile in enumerate(chart.profiles, start=1):
            bottom = len(chart.lanes) * chart.lane_height + number * _PROFILE_HEIGHT
            room, parts = _PROFILE_HEIGHT - _PROFILE_GAP, (*profile.limits, *profile.columns)
            most = max((part.height for part in parts), default=0)
            columns += [
                self.row(
                    part.look,
                    part.tip,
                    start=self.position(part.start),
                    end=self.position(part.end),
                    top=round(bottom - room * part.height / most, 1),
                    bottom=bottom,
                )
                for part in parts
                if part.height and part.end >= reach[0] and part.start <= reach[1]
            ]
            frames.append(
                {"top": bottom - room, "middle": bottom - room / 2, "bottom": bottom}
                | {"name": shortened(profile.name, _LONGEST_NAME), "most": f"{most:,.10g}"}
                | {"note": shortened(profile.note, _LONGEST_NAME)}
            )
        if not frames:
            return []
        frame = self.data("profiles", frames)
        texts = frame.encode(y=_pixels(alt.Y, "middle"))
        scale = {"x": -4, "align": "right", "color": MUTED, "fontSize": 10}
        steps = self.data("levels", columns).transform_filter("datum.end > lo && datum.start < hi")
        return [
            steps.mark_rect(**self.painted | {"opacity": 1}).encode(
                x=x, x2="end", y=_pixels(alt.Y, "top"), y2="bottom"
            ),
            frame.mark_rule(x=0, x2=width, color=MUTED).encode(y=_pixels(alt.Y, "bottom")),
            frame.mark_text(**scale).encode(y=_pixels(alt.Y, "top"), text="most:N"),
            frame.mark_text(text="0", dy=-3, **scale).encode(y=_pixels(alt.Y, "bottom")),
            texts.mark_text(x=-11, align="right").encode(text="name:N"),
            texts.mark_text(x=width + 10, align="left").encode(text="note:N"),
        ]

    def markers(self, chart: Timeline, x: Any, visible: str) -> list[Any]:
        rows = (
            self.row(
                each.look,
                each.tip,
                each.subject,
                start=self.position(each.time),
                middle=(each.lane + 0.5) * chart.lane_height,
            )
            for each in chart.markers
        )
        base = self.data("markers", rows).transform_filter(visible)
        points = base.mark_point(size=110, **self.painted, **_look("shape"))
        return [points.encode(x=x, y=_pixels(alt.Y, "middle"))] if chart.markers else []

    def strokes(self, chart: Timeline, x: Any) -> list[Any]:
        rows = (
            self.row(
                each.look,
                each.tip,
                start=self.position(each.start[1]),
                end=self.position(each.end[1]),
                top=(each.start[0] + 0.5) * chart.lane_height,
                bottom=(each.end[0] + 0.5) * chart.lane_height,
            )
            for each in chart.strokes
        )
        lines = self.data("strokes", rows).mark_rule(strokeCap="round", **self.painted)
        lines = lines.encode(x=x, x2="end", y=_pixels(alt.Y, "top"), y2="bottom")
        return [lines] if chart.strokes else []

    def overview(self, chart: Timeline, width: int) -> Any:
        """How busy the lanes are over the whole span, what is late, and the window's place."""
        first, last = map(self.position, chart.span)
        label = "utcFormat(datum.value, '%d %b %Y')"
        if last - first < 1.2e9:
            label = "utcFormat(datum.value, '%d %b %H:%M')"
        plain_axis = {} if chart.calendar else {"title": None}
        x = self.axis(
            chart, _expr(f"[{first}, {last}]"), label, orient="top", grid=False, **plain_axis
        )
        loads = _loads(chart)
        size, peak = (last - first) / len(loads), max(loads) or 1
        rows = (
            {
                "start": first + (i + 0.5) * size,
                "bottom": _OVERVIEW_HEIGHT,
                "top": _OVERVIEW_HEIGHT * (1 - 0.8 * load / peak),
            }
            for i, load in enumerate(loads)
        )
        area = self.data("load", rows).mark_area(orient="vertical", color="#b9c9d8")
        late = (
            {"start": self.position(bar.start), "end": self.position(bar.end)}
            for bar in chart.bars
            if bar.look == LATE
        )
        one = self.data("one", [{}])
        window = one.transform_calculate(start="lo", end="hi")
        return alt.layer(
            one.mark_rect(fill="#f3f6f9").properties(name="overview"),
            area.encode(x=x, y=_pixels(alt.Y, "top"), y2="bottom"),
            self.data("late", late)
            .mark_rect(y=0, y2=4, fill=RED, stroke=RED)
            .encode(x=x, x2="end"),
            window.mark_rect(
                fill="#0072b2", fillOpacity=0.15, stroke="#0072b2", strokeWidth=1.5
            ).encode(x=x, x2="end"),
            one.mark_text(x=-11, y=_OVERVIEW_HEIGHT / 2, align="right", text="Load", color=MUTED),
            width=width,
            height=_OVERVIEW_HEIGHT,
        )


def _loads(chart: Timeline) -> list[float]:
    first, last = chart.span
    size = (last - first) / _OVERVIEW_BINS
    loads = [0.0] * _OVERVIEW_BINS
    for bar in chart.bars:
        if bar.subject is not None and bar.look != LATE:
            start, end = (bar.start - first) / size, (bar.end - first) / size
            for index in range(max(0, int(start)), min(int(end) + 1, _OVERVIEW_BINS)):
                loads[index] += min(end, index + 1) - max(start, index)
    return loads


def _style(look: Look) -> dict[str, Any]:
    return {
        "fill": look.fill,
        "stroke": look.stroke,
        "strokeWidth": look.outline_width,
        "strokeDash": [3, 2.5] if look.dashed else [1, 0],
        "color": look.ink,
        "shape": look.shape,
    }
