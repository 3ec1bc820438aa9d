"""Seeded upkeep for any plant, and tiny plants that mix it with the other rules."""

from random import Random

from attrs import evolve

from robustsched.plant.problem import (
    Changeover,
    CleanHold,
    Demand,
    Link,
    Maintenance,
    Need,
    Order,
    Plant,
    Product,
    Resource,
    Robustness,
    Shift,
    Storage,
    Task,
    Unit,
    Window,
)


def _work(draw, name, duration):
    return Task(
        name,
        duration,
        needs=(Need(("skid",)),) * (draw.random() < 0.5),
        demands=(Demand("hands", 1),) * (draw.random() < 0.6),
        pausable=draw.random() < 0.3,
        start_windows=(Window(1, 2, 3),) * (draw.random() < 0.15),
    )


def with_upkeep(plant, seed, *, storage=False):
    """On up to three units. A task of no length has no place in time, so its units get none."""
    draw, tasks = Random(f"upkeep {seed}"), [x for each in plant.products for x in each.tasks]
    instant = {u for x in tasks if 0 in x.durations_possible for n in x.needs for u in n.units}
    names = [unit.name for unit in plant.units if unit.name not in instant]
    chosen, products = draw.sample(names, min(3, len(names))), list(plant.product)
    rows = {(x.unit, x.from_product, x.to_product): x for x in plant.changeovers}
    units = []
    for unit in plant.units:
        if unit.name in chosen and draw.random() < 0.6:
            for pair in ((one, two) for one in products for two in products):
                if draw.random() < (0.25 if pair[0] == pair[1] else 0.8):
                    work = _work(draw, "wash", draw.randint(1, 2))
                    rows[unit.name, *pair] = Changeover(unit.name, work.duration, *pair, work=work)
        if unit.name in chosen and draw.random() < 0.5:
            hold = CleanHold(draw.randint(0, 4), _work(draw, "rinse", 1))
            unit = evolve(unit, clean_hold=hold, clean_since=draw.choice((0, 0, -2)))
        if unit.name in chosen and draw.random() < 0.4:
            opens, every = draw.randint(0, 5), draw.choice((None, None, 6, 11))
            work = _work(draw, "service", draw.randint(1, 2))
            unit = evolve(
                unit, maintenance=(Maintenance(work, opens, opens + draw.randint(3, 6), every),)
            )
        units.append(unit)
    skid = Unit("skid", closed=(Window(4, 5, 7),) * (draw.random() < 0.4))
    hands = Resource("hands", 1, (Shift((Window(2, 3, 5),), 0),) * (draw.random() < 0.6))
    return evolve(
        plant,
        units=(*units, skid),
        changeovers=tuple(rows.values()),
        resources=(*plant.resources, hands, Resource("shelves", draw.randint(2, 3))),
        products=tuple(_storing(x, draw) if storage else x for x in plant.products),
    )


def _storing(product, draw):
    if draw.random() < 0.5:
        return product
    at = draw.randrange(len(product.tasks))
    stored = Storage("shelves", 1, draw.choice(product.tasks[at:]).name)
    tasks = (evolve(x, stores=(stored,)) if n == at else x for n, x in enumerate(product.tasks))
    return evolve(product, tasks=tuple(tasks))


def tiny_upkeep_plant(seed):
    """Small enough for brute force: two or three orders in eleven steps."""
    draw = Random(f"tiny {seed}")
    a = draw.choice((0, 0, 1))

    def product(name):
        hands = (Demand("hands", 1, first=1),) * (draw.random() < 0.3)
        until = "pack" if (has_two := draw.random() < 0.4) and draw.random() < 0.5 else None
        grow = Task(
            "grow",
            draw.randint(1, 3),
            needs=(Need(("A", "B"), until),),
            culture=True,
            demands=hands,
        )
        if not has_two:
            return Product(name, (grow,), "grow")
        pack = Task("pack", 1, needs=(Need(("C",)),))
        return Product(name, (grow, pack), "pack", (Link("grow", "pack", "start_after_end", 0, 1),))

    units = tuple(
        Unit(
            name,
            initial=draw.choice((None, "x", "y")),
            closed=(Window(3, 4, 6),) * (draw.random() < 0.25),
        )
        for name in "ABC"
    )
    orders = tuple(
        Order(f"O{n}", draw.choice("xy"), draw.randint(1, 5), release=draw.choice((0, 0, 3)))
        for n in range(2 if a else 3)
    )
    barred = (Changeover("A", 0, "x", "y", forbidden=True),) * (draw.random() < 0.3)
    plant = Plant(
        units=units,
        products=(product("x"), product("y")),
        orders=orders,
        changeovers=barred,
        horizon=11,
        robustness=Robustness(a, 0),
    )
    return with_upkeep(plant, seed, storage=draw.random() < 0.3)
