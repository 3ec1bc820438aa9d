import pytest
from attrs import evolve

from robustsched.core.errors import SolverError
from robustsched.shop.objectives import Goal, Measure, values_of
from robustsched.shop.presolve.scaling import _Times, rescale
from robustsched.shop.presolve.tightening import tighten
from robustsched.shop.solve import solve_shop
from tests.shop.random_shops import random_goal, random_shop
from tests.shop.rules import is_valid
from tests.shop.small_shops import one_unit, optimum
from tests.shop.whole import a_run

LATENESS = Goal({Measure.LATENESS: 1})


class Stretched(_Times):
    """Every time three times as large, and 30 steps later."""

    def __init__(self):
        super().__init__(-10, 1)

    def length(self, length):
        return 3 * length

    def deadline(self, time):
        return self.time(time) + 1


def test_rescaling_keeps_the_optimum():
    steps = []
    for seed in range(60):
        shop, goal = Stretched().shop(random_shop(seed, window=9)), random_goal(seed)
        goal = evolve(goal, ceiling=goal.ceiling and 100 + goal.ceiling)
        cost, narrowed = optimum(shop, goal)[0], tighten(shop, goal)
        if narrowed is not None:
            scaled = rescale(narrowed, goal)
            smaller, schedule = optimum(scaled.shop, scaled.goal)
            assert cost == (None if smaller is None else scaled.original_cost(smaller)), seed
            if schedule is not None:
                schedule = scaled.original_schedule(schedule)
                assert is_valid(shop, schedule)
                assert goal.cost(values_of(goal, shop, schedule)) == cost
                steps.append(scaled.step)
    assert {1, 3} <= set(steps)


def test_a_common_step_brings_weights_of_six_digits_within_32_bits(native_solver):
    shop = one_unit([6000, 1500, 1500], {}, [(6000, 333_333), (6100, 10**6), (6200, 2 * 10**6)])
    assert optimum(shop, LATENESS, native_solver)[0] == 3000 * 333_333


def test_lateness_that_nothing_avoids_may_pass_64_bits():
    weights = [10**12 - 1, 10**12 - 3, 10**12 - 7]
    shop = one_unit([5, 5, 5], {}, [(-9 * 10**6, weight) for weight in weights])
    ends = zip(weights, (5, 10, 15), strict=True)
    assert optimum(shop, LATENESS)[0] == sum(weight * (9 * 10**6 + end) for weight, end in ends)


def test_numbers_that_do_not_fit_are_refused():
    shop = one_unit([3 * 10**7, 10**7 + 1], {}, [(10**7, 10**12 - 1), (10**7, 10**12)])
    with pytest.raises(SolverError, match="64-bit integers"):
        solve_shop(shop, LATENESS, a_run())
