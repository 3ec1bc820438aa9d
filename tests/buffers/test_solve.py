import json
import subprocess
import sys
from decimal import Decimal

import pytest
from attrs import evolve

import robustsched
from robustsched.buffers import solve as formulation
from robustsched.buffers.problem import with_cycle_time
from robustsched.core.errors import InfeasibleError, InputError

REFERENCE = {
    "thesis-example": ("1236.22", "182.14", [2000, 8000, 25000, 30000]),
    "plant-1": ("920.81", "188.56", [8000, 15000, 20000]),
    "plant-2": ("716.01", "79.10", [100, 500, 1000, 2500, 5000, 15000]),
    "random-020": ("1721.53", "282.14", None),
    "random-040": ("3492.99", "582.82", None),
    "random-060": ("4693.18", "868.22", None),
}


def proven(plan):
    assert plan.status == "optimal"
    return [result.value for result in plan.objectives]


def conflict(data, **options):
    with pytest.raises(InfeasibleError) as raised:
        robustsched.solve(data, **options)
    assert "not proven minimal" not in raised.value.message
    return raised.value.conflict


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values(name, instances, solver):
    cost, hold, litres = REFERENCE[name]
    plan = robustsched.solve(instances / "buffers" / name, solver=solver)
    assert proven(plan) == [Decimal(cost), Decimal(hold)]
    assert not litres or [each.size for each in plan.vessels] == [f"{n} L" for n in litres]


def test_chuffed_proves_a_real_plant(instances, wasm_solver):
    plan = robustsched.solve(instances / "buffers/plant-1", solver=wasm_solver)
    assert proven(plan) == [Decimal("920.81"), Decimal("188.56")]


def test_two_hundred_buffers(instances):
    problem = robustsched.load_problem(instances / "buffers/random-200")
    # The basic model is a relaxation, so a timed design at its cost is the cheapest.
    assert proven(robustsched.solve(problem, basic=True)) == [Decimal("17039.96")]
    assert proven(robustsched.solve(problem, objectives="cost")) == [Decimal("17039.96")]


def test_products_scale_and_share_their_vessels(instances):
    problem = robustsched.load_problem(instances / "buffers/random-060")
    copies = [
        evolve(buffer, name=f"{product} {buffer.name}", product=product)
        for product in "ABC"
        for buffer in problem.buffers
    ]
    plan = robustsched.solve(evolve(problem, buffers=tuple(copies)))
    assert proven(plan) == [Decimal("4693.18"), 3 * Decimal("868.22")]


def test_a_preparation_moves_back_across_the_boundary(data, solver):
    plan = robustsched.solve(data, solver=solver)
    assert proven(plan) == [Decimal("25.5"), 5]
    assert [(row.hold, row.prep_start) for row in plan.buffers] == [(4, 18), (1, 23)]


@pytest.mark.parametrize(
    ("parameters", "acid", "expected"),
    [
        ({"hold_duration_max": 3.999}, {}, ["35.5", "2"]),
        ({"hold_duration_max": 4}, {}, ["25.5", "5"]),
        ({"minimum_fill_ratio": 0.09}, {}, ["25.5", "5"]),
        ({"minimum_fill_ratio": 0.091}, {}, ["35.5", "2"]),
        ({"maximum_prep_utilization": 0.41}, {}, ["35.5", "2"]),
        ({}, {"hold_duration_max": 2}, ["25.5", "9"]),
        ({}, {"use_duration": 16.001}, ["25.5", "9"]),
        ({}, {"prep_post_duration": 1.125}, ["25.5", "5.125"]),
        ({}, {"product": "other"}, ["25.5", "2"]),
    ],
)
def test_each_rule_binds_exactly(data, solver, parameters, acid, expected):
    data["parameters"] |= parameters
    data["buffers"][0] |= acid
    assert proven(robustsched.solve(data, solver=solver)) == list(map(Decimal, expected))


def test_objectives_in_another_order(data):
    assert proven(robustsched.solve(data, objectives="hold,volume")) == [2, 1100]


def test_the_basic_model_needs_no_use_times(data, cli, tmp_path):
    for buffer in data["buffers"]:
        del buffer["use_start_time"], buffer["use_duration"]
    path = tmp_path / "untimed.json"
    path.write_text(json.dumps(data))
    plan = cli("solve", path, "--basic", "--json").json
    assert [each["name"] for each in plan["objectives"]] == ["cost"]
    assert plan["buffers"][0] == {
        "name": "acid",
        "vessel": "Prep 1",
        "hold": None,
        "prep_start": None,
    }
    assert robustsched.check(plan) == []
    with pytest.raises(InputError, match=r"untimed.json: acid has no value for use_start_times"):
        robustsched.solve(path)
    with pytest.raises(InputError, match="no objective 'hold'"):
        robustsched.solve(path, basic=True, objectives="cost,hold")


def test_another_cycle_time_takes_the_use_times_and_the_longest_hold_along(data):
    problem = with_cycle_time(robustsched.load_problem(data), 48)
    assert problem.timing(problem.buffers[0]).hold_max == 48
    assert [row.prep_start for row in robustsched.solve(problem).buffers] == [45, 23]
    with pytest.raises(InfeasibleError, match="= 9 h, but the cycle is 8 h"):
        robustsched.solve(with_cycle_time(problem, 8))


def test_figures_too_fine_for_minizinc_are_still_exact(data, solver):
    data["vessels"][1]["cost"] = Decimal("1234567890.123457")
    assert proven(robustsched.solve(data, solver=solver)) == [Decimal("1234567890.123457"), 5]


def test_a_design_comes_even_without_time(instances):
    plan = robustsched.solve(instances / "buffers/random-200", time_limit=0.001)
    assert plan.status == "feasible"
    assert plan.objective("cost").value >= Decimal("17039.96")


@pytest.mark.parametrize(
    ("parameters", "acid", "message"),
    [
        ({}, {"volume": 1200}, "acid (1200 L) fits no vessel: the largest, large, holds 1000 L"),
        (
            {"minimum_fill_ratio": 0.3},
            {"volume": 200},
            "acid (200 L) fits no vessel: large needs at least 300 L, which is 0.3 of its 1000 L,"
            " and small holds only 100 L",
        ),
        (
            {},
            {"materials": "glass"},
            "acid may touch only glass, but the vessels' materials are: not stated",
        ),
        (
            {"maximum_prep_utilization": 0.5},
            {"prep_pre_duration": 11},
            "acid takes 13 h to prepare, but a vessel may work only 12 h: 0.5 of the 24 h cycle",
        ),
        (
            {},
            {"use_duration": 19.5},
            "acid leaves no time to turn its hold vessel round: hold pre 2 + transfer 1"
            " + least hold 1 + use 19.5 + hold post 1 = 24.5 h, but the cycle is 24 h",
        ),
    ],
)
def test_a_buffer_that_cannot_be_made_is_named_with_its_figures(data, parameters, acid, message):
    data["parameters"] |= parameters
    data["buffers"][0] |= acid
    assert conflict(data) == (message,)


def test_a_conflict_of_times_leaves_out_what_plays_no_part(data, solver):
    data["parameters"] |= {"max_slots": 1, "max_types": 1, "hold_duration_max": 2}
    data["buffers"].append({"name": "idle", "volume": 50, "use_start_time": 14, "use_duration": 1})
    rules = conflict(data, solver=solver)
    assert [rule.split()[0] for rule in rules] == ["max_slots", "the", "acid", "base"]
    assert "ready 1 to 2 h before its use at 4 h" in rules[3]


def test_a_conflict_of_types_in_a_real_plant(instances):
    problem = robustsched.load_problem(instances / "buffers/plant-2")
    rules = conflict(evolve(problem, max_types=2))
    assert [rule.split()[0] for rule in rules] == [
        "max_types",
        "minimum_fill_ratio",
        *["Buffer"] * 3,
    ]


@pytest.mark.parametrize("loads", [20_000, 0], ids=["partition", "slots"])
def test_an_exported_model_runs_by_hand(loads, instances, tmp_path, monkeypatch, native_solver):
    from robustsched.solving.minizinc.catalogue import find_solver

    monkeypatch.setattr(formulation, "_MAX_EXPORTED_LOADS", loads)
    robustsched.solve(instances / "buffers/thesis-example", export_model=tmp_path)
    (data,) = tmp_path.glob("*.dzn")
    command = [*find_solver(native_solver).command, data.with_suffix(".mzn"), data]
    printed = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert "cost = 1236.22" in printed and "1 of 25000.0 L" in printed and "==========" in printed


def test_heavy_libraries_stay_unloaded(instances):
    script = (
        "import sys, robustsched; "
        "assert not robustsched.check(sys.argv[1]); "
        "assert 'ortools' not in sys.modules; "
        "robustsched.solve(sys.argv[2]); "
        "assert 'pandas' not in sys.modules"
    )
    paths = instances.parent / "tests/samples/buffers-plan.json", instances / "buffers/plant-2"
    assert subprocess.run([sys.executable, "-c", script, *paths]).returncode == 0
