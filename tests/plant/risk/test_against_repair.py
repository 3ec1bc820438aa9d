"""A simulated repair loses what a real one loses, and never beats a proven one."""

from collections import Counter

import pytest

import robustsched
from robustsched.core.errors import InfeasibleError
from robustsched.plant.risk.aftermath import Disruption
from robustsched.plant.risk.campaign import Conditions, Simulator
from robustsched.plant.risk.loaded_plan import LoadedPlan, without_backups
from robustsched.plant.risk.mending import Mender
from robustsched.shop.objectives import Measure
from tests.plant.building import TWO_TANKS, plant, task
from tests.plant.repair.repairing import main_rows
from tests.plant.risk.risky_plans import risky_plans


def simulated(plan, row):
    simulator = Simulator(loaded := LoadedPlan(plan), Conditions(draws=""))
    disruption = Disruption(loaded.batch[row.order], row.end, [row.task])
    return Mender(loaded, simulator.steering).mend(disruption), simulator


def left_in_units(plan):
    """By lost work, its cleanups and its decontamination."""
    uses = (use for row in (*plan.lost, *plan.cleanups) for use in row.uses)
    return sorted((use.unit, use.start, use.end) for use in uses if use.start < use.end)


def remnants_in_units(loaded):
    units = loaded.plant.units
    stays = (x for x in loaded.live.remnants() if x.timeline < len(units) and x.start < x.end)
    return sorted((units[stay.timeline].name, stay.start, stay.end) for stay in stays)


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_the_same_work_is_run_again_and_the_same_is_left_behind(first):
    met = Counter()
    for plan in risky_plans(range(first, first + 20), robust=(0, 0)):
        for row in (each for each in plan.tasks[:4] if each.start < each.end):
            remedy, simulator = simulated(without_backups(plan), row)
            try:
                real = robustsched.repair(plan, contaminated=row.label, workers=1)
            except InfeasibleError:
                assert remedy is None, row
                continue
            met["losses"] += 1
            if remedy is None or remedy.given_up or real.scrapped:
                continue
            # Only the solver may find a way to spare more.
            again = {each.task for each in real.changes.restarted}
            assert again <= set(remedy.rerun), row
            if again < set(remedy.rerun):
                continue
            met["alike"] += 1
            met["several tasks"] += len(again) > 1
            left, remnants = left_in_units(real), remnants_in_units(simulator.loaded)
            if real.cleanups:
                # A real cleanup may be put off, or take another unit.
                assert len(remnants) == len(left), row
                continue
            assert remnants == left, row
            met["decontaminated"] += any(end > row.end for *_, end in left)
            lateness = real.objective("lateness")
            if lateness.proven and not (
                real.flagged or simulator.loaded.live.value(Measure.FLAGGED)
            ):
                assert simulator.lateness() >= lateness.value, row
                met["as good"] += simulator.lateness() == lateness.value
    assert met["alike"] >= 0.85 * met["losses"]
    assert min(met["several tasks"], met["decontaminated"], met["as good"]) >= 3


def test_a_switch_takes_the_same_backup_and_runs_nothing_again():
    switched = 0
    for plan in risky_plans(range(24)):
        protected = {(row.order, row.task) for row in plan.tasks if row.backup}
        for row in (x for x in plan.tasks if not x.backup and (x.order, x.task) in protected):
            copies = sum((x.order, x.task) == (row.order, row.task) for x in plan.tasks)
            if copies > 2 or row.task != plan.problem.recipe(row.order).tasks[0].name:
                continue
            real = robustsched.repair(plan, contaminated=row.label, workers=1)
            if not real.alternatives and row.start < row.end:
                (change,), (remedy, _) = real.changes.switched, simulated(plan, row)
                (backup,) = remedy.promotions.values()
                assert (backup.start, backup.units, set(remedy.rerun)) == (
                    change.start,
                    change.units,
                    set(),
                )
                switched += 1
    assert switched >= 8


def test_a_cleaning_starts_late_and_takes_longer_before_a_batch_is_given_up():
    tasks = [
        task("grow", 4, culture=True, needs=[{"type": "tank", "until": "wash"}]),
        task("wash", 2, needs=["skid"], cleanup=True),
    ]
    link = {
        "from": "grow",
        "to": "wash",
        "type": "start_after_end",
        "max": 0,
        "else": {"extend": 3},
    }
    recipe = {"links": [link], "harvest": "grow"}
    problem = plant(tasks, [{"due": 4}, {"due": 6}], [*TWO_TANKS, {"name": "skid"}], recipe)
    plan = robustsched.solve(problem, robust=(0, 0), workers=1)
    simulator = Simulator(loaded := LoadedPlan(plan), Conditions(draws=""))
    overrun = Disruption(loaded.batch["O0"], 5, overrun=("wash", 5))
    remedy = Mender(loaded, simulator.steering).mend(overrun)
    real = robustsched.repair(plan, overrun="O0/wash:3", at=5, workers=1)
    assert (remedy.given_up, list(remedy.rerun), real.scrapped) == ({}, [], ())
    wash = main_rows(real)["O1", "wash"]
    assert loaded.live.span(loaded.batch["O1"].tasks["wash"]) == (wash.start, wash.end) == (9, 14)
