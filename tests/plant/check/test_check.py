"""Each rule of the checker fires on a good plan that is spoilt in one way."""

from collections import Counter
from random import Random

import pytest
from attrs import evolve

from robustsched.core.plans import ObjectiveResult
from robustsched.files.documents import from_data
from robustsched.plant.check import check_plan
from robustsched.plant.io.read import read_plant
from robustsched.plant.plan import (
    Change,
    Changes,
    Downtime,
    Flag,
    Overrun,
    PlantPlan,
    ReservedMove,
    Row,
    Use,
)
from tests.plant import brute_force
from tests.plant.random_plants import random_plant


def row(label, start, end, *uses, moves=None):
    """A use is a unit, or a unit and the time until which it is held."""
    order, task, *backup = label.split("/")
    held = (
        Use(use, start, end) if isinstance(use, str) else Use(use[0], start, use[1]) for use in uses
    )
    reserved = None if moves is None else tuple(ReservedMove(*move) for move in moves)
    return Row(order, task, int(*backup), start, end, tuple(held), reserved)


GOOD = (
    row("A/grow", 0, 4, ("P1", 7)),
    row("A/grow/1", 1, 5, ("P2", 7)),
    row("A/brew", 5, 7, "F1"),
    row("B/grow", 10, 14, ("P1", 16)),
    row("B/brew", 14, 16, "F1"),
)


def plant(*, grow=(), brew=(), recipe=(), order=(), units=(), **top):
    """Order A is red and B is blue, with the same recipe. The options add or replace keys."""
    tasks = [
        {
            "name": "grow",
            "duration": 4,
            "culture": True,
            "needs": [{"type": "flask", "until": "brew"}],
        }
        | dict(grow),
        {"name": "brew", "duration": 2, "needs": ["F1"]} | dict(brew),
    ]
    links = [{"from": "grow", "to": "brew", "type": "start_after_end", "max": 2}]
    types = {"P1": "flask", "P2": "flask", "P3": "flask", "F1": "tank"}
    data = {
        "units": [{"name": n, "type": t} | dict(units).get(n, {}) for n, t in types.items()],
        "products": [
            {"name": n, "tasks": tasks, "links": links} | dict(recipe) for n in ("red", "blue")
        ],
        "orders": [
            {"name": "A", "product": "red", "due": 6} | dict(order),
            {"name": "B", "product": "blue", "due": 30},
        ],
    }
    return read_plant(from_data(data | top))


def replaced(*rows, without=()):
    labels = {*without, *(new.label for new in rows)}
    return (*(old for old in GOOD if old.label not in labels), *rows)


def broken(problem=None, tasks=GOOD, objectives=(), **repair):
    plan = PlantPlan(
        solver="", objectives=objectives, problem=problem or plant(), tasks=tasks, **repair
    )
    return {violation.rule for violation in check_plan(plan)}


def spacing(gap):
    return {"harvest_spacing": {"products": ["red", "blue"], "gap": gap}}


def closed(unit, *windows):
    return {"units": {unit: {"unavailable": list(windows)}}}


@pytest.mark.parametrize(
    ("rule", "stricter", "just_met"),
    [
        ("horizon", lambda n: {"horizon": 16 - n}, 0),
        ("release", lambda n: {"order": {"release": n}}, 0),
        ("earliest", lambda n: {"order": {"earliest": n}}, 7),
        ("max_lateness", lambda n: {"recipe": {"max_lateness": 1 - n}}, 0),
        ("duration", lambda n: {"grow": {"durations": {"P2": n}}}, 4),
        ("start_window", lambda n: {"brew": {"start_windows": [[n, 5 + n], [14, 14]]}}, 5),
        (
            "start_window",
            lambda n: {"brew": {"start_windows": {"from": 4, "to": 5, "every": n}}},
            10,
        ),
        ("end_window", lambda n: {"brew": {"end_windows": [[7, 16 - n]]}}, 0),
        ("unavailable", lambda n: closed("F1", [7, n]), 14),
        ("unavailable", lambda n: closed("F1", {"from": 0, "to": 1, "every": 16 - n}), 0),
        ("changeover", lambda n: {"changeovers": [{"unit": "tank", "time": n}]}, 7),
        (
            "changeover",
            lambda n: {
                "units": {"P2": {"initial": "blue"}},
                "changeovers": [{"unit": "P2", "time": n}],
            },
            1,
        ),
        ("harvest_spacing", spacing, 9),
        ("backup", lambda n: {"robustness": {"a": 1 - n}}, 0),
    ],
)
def test_a_limit_is_exact(rule, stricter, just_met):
    assert broken(plant(**stricter(just_met))) == set()
    assert broken(plant(**stricter(just_met + 1))) == {rule}


@pytest.mark.parametrize(
    ("rule", "tasks"),
    [
        ("missing_task", replaced(without=["A/brew"])),
        ("missing_task", replaced(without=["A/grow"])),
        ("duplicate_task", (*GOOD, row("A/grow/1", 1, 5, ("P3", 7)))),
        ("unknown_task", replaced(row("C/grow", 20, 24, "P1"))),
        ("unknown_task", replaced(row("A/boil", 20, 24))),
        ("needs", replaced(row("B/brew", 14, 16))),
        ("needs", replaced(row("B/brew", 14, 16, "F1", "P3"))),
        ("needs", replaced(row("B/brew", 14, 16, "F9"))),
        ("use", replaced(row("B/brew", 14, 16, ("F1", 15)))),
        ("until", replaced(row("B/grow", 10, 14, "P1"))),
        ("until", replaced(row("A/grow/1", 1, 5, ("P2", 4)))),
        ("release", replaced(row("A/grow", -1, 3, ("P1", 7)))),
        ("link", replaced(row("B/grow", 7, 11, ("P1", 16)))),
        ("link", replaced(row("B/grow", 11, 15, ("P1", 16)))),
        ("overlap", replaced(row("B/grow", 6, 10, ("P2", 12)), row("B/brew", 10, 12, "F1"))),
        ("backup_switch", replaced(row("A/grow/1", 2, 6, ("P2", 7)))),
        ("backup_switch", replaced(row("A/grow/1", 1, 5, ("P2", 8)))),
    ],
)
def test_a_spoilt_row(rule, tasks):
    assert broken(tasks=tasks) == {rule}


def test_until_may_not_end_first():
    problem = plant(recipe={"links": []})
    assert broken(problem, replaced(row("B/grow", 13, 17, ("P1", 16)))) == {"until"}


def test_backups_are_of_cultures_and_on_units_of_their_own():
    assert broken(plant(grow={"culture": False})) == {"backup"}
    problem = plant(grow={"needs": ["flask"]}, recipe={"links": []})
    rows = row("A/grow", 0, 4, "P1"), row("B/grow", 10, 14, "P1")
    assert broken(problem, replaced(*rows, row("A/grow/1", 4, 8, "P2"))) == set()
    assert broken(problem, replaced(*rows, row("A/grow/1", 4, 8, "P1"))) == {"backup"}


def test_the_most_specific_changeover_wins():
    rows = [
        {"unit": "F1", "from": "red", "to": "blue"},
        {"unit": "F1", "from": "red"},
        {"unit": "F1", "to": "blue"},
        {"unit": "F1"},
        {"unit": "tank", "from": "red", "to": "blue"},
    ]
    for at, first in enumerate(rows):
        for time, other, expected in ((7, 8, set()), (8, 7, {"changeover"})):
            table = [*(rest | {"time": other} for rest in rows[at + 1 :]), first | {"time": time}]
            assert broken(plant(changeovers=table)) == expected


def instant(**options):
    """Both orders brew in no time at step 6."""
    rows = [row(f"{o}/grow", 0, 4, (p, 6)) for o, p in (("A", "P1"), ("B", "P2"))]
    rows += [row("A/brew", 6, 6, "F1"), row("B/brew", 6, 6, "F1")]
    return plant(brew={"duration": 0}, **options), tuple(rows)


def test_uses_of_length_0():
    one_way = [{"unit": "F1", "from": "red", "to": "blue", "time": 1}]
    assert broken(*instant(changeovers=one_way)) == set()
    assert broken(*instant(changeovers=[{"unit": "F1", "time": 1}])) == {"changeover"}
    from_red = [one_way[0] | {"time": 7}]
    assert broken(*instant(changeovers=from_red, units={"F1": {"initial": "red"}})) == {
        "changeover"
    }
    assert broken(*instant(**closed("F1", [6, 9]))) == set()
    assert broken(*instant(**closed("F1", [3, 6], [6, 9]))) == {"unavailable"}
    assert broken(*instant(), lost=(row("A/brew", 5, 7, "F1"),), now=7) == {"overlap"}


LATE = {"robustness": {"a": 1, "b": 1}}


def late_backup(*moves, until=9):
    return replaced(row("A/grow/1", 3, 7, ("P2", until), moves=moves))


def test_a_late_backup_with_its_moves():
    assert broken(plant(**LATE), late_backup(("brew", 7))) == set()
    assert broken(plant(**LATE), replaced(row("A/grow/1", 20, 24, "P2"))) == set()


@pytest.mark.parametrize(
    ("options", "tasks"),
    [
        ({"robustness": {"a": 1, "b": 0}}, late_backup(("brew", 7))),
        ({}, late_backup(until=7)),
        ({}, late_backup(("brew", 7), until=7)),
        ({}, late_backup(("boil", 7))),
        ({}, late_backup(("grow", 7))),
        ({}, replaced(row("A/grow/1", 0, 4, ("P2", 6), moves=[("brew", 4)]))),
        ({"robustness": {"a": 1, "b": 2}}, late_backup(("brew", 7), ("brew", 7))),
        ({"recipe": {"max_lateness": 2}}, late_backup(("brew", 7))),
        ({"brew": {"start_windows": [[5, 6], [14, 14]]}}, late_backup(("brew", 7))),
        ({"changeovers": [{"unit": "F1", "time": 6}]}, late_backup(("brew", 7))),
        (closed("F1", [8, 9]), late_backup(("brew", 7))),
        (spacing(8), late_backup(("brew", 7))),
        ({"recipe": {"links": []}}, late_backup(("brew", 13), until=15)),
        ({"recipe": {"links": []}}, late_backup(("brew", 15), until=17)),
        ({"recipe": {"links": []}, "horizon": 17}, late_backup(("brew", 16), until=18)),
    ],
)
def test_a_switch_that_would_fail(options, tasks):
    assert broken(plant(**LATE | options), tasks) == {"backup_switch"}


def test_only_what_has_not_begun_may_move():
    tasks = (
        *replaced(without=["A/grow", "A/grow/1"]),
        row("A/grow", 2, 6, ("P1", 7)),
        row("A/grow/1", 3, 7, ("P2", 9), moves=[("brew", 7)]),
    )
    assert broken(plant(recipe={"links": []}, **LATE), tasks) == {"backup_switch"}


def test_objectives_are_recomputed():
    values = {"lateness": 3, "min_backups": 0, "protected": 1, "backups": 1, "moves": 0}
    problem = plant(order={"weight": 3})
    for name, value in values.items():
        assert broken(problem, objectives=(ObjectiveResult(name, value),)) == set()
        assert broken(problem, objectives=(ObjectiveResult(name, value + 1),)) == {"objective"}


def test_lost_work_occupies_its_units_and_no_more():
    lost = (row("B/grow", 7, 9, "P1"),)
    assert broken(plant(**closed("P1", [7, 9])), now=9, lost=lost) == set()
    assert broken(now=11, lost=(row("B/grow", 7, 11, "P1"),)) == {"overlap"}
    assert broken(plant(changeovers=[{"unit": "P1", "time": 2}]), now=9, lost=lost) == {
        "changeover"
    }
    assert broken(now=9, lost=(row("C/grow", 7, 9, "P1"),)) == {"repair"}


def test_breakdowns_overruns_and_flags():
    assert broken(now=0, down=(Downtime("F1", 7, 14),)) == set()
    assert broken(now=0, down=(Downtime("F1", 7, 15),)) == {"unavailable"}
    assert broken(now=0, down=(Downtime("F9", 7, 15),)) == {"repair"}
    longer = replaced(row("B/grow", 10, 14, ("P1", 19)), row("B/brew", 14, 19, "F1"))
    overruns = (Overrun("B", "brew", 1), Overrun("B", "brew", 2))
    assert (
        broken(plant(brew={"end_windows": [[0, 16]]}), longer, now=15, overruns=overruns) == set()
    )
    assert broken(tasks=longer, now=15, overruns=overruns[:1]) == {"duration"}
    tight = plant(horizon=15, recipe={"max_lateness": 0})
    flagged = (Flag("A", "max_lateness"), Flag("B", "horizon"))
    assert broken(tight, now=0, flagged=flagged) == set()
    assert broken(tight, now=0, flagged=flagged[:1]) == {"horizon"}
    assert broken(tight, flagged=flagged) == {"horizon", "max_lateness"}


def test_changes_agree_with_the_rows():
    move = Change("B", "brew", 9, 11, ("F1",), 14, 16, ("F1",))
    repair = {"now": 12, "since": 9, "lost": (row("B/grow", 5, 9, "P3"),)}
    assert broken(changes=Changes(moved=(move,)), **repair) == set()
    for changes in (
        Changes(moved=(evolve(move, old_start=8),)),
        Changes(moved=(move, move)),
        Changes(switched=(evolve(move, start=13),)),
        Changes(restarted=(evolve(move, order="C"),)),
        Changes(backups_added=(row("B/grow/1", 10, 14, "P2"),)),
    ):
        assert broken(changes=changes, **repair) == {"changes"}
    assert broken(changes=Changes(restarted=(move,)), now=14) == set()
    assert broken(changes=Changes(restarted=(move,)), now=15) == {"changes"}


def test_the_checker_agrees_with_brute_force():
    """On random combinations of orders that are each valid alone, and on their shifted rows."""
    verdicts = Counter()
    for seed in range(120):
        problem, draw = random_plant(seed), Random(seed)
        options = [list(brute_force.ways_to_run(problem, order)) for order in problem.orders]
        for _ in range(25 if all(options) else 0):
            ways = [draw.choice(ways) for ways in options]
            plan = brute_force.as_plan(problem, ways)
            violations = check_plan(plan)
            assert brute_force.fit_together(problem, ways) == (not violations), (seed, violations)
            verdicts[not violations] += 1
        if all(options):
            known = {_places(way.rows): way for way in options[0]}
            alone = evolve(problem, orders=problem.orders[:1])
            for _ in range(15):
                rows = _shifted(problem, draw.choice(options[0]).rows, draw)
                way = known.get(_places(rows))
                valid = way is not None and brute_force.fit_together(alone, [way])
                assert valid == (not broken(alone, rows)), (seed, rows)
    assert min(verdicts[True], verdicts[False]) > 300


def _places(rows):
    return frozenset(
        Counter((r.task, bool(r.backup), r.start, r.end, r.uses) for r in rows).items()
    )


def _shifted(problem, rows, draw):
    """With one row a step earlier or later, and every use made to fit."""
    moved, shift = draw.choice(rows), draw.choice((-1, 1))
    rows = [evolve(r, start=r.start + shift, end=r.end + shift) if r is moved else r for r in rows]
    ends = {r.task: r.end for r in rows if not r.backup}
    tasks = problem.recipe(moved.order).task
    return tuple(
        evolve(
            r,
            uses=tuple(
                Use(use.unit, r.start, ends.get(need.until, r.end))
                for use, need in zip(r.uses, tasks[r.task].needs, strict=True)
            ),
        )
        for r in rows
    )
