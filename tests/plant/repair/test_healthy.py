"""Healthy batches: overtime, pauses, and scrapping with its reason and its waiver."""

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InputError, NoPlanError
from robustsched.plant.plan import Departure, Scrapped
from robustsched.plant.repair.triage import trials
from robustsched.solving.stage import Answer
from tests.plant.building import plant, task
from tests.plant.repair.repairing import SAMPLES, main_rows, repaired, rules


def brewery(unavailable=(), orders=1, **pack):
    """`fill` holds the tank until `pack`, which must follow `brew` within 2 steps."""
    tasks = [
        task("fill", 1, needs=[{"units": ["T"], "until": "pack"}]),
        task("brew", 10),
        task("pack", 2, needs=["L"], **pack),
    ]
    links = [
        {"from": "fill", "to": "brew", "type": "start_at_end"},
        {"from": "brew", "to": "pack", "type": "start_after_end", "max": 2},
    ]
    units = [{"name": "T", "unavailable": list(unavailable)}, {"name": "L"}]
    return robustsched.solve(plant(tasks, orders, units, {"links": links}), workers=1)


def test_an_overrun_into_the_night_is_an_hour_of_overtime(solver, cli, tmp_path):
    plan = repaired(SAMPLES / "canning.plan.json", overrun="A/pack:2h", solver=solver)
    assert (plan.waivers, plan.lost) == ((Departure("A", "pack", "unavailable", 1),), ())
    robustsched.save_plan(plan, tmp_path / "plan.json")
    assert (
        "A/pack keeps its unit for 1 h of overtime" in cli("check", tmp_path / "plan.json").stdout
    )
    assert rules(evolve(plan, waivers=())) == {"unavailable"}
    assert rules(evolve(plan, waivers=(evolve(plan.waivers[0], by=2),))) == {
        "unavailable",
        "waiver",
    }


def test_overtime_is_for_the_batch_that_is_in_the_unit(solver):
    plan = brewery([[14, 30]], orders=2)
    first = min(plan.tasks, key=lambda row: row.start).order
    after = repaired(plan, overrun=f"{first}/brew:3", solver=solver)
    assert after.waivers == (Departure(first, "fill", "unavailable", 2),)
    assert sorted(row.start for row in after.tasks if row.task == "fill") == [0, 30]


def test_a_pause_spoils_nothing_and_the_work_in_the_unit_ends_later(solver):
    plan = repaired(brewery(orders=2), paused="T:4..9", solver=solver)
    brews = sorted((row.start, row.end, row.pauses) for row in plan.tasks if row.task == "brew")
    assert (brews, plan.lost) == ([(1, 16, ((4, 9),)), (19, 29, ())], ())
    assert rules(evolve(plan, paused=())) >= {"duration"}
    assert repaired(brewery(), down="T:4..9").changes.restarted


def test_a_pause_that_is_announced_stops_a_task_that_has_not_begun():
    plan = repaired(brewery(), paused="T:4..9", at=1)
    assert (main_rows(plan)["O0", "brew"].end, plan.scrapped) == (16, ())
    assert main_rows(robustsched.replan(plan, at=1, workers=1))["O0", "brew"].end == 16


def test_a_scrapped_batch_leads_with_its_vessel_its_rule_and_its_waiver(solver):
    plan = brewery()
    after = repaired(plan, down="L:10..16", solver=solver)
    reason = "pack must start at most 2 h after brew ends, and would be 3 h too late"
    reason += ", for want of L, which is down until 16"
    assert after.scrapped == (Scrapped("O0", ("T",), reason, "O0:3h"),)
    assert robustsched.show(after).splitlines()[3] == "Scrapped"
    assert repaired(plan, down="L:10..16", waive="O0:2h", solver=solver).scrapped
    saved = repaired(plan, down="L:10..16", waive="O0:9h", solver=solver)
    assert (saved.scrapped, saved.waivers) == ((), (Departure("O0", "pack", "link", 3),))
    assert repaired(saved, overrun="O0/pack:1", at=12).waivers == saved.waivers


def test_a_waiver_is_shared_between_a_link_and_a_window():
    plan = brewery(start_windows=[[0, 11], [20, 30]])
    assert repaired(plan, down="L:10..16").scrapped[0].saved_by == "O0:4h"
    saved = repaired(plan, down="L:10..16", waive="O0:4h")
    assert sorted((each.rule, each.by) for each in saved.waivers) == [
        ("link", 3),
        ("start_window", 4),
    ]


def test_a_waived_batch_goes_before_a_younger_one_in_its_way():
    tasks = [
        task("mash", 2, needs=["S"]),
        task("brew", 10, needs=[{"units": ["T"], "until": "pack"}]),
        task("pack", 2, needs=["L"]),
    ]
    links = [
        {"from": one, "to": two, "type": "start_after_end", "max": 1}
        for one, two in (("mash", "brew"), ("brew", "pack"))
    ]
    units = [{"name": name} for name in "STL"]
    plan = robustsched.solve(plant(tasks, [{"weight": 2}, {}], units, {"links": links}), workers=1)
    trouble = {"overrun": "O0/brew:1", "down": "L:13..18", "at": 13}
    (scrapped,) = repaired(plan, **trouble).scrapped
    assert (scrapped.order, scrapped.saved_by) == ("O0", "O0:4h")
    assert [each.order for each in repaired(plan, **trouble, waive="O0:4h").scrapped] == ["O1"]
    assert repaired(plan, **trouble, waive=["O0:4h", "O1:9h"]).scrapped == ()


def test_a_waiver_that_is_not_needed_is_not_used():
    assert repaired(brewery(), down="L:10..12", waive="O0:9h").waivers == ()


def test_no_waiver_saves_a_batch_whose_vessel_will_go_down():
    (scrapped,) = repaired(brewery(), down="T:8..9", at=3).scrapped
    assert (scrapped.saved_by, scrapped.reason) == (
        None,
        "it is still in T when that goes down, at 8",
    )


def test_work_that_overruns_into_an_earlier_breakdown_is_lost():
    tasks = [
        task("brew", 4, needs=[{"units": ["T"], "until": "wash"}]),
        task("wash", 1, needs=["L"], cleanup=True),
    ]
    links = [{"from": "brew", "to": "wash", "type": "start_after_end"}]
    problem = plant(tasks, 1, [{"name": name} for name in "TL"], {"links": links})
    dirty = repaired(robustsched.solve(problem, workers=1), down="T:4..9")
    assert dirty.lost == ()
    after = repaired(dirty, overrun="O0/brew:1", at=5)
    assert ([row.task for row in after.lost], main_rows(after)["O0", "brew"].start) == (
        ["brew"],
        10,
    )


def test_an_overrun_that_was_announced_does_not_pass_to_the_new_batch():
    slow = repaired(brewery(), overrun="O0/pack:3", at=2)
    packs = (main_rows(x)["O0", "pack"] for x in (slow, repaired(slow, contaminated="O0/brew")))
    assert [row.end - row.start for row in packs] == [5, 2]


def test_nothing_is_scrapped_without_a_proof(monkeypatch):
    plan = brewery()
    monkeypatch.setattr(trials, "solve_shop", lambda *_, **__: Answer())
    with pytest.raises(NoPlanError, match="none is scrapped for lack of time"):
        repaired(plan, down="L:10..16")


def test_work_that_an_overrun_kept_from_beginning_is_not_discarded():
    plan = repaired(brewery(), overrun="O0/brew:5", at=12)
    assert (plan.lost, plan.changes.not_begun) == ((), ("O0/pack",))
    assert main_rows(plan)["O0", "pack"].start == 16


def test_the_antibody_suite_keeps_its_batch_through_an_overrun():
    plan = repaired(SAMPLES / "antibody.plan.json", overrun="A-04/production:2d", time_limit=0)
    assert (plan.scrapped, plan.changes.restarted, plan.objective("lateness").value) == ((), (), 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"paused": "T"}, "write UNIT:FROM..TO"),
        ({"paused": "X:1..2"}, "no unit 'X'"),
        ({"paused": "T:4..2"}, "--paused T:4..2: it must end after it begins"),
        ({"down": "L:1..2", "waive": "O0"}, "write ORDER:DURATION"),
        ({"down": "L:1..2", "waive": "O7:1h"}, "no order 'O7'"),
        ({"down": "L:1..2", "prefer": "calm"}, "--prefer must be"),
        ({"down": "L:1..2", "move_cost": "soon"}, "--move-cost"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        repaired(brewery(), **arguments)
