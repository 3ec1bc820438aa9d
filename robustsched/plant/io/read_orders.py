"""A plant's orders, from a list or a table."""

from collections.abc import Collection, Mapping
from decimal import Decimal

from robustsched.files import limits
from robustsched.files.node import Node, by_name
from robustsched.files.tables.layout import Layout
from robustsched.files.tables.reference import read_timed_rows
from robustsched.files.values.times import Clock
from robustsched.plant.problem import Order, Product

# Beside an order's number, a column `Name` is mostly the customer's.
ORDER_HEADERS = (
    *("order", "order name", "order no", "order nr", "order number", "order id", "name"),
    *("batch", "batch no", "batch nr", "batch number", "batch id", "lot", "lot no", "lot number"),
)
_ORDERS = Layout(
    required=("name", "product", "due"),
    optional=("earliest", "release", "weight"),
    headers={
        "name": ORDER_HEADERS,
        "product": ("product name",),
        "due": ("due date",),
        "earliest": ("earliest date",),
        "release": ("release date",),
    },
    names=("name", "product"),
    times=("due", "earliest", "release"),
)


def read_orders(node: Node, products: Mapping[str, Product], clock: Clock) -> tuple[Order, ...]:
    rows, clock = read_timed_rows(node, _ORDERS, clock)
    if len(rows) > limits.MAX_ORDERS:
        raise node.error(f"too many orders: {len(rows)}; the limit is {limits.MAX_ORDERS}")
    orders = tuple(_read_order(row, products, clock) for row in by_name(rows, "order").values())
    tasks = sum(len(products[order.product].tasks) for order in orders)
    if tasks > limits.MAX_TASKS:
        raise node.error(f"the orders have {tasks} tasks; the limit is {limits.MAX_TASKS}")
    return orders


def _read_order(node: Node, products: Collection[str], clock: Clock) -> Order:
    fields = node.mapping(_ORDERS.required, _ORDERS.optional)
    return Order(
        name=fields["name"].name(),
        product=_read_ordered_product(fields["product"], products),
        due=clock.time(fields["due"]),
        earliest=clock.time(fields["earliest"], up=True) if "earliest" in fields else None,
        # An order that was released before the plan begins is simply free to start.
        release=max(0, clock.time(fields["release"], up=True)) if "release" in fields else 0,
        weight=_read_weight(fields["weight"]) if "weight" in fields else 1,
    )


def _read_ordered_product(node: Node, products: Collection[str]) -> str:
    """Spreadsheets capitalise what is typed, so any letter case does where it is unambiguous."""
    name = node.name().casefold()
    alike = [product for product in products if product.casefold() == name]
    return alike[0] if len(alike) == 1 else node.choice(products, "product")


def _read_weight(node: Node) -> int | Decimal:
    weight = node.decimal(0, limits.MAX_WEIGHT)
    if weight != round(weight, limits.MAX_WEIGHT_DECIMALS):
        raise node.error(f"a weight has at most {limits.MAX_WEIGHT_DECIMALS} decimals")
    return int(weight) if weight == int(weight) else weight.normalize()
