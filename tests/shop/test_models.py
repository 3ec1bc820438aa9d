"""CP-SAT, MiniZinc and brute force on tiny shops that mix all the rules."""

from collections import Counter

import pytest
from attrs import evolve
from ortools.sat.python import cp_model

from robustsched.shop.domains import narrowed_to, within
from robustsched.shop.hours import loads_of, pauses_of
from robustsched.shop.model import ABSENT
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.presolve.tightening import tighten
from robustsched.shop.rules.models import in_cpsat
from robustsched.shop.rules.units import presolve as disjunctions
from robustsched.shop.solve import solve_shop
from tests.shop.random_shops import MEASURES, random_goal, random_shop
from tests.shop.rules import least_cost, usage, working_steps
from tests.shop.small_shops import one_unit, optimum
from tests.shop.whole import a_run


def as_placed(job, placement):
    """What is present in the placement stays as it is."""
    times = [(event, time) for event, time in enumerate(placement.times) if time != ABSENT]
    options = [(choice, each) for choice, each in enumerate(placement.options) if each != ABSENT]
    grown = tuple(placement.has(backup.task) for backup in job.recipe.backups)
    return evolve(narrowed_to(job, earliest=times, latest=times, options=options), grown=grown)


@pytest.fixture(scope="module")
def solved():
    """Feasible shops of three jobs, each with its goal, its least cost and a schedule."""
    cases = ((random_shop(seed, jobs=3, window=14), random_goal(seed)) for seed in range(50))
    found = [(shop, goal, *optimum(shop, goal)) for shop, goal in cases]
    return [case for case in found if case[-1] is not None]


def test_cp_sat_agrees_with_brute_force():
    outcomes = Counter()
    for seed in range(60):
        shop, goal = random_shop(seed, window=6), random_goal(seed)
        if (expected := least_cost(shop, goal, most=1500)) is not ...:
            assert optimum(shop, goal)[0] == expected, seed
            outcomes[expected is None] += 1
    assert min(outcomes[True], outcomes[False]) >= 10


def test_gecode_agrees_with_cp_sat(native_solver):
    for seed in range(100, 110):
        shop, goal = random_shop(seed, window=9), random_goal(seed)
        assert optimum(shop, goal, native_solver)[0] == optimum(shop, goal)[0], seed


def test_chuffed_agrees_from_a_warm_start(wasm_solver, solved):
    for shop, goal, cost, _ in solved[:1]:
        start = optimum(shop, Goal({Measure.FINISH: 1}))[1]
        assert optimum(shop, goal, wasm_solver, start)[0] == cost


def test_the_horizon_loses_no_optimum():
    for seed in range(25):
        shop, goal = random_shop(seed, window=None), random_goal(seed)
        far = evolve(shop, jobs=tuple(within(job, 0, 150) for job in shop.jobs))
        assert optimum(shop, goal)[0] == optimum(far, goal)[0], seed


def test_hints_are_complete_and_feasible(solved):
    goal = Goal(dict.fromkeys(MEASURES, 1))
    for shop, _, _, schedule in solved:
        model = in_cpsat(tighten(shop, goal), goal, schedule).model
        assert len(model.proto.solution_hint.vars) >= sum(
            min(each.domain) < max(each.domain) for each in model.proto.variables
        )
        solver = cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value = True
        solver.parameters.num_workers = 1
        assert solver.solve(model) == cp_model.OPTIMAL


def test_jobs_that_are_fixed_still_count(solved):
    for shop, goal, cost, schedule in solved:
        fixed = map(as_placed, shop.jobs[:2], schedule)
        assert optimum(evolve(shop, jobs=(*fixed, shop.jobs[2])), goal)[0] == cost


def test_the_loads_and_pauses_of_a_placed_job(solved):
    paused = 0
    for shop, _, _, schedule in solved:
        for job, placement in zip(shop.jobs, schedule, strict=True):
            taken = Counter()
            for start, end, resource, amount in loads_of(shop, job.recipe, placement):
                taken.update({(resource, step): amount for step in range(start, end)})
            assert taken == +usage(shop, job.recipe, placement)
            for task in filter(placement.has, range(len(job.recipe.tasks))):
                pauses = pauses_of(shop, job.recipe, placement, task)
                steps = [step for pause in pauses for step in range(*pause)]
                steps += working_steps(shop, job.recipe, placement, task)
                assert sorted(steps) == list(range(*placement.times[2 * task : 2 * task + 2]))
                paused += len(pauses)
    assert paused >= 5


def test_changeovers_by_family_mean_what_pairs_do(monkeypatch):
    dues = [(2, 1), (3, 2), (9, 1), (8, 3), (12, 2), (20, 1)]
    shop = one_unit([2, 3, 1, 2, 3, 1], {(0, 1): 3, (1, 0): 2, (1, 1): 1}, dues)
    goal = Goal({Measure.LATENESS: 1})
    by_pairs, schedule = optimum(shop, goal)
    monkeypatch.setattr(disjunctions, "_PAIRS_PER_TRAIL", 1)
    assert disjunctions.Disjunctions(tighten(shop, goal)).crowded_units() == [0]
    assert optimum(shop, goal, hint=schedule)[0] == by_pairs


def test_a_crowded_unit_gives_a_model_that_grows_with_its_uses():
    shop, goal = one_unit([2] * 300, {(0, 1): 3, (1, 0): 2}), Goal({Measure.MAKESPAN: 1})
    assert len(in_cpsat(tighten(shop, goal), goal).model.proto.constraints) < 5 * 300


def test_nothing_is_built_after_the_deadline():
    answer = solve_shop(one_unit([2, 3], {}), Goal({Measure.MAKESPAN: 1}), a_run(seconds=0))
    assert (answer.solution, answer.complete) == (None, False)
