"""A site's plan: the choice of the buffer cycle, then each part's own report."""

from collections.abc import Iterator

from attrs import evolve

from robustsched.report.content import Cell, Figure, Report, Section, Table
from robustsched.report.kinds import presenter
from robustsched.report.kinds.common import objectives_table, plan_report
from robustsched.report.spelling import spell
from robustsched.site.plan import Candidate, SitePlan

_OBJECTIVES = "Objectives"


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
        own = presenter(part).report(part)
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
    parts = {kind: presenter(part).tables(part) for kind, part in plan.parts.items()}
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
