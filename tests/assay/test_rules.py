"""Each rule changes the optimum on both back ends, and the checker fires when it is broken."""

from fractions import Fraction

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError, InputError
from tests.assay.building import assay, link, on, step

TWO = [on("R", "a", 3), on("R", "b", 4)]
LINE = [step("a", "A", 1), step("b", "B", 10, 2), step("c", "C", 1, 2)]
# From D back to A is 20 empty, but only 2 by way of the loaded move from B to C.
DETOUR = {"name": "arm", "travel": {"D": {"A": 20}}}
SHELVED = [step("a", "A", 1), step("b", "B", 1, 2), step("c", "C", 1, 2), step("d", "D", 1, 2)]
STRETCHY = [{"name": "a", "resource": "R", "min": 3}, {"name": "b", "min": 11}]
THIRD = {"terms": {"a.end": 3, "a.start": -3, "b.end": -1, "b.start": 1}, "min": 0}

# The assay with the rule, its cycle time, the assay without, its cycle time, and the rule's name.
CASES = {
    "capacity": (
        assay([{"name": "R", "capacity": 2}], activities=TWO), "7/2",
        assay([{"name": "R", "capacity": 3}], activities=TWO), "7/3", "capacity",
    ),
    "switching": (
        assay(["R"], activities=TWO, switching=[{"from": "a", "to": "b", "time": 2.5}]), "19/2",
        assay(["R"], activities=TWO), "7", "switching",
    ),
    "switching to itself": (
        assay(["R"], activities=TWO, switching=[{"from": "a", "to": "a", "time": 6}]), "9",
        assay(["R"], activities=TWO), "7", "switching",
    ),
    "blocking": (
        assay([*"ABC", "arm"], route=LINE), "14",
        assay([*"ABC", "arm"], route=LINE, blocking=False), "10", "capacity",
    ),
    "switching beside transfers": (
        assay([*"ABC", "arm"], route=LINE, switching=[{"from": "b", "to": "b", "time": 5}]), "15",
        assay([*"ABC", "arm"], route=LINE), "14", "switching",
    ),
    "travel": (
        assay([*"ABC", {"name": "arm", "travel": {"C": {"A": 3}}}], route=LINE), "17",
        assay([*"ABC", "arm"], route=LINE), "14", "travel",
    ),
    "travel between consecutive moves": (
        assay([*"ABCD", DETOUR], route=SHELVED), "28",
        assay([*"ABCD", "arm"], route=SHELVED), "8", "travel",
    ),
    "link": (
        assay(["R"], activities=TWO, links=[link("a.end", "b.start", 1, 1)]), "8",
        assay(["R"], activities=TWO), "7", "link",
    ),
    "linear": (
        assay(["R"], activities=STRETCHY, linear=[THIRD]), "11/3",
        assay(["R"], activities=STRETCHY), "3", "linear",
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_the_rule_is_modelled(case, solver):
    plan = robustsched.solve(CASES[case][0], solver=solver, workers=1)
    assert (plan.cycle_time, plan.status) == (Fraction(CASES[case][1]), "optimal")


@pytest.mark.parametrize("case", CASES)
def test_the_rule_is_checked(case):
    strict, _, loose, cycle_time, rule = CASES[case]
    plan = robustsched.solve(loose, workers=1)
    assert plan.cycle_time == Fraction(cycle_time)
    broken = robustsched.check(evolve(plan, problem=robustsched.load_problem(strict)))
    assert {each.rule for each in broken} == {rule}


def test_a_loaded_move_may_be_the_quicker_way_back(solver):
    route = [{**each, "duration": None, "min": 1} for each in SHELVED]
    plan = robustsched.solve(assay([*"ABCD", DETOUR], route=route), solver=solver, workers=1)
    assert plan.cycle_time == 6
    assert [move.activity for move in plan.routes()["arm"]] == ["to_b", "to_d", "to_c"]


def test_a_return_to_the_same_station_takes_one_place(solver):
    route = [step("a", "A", 5), step("b", "A", 5, 2)]
    assert robustsched.solve(assay(["A", "arm"], route=route), solver=solver).cycle_time == 12


def test_an_instant_cannot_fall_inside_another_hold(solver):
    activities = [on("R", "long", 10), on("R", "instant", 0)]
    problem = assay(["R"], activities=activities, links=[link("long.end", "instant.start", 5, 5)])
    plan = robustsched.solve(problem, solver=solver, workers=1)
    assert plan.cycle_time == 15
    faster = evolve(plan, cycle_time=12, mean_cycle_time=12, objectives=())
    assert [each.rule for each in robustsched.check(faster)] == ["capacity"]


def test_parallel_branches_are_put_in_the_only_order_that_works(solver):
    links = [link("b.start", "a.start", -1, 4), link("a.start", "b.end", None, 5)]
    activities = [on("R", "a", 3), on("R", "b", 4)]
    plan = robustsched.solve(assay(["R"], activities=activities, links=links), solver=solver)
    assert (plan.times["a.start"], plan.times["b.start"], plan.cycle_time) == (4, 0, 7)


def test_uneven_entries_can_beat_equal_intervals(solver):
    activities = [on("R", "a", 1), on("R", "b", 1)]
    problem = assay(["R"], activities=activities, links=[link("a.start", "b.start", 2, 2)])
    even, uneven = (
        robustsched.solve(problem, plates=4, uneven=u, solver=solver) for u in (False, True)
    )
    assert (uneven.cycle_time, uneven.offsets) == (8, (0, 1, 4, 5))
    assert even.cycle_time > 8
    assert [each.rule for each in robustsched.check(evolve(uneven, equal_intervals=True))] == [
        "offsets"
    ]


def test_an_infeasible_assay_gets_a_minimal_conflict(solver):
    problem = assay(
        ["R", "S"],
        time_unit="s",
        activities=[*TWO, on("S", "c", 9)],
        links=[link("a.start", "b.start", -2, 2), link("b.end", "c.start", 0, 5)],
    )
    with pytest.raises(InfeasibleError) as raised:
        robustsched.solve(problem, solver=solver, workers=1)
    assert set(raised.value.conflict) == {
        "the time from a.start to b.start is at least -2 s",
        "the time from a.start to b.start is at most 2 s",
        "a lasts at least 3 s",
        "b lasts at least 4 s",
        "R has room for 1 at a time",
    }


def test_linear_rules_that_contradict_are_named():
    rule = {"terms": {"a.end": 2, "a.start": -2}, "max": 5}
    with pytest.raises(InfeasibleError) as raised:
        robustsched.solve(assay(["R"], activities=TWO, linear=[rule]))
    assert set(raised.value.conflict) == {
        "2 * a.end - 2 * a.start is at most 5",
        "a lasts at least 3",
    }


def test_an_assay_that_nothing_limits_is_refused():
    with pytest.raises(InputError, match="Nothing limits the cycle time"):
        robustsched.solve(assay([{"name": "R", "capacity": "auto"}], activities=TWO))


def test_a_plate_may_stay_for_hundreds_of_cycles(solver):
    problem = assay(
        ["R", {"name": "oven", "capacity": "auto"}],
        route=[step("a", "R", 2), step("bake", "oven", 1001), step("b", "R", 3)],
    )
    plan = robustsched.solve(problem, solver=solver, workers=1)
    assert (plan.cycle_time, plan.capacities) == (Fraction(1006, 201), {"oven": 201})
