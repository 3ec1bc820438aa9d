"""Tiny synthetic plants that, across seeds, use every rule. Small enough for brute force."""

from decimal import Decimal
from random import Random

from attrs import evolve

from robustsched.plant.io.contradictions import find_contradiction
from robustsched.plant.problem import (
    Changeover,
    HarvestSpacing,
    Link,
    Need,
    Order,
    Plant,
    Product,
    Robustness,
    Task,
    Unit,
    Window,
)

PRODUCTS = ("red", "blue")


def random_plant(seed):
    """A plant with b = 0 and a horizon, and with no contradiction that the reader refuses."""
    draw = Random(seed)
    count = draw.choice((1, 2, 2, 2, 2, 3))
    horizon = draw.randint(10, 13) if count == 3 else draw.randint(12, 16)
    pools = {
        "flask": ("P1", "P2", "P3")[: draw.choice((2, 3))],
        "tank": ("F1", "F2")[: draw.choice((1, 1, 2))],
    }
    orders = tuple(_order(draw, number, horizon) for number in range(1, count + 1))
    spaced = draw.choice((PRODUCTS, PRODUCTS, PRODUCTS[:1]))
    plant = Plant(
        name=f"Random plant {seed}",
        horizon=horizon,
        units=tuple(
            _unit(draw, name, pool, horizon) for pool, names in pools.items() for name in names
        ),
        changeovers=_changeovers(draw, pools),
        products=tuple(_product(draw, name, pools, 2 if count == 3 else 3) for name in PRODUCTS),
        orders=orders,
        robustness=Robustness(
            a=draw.choice((1, 2, 2) if len(pools["flask"]) == 3 else (1, 1, 1, 2)), b=0
        ),
        harvest_spacing=_maybe(draw, 0.2, HarvestSpacing(spaced, draw.randint(1, 5))),
    )
    # Two backups for each of these would be too many ways to enumerate.
    roomy = any(
        len(product.tasks) == 3
        and (
            sum(task.culture for task in product.tasks) == 2
            or sum(link.max is None for link in product.links) >= 2
        )
        for product in plant.products
    )
    return evolve(plant, robustness=Robustness(1, 0)) if roomy and count > 1 else plant


def _maybe(draw, chance, value, otherwise=None):
    return value if draw.random() < chance else otherwise


def _order(draw, number, horizon):
    due = draw.randint(2, horizon - 5)
    return Order(
        name=f"O{number}",
        product=draw.choice(PRODUCTS),
        due=due,
        earliest=_maybe(draw, 0.25, max(0, due + draw.randint(-2, 2))),
        release=_maybe(draw, 0.25, draw.randint(1, 4), 0),
        weight=draw.choice((1, 1, 1, 2, 3, Decimal("0.5"), Decimal("1.25"), 0)),
    )


def _unit(draw, name, pool, horizon):
    start = draw.randint(0, horizon - 3)
    end = start + draw.randint(1, 3)
    closed = draw.choice(
        (
            (Window(start, end),),
            (Window(start, end),),
            (Window(start, end), Window(end, end + 1)),
            (Window(start % 4 - 1, start % 4 + 1, draw.randint(6, 8)),),
        )
    )
    return Unit(name, pool, _maybe(draw, 0.3, draw.choice(PRODUCTS)), _maybe(draw, 0.3, closed, ()))


def _changeovers(draw, pools):
    """Times are drawn one by one, so the triangle inequality often fails."""
    rows = {}
    places = [*pools, *pools, *(name for names in pools.values() for name in names)]
    for _ in range(draw.choice((0, 1, 2, 4, 6))):
        unit = draw.choice(places)
        before, after = (draw.choice((*PRODUCTS, *PRODUCTS, None)) for _ in range(2))
        time = draw.choice((0, 1, 1, 2, 5) if before and after else (0, 1, 1, 2))
        rows[unit, before, after] = Changeover(unit, time, before, after)
    return tuple(rows.values())


def _product(draw, name, pools, most_tasks):
    while True:
        names = ("grow", "feed", "drain")[: draw.randint(2, most_tasks)]
        cultures = {names[0], _maybe(draw, 0.25, draw.choice(names[1:]))}
        # Two cultures multiply the ways to place backups, so their recipe gets less room.
        waits = (0, 1, 1, 2, 2, 2, None) if None in cultures else (0, 1, 1)
        links = [
            _link(draw, draw.choice(names[:at]), names[at], waits) for at in range(1, len(names))
        ]
        if draw.random() < 0.15:
            links.append(_link(draw, *draw.sample(names, 2), (1, 3, None)))
        product = Product(
            name=name,
            tasks=tuple(_task(draw, task, names, task in cultures, pools) for task in names),
            harvest=_maybe(draw, 0.15, draw.choice(names), names[-1]),
            links=tuple(links),
            max_lateness=_maybe(draw, 0.15, draw.randint(1, 6)),
        )
        if not find_contradiction(product, Plant(units=(), products=(), orders=()).step):
            return product


def _link(draw, first, second, waits):
    kind = draw.choice(("start_at_end", "start_after_end", "start_after_end", "start_after_start"))
    least = draw.choice((0, 0, 0, 1, 2, -1))
    if kind == "start_at_end":
        return Link(first, second, kind, least, least)
    wait = draw.choice(waits)
    return Link(first, second, kind, least, None if wait is None else least + wait)


def _task(draw, name, names, culture, pools):
    own, other = ("flask", "tank") if name == names[0] else ("tank", "flask")
    if culture and name != names[0] and len(pools["tank"]) == 1:
        own, other = other, own
    wanted = [own, *_maybe(draw, 0.04 if culture else 0.2, [other], [])]
    if not culture and draw.random() < 0.15:
        wanted = []
    later = names[names.index(name) + 1 :]
    needs = []
    for pool in wanted:
        chance = 0.4 if pool == "flask" else 0.15
        until = _maybe(draw, chance, draw.choice(later)) if later else None
        until = _maybe(draw, 0.02, draw.choice([task for task in names if task != name]), until)
        if draw.random() < 0.2:
            size = min(len(pools[pool]), 2 if culture else 1)
            needs.append(Need(tuple(sorted(draw.sample(pools[pool], size))), until))
        else:
            needs.append(Need(pools[pool], until, pool))
    task = Task(
        name=name,
        duration=draw.choice((0, 1, 1, 2, 2, 2, 3, 3)),
        needs=tuple(needs),
        start_windows=_maybe(draw, 0.15, _windows(draw), ()),
        end_windows=_maybe(draw, 0.1, _windows(draw), ()),
        culture=culture,
    )
    if needs and draw.random() < 0.25:
        units = needs[0].units
        listed = _maybe(draw, 0.5, units, units[:1])
        durations = tuple((unit, draw.randint(0, 4)) for unit in listed)
        return evolve(
            task, durations=durations, duration=None if listed == units else task.duration
        )
    return task


def _windows(draw):
    start = draw.randint(0, 4)
    if draw.random() < 0.5:
        return (Window(start - 1, start + draw.randint(-1, 1), draw.randint(3, 5)),)
    return Window(start, start + draw.randint(0, 2)), Window(start + 5, start + draw.randint(5, 9))
