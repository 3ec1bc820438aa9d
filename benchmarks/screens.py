"""Synthetic screening assays of the same build as the shipped `screen-*` files."""

import random


def screen(steps, stations, robots, seed):
    """A route that revisits its stations, with an incubation on a shelf at every fifth step."""
    rng = random.Random(f"{steps}/{stations}/{robots}/{seed}")
    station_names = [f"station{number + 1}" for number in range(stations)]
    robot_names = [f"robot{number + 1}" for number in range(robots)]
    route, waiting, previous = [], [], None
    for number in range(1, steps + 1):
        if number % 5 == 4:
            least = rng.choice([600, 900, 1800, 2700])
            step = {"name": f"incubate{number}", "min": least}
            step["max"] = least + rng.choice([60, 120, 180, 300])
            previous = None
        else:
            # Each station is visited once before any is visited again.
            waiting = waiting or rng.sample(station_names, stations)
            previous = waiting.pop(-1 if waiting[-1] != previous else 0)
            step = {"name": f"step{number}", "station": previous, "min": rng.randint(25, 140)}
            if rng.random() < 0.5:
                step["max"] = step["min"] + rng.randint(20, 120)
        if route:
            step["transfer"] = {"by": rng.choice(robot_names), "time": rng.randint(9, 24)}
        route.append(step)
    return {
        "kind": "assay",
        "name": f"Synthetic screen, {2 * steps - 1} activities, seed {seed}",
        "time_unit": "s",
        "resources": [{"name": name} for name in station_names + robot_names],
        "route": route,
    }
