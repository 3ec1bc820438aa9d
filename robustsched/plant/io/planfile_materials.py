"""A plan file's keys for materials, and for the orders that are left out."""

from typing import Any

from attrs import asdict, evolve

from robustsched.files.limits import MAX_TIME
from robustsched.files.node import Node
from robustsched.files.plain import given
from robustsched.plant.io.read_resources import read_amount
from robustsched.plant.io.write import json_number, lot_data
from robustsched.plant.plan import Blocked, Count, Draw, PlantPlan, Spoiled
from robustsched.plant.problem import Lot


def with_materials(plan: PlantPlan, node: Node) -> PlantPlan:
    """The file has all orders under `problem`, and here those that are left out are set apart."""
    dropped = tuple(each.name() for each in node.each("dropped"))
    blocked = tuple(
        Blocked(*_names(x, "order", "material"), read_amount(x["amount"]), _time(x["needed_by"]))
        for x in node.each("blocked")
    )
    left_out = {*dropped, *(each.order for each in blocked)} - {row.order for row in plan.tasks}
    orders = plan.problem.orders
    while awaited := {n for x in orders if x.name not in left_out for n in x.after} & left_out:
        left_out -= awaited
    return evolve(
        plan,
        problem=plan.problem.without(left_out),
        draws=tuple(map(_read_draw, node.each("draws"))),
        dropped=dropped,
        blocked=blocked,
        remakes=tuple(each.name() for each in node.each("remakes")),
        spoiled=tuple(
            Spoiled(*_names(each, "material", "lot"), _time(each["at"]))
            for each in node.each("spoiled")
        ),
        earlier_lots=tuple((x["material"].name(), _read_lot(x)) for x in node.each("earlier_lots")),
        counts=tuple(
            Count(
                each["material"].name(), _time(each["at"]), tuple(map(_read_lot, each.each("lots")))
            )
            for each in node.each("counts")
        ),
    )


def _names(node: Node, first: str, second: str) -> tuple[str, str]:
    return node[first].name(), node[second].name()


def _time(node: Node) -> int:
    return node.integer(-MAX_TIME, MAX_TIME)


def _read_draw(node: Node) -> Draw:
    backup, start = node.get("backup"), node.get("start")
    return Draw(
        *_names(node, "order", "task"),
        backup.integer(0) if backup else 0,
        *_names(node, "material", "lot"),
        read_amount(node["amount"]),
        _time(start) if start else None,
    )


def _read_lot(node: Node) -> Lot:
    expires = node.get("expires")
    name, amount = node["lot"].name(), read_amount(node["amount"])
    return Lot(name, amount, _time(node["at"]), _time(expires) if expires else None)


def materials_data(plan: PlantPlan) -> dict[str, Any]:
    plant, data = plan.problem, dict[str, Any]()
    if plant.materials or plan.draws:
        data["draws"] = [
            given(asdict(each)) | {"backup": each.backup, "amount": json_number(each.amount)}
            for each in plan.draws
        ]
    if plan.blocked or (plant.materials and plan.now is not None):
        data["blocked"] = [asdict(x) | {"amount": json_number(x.amount)} for x in plan.blocked]
    if plan.dropped or any(order.optional for order in plant.orders):
        data["dropped"] = list(plan.dropped)
    seldom = {
        "remakes": list(plan.remakes),
        "spoiled": list(map(asdict, plan.spoiled)),
        "earlier_lots": [{"material": name, **lot_data(lot)} for name, lot in plan.earlier_lots],
        "counts": [
            {"material": each.material, "at": each.at, "lots": list(map(lot_data, each.lots))}
            for each in plan.counts
        ],
    }
    return data | given(seldom)
