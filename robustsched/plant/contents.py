"""What each task of a recipe makes, what goes into what, and which vessel holds it."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

from robustsched.plant.plan import Downtime, PlantPlan, Row
from robustsched.plant.problem import Product, Task

# No link tells a seed from the batch that a shorter step follows, so its name may.
_SEED_NAME = re.compile("seed|inoculum|pre.?culture|starter", re.IGNORECASE)


class Kind(IntEnum):
    """What a task makes, by what it costs to lose that."""

    CLEANING = 0
    SUPPLY = 1
    # The batch, in a stage that only grows what another is started from.
    SEED = 2
    BATCH = 3


class Vessel(NamedTuple):
    """A unit that a task holds until another has ended, by the position of that need."""

    holder: str
    position: int


class Flow:
    """A link that waits for a task's end passes its material on; one between starts does not."""

    def __init__(self, product: Product) -> None:
        self.product = product
        self.inputs: dict[str, list[str]] = defaultdict(list)
        self.outputs: dict[str, list[str]] = defaultdict(list)
        self.earlier: dict[str, list[str]] = defaultdict(list)
        self.later: dict[str, list[str]] = defaultdict(list)
        for link in product.links:
            self.earlier[link.to_task].append(link.from_task)
            self.later[link.from_task].append(link.to_task)
            if link.waits_for_end:
                self.inputs[link.to_task].append(link.from_task)
                self.outputs[link.from_task].append(link.to_task)
        # The other tasks that work in each vessel, and the vessels that each task works in.
        self.inside: dict[Vessel, set[str]] = {}
        self.holds_around: dict[str, list[Vessel]] = defaultdict(list)
        for task in product.tasks:
            for position, need in enumerate(task.needs):
                if need.until is not None and need.until != task.name:
                    between = self.downstream([task.name]) & self.upstream([need.until])
                    vessel = Vessel(task.name, position)
                    self.inside[vessel] = (between | {need.until}) - {task.name}
                    for name in self.inside[vessel]:
                        self.holds_around[name].append(vessel)

    def places(self, task: str) -> dict[str, Vessel]:
        """The units that it could take or work in, each with the need that would take it."""
        own = (Vessel(task, at) for at in range(len(self.product.task[task].needs)))
        places: dict[str, Vessel] = {}
        for each in (*own, *self.holds_around[task]):
            for unit in self.product.task[each.holder].needs[each.position].units:
                places.setdefault(unit, each)
        return places

    def until(self, vessel: Vessel) -> str:
        return str(self.product.task[vessel.holder].needs[vessel.position].until)

    @cached_property
    def _batch(self) -> set[str]:
        """The cultures, or else the longest chain to the harvest, and all that is made of them."""
        tasks = self.product.task
        supplies = {name for name, task in tasks.items() if task.supply}
        sources = {n for n, t in tasks.items() if t.culture or t.supply is False} - supplies
        if self.product.harvest not in sources | _reached(self.outputs, sources, supplies):
            sources |= set(self._longest_chain(supplies))
        made = sources | _reached(self.outputs, sources, supplies)
        return {name for name in made - supplies if not tasks[name].cleanup}

    def _longest_chain(self, barred: Collection[str]) -> list[str]:
        """Of most working time, up to the harvest."""
        tasks, harvest = self.product.task, self.product.harvest
        chains = {harvest: (0, [harvest])}
        waiting = [harvest]
        for name in waiting:
            time, chain = chains[name]
            for earlier in (x for x in self.inputs[name] if x not in barred and x not in chain):
                longer = time + max(tasks[earlier].durations_possible) * (
                    not tasks[earlier].cleanup
                )
                if earlier not in chains or longer > chains[earlier][0]:
                    chains[earlier] = longer, [earlier, *chain]
                    waiting.append(earlier)
        return max(chains.values(), key=lambda each: (each[0], len(each[1])))[1]

    @cached_property
    def kind(self) -> dict[str, Kind]:
        def of(task: Task) -> Kind:
            if task.name not in self._batch:
                return Kind.CLEANING if task.cleanup else Kind.SUPPLY
            is_seed = (task.culture and self._is_grown_on(task)) or self._is_called_seed(task.name)
            return Kind.SEED if is_seed else Kind.BATCH

        return {task.name: of(task) for task in self.product.tasks}

    def _is_called_seed(self, task: str) -> bool:
        stages = {task, *self.upstream([task])} & self._batch
        return self.product.harvest in self.downstream([task]) and all(
            map(_SEED_NAME.search, stages)
        )

    def _is_grown_on(self, culture: Task) -> bool:
        """Whether a later stage grows too: a culture, a task at risk, or as long in a vessel."""
        later = (self.product.task[n] for n in self.downstream([culture.name]) & self._batch)
        return any(
            task.culture
            or task.contamination
            or (
                (task.needs or self.holds_around[task.name])
                and max(task.durations_possible) >= max(culture.durations_possible)
            )
            for task in later
            if task is not culture
        )

    @cached_property
    def batch_vessels(self) -> set[Vessel]:
        """Those that the batch is in at some time. From any other it only draws a supply.

        A supply's vessel gets the batch if a task with no vessel of its own has no other unit, or
        leaves the batch there for the next. Of several, those that are washed afterwards do.
        """
        found = {vessel for vessel in self.inside if vessel.holder in self._batch}
        homeless = [
            task
            for task in self.product.tasks
            if task.name in self._batch and found.isdisjoint(self.holds_around[task.name])
            if not any(need.until for need in task.needs)
        ]
        for task in homeless:
            following = self._batch.intersection(self.outputs[task.name])
            around = self.holds_around[task.name]
            around = [each for each in around if not task.needs or following & self.inside[each]]
            washed = [each for each in around if self.product.task[self.until(each)].cleanup]
            found.update(washed or around)
        return found

    def containers(self, task: str) -> list[Vessel]:
        """Of the vessels that a task works in, those that hold what it works on."""
        around = self.holds_around.get(task, [])
        return [each for each in around if task not in self._batch or each in self.batch_vessels]

    def fillers(self, vessel: Vessel) -> set[str]:
        """The tasks during which something other than dirt is in it."""
        tasks = {vessel.holder, *self.inside[vessel]}
        return {name for name in tasks if not self.product.task[name].cleanup}

    def takers(self, vessel: Vessel) -> set[str]:
        """The tasks elsewhere that empty it as they start, since its hold waits for that."""
        fillers = self.fillers(vessel)
        fed = {name for filler in fillers for name in self.outputs[filler]} - fillers
        return {
            n for n in fed & self.preceding([self.until(vessel)]) if self.kind[n] > Kind.CLEANING
        }

    def is_emptied(self, vessel: Vessel, begun: Mapping[str, Row], time: int) -> bool:
        """Whether nothing but dirt is left in it by then."""
        return all(n in begun and begun[n].end <= time for n in self.fillers(vessel)) and all(
            name in begun and begun[name].start <= time for name in self.takers(vessel)
        )

    def upstream(self, tasks: Iterable[str], barred: Collection[str] = ()) -> set[str]:
        """All that goes into these tasks, other than by way of the `barred` ones."""
        return _reached(self.inputs, tasks, barred)

    def downstream(self, tasks: Iterable[str], barred: Collection[str] = ()) -> set[str]:
        """All that is made from these tasks, other than by way of the `barred` ones."""
        return _reached(self.outputs, tasks, barred)

    def following(self, tasks: Iterable[str]) -> set[str]:
        """All that a link of any type puts after these tasks."""
        return _reached(self.later, tasks)

    def preceding(self, tasks: Iterable[str]) -> set[str]:
        """All that a link of any type puts before these tasks."""
        return _reached(self.earlier, tasks)

    def vessels(self, row: Row, rows: Mapping[str, Row]) -> tuple[str, ...]:
        """The units in which its order's other `rows` hold what this one works on."""
        return () if row.backup else units_of(self.containers(row.task), rows)

    def stoppages(
        self, row: Row, rows: Mapping[str, Row], paused: Sequence[Downtime]
    ) -> list[Downtime]:
        """Those of the pauses that are of a unit which the row is in."""
        around = () if row.backup else self.holds_around.get(row.task, ())
        units = {*row.units, *units_of(around, rows)} if paused else ()
        return [each for each in paused if each.unit in units]


flow_of = lru_cache(maxsize=256)(Flow)


def units_of(vessels: Iterable[Vessel], rows: Mapping[str, Row]) -> tuple[str, ...]:
    """`rows` are one order's, by task."""
    return tuple(
        rows[task].uses[position].unit
        for task, position in vessels
        if task in rows and position < len(rows[task].uses)
    )


def cleanups_after(product: Product, lost: Collection[str], *, held: bool = True) -> list[str]:
    """The cleanup tasks that the loss of these tasks may call for.

    One until which units are held is for the tasks that hold them, and is left out without `held`.
    Any other follows the task before it, or the loss of more of the batch than its cultures.
    """
    cleanups = [task.name for task in product.tasks if task.cleanup]
    flow = flow_of(product)
    batch = {n for n in lost if flow.kind[n] is Kind.BATCH and not product.task[n].culture}
    found = []
    for name in cleanups:
        holders = {
            t.name for t in product.tasks for need in t.needs if need.until == name != t.name
        }
        before = flow.upstream([name])
        if holders:
            wanted = held and not holders.isdisjoint(lost)
        else:
            follows = any(x in lost and not product.task[x].cleanup for x in flow.earlier[name])
            wanted = follows or bool(batch & before if before else batch)
        found += [name] * wanted
    return found


def cleanup_holds(plan: PlantPlan, order: str) -> Iterator[tuple[Row, int, Row]]:
    """Each use by the order's lost work that waits for a cleanup: its row, position and cleanup."""
    for lost in (row for row in plan.lost if row.order == order and row.found is not None):
        needs = plan.problem.recipe(order).task[lost.task].needs
        for position, (use, need) in enumerate(zip(lost.uses, needs, strict=False)):
            runs = {
                row.end: row
                for row in plan.cleanups
                if (row.order, row.task) == (order, need.until)
                and (lost.found or 0) <= row.start
                and row.end <= use.end
            }
            if runs:
                # An order that is lost twice has two runs, and each hold ends with its own.
                steaming = plan.problem.unit[use.unit].decontamination * lost.contaminated
                yield lost, position, runs.get(use.end - steaming, runs[max(runs)])


def held_for_cleanup(plan: PlantPlan, cleanup: Row) -> tuple[str, ...]:
    """The units that lost work keeps until this run of a cleanup task."""
    return tuple(
        lost.uses[position].unit
        for lost, position, run in cleanup_holds(plan, cleanup.order)
        if (run.task, run.end) == (cleanup.task, cleanup.end)
    )


def _reached(
    edges: Mapping[str, Sequence[str]], tasks: Iterable[str], barred: Collection[str] = ()
) -> set[str]:
    reached: set[str] = set()
    waiting = list(tasks)
    while waiting:
        for task in edges.get(waiting.pop(), ()):
            if task not in reached and task not in barred:
                reached.add(task)
                waiting.append(task)
    return reached
