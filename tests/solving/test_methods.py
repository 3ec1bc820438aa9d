"""The record of methods, and the named solver's part in a plan."""

from decimal import Decimal

import pytest

import robustsched
from robustsched.buffers.solvers import selection
from robustsched.core.plans import Method
from robustsched.dispatch.planfile import plan_data
from tests.shop.whole import a_run, optimal_values
from tests.site import small


def test_a_site_and_each_part_record_their_methods():
    plan = robustsched.solve(small.site(), workers=1)
    saved = plan_data(plan)
    assert saved["format"] == 1
    assert robustsched.load_plan(saved).methods == plan.methods
    assert Method("one plate at a time", improved=True) in plan.assay.methods
    assert plan.buffers.methods[0] == Method("first fit", improved=True)
    names = {each.name for each in plan.methods}
    assert {each.name for part in plan.parts.values() for each in part.methods} <= names
    assert "first fit" not in {each.name for each in plan.assay.methods}


def test_verbose_shows_the_methods(cli, instances):
    shown = cli("solve", instances / "buffers/plant-1", "--verbose").stderr
    assert shown.index("first fit: found a better plan") < shown.index("cp-sat: proved a bound")
    assert "first fit" not in cli("solve", instances / "buffers/plant-1").stderr


def test_the_named_solver_selects_among_generated_loads(instances, solver, monkeypatch):
    chosen, choose = [], selection.choose_loads

    def unhurried(question, run, **keywords):
        chosen.append(choose(question, a_run(run.solver), **keywords))
        return chosen[-1]

    monkeypatch.setattr(selection, "choose_loads", unhurried)
    monkeypatch.setattr("robustsched.buffers.parameters.STAGES.few_loads", 0)
    plan = robustsched.solve(instances / "buffers/plant-1", objectives="cost", solver=solver)
    assert plan.objective("cost").value == Decimal("920.81")
    assert "branch and price" in {each.name for each in plan.methods if each.proved}
    assert len(chosen[-1].solution) == len(plan.vessels)


@pytest.mark.parametrize("name", ["highs", "coin-bc"])
@pytest.mark.parametrize(
    ("example", "objective", "optimum"),
    [
        ("assay/two-resources.yaml", "mean_cycle_time", None),
        ("buffers/thesis-example", "cost", Decimal("1236.22")),
    ],
)
def test_the_mip_solvers_prove_the_shipped_models(
    instances, wasm_solver, name, example, objective, optimum
):
    path = instances / example
    optimum = optimum or robustsched.solve(path).objective(objective).value
    plan = robustsched.solve(path, objectives=objective, solver=name, time_limit=600)
    assert (plan.status, plan.objective(objective).value) == ("optimal", optimum)
    assert name in {each.name for each in plan.methods if each.proved}


@pytest.mark.parametrize("name", ["highs", "coin-bc"])
def test_the_mip_solvers_prove_the_shop_model(wasm_solver, name):
    plant = robustsched.load_problem(small.plant(dues=(12, 20)))
    assert optimal_values(plant, name, ["lateness"]) == (2,)
