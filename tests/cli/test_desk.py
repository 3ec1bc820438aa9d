import pytest

import robustsched
from robustsched import Desk, InputError
from tests.plant.building import ON_TANK, plant


@pytest.fixture
def saved(tmp_path):
    plan = robustsched.solve(plant(ON_TANK, 2, robustness={"a": 0}), workers=1)
    robustsched.save_plan(plan, tmp_path / "plan.json")
    return tmp_path / "plan.json"


def test_a_change_is_tried_kept_undone_and_redone(saved):
    desk = Desk(saved, workers=1)
    opened = desk.plan
    tried = desk.try_replan("Later", move="O0=20")
    assert (desk.plan, desk.draft.plan, desk.done) == (opened, tried, ())
    assert (desk.keep(), desk.done) == (tried, ("Later",))
    desk.try_repair("Down", down="U:1..2")
    assert (desk.undo(), desk.draft) == (tried, None)
    assert (desk.undo(), desk.undone) == (opened, ("Later",))
    assert desk.redo() is tried


def test_a_new_change_ends_what_could_be_redone(saved):
    desk = Desk(saved, workers=1)
    desk.try_replan(move="O0=20")
    desk.keep()
    desk.undo()
    desk.try_plan(desk.promise("q").accepted("free"), "Promise")
    desk.keep()
    assert (desk.done, desk.undone, desk.why(search=False).causes[0].name) == (
        ("Promise",),
        (),
        "tank",
    )


@pytest.mark.parametrize("step", ["keep", "undo", "redo"])
def test_with_nothing_to_take_it_says_so(saved, step):
    with pytest.raises(InputError, match=f"nothing to {step}"):
        getattr(Desk(saved), step)()


def test_it_saves_again_and_again_but_never_over_another_change(saved):
    desk = Desk(saved, workers=1)
    for time in (20, 30):
        desk.try_replan(move=f"O0={time}")
        desk.keep()
        desk.save(saved)
    assert robustsched.load_plan(saved).pinned == ("O0/a",)
    saved.write_text(theirs := saved.read_text() + "\n")
    with pytest.raises(InputError, match="saved by someone else"):
        desk.save(saved)
    assert saved.read_text() == theirs
