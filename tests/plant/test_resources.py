"""Resources, working hours and campaigns, in each model and through the whole search."""

import json
from decimal import Decimal
from functools import cache
from random import Random

import pytest
import yaml
from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError
from robustsched.plant.explain import explain
from robustsched.plant.problem import Robustness, Window
from robustsched.shop.rules.resources import encodings as cumulatives
from tests.plant.brute_force import OBJECTIVES, best_plan
from tests.plant.building import TWO, TWO_TANKS, crew, crewed, linked, plant, task
from tests.plant.staffed_plants import staffed_late_backup_plant, staffed_plant
from tests.shop.whole import a_run, optimal_values

CLOSED = [{"name": "U", "closed": [[2, 10]]}]
HELD = [task(duration=1, needs=[{"units": ["U"], "until": "b"}]), task("b", 4)]
FORBIDDEN = [{"unit": "U", "from": "p", "to": "q", "forbidden": True}]
P_THEN_Q = [{"weight": 10}, {"product": "q"}]
LATE_B = [task("b", 2, start_windows=[[20, 20]]), task()]

# Orders are due at 0, so each value is the weighted sum of the harvests' ends.
LATENESS = {
    "capacity": (crewed(1), 3 + 6),
    "decimals": (crewed(0.1, 4, crew(0.3)), 3 + 3 + 3 + 6),
    "shift": (crewed(2, 1, crew(1, ([5, 9], 2))), 8),
    "the later shift wins": (crewed(2, 1, crew(1, ([0, 20], 2), ([2, 4], 1))), 7),
    "first part": (crewed({"amount": 1, "first": 1}), 3 + 4),
    "last part": (crewed({"amount": 1, "last": 1}, 1, crew(1, ([0, 4], 0))), 5),
    "both parts": (crewed({"amount": 1, "first": 1, "last": 1}, 3), 3 + 4 + 7),
    "closed": (plant([task(needs=["U"])], units=CLOSED), 13),
    "a hold spans closed hours": (
        plant(HELD, units=CLOSED, product=linked({"type": "start_at_end"})),
        5,
    ),
    "pause while closed": (plant([task(needs=["U"], pausable=True)], units=CLOSED), 11),
    "pause without a crew": (crewed(1, 1, crew(1, ([1, 5], 0)), pausable=True), 7),
    "no pause in a thin shift": (crewed(2, 1, crew(2, ([1, 5], 1)), pausable=True), 8),
    "forbidden": (plant([task(needs=["U"])], P_THEN_Q, changeovers=FORBIDDEN), 3 + 60),
    "a third product parts them": (
        plant([task(needs=["U"])], [*P_THEN_Q, {"product": "r"}], changeovers=FORBIDDEN),
        30 + 6 + 9,
    ),
    "after": (plant(TWO, [{}, {"after": ["O0"]}], product=linked({"type": "start_at_end"})), 15),
    "quantity": (plant([task(needs=["U"])], [{"quantity": 5}], product={"batch_size": 2}), 18),
    "margin": (
        plant(LATE_B, product=linked({"type": "start_after_end", "max": 5, "margin": 2})),
        17,
    ),
}


@pytest.mark.parametrize("rule", LATENESS)
def test_each_rule_in_each_model(rule, solver):
    problem, lateness = LATENESS[rule]
    assert optimal_values(problem, solver, ["lateness"]) == (lateness,)


@pytest.mark.parametrize("rule", LATENESS)
def test_each_rule_in_the_whole_search(rule):
    problem, lateness = LATENESS[rule]
    assert robustsched.solve(problem, workers=1).objective("lateness").value == lateness


def test_the_objectives_on_request():
    changeovers = [{"unit": "U", "time": 4}, {"unit": "U", "from": "p", "to": "p", "time": 0}]
    orders = [{"due": 3}, {"product": "q", "due": 10}, {"due": 17, "weight": 0.5}]
    problem = plant([task(needs=["U"])], orders, changeovers=changeovers)

    def values(*objectives):
        plan = robustsched.solve(problem, objectives=objectives, workers=1)
        return [each.value for each in plan.objectives]

    assert values("late_orders", "changeover_time", "makespan") == [0, 8, 17]
    assert values("changeover_time", "late_orders") == [4, 1]
    assert values("makespan", "lateness") == [13, 3]
    problem = evolve(
        problem, horizon=16, orders=(*problem.orders[:2], evolve(problem.orders[2], due=0))
    )
    assert values("late_orders") == [Decimal("1.5")]


def test_a_backup_takes_its_share_of_a_resource():
    tasks = [task(culture=True, needs=["tank"], demands={"crew": 1}), task("b", 2)]

    def backups(capacity):
        links = linked({"type": "start_at_end"})
        problem = plant(tasks, 1, TWO_TANKS, links, resources=crew(capacity))
        return robustsched.solve(problem, workers=1).objective("backups").value

    assert (backups(1), backups(2)) == (0, 1)


def test_a_conflict_is_explained_in_the_new_rules():
    tasks = [task(needs=["U"], demands={"crew": 1}, pausable=True)]
    units = [{"name": "U", "closed": [[1, 3]]}]
    problem = plant(tasks, [{}, {"after": "O0"}], units, resources=crew(1, ([4, 5], 0)), horizon=8)
    with pytest.raises(InfeasibleError) as raised:
        robustsched.solve(problem, workers=1)
    assert {
        "U is closed from 1 to 3",
        "in p, a (3 h and its pauses) demands 1 of crew; the capacity is 1, or 0 from 4 to 5",
    } <= set(raised.value.conflict)
    both_ways = [*FORBIDDEN, {"unit": "U", "from": "q", "to": "p", "forbidden": True}]
    with pytest.raises(InfeasibleError) as raised:
        robustsched.solve(plant([task(needs=["U"])], P_THEN_Q, changeovers=both_ways), workers=1)
    assert "on U, q may not come straight after p" in raised.value.conflict


def test_a_task_that_no_unit_is_there_for_is_named_alone(instances):
    problem = robustsched.load_problem(instances / "plant/antibody-020.yaml")
    hours = {"DSP-1": (Window(12, 24, 24),), "DSP-2": (Window(0, 12, 24),)}
    units = tuple(evolve(u, unavailable=hours.get(u.name, u.unavailable)) for u in problem.units)
    conflict = explain(evolve(problem, units=units), False, a_run())
    assert conflict.minimal
    assert [rule.split(" from ")[0] for rule in conflict.rules[1:]] == [
        "DSP-1 is unavailable daily",
        "DSP-2 is unavailable daily",
        "in mabA, proa (30 h) holds DSP-1 or DSP-2",
    ]


def test_is_another_operator_at_night_worth_it():
    problem = crewed(1, 2, crew(1))
    night = "resources.crew.shifts.night={when: [0, 8], capacity: 2}"
    settings = [night, "resources.crew.capacity=1.5"]
    comparison = robustsched.what_if(problem, set=settings, workers=1)
    assert [comparison.difference(v, "lateness").amount for v in comparison.variants] == [-3, 0]


def test_an_added_unit_keeps_the_hours_and_the_rules_of_its_kind():
    problem = plant([task(needs=["U"])], P_THEN_Q, CLOSED, changeovers=FORBIDDEN)
    (variant,) = robustsched.what_if(problem, add_unit="U", workers=1).variants
    assert variant.plan.objective("lateness").value == 130 + 13
    assert [row.forbidden for row in variant.plan.problem.changeovers] == [True, True]


# Against brute force

ORDERS_OF_OBJECTIVES = (
    OBJECTIVES,
    OBJECTIVES,
    ("makespan", "protected", "lateness"),
    ("late_orders", "backups"),
    ("protected", "lateness", "changeover_time"),
)
SEEDS = range(25)


@cache
def case(seed):
    problem, objectives = staffed_plant(seed), ORDERS_OF_OBJECTIVES[seed % 5]
    best = best_plan(problem, objectives)
    assert best is None or robustsched.check(best) == []
    return problem, objectives, best and tuple(each.value for each in best.objectives), best


def test_the_seeds_cover_infeasible_plants_pauses_and_backups():
    plans = [case(seed)[3] for seed in SEEDS]
    assert plans.count(None) >= 4
    assert sum(any(row.pauses for row in plan.tasks) for plan in plans if plan) >= 2
    assert sum(any(row.backup for row in plan.tasks) for plan in plans if plan) >= 5


@pytest.mark.parametrize("seed", SEEDS)
def test_each_model_agrees_with_brute_force(seed, solver):
    problem, objectives, expected, _ = case(seed)
    assert optimal_values(problem, solver, objectives) == expected


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_whole_search_agrees_with_brute_force(seed):
    problem, objectives, expected, _ = case(seed)
    if expected is None:
        with pytest.raises(InfeasibleError) as raised:
            robustsched.solve(problem, objectives=objectives, workers=1)
        assert raised.value.conflict
    else:
        plan = robustsched.solve(problem, objectives=objectives, workers=1)
        assert (tuple(each.value for each in plan.objectives), plan.status) == (expected, "optimal")


@pytest.mark.parametrize("seed", range(3))
def test_the_models_agree_on_backups_that_need_moves(seed, native_solver):
    problem = evolve(staffed_late_backup_plant(seed), robustness=Robustness(1, 2))
    objectives = ("protected", "lateness")
    found = optimal_values(problem, native_solver, objectives)
    assert found == optimal_values(problem, "cp-sat", objectives)


# Known answers

CANNING = """
kind: plant
start: 2027-03-01 06:00
units: [{name: FV}, {name: CAN, closed: ["22:00-06:00"]}]
products:
  - name: ale
    tasks:
      - {name: ferment, duration: 14d, needs: [{units: [FV], until: pack}]}
      - {name: pack, duration: 20h, pausable: true, needs: [CAN]}
    links: [{from: ferment, to: pack, type: start_after_end, max: 7d}]
orders: [{name: A, product: ale, due: 2027-03-16}]
"""


def test_canning_pauses_for_one_night(solver):
    problem = robustsched.load_problem(yaml.safe_load(CANNING))
    _, pack = robustsched.solve(problem, solver=solver, workers=1).tasks
    assert (pack.start, pack.pauses, pack.end) == (336, ((352, 360),), 364)


@pytest.fixture
def public(instances):
    """Reads one of other people's instances, which are not ours to ship."""

    def read(name):
        path = instances.parent.parent / "shared/instances/public" / f"{name}.json"
        if not path.is_file():
            pytest.skip(f"There is no {path}.")
        return json.loads(path.read_text())

    return read


def test_the_single_stage_plant_with_forbidden_successions(public):
    data = public("single-stage-15")
    for row in data["changeovers"]:
        if row["time"] == 1000:
            row.update(forbidden=True, time=None)
    plan = robustsched.solve(robustsched.load_problem(data), objectives=["lateness"], workers=1)
    assert plan.objective("lateness").value == 61


def test_the_qpcr_protocol_as_five_orders(public):
    data = public("lab-qpcr")
    (whole,) = data["products"]
    tasks = [each for each in whole["tasks"] if each["name"].startswith("j1o")]
    links = [each for each in whole["links"] if each["to"].startswith("j1o")]
    data["products"] = [{"name": "qpcr", "tasks": tasks, "links": links}]
    data["orders"] = [{"name": f"run {number}", "product": "qpcr"} for number in range(5)]
    plan = robustsched.solve(robustsched.load_problem(data), objectives=["makespan"], workers=1)
    assert plan.objective("makespan").value == 150


@pytest.mark.parametrize("name", ["antibody-020", "antibody-crews"])
def test_the_antibody_examples_come_with_their_orders(name, tmp_path):
    plan = robustsched.solve(robustsched.copy_example(name, tmp_path), method="edd", workers=1)
    assert len(plan.problem.orders) == 20


@pytest.mark.parametrize("seed", range(8))
def test_pauses_that_repeat_mean_the_same_as_when_each_is_listed(seed, monkeypatch):
    draw = Random(seed)
    closed = [{"from": 3, "to": 5, "every": 6}, {"from": 0, "to": 1, "every": 12}, [7, 9 + seed]]
    tasks = [
        task("a", draw.randint(5, 9), needs=["U"], pausable=True, demands={"crew": 1}),
        task("b", 2, demands={"crew": 1}),
    ]
    # The heavy order takes the crew for many turns of the cycle, and the others must wait.
    blocker = [task(duration=draw.randint(200, 260), demands={"crew": 1})]
    orders = [("p", 1), ("p", 2), ("q", draw.choice((1, 1000)))]
    problem = robustsched.load_problem(
        {
            "kind": "plant",
            "units": [{"name": "U", "closed": closed}],
            "resources": crew(),
            "products": [{"name": "p", "tasks": tasks}, {"name": "q", "tasks": blocker}],
            "orders": [
                {"name": f"O{n}", "product": product, "due": 0, "weight": weight}
                for n, (product, weight) in enumerate(orders)
            ],
        }
    )
    cycles, find = [], cumulatives._cycle

    def noted(*arguments):
        cycles.append(find(*arguments))
        return cycles[-1]

    monkeypatch.setattr(cumulatives, "_cycle", noted)
    repeating = [optimal_values(problem, "cp-sat", [each]) for each in ("lateness", "makespan")]
    monkeypatch.setattr(cumulatives, "_cycle", lambda *_: None)
    listed = [optimal_values(problem, "cp-sat", [each]) for each in ("lateness", "makespan")]
    assert any(cycles) and repeating == listed
