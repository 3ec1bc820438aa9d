"""From a `Plant` to the plain data of a plant file, with times in steps and orders inline."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from robustsched.files.plain import given
from robustsched.files.values.times import spell_length
from robustsched.plant.io.read_recipes import Equipment
from robustsched.plant.problem import Link, Need, Order, Plant, Product, Task, Unit, Window


def problem_data(plant: Plant) -> dict[str, Any]:
    equipment = Equipment.of(plant.units)
    spacing = plant.harvest_spacing
    optional = {
        "kind": plant.kind,
        "name": plant.name or None,
        "start": plant.start and plant.start.isoformat(),
        "step": spell_length(plant.step),
        "horizon": plant.horizon,
        "robustness": {"a": plant.robustness.a, "b": plant.robustness.b},
        "harvest_spacing": spacing and {"products": list(spacing.products), "gap": spacing.gap},
    }
    return given(optional) | {
        "units": [_unit(unit) for unit in plant.units],
        "changeovers": [
            given({"unit": c.unit, "from": c.from_product, "to": c.to_product, "time": c.time})
            for c in plant.changeovers
        ],
        "products": [_product(product, equipment) for product in plant.products],
        "orders": [_order(order) for order in plant.orders],
    }


def json_number(number: int | Decimal) -> int | float:
    """Exact up to 15 digits, since JSON holds a float's shortest spelling."""
    return int(number) if number == int(number) else float(number)


def _windows(windows: Iterable[Window]) -> list[Any]:
    return [
        [w.start, w.end] if w.every is None else {"from": w.start, "to": w.end, "every": w.every}
        for w in windows
    ]


def _unit(unit: Unit) -> dict[str, Any]:
    return given(
        {
            "name": unit.name,
            "type": unit.type,
            "initial": unit.initial,
            "unavailable": _windows(unit.unavailable),
        }
    )


def _product(product: Product, equipment: Equipment) -> dict[str, Any]:
    return given(
        {
            "name": product.name,
            "harvest": product.harvest,
            "max_lateness": product.max_lateness,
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
        }
    )


def _need(need: Need, equipment: Equipment) -> dict[str, Any]:
    if need.type is not None and equipment.pools.get(need.type) == need.units:
        return given({"type": need.type, "until": need.until})
    return given({"units": list(need.units), "until": need.until})


def _link(link: Link) -> dict[str, Any]:
    lags = {"lag": link.min} if link.type == "start_at_end" else {"min": link.min, "max": link.max}
    return given({"from": link.from_task, "to": link.to_task, "type": link.type, **lags})


def _order(order: Order) -> dict[str, Any]:
    return given(
        {
            "name": order.name,
            "product": order.product,
            "due": order.due,
            "earliest": order.earliest,
            "release": order.release or None,
            "weight": None if order.weight == 1 else json_number(order.weight),
        }
    )
