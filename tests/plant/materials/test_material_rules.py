"""Each rule of materials, in both models, in the placing routine and against brute force."""

from decimal import Decimal
from functools import cache

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError
from robustsched.plant.explain.shortages import shortages
from tests.plant.brute_force import best_values
from tests.plant.brute_force_materials import best_with_materials, lots_can_be_chosen
from tests.plant.material_plants import tiny_material_plant
from tests.plant.materials.stocking import lots_of, said, solved, stocked
from tests.shop.whole import optimal_values

LATE = ("q", {"release": 9})
CASES = {
    "a task waits for its lot": (stocked("pq"), 3 + 5),
    "lots are pooled": (stocked("pppq", consumes=6), 3 + 3 + 6 + 8),
    "a lot is split": (stocked("pqq", makes=4), 3 + 5 + 7),
    "amounts may be decimals": (stocked("pppq", makes=0.1, consumes=0.3), 3 + 3 + 6 + 8),
    "a task waits for a delivery": (stocked("q", {"deliveries": [{"at": 4, "amount": 2}]}), 6),
    "a lot is made late enough to keep": (stocked(["p", LATE], {"shelf_life": 2}), 7 + 11),
    "an expired lot feeds nothing": (
        stocked([("p", {"release": 9}), LATE], {"stock": [{"amount": 2, "expires": 8}]}),
        12 + 14,
    ),
    "a lot may be drawn as it expires": (
        stocked([LATE], {"stock": [{"amount": 2, "expires": 9}]}),
        11,
    ),
    "a full store holds its maker back": (stocked(["p", "p", LATE], {"capacity": 2}), 3 + 9 + 11),
    "an instant is netted": (stocked("pq", {"capacity": 0}), 3 + 5),
    "expiry makes room": (
        stocked("p", {"capacity": 2, "stock": [{"amount": 2, "expires": 7}]}),
        7,
    ),
    "a later lot may expire first": (
        stocked(
            [("q", {"release": 4}), LATE],
            {"stock": 2, "deliveries": [{"at": 2, "amount": 2, "expires": 5}]},
        ),
        6 + 11,
    ),
    "a latest end comes before lateness": (
        stocked([("q", {"due": 1, "weight": 5}), ("q", {"latest": 2})], {"stock": 4}),
        5 * 3 + 2,
    ),
    "nothing is made too early": (
        stocked(
            [("q", {"due": 3, "latest": 3}), ("q", {"due": 3})],
            {"stock": 4},
            taker={"max_earliness": 0},
        ),
        2,
    ),
}
OBJECTIVES = "lateness", "backups"


@pytest.mark.parametrize("case", CASES)
def test_each_model_keeps_the_rule(case, solver):
    problem, lateness = CASES[case]
    assert optimal_values(problem, solver, ["lateness"]) == (lateness,)


@pytest.mark.parametrize("case", CASES)
def test_the_due_date_plan_keeps_the_rule(case):
    problem, least = CASES[case]
    plan = robustsched.solve(problem, method="edd")
    assert (robustsched.check(plan), plan.objective("lateness").value >= least) == ([], True)


def test_the_lot_that_expires_first_is_drawn_first():
    lots = [{"lot": "new", "amount": 2, "expires": 50}, {"lot": "old", "amount": 1, "expires": 9}]
    assert lots_of(solved(stocked("q", {"stock": lots})), "O0") == [("new", 1), ("old", 1)]


def test_a_lot_is_left_to_expire_where_the_store_needs_the_room():
    lots = [{"lot": "old", "amount": 2, "expires": 2}, {"lot": "new", "amount": 2}]
    paste = {"stock": lots, "capacity": 4, "deliveries": [{"at": 3, "amount": 4}]}
    plan = solved(stocked("q", paste))
    assert (lots_of(plan, "O0"), plan.status) == ([("new", 2)], "optimal")


def test_decimals_are_drawn_exactly():
    plan = solved(stocked("ppq", makes=0.15, consumes=0.3))
    assert [amount for _, amount in lots_of(plan, "O2")] == [Decimal("0.15")] * 2


def test_a_switch_keeps_every_draw_valid():
    problem = stocked("pq", culture=True, robustness={"a": 1, "b": 0})
    plan = solved(problem, require_robust=True)
    assert robustsched.certify(plan).holds
    after = robustsched.repair(plan, contaminated="O0", workers=1)
    assert (len(after.changes.switched), after.changes.moved) == (1, ())
    assert (lots_of(after, "O1"), after.remakes) == ([("O0/grow", 2)], ())


def test_a_shortage_that_the_totals_show_is_named_at_once():
    with pytest.raises(InfeasibleError, match=r"paste is 2 kg short.* not enough for O2"):
        solved(stocked(["p", "q", ("q", {"due": 9})], {"unit": "kg"}))


def test_another_shortage_is_explained_by_its_rules():
    with pytest.raises(InfeasibleError) as raised:
        solved(stocked([LATE], {"stock": [{"lot": "M-1", "amount": 2, "expires": 8}]}))
    assert any("2 of paste (M-1) expires at" in each for each in raised.value.conflict)


def test_an_optional_order_is_dropped_only_to_keep_a_rule():
    orders = [("q", {"optional": True, "weight": weight}) for weight in (3, 2, 4)]
    plan = solved(stocked(orders, {"stock": 4}))
    assert (plan.dropped, plan.objectives[0].name, plan.objectives[0].value) == (
        ("O1",),
        "dropped",
        2,
    )
    assert (plan.status, "Dropped, to keep the rules: O1." in said(plan)) == ("optimal", True)
    assert solved(stocked(orders, {"stock": 6})).dropped == ()


def test_a_harvest_that_is_months_early_is_warned_of():
    remarks = []
    solved(stocked([("p", {"due": "100d"})]), on_warning=remarks.append)
    assert ["more than 90 days early: O0" in each for each in remarks] == [True]


def all_required(seed):
    plant = tiny_material_plant(seed)
    orders = (evolve(x, optional=False, latest=None) if x.optional else x for x in plant.orders)
    return evolve(plant, orders=tuple(orders))


# The others never reach a model.
SEEDS = [seed for seed in range(60) if not any(shortages(all_required(seed)))]


@cache
def expected(seed):
    return best_values(all_required(seed), OBJECTIVES, also=lots_can_be_chosen)


def test_materials_matter_in_many_of_the_seeds():
    without = [best_values(all_required(seed), OBJECTIVES) for seed in SEEDS]
    pairs = zip(map(expected, SEEDS), without, strict=True)
    assert sum(own not in (None, other) for own, other in pairs) >= 5


@pytest.mark.parametrize("seed", SEEDS)
def test_each_model_agrees_with_brute_force(seed, solver):
    assert optimal_values(all_required(seed), solver, OBJECTIVES) == expected(seed)


@pytest.mark.parametrize("seed", range(20))
def test_the_whole_search_drops_what_brute_force_does(seed, solver):
    problem = tiny_material_plant(seed)
    try:
        plan = solved(problem, objectives=("dropped", *OBJECTIVES), solver=solver)
    except InfeasibleError:
        assert best_with_materials(problem) is None
    else:
        assert tuple(each.value for each in plan.objectives) == best_with_materials(problem)
