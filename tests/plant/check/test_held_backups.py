"""A switch lengthens the hold of a unit that is kept until the culture ends."""

import pytest
from attrs import evolve

import robustsched
from robustsched.plant.plan import PlantPlan, Row, Use


def plan(a, *rows):
    grow = {"name": "grow", "duration": 2, "needs": [{"type": "flask", "until": "feed"}]}
    feed = {"name": "feed", "duration": 1, "durations": {"P1": 0}, "needs": ["flask"]}
    plant = {
        "kind": "plant",
        "robustness": {"a": a, "b": 0},
        "units": [{"name": f"P{number}", "type": "flask"} for number in range(1, 5)],
        "products": [{"name": "p", "tasks": [each | {"culture": True} for each in (grow, feed)]}],
        "orders": [{"name": "A", "product": "p", "due": 9}],
    }
    tasks = tuple(
        Row("A", task, backup, start, end, (Use(unit, start, held),))
        for task, backup, unit, start, end, held in rows
    )
    return PlantPlan(solver="", objectives=(), problem=robustsched.load_problem(plant), tasks=tasks)


@pytest.mark.parametrize(("a", "faults"), [(1, 0), (2, 1)])
def test_two_backups_on_one_unit_clash_only_if_both_cultures_may_be_lost(a, faults):
    main = ("grow", 0, "P1", 0, 2, 3), ("feed", 0, "P2", 2, 3, 3)
    backups = ("grow", 1, "P3", 0, 2, 3), ("feed", 1, "P3", 3, 4, 4)
    violations = robustsched.check(plan(a, *main, *backups))
    assert [each.rule for each in violations] == ["backup_switch"] * faults


def test_the_longer_hold_may_not_pass_over_the_lost_culture():
    rows = ("grow", 0, "P1", 0, 2, 2), ("feed", 0, "P1", 2, 2, 2), ("feed", 1, "P2", 2, 3, 3)
    (violation,) = robustsched.check(plan(1, *rows))
    assert "would hold P1 while the lost A/feed is in it" in violation.message


@pytest.mark.parametrize(("now", "is_refused"), [(None, True), (4, False)])
def test_a_switch_is_not_blamed_for_how_a_task_that_has_begun_came_in(now, is_refused):
    """B came into P1 too soon after A, and a switch to the backup of its feed keeps it longer."""
    made = plan(1)
    orders = (*made.problem.orders, evolve(made.problem.orders[0], name="B"))
    rows = (
        *(("A", "grow", 0, "P1", 0, 2, 3), ("A", "feed", 0, "P2", 2, 3, 3)),
        *(("B", "grow", 0, "P1", 2, 4, 5), ("B", "feed", 0, "P2", 4, 5, 5)),
        ("B", "feed", 1, "P3", 5, 6, 6),
    )
    tasks = tuple(
        Row(order, task, backup, start, end, (Use(unit, start, held),))
        for order, task, backup, unit, start, end, held in rows
    )
    made = evolve(made, problem=evolve(made.problem, orders=orders), tasks=tasks, now=now)
    rules = {each.rule for each in robustsched.check(made)}
    assert "overlap" in rules
    assert ("backup_switch" in rules) == is_refused
