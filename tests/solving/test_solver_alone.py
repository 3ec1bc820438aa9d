"""`--method solver`, and answers of a MiniZinc solver that cannot be right."""

import pytest

import robustsched
from robustsched.solving.minizinc import search
from tests.small_cases import random_case, values

SEEDS = {"plant": 2, "factory": 1, "assay": 2, "buffers": 2, "site": 2}
# Its only start that the due date likes, 0, would run into the night without a pause.
PAUSING = {
    "kind": "plant",
    "robustness": {"a": 0},
    "units": [{"name": "U", "closed": [{"from": 2, "to": 5, "every": 8}]}],
    "products": [
        {"name": "p", "tasks": [{"name": "t", "duration": 3, "pausable": True, "needs": ["U"]}]}
    ],
    "orders": [{"name": "A", "product": "p", "due": 3}, {"name": "B", "product": "p", "due": 9}],
}


@pytest.mark.parametrize("kind", SEEDS)
def test_the_solver_alone_proves_the_optimum_of_every_family(kind, solver):
    case = random_case(kind, SEEDS[kind])
    plan = case.solve(solver, method="solver")
    assert case.optimum is not None
    assert (values(plan), plan.status) == (case.optimum, "optimal")
    assert [each.name for each in plan.methods] == [solver]


def test_it_does_not_go_with_a_hedge(instances):
    with pytest.raises(robustsched.InputError, match="does not go with --method solver"):
        robustsched.solve(instances / "plant/late-backup.yaml", method="solver", hedge=True)


def test_chuffed_keeps_a_pause_at_time_zero(wasm_solver):
    settings = {"objectives": "lateness", "method": "solver"}
    plan = robustsched.solve(PAUSING, solver=wasm_solver, **settings)
    assert values(plan) == values(robustsched.solve(PAUSING, **settings)) == (3,)


def test_a_wrong_answer_does_not_cost_the_plan_before_it(instances, native_solver, monkeypatch):
    real, warnings = search.run_minizinc, []

    def hasty(model, data, run, read, **keywords):
        def all_at_once(found):
            return read({**found, "time": data["earliest"]})

        return real(model, data, run, all_at_once, **keywords)

    monkeypatch.setattr(search, "run_minizinc", hasty)
    plant = instances / "plant/antibiotics-008.yaml"
    plan = robustsched.solve(
        plant, solver=native_solver, objectives="lateness", time_limit=3, on_warning=warnings.append
    )
    assert "gave a plan that breaks its model's rules" in warnings[0]
    assert plan.objective("lateness").value <= plan.edd_lateness
    assert robustsched.check(plan) == []
