"""Orders that wait for others, as precedences between jobs and as bounds on them."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property

from attrs import evolve

from robustsched.plant.expand.recipes import PlantRecipe
from robustsched.plant.expand.situation import Situation
from robustsched.plant.plan import Row
from robustsched.plant.problem import Order, Plant
from robustsched.shop.domains import narrowed_to
from robustsched.shop.model import Event, Job, Precedence, Recipe, Shop, Task, end_of, start_of

# A junction is one more job to move, so it must save this many precedences.
_LEAST_SAVING = 1000
_JUNCTION = Recipe((Task((0,)),), (), (), ())


class Campaigns:
    """An order waits for the harvest as it would end after any switch, so a switch never moves it.

    Work that has begun waits for nothing.
    """

    def __init__(
        self,
        plant: Plant,
        situation: Situation,
        orders: Sequence[Order],
        recipes: Sequence[PlantRecipe],
    ) -> None:
        self.plant, self.situation, self.orders, self.recipes = plant, situation, orders, recipes
        self._index = {order.name: index for index, order in enumerate(orders)}
        self._waiting: dict[str, list[str]] = defaultdict(list)
        for order in plant.orders:
            for name in order.after:
                self._waiting[name].append(order.name)

    def linked(self, shop: Shop, *, with_junctions: bool) -> Shop:
        """The orders are its first jobs, and junctions become its last.

        A junction is an instant between many harvests and the many orders that wait for them all,
        so that there need be no precedence for each pair.
        """
        followers: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for index, order in enumerate(self.orders):
            followers[order.after] += [index] * bool(order.after)
        jobs, precedences, harvest_ends = list(shop.jobs), [], cache(self._harvest_ends)
        for names, waiting in followers.items():
            earlier = [self._index[name] for name in names if name in self._index]
            ends = [(index, end) for index in earlier for end in harvest_ends(index)]
            starts = [(index, x) for index in waiting if ends for x in self._first_starts(index)]
            saved = len(ends) * len(starts) - len(ends) - len(starts)
            if with_junctions and saved > _LEAST_SAVING:
                precedences += [Precedence(*end, len(jobs), start_of(0), 0) for end in ends]
                ends = [(len(jobs), end_of(0))]
                last = max(jobs[index].latest[event] for index, event in starts)
                jobs.append(Job(_JUNCTION, (0, 0), (last, last), ()))
            precedences += [Precedence(*end, *start, 0) for start in starts for end in ends]
        return evolve(shop, jobs=tuple(jobs), precedences=tuple(precedences))

    def bounded(self, index: int, job: Job) -> Job:
        """The job, within what the rows of the orders that are left out allow."""
        order, situation = self.orders[index], self.situation
        if len(self.orders) == len(self.plant.orders) or not self._waiting:
            return job
        harvests = [(n, self.plant.recipe(n).harvest) for n in order.after if n not in self._index]
        rows = (situation.fixed.get(key) or situation.planned.get(key) for key in harvests)
        ends = [row.end for row in rows if row]
        if ends:
            job = narrowed_to(job, earliest=[(e, max(ends)) for e in self._first_starts(index)])
        starts = [
            row.start
            for name in self._waiting.get(order.name, ())
            if name not in self._index
            for row in self._rows_to_come[name]
        ]
        if starts:
            job = narrowed_to(job, latest=[(e, min(starts)) for e in self._harvest_ends(index)])
        return job

    @cached_property
    def _rows_to_come(self) -> dict[str, list[Row]]:
        situation, rows = self.situation, defaultdict(list)
        for row in (*situation.fixed.values(), *situation.planned.values(), *situation.booked):
            if row.start >= situation.now:
                rows[row.order].append(row)
        return rows

    def _harvest_ends(self, index: int) -> list[Event]:
        product = self.plant.product[self.orders[index].product]
        return self.recipes[index].ends_of([t.name for t in product.tasks].index(product.harvest))

    def _first_starts(self, index: int) -> list[Event]:
        """Of the tasks and backups still to begin, enough that the rest start no sooner."""
        order, recipe, situation = self.orders[index], self.recipes[index].recipe, self.situation
        tasks = []
        for number, task in enumerate(self.plant.product[order.product].tasks):
            key = order.name, task.name
            if not situation.has_begun(key):
                tasks.append(number)
        for number, task in enumerate(self.plant.product[order.product].tasks):
            # The backups that stand already take the culture's first slots.
            standing = situation.backups.get((order.name, task.name), ())
            slots = [backup.task for backup in recipe.backups if backup.culture == number]
            begun = {
                s for s, row in zip(slots, standing, strict=False) if row.start < situation.now
            }
            tasks += [slot for slot in slots if slot not in begun]
        firsts: list[Event] = []
        for start in map(start_of, tasks):
            if not any(
                recipe.implies(start, first) and recipe.distances_from(first)[start] >= 0
                for first in firsts
            ):
                firsts.append(start)
        return firsts
