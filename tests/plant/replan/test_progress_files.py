"""Progress as ERPs export it and as operators type it."""

from pathlib import Path

import openpyxl
import pytest
import yaml

import robustsched
from robustsched.core.errors import InputError
from robustsched.dispatch.planfile import plan_data
from robustsched.plant.clock import format_time
from robustsched.plant.plan import Departure

SAMPLES = Path(__file__).parents[2] / "samples" / "progress"
NOON, WEDNESDAY = "2027-03-01 12:00", "2027-03-03 12:00"


def lateness(plan):
    return plan.objective("lateness").value


def row_of(plan, label):
    return next(row for row in plan.tasks if row.label == label)


def span(plan, label):
    row = row_of(plan, label)
    return format_time(plan.problem, row.start), format_time(plan.problem, row.end)


def written(tmp_path, text):
    (tmp_path / "progress.csv").write_text(text)
    return tmp_path / "progress.csv"


@pytest.fixture(scope="module")
def frame():
    return robustsched.solve(SAMPLES / "frame.yaml")


def cellar(progress):
    plan = SAMPLES / "cellar.plan.json"
    return robustsched.replan(plan, at=WEDNESDAY, progress=progress, time_limit=0.3, workers=1)


@pytest.mark.parametrize("name", ["date-column", "date-and-time", "actual-date-and-time"])
def test_a_date_and_a_time_in_columns_of_their_own(frame, name):
    plan = robustsched.replan(frame, at="2027-03-02 12:00", progress=SAMPLES / f"{name}.csv")
    assert lateness(plan) == 25
    assert plan.changes.news == (
        "Progress: 1 task finished, 1 running.",
        "Not as planned: 1000471/Cutting ended 25 h late, 1000471/Drilling began 25 h late.",
    )


def test_a_task_did_not_go_as_planned_if_its_input_came_only_afterwards(frame, tmp_path):
    rows = "1000471,Cutting,0,4\n1000471,Drilling,2027-03-02 07:00,2027-03-02 11:00"
    progress = written(tmp_path, f"order,task,start,end\n{rows}")
    plan = robustsched.replan(frame, at="2027-03-02 12:00", progress=progress)
    assert (plan.changes.not_begun, lateness(plan)) == (("1000471/Assembly",), 22)


def test_a_night_shift_ends_on_the_day_after_its_date(frame, tmp_path):
    progress = written(
        tmp_path, "Date,Order,Task,Start,End\n2027-03-02,1000471,Cutting,22:00,02:00"
    )
    plan = robustsched.replan(frame, at=WEDNESDAY, progress=progress)
    assert span(plan, "1000471/Cutting") == ("2027-03-02 22:00", "2027-03-03 02:00")


@pytest.mark.parametrize("name", ["two-rows.csv", "job-cards.csv", "own-headers.yaml"])
def test_bookings_of_an_erp(frame, name):
    assert lateness(robustsched.replan(frame, at=NOON, progress=SAMPLES / name)) == 1


def test_the_plant_may_hold_the_columns():
    problem = yaml.load((SAMPLES / "frame.yaml").read_text(), yaml.BaseLoader)
    problem["progress"] = {"columns": {"order": "Manufacturing Order", "task": "Work Order"}}
    plan = plan_data(robustsched.solve(problem))
    assert lateness(robustsched.replan(plan, at=NOON, progress=SAMPLES / "own-headers.csv")) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("order,task,start,end,actual start\n1000471,Cutting,0,4,1", "no actual end"),
        ("order,task,end\n1000471,Cutting,4", "'start' is missing"),
        ("order,task,start,end\n1000471,Cutting,0,3\n1000471,Cutting,2,4", "reported otherwise"),
        ("order,task,start,start time\n1000471,Cutting,2027-03-01,soon", "the time of day for"),
        ("order,task,start\n1000472,Cutting,0", "has no order '1000472'.$"),
    ],
)
def test_doubtful_progress_is_refused(frame, text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        robustsched.replan(frame, at=NOON, progress=written(tmp_path, text))


@pytest.fixture(scope="module")
def one_batch():
    return robustsched.solve(SAMPLES / "one-batch.yaml")


@pytest.mark.parametrize("name", ["one-batch", "old-order"])
def test_an_order_of_one_batch_answers_to_its_number(one_batch, name, caplog):
    assert lateness(robustsched.replan(one_batch, at=NOON, progress=SAMPLES / f"{name}.csv")) == 4
    assert ("does not have: 1000399" in caplog.text) == (name == "old-order")


def test_it_does_so_in_every_option(one_batch):
    assert lateness(robustsched.repair(one_batch, contaminated="1000472/cook", at=5)) == 5
    assert lateness(robustsched.repair(one_batch, overrun="1000472/cook:3", waive="1000472:1")) == 3
    assert robustsched.replan(one_batch, at=0, pin="1000472/cook").pinned == ("1000472.1/cook",)
    assert robustsched.replan(one_batch, at=0, cancel="1000472").tasks == ()


@pytest.mark.parametrize("option", ["contaminated", "cancel", "pin"])
def test_no_hint_names_another_orders_number(one_batch, option):
    with pytest.raises(InputError) as refused:
        robustsched.replan(one_batch, at=1, **{option: "1000473"})
    assert "1000472" not in str(refused.value)


def test_an_order_of_several_batches_is_not_guessed_at():
    plan = robustsched.solve(SAMPLES.parent / "books/open-quantity.yaml")
    with pytest.raises(InputError, match=r"name one of the batches of A: A\.1, A\.2, A\.3, A\.4"):
        robustsched.repair(plan, contaminated="A/cook")


def test_work_in_closed_hours_is_overtime():
    plan = robustsched.solve(SAMPLES / "overtime.yaml")
    plan = robustsched.replan(plan, at="2027-03-02 07:00", progress=SAMPLES / "overtime.csv")
    assert plan.deviations == (Departure("A", "op", "closed", 4),)
    assert robustsched.check(plan_data(plan)) == []


def test_an_export_reads_back_with_its_apostrophes():
    plan = robustsched.replan(SAMPLES / "freezer.plan.json", at=2, progress=SAMPLES / "freezer.csv")
    assert (plan.tasks[0].units, plan.deviations) == (("-80 freezer",), ())


def test_a_vessel_is_taken_as_it_is_reported():
    assert row_of(cellar(SAMPLES / "other-vessel.csv"), "E1/ferment").units[0] == "FV2"


@pytest.mark.parametrize("name", ["Schedule", "Work list"])
def test_so_is_one_that_is_changed_in_the_workbook(name, tmp_path):
    robustsched.export_table(
        robustsched.load_plan(SAMPLES / "cellar.plan.json"), tmp_path / "p.xlsx"
    )
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    header, *rows = book[name].iter_rows()
    for cells in (dict(zip((x.value for x in header), row, strict=True)) for row in rows):
        if (cells["order"].value, cells["task"].value) == ("E1", "ferment"):
            assert cells["vessel"].value == "FV1"
            cells["actual_start"].value, cells["vessel"].value = cells["start"].value, "FV2"
    book.save(tmp_path / "p.xlsx")
    assert row_of(cellar(tmp_path / "p.xlsx"), "E1/ferment").units[0] == "FV2"


@pytest.mark.parametrize(
    ("name", "end"),
    [
        ("mixed-headers.csv", "2027-03-03 03:00"),
        ("own-sheet.xlsx", "2027-03-03 03:00"),
        ("dotted-times.csv", "2027-03-02 14:00"),
        ("am-pm.csv", "2027-03-03 04:00"),
    ],
)
def test_no_column_sheet_or_time_is_passed_over(name, end):
    assert span(cellar(SAMPLES / name), "E1/seed") == ("2027-03-01 06:00", end)
