"""The heuristics above the models: all they return is valid, and no bound cuts off the best."""

from random import Random

import pytest
from attrs import evolve
from ortools.sat.python import cp_model

import robustsched
from benchmarks.generate_plants import generate_plant
from benchmarks.generate_shapes import SHAPES, generate_shape
from robustsched.core.errors import SolverError
from robustsched.shop.bounds.lower_bounds import relaxed_bound
from robustsched.shop.objectives import Goal, Measure, value_of, values_of
from robustsched.shop.presolve.tightening import tighten
from robustsched.shop.rules.models import in_cpsat
from robustsched.shop.search.construction import Grace, add_backups
from robustsched.shop.search.dispatching import dispatched
from robustsched.shop.search.heuristics import Heuristics
from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.lns import NeighbourhoodSearch
from robustsched.shop.search.local import LocalSearch
from robustsched.shop.search.parameters import PORTFOLIO, ROLLING, WHOLE, WINDOW
from tests.plant.late_backup_plants import late_backup_plant
from tests.plant.random_plants import random_plant
from tests.shop.search.searching import assert_valid, started
from tests.shop.whole import a_run, optimal_values

LATENESS = Goal({Measure.LATENESS: 1})


@pytest.fixture(scope="module")
def month(instances):
    return robustsched.load_problem(instances / "plant" / "antibiotics-036.yaml")


@pytest.mark.parametrize("robust", [(1, 0), (2, 3)])
def test_the_hint_is_complete_and_feasible(month, robust):
    formulation, schedule = started(evolve(month, orders=month.orders[:12]), robust=robust)
    schedule = add_backups(formulation.layout, schedule, Goal({}), a_run())
    every = Goal(dict.fromkeys(Measure, 1))
    goal = evolve(every, limits=values_of(every, formulation.shop, schedule))
    model = in_cpsat(tighten(formulation.shop, goal), goal, schedule)
    proto = model.model.proto
    unfixed = {i for i, each in enumerate(proto.variables) if min(each.domain) < max(each.domain)}
    assert set(proto.solution_hint.vars) == unfixed
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert solver.solve(model.model) == cp_model.OPTIMAL
    assert model.read(solver) == schedule


def test_neighbourhoods_improve_a_month_on_each_back_end(month, solver):
    formulation, schedule = started(month)
    incumbent = Incumbent(formulation.layout, LATENESS, schedule)
    search = NeighbourhoodSearch(incumbent, 0)
    assert any(search.step(a_run(solver)) for _ in range(20))
    assert incumbent.best.cost < formulation.value(schedule, "lateness")
    assert_valid(formulation, incumbent.best.schedule)


@pytest.mark.parametrize("measure", [Measure.LATENESS, Measure.MIN_BACKUPS, Measure.BACKUPS])
def test_neighbourhoods_keep_every_rule(measure):
    searched = 0
    for seed in range(16):
        plant = random_plant(seed) if seed % 2 else late_backup_plant(seed)
        orders = [
            evolve(order, name=f"{order.name}-{n}") for order in plant.orders for n in range(5)
        ]
        products = tuple(evolve(each, max_lateness=None) for each in plant.products)
        formulation, schedule = started(
            evolve(plant, orders=tuple(orders), products=products, horizon=None)
        )
        if schedule is not None:
            shop = formulation.shop
            incumbent = Incumbent(formulation.layout, Goal({measure: 1}), schedule)
            search = NeighbourhoodSearch(incumbent, seed)
            search._size = 4.0
            for _ in range(8):
                search.step(a_run())
            found = incumbent.best.schedule
            assert_valid(formulation, found)
            costs = [measure.sign * value_of(measure, shop, each) for each in (found, schedule)]
            assert costs == sorted(costs)
            searched += 1
    assert searched >= 10


def test_a_thread_cannot_take_the_room_that_another_has_just_taken():
    plant = robustsched.load_problem(
        {
            "kind": "plant",
            "units": [{"name": "U"}],
            "products": [{"name": "p", "tasks": [{"name": "t", "duration": 2, "needs": ["U"]}]}],
            "orders": [{"name": name, "product": "p", "due": 0} for name in "AB"],
        }
    )
    formulation, (first, _) = started(plant)
    late = tuple(first._replace(times=(start, start + 2)) for start in (10, 20))
    incumbent = Incumbent(formulation.layout, LATENESS, late)
    base = incumbent.best
    assert incumbent.offer(base, {1: first}, "one thread") == 20
    assert incumbent.offer(base, {0: first}, "another") == 0
    assert incumbent.offer(base, {0: first._replace(times=(2, 4))}, "another") == 8
    assert incumbent.best.cost == 2 + 4


@pytest.mark.parametrize(
    ("use", "at_most"),
    [(WHOLE, 450), (ROLLING, 750), (WINDOW, 800)],
)
def test_annealing_beats_the_due_date_plan(month, use, at_most):
    formulation, schedule = started(month)
    incumbent = Incumbent(formulation.layout, LATENESS, schedule)
    search = LocalSearch(incumbent, 0)
    gain = sum(search.anneal(use, 1.0, 0, a_run(seconds=1e6)) for _ in range(3))
    assert incumbent.best.cost == 874 - gain <= at_most
    assert_valid(formulation, incumbent.best.schedule)


def test_the_look_ahead_rule_builds_campaigns():
    formulation, schedule = started(
        robustsched.load_problem(generate_shape("campaigns", 60, load=1.1))
    )
    schedules = list(dispatched(formulation.layout, LATENESS, Grace(a_run(), 0)))
    least = min(formulation.value(each, "lateness") for each in schedules)
    assert 2 * least < formulation.value(schedule, "lateness")
    for each in schedules:
        assert_valid(formulation, each)


def test_a_plan_keeps_no_idle_time_that_delays_a_harvest():
    formulation, schedule = started(robustsched.load_problem(generate_shape("campaigns", 20)))
    idle = tuple(x._replace(times=tuple(t + 2400 * (t >= 0) for t in x.times)) for x in schedule)
    incumbent = Incumbent(formulation.layout, LATENESS, idle)
    LocalSearch(incumbent, 0).close_up(Grace(a_run(), 0))
    assert incumbent.best.schedule == schedule
    assert_valid(formulation, incumbent.best.schedule)


@pytest.mark.parametrize("seed", range(2 * len(SHAPES) + 3))
def test_plants_of_every_shape_are_solved_and_repaired(seed):
    """`solve` and `repair` check each plan, and raise if the checker refuses it."""
    draw, shapes = Random(seed), [*SHAPES, *SHAPES]
    orders = draw.randint(20, 70)
    data = (
        generate_shape(shapes[seed], orders, seed)
        if seed < len(shapes)
        else generate_plant(orders, seed)
    )
    robust = draw.choice(((1, 0), (1, 3), (2, 2)))
    settings = {"time_limit": 0.3, "workers": 1, "seed": seed}
    plan = robustsched.solve(data, robust=robust, **settings)
    assert plan.objective("lateness").value <= plan.edd_lateness
    lost = draw.choice([row for row in plan.tasks if not row.backup])
    repaired = robustsched.repair(plan, contaminated=lost.label, **settings)
    assert robustsched.check(plan) == robustsched.check(repaired) == []
    assert (lost.order, lost.task) in {(row.order, row.task) for row in repaired.lost}


def test_the_relaxation_never_exceeds_the_optimum():
    gaps = []
    for seed in range(40):
        plant = random_plant(seed)
        formulation, schedule = started(plant)
        if schedule is not None:
            bound = relaxed_bound(formulation.shop, Measure.LATENESS, schedule, a_run())
            (best,) = optimal_values(plant, "cp-sat", ["lateness"])
            gaps.append((best - formulation.shown(Measure.LATENESS, bound), best))
    assert min(gaps)[0] == 0
    assert sum(gap == 0 and best > 0 for gap, best in gaps) >= 5


def test_what_was_gained_before_a_solver_failed_is_kept(month, monkeypatch):
    def crash(*_, **__):
        raise SolverError("It crashed.")

    for module in ("lns", "stage"):
        monkeypatch.setattr(f"robustsched.shop.search.{module}.solve_shop", crash)
    monkeypatch.setattr(PORTFOLIO, "patience", 1)
    warnings = []
    plan = robustsched.solve(
        month, objectives="lateness,backups", workers=1, time_limit=3, on_warning=warnings.append
    )
    assert plan.objective("lateness").value < plan.edd_lateness
    assert plan.objective("backups").value > 0
    assert set(warnings) == {"It crashed. The best plan so far is kept."}


def test_a_year_is_planned_and_repaired_with_no_time_to_search(instances):
    plan = robustsched.solve(instances / "plant" / "antibiotics-440.yaml", time_limit=0)
    assert 0 < plan.objective("lateness").bound <= plan.objective("lateness").value
    repaired = robustsched.repair(plan, contaminated="PEN-440/ferment", time_limit=0)
    assert len(repaired.changes.restarted) == 7


@pytest.mark.parametrize(
    ("measure", "rolls"),
    [(Measure.RISK, True), (Measure.LATE_ORDERS, True), (Measure.BACKUPS, False)],
)
def test_the_horizon_rolls_for_time_and_for_a_trade_with_lateness(month, measure, rolls):
    formulation, schedule = started(month)
    incumbent = Incumbent(formulation.layout, Goal({Measure.LATENESS: 1, measure: 1}), schedule)
    assert ("roll" in {each.name for each in Heuristics(incumbent, lambda: 0).methods()}) == rolls
