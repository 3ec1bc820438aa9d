from contextlib import suppress
from random import Random

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError, InputError
from robustsched.plant.plan import Flag
from robustsched.plant.repair.parameters import REPAIR
from tests.plant.late_backup_plants import late_backup_plant
from tests.plant.random_plants import random_plant
from tests.plant.repair.repairing import assert_the_past_is_fixed, main_rows, names, small_plant

BATCH = {"mix", "dilute", "load_medium", "cool", "grow_charge"}


@pytest.mark.parametrize("number", range(8))
def test_each_order_of_antibiotics(antibiotics_plan, number):
    order = antibiotics_plan.problem.orders[number].name
    culture = main_rows(antibiotics_plan)[order, "grow_charge"]
    repaired = robustsched.repair(antibiotics_plan, contaminated=order, workers=1)
    assert repaired.now == culture.end
    assert_the_past_is_fixed(antibiotics_plan, repaired, culture.end)
    # A prefermentor takes an hour to decontaminate.
    assert (repaired.lost[0].units, repaired.lost[0].uses[0].end) == (
        culture.units,
        culture.end + 1,
    ) or (names(repaired.changes.restarted) == BATCH)
    if any(row.backup and row.order == order for row in antibiotics_plan.tasks):
        assert names(repaired.changes.switched) == {"grow_charge"}
        assert repaired.changes.moved == repaired.changes.restarted == ()
        assert repaired.changes.backups_dropped == ()
        assert repaired.objective("lateness").value == 13
    else:
        # The medium keeps for 30 hours, and a new charge takes longer than that.
        assert names(repaired.changes.restarted) == BATCH
        assert repaired.status == "optimal"


def test_a_repaired_plan_is_repaired_again_until_nothing_is_left_to_move(
    antibiotics_plan, tmp_path
):
    plan = antibiotics_plan
    for what in ("ERY-008", "ERY-008", "ERY-008/harvest"):
        robustsched.save_plan(robustsched.repair(plan, contaminated=what), tmp_path / "plan.json")
        previous, plan = plan, robustsched.load_plan(tmp_path / "plan.json")
        assert_the_past_is_fixed(previous, plan, plan.now)
        assert set(previous.lost) < set(plan.lost)
    assert plan.changes.moved == ()
    assert len(plan.changes.restarted) == 8


def test_a_batch_that_can_wait_only_regrows_its_culture(solver):
    plan = robustsched.solve(small_plant())
    repaired = robustsched.repair(plan, contaminated="O1", solver=solver)
    assert (names(repaired.changes.restarted), names(repaired.changes.moved)) == (
        {"grow"},
        {"ferment"},
    )
    assert repaired.objective("lateness").value == 4
    (lost,) = repaired.lost
    assert (lost.task, lost.uses[0].end) == ("grow", 4)


def test_a_batch_that_cannot_wait_is_restarted(solver):
    plan = robustsched.solve(small_plant(wait=3))
    repaired = robustsched.repair(plan, contaminated="O1", solver=solver)
    assert names(repaired.changes.restarted) == {"grow", "mix"}


def test_a_batch_is_restarted_when_no_unit_is_free_in_time(solver):
    plan = robustsched.solve(small_plant(wait=6))
    assert names(robustsched.repair(plan, contaminated="O1").changes.restarted) == {"grow"}
    repaired = robustsched.repair(plan, contaminated="O1", down="P1:4..9", solver=solver)
    assert names(repaired.changes.restarted) == {"grow", "mix"}
    assert repaired.objective("lateness").value == 9


def test_a_batch_lost_in_the_fermentor_is_made_again_from_the_start(solver):
    plan = robustsched.solve(small_plant())
    repaired = robustsched.repair(plan, contaminated="O1/ferment", at=7, solver=solver)
    assert names(repaired.changes.restarted) == {"grow", "mix", "ferment"}
    assert repaired.objective("lateness").value == 7
    assert {row.task: row.uses[0].end for row in repaired.lost if row.uses} == {"grow": 4, "mix": 7}


def test_a_culture_found_after_it_was_used_takes_the_batch_with_it():
    plan = robustsched.solve(small_plant(flasks=("P1", "P2")))
    repaired = robustsched.repair(plan, contaminated="O1", at=6)
    assert names(repaired.changes.restarted) == {"grow", "mix", "ferment"}


def test_a_lost_backup_moves_nothing_and_is_replaced_if_there_is_time(solver):
    plant = small_plant(flasks=("P1", "P2", "P3"))
    (product,) = plant.products
    links = (evolve(product.links[0], type="start_after_end", max=None), product.links[1])
    orders = (evolve(plant.orders[0], earliest=30, due=30),)
    plan = robustsched.solve(
        evolve(plant, products=(evolve(product, links=links),), orders=orders), method="edd"
    )
    backup = next(row for row in plan.tasks if row.backup)
    repaired = robustsched.repair(
        plan, contaminated="O1/grow/1", at=backup.start + 1, solver=solver
    )
    assert repaired.changes.moved == repaired.changes.switched == repaired.changes.restarted == ()
    assert repaired.changes.backups_dropped == (backup,)
    assert len(repaired.changes.backups_added) == (backup.start + 1 + 4 <= 20)


def test_a_switch_with_moves(late_backup, solver):
    plan = robustsched.solve(late_backup, robust=(1, 2))
    repaired = robustsched.repair(plan, contaminated="PEN-001", solver=solver)
    assert names(repaired.changes.moved) == {"inoculate", "ferment"}
    assert [change.units for change in repaired.changes.switched] == [("P2",)]
    assert (repaired.objective("lateness").value, repaired.flagged) == (0, ())


def test_losses_at_different_times_are_switched_together():
    plan = robustsched.solve(small_plant(flasks=("P1", "P2"), orders=2))
    repaired = robustsched.repair(plan, contaminated=["O2", "O1"])
    assert (len(repaired.changes.switched), repaired.changes.moved, repaired.now) == (2, (), 16)


def test_a_later_loss_is_not_foreseen():
    plan = robustsched.solve(small_plant(orders=2))
    repaired = robustsched.repair(plan, contaminated=["O1", "O2"])
    # O2 waits 4 hours for the fermentor, and only then finds that it needs 4 more.
    assert [main_rows(repaired)[order, "ferment"].end for order in ("O1", "O2")] == [18, 34]
    assert (repaired.since, repaired.now, repaired.status) == (4, 20, "feasible")


def test_an_overrun_delays_what_follows(solver):
    plan = robustsched.solve(small_plant(orders=2))
    repaired = robustsched.repair(plan, overrun="O1/ferment:3h", at=5, solver=solver)
    assert (repaired.objective("lateness").value, repaired.changes.restarted) == (6, ())
    assert main_rows(repaired)["O1", "ferment"].end == 17


def test_a_breakdown_loses_what_is_in_the_unit():
    plan = robustsched.solve(small_plant())
    repaired = robustsched.repair(plan, down="F:8..20")
    assert names(repaired.changes.restarted) == {"grow", "mix", "ferment"}
    assert main_rows(repaired)["O1", "ferment"].end == 32


def test_a_breakdown_of_a_flask_is_met_by_a_switch():
    plan = robustsched.solve(small_plant(flasks=("P1", "P2")))
    (flask,) = main_rows(plan)["O1", "grow"].units
    repaired = robustsched.repair(plan, down=f"{flask}:2..50")
    assert (names(repaired.changes.switched), repaired.changes.moved) == ({"grow"}, ())


@pytest.mark.parametrize("trouble", [{"overrun": "O1/grow:6"}, {"down": "{flask}:3..50", "at": 1}])
def test_a_culture_in_trouble_makes_way_for_its_backup(trouble):
    plan = robustsched.solve(small_plant(flasks=("P1", "P2")))
    (flask,) = main_rows(plan)["O1", "grow"].units
    repaired = robustsched.repair(
        plan, **{k: str(v).format(flask=flask) for k, v in trouble.items()}
    )
    assert (names(repaired.changes.switched), repaired.changes.moved) == ({"grow"}, ())
    assert repaired.objective("lateness").value == 0


def test_an_early_loss_leaves_moves_for_a_later_one(antibiotics_plan):
    protected = {row.order for row in antibiotics_plan.tasks if row.backup}
    lost = [name for name in antibiotics_plan.problem.order if name not in protected][-2:]
    alone = robustsched.repair(antibiotics_plan, contaminated=lost[0], workers=1)
    cap = max(6, len(alone.changes.moved))
    repaired = robustsched.repair(antibiotics_plan, contaminated=lost, max_moves=cap, workers=1)
    assert {change.order for change in repaired.changes.restarted} == set(lost)
    assert len(repaired.changes.moved) <= cap


def test_with_no_time_at_all_there_is_still_a_repair(antibiotics_plan, monkeypatch):
    monkeypatch.setattr(REPAIR, "triage_grace_seconds", 60)
    repaired = robustsched.repair(antibiotics_plan, down="H1:200..400", at=150, time_limit=0)
    assert repaired.changes.restarted
    assert repaired.status == "feasible"


def test_max_moves_trades_lateness_for_calm(solver):
    plan = robustsched.solve(small_plant(wait=0, orders=2))
    free = robustsched.repair(plan, contaminated="O1", solver=solver)
    capped = robustsched.repair(plan, contaminated="O1", max_moves=1, solver=solver)
    assert [each.value for each in free.objectives[:2]] == [8, 4]
    assert [each.value for each in capped.objectives[:2]] == [24, 1]
    with pytest.raises(InfeasibleError, match="--max-moves 0"):
        robustsched.repair(plan, contaminated="O1", max_moves=0, solver=solver)


def test_as_few_orders_as_possible_are_flagged(solver):
    plan = robustsched.solve(small_plant(wait=0, orders=2, max_lateness=0))
    repaired = robustsched.repair(plan, contaminated="O1", solver=solver)
    # Less lateness in all could be had by making O2 miss its limit too.
    assert repaired.flagged == (Flag("O1", "max_lateness"),)
    assert repaired.objective("lateness").value == 16


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Say what went wrong"),
        ({"contaminated": "pen-001"}, "Did you mean 'PEN-001'"),
        ({"contaminated": "PEN-001/grow"}, "no task of PEN-001 called 'grow'"),
        ({"contaminated": "PEN-001/grow_charge/3"}, "there is no backup 3"),
        ({"contaminated": "ERY-008", "at": 3}, "cannot be found contaminated at 3"),
        ({"down": "F1"}, "UNIT:FROM..TO"),
        ({"down": "F9:1..2"}, "no unit 'F9'"),
        ({"down": "F1:9..2"}, "must end after it begins"),
        ({"overrun": "PEN-001:3"}, "name the task too"),
        ({"overrun": "PEN-001/mix:3", "at": 100}, "has run as it stands until 100"),
        ({"overrun": "PEN-001/ferment:0"}, "more than 0"),
    ],
)
def test_bad_arguments(antibiotics_plan, arguments, message):
    with pytest.raises(InputError, match=message):
        robustsched.repair(antibiotics_plan, **arguments)


def test_the_past_cannot_be_repaired():
    repaired = robustsched.repair(robustsched.solve(small_plant()), contaminated="O1")
    with pytest.raises(InputError, match="lies in the past"):
        robustsched.repair(repaired, down="F:1..2", at=1)


def random_disruption(draw, plan):
    tasks = [row for row in plan.tasks if not row.backup]
    task = draw.choice([row for row in tasks if row.end >= (plan.now or 0)] or tasks)
    start = draw.randint(0, 12)
    return draw.choice(
        [
            {"contaminated": [row.label for row in draw.choices(plan.tasks, k=draw.randint(1, 2))]},
            {
                "contaminated": task.label,
                "down": f"{draw.choice(plan.problem.units).name}:{start}..{start + 3}",
            },
            {"overrun": f"{task.label}:{draw.randint(1, 4) + max(0, (plan.now or 0) - task.end)}"},
        ]
    )


def test_random_disruptions_give_checked_plans_that_keep_the_past():
    repairs = 0
    for seed in range(40):
        draw = Random(seed)
        with suppress(InfeasibleError):
            plan = robustsched.solve((random_plant, late_backup_plant)[seed % 2](seed), workers=1)
            for _ in range(3):
                repaired = robustsched.repair(plan, workers=1, **random_disruption(draw, plan))
                assert_the_past_is_fixed(plan, repaired, plan.now or 0)
                plan, repairs = repaired, repairs + 1
    assert repairs >= 70


@pytest.mark.parametrize("seed", range(8))
def test_the_back_ends_agree_on_repairs(seed, native_solver):
    plan = robustsched.solve(evolve(late_backup_plant(seed), horizon=40), workers=1)
    what = Random(seed).choice([row for row in plan.tasks if not row.backup]).label
    one, two = (
        robustsched.repair(plan, contaminated=what, solver=s) for s in ("cp-sat", native_solver)
    )
    assert [each.value for each in one.objectives[:2]] == [
        each.value for each in two.objectives[:2]
    ]
