"""Upkeep in repairs, replans and simulations, and what the operators are told of it."""

from functools import cache

import pytest

import robustsched
from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.plan import Departure
from robustsched.plant.repair.starts import HeadStart, first_schedules
from robustsched.shop.domains import lies_within
from robustsched.shop.model import Placement
from robustsched.shop.workspace.layout import Layout
from tests.plant.building import TWO_TANKS, crew, plant, task
from tests.plant.repair.repairing import repaired, replanned, rules
from tests.plant.upkeep.washing import HOLD, SERVICE, WASH, all_three, runs, solved, tanks
from tests.shop.whole import a_run

planned = cache(all_three)


def run_of(plan, kind):
    return next(row for row in plan.upkeep if row.kind == kind)


def starts(plan):
    return [row.start for row in plan.tasks]


def said(plan):
    return " ".join(str(robustsched.show(plan)).split())


def test_a_wash_that_has_begun_is_a_fact():
    after = repaired(planned(), down="U:5..7", at=4)
    assert (run_of(after, "changeover"), starts(after)[1]) == (run_of(planned(), "changeover"), 7)


def test_a_wash_that_a_breakdown_interrupts_is_run_again():
    after = repaired(planned(), down="CIP:4..6")
    assert runs(after)[0] == ("U/wash", 6, 8)
    assert "Break off the wash on U" in said(after)


def test_maintenance_moves_within_its_window_and_that_is_a_move():
    plan = solved(tanks([{"release": 9}], maintenance=[SERVICE]))
    after = repaired(plan, down="U:0..3")
    assert (runs(after), after.objective("moves").value) == ([("U/service", 3, 5)], 1)
    assert after.waivers == ()


def test_maintenance_that_no_longer_fits_is_run_late_under_a_waiver():
    plan = solved(tanks([{"release": 12}], maintenance=[SERVICE]))
    after = repaired(plan, down="U:0..7")
    assert runs(after) == [("U/service", 7, 9)]
    assert after.waivers == (Departure("U", "service", "maintenance", 3),)


@pytest.mark.parametrize("holding", [{"pin": "U/service"}, {"freeze": 3}, {}])
def test_a_pin_or_a_freeze_keeps_maintenance_from_a_rush_order(holding):
    plan = solved(tanks([{"release": 30, "due": 40}], maintenance=[SERVICE]))
    assert runs(plan) == [("U/service", 0, 2)]
    book = [
        {"name": "R", "product": "p", "due": 3},
        {"name": "O0", "product": "p", "due": 40, "release": 30},
    ]
    after = replanned(plan, 0, orders=book, prefer="lateness", **holding)
    assert (runs(after) == runs(plan)) == bool(holding)


def test_progress_names_upkeep_by_its_unit():
    report = [{"order": "U", "task": "wash", "start": 3, "end": 7}]
    after = replanned(planned(), 7, progress=report)
    assert (runs(after)[0], starts(after)[1]) == (("U/wash", 3, 7), 7)


def test_a_backup_gets_its_wash_and_a_switch_needs_no_other():
    culture = [task(culture=True, needs=["tank"])]
    plan = solved(
        tanks(1, 2, [WASH], tasks=culture, initial="q"), robust=(1, 0), require_robust=True
    )
    assert sorted(row.unit for row in plan.upkeep) == ["U", "V"]
    assert robustsched.certify(plan).holds
    after = repaired(plan, contaminated="O0")
    assert (len(after.changes.switched), after.upkeep[:2]) == (1, plan.upkeep)


def test_a_simulated_repair_washes_too():
    culture = [task(culture=True, needs=["tank"])]
    means = [
        robustsched.simulate(solved(problem), rate=0.5, runs=20, workers=1).with_backups.lateness
        for problem in (tanks(1, tasks=culture), tanks(1, changeovers=[WASH], tasks=culture))
    ]
    # Each loss costs the culture's 3 steps, or those and the wash's 2.
    assert (means[1].mean - 3) == pytest.approx((means[0].mean - 3) * 5 / 3)
    assert means[0].mean > 3


def test_the_shift_sheet_has_it_and_starts_no_task_past_a_clean_hold():
    rows = robustsched.worklist(planned(), duration=30).rows
    assert [x.kind for x in rows] == [
        "task",
        "changeover",
        "task",
        "maintenance",
        "refresh",
        "task",
    ]
    assert rows[1].instruction == "Run wash on U, with CIP, from p to q, for O1/a."
    assert rows[-1].latest_start == rows[-2].end + HOLD["max"]


def test_the_contract_site_is_solved_repaired_and_replanned(instances):
    plan = robustsched.solve(instances / "plant" / "contract-site.yaml", method="edd")
    assert {row.kind for row in plan.upkeep} == {"changeover", "refresh", "maintenance"}
    wash = next(row for row in plan.upkeep if row.kind == "changeover" and row.start > 24)
    now = wash.start + 1
    after = repaired(plan, down=f"CIP-2:{now}..{now + 20}", time_limit=2)
    assert wash not in after.upkeep
    assert not any(now <= x.start < now + 20 for x in after.upkeep if "CIP-2" in x.units)
    later = replanned(after, now + 168, pin="COL-PA11/repack", time_limit=2)
    assert (rules(later), later.pinned) == (set(), ("COL-PA11/repack",))
    assert {x for x in after.upkeep if x.start < later.now} <= set(later.upkeep)


def test_a_unit_is_washed_for_what_left_it_last():
    """O1 is reported to have been in U while O0 was, and has left it first."""
    orders = [{"weight": 2}, {"product": "q"}, {"product": "q", "release": 8}]
    tasks = [task(duration=6, needs=["tank"])]
    plan = solved(tanks(orders, changeovers=[WASH | {"from": "p", "to": "q"}], tasks=tasks))
    after = replanned(plan, 5, progress=[{"order": "O1", "task": "a", "start": 1, "end": 3}])
    assert (runs(after), starts(after)) == ([("U/wash", 6, 8)], [0, 1, 8])


def test_the_cleanup_of_lost_work_takes_its_room_in_the_store():
    shelf = {"crew": {"amount": 1, "until": "ship"}}
    tasks = [
        task("grow", 4, culture=True, needs=[{"type": "tank", "until": "wash"}]),
        task("wash", 3, cleanup=True, demands=shelf),
        task("ship", 1),
    ]
    links = [
        {"from": a, "to": b, "type": "start_after_end"}
        for a, b in (("grow", "wash"), ("wash", "ship"))
    ]
    problem = plant(tasks, 2, TWO_TANKS, {"links": links}, resources=crew(), robustness={"a": 0})
    both = [{"order": f"O{n}", "task": "grow", "start": 0, "units": "UV"[n]} for n in (0, 1)]
    after = replanned(solved(problem), 3, progress=both, contaminated=["O0", "O1"])
    assert sorted(row.start for row in after.cleanups) == [3, 6]


def test_a_wash_under_way_keeps_its_crew_though_another_of_its_name_needs_none():
    light = {"unit": "U", "from": "q", "to": "p", "time": 2, "name": "wash", "needs": ["CIP"]}
    heavy = light | {"from": "p", "to": "q", "demands": {"crew": 1}}
    tasks = [task(needs=["tank"], demands={"crew": 1})]
    orders = [{"weight": 2}, {"product": "q"}]
    plan = solved(tanks(orders, changeovers=[light, heavy], resources=crew(1), tasks=tasks))
    assert [each.amount for each in plan.upkeep[0].work_in(plan.problem).demands] == [1]


def test_maintenance_that_a_loss_has_let_go_on_is_not_run_again_later():
    service = SERVICE | {"duration": 3, "between": [3, 6]}
    plan = solved(tanks(1, maintenance=[service], decontamination=2))
    lost = repaired(plan, contaminated="O0/a", at=4)
    later = replanned(lost, 5)
    assert runs(later) == runs(lost) == [("U/service", 3, 6)]


def test_a_head_start_beyond_the_last_run_of_maintenance_is_set_aside():
    """It was found without the maintenance, which is spelled out only so far."""
    problem = tanks([{}], maintenance=[SERVICE | {"every": 24}])
    expansion = Expansion(robustsched.load_problem(problem))
    job, (order,) = expansion.shop.jobs[0], expansion.orders
    beyond = Placement((max(job.latest), max(job.latest) + 3), (0,))
    head_start, layout = HeadStart({order.name: beyond}, ()), Layout(expansion.shop)
    schedules = list(filter(None, first_schedules(expansion, layout, head_start, a_run())))
    assert len(schedules) == 4
    assert all(lies_within(job, schedule[0]) for schedule in schedules)
