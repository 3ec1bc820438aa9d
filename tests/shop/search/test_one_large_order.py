"""One order whose greatest lags and crews leave the placing routine no way through."""

from random import Random

import pytest

import robustsched
from robustsched.core.options import Options
from robustsched.plant.formulate import formulate
from robustsched.shop.objectives import Goal, Measure, value_of
from robustsched.shop.search import stage, tangles
from robustsched.shop.search.construction import Builder
from robustsched.shop.search.parameters import PORTFOLIO
from robustsched.shop.search.stage import Search
from tests.shop.search.searching import assert_valid, started
from tests.shop.whole import a_run

MAKESPAN = Goal({Measure.MAKESPAN: 1})


def tangled(tangles, orders=1, size=9):
    """One operator does each tangle's tasks. Their lags allow little but one hidden sequence."""
    draw, tasks, links = Random(0), [], []
    for tangle in range(tangles):
        lengths = [draw.randint(1, 9) for _ in range(size)]
        names = [f"t{tangle}-{n}" for n in range(size)]
        tasks.append({"name": f"go{tangle}", "duration": 0})
        for n in draw.sample(range(size), size):
            start = sum(lengths[:n])
            tasks.append({"name": names[n], "duration": lengths[n], "demands": {"operator": 1}})
            lag = {"min": max(0, start - draw.randint(0, 20)), "max": start + draw.randint(0, 3)}
            links.append({"from": f"go{tangle}", "to": names[n], "type": "start_after_start"} | lag)
    product = {"name": "p", "tasks": tasks, "links": links, "harvest": tasks[-1]["name"]}
    return robustsched.load_problem(
        {
            "kind": "plant",
            "resources": [{"name": "operator", "capacity": 1}],
            "products": [product],
            "orders": [{"name": f"A{n}", "product": "p"} for n in range(orders)],
        }
    )


@pytest.mark.parametrize("orders", [1, 2])
def test_the_solver_places_it_tangle_by_tangle_where_the_whole_is_too_hard(orders, monkeypatch):
    solve_shop = tangles.solve_shop

    def too_hard_as_a_whole(shop, goal, run, **settings):
        return solve_shop(shop, goal, run.within(0) if goal.weights else run, **settings)

    monkeypatch.setattr(tangles, "solve_shop", too_hard_as_a_whole)
    formulation, schedule = started(tangled(6, orders), objectives=("makespan",))
    assert not Builder(formulation.layout).place(0)
    assert_valid(formulation, schedule)
    work = sum(task.durations[0] for job in formulation.shop.jobs for task in job.recipe.tasks)
    assert value_of(Measure.MAKESPAN, formulation.shop, schedule) < 1.5 * work


@pytest.mark.parametrize(
    ("orders", "weight"), [(1, PORTFOLIO.whole_of_one_job), (2, PORTFOLIO.whole_small)]
)
def test_the_solver_gets_more_of_the_time_than_it_would_for_two(orders, weight):
    formulation, schedule = started(tangled(2, orders), objectives=("makespan",))
    methods = Search(formulation.layout, MAKESPAN, schedule, a_run())._methods(quick=True)
    assert {each.name: each.weight for each in methods}["prove"] == weight


@pytest.mark.parametrize(("orders", "trials"), [(1, 0), (2, 1)])
def test_it_is_not_tried_alone_before_the_solver_is_asked_the_same(orders, trials, monkeypatch):
    tried = []
    monkeypatch.setattr(PORTFOLIO, "small", 0)
    monkeypatch.setattr(stage, "has_impossible_job", lambda *given: tried.append(given))
    monkeypatch.setattr(Search, "_meet_deadlines", lambda *_: None)
    formulation = formulate(tangled(1, orders), Options(objectives=("makespan",)))
    search = Search(formulation.layout, MAKESPAN, None, a_run())
    search.find_any(a_run())
    assert_valid(formulation, search.best)
    assert len(tried) == trials
