"""Living with a plan: orders, today's plant, pins, the freeze and the archive."""

import json

import pytest
from attrs import evolve

import robustsched
from benchmarks.year import live
from robustsched.core.errors import InfeasibleError, InputError, NoPlanError
from robustsched.plant.io.write import problem_data
from robustsched.plant.plan import Delay
from robustsched.plant.replan import replan as replanning
from tests.plant.building import ON_TANK, plant
from tests.plant.repair.repairing import SAMPLES, main_rows, replanned, seed_train

BOOK = [{"name": f"O{n}", "product": "p", "due": 3 * n + 3} for n in range(4)]
RUSH = {"name": "R", "product": "p", "due": 6, "weight": 9}


def starts(plan):
    return {row.order: row.start for row in plan.tasks}


@pytest.fixture(scope="module")
def queue():
    """Four orders of 3 steps follow each other in one tank, each just in time."""
    return robustsched.solve(plant(ON_TANK, BOOK), workers=1)


def test_an_optional_order_that_runs_out_of_time_is_left_out_with_a_warning(queue, monkeypatch):
    choose, warnings = replanning.choose, []

    def slow_with_the_rush(readings, *arguments):
        if "R" in readings[0].plan.problem.order:
            raise NoPlanError("The time ran out.")
        return choose(readings, *arguments)

    monkeypatch.setattr(replanning, "choose", slow_with_the_rush)
    book = [*BOOK, RUSH | {"optional": True}]
    after = replanned(queue, 1, orders=book, on_warning=warnings.append)
    assert (after.dropped, starts(after)) == (("R",), starts(queue))
    assert [each for each in warnings if "No place was found in time for R" in each]


def test_no_news_no_change():
    plan = robustsched.load_plan(SAMPLES / "antibody.plan.json")
    after = replanned(plan, "2027-01-25", prefer="stable")
    assert (after.tasks, after.now, after.changes.assumed) == (plan.tasks, 498, 35)


def test_a_rush_order_gets_its_date_and_names_who_pays(queue, solver):
    after = replanned(queue, 1, orders=[*BOOK, RUSH], solver=solver)
    assert (starts(after)["O0"], starts(after)["R"], after.prefer) == (0, 3, "balanced")
    assert (after.changes.added, after.changes.later) == (("R",), (Delay("O1", 9, 9),))
    assert [each.order for each in after.changes.moved] == ["O1"]
    shown = robustsched.show(after)
    assert "R: its harvest ends at 6, on time." in shown
    assert "Later than before: O1 by 9 h (lateness +9)." in shown


def test_a_missing_order_is_cancelled_unless_it_has_begun(queue):
    warnings = []
    after = replanned(queue, 4, orders=BOOK[3:], prefer="stable", on_warning=warnings.append)
    assert (list(after.problem.order), after.changes.cancelled) == (["O0", "O1", "O3"], ("O2",))
    assert after.changes.moved == ()
    assert [warning.split(": ")[1][:3] for warning in warnings] == ["O1."]


def test_changed_dates_and_weights_apply(queue, tmp_path):
    rows = "".join(
        f"O{n};p;{due};{weight}\n" for n, due, weight in [(1, 12, 1), (2, 9, 1), (3, 6, 5)]
    )
    (tmp_path / "orders.csv").write_text("Order;Product;Due;Weight\nO0;p;3;1\n" + rows)
    after = replanned(queue, 1, orders=tmp_path / "orders.csv")
    assert starts(after) == {"O0": 0, "O3": 3, "O2": 6, "O1": 9}


def test_the_work_of_a_cancelled_order_is_discarded_and_cleaned(tmp_path):
    after = replanned(seed_train(cleanup=True), "2027-01-20 06:00", cancel="A")
    assert (list(after.problem.order), [row.label for row in after.cleanups]) == (["B"], ["A/cip"])
    assert "Discard the batch of A in PBR: the order is cancelled." in robustsched.show(after)
    robustsched.save_plan(after, tmp_path / "plan.json")
    later = replanned(tmp_path / "plan.json", "2027-01-22 06:00", archive=True)
    assert (later.lost, later.problem.withdrawn, len(later.unit_states)) == ((), (), 5)


def test_a_pin_holds_in_later_repairs_until_it_is_lifted(queue, solver):
    pinned = replanned(queue, 1, orders=[*BOOK, RUSH], pin="O1", solver=solver)
    assert (starts(pinned)["O1"], starts(pinned)["R"], pinned.pinned) == (3, 6, ("O1",))
    assert starts(robustsched.repair(pinned, contaminated="O0/a", workers=1))["O1"] == 3
    with pytest.raises(InfeasibleError) as refused:
        robustsched.repair(pinned, overrun="O0/a:1", solver=solver)
    assert "O1/a is pinned at 3 on U" in refused.value.conflict
    freed = replanned(pinned, 1, unpin="O1/a", solver=solver)
    assert (starts(freed)["R"], freed.pinned) == (3, ())


def test_nothing_moves_in_or_out_of_the_frozen_period(queue, solver):
    after = replanned(queue, 1, orders=[*BOOK, RUSH], freeze="6h", solver=solver)
    assert [starts(after)[name] for name in ("O1", "O2", "R")] == [3, 6, 9]
    urgent = [BOOK[0], BOOK[2], BOOK[3] | {"due": 0, "weight": 9}]
    assert starts(replanned(queue, 1, orders=urgent, freeze=6))["O3"] == 9
    assert starts(replanned(queue, 1, orders=[*urgent, RUSH], freeze=6))["R"] == 3


def test_the_freeze_gives_way_no_further_than_it_must(queue, solver):
    warnings = []
    after = replanned(
        queue, 1, overrun="O0/a:1", freeze=9, solver=solver, on_warning=warnings.append
    )
    assert [each.order for each in after.changes.moved] == ["O1"]
    assert warnings == ["No plan keeps the freeze, so these may move: O1/a."]


def test_an_archived_order_leaves_its_changeover_and_is_not_made_again(tmp_path):
    changeovers = [{"unit": "U", "from": "p", "to": "q", "time": 5}]
    plan = robustsched.solve(plant(ON_TANK, BOOK[:1], changeovers=changeovers), workers=1)
    robustsched.save_plan(replanned(plan, 4, archive=True), tmp_path / "plan.json")
    after = replanned(
        tmp_path / "plan.json", 4, orders=[BOOK[0], RUSH | {"product": "q", "after": "O0"}]
    )
    assert starts(after) == {"R": 8}
    (row,) = after.tasks
    sooner = evolve(row, start=7, end=10, uses=(evolve(row.uses[0], start=7, end=10),))
    assert [
        each.rule for each in robustsched.check(evolve(after, tasks=(sooner,), objectives=()))
    ] == ["changeover"]


def today(plan, change):
    data = problem_data(plan.problem)
    change(data)
    return data


def test_todays_plant_has_a_new_unit_and_loses_an_old_one(queue, solver):
    wider = replanned(
        queue,
        1,
        plant=today(queue, lambda p: p["units"].append({"name": "V", "type": "tank"})),
        orders=[*BOOK, RUSH],
        solver=solver,
    )
    assert (wider.objective("lateness").value, main_rows(wider)["R", "a"].units) == (0, ("V",))
    renamed = today(queue, lambda p: p["units"][0].update(name="W"))
    after = replanned(queue, 3, plant=renamed, solver=solver)
    assert [row.units for row in after.tasks] == [("U",), ("W",), ("W",), ("W",)]
    assert after.objective("moves").value == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p["units"][0].update(name="W"), "has no unit U, but O0/a has begun on it"),
        (lambda p: p["units"][0].update(unavailable=[[2, 5]]), r"O0/a \(0 to 3\) occupies U"),
        (
            lambda p: p["products"][0]["tasks"][0].update(duration=4),
            "O0/a runs from 0 to 3, but its duration is 4",
        ),
        (
            lambda p: p["products"][0].update(tasks=[{"name": "b", "duration": 1}], harvest="b"),
            "O0/a has begun, but p has no such task",
        ),
        (lambda p: p["orders"][0].update(product="q"), "O0 has begun as p"),
        (lambda p: p.update(step="2h"), "rests on 'step'"),
    ],
)
def test_a_plant_that_contradicts_begun_work_is_refused_by_name(queue, change, message):
    with pytest.raises(InputError, match=message):
        replanned(queue, 1, plant=today(queue, change))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cancel": "O9"}, "--cancel O9: the plan has no order 'O9'"),
        ({"pin": "O1/b"}, "Did you mean 'O1/a'"),
        ({"pin": "R", "orders": [*BOOK, RUSH]}, "a new order has no place yet"),
        ({"unpin": "O1"}, "it is not pinned"),
        ({"freeze": "long"}, "--freeze"),
        ({"orders": "nowhere.csv"}, "there is no file"),
    ],
)
def test_bad_arguments(queue, options, message):
    with pytest.raises(InputError, match=message):
        replanned(queue, 1, **options)


@pytest.mark.parametrize("name", ["plant-plan.json", "plant-repaired.json", "site-plan.json"])
def test_plans_of_the_release_can_be_replanned(name, cli):
    path = SAMPLES.parent / name
    now = json.loads(path.read_text()).get("now") or 1
    after = cli("replan", path, "--at", now, "--prefer", "stable", "--workers", 1, "--json").json
    assert (robustsched.check(after), after.get("plant", after)["changes"]["moved"]) == ([], [])


def test_what_if_starts_from_the_work_under_way(queue):
    late = replanned(queue, 1, orders=[*BOOK, RUSH])
    comparison = robustsched.what_if(late, at=2, add_unit="tank", prefer="lateness", workers=1)
    assert [row.result("lateness").value for row in comparison.rows] == [9, 0]
    assert min(row.start for row in comparison.variants[0].plan.tasks if row.units != ("U",)) >= 2


def test_a_few_weeks_of_a_small_plant(antibiotics):
    """`live` checks every plan, and that the past never changes."""
    weeks = list(
        live(antibiotics, weeks=4, seed=1, view=2, loss_rate=0.3, time_limit=20, workers=1)
    )
    assert sum(week.losses for week in weeks) >= 1
    assert sum(week.added for week in weeks) >= 1
    assert sum(week.finished for week in weeks) >= 4
    assert weeks[-1].orders < len(antibiotics.orders)


def test_the_name_of_a_split_order_stands_for_its_batches():
    orders = [{"name": name, "quantity": 2} for name in "ABC"]
    plan = robustsched.solve(plant(ON_TANK, orders, product={"batch_size": 1}), method="edd")
    after = replanned(plan, 0, cancel="B", pin="C")
    assert (after.changes.cancelled, after.pinned) == (("B.1", "B.2"), ("C.1", "C.2"))


def test_orders_that_only_look_like_batches_are_not_cancelled_together():
    plan = robustsched.solve(plant(ON_TANK, [{"name": "A.1"}, {"name": "A.2"}]), method="edd")
    with pytest.raises(InputError, match="'A'"):
        replanned(plan, 0, cancel="A")
