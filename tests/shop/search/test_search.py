"""The heuristics above the models: all they return is valid, and no bound cuts off the best."""

from random import Random

import pytest
from attrs import evolve
from ortools.sat.python import cp_model

import robustsched
from benchmarks.generate_plants import generate_plant
from robustsched.core.errors import SolverError
from robustsched.core.options import Options
from robustsched.plant.problem import Robustness
from robustsched.plant.solve import formulate
from robustsched.shop.objectives import Goal, Measure, value_of, values_of
from robustsched.shop.presolve.bounds import tighten
from robustsched.shop.search.annealing import Annealer
from robustsched.shop.search.construction import add_backups
from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.lns import NeighbourhoodSearch, Tuning
from robustsched.shop.search.realising import realise
from robustsched.shop.search.sketch import Sketch
from robustsched.shop.solvers.cpsat.shop import ShopModel
from robustsched.shop.solvers.lower_bounds import relaxed_bound
from robustsched.shop.solvers.solve import solve_shop
from robustsched.solving.stage import Answer
from tests.plant.late_backup_plants import late_backup_plant
from tests.plant.random_plants import random_plant
from tests.shop.whole import a_run, optimal_values

LATENESS = Goal({Measure.LATENESS: 1})


def started(plant, **options):
    formulation = formulate(plant, Options(**options))
    return formulation, formulation.first_solution(a_run())


def assert_valid(formulation, schedule):
    assert robustsched.check(formulation.plan(schedule, "cp-sat", ())) == []


@pytest.fixture(scope="module")
def month(instances):
    return robustsched.load_problem(instances / "plant" / "antibiotics-036.yaml")


@pytest.mark.parametrize("robust", [(1, 0), (2, 3)])
def test_the_hint_is_complete_and_feasible(month, robust):
    formulation, schedule = started(evolve(month, orders=month.orders[:12]), robust=robust)
    schedule = add_backups(formulation.shop, schedule, a_run())
    every = Goal(dict.fromkeys(Measure, 1))
    goal = evolve(every, limits=values_of(every, formulation.shop, schedule))
    model = ShopModel(tighten(formulation.shop, goal), goal, schedule)
    proto = model.model.proto
    unfixed = {i for i, each in enumerate(proto.variables) if min(each.domain) < max(each.domain)}
    assert set(proto.solution_hint.vars) == unfixed
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert solver.solve(model.model) == cp_model.OPTIMAL
    assert model.read(solver) == schedule


def test_neighbourhoods_improve_a_month_on_each_back_end(month, solver):
    formulation, schedule = started(month)
    search = NeighbourhoodSearch(formulation.shop, LATENESS, schedule, Tuning(0), lambda _: None)
    improved = search.improve(a_run(solver, workers=2), formulation.value(schedule, "lateness") - 1)
    assert formulation.value(improved, "lateness") < formulation.value(schedule, "lateness")
    assert_valid(formulation, improved)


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
            shop, tuning = formulation.shop, Tuning(seed)
            tuning.sizes = dict.fromkeys(tuning.sizes, 2.0)
            search = NeighbourhoodSearch(shop, Goal({measure: 1}), schedule, tuning, lambda _: None)
            found = search.improve(a_run(workers=2), -1000, steps=8)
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
    incumbent = Incumbent(formulation.shop, LATENESS, late)
    assert incumbent.replace({0: first}, LATENESS, version=0)
    assert not incumbent.replace({1: first}, LATENESS, version=0)
    assert incumbent.replace({1: first._replace(times=(2, 4))}, LATENESS, version=0)
    assert incumbent.cost == 2 + 4


@pytest.mark.parametrize(("loose", "at_most"), [(False, 700), (True, 500)])
def test_annealing_beats_the_due_date_plan(month, loose, at_most):
    formulation, schedule = started(month)
    sketch = Sketch(formulation.shop, LATENESS, loose=loose)
    draft = Annealer(sketch, sketch.draft_of(schedule), Random(0)).anneal(
        40_000, a_run(seconds=1e6)
    )
    annealed = realise(sketch, draft, a_run())
    assert (
        formulation.value(annealed, "lateness") <= at_most < formulation.value(schedule, "lateness")
    )
    assert_valid(formulation, annealed)


@pytest.mark.parametrize("seed", range(4))
def test_generated_plants_get_valid_plans_in_several_stretches(seed):
    plant = robustsched.load_problem(generate_plant(orders=45, seed=seed))
    plant = evolve(plant, robustness=Robustness(1, seed % 2 * 3))
    formulation, schedule = started(plant, require_robust=seed == 1)
    sketch = Sketch(
        formulation.shop, evolve(LATENESS, limits=formulation.required.limits), loose=True
    )
    assert sketch.applies
    draft = Annealer(sketch, sketch.draft_of(schedule), Random(0)).anneal(2000, a_run())
    protected = add_backups(formulation.shop, realise(sketch, draft, a_run()), a_run())
    assert_valid(formulation, protected)
    assert formulation.value(protected, "protected") > 0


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

    monkeypatch.setattr("robustsched.shop.search.lns.solve_shop", crash)
    warnings = []
    plan = robustsched.solve(month, workers=1, on_warning=warnings.append)
    assert plan.objective("lateness").value < plan.edd_lateness
    assert plan.objective("backups").value > 0
    assert warnings == ["It crashed. The best plan so far is kept."]


def test_a_false_proof_is_caught(instances, monkeypatch):
    lies = [Answer(complete=True)]

    def solve(*arguments, **keywords):
        return lies.pop() if lies else solve_shop(*arguments, **keywords)

    monkeypatch.setattr("robustsched.shop.search.stage.solve_shop", solve)
    monkeypatch.setattr("robustsched.shop.search.stage._CHALLENGE_SECONDS", 60)
    monkeypatch.setattr("robustsched.shop.search.stage._FIRST_TRY_SECONDS", 60)
    plan = robustsched.solve(instances / "plant" / "antibiotics-008.yaml", objectives="lateness")
    assert (plan.objective("lateness").value, plan.status, lies) == (13, "optimal", [])


def test_a_year_is_planned_and_repaired_with_no_time_to_search(instances):
    plan = robustsched.solve(instances / "plant" / "antibiotics-440.yaml", time_limit=0)
    assert 0 < plan.objective("lateness").bound <= plan.objective("lateness").value
    repaired = robustsched.repair(plan, contaminated="PEN-440/ferment", time_limit=0)
    assert len(repaired.changes.restarted) == 7
