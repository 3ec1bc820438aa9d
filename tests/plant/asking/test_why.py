from contextlib import suppress

import pytest

import robustsched
from robustsched import InfeasibleError, InputError, NoPlanError
from robustsched.plant.waits.tracing import Wait
from tests.plant.asking import true_waits
from tests.plant.asking.scarce_plants import ANSWERS, KINDS, scarce_plant
from tests.plant.building import ON_TANK, TWO_TANKS, plant, task
from tests.plant.material_plants import tiny_material_plant, with_materials
from tests.plant.process_plants import process_plant
from tests.plant.staffed_plants import staffed_plant
from tests.plant.upkeep_plants import tiny_upkeep_plant, with_upkeep

QUICK = {"workers": 1, "time_limit": 5}


def solved(problem):
    return robustsched.solve(problem, objectives="lateness", **QUICK)


def waits(plan, order):
    return robustsched.why(plan, order, search=False).waits


@pytest.fixture(scope="module")
def queue():
    """O1 weighs less, so it waits for the tank, and is 3 late."""
    return solved(plant(ON_TANK, [{"due": 3, "weight": 2}, {"due": 3}], robustness={"a": 0}))


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_the_scarce_thing_comes_first_though_another_unit_is_busier(seed):
    kind, problem = scarce_plant(seed)
    answer = robustsched.why(solved(problem), **QUICK)
    name, change = ANSWERS[kind]
    best = answer.remedies[0]
    assert (answer.causes[0].name, best.change.startswith(change)) == (name, True)
    assert 0 < best.gain == answer.unchanged - best.lateness
    assert all(robustsched.check(each.plan) == [] for each in answer.remedies)
    variant = robustsched.what_if(problem, variant=best.change, objectives="lateness", **QUICK)
    assert variant.variants[-1].plan.objective("lateness").value == best.lateness


def test_every_wait_is_true_of_the_plan():
    def with_all(seed):
        return with_materials(with_upkeep(process_plant(seed), seed), seed)

    makers, seen = (staffed_plant, tiny_upkeep_plant, tiny_material_plant, with_all), set()
    for seed in range(80):
        with suppress(InfeasibleError, NoPlanError, InputError):
            problem = makers[seed % len(makers)](seed)
            plan = robustsched.solve(problem, method="edd", time_limit=1, on_warning=lambda _: None)
            for order in plan.problem.order:
                for wait in waits(plan, order):
                    assert true_waits.faults(plan, order, wait) == [], seed
                    seen.add(wait.cause)
    assert seen >= {"unit", "changeover", "resource", "hours", "material", "upkeep", "after"}


def test_the_judge_of_waits_refuses_a_false_one(queue):
    assert true_waits.faults(queue, "O1", Wait("a", 0, 3, "changeover", "tank"))
    assert true_waits.faults(queue, "O1", Wait("a", 0, 3, "hours", "tank"))


def test_an_order_that_queues(queue):
    answer = robustsched.why(queue, "O1", **QUICK)
    assert answer.waits == (Wait("a", 0, 3, "unit", "tank", ("O0",)),)
    assert (answer.lateness, answer.unavoidable) == (3, 0)
    best = answer.on_time
    assert (best.is_on_time, best.lateness, [x.order for x in best.pay]) == (True, 6, ["O0"])


def test_what_no_plan_avoids_is_told_apart():
    plan = solved(plant(ON_TANK, [{"due": 3, "weight": 2}, {"due": 2}], robustness={"a": 0}))
    answer = robustsched.why(plan, "O1", **QUICK)
    assert (answer.lateness, answer.unavoidable, answer.on_time.is_on_time) == (4, 1, False)


def test_a_batch_that_is_tied_to_a_later_unit_waits_for_that():
    tasks = [task(duration=1, needs=["tank"]), task("b", 5, needs=["FILTER"])]
    links = {"links": [{"from": "a", "to": "b", "type": "start_at_end"}]}
    units = [*TWO_TANKS, {"name": "FILTER"}]
    plan = solved(plant(tasks, [{"weight": 2}, {}], units, links, robustness={"a": 0}))
    assert waits(plan, "O1") == (Wait("b", 1, 6, "unit", "FILTER", ("O0",)),)


def test_a_pin_and_a_loss_are_causes(queue):
    moved = robustsched.replan(queue, move="O1=8", **QUICK)
    assert [each.cause for each in waits(moved, "O1")] == ["pin"]
    repaired = robustsched.repair(queue, contaminated="O0/a", at=2, **QUICK)
    assert waits(repaired, "O0")[0] == Wait("a", 0, 2, "loss")


def test_the_command_says_it_in_sentences_and_as_json(queue, cli, tmp_path):
    robustsched.save_plan(queue, saved := tmp_path / "plan.json")
    shown = cli("why", saved, "O1", "--report", tmp_path / "why.html").stdout
    assert "From 0 to 3, a waits 3 h for tank, which is taken by O0." in shown
    assert shown.index("Waits") < shown.index("These orders pay: O0 (+6).")
    assert "taken by O0" in (tmp_path / "why.html").read_text()
    assert cli("why", saved, "O1", "--json").json["waits"] == [
        {"task": "a", "from": 0, "to": 3, "cause": "unit", "name": "tank", "behind": ["O0"]}
    ]
    whole = cli("why", saved, "--json").json
    assert whole["causes"] == [{"name": "tank", "lateness": 3}]
    expected = {"change": "add-unit tank", "lateness": 0, "gain": 3, "certain": True}
    assert whole["remedies"][0].items() >= expected.items()


def test_an_unknown_order_is_refused_with_the_nearest(antibiotics_plan):
    with pytest.raises(InputError, match="Did you mean 'ERY-005'"):
        robustsched.why(antibiotics_plan, "ERY-05")


def test_the_report_blames_what_late_orders_wait_for(tmp_path):
    plan = solved(scarce_plant(0)[1])
    robustsched.write_report(plan, page := tmp_path / "plan.html")
    card = page.read_text().partition("Bottleneck")[2][:200]
    assert ("reactor" in card, "DRYER" in card) == (True, False)
    assert "react waits" in page.read_text().partition("Why orders are late")[2]


def test_with_nothing_late_it_names_the_busiest_pool(cli, tmp_path):
    plan = solved(plant(ON_TANK, [{"due": 9}], robustness={"a": 0}))
    robustsched.save_plan(plan, saved := tmp_path / "plan.json")
    assert "No order is late. The busiest pool is tank" in cli("why", saved).stdout
