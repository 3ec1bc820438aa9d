from collections import Counter
from itertools import pairwise
from random import Random

import pytest
from attrs import evolve

import robustsched
from robustsched.core.options import Options
from robustsched.core.paths import NO_LIMIT
from robustsched.dispatch.kinds import family
from robustsched.shop.bounds import ascent, due_dates, prices, sequences
from robustsched.shop.bounds.lower_bounds import quick_bound, relaxed_bound
from robustsched.shop.bounds.operations import Workload
from robustsched.shop.calendar import Calendar
from robustsched.shop.model import (
    Choice,
    Demand,
    Job,
    Lag,
    Recipe,
    Resource,
    Shop,
    Task,
    Unit,
    Use,
    end_of,
    start_of,
)
from robustsched.shop.objectives import Goal, Measure
from tests.shop.random_shops import random_shop
from tests.shop.small_shops import one_unit, optimum
from tests.shop.whole import a_run

BOUNDED = [Measure.LATENESS, Measure.LATE_ORDERS, Measure.MAKESPAN, Measure.CHANGEOVER_TIME]


def limit_rounds(monkeypatch, rounds):
    parameters = ascent.AscentParameters(most_rounds=rounds)
    monkeypatch.setattr(ascent, "AscentParameters", lambda: parameters)


@pytest.mark.parametrize("cells", [2000, 6], ids=["exact grid", "coarse grid"])
def test_no_bound_exceeds_the_optimum(monkeypatch, cells):
    limit_rounds(monkeypatch, 40)
    monkeypatch.setattr(sequences, "_MOST_CELLS", cells)
    monkeypatch.setattr(prices, "_MOST_CELLS", cells)
    raised = Counter()
    for seed in range(cells, cells + 40):
        shop, measure = random_shop(seed, jobs=4, window=24), BOUNDED[seed % 4]
        best, _ = optimum(shop, Goal({measure: 1}))
        if best is not None:
            # A poor schedule, because no bound is reported above the known one's value.
            poor = optimum(shop, Goal({Measure.MOVES: 1}))[1]
            bound = relaxed_bound(shop, measure, poor, a_run())
            assert bound <= best, seed
            raised[bound > 0] += 1
    assert raised[True] >= 10


def test_changeovers_raise_the_bound_on_lateness():
    shop = one_unit([4] * 4, {(0, 1): 10, (1, 0): 10}, [(4, 1)] * 4)
    best, schedule = optimum(shop, Goal({Measure.LATENESS: 1}))
    assert best == 44
    # Without them the best order costs 24.
    assert (
        24 <= due_dates.lagrangian_bound(Workload(shop), Measure.LATENESS, schedule, a_run()) <= 44
    )
    assert quick_bound(shop, Measure.CHANGEOVER_TIME) == 10


def test_the_shifts_of_a_resource_bound_the_makespan():
    shop = one_unit([4] * 3, {})
    crew = Resource(0, ((Calendar.of([(0, 4, 10)]), 1),))
    jobs = [evolve(j, recipe=evolve(j.recipe, demands=(Demand(0, 0, (1,)),))) for j in shop.jobs]
    assert quick_bound(evolve(shop, jobs=tuple(jobs), resources=(crew,)), Measure.MAKESPAN) == 24


def test_a_month_of_antibiotics(monkeypatch, instances):
    limit_rounds(monkeypatch, 400)
    plant = robustsched.load_problem(instances / "plant" / "antibiotics-036.yaml")
    formulation = family(plant.kind).formulate(plant, Options(method="edd"))
    schedule = formulation.first_solution(a_run())
    work = Workload(formulation.shop)
    assert 100 < due_dates.lagrangian_bound(work, Measure.LATENESS, schedule, a_run()) <= 246


def test_a_long_chain_in_any_order_of_its_tasks():
    order = Random(1).sample(range(300), 300)
    recipe = Recipe(
        (Task((2,)),) * 300,
        (Choice(order[0], 1),),
        (Use(start_of(order[0]), end_of(order[2]), 0, ((0,),), 0),),
        tuple(Lag(end_of(one), start_of(two), 1) for one, two in pairwise(order)),
    )
    job = Job(recipe, (0,) * 600, (NO_LIMIT,) * 600, ((0,),))
    assert recipe.least_lengths == (8,)
    assert quick_bound(Shop((Unit(),), (job,)), Measure.MAKESPAN) == 899
