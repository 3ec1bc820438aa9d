"""A plan's materials: each stock over time, its waste, what to buy, and what waits for what."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from robustsched.core.paths import longest_paths
from robustsched.files.wording import listed
from robustsched.plant.clock import format_amount, format_time
from robustsched.plant.lots import Entry, Lots, levels, origin_of
from robustsched.plant.outcomes import order_outcomes
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Amount, Material, Product
from robustsched.plant.views.discards import washed_by
from robustsched.plant.views.occupancy import Occupancy, moment, period
from robustsched.report import looks
from robustsched.report.blocks import Grid
from robustsched.report.content import Cell, Column, Profile, Section, Table

_WASTE = "expired", "spoiled"


class Stocks:
    def __init__(self, plan: PlantPlan) -> None:
        self.plan, self.plant, self.lots = plan, plan.problem, Lots(plan)
        self._end = max((row.end for row in plan.tasks), default=0)

    @cached_property
    def accounts(self) -> dict[Material, list[Entry]]:
        """What would expire only after the plan's end is left over, and no waste."""
        return {
            material: [
                each
                for each in self.lots.account(material.name)
                if each.kind != "expired" or each.time <= max(self._end, self.plan.now or 0)
            ]
            for material in self.plant.materials
        }

    def _spelled(self, material: str, amount: Amount) -> str:
        unit = self.plant.material[material].unit
        return f"{format_amount(amount, unit)}{' of' * bool(unit)} {material}"

    def _time(self, step: int) -> str:
        return format_time(self.plant, step)

    def grid(self) -> Grid:
        rows = []
        for material, account in self.accounts.items():
            stock = [level for _, level in levels(account)]
            kinds: list[tuple[str, ...]] = [("in",), ("drawn",), _WASTE]
            figures: list[Amount] = [
                sum(max(x.amount, -x.amount) for x in account if x.kind in each) for each in kinds
            ]
            figures += [max(stock, default=0), stock[-1] if stock else 0]
            rows.append((material.name, *(format_amount(x, material.unit) for x in figures)))
        return Grid(("Material", ">In", ">Drawn", ">Wasted", ">Peak", ">Left"), rows)

    def profiles(self, occupancy: Occupancy) -> Iterator[Profile]:
        first, last = occupancy.span
        for material, account in self.accounts.items():
            room, steps = material.capacity, [*levels(account), (last, 0)]
            columns = [
                Column(
                    *(max(first, start), min(last, end), float(level)),
                    looks.OVERLOAD if room is not None and level > room else looks.STOCK,
                    {"title": material.name, "Stock": level, **period(self.plant, start, end)},
                )
                for (start, level), (end, _) in pairwise(steps)
                if level > 0 and max(first, start) < min(last, end)
            ]
            tip: dict[str, Cell] = {"title": material.name, "Capacity": room}
            limits = [] if room is None else [Column(first, last, float(room), looks.CAPACITY, tip)]
            name = material.name + (f", {material.unit}" if material.unit else "")
            yield Profile(name, format_amount(max(level for _, level in steps)), columns, limits)

    def table(self) -> Table:
        rows: list[tuple[Cell, ...]] = []
        for material, account in self.accounts.items():
            stock: Amount = 0
            for time, amount, kind, lot, draw in account:
                stock += amount
                taker = (draw.order, draw.task, draw.backup) if draw else (None,) * 3
                what = material.name, moment(self.plant, time), kind, lot
                rows.append((*what, amount, stock, material.unit, *taker))
        columns = "material", "time", "kind", "lot", "amount", "stock", "unit"
        return Table("Stocks", (*columns, "order", "task", "backup"), rows)

    def waste(self) -> Iterator[str]:
        for material, account in self.accounts.items():
            for each in (x for x in account if x.kind in _WASTE):
                what = f"{self._spelled(material.name, -each.amount)} from {origin_of(each.lot)}"
                yield f"{what}: {each.kind} at {self._time(each.time)}."

    def sections(self) -> Iterator[Section]:
        if lines := list(self.waits()):
            yield Section("Late for want of a delivery", lines=lines, pictured=True)
        if self.plant.materials:
            yield Section("Waste", lines=list(self.waste()) or ["Nothing expires or is spoiled."])
            yield Section(
                "Stocks", "Every lot that comes, is drawn or is thrown away.", table=self.table()
            )

    def to_buy(self) -> Iterator[str]:
        for row in (x for x in self.plan.cleanups if x.start >= (self.plan.now or 0)):
            for material, missing in self._missing(row).items():
                lacks = f"{self._spelled(material, missing)} by {self._time(row.start)}"
                yield f"{washed_by(self.plan, row, {})} needs {lacks}. Do not skip it."
        for each in self.plan.blocked:
            lacks = f"{self._spelled(each.material, each.amount)} by {self._time(each.needed_by)}"
            if each.order in self.plant.order:
                tasks = self.plant.recipe(each.order).tasks
                last = [x.name for x in tasks if each.material in dict(x.consumes)][-1:]
                yield f"{each.order} needs {lacks}. Do not start {listed(last)} without it."
            elif each.amount:
                yield f"{each.order} is not planned. It needs {lacks}."
            else:
                yield f"{each.order} is not planned, since it comes after a blocked order."

    def _missing(self, row: Row) -> dict[str, Amount]:
        task = self.lots.task_of(row)
        left = dict(task.consumes if task else ())
        for draw in (x for x in self.lots.draws_of.get(row, ()) if x.material in left):
            left[draw.material] -= draw.amount
        return {material: amount for material, amount in left.items() if amount > 0}

    def left_out(self) -> Iterator[str]:
        if self.plan.blocked:
            names = dict.fromkeys(each.order for each in self.plan.blocked)
            yield f"Blocked for want of material: {listed(names)}."
        if self.plan.dropped:
            yield f"Dropped, to keep the rules: {listed(self.plan.dropped)}."

    def waits(self) -> Iterator[str]:
        """Of each late order, a delivery that it starts with, or that leaves it too little time."""
        late = {x.order.name: x.order.due or 0 for x in order_outcomes(self.plan) if x.lateness}
        delivered = {
            (x.name, lot.name): lot.at for x in self.plant.materials for lot in x.deliveries
        }
        for draw, row in reversed(self.lots.current):
            at = delivered.get((draw.material, draw.lot), 0)
            if (
                row.order not in late
                or at <= (self.plan.now or 0)
                or row.backup
                or row.found is not None
            ):
                continue
            rest = _time_to_harvest(self.plant.recipe(row.order), row.task)
            if rest is not None and (row.start == at or at + rest > late[row.order]):
                del late[row.order]
                yield (
                    f"{row.order} is late: {row.task} waits for {draw.material} ({draw.lot}), which"
                    f" arrives at {self._time(at)}."
                )

    def chain(self, since: int) -> Iterator[str]:
        """How the latest contamination has spread."""
        new = {(x.material, x.lot) for x in self.plan.spoiled if x.at >= since}
        for row, draws in sorted(self.lots.draws_of.items(), key=lambda each: each[0].start):
            for draw in (x for x in draws if (x.material, x.lot) in new and row.found is not None):
                yield f"{row.order} took {draw.material} from {origin_of(draw.lot)}."

    def steps(self, since: int, until: int) -> Iterator[tuple[int, str]]:
        """Lots to throw away in this time, and room to find."""
        lost_at = {(row.label, row.end) for row in self.plan.lost if row.found == row.end}
        for material, account in self.accounts.items():
            for time, amount, kind, lot, _ in account:
                # What was found contaminated as it ended has never left its vessel.
                if (
                    kind in _WASTE
                    and since <= time < until
                    and (origin_of(lot), time) not in lost_at
                ):
                    why = "it is contaminated" if kind == "spoiled" else "it expires"
                    what = self._spelled(material.name, -amount)
                    yield time, f"Discard the {what} left of {origin_of(lot)}: {why}."

    def overflows(self) -> Iterator[str]:
        for material, account in self.accounts.items():
            room, now = material.capacity, self.plan.now or 0
            spans = pairwise([*levels(account), (max(self._end, now) + 1, 0)])
            over = [
                (a, b, x - room)
                for (a, x), (b, _) in spans
                if room is not None and x > room and b > now
            ]
            if over:
                most = self._spelled(material.name, max(excess for *_, excess in over))
                since, until = self._time(max(now, over[0][0])), self._time(over[-1][1])
                yield f"Find room for {most} more than its store holds, from {since} to {until}."

    def taken_by(self, row: Row) -> Iterator[str]:
        draws = self.lots.draws_of.get(row, ())
        task = self.lots.task_of(row)
        for material, amount in task.consumes if task else ():
            own = [each for each in draws if each.material == material]
            parts = [
                f"{x.lot}{f' ({format_amount(x.amount)})' * (x.amount != amount)}" for x in own
            ]
            if missing := self._missing(row).get(material):
                parts.append(f"a lot still to be bought ({format_amount(missing)})")
            yield f"{self._spelled(material, amount)} from {', '.join(parts)}"

    @cached_property
    def fresh_until(self) -> dict[Row, int]:
        """For a row that draws, the last start at which all its lots still keep."""
        found: dict[Row, int] = {}
        for draw, row in self.lots.current:
            lot = self.lots.of.get(draw.material, {}).get(draw.lot)
            if lot and lot.expires is not None:
                found[row] = max(row.start, min(lot.expires, found.get(row, lot.expires)))
        return found


def _time_to_harvest(product: Product, task: str) -> int | None:
    """The least from the task's start to the harvest's end; None if that does not wait for it."""
    number = {name: index for index, name in enumerate(product.task)}
    lengths = {each.name: min(each.durations_possible) for each in product.tasks}
    lags = [
        (number[x.from_task], number[x.to_task], x.min + lengths[x.from_task] * x.waits_for_end)
        for x in product.links
    ]
    start = longest_paths(len(number), lags, number[task])[number[product.harvest]]
    return None if start is None else start + lengths[product.harvest]
