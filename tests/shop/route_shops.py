"""Synthetic small plants of the classic shapes, by seed, with or without a plant's other rules."""

from random import Random

import robustsched

SHAPES = "job shop", "flexible", "blocking", "zero wait", "stages", "crews"


def route_plant(shape, seed, *, orders=4, tasks=3, is_plain=False):
    """Unless it is plain, it has changeovers, releases, windows, downtime and shifts."""
    random = Random(f"{shape} {seed}")
    has = dict.fromkeys(("changeovers", "calendars", "after"), False)
    has = {rule: not is_plain and random.random() < 0.5 for rule in has}
    width = 2 if shape == "stages" else 1
    units = [{"name": f"U{n}-{k}", "type": f"S{n}"} for n in range(tasks) for k in range(width)]
    names = [f"P{number}" for number in range(orders)]
    data = {
        "kind": "plant",
        "units": units,
        "resources": [{"name": name, "capacity": 4} for name in ("crew", "steam")],
        "products": [_product(name, shape, tasks, random) for name in names],
        "orders": [
            {"name": name, "product": name, "due": random.randint(3, 6 * tasks)} for name in names
        ],
    }
    if has["changeovers"]:
        units[0]["initial"] = names[0]
        data["changeovers"] = [
            {"unit": "S0", "from": one, "to": two, "time": random.randint(0, 5)}
            for one in names
            for two in names
        ]
    if has["calendars"]:
        units[-1]["unavailable"] = [[random.randint(2, 9), random.randint(10, 13)]]
        data["products"][0]["tasks"][0]["start_windows"] = [{"from": 2, "to": 4, "every": 7}]
        data["resources"][0]["shifts"] = [
            {"when": [{"from": 8, "to": 10, "every": 15}], "capacity": 2}
        ]
        data["orders"][-1]["release"] = random.randint(1, 9)
    if has["after"] and shape != "zero wait":
        data["orders"][1]["after"] = [names[0]]
    return robustsched.load_problem(data)


def _product(name, shape, count, random):
    route = list(range(count))
    if shape in ("job shop", "flexible", "blocking"):
        random.shuffle(route)
    tasks, links = [], []
    for number, stage in enumerate(route):
        task = {"name": f"t{number}", "duration": random.randint(1, 6), "needs": [f"S{stage}"]}
        if shape == "flexible":
            durations = {f"U{n}-0": random.randint(1, 6) for n in random.sample(range(count), 2)}
            task |= {"needs": [{"units": list(durations)}], "durations": durations}
        elif shape == "crews":
            task |= {"needs": [], "demands": {x: random.randint(1, 3) for x in ("crew", "steam")}}
        tasks.append(task)
        if number + 1 == count:
            break
        link = {"from": task["name"], "to": f"t{number + 1}", "type": "start_after_end"}
        if shape == "blocking":
            task["needs"] = [{"type": f"S{stage}", "until": f"leave{number}"}]
            tasks.append({"name": f"leave{number}", "duration": 0})
            links.append(link | {"to": f"leave{number}"})
            link |= {"from": f"leave{number}"}
        links.append(
            link | ({"type": "start_at_end"} if shape in ("blocking", "zero wait") else {})
        )
    return {"name": name, "tasks": tasks, "links": links}
