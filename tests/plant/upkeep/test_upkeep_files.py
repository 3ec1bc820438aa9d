"""Upkeep in plant files and plan files, and what the checker makes of a plan that is edited."""

import json
from functools import cache

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InputError
from robustsched.dispatch.planfile import json_text, plan_data
from robustsched.plant.io.write import problem_data
from robustsched.plant.plan import Use
from tests.plant.building import crew
from tests.plant.io.formats import SAMPLES, SCHEMA
from tests.plant.repair.repairing import rules
from tests.plant.upkeep.washing import HOLD, SERVICE, WASH, all_three, tanks

planned = cache(all_three)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"maintenance": [SERVICE | {"between": [0, 1]}]}, "U/service takes 2 .*no room"),
        ({"maintenance": [SERVICE], "closed": [[1, 5]]}, "U/service takes 2 .*no room"),
        (
            {
                "maintenance": [SERVICE | {"demands": {"crew": 1}}],
                "resources": crew(1, ([0, 9], 0)),
            },
            "U/service takes 2 .*no room",
        ),
        ({"maintenance": [SERVICE | {"every": 1}]}, "service takes 2 .*longer than this"),
        ({"maintenance": [SERVICE, SERVICE]}, "service"),
        ({"changeovers": [WASH | {"demands": {"crew": 3}}]}, "wash.*crew"),
        ({"changeovers": [WASH | {"needs": ["U"]}]}, "wash is done on U, so it cannot need it"),
        ({"changeovers": [{"unit": "U", "time": 2, "pausable": True}]}, "a mere gap"),
        ({"clean_hold": {"max": 4}}, "'refresh' is missing"),
        ({"clean_since": 3}, "only for a unit with a 'clean_hold'"),
    ],
)
def test_what_can_never_fit_is_refused_by_name(keys, message):
    with pytest.raises(InputError, match=message):
        tanks(1, **keys)


def test_a_plant_is_written_as_it_was_read():
    problem = tanks(1, changeovers=[WASH], clean_hold=HOLD, maintenance=[SERVICE | {"every": 9}])
    data = json.loads(json_text(problem_data(problem)))
    SCHEMA.validate(data)
    assert robustsched.load_problem(data) == problem


def test_the_sample_with_upkeep_opens_whole():
    path = SAMPLES / "plant-upkeep-3.json"
    plan = robustsched.load_plan(path)
    assert json.loads(json_text(plan_data(plan))) == json.loads(path.read_text())
    assert {row.kind for row in plan.upkeep} == {"changeover", "refresh", "maintenance"}
    assert (plan_data(plan)["format"], rules(plan)) == (3, set())


def edited(kind, start=None, **changes):
    """Without a start, the run is left out."""
    plan = planned()
    (old,) = (row for row in plan.upkeep if row.kind == kind)
    others = tuple(row for row in plan.upkeep if row is not old)
    if start is None:
        return evolve(plan, upkeep=others)
    end = changes.pop("end", start + old.end - old.start)
    uses = changes.pop("uses", tuple(Use(unit, start, end) for unit in old.units))
    return evolve(plan, upkeep=(*others, evolve(old, start=start, end=end, uses=uses, **changes)))


@pytest.mark.parametrize(
    ("kind", "changes", "rule", "words"),
    [
        ("changeover", {}, "upkeep", "without its wash"),
        ("changeover", {"start": 2}, "upkeep", "while O0/a is in it"),
        ("changeover", {"start": 3, "end": 4}, "upkeep", "works for"),
        ("changeover", {"start": 3, "uses": ()}, "upkeep", "a unit for each of its needs"),
        ("changeover", {"start": 3, "name": "scrub"}, "upkeep", "no changeover that the plant has"),
        ("refresh", {}, "clean_hold", "longer than its clean hold allows"),
        ("refresh", {"start": 14}, "clean_hold", "longer than its clean hold allows"),
        ("refresh", {"start": 30}, "clean_hold", "is not needed"),
        ("maintenance", {}, "maintenance", "is not run"),
        ("maintenance", {"start": 13}, "maintenance", "its window closes"),
        ("maintenance", {"start": 3}, "upkeep", "overlap on U"),
    ],
)
def test_the_checker_finds(kind, changes, rule, words):
    assert robustsched.check(planned()) == []
    found = robustsched.check(edited(kind, **changes))
    assert any(each.rule == rule and words in each.message for each in found), found


def test_the_checker_counts_what_upkeep_demands():
    plan = planned()
    (hands,) = plan.problem.resources
    short = evolve(plan.problem, resources=(evolve(hands, capacity=0),))
    assert rules(evolve(plan, problem=short)) == {"capacity"}
