"""Each rule in each model: a plant whose optimum changes if the rule is lost."""

import pytest

import robustsched
from tests.plant.building import ON_TANK, TWO, TWO_TANKS, linked, plant, task
from tests.shop.whole import optimal_values

B_LATE = [task("b", 2, start_windows=[[20, 20]]), task()]
P_THEN_Q = [{"weight": 10}, {"product": "q"}]

LATENESS = {
    "no overlap": (plant(ON_TANK, 2), 3 + 6),
    "pool": (plant(ON_TANK, 3, TWO_TANKS), 3 + 3 + 6),
    "two needs": (plant([task(needs=["tank", "tank"])], 2, TWO_TANKS), 3 + 6),
    "duration by unit": (plant([task(needs=["tank"], durations={"V": 1})], 1, TWO_TANKS), 1),
    "until": (
        plant(
            [task(needs=[{"type": "tank", "until": "b"}]), task("b", 2)],
            2,
            product=linked({"type": "start_at_end"}),
        ),
        5 + 10,
    ),
    "start_at_end": (plant(TWO, product=linked({"type": "start_at_end", "lag": 4})), 9),
    "start_after_end": (plant(TWO, product=linked({"type": "start_after_end", "min": -1})), 4),
    "start_after_start": (plant(TWO, product=linked({"type": "start_after_start", "min": 7})), 9),
    "max lag": (plant(B_LATE, product=linked({"type": "start_after_end", "max": 5})), 15),
    "start window": (
        plant([task(start_windows=[{"from": 2, "to": 3, "every": 9}], needs=["U"])], 2),
        5 + 14,
    ),
    "end window": (plant([task(end_windows=[[0, 2], [8, 9]])]), 8),
    "unavailable": (plant(ON_TANK, 1, [{"name": "U", "type": "tank", "unavailable": [[2, 6]]}]), 9),
    "release": (plant(TWO, [{"release": 5}]), 7),
    "earliest": (plant(TWO, [{"earliest": 11}]), 11),
    "weight": (plant(ON_TANK, [{"weight": 1}, {"weight": 2.5}]), 2.5 * 3 + 6),
    "changeover": (plant(ON_TANK, 2, changeovers=[{"unit": "tank", "time": 2}]), 3 + 8),
    "changeover by product": (
        plant(ON_TANK, P_THEN_Q, changeovers=[{"unit": "U", "from": "p", "to": "q", "time": 4}]),
        30 + 10,
    ),
    "changeover during downtime": (
        plant(
            ON_TANK,
            2,
            [{"name": "U", "type": "tank", "unavailable": [[3, 5]]}],
            changeovers=[{"unit": "U", "time": 2}],
        ),
        3 + 8,
    ),
    "initial state": (
        plant(
            ON_TANK,
            1,
            [{"name": "U", "type": "tank", "initial": "q"}],
            changeovers=[{"unit": "U", "from": "q", "time": 6}],
        ),
        9,
    ),
    "a use in between shortens a changeover": (
        plant(
            ON_TANK,
            [{"weight": 100}, {"product": "q", "weight": 10}, {"product": "r"}],
            changeovers=[{"unit": "U", "from": "p", "to": "q", "time": 50}],
        ),
        300 + 6 + 90,
    ),
    "harvest spacing": (plant([task()], 2, harvest_spacing={"products": ["p"], "gap": 5}), 3 + 8),
    "max_lateness": (
        plant(ON_TANK, [{}, {"weight": 10, "due": 3}], product={"max_lateness": 3}),
        3 + 30,
    ),
    "horizon": (
        plant(ON_TANK, [{"release": 1, "weight": 10}, {}], horizon=6),
        3 + 60,
    ),
}


@pytest.mark.parametrize("rule", LATENESS)
def test_rule(rule, solver):
    problem, lateness = LATENESS[rule]
    assert optimal_values(problem, solver, ["lateness"]) == (lateness,)


def culture_plant(units, orders=1, a=1, b=0, **link):
    return plant(
        [task(culture=True, needs=["tank"]), task("b", 1)],
        orders,
        units,
        product=linked({"type": "start_after_end", **link}),
        robustness={"a": a, "b": b},
        horizon=30,
    )


def tanks(*opens):
    return [
        {"name": f"U{number}", "type": "tank", "unavailable": [[0, time]] if time else []}
        for number, time in enumerate(opens)
    ]


def staggered(pairs, a, b):
    """Each order has a unit that is ready at once, and one that is a step late."""
    return culture_plant(tanks(*[0, 1] * pairs), pairs, a, b)


BACKUPS = {
    "at most a": (culture_plant(tanks(0, 0, 0, 0), a=2), 2),
    "units of its own": (
        plant(
            [task(culture=True, needs=["tank"]), task("b", 1, start_windows=[[9, 9]])],
            product=linked({"type": "start_after_end"}),
        ),
        0,
    ),
    "links hold for the backup": (staggered(1, a=1, b=0), 0),
    "a move makes room": (staggered(1, a=1, b=1), 1),
    "one loss at a time": (staggered(2, a=1, b=1), 2),
    "what has begun stays": (culture_plant(tanks(0, 1), b=3, min=-1), 0),
}


@pytest.mark.parametrize("rule", BACKUPS)
def test_backup_rule(rule, solver):
    problem, backups = BACKUPS[rule]
    assert optimal_values(problem, solver, ["lateness", "backups"])[1] == backups


@pytest.mark.parametrize(("b", "protected"), [(1, 1), (2, 2)])
def test_b_counts_the_moves_of_all_losses_together(solver, b, protected):
    assert optimal_values(staggered(2, a=2, b=b), solver, ["lateness", "protected"])[1] == protected


@pytest.mark.parametrize(("release", "backups"), [(4, 0), (5, 1)])
def test_room_is_kept_for_what_a_switch_moves(solver, release, backups):
    problem = robustsched.load_problem(
        {
            "kind": "plant",
            "robustness": {"a": 1, "b": 1},
            "units": [*tanks(0, 1), {"name": "line"}],
            "products": [
                {
                    "name": "p",
                    "tasks": [task(culture=True, needs=["tank"]), task("b", 1, needs=["line"])],
                    **linked({"type": "start_at_end"}),
                },
                {"name": "q", "tasks": [task(needs=["line"])]},
            ],
            "orders": [
                {"name": "P", "product": "p", "due": 0},
                {"name": "Q", "product": "q", "due": 0, "release": release},
            ],
        }
    )
    assert optimal_values(problem, solver, ["lateness", "backups"]) == (4 + release + 3, backups)
