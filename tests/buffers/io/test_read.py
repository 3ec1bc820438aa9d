import copy
import csv
import json
import re
import shutil
from decimal import Decimal
from pathlib import Path
from random import Random

import jsonschema
import openpyxl
import pytest
import yaml

import robustsched
from robustsched.buffers.io.read import FILES, read_source
from robustsched.buffers.io.write import problem_data
from robustsched.core.errors import InputError, RobustschedError
from robustsched.dispatch.planfile import json_text
from robustsched.files.notices import warnings_to

SAMPLES = Path(__file__).parents[2] / "samples"
SCHEMA = json.loads((Path(robustsched.__file__).parent / "schemas/buffers.json").read_text())


@pytest.fixture
def folder(instances, tmp_path):
    return Path(shutil.copytree(instances / "buffers/plant-1", tmp_path / "plant"))


@pytest.fixture
def clean(instances):
    return read_source(instances / "buffers/plant-1")


def rewrite(path, change, encoding="utf-8"):
    path.write_bytes(change(path.read_text()).encode(encoding))


@pytest.mark.parametrize("name", FILES)
def test_any_of_the_three_files_stands_for_the_folder(folder, clean, name):
    assert robustsched.load_problem(folder / name) == clean


def test_a_german_excel_changes_nothing(folder, clean):
    def german(text):
        return text.replace(",", ";").replace(".", ",").replace("\n", "\r\n")

    for name in FILES:
        rewrite(
            folder / name, lambda text: "Übersicht Pufferlösungen;;\r\n" + german(text), "cp1252"
        )
    assert read_source(folder) == clean
    assert robustsched.solve(folder).objective("cost").value == Decimal("920.81")


def test_files_in_the_style_of_untilperfect(folder, clean):
    def quote(text):
        header, *rows = text.splitlines()
        rows = [re.sub(r"^([^,]*)", r'"\1"', row).replace(",", ", ") for row in rows]
        return "\n".join(['"' + header.replace(",", '", "') + '"', '#"Old", 1, 2', *rows, ""])

    for name in FILES[:2]:
        rewrite(folder / name, quote)
    rewrite(
        folder / FILES[2], lambda text: text.replace("utilisation", "utilization") + "\n# a\n;b"
    )
    assert read_source(folder) == clean


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (str.upper, "utf-16"),
        (lambda text: text.replace(" = ", ": "), "utf-8-sig"),
        (lambda text: text.replace("96.0", '"96"  # hours'), "utf-8"),
        (lambda text: text.replace("[parameters]\n", ""), "utf-8"),
        (lambda text: text.replace(" = ", ";").replace(".", ",").replace("\n", ";;\n"), "utf-8"),
        (lambda text: "[plots]\ncycle_time = 5\n" + text + "\n[other]\nx", "utf-8"),
        (lambda text: "[DEFAULT]\ncycle_time = 96\n" + text.replace("cycle_time", "#"), "utf-8"),
    ],
)
def test_parameters_however_they_were_saved(folder, clean, change, encoding):
    rewrite(folder / "parameters.ini", change, encoding)
    assert read_source(folder) == clean


def test_a_workbook_with_three_sheets(folder, clean, tmp_path):
    book = openpyxl.Workbook()
    for name in ("Buffers", "Vessels"):
        sheet = book.create_sheet(name)
        header, *rows = csv.reader((folder / f"{name.lower()}.csv").read_text().splitlines())
        for row in (["Plant 1"], [], header, *([row[0], *map(float, row[1:])] for row in rows)):
            sheet.append(row)
    sheet = book.create_sheet("Parameters")
    for line in (folder / "parameters.ini").read_text().splitlines()[1:]:
        key, value = line.split(" = ")
        sheet.append([key, float(value)])
    book.save(tmp_path / "plant.xlsx")
    assert robustsched.load_problem(tmp_path / "plant.xlsx") == clean
    del book["Vessels"]
    book.save(tmp_path / "plant.xlsx")
    with pytest.raises(InputError, match="sheet 'vessels'"):
        read_source(tmp_path / "plant.xlsx")


def test_optional_columns(folder):
    (folder / "vessels.csv").write_text("names,volumes,costs,material\nA,10,1,Steel\nB,10,2,\n")
    (folder / "buffers.csv").write_text(
        "names,volumes,transfer_duration,hold_duration_max,materials,product\n"
        "x,5,0.125,,steel | glass,mAb\ny,5.000000000000001,,20,,MAB\n"
    )
    problem = read_source(folder)
    x, y = problem.buffers
    assert (x.materials, y.materials, problem.products) == (("steel", "glass"), (), ("mAb",))
    assert (problem.timing(x).transfer, problem.timing(x).hold_max) == (Decimal("0.125"), 60)
    assert (problem.timing(y).transfer, problem.timing(y).hold_max) == (Decimal("2.2"), 20)
    assert y.volume == 5
    assert [each.size for each in robustsched.solve(problem, basic=True).vessels] == ["A"]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("buffers.csv", "18528.0", "lots", r"line 3 \(column volumes\): expected a number"),
        ("buffers.csv", "18528.0", "0", r"line 3 \(column volumes\): must be above 0"),
        ("buffers.csv", "18528.0", "", "line 3: 'volumes' has no value"),
        ("buffers.csv", "18528.0", '"18,528"', "line 3.*ambiguous"),
        ("buffers.csv", "36.95", "-1", r"line 3 \(column use_durations\): must be at least 0"),
        ("buffers.csv", "Buffer #2,", "Buffer #1,", "line 3.*duplicate buffer name 'Buffer #1'"),
        ("buffers.csv", "use_durations", "use_durtions", "did you mean 'use_durations'"),
        (
            "vessels.csv",
            r"\Z",
            "\nTotal,112233,2294.43",
            "line 12: this looks like a row of totals",
        ),
        ("vessels.csv", "95.64", "-1", r"line 2 \(column costs\): must be at least 0"),
        ("vessels.csv", "\n(?s:.*)", "", "no rows"),
        ("vessels.csv", r"\Z", "\nx,1,1" * 92, "too many rows: 101; the limit is 100"),
        ("parameters.ini", "96.0", "0", r"line 2 \(cycle_time\): must be above 0"),
        ("parameters.ini", "96.0", "1e9", "must be at most 100000"),
        ("parameters.ini", "96.0", "96;5", r"line 2 \(cycle_time\): expected a number"),
        ("parameters.ini", "96.0", "1,200", "line 2.*ambiguous"),
        ("parameters.ini", " = 96.0", "", "line 2: expected 'name = value'"),
        ("parameters.ini", "0.27", "27", r"line 10 \(minimum_fill_ratio\): must be at most 1"),
        ("parameters.ini", "60.0", "6", r"hold_duration_min \(12\) is above hold_duration_max"),
        ("parameters.ini", "transfer_duration", "#", "'transfer_duration' is missing"),
        ("parameters.ini", "hold_duration_max", "hold_max", "did you mean 'hold_duration_max'"),
        ("parameters.ini", "hold_duration_max", "cycle_time", "line 9: duplicate key"),
        ("parameters.ini", "minimum_fill_ratio", "maximum_prep_utilization", "given already"),
        ("parameters.ini", r"\[parameters", "[settings", r"no section \[parameters\]"),
    ],
)
def test_an_error_names_the_file_the_place_and_the_cause(folder, name, old, new, message):
    rewrite(folder / name, lambda text: re.sub(old, new, text, count=1))
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_source(folder)


def test_a_missing_file_is_named(folder):
    (folder / "vessels.csv").unlink()
    with pytest.raises(InputError, match=r"there is no vessels\.csv"):
        read_source(folder)


def test_a_document_may_use_the_headers_of_the_tables(data):
    plural = copy.deepcopy(data)
    for key in ("buffers", "vessels"):
        plural[key] = [{f"{name}s": value for name, value in row.items()} for row in data[key]]
    assert robustsched.load_problem(plural) == robustsched.load_problem(data)


def test_too_many_buffers_are_refused(data):
    data["buffers"] *= 501
    with pytest.raises(InputError, match="the limit is 1000"):
        robustsched.load_problem(data)


def test_the_schema_and_the_reader_accept_every_shipped_instance(instances):
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    jsonschema.validate(yaml.safe_load((SAMPLES / "buffers-problem.yaml").read_text()), SCHEMA)
    folders = [path for path in (instances / "buffers").iterdir() if path.is_dir()]
    assert len(folders) >= 7
    for problem in map(read_source, folders):
        document = json.loads(json_text(problem_data(problem)))
        jsonschema.validate(document, SCHEMA)
        assert robustsched.load_problem(document) == problem


@pytest.mark.parametrize("change", [{"volum": 1}, {"volume": 0}, {"use_duration": -1}])
def test_the_schema_and_the_reader_refuse_alike(data, change):
    data["buffers"][0] |= change
    assert not jsonschema.Draft202012Validator(SCHEMA).is_valid(data)
    with pytest.raises(InputError):
        robustsched.load_problem(data)


ODD = [None, True, 0, -1, 1, 7, 0.5, 1e-6, 1e-9, 99999, 10**12, 1e300, float("nan"), "", " ", "x"]
ODD += ["1,234", "a|b", "Prep 1", "Wash", "\x00", "\ud800", [], [[]], ["x"], {}, {"name": 1}]


def mutated(document, random):
    document = copy.deepcopy(document)
    parent = document
    while True:
        key = random.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not isinstance(parent[key], dict | list) or random.random() < 0.1:
            break
        parent = parent[key]
    if random.random() < 0.15:
        del parent[key]
    else:
        parent[key] = random.choice(ODD)
    return document


def outcome(action):
    try:
        action()
    except RobustschedError as error:
        assert str(error)
        return "refused"
    return "done"


def test_fuzzed_problems_and_plans_give_results_or_clear_errors():
    plan, random = json.loads((SAMPLES / "buffers-plan.json").read_text()), Random(0)
    shown = {outcome(lambda: robustsched.show(mutated(plan, random))) for _ in range(600)}
    solved = {
        outcome(lambda: robustsched.solve(mutated(plan["problem"], random))) for _ in range(400)
    }
    assert shown == solved == {"done", "refused"}


def test_fuzzed_folders_give_results_or_clear_errors(folder):
    random = Random(0)
    pieces = [bytes([byte]) for byte in b',;."#[]=\n\t -e9\x00\xff'] + [b"", b"e999", b"nan"]
    outcomes = set()
    for _ in range(500):
        path = folder / random.choice(FILES)
        original = content = path.read_bytes()
        for _ in range(random.randint(1, 3)):
            at = random.randrange(len(content))
            content = content[:at] + random.choice(pieces) + content[at + random.randint(0, 3) :]
        path.write_bytes(content)
        outcomes.add(outcome(lambda: read_source(folder)))
        path.write_bytes(original)
    assert outcomes == {"done", "refused"}


@pytest.mark.parametrize(
    ("lines", "names", "warned"),
    [
        (["A", "#Buffer 2", "# C", '#"D"'], ["A"], "lines 3, 4, 5: taken for a comment"),
        (["#2000 L", "4000 L"], ["4000 L"], "line 2: taken for a comment"),
        (["#2000", "4000"], ["4000"], "line 2: taken for a comment"),
        (["#1", "Wash", "#3"], ["#1", "Wash", "#3"], None),
        (["#1 Wash", "#Old", "#2 Strip"], ["#1 Wash", "#2 Strip"], "line 3: taken for a"),
        (['"#1 Wash"', "Strip"], ["#1 Wash", "Strip"], None),
        (["#dear, slow, large", "A"], ["A"], None),
    ],
)
def test_rows_that_are_commented_out(folder, lines, names, warned):
    rows = "".join(f"{line},10,1\n" for line in lines)
    (folder / "vessels.csv").write_text("names,volumes,costs\n" + rows)
    warnings = []
    with warnings_to(warnings.append):
        assert [size.name for size in read_source(folder).sizes] == names
    assert [bool(re.search(warned, each)) for each in warnings] == [True] * bool(warned)


@pytest.mark.parametrize("start", ["#", "#names,volumes\n"])
def test_a_header_that_begins_with_a_hash(folder, clean, start):
    rewrite(folder / "buffers.csv", lambda text: start + text + "#Old,1,2,3\n")
    assert read_source(folder) == clean
