"""How late the tasks of a begun order can be. The shop cannot tell past a task that pauses."""

from collections.abc import Iterator, Mapping

from robustsched.plant.expand.resources import Resources
from robustsched.plant.expand.situation import Situation
from robustsched.plant.plan import Row, Use
from robustsched.plant.problem import Product, Task


def latest_spans(
    product: Product,
    order: str,
    situation: Situation,
    resources: Resources,
    extra: Mapping[str, int],
) -> Iterator[tuple[str, int, int]]:
    """Each open task that the links' maxima tie to begun work, with its latest start and end."""
    allowed = [each for each in situation.allowances if (each.order, each.rule) == (order, "link")]
    rows = (situation.fixed[order, t] for t in product.task if situation.has_begun((order, t)))
    spans = {row.task: (row.start, row.end) for row in rows}
    waiting = [link for link in product.links if link.max is not None and not link.extend]
    while ready := [each for each in waiting if each.from_task in spans]:
        waiting = [each for each in waiting if each.from_task not in spans]
        for link in (each for each in ready if each.to_task not in spans):
            name, origin = link.to_task, spans[link.from_task][link.waits_for_end]
            start = (
                origin + (link.max or 0) + max((x.by for x in allowed if x.task == name), default=0)
            )
            if (end := _latest_end(order, product.task[name], start, resources, extra)) is not None:
                spans[name] = start, end
                yield name, start, end


def _latest_end(
    order: str, task: Task, start: int, resources: Resources, extra: Mapping[str, int]
) -> int | None:
    """As if it were stopped by the closed hours of every unit that it may get."""
    uses = tuple(Use(unit, start, start) for need in task.needs for unit in need.units)
    work = max(task.durations_possible) + extra.get(task.name, 0)
    run = resources.run(Row(order, task.name, 0, start, start, uses), start, work)
    return None if run is None else run.end
