"""A problem and its variants, side by side."""

from collections.abc import Iterator

from attrs import evolve

from robustsched.files.wording import counted, plain
from robustsched.report import looks
from robustsched.report.blocks import Block, Bullets, Grid, Heading, Line
from robustsched.report.content import (
    Bar,
    Cell,
    Figure,
    Lane,
    Report,
    Section,
    Table,
    Timeline,
    Tone,
)
from robustsched.report.spelling import objective_value, spell
from robustsched.report.views import first_few, titled, view_of
from robustsched.whatif.results import Comparison, Difference, Variant, comparison_data

_BASE = looks.Look("Base", "#8795a3")
_LOOKS = {
    "better": looks.Look("Better", "#0072b2"),
    "worse": looks.Look("Worse", "#e69f00", texture="hatch"),
    "same": looks.Look("The same", "#d5dbe1"),
}
_UNPROVEN = evolve(looks.BACKUP, name="Not proven")
_TONES: dict[str, Tone] = {"better": "good", "worse": "bad", "same": "plain"}
_MOST_FIGURES, _MOST_PLANS = 6, 6
# With more columns than this the table is turned, so that figures do not wrap.
_MOST_COLUMNS = 5

data = comparison_data


def brief(comparison: Comparison) -> Iterator[Block]:
    rows = comparison.rows
    yield titled("What if", comparison.name)
    yield from (f"Solver: {comparison.solver}. In brackets: the difference from the base.", "")
    figures: dict[str, list[object]] = {
        name: [_cell(comparison, row, name) for row in rows] for name in comparison.objectives
    }
    cycles = [getattr(row.plan, "buffer_cycle", None) for row in rows]
    if any(cycles):
        figures["buffer_cycle"] = [f"{plain(hours)} h" if hours else "-" for hours in cycles]
    figures["Status"] = [row.status for row in rows]
    if len(figures) > _MOST_COLUMNS and len(figures) > len(rows):
        headings = "", *(f">{row.name}" for row in rows)
        yield Grid(headings, [(name, *cells) for name, cells in figures.items()])
    else:
        upright = zip((row.name for row in rows), *figures.values(), strict=True)
        yield Grid(("Variant", *(f">{name}" for name in figures)), upright)
    if any(row.status == "feasible" for row in rows):
        yield from ("", Line("* Not proven: more time may change this value.", "warning"))
        yield Line("? This difference may come from the search, not from the change.", "warning")
    for row in rows:
        bounds = [
            f"{each.name} is not proven; its bound is {objective_value(each.name, each.bound)}."
            for each in (row.plan.objectives if row.plan else ())
            if not each.proven and each.bound is not None
        ]
        if lines := [
            *row.notes,
            *bounds[:1],
            *filter(None, [row.reason]),
            *first_few(row.conflict),
        ]:
            yield from (Heading(row.name), Bullets(lines))


def _cell(comparison: Comparison, row: Variant, objective: str) -> Line:
    result, difference = row.result(objective), comparison.difference(row, objective)
    if result is None:
        return Line("-")
    doubt = not row.is_settled(objective)
    value = objective_value(objective, result.value) + "*" * doubt
    if difference is None or (difference.certain and not difference.amount):
        return Line(value, "warning" * doubt)
    amount = f"{'+' * (difference.amount > 0)}{objective_value(objective, difference.amount)}"
    if difference.certain:
        return Line(f"{value} ({amount})", _TONES[difference.direction])
    return Line(f"{value} ({amount}?)", "warning")


def report(comparison: Comparison) -> Report:
    rows = comparison.rows
    note = "In brackets, the difference from the base."
    if any(row.status == "feasible" for row in rows):
        note += " A value with * is not proven. A difference with ? may come from the search alone."
    side_by_side = [
        (row.name, row.status, *(_value(comparison, row, name) for name in comparison.objectives))
        for row in rows
    ]
    table = Table("Comparison", ("variant", "status", *comparison.objectives), side_by_side)
    sections = [Section("Side by side", note, _chart(comparison), table=table, pictured=True)]
    if lines := [f"{row.name}: {line}" for row in rows for line in _remarks(row)]:
        sections.append(Section("The variants", lines=lines, pictured=True))
    for row in [row for row in rows if row.plan][:_MOST_PLANS]:
        own = view_of(row.plan).report(row.plan).sections
        # A replanned plan begins with charts of its changes, where the units are wanted.
        charts = sorted((x for x in own if x.chart), key=lambda x: not x.title.startswith("Units"))
        if first := next(iter(charts), None):
            sections.append(Section(f"Plan: {row.name}", first.note, first.chart))
    figures = [_figure(comparison, row) for row in rows[:_MOST_FIGURES]]
    variants = counted(len(comparison.variants), "variant")
    subtitle = f"What if: {variants} beside the base. Solver: {comparison.solver}."
    return Report(comparison.name or "What if", subtitle, figures, sections)


def tables(comparison: Comparison) -> Iterator[Table]:
    names = comparison.objectives
    summary: list[list[Cell]] = []
    details: list[tuple[Cell, ...]] = []
    for row in comparison.rows:
        results = list(map(row.result, names))
        values = (result.value if result else None for result in results)
        summary.append([row.name, row.status, *values, " ".join(_remarks(row))])
        for result in filter(None, results):
            change = comparison.difference(row, result.name)
            proven = "yes" if row.is_settled(result.name) else "no"
            against = (change.amount, _verdict(change)) if change else (None, None)
            details.append((row.name, result.name, result.value, result.bound, proven, *against))
    yield Table("Comparison", ("variant", "status", *names, "notes"), summary)
    columns = ("variant", "objective", "value", "bound", "proven", "difference", "direction")
    yield Table("Objectives", columns, details)
    for number, row in enumerate(comparison.rows):
        if row.plan:
            name = f"Variant {number} schedule" if number else "Base schedule"
            yield evolve(next(view_of(row.plan).tables(row.plan)), name=name)


def _verdict(difference: Difference) -> str:
    return difference.direction + " so far, not proven" * (not difference.certain)


def _remarks(row: Variant) -> list[str]:
    cycle = getattr(row.plan, "buffer_cycle", None)
    chosen = [f"The buffer cycle is {spell(cycle)} h."] if cycle else []
    return [*row.notes, *chosen, *filter(None, [row.reason]), *row.conflict]


def _value(comparison: Comparison, row: Variant, objective: str) -> str | None:
    result, difference = row.result(objective), comparison.difference(row, objective)
    if result is None:
        return None
    value = spell(result.value) + "*" * (not row.is_settled(objective))
    if difference and difference.amount:
        doubt = "?" * (not difference.certain)
        value += f" ({'+' * (difference.amount > 0)}{spell(difference.amount)}{doubt})"
    return value


def _figure(comparison: Comparison, row: Variant) -> Figure:
    """The first objective in which it differs from the base, which is what decides."""
    if row.plan is None:
        return Figure(row.name, row.status, tone="bad" if row.status == "infeasible" else "warning")
    for name in comparison.objectives:
        difference = comparison.difference(row, name)
        if row is comparison.base:
            return Figure(row.name, _value(comparison, row, name), name)
        if difference and difference.amount:
            tone = _TONES[difference.direction] if difference.certain else "warning"
            return Figure(
                row.name, _value(comparison, row, name), f"{name}, {_verdict(difference)}", tone
            )
    return Figure(row.name, "no change found" if comparison.base.plan else row.status)


def _chart(comparison: Comparison) -> Timeline | None:
    lanes, bars = [], []
    for name in comparison.objectives:
        values = [float(x.value) if (x := row.result(name)) else 0 for row in comparison.rows]
        aim = "more is better" if name in comparison.maximised else "less is better"
        lanes.append(Lane(name, aim, strong=True, group=name))
        for row, value in zip(comparison.rows, values, strict=True):
            text, difference = _value(comparison, row, name), comparison.difference(row, name)
            if text is not None:
                look = (
                    _LOOKS[difference.direction]
                    if difference
                    else _BASE
                    if row is comparison.base
                    else _LOOKS["same"]
                )
                if not (difference.certain if difference else row.is_settled(name)):
                    look = looks.pale(look, _UNPROVEN)
                tip = {"title": row.name, "Objective": name, "Value": text}
                bars.append(Bar(len(lanes), 0, value / (max(values) or 1), look, tip, [text]))
            lanes.append(Lane(row.name, text or row.status, group=name))
    if not bars:
        return None
    return Timeline(
        lanes=lanes,
        span=(0, 1),
        axis="Share of the objective's largest value",
        bars=bars,
        axis_format=".0%",
        zoomable=False,
        lane_height=22,
    )
