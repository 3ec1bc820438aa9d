"""The three choices, against brute force, and what a repair may claim."""

from itertools import product
from random import Random

import pytest
from attrs import evolve

import robustsched
from robustsched.plant.problem import RepairPolicy
from robustsched.plant.recovery.damage import Loss
from robustsched.plant.repair.formulation import Replanning
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.triage.trials import Recovery
from robustsched.shop.model import Placement
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search.giving_way import GivingWay
from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.local import LocalSearch
from robustsched.shop.search.parameters import BALANCED, ROLLING
from tests.plant.building import ON_TANK, TWO_TANKS, linked, plant, task
from tests.plant.repair.repairing import main_rows, repaired, small_plant, train
from tests.shop.whole import a_run

GROW, MAKE, REACH = 2, 3, 12


def tiny_plan(seed):
    """Three orders grow in one flask, and go into one of two tanks within a step."""
    draw = Random(seed)
    tasks = [task("grow", GROW, culture=True, needs=["P"]), task("make", MAKE, needs=["tank"])]
    links = {"links": [{"from": "grow", "to": "make", "type": "start_after_end", "max": 1}]}
    orders = [{"due": draw.randint(4, 10), "weight": draw.randint(1, 4)} for _ in range(3)]
    problem = plant(tasks, orders, [*TWO_TANKS, {"name": "P"}], links, robustness={"a": 0})
    return robustsched.solve(problem, workers=1), draw


def every_outcome(plan, lost):
    """The lateness and the moves of each way to go on after the loss, with no help from us."""
    now, rows = lost.end, main_rows(plan)

    def ways(order):
        grow, make = rows[order.name, "grow"], rows[order.name, "make"]
        for start, wait, tank in product(range(now + REACH), (0, 1), "UV"):
            places = (grow, start, "P"), (make, start + GROW + wait, tank)
            moves, cells = 0, set()
            for row, time, unit in places:
                stays = (time, unit) == (row.start, row.units[0])
                again = order.name == lost.order and row.start < now
                if (row.start < now and not again and not stays) or (
                    time < now and (again or row.start >= now)
                ):
                    break
                moves += not (stays or again)
                cells |= {(unit, step) for step in range(time, time + row.end - row.start)}
            else:
                yield order.weight * order.lateness(places[1][1] + MAKE), moves, cells

    first, second, third = (list(ways(order)) for order in plan.problem.orders)
    return {
        (one[0] + two[0] + three[0], one[1] + two[1] + three[1])
        for one, two in product(first, second)
        if one[2].isdisjoint(two[2])
        for taken in [one[2] | two[2]]
        for three in third
        if taken.isdisjoint(three[2])
    }


def test_the_three_choices_agree_with_brute_force(solver):
    different = 0
    for seed in range(8 if solver == "cp-sat" else 4):
        plan, draw = tiny_plan(seed)
        lost = draw.choice(sorted(plan.tasks, key=lambda row: row.start)[:2])
        cost = draw.randint(1, 3)
        after = repaired(plan, contaminated=lost.label, move_cost=cost, solver=solver)
        outcomes = every_outcome(plan, lost)
        found = {each.prefer: (each.lateness, each.moves) for each in after.alternatives}
        assert found["lateness"] == min(outcomes)
        assert found["stable"] == min(outcomes, key=lambda each: each[::-1])
        assert found["balanced"] in outcomes
        assert found["balanced"][0] + cost * found["balanced"][1] == min(
            x + cost * y for x, y in outcomes
        )
        assert after.status == "optimal"
        different += found["lateness"] != found["stable"]
    assert different


@pytest.fixture(scope="module")
def two_orders():
    return robustsched.solve(small_plant(wait=0, orders=2), workers=1)


@pytest.mark.parametrize(
    ("options", "outcome"),
    [
        ({}, (8, 4)),
        ({"prefer": "stable"}, (24, 1)),
        ({"prefer": "balanced"}, (8, 4)),
        ({"prefer": "balanced", "move_cost": "6h"}, (24, 1)),
        ({"prefer": "lateness", "max_moves": 3}, (24, 1)),
    ],
)
def test_the_planner_chooses(two_orders, options, outcome):
    after = repaired(two_orders, contaminated="O1", **options)
    assert (after.objective("lateness").value, after.objective("moves").value) == outcome
    assert max(each.moves for each in after.alternatives) <= options.get("max_moves", 4)


def test_the_plant_file_sets_the_preference(two_orders):
    problem = evolve(two_orders.problem, repair=RepairPolicy("balanced", 6))
    after = repaired(evolve(two_orders, problem=problem), contaminated="O1")
    assert (after.prefer, after.objective("balanced").value, after.status) == (
        "balanced",
        30,
        "optimal",
    )


def test_each_choice_is_saved_and_shown(two_orders, cli, tmp_path):
    robustsched.save_plan(two_orders, tmp_path / "plan.json")
    shown = cli(
        *("repair", tmp_path / "plan.json", "--contaminated", "O1", "--workers", 1),
        *("--alternatives", tmp_path / "choices", "--report", tmp_path / "repair.svg"),
    )
    assert ["stable", "24", "1", "1"] in [line.split() for line in shown.stdout.splitlines()]
    assert "lateness, balanced" in (tmp_path / "repair.svg").read_text()
    saved = {p.stem: cli("show", p, "--json").json for p in (tmp_path / "choices").iterdir()}
    assert {name: len(plan["changes"]["moved"]) for name, plan in saved.items()} == {
        "lateness": 4,
        "balanced": 4,
        "stable": 1,
    }
    assert saved["stable"]["alternatives"][0] == {
        "prefer": "lateness",
        "lateness": 8,
        "moves": 4,
        "orders_touched": 2,
    }
    assert all(plan["methods"] and plan["scrapped"] == [] for plan in saved.values())


def test_a_switch_proves_nothing_of_other_repairs():
    problem = train(1, copies=4, orders=[{"due": 5, "weight": 1}, {"due": 6, "weight": 9}])
    plan = robustsched.solve(problem, workers=1, method="edd")
    switched = repaired(plan, contaminated="O0/s0")
    lateness = switched.objective("lateness")
    assert (lateness.value, lateness.proven, switched.status) == (18, False, "feasible")
    assert "no other repair was searched" in robustsched.show(switched, width=200)
    assert (
        robustsched.replan(switched, at=2, prefer="lateness", workers=1).objective("lateness").value
        < 18
    )


def test_a_plan_for_the_makespan_is_repaired_for_it(solver):
    problem = plant(ON_TANK, [{"due": None}] * 4, TWO_TANKS)
    plan = robustsched.solve(problem, objectives="makespan", workers=1)
    after = repaired(plan, down="U:3..12", solver=solver)
    assert [(each.name, each.value) for each in after.objectives[:2]] == [
        ("makespan", 9),
        ("moves", 1),
    ]
    assert [each.makespan for each in after.alternatives] == [9, 9, 9]


def test_an_order_with_slack_gives_up_its_place_and_goes_far_away():
    """Each is due later than the one before by twice its length, so slack grows along the plan."""
    orders = [{"due": 6 * number + 3} for number in range(24)]
    plan = robustsched.solve(plant(ON_TANK, orders), method="edd")
    incident = Incident.of_losses(plan, [Loss(plan.tasks[0], 3)])
    replanning = Replanning(Recovery(incident, {}), None)
    goal, run = Goal({Measure.LATENESS: 1, Measure.MOVES: 2}), a_run()
    last = min(replanning.starts(run), key=lambda x: replanning.totals(x)[Measure.MOVES])
    incumbent = Incumbent(
        replanning.layout, goal, last, lambda best, _: best.cost <= 13 and run.stop.set()
    )
    assert incumbent.best.cost == 72
    GivingWay(incumbent, 0).search(run)
    # O0 takes the place of O1, that of O2, and so on by O4, O8 and O16.
    assert incumbent.best.values == {Measure.LATENESS: 3, Measure.MOVES: 5}
    assert robustsched.check(replanning.plan(incumbent.best.schedule, "none", ())) == []


def test_what_a_solver_has_put_far_away_for_nothing_is_brought_back(monkeypatch):
    """The rinse moves in any case, and nothing limits its wait."""
    tasks = [task(needs=[{"type": "tank", "until": "b"}]), task("b", 1, cleanup=True)]
    recipe = linked({"type": "start_after_end"}) | {"harvest": "a"}
    plan = robustsched.solve(plant(tasks, product=recipe), workers=1)
    far = (Placement((0, 5, 700, 701), (0,)),)
    monkeypatch.setattr("robustsched.plant.repair.formulation.first_schedules", lambda *_: [far])
    after = robustsched.repair(plan, overrun="O0/a:2", at=3, time_limit=0)
    assert [[row.start for row in each.tasks] for each in after.choices().values()] == [[0, 5]] * 3


def test_rolling_forward_passes_a_delay_on_only_as_far_as_the_next_gap():
    """Four orders follow each other closely, and twelve more are spread out after a gap."""
    dues = [3, 6, 9, 12, *range(30, 102, 6)]
    orders = [{"due": due, "earliest": due, "weight": 5} for due in dues]
    plan = robustsched.solve(plant(ON_TANK, orders), workers=1)
    incident = Incident.of_losses(plan, [Loss(main_rows(plan)["O0", "a"], 3)])
    replanning = Replanning(Recovery(incident, {}, {"O0": frozenset("a")}), None)
    goal, jobs = Goal({Measure.LATENESS: 1, Measure.MOVES: 2}), replanning.shop.jobs
    # All of them a step later than they need be.
    times = [due + 1 for due in dues]
    start = tuple(Placement((time, time + 3), (0,)) for time in times)
    incumbent = Incumbent(replanning.layout, goal, start)
    LocalSearch(incumbent, 0).anneal(BALANCED[ROLLING], 1.0, 0, a_run())
    starts = [each.times[0] for each in incumbent.best.schedule]
    assert starts[4:] == [job.planned[0].start for job in jobs[4:]]
    assert incumbent.best.cost == 5 * 12


def test_giving_way_stays_valid_where_placing_one_order_puts_off_its_follower():
    goal = Goal({Measure.LATENESS: 1, Measure.MOVES: 2})
    for seed in range(12):
        draw, run = Random(seed), a_run(seconds=0.1)
        orders = [
            {"due": 2 * n + draw.randint(3, 12), "after": [f"O{n - 2}"] * (n % 3 == 2)}
            for n in range(12)
        ]
        plan = robustsched.solve(plant(ON_TANK, orders, TWO_TANKS), method="edd")
        first = min(plan.tasks, key=lambda row: row.start)
        replanning = Replanning(Recovery(Incident.of_losses(plan, [Loss(first, 3)]), {}), None)
        visited = []
        start = max(replanning.starts(run), key=lambda x: replanning.totals(x)[Measure.LATENESS])
        incumbent = Incumbent(replanning.layout, goal, start, lambda x, _, to=visited: to.append(x))
        GivingWay(incumbent, seed).search(a_run(seconds=0.1))
        for each in visited:
            assert robustsched.check(replanning.plan(each.schedule, "none", ())) == [], seed
