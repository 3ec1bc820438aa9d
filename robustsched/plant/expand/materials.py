"""Materials as stocks of the flat shop, and a schedule's draws by the names of their lots."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from attrs import evolve

from robustsched.core.errors import SolverError
from robustsched.core.paths import NO_LIMIT
from robustsched.plant.expand.recipes import PlantRecipe
from robustsched.plant.expand.resources import common_measure
from robustsched.plant.expand.situation import Situation
from robustsched.plant.plan import Draw
from robustsched.plant.problem import Amount, Lot, Material, Plant, Product, exact
from robustsched.shop.model import Flow, Movement, Placement, Recipe, Stock, start_of, task_of
from robustsched.shop.stocks import allocate, movements_of


class Settled(NamedTuple):
    """What of an order's flows is no choice any more, by the numbers of its recipe's tasks."""

    drawn: frozenset[int] = frozenset()
    made: frozenset[int] = frozenset()
    # Of each material, what it has to go without.
    lacking: tuple[tuple[str, Amount], ...] = ()


class PlacedJob(NamedTuple):
    recipe: Recipe
    placement: Placement
    # For each task that runs, a draw of nothing that names it.
    runs: Mapping[int, Draw]


class Materials:
    """Amounts become whole numbers of the largest measure that divides all of a material's."""

    def __init__(self, plant: Plant, situation: Situation) -> None:
        self._materials = plant.materials if situation.materials is None else situation.materials
        self._number = {each.name: number for number, each in enumerate(self._materials)}
        self._lots = [
            [x for x in each.lots if x.keeps_until(x.at) and x.amount] for each in self._materials
        ]
        amounts = {each.name: [x.amount for x in each.lots] for each in self._materials}
        tasks = (task for product in plant.products for task in product.tasks if amounts)
        portions = [each for task in tasks for each in (*task.consumes, *task.makes)]
        lacking = ((name, amount) for (_, name), amount in situation.lacking.items())
        for name, amount in (*portions, *lacking, *situation.cleanups_lack.items()):
            amounts.get(name, []).append(amount)
        self._measure = {name: common_measure(each) for name, each in amounts.items()}
        self.in_shop = tuple(map(self._stock, self._materials, self._lots))

    def _scaled(self, material: str, amount: Amount) -> int:
        """A capacity is rounded down, which changes nothing."""
        return int(Fraction(amount) / self._measure[material])

    def _stock(self, material: Material, lots: Iterable[Lot]) -> Stock:
        name, life, room = material.name, material.shelf_life, material.capacity
        return Stock(
            tuple(
                Movement(
                    *(self._scaled(name, x.amount), x.at, x.at),
                    NO_LIMIT if x.expires is None else x.expires - x.at,
                )
                for x in lots
            ),
            NO_LIMIT if life is None else life,
            None if room is None else self._scaled(name, room),
        )

    def with_flows(self, built: PlantRecipe, product: Product, settled: Settled) -> PlantRecipe:
        """A backup draws as its culture does, and its lot is the culture's after a switch."""
        flows, lacking = list[Flow](), dict(settled.lacking)
        moved = [pair for backup in built.recipe.backups for pair in backup.duplicates]
        for number in sorted(built.uses, reverse=True) if self._materials else ():
            task, is_own = product.tasks[built.originals[number] or 0], number < len(product.tasks)
            for name, amount in task.consumes if number not in settled.drawn else ():
                lacks = min(amount, lacking.get(name, 0)) if is_own else 0
                lacking[name] = lacking.get(name, 0) - lacks
                starts = [number, *(copy for original, copy in moved if original == number)]
                flows += self._flow(name, lacks - amount, list(map(start_of, starts)))
            for name, amount in task.makes if is_own and number not in settled.made else ():
                flows += self._flow(name, amount, built.ends_of(number))
        return evolve(built, recipe=evolve(built.recipe, flows=tuple(flows))) if flows else built

    def _flow(self, material: str, amount: Amount, events: Sequence[int]) -> Collection[Flow]:
        if not amount or material not in self._number:
            return ()
        size = self._scaled(material, amount)
        return [Flow(events[0], self._number[material], size, tuple(events[1:]))]

    def draws(self, jobs: Iterable[PlacedJob]) -> Iterator[Draw]:
        movements = [list(stock.movements) for stock in self.in_shop]
        owners: list[list[Draw]] = [
            [Draw("", "", 0, "", x.name, 0) for x in own] for own in self._lots
        ]
        for recipe, placement, runs in jobs if movements else ():
            for flow, movement in movements_of(self.in_shop, recipe, placement):
                run = runs[task_of(flow.event)]
                movements[flow.stock].append(movement)
                owners[flow.stock].append(evolve(run, lot=f"{run.order}/{run.task}"))
        for material, stock, own, names in zip(
            self._materials, self.in_shop, movements, owners, strict=True
        ):
            if (allocation := allocate(own, stock.capacity)) is None:
                raise SolverError(f"No choice of lots feeds all that draws {material.name}.")
            measure = self._measure[material.name]
            for (lot, draw), size in allocation.items():
                amount = exact(Decimal(size * measure.numerator) / measure.denominator)
                yield evolve(names[draw], material=material.name, lot=names[lot].lot, amount=amount)
