"""Plants and plans that the tests of repairs and replans share."""

from pathlib import Path

import yaml
from attrs import evolve

import robustsched
from robustsched.plant.check import check_plan
from tests.plant.building import plant, task


def main_rows(plan):
    return {(row.order, row.task): row for row in plan.tasks if not row.backup}


def names(changes):
    return {change.task for change in changes}


def assert_the_past_is_fixed(before, after, now):
    replaced = {(c.order, c.task) for c in (*after.changes.switched, *after.changes.restarted)}
    new = main_rows(after)
    for key, row in main_rows(before).items():
        if row.start < now and key not in replaced:
            assert (new[key].start, new[key].units) == (row.start, row.units)
    for change in (*after.changes.moved, *after.changes.restarted, *after.changes.backups_added):
        assert change.start >= now


def small_plant(wait=None, flasks=("P1",), orders=1, **keys):
    """Medium is mixed while the culture grows, and keeps for `wait` hours."""
    return robustsched.load_problem(
        {
            "kind": "plant",
            "units": [{"name": name, "type": "flask"} for name in flasks] + [{"name": "F"}],
            "products": [
                {
                    "name": "p",
                    "tasks": [
                        {"name": "grow", "duration": 4, "culture": True, "needs": ["flask"]},
                        {
                            "name": "mix",
                            "duration": 2,
                            "needs": [{"units": ["F"], "until": "ferment"}],
                        },
                        {"name": "ferment", "duration": 10},
                    ],
                    "links": [
                        {"from": "grow", "to": "ferment", "type": "start_at_end"},
                        {"from": "mix", "to": "ferment", "type": "start_after_end"}
                        | ({} if wait is None else {"max": wait}),
                    ],
                    **keys,
                }
            ],
            "orders": [
                {"name": f"O{n}", "product": "p", "due": 2 + 12 * n} for n in range(1, orders + 1)
            ],
        }
    )


SAMPLES = Path(__file__).parents[2] / "samples" / "repair"


def repaired(plan, **options):
    return robustsched.repair(plan, workers=1, **options)


def seed_train(cleanup=False, decontamination=0):
    data = yaml.safe_load((SAMPLES / "seed-train.yaml").read_text())
    data["products"][0]["tasks"][-1]["cleanup"] = cleanup
    data["units"][3]["decontamination"] = decontamination
    return evolve(
        robustsched.load_plan(SAMPLES / "seed-train.plan.json"),
        problem=robustsched.load_problem(data),
    )


def rules(plan):
    return {each.rule for each in check_plan(plan)}


def train(stages, copies=2, wait=None, orders=1, a=1, **keys):
    """Cultures `s0`, `s1`, ... of 2 steps each, on units of their own, and then `make`."""
    chain = [f"s{number}" for number in range(stages)]
    units = [{"name": f"{name}-{n}", "type": name} for name in chain for n in range(copies)]
    tasks = [task(name, 2, culture=True, needs=[name]) for name in chain]
    links = [
        {"from": one, "to": two, "type": "start_after_end"}
        | ({} if wait is None else {"max": wait})
        for one, two in zip(chain, [*chain[1:], "make"], strict=True)
    ]
    tasks.append(task("make", needs=["R"]))
    units.append({"name": "R"})
    return plant(tasks, orders, units, {"links": links}, robustness={"a": a, "b": 0}, **keys)


def replanned(plan, at, **options):
    return robustsched.replan(plan, at=at, workers=1, **options)
