"""Small problems, written in a line or two."""

import robustsched


def plant(tasks, orders=1, units=({"name": "U", "type": "tank"},), product=None, **keys):
    """Orders are due at 0, so lateness is the sum of their harvest ends."""
    if isinstance(orders, int):
        orders = [{}] * orders
    return robustsched.load_problem(
        {
            "kind": "plant",
            "units": list(units),
            "products": [{"name": name, "tasks": tasks, **(product or {})} for name in "pqr"],
            "orders": [
                {"name": f"O{number}", "product": "p", "due": 0, **order}
                for number, order in enumerate(orders)
            ],
            **keys,
        }
    )


def task(name="a", duration=3, **keys):
    return {"name": name, "duration": duration, **keys}


def linked(*links):
    return {"links": [{"from": "a", "to": "b", **link} for link in links]}


ON_TANK = [task(needs=["tank"])]


TWO_TANKS = [{"name": "U", "type": "tank"}, {"name": "V", "type": "tank"}]


TWO = [task(), task("b", 2)]


def crew(capacity=1, *shifts):
    rows = [{"when": [when], "capacity": amount} for when, amount in shifts]
    return [{"name": "crew", "capacity": capacity, "shifts": rows}]


def crewed(demand, orders=2, resources=None, **keys):
    return plant([task(demands={"crew": demand}, **keys)], orders, resources=resources or crew())
