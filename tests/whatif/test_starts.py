"""Each row of a comparison starts from the others' plans, where they are valid."""

import pytest

import robustsched
from robustsched.core.options import Options
from robustsched.dispatch.pipeline import Prepared, prepare
from robustsched.plant.solve import PlantFormulation
from robustsched.report.views import view_of
from robustsched.solving.stage import Outcome
from tests.plant.late_backup_plants import late_backup_plant
from tests.site import small
from tests.small_cases import random_case, values


@pytest.mark.parametrize("kind", ["plant", "factory", "assay", "buffers", "site"])
def test_a_plan_is_a_start_for_its_own_problem(kind):
    cases = [case for seed in range(8) if (case := random_case(kind, seed)).optimum]
    assert len(cases) >= 2
    for case in cases:
        prepared = prepare(case.problem, Options(case.objectives))
        assert values(prepared.adopt(case.solve("cp-sat"))) == case.optimum


def test_backups_keep_the_room_for_their_moves():
    plans = [robustsched.solve(late_backup_plant(seed), workers=1) for seed in (0, 1, 2, 3)]
    assert any(row.moves for plan in plans for row in plan.tasks)
    for plan in plans:
        assert prepare(plan.problem, Options()).adopt(plan).tasks == plan.tasks


@pytest.mark.parametrize(
    ("problem", "change"),
    [
        (small.plant(), {"set": "orders.A.release=1"}),
        (small.plant(), {"remove_unit": "K2"}),
        (small.assay(), {"set": "route.read.duration=8"}),
        (small.buffers(), {"set": "maximum_prep_utilization=0.5"}),
    ],
)
def test_a_plan_that_breaks_a_variants_rules_is_not_taken(problem, change):
    if problem["kind"] == "buffers":
        problem["parameters"]["cycle_time"] = 16
    base, variant = robustsched.what_if(problem, workers=1, **change).rows
    assert prepare(variant.plan.problem, Options()).adopt(base.plan) is None


def searching_only(monkeypatch, turn):
    """Every other row's search finds nothing, as if its time had been too short."""
    solve, optimise, turns = Prepared.solve, PlantFormulation.optimise, []

    def counted(*arguments):
        turns.append(len(turns))
        return solve(*arguments)

    monkeypatch.setattr(Prepared, "solve", counted)
    monkeypatch.setattr(
        PlantFormulation,
        "optimise",
        lambda *arguments: optimise(*arguments) if turns[-1] == turn else Outcome(),
    )


def heavy_second_order():
    """By due date the lateness is 90; the other way round it is 10."""
    plant = small.plant(dues=(12, 13))
    plant["orders"][1]["weight"] = 10
    return plant


@pytest.mark.parametrize(
    ("turn", "change"), [(0, {"add_unit": "flask"}), (1, {"remove_unit": "K2"})]
)
def test_the_row_with_more_units_is_never_behind(monkeypatch, turn, change):
    searching_only(monkeypatch, turn)
    comparison = robustsched.what_if(heavy_second_order(), workers=1, **change)
    assert [row.result("lateness").value for row in comparison.rows] == [10, 10]
    proven, taken = comparison.rows[turn], comparison.rows[1 - turn]
    assert (proven.status, taken.status) == ("optimal", "feasible")
    assert f"plan of {proven.name}" in {each.name for each in taken.plan.methods}
    assert robustsched.check(taken.plan) == []


def test_an_unproven_difference_is_not_stated_as_a_fact(monkeypatch):
    searching_only(monkeypatch, 0)
    comparison = robustsched.what_if(heavy_second_order(), set="orders.B.release=1", workers=1)
    figure = view_of(comparison).report(comparison).figures[1]
    assert "?)" in repr(figure)
    assert "worse so far, not proven" in repr(figure)
