"""Repairs, and the guarantee of backups, with resources, working hours and campaigns."""

from collections import Counter
from contextlib import suppress
from random import Random

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError, InputError
from robustsched.plant.check import check_plan
from robustsched.plant.plan import Outage
from robustsched.plant.repair.disruptions import Disruptions
from robustsched.plant.repair.mend import mend
from robustsched.plant.repair.parameters import Policy
from robustsched.plant.views.instructions import what_to_do
from tests.plant.brute_force_switch import loss_sets, survives
from tests.plant.building import TWO_TANKS, crew, crewed, linked, plant, task
from tests.plant.repair.repairing import assert_the_past_is_fixed
from tests.plant.staffed_plants import staffed_late_backup_plant, staffed_plant
from tests.shop.whole import a_run


def solved(problem, **options):
    return robustsched.solve(problem, workers=1, **options)


def repaired(plan, **options):
    return robustsched.repair(plan, workers=1, **options)


def times(plan):
    return sorted((row.start, row.end, *row.pauses) for row in plan.tasks)


def test_an_outage_lets_running_work_go_on_and_delays_the_rest(solver, tmp_path):
    plan = repaired(solved(crewed(1)), down="crew:1..8:1", solver=solver)
    assert (times(plan), plan.lost) == ([(0, 3), (8, 11)], ())
    assert "From 1 to 3, crew is 1 short for work that has begun" in what_to_do(plan)[1][1][-1]
    robustsched.save_plan(plan, tmp_path / "plan.json")
    assert robustsched.load_plan(tmp_path / "plan.json").outages == (Outage("crew", 1, 8, 1),)


def test_an_outage_pauses_what_can_pause(solver):
    plan = repaired(solved(crewed(1, pausable=True)), down="crew:1..8:5", solver=solver)
    assert times(plan) == [(0, 10, (1, 8)), (10, 13)]
    assert what_to_do(plan)[1][1][-1].endswith("from 1 to 8. It ends at 10.")
    lost = repaired(plan, contaminated=min(plan.tasks, key=lambda row: row.start).label, at=4)
    assert [(row.end, row.pauses) for row in lost.lost] == [(4, ((1, 4),))]


def test_part_of_a_capacity_is_out():
    plan = solved(crewed(1, 4, crew(2)))
    assert times(repaired(plan, down="crew:3..20:0.5")) == [(0, 3), (0, 3), (3, 6), (6, 9)]


def test_an_outage_that_is_reported_late_leaves_the_past_alone():
    plan = repaired(solved(crewed(1, pausable=True)), down="crew:1..8:1", at=4)
    assert times(plan) == [(0, 3), (3, 10, (4, 8))]


def test_an_outage_spoils_no_backup_that_is_growing():
    tasks = [task(culture=True, needs=["tank"], demands={"crew": 1}), task("b", 2)]
    plan = solved(plant(tasks, 1, TWO_TANKS, linked({"type": "start_at_end"}), resources=crew(2)))
    assert repaired(plan, down="crew:1..9:2").tasks == plan.tasks


def test_an_overrun_goes_on_into_closed_hours_and_a_thin_shift():
    tasks = [task(needs=["U"], demands={"crew": 2})]
    problem = plant(tasks, 2, [{"name": "U", "closed": [[3, 6]]}], resources=crew(2, ([3, 6], 1)))
    plan = solved(problem)
    first = min(plan.tasks, key=lambda row: row.start)
    assert times(repaired(plan, overrun=f"{first.label}:4")) == [(0, 7), (7, 10)]


def test_an_order_waits_for_a_harvest_that_is_made_again():
    plan = solved(plant([task()], [{}, {"after": "O0"}]))
    assert times(repaired(plan, contaminated="O0/a")) == [(3, 6), (6, 9)]


def test_a_repair_may_use_up_the_margin():
    links = linked({"type": "start_after_end", "max": 5, "margin": 4})
    plan = solved(plant([task(), task("b", 2, needs=["U"])], product=links))
    after = repaired(plan, down="U:3..8")
    assert (times(after), after.changes.restarted) == ([(0, 3), (8, 10)], ())


@pytest.mark.parametrize(
    ("down", "cause"),
    [
        ("crew:1..8", "say how much of crew is missing"),
        ("crew:2027-03-01 07:00..2027-03-01 14:30", "say how much of crew is missing"),
        ("crew:1..8:0", "must be more than 0"),
        ("crew:1..8:two", "--down crew:1..8:two"),
        ("crew:8..1:1", "must end after it begins"),
        ("crow:1..8:1", "no unit or resource 'crow'. Did you mean 'crew'"),
        ("crew:0..2:1", "it is over"),
    ],
)
def test_a_wrong_outage_is_refused(down, cause):
    with pytest.raises(InputError, match=cause):
        repaired(solved(crewed(1)), down=down, at=2)


def random_plans(seeds):
    for seed in seeds:
        problem = staffed_plant(seed) if seed % 4 == 0 else staffed_late_backup_plant(seed)
        problem = evolve(problem, robustness=evolve(problem.robustness, b=seed % 3 + seed % 2))
        with suppress(InfeasibleError):
            yield solved(problem, objectives=["min_backups", "protected", "lateness"])


@pytest.fixture(scope="module")
def plans():
    return list(random_plans(range(20)))


def test_every_super_solution_survives_every_loss_within_b_moves(plans):
    seen = Counter()
    for plan in plans:
        a, b = plan.objective("min_backups").value, plan.problem.robustness.b
        for losses in loss_sets(plan, a):
            after = mend(plan, Disruptions(losses), a_run(), Policy())
            assert (after.changes.restarted, after.flagged, check_plan(after)) == ((), (), [])
            assert len(after.changes.moved) <= b
            seen[len(losses), bool(after.changes.moved)] += 1
    assert min(seen[size, moved] for size in (1, 2) for moved in (False, True)) >= 2


def test_certify_agrees_with_brute_force(plans):
    seen = Counter()
    for plan in plans[:10]:
        for a in range(1, plan.objective("min_backups").value + 1):
            for b in range(3):
                holds = robustsched.certify(plan, robust=(a, b), workers=1).holds
                assert holds == all(survives(plan, each, b) for each in loss_sets(plan, a))
                seen[holds] += 1
    assert min(seen[False], seen[True]) >= 3


def test_random_disruptions_give_valid_plans(plans):
    """`repair` has the checker accept each result."""
    repairs = 0
    for seed, plan in enumerate(plans[:6]):
        draw, now = Random(seed), 0
        for _ in range(3):
            now += draw.randint(1, 3)
            running = [row for row in plan.tasks if row.start < now <= row.end and not row.backup]
            events = [{"down": f"crew:{now}..{now + draw.randint(1, 4)}:{draw.randint(1, 3)}"}]
            events += [{"contaminated": row.label} for row in running[:1]]
            events += [{"overrun": f"{row.label}:2"} for row in running[-1:]]
            with suppress(InfeasibleError):
                before, plan = plan, repaired(plan, at=now, **draw.choice(events))
                assert_the_past_is_fixed(before, plan, now)
                repairs += 1
    assert repairs >= 12


def test_simulated_repairs_keep_to_the_crew():
    plan = solved(crewed(1, 2, contamination=0.4))
    outcomes = robustsched.simulate(plan, runs=6, workers=1).with_backups
    # The tasks run one after another, so each loss costs the last order 3 steps.
    assert outcomes.unrepaired == 0
    assert outcomes.lateness.mean >= 9 + 3 * outcomes.contaminations > 9
