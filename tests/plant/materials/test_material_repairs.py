"""Lots in repairs, replans and simulations, and what the planner is told of them."""

from itertools import pairwise

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError, InputError
from robustsched.plant.plan import Blocked, Departure
from tests.plant.building import TWO_TANKS, plant, task
from tests.plant.materials.stocking import lots_of, pool, said, solved, stocked
from tests.plant.repair.repairing import main_rows, repaired, replanned, rules

REMAKES = "paste-remake-1", "paste-remake-2"


def lost(plan):
    return sorted(row.label for row in plan.lost)


def count(material, amount):
    return [{"material": material, "amount": amount}]


def test_losing_the_purification_makes_both_pastes_again():
    after = repaired(pool(), contaminated="DS1/refold")
    assert (after.remakes, tuple(after.changes.added)) == (REMAKES, REMAKES)
    assert lots_of(after, "DS1") == [(f"{name}/ferment", 20) for name in REMAKES]
    assert main_rows(after)["DS1", "refold"].start == 144 + 2 * 48
    assert {after.problem.order[name].due for name in REMAKES} == {None}


def test_a_paste_that_is_found_contaminated_later_takes_the_purification_with_it():
    after = repaired(pool(), contaminated="P1", at=110)
    assert (lost(after), after.remakes) == (["DS1/refold", "P1/ferment"], REMAKES[:1])
    assert "DS1 took paste from P1/ferment." in said(after)


def test_the_name_of_an_archived_remake_is_not_given_again():
    plan = repaired(pool(), contaminated_lot="P1/ferment", at=60)
    plan = replanned(plan, 300, archive=True)
    book = [{"name": "P3", "product": "paste"}, {"name": "DS2", "product": "DS", "due": 600}]
    plan = replanned(plan, 301, orders=book, stock=count("medium", 800))
    plan = replanned(plan, 302, stock=count("medium", 800))
    assert plan.remakes == REMAKES[1:]


def test_a_contaminated_lot_reaches_all_that_was_made_from_it():
    lot = lots_of(pool(), "P1")[0][0]
    after = repaired(pool(), contaminated_lot=lot, at=110)
    assert lost(after) == ["DS1/refold", "P1/ferment", "P2/ferment"]
    assert lot not in {name for order in ("P1", "P2") for name, _ in lots_of(after, order)}


def test_a_lot_in_the_store_is_discarded_and_made_again():
    after = repaired(pool(), contaminated_lot="P1/ferment", at=60)
    assert (lost(after), after.remakes) == ([], REMAKES[:1])
    assert "Discard the 20 kg of paste left of P1/ferment: it is contaminated." in said(after)


@pytest.mark.parametrize(
    ("lot", "message"), [("M-13", "unknown lot 'M-13'.*M-1"), ("P2/ferment", "made only at")]
)
def test_a_lot_that_is_not_there_is_refused(lot, message):
    with pytest.raises(InputError, match=message):
        repaired(pool(), contaminated_lot=lot, at=60)


def test_a_task_whose_lot_was_found_contaminated_cannot_go_on():
    plan = repaired(pool(), contaminated_lot="P1/ferment", at=48)
    message = "P1/ferment is reported as not finished, but the paste that it made was found"
    with pytest.raises(InputError, match=message):
        repaired(plan, overrun="P1/ferment:6", at=49)
    with pytest.raises(InputError, match=message):
        replanned(plan, 49, progress=[{"order": "P1", "task": "ferment", "start": 0}])


def test_a_lot_whose_making_has_not_begun_after_all_is_refused():
    progress = [{"order": "P1", "task": "ferment"}]
    with pytest.raises(InputError, match="P1/ferment: the task that makes it has not begun"):
        replanned(pool(), 60, progress=progress, contaminated_lot="P1/ferment")


def test_paste_that_expires_in_a_breakdown_is_made_again():
    after = repaired(pool(), down="REFOLD:90..800")
    assert (after.remakes, rules(after)) == (REMAKES[:1], set())
    assert [lot for lot, _ in lots_of(after, "DS1")] == ["P2/ferment", "paste-remake-1/ferment"]


def test_an_order_that_nothing_can_supply_is_blocked_until_there_is_more():
    again = repaired(pool(), contaminated="DS1/refold")
    after = repaired(again, contaminated="DS1/refold")
    assert [(x.order, x.material, x.amount) for x in after.blocked] == [("DS1", "medium", 400)]
    assert ("DS1", "refold") not in main_rows(after)
    assert "DS1 is not planned. It needs 400 L of medium by" in said(after)
    later = replanned(after, after.now + 5, stock=count("medium", 400))
    assert (later.blocked, len(lots_of(later, "DS1"))) == ((), 2)


def test_a_count_replaces_the_computed_stock_of_its_material_alone():
    after = replanned(pool(), 60, stock=count("paste", 0))
    assert "Counted: 0 kg of paste, where the plan had 20." in said(after)
    assert (after.remakes, after.blocked) == (REMAKES[:1], ())


def test_a_running_batch_that_goes_without_gains_no_time_by_it():
    tasks = [{"name": "a", "duration": 3, "culture": True}, {"name": "b", "duration": 1}]
    tasks[0]["start_windows"], tasks[1]["consumes"] = [[0, 1]], {"paste": 1}
    links = [{"from": "a", "to": "b", "type": "start_after_end"}]
    products = [{"name": "q", "tasks": tasks, "links": links}]
    plan = solved(stocked("q", {"deliveries": [{"at": 9, "amount": 1}]}, products=products))
    after = repaired(plan, contaminated_lot="delivery 1", at=2, prefer="lateness")
    assert (after.blocked, after.tasks[1].start) == ((Blocked("O0", "paste", 1, 9),), 9)
    assert "Do not start b without it." in said(after)


def test_an_archive_keeps_the_lots_that_are_left():
    after = replanned(pool(), 60, archive=True)
    assert "P1" not in after.problem.order
    assert lots_of(after, "DS1") == [("P1/ferment", 20), ("P2/ferment", 20)]
    assert lost(repaired(after, contaminated_lot="P1/ferment", at=110)) == ["DS1/refold"]


def test_a_repair_flags_a_latest_end():
    plan = solved(stocked([("q", {"latest": 4})], {"stock": 2}))
    after = repaired(plan, down="C:0..9")
    assert [(each.order, each.limit) for each in after.flagged] == [("O0", "latest")]


def test_a_store_that_must_overflow_is_waived_and_named():
    plan = solved(stocked("pq", {"capacity": 0}))
    after = repaired(plan, down="C:1..9")
    assert ([each.rule for each in after.waivers], after.lost) == (["storage"], ())
    assert "Find room for 2 paste more than its store holds" in said(after)


def test_a_simulated_loss_delays_what_waits_for_its_lot():
    problems = stocked("pq", culture=True), stocked("p", culture=True)
    both, alone = (
        robustsched.simulate(solved(each), rate=0.4, runs=20, workers=1).with_backups.lateness.mean
        for each in problems
    )
    assert (both - 8, alone > 3) == (pytest.approx(2 * (alone - 3)), True)


def test_the_shift_sheet_names_the_lots():
    rows = robustsched.worklist(pool(), duration=200).rows
    refold = next(row for row in rows if row.task == "refold")
    assert "40 kg of paste from P1/ferment (20), P2/ferment (20)" in refold.demands
    assert refold.latest_start <= 48 + 30 * 24


def test_the_contract_site_pools_its_paste_and_waits_for_its_resin(instances, tmp_path):
    plan = robustsched.solve(instances / "plant" / "contract-site.yaml", method="edd")
    assert [amount for _, amount in lots_of(plan, "1004113")] == [20, 20, 20]
    robustsched.write_report(plan, tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "1004132 is late: capture waits for resin (PA-2291)" in page
    assert "paste, kg" in page
    plant = evolve(plan.problem, orders=plan.problem.orders[:1])
    assert "waits for" not in said(robustsched.solve(plant, method="edd"))


def bagged(orders, stock, delivery=None, use=None, wash=None, hold=None):
    """A medium is mixed in a tank, used there with a bag, and the tank is washed."""
    tasks = [
        task("mix", 2, supply=True, needs=[{"type": "tank", "until": "wash"}]),
        task("use", 3, consumes={"bag": 1}, **(use or {})),
        task("wash", 1, cleanup=True, **(wash or {})),
    ]
    links = [
        {"from": "mix", "to": "use", "type": "start_after_end"} | (hold or {}),
        {"from": "use", "to": "wash", "type": "start_after_end"},
    ]
    bag = {"name": "bag", "stock": stock, "deliveries": [delivery] if delivery else []}
    product = {"links": links, "harvest": "use"}
    return solved(plant(tasks, orders, TWO_TANKS, product, materials=[bag]))


def test_what_a_blocked_order_had_not_begun_is_listed():
    after = repaired(bagged(1, 1), overrun="O0/mix:4", contaminated_lot="stock", at=3)
    assert ([each.order for each in after.blocked], lost(after)) == (["O0"], ["O0/mix"])
    assert "Not begun in time: O0/use." in said(after)


def test_the_cleaning_after_a_blocked_order_gets_its_material_first():
    orders = [{"due": 5}, {"release": 6, "due": 0}]
    plan = bagged(orders, 4, {"amount": 2, "at": 30}, wash={"consumes": {"bag": 1}})
    after = repaired(plan, contaminated_lot="stock", at=1)
    assert [(row.label, row.start) for row in after.cleanups] == [("O0/wash", 30)]
    assert {each.order for each in after.blocked} == {"O0", "O1"}


def test_an_order_that_no_purchase_would_help_is_not_said_to_be_blocked():
    grow = task("grow", 3, needs=["tank"], consumes={"bag": 1}, start_windows=[[0, 1]])
    bags = [{"name": "bag", "stock": [{"lot": "old", "amount": 5, "expires": 30}]}]
    plan = solved(plant([grow], 1, TWO_TANKS, materials=bags))
    with pytest.raises(InfeasibleError, match="grow must start from 0 to 1"):
        repaired(plan, contaminated="O0/grow")


def test_an_order_whose_window_closes_before_the_delivery_is_blocked():
    plan = bagged([{"release": 2}], 1, {"amount": 1, "at": 30}, use={"start_windows": [[4, 9]]})
    after = repaired(plan, contaminated_lot="stock", at=1)
    assert after.blocked == (Blocked("O0", "bag", 1, 4),)


def test_a_supply_that_cannot_wait_for_a_delivery_is_made_again_and_nothing_is_bought():
    tasks = [
        task("seed", 2, culture=True, needs=["tank"]),
        task("mix", 2, needs=["tank"]),
        task("use", 3, consumes={"bag": 1}),
    ]
    links = [
        {"from": "seed", "to": "use", "type": "start_after_end"},
        {"from": "mix", "to": "use", "type": "start_after_end", "max": 3},
    ]
    bag = {"name": "bag", "deliveries": [{"amount": 1, "at": 12}]}
    plan = solved(plant(tasks, 1, TWO_TANKS, {"links": links}, materials=[bag]))
    done = [{"order": "O0", "task": name, "start": 0, "end": 2} for name in ("seed", "mix")]
    units = [{"units": "U"}, {"units": "V"}]
    after = replanned(plan, 3, progress=[a | b for a, b in zip(done, units, strict=True)])
    assert (lost(after), after.blocked) == (["O0/mix"], ())
    assert main_rows(after)["O0", "use"].start == 12


def test_a_cleanup_that_has_no_stock_is_planned_with_what_to_buy():
    plan = bagged(1, 2, wash={"consumes": {"bag": 1}})
    after = repaired(plan, contaminated_lot="stock", at=1)
    assert (after.waivers, rules(after)) == ((Departure("O0", "wash", "draw", 0),), set())
    assert "The wash of U needs 1 bag by 1. Do not skip it." in said(after)
    assert rules(evolve(after, waivers=())) == {"draw"}
    assert replanned(after, 1, stock=count("bag", 3)).waivers == ()


def test_a_task_of_the_plan_cannot_have_its_material_waived():
    after = repaired(bagged(1, 1), overrun="O0/mix:1", at=1)
    excused = evolve(after, draws=(), waivers=(Departure("O0", "use", "draw", 0),))
    assert rules(excused) == {"draw", "waiver"}


def test_a_cleanup_that_is_planned_waits_for_the_delivery_that_replaces_its_lot():
    plan = bagged(1, 3, {"amount": 3, "at": 9}, wash={"consumes": {"bag": 1}})
    lost_once = repaired(plan, contaminated="O0/mix", at=1)
    after = repaired(lost_once, contaminated_lot="stock", at=1)
    assert ([row.start for row in lost_once.cleanups], after.waivers) == ([1], ())
    assert [row.start for row in after.cleanups] == [9]


def test_each_vessel_of_a_blocked_order_gets_the_material_for_its_cleaning():
    """The culture and its backup have both been started from the medium that is lost."""
    tasks = [
        task("mix", 1),
        task("grow", 3, culture=True, needs=[{"type": "tank", "until": "wash"}]),
        task("use", 1, consumes={"bag": 1}),
        task("wash", 1, cleanup=True, consumes={"soap": 1}),
    ]
    steps = pairwise(each["name"] for each in tasks)
    links = [{"from": a, "to": b, "type": "start_after_end"} for a, b in steps]
    stocks = [{"name": "bag", "stock": 1}, {"name": "soap", "stock": 1}]
    plan = solved(plant(tasks, 1, TWO_TANKS, {"links": links}, materials=stocks))
    after = repaired(plan, contaminated="O0/mix", contaminated_lot="bag:stock", at=2)
    assert (len(after.cleanups), after.waivers) == (2, (Departure("O0", "wash", "draw", 0),))
