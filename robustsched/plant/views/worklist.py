"""The shift sheet in the terminal, on paper, in a workbook and as JSON."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from robustsched.files.wording import listed
from robustsched.plant.clock import format_time, shown_datetime
from robustsched.plant.views.occupancy import moment
from robustsched.plant.views.tables import ACTUAL
from robustsched.plant.worklist import Entry, Worklist
from robustsched.report.blocks import Block, Bullets, Heading, Line
from robustsched.report.content import Cell, Report, Section, Table
from robustsched.report.views import titled


def _cells(entry: Entry, time: Callable[[int], Cell]) -> dict[str, Cell]:
    return {
        "start": time(entry.start),
        "end": time(entry.end),
        "order": entry.order,
        "product": entry.product,
        "task": entry.task,
        "backup": entry.backup,
        "vessel": ", ".join(entry.vessel) or None,
        "units": ", ".join(entry.units) or None,
        "kind": entry.kind,
        "demands": "; ".join(entry.demands) or None,
        "latest_start": None if entry.latest_start is None else time(entry.latest_start),
        "instruction": entry.instruction,
    }


_COLUMNS = tuple(_cells(Entry(0, 0, "", "", None, None, (), (), "", (), None, None), str))


def _table(sheet: Worklist, time: Callable[[int], Cell], blank: str | None) -> Table:
    rows = [(*_cells(entry, time).values(), blank, blank) for entry in sheet.rows]
    return Table("Work list", (*_COLUMNS, *ACTUAL), rows, is_sheet=True)


def _short_time(sheet: Worklist, step: int) -> str:
    """The period above the list gives the year."""
    date = shown_datetime(sheet.plant, step)
    return str(step) if date is None else f"{date:%a %d %b %H:%M %z}".rstrip()


def _period(sheet: Worklist) -> str:
    start, end = (format_time(sheet.plant, each) for each in (sheet.start, sheet.end))
    return f"From {start} to {end}" + f", on {listed(sheet.units)}" * bool(sheet.units) + "."


def brief(sheet: Worklist) -> Iterator[Block]:
    time = partial(_short_time, sheet)
    yield from (titled("Work list", sheet.plant.name), Line(_period(sheet)))
    if not sheet.rows:
        yield Line("There is nothing to do.")
    running = [entry for entry in sheet.rows if entry.start < sheet.start]
    for title, entries in (("Still running", running), ("To do", sheet.rows[len(running) :])):
        if entries:
            yield Heading(title)
            yield Bullets([_line(entry, time) for entry in entries])


def _line(entry: Entry, time: Callable[[int], str]) -> str:
    when = time(entry.start) + f" to {time(entry.end)}" * (entry.end > entry.start)
    if entry.backup is None:
        return f"{when}  {entry.instruction}" + f" Takes {'; '.join(entry.demands)}." * bool(
            entry.demands
        )
    role = {"backup": f", backup {entry.backup}", "cleanup": ", for lost work"}.get(entry.kind, "")
    others = [unit for unit in entry.units if unit not in entry.vessel]
    parts = [
        f"{entry.order}/{entry.task}{role}"
        + f" in {listed(entry.vessel)}" * bool(entry.vessel)
        + f", with {listed(others)}" * bool(others)
    ]
    parts += [f"Takes {'; '.join(entry.demands)}"] * bool(entry.demands)
    if entry.latest_start is not None:
        parts.append(f"Start by {time(entry.latest_start)}")
    return f"{when}  {'. '.join(parts)}." + f" {entry.instruction}" * bool(entry.instruction)


def report(sheet: Worklist) -> Report:
    note = "Write the actual times in. The workbook of this list is a file for replan --progress."
    table = _table(sheet, partial(_short_time, sheet), "")
    section = Section("Work list", note if sheet.rows else "There is nothing to do.", table=table)
    return Report(sheet.plant.name or "Work list", _period(sheet), (), [section])


def tables(sheet: Worklist) -> Iterator[Table]:
    yield _table(sheet, partial(moment, sheet.plant), None)


def data(sheet: Worklist) -> dict[str, Any]:
    time = partial(format_time, sheet.plant) if sheet.plant.start else int
    return {"rows": [_cells(entry, time) for entry in sheet.rows]}
