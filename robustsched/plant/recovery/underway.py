"""Work under way as it will really run, once overruns, pauses and outages are known."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial

from attrs import evolve

from robustsched.core.errors import InfeasibleError
from robustsched.core.paths import propagated
from robustsched.plant.contents import Kind, flow_of
from robustsched.plant.expand.resources import Resources, calendar_of
from robustsched.plant.expand.situation import TaskKey
from robustsched.plant.lots import Lots
from robustsched.plant.plan import Downtime, Outage, Overrun, PlantPlan, Row
from robustsched.plant.problem import Plant, Product
from robustsched.shop.calendar import Calendar


def key_of(row: Row) -> TaskKey:
    return row.order, row.task


def by_order(rows: Iterable[Row]) -> dict[str, dict[str, Row]]:
    """The tasks themselves, without their backups."""
    found: dict[str, dict[str, Row]] = defaultdict(dict)
    for row in rows:
        if not row.backup:
            found[row.order][row.task] = row
    return found


def remade_supplies(plant: Plant, lost: Iterable[Row]) -> dict[TaskKey, int]:
    """When each supply was last discarded. A task that had begun by then has had its share."""
    rows = sorted((row for row in lost if row.found is not None), key=lambda row: row.found or 0)
    return {
        key_of(row): row.found or 0
        for row in rows
        if flow_of(plant.recipe(row.order)).kind.get(row.task) is Kind.SUPPLY and not row.backup
    }


def stretched(
    plan: PlantPlan,
    now: int,
    overruns: Sequence[Overrun],
    paused: Sequence[Downtime],
    outages: Sequence[Outage],
) -> PlantPlan:
    """With the new ends of the rows that are held up. The plan lists these disruptions already."""
    resources, main = Resources(plan.problem, plan.outages), by_order(plan.tasks)
    extra = Counter[TaskKey]()
    for overrun in overruns:
        extra[overrun.order, overrun.task] += overrun.extra

    def real(row: Row) -> Row:
        product, rows = plan.problem.recipe(row.order), main[row.order]
        more = 0 if row.backup or row.start >= now else extra[key_of(row)]
        stops = flow_of(product).stoppages(row, rows, plan.paused)
        stopped = any(row.start < each.start < row.end for each in stops if each in paused)
        if row.start >= now or not any(each.unit in row.units for each in stops):
            stopped = stopped and is_in_begun_hold(plan, row, rows, now)
        slowed = product.task[row.task].pausable and outages and row.start < now < row.end
        if not (more or stopped or slowed):
            return row
        if (run := resources.run(row, row.start, row.working_time + more, stops)) is None:
            raise InfeasibleError(f"{row.label} has begun, and can never be finished.")
        return run

    return evolve(plan, tasks=tuple(map(real, plan.tasks)))


def is_in_begun_hold(plan: PlantPlan, row: Row, rows: Mapping[str, Row], now: int) -> bool:
    """Whether its batch is already in a unit that is paused while the row runs."""
    holds = () if row.backup else flow_of(plan.problem.recipe(row.order)).holds_around[row.task]
    units = {rows[t].units[at] for t, at in holds if t in rows and rows[t].start < now}
    return any(x.unit in units and row.start < x.start < row.end for x in plan.paused)


class Ongoing:
    """Which of the rows that were to begin before now really have.

    A row is taken to have gone as planned, unless what it needs is not there even now: a task
    before it, a unit or a lot. Those in `certain` have begun whatever speaks against it.
    """

    def __init__(
        self, plan: PlantPlan, now: int, not_begun: Collection[str], certain: Collection[str] = ()
    ) -> None:
        self.plan, self.now, self.certain = plan, now, certain
        self.main = by_order(plan.tasks)
        # The labels of tasks and backups.
        self.not_begun = set(not_begun)
        while late := {row.label for row in self._impossible() if self.is_assumed(row)}:
            self.not_begun |= late

    def has_begun(self, row: Row | None) -> bool:
        if row is None or (self.not_begun and row.label in self.not_begun):
            return False
        return row.start < self.now or (row.start == self.now and row.label in self.certain)

    def is_assumed(self, row: Row) -> bool:
        recent = self.has_begun(row) and row.start >= (self.plan.now or 0)
        return recent and row.label not in self.certain

    def with_real_holds(self, row: Row) -> Row:
        """A unit is held until the task that ends the hold has really ended."""
        if not self.has_begun(row):
            return row
        uses = []
        needs = self.plan.problem.recipe(row.order).task[row.task].needs
        for use, need in zip(row.uses, needs, strict=True):
            end = row.end
            if need.until not in (None, row.task):
                last = self.main[row.order].get(str(need.until))
                begun = last is not None and self.has_begun(last)
                end = max(end, last.end if last and begun else max(use.end, self.now + 1))
            uses.append(evolve(use, start=row.start, end=end))
        return evolve(row, uses=tuple(uses))

    def occupants(self) -> dict[str, list[Row]]:
        """For each unit, the rows that are in it now, from the first to have come."""
        found: dict[str, list[Row]] = defaultdict(list)
        for row in sorted(filter(self.has_begun, self.plan.tasks), key=lambda row: row.start):
            for use in self.with_real_holds(row).uses:
                if use.end > self.now:
                    found[use.unit].append(row)
        return found

    def _impossible(self) -> Iterator[Row]:
        plan, now, occupants = self.plan, self.now, self.occupants()
        for row in filter(self.is_assumed, plan.tasks):
            flow, rows = flow_of(plan.problem.recipe(row.order)), self.main[row.order]
            # A negative lag lets a task that comes first start later.
            earlier = [
                link.from_task
                for link in flow.product.links
                if link.to_task == row.task
                if link.min >= 0 or rows.get(link.from_task, row).start <= row.start
            ]
            inputs = (rows[t] for t in flow.inputs[row.task] if t in rows and t in earlier)
            firsts = (occupants[unit][0] for unit in row.units if unit in occupants)
            if (
                any(not self.has_begun(rows.get(task)) for task in earlier)
                or self._lacks_material(row)
                or any(each.end >= now or self._came_after(each, row) for each in inputs)
                or any(
                    each.start <= row.start < row.end and each is not row and not self._yields(each)
                    for each in firsts
                )
                or any(
                    x.start <= row.start < now <= x.end
                    for x in flow.stoppages(row, rows, plan.paused)
                )
            ):
                yield row

    @cached_property
    def _lots(self) -> Lots:
        return Lots(self.plan)

    def _lacks_material(self, row: Row) -> bool:
        """Whether a lot that it was to draw from came only later, or was still to be bought."""
        lots, task = self._lots, self.plan.problem.recipe(row.order).task[row.task]
        for draw in lots.draws_of.get(row, ()) if task.consumes else ():
            lot, maker = (
                lots.of.get(draw.material, {}).get(draw.lot),
                lots.makers.get((draw.material, draw.lot)),
            )
            if (lot and lot.at > row.start) or (maker and not self.has_begun(maker)):
                return True
        lacks = {each.material for each in self.plan.blocked if each.order == row.order}
        return any(
            sum(x.amount for x in lots.draws_of.get(row, ()) if x.material == material) < amount
            for material, amount in task.consumes
            if material in lacks
        )

    def _came_after(self, source: Row, row: Row) -> bool:
        """Whether an input is reported to have been ready only when the row was to be over."""
        links = self.plan.problem.recipe(row.order).links
        lags = (x.min for x in links if (x.from_task, x.to_task) == (source.task, row.task))
        return source.label in self.certain and source.end + min(lags) > max(row.start, row.end - 1)

    def _yields(self, row: Row) -> bool:
        """A backup that is only taken to be growing keeps no task out of its unit."""
        return row.backup > 0 and row.label not in self.certain

    def crowded_out(self) -> Iterator[Row]:
        """The backups whose unit another row is in now."""
        for rows in self.occupants().values():
            yield from (row for row in rows if len(rows) > 1 and self._yields(row))

    def as_it_stands(self) -> PlantPlan:
        """A backup that missed its start, or its unit, is no more."""
        gone = {row.label for row in self.crowded_out()} | self.not_begun
        rows = (row for row in self.plan.tasks if not (row.backup and row.label in gone))
        return evolve(self.plan, tasks=tuple(map(self.with_real_holds, rows)))


def earliest_spans(
    product: Product,
    begun: Mapping[str, Row],
    soonest: Mapping[str, int],
    allowed: Mapping[tuple[str, str], int] | None = None,
) -> dict[str, tuple[int, int]]:
    """Each task's start and end if no unit held it up, by its links and its start windows.

    Those that have not begun start at `soonest` or later. Maxima of links are left aside.
    """
    number = {name: index for index, name in enumerate(product.task)}
    lengths = [
        begun[name].end - begun[name].start if name in begun else min(task.durations_possible)
        for name, task in product.task.items()
    ]
    lags = [
        (source, number[link.to_task], link.min + lengths[source] * link.waits_for_end)
        for link in product.links
        if link.to_task not in begun
        for source in [number[link.from_task]]
    ]
    gates = [
        (number[name], partial(_next_start, calendar_of(task.start_windows)))
        for name, task in product.task.items()
        if task.start_windows and name not in begun
        if not (allowed and allowed.get((name, "start_window")))
    ]
    floors = (begun[name].start if name in begun else soonest[name] for name in number)
    starts = propagated(floors, lags, gates)
    return {name: (starts[at], starts[at] + lengths[at]) for name, at in number.items()}


def _next_start(windows: Calendar, time: int) -> int:
    return windows.first_from(time) or time
