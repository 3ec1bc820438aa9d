"""From a plant file to a valid `Plant`."""

from collections.abc import Collection, Mapping
from datetime import timedelta
from decimal import Decimal

from robustsched.files import limits
from robustsched.files.node import Node, by_name
from robustsched.files.tables.table import read_table
from robustsched.files.values.times import Clock, read_step
from robustsched.plant.io.read_recipes import Equipment, read_names, read_product
from robustsched.plant.io.read_windows import read_windows
from robustsched.plant.problem import (
    Changeover,
    HarvestSpacing,
    Order,
    Plant,
    Product,
    Robustness,
    Unit,
)

_OPTIONAL_KEYS = (
    "kind",
    "name",
    "start",
    "step",
    "horizon",
    "units",
    "changeovers",
    "robustness",
    "harvest_spacing",
    "$schema",
)
_ORDER_KEYS = ("name", "product", "due"), ("earliest", "release", "weight")
_ORDER_HEADERS = {
    "order": "name",
    "order name": "name",
    "product name": "product",
    "due date": "due",
    "earliest date": "earliest",
    "release date": "release",
}


def read_plant(node: Node) -> Plant:
    fields = node.mapping(("products", "orders"), _OPTIONAL_KEYS)
    if "kind" in fields and fields["kind"].text().lower() != Plant.kind:
        raise fields["kind"].expected(repr(Plant.kind))
    clock = Clock(
        read_step(fields["step"]) if "step" in fields else timedelta(hours=1),
        fields["start"].moment() if "start" in fields else None,
    )
    recipes = by_name(fields["products"].items(), "product")
    units = tuple(
        _read_unit(unit, recipes, clock) for unit in by_name(node.each("units"), "unit").values()
    )
    equipment = Equipment.of(units)
    products = {name: read_product(recipe, equipment, clock) for name, recipe in recipes.items()}
    return Plant(
        name=fields["name"].text() if "name" in fields else "",
        start=clock.start,
        step=clock.step,
        horizon=clock.time(fields["horizon"], minimum=0) if "horizon" in fields else None,
        units=units,
        changeovers=_read_changeovers(node.each("changeovers"), equipment, products, clock),
        products=tuple(products.values()),
        orders=_read_orders(fields["orders"], products, clock),
        robustness=_read_robustness(fields.get("robustness")),
        harvest_spacing=_read_spacing(fields.get("harvest_spacing"), products, clock),
    )


def _read_unit(node: Node, products: Collection[str], clock: Clock) -> Unit:
    fields = node.mapping(("name",), ("type", "initial", "unavailable"))
    return Unit(
        name=fields["name"].name(),
        type=fields["type"].name() if "type" in fields else None,
        initial=fields["initial"].choice(products, "product") if "initial" in fields else None,
        unavailable=read_windows(fields.get("unavailable"), clock, half_open=True),
    )


def _read_changeovers(
    nodes: list[Node], equipment: Equipment, products: Collection[str], clock: Clock
) -> tuple[Changeover, ...]:
    rows: dict[tuple[str, str | None, str | None], Changeover] = {}
    for node in nodes:
        fields = node.mapping(("unit", "time"), ("from", "to"))
        unit = equipment.unit_or_type(fields["unit"])
        before, after = (
            fields[key].choice(products, "product") if key in fields else None
            for key in ("from", "to")
        )
        if (unit, before, after) in rows:
            raise node.error(
                f"duplicate changeover on {unit}"
                f" from {before or 'any product'} to {after or 'any product'}"
            )
        rows[unit, before, after] = Changeover(unit, clock.duration(fields["time"]), before, after)
    return tuple(rows.values())


def _read_orders(node: Node, products: Mapping[str, Product], clock: Clock) -> tuple[Order, ...]:
    rows = node.items() if node.is_list else _order_table(node, clock)
    if len(rows) > limits.MAX_ORDERS:
        raise node.error(f"too many orders: {len(rows)}; the limit is {limits.MAX_ORDERS}")
    orders = tuple(_read_order(row, products, clock) for row in by_name(rows, "order").values())
    tasks = sum(len(products[order.product].tasks) for order in orders)
    if tasks > limits.MAX_TASKS:
        raise node.error(f"the orders have {tasks} tasks; the limit is {limits.MAX_TASKS}")
    return orders


def _order_table(node: Node, clock: Clock) -> list[Node]:
    sheet = None
    if node.is_mapping:
        if "file" not in node.value:
            raise node.expected("a list of orders, the path of a table, or {file, sheet}")
        fields = node.mapping(("file",), ("sheet",))
        node, sheet = fields["file"], fields["sheet"].name() if "sheet" in fields else None
    rows = read_table(
        node.file(), *_ORDER_KEYS, sheet=sheet, aliases=_ORDER_HEADERS, hash_names=True
    )
    for column in ("due", "earliest", "release"):
        clock.refuse_serial_dates([cell for row in rows if (cell := row.get(column))])
    return rows


def _read_order(node: Node, products: Collection[str], clock: Clock) -> Order:
    fields = node.mapping(*_ORDER_KEYS)
    return Order(
        name=fields["name"].name(),
        product=_read_ordered_product(fields["product"], products),
        due=clock.time(fields["due"]),
        earliest=clock.time(fields["earliest"]) if "earliest" in fields else None,
        # An order that was released before the plan begins is simply free to start.
        release=max(0, clock.time(fields["release"])) if "release" in fields else 0,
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


def _read_robustness(node: Node | None) -> Robustness:
    fields = {} if node is None else node.mapping((), ("a", "b"))
    most = {"a": limits.MAX_BACKUPS, "b": limits.MAX_TASKS}
    return Robustness(**{key: value.integer(0, most[key]) for key, value in fields.items()})


def _read_spacing(
    node: Node | None, products: Collection[str], clock: Clock
) -> HarvestSpacing | None:
    if node is None:
        return None
    fields = node.mapping(("products", "gap"))
    return HarvestSpacing(
        read_names(fields["products"], products, "product"), clock.duration(fields["gap"])
    )
