"""Synthetic plants with one scarce thing, and a unit that is busier but makes nobody late."""

from random import Random

KINDS = "pool", "crew", "night", "delivery", "changeover"
# The name that is to blame, and what the change that helps begins with.
ANSWERS = {
    "pool": ("reactor", "add-unit reactor"),
    "crew": ("operators", "set resources.operators."),
    "night": ("filler", "set units.FILL-1.closed"),
    "delivery": ("resin", "set materials.resin.deliveries"),
    "changeover": ("reactor", ("add-unit reactor", "set changeovers")),
}


def scarce_plant(seed):
    """Its kind, and the plant. With enough of that one thing, no order would be late."""
    draw, kind = Random(f"scarce {seed}"), KINDS[seed % len(KINDS)]
    count = draw.randint(4, 7)
    times = {name: [draw.randint(*x) for x in ((2, 5), (9, 16), (3, 6))] for name in "ABCDEFG"}
    products = list(times)[: count if kind == "changeover" else 2]
    pace = {"changeover": 17, "night": 9}.get(kind, draw.randint(2, 5))
    orders = []
    for number in range(count):
        product, release = products[number % len(products)], number * pace
        due = release + sum(times[product]) + draw.randint(0, 3)
        orders.append({"name": f"O{number}", "product": product, "release": release, "due": due})
    sizes = {"mixer": 3, "reactor": count, "filler": 3}
    sizes |= {"pool": {"reactor": draw.randint(1, 2)}, "changeover": {"reactor": 1}}.get(kind, {})
    sizes |= {"filler": 1} if kind == "night" else {}
    units = [
        {"name": f"{pool[:4].upper()}-{number + 1}", "type": pool}
        for pool, size in sizes.items()
        for number in range(size)
    ]
    plant = {
        "kind": "plant",
        "robustness": {"a": 0},
        "resources": [
            {"name": "operators", "capacity": draw.randint(1, 2) if kind == "crew" else 9}
        ],
        "materials": [{"name": "resin", "stock": count}],
        "units": [*units, {"name": "DRYER"}],
        "products": [*(_product(name, *times[name]) for name in products), _DECOY],
        "orders": [*orders, *({"name": f"D{n}", "product": "dried", "due": 400} for n in range(4))],
    }
    if kind == "night":
        units[-1]["closed"] = [{"from": 8, "to": 24, "every": 24}]
    if kind == "delivery":
        stock = draw.randint(0, count - 2)
        lot = {"lot": "L1", "at": draw.randint(50, 80), "amount": count - stock}
        plant["materials"] = [{"name": "resin", "stock": stock, "deliveries": [lot]}]
    if kind == "changeover":
        plant["changeovers"] = [{"unit": "reactor", "time": draw.randint(12, 20)}]
    return kind, plant


_DECOY = {"name": "dried", "tasks": [{"name": "dry", "duration": 90, "needs": ["DRYER"]}]}


def _product(name, mix, react, fill):
    needs = {"needs": ["reactor"], "demands": {"operators": 1}, "consumes": {"resin": 1}}
    return {
        "name": name,
        "tasks": [
            {"name": "mix", "duration": mix, "needs": ["mixer"]},
            {"name": "react", "duration": react, **needs},
            {"name": "fill", "duration": fill, "needs": ["filler"]},
        ],
        "links": [
            {"from": "mix", "to": "react", "type": "start_after_end", "max": 4},
            {"from": "react", "to": "fill", "type": "start_after_end", "max": 30},
        ],
    }
