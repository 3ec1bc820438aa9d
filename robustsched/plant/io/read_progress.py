"""What really happened to the rows of a plan."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from fractions import Fraction
from itertools import pairwise

from attrs import evolve, frozen

from robustsched.core.errors import InputError
from robustsched.files.names import Names
from robustsched.files.node import Node
from robustsched.files.notices import warn
from robustsched.files.values.dates import parse_time_of_day
from robustsched.files.values.serial_dates import refuse_dates_as_numbers
from robustsched.files.values.times import spell_length
from robustsched.files.wording import counted, listed, quoted
from robustsched.plant.batches import in_sole_batch, meant_order, no_such_order, order_names
from robustsched.plant.clock import clock_of, format_time
from robustsched.plant.contents import flow_of
from robustsched.plant.io.progress_table import Entry
from robustsched.plant.plan import PlantPlan, Row, Upkeep
from robustsched.plant.problem import Plant, split_name

# The roles of the rows that are no run of the plan.
_NO_RUNS = ("lost", "discard", "decontamination", "changeover", "refresh")
_DOTTED = re.compile(r"\d+\.\d+", re.ASCII)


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
    # For upkeep, whose `row` has the unit for an order.
    upkeep: Upkeep | None = None


def read_progress(tables: Sequence[Sequence[Entry]], plan: PlantPlan, now: int) -> list[Report]:
    """No row is reported twice."""
    reader = _Reader(plan, now)
    reports: dict[tuple[Row, bool], Report] = {}
    for entries in tables:
        for report in _joined(reader.read(entries)):
            other = reports.setdefault((report.row, report.is_cleanup), report)
            if other.blank:
                reports[report.row, report.is_cleanup] = report
            elif not report.blank and evolve(other, node=report.node) != report:
                raise report.node.error(
                    f"{report.row.label} is reported otherwise in {other.node.where}"
                )
    for row, cell in reader.vessels:
        _change_vessel(reports, row, cell, reader)
    reader.tell()
    return list(reports.values())


def _joined(reports: Sequence[Report]) -> Iterator[Report]:
    """A task that was booked in several spells ran from the first one's start to the last's end."""
    spells: dict[object, list[Report]] = {}
    for each in reports:
        if each.start is None or each.is_cleanup:
            yield each
        else:
            spells.setdefault((each.row, each.units), []).append(each)
    for own in spells.values():
        own = sorted(
            {(x.start, x.end): x for x in own}.values(),
            key=lambda x: (x.start, x.end is None, x.end),
        )
        if len(own) > 1 and all(
            a.end is not None and a.end <= (b.start or 0) for a, b in pairwise(own)
        ):
            where, label = own[-1].node.where, own[0].row.label
            warn(f"{where}: {label} has {len(own)} rows, and is taken to run from first to last")
            own = [evolve(own[0], end=own[-1].end)]
        yield from own


def _change_vessel(
    reports: dict[tuple[Row, bool], Report], row: Row, cell: Node, reader: "_Reader"
) -> None:
    """A vessel is a unit of the task itself, or of the one that holds it for this task."""
    plant, main = reader.plant, reader.main[row.order]
    flow = flow_of(plant.recipe(row.order))
    needs = enumerate(flow.product.task[row.task].needs)
    places = [] if row.backup else [(main[task], at) for task, at in flow.containers(row.task)]
    places += [(row, at) for at, need in needs if need.until]
    places = places or [(row, 0)][: len(row.uses)]

    def reported(holder: Row) -> tuple[str, ...]:
        return reports[holder, False].units if (holder, False) in reports else holder.units

    known = {unit for holder, _ in places for unit in (*holder.units, *reported(holder))}
    given = _unit_names(plant, cell)
    for unit in (each for each in given if each not in {*known, *row.units, *reported(row)}):
        left = [(x, at) for x, at in places if reported(x)[at] not in given]
        fitting = [(x, at) for x, at in left if unit in flow.product.task[x.task].needs[at].units]
        if len(fitting or left) != 1:
            raise cell.error(f"it is not clear which unit {unit} replaces; give that in 'units'")
        ((holder, at),) = fitting or left
        report = reports.get((holder, False))
        if report is None or report.start is None or report.units[at] != holder.units[at]:
            raise cell.error(
                f"{row.label} is in the vessel that {holder.label} has taken, which is"
                f" {reported(holder)[at]}; report the start of {holder.label}, and its vessel"
            )
        units = (*report.units[:at], unit, *report.units[at + 1 :])
        reports[holder, False] = evolve(report, units=units)


class _Reader:
    def __init__(self, plan: PlantPlan, now: int) -> None:
        self.plan, self.plant, self.now = plan, plan.problem, now
        self.clock = clock_of(self.plant)
        self.rows = {(row.order, row.task, row.backup): row for row in plan.tasks}
        self.main: dict[str, dict[str, Row]] = {}
        for row in (each for each in plan.tasks if not each.backup):
            self.main.setdefault(row.order, {})[row.task] = row
        # Of begun rows, the cell that names their vessel.
        self.vessels: list[tuple[Row, Node]] = []
        past = {*plan.archived, *self.plant.on_record} - self.plant.order.keys()
        self._past = past | {split_name(x)[0] for x in past} - self.plant.batches.keys()
        self._orders = order_names(self.plant, self._past)
        self._upkeep_labels = Names({row.label for row in plan.upkeep})
        self._rounded: list[Node] = []
        self._unknown: dict[str, Node] = {}
        self._dots_count_steps = False

    def read(self, entries: Sequence[Entry]) -> list[Report]:
        starts = [each.start for each in entries if each.start]
        ends = [each.end for each in entries if each.end]
        for cells in (starts, ends):
            refuse_dates_as_numbers(cells, self.clock)
        dotted = [text for cell in starts + ends if _DOTTED.fullmatch(text := cell.text())]
        self._dots_count_steps = any(parse_time_of_day(text) is None for text in dotted)
        return list(filter(None, map(self._report, entries)))

    def tell(self) -> None:
        if self._unknown:
            warn(
                f"{next(iter(self._unknown.values())).where}: finished work is left out for orders"
                f" that the plan does not have: {listed(self._unknown)}"
            )
        if self._rounded:
            warn(
                f"{self._rounded[0].where}: {counted(len(self._rounded), 'time')} between two"
                f" steps, such as this, rounded to the nearest step of"
                f" {spell_length(self.plant.step)}"
            )

    def _report(self, entry: Entry) -> Report | None:
        """None for a row about work that the plan no longer has."""
        record, first, last = entry.record, entry.start, entry.end
        role = said.text().lower() if (said := record.get("role")) else "task"
        upkeep = self._upkeep(entry)
        try:
            row = upkeep.as_row if upkeep else None if role in _NO_RUNS else self._row(entry, role)
        except InputError:
            if entry.is_blank:
                return None
            raise
        if row is None:
            return None
        if last and not first:
            raise record.error(f"{row.label} has an end but no start")
        start = None if first is None else self._time(first, row.start)
        end = None if last is None else self._time(last, (start or 0) + row.end - row.start, start)
        if last and start is not None and end is not None and end < start:
            times = (format_time(self.plant, time) for time in (end, start))
            raise last.error("{} ends at {}, before its start at {}".format(row.label, *times))
        units = row.units
        if upkeep:
            given = _unit_names(self.plant, cell) if first and (cell := record.get("units")) else []
            units = tuple(given) if len(given) == len(units) else units
            return Report(row, start, end, units, record, entry.is_blank, upkeep=upkeep)
        if first and (cell := record.get("units")):
            units = _units(self.plant, row, cell)
        if first and role != "cleanup" and (cell := record.get("vessel")):
            self.vessels.append((row, cell))
        return Report(row, start, end, units, record, entry.is_blank, role == "cleanup")

    def _upkeep(self, entry: Entry) -> Upkeep | None:
        """`UNIT/NAME`, in one cell or in two. Of its runs, the nearest to the row's start."""
        order, task = entry.record.get("order"), entry.record.get("task")
        if not (self.plan.upkeep and order):
            return None
        is_order = task and order.name() in self.plant.on_record
        if is_order and task and task.name() in self.plant.recipe(order.name()).task:
            return None
        label = self._upkeep_labels.find("/".join(x.name() for x in (order, task) if x))
        near = Fraction(self.now)
        for cell in filter(None, (entry.start, entry.planned_start)):
            with suppress(InputError):
                near = Fraction(self.clock.exact_time(self._dated(cell, self.now, 0)))
        runs = (row for row in self.plan.upkeep if row.label == label)
        return min(runs, key=lambda row: abs(row.start - near), default=None)

    def _row(self, entry: Entry, role: str) -> Row | None:
        plant, record = self.plant, entry.record
        written = record["order"].name()
        name = self._orders.find(written)
        order = in_sole_batch(plant, name or written)
        if role == "cleanup":
            return self._cleanup(entry, order)
        if order not in plant.order:
            if name in self._past:
                return None
            is_foreign = split_name(order)[0] not in plant.batches and name is None
            if entry.end and is_foreign and not meant_order(order, [*plant.order, *plant.batches]):
                self._unknown.setdefault(written, record)
                return None
            raise record["order"].error(no_such_order(plant, order))
        task = Names(plant.recipe(order).task, "task").read(record["task"])
        number = record["backup"].integer(0) if record.get("backup") else 0
        if (order, task, number) not in self.rows:
            raise record["backup"].error(f"{order}/{task} has no backup {number}")
        return self.rows[order, task, number]

    def _cleanup(self, entry: Entry, order: str) -> Row | None:
        """Of an order's runs of it, the nearest to the start in the sheet, or else the last."""
        runs = [row for row in self.plan.cleanups if row.order == order]
        task = Names({row.task for row in runs}).find(entry.record["task"].name())
        runs = [row for row in runs if row.task == task]
        for cell in filter(None, (entry.planned_start, entry.start)):
            with suppress(InputError):
                time = self.clock.exact_time(cell)
                return min(runs, key=lambda row: abs(row.start - time), default=None)
        return max(runs, key=lambda row: row.start, default=None)

    def _time(self, cell: Node, expected: int, earliest: int | None = None) -> int:
        exact = self.clock.exact_time(self._dated(cell, expected, earliest or 0))
        if not 0 <= exact <= self.now:
            limit = (
                f"after --at, {format_time(self.plant, self.now)}"
                if exact > 0
                else "before the plan begins"
            )
            raise cell.error(f"{quoted(cell.text())} is {limit}")
        if exact.denominator != 1:
            self._rounded.append(cell)
        return int((2 * exact + 1) // 2)

    def _dated(self, cell: Node, expected: int, earliest: int) -> Node:
        """A time of day alone is on the day nearest to what was expected, of those that can be."""
        clock = parse_time_of_day(cell.text()) if isinstance(cell.value, str) else None
        if clock is None or (self._dots_count_steps and _DOTTED.fullmatch(cell.text())):
            return cell
        moments = [self.clock.moment_at(step) for step in (expected, earliest, self.now)]
        if None in moments:
            return cell
        near, first, last = (each.replace(tzinfo=None) for each in moments if each)
        midnight = datetime.combine(near, time.min)
        days = [midnight + clock + timedelta(days=shift) for shift in (-1, 0, 1)]
        days.sort(key=lambda each: abs(each - near))
        day = next((x for x in days if first - self.plant.step / 2 <= x <= last), days[0])
        if day != days[0]:
            warn(f"{cell.where}: {quoted(cell.text())} is taken as {day:%Y-%m-%d %H:%M}")
        return cell.with_value(day)


def _unit_names(plant: Plant, cell: Node) -> list[str]:
    units = Names(plant.unit, "unit")
    if cell.is_list:
        return list(map(units.read, cell.items()))
    if whole := units.find(cell.text()):
        return [whole]
    parts = re.split(r"[,;|\n]", cell.text().strip("[]"))
    names: list[str] = []
    while parts:
        # A name may hold a comma.
        joined = ((n, units.find(",".join(parts[:n]).strip())) for n in range(len(parts), 1, -1))
        count, name = next((each for each in joined if each[1]), (1, None))
        if name or parts[0].strip():
            names.append(name or units.read(cell.with_value(parts[0])))
        parts = parts[count:]
    return names


def _units(plant: Plant, row: Row, cell: Node) -> tuple[str, ...]:
    """In the order of the needs. A need for which none is given keeps its unit."""
    given = _unit_names(plant, cell)
    if tuple(given) == row.units:
        return row.units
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
