"""What a plan puts on each unit and each resource, for the checker and the views."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from attrs import frozen

from robustsched.files.limits import MAX_STEPS
from robustsched.plant.hours import Hours, Level, Span, joined, outside
from robustsched.plant.plan import PlantPlan, Row, Upkeep
from robustsched.plant.problem import Amount, Changeover, Demand, Plant, Task, Unit


@frozen
class Stay:
    """A row's time on one unit."""

    start: int
    end: int
    row: Row
    product: str
    lost: bool = False
    archived: bool = False


class Gap(NamedTuple):
    """The time between two stays, or before the first or after the last, with its upkeep."""

    before: Stay | None
    after: Stay | None
    # The changeover work that the two call for.
    work: Task | None
    upkeep: list[Upkeep]


class UnitTimeline:
    """One unit's stays, in order, and its changeover times."""

    def __init__(self, plant: Plant, unit: Unit, stays: Iterable[Stay]) -> None:
        self.unit = unit
        self.stays = sorted(stays, key=lambda stay: (stay.start, stay.end))
        self._changeovers = _changeover_tables(plant, unit)

    def changeover(self, before: str, after: str) -> int:
        row = self._matching(before, after)
        return 0 if row is None else row.time

    def forbids(self, before: str, after: str) -> bool:
        row = self._matching(before, after)
        return row is not None and row.forbidden

    def work(self, before: str | None, after: str) -> Task | None:
        row = None if before is None else self._matching(before, after)
        return None if row is None else row.work

    def gaps(self, upkeep: Iterable[Upkeep]) -> Iterator[Gap]:
        """Each run belongs to the gap before the first stay that starts once it has ended."""
        starts, own = [stay.start for stay in self.stays], defaultdict[int, list[Upkeep]](list)
        for row in sorted(upkeep, key=lambda each: each.start):
            own[bisect_left(starts, row.end)].append(row)
        # Progress may report one stay inside another, which is then the last to leave.
        before: Stay | None = None
        for at, after in enumerate([*self.stays, None]):
            product = self.unit.initial if before is None else before.product
            yield Gap(before, after, self.work(product, after.product) if after else None, own[at])
            before = before if before and after and after.end < before.end else after

    def stays_meeting(self, start: int, end: int) -> list[Stay]:
        first = bisect_left(self.stays, start - self._longest, key=lambda stay: stay.start)
        stop = bisect_left(self.stays, end, key=lambda stay: stay.start)
        return [stay for stay in self.stays[first:stop] if stay.end > start]

    @cached_property
    def _longest(self) -> int:
        return max((stay.end - stay.start for stay in self.stays), default=0)

    def changeover_time(self) -> int:
        """The sum over consecutive uses, from the initial product on, with backups left aside.

        Uses of length 0 at one instant count in the order that takes least.
        """
        if not any(self._changeovers):
            return 0
        stays = (stay for stay in self.stays if not stay.row.backup)
        # The least total so far, by the product that came last.
        totals: dict[str | None, int] = {self.unit.initial: 0}
        for _, tied in groupby(stays, lambda stay: (stay.start, stay.end)):
            totals = self._through(totals, tuple(sorted(stay.product for stay in tied)))
        return min(totals.values())

    def _through(
        self, totals: dict[str | None, int], products: tuple[str, ...]
    ) -> dict[str | None, int]:
        """The totals after all of these products, in any order."""
        states = {(last, products): total for last, total in totals.items()}
        for _ in products:
            reached: dict[tuple[str | None, tuple[str, ...]], int] = {}
            for (last, left), total in states.items():
                for at, product in enumerate(left):
                    state = product, left[:at] + left[at + 1 :]
                    time = total + (0 if last is None else self.changeover(last, product))
                    reached[state] = min(time, reached.get(state, time))
            states = reached
        return {last: total for (last, _), total in states.items()}

    def _matching(self, before: str, after: str) -> Changeover | None:
        for table in self._changeovers:
            for key in ((before, after), (before, None), (None, after), (None, None)):
                if key in table:
                    return table[key]
        return None


def _changeover_tables(
    plant: Plant, unit: Unit
) -> list[dict[tuple[str | None, str | None], Changeover]]:
    """The rows for the unit's name, then those for its type."""
    return [
        {(row.from_product, row.to_product): row for row in plant.changeovers if row.unit == key}
        for key in (unit.name, unit.type)
    ]


def unit_stays(plan: PlantPlan) -> dict[str, list[Stay]]:
    """Uses with an unknown name, or that end before they start, are reported by other rules."""
    plant = plan.problem
    stays: dict[str, list[Stay]] = {unit.name: [] for unit in plant.units}
    for rows, lost in ((plan.tasks, False), (plan.cleanups, False), (plan.lost, True)):
        for row in rows:
            for use in row.uses:
                if row.order in plant.on_record and use.unit in stays and use.start <= use.end:
                    product = plant.on_record[row.order].product
                    stays[use.unit].append(Stay(use.start, use.end, row, product, lost))
    return stays


def archived_stays(plan: PlantPlan, unit: str) -> list[Stay]:
    return [
        Stay(each.start, each.end, Row("", "", 0, each.start, each.end), each.product, True, True)
        for each in plan.unit_states
        if each.unit == unit
    ]


def upkeep_works(plan: PlantPlan) -> dict[Upkeep, Task | None]:
    """What each run is a run of. Changeovers of one name are told apart by their neighbours."""
    plant = plan.problem
    works = {row: row.work_in(plant) for row in plan.upkeep}
    washes: dict[str, list[Upkeep]] = defaultdict(list)
    for row in (each for each in plan.upkeep if each.kind == "changeover" and works[each]):
        washes[row.unit].append(row)
    stays = unit_stays(plan) if washes else {}
    for name, own in washes.items():
        timeline = UnitTimeline(
            plant, plant.unit[name], [*stays[name], *archived_stays(plan, name)]
        )
        for gap in timeline.gaps(own):
            works |= {row: gap.work for row in gap.upkeep if gap.work and gap.work.name == row.name}
    return works


class Draw(NamedTuple):
    """What a row takes of one resource in one span."""

    start: int
    end: int
    amount: Amount
    resource: str
    row: Row
    lost: bool = False
    # Its row then has the unit for an order.
    is_upkeep: bool = False
    is_stored: bool = False


def draws_of(
    plant: Plant, row: Row, *, lost: bool = False, work: Task | None = None
) -> Iterator[Draw]:
    """By the row's own times and pauses. A row that was cut short may not reach its last part."""
    task = work or plant.recipe(row.order).task[row.task]
    if not task.demands:
        return
    working = outside(joined(row.pauses), row.start, row.end)
    planned = dict(task.durations).get(row.uses[0].unit if row.uses else "", task.duration or 0)
    length = max(planned, sum(end - start for start, end in working))
    for demand in task.demands:
        for since, until in _parts(demand, length) if demand.amount else ():
            done = 0
            for start, end in working:
                first, last = max(start, start + since - done), min(end, start + until - done)
                if first < last:
                    yield Draw(first, last, demand.amount, demand.resource, row, lost, bool(work))
                done += end - start


def _parts(demand: Demand, length: int) -> list[Span]:
    """Counted in working steps."""
    parts = [] if demand.first is None else [(0, demand.first)]
    parts += [] if demand.last is None else [(length - demand.last, length)]
    return parts or [(0, length)]


def plan_draws(plan: PlantPlan) -> dict[str, list[Draw]]:
    """By resource. Rows with an unknown name or an absurd length are reported by other rules."""
    plant = plan.problem
    draws: dict[str, list[Draw]] = {resource.name: [] for resource in plant.resources}
    for rows, lost in (((*plan.tasks, *plan.cleanups), False), (plan.lost, True)) if draws else ():
        for row in rows:
            known = row.order in plant.on_record and row.task in plant.recipe(row.order).task
            if known and row.end - row.start <= MAX_STEPS:
                for draw in draws_of(plant, row, lost=lost):
                    draws[draw.resource].append(draw)
    for draw in _stored(plan) if plant.has_storage else ():
        draws[draw.resource].append(draw)
    for run, work in upkeep_works(plan).items():
        if work and run.end - run.start <= MAX_STEPS:
            for draw in draws_of(plant, run.as_row, work=work):
                draws[draw.resource].append(draw)
    return draws


def _stored(plan: PlantPlan) -> Iterator[Draw]:
    """Until the task that frees it has ended, after any switch."""
    plant, hours = plan.problem, Hours(plan.problem, plan.outages)
    main = {(row.order, row.task): row for row in plan.tasks if not row.backup}
    ends = {key: row.end for key, row in main.items()}
    for backup in plan.tasks:
        for move in backup.moves or ():
            if (row := main.get(key := (backup.order, move.task))) and backup.order in plant.order:
                moved = hours.run(row, move.start, row.working_time)
                ends[key] = max(ends[key], moved.end if moved else 0)
    for row in (*plan.tasks, *plan.cleanups, *plan.lost):
        known = row.order in plant.on_record and plant.recipe(row.order).task.get(row.task)
        for each in known.stores if known else ():
            end = row.end
            if main.get((row.order, row.task)) is row:
                end = max(ends[row.order, row.task], ends.get((row.order, each.until), 0))
            if each.amount and row.start < end:
                yield Draw(
                    row.start,
                    end,
                    each.amount,
                    each.resource,
                    row,
                    row.found is not None,
                    is_stored=True,
                )


def load_profile(draws: Sequence[Draw]) -> Iterator[tuple[Level, list[Draw]]]:
    """Each span in which the same draws are under way, with their sum, in order of time."""
    edges: dict[int, list[int]] = defaultdict(list)
    for index, draw in enumerate(draws):
        edges[draw.start].append(index)
        edges[draw.end].append(index)
    under_way: dict[int, Draw] = {}
    for start, end in pairwise(sorted(edges)):
        for index in edges[start]:
            if under_way.pop(index, None) is None:
                under_way[index] = draws[index]
        if present := list(under_way.values()):
            yield Level(start, end, sum(draw.amount for draw in present)), present
