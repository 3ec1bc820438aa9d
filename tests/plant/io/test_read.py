import json
from datetime import datetime, timedelta
from decimal import Decimal

import pytest
import yaml
from openpyxl import Workbook

import robustsched
from benchmarks.generate_plants import generate_plant
from robustsched.core.errors import InputError
from robustsched.files import limits
from robustsched.files.documents import from_data, read_document
from robustsched.plant import clock
from robustsched.plant.io.planfile import plan_data, read_plan
from robustsched.plant.io.read import read_plant
from robustsched.plant.io.write import problem_data
from robustsched.plant.plan import Downtime, Flag, Overrun, Use
from robustsched.plant.problem import Changeover, HarvestSpacing, Link, Need, Order, Window
from tests.plant.io.formats import SAMPLES, SCHEMA
from tests.plant.random_plants import random_plant

SAMPLE = read_plant(read_document(SAMPLES / "plant.yaml"))


@pytest.fixture
def edited(tmp_path):
    """The sample plant, with one piece of its file or of its orders replaced."""

    def read(old, new):
        texts = {name: (SAMPLES / name).read_text() for name in ("plant.yaml", "plant-orders.csv")}
        assert any(old in text for text in texts.values())
        for name, text in texts.items():
            (tmp_path / name).write_text(text.replace(old, new, 1))
        return read_plant(read_document(tmp_path / "plant.yaml"))

    return read


def test_every_key_of_the_sample():
    assert (SAMPLE.start, SAMPLE.step) == (datetime(2027, 3, 1, 6), timedelta(minutes=30))
    assert SAMPLE.horizon == 660
    assert [unit.unavailable for unit in SAMPLE.units] == [
        (),
        (Window(420, 468),),
        (Window(276, 324, 336),),
        (Window(0, 2, 336),),
    ]
    assert SAMPLE.changeovers[1] == Changeover("F1", 3, "penicillin", "penicillin")
    (recipe,) = SAMPLE.products
    grow, ferment, harvest, report = recipe.tasks
    assert (recipe.harvest, recipe.max_lateness, report.duration) == ("harvest", 96, 0)
    assert (grow.duration_on("P1"), grow.duration_on("P2"), grow.contamination) == (8, 10, 0.05)
    assert grow.needs == (Need(("P1", "P2"), "ferment", "flask"),)
    assert (ferment.needs, harvest.needs) == ((Need(("F1",), "harvest"),), (Need(("line: A/1",)),))
    assert harvest.start_windows == tuple(Window(48 * day, 48 * day + 34, 336) for day in range(5))
    assert recipe.links == (
        Link("grow", "ferment", "start_after_end", 0, 4),
        Link("ferment", "harvest", "start_at_end", 1, 1),
        Link("harvest", "report", "start_after_start", -2, None),
    )
    assert SAMPLE.orders == (
        Order("PEN-1", "penicillin", 32, weight=Decimal("1.5")),
        Order("002", "penicillin", 612, earliest=60, release=24),
    )
    assert SAMPLE.harvest_spacing == HarvestSpacing(("penicillin",), 24)


def test_a_window_that_is_open_at_step_0_begins_before_it(edited):
    plant = edited("start: 2027-03-01 06:00", "start: 2027-03-01 08:00")
    assert plant.products[0].task["harvest"].start_windows[0] == Window(-4, 30, 336)


def test_orders_from_a_workbook(edited, tmp_path):
    book = Workbook()
    book.active.append(["name", "product", "due"])
    sheet = book.create_sheet("March")
    sheet.append(["Orders for March"])
    sheet.append(["Order", "Product", "Due date", "Weight"])
    sheet.append(["PEN-1", "penicillin", datetime(2027, 3, 1, 22), 1.5])
    book.save(tmp_path / "book.xlsx")
    plant = edited("plant-orders.csv", "{file: book.xlsx, sheet: March}")
    assert plant.orders == SAMPLE.orders[:1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("horizon:", "horizn:", r"plant.yaml, line 6 .*did you mean 'horizon'"),
        ("name: P2", "name: P1", "line 9 .*duplicate unit name 'P1'; the first is at line 8"),
        ("initial: penicillin", "initial: penicilin", "line 10 .*did you mean 'penicillin'"),
        ("unit: fermentor", "unit: fermenter", "line 13 .*did you mean 'fermentor'"),
        ("F1, from: penicillin, to: penicillin", "fermentor", "line 14 .*duplicate changeover"),
        ("until: harvest", "until: harvst", "unknown task 'harvst'; did you mean 'harvest'"),
        ("{P2: 5h}", "{F1: 5h}", "unknown unit of the first need 'F1'"),
        ("duration: 4h", "duration:", "no duration on P1"),
        ("report, duration: 0", "report", "has no 'duration'"),
        ("duration: 10h", "duration: -1", "must be at least 0"),
        ("duration: 10h", "duration: 10min", "does not fall on a step of 30min"),
        ("units: [F1]", "units: []", "at least one unit"),
        ("units: [F1]", "units: [F1], type: flask", "either 'type' or 'units'"),
        ("contamination: 0.05", "contamination: 5", "must be at most 1"),
        ("lag: 30min", "max: 30min", "start_at_end takes 'lag', not 'max'"),
        ("max: 2h", "min: 3h, max: 2h", "its max .* is below its min"),
        ("to: report", "to: harvest", "to itself"),
        ("[[0, 10d]]", "[[10d, 0]]", "ends .* before it begins"),
        ("[[0, 10d]]", "[0, 10]", "brackets of its own"),
        ("Mon-Fri 06:00-23:00", "Mon,Fri 06:00-23:00", "'Mon' is ambiguous"),
        ("Mon-Fri 06:00-23:00", "Mon-Fri 06:10-23:00", "does not fall on a step"),
        ("Sun 00:00-24:00", "Sun 06:00-06:00", "is empty"),
        ("start: 2027-03-01 06:00", "", "needs the plant's 'start'"),
        ("step: 30min", "step: 30", "with its unit"),
        ("horizon: 2027-03-15", "horizon: 1000000000", "beyond the limit"),
        ("plant-orders.csv", "orders.csv", "there is no file"),
        ("002,", "PEN-1,", r"orders.csv, line 3 \(column name\): duplicate order name"),
        ("2027-03-14", "03/04/2027", "orders.csv, line 3 .*'03/04/2027' is ambiguous"),
        ("2027-03-14", "46460", "'46460' is ambiguous.*number for 2027-03-14"),
        (",1.5", ",0.1234567", "at most 6 decimals"),
    ],
)
def test_a_mistake_is_named(edited, old, new, message):
    with pytest.raises(InputError, match=message):
        edited(old, new)


def test_contradicting_links_are_explained(instances, tmp_path):
    text = (instances / "plant/antibiotics-008.yaml").read_text()
    (tmp_path / "plant.yaml").write_text(text.replace("max: 30", "max: 5", 1))
    with pytest.raises(InputError) as raised:
        read_plant(read_document(tmp_path / "plant.yaml"))
    message = str(raised.value)
    assert "plant.yaml, line 41" in message
    assert "the 5 h limit from mix to inoculate cannot hold, because mix takes 4 h" in message
    assert "missed by 8 h" in message
    assert "mix -> dilute, dilute -> load_medium, load_medium -> cool, cool -> inoculate" in message
    assert "grow_charge" not in message


def test_links_that_hold_on_some_unit_are_no_contradiction(edited):
    def link(bound):
        return f"links:\n      - {{from: grow, to: ferment, type: start_after_start, {bound}}}"

    for bound in ("max: 4h", "min: 7h"):
        assert len(edited("links:", link(bound)).products[0].links) == 4
    for bound, cause in (("max: 3.5h", "at least 4 h"), ("min: 7.5h", "at most 5 h")):
        with pytest.raises(InputError, match=f"cannot hold, because.*grow takes {cause}"):
            edited("links:", link(bound))


def test_too_many_orders():
    data = problem_data(SAMPLE)
    data["orders"] *= limits.MAX_ORDERS
    with pytest.raises(InputError, match="too many orders"):
        read_plant(from_data(data))


def test_a_plant_is_read_back_from_its_data(instances):
    shipped = [read_plant(read_document(path)) for path in (instances / "plant").glob("*.yaml")]
    assert len(shipped) >= 5
    for plant in (SAMPLE, *shipped, *map(random_plant, range(100))):
        assert read_plant(from_data(json.loads(json.dumps(problem_data(plant))))) == plant


def test_the_schema_accepts_what_we_ship_and_write(instances):
    SCHEMA.check_schema(SCHEMA.schema)
    for path in (SAMPLES / "plant.yaml", *(instances / "plant").glob("*.yaml")):
        # Editors read YAML 1.2, in which a date is text.
        SCHEMA.validate(json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str)))
    for plant in (SAMPLE, *map(random_plant, range(20))):
        SCHEMA.validate(problem_data(plant))


@pytest.mark.parametrize(
    ("old", "new"), [('"due"', '"deu"'), ('"lag"', '"max"'), ('"duration": 20', '"duration": -1')]
)
def test_the_schema_refuses_a_mistake(old, new):
    assert not SCHEMA.is_valid(json.loads(json.dumps(problem_data(SAMPLE)).replace(old, new)))


def test_generated_plants_are_valid_and_repeatable():
    plants = [read_plant(from_data(generate_plant(20, seed))) for seed in range(20)]
    assert len({len(product.tasks) for plant in plants for product in plant.products}) >= 3
    assert read_plant(from_data(generate_plant(20, 3))) == plants[3]
    assert len(read_plant(from_data(generate_plant(4400))).orders) == 4400


def test_the_sample_plans_open():
    plan = robustsched.load_plan(SAMPLES / "plant-plan.json")
    assert plan.problem == SAMPLE
    assert (plan.edd_lateness, plan.tasks[1].uses) == (Decimal("1.5"), (Use("P2", 0, 30),))
    assert set(plan_data(plan)) == {"edd_lateness", "holds_at_limit", "orders", "tasks"}
    repaired = robustsched.load_plan(SAMPLES / "plant-repaired.json")
    assert (repaired.now, repaired.lost[0].label) == (8, "PEN-1/grow")
    assert repaired.down == (Downtime("P1", 8, 20),)
    assert repaired.overruns == (Overrun("002", "ferment", 1),)
    assert repaired.flagged == (Flag("002", "horizon"),)
    assert (repaired.changes.switched[0].backup, repaired.changes.moved[0].start) == (1, 62)
    for sample in (plan, repaired):
        assert robustsched.check(sample) == []
        data = json.loads(json.dumps(plan_data(sample))) | {"remark": "by hand"}
        assert read_plan(from_data(data), SAMPLE, sample.solver, sample.objectives) == sample


def test_the_clock():
    assert clock.format_time(SAMPLE, 51) == "2027-03-02 07:30"
    assert clock.read_time(SAMPLE, "2027-03-02 07:30") == clock.read_time(SAMPLE, "25.5h") == 51
    assert clock.format_time(random_plant(0), 51) == "51"
    assert clock.to_datetime(SAMPLE, 2**42) is None
    for steps, text in [(0, "0 h"), (1, "30 min"), (3, "1.5 h"), (200, "100 h")]:
        assert clock.format_duration(SAMPLE, steps) == text
        assert clock.read_duration(SAMPLE, text) == steps
    with pytest.raises(InputError, match=r"^--at: must be at least 0"):
        clock.read_time(SAMPLE, "2027-02-01", "--at")


def test_an_order_may_give_its_product_in_any_case(edited):
    assert edited("PEN-1,penicillin", "PEN-1,Penicillin") == SAMPLE


def test_case_tells_products_apart_where_it_must():
    def product_of(written):
        products = [{"name": n, "tasks": [{"name": "t", "duration": 1}]} for n in ("mAb", "MAB")]
        orders = [{"name": "A", "product": written, "due": 1}]
        return read_plant(from_data({"products": products, "orders": orders})).orders[0].product

    assert (product_of("mAb"), product_of("MAB")) == ("mAb", "MAB")
    with pytest.raises(InputError, match="unknown product 'mab'"):
        product_of("mab")


def test_a_short_year_long_before_the_start_is_refused(edited):
    with pytest.raises(InputError, match=r"line 3 \(column due\): '27/03/14' would be in 2014"):
        edited("2027-03-14", "27/03/14")
    assert edited("2027-03-14", "14/03/27") == SAMPLE
    assert edited("2027-03-14", "27/03/2014").orders[1].due < 0
