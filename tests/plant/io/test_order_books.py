"""Order books as ERPs and spreadsheets write them, in a plant and in a replan."""

from pathlib import Path

import pytest
import yaml

import robustsched
from robustsched.core.errors import InputError
from robustsched.dispatch.planfile import plan_data

SAMPLES = Path(__file__).parents[2] / "samples"
BOOKS = SAMPLES / "books"


def plant(name, **keys):
    problem = yaml.load((BOOKS / f"{name}.yaml").read_text("utf-8"), yaml.BaseLoader)
    orders = (
        problem["orders"] if isinstance(problem["orders"], dict) else {"file": problem["orders"]}
    )
    columns = orders.get("columns", {}) | keys.pop("columns", {})
    columns = {column: None if header == "null" else header for column, header in columns.items()}
    return problem | {"orders": {"file": BOOKS / orders["file"], "columns": columns, **keys}}


def solved(problem):
    """As it comes back from its file."""
    return robustsched.load_plan(plan_data(robustsched.solve(problem, workers=1)))


def outcome(plan):
    return len(plan.problem.orders), plan.objective("lateness").value


def book(tmp_path, text):
    (tmp_path / "book.csv").write_text(text)
    return tmp_path / "book.csv"


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("point-thousands", ""),
        ("comma-thousands", "whatever 'Status' says"),
        ("star-total", "line 8: left out as a row of totals"),
        ("group-rows", "lines 2, 4: left out as the title of a group"),
        ("continuation-rows", "lines 3, 5: left out as having nothing"),
        ("zero-date", "'00.00.0000' is taken as no date, for 1000472"),
        ("last-date", "'31.12.9999' is taken as no date, for 1000472"),
        ("no-due-date", "never late and may come last: WH/MO/00013.1"),
        ("padded-product", ""),
        ("french-months", ""),
    ],
)
def test_an_export_is_read_as_it_is_meant(name, warning, caplog):
    assert outcome(solved(BOOKS / f"{name}.yaml")) == (4, 24)
    assert warning in caplog.text


def test_an_empty_quantity_earns_a_warning(tmp_path, caplog):
    orders = str(book(tmp_path, "order,product,quantity,due\nA,resin,,9\n"))
    assert list(robustsched.load_problem(plant("open-quantity") | {"orders": orders}).order) == [
        "A"
    ]
    assert "line 2: with no quantity, these are one batch each: A" in caplog.text


def test_a_key_settles_the_decimal_mark():
    with pytest.raises(InputError, match=r"line 2 .*'1\.200' is ambiguous.*decimal.*beside 'file'"):
        solved(BOOKS / "point-thousands-comma.yaml")
    assert outcome(solved(plant("point-thousands-comma", decimal="comma"))) == (4, 24)
    assert outcome(solved(plant("point-thousands-comma", decimal="point"))) == (2, 0)


@pytest.mark.parametrize(
    "keys",
    [
        {"columns": {"done": "Delivered quantity (GMEIN)"}},
        {"skip": {"System Status": ["TECO", "CLSD"]}},
        {"only": {"System Status": ["rel", "crtd"]}},
    ],
)
def test_a_finished_order_is_not_made_again(keys):
    assert outcome(solved(plant("finished-order", **keys))) == (4, 24)


def test_columns_that_tell_of_finished_orders_earn_a_warning(caplog):
    robustsched.load_problem(BOOKS / "finished-order.yaml")
    assert "columns: {done: 'Delivered quantity (GMEIN)'}" in caplog.text
    assert "skip: {'System Status': [VALUE]}" in caplog.text


def test_a_product_without_batches_is_finished_by_its_quantity_too():
    problem = plant("finished-order", columns={"done": "Delivered quantity (GMEIN)"})
    del problem["products"][0]["batch_size"]
    assert list(robustsched.load_problem(problem).order) == ["1000471", "1000472"]


@pytest.mark.parametrize("name", ["mapped-due", "mapped-quantity"])
def test_a_plan_remembers_how_its_book_is_read(name):
    plan = first = solved(BOOKS / f"{name}.yaml")
    for _ in range(2):
        new = robustsched.replan(plan, at="2027-03-01 06:00", orders=BOOKS / f"{name}.csv")
        plan = robustsched.load_plan(plan_data(new))
        assert (plan.problem, plan.tasks) == (first.problem, first.tasks)
        assert plan.changes.news[0] == "The order book: as before."


def test_a_book_in_another_layout_is_read_by_its_own_headers(tmp_path, caplog):
    orders = book(tmp_path, "order,product,quantity,due\nMO12,syrup,1200,2027-03-04\nN,syrup,1,9\n")
    plan = robustsched.replan(solved(BOOKS / "mapped-due.yaml"), at=6, orders=orders)
    assert "that this one lacks: 'Delivery date'" in caplog.text
    assert plan.changes.news == (
        "The order book: 1 new, 1 changed, 1 no longer in it.",
        "Changed: MO12 (due 2027-03-03 00:00 is now 2027-03-04 00:00).",
    )


def test_a_deadline_is_a_due_date():
    plan = robustsched.load_plan(SAMPLES / "progress/cellar.plan.json")
    new = robustsched.replan(plan, at=0, orders=BOOKS / "deadline-header.csv", prefer="stable")
    assert new.problem.orders == plan.problem.orders


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("order,product,quantity,Termin\nA,resin,400,2027-03-05\n", "'due' is missing"),
        ("order,product,quantity,due\nA,resin,400,\n", "'due' is empty"),
        ("order,product,Menge,due\nA,resin,400,2027-03-05\n", "'quantity' is missing"),
        ("A,resin,400,9\norder,product,quantity,due\nB,resin,1,9\n", "line 1: .* above the header"),
    ],
)
def test_a_book_that_would_erase_dates_or_cancel_orders_is_refused(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        robustsched.replan(solved(BOOKS / "open-quantity.yaml"), at=0, orders=book(tmp_path, text))


def test_a_column_is_given_up_by_saying_so(tmp_path):
    orders = {"file": book(tmp_path, "order,product,qty\nA,resin,400\n"), "columns": {"due": None}}
    plan = robustsched.replan(solved(BOOKS / "open-quantity.yaml"), at=0, orders=orders)
    assert [order.due for order in plan.problem.orders] == [None] * 4


def to_come(plan):
    return sorted({row.order for row in plan.tasks if row.start >= plan.now})


@pytest.mark.parametrize("archive", [False, True])
def test_what_is_done_is_not_made_again(archive):
    plan = solved(BOOKS / "open-quantity.yaml")
    for _ in range(2):
        orders = BOOKS / "open-quantity-done.csv"
        plan = robustsched.replan(plan, at="2027-03-03", orders=orders, archive=archive)
        assert (to_come(plan), plan.changes.cancelled) == (["A.3", "A.4"], ())


def test_a_quantity_of_nothing_closes_the_order():
    orders = BOOKS / "open-quantity-zero.csv"
    plan = robustsched.replan(solved(BOOKS / "open-quantity.yaml"), at="2027-03-03", orders=orders)
    assert (to_come(plan), plan.changes.cancelled) == (["B.1"], ("A.3", "A.4"))


def starting_order(plan, whole):
    rows = sorted(plan.tasks, key=lambda row: row.start)
    return [name for name in dict.fromkeys(row.order for row in rows) if name.startswith(whole)]


def test_batches_start_in_the_order_of_their_numbers(tmp_path):
    plan = solved(BOOKS / "batch-order.yaml")
    assert starting_order(plan, "A") == ["A.1", "A.2", "A.3", "A.4"]
    assert starting_order(plan, "B") == ["B.1", "B.2", "B.3"]
    orders = book(tmp_path, (BOOKS / "batch-order.csv").read_text() + "C,a,500,20\n")
    new = robustsched.replan(plan, at=1, orders=orders, time_limit=1, workers=1)
    assert starting_order(new, "C") == [f"C.{number}" for number in range(1, 6)]


def backwards(plan):
    """As a release may have planned it: A.4 first."""
    data = plan_data(plan)
    for row in data["tasks"]:
        row["order"] = f"A.{5 - int(row['order'][-1])}"
    del data["orders"]
    return robustsched.load_plan(data)


@pytest.mark.parametrize(
    ("row", "orders", "left"),
    [
        ("200,0", ["A.3", "A.4"], []),
        ("300,0", ["A.1", "A.3", "A.4"], ["A.1"]),
        ("400,100", ["A.1", "A.2", "A.3", "A.4"], ["A.1", "A.2"]),
        ("500,100", ["A.1", "A.2", "A.3", "A.4", "A.5"], ["A.1", "A.2", "A.5"]),
    ],
)
def test_a_cut_keeps_the_batches_that_have_begun(row, orders, left, tmp_path):
    plan = backwards(solved(BOOKS / "open-quantity.yaml"))
    assert robustsched.check(plan) == []
    today = book(tmp_path, f"order,product,quantity,done,due\nA,resin,{row},2027-03-05\n")
    plan = robustsched.replan(plan, at=30, orders=today, workers=1)
    assert (sorted(plan.problem.order), to_come(plan)) == (orders, left)


def test_the_sample_is_cut_to_two_batches():
    plan = solved(BOOKS / "batch-order.yaml")
    orders = BOOKS / "batch-order-less.csv"
    plan = robustsched.replan(plan, at="2027-03-01 12:00", orders=orders, workers=1)
    assert plan.problem.batches["A"] == ["A.1", "A.2"]


def test_an_order_that_has_lost_its_zeros_is_no_new_one(tmp_path):
    problem = plant("open-quantity") | {"orders": [{"name": "007", "product": "resin", "due": 9}]}
    plan = robustsched.replan(
        solved(problem), at=0, orders=book(tmp_path, "order,product,due\n7,resin,9")
    )
    assert list(plan.problem.order) == ["007"]


@pytest.mark.parametrize(("name", "cell"), [("uncalculated", "C2"), ("array-formula", "A2")])
def test_a_formula_that_was_never_calculated_is_refused(name, cell):
    with pytest.raises(InputError, match=f"cell {cell} .*never calculated; open the file .* save"):
        robustsched.load_problem(SAMPLES / f"workbooks/{name}.yaml")


@pytest.mark.parametrize("name", ["unit-in-format", "strict", "carriage-return"])
def test_a_workbook_is_read_as_it_is_shown(name):
    (order,) = robustsched.load_problem(SAMPLES / f"workbooks/{name}.yaml").orders
    assert (order.product, order.due) == ("yeast", 240)
