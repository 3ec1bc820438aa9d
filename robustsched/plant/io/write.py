"""From a `Plant` to the plain data of a plant file, with times in steps and orders inline."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from robustsched.files.plain import given
from robustsched.files.values.times import spell_length
from robustsched.plant.io.read_recipes import Equipment
from robustsched.plant.problem import (
    Changeover,
    Demand,
    Link,
    Lot,
    Material,
    Need,
    Order,
    Plant,
    Product,
    RepairPolicy,
    Resource,
    Task,
    Unit,
    Window,
)
from robustsched.plant.windows import LONG_LIST


def problem_data(plant: Plant) -> dict[str, Any]:
    equipment = Equipment.of(plant.units)
    spacing = plant.harvest_spacing
    optional = {
        "kind": plant.kind,
        "name": plant.name or None,
        "start": plant.start and plant.start.isoformat(),
        "timezone": plant.timezone,
        "step": spell_length(plant.step),
        "horizon": plant.horizon,
        "robustness": {"a": plant.robustness.a, "b": plant.robustness.b},
        "harvest_spacing": spacing and {"products": list(spacing.products), "gap": spacing.gap},
        "repair": given({"prefer": plant.repair.prefer, "move_cost": plant.repair.move_cost}),
        "resources": [_resource(resource) for resource in plant.resources],
        "materials": [_material(material) for material in plant.materials],
    }
    return given(optional) | {
        "units": [_unit(unit, equipment) for unit in plant.units],
        "changeovers": [_changeover(row, equipment) for row in plant.changeovers],
        "products": [_product(product, equipment) for product in plant.products],
        "orders": [_order(order) for order in (*plant.orders, *plant.left_out)],
    }


def needs_format_2(plant: Plant) -> bool:
    """Whether its data has a key that format 1 lacks, or lacks one that format 1 requires."""
    tasks = (task for product in plant.products for task in product.tasks)
    return (
        bool(plant.resources)
        or plant.repair != RepairPolicy()
        or any(unit.closed or unit.decontamination for unit in plant.units)
        or any(row.forbidden for row in plant.changeovers)
        or any(product.batch_size for product in plant.products)
        or any(link.margin for product in plant.products for link in product.links)
        or any(task.pausable or task.cleanup or task.varies for task in tasks)
        or any(order.after or order.due is None for order in plant.orders)
    )


def needs_format_3(plant: Plant) -> bool:
    """Whether its data has a key that format 2 lacks."""
    tasks = [task for product in plant.products for task in product.tasks]
    windows = [
        *(each for unit in plant.units for each in (unit.unavailable, unit.closed)),
        *(shift.when for resource in plant.resources for shift in resource.shifts),
        *(each for task in tasks for each in (task.start_windows, task.end_windows)),
    ]
    return (
        plant.timezone is not None
        or bool(plant.upkeep or plant.has_storage or plant.materials or plant.left_out)
        or any(order.optional or order.latest is not None for order in plant.orders)
        or any(product.max_earliness is not None for product in plant.products)
        or any(len(run) > 1 for each in windows for run in _runs(each))
        or any(link.extend for product in plant.products for link in product.links)
        or any(x.supply is not None or x.contents or x.instruction for x in tasks)
        or any(task.pauses_if_short for task in tasks)
    )


def json_number(number: int | Decimal) -> int | float:
    """Exact up to 15 digits, since JSON holds a float's shortest spelling."""
    return int(number) if number == int(number) else float(number)


def _windows(windows: Sequence[Window]) -> list[Any]:
    """Hours in local time, or with days left out, are long runs of like windows."""
    return [
        {
            "from": run[0].start,
            "to": run[0].end,
            "every": run[1].start - run[0].start,
            "times": len(run),
        }
        if len(run) > 1
        else _window(run[0])
        for run in _runs(windows)
    ]


def _window(window: Window) -> Any:
    if window.every is None:
        return [window.start, window.end]
    return {"from": window.start, "to": window.end, "every": window.every}


def _runs(windows: Sequence[Window]) -> Iterator[Sequence[Window]]:
    """Of single windows that are alike and evenly spaced. A short list has none."""
    first = 0
    while first < len(windows):
        stop, one = first + 1, windows[first]
        apart = windows[stop].start - one.start if stop < len(windows) > LONG_LIST else 0
        while apart > 0 and stop < len(windows) and one.every is None:
            shift = (stop - first) * apart
            if windows[stop] != Window(one.start + shift, one.end + shift):
                break
            stop += 1
        yield windows[first:stop]
        first = stop


def _unit(unit: Unit, equipment: Equipment) -> dict[str, Any]:
    hold = unit.clean_hold
    return given(
        {
            "name": unit.name,
            "type": unit.type,
            "initial": unit.initial,
            "unavailable": _windows(unit.unavailable),
            "closed": _windows(unit.closed),
            "decontamination": unit.decontamination or None,
            "clean_hold": hold and {"max": hold.max, "refresh": _task(hold.refresh, equipment)},
            "clean_since": unit.clean_since or None,
            "maintenance": [
                _task(x.work, equipment) | given({"between": [x.opens, x.closes], "every": x.every})
                for x in unit.maintenance
            ],
        }
    )


def _resource(resource: Resource) -> dict[str, Any]:
    fields = {
        "name": resource.name,
        "capacity": json_number(resource.capacity),
        "unit": resource.unit,
    }
    # The list is written even if it is empty, so that `what-if` can add to it.
    return given(fields) | {
        "shifts": [
            given({"name": shift.name})
            | {"when": _windows(shift.when), "capacity": json_number(shift.capacity)}
            for shift in resource.shifts
        ]
    }


def lot_data(lot: Lot, *, timed: bool = True) -> dict[str, Any]:
    times = given({"at": lot.at if timed else None, "expires": lot.expires})
    return {"lot": lot.name, "amount": json_number(lot.amount), **times}


def _material(material: Material) -> dict[str, Any]:
    capacity = None if material.capacity is None else json_number(material.capacity)
    fields = {"name": material.name, "unit": material.unit, "shelf_life": material.shelf_life}
    # The lists are written even if they are empty, so that `what-if` can add to them.
    return given(fields | {"capacity": capacity}) | {
        "stock": [lot_data(lot, timed=False) for lot in material.stock],
        "deliveries": [lot_data(lot) for lot in material.deliveries],
    }


def _changeover(row: Changeover, equipment: Equipment) -> dict[str, Any]:
    rule = {"forbidden": True} if row.forbidden else {"time": row.time}
    if row.work:
        rule |= {key: x for key, x in _task(row.work, equipment).items() if key != "duration"}
    return given({"unit": row.unit, "from": row.from_product, "to": row.to_product, **rule})


def _product(product: Product, equipment: Equipment) -> dict[str, Any]:
    return given(
        {
            "name": product.name,
            "harvest": product.harvest,
            "max_lateness": product.max_lateness,
            "max_earliness": product.max_earliness,
            "batch_size": product.batch_size and json_number(product.batch_size),
            "tasks": [_task(task, equipment) for task in product.tasks],
            "links": [_link(link) for link in product.links],
        }
    )


def _task(task: Task, equipment: Equipment) -> dict[str, Any]:
    return given(
        {
            "name": task.name,
            "duration": task.duration,
            "durations": dict(task.durations),
            "needs": [_need(need, equipment) for need in task.needs],
            "start_windows": _windows(task.start_windows),
            "end_windows": _windows(task.end_windows),
            "culture": task.culture,
            "contamination": task.contamination,
            "demands": {demand.resource: _demand(demand) for demand in task.demands}
            | {
                x.resource: {"amount": json_number(x.amount), "until": x.until} for x in task.stores
            },
            "pausable": task.pausable,
            "pauses_if_short": task.pauses_if_short,
            "cleanup": task.cleanup,
            "varies": task.varies and {"min": task.varies.min, "max": task.varies.max},
            "contents": task.contents,
            "instruction": task.instruction,
            "consumes": {material: json_number(amount) for material, amount in task.consumes},
            "makes": {material: json_number(amount) for material, amount in task.makes},
        }
    ) | ({} if task.supply is None else {"supply": task.supply})


def _demand(demand: Demand) -> Any:
    amount, parts = json_number(demand.amount), given({"first": demand.first, "last": demand.last})
    return {"amount": amount, **parts} if parts else amount


def _need(need: Need, equipment: Equipment) -> dict[str, Any]:
    if need.type is not None and equipment.pools.get(need.type) == need.units:
        return given({"type": need.type, "until": need.until})
    return given({"units": list(need.units), "until": need.until})


def _link(link: Link) -> dict[str, Any]:
    lags = {"lag": link.min} if link.type == "start_at_end" else {"min": link.min, "max": link.max}
    ends = {"from": link.from_task, "to": link.to_task}
    limits = {
        "margin": link.margin or None,
        "else": {"extend": link.extend} if link.extend else None,
    }
    return given({**ends, "type": link.type, **lags, **limits})


def _order(order: Order) -> dict[str, Any]:
    return given(
        {
            "name": order.name,
            "product": order.product,
            "due": order.due,
            "earliest": order.earliest,
            "release": order.release or None,
            "weight": None if order.weight == 1 else json_number(order.weight),
            "after": list(order.after),
            "latest": order.latest,
            "optional": order.optional,
        }
    )
