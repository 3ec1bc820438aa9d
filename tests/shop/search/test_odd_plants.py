"""Synthetic plants of awkward shapes get a plan, or the true reason."""

from pathlib import Path

import pytest
from attrs import evolve

import robustsched
from benchmarks.generate_shapes import generate_network
from robustsched.shop.domains import within
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.rules.hours.presolve import Hours
from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.local import LocalSearch
from robustsched.shop.search.parameters import WHOLE
from robustsched.shop.workspace.workspace import Workspace
from robustsched.solving.watch import unwatched
from tests.plant.building import ON_TANK, plant, task
from tests.shop.search.searching import assert_valid, started
from tests.shop.whole import a_run

SAMPLES = Path(__file__).parents[2] / "samples"


def test_pools_that_overlap_get_a_plan():
    plan = robustsched.solve(SAMPLES / "overlapping-pools.yaml", time_limit=1.5, workers=1)
    assert plan.objective("lateness").value <= plan.edd_lateness == 705


def test_a_task_that_outlasts_what_a_model_can_spell_out_gets_a_plan():
    plan = robustsched.solve(SAMPLES / "gives-up-early.json", time_limit=0)
    assert sorted(row.end for row in plan.tasks if row.task == "ferm")[-1] > 27_000_000


def test_an_impossible_recipe_is_named_among_many_orders():
    with pytest.raises(robustsched.InfeasibleError) as raised:
        robustsched.solve(SAMPLES / "impossible-recipe.yaml")
    assert "in mabA, proa (30 h) holds DSP-1 or DSP-2" in raised.value.conflict


def test_the_local_search_serves_one_order_of_200_tasks():
    formulation, schedule = started(robustsched.load_problem(generate_network(200, seed=1)))
    incumbent = Incumbent(formulation.layout, Goal({Measure.LATENESS: 1}), schedule)
    first = incumbent.best.cost
    LocalSearch(incumbent, 0).anneal(WHOLE, 2.0, 0, a_run(seconds=1e6))
    assert incumbent.best.cost <= first - 10
    assert_valid(formulation, incumbent.best.schedule)


def test_the_shifts_of_a_resource_that_nobody_needs_are_never_spelled_out():
    daily = [{"when": [{"from": 3, "to": 5, "every": 7}], "capacity": 1}]
    resources = [{"name": "crew", "capacity": 1}, {"name": "water", "capacity": 2, "shifts": daily}]
    work = [task(demands={"crew": 1}, pausable=True)]
    formulation, _ = started(plant(work, 2, resources=resources))
    jobs = tuple(within(job, 0, 1000) for job in formulation.shop.jobs)
    assert list(Hours(evolve(formulation.shop, jobs=jobs), unwatched).without_capacity) == [0]


def test_the_horizon_for_the_solver_stays_near_after_jobs_are_put_back():
    formulation, schedule = started(plant(ON_TANK, 2))
    workspace = Workspace(formulation.layout, Goal({}))
    workspace.put(dict(enumerate(schedule)))
    assert workspace.horizon == 11
