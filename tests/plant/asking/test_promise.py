import pytest

import robustsched
from robustsched import InfeasibleError, InputError
from tests.plant.asking.offers_by_brute_force import offers, open_ended_plant
from tests.plant.building import ON_TANK, plant, task

QUICK = {"workers": 1, "time_limit": 10}


def solved(problem):
    return robustsched.solve(problem, **QUICK)


@pytest.fixture(scope="module")
def busy():
    """O0 has no slack, and O1 has room for one batch before it."""
    return solved(plant(ON_TANK, [{"due": 3}, {"due": 9}], robustness={"a": 0}))


def ends(answer):
    return {each.name: each.harvest_ends for each in answer.offers}


@pytest.mark.parametrize("seed", [25, 40, 43, 57, 59, 74, 104, 109, 110, 133, 143, 165])
def test_the_offers_equal_brute_force(seed):
    plan = robustsched.solve(open_ended_plant(seed), objectives="lateness", **QUICK)
    product = plan.problem.products[seed % 2].name
    answer = robustsched.promise(plan, product, **QUICK)
    assert ends(answer) == {name: (end,) for name, end in offers(plan, product).items()}
    assert all(robustsched.check(each.plan) == [] for each in answer.offers)


def test_each_offer_costs_the_others_more(busy):
    answer = robustsched.promise(busy, "q:2", **QUICK)
    assert ends(answer) == {"free": (9, 12), "harmless": (6, 12), "first": (3, 6)}
    assert [(each.moves, each.proven) for each in answer.offers] == [
        (0, True),
        (1, True),
        (2, True),
    ]
    assert {each.order: each.lateness for each in answer.offer("first").later} == {"O0": 6, "O1": 3}


def test_work_that_has_begun_or_is_pinned_or_frozen_stays_ahead(busy):
    assert ends(robustsched.promise(busy, "q", at=1, **QUICK))["first"] == (6,)
    assert ends(robustsched.promise(busy, "q", freeze=4, **QUICK))["first"] == (9,)
    pinned = robustsched.replan(busy, at=0, pin="O0", **QUICK)
    assert ends(robustsched.promise(pinned, "q", **QUICK))["first"] == (6,)


def test_the_free_offer_gives_up_no_backup():
    tanks = [{"name": name, "type": "tank"} for name in "UV"]
    plan = solved(plant([task(needs=["tank"], culture=True)], [{"due": 3}], tanks))
    answer = robustsched.promise(plan, "q", **QUICK)
    assert (ends(answer)["free"], ends(answer)["harmless"]) == ((6,), (3,))


def test_a_date_gets_the_cheapest_way_to_keep_it(busy):
    answer = robustsched.promise(busy, "q", by=7, **QUICK)
    assert [each.name for each in answer.offers if each.keeps(7)] == ["harmless", "first"]
    assert (answer.cheapest.harvest_ends, answer.cheapest.moves) == ((6,), 1)
    assert robustsched.promise(busy, "q", by=2, **QUICK).cheapest is None


def test_it_waits_for_a_delivery_and_says_what_to_buy():
    resin = [{"name": "resin", "stock": 1, "deliveries": [{"at": 20, "amount": 1}]}]
    tasks = [task(needs=["tank"], consumes={"resin": 1})]
    plan = solved(plant(tasks, [{"due": 3}], materials=resin, robustness={"a": 0}))
    found = ends(robustsched.promise(plan, "q", **QUICK))
    assert found == {"free": (23,), "harmless": (23,), "first": (3,)}
    answer = robustsched.promise(plan, "q:2", **QUICK)
    assert (answer.offers, [each.material for each in answer.blocked]) == ((), ["resin"])
    with pytest.raises(InfeasibleError, match="no offer"):
        answer.accepted("free")


def test_nothing_is_saved_until_an_offer_is_accepted(busy, cli, tmp_path):
    robustsched.save_plan(busy, saved := tmp_path / "plan.json")
    before = saved.read_bytes()
    offer = cli("promise", saved, "q", "--json").json["offers"][1]
    later = [{"order": "O1", "by": 3, "lateness": 0}]
    assert offer == {
        "name": "harmless",
        "harvest_ends": [6],
        "proven": True,
        "moves": 1,
        "later": later,
    }
    assert "--accept" in cli("promise", saved, "q", "--out", saved).stderr
    assert saved.read_bytes() == before
    cli("promise", saved, "q", "--accept", "harmless", "--name", "RUSH", "--out", saved)
    accepted = robustsched.load_plan(saved)
    assert (robustsched.check(saved), accepted.problem.order["RUSH"].due) == ([], 6)


@pytest.mark.parametrize(
    ("product", "message"),
    [("penicilin:2", "did you mean 'penicillin'"), ("penicillin:x", "PRODUCT:BATCHES")],
)
def test_a_product_that_cannot_be_read_is_refused(antibiotics_plan, product, message):
    with pytest.raises(InputError, match=message):
        robustsched.promise(antibiotics_plan, product)
