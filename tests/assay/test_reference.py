"""The known optima of the shipped assays, exactly and with their proofs."""

from fractions import Fraction

import pytest
from attrs import evolve

import robustsched
from robustsched.assay.solvers.parameters import GRID


def solved(instances, name, blocking=None, **options):
    assay = robustsched.load_problem(instances / "assay" / f"{name}.yaml")
    if blocking is not None:
        assay = evolve(assay, blocking=blocking)
    plan = robustsched.solve(assay, **{"workers": 1, "time_limit": 300, **options})
    assert plan.status == "optimal"
    return plan


@pytest.mark.parametrize(("plates", "cycle"), [(1, 36), (2, 72), (3, 96), (4, 108), (5, 126)])
def test_two_resources(instances, solver, plates, cycle):
    plan = solved(instances, "two-resources", plates=plates, solver=solver)
    assert (plan.cycle_time, plan.plates) == (cycle, plates)
    assert plan.objective("mean_cycle_time").bound == Fraction(cycle, plates)


@pytest.mark.parametrize(("most", "plates"), [(2, 1), (3, 3), (5, 5)])
def test_the_fewest_plates_win_a_tie(instances, most, plates):
    assert solved(instances, "two-resources", max_plates=most).plates == plates


def test_enzymatic(instances, solver):
    plan = solved(instances, "enzymatic", max_plates=4, solver=solver)
    assert (plan.cycle_time, plan.plates, plan.capacities) == (Fraction(401, 2), 1, {"shaker": 2})
    assert [each.name for each in plan.objectives] == ["mean_cycle_time", "capacity", "plate_time"]
    assert plan.plate_time == 506


def test_enzymatic_with_the_least_shaker_first(instances, solver):
    plan = solved(instances, "enzymatic", objectives="capacity,mean_cycle_time", solver=solver)
    assert (plan.cycle_time, plan.capacities) == (401, {"shaker": 1})


def test_enzymatic_without_blocking(instances):
    plan = solved(instances, "enzymatic", blocking=False, max_plates=4)
    assert (plan.cycle_time, plan.plate_time) == (183, 514)


def test_the_quickest_plate_first_gives_the_fixed_scheme(instances, solver):
    order = "plate_time,mean_cycle_time,capacity"
    plan = solved(instances, "enzymatic", blocking=False, objectives=order, solver=solver)
    assert (plan.plate_time, plan.cycle_time) == (506, Fraction(401, 2))


@pytest.mark.parametrize(
    ("name", "options", "cycle"),
    [
        ("enzymatic-fixed", {}, "401/2"),
        ("enzymatic-fixed", {"plates": 2}, "401"),
        ("screen-017", {}, "881"),
        ("screen-017", {"plates": 2}, "2857/2"),
        ("screen-029", {"max_plates": 4}, "3346/5"),
        ("screen-043", {}, "478"),
        ("screen-057", {}, "468"),
        ("screen-087", {}, "521"),
    ],
)
def test_cycle_time(instances, name, options, cycle):
    assert solved(instances, name, **options).cycle_time == Fraction(cycle)


def test_the_ways_of_large_assays_reach_the_same_optimum(instances, monkeypatch):
    monkeypatch.setattr(GRID, "few_pairs", 0)
    monkeypatch.setattr(GRID, "many_pairs", 0)
    plan = solved(instances, "screen-029", workers=2)
    assert (plan.cycle_time, plan.plate_time) == (Fraction(3346, 5), Fraction(24627, 5))


def test_chuffed(instances, wasm_solver):
    plan = solved(instances, "enzymatic", solver=wasm_solver)
    assert (plan.cycle_time, plan.capacities) == (Fraction(401, 2), {"shaker": 2})
