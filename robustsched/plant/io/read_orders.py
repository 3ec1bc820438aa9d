"""A plant's orders, split into batches."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from math import ceil
from typing import TypeAlias

from attrs import evolve

from robustsched.files import limits
from robustsched.files.names import Names
from robustsched.files.node import Node, by_name
from robustsched.files.notices import warn
from robustsched.files.values.dates import stands_for_no_date
from robustsched.files.values.times import Clock
from robustsched.files.wording import listed, quoted
from robustsched.plant.io.order_table import ORDERS, OrderRows
from robustsched.plant.io.read_resources import read_amount
from robustsched.plant.problem import Order, Product

# From an order's name, how many of its batches are made and how many are not: the latter's names.
Numbering: TypeAlias = Callable[[str, int, int], Sequence[str]]
_TICKS = {"yes": True, "true": True, "x": True, "no": False, "false": False}


def _numbered(order: str, made: int, needed: int) -> list[str]:
    return [f"{order}.{number}" for number in range(made + 1, made + needed + 1)]


def read_orders(
    node: Node,
    book: OrderRows,
    products: Mapping[str, Product],
    others: Collection[str] = (),
    numbering: Numbering = _numbered,
) -> tuple[Order, ...]:
    """One with a quantity gives an order for each of its batches. `after` may name `others`."""
    if len(book.rows) > limits.MAX_ORDERS:
        raise node.error(f"too many orders: {len(book.rows)}; the limit is {limits.MAX_ORDERS}")
    named, names = by_name(book.rows, "order"), Names(products, "product")
    written = [_read_order(row, names, book.clock) for row in named.values()]
    orders_undated = (order for order in written if order.due is None)
    if undated := min(orders_undated, key=lambda x: products[x.product].is_maker, default=None):
        written[written.index(undated)] = evolve(undated, where=named[undated.name].where)
    _tell_of_placeholders(named)
    batches = _batch_names(written, named, products, numbering)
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


def _read_order(node: Node, products: Names, clock: Clock) -> Order:
    fields = node.mapping(ORDERS.required, ORDERS.optional)
    times = {
        key: clock.time(fields[key], up=key not in ("due", "latest"))
        for key in ORDERS.times
        if key in fields and not _is_placeholder(fields[key])
    }
    return Order(
        name=fields["name"].name(),
        product=products.read(fields["product"]),
        due=times.get("due"),
        earliest=times.get("earliest"),
        # An order that was released before the plan begins is simply free to start.
        release=max(0, times.get("release", 0)),
        weight=_read_weight(fields["weight"]) if "weight" in fields else 1,
        latest=times.get("latest"),
        optional="optional" in fields and _read_tick(fields["optional"]),
    )


def _read_tick(cell: Node) -> bool:
    ticked = (_TICKS | {"1": True, "0": False}).get(cell.text().lower())
    return cell.boolean() if ticked is None else ticked


def _is_placeholder(cell: Node) -> bool:
    return not isinstance(cell.value, int) and stands_for_no_date(cell.text())


def _tell_of_placeholders(nodes: Mapping[str, Node]) -> None:
    for key in ORDERS.times:
        cells = {
            x: cell for x, row in nodes.items() if (cell := row.get(key)) and _is_placeholder(cell)
        }
        if first := next(iter(cells.values()), None):
            warn(f"{first.where}: {quoted(first.text())} is taken as no date, for {listed(cells)}")


def _batch_names(
    orders: Sequence[Order],
    nodes: Mapping[str, Node],
    products: Mapping[str, Product],
    numbering: Numbering,
) -> dict[str, Sequence[str]]:
    """For each order as it is written, the batches still to be made, or its own name."""
    batches: dict[str, Sequence[str]] = {order.name: [order.name] for order in orders}
    unsized: dict[str, Node] = {}
    count = len(orders)
    for order in orders:
        node, size = nodes[order.name], products[order.product].batch_size
        cell, done = node.get("quantity"), _read_done(node)
        quantity = Fraction(read_amount(cell)) if cell and (size or done) else None
        if done is None or (quantity is not None and quantity <= done):
            batches[order.name] = []
        elif cell and size is None:
            unsized.setdefault(order.product, cell)
        elif cell and size and quantity:
            needed = ceil((quantity - done) / Fraction(size))
            if (count := count + needed - 1) > limits.MAX_ORDERS:
                raise cell.error(
                    f"this takes {needed} batches of {order.product}; the limit is"
                    f" {limits.MAX_ORDERS} orders and batches in all"
                )
            batches[order.name] = numbering(
                order.name, done // Fraction(size) if done else 0, needed
            )
            if clash := next((name for name in batches[order.name] if name in nodes), None):
                raise cell.error(
                    f"a batch of {order.name} would be named {quoted(clash)}, as another order is;"
                    " rename one of them"
                )
    for product, cell in unsized.items():
        warn(f"{cell.where}: quantities of {product} are not used, since it has no 'batch_size'")
    empty = [
        x.name
        for x in orders
        if products[x.product].batch_size and nodes[x.name].value.get("quantity", 0) is None
    ]
    if empty:
        warn(
            f"{nodes[empty[0]].where}: with no quantity, these are one batch each: {listed(empty)}"
        )
    if closed := [name for name, own in batches.items() if not own]:
        warn(f"{nodes[closed[0]].where}: nothing is left to make of {listed(closed)}")
    return batches


def _read_done(node: Node) -> Fraction | None:
    """The quantity already made; None for all of it."""
    if (cell := node.get("done")) is None:
        return Fraction()
    if (ticked := _TICKS.get(cell.text().lower())) is not None:
        return None if ticked else Fraction()
    if (done := Fraction(read_amount(cell))) and node.get("quantity") is None:
        raise cell.error("a quantity that is done needs the order's 'quantity' beside it")
    return done


def _read_waits(
    nodes: Mapping[str, Node], batches: Mapping[str, Sequence[str]], others: Collection[str]
) -> dict[str, tuple[str, ...]]:
    """For each order, what it comes after. The name of a split order stands for all its batches."""
    owner = {name: name for name in others}
    owner |= {name: order for order, names in batches.items() for name in (order, *names)}
    known, waits = Names(owner, "order"), dict[str, tuple[str, ...]]()
    for order, node in nodes.items():
        names = [known.read(entry) for entry in _entries(node.get("after"), owner)]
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


def _read_weight(node: Node) -> int | Decimal:
    weight = node.decimal(0, limits.MAX_WEIGHT)
    if weight != round(weight, limits.MAX_WEIGHT_DECIMALS):
        raise node.error(f"a weight has at most {limits.MAX_WEIGHT_DECIMALS} decimals")
    return int(weight) if weight == int(weight) else weight.normalize()
