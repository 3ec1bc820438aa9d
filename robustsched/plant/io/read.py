"""From a plant file to a valid `Plant`."""

from collections.abc import Collection, Mapping
from datetime import timedelta, timezone

from attrs import evolve

from robustsched.files import limits
from robustsched.files.node import Node, by_name
from robustsched.files.tables.reference import read_format
from robustsched.files.values.times import Clock, read_step
from robustsched.files.values.zones import local_moment, read_zone
from robustsched.plant.io.order_table import read_order_rows
from robustsched.plant.io.progress_table import PROGRESS
from robustsched.plant.io.read_materials import read_materials
from robustsched.plant.io.read_orders import read_orders
from robustsched.plant.io.read_recipes import Equipment, read_names, read_products
from robustsched.plant.io.read_resources import read_resources
from robustsched.plant.io.read_upkeep import UNIT_KEYS, WORK_KEYS, UpkeepReader
from robustsched.plant.io.read_windows import Calendars
from robustsched.plant.problem import (
    Changeover,
    HarvestSpacing,
    Plant,
    Preference,
    RepairPolicy,
    Robustness,
    Unit,
)

_OPTIONAL_KEYS = (
    "kind",
    "name",
    "start",
    "timezone",
    "calendars",
    "progress",
    "step",
    "horizon",
    "units",
    "changeovers",
    "robustness",
    "harvest_spacing",
    "resources",
    "materials",
    "repair",
    "$schema",
)
PREFERENCES: tuple[Preference, ...] = ("lateness", "balanced", "stable")


def read_plant(node: Node) -> Plant:
    fields = node.mapping(("products", "orders"), _OPTIONAL_KEYS)
    if "kind" in fields and fields["kind"].text().lower() != Plant.kind:
        raise fields["kind"].expected(repr(Plant.kind))
    clock = _read_clock(fields)
    calendars = Calendars(clock, fields.get("calendars"))
    recipes = by_name(fields["products"].items(), "product")
    units = tuple(
        _read_unit(unit, recipes, clock, calendars)
        for unit in by_name(node.each("units"), "unit").values()
    )
    equipment = Equipment.of(units)
    resources = read_resources(node.each("resources"), equipment.units, calendars)
    bare = Plant(
        start=clock.start,
        step=clock.step,
        timezone=clock.zone.key if clock.zone else None,
        units=units,
        resources=resources,
        materials=read_materials(node.each("materials"), clock),
        products=(),
        orders=(),
    )
    products = {
        product.name: product for product in read_products(recipes.values(), bare, calendars)
    }
    upkeep = UpkeepReader(bare, calendars)
    has_batches = any(product.batch_size for product in products.values())
    book = read_order_rows(fields["orders"], clock, has_batches=has_batches)
    return evolve(
        bare,
        units=tuple(map(upkeep.with_upkeep, units, node.each("units"))),
        name=fields["name"].text() if "name" in fields else "",
        horizon=clock.time(fields["horizon"], minimum=0) if "horizon" in fields else None,
        changeovers=_read_changeovers(node.each("changeovers"), equipment, products, clock, upkeep),
        products=tuple(products.values()),
        orders=read_orders(fields["orders"], book, products),
        order_table=book.format,
        progress_table=read_format(fields["progress"], PROGRESS) if "progress" in fields else None,
        robustness=_read_robustness(fields.get("robustness")),
        harvest_spacing=_read_spacing(fields.get("harvest_spacing"), products, clock),
        repair=_read_repair(fields.get("repair"), clock),
    )


def _read_clock(fields: Mapping[str, Node]) -> Clock:
    step = read_step(fields["step"]) if "step" in fields else timedelta(hours=1)
    if "timezone" not in fields:
        return Clock(step, fields["start"].moment() if "start" in fields else None)
    if "start" not in fields:
        raise fields["timezone"].error("a time zone needs 'start', the date and time of step 0")
    zone = read_zone(fields["timezone"])
    local = local_moment(fields["start"], zone).astimezone(zone)
    # With a fixed offset, a difference of two times is the time that really passes.
    return Clock(step, local.replace(tzinfo=timezone(local.utcoffset() or timedelta())), zone=zone)


def _read_unit(node: Node, products: Collection[str], clock: Clock, calendars: Calendars) -> Unit:
    fields = node.mapping(
        ("name",), ("type", "initial", "unavailable", "closed", "decontamination", *UNIT_KEYS)
    )
    decontamination = fields.get("decontamination")
    return Unit(
        name=fields["name"].name(),
        type=fields["type"].name() if "type" in fields else None,
        initial=fields["initial"].choice(products, "product") if "initial" in fields else None,
        unavailable=calendars.read(fields.get("unavailable"), half_open=True),
        closed=calendars.read(fields.get("closed"), half_open=True),
        decontamination=0 if decontamination is None else clock.duration(decontamination),
    )


def _read_changeovers(
    nodes: list[Node],
    equipment: Equipment,
    products: Collection[str],
    clock: Clock,
    upkeep: UpkeepReader,
) -> tuple[Changeover, ...]:
    rows: dict[tuple[str, str | None, str | None], Changeover] = {}
    for node in nodes:
        fields = node.mapping(("unit",), ("from", "to", "time", "forbidden", *WORK_KEYS))
        forbidden = "forbidden" in fields and fields["forbidden"].boolean()
        if forbidden and "time" in fields:
            raise fields["time"].error("a succession that is forbidden takes no 'time'")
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
        time = 0 if forbidden else clock.duration(node["time"])
        rows[unit, before, after] = Changeover(unit, time, before, after, forbidden)
        units = dict.fromkeys([*equipment.pools.get(unit, ()), *{unit} & set(equipment.units)])
        work = upkeep.changeover_work(node, units)
        rows[unit, before, after] = evolve(rows[unit, before, after], work=work)
    return tuple(rows.values())


def _read_robustness(node: Node | None) -> Robustness:
    fields = {} if node is None else node.mapping((), ("a", "b"))
    most = {"a": limits.MAX_BACKUPS, "b": limits.MAX_TASKS}
    return Robustness(**{key: value.integer(0, most[key]) for key, value in fields.items()})


def _read_repair(node: Node | None, clock: Clock) -> RepairPolicy:
    fields = {} if node is None else node.mapping((), ("prefer", "move_cost"))
    return RepairPolicy(
        fields["prefer"].choice(PREFERENCES, "preference") if "prefer" in fields else None,
        clock.duration(fields["move_cost"]) if "move_cost" in fields else None,
    )


def _read_spacing(
    node: Node | None, products: Collection[str], clock: Clock
) -> HarvestSpacing | None:
    if node is None:
        return None
    fields = node.mapping(("products", "gap"))
    return HarvestSpacing(
        read_names(fields["products"], products, "product"), clock.duration(fields["gap"])
    )
