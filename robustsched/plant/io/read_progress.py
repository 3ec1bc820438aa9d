"""A table of what really happened: a plain one, or an exported sheet with its actual times."""

import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from attrs import evolve, frozen

from robustsched.core.errors import InputError
from robustsched.files.documents import from_data
from robustsched.files.node import Node
from robustsched.files.notices import warn
from robustsched.files.tables.grids import read_grids
from robustsched.files.tables.headers import HeaderReader
from robustsched.files.tables.layout import Layout
from robustsched.files.tables.table import read_table
from robustsched.files.values.serial_dates import refuse_dates_as_numbers
from robustsched.files.values.times import Clock, spell_length
from robustsched.files.wording import counted, quoted
from robustsched.plant.clock import format_time, to_datetime
from robustsched.plant.io.read_orders import ORDER_HEADERS
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Plant

_PLAIN = Layout(
    required=("order", "task", "start"),
    optional=("end", "units", "backup", "role"),
    headers={
        "order": [each for each in ORDER_HEADERS if each != "name"],
        "task": ("task name", "step", "operation"),
        "start": ("started", "begin", "start time", "start date"),
        "end": ("ended", "finish", "finished", "end time", "end date"),
    },
    names=("order", "task", "units"),
)
# The other columns of an export are named, so that they are left out without a warning.
_EXPORTED = (
    *("start", "end", "product", "start_step", "end_step", "pauses", "vessel", "day"),
    *("kind", "demands", "latest_start", "instruction"),
)
# The roles of the rows that are no run of the plan.
_NO_RUNS = ("lost", "discard", "decontamination", "changeover")
_SHEET = evolve(
    _PLAIN,
    required=("order", "task", "actual_start"),
    optional=("actual_end", "units", "backup", "role", "main_unit", *_EXPORTED),
    headers={"order": _PLAIN.headers["order"], "actual_end": ("actual finish",)},
)
# An export has its header in the first row, and a user may have put a few above it.
_ROWS_TO_THE_HEADER = 200
_NOT_YET = re.compile(
    r"-+|not (yet|begun|started)( yet)?|no|(still )?running|ongoing", re.IGNORECASE
)
_TIME_OF_DAY = re.compile(r"(\d\d?):([0-5]\d)(:[0-5]\d)?", re.ASCII)


@frozen
class Report:
    """What became of one row of the plan. With no `start` it has not begun."""

    row: Row
    start: int | None
    end: int | None
    units: tuple[str, ...]
    # Its place in the table.
    node: Node
    # A row of an exported sheet in which nothing was filled in.
    blank: bool = False
    is_cleanup: bool = False


def read_progress(source: object, plan: PlantPlan, now: int) -> list[Report]:
    """`source` is the path of a table, or a list of mappings. No row is reported twice."""
    reader = _Reader(plan, now)
    reports: dict[tuple[Row, bool], Report] = {}
    for records, prefix in _tables(source):
        for column in ("start", "end"):
            cells = [cell for record in records if (cell := record.get(prefix + column))]
            refuse_dates_as_numbers(cells, reader.clock)
        for report in filter(None, (reader.read(record, prefix) for record in records)):
            other = reports.setdefault((report.row, report.is_cleanup), report)
            if other.blank:
                reports[report.row, report.is_cleanup] = report
            elif not report.blank and evolve(other, node=report.node) != report:
                raise report.node.error(
                    f"{report.row.label} is reported otherwise in {other.node.where}"
                )
    if reader.rounded:
        warn(
            f"{reader.rounded[0].where}: {counted(len(reader.rounded), 'time')} between two steps,"
            f" such as this, rounded to the nearest step of {spell_length(plan.problem.step)}"
        )
    return list(reports.values())


def _tables(source: object) -> Iterator[tuple[list[Node], str]]:
    """The records of each table that may have been filled in, and its time columns' prefix."""
    if not isinstance(source, str | os.PathLike):
        records = from_data(source, "progress").items()
        for record in records:
            record.mapping(("order", "task"), (*_PLAIN.columns[2:],))
        yield records, ""
        return
    path, reader = Path(source), HeaderReader(_SHEET, None)
    heads = read_grids(path, None, _ROWS_TO_THE_HEADER)
    sheets = [g for g in heads if reader.find(g)[1] >= set(_SHEET.required)]
    if not sheets:
        yield read_table(path, _PLAIN), ""
    elif sheets[0].separator:
        yield read_table(path, _SHEET), "actual_"
    else:
        for grid in sheets:
            yield (
                read_table(path, _SHEET, sheet=grid.name.removeprefix(f"{path}, sheet ")),
                "actual_",
            )


class _Reader:
    def __init__(self, plan: PlantPlan, now: int) -> None:
        self.plan, self.plant, self.now = plan, plan.problem, now
        self.clock = Clock(self.plant.step, self.plant.start)
        self.rows = {(row.order, row.task, row.backup): row for row in plan.tasks}
        self.rounded: list[Node] = []

    def read(self, record: Node, prefix: str) -> Report | None:
        """None for a row about work that the plan no longer has."""
        cells = [record.get(prefix + column) for column in ("start", "end")]
        blank = bool(prefix) and cells == [None, None]
        said = record.get("role") or record.get("kind")
        role = said.text().lower() if said else "task"
        try:
            row = None if role in _NO_RUNS else self._row(record, role, prefix)
        except InputError:
            if blank:
                return None
            raise
        if row is None:
            return None
        first, last = (None if c is None or _NOT_YET.fullmatch(c.text()) else c for c in cells)
        if last and not first:
            raise record.error(f"{row.label} has an end but no start")
        start = None if first is None else self._time(first, row.start)
        end = None if last is None else self._time(last, (start or 0) + row.end - row.start)
        if last and start is not None and end is not None and end < start:
            times = (format_time(self.plant, time) for time in (end, start))
            raise last.error("{} ends at {}, before its start at {}".format(row.label, *times))
        units = row.units
        if first and (cell := record.get("units")):
            units = _units(self.plant, row, cell)
        return Report(row, start, end, units, record, blank, role == "cleanup")

    def _row(self, record: Node, role: str, prefix: str) -> Row | None:
        plant, name = self.plant, record["order"].name()
        if role == "cleanup":
            return self._cleanup(record, prefix)
        if name not in plant.order and (name in self.plan.archived or name in plant.on_record):
            return None
        order = _whatever_case(record["order"], plant.order, "order")
        task = _whatever_case(record["task"], plant.recipe(order).task, "task")
        number = record["backup"].integer(0) if record.get("backup") else 0
        if (order, task, number) not in self.rows:
            raise record["backup"].error(f"{order}/{task} has no backup {number}")
        return self.rows[order, task, number]

    def _cleanup(self, record: Node, prefix: str) -> Row | None:
        """Of an order's runs of it, the nearest to the start in the sheet, or else the last."""
        key = record["order"].name(), record["task"].name()
        runs = [row for row in self.plan.cleanups if (row.order, row.task) == key]
        for cell in filter(None, (record.get("start"), record.get(prefix + "start"))):
            with suppress(InputError):
                time = self.clock.exact_time(cell)
                return min(runs, key=lambda row: abs(row.start - time), default=None)
        return max(runs, key=lambda row: row.start, default=None)

    def _time(self, cell: Node, expected: int) -> int:
        """A time of day alone is on the day that brings it nearest to what was expected."""
        near = to_datetime(self.plant, expected)
        if near and (match := _TIME_OF_DAY.fullmatch(cell.text())) and int(match[1]) < 24:
            day = datetime(near.year, near.month, near.day, int(match[1]), int(match[2]))
            days = (day + timedelta(days=shift) for shift in (-1, 0, 1))
            cell = cell.with_value(min(days, key=lambda x: abs(x - near.replace(tzinfo=None))))
        exact = self.clock.exact_time(cell)
        if not 0 <= exact <= self.now:
            limit = (
                f"after --at, {format_time(self.plant, self.now)}"
                if exact > 0
                else "before the plan begins"
            )
            raise cell.error(f"{quoted(cell.text())} is {limit}")
        if exact.denominator != 1:
            self.rounded.append(cell)
        return int((2 * exact + 1) // 2)


def _whatever_case(cell: Node, known: Collection[str], what: str) -> str:
    if (name := cell.name()) in known:
        return name
    alike = [each for each in known if each.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else cell.choice(list(known), what)


def _units(plant: Plant, row: Row, cell: Node) -> tuple[str, ...]:
    """In the order of the needs. A need for which none is given keeps its unit."""
    text = cell.text()
    if text == ", ".join(row.units):
        return row.units
    names = [text] if text in plant.unit else re.split(r"[,;|\n]", text.strip("[]"))
    nodes = cell.items() if cell.is_list else [cell.with_value(n) for n in names if n.strip()]
    given = [_whatever_case(node, plant.unit, "unit") for node in nodes]
    needs = plant.recipe(row.order).task[row.task].needs
    if len(set(given)) < len(given) or len(given) > len(needs):
        raise cell.error(f"{row.label} takes {counted(len(needs), 'unit')}, each a different one")
    taken: dict[int, str] = {}
    tests = (
        lambda unit, at: unit == row.units[at],
        lambda unit, at: unit in needs[at].units,
        lambda unit, at: plant.unit[unit].type == plant.unit[row.units[at]].type is not None,
        lambda unit, at: len(given) == len(needs),
    )
    for fits in tests:
        for unit in (each for each in given if each not in taken.values()):
            free = (at for at in range(len(needs)) if at not in taken and fits(unit, at))
            if (position := next(free, None)) is not None:
                taken[position] = unit
    if len(taken) < len(given):
        raise cell.error(f"it is not clear which unit of {row.label} is replaced; list them all")
    return tuple(taken.get(position, unit) for position, unit in enumerate(row.units))
