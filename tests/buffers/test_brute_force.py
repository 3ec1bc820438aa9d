"""Every method, on every back end, against enumeration."""

import time
from decimal import Decimal
from functools import cache
from itertools import combinations
from random import Random

import pytest
from attrs import evolve

from robustsched.buffers.branch_and_price.needs import find_needs
from robustsched.buffers.branch_and_price.pricing import Duals, LoadSearch
from robustsched.buffers.branch_and_price.relaxation import Box, Relaxation
from robustsched.buffers.check import check
from robustsched.buffers.clashes import find_clashes
from robustsched.buffers.heuristics.timetable import CLASH, Timetables
from robustsched.buffers.instance import HOLD, mask_of, members, scale_problem
from robustsched.buffers.parameters import STAGES
from robustsched.buffers.problem import Durations, with_cycle_time
from robustsched.buffers.solve import formulate
from robustsched.core.errors import InfeasibleError
from robustsched.core.options import Options
from robustsched.solving.driver import choose_objectives, optimise_in_order
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective, Stage
from tests.buffers.oracle import every_design, least_hold, optimum, random_problem

ORDERS = [
    ("cost", "hold"),
    ("cost", "volume", "hold"),
    ("hold", "cost"),
    ("volume", "hold", "cost"),
    ("cost", "hold", "volume"),
]
METHODS = ["partition", "tree", "unaided tree", "slots", "cut short"]


def a_run(solver="cp-sat"):
    return Run(deadline=time.monotonic() + 60, solver=solver, workers=1)


@cache
def case(seed):
    basic = seed % 6 == 5
    order = ("cost", "volume") if basic else Random(seed).choice(ORDERS)
    problem = random_problem(seed)
    return problem, order, basic, optimum(problem, order, basic)


def solved(problem, order, basic, solver):
    try:
        model = formulate(problem, Options(basic=basic))
        result = optimise_in_order(model, choose_objectives(model, order), a_run(solver))
    except InfeasibleError:
        return None
    plan = model.plan(result.solution, solver, result.objectives)
    assert check(plan) == []
    assert plan.status == "optimal"
    return plan


def values(plan):
    return plan and tuple(result.value for result in plan.objectives)


@pytest.mark.parametrize("method", METHODS)
def test_cp_sat_agrees_with_brute_force(method, use_method):
    use_method(method)
    crossing = waiting = infeasible = 0
    for seed in range(150):
        problem, order, basic, expected = case(seed)
        plan = solved(problem, order, basic, "cp-sat")
        assert values(plan) == expected, seed
        infeasible += plan is None and not find_clashes(problem, basic=basic)
        for buffer, row in zip(problem.buffers, plan.buffers if plan else (), strict=False):
            if not basic:
                timing = problem.timing(buffer)
                crossing += row.prep_start + timing.preparation > problem.cycle_time
                waiting += row.hold > timing.hold_min
    assert min(crossing, waiting, infeasible) >= 5


@pytest.mark.parametrize("method", ["partition", "unaided tree", "slots"])
def test_minizinc_agrees_with_brute_force(method, use_method, native_solver):
    use_method(method)
    for seed in range(10):
        problem, order, basic, expected = case(seed)
        assert values(solved(problem, order, basic, native_solver)) == expected, seed


@pytest.mark.parametrize("method", METHODS)
def test_any_held_limits_are_honoured_without_an_incumbent(method, use_method):
    """As a site run asks: limits that come from another cycle time, and may be out of reach."""
    use_method(method)
    outcomes = set()
    for seed in range(200, 280):
        problem, random = random_problem(seed), Random(seed)
        if not (designs := list(every_design(problem))):
            continue
        objective, *others = random.sample(["cost", "volume", "hold"], 3)
        held = {
            name: random.choice(designs)[name] + Decimal(random.choice(["-1", "0", "0.005"]))
            for name in others
        }
        within = [each[objective] for each in designs if all(each[n] <= held[n] for n in held)]
        model = formulate(problem, Options())
        stage = Stage(Objective(objective), held | {"lateness": 3}, None, a_run(), lambda *_: None)
        outcome = model.optimise(stage)
        assert outcome.complete, seed
        found = outcome.solution and model.value(outcome.solution, objective)
        assert found == min(within, default=None), seed
        assert not within or all(model.value(outcome.solution, n) <= held[n] for n in held)
        outcomes.add(bool(within))
    assert outcomes == {True, False}


def one_vessel(seed):
    """Seven short preparations, so that most sets of them are worth scheduling."""
    random = Random(seed)
    problem = random_problem(seed, 7)
    buffers = tuple(
        evolve(
            buffer,
            volume=Decimal(100),
            materials=(),
            product=None,
            durations=Durations(
                prep_pre_duration=Decimal(random.randint(1, 4) if seed % 2 else 2),
                hold_duration_max=Decimal(random.randint(1, 12)),
            ),
        )
        for buffer in problem.buffers
    )
    return evolve(problem, buffers=buffers, cycle_time=Decimal(20), max_slots=0, max_types=0)


def test_timetables_have_the_least_waits_and_overlaps_bound_them():
    for seed in range(24):
        problem = one_vessel(seed)
        instance = scale_problem(problem, basic=False)
        timetables = Timetables(instance)
        for load in range(1, 2**7):
            buffers = [problem.buffers[index] for index in members(load)]
            hold, wait = least_hold(problem, buffers), timetables.wait(load)
            overlaps = [timetables.overlaps[a][b] for a, b in combinations(members(load), 2)]
            if hold is None:
                assert wait is None, (seed, load)
                assert len(buffers) != 2 or overlaps == [CLASH]
            else:
                least = sum(problem.timing(buffer).hold_min for buffer in buffers)
                assert least + wait * instance.scales[HOLD].step == hold, (seed, load)
                assert CLASH not in overlaps and sum(overlaps) <= wait


def test_the_search_for_loads_misses_none():
    for seed in range(200):
        random = Random(seed)
        timetables = Timetables(scale_problem(one_vessel(seed), basic=seed % 5 == 0))
        duals = Duals([random.randint(0, 12) for _ in range(7)], random.randint(0, 4))
        profits = {
            load: sum(duals.prizes[each] for each in members(load)) - duals.wait_price * wait
            for load in range(1, 2**7)
            if (wait := timetables.wait(load)) is not None
        }
        floor = max(profits.values()) - random.randint(0, 12)
        found = {}
        LoadSearch(timetables, duals, floor, a_run()).every_load(127, found.__setitem__, 10**6)
        assert found == {load: profit for load, profit in profits.items() if profit >= floor}
        best = LoadSearch(timetables, duals, floor, a_run()).best_loads(127, 10**6)
        assert max(best.values()) == max(profits.values())


def test_bounds_stay_valid_when_the_lp_solver_is_wrong(monkeypatch):
    from ortools.linear_solver import pywraplp

    random = Random(0)
    true_dual = pywraplp.Constraint.dual_value
    monkeypatch.setattr(
        pywraplp.Constraint, "dual_value", lambda row: true_dual(row) * random.uniform(0.9, 1.1)
    )
    positive = 0
    for seed in range(60):
        problem = evolve(random_problem(seed), max_types=0)
        if (best := optimum(problem, ["cost"])) is None:
            continue
        instance = scale_problem(problem, basic=False)
        most = instance.largest_fleet({})
        everything = mask_of(range(len(problem.buffers)))
        relaxation = Relaxation(
            Timetables(instance), {}, everything, "cost", most, {}, find_needs(instance, everything)
        )
        proof = relaxation.solve(Box((0,) * len(most), most), -1, 10**9, a_run())
        assert instance.scales["cost"].value(proof.bound) <= best[0], seed
        positive += proof.bound > 0
    assert positive > 20


def test_the_tree_agrees_with_the_whole_partition_on_a_dozen_buffers(monkeypatch):
    monkeypatch.setattr(STAGES, "max_choices", 0)
    for seed in range(30):
        problem = random_problem(seed, 12)
        problem = evolve(with_cycle_time(problem, problem.cycle_time + 6), max_slots=0)
        order = ORDERS[seed % len(ORDERS)]
        answers = []
        for few_loads in (0, 10**6):
            monkeypatch.setattr(STAGES, "few_loads", few_loads)
            answers.append(values(solved(problem, order, False, "cp-sat")))
        assert answers[0] == answers[1], seed
