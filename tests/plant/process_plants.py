"""Small synthetic plants in the form of real ones: seeds, media, buffers, holds and washes."""

from random import Random

import robustsched


def process_plant(seed, *, plain=False):
    """A `plain` one has units, links and holds alone, as `brute_force_saving` knows them."""
    draw = Random(f"process {seed}")
    pools = {
        "flask": draw.choice((1, 2, 2)),
        "tank": 2 if plain else draw.choice((1, 2, 2)),
        "spin": 1,
        "hold": draw.choice((1, 1, 2)),
        "column": 1,
        "skid": 1,
    }
    count = 2 if plain else draw.randint(2, 4)
    plant = {
        "kind": "plant",
        "name": f"Process plant {seed}",
        "robustness": {"a": 0},
        "units": [
            {"name": f"{pool}{number}", "type": pool}
            for pool, size in pools.items()
            for number in range(1, size + 1)
        ],
        "products": [_product(draw, name) for name in ("red", "blue")],
        "orders": [
            {"name": f"O{n}", "product": draw.choice(("red", "blue")), "due": 10 + 4 * n}
            for n in range(count)
        ],
    }
    if not plain:
        _furnish(draw, plant)
    return robustsched.load_problem(plant)


def _link(first, second, most):
    link = {"from": first, "to": second, "type": "start_after_end"}
    return link if most is None else link | {"max": most}


def _product(draw, name):
    def task(name, longest, pool, until=None, **keys):
        need = {"type": pool} | ({"until": until} if until else {})
        return {"name": name, "duration": draw.randint(1, longest), "needs": [need], **keys}

    is_rinsed = draw.random() < 0.5
    tasks = [
        task("seed", 2, "flask", culture=True),
        task("ferment", 1, "tank", "wash", culture=True) | {"duration": draw.randint(4, 6)},
        task("harvest", 2, "spin"),
        task("wash", 2, "skid", cleanup=True),
        task("buffer", 2, "hold", "rinse" if is_rinsed else "capture"),
        task("capture", 3, "column"),
    ]
    links = [
        _link("seed", "ferment", draw.randint(0, 3)),
        _link("ferment", "harvest", draw.randint(0, 3)),
        _link("harvest", "wash", draw.randint(1, 4)),
        _link("harvest", "capture", draw.randint(2, 8)),
        _link("buffer", "capture", draw.randint(0, 5)),
    ]
    if is_rinsed:
        tasks.append(task("rinse", 2, "skid", cleanup=True))
        links.append(_link("capture", "rinse", draw.choice((None, 2, 4))))
    return {"name": name, "harvest": "capture", "tasks": tasks, "links": links}


def _furnish(draw, plant):
    """Each of the other features, now and then."""

    def maybe(chance):
        return draw.random() < chance

    def hours():
        start = draw.randint(0, 9)
        return [{"from": start, "to": start + draw.randint(1, 2), "every": 12}]

    plant["robustness"] = {"a": draw.choice((0, 1, 1)), "b": draw.choice((0, 0, 2))}
    plant["resources"] = [{"name": "crew", "capacity": draw.randint(2, 3)}]
    if maybe(0.3):
        plant["resources"][0]["shifts"] = [{"when": hours(), "capacity": 1}]
    for unit in plant["units"]:
        if maybe(0.3):
            unit["decontamination"] = draw.randint(1, 3)
        if maybe(0.1):
            unit["closed"] = hours()
        elif maybe(0.1):
            start = draw.randint(8, 25)
            unit["unavailable"] = [[start, start + draw.randint(1, 3)]]
    plant["changeovers"] = [
        {"unit": pool, "from": "red", "to": "blue"}
        | ({"forbidden": True} if maybe(0.15) else {"time": draw.randint(1, 3)})
        for pool in ("tank", "column")
        if maybe(0.4)
    ]
    if maybe(0.15):
        plant["harvest_spacing"] = {"products": ["red", "blue"], "gap": draw.randint(2, 4)}
    if maybe(0.15):
        plant["orders"][-1]["after"] = ["O0"]
    for product in plant["products"]:
        _furnish_recipe(draw, product, maybe, hours)


def _furnish_recipe(draw, product, maybe, hours):
    tasks, links = product["tasks"], product["links"]
    seed, ferment, harvest = tasks[:3]
    ferment["culture"] = maybe(0.3)
    if maybe(0.4):
        # The medium is sterilised in the tank that the culture then grows in.
        tasks.append({"name": "medium", "duration": 1, "needs": ferment.pop("needs")})
        links.append(_link("medium", "ferment", draw.randint(1, 4)))
        ferment["culture"] = False
    if maybe(0.3):
        seed["needs"][0]["until"] = "flask_wash"
        tasks.append({"name": "flask_wash", "duration": 1, "cleanup": True, "needs": ["skid"]})
        link = {"from": "ferment", "to": "flask_wash", "type": "start_after_start"}
        links.append(link | {"min": 1, "max": 5})
    if maybe(0.3):
        links[2]["else"] = {"extend": draw.randint(1, 2)}
    if maybe(0.15):
        harvest["start_windows"] = [{"from": 0, "to": 8, "every": 12}]
    for task in tasks:
        if maybe(0.3):
            task["demands"] = {"crew": draw.choice((1, {"amount": 1, "first": 1}))}
        task["pausable"] = maybe(0.2)
