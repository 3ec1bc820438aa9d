"""Tiny synthetic plants in which backups often come late, so that switches need moves."""

from random import Random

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


def late_backup_plant(seed, most_orders=2):
    draw = Random(seed)
    a = draw.choice((1, 1, 2))
    flasks = tuple(f"P{number}" for number in range(1, a + draw.choice((2, 2, 3))))
    tanks = ("F1", "F2")[: draw.choice((1, 2, 2))]
    # The first flask closes early and the others open late, as in `late-backup.yaml`.
    units = [Unit("P1", "flask", unavailable=(Window(draw.randint(4, 9), 12),))]
    units += [
        Unit(name, "flask", unavailable=(Window(0, draw.randint(1, 5)),)) for name in flasks[1:]
    ]
    units += [Unit(name, "tank", initial=draw.choice((None, "red"))) for name in tanks]
    units.append(Unit("H", "line"))
    products = tuple(_product(draw, name, flasks, tanks) for name in ("red", "blue"))
    return Plant(
        name=f"Late backups {seed}",
        horizon=draw.randint(16, 20),
        units=tuple(units),
        changeovers=(
            Changeover("flask", draw.choice((0, 0, 1))),
            Changeover(draw.choice(("tank", "flask")), draw.choice((1, 2, 6)), "red", "blue"),
        ),
        products=products,
        orders=tuple(
            Order(f"O{number}", draw.choice(("red", "blue")), due=draw.randint(5, 11))
            for number in range(draw.randint(1, most_orders))
        ),
        robustness=Robustness(a, draw.randint(0, 4)),
        harvest_spacing=HarvestSpacing(("red", "blue"), 2) if draw.random() < 0.2 else None,
    )


def _product(draw, name, flasks, tanks):
    held = draw.choice(("fill", "fill", None))
    windows = (Window(0, 1, every=3),) if draw.random() < 0.3 else ()
    tasks = [
        Task("grow", draw.randint(2, 3), needs=(Need(flasks, held),), culture=True),
        Task("fill", 1, needs=(Need(tanks, "harvest"),)),
        Task("harvest", draw.randint(1, 2), needs=(Need(("H",)),), start_windows=windows),
    ]
    links = [
        Link("grow", "fill", "start_after_end", 0, draw.choice((0, 1, 2))),
        Link("fill", "harvest", "start_after_end", 1, draw.choice((1, 3, None))),
    ]
    if draw.random() < 0.25:
        tasks.insert(1, Task("starter", 1, needs=(Need(flasks),), culture=True))
        target = draw.choice(("fill", "harvest", "grow"))
        links.append(Link("starter", target, "start_after_end", 0, draw.choice((1, 4))))
    return Product(name, tuple(tasks), "harvest", tuple(links), draw.choice((None, None, 6)))
