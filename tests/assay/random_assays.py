"""Small seeded assays that use every feature, as the data of a problem file."""

import random


def _window(rng, low, high):
    least = rng.randint(low, high)
    return rng.choice(
        [{"duration": least}, {"min": least, "max": least + rng.randint(1, 4)}, {"min": least}]
    )


def random_route(seed, fixed=False):
    rng = random.Random(seed)
    stations = ["A", "B", "C"][: rng.randint(2, 3)]
    route = []
    for number in range(rng.randint(3, 4)):
        station = rng.choice([*stations, None]) if number else "A"
        step = {"name": f"s{number}", **_window(rng, *((2, 9) if station else (8, 25)))}
        if fixed:
            step = {"name": step["name"], "duration": step.get("duration") or step["min"]}
        if station:
            step["station"] = station
        if number:
            step["transfer"] = {"by": "arm", "time": rng.randint(1, 3)}
        route.append(step)
    arm = {"name": "arm"}
    if rng.random() < 0.5:
        # Not metric, so that a loaded move can be the quicker way.
        arm["travel"] = {a: {b: rng.randint(0, 9) for b in stations if b != a} for a in stations}
    resources = [{"name": each, "capacity": rng.choice([1, 1, 2, "auto"])} for each in stations]
    return {
        "kind": "assay",
        "blocking": rng.random() < 0.6,
        "resources": [*resources, arm],
        "route": route,
    }


def random_network(seed):
    rng = random.Random(seed)
    capacities = {"R1": 1, "R2": rng.choice([1, 1, 2, "auto"])}
    activities = [
        {"name": f"a{n}", "resource": rng.choice(["R1", "R2"]) if n else "R1", **_window(rng, 2, 9)}
        for n in range(rng.randint(3, 4))
    ]

    def event(among=None):
        return f"a{rng.randrange(among or len(activities))}.{rng.choice(['start', 'end'])}"

    links = []
    for number in range(1, len(activities)):
        least = rng.randint(-3, 22)
        bounds = rng.choice([{"max": least}, {"max": least + rng.randint(1, 5)}, {}])
        if rng.random() < 0.9:
            links.append({"from": event(number), "to": f"a{number}.start", "min": least, **bounds})
    if rng.random() < 0.3:
        links.append({"from": "a0.start", "to": event(), "max": rng.randint(25, 60)})
    linear = []
    if rng.random() < 0.35 and len(events := sorted({event() for _ in range(3)})) == 3:
        one, other = rng.randint(1, 2), rng.randint(1, 2)
        terms = dict(zip(events, (one, -one - other, other), strict=True))
        bound = rng.randint(-12, 12)
        linear.append(
            {"terms": terms, **dict.fromkeys(rng.choice([["min"], ["max"], ["min", "max"]]), bound)}
        )
    exclusive = [each["name"] for each in activities if each["resource"] == "R1"]
    switching = [
        {"from": one, "to": other, "time": rng.randint(1, 6)}
        for one in exclusive
        for other in exclusive
        if rng.random() < 0.2
    ]
    return {
        "kind": "assay",
        "resources": [{"name": name, "capacity": each} for name, each in capacities.items()],
        "activities": activities,
        "links": links,
        "linear": linear,
        "switching": switching,
    }
