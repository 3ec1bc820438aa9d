"""How material flows through a recipe: what goes into what, and which vessel a task is in."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache

from robustsched.plant.plan import Downtime, PlantPlan, Row
from robustsched.plant.problem import Product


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
        # For each task: the holds that it works in, as the holding task and its need's position.
        self.holds_around: dict[str, list[tuple[str, int]]] = defaultdict(list)
        for task in product.tasks:
            for position, need in enumerate(task.needs):
                if need.until not in (None, task.name):
                    last = str(need.until)
                    inside = _reached(self.later, [task.name]) & _reached(self.earlier, [last])
                    for name in (inside | {last}) - {task.name}:
                        self.holds_around[name].append((task.name, position))

    def upstream(self, tasks: Iterable[str], barred: Collection[str] = ()) -> set[str]:
        """All that goes into these tasks, other than by way of the `barred` ones."""
        return _reached(self.inputs, tasks, barred)

    def downstream(self, tasks: Iterable[str]) -> set[str]:
        """All that is made from these tasks."""
        return _reached(self.outputs, tasks)

    def preceding(self, tasks: Iterable[str]) -> set[str]:
        """All that a link of any type puts before these tasks."""
        return _reached(self.earlier, tasks)

    def vessels(self, row: Row, rows: Mapping[str, Row]) -> tuple[str, ...]:
        """The units that other tasks of its order, which are `rows`, hold for this one."""
        holds = () if row.backup else self.holds_around.get(row.task, ())
        return tuple(
            rows[task].uses[position].unit
            for task, position in holds
            if task in rows and position < len(rows[task].uses)
        )

    def stoppages(
        self, row: Row, rows: Mapping[str, Row], paused: Sequence[Downtime]
    ) -> list[Downtime]:
        """Those of the pauses that are of a unit which the row is in."""
        units = {*row.units, *self.vessels(row, rows)} if paused else ()
        return [each for each in paused if each.unit in units]


flow_of = lru_cache(maxsize=256)(Flow)


def cleanups_after(product: Product, lost: Collection[str], *, held: bool = True) -> list[str]:
    """The cleanup tasks that the loss of these tasks may call for.

    One until which units are held is for the tasks that hold them, and is left out without `held`.
    Any other follows the task before it, or the loss of more than a seed.
    """
    cleanups = [task.name for task in product.tasks if task.cleanup]
    flow, batch = flow_of(product), {name for name in lost if not product.task[name].culture}
    found = []
    for name in cleanups:
        holders = {
            t.name for t in product.tasks for need in t.needs if need.until == name != t.name
        }
        before = flow.upstream([name])
        if holders:
            wanted = held and not holders.isdisjoint(lost)
        else:
            follows = not {name, *flow.earlier[name]}.isdisjoint(lost)
            wanted = follows or bool(batch & before if before else batch)
        found += [name] * wanted
    return found


def held_for_cleanup(plan: PlantPlan, cleanup: Row) -> tuple[str, ...]:
    """The units that lost work keeps until this run of a cleanup task."""
    tasks = plan.problem.recipe(cleanup.order).task
    return tuple(
        use.unit
        for lost in plan.lost
        if lost.order == cleanup.order
        for use, need in zip(lost.uses, tasks[lost.task].needs, strict=False)
        if need.until == cleanup.task and use.start <= cleanup.start and cleanup.end <= use.end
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
