"""The lots that a plan has, and what goes into each stock and out of it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple, TypeAlias

from robustsched.plant.plan import Draw, PlantPlan, Row
from robustsched.plant.problem import Amount, Lot, Task

# An order, a task, the number of a backup and, for lost work or a cleanup, its start.
RunKey: TypeAlias = tuple[str, str, int, int | None]
_EARLIER = " (run "


def earlier_name(label: str, number: int) -> str:
    """Of the lot of a run that has been discarded, since the next run's takes its name."""
    return f"{label}{_EARLIER}{number})"


def origin_of(lot: str) -> str:
    return lot.rpartition(_EARLIER)[0] or lot


class Entry(NamedTuple):
    """One line of a stock's account. What goes out is negative."""

    time: int
    amount: Amount
    kind: Literal["in", "drawn", "expired", "spoiled"]
    lot: str
    draw: Draw | None = None


class Lots:
    def __init__(self, plan: PlantPlan) -> None:
        self.plan, self.plant = plan, plan.problem
        # A count takes the place of all that happened to a material before it.
        self.counted = {each.material: each.at for each in plan.counts}
        self.spoiled = {(each.material, each.lot): each.at for each in plan.spoiled}

    def task_of(self, row: Row) -> Task | None:
        known = row.order in self.plant.on_record
        return self.plant.recipe(row.order).task.get(row.task) if known else None

    @cached_property
    def makers(self) -> dict[tuple[str, str], Row]:
        """By the material and the name of the lot."""
        return {
            (each.material, row.label): row
            for row in self.plan.tasks
            if not row.backup and (task := self.task_of(row))
            for each in task.makes
        }

    @cached_property
    def of(self) -> Mapping[str, Mapping[str, Lot]]:
        """By material and name, each with its expiry."""
        found: dict[str, dict[str, Lot]] = {each.name: {} for each in self.plant.materials}

        def add(material: str, lot: Lot, *, is_new: bool = False) -> None:
            if material in found and (is_new or lot.at > self.counted.get(material, -1)):
                found[material].setdefault(lot.name, lot)

        for count in self.plan.counts:
            for lot in count.lots:
                add(count.material, lot, is_new=True)
        for material in self.plant.materials:
            for lot in material.lots:
                add(material.name, lot)
        for name, lot in self.plan.earlier_lots:
            add(name, lot)
        for (name, label), row in self.makers.items():
            amount = dict(self.plant.recipe(row.order).task[row.task].makes)[name]
            lot = self.plant.material[name].dated(Lot(label, amount, row.end))
            add(name, lot, is_new=row.start >= self.counted.get(name, 0))
        return found

    @cached_property
    def runs(self) -> Mapping[RunKey, list[Row]]:
        found: dict[RunKey, list[Row]] = defaultdict(list)
        for row in self.plan.tasks:
            found[row.order, row.task, row.backup, None].append(row)
        for row in (*self.plan.lost, *self.plan.cleanups):
            found[row.order, row.task, row.backup, row.start].append(row)
        return dict(found)

    def row_of(self, draw: Draw) -> Row | None:
        return next(iter(self.runs.get(draw.run, ())), None)

    @cached_property
    def draws_of(self) -> Mapping[Row, list[Draw]]:
        found: dict[Row, list[Draw]] = defaultdict(list)
        for draw in self.plan.draws:
            if row := self.row_of(draw):
                found[row].append(draw)
        return found

    @cached_property
    def current(self) -> list[tuple[Draw, Row]]:
        """The draws that no count has taken the place of, in time order."""
        pairs = ((draw, row) for row, own in self.draws_of.items() for draw in own)
        since = self.counted.get
        return sorted(
            ((draw, row) for draw, row in pairs if row.start >= since(draw.material, row.start)),
            key=lambda each: each[1].start,
        )

    def account(self, material: str) -> list[Entry]:
        """In time order. What is left of a lot is thrown away when it expires or is spoiled."""
        lots = self.of[material]
        left = {name: lot.amount for name, lot in lots.items()}
        entries = [Entry(lot.at, lot.amount, "in", name) for name, lot in lots.items()]
        for draw, row in self.current:
            if draw.material == material and draw.lot in lots:
                entries.append(Entry(row.start, -draw.amount, "drawn", draw.lot, draw))
                left[draw.lot] -= draw.amount
        for name, lot in lots.items():
            ends = (lot.expires, "expired"), (self.spoiled.get((material, name)), "spoiled")
            if left[name] > 0 and (end := min((x for x in ends if x[0] is not None), default=None)):
                kind: Literal["expired", "spoiled"] = "expired" if end is ends[0] else "spoiled"
                entries.append(Entry(max(lot.at, end[0] or 0), -left[name], kind, name))
        return sorted(entries, key=lambda each: each.time)


def levels(account: list[Entry]) -> Iterator[tuple[int, Amount]]:
    """The stock from each time on, once all that happens then is netted."""
    level: Amount = 0
    for time, entries in groupby(sorted(account, key=lambda x: x.time), lambda x: x.time):
        level += sum(each.amount for each in entries)
        yield time, level
