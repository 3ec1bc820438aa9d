"""Each rule of the checker fires on a good plan with one thing changed."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

import robustsched

SAMPLES = Path(__file__).parent.parent / "samples"


@pytest.fixture
def plan(data):
    return {
        "kind": "buffers",
        "problem": data,
        "vessels": [{"name": "V", "size": "large"}],
        "buffers": [
            {"name": "acid", "vessel": "V", "hold": 4, "prep_start": 18},
            {"name": "base", "vessel": "V", "hold": 1, "prep_start": 23},
        ],
    }


def rules(plan):
    return [violation.rule for violation in robustsched.check(plan)]


def test_a_plan_written_by_hand_is_accepted(plan):
    assert rules(plan) == []


@pytest.mark.parametrize(
    ("place", "change", "expected"),
    [
        ("vessels.0", {"size": "huge"}, ["size"]),
        ("vessels.0", {"size": "small"}, ["capacity"]),
        ("buffers.0", {"vessel": "W"}, ["vessel"]),
        ("buffers.0", {"name": "base"}, ["made_once", "made_once"]),
        ("buffers.0", {"name": "salt"}, ["made_once", "made_once"]),
        ("buffers.0", {"hold": None}, ["times"]),
        ("buffers.0", {"hold": 4.001}, ["prep_start"]),
        ("buffers.0", {"prep_start": 42}, ["prep_start"]),
        ("buffers.0", {"hold": 3.999, "prep_start": 18.001}, ["overlap"]),
        ("buffers.1", {"hold": 0.5, "prep_start": 23.5}, ["hold"]),
        ("buffers.0", {"hold": 17, "prep_start": 5}, ["hold_vessel"]),
        ("problem.parameters", {"hold_duration_max": 3}, ["hold"]),
        ("problem.parameters", {"minimum_fill_ratio": 0.091}, ["minimum_fill"]),
        ("problem.parameters", {"maximum_prep_utilization": 0.41}, ["utilisation"]),
        ("problem.buffers.0", {"materials": "glass"}, ["material"]),
        ("problem.buffers.0", {"prep_post_duration": 2}, ["overlap"]),
        ("problem.buffers.0", {"use_duration": None}, ["times"]),
        # The end of base, past the boundary, runs into the start of acid.
        ("problem.buffers.1", {"prep_post_duration": 15}, []),
        ("problem.buffers.1", {"prep_post_duration": 15.5}, ["utilisation", "overlap"]),
        ("", {"basic": True}, ["times", "times"]),
        ("", {"objectives": [{"name": "cost", "value": 25.49}]}, ["objective"]),
        ("", {"objectives": [{"name": "volume", "value": 1100}]}, ["objective"]),
        ("", {"objectives": [{"name": "hold", "value": 2}]}, ["objective"]),
        ("", {"objectives": [{"name": "lateness", "value": 0}]}, ["objective"]),
    ],
)
def test_one_change(plan, place, change, expected):
    part = plan
    for key in filter(None, place.split(".")):
        part = part[int(key) if key.isdigit() else key]
    part.update(change)
    assert rules(plan) == expected


def test_only_one_product_competes_for_time(plan):
    plan["buffers"][0] |= {"hold": 1, "prep_start": 21}
    plan["problem"]["parameters"]["maximum_prep_utilization"] = 0.25
    assert rules(plan) == ["utilisation", "overlap"]
    plan["problem"]["buffers"][0]["product"] = "other"
    assert rules(plan) == []


def test_limits_count_idle_vessels_too(plan):
    plan["vessels"].append({"name": "spare", "size": "small"})
    plan["problem"]["parameters"] |= {"max_slots": 1, "max_types": 1}
    assert rules(plan) == ["max_slots", "max_types"]
    plan["vessels"][1]["name"] = "V"
    assert rules(plan) == ["vessel"]


def test_phases_follow_the_buffer_round_the_cycle(plan):
    phases = [each for each in robustsched.load_plan(plan).phases() if each.buffer.name == "base"]
    assert [(each.step, each.vessel, each.start, each.duration) for each in phases] == [
        ("preparation", "V", 23, 3),
        ("transfer", "V", 2, 1),
        ("prep_cleaning", "V", 3, 1),
        ("hold_setup", None, 0, 2),
        ("transfer", None, 2, 1),
        ("hold", None, 3, 1),
        ("use", None, 4, 4),
        ("hold_cleaning", None, 8, 1),
    ]
    assert phases[0].spans(24) == [(23, 24), (0, 2)]
    assert phases[1].spans(24) == [(2, 3)]


def test_the_view_has_vessels_matrix_and_utilisation_and_names_stay_text(plan):
    plan["vessels"][0]["name"] = "[red]V"
    plan["problem"]["buffers"][0]["name"] = plan["buffers"][0]["name"] = "[/]acid\x1b"
    for row in plan["buffers"]:
        row["vessel"] = "[red]V"
    lines = [line.split() for line in robustsched.show(plan).splitlines()]
    assert ["[red]V", "large", "1000", "25.5", "2", "41.7%", "####......"] in lines
    assert ["[/]acid\\x1b", "90", "x"] in lines
    assert ["base", "23.00", "2.00", "4.00", "1.00", "4.00"] in lines


def test_the_samples_of_format_1_still_open(tmp_path):
    plan = robustsched.load_plan(SAMPLES / "buffers-plan.json")
    assert robustsched.check(plan) == []
    assert plan.problem == robustsched.load_problem(SAMPLES / "buffers-problem.yaml")
    assert [each.value for each in plan.objectives] == [Decimal("235.46"), 5000, Decimal("18.125")]
    robustsched.save_plan(plan, tmp_path / "again.json")
    assert robustsched.load_plan(tmp_path / "again.json") == plan
    assert json.loads((tmp_path / "again.json").read_text())["format"] == 1
