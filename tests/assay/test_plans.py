"""What a plan shows, how it is saved, and what the checker says to edits."""

import copy
import json
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest

import robustsched
from robustsched.assay.solve import AssayFormulation
from robustsched.core.errors import InputError
from robustsched.core.options import Options
from robustsched.solving.minizinc.catalogue import find_solver
from robustsched.solving.run import Run
from robustsched.solving.stage import Stage

SAMPLES = Path(__file__).parent.parent / "samples"


@pytest.fixture(scope="module")
def plan(instances):
    return robustsched.solve(instances / "assay" / "enzymatic.yaml", campaign=3, workers=1)


@pytest.fixture
def document(plan, tmp_path):
    robustsched.save_plan(plan, tmp_path / "plan.json")
    return json.loads((tmp_path / "plan.json").read_text())


def test_the_file_reads_back(plan, document):
    assert robustsched.load_plan(document) == plan
    assert (document["cycle_time"], document["offsets"]) == ("401/2", ["0"])
    assert document["objectives"][0]["value"] == "401/2"
    assert document["activities"][0] == {"name": "fetch", "start": "0", "end": "32"}
    assert document["capacities"] == {"shaker": 2}


def test_the_robots_route_is_levners(plan):
    moves = [(move.activity, move.plate, move.start) for move in plan.routes()["robot"]]
    assert moves == [
        ("to_dispense", 0, 32),
        ("to_store", -2, 51),
        ("to_first_read", 0, 71),
        ("to_incubate", 0, 148),
        ("to_second_read", -1, Fraction(355, 2)),
    ]


def test_occupations_and_loads_include_the_transfers(plan):
    assert [(o.plate, o.start, o.end) for o in plan.occupations(range(1, 2))["dispenser"]] == [
        (1, Fraction(465, 2), Fraction(589, 2))
    ]
    loads = {load.resource: (load.busy, load.peak, load.utilisation) for load in plan.loads}
    assert loads["reader"] == (191, 1, Fraction(382, 401))
    assert loads["shaker"] == (250, 2, Fraction(250, 401))


def test_the_bottleneck_is_a_closed_cycle_through_the_reader(plan):
    cycle = plan.bottleneck
    assert [each.source for each in cycle] == [each.target for each in (cycle[-1], *cycle[:-1])]
    assert (sum(each.time for each in cycle), sum(each.cycles for each in cycle)) == (401, 2)
    assert {each.resource for each in cycle} == {"reader", None}


def test_the_campaign(document):
    campaign = document["campaign"]
    assert (campaign["plates"], campaign["makespan"]) == (3, "907")
    assert campaign["timetable"][1]["activities"][0] == {
        "name": "fetch",
        "start": "401/2",
        "end": "465/2",
    }


def test_the_view_keeps_names_as_text():
    route = [{"name": "[red]x", "station": "[/]", "duration": "1/3"}]
    shown = robustsched.show(
        robustsched.solve({"kind": "assay", "resources": [{"name": "[/]"}], "route": route})
    )
    assert "1 plate every 1/3 (about 0.33)" in shown
    assert "[/] takes [red]x (1 plate later) after [red]x" in shown


def test_the_view_has_every_section(plan):
    shown = robustsched.show(plan)
    for line in (
        "17.96 plates an hour",
        "401 s in 2 cycles",
        "2 (auto)",
        "Route of robot",
        "3 plates in 907 s",
    ):
        assert line in shown


EDITS = {
    "activities": lambda d: d["activities"].pop(),
    "cycle_time": lambda d: d.update(cycle_time="0"),
    "offsets": lambda d: d.update(offsets=["0", "300"]),
    "duration": lambda d: d["activities"][0].update(start="1"),
    "route": lambda d: d["activities"][0].update(start="-1", end="31"),
    "link": lambda d: d["activities"][0].update(start="-59"),
    "capacities": lambda d: d.update(capacities={}),
    "capacity": lambda d: d.update(cycle_time="200.4999"),
    "objective": lambda d: d.update(mean_cycle_time="200"),
}


@pytest.mark.parametrize("rule", EDITS)
def test_an_edit_breaks_its_rule(document, rule):
    assert robustsched.check(copy.deepcopy(document)) == []
    EDITS[rule](document)
    assert rule in {each.rule for each in robustsched.check(document)}


@pytest.mark.parametrize("edit", [{"capacities": {"shaker": 1}}, {"cycle_time": "1/1000000000"}])
def test_too_little_room_is_found(document, edit):
    broken = robustsched.check(document | edit)
    assert any(each.rule == "capacity" and "shaker" in each.message for each in broken)


def test_the_samples_of_format_1_still_open():
    plan = robustsched.load_plan(SAMPLES / "assay-plan.json")
    assert robustsched.check(plan) == []
    assert plan.problem == robustsched.load_problem(SAMPLES / "assay.yaml")
    assert robustsched.solve(plan.problem, plates=2).cycle_time == plan.cycle_time


def test_with_no_time_the_plates_go_one_at_a_time(instances):
    plan = robustsched.solve(instances / "assay" / "screen-017.yaml", plates=3, time_limit=0)
    result = plan.objective("mean_cycle_time")
    assert (plan.status, plan.plates, result.value, result.bound) == ("feasible", 3, 2643, 391)


def test_a_held_cycle_time_is_a_limit_and_not_a_value(instances):
    assay = robustsched.load_problem(instances / "assay" / "enzymatic.yaml")
    formulation = AssayFormulation(assay, Options())
    run = Run(deadline=float("inf"), workers=1).within(60)
    mean, capacity, _ = formulation.objectives
    fastest = formulation.optimise(Stage(mean, {}, None, run, lambda *_: None)).solution
    for limit, places in ((400, 2), (401, 1)):
        held = {"mean_cycle_time": limit, "lateness": 13}
        outcome = formulation.optimise(Stage(capacity, held, fastest, run, lambda *_: None))
        assert (formulation.value(outcome.solution, "capacity"), outcome.complete) == (places, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plates": 2, "max_plates": 3}, "not both"),
        ({"uneven": True}, "--uneven needs"),
        ({"plates": 65}, "from 1 to 64"),
        ({"campaign": 10**6}, "--campaign"),
        ({"max_plates": 64}, "pairs of activities"),
    ],
)
def test_options_are_checked(instances, options, message):
    with pytest.raises(InputError, match=message):
        robustsched.solve(instances / "assay" / "screen-087.yaml", **options)


def test_the_exported_model_runs_by_hand(instances, native_solver, tmp_path):
    robustsched.solve(instances / "assay" / "two-resources.yaml", export_model=tmp_path)
    command = [
        *find_solver(native_solver).command,
        "--output-mode",
        "json",
        "assay.mzn",
        "assay.dzn",
    ]
    printed = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    solution = json.loads(printed.split("----------")[-2])
    assert solution["cycle_time"] * Fraction(solution["step"]) == 36
    assert "==========" in printed
