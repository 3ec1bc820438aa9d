"""What a recipe says of its vessels and supplies, as the checker works it out for itself."""

from collections.abc import Mapping
from functools import lru_cache

from robustsched.plant.plan import Row
from robustsched.plant.problem import Product


@lru_cache(maxsize=4096)
def following(product: Product, task: str, *, by_ends: bool = True) -> frozenset[str]:
    """The tasks that are made from this one or, without `by_ends`, that any link puts after it."""
    links = [x for x in product.links if x.type != "start_after_start" or not by_ends]
    found = [task]
    for name in found:
        found += {x.to_task for x in links if x.from_task == name}.difference(found)
    return frozenset(found[1:])


def works_in(product: Product, task: str, holder: str, until: str | None) -> bool:
    """Whether the task is in a unit that another holds until that one has ended."""
    if until is None or holder in (task, until):
        return False
    return task == until or (
        task in following(product, holder) and until in following(product, task)
    )


def vessels_of(product: Product, row: Row, rows: Mapping[str, Row]) -> dict[str, int]:
    """The units that the other `rows` of its order hold for a task, and from when."""
    return {
        unit: holder.start
        for holder in (() if row.backup else rows.values())
        for need, unit in zip(product.task[holder.task].needs, holder.units, strict=False)
        if works_in(product, row.task, holder.task, need.until)
    }


@lru_cache(maxsize=256)
def supplies(product: Product) -> frozenset[str]:
    """All that is neither a cleaning, nor a culture or the harvest's main line, nor made of one."""
    declared = {task.name for task in product.tasks if task.supply}
    feeds = [
        (x.from_task, x.to_task)
        for x in product.links
        if x.type != "start_after_start" and declared.isdisjoint((x.from_task, x.to_task))
    ]

    def with_all_made(tasks: set[str]) -> set[str]:
        more = {to for source, to in feeds if source in tasks} - tasks
        return with_all_made(tasks | more) if more else tasks

    batch = with_all_made(
        {t.name for t in product.tasks if t.culture or t.supply is False} - declared
    )
    if product.harvest not in batch:
        batch |= with_all_made(_on_every_longest_line(product, feeds))
    return frozenset(
        t.name for t in product.tasks if t.name in declared or not (t.cleanup or t.name in batch)
    )


def _on_every_longest_line(product: Product, feeds: list[tuple[str, str]]) -> set[str]:
    """Where two lines to the harvest take equally long, either may be the supply."""
    lines = {product.harvest: (0, {product.harvest})}
    for _ in product.tasks:
        for source, to in feeds:
            task = product.task[source]
            if to in lines and source not in lines[to][1]:
                time = lines[to][0] + (0 if task.cleanup else max(task.durations_possible))
                if source not in lines or time > lines[source][0]:
                    lines[source] = time, lines[to][1] | {source}
    longest = max(time for time, _ in lines.values())
    return set.intersection(*(line for time, line in lines.values() if time == longest))
