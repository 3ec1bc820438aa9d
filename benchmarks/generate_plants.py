"""Generate a synthetic fermentation plant of any size.

    python benchmarks/generate_plants.py --orders 4400 --seed 1 --out plant.yaml

The process is that of the antibiotics examples. The seed draws the number of fermentors and
products, the pools, the load and the shape of each recipe, unless an option fixes them.
"""

import argparse
import json
import math
from collections import Counter
from pathlib import Path
from random import Random
from typing import Any

import yaml

from robustsched.files.atomic import write_text

Data = dict[str, Any]

DAY = 24
TEN_YEARS = 3650 * DAY
# Roughly what a batch occupies a fermentor, changeover included.
TYPICAL_BATCH = 190


def generate_plant(
    orders: int,
    seed: int = 0,
    *,
    fermentors: int | None = None,
    products: int | None = None,
    load: float | None = None,
) -> Data:
    """The data of a plant file. `load` is the share of the fermentors' time that orders ask for."""
    draw = Random(seed)
    load = load or round(draw.uniform(0.7, 0.95), 2)
    if fermentors is None:
        usual = draw.randint(2, 4) + min(6, orders // 40)
        fermentors = max(usual, math.ceil(orders * TYPICAL_BATCH / load / TEN_YEARS))
    names = [f"product_{n}" for n in range(1, (products or draw.randint(2, 6)) + 1)]
    vessels = [f"F{n}" for n in range(1, fermentors + 1)]
    recipes = [_recipe(draw, name, vessels) for name in names]
    book = _orders(draw, orders, recipes, fermentors * load)
    end = max(order["due"] for order in book)
    return {
        "kind": "plant",
        "name": f"Synthetic plant, {orders} orders, seed {seed}",
        "units": [
            *(_fermentor(draw, name, names, end) for name in vessels),
            *_pools(draw, fermentors, recipes),
        ],
        "changeovers": _changeovers(draw, names),
        "products": recipes,
        "orders": book,
    }


def _fermentor(draw: Random, name: str, products: list[str], end: int) -> Data:
    unit: Data = {"name": name, "type": "fermentor", "initial": draw.choice(products)}
    stops, time = [], draw.randint(4, 120) * DAY
    while time < end:
        stops.append([time, time + draw.choice((24, 36, 48))])
        time += draw.randint(40, 160) * DAY
    return unit | {"unavailable": stops} if stops else unit


def _pools(draw: Random, fermentors: int, recipes: list[Data]) -> list[Data]:
    sizes = {
        "prefermentor": max(2, round(fermentors * draw.uniform(0.55, 1.0))),
        "seed_flask": max(2, round(fermentors * 0.4)),
        "centrifuge": math.ceil(fermentors / 6),
    }
    needed = {
        need if isinstance(need, str) else need.get("type")
        for recipe in recipes
        for task in recipe["tasks"]
        for need in task.get("needs", ())
    }
    return [
        {"name": f"{pool}_{number}", "type": pool}
        for pool in sorted(needed - {"fermentor", None})
        for number in range(1, sizes.get(pool, math.ceil(fermentors / draw.randint(5, 9))) + 1)
    ]


def _changeovers(draw: Random, products: list[str]) -> list[Data]:
    rows = [
        {
            "unit": "fermentor",
            "from": before,
            "to": after,
            "time": 4 if before == after else draw.randint(8, 36),
        }
        for before in products
        for after in products
    ]
    return [*rows, {"unit": "prefermentor", "time": 4}, {"unit": "harvest_line", "time": 2}]


def _recipe(draw: Random, name: str, vessels: list[str]) -> Data:
    tasks: list[Data] = []
    links: list[Data] = []

    def task(label: str, least: int, most: int, *needs: str | Data, **more: Any) -> None:
        duration = draw.randint(least, most)
        tasks.append(
            {"name": label, "duration": duration} | ({"needs": [*needs]} if needs else {}) | more
        )

    def link(first: str, second: str, wait: int = 0) -> None:
        kind = {"type": "start_after_end", "max": wait} if wait else {"type": "start_at_end"}
        links.append({"from": first, "to": second} | kind)

    vessel: Data = {"type": "fermentor", "until": "harvest"}
    if len(vessels) > 3 and draw.random() < 0.25:
        allowed = set(draw.sample(vessels, math.ceil(len(vessels) * 0.7)))
        vessel = {"units": [unit for unit in vessels if unit in allowed], "until": "harvest"}
    if draw.random() < 0.75:
        task("mix", 3, 6, {"type": "mixer", "until": "dilute"})
        task("dilute", 1, 3, {"type": "tank", "until": "load_medium"})
        link("mix", "dilute")
        link("dilute", "load_medium", 4)
    else:
        task("mix", 3, 6, {"type": "mixer", "until": "load_medium"})
        link("mix", "load_medium", 4)
    task("load_medium", 3, 6, "sterilizer", "load_collector", vessel)
    task("cool", 2, 4)
    link("load_medium", "cool")
    link("cool", "inoculate", 12)
    links.append({"from": "mix", "to": "inoculate", "type": "start_after_start", "max": 30})
    culture = {"culture": True, "contamination": draw.choice((0.02, 0.05, 0.1))}
    if draw.random() < 0.25:
        task("grow_seed", 12, 24, "seed_flask", **culture)
        link("grow_seed", "grow_charge", 6)
    task("grow_charge", 24, 48, {"type": "prefermentor", "until": "inoculate"}, **culture)
    link("grow_charge", "inoculate", draw.choice((4, 8, 12)))
    task("inoculate", 1, 2, "transfer_collector")
    task("ferment", 90, 190)
    link("inoculate", "ferment")
    shift = {"start_windows": [{"from": 6, "to": 18, "every": DAY}]} if draw.random() < 0.8 else {}
    task("harvest", 5, 10, "harvest_line", **shift)
    link("ferment", "harvest", 12)
    if draw.random() < 0.3:
        task("separate", 4, 10, "centrifuge")
        link("harvest", "separate", 8)
    return {"name": name, "harvest": "harvest", "tasks": tasks, "links": links}


def _orders(draw: Random, count: int, recipes: list[Data], capacity: float) -> list[Data]:
    """Due dates follow the work asked for so far, spread over `capacity`, with some scatter."""
    popularity = [draw.uniform(1, 3) for _ in recipes]
    weights = draw.choice(((1,), (1,), (1, 1, 2, 3)))
    orders, work = [], 0
    for number, recipe in enumerate(draw.choices(recipes, popularity, k=count), 1):
        hours = Counter({task["name"]: task["duration"] for task in recipe["tasks"]})
        held = ("load_medium", "cool", "inoculate", "ferment", "harvest")
        ready = hours.total() + work / capacity + draw.uniform(0, 4 * DAY)
        work += sum(hours[task] for task in held) + DAY
        due = math.ceil(ready / DAY) * DAY
        order = {"name": f"B{number:04}", "product": recipe["name"], "due": due}
        order["earliest"] = max(0, due - 7 * DAY)
        if (weight := draw.choice(weights)) != 1:
            order["weight"] = weight
        orders.append(order)
    return orders


def write_plant(plant: Data, path: Path) -> None:
    """As JSON or YAML, by the name of the file."""
    if path.suffix == ".json":
        write_text(path, json.dumps(plant) + "\n")
    else:
        write_text(path, yaml.safe_dump(plant, sort_keys=False, default_flow_style=None, width=120))


def main() -> None:
    parser = argparse.ArgumentParser(description="Generate a synthetic fermentation plant.")
    parser.add_argument("--orders", type=int, default=36)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--fermentors", type=int)
    parser.add_argument("--products", type=int)
    parser.add_argument(
        "--load", type=float, help="the share of the fermentors' time, such as 0.85"
    )
    parser.add_argument("--out", type=Path, required=True, help="a .yaml or .json file")
    given = parser.parse_args()
    sizes = {name: getattr(given, name) for name in ("fermentors", "products", "load")}
    if any(size is not None and size <= 0 for size in (given.orders, *sizes.values())):
        parser.error("--orders, --fermentors, --products and --load must be positive")
    write_plant(generate_plant(given.orders, given.seed, **sizes), given.out)


if __name__ == "__main__":
    main()
