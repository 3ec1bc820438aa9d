import zipfile
from datetime import datetime
from decimal import Decimal

import pytest
from openpyxl import Workbook

from robustsched.core.errors import InputError
from robustsched.files import limits
from robustsched.files.tables.layout import Layout
from robustsched.files.tables.table import Choices, read_pairs, read_table, sheet_names

COLUMNS = Layout(("name", "volume"), ("due", "use_time"))
EXPECTED = [("Büffer #1", Decimal("1234.5")), ("001", Decimal("1.125"))]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "t.csv", COLUMNS, **options)

    return read


def volumes(rows):
    return [(row["name"].name(), row["volume"].decimal()) for row in rows]


def workbook(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "name,volume\nBüffer #1,1234.5\n001,1.125\n",
        '"names", "volumes"\n# it\'s "old\n"Büffer #1", 1234.5\n# B2, 7\n"001", 1.125',
        "Puffer, März;;\r\nName;VOLUME; Use Time \r\nBüffer #1;1234,5;\r\n;;\r\n001;1,125;\r\n",
        "sep=;\nname;volume\nBüffer #1;1.234,5\n001;1,125",
        "volume\tname\n1 234.5\tBüffer #1\n1.125\t001",
        'name,volume\nBüffer #1,"1,234.5"\n001,1.125',
        'name,volume\nBüffer #1,"1234,5"\n001,"1,125"',
        "Volume\n\n|name|volume\n|Büffer #1|1.2345E3\n|001|1.125",
    ],
)
def test_every_habit_gives_the_same_table(read, text, encoding):
    assert volumes(read(text, encoding)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        'name,volume\nA,"1,234"',
        'name,volume\nA,"1,234"\nB,2.5',
        "name;volume\nA;1,234",
        'name;volume\nA;1,234\n"1,5";3',
        "name;volume\nA;1.234\nB;2,5",
        "name;volume\nA;1,234\nB;2,5\nC;2.5",
    ],
)
def test_an_ambiguous_number_is_named(read, text):
    with pytest.raises(InputError, match=r"line 2 \(column volume\): '1.234' is ambig.*# decimal:"):
        volumes(read(text))


@pytest.mark.parametrize(("mark", "value"), [("comma", "1.234"), ("point", "1234")])
def test_a_comment_settles_numbers(read, mark, value):
    assert volumes(read(f"# decimal: {mark};\nname;volume\nA;1,234")) == [("A", Decimal(value))]


def test_dates_are_settled_by_their_neighbours_or_a_comment(read):
    table = "name,volume,due\nA,1,03/04/2027\n"
    with pytest.raises(InputError, match=r"'03/04/2027' is ambiguous.*2027-04-03.*# dates: day-"):
        read(table)[0]["due"].moment()
    for text, month in [
        (table + "B,1,25/04/2027", 4),
        (table + "B,1,04/25/2027", 3),
        ("# dates: day-first\n" + table, 4),
        ("# dates: month-first\n" + table, 3),
    ]:
        assert read(text)[0]["due"].moment().month == month


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,volume,Volume\nA,1,2", "line 1: duplicate column 'Volume'"),
        ("name,volume,use_tiem\nA,1,2", "unknown column 'use_tiem'; did you mean 'use_time'"),
        ("name,volume,due (days)\nA,1,2", "unknown column.*did you mean 'due'"),
        ("name,size\nA,1", "the column 'volume' is missing"),
        ("name,volume\nA,1,5", "line 2: the row has 3 cells"),
        ('name,volume\nA,1\n"B,2\nC,3', "line 3: not valid CSV"),
        ("name,volume\nA,", "line 2: 'volume' has no value"),
        ("# decimal: coma\nname,volume", "did you mean 'comma'"),
        ("", "no header"),
    ],
)
def test_a_bad_table_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        volumes(read(text))


def test_other_columns_are_left_out_with_a_warning(read, caplog):
    assert volumes(read('name,remark,volume\nA,"two\n# lines",1')) == [("A", 1)]
    assert "not used: 'remark'" in caplog.text


def test_an_empty_cell_that_takes_a_default_is_mentioned(tmp_path, caplog):
    (tmp_path / "t.csv").write_text("name,weight,due\nA,2,\nB,,1\nC")
    read_table(tmp_path / "t.csv", Layout(("name",), ("weight", "due"), defaults={"weight": 1}))
    assert caplog.messages == [f"{tmp_path}/t.csv, lines 3, 4: 'weight' is empty, and taken as 1"]


def test_a_name_may_begin_with_a_hash(read):
    rows = read("name,volume\n#12,1\n# B,2\n#note")
    assert volumes(rows) == [("#12", 1)]


def test_a_workbook(tmp_path):
    due = datetime(2027, 3, 4, 6)
    rows = [["Title"], [], [None, "Name", "Volume", "Due"], [None, "Büffer #1", 1234.5, due]]
    path = workbook(
        tmp_path / "t.xlsx",
        Notes=[["Hello"]],
        Buffers=[*rows, [None, "001", 1.1250000000000002]],
        Parameters=[["Parameter", "Value"], ["Cycle time", 96]],
    )
    assert sheet_names(path) == ["Notes", "Buffers", "Parameters"]
    assert volumes(read_table(path, COLUMNS)) == EXPECTED
    cell = read_table(path, COLUMNS, Choices("buffers"))[0]["due"]
    assert (cell.moment(), cell.where) == (due, f"{path}, sheet Buffers, row 4 (column due)")
    assert read_pairs(path, "parameters").value == {"cycle_time": 96}
    with pytest.raises(InputError, match="unknown sheet 'Bufers'; did you mean 'Buffers'"):
        read_table(path, COLUMNS, Choices("Bufers"))


def test_a_formula_without_a_result_is_not_an_empty_cell(tmp_path):
    path = workbook(tmp_path / "t.xlsx", A=[["name", "volume", "due"], ["=1+1", 1, "=B2*2"]])
    with pytest.raises(InputError, match=r"cell A2 \(column name\) has a formula that was never"):
        read_table(path, COLUMNS)


def test_a_bad_workbook_is_refused(tmp_path):
    rows = [["name", "volume"], ["A", 1]]
    twins = workbook(tmp_path / "twins.xlsx", March=rows, April=rows)
    (tmp_path / "cut.xlsx").write_bytes(twins.read_bytes()[:900])
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as big:
        big.writestr("xl/sharedStrings.xml", bytes(limits.MAX_UNPACKED_BYTES + 1))
    for name, cause in [
        ("twins", "several sheets"),
        ("cut", "not a readable"),
        ("big", "too large"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_table(tmp_path / f"{name}.xlsx", COLUMNS)


def test_an_open_quotation_mark_does_not_swallow_rows(read):
    with pytest.raises(InputError, match="line 2: not valid CSV: a quotation mark is not closed"):
        read('name,volume\n"A,1\n"B",2\n')
    assert volumes(read('name,volume\n"A\n""a""",1\n"B",2\n')) == [('A\n"a"', 1), ("B", 2)]
