"""The shift sheet."""

from html.parser import HTMLParser

import openpyxl
import pytest

import robustsched
from robustsched.core.errors import InputError
from tests.plant.building import ON_TANK, crew, linked, plant, task
from tests.plant.repair.repairing import repaired, replanned
from tests.plant.repair.test_vessels import VESSELS, case, hold_with

MORNING = "2027-02-04 08:00"


def test_it_is_in_time_order_and_begins_with_what_is_still_running(cli):
    rows = cli("worklist", VESSELS / "hold.plan.json", "--from", MORNING, "--json").json["rows"]
    assert [(row["order"], row["task"], row["vessel"]) for row in rows] == [
        ("A", "harvest", "PF"),
        ("A", "buffer", "BH"),
        ("A", "cip", "PF"),
        ("A", "capture", "AKTA"),
        ("B", "ferment", "PF"),
    ]
    assert (rows[0]["start"], rows[0]["latest_start"]) == ("2027-02-04 06:00", None)
    assert rows[2]["latest_start"] == "2027-02-05 12:00"


def test_it_is_for_a_stretch_of_time_and_for_some_units():
    plan = case("hold")
    assert [x.task for x in robustsched.worklist(plan).rows] == ["ferment"]
    rows = robustsched.worklist(plan, start=MORNING, duration="5h", unit=["CIP", "AKTA"]).rows
    assert [x.task for x in rows] == ["cip", "capture"]
    with pytest.raises(InputError, match=r"--unit AKT: .*AKTA"):
        robustsched.worklist(plan, unit="AKT")
    with pytest.raises(InputError, match="--for 0: it must be more than 0"):
        robustsched.worklist(plan, duration=0)


def test_discards_cleanups_and_decontamination_are_on_it():
    after = repaired(case("hold"), contaminated="A/ferment", at="2027-02-02 06:00")
    rows = robustsched.worklist(after, duration="2d").rows
    assert [(x.kind, x.start - after.now, x.vessel) for x in rows] == [
        ("discard", 0, ("PF",)),
        ("cleanup", 0, ("PF",)),
        ("decontamination", 4, ("PF",)),
        ("task", 28, ("PF",)),
    ]
    assert rows[0].instruction == "Discard the batch of A in PF: it is contaminated."


def test_changeovers_are_on_it():
    problem = plant(ON_TANK, [{}, {"product": "q"}], changeovers=[{"unit": "U", "time": 2}])
    rows = robustsched.worklist(robustsched.solve(problem, method="edd")).rows
    assert [(x.kind, x.start, x.end) for x in rows] == [
        ("task", 0, 3),
        ("changeover", 3, 5),
        ("task", 5, 8),
    ]
    assert rows[1].instruction == "Change U over from p to q."


def test_the_latest_start_keeps_the_windows_of_the_tasks_that_follow():
    tasks = [
        task(demands={"crew": 2}, instruction="Record 17"),
        task("b", 2, start_windows=[[0, 10]]),
    ]
    problem = plant(tasks, product=linked({"type": "start_after_end"}), resources=crew(2))
    first, second = robustsched.worklist(robustsched.solve(problem, method="edd")).rows
    assert (first.latest_start, second.latest_start) == (7, 10)
    assert (first.demands, first.instruction) == (("crew 2",), "Record 17")


def test_the_filled_in_workbook_is_a_progress_file(cli, tmp_path):
    path = tmp_path / "shift.xlsx"
    cli("worklist", VESSELS / "hold.plan.json", "--from", MORNING, "--export", path)
    book = openpyxl.load_workbook(path)
    sheet = book["Work list"]
    assert (sheet.page_setup.orientation, sheet.print_title_rows) == ("landscape", "$1:$1")
    column = {cell.value: cell.column for cell in sheet[1]}
    sheet.cell(2, column["actual_start"], "2027-02-04 07:00")
    sheet.cell(3, column["actual_start"], "2027-02-04 08:00")
    book.save(path)
    after = replanned(case("hold"), "2027-02-04 10:00", progress=path)
    starts = {row.task: row.start for row in after.tasks if row.order == "A"}
    assert (starts["harvest"], starts["capture"]) == (73, 79)


def test_an_instruction_stays_text_in_the_page_and_in_the_workbook(tmp_path):
    text = "=1+1 <b>[red]"
    sheet = robustsched.worklist(hold_with("ferment", instruction=text))
    robustsched.write_report(sheet, tmp_path / "shift.html")
    robustsched.export_table(sheet, tmp_path / "shift.xlsx")
    read = []
    parser = HTMLParser()
    parser.handle_data = read.append
    parser.feed((tmp_path / "shift.html").read_text())
    assert text in read
    cells = openpyxl.load_workbook(tmp_path / "shift.xlsx")["Work list"][2]
    assert [cell.data_type for cell in cells if cell.value == text] == ["s"]
