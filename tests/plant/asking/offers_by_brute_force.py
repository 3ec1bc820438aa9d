"""The three offers for one more batch of a tiny plant, by enumeration."""

from attrs import evolve

from robustsched.plant.problem import Order, Robustness
from tests.plant.brute_force import _sieve, _way, fit_together, ways_to_run
from tests.plant.staffed_plants import staffed_plant

HORIZON = 32


def open_ended_plant(seed):
    """Any of its orders can be put off for ever. None if it is too large to enumerate."""
    plant = staffed_plant(seed)

    def task(old):
        starts, ends = ([x for x in own if x.every] for own in (old.start_windows, old.end_windows))
        return evolve(old, start_windows=tuple(starts), end_windows=tuple(ends))

    products = [
        evolve(x, max_lateness=None, tasks=tuple(map(task, x.tasks))) for x in plant.products
    ]
    is_small = len(plant.orders) < 3 and all(
        len(each.tasks) == 2 and each.links[0].max is not None for each in products
    )
    plant = evolve(plant, horizon=None, robustness=Robustness(0, 0), products=tuple(products))
    return plant if is_small else None


def offers(plan, product):
    """The soonest harvest end for each, or None if there is none within the horizon."""
    new = Order("new", product, 0)
    plant = evolve(plan.problem, horizon=HORIZON, orders=(*plan.problem.orders, new))
    old = [
        _way(plant, order, [row for row in plan.tasks if row.order == order.name], ())
        for order in plan.problem.orders
    ]
    every = [list(ways_to_run(plant, each.order)) for each in old]
    choices = {
        "free": [[way] for way in old],
        "harmless": [
            [x for x in ways if x.harvest <= max(way.harvest, way.order.due)]
            for way, ways in zip(old, every, strict=True)
        ],
        "first": every,
    }
    own = sorted(ways_to_run(plant, new), key=lambda way: way.harvest)

    def soonest(others):
        fitting = (x for x in _sieve(plant, [own, *others]) if fit_together(plant, x))
        return next((ways[0].harvest for ways in fitting), None)

    return {name: soonest(others) for name, others in choices.items()}
