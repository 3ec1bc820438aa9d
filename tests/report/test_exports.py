import csv
from datetime import datetime
from fractions import Fraction

import robustsched
from tests.report.readers import as_book


def as_csv(result, folder):
    robustsched.export_table(result, folder / "a.csv")
    with (folder / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_plants_schedule_has_dates(plant, tmp_path):
    rows = as_csv(plant, tmp_path)
    assert len(rows) == len(plant.tasks)
    assert rows[-1] == {
        **{"order": "B", "product": "ery", "task": "ferment", "backup": "0", "role": "task"},
        **{"units": "F1", "start": "2027-03-02 17:00:00", "end": "2027-03-03 13:00:00"},
        **{"start_step": "35", "end_step": "55", "vessel": "F1"},
        **{"actual_start": "", "actual_end": ""},
    }
    assert (tmp_path / "a.csv").read_bytes().startswith(b"order,")


def test_a_workbook_has_real_dates_and_numbers(plant, tmp_path):
    book = as_book(plant, tmp_path)
    assert book.sheetnames == [
        "Schedule",
        "Units",
        "Orders",
        "Playbook",
        "Utilisation",
        "Objectives",
        "Work list",
    ]
    orders = book["Orders"]
    due, end = datetime(2027, 3, 3, 8), datetime(2027, 3, 3, 13)
    assert list(orders.values)[2] == ("B", "ery", due, end, 5, 1, 0)
    assert (orders.freeze_panes, orders.auto_filter.ref) == ("A2", "A1:G3")
    assert orders.column_dimensions["C"].width > len("2027-03-03 08:00")
    assert [row[3] for row in book["Units"].values if row[0] == "F1"] == [
        "task",
        "changeover",
        "task",
    ]
    assert book["Utilisation"]["D2"].number_format == "0.0%"


def test_every_kind_has_its_main_table_in_both_formats(results, tmp_path):
    first_columns = {
        "plant": "order",
        "repair": "order",
        "factory": "job",
        "assay": "plate",
        "buffers": "buffer",
        "basic": "buffer",
        "site": "part",
        "certificate": "if_lost",
        "simulation": "run",
        "buffer simulation": "outcome",
        "intervals": "gap",
        "what-if": "variant",
    }
    assert first_columns.keys() == results.keys()
    for kind, column in first_columns.items():
        rows = as_csv(results[kind], tmp_path)
        header, *cells = as_book(results[kind], tmp_path).worksheets[0].values
        assert header == tuple(rows[0]) and header[0] == column
        assert [row[column] for row in rows] == [
            str(row[0] if row[0] is not None else "") for row in cells
        ]


def test_a_repair_lists_what_was_lost_and_changed(results, tmp_path):
    book = as_book(results["repair"], tmp_path)
    assert [row[:3] for row in book["Schedule"].values if row[4] == "lost"] == [
        ("B", "ery", "grow")
    ]
    assert ("B", "ferment", "moved", datetime(2027, 3, 2, 17)) in [
        row[:4] for row in book["Changes"].values
    ]


def test_an_assays_times_are_exact(solved, tmp_path):
    assay = {
        "kind": "assay",
        "resources": [{"name": "shaker", "capacity": 3}],
        "activities": [{"name": "shake", "resource": "shaker", "duration": 10}],
    }
    plan = solved(assay, campaign=3)
    rows = as_csv(plan, tmp_path)
    assert [Fraction(row["start_exact"]) for row in rows] == [0, Fraction(10, 3), Fraction(20, 3)]
    assert rows[1]["start"] == "3.33333333333333"
    cycle = dict(zip(*as_book(plan, tmp_path)["Cycle"].values, strict=True))
    assert cycle["cycle_time_exact"] == "10/3"


def test_names_stay_text(awkward, awkward_as_shown, tmp_path):
    guarded = {"'" * (name[0] in "=@") + name for name in awkward_as_shown}
    assert {row["product"] for row in as_csv(awkward, tmp_path)} == guarded
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    book = as_book(awkward, tmp_path)
    assert {cell.value for cell in book["Schedule"]["B"][1:]} == set(awkward_as_shown)
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"s", "n"}
