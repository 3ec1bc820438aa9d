"""What a plan puts on each unit and each resource, for the checker and the views."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from attrs import frozen

from robustsched.files.limits import MAX_STEPS
from robustsched.plant.hours import Level, Span, joined, outside
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Amount, Changeover, Demand, Plant, Unit


@frozen
class Stay:
    """A row's time on one unit."""

    start: int
    end: int
    row: Row
    product: str
    lost: bool = False
    archived: bool = False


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


class Draw(NamedTuple):
    """What a row takes of one resource in one span."""

    start: int
    end: int
    amount: Amount
    resource: str
    row: Row
    lost: bool = False


def draws_of(plant: Plant, row: Row, *, lost: bool = False) -> Iterator[Draw]:
    """By the row's own times and pauses. A row that was cut short may not reach its last part."""
    task = plant.recipe(row.order).task[row.task]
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
                    yield Draw(first, last, demand.amount, demand.resource, row, lost)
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
    return draws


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
