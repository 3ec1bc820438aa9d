"""From a plant file to a valid `Plant`."""

from collections.abc import Collection
from datetime import timedelta

from robustsched.files import limits
from robustsched.files.node import Node, by_name
from robustsched.files.values.times import Clock, read_step
from robustsched.plant.io.read_orders import read_orders
from robustsched.plant.io.read_recipes import Equipment, read_names, read_product
from robustsched.plant.io.read_windows import read_windows
from robustsched.plant.problem import (
    Changeover,
    HarvestSpacing,
    Plant,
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
        orders=read_orders(fields["orders"], products, clock),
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
