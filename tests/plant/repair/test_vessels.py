"""Repairs that know what is in each vessel, on synthetic plans that a release has saved."""

import json

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InputError
from robustsched.dispatch.planfile import json_text, plan_data
from robustsched.plant.contents import held_for_cleanup
from robustsched.plant.plan import Departure, Use
from robustsched.plant.views.instructions import what_to_do
from tests.plant.building import plant, task
from tests.plant.repair.repairing import SAMPLES, main_rows, names, repaired, replanned, rules

VESSELS = SAMPLES.parent / "vessels"
LONG_STOP = "2027-02-04T11:00..2027-02-06T06:00"


def case(name):
    return robustsched.load_plan(VESSELS / f"{name}.plan.json")


def said(plan):
    return "\n".join(line for _, lines in what_to_do(plan) for line in lines)


def hold_with(task=None, link=None, **keys):
    """The plan `hold`, with more keys on the task, or on the link into the task, of that name."""
    data = json.loads((VESSELS / "hold.plan.json").read_text())
    (product,) = data["problem"]["products"]
    for each in product["tasks"] if task else product["links"]:
        each.update(keys if each.get("name", each.get("to")) == (task or link) else {})
    return robustsched.load_plan(data)


def test_a_buffer_that_would_expire_is_made_again_and_the_batch_is_kept(solver):
    after = repaired(case("hold"), down=f"AKTA:{LONG_STOP}", solver=solver)
    assert (after.scrapped, names(after.changes.restarted)) == ((), {"buffer"})
    assert after.objective("lateness").value == 16
    assert "Drain A's buffer from BH: it would be 19 h past its hold." in said(after)
    assert "16 h late, for want of AKTA, which is down until 2027-02-06 06:00" in said(after)
    assert "iscard the batch" not in said(after)


def test_a_wash_starts_late_and_costs_no_product(solver):
    after = repaired(case("hold"), down=f"CIP:{LONG_STOP}", solver=solver)
    assert (after.scrapped, after.lost) == ((), ())
    assert after.waivers == (Departure("A", "cip", "link", 18),)
    assert "A/cip starts 18 h past its dirty-hold limit." in said(after)


def test_a_late_wash_takes_longer_where_its_link_says_so(solver):
    plan = hold_with(link="cip", **{"else": {"extend": "4h"}})
    after = repaired(plan, down=f"CIP:{LONG_STOP}", solver=solver)
    lengths = {o: row.working_time for (o, task), row in main_rows(after).items() if task == "cip"}
    assert lengths == {"A": 8, "B": 4}
    short = [
        evolve(row, end=row.end - 4, uses=(Use("CIP", row.start, row.end - 4),))
        if row.label == "A/cip"
        else row
        for row in after.tasks
    ]
    assert "duration" in rules(evolve(after, tasks=tuple(short)))
    in_time = repaired(plan, down="CIP:2027-02-04T11:00..2027-02-04T20:00", solver=solver)
    assert (main_rows(in_time)["A", "cip"].working_time, in_time.waivers) == (4, ())


def test_an_interrupted_wash_is_repeated():
    after = repaired(case("hold"), down="CIP:2027-02-04T13:00..2027-02-04T20:00")
    assert (after.scrapped, names(after.changes.restarted)) == ((), {"cip"})
    assert "The wash of PF was interrupted: repeat it at 2027-02-04 20:00." in said(after)
    assert "iscard" not in said(after)


def test_a_contaminated_buffer_is_drained_by_its_name():
    loss = {"contaminated": "A/buffer", "at": "2027-02-04T11:00"}
    after = repaired(case("hold"), **loss)
    assert names(after.changes.restarted) == {"buffer"}
    assert "Drain A's buffer from BH: it is contaminated." in said(after)
    named = repaired(hold_with("buffer", contents="equilibration buffer"), **loss)
    assert "Drain A's equilibration buffer from BH" in said(named)


def test_a_batch_that_has_taken_in_a_contaminated_buffer_is_lost():
    after = repaired(case("hold"), contaminated="A/buffer", at="2027-02-04T14:00")
    assert names(after.changes.restarted) >= {"buffer", "ferment", "capture"}
    assert "Discard the batch of A" in said(after)


def test_a_task_that_is_no_supply_takes_the_batch_with_it():
    after = repaired(hold_with("buffer", supply=False), down=f"AKTA:{LONG_STOP}")
    assert [each.order for each in after.scrapped] == ["A"]


@pytest.mark.parametrize("news", ["paused", "down"])
def test_a_seed_vessel_that_has_been_emptied_does_not_hold_the_fermentation(news):
    plan = case("seed")
    after = repaired(plan, **{news: "SF:2027-02-02T06:00..2027-02-02T16:00"})
    assert (after.tasks, after.lost) == (plan.tasks, ())
    (running,) = (x for x in robustsched.worklist(after).rows if x.task == "ferment")
    assert running.vessel == ("PF1",)


def test_an_order_that_has_begun_after_a_lost_harvest_gets_a_warning():
    warnings = []
    repaired(case("pool"), contaminated="P1", at="2027-02-06 12:00", on_warning=warnings.append)
    assert [each for each in warnings if "DS1 comes after P1, whose harvest is lost" in each]


def test_a_replan_keeps_the_second_of_two_cleanups():
    plan = case("lost-twice")
    after = replanned(plan, 20, progress=VESSELS / "lost-twice.csv")
    assert (after.tasks, after.cleanups, after.lost) == (plan.tasks, plan.cleanups, plan.lost)


def test_no_deviation_excuses_filling_a_contaminated_vessel():
    plan = replanned(case("lost-twice"), 20)
    lost = (plan.lost[0], evolve(plan.lost[1], uses=(Use("F1", 10, 20),)))
    ferment, clean = plan.tasks
    early = evolve(ferment, start=20, end=30, uses=(Use("F1", 20, clean.end),))
    hasty = evolve(plan, tasks=(early, clean), lost=lost, cleanups=plan.cleanups[:1], now=21)
    assert "contaminated" in rules(hasty)
    excuse = Departure("A", "ferment", "contaminated", 0)
    assert "contaminated" in rules(evolve(hasty, deviations=(excuse,)))


def test_progress_that_fills_a_contaminated_vessel_is_refused():
    progress = [{"order": "A", "task": "ferment", "start": 19}]
    with pytest.raises(InputError, match="A/ferment"):
        replanned(case("lost-twice"), 20, progress=progress)


def test_nothing_is_made_from_discarded_work():
    plan = case("hold")
    after = repaired(plan, contaminated="A/buffer", at="2027-02-04T14:00")
    old = main_rows(plan)["A", "capture"]
    kept = tuple(old if row.label == old.label else row for row in after.tasks)
    lost = tuple(row for row in after.lost if row.task != "capture")
    assert "discarded" in rules(evolve(after, tasks=kept, lost=lost))


def test_a_seed_is_grown_again_for_an_order_that_must_go_first(solver):
    after = repaired(case("forbidden"), down="F1:1..6", solver=solver)
    assert [(each.order, each.task) for each in after.changes.restarted] == [("Q", "seed")]
    assert (after.scrapped, after.objective("lateness").value) == ((), 8)


def test_the_cleanup_of_a_lost_batch_waits_for_its_vessel(solver):
    news = {"contaminated": "A/ferment", "at": 5, "paused": "F1:8..14"}
    assert [row.start for row in repaired(case("paused"), **news, solver=solver).cleanups] == [20]


def test_no_new_backup_breaks_the_spacing_of_harvests():
    orders = VESSELS / "spacing-orders.json"
    after = replanned(case("spacing"), 13, contaminated="O1/t0", orders=orders, freeze=1)
    assert (after.changes.added, rules(after)) == (("N3",), set())


@pytest.mark.parametrize(
    ("command", "name", "news"),
    [
        (robustsched.repair, "waiting", {"at": 28, "down": "TA1:30..32"}),
        (robustsched.replan, "cellar", {"at": "2027-03-02 06:00", "pin": "E2"}),
    ],
)
def test_there_is_no_warning_of_a_false_bound_or_of_a_freeze_that_is_none(command, name, news):
    warnings = []
    after = command(case(name), **news, prefer="stable", workers=1, on_warning=warnings.append)
    assert (warnings, after.changes.moved) == ([], ())


def test_a_plan_that_a_release_would_misread_has_format_3():
    plan = case("hold")
    assert plan_data(plan)["format"] == 2
    assert plan_data(hold_with("buffer", contents="acetate"))["format"] == 3
    assert plan_data(repaired(plan, down=f"CIP:{LONG_STOP}"))["format"] == 2
    assert plan_data(repaired(case("seed"), down="SF:15..30"))["format"] == 3


def test_the_sample_of_format_3_opens_whole():
    path = SAMPLES.parent / "plant-plan-3.json"
    plan = robustsched.load_plan(path)
    assert json.loads(json_text(plan_data(plan))) == json.loads(path.read_text())
    recipe = plan.problem.recipe("A")
    assert (recipe.task["buffer"].contents, recipe.extension("cip")) == ("acetate buffer", 4)
    assert rules(plan) == set()


def test_a_wash_that_ends_as_its_batch_is_lost_is_not_called_interrupted():
    tasks = [
        task("grow", 3, culture=True, needs=[{"type": "tank", "until": "wash"}]),
        task("wash", 2, cleanup=True),
        task("purify", 6, needs=["C"]),
    ]
    links = [{"from": "grow", "to": to, "type": "start_at_end"} for to in ("wash", "purify")]
    units = [{"name": "U", "type": "tank"}, {"name": "C"}]
    plan = robustsched.solve(plant(tasks, 1, units, {"links": links}), workers=1)
    said = str(robustsched.show(repaired(plan, down="C:5..9")))
    assert ("Discard the batch of O0" in said, "interrupted" in said) == (True, False)


def test_a_plan_that_holds_is_kept_with_no_search_though_its_upkeep_is_hard_to_place():
    assert replanned(case("crowded-upkeep"), 4, time_limit=0).changes.moves == 0


def test_each_wash_of_an_order_that_is_lost_twice_cleans_its_own_tank():
    after = repaired(case("two-washes"), contaminated="O1/medium", at=14)
    cleaned = {row.start: held_for_cleanup(after, row) for row in after.cleanups}
    # Only the first tank is paused until 15.
    assert cleaned == {14: ("tank2",), 15: ("tank1",)}


def test_a_changeover_that_is_done_counts_for_the_cleanup_that_it_was_done_for():
    plan = case("wash-before-cleanup")
    after = replanned(plan, 13, progress=[{"order": "N10", "task": "grow", "start": 10, "end": 13}])
    assert (after.cleanups, after.upkeep) == (plan.cleanups, plan.upkeep)


def test_a_task_that_began_during_a_wash_may_still_wait_for_a_backup():
    progress = [
        {"order": "O2", "task": "grow", "start": 1, "end": 5},
        {"order": "P2", "task": "grow", "start": 2, "end": 4},
    ]
    news = {"progress": progress, "cancel": "O1", "paused": "F1:5..6", "prefer": "lateness"}
    after = replanned(case("early-start"), 5, time_limit=0, **news)
    assert "O2/feed/1" in {row.label for row in after.tasks}


def test_a_batch_is_said_to_be_contaminated_if_any_part_of_it_is():
    tasks = [task(name, 6, culture=True, needs=[name.upper()]) for name in "ab"]
    links = [{"from": "a", "to": "b", "type": "start_after_start", "min": 1, "max": 2}]
    problem = plant(tasks, 1, [{"name": name} for name in "AB"], {"links": links})
    after = replanned(robustsched.solve(problem, workers=1), 4, contaminated="O0/a", cancel="O0")
    assert "Discard the batch of O0 in A, B: it is contaminated." in said(after)
