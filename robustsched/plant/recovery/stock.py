"""What the work so far has drawn, which lots a contamination has reached, and what is left."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from attrs import evolve, frozen

from robustsched.core.paths import NO_LIMIT
from robustsched.plant.contents import flow_of
from robustsched.plant.lots import Lots, earlier_name, origin_of
from robustsched.plant.plan import Count, Draw, PlantPlan, Row, Spoiled
from robustsched.plant.problem import Amount, Lot, Material

# A material, and the name of one of its lots.
LotKey: TypeAlias = tuple[str, str]


class Taken(NamedTuple):
    material: str
    lot: str
    amount: Amount


# For each run that has begun, in time order.
Drawn: TypeAlias = Sequence[tuple[Row, Sequence[Taken]]]


def drawn_so_far(plan: PlantPlan, tasks: Iterable[Row], others: Iterable[Row]) -> Drawn:
    """Each run has had the lots that it was to have or, where those were not there, the oldest.

    `tasks` have begun. `others` are the lost work and the cleanups that have.
    """
    planned: dict[object, list[Taken]] = defaultdict(list)
    for draw in plan.draws:
        planned[draw.run].append(Taken(draw.material, draw.lot, draw.amount))
    runs = [(row, planned.pop((row.order, row.task, row.backup, row.start), [])) for row in others]
    tasks = list(tasks)
    runs += [(row, planned[row.order, row.task, row.backup, None]) for row in tasks]
    shelves = _Shelves(Lots(evolve(plan, tasks=tuple(tasks))))
    return [(row, shelves.take(row, own)) for row, own in sorted(runs, key=lambda x: x[0].start)]


class _Shelves:
    def __init__(self, lots: Lots) -> None:
        self._lots, self._known_until = lots, lots.plan.now or 0
        self._left = {
            (m, lot.name): lot.amount for m, own in lots.of.items() for lot in own.values()
        }

    def _is_good(self, material: str, lot: Lot, time: int) -> bool:
        is_clean = (material, lot.name) not in self._lots.spoiled
        return is_clean and lot.at <= time and lot.keeps_until(time)

    def take(self, row: Row, planned: Sequence[Taken]) -> list[Taken]:
        task, is_on_record = self._lots.task_of(row), row.start < self._known_until
        wanted: dict[str, Amount] = defaultdict(int)
        for material, amount in task.consumes if task and not is_on_record else ():
            wanted[material] = amount
        for each in planned if is_on_record else ():
            wanted[each.material] += each.amount
        return [
            each
            for material, amount in wanted.items()
            for own in [[x for x in planned if x.material == material]]
            for each in self._take(row, material, amount, own, is_on_record=is_on_record)
        ]

    def _take(
        self,
        row: Row,
        material: str,
        wanted: Amount,
        planned: Sequence[Taken],
        *,
        is_on_record: bool,
    ) -> Iterator[Taken]:
        if row.start < self._lots.counted.get(material, 0) or material not in self._lots.of:
            yield from planned
            return
        lots, taken = self._lots.of[material], defaultdict[str, Amount](int)

        def draw(name: str, most: Amount) -> Amount:
            amount = min(most, self._left[material, name])
            self._left[material, name] -= amount
            taken[name] += amount
            return amount

        for _, name, amount in planned:
            if name in lots and (is_on_record or self._is_good(material, lots[name], row.start)):
                wanted -= draw(name, min(amount, wanted))
        good = (lot for lot in lots.values() if self._is_good(material, lot, row.start))
        for lot in sorted(good, key=expiry) if wanted else ():
            wanted -= draw(lot.name, wanted)
        yield from (Taken(material, name, amount) for name, amount in taken.items() if amount)


def expiry(lot: Lot) -> int:
    return NO_LIMIT if lot.expires is None else lot.expires


def made_from(plan: PlantPlan, row: Row, rows: Mapping[str, Row], now: int) -> Iterator[LotKey]:
    """The lots that a task and its successors have made by now. `rows` are its order's, begun."""
    product = plan.problem.recipe(row.order)
    for task in () if row.backup else {row.task, *flow_of(product).downstream([row.task])}:
        if task in rows and rows[task].end <= now:
            yield from ((each.material, rows[task].label) for each in product.task[task].makes)


def made_by_lost(plan: PlantPlan, row: Row) -> Iterator[LotKey]:
    """As `made_from`, for work that an earlier repair has discarded."""
    tasks = {row.task, *flow_of(plan.problem.recipe(row.order)).downstream([row.task])}
    own = (x for x in plan.lost if (x.order, x.found) == (row.order, row.found) and x.task in tasks)
    ends = {(each.label, each.end) for each in own if not (each.backup or row.backup)}
    yield from (
        (m, lot.name) for m, lot in plan.earlier_lots if (origin_of(lot.name), lot.at) in ends
    )


@frozen
class Ledger:
    """A plan's record of materials, once some work is discarded."""

    drawn: Drawn
    spoiled: tuple[Spoiled, ...]
    earlier_lots: tuple[tuple[str, Lot], ...]
    counts: tuple[Count, ...]

    @staticmethod
    def of(
        plan: PlantPlan, now: int, drawn: Drawn, bad: Collection[LotKey], discarded: Iterable[Row]
    ) -> "Ledger":
        """A lot stays when its task is run again, and gives its name up to the repeat."""
        plant, earlier, names = plan.problem, list(plan.earlier_lots), dict[LotKey, str]()
        for row in (each for each in discarded if not each.backup and each.end <= now):
            for material, amount in plant.recipe(row.order).task[row.task].makes:
                runs = sum(m == material and origin_of(x.name) == row.label for m, x in earlier)
                name = names[material, row.label] = earlier_name(row.label, runs + 1)
                earlier.append(
                    (material, plant.material[material].dated(Lot(name, amount, row.end)))
                )

        def named(material: str, lot: str) -> str:
            return names.get((material, lot), lot)

        known = {(each.material, each.lot) for each in plan.spoiled}
        spoiled = *plan.spoiled, *(Spoiled(*key, now) for key in sorted(bad) if key not in known)
        return Ledger(
            [(row, [x._replace(lot=named(*x[:2])) for x in own]) for row, own in drawn],
            tuple(evolve(each, lot=named(each.material, each.lot)) for each in spoiled),
            tuple(earlier),
            tuple(
                evolve(
                    x, lots=tuple(evolve(lot, name=named(x.material, lot.name)) for lot in x.lots)
                )
                for x in plan.counts
            ),
        )

    def entered(self, plan: PlantPlan) -> PlantPlan:
        return evolve(
            plan, spoiled=self.spoiled, earlier_lots=self.earlier_lots, counts=self.counts
        )

    def left(self, plan: PlantPlan, now: int, ended: Iterable[Row]) -> tuple[Material, ...]:
        """Each material with the good lots that are there now, or are still to be delivered."""
        lots = Lots(evolve(self.entered(plan), tasks=tuple(ended)))
        used: dict[LotKey, Amount] = defaultdict(int)
        for row, own in self.drawn:
            for material, lot, amount in own:
                used[material, lot] += amount if row.start >= lots.counted.get(material, 0) else 0

        def remaining(material: str) -> Iterator[Lot]:
            for name, lot in lots.of[material].items():
                amount = lot.amount - used[material, name]
                if amount > 0 and lot.keeps_until(now) and (material, name) not in lots.spoiled:
                    yield evolve(lot, amount=amount, at=max(now, lot.at))

        # The lots have their expiries already.
        return tuple(
            evolve(each, stock=(), deliveries=tuple(remaining(each.name)))
            for each in plan.problem.materials
        )

    def draws(self, plan: PlantPlan) -> Iterator[Draw]:
        """By the runs as a new plan has them, in which a backup may have another number."""
        runs: dict[object, list[Draw]] = defaultdict(list)
        for rows, is_task in ((plan.lost, False), (plan.cleanups, False), (plan.tasks, True)):
            for row in rows:
                draw = Draw(
                    row.order, row.task, row.backup, "", "", 0, None if is_task else row.start
                )
                runs[row.order, row.task, row.start, row.units].append(draw)
        for row, own in self.drawn:
            if places := runs.get((row.order, row.task, row.start, row.units)):
                run = places.pop(0)
                yield from (evolve(run, material=m, lot=lot, amount=x) for m, lot, x in own)
