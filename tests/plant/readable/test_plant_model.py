"""`plant.mzn`, exported and run by hand, beside `shop.mzn` and CP-SAT."""

import pytest

import robustsched
from robustsched.core.shipped import shipped
from tests.plant.readable.by_hand import (
    covered_plant,
    export,
    optima,
    optima_by_hand,
    run_minizinc,
)


def plant_named(order, unit, product, task):
    return {
        "kind": "plant",
        "robustness": {"a": 1},
        "units": [{"name": unit, "type": "vessel"}, {"name": "V2", "type": "vessel"}],
        "products": [
            {
                "name": product,
                "tasks": [{"name": task, "duration": 4, "culture": True, "needs": ["vessel"]}],
            }
        ],
        "orders": [
            {"name": order, "product": product, "due": 3, "weight": 1.5},
            {"name": "B", "product": product, "due": 9},
        ],
    }


def test_it_is_short_enough_to_read():
    lines = (shipped("models") / "plant.mzn").read_text().splitlines()
    assert (len(lines) <= 250, max(map(len, lines)) <= 100) == (True, True)


@pytest.mark.parametrize("seed", [0, 1, 2, 3])
def test_three_models_agree(seed, tmp_path, native_solver):
    plant = covered_plant(seed)
    assert export(plant, tmp_path)
    expected = optima(plant, "cp-sat")
    assert optima_by_hand(tmp_path, native_solver) == optima(plant, native_solver) == expected


def test_the_webassembly_build_agrees(tmp_path, wasm_solver):
    plant = covered_plant(1)
    export(plant, tmp_path)
    stages = "lateness", "min_backups"
    assert optima_by_hand(tmp_path, wasm_solver, stages) == optima(plant, "cp-sat")[:2]


@pytest.mark.parametrize(
    "names",
    [
        ("ERY-001", "F 1", "penicillin G", "grow"),
        ("start", "unit", "constraint", "end"),
        ("same", "same", "same", "same"),
        ('a"b\\(1)', "it's", "Süß % ; µ", "1st"),
    ],
)
def test_any_name_comes_back_in_the_plan(names, tmp_path, native_solver):
    export(robustsched.load_problem(plant_named(*names)), tmp_path)
    plan = robustsched.load_plan(run_minizinc(tmp_path, native_solver))
    assert robustsched.check(plan) == []
    assert plan.objective("lateness").value == 1.5
    assert (names[0], names[3]) in {(row.order, row.task) for row in plan.tasks}


def test_a_site_rule_is_added_by_hand_and_the_plan_repaired(tmp_path, native_solver, cli):
    export(robustsched.load_problem(plant_named("A", "V1", "yeast", "grow")), tmp_path)
    with (tmp_path / "plant.mzn").open("a") as model:
        model.write("constraint start[A, grow] >= end(B, grow);\n")
    printed = run_minizinc(tmp_path, native_solver, "--all-solutions", "--statistics")
    assert cli("check", printed).exit_code == cli("show", printed).exit_code == 0
    assert robustsched.load_plan(printed).objective("lateness").value == 7.5
    repaired = cli("repair", printed, "--contaminated", "B", "--json").json
    assert [row["order"] for row in repaired["lost"] if not row["backup"]] == ["B"]


def test_no_solution_is_no_plan_file(tmp_path, cli):
    (tmp_path / "plan.json").write_text("=====UNSATISFIABLE=====\n")
    assert "found no plan, and said UNSATISFIABLE" in cli("check", tmp_path / "plan.json").stderr


def test_the_keys_that_it_lacks_are_named(tmp_path):
    plant, warnings = plant_named("A", "V1", "yeast", "grow"), []
    plant["units"][0]["closed"] = [{"from": 20, "to": 22}]
    plant["orders"][1]["after"] = ["A"]
    robustsched.solve(plant, method="edd", export_model=tmp_path, on_warning=warnings.append)
    assert warnings[0] == "plant.mzn is not written, since it lacks: closed, after."
    assert {path.name for path in tmp_path.iterdir()} == {"shop.mzn", "shop.dzn"}
