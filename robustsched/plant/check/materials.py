"""The rules of materials: every draw has its lots, in time and fresh, and the stores hold them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from math import ceil

from attrs import evolve

from robustsched.core.plans import Violation
from robustsched.files.wording import quoted
from robustsched.plant.check.departures import Breach, breach
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.clock import format_amount
from robustsched.plant.lots import Entry, Lots, RunKey, levels, origin_of
from robustsched.plant.plan import STORE, Departure, Draw, Row
from robustsched.plant.problem import Amount, Lot, Material


def check_materials(schedule: Schedule) -> Iterator[Violation]:
    plan = schedule.plan
    yield from (Violation("repair", fault) for fault in _record_faults(schedule))
    for order in plan.dropped:
        if order not in plan.problem.on_record or not plan.problem.on_record[order].optional:
            yield Violation("dropped", f"{quoted(order)} is dropped, but is no optional order")
    if plan.problem.materials or plan.draws:
        yield from _Materials(schedule).check()


def _record_faults(schedule: Schedule) -> Iterator[str]:
    plan, plant = schedule.plan, schedule.plant
    for each in plan.blocked:
        if plan.now is None:
            yield f"{each.order} is blocked, which only a repair or a replan may decide"
        elif each.order not in plant.on_record or each.material not in plant.material:
            yield f"in 'blocked': the plant has no {quoted(each.order)} or {quoted(each.material)}"
    ends = {(row.label, row.end) for row in plan.lost}
    for _, lot in plan.earlier_lots:
        if (origin_of(lot.name), lot.at) not in ends:
            yield f"in 'earlier_lots': no lost work has made {quoted(lot.name)}"


class _Materials:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.plan, self.plant = schedule, schedule.plan, schedule.plant
        self.lots, self.at, self.now = Lots(schedule.plan), schedule.at, schedule.plan.now or 0

    def _spelled(self, material: str, amount: Amount) -> str:
        return f"{format_amount(amount, self.plant.material[material].unit)} of {material}"

    def check(self) -> Iterator[Violation]:
        strays = [x for x in self.plan.draws if not self._is_known(x)]
        for draw in strays:
            what = f"{draw.order}/{draw.task} draws {quoted(draw.material)}"
            yield Violation("draw", f"{what}, but the plan has no such run or material")
        if strays:
            return
        yield from self._check_amounts()
        yield from self._check_lots()
        for material in (each for each in self.plant.materials if each.capacity is not None):
            yield from self._check_storage(material)

    def _is_known(self, draw: Draw) -> bool:
        row = self.lots.row_of(draw)
        is_past = row is not None and self.schedule.has_begun(row)
        return row is not None and (is_past or draw.material in self.plant.material)

    def _is_past_judging(self, row: Row) -> bool:
        """Work that was begun, and is no task of the plan: no deviation can name it."""
        is_task = self.schedule.main.get(row.order, {}).get(row.task) is row
        return row.found is not None or (self.schedule.has_begun(row) and not is_task)

    def _check_amounts(self) -> Iterator[Violation]:
        """What a blocked order that has begun lacks is still to be bought."""
        wanted: dict[tuple[str, str], Amount] = {
            (each.order, each.material): each.amount for each in self.plan.blocked
        }
        # By run, since a cleanup of length 0 may equal a task's row.
        drawn_by: dict[RunKey, dict[str, Amount]] = defaultdict(lambda: defaultdict(int))
        for draw in self.plan.draws:
            drawn_by[draw.run][draw.material] += draw.amount
        for run, rows in self.lots.runs.items():
            row, task, drawn = rows[0], self.lots.task_of(rows[0]), drawn_by[run]
            if task is None or any(map(self._is_past_judging, rows)):
                continue
            needed = {material: amount * len(rows) for material, amount in task.consumes}
            for material in sorted((needed.keys() | drawn.keys()) & self.plant.material.keys()):
                missing = needed.get(material, 0) - drawn[material]
                is_task_to_come = run[-1] is None and row.start >= self.now
                if 0 < missing <= wanted.get(key := (row.order, material), 0) and is_task_to_come:
                    wanted[key] -= missing
                elif missing:
                    takes = self._spelled(material, needed.get(material, 0))
                    fault = (
                        f"{row.label} consumes {takes}, but draws {format_amount(drawn[material])}"
                    )
                    # The vessel of lost work must be cleaned, whether or not there is stock.
                    is_cleanup = run[-1] is not None and missing > 0
                    yield evolve(breach("draw", fault, row, 0), waivable=is_cleanup)

    def _check_lots(self) -> Iterator[Violation]:
        for row, draws in self.lots.draws_of.items():
            is_live = row.found is None and row in self._tasks
            for draw in (x for x in draws if is_live and (x.material, x.lot) in self.lots.spoiled):
                yield Violation("draw", f"{row.label} draws from {draw.lot}, which is spoiled")
        drawn = Counter[tuple[str, str]]()
        for draw, row in self.lots.current:
            lot = self.lots.of.get(draw.material, {}).get(draw.lot)
            drawn[draw.material, draw.lot] += draw.amount  # type: ignore[assignment]
            if self._is_past_judging(row) or draw.material not in self.plant.material:
                continue
            takes = f"{row.label} takes {draw.material} at {self.at(row.start)} from {draw.lot}"
            if lot is None:
                yield breach("draw", f"{takes}, and there is no such lot", row, 0)
            elif lot.at > row.start:
                yield breach("draw", f"{takes}, which comes at {self.at(lot.at)}", row, 0)
            elif drawn[draw.material, draw.lot] > lot.amount:
                has = self._spelled(draw.material, lot.amount)
                yield breach(
                    "draw", f"{takes}, whose {has} are not enough for all its draws", row, 0
                )
            elif lot.expires is not None and lot.expires < row.start:
                fault = f"{takes}, which expires at {self.at(lot.expires)}"
                yield breach("expiry", fault, row, row.start - lot.expires)
            elif not self._holds_after_switches(draw.material, lot, row):
                yield Violation(
                    "backup_switch", f"{takes}, which a switch would make too late or too old"
                )

    @cached_property
    def _tasks(self) -> set[Row]:
        return set(self.plan.tasks)

    def _switched(self, row: Row) -> Iterator[Row]:
        """The runs that a switch would put in its place. Without `moves`, nothing is claimed."""
        backups = self.schedule.backups.get(row.order, {}) if row.end > self.now else {}
        for each in (x for own in backups.values() for x in own if not row.backup):
            if each.task == row.task and (each.moves is not None or not self.plant.robustness.b):
                yield each
            for move in (x for x in each.moves or () if x.task == row.task):
                yield self.schedule.hours.run(row, move.start, row.working_time) or row

    def _shifts(self, material: str, lot: str) -> tuple[int, int]:
        """How much sooner and how much later a switch would make it."""
        maker = self.lots.makers.get((material, lot))
        shifts = [0, *(x.end - maker.end for x in self._switched(maker))] if maker else [0]
        return min(shifts), max(shifts)

    def _latest_draw(self, row: Row) -> int:
        """A backup draws for itself."""
        return max([row.start, *(x.start for x in self._switched(row) if not x.backup)])

    def _holds_after_switches(self, material: str, lot: Lot, row: Row) -> bool:
        sooner, later = self._shifts(material, lot.name)
        is_fresh = lot.expires is None or self._latest_draw(row) <= lot.expires + sooner
        return lot.at + later <= row.start and is_fresh

    def _check_storage(self, material: Material) -> Iterator[Violation]:
        account = self.lots.account(material.name)
        switched = [self._at_its_worst(material.name, each) for each in account]
        for entries in (account, switched):
            stock: Mapping[int, Amount] = {max(self.now, t): level for t, level in levels(entries)}
            if over := {t: x for t, x in stock.items() if x > (material.capacity or 0)}:
                time, most = min(over), self._spelled(material.name, material.capacity or 0)
                holds = f"the stock is {format_amount(over[time])} at {self.at(time)}"
                fault = f"{'after a switch ' * (entries is switched)}{holds}, with room for {most}"
                by = ceil(max(over.values()) - (material.capacity or 0))
                departure = Departure(material.name, STORE, "storage", by)
                yield Breach("storage", fault, departure, decided=time + 1, waivable=True)
                return

    def _at_its_worst(self, material: str, entry: Entry) -> Entry:
        if entry.draw and (row := self.lots.row_of(entry.draw)):
            return entry._replace(time=self._latest_draw(row))
        sooner, later = self._shifts(material, entry.lot)
        return entry._replace(time=entry.time + (sooner if entry.kind == "in" else later))
