"""Today's order book and today's plant, in the place of those that the plan was made for."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.files.notices import warn
from robustsched.files.wording import listed
from robustsched.plant.batches import no_such_order
from robustsched.plant.plan import Row
from robustsched.plant.problem import Order, Plant
from robustsched.plant.recovery.lost_work import fits_recipe
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.supplies.needs import is_remake_name


def rebooked(
    incident: Incident, plant: Plant, book: Sequence[Order] | None, cancel: Sequence[str]
) -> tuple[Incident, tuple[str, ...]]:
    """The incident in today's plant with today's orders, and the names of the cancelled ones."""
    # The orders that were dropped or blocked get another chance, as new ones.
    plan, old = incident.plan, incident.plan.problem.with_every_order()
    archived = set(plan.archived)
    orders = {each.name: each for each in (old.orders if book is None else book)}
    orders = {name: old.order[name] for name in plan.remakes if name in old.order} | orders
    for name in cancel:
        if name in archived:
            raise InputError(f"--cancel {name}: this order is finished and archived.")
        if name not in orders and name not in old.order:
            raise InputError(f"--cancel {name}: {no_such_order(old, name)}")
    still_listed = tuple(
        name for name in plan.archived if book is None or name in orders or is_remake_name(name)
    )
    kept = [
        order for order in old.orders if order.name not in orders and incident.begun(order.name)
    ]
    if unfinished := [
        o.name for o in kept if o.name not in cancel and not is_done(incident, o.name)
    ]:
        warn(
            f"These orders are missing from the order book, but have begun and are kept:"
            f" {listed(unfinished)}. --cancel discards one."
        )
    orders |= {order.name: order for order in kept}
    names = [*(n for n in old.order if n in orders), *(n for n in orders if n not in old.order)]
    orders = {n: orders[n] for n in names if n not in cancel and n not in archived}
    cancelled = tuple(name for name in old.order if name not in orders)
    abandoned = [row for row in plan.tasks if row.order in cancelled and incident.has_begun(row)]
    on_record = {row.order for row in (*abandoned, *plan.lost, *plan.cleanups)}
    for name, order in orders.items():
        used = name in on_record or incident.begun(name)
        if used and order.product != old.on_record[name].product:
            raise InputError(
                f"{name} has begun as {old.on_record[name].product}, so it cannot become"
                f" {order.product}. Cancel it, and give the new order another name."
            )
    today = evolve(
        plant,
        orders=tuple(
            evolve(o, after=tuple(n for n in o.after if n in orders)) for o in orders.values()
        ),
        left_out=(),
        withdrawn=tuple(old.on_record[n] for n in sorted(on_record - orders.keys())),
    )
    for order in today.on_record.values():
        if order.product not in today.product:
            raise InputError(
                f"Today's plant has no product {order.product}, but the plan has {order.name} of"
                " it. --archive leaves finished orders out."
            )
    same = {n for n, o in orders.items() if n in old.order and o.product == old.order[n].product}
    same &= plan.problem.order.keys()
    tasks = tuple(row for row in plan.tasks if row.order in same and _stays(incident, today, row))
    standing = {(row.order, row.task) for row in tasks}
    plan = evolve(
        plan,
        problem=today,
        tasks=tasks,
        overruns=tuple(each for each in plan.overruns if (each.order, each.task) in standing),
        archived=still_listed,
        remakes=tuple(name for name in plan.remakes if name in orders),
    )
    incident = evolve(
        incident,
        plan=plan,
        losses=tuple(loss for loss in incident.losses if loss.row.order in same),
        troubled=tuple(row for row in incident.troubled if row.order in same),
        abandoned=tuple(_as_lost(incident, abandoned)),
        added=frozenset(orders.keys() - same),
    )
    return incident, cancelled


def _as_lost(incident: Incident, rows: Sequence[Row]) -> Iterator[Row]:
    """A batch may be cancelled because it is contaminated."""
    tainted = incident.tainted
    return (evolve(row, contaminated=row.label in tainted) for row in rows)


def is_done(incident: Incident, order: str) -> bool:
    rows = incident.rows[order].values()
    return order not in incident.hit and all(
        incident.has_begun(row) and row.end <= incident.now for row in rows
    )


def _stays(incident: Incident, plant: Plant, row: Row) -> bool:
    """Begun work stays, to be judged. The rest goes if today's recipe has no place for it."""
    task = plant.recipe(row.order).task.get(row.task)
    if row.backup and task and not (task.culture and row.backup <= plant.robustness.a):
        return False
    if incident.has_begun(row):
        return True
    return task is not None and (not row.backup or fits_recipe(plant, row))
