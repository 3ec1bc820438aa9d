"""What the terminal shows of a plan."""

import json

import pytest
from attrs import evolve

import robustsched
from robustsched.plant.plan import Change, Changes, Flag
from robustsched.report.blocks import TextBar, TextGantt, TextLane
from robustsched.report.terminal import as_text
from robustsched.report.views import brief


def rows(shown):
    return [line.split() for line in shown.splitlines()]


def test_a_plant_shows_its_summary_orders_and_chart(plan):
    shown = as_text(brief(evolve(robustsched.load_plan(plan), edd_lateness=20)))
    assert "The due-date plan has lateness 20: this one gains 15 (75%)." in shown
    assert "a (1,0) super-solution" in shown
    assert ["lateness", "5", "5", "proven", "0.0", "s"] in rows(shown)
    assert ["B", "B", "yeast", "20", "25", "5", "1"] in rows(shown)
    assert ["F1", ".....AAAAAAAAAABBBBBBBBBB", "80%"] in rows(shown)
    assert ["K2", "aaaaa.....bbbbb..........", "40%"] in rows(shown)


def test_an_unprotected_culture_is_named(plan):
    del plan["tasks"][4]
    shown = robustsched.show(plan)
    assert "Protected cultures: 1 of 2. No backup for B/seed." in shown
    assert "super-solution" not in shown


def test_backups_that_no_checker_has_verified_are_no_guarantee(plan):
    plan["problem"]["robustness"] = {"a": 1, "b": 2}
    assert "super-solution" not in robustsched.show(plan)


def test_dates_and_unavailability(plan):
    plan["problem"]["start"] = "2027-03-01 06:00"
    plan["problem"]["units"][1]["unavailable"] = [{"from": 6, "to": 8, "every": 10}]
    shown = robustsched.show(plan)
    assert "2027-03-02 07:00" in shown
    assert "|01 Mar 06:00" in shown
    assert ["K1", "AAAAA.//..BBBBB.//.......", "48%"] in rows(shown)


def test_spent_slack_is_shown(plan):
    plan["status"] = "feasible"
    plan["objectives"][0] |= {"bound": 3, "proven": False, "slack": 4}
    assert "2 above the bound, within a slack of 4" in robustsched.show(plan)


def test_a_repair_lists_its_changes_in_order_of_time(plan):
    loaded = robustsched.load_plan(plan)
    changes = Changes(
        moved=(Change("B", "grow", 15, 25, ("F1",), 18, 28, ("F2",)),),
        restarted=(Change("A", "seed", 0, 5, ("K1",), 5, 10, ("K2",)),),
        backups_dropped=(loaded.tasks[4],),
    )
    repaired = evolve(loaded, now=5, changes=changes, flagged=(Flag("B", "horizon"),))
    shown = as_text(brief(repaired))
    assert shown.splitlines()[6:10] == [
        "The next 24 hours, from 5",
        "  - 5  Start A/seed again on K2, until 10.",
        "  - 10  Do not start the backup of B/seed in K2.",
        "  - 18  Start B/grow on F2, not at 15. F2 takes the place of F1.",
    ]
    assert "Flagged: B can no longer meet the horizon." in shown


@pytest.mark.parametrize(
    ("name", "shown"),
    [("[red]x[/]", "[red]x[/]"), (":smile:", ":smile:"), ("a\x1b[2J", r"a\x1b[2J")],
)
@pytest.mark.parametrize("renamed", ["A", "K1", "yeast", "Bakery"])
def test_names_stay_text(plan, renamed, name, shown):
    output = robustsched.show(
        json.loads(json.dumps(plan).replace(f'"{renamed}"', json.dumps(name)))
    )
    assert shown in output
    assert "\x1b" not in output


@pytest.mark.parametrize("width", [30, 80, 200])
def test_a_crowded_chart_shows_load_and_fits(width):
    def lane(name, length):
        bars = [TextBar(start, start + length, "A", "") for start in range(0, 40_000, 10)]
        return TextLane(name, bars, lambda _: False)

    chart = as_text([TextGantt([lane("full", 10), lane("light" * 20, 1)], "")], width).splitlines()
    assert max(map(len, chart)) <= width
    assert set(chart[1].split()[1][:-1]) == {"█"}
    assert set(chart[2].split()[1][:-1]) == {"░"}


def test_a_long_order_book_shows_only_the_latest(plant):
    plant["orders"] = [{"name": f"O{n}", "product": "yeast", "due": 15} for n in range(60)]
    shown = robustsched.show(robustsched.solve(plant, method="edd"))
    lateness = [int(row[5]) for row in rows(shown) if row[2:3] == ["yeast"]]
    assert lateness == list(range(590, 90, -10))
    assert "the 50 latest of 60 orders" in shown


def test_a_factory_shows_its_jobs_and_machines(factory_folder):
    plan = robustsched.solve(factory_folder / "o5_s2.json", time_limit=0)
    shown = robustsched.show(plan)
    assert f"The last task ends at {plan.objective('makespan').value}." in shown
    assert [row[1] for row in rows(shown) if row[:1] in (["A"], ["E"])] == ["124", "164"]
    assert "fermenter1" in shown
