"""The best plan of a tiny plant with materials, over all choices of lots and optional orders."""

from itertools import combinations, product
from math import inf

from attrs import evolve

from tests.plant.brute_force import best_values


def best_with_materials(plant):
    """`dropped`, `lateness` and `backups`; None if there is no plan."""
    optional, found = [order for order in plant.orders if order.optional], []
    for dropped in (x for size in range(len(optional) + 1) for x in combinations(optional, size)):
        weight = sum(order.weight for order in dropped)
        if found and weight > min(found)[0]:
            continue
        part = evolve(plant, orders=tuple(x for x in plant.orders if x not in dropped))
        if values := best_values(part, ("lateness", "backups"), also=lots_can_be_chosen):
            found.append((weight, values[0], -values[1]))
    return (*min(found)[:2], -min(found)[2]) if found else None


def lots_can_be_chosen(plant, ways):
    return all(_holds(plant, material, ways) for material in plant.materials)


def _holds(plant, material, ways):
    """A lot is its amount, the ends that a switch could give it, and how long it keeps."""
    life = inf if material.shelf_life is None else material.shelf_life
    lots = [
        (lot.amount, [lot.at], life if lot.expires is None else lot.expires - lot.at)
        for lot in (*material.stock, *material.deliveries)
    ]
    draws = []
    for way, row in ((each, row) for each in ways for row in each.rows):
        task = plant.product[way.product].task[row.task]
        draws += [row.start] * dict(task.consumes).get(material.name, 0)
        if not row.backup and (amount := dict(task.makes).get(material.name)):
            lots.append((amount, [x.end for x in way.rows if x.task == row.task], life))
    feeders = [
        [n for n, (_, ends, keeps) in enumerate(lots) if max(ends) <= time <= min(ends) + keeps]
        for time in draws
    ]
    return any(
        min(left := [amount - chosen.count(n) for n, (amount, *_) in enumerate(lots)], default=0)
        >= 0
        and _fits_the_store(material.capacity, lots, left, draws)
        for chosen in product(*feeders)
    )


def _fits_the_store(capacity, lots, left, draws):
    def stock(time):
        come = sum(amount for amount, ends, _ in lots if min(ends) <= time)
        pairs = zip(lots, left, strict=True)
        wasted = sum(rest for (_, ends, keeps), rest in pairs if max(ends) + keeps <= time)
        return come - wasted - sum(each <= time for each in draws)

    return capacity is None or all(stock(min(ends)) <= capacity for _, ends, _ in lots)
