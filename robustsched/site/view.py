"""A site's plan: the choice of the buffer cycle, then each part's own report."""

from collections.abc import Iterator

from attrs import evolve

from robustsched.files.wording import plain
from robustsched.plant.views import plan as plant_view
from robustsched.report.blocks import Block, Bullets, Grid, Heading, Line
from robustsched.report.content import Cell, Figure, Report, Section, Table
from robustsched.report.spelling import spell
from robustsched.report.views import first_few, objectives_table, plan_report, titled, view_of
from robustsched.site.plan import Candidate, SitePlan

_OBJECTIVES = "Objectives"


def lead(plan: SitePlan) -> Iterator[Block]:
    yield from plant_view.lead(plan.plant) if plan.plant else ()


def brief(plan: SitePlan) -> Iterator[Block]:
    if cycle := plan.problem.buffer_cycle:
        yield Heading(f"Buffer cycle: {plain(plan.buffer_cycle)} h")
        yield f"Harvests of {' and '.join(cycle.serves)} end at least that far apart."
    if len(fates := plan.candidates) > 1:
        rows = [
            [Line(cell, style) for cell in (f"{plain(x.hours)} h", x.reason, x.value, x.bound)]
            for x in fates
            for style in ["strong" if x.verdict == "chosen" else "" if x.proven else "warning"]
        ]
        yield Grid((">Cycle", "Verdict", ">Best found", ">Bound"), rows)
        yield Bullets(
            f"At {plain(x.hours)} h: {rule}" for x in fates for rule in first_few(x.conflict)
        )
    for kind, part in plan.parts.items():
        yield Heading(f"== {titled(kind.capitalize(), part.problem.name).text} ==")
        yield from view_of(part).brief(part)


def report(plan: SitePlan) -> Report:
    figures, sections = [], []
    if plan.buffer_cycle is not None:
        note = f"of {len(plan.candidates)} candidates"
        figures.append(Figure("Buffer cycle", f"{spell(plan.buffer_cycle)} h", note))
        sections.append(
            Section(
                "Buffer cycle",
                "The served harvests end at least one cycle apart.",
                lines=list(map(_fate, plan.candidates)),
                pictured=True,
            )
        )
    for kind, part in plan.parts.items():
        own = view_of(part).report(part)
        figures += own.figures[: 1 + (kind == "plant") + (len(plan.parts) < 3)]
        sections += [
            evolve(section, title=f"{kind.capitalize()}: {section.title}")
            for section in own.sections
            if section.title != _OBJECTIVES
        ]
    return plan_report(plan, figures, sections)


def _fate(candidate: Candidate) -> str:
    found = "" if candidate.value is None else f" (best found: {spell(candidate.value)})"
    why = f": {'; '.join(candidate.conflict)}" if candidate.conflict else ""
    return f"{spell(candidate.hours)} h: {candidate.reason}{found}{why}."


def tables(plan: SitePlan) -> Iterator[Table]:
    """The first joins the parts' schedules, each in its own columns and units."""
    parts = {kind: view_of(part).tables(part) for kind, part in plan.parts.items()}
    schedules = {kind: next(own) for kind, own in parts.items()}
    columns = list(dict.fromkeys(name for table in schedules.values() for name in table.columns))
    rows: list[list[Cell]] = [
        [kind, *map(dict(zip(table.columns, row, strict=True)).get, columns)]
        for kind, table in schedules.items()
        for row in table.rows
    ]
    yield Table("Schedule", ["part", *columns], rows)
    yield objectives_table(plan)
    if plan.candidates:
        fates = [
            (x.hours, x.reason, x.objective, x.value, "; ".join(x.conflict))
            for x in plan.candidates
        ]
        yield Table("Buffer cycle", ("hours", "verdict", "objective", "value", "conflict"), fates)
    for kind, own in parts.items():
        for table in (schedules[kind], *own):
            if table.name != _OBJECTIVES:
                yield evolve(table, name=f"{kind.capitalize()} {table.name.lower()}")
