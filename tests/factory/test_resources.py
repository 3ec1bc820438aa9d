"""Renewable resources, breaks and due dates in factory files, with optima worked out by hand."""

import json
from pathlib import Path

import pytest

import robustsched
from robustsched.core.errors import InfeasibleError, InputError
from robustsched.factory.io.edit import FactoryEditor
from robustsched.factory.io.planfile import plan_format
from robustsched.factory.views import plan as view
from robustsched.files.documents import from_data
from tests.shop.whole import optimal_values

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def crew():
    """Synthetic. The mixer's break pauses `mix`, which keeps its operator meanwhile."""
    return {
        "jobs": [
            {"name": "A", "tasks": [0], "due_date": 6, "weight": 3},
            {"name": "B", "tasks": [1], "due_date": 4},
        ],
        "resources": [
            {"name": "mixer", "type": "machine", "breaks": [[2, 4]]},
            {"name": "crew", "type": "renewable", "capacity": 2},
        ],
        "tasks": [{"name": "mix", "job": 0, "allow_breaks": True}, {"name": "weigh", "job": 1}],
        "modes": [
            {"task": 0, "resources": [0, 1], "duration": 4, "demands": [0, 1]},
            {"task": 1, "resources": [1], "duration": 2, "demands": [2]},
        ],
        "objective": {"weight_total_tardiness": 1},
    }


@pytest.mark.parametrize(
    ("name", "makespan"), [("end-at-start", 4), ("unlisted-task", 7), ("zero-at-break", 8)]
)
def test_a_sample_has_pyjobshops_optimum(name, makespan, solver):
    path = SAMPLES / f"factory-{name}.json"
    assert optimal_values(robustsched.load_problem(path), solver) == (makespan,)
    plan = robustsched.solve(path, workers=1)
    assert (plan.objective("makespan").value, plan_format(plan)) == (makespan, 1)


def test_a_paused_task_keeps_its_resources(crew):
    plan = robustsched.solve(crew, workers=1)
    assert [(row.start, row.end) for row in plan.tasks] == [(0, 6), (6, 8)]
    assert (plan.objective("total_tardiness").value, plan_format(plan)) == (4, 2)


def test_the_terms_are_objectives_of_their_own(crew):
    crew["objective"] = {"weight_makespan": 2, "weight_tardy_jobs": 5}
    assert robustsched.solve(crew, workers=1).objective("weighted_sum").value == 21
    plan = robustsched.solve(crew, workers=1, objectives=["tardy_jobs", "makespan"])
    assert [each.value for each in plan.objectives] == [1, 8]


def test_nothing_is_proven_after_a_sum_whose_terms_are_held(crew):
    crew["objective"] = {"weight_makespan": 2, "weight_tardy_jobs": 5}
    plan = robustsched.solve(crew, workers=1, objectives=["weighted_sum", "total_tardiness"])
    assert [(each.value, each.proven) for each in plan.objectives] == [(21, True), (4, False)]


def test_a_plan_of_format_2_opens():
    path = SAMPLES / "factory-plan-2.json"
    plan = robustsched.load_plan(path)
    assert json.loads(path.read_text())["format"] == plan_format(plan) == 2
    assert (plan.problem.renewables, robustsched.check(plan)) == ({1: 2}, [])


def test_the_views_show_loads_pauses_and_tardiness():
    plan = robustsched.load_plan(SAMPLES / "factory-plan-2.json")
    tables = {table.name: list(table.rows) for table in view.tables(plan)}
    assert tables["Load"] == [("crew", 0, 6, 1, 2), ("crew", 6, 8, 2, 2)]
    assert [row[-2:] for row in tables["Jobs"]] == [(6, 0), (4, 4)]
    gantt, loads = (section.chart for section in view.report(plan).sections[:2])
    assert [lane.name for lane in gantt.lanes] == ["Due dates", "mixer", "No machine (1)"]
    assert [(bar.start, bar.end) for bar in gantt.bars if bar.look.name == "Paused"] == [(2, 4)]
    assert loads.lanes[0].note == "peak 2 of 2"
    assert "1 machine and 1 renewable resource" in str(robustsched.show(plan))


def test_the_explanation_names_the_capacity(crew):
    for job in crew["jobs"]:
        job["deadline"] = 7
    with pytest.raises(InfeasibleError, match=r"resource 1 \(crew\) has a capacity of 2"):
        robustsched.solve(crew, workers=1)


def test_a_unit_more_or_less_of_a_resource_is_its_capacity(crew):
    editor, name = FactoryEditor(), from_data("crew")
    with pytest.raises(InfeasibleError, match="all of crew is needed for weigh"):
        editor.change_unit(crew, name, add=False)
    assert editor.change_unit(crew, name, add=True) == ["The capacity of crew is 3."]
    assert robustsched.solve(crew, workers=1).objective("total_tardiness").value == 0


def test_a_demand_above_the_capacity_names_both(crew):
    crew["modes"][1]["demands"] = [3]
    with pytest.raises(InputError, match=r"task 1 .* 3 of resource 1 \(crew\), which has 2"):
        robustsched.load_problem(crew)


def test_flow_time_does_not_go_with_due_dates(crew):
    crew["objective"]["weight_total_flow_time"] = 1
    with pytest.raises(InputError, match="together with 'weight_total_tardiness' is not supported"):
        robustsched.load_problem(crew)


def test_tardiness_needs_due_dates(crew):
    del crew["jobs"][1]["due_date"]
    with pytest.raises(InputError, match=r"jobs\[1\].*needs a 'due_date' for every job"):
        robustsched.load_problem(crew)
