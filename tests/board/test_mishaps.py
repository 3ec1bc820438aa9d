"""Reloads, second tabs, other writers, crashes, and names that look like markup."""

import robustsched
from robustsched.dispatch.planfile import json_text
from robustsched.plant.io.write import problem_data
from tests.board.driving import serving, started
from tests.board.test_planning import FERMENTATION, lateness
from tests.plant.building import ON_TANK, plant

MARKUP = "<img src=x onerror=alert(1)>"


def test_a_search_survives_a_reload_and_can_be_stopped(saved, new_tab):
    with serving(saved, time_limit=600) as (board, address):
        before, tab = board.picture.plan, new_tab(address).idle()
        tab.press("Improve").page.locator("#best", has_text="Best so far: lateness").wait_for()
        tab.page.reload()
        tab.page.locator("#doing", has_text="Improving").wait_for()
        assert "Vessel" in tab.click(FERMENTATION).text("#side")
        assert "A search is running" in tab.press("Pin").page.locator("#notices h3").inner_text()
        tab.page.locator("#best", has_not_text=str(lateness(before))).wait_for()
        tab.do("Stop")
        assert lateness(board.picture.plan) < lateness(before)
        assert robustsched.check(board.picture.plan) == []
        assert "Improve" in tab.text("#strip")


def test_two_tabs_agree_and_a_stale_one_overwrites_nothing(tab, served, new_tab, shown):
    other = new_tab(served[1]).idle()
    tab.click(FERMENTATION).do("Pin")
    other.page.locator("#file", has_text="not saved").wait_for()
    assert other.chart("chart.runs.get(argument).pinned", FERMENTATION)

    held = []
    other.page.route("**/state*", lambda route: held.append(route))
    # Its request that is under way ends with this change, and it hears of none after that.
    tab.do("Unpin")
    while not held:
        other.page.wait_for_timeout(20)
    tab.do("Pin")
    other.page.evaluate("import('./main.js').then(page => page.act({ action: 'undo' }))")
    assert "changed in another tab" in other.page.locator("#notices h3").inner_text()
    assert shown().pinned == (FERMENTATION,)


def test_a_plan_file_that_has_changed_is_not_replaced_unasked(tab, saved, shown):
    tab.click(FERMENTATION).do("Pin")
    theirs = robustsched.replan(saved, at=0, pin="1004132", prefer="stable", time_limit=0)
    robustsched.save_plan(theirs, saved)
    tab.do("Save")
    assert "changes that were not made here" in tab.text("#notices")
    assert robustsched.load_plan(saved).pinned == ("1004132",)
    tab.do("Open that file instead")
    assert shown().pinned == ("1004132",)
    saved.write_text(saved.read_text() + "\n")
    tab.do("Undo", "nav").do("Save").do("Replace it with this plan")
    assert robustsched.load_plan(saved).pinned == (FERMENTATION,)


def test_unsaved_work_comes_back_after_a_kill(saved, new_tab):
    before = saved.read_bytes()
    with started(saved) as (_, address):
        tab = new_tab(address).idle().click(FERMENTATION).do("Pin")
    tab.page.locator("#notices", has_text="does not answer").wait_for()
    assert saved.read_bytes() == before
    saved.touch()
    with serving(saved) as (board, address):
        tab = new_tab(address).idle()
        assert "site.json has been saved since" in tab.text("#notices")
        assert board.picture.plan.pinned == ()
        tab.do("Restore it").do("Save")
    assert robustsched.load_plan(saved).pinned == (FERMENTATION,)
    with serving(saved) as (board, _):
        assert board.state()["restorable"] is None


def test_a_plant_is_solved_first_and_its_names_stay_text(tmp_path, new_tab):
    units = [{"name": f"U{MARKUP}", "type": "tank"}]
    orders = [{"name": f"A{MARKUP}"}, {"name": "B"}]
    problem = plant(ON_TANK, orders, units, name=MARKUP, robustness={"a": 0})
    (path := tmp_path / "plant.json").write_text(json_text(problem_data(problem)))
    with serving(path) as (_, address):
        tab = new_tab(address).idle()
        assert (tab.text("#title"), f"A{MARKUP}" in tab.text("#side")) == (MARKUP, True)
        tab.click(f"A{MARKUP}/a")
        assert f"U{MARKUP}" in tab.text("#side")
        tab.press("Move…").answer("Move", start="20")
        assert f"A{MARKUP}/a" in tab.text("#strip")
        assert tab.page.locator("img").count() == 0
        tab.do("Save")
    assert robustsched.load_plan(tmp_path / "plant-plan.json").pinned == (f"A{MARKUP}/a",)


def test_the_axis_follows_a_change_of_the_clock(tmp_path, new_tab):
    problem = plant(ON_TANK, 9, start="2027-03-27 18:00", timezone="Europe/Berlin")
    robustsched.save_plan(robustsched.solve(problem, method="edd"), path := tmp_path / "plan.json")
    with serving(path) as (_, address):
        spelled = new_tab(address).idle().chart("[7, 8].map(step => chart.clock.spell(step))")
    assert spelled == ["Sun 28 Mar 2027 01:00", "Sun 28 Mar 2027 03:00"]
