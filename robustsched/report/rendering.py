"""A report as one HTML page, or as a picture."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import cache
from operator import attrgetter
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from robustsched.core.version import __version__
from robustsched.report import runtime
from robustsched.report.charts import FONT, WIDTH, specification
from robustsched.report.content import Cell, Chart, Report, Section, Table
from robustsched.report.converter import convert
from robustsched.report.looks import DISTINCT, Look
from robustsched.report.spelling import percent, shortened, spell

_MOST_TABLE_ROWS = 5000
_MOST_PICTURED_LINES = 60
_LETTERS_A_LINE = 170
_SVG_SIZE = re.compile(r'<svg[^>]*? width="([\d.]+)" height="([\d.]+)"')
_PNG_SCALE, _MOST_PNG_PIXELS = 2, 40e6


def page(report: Report) -> bytes:
    charts = [specification(s.chart, interactive=True) for s in report.sections if s.chart]
    script = runtime.javascript().replace("</script", r"<\/script") if charts else ""
    return _render("page.html", report, charts=charts, runtime=Markup(script)).encode()


def picture(report: Report, suffix: str) -> bytes:
    parts = [_pictured(section) for section in report.sections if section.pictured]
    svg = _render("picture.svg", report, parts=parts)
    if suffix == ".pdf":
        return bytes(convert("svg_to_pdf", svg))
    if suffix == ".png":
        width, height = _size(svg)
        scale = min(_PNG_SCALE, (_MOST_PNG_PIXELS / width / height) ** 0.5)
        return bytes(convert("svg_to_png", svg, scale))
    return svg.encode()


def _pictured(section: Section) -> dict[str, Any]:
    lines = [section.note] if section.chart else [section.note, *section.lines]
    wrapped = [part for line in lines for part in textwrap.wrap(spell(line), _LETTERS_A_LINE)]
    if len(wrapped) > _MOST_PICTURED_LINES:
        wrapped[_MOST_PICTURED_LINES:] = ["… The HTML report has the rest."]
    part = {"title": section.title, "lines": wrapped, "legend": [], "svg": "", "height": 0}
    if section.chart:
        svg = convert("vegalite_to_svg", specification(section.chart, interactive=False))
        width, height = _size(svg)
        scale = min(1, WIDTH / width)
        # Vega has escaped the text in it.
        part |= {"svg": Markup(svg), "scale": scale, "height": height * scale}
        part["legend"] = list(_legend_lines(_legend(section.chart)))
    return part


def _size(svg: str) -> tuple[float, float]:
    found = _SVG_SIZE.search(svg)
    assert found
    return float(found[1]), float(found[2])


def _legend(chart: Chart) -> list[Look]:
    looks = dict.fromkeys(part for look in chart.looks for part in look.made_of or [look])
    named = [look for look in looks if look.name]
    series = sorted((look for look in named if look.series is not None), key=attrgetter("series"))
    others = [look for look in named if look.series is None]
    # Where looks repeat, only the bars' labels can tell the series apart.
    return series + others if len(series) <= DISTINCT else others


def _legend_lines(looks: Iterable[Look]) -> Iterator[list[tuple[float, Look, str]]]:
    line: list[tuple[float, Look, str]] = []
    x = 0.0
    for look in looks:
        name = shortened(look.name, 40)
        width = 46 + 5.7 * len(name)
        if x + width > WIDTH:
            yield line
            line, x = [], 0
        line.append((x, look, name))
        x += width
    if line:
        yield line


def _cell(cell: Cell, column: str) -> str:
    return percent(cell) if isinstance(cell, float) and column.endswith("_share") else spell(cell)


def _sort_key(cell: Cell) -> float:
    if isinstance(cell, datetime):
        return (cell.replace(tzinfo=None) - datetime.min).total_seconds()
    return float(cell or 0)


def _numeric(table: Table) -> list[bool]:
    return [
        not any(isinstance(row[index], str) for row in table.rows)
        for index in range(len(table.columns))
    ]


def _render(template: str, report: Report, **values: object) -> str:
    looks = (look for section in report.sections if section.chart for look in section.chart.looks)
    patterns = {look.pattern: look for look in looks if look.pattern}
    return _templates().get_template(template).render(values, report=report, patterns=patterns)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("robustsched.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters.update(
        spell=spell,
        shortened=shortened,
        cell=_cell,
        legend=_legend,
        numeric=_numeric,
        sort_key=_sort_key,
    )
    templates.globals.update(
        version=__version__, width=WIDTH, font=FONT, most_rows=_MOST_TABLE_ROWS
    )
    return templates
