"""Each rule of upkeep, in both models, in the placing routine and against brute force."""

from functools import cache

import pytest

import robustsched
from robustsched.core.errors import InfeasibleError
from tests.plant.brute_force import best_values
from tests.plant.brute_force_upkeep import upkeep_fits
from tests.plant.building import crew, linked, plant, task
from tests.plant.upkeep.washing import HOLD, SERVICE, WASH, runs, solved, tanks
from tests.plant.upkeep_plants import tiny_upkeep_plant
from tests.shop.whole import optimal_values

AWAY = crew(1, ([3, 8], 0))
STORING = [task(demands={"crew": {"amount": 1, "until": "b"}}), task("b", 1)]
CASES = {
    "a wash waits for its crew": (tanks(2, changeovers=[WASH], resources=AWAY), 3 + 13),
    "a mere gap does not": (tanks(2, changeovers=[{"unit": "U", "time": 2}], resources=AWAY), 11),
    "two washes share the skid": (tanks(2, 2, [WASH], initial="q"), 5 + 7),
    "a wash pauses": (
        tanks(2, changeovers=[WASH | {"pausable": True}], resources=crew(1, ([4, 8], 0))),
        3 + 12,
    ),
    "a wash keeps its start windows": (
        tanks(2, changeovers=[WASH | {"start_windows": [[6, 7]]}]),
        3 + 11,
    ),
    "a wash keeps clear of downtime": (tanks(2, changeovers=[WASH], unavailable=[[4, 6]]), 3 + 11),
    "a refresh comes first": (tanks(1, clean_hold=HOLD, clean_since=-5), 4),
    "a refresh must be recent": (
        tanks([{"release": 9}], clean_hold=HOLD, resources=crew(1, ([4, 12], 0))),
        16,
    ),
    "maintenance has its turn": (tanks(2, maintenance=[SERVICE]), 3 + 8),
    "maintenance is no refresh": (
        tanks(1, clean_hold=HOLD | {"max": 1}, maintenance=[SERVICE | {"between": [0, 2]}]),
        6,
    ),
    "maintenance leaves the set-up alone": (
        tanks(2, changeovers=[{"unit": "U", "time": 9}], maintenance=[SERVICE]),
        3 + 15,
    ),
    "maintenance repeats": (
        tanks(3, maintenance=[SERVICE | {"between": [3, 5], "every": 5}]),
        3 + 8 + 13,
    ),
    "storage lasts until a later task": (
        plant(STORING, 2, product=linked({"type": "start_after_end", "min": 2}), resources=crew()),
        6 + 12,
    ),
}
OBJECTIVES = "lateness", "backups"
SEEDS = range(36)


@pytest.mark.parametrize("case", CASES)
def test_each_model_keeps_the_rule(case, solver):
    problem, lateness = CASES[case]
    assert optimal_values(problem, solver, ["lateness"]) == (lateness,)


@pytest.mark.parametrize("case", CASES)
def test_the_placing_routine_keeps_the_rule(case):
    problem, least = CASES[case]
    plan = robustsched.solve(problem, method="edd")
    assert [each.name for each in plan.methods] == ["due-date rule"]
    assert plan.objective("lateness").value >= least


def test_no_refresh_is_planned_that_is_not_needed():
    assert runs(solved(tanks([{}, {"release": 7}], clean_hold=HOLD))) == []
    ((label, start, _),) = runs(solved(tanks([{}, {"release": 8}], clean_hold=HOLD)))
    assert (label, 3 <= start < 8) == ("U/rinse", True)


def test_a_repeat_is_run_only_if_its_window_closes_before_the_work_ends():
    service = SERVICE | {"between": [0, 8], "every": 10}
    plan = solved(tanks([{"release": 16}], maintenance=[service]))
    assert (len(plan.upkeep), plan.tasks[0].end) == (2, 19)
    assert len(solved(tanks([{"release": 15}], maintenance=[service])).upkeep) == 1


def test_the_makespan_counts_tasks_alone():
    problem = tanks(1, maintenance=[SERVICE | {"between": [20, 30]}])
    assert solved(problem, objectives="makespan").objective("makespan").value == 3


def test_a_conflict_is_explained_by_name():
    both = [SERVICE | {"between": [0, 3]}, SERVICE | {"name": "audit", "between": [0, 3]}]
    with pytest.raises(InfeasibleError) as raised:
        solved(tanks(1, maintenance=both))
    assert [each.split(" (")[0] for each in raised.value.conflict] == [
        "U has service",
        "U has audit",
    ]


@cache
def expected(seed):
    return best_values(tiny_upkeep_plant(seed), OBJECTIVES, also=upkeep_fits)


def test_upkeep_matters_in_many_of_the_seeds():
    without = [best_values(tiny_upkeep_plant(seed), OBJECTIVES) for seed in SEEDS]
    assert sum(expected(seed) != values for seed, values in enumerate(without)) >= 10
    assert sum(bool(values and values[1]) for values in map(expected, SEEDS)) >= 3


@pytest.mark.parametrize("seed", SEEDS)
def test_each_model_agrees_with_brute_force(seed, solver):
    assert optimal_values(tiny_upkeep_plant(seed), solver, OBJECTIVES) == expected(seed)


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 2])
def test_the_whole_search_agrees_with_brute_force(seed):
    try:
        plan = solved(tiny_upkeep_plant(seed), objectives=OBJECTIVES)
    except InfeasibleError:
        assert expected(seed) is None
    else:
        assert tuple(each.value for each in plan.objectives) == expected(seed)
