"""CP-SAT, MiniZinc and brute force on seeded random plants that use every rule."""

from functools import cache

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError
from robustsched.plant.problem import Robustness
from tests.plant.brute_force import best_values
from tests.plant.late_backup_plants import late_backup_plant
from tests.plant.random_plants import random_plant
from tests.shop.whole import optimal_values
from tests.small_cases import tiny_plant

SEEDS = range(50)


def requires_backups(seed):
    return seed % 5 == 0


@cache
def expected(seed):
    return best_values(random_plant(seed), require_robust=requires_backups(seed))


def test_the_seeds_cover_infeasible_late_and_partly_protected_plants():
    values = [expected(seed) for seed in SEEDS]
    assert values.count(None) >= 8
    assert sum(each[0] > 0 for each in values if each) >= 10
    assert sum(each[1] == 0 and each[2] > 0 for each in values if each) >= 5


@pytest.mark.parametrize("seed", SEEDS)
def test_each_model_agrees_with_brute_force(seed, solver):
    found = optimal_values(random_plant(seed), solver, require_robust=requires_backups(seed))
    assert found == expected(seed)


@pytest.mark.parametrize("seed", range(1, 3))
def test_the_webassembly_build_agrees_with_brute_force(seed, wasm_solver):
    plant = random_plant(seed)
    objectives = ("lateness", "backups")
    assert optimal_values(plant, wasm_solver, objectives) == best_values(plant, objectives)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_whole_search_agrees_with_brute_force(seed):
    options = {"require_robust": requires_backups(seed), "workers": 1}
    if expected(seed) is None:
        with pytest.raises(InfeasibleError) as raised:
            robustsched.solve(random_plant(seed), **options)
        assert raised.value.conflict
    else:
        plan = robustsched.solve(random_plant(seed), **options)
        assert tuple(each.value for each in plan.objectives) == expected(seed)
        assert plan.status == "optimal"


@pytest.mark.parametrize("seed", range(12))
def test_another_order_of_objectives_agrees_with_brute_force(seed):
    plant, objectives = random_plant(seed), ("backups", "lateness")
    assert optimal_values(plant, "cp-sat", objectives) == best_values(plant, objectives)


@pytest.mark.parametrize("seed", range(10))
def test_the_models_agree_on_backups_that_need_moves(seed, native_solver):
    plant = late_backup_plant(seed)
    assert optimal_values(plant, native_solver) == optimal_values(plant, "cp-sat")


def test_raising_b_never_protects_fewer_cultures():
    gains = 0
    for seed in range(20):
        plant = late_backup_plant(seed)
        variants = [evolve(plant, robustness=Robustness(plant.robustness.a, b)) for b in range(5)]
        values = [optimal_values(each, "cp-sat", ("lateness", "protected")) for each in variants]
        if values[0] is not None:
            assert values == sorted(values), seed
            gains += values[0] < values[-1]
    assert gains >= 5


@pytest.mark.parametrize("seed", [836700869, 836702661, 836707028, 836707728, 836714637])
def test_a_unit_that_is_held_until_a_second_culture(seed):
    """A switch lengthens the hold, which may then meet the lost culture or another backup."""
    plant = tiny_plant(seed)
    assert optimal_values(plant, "cp-sat") == best_values(plant)
