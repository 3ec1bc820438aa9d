"""`replan --move`."""

import pytest

import robustsched
from robustsched import InputError, MoveError
from tests.plant.building import TWO_TANKS, plant, task

QUICK = {"workers": 1, "time_limit": 10}


@pytest.fixture(scope="module")
def plan():
    """Each batch grows in a tank, which it keeps until it has gone through the one filter."""
    tasks = [task(needs=[{"type": "tank", "until": "b"}]), task("b", 2, needs=["FILTER"])]
    service = {"name": "service", "duration": 2, "between": [40, 50]}
    filter_ = {"name": "FILTER", "unavailable": [[20, 30]], "maintenance": [service]}
    links = {"links": [{"from": "a", "to": "b", "type": "start_after_end", "max": 1}]}
    orders = [{"due": 5, "weight": 2}, {"due": 7}]
    problem = plant(tasks, orders, [*TWO_TANKS, filter_], links, robustness={"a": 0})
    return robustsched.solve(problem, **QUICK)


def moved(plan, *moves, **options):
    return robustsched.replan(plan, move=moves, **options, **QUICK)


def row(plan, label):
    return next(each for each in plan.tasks if each.label == label)


def test_the_batch_follows_and_the_task_is_pinned(plan):
    new = moved(plan, "O0/b=12")
    assert (row(new, "O0/b").start, row(new, "O0/a").start in (8, 9)) == (12, True)
    assert (new.pinned, new.objective("lateness").value) == (("O0/b",), 18)
    assert row(robustsched.replan(new, at=0, prefer="lateness", **QUICK), "O0/b").start == 12


def test_other_work_gives_way_and_the_cost_is_told(plan):
    new = moved(plan, "O1/b=3")
    assert [row(new, label).start for label in ("O1/b", "O0/b")] == [3, 5]
    assert "Lateness: 0 before, and 4 now." in robustsched.show(new)


def test_an_order_stands_for_its_first_task_and_moves_repeat(plan):
    new = moved(plan, "O0=4", "O1=10@U")
    assert (row(new, "O0/a").start, row(new, "O1/a").start, row(new, "O1/a").units) == (
        4,
        10,
        ("U",),
    )


@pytest.mark.parametrize("label", ["O0/a", "O0/b"])
def test_a_unit_alone_leaves_the_time_free(plan, label):
    (other,) = {"U", "V"} - set(row(plan, "O0/a").units)
    new = moved(plan, f"{label}=@{other}")
    assert (row(new, "O0/a").units, new.objective("lateness").value) == ((other,), 0)


def test_a_pinned_task_can_be_moved_again(plan):
    assert row(moved(moved(plan, "O0/b=12"), "O0/b=14"), "O0/b").start == 14


def test_a_move_that_cannot_hold_gives_the_rules_and_the_nearest_times(plan, cli, tmp_path):
    with pytest.raises(MoveError) as raised:
        moved(plan, "O0/b=22")
    assert (raised.value.before, raised.value.after) == (18, 30)
    robustsched.save_plan(plan, saved := tmp_path / "plan.json")
    ended = cli("replan", saved, "--move", "O0/b=22")
    assert ended.exit_code == 3
    assert all(x in ended.stderr for x in ("18 (before) or 30 (after)", "FILTER", "O0/b"))


def test_another_pin_is_named(plan):
    with pytest.raises(MoveError, match="O1/b is pinned") as raised:
        moved(moved(plan, "O1/b=10"), "O0/b=11")
    assert (raised.value.before, raised.value.after) == (8, 12)


def test_a_batch_that_is_in_the_unit_is_named(plan):
    (unit,) = row(plan, "O0/a").units
    with pytest.raises(MoveError, match=f"O0 has {unit} until 5"):
        moved(moved(plan, "O1=10"), f"O1=2@{unit}", at=1)


def test_the_past_stays(plan):
    with pytest.raises(MoveError, match="O0/a has begun"):
        moved(plan, "O0/a=9", at=1)
    with pytest.raises(MoveError, match="cannot start before now") as raised:
        moved(moved(plan, "O1=10"), "O1=2", at=6)
    assert (raised.value.before, raised.value.after) == (None, 6)


def test_maintenance_moves_within_its_window(plan):
    assert [each.start for each in moved(plan, "FILTER/service=45").upkeep] == [45]
    with pytest.raises(MoveError) as raised:
        moved(plan, "FILTER/service=60")
    assert raised.value.before == 48


def test_a_task_cannot_go_before_its_material():
    resin = [{"name": "resin", "deliveries": [{"at": 6, "amount": 1}]}]
    problem = plant([task(needs=["tank"], consumes={"resin": 1})], materials=resin)
    with pytest.raises(MoveError, match="resin") as raised:
        moved(robustsched.solve(problem, **QUICK), "O0=2")
    assert (raised.value.before, raised.value.after) == (None, 6)


@pytest.mark.parametrize(
    ("move", "error", "message"),
    [
        ("O0/a", InputError, "write ORDER/TASK=TIME"),
        ("O0/bb=3", InputError, "Did you mean"),
        ("O0/b=@FILTR", InputError, "did you mean 'FILTER'"),
        ("O0/a=@FILTER", MoveError, "can only run on U, V"),
    ],
)
def test_what_cannot_be_meant_is_refused(plan, move, error, message):
    with pytest.raises(error, match=message):
        moved(plan, move)
