"""Adds resources, working hours and campaigns, drawn at random, to the tiny synthetic plants."""

from decimal import Decimal
from random import Random

from attrs import evolve

from robustsched.plant.problem import Changeover, Demand, Resource, Shift, Window
from tests.plant.late_backup_plants import late_backup_plant
from tests.plant.random_plants import random_plant


def staffed_plant(seed):
    """With b = 0, and small enough for brute force."""
    return _staffed(random_plant(seed), Random(f"staffed {seed}"), more_time=2)


def staffed_late_backup_plant(seed):
    """With b > 0, and backups that need moves."""
    return _staffed(late_backup_plant(seed), Random(f"staffed late {seed}"), more_time=4)


def _staffed(plant, draw, more_time):
    crew = Resource("crew", draw.choice((2, 2, 3)), _shifts(draw, (0, 0, 1, 3)))
    water = Resource("water", Decimal("2.5"), _shifts(draw, (Decimal("1.25"), 4))[:1], "L/h")
    return evolve(
        plant,
        horizon=plant.horizon + more_time,
        resources=(crew, water),
        units=tuple(
            evolve(unit, closed=_windows(draw)) if draw.random() < 0.25 else unit
            for unit in plant.units
        ),
        changeovers=_with_forbidden(draw, plant),
        products=tuple(
            evolve(
                product,
                tasks=tuple(_task(draw, task) for task in product.tasks),
                links=tuple(_link(draw, link) for link in product.links),
            )
            for product in plant.products
        ),
        orders=tuple(
            evolve(order, after=(draw.choice(plant.orders[:at]).name,))
            if at and draw.random() < 0.2
            else order
            for at, order in enumerate(plant.orders)
        ),
    )


def _windows(draw):
    start = draw.randint(0, 6)
    every = draw.choice((None, 5, 6, 7))
    return (Window(start, start + draw.randint(1, 2), every),)


def _shifts(draw, capacities):
    count = draw.choice((0, 1, 1, 2))
    return tuple(Shift(_windows(draw), draw.choice(capacities)) for _ in range(count))


def _with_forbidden(draw, plant):
    rows = {(row.unit, row.from_product, row.to_product): row for row in plant.changeovers}
    if draw.random() < 0.35:
        unit = draw.choice(plant.units)
        names = [product.name for product in plant.products]
        key = draw.choice((unit.name, unit.type or unit.name)), *draw.choices(names, k=2)
        rows[key] = Changeover(key[0], 0, *key[1:], forbidden=True)
    return tuple(rows.values())


def _task(draw, task):
    demands = []
    if draw.random() < 0.6:
        parts = [{}, {}, {"first": 1}, {"last": 1}, {"first": 2}]
        parts += [{"first": 1, "last": 1}] * (min(task.durations_possible) >= 2)
        demands.append(Demand("crew", draw.choice((1, 1, 1, 2)), **draw.choice(parts)))
    if draw.random() < 0.25:
        demands.append(Demand("water", draw.choice((Decimal("1.25"), Decimal("1.5"), 0))))
    return evolve(task, demands=tuple(demands), pausable=draw.random() < 0.5)


def _link(draw, link):
    roomy = link.max is not None and link.max > link.min
    return evolve(link, margin=1) if roomy and draw.random() < 0.15 else link
