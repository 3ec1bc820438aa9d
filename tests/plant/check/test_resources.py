"""The checker on resources, working hours and campaigns: each plan here is written by hand."""

from decimal import Decimal

import pytest

from robustsched.core.plans import ObjectiveResult
from robustsched.plant.check import check_plan
from robustsched.plant.plan import Outage, Overrun, PlantPlan, ReservedMove, Row, Use
from tests.plant.building import linked, plant, task

PLANT = plant(
    [
        task(duration=2, culture=True, needs=["flask"]),
        task("b", 3, needs=["line"], pausable=True, demands={"crew": 1}),
    ],
    [{}, {"product": "q"}, {"after": "O0"}],
    [{"name": name, "type": "flask"} for name in ("F", "G")]
    + [{"name": "H", "type": "flask", "closed": [[30, 40]]}]
    + [{"name": name, "type": "line", "closed": [[4, 8]]} for name in ("L", "M")],
    linked({"type": "start_after_end", "max": 4, "margin": 3}),
    resources=[{"name": "crew", "capacity": 1, "shifts": [{"when": [50, 60], "capacity": 0}]}],
    changeovers=[{"unit": "line", "from": "q", "to": "p", "forbidden": True}],
    robustness={"a": 1, "b": 1},
)


def row(label, start, end, unit, **keys):
    order, name, *backup = label.split("/")
    return Row(order, name, len(backup), start, end, (Use(unit, start, end),), **keys)


GOOD = {
    each.label: each
    for each in (
        row("O0/a", 0, 2, "F"),
        row("O0/b", 2, 9, "L", pauses=((4, 8),)),
        row("O1/a", 10, 12, "F"),
        row("O1/b", 12, 15, "M"),
        row("O2/a", 14, 16, "F"),
        # The margin is used up, which is no violation.
        row("O2/b", 20, 23, "L"),
    )
}


def broken(*rows, **keys):
    tasks = GOOD | {each.label: each for each in rows}
    keys = {"solver": "none", "objectives": ()} | keys
    return check_plan(PlantPlan(problem=PLANT, tasks=tuple(tasks.values()), **keys))


def backup(start, move):
    return row("O0/a/1", start, start + 2, "G", moves=(ReservedMove("b", move),))


@pytest.mark.parametrize(
    ("rows", "rule", "words"),
    [
        ([row("O0/b", 2, 9, "L")], "pauses", "lists no pause, but has the pauses from 4 to 8"),
        ([row("O0/b", 2, 5, "L")], "duration", "its 3 steps of work end at 9"),
        ([row("O0/b", 6, 11, "L", pauses=((6, 8),))], "pauses", "starts at 6, inside a pause"),
        ([row("O0/a", 0, 2, "F", pauses=((1, 2),))], "pauses", "cannot pause"),
        (
            [row("O2/a", 46, 48, "F"), row("O2/b", 48, 61, "L", pauses=((49, 60),))],
            "pauses",
            "from 50 to 60",
        ),
        ([row("O2/a", 29, 31, "H"), row("O2/b", 31, 34, "L")], "closed", "H is closed from 30"),
        ([row("O1/a", 17, 19, "F"), row("O1/b", 19, 22, "M")], "capacity", "20 to 22, crew has 1"),
        ([row("O2/b", 20, 23, "M")], "forbidden", "p may not come straight after q"),
        ([row("O2/a", 7, 9, "F"), row("O2/b", 9, 12, "L")], "after", "harvest ends at 9"),
        ([backup(6, 10)], "backup_switch", "from 12 to 13, crew has 1, but 2 is demanded"),
        ([backup(3, 5)], "backup_switch", "O0/b starts at 5, inside a pause"),
        ([backup(13, 15)], "backup_switch", "O2 comes after O0, whose harvest ends at 18"),
    ],
)
def test_each_rule_is_reported(rows, rule, words):
    (violation,) = broken(*rows)
    assert violation.rule == rule
    assert words in violation.message


def test_a_valid_plan_and_a_switch_that_takes_a_task_past_its_pause():
    assert broken() == broken(backup(6, 8)) == broken(backup(1, 3)) == []


def test_the_stated_values_of_the_new_objectives():
    def claim(**values):
        return broken(objectives=tuple(map(ObjectiveResult, values, values.values())))

    assert claim(makespan=23, late_orders=3, changeover_time=0) == []
    assert len(claim(makespan=22, late_orders=2, changeover_time=1)) == 3


def test_only_work_that_had_begun_may_exceed_what_an_outage_leaves():
    outage = Outage("crew", 13, 14, Decimal("0.5"))
    assert broken(outages=(outage,), now=13) == []
    assert [each.rule for each in broken(outages=(outage,), now=12)] == ["capacity"]


def test_the_past_is_no_excuse_without_a_cause():
    rows = row("O1/a", 17, 19, "F"), row("O1/b", 19, 22, "M")
    assert [each.rule for each in broken(*rows, now=30)] == ["capacity"]
    longer, overrun = row("O1/b", 12, 21, "M"), (Overrun("O1", "b", 6),)
    assert broken(longer, overruns=overrun, now=21) == []
    assert [each.rule for each in broken(longer, overruns=overrun, now=15)] == ["capacity"]
