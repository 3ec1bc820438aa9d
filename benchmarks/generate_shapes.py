"""Generate a synthetic plant of one of several shapes.

    python -m benchmarks.generate_shapes train --orders 120 --seed 1 --out plant.yaml

Due dates follow the load on the busiest pool, with scatter. They come from no schedule, so some
lateness is usually unavoidable.
"""

import argparse
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import Any

from benchmarks.generate_plants import Data, write_plant


class _Plant:
    def __init__(self, draw: Random, products: int, **pools: int) -> None:
        self.draw = draw
        self.pools = {pool: [f"{pool}{n + 1}" for n in range(size)] for pool, size in pools.items()}
        self.names = [f"P{n + 1}" for n in range(products)]
        self.products: list[Data] = []
        self.changeovers: list[Data] = []
        self.resources: list[Data] = []
        self.closed: dict[str, list[Any]] = {}

    def task(self, name: str, least: int, most: int, pool: str = "", **more: Any) -> Data:
        """Each product may use a part of a large pool, so that the pools overlap."""
        task = {"name": name, "duration": self.draw.randint(least, most)}
        if pool:
            units = self.pools[pool]
            size = len(units) - (len(units) > 2) * self.draw.randint(0, len(units) // 3)
            until = {"until": more.pop("until")} if "until" in more else {}
            task["needs"] = [{"units": sorted(self.draw.sample(units, size)), **until}]
        return task | more

    def chain(self, name: str, tasks: list[Data], waits: tuple[int | None, ...]) -> None:
        links = [
            {"from": one["name"], "to": two["name"], "type": "start_after_end"}
            | ({} if (wait := self.draw.choice(waits)) is None else {"max": wait})
            for one, two in pairwise(tasks)
        ]
        self.products.append({"name": name, "tasks": tasks, "links": links})

    def clean(self, pool: str, same: int, least: int, most: int) -> None:
        self.changeovers += [
            {"unit": pool, "from": one, "to": two, "time": time}
            for one in self.names
            for two in self.names
            if (time := same if one == two else self.draw.randint(least, most))
        ]


def _train(draw: Random) -> _Plant:
    """A seed train with a shared downstream."""
    plant = _Plant(draw, 5, flask=3, seed=3, reactor=6, centrifuge=1, column=2)
    for name in plant.names:
        tasks = [
            plant.task("expand", 60, 110, "flask", culture=True, contamination=0.04),
            plant.task("seed", 60, 100, "seed", culture=True, contamination=0.03),
            plant.task("produce", 160, 260, "reactor", until="clarify"),
            plant.task("clarify", 12, 28, "centrifuge"),
            plant.task("purify", 40, 70, "column"),
        ]
        plant.chain(name, tasks, (8, 12, 24))
    plant.clean("reactor", 4, 10, 30)
    plant.clean("column", 1, 8, 36)
    return plant


def _flow(draw: Random) -> _Plant:
    """Five stages in a row, with changeovers on each."""
    plant = _Plant(draw, 6, **{f"stage{n}_": draw.randint(2, 3) for n in range(1, 6)})
    for name in plant.names:
        tasks = [plant.task(f"step{n}", 6, 26, pool) for n, pool in enumerate(plant.pools, 1)]
        plant.chain(name, tasks, (12, 24))
    for pool in plant.pools:
        plant.clean(pool, 0, 2, 9)
    return plant


def _twice(draw: Random) -> _Plant:
    """Each batch comes back to the pool of vessels, and is packed by day."""
    plant = _Plant(draw, 5, starter=3, vessel=5, filter=1, packer=2)
    by_day = [{"from": 6, "to": 18, "every": 24}]
    for name in plant.names:
        tasks = [
            plant.task("grow", 24, 44, "starter", culture=True, contamination=0.05),
            plant.task("ferment", 50, 90, "vessel"),
            plant.task("separate", 6, 14, "filter"),
            plant.task("convert", 14, 36, "vessel"),
            plant.task("pack", 10, 30, "packer", start_windows=by_day),
        ]
        plant.chain(name, tasks, (12, 24))
    plant.clean("vessel", 2, 6, 18)
    return plant


def _campaigns(draw: Random) -> _Plant:
    """One step on parallel lines, where changeovers take about as long as the work."""
    plant = _Plant(draw, 12, line=3)
    for name in plant.names:
        plant.chain(name, [plant.task("make", 10, 40, "line")], (None,))
    plant.clean("line", 0, 4, 30)
    return plant


def _job_shop(draw: Random) -> _Plant:
    """Each product takes its own route, and may wait for any time."""
    plant = _Plant(draw, 10, **{f"station{n}_": 1 + (n < 3) for n in range(1, 8)})
    for name in plant.names:
        route = draw.sample(sorted(plant.pools), 5)
        tasks = [plant.task(f"step{n}", 4, 40, pool) for n, pool in enumerate(route, 1)]
        plant.chain(name, tasks, (None,))
    return plant


def _crews(draw: Random) -> _Plant:
    """Vessels to spare, but few operators, little water, and a weak chiller."""
    plant = _Plant(draw, 5, mixer=3, vessel=8, filler=3)
    plant.resources = [
        {"name": "operators", "capacity": 2, "shifts": [{"when": "06:00-22:00", "capacity": 4}]},
        {"name": "water", "capacity": 10},
        {"name": "cooling", "capacity": 12},
    ]
    for name in plant.names:
        mix = {"operators": draw.randint(1, 2), "water": draw.randint(5, 8)}
        fill = {"operators": draw.randint(1, 2)}
        tasks = [
            plant.task("mix", 4, 9, "mixer", demands=mix),
            plant.task("ferment", 30, 60, "vessel", demands={"cooling": draw.randint(2, 4)}),
            plant.task("fill", 8, 16, "filler", demands=fill),
            plant.task("rinse", 3, 7, demands={"operators": 1, "water": draw.randint(4, 7)}),
        ]
        plant.chain(name, tasks, (12, 24))
    plant.clean("vessel", 1, 3, 8)
    return plant


SHAPES: dict[str, Callable[[Random], _Plant]] = {
    "train": _train,
    "flow": _flow,
    "twice": _twice,
    "campaigns": _campaigns,
    "job-shop": _job_shop,
    "crews": _crews,
}


def generate_shape(shape: str, orders: int, seed: int = 0, *, load: float = 0.9) -> Data:
    """The data of a plant file. `load` is the share of the busiest pool that orders ask for."""
    draw = Random(f"{shape}/{seed}")
    plant = SHAPES[shape](draw)
    units = [{"name": unit, "type": pool} for pool, each in plant.pools.items() for unit in each]
    return {
        "kind": "plant",
        "name": f"Synthetic {shape}, {orders} orders, seed {seed}",
        **({"start": "2027-01-04 00:00", "resources": plant.resources} if plant.resources else {}),
        "units": units,
        "changeovers": plant.changeovers,
        "products": plant.products,
        "orders": _orders(plant, orders, load),
    }


def _orders(plant: _Plant, count: int, load: float) -> list[Data]:
    draw, book = plant.draw, plant.draw.choices(plant.products, k=count)
    pool_of = {unit: pool for pool, units in plant.pools.items() for unit in units}
    cleaning = Counter[str]()
    for row in plant.changeovers:
        cleaning[row["unit"]] += row["time"] / len(plant.names) ** 2 / 2
    sizes = {pool: len(units) for pool, units in plant.pools.items()}
    sizes |= {each["name"]: each["capacity"] * 0.9 for each in plant.resources[1:]}
    work, orders = Counter[str](), []
    for number, product in enumerate(book, 1):
        length = sum(task["duration"] for task in product["tasks"])
        queue = max((work[name] / size for name, size in sizes.items()), default=0) / load
        due = round(length + queue + draw.uniform(-0.1, 0.5) * max(length, 60))
        weight = draw.choice((1, 1, 2, 3))
        orders.append(
            {"name": f"O{number:04}", "product": product["name"], "due": due, "weight": weight}
        )
        for task in product["tasks"]:
            for need in task.get("needs", ()):
                pool = pool_of[need["units"][0]]
                work[pool] += task["duration"] + cleaning[pool]
            for name, amount in task.get("demands", {}).items():
                work[name] += amount * task["duration"]
    return orders


def generate_network(tasks: int, seed: int = 0, *, resources: int = 5) -> Data:
    """One order of many tasks on shared resources, with greatest lags, as in RCPSP/max."""
    draw = Random(f"network/{seed}")
    names = [f"R{n + 1}" for n in range(resources)]
    recipe: list[Data] = []
    links: list[Data] = []
    for number in range(tasks):
        demands = {name: draw.randint(1, 5) for name in draw.sample(names, draw.randint(1, 3))}
        recipe.append({"name": f"t{number}", "duration": draw.randint(1, 10), "demands": demands})
        earlier = range(max(0, number - 15), number if number >= 5 else 0)
        for position, before in enumerate(
            draw.sample(earlier, min(len(earlier), draw.randint(1, 3)))
        ):
            limit = {"max": draw.randint(25, 60)} if position == 0 and draw.random() < 0.4 else {}
            links.append(
                {"from": f"t{before}", "to": f"t{number}", "type": "start_after_end", **limit}
            )
    ends = {task["name"] for task in recipe} - {link["from"] for link in links}
    links += [{"from": name, "to": "done", "type": "start_after_end"} for name in sorted(ends)]
    return {
        "kind": "plant",
        "name": f"Synthetic network, {tasks} tasks, seed {seed}",
        "units": [{"name": "spare"}],
        "resources": [{"name": name, "capacity": draw.randint(7, 10)} for name in names],
        "products": [
            {"name": "all", "tasks": [*recipe, {"name": "done", "duration": 0}], "links": links}
        ],
        "orders": [{"name": "project", "product": "all", "due": 0}],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Generate a synthetic plant of some shape.")
    parser.add_argument("shape", choices=[*SHAPES, "network"])
    parser.add_argument("--orders", type=int, default=40, help="for a network, its tasks")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, required=True, help="a .yaml or .json file")
    given = parser.parse_args()
    if given.shape == "network":
        write_plant(generate_network(given.orders, given.seed), given.out)
    else:
        write_plant(generate_shape(given.shape, given.orders, given.seed), given.out)


if __name__ == "__main__":
    main()
