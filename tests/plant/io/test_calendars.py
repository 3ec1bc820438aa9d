"""Holidays, weekly hours and local time, as planners write them."""

import random
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl
import pytest
import yaml

import robustsched
from robustsched.core.errors import InfeasibleError, InputError
from robustsched.dispatch.planfile import plan_data
from robustsched.plant.clock import format_time, read_time
from robustsched.report.views import view_of

SAMPLES = Path(__file__).parents[2] / "samples" / "calendars"


def document(name):
    return yaml.load((SAMPLES / f"{name}.yaml").read_text(), yaml.BaseLoader)


def end_of(plan):
    assert robustsched.check(plan) == []
    return format_time(plan.problem, max(row.end for row in plan.tasks))


def soonest(problem, **options):
    return end_of(robustsched.solve(problem, objectives="makespan", workers=1, **options))


@pytest.mark.parametrize(
    ("name", "end"),
    [
        ("holiday-same-day", "2027-03-04 17:00"),
        ("holiday-date", "2027-03-04 17:00"),
        ("weekend-and-nights", "2027-03-12 17:00"),
        ("short-friday", "2027-03-08 14:00"),
    ],
)
def test_closed_days_and_hours_are_kept(name, end, caplog):
    assert soonest(SAMPLES / f"{name}.yaml") == end
    assert not caplog.messages


def test_two_bare_dates_stay_a_span_with_a_warning(caplog):
    assert soonest(SAMPLES / "two-holidays.yaml") == "2027-03-29 17:00"
    assert "write days: [2027-03-02, 2027-03-26]" in caplog.text


@pytest.mark.parametrize(
    "shifts",
    [
        [{"when": "Mon-Fri 09:00-17:00"}, {"days": ["2027-03-02", "2027-03-26"], "capacity": 0}],
        [{"when": "Mon-Fri 09:00-17:00"}, {"days": "holidays", "capacity": 0}],
        [{"when": "Mon-Fri 09:00-17:00", "except": "holidays"}],
        [{"when": "office"}],
    ],
)
def test_days_are_listed_named_and_left_out(shifts):
    problem = document("two-holidays")
    problem["resources"][0]["shifts"] = [{"capacity": 1} | each for each in shifts]
    problem["calendars"] = {
        "holidays": ["2027-03-02", "2027-03-26"],
        "office": {"when": "Mon-Fri 09:00-17:00", "except": "holidays"},
    }
    assert soonest(problem) == "2027-03-04 17:00"


@pytest.mark.parametrize(
    ("closed", "cause"),
    [
        (["2027-03-02", "2027-03-26"], "two dates are ambiguous"),
        ("holiday", "unknown calendar 'holiday'; did you mean 'holidays'"),
        ({"days": "2027-03-02 10:00"}, "with no time of day"),
        ({"when": "17:00-09:00", "except": "Sat-Sun"}, "no hours that repeat"),
    ],
)
def test_a_doubtful_window_is_refused(closed, cause):
    problem = document("holiday-date") | {"calendars": {"holidays": ["2027-03-02"]}}
    problem["units"][0]["closed"] = closed
    with pytest.raises(InputError, match=cause):
        robustsched.load_problem(problem)


def test_an_empty_window_earns_a_warning(caplog):
    problem = document("holiday-date")
    problem["units"][0]["closed"] = [[5, 5]]
    robustsched.load_problem(problem)
    assert "closes nothing" in caplog.text


def test_a_task_may_pause_while_its_crew_is_too_small(solver):
    problem = document("thin-night")
    with pytest.raises(InputError, match="pauses_if_short: true"):
        robustsched.load_problem(problem)
    problem["products"][0]["tasks"][0]["pauses_if_short"] = True
    plan = robustsched.solve(problem, objectives="makespan", solver=solver)
    assert (end_of(plan), plan.tasks[0].pauses) == ("2027-03-02 10:00", ((16, 24),))
    data = plan_data(plan)
    assert data["format"] == 3
    data["tasks"][0] |= {
        "end": 20,
        "pauses": [],
        "uses": [{"unit": "filler", "start": 0, "end": 20}],
    }
    assert "duration" in {each.rule for each in robustsched.check(data)}


@pytest.mark.parametrize(
    ("today", "end"), [("day-off", "2027-03-04 12:00"), ("longer-hours", "2027-03-02 16:00")]
)
@pytest.mark.parametrize("at", ["2027-03-01 12:00", "2027-03-01 16:00"])
def test_running_work_goes_on_in_todays_hours(today, end, at):
    plan = robustsched.solve(SAMPLES / "running.yaml")
    assert end_of(robustsched.replan(plan, at=at, plant=SAMPLES / f"running-{today}.yaml")) == end


def test_hours_that_change_after_a_night_keep_that_night_as_it_was():
    plan = robustsched.solve(SAMPLES / "running.yaml")
    later = SAMPLES / "running-longer-hours.yaml"
    plan = robustsched.replan(plan, at="2027-03-02 09:00", plant=later)
    assert (end_of(plan), plan.tasks[0].pauses) == ("2027-03-02 20:00", ((8, 24),))
    assert end_of(robustsched.replan(plan, at="2027-03-02 12:00")) == "2027-03-02 20:00"


def test_windows_are_local_and_durations_real():
    problem = document("clock-change")
    # Otherwise it would start later, so as not to wait for the crew.
    problem["products"][0]["tasks"][0]["start_windows"] = [[0, 0]]
    plan = robustsched.solve(problem)
    grow, drain = ([format_time(plan.problem, t) for t in (x.start, x.end)] for x in plan.tasks)
    assert grow == ["2027-03-27 08:00", "2027-03-29 09:00"]
    assert drain == ["2027-03-30 06:00", "2027-03-30 12:00"]
    assert plan.problem.orders[0].due == plan.tasks[1].end


def test_without_a_zone_another_offset_earns_a_warning(caplog):
    problem = document("clock-change") | {"start": "2027-03-27T08:00+01:00", "timezone": None}
    robustsched.load_problem(problem)
    assert "has another offset than 'start'" in caplog.text


@pytest.mark.parametrize(
    ("time", "cause"), [("2027-03-28 02:00", "the clock skips it"), ("2027-10-31 02:00", "twice")]
)
def test_a_time_that_the_change_leaves_in_doubt_is_refused(time, cause):
    with pytest.raises(InputError, match=cause):
        read_time(robustsched.load_problem(SAMPLES / "clock-change.yaml"), time)


CHANGES = [
    ("Europe/Berlin", "2027-03-28"),
    ("Europe/Berlin", "2027-10-31"),
    ("America/New_York", "2027-03-14"),
    ("America/New_York", "2027-11-07"),
    ("Australia/Lord_Howe", "2027-04-04"),
    ("Australia/Lord_Howe", "2027-10-03"),
]


@pytest.mark.parametrize(("zone", "day"), CHANGES)
@pytest.mark.parametrize("seed", range(2))
def test_a_plan_over_a_change_of_the_clock(zone, day, seed, tmp_path):
    draw = random.Random(f"{zone}{day}{seed}")
    start = datetime.fromisoformat(day) - timedelta(hours=draw.randint(3, 30))
    opens, hours = draw.randint(5, 9), draw.randint(3, 9)
    shift = {"when": f"{opens:02}:00-{opens + 8}:00", "capacity": 1}
    work = {"name": "work", "duration": f"{hours}h", "pausable": True, "demands": {"crew": 1}}
    # Half an hour each, through the night of the change.
    beats = [{"name": f"B{n}", "product": "beat", "due": n + 1, "release": n} for n in range(70)]
    problem = {
        **{"kind": "plant", "start": str(start), "timezone": zone, "step": "30min"},
        "resources": [{"name": "crew", "capacity": 0, "shifts": [shift]}],
        "units": [{"name": "U"}],
        "products": [
            {"name": "day", "tasks": [work]},
            {"name": "beat", "tasks": [{"name": "beat", "duration": 1, "needs": ["U"]}]},
        ],
        "orders": [*({"name": f"D{n}", "product": "day", "due": 0} for n in range(7)), *beats],
    }
    robustsched.save_plan(robustsched.solve(problem, method="edd"), tmp_path / "plan.json")
    plan = robustsched.load_plan(tmp_path / "plan.json")
    origin = start.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)

    def local(step):
        return (origin + step * timedelta(minutes=30)).astimezone(ZoneInfo(zone))

    days = [row for row in plan.tasks if row.task == "work"]
    worked = [
        t for x in days for t in range(x.start, x.end) if not any(a <= t < b for a, b in x.pauses)
    ]
    assert len(set(worked)) == 7 * 2 * hours
    assert sorted(worked) == [t for t in range(max(worked) + 1) if 0 <= local(t).hour - opens < 8]
    (gantt, *_) = (
        x.chart for x in view_of(plan).report(plan).sections if hasattr(x.chart, "calendar")
    )
    assert gantt.calendar(80) == local(80).replace(tzinfo=None)
    assert list(map(gantt.calendar, range(80))) == sorted(map(gantt.calendar, range(80)))
    last = max(row.end for row in plan.tasks)
    for filled in filled_in_exports(plan, tmp_path):
        again = robustsched.replan(plan, at=last, progress=filled, time_limit=0)
        assert (again.tasks, again.deviations, again.changes.assumed) == (plan.tasks, (), 0)


def filled_in_exports(plan, folder):
    """With the planned times copied into the columns for the actual ones."""
    robustsched.export_table(plan, folder / "plan.csv")
    header, *lines = (folder / "plan.csv").read_text().splitlines()
    at = header.split(",").index("start")
    rows = [line.split(",") for line in lines]
    filled = [",".join([*row[:-2], *row[at : at + 2]]) for row in rows]
    (folder / "plan.csv").write_text("\n".join([header, *filled]))
    yield folder / "plan.csv"
    robustsched.export_table(plan, folder / "plan.xlsx")
    book = openpyxl.load_workbook(folder / "plan.xlsx")
    for sheet in (book["Schedule"], book["Work list"]):
        header, *rows = sheet.iter_rows()
        for cells in (dict(zip((x.value for x in header), row, strict=True)) for row in rows):
            cells["actual_start"].value = cells["start"].value
            cells["actual_end"].value = cells["end"].value
    book.save(folder / "plan.xlsx")
    yield folder / "plan.xlsx"


def test_hours_in_local_time_are_one_rule_of_a_conflict():
    problem = document("holiday-date") | {"timezone": "Europe/Berlin", "horizon": "2027-03-03"}
    with pytest.raises(InfeasibleError) as refused:
        robustsched.solve(problem, objectives="makespan")
    (closed,) = (rule for rule in refused.value.conflict if "bench is closed" in rule)
    assert closed.endswith("from 2027-03-02 00:00 to 2027-03-03 00:00 and so on")
