"""The keys of format 2: resources, working hours and campaigns."""

import json
from decimal import Decimal

import pytest
import yaml
from attrs import evolve

import robustsched
from robustsched.core.errors import InputError
from robustsched.dispatch.planfile import plan_data
from robustsched.files.documents import from_data, read_document
from robustsched.files.notices import warnings_to
from robustsched.plant.io.misfits import Misfits
from robustsched.plant.io.read import read_plant
from robustsched.plant.io.write import needs_format_2, problem_data
from robustsched.plant.plan import Outage
from robustsched.plant.problem import Demand, RepairPolicy, Shift, Spread, Window
from tests.plant.brute_force import ways_to_run
from tests.plant.io.formats import SAMPLES, SCHEMA
from tests.plant.random_plants import random_plant
from tests.plant.staffed_plants import staffed_plant

TEXT = (SAMPLES / "plant-2.yaml").read_text()
SAMPLE = read_plant(read_document(SAMPLES / "plant-2.yaml"))
ORDERS = TEXT[TEXT.index("\norders:") :]


@pytest.fixture
def edited(tmp_path):
    def read(old, new):
        assert old in TEXT
        (tmp_path / "plant.yaml").write_text(TEXT.replace(old, new, 1))
        return read_plant(read_document(tmp_path / "plant.yaml"))

    return read


@pytest.fixture
def tabled(edited, tmp_path):
    def read(table):
        (tmp_path / "orders.csv").write_text(table)
        return edited(ORDERS, "\norders: orders.csv\n")

    return read


def test_every_key_of_the_sample():
    operators, water = SAMPLE.resources
    assert operators.shifts == (Shift((Window(0, 16, 24),), 3, "day"), Shift((Window(24, 32),), 2))
    assert (water.capacity, water.unit) == (Decimal("2.5"), "m3/h")
    assert (SAMPLE.unit["FV"].decontamination, SAMPLE.repair) == (12, RepairPolicy("balanced", 3))
    assert SAMPLE.unit["CAN"].closed == (Window(-8, 0, 24),)
    assert [(row.time, row.forbidden) for row in SAMPLE.changeovers] == [(2, False), (0, True)]
    yeast, ferment, pack, rinse = SAMPLE.product["ale"].tasks
    assert yeast.demands == (Demand("operators", 1, first=1, last=1),)
    assert rinse.demands == (Demand("water", Decimal("1.25")), Demand("operators", 1, first=1))
    assert (ferment.varies, pack.pausable, rinse.cleanup) == (Spread(44, 60), True, True)
    assert SAMPLE.product["ale"].links[0].margin == 2
    assert [(order.name, order.due, order.after) for order in SAMPLE.orders] == [
        ("A.1", 162, ()),
        ("A.2", 162, ()),
        ("B", 186, ("A.1", "A.2")),
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("{operators: 2}", "{operators: 4}", "line 28.*pack demands 4 of operators.* more than 3"),
        ("water: 1.25", "water: 2.75", "rinse demands 2.75 m3/h of water.* more than 2.5 m3/h"),
        ("pausable: true, ", "", "pack fits no open hours of CAN: it takes 20 h.* 16 h; with 'pau"),
        ("pausable: true, needs: [CAN], ", "", "pack fits no shift of operators.* at most 16 h"),
        ('closed: ["22:00-06:00"]', 'closed: ["06:00-22:00"]', "pack fits no open hours of CAN"),
        ("{operators: 2}", "{operator: 2}", "unknown resource 'operator'; did you mean"),
        ("water: 1.25", "water: -1", "must be at least 0"),
        ("water: 1.25", "water: 0.0000001", "at most 6 decimals"),
        ("first: 1h, last: 1h", "first: 7h, last: 6h", "its first and its last part overlap"),
        ("name: water", "name: CAN", "'CAN' is the name of a unit too"),
        ("forbidden: true", "forbidden: true, time: 3", "forbidden takes no 'time'"),
        ("forbidden: true", "forbidden: false", "'time' is missing"),
        ("quantity: 350", "quantity: 350, after: B", "A comes after B, which comes after A"),
        ("after: [A]", "after: [B]", "in a circle: B comes after B"),
        ("after: [A]", "after: [A.3]", "unknown order 'A.3'"),
        ("name: B,", "name: A.2,", "a batch of A would be named 'A.2', as another order is"),
        ("quantity: 350", "done: 5", "needs the order's .quantity. beside it"),
        ("quantity: 350", "quantity: 900000000", "takes 4500000 batches of ale"),
        ("batch_size: 200", "batch_size: 0", "a batch size must be more than 0"),
        ("min: 44h", "min: 50h", r"ferment takes 48 h, which is not between its min \(50 h\)"),
        ("max: 60h", "max: 47h", r"its max \(47 h\)"),
        ("max: 6h, margin", "margin", "a margin keeps a plan inside a 'max'"),
        ("margin: 2h", "margin: 7h", "can be at most 6 h"),
        (
            "      - {from: ferment,",
            "      - {from: yeast, to: ferment, type: start_after_start, min: 17h}\n"
            "      - {from: ferment,",
            "once each 'margin' is taken off its 'max'",
        ),
        ("prefer: balanced", "prefer: balance", "did you mean 'balanced'"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(edited, old, new, cause):
    with pytest.raises(InputError, match=f"plant.yaml, .*{cause}"):
        edited(old, new)


def test_a_thin_shift_is_no_obstacle_while_the_unit_is_closed(edited):
    assert edited("capacity: 0\n", "capacity: 1\n").resource["operators"].capacity == 1


def test_a_task_is_refused_only_if_it_fits_nowhere():
    refused = 0
    for seed in range(150):
        plant = staffed_plant(seed)
        crew = evolve(plant.resource["crew"], shifts=(Shift((Window(0, 1, 3),), seed % 2),))
        plant = evolve(plant, horizon=30, resources=(crew, plant.resource["water"]))
        for product in plant.products:
            for task in filter(Misfits(plant).why, product.tasks):
                needs = tuple(evolve(need, until=None) for need in task.needs)
                alone = evolve(task, needs=needs, culture=False, start_windows=(), end_windows=())
                recipe = evolve(product, tasks=(alone,), harvest=task.name, links=())
                order = evolve(plant.orders[0], product=product.name, earliest=None)
                lone = evolve(plant, products=(evolve(recipe, max_lateness=None),), orders=(order,))
                assert not any(ways_to_run(lone, order)), seed
                refused += 1
    assert refused >= 10


def test_quantities_and_waits_in_a_table(tabled):
    warnings = []
    with warnings_to(warnings.append):
        plant = tabled(
            "Order;Product;Due date;Qty;After\n"
            "A;ale;08.03.2027;400,5;\n"
            "007;ale;08.03.2027;200;\n"
            "B;sour;09.03.2027;12 pallets;A.2, 007\n"
        )
    assert [order.name for order in plant.orders] == ["A.1", "A.2", "A.3", "007.1", "B"]
    assert plant.order["B"].after == ("A.2", "007.1")
    (warning,) = warnings
    assert "line 4" in warning
    assert "quantities of sour are not used" in warning


def test_due_dates_are_needed_only_by_some_objectives(tabled):
    plant = tabled("name,product\nB,sour\nC,sour\n")
    plan = robustsched.solve(plant, objectives=["makespan"], workers=1)
    assert (plan.objective("makespan").value, plan_data(plan)["orders"][0]["due"]) == (12, None)
    for objectives in (None, ["makespan", "late_orders"]):
        with pytest.raises(InputError, match=r"orders\.csv, line 2: 'due' is missing for B, C"):
            robustsched.solve(plant, objectives=objectives)


def test_a_plant_is_read_back_from_data_that_the_schema_accepts():
    SCHEMA.validate(json.loads(json.dumps(yaml.safe_load(TEXT), default=str)))
    plants = [
        plant
        for plant in map(staffed_plant, range(12))
        if not any(Misfits(plant).why(task) for each in plant.products for task in each.tasks)
    ]
    for plant in (SAMPLE, *plants):
        data = json.loads(json.dumps(problem_data(plant)))
        SCHEMA.validate(data)
        assert read_plant(from_data(data)) == plant


def test_only_a_plan_with_new_keys_or_objectives_has_format_2():
    assert not any(needs_format_2(random_plant(seed)) for seed in range(20))
    old = robustsched.load_plan(SAMPLES / "plant-plan.json")
    assert plan_data(old)["format"] == 1
    makespan = evolve(old.objectives[0], name="makespan")
    assert plan_data(evolve(old, objectives=(makespan,)))["format"] == 2
    stable = evolve(old.problem, repair=RepairPolicy("stable"))
    assert plan_data(evolve(old, problem=stable))["format"] == 2


def test_the_sample_plan_of_format_2_opens():
    path = SAMPLES / "plant-plan-2.json"
    plan = robustsched.load_plan(path)
    assert (plan.problem, plan.outages) == (SAMPLE, (Outage("operators", 74, 77, 3),))
    assert [p for row in plan.tasks for p in row.pauses if p[1] - p[0] != 8] == [(74, 77)]
    assert robustsched.check(plan) == []
    written = json.loads(path.read_text())
    assert (written["format"], written["tasks"]) == (2, plan_data(plan)["tasks"])
