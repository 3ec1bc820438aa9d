"""The cleanup of lost work as a product of its own, which expands like any other."""

from attrs import evolve

from robustsched.plant.expand.situation import Cleanup, Fact
from robustsched.plant.plan import Row, Use
from robustsched.plant.problem import Link, Need, Product, Task


def cleanup_product(product: Product, cleanup: Cleanup) -> tuple[Product, list[Fact]]:
    """The cleanup tasks come first. Each hold is then a task that has begun, and is a fact."""
    names = set(cleanup.tasks)
    tasks = [
        evolve(
            task,
            needs=tuple(n if n.until in names else evolve(n, until=None) for n in task.needs),
            stores=tuple(
                x if x.until in names else evolve(x, until=task.name) for x in task.stores
            ),
            culture=False,
            makes=(),
        )
        for task in (product.task[name] for name in cleanup.tasks)
    ]
    links = [link for link in product.links if {link.from_task, link.to_task} <= names]
    facts = []
    for number, hold in enumerate(cleanup.holds):
        # No user's name begins with a space.
        name, last = f" hold {number}", f" decontamination {number}" if hold.tail else hold.until
        use = hold.row.uses[hold.position]
        tasks.append(Task(name, 0, needs=(Need((use.unit,), last),)))
        found = max(use.start, hold.row.found or hold.row.end)
        held = (Use(use.unit, use.start, found),)
        facts.append(Fact(Row(cleanup.order, name, 0, use.start, found, held)))
        if hold.tail:
            tasks.append(Task(last, hold.tail))
            links.append(Link(hold.until, last, "start_at_end", 0, 0))
    return Product(product.name, tuple(tasks), cleanup.tasks[-1], tuple(links)), facts
