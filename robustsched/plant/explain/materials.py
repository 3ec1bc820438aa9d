"""The rules of materials, as sentences for a conflict, and the plant without some of them."""

from collections.abc import Collection, Hashable, Iterator

from attrs import evolve

from robustsched.files.limits import MAX_TIME
from robustsched.files.wording import listed
from robustsched.plant.clock import format_amount, format_duration, format_time
from robustsched.plant.problem import Lot, Material, Plant

Rule = tuple[Hashable, ...]


def material_rules(plant: Plant) -> Iterator[tuple[Rule, str]]:
    for material in plant.materials:
        name, unit = material.name, material.unit
        if material.capacity is not None:
            most = format_amount(material.capacity, unit)
            yield ("capacity", name), f"the store holds {most} of {name}"
        if material.shelf_life is not None:
            life = format_duration(plant, material.shelf_life)
            yield ("shelf_life", name), f"{name} keeps for {life}"
        for lot in (*material.stock, *material.deliveries):
            what = f"{format_amount(lot.amount, unit)} of {name} ({lot.name})"
            if lot.at:
                yield ("arrives", name, lot.name), f"{what} arrives at {format_time(plant, lot.at)}"
            if lot.expires is not None:
                when = format_time(plant, lot.expires)
                yield ("expires", name, lot.name), f"{what} expires at {when}"
        yield ("material", name), _sources_and_takers(plant, material)


def _sources_and_takers(plant: Plant, material: Material) -> str:
    products = dict.fromkeys(plant.product[order.product] for order in plant.orders)
    parts = [
        f"{product.name}/{task.name} {verb} {format_amount(amount, material.unit)}"
        for product in products
        for task in product.tasks
        for verb, portions in (("makes", task.makes), ("consumes", task.consumes))
        for name, amount in portions
        if name == material.name
    ]
    bought = format_amount(sum(lot.amount for lot in material.lots), material.unit)
    return f"of {material.name}, stock and deliveries bring {bought}, and {listed(parts)}"


def materials_with_only(plant: Plant, kept: Collection[Rule]) -> Iterator[Material]:
    """Fewer rules must never be harder to keep: what an order left out would make is in stock."""
    gone = [plant.product[x.product] for x in plant.orders if ("order", x.name) not in kept]
    for material in (each for each in plant.materials if ("material", each.name) in kept):
        name = material.name
        portions = (each for product in gone for task in product.tasks for each in task.makes)
        spare = sum(amount for made, amount in portions if made == name)
        # With its own expiry, a lot that comes sooner keeps as long as it did.
        keeps = ("shelf_life", name) in kept
        lots = [
            evolve(
                dated,
                at=lot.at if ("arrives", name, lot.name) in kept else 0,
                expires=dated.expires
                if (keeps if lot.expires is None else ("expires", name, lot.name) in kept)
                else MAX_TIME,
            )
            for lot, dated in zip(
                (*material.stock, *material.deliveries), material.lots, strict=True
            )
        ]
        # Any of these changes could fill the store.
        is_whole = all(
            rule in kept for rule, _ in material_rules(evolve(plant, materials=(material,)))
        )
        is_whole = is_whole and not any(name in product.balance for product in gone)
        yield (
            material
            if is_whole
            else evolve(
                material,
                stock=(*lots, Lot("", spare, 0, MAX_TIME)),
                deliveries=(),
                shelf_life=material.shelf_life if keeps else None,
                capacity=None,
            )
        )
