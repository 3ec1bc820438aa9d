"""A plant's orders, from a list or a table."""

import re
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from math import ceil

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.files import limits
from robustsched.files.node import Node, by_name
from robustsched.files.notices import warn, warnings_to
from robustsched.files.tables.layout import Layout
from robustsched.files.tables.reference import read_timed_rows
from robustsched.files.values.times import Clock
from robustsched.files.wording import quoted
from robustsched.plant.io.read_resources import read_amount
from robustsched.plant.problem import Order, Product

# Beside an order's number, a column `Name` is mostly the customer's.
ORDER_HEADERS = (
    *("order", "order name", "order no", "order nr", "order number", "order id", "name"),
    *("batch", "batch no", "batch nr", "batch number", "batch id", "lot", "lot no", "lot number"),
)
_NEEDED = ("name", "product")
_ORDERS = Layout(
    required=(*_NEEDED, "due"),
    optional=("earliest", "release", "weight", "quantity", "after"),
    headers={
        "name": ORDER_HEADERS,
        "product": ("product name",),
        "due": ("due date",),
        "earliest": ("earliest date",),
        "release": ("release date",),
        "quantity": ("qty", "order quantity", "order qty"),
    },
    names=("name", "product", "after"),
    times=("due", "earliest", "release"),
    defaults={"weight": 1},
)


def read_orders(
    node: Node, products: Mapping[str, Product], clock: Clock, others: Collection[str] = ()
) -> tuple[Order, ...]:
    """One with a quantity gives an order for each of its batches. `after` may name `others`."""
    rows, clock = _read_rows(node, products, clock)
    if len(rows) > limits.MAX_ORDERS:
        raise node.error(f"too many orders: {len(rows)}; the limit is {limits.MAX_ORDERS}")
    named = by_name(rows, "order")
    written = [_read_order(row, products, clock) for row in named.values()]
    if undated := next((order for order in written if order.due is None), None):
        written[written.index(undated)] = evolve(undated, where=named[undated.name].where)
    batches = _batch_names(written, named, products)
    waits_for = _read_waits(named, batches, others)
    orders = tuple(
        evolve(order, name=name, after=waits_for[order.name])
        for order in written
        for name in batches[order.name]
    )
    tasks = sum(len(products[order.product].tasks) for order in orders)
    if tasks > limits.MAX_TASKS:
        raise node.error(f"the orders have {tasks} tasks; the limit is {limits.MAX_TASKS}")
    return orders


def _read_rows(
    node: Node, products: Mapping[str, Product], clock: Clock
) -> tuple[list[Node], Clock]:
    """A table with due dates is preferred: they help to tell which sheet and rows are meant."""
    layout = _ORDERS
    if not any(product.batch_size for product in products.values()):
        layout = evolve(layout, optional=[each for each in layout.optional if each != "quantity"])
    try:
        return read_timed_rows(node, layout, clock)
    except InputError as error:
        undated = evolve(layout, required=_NEEDED, optional=("due", *layout.optional))
        remarks: list[str] = []
        try:
            with warnings_to(remarks.append):
                rows, clock = read_timed_rows(node, undated, clock)
        except InputError:
            raise error from None
        chosen = node.value.get("columns") or () if node.is_mapping else ()
        if "due" in chosen or any("due" in row.value for row in rows):
            raise
        for remark in remarks:
            warn(remark)
        return rows, clock


def _read_order(node: Node, products: Collection[str], clock: Clock) -> Order:
    fields = node.mapping(_NEEDED, ("due", *_ORDERS.optional))
    return Order(
        name=fields["name"].name(),
        product=_read_ordered_product(fields["product"], products),
        due=clock.time(fields["due"]) if "due" in fields else None,
        earliest=clock.time(fields["earliest"], up=True) if "earliest" in fields else None,
        # An order that was released before the plan begins is simply free to start.
        release=max(0, clock.time(fields["release"], up=True)) if "release" in fields else 0,
        weight=_read_weight(fields["weight"]) if "weight" in fields else 1,
    )


def _batch_names(
    orders: Sequence[Order], nodes: Mapping[str, Node], products: Mapping[str, Product]
) -> dict[str, list[str]]:
    """For each order as it is written, the names of its batches, or its own name."""
    batches = {order.name: [order.name] for order in orders}
    unsized: dict[str, Node] = {}
    count = len(orders)
    for order in orders:
        cell, size = nodes[order.name].get("quantity"), products[order.product].batch_size
        if cell is None:
            continue
        if size is None:
            unsized.setdefault(order.product, cell)
            continue
        needed = ceil(Fraction(read_amount(cell)) / Fraction(size))
        if not needed:
            raise cell.error("a quantity must be more than 0")
        if (count := count + needed - 1) > limits.MAX_ORDERS:
            raise cell.error(
                f"this takes {needed} batches of {order.product}; the limit is {limits.MAX_ORDERS}"
                " orders and batches in all"
            )
        batches[order.name] = [f"{order.name}.{number}" for number in range(1, needed + 1)]
        if clash := next((name for name in batches[order.name] if name in nodes), None):
            raise cell.error(
                f"a batch of {order.name} would be named {quoted(clash)}, as another order is;"
                " rename one of them"
            )
    for product, cell in unsized.items():
        warn(f"{cell.where}: quantities of {product} are not used, since it has no 'batch_size'")
    return batches


def _read_waits(
    nodes: Mapping[str, Node], batches: Mapping[str, Sequence[str]], others: Collection[str]
) -> dict[str, tuple[str, ...]]:
    """For each order, what it comes after. The name of a split order stands for all its batches."""
    owner = {name: name for name in others}
    owner |= {name: order for order, names in batches.items() for name in (order, *names)}
    waits: dict[str, tuple[str, ...]] = {}
    for order, node in nodes.items():
        names = [entry.choice(owner, "order") for entry in _entries(node.get("after"), owner)]
        waits[order] = tuple(dict.fromkeys(b for name in names for b in batches.get(name, [name])))
    graph = {order: [owner[name] for name in names] for order, names in waits.items() if names}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        first, *others = reversed(error.args[1])
        raise nodes[first]["after"].error(
            f"orders cannot wait in a circle: {first} comes after "
            + ", which comes after ".join(others)
        ) from None
    return waits


def _entries(node: Node | None, known: Collection[str]) -> list[Node]:
    """A list, one name or, as in a table's cell, several with separators between them."""
    if node is None:
        return []
    if node.is_list:
        return node.items()
    if node.text() in known:
        return [node]
    parts = re.split(r"[,;|\n]", node.text().removeprefix("[").removesuffix("]"))
    return [node.with_value(part) for part in parts if part.strip()]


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
