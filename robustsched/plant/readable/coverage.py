"""What of a plant file `plant.mzn` has no constraint for."""

from robustsched.plant.problem import Plant
from robustsched.shop.model import Shop


def keys_lacking(plant: Plant, shop: Shop) -> list[str]:
    """Keys that only a repair or a simulation reads are no obstacle."""
    products = [plant.product[name] for name in dict.fromkeys(x.product for x in plant.orders)]
    tasks = [task for product in products for task in product.tasks]
    demands = [demand for task in tasks for demand in task.demands]
    used = {
        "closed": any(unit.closed for unit in plant.units),
        "clean_hold": any(unit.clean_hold for unit in plant.units),
        "maintenance": any(unit.maintenance for unit in plant.units),
        "forbidden": any(row.forbidden for row in plant.changeovers),
        "changeovers that are work": any(row.work for row in plant.changeovers),
        "durations": any(len(set(task.durations_possible)) > 1 for task in tasks),
        "pausable": any(task.pausable for task in tasks),
        "first": any(demand.first is not None for demand in demands),
        "last": any(demand.last is not None for demand in demands),
        "until on a demand": any(task.stores for task in tasks),
        "materials": bool(plant.materials),
        "after": any(order.after for order in plant.orders),
        "optional": any(order.optional for order in (*plant.orders, *plant.left_out)),
        "harvest_spacing": plant.harvest_spacing is not None,
    }
    is_ordered = plant.upkeep or used["forbidden"]
    shortened = not is_ordered and any(unit.sequenced and not unit.imaginary for unit in shop.units)
    used["changeovers that a use in between would shorten"] = shortened
    return [key for key, is_used in used.items() if is_used]
