"""What is in which vessel, as the checker works it out for itself."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

from robustsched.plant.plan import Row
from robustsched.plant.problem import Product


@lru_cache(maxsize=1024)
def following(product: Product, task: str) -> frozenset[str]:
    """The tasks that links put after this one."""
    found = [task]
    for name in found:
        found += {x.to_task for x in product.links if x.from_task == name}.difference(found)
    return frozenset(found[1:])


def vessels_of(product: Product, row: Row, rows: Mapping[str, Row]) -> Iterator[str]:
    """The units that the other `rows` of its order hold for a task."""
    for holder in rows.values() if not row.backup else ():
        for need, unit in zip(product.task[holder.task].needs, holder.units, strict=False):
            if need.until is None or holder.task in (row.task, need.until):
                continue
            between = row.task in following(product, holder.task)
            if row.task == need.until or (between and need.until in following(product, row.task)):
                yield unit
