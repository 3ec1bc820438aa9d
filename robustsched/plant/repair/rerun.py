"""Works out which tasks that have begun must be run again."""

from collections.abc import Iterable

from robustsched.plant.expand.expansion import Expansion, TaskKey
from robustsched.plant.problem import Product
from robustsched.plant.repair.incident import Incident, Promotions, key_of
from robustsched.shop.model import Job, end_of, start_of, task_of

Rerun = frozenset[TaskKey]


def spoilt(incident: Incident) -> Rerun:
    """What is lost with a batch: all that went into it, and all that has been made from it.

    A culture that is found in time spoils nothing else.
    """
    plant = incident.plan.problem
    result: set[TaskKey] = set()
    for loss in incident.losses:
        row, product = loss.row, plant.recipe(loss.row.order)
        if row.backup:
            continue
        begun = {
            each.task: each
            for each in incident.plan.tasks
            if each.order == row.order and not each.backup and each.start < loss.found
        }
        fed = _feeds(product, [row.task]) & begun.keys()
        batch = {task for task in fed if begun[task].start >= row.end}
        if not product.task[row.task].culture:
            batch.add(row.task)
        lost = (
            _feeds(product, batch) | _feeds(product, batch, backwards=True) | batch
        ) & begun.keys()
        result |= {(row.order, task) for task in lost - {row.task}}
    return frozenset(result)


def _feeds(product: Product, tasks: Iterable[str], *, backwards: bool = False) -> set[str]:
    """The tasks that start after these have ended, directly or through others."""
    edges = [
        (link.to_task, link.from_task) if backwards else (link.from_task, link.to_task)
        for link in product.links
        if link.type != "start_after_start"
    ]
    reached: set[str] = set()
    frontier = set(tasks)
    while frontier:
        frontier = {after for before, after in edges if before in frontier} - reached
        reached |= frontier
    return reached


def restart_sets(incident: Incident, promotions: Promotions) -> dict[str, list[Rerun]]:
    """For each order that has begun: ever larger sets to run again, up to the whole batch.

    The first is what the links force. The next are what they would force if the rest of the
    batch had to wait ever longer for its units.
    """
    forced = spoilt(incident)
    situation = incident.situation(promotions, forced)
    plant = incident.plan.problem
    hit = {key[0] for key in (*incident.lost_tasks, *forced)}
    hit |= {each.order for each in incident.overruns}
    running = hit | {row.order for row in situation.planned.values()}
    running |= {row.order for row in situation.fixed.values() if row.end > incident.now}
    running |= {
        row.order
        for row in situation.fixed.values()
        for each in incident.down
        if any(use.unit == each.unit and use.end > each.start for use in row.uses)
    }
    begun = hit | {order for order, _ in situation.fixed}
    orders = [order for order in plant.orders if order.name in running & begun]
    expansion = Expansion(plant, situation, orders)
    released = {
        (row.order, need.until, row.task)
        for row in situation.fixed.values()
        for need, use in zip(plant.recipe(row.order).task[row.task].needs, row.uses, strict=True)
        if need.until and row.end < use.end <= incident.now
    }
    result = {}
    for order, job in zip(orders, expansion.shop.jobs, strict=True):
        names = [task.name for task in plant.product[order.product].tasks]
        fixed = {i for i, name in enumerate(names) if (order.name, name) in situation.fixed}
        emptied = [(names.index(u), names.index(h)) for o, u, h in released if o == order.name]
        steps = [_pushed(job, len(names), fixed, emptied, incident.now + wait) for wait in _WAITS]
        own = {key for key in forced if key[0] == order.name}
        levels = [
            frozenset(own | {(order.name, names[i]) for i in each}) for each in (*steps, fixed)
        ]
        # A backup that has been switched to is not run again: regrowing is an option of its own.
        promoted = {key_of(row) for row in promotions.values()}
        result[order.name] = list(dict.fromkeys(level - promoted for level in levels))
    return result


_WAITS = (0, *(2**power for power in range(24)))


def _pushed(
    job: Job, tasks: int, fixed: set[int], emptied: list[tuple[int, int]], soonest: int
) -> set[int]:
    """The fixed tasks that the links push later if all the others start at `soonest` or after.

    `emptied` pairs a task with one that held a unit until it, and has let the unit go since.
    """
    arcs = [arc for arc in job.recipe.arcs if max(task_of(arc.before), task_of(arc.after)) < tasks]
    pushed: set[int] = set()
    while True:
        kept = fixed - pushed
        times = [0] * (2 * tasks)
        for task in range(tasks):
            start = job.earliest[start_of(task)]
            times[start_of(task)] = start if task in kept else max(start, soonest)
            details = job.recipe.tasks[task]
            known = task in kept and details.choice is not None
            option = job.options[details.choice or 0][0] if known else None
            duration = min(details.durations) if option is None else details.durations[option]
            times[end_of(task)] = times[start_of(task)] + duration
        for _ in times:
            before = times[:]
            for first, second, least in arcs:
                times[second] = max(times[second], times[first] + least)
            if times == before:
                break
        more = {task for task in kept if times[start_of(task)] > job.earliest[start_of(task)]}
        more |= {holder for until, holder in emptied if until not in kept and holder in kept}
        if not more:
            return pushed
        pushed |= more
