"""Tables as an ERP or a spreadsheet exports them. The samples are synthetic."""

import re
from datetime import datetime
from pathlib import Path

import pytest
import yaml
from openpyxl import Workbook

from robustsched import load_problem
from robustsched.core.errors import InputError
from robustsched.files.notices import warnings_to

SAMPLES = Path(__file__).parents[2] / "samples/tables"
PLANT = yaml.safe_load((SAMPLES / "plant.yaml").read_text())
# Midnight of the 14th of March, in hours from the plant's start.
MARCH_14 = 306


def read(path, **keys):
    warnings = []
    with warnings_to(warnings.append):
        plant = load_problem(PLANT | {"orders": {"file": str(path), **keys}})
    return plant.orders, "\n".join(warnings)


@pytest.fixture
def table(tmp_path):
    def table(text):
        (tmp_path / "orders.csv").write_text(text)
        return tmp_path / "orders.csv"

    return table


@pytest.fixture
def book(tmp_path):
    def book(rows, merges=(), formats=None):
        book = Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merges:
            book.active.merge_cells(cells)
        for cell, pattern in (formats or {}).items():
            book.active[cell].number_format = pattern
        book.save(tmp_path / "orders.xlsx")
        return tmp_path / "orders.xlsx"

    return book


@pytest.mark.parametrize(
    ("name", "names", "warning"),
    [
        ("leading-zeros.xlsx", ["000123", "4500012345678", "1.1"], "^$"),
        ("hash-in-first-column.csv", ["A", "B", "C"], "line 3: read in spite of the #"),
        ("date-digits-8.csv", ["A"], "^$"),
        ("order-no.csv", ["A"], "^$"),
        ("row-numbers.csv", ["A", "B"], "not used: '#'"),
        ("order-no-and-name.csv", ["4711", "4712"], "read from the column 'Order No'"),
        ("freight-column.csv", ["A"], "not used: 'Freight'"),
        ("totals-row.csv", ["A"], "line 3: left out as a row of totals"),
    ],
)
def test_a_sample_is_read(name, names, warning):
    orders, warnings = read(SAMPLES / name)
    assert ([order.name for order in orders], orders[0].due) == (names, MARCH_14)
    assert re.search(warning, warnings)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("error-cell.xlsx", "cell A3 .* the error #N/A"),
        ("serial-dates.csv", "'46460' is ambiguous.*write 2027-03-14 .* or 46460h"),
        ("date-digits-6.csv", "'270314' is ambiguous.*write 2027-03-14 .* or 270314h"),
        ("minutes.csv", "does not fall on a step.*'round: true'"),
    ],
)
def test_a_sample_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        read(SAMPLES / name)


def test_an_error_cell_does_not_comment_a_buffer_out():
    with pytest.raises(InputError, match=r"sheet buffers, row 2: cell A2 .* the error #N/A"):
        load_problem(SAMPLES / "buffers-error-cell.xlsx")


@pytest.mark.parametrize("row", ["#N/A,yeast,24,", "#BEZUG!,yeast,24,", "B,yeast,24,#DIV/0!"])
def test_an_error_value_that_was_saved_as_text(table, row):
    with pytest.raises(InputError, match=r"line 2: cell [AD]2 .* holds the error #"):
        read(table(f"name,product,due,weight\n{row}"))


def test_an_error_value_in_a_column_that_is_not_used_loses_no_row(table):
    assert len(read(table("Price,name,product,due\n#N/A,A,yeast,24"))[0]) == 1


def test_a_merged_value_holds_for_all_its_rows():
    orders, _ = read(SAMPLES / "merged-cells.xlsx")
    assert [(order.weight, order.release) for order in orders] == [(5, 906)] * 3


def test_merged_cells_make_no_rows_of_their_own(book):
    rows = [["name", "product", "due"], [], ["A", "yeast", 24], [], ["B", None, 48], ["Total"]]
    merges = ["A1:A2", "B1:B2", "C1:C2", "A3:A4", "B3:B5", "C3:C4", "A6:C6"]
    orders, _ = read(book(rows, merges))
    assert [(each.name, each.due) for each in orders] == [("A", 24), ("B", 48)]


@pytest.mark.parametrize(
    ("number", "pattern", "name"),
    [
        (123, '"PO-"00000', "PO-00123"),
        (2714, r"00\-000", "02-714"),
        (1234567, "0000", "1234567"),
        (1.1, "0.00", "1.10"),
        (4711, "0.00", "4711"),
        (4711, "#,##0", "4711"),
    ],
)
def test_a_name_is_read_as_its_cell_shows_it(book, number, pattern, name):
    path = book([["name", "product", "due"], [number, "yeast", 24]], (), {"A2": pattern})
    assert read(path)[0][0].name == name


def test_a_number_is_read_whatever_its_cell_shows(book):
    rows = [["name", "product", "due"], ["A", "yeast", 2400], ["B", "yeast", 20270314, "rush"]]
    orders, warnings = read(book(rows, (), {"C2": "00-000"}))
    assert [order.due for order in orders] == [2400, MARCH_14]
    assert "not used: D (no header)" in warnings


@pytest.mark.parametrize(
    ("header", "rows", "names"),
    [
        *((each, ["1", "2"], ["1", "2"]) for each in ("Order Number", "ORDER_ID", "Order No.")),
        *((each, ["1", "2"], ["1", "2"]) for each in ("Batch", "Order #", "# Order")),
        ("name,Batch", ["A,1", "B,2"], ["A", "B"]),
        ("Order No,Order", ["1,A", "2,B"], ["A", "B"]),
        ("Order No,Batch", ["1,A", "1,B"], ["A", "B"]),
        ("Name,Order No", ["Acme,1", "Acme,2"], ["1", "2"]),
    ],
)
def test_the_column_that_names_the_orders(table, header, rows, names):
    text = f"{header},Product,Due\n" + "".join(f"{row},yeast,24\n" for row in rows)
    assert [order.name for order in read(table(text))[0]] == names


@pytest.mark.parametrize("header", ["Net weight (kg)", "Released", "Height", "Release no"])
def test_another_word_is_no_misspelt_column(table, header):
    (order,), warnings = read(table(f"name,product,due,{header}\nA,yeast,24,7"))
    assert (order.weight, order.release) == (1, 0)
    assert f"not used: '{header}'" in warnings


@pytest.mark.parametrize("header", ["Wieght", "Weight (kg)"])
def test_columns_settles_a_doubtful_header(table, header):
    path = table(f"name,product,due,{header}\nA,yeast,24,7")
    with pytest.raises(InputError, match=r"did you mean 'weight'.*columns: \{weight: null\}"):
        read(path)
    assert read(path, columns={"weight": header})[0][0].weight == 7
    assert read(path, columns={"weight": None})[0][0].weight == 1


def test_columns_overrides_the_usual_headers(table):
    path = table("Auftrag;Name;Artikel;Due;Termin\n4711;Acme;yeast;x;14.03.2027")
    columns = {"name": "auftrag", "product": "Artikel", "due": "Termin"}
    (order,), _ = read(path, columns=columns)
    assert (order.name, order.due) == ("4711", MARCH_14)
    for change, cause in [
        ({"due": "Termine 2"}, "columns.due: unknown header 'Termine 2'; did you mean 'Termin'"),
        ({"wieght": "Due"}, "unknown column 'wieght'; did you mean 'weight'"),
        ({"product": None}, "this column is needed"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(path, columns=columns | change)


def test_rounding_never_loosens_a_date(book):
    time = datetime(2027, 3, 14, 0, 30)
    rows = [["name", "product", "due", "release", "earliest"], ["A", "yeast", time, time, "90min"]]
    (order,), _ = read(book(rows), round=True)
    assert (order.due, order.release, order.earliest) == (MARCH_14, MARCH_14 + 1, 2)


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("# B,yeast,24,1", "taken for a comment"),
        ("Subtotal yeast,,,2", "left out as a row of totals"),
        (",Summe,,2", "left out as a row of totals"),
        (",,,2", "left out as a row of totals"),
        ("name,product,due,weight", "left out as a repetition"),
    ],
)
def test_no_row_is_left_out_without_a_word(table, row, warning):
    text = f"name,product,due,weight\nA,yeast,24,1\nTotal,yeast,24,1\n{row}\n#7,yeast,24,1"
    orders, warnings = read(table(text))
    assert [order.name for order in orders] == ["A", "Total", "#7"]
    assert f"line 4: {warning}" in warnings


def test_a_record_above_the_header_is_mentioned(table):
    _, warnings = read(table("A,yeast,24\nname,product,due\n----,---,--\nB,yeast,24"))
    assert warnings.endswith("line 1: left out, being above the header")


def test_a_table_without_orders_is_mentioned(table):
    assert "has no rows" in read(table("name,product,due"))[1]


def test_a_buffer_document_refers_to_tables(tmp_path):
    problem = yaml.safe_load((SAMPLES.parent / "buffers-problem.yaml").read_text())
    (tmp_path / "b.csv").write_text("#;Puffer;Liter\n1;Wash;10,5\n2;Total RNA;20\n;Summe;30,5")
    (tmp_path / "v.csv").write_text("Vessel,Volume,Cost\nS,20,1\nL,40,2\nTotal,60,3")
    problem["buffers"] = {"file": "b.csv", "columns": {"name": "Puffer", "volume": "Liter"}}
    problem["vessels"] = "v.csv"
    (tmp_path / "p.yaml").write_text(yaml.safe_dump(problem))
    warnings = []
    with warnings_to(warnings.append):
        read = load_problem(tmp_path / "p.yaml")
    assert [(each.name, each.volume) for each in read.buffers] == [
        ("Wash", 10.5),
        ("Total RNA", 20),
    ]
    assert [each.name for each in read.sizes] == ["S", "L"]
    assert sum("line 4: left out as a row of totals" in each for each in warnings) == 2
