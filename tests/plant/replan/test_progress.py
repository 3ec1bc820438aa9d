"""Facts beat rules: what really happened, from a table or from an exported sheet."""

from datetime import datetime, time

import openpyxl
import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InputError
from robustsched.plant.plan import Departure
from tests.plant.building import linked, plant, task
from tests.plant.repair.repairing import main_rows, repaired, replanned, rules, train

HEADER = "order,task,start,end,units\n"


@pytest.fixture(scope="module")
def plan():
    """O0 grows from 0 to 4 and is packed by 6; O1 grows from 6 to 10, in the same tank."""
    tasks = [
        task("grow", 4, needs=[{"units": ["T"], "until": "pack"}]),
        task("pack", 2, needs=["L"]),
    ]
    links = {"links": [{"from": "grow", "to": "pack", "type": "start_after_end", "max": 1}]}
    units = [{"name": name} for name in ("T", "L", "spare")]
    problem = plant(tasks, [{"due": 6}, {"due": 12}], units, links, start="2027-03-01 06:00")
    return robustsched.solve(problem, workers=1)


@pytest.fixture
def report(plan, tmp_path):
    def replan(at, rows, **options):
        (tmp_path / "progress.csv").write_text(HEADER + rows)
        return replanned(plan, at, progress=tmp_path / "progress.csv", **options)

    return replan


def spans(plan):
    return [(row.start, row.end) for row in plan.tasks]


def test_facts_that_break_rules_are_recorded_as_they_were(report, solver):
    after = report(7, "O0,grow,0,3\nO0,pack,5,7,spare\nO1,grow,,\n", solver=solver)
    assert spans(after) == [(0, 3), (5, 7), (7, 11), (11, 13)]
    assert set(after.deviations) == {
        Departure("O0", "grow", "duration", -1),
        Departure("O0", "pack", "link", 1),
        Departure("O0", "pack", "needs", 0),
    }
    assert (after.changes.not_begun, after.changes.assumed) == (("O1/grow",), 0)
    assert [each.order for each in after.changes.moved] == ["O1", "O1"]
    assert rules(evolve(after, deviations=())) == {"duration", "link", "needs"}
    assert (
        robustsched.repair(after, contaminated="O1/grow", workers=1).deviations == after.deviations
    )
    assert robustsched.certify(after, robust=(0, 0)).holds


def test_a_deviation_cannot_excuse_the_future(plan):
    after = replanned(plan, 1)
    row = main_rows(after)["O1", "pack"]
    elsewhere = evolve(row, uses=(evolve(row.uses[0], unit="spare"),))
    tasks = tuple(elsewhere if each is row else each for each in after.tasks)
    claimed = (Departure("O1", "pack", "needs", 0),)
    assert rules(evolve(after, tasks=tasks, deviations=claimed)) == {"needs", "deviation"}


def test_a_task_that_is_still_running_holds_up_what_was_to_follow(report):
    warnings = []
    after = report(7, "O0,grow,0,\n", on_warning=warnings.append)
    assert spans(after) == [(0, 8), (8, 10), (10, 14), (14, 16)]
    assert (after.lost, after.changes.not_begun) == ((), ("O0/pack", "O1/grow"))
    assert "line 2: O0/grow is still running though its time is up" in warnings[0]


def test_an_early_finish_is_taken_up(report):
    after = report(3, "O0,grow,0,2\n", prefer="stable")
    assert (spans(after)[:2], after.changes.assumed) == ([(0, 2), (3, 5)], 0)


def test_a_task_has_ended_once_what_is_made_of_it_has_begun(report):
    assert spans(report(3, "O0,pack,3,\n"))[:2] == [(0, 3), (3, 5)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("O7,grow,0,\n", r"line 2 \(column order\): the plan has no order 'O7'"),
        ("O0,grow,0,4\nO0,pak,4,6\n", "line 3 .*did you mean 'pack'"),
        ("O0,grow,3,2\n", "line 2 .*O0/grow ends at 2027-03-01 08:00, before its start"),
        ("O0,grow,0,9\n", "line 2 .*'9' is after --at"),
        ("O0,grow,0,4,X\n", "line 2 .*unknown unit 'X'"),
        ("O0,grow,,4\n", "line 2: O0/grow has an end but no start"),
        ("O0,grow,0,4\nO0,grow,0,5\n", "line 3: O0/grow is reported otherwise in .*line 2"),
        ("O0,grow,,\nO0,pack,4,6\n", "line 3: O0/pack cannot have begun"),
        ("O0,grow,0,5\nO1,grow,4,\n", "line 3: O1/grow and O0/grow .* cannot both be on T"),
        ("O0,pack,,\nO1,grow,6,\n", "line 3: O0/grow and O1/grow would both be in T now"),
        ("O0,grow,soon,\n", "line 2"),
    ],
)
def test_facts_that_cannot_be_true_are_refused_with_their_line(report, rows, message):
    with pytest.raises(InputError, match=f"progress.csv, {message}"):
        report(7, rows)


def test_bad_input_leaves_the_old_plan_whole(plan, cli, tmp_path):
    path, progress = tmp_path / "plan.json", tmp_path / "progress.csv"
    robustsched.save_plan(plan, path)
    before = path.read_bytes()
    progress.write_text(HEADER + "O0,grow,3,2\n")
    assert cli("replan", path, "--at", 7, "--progress", progress, "--out", path).exit_code == 2
    overwriting = cli("replan", path, "--at", 7, "--progress", progress, "--export", progress)
    assert "would replace the input file" in overwriting.stderr
    assert path.read_bytes() == before


def fill_in(plan, path, sheet, actual):
    robustsched.export_table(plan, path)
    book = openpyxl.load_workbook(path)
    headers = [cell.value for cell in book[sheet][1]]
    for row in book[sheet].iter_rows(min_row=2):
        cells = dict(zip(headers, row, strict=True))
        times = actual.get((cells["order"].value, cells["task"].value), (None, None))
        cells["actual_start"].value, cells["actual_end"].value = times
    book.save(path)


@pytest.mark.parametrize("sheet", ["Schedule", "Work list"])
def test_an_exported_workbook_comes_back_with_times_as_a_person_types_them(plan, sheet, tmp_path):
    actual = {
        ("O0", "grow"): (datetime(2027, 3, 1, 6, 10), "1.3.2027 10:50"),
        ("O0", "pack"): (time(11, 5), " 13:00 "),
    }
    fill_in(plan, tmp_path / "week.xlsx", sheet, actual)
    warnings = []
    after = replanned(
        plan, "2027-03-01 14:00", progress=tmp_path / "week.xlsx", on_warning=warnings.append
    )
    assert spans(after) == [(0, 5), (5, 7), (8, 12), (12, 14)]
    assert ["rounded" in each or "not to have begun: O1/grow" in each for each in warnings] == [
        True
    ] * 2


def test_a_sheet_that_is_mostly_empty_reports_only_what_is_filled_in(plan, tmp_path):
    fill_in(plan, tmp_path / "week.xlsx", "Work list", {("O0", "grow"): ("06:00", "09:00")})
    after = replanned(plan, 7, progress=tmp_path / "week.xlsx")
    assert (spans(after)[:3], after.changes.assumed) == ([(0, 3), (4, 6), (6, 10)], 2)


def test_the_work_list_names_the_vessel_of_every_task(plan, tmp_path):
    robustsched.export_table(replanned(plan, 5), tmp_path / "week.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "week.xlsx")["Work list"].values)
    assert [(*row[:4], row[6]) for row in rows] == [
        ("day", "main_unit", "order", "task", "vessel"),
        ("2027-03-01 Mon", "T", "O1", "grow", "T"),
        ("2027-03-01 Mon", "L", "O0", "pack", "T"),
        ("2027-03-01 Mon", "L", "O1", "pack", "T"),
    ]


@pytest.mark.parametrize("start", [2, 3])
def test_work_that_began_on_a_contaminated_supply_must_be_reported_lost(start):
    tasks = [
        task("grow", 2, culture=True),
        task("buffer", 2, needs=[{"units": ["U"], "until": "capture"}]),
        task("capture", 4, start_windows=[[4, 40]]),
    ]
    links = [{"from": x, "to": "capture", "type": "start_after_end"} for x in ("grow", "buffer")]
    plan = robustsched.solve(plant(tasks, product={"links": links}), workers=1)
    found = robustsched.repair(plan, contaminated="O0/buffer", at=3, workers=1)
    began = max(start, found.lost[0].start)
    progress = [{"order": "O0", "task": "capture", "start": began}]
    with pytest.raises(InputError, match=r"has taken in O0/buffer.* --contaminated O0/capture"):
        replanned(found, 5, progress=progress)
    after = replanned(found, 5, progress=progress, contaminated="O0/capture")
    assert {row.task for row in after.lost} == {"grow", "buffer", "capture"}


def test_a_wash_that_was_over_before_the_work_in_the_vessel_is_run_again():
    tasks = [
        task("grow", 2, needs=[{"units": ["U"], "until": "wash"}]),
        task("pack", 5),
        task("wash", 1, cleanup=True),
    ]
    links = [
        {"from": "grow", "to": "pack", "type": "start_after_end"},
        {"from": "grow", "to": "wash", "type": "start_after_start", "min": 2},
    ]
    plan = robustsched.solve(plant(tasks, product={"links": links, "harvest": "pack"}), workers=1)
    progress = [
        {"order": "O0", "task": "grow", "start": 0, "end": 4},
        {"order": "O0", "task": "wash", "start": 2, "end": 3},
    ]
    after = replanned(plan, 4, progress=progress, cancel="O0")
    assert [(row.task, row.start) for row in after.cleanups] == [("wash", 4)]


def test_progress_that_is_made_from_a_discarded_seed_is_refused():
    plan = repaired(robustsched.solve(train(1, a=0), workers=1), contaminated="O0/s0", at=2)
    progress = [{"order": "O0", "task": "make", "start": 1}]
    with pytest.raises(InputError, match=r"O0/make starts at 1, and so is made from the O0/s0"):
        replanned(plan, 3, progress=progress)


def test_a_hold_on_the_unit_that_must_end_it_is_refused():
    tasks = [task(needs=[{"type": "tank", "until": "b"}]), task("b", needs=["skid"])]
    units = [{"name": "U", "type": "tank"}, {"name": "skid"}]
    problem = plant(tasks, 1, units, linked({"type": "start_after_end"}))
    progress = [{"order": "O0", "task": "a", "start": 0, "units": "skid"}]
    with pytest.raises(InputError, match="O0/a would hold skid until b has ended, but b needs"):
        replanned(robustsched.solve(problem, workers=1), 1, progress=progress)
