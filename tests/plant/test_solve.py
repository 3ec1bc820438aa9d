"""Known answers, and the options of `solve`."""

import subprocess
import threading

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError, NoPlanError
from robustsched.plant.outcomes import order_outcomes
from robustsched.plant.problem import Unit
from robustsched.shop.search.parameters import CONSTRUCTION


def values(plan):
    return {each.name: each.value for each in plan.objectives}


def with_pool(plant, kind, units):
    """The plant with these units in place of those of that type."""
    names = tuple(unit.name for unit in units)

    def pooled(task):
        needs = (evolve(need, units=names) if need.type == kind else need for need in task.needs)
        return evolve(task, needs=tuple(needs))

    return evolve(
        plant,
        units=(*(unit for unit in plant.units if unit.type != kind), *units),
        products=tuple(evolve(p, tasks=tuple(map(pooled, p.tasks))) for p in plant.products),
    )


def test_antibiotics(antibiotics_plan):
    assert antibiotics_plan.status == "optimal"
    assert values(antibiotics_plan) == {
        "lateness": 13,
        "min_backups": 0,
        "protected": 5,
        "backups": 5,
    }
    assert antibiotics_plan.edd_lateness == 212


def test_no_vessel_waits_needlessly(antibiotics_plan):
    rows = {(row.order, row.task): row for row in antibiotics_plan.tasks if not row.backup}
    waits = [
        rows[order.name, "inoculate"].start - rows[order.name, "grow_charge"].end
        for order in antibiotics_plan.problem.orders
    ]
    # The links allow 8 hours each.
    assert sum(waits) <= 8


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"robust": (2, 0), "objectives": "lateness,min_backups,backups"}, [13, 0, 7]),
        ({"require_robust": True}, [65, 1, 8, 8]),
        ({"objectives": "min_backups,lateness"}, [1, 65]),
    ],
)
def test_variants(antibiotics, options, expected):
    plan = robustsched.solve(antibiotics, **options)
    assert (list(values(plan).values()), plan.status) == (expected, "optimal")


def test_a_fourth_fermentor(antibiotics):
    units = [*(u for u in antibiotics.units if u.type == "fermentor"), Unit("F4", "fermentor")]
    plan = robustsched.solve(with_pool(antibiotics, "fermentor", units))
    assert list(values(plan).values()) == [0, 1, 8, 8]


def test_without_a_prefermentor(antibiotics):
    units = [antibiotics.unit["P1"], antibiotics.unit["P2"]]
    plan = robustsched.solve(with_pool(antibiotics, "prefermentor", units))
    assert list(values(plan).values()) == [13, 0, 2, 2]


def test_slack_buys_protection_and_only_what_is_needed_is_spent(antibiotics):
    plan = robustsched.solve(antibiotics, lateness_slack=70)
    lateness = plan.objective("lateness")
    assert (lateness.value, lateness.bound, lateness.proven) == (65, 13, False)
    assert values(plan)["min_backups"] == 1


@pytest.mark.parametrize(("b", "backups"), [(0, 0), (1, 0), (2, 1)])
def test_a_late_backup_needs_two_moves(late_backup, solver, b, backups):
    plan = robustsched.solve(late_backup, robust=(1, b), solver=solver)
    assert (values(plan)["lateness"], values(plan)["min_backups"]) == (0, backups)
    assert plan.status == "optimal"


def test_the_due_date_plan_claims_no_proof(antibiotics):
    plan = robustsched.solve(antibiotics, method="edd")
    assert (values(plan)["lateness"], plan.status) == (212, "feasible")


def test_a_run_that_is_stopped_at_once_still_gives_a_plan(antibiotics):
    stop = threading.Event()
    stop.set()
    plan = robustsched.solve(antibiotics, stop=stop)
    assert (values(plan)["lateness"], plan.status) == (212, "feasible")
    assert values(plan)["backups"] > 0


def test_no_orders(antibiotics, solver):
    plan = robustsched.solve(evolve(antibiotics, orders=()), solver=solver)
    assert (plan.tasks, plan.status) == ((), "optimal")


def test_a_time_out_is_not_called_infeasible(antibiotics):
    products = tuple(evolve(each, max_lateness=13) for each in antibiotics.products)
    tight = evolve(antibiotics, products=products)
    with pytest.raises(NoPlanError):
        robustsched.solve(tight, time_limit=0)
    assert values(robustsched.solve(tight, objectives="lateness")) == {"lateness": 13}


def test_a_large_plant_meets_limits_that_the_due_date_rule_misses(instances):
    plant = robustsched.load_problem(instances / "plant" / "antibiotics-110.yaml")
    tight = evolve(plant, products=tuple(evolve(p, max_lateness=100) for p in plant.products))
    with pytest.raises(NoPlanError):
        robustsched.solve(tight, method="edd")
    stop = threading.Event()
    plan = robustsched.solve(
        tight, time_limit=300, stop=stop, on_progress=lambda p: p.value is None or stop.set()
    )
    assert max(each.lateness for each in order_outcomes(plan)) <= 100


def test_periods_with_no_common_factor_give_no_false_proof():
    plant = robustsched.load_problem(
        {
            "kind": "plant",
            "units": [
                {"name": name, "unavailable": [{"from": 0, "to": 1, "every": every}]}
                for name, every in (("A", 24), ("B", 10081), ("C", 43201))
            ],
            "products": [
                {"name": "p", "tasks": [{"name": "t", "duration": 30, "needs": [*"ABC"]}]}
            ],
            "orders": [{"name": "O", "product": "p", "due": 0}],
        }
    )
    with pytest.raises(NoPlanError):
        robustsched.solve(plant, time_limit=1)


def test_an_infeasible_plant_is_explained_in_its_own_names(late_backup, solver):
    with pytest.raises(InfeasibleError) as raised:
        robustsched.solve(late_backup, require_robust=True, solver=solver)
    conflict = raised.value.conflict
    assert "P1 is unavailable from 25 to 1000" in conflict
    assert "orders of penicillin may be at most 0 h late (max_lateness)" in conflict
    assert "--require-robust asks for 1 backup(s) of every culture" in conflict
    assert not any("F1" in rule for rule in conflict)


def test_chuffed_proves_the_least_lateness(antibiotics, wasm_solver):
    plan = robustsched.solve(antibiotics, solver=wasm_solver, objectives="lateness", time_limit=180)
    assert (values(plan), plan.status) == ({"lateness": 13}, "optimal")


def test_the_exported_model_runs_by_hand(late_backup, native_solver, tmp_path):
    from robustsched.solving.minizinc.catalogue import find_solver

    robustsched.solve(late_backup, robust=(1, 2), objectives="backups", export_model=tmp_path)
    executable = find_solver(native_solver).executable
    command = [executable, "--solver", "gecode", "shop.mzn", "shop.dzn"]
    output = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    assert "cost = -1;" in output
    assert "==========" in output


def test_a_limit_too_short_to_hand_a_plan_over_is_refused_at_once(antibiotics, monkeypatch):
    monkeypatch.setattr(CONSTRUCTION, "seconds_to_hand_over", 10.0)
    with pytest.raises(NoPlanError, match=r"too short for a plan of 72 tasks.* about 1440 s"):
        robustsched.solve(antibiotics, time_limit=600)


def test_huge_tables_are_not_copied_for_the_search(antibiotics, monkeypatch):
    monkeypatch.setattr("robustsched.shop.workspace.layout._MOST_MEGABYTES", -1)
    plant = evolve(antibiotics, orders=antibiotics.orders[:6])
    plan = robustsched.solve(plant, objectives="lateness")
    assert plan.status == "optimal"
    assert not {"local search", "look-ahead rule"} & {each.name for each in plan.methods}
