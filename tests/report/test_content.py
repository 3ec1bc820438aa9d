"""What the reports say, before any format shows it."""

from datetime import datetime
from itertools import combinations
from pathlib import Path

import pytest
from attrs import evolve

import robustsched
from robustsched.report import looks
from tests.report.readers import report, section


def figures(result):
    return {each.label: each.value for each in report(result).figures}


def spans(chart, look):
    return [(chart.lanes[b.lane].name, b.start, b.end) for b in chart.bars if b.look.name == look]


def test_the_gantt_tells_everything_apart(plant):
    gantt = section(plant, "Units").chart
    assert spans(gantt, "Changeover") == [("fermentor  F1", 30, 35)]
    assert spans(gantt, "Unavailable") == [("flask  P2", 20, 50)]
    assert spans(gantt, "ery") == [("fermentor  F1", 35, 55), ("flask  P1", 25, 35)]
    assert spans(gantt, "Late by") == [("Due dates", 50, 55)]
    assert [(b.subject, b.start, b.end) for b in gantt.bars if b.look.dashed] == [("A", 0, 10)]
    assert [(m.time, m.look) for m in gantt.markers] == [(30, looks.DUE), (50, looks.OVERDUE)]
    assert gantt.calendar(0) == datetime(2027, 3, 1, 6)


def test_utilisation_and_the_bottleneck(plant):
    assert figures(plant) == {
        "Lateness": 5,
        "Orders on time": "1 of 2",
        "Cultures with a backup": "1 of 2",
        "Bottleneck": "fermentor",
    }
    # 45 of 55 hours, and 30 of the 55 + 25 in which the flasks are available.
    lanes = section(plant, "Utilisation").chart.lanes
    assert [(lane.name, lane.note) for lane in lanes] == [
        ("fermentor", "82%"),
        ("flask (2)", "38%"),
    ]


def test_the_playbook_names_the_backup_or_its_absence(plant):
    unit = next(row.units[0] for row in plant.tasks if row.backup)
    assert [(row[0], row[3]) for row in section(plant, "Contamination").table.rows] == [
        ("A/grow", f"Switch to backup 1 on {unit}, ready at 2027-03-01 16:00. Nothing else moves."),
        ("B/grow", "No backup. Run repair --contaminated B/grow"),
    ]


def test_the_playbook_gives_the_reserved_moves(instances):
    plan = robustsched.solve(instances / "plant/late-backup.yaml", robust=(1, 2), workers=1)
    ((*_, action),) = section(plan, "Contamination").table.rows
    assert "Start inoculate at 34. Start ferment at 35." in action


def test_a_repair_shows_before_and_after(results):
    repaired = results["repair"]
    chart = section(repaired, "Before and after").chart
    assert ("B/ferment", 35, 55) in spans(chart, "Before")
    assert ("B/ferment", 45, 65) in spans(chart, "After")
    assert "moved, +10 h" in [lane.note for lane in chart.lanes]
    gantt = section(repaired, "Units").chart
    assert spans(gantt, "Lost") == [("flask  P1", 25, 35)]
    assert gantt.rules == [(35, "now")]


def test_a_repair_of_several_disruptions_marks_the_first(results):
    repaired = evolve(results["repair"], since=10)
    for title in ("Before and after", "Units"):
        assert section(repaired, title).chart.rules == [(10, "first change"), (35, "now")]


def test_a_large_plan_opens_on_a_window(large, plant):
    gantt = section(large, "Units").chart
    assert gantt.window[1] - gantt.window[0] < (gantt.span[1] - gantt.span[0]) / 3
    assert section(plant, "Units").chart.window is None
    assert (
        sum(c.height for c in section(large, "Orders").chart.columns) == figures(large)["Lateness"]
    )


def test_more_series_than_colours_still_differ():
    assert len({looks.series(index, "").fill for index in range(40)}) == 40


def test_plates_overlap_in_time_but_never_in_a_row(instances):
    plan = robustsched.solve(instances / "assay/enzymatic.yaml", workers=1)
    chart = section(plan, "Overlapping plates").chart
    together = [
        (a, b) for a, b in combinations(chart.bars, 2) if a.start < b.end and b.start < a.end
    ]
    assert any(a.tip["Resource"] == b.tip["Resource"] == "shaker" for a, b in together)
    assert all(a.lane != b.lane for a, b in together)
    route = section(plan, "Route of robot").chart
    assert sum(each.look.name == "With a plate" for each in route.strokes) == 5
    assert route.span[1] - route.span[0] == 200.5


def test_intervals_are_drawn_as_found(results):
    chart = section(results["intervals"], "Allowed intervals").chart
    assert spans(chart, "Allowed")[0] == ("Gaps", 136, 210)
    assert [m.time for m in chart.markers if m.lane == 0] == [97, 250, 401, 440]


def test_a_buffers_steps_wrap_round_the_cycle(instances):
    plan = robustsched.solve(instances / "buffers/plant-1", workers=1)
    chart = section(plan, "Equipment").chart
    # Used from hour 61.87 for 48.99 hours, in a cycle of 96.
    own = [span[1:] for span in spans(chart, "Use") if span[0] == "Buffer #1"]
    assert own == [(61.87, 96), (0, 14.86)]
    assert {"Preparation", "Transfer", "Hold", "Use"} < {look.name for look in chart.looks}


def test_a_distribution_holds_every_run(results):
    columns = section(results["simulation"], "Distribution").chart.columns
    for name in ("With backups", "Without backups"):
        assert sum(c.height for c in columns if c.look.name == name) == pytest.approx(1)
    outcomes = section(results["buffer simulation"], "Outcomes").chart
    assert outcomes.bars[-1].end == pytest.approx(1)


def test_a_certificate_and_a_comparison_lead_with_the_verdict(results):
    assert figures(results["certificate"])["Verdict"] == "Refuted"
    assert list(figures(results["what-if"]).values()) == ["5", "0 (-5)", "infeasible"]


def test_anything_else_is_refused(plant, tmp_path):
    with pytest.raises(robustsched.InputError, match="found Plant"):
        robustsched.write_report(plant.problem, tmp_path / "a.html")


def test_a_site_says_why_each_other_cycle_lost():
    plan = robustsched.load_plan(Path(__file__).parents[1] / "samples/site-plan.json")
    short, chosen, long = section(plan, "Buffer cycle").lines
    assert "Wash takes 7 h to prepare" in short
    assert chosen == "12 h: chosen."
    assert long == "16 h: ruled out by lateness (best found: 4)."
