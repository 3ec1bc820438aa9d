"""Each thing that a planner does at the board, in Chromium, on the contract site."""

from io import BytesIO

from openpyxl import load_workbook

import robustsched
from robustsched.plant.clock import format_time

FERMENTATION = "1004103.1/sip"


def row(plan, label):
    return next(each for each in plan.tasks if each.label == label)


def lateness(plan):
    return plan.objective("lateness").value


def typed(plan, step):
    return format_time(plan.problem, step).replace(" ", "T")


def colour_at(tab, run):
    tab.page.evaluate(
        "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
    )
    x, y = tab.point(run)
    return tab.chart(
        """(({ left, top }) => [
            ...chart.pen.getImageData(argument[0] - left, argument[1] - top - 5, 1, 1).data
        ].slice(0, 3))(chart.canvas.getBoundingClientRect())""",
        [x, y],
    )


def test_looking_and_clicking(tab, shown):
    plan = shown()
    assert str(lateness(plan)) in tab.text("#figures")
    assert tab.text("#now") == "Now: Mon 1 Feb 2027 06:00"
    assert tab.chart("chart.data.lanes.length") == 1 + len(plan.problem.units)
    assert {"usp_ops", "paste, kg"} <= set(tab.chart("chart.data.profiles.map(x => x.name)"))
    assert all(x in tab.text("#legend") for x in ("Closed", "Unavailable", "Maintenance", "Hold"))
    days = [tab.press(x).chart("(chart.to - chart.from) / 24") for x in ("Day", "Year", "Month")]
    assert [round(each) for each in days] == [1, 365, 30]

    tab.point(FERMENTATION)
    assert colour_at(tab, FERMENTATION) == [0x00, 0x72, 0xB2]
    tab.page.select_option("#filter", "MAB-22")
    assert min(colour_at(tab, FERMENTATION)) > 150
    tab.page.select_option("#filter", "All orders")
    tab.page.select_option("#colour", "lateness")
    assert colour_at(tab, FERMENTATION) != [0x00, 0x72, 0xB2]

    tab.page.fill("#find", "1004132")
    tab.page.press("#find", "Enter")
    tab.page.get_by_role("button", name="capture", exact=True).click()
    tab.page.locator("#side h2", has_text="1004132 · capture").wait_for()
    start = format_time(plan.problem, row(plan, "1004132/capture").start)
    facts = "Vessel", "Slack", "resin from PA-2291", start[-5:], "Why it is late", "resin"
    assert [each for each in facts if each not in tab.text("#side")] == []
    assert len(tab.chart("chart.batch.links")) == len(plan.problem.recipe("1004132").links)


def test_a_bar_is_dragged_to_another_time_and_unit(tab, shown, saved):
    before = shown()
    old = row(before, FERMENTATION)
    (other,) = {"PF-201", "PF-202"} - set(old.units)
    tab.drag(FERMENTATION, 24, other)
    marked = tab.chart("chart.lanesFor(chart.drag).map(at => chart.data.lanes[at].unit)")
    assert marked == ["PF-201", "PF-202"]
    tab.drop()
    after = shown()
    new = row(after, FERMENTATION)
    assert (new.start, new.units, after.pinned) == (old.start + 24, (other,), (FERMENTATION,))
    assert row(after, "1004103.1/ferment").start >= new.end
    assert [old.units[0], old.start, old.uses[0].end, old.order] in tab.chart("chart.data.outlines")
    assert f"{lateness(before)} → {lateness(after)}" in tab.text("#strip")
    assert f"Moves {after.changes.moves}" in tab.text("#strip")
    tab.do("Undo", "#strip")
    assert shown() is before
    assert robustsched.load_plan(saved) == before


def test_a_bar_is_moved_from_the_keyboard_and_from_the_panel(tab, shown):
    start = row(shown(), FERMENTATION).start
    tab.click(FERMENTATION)
    for key in ("Control+Shift+ArrowRight", "Shift+ArrowLeft", "Enter"):
        tab.page.press("#chart", key)
    assert row(tab.idle() and shown(), FERMENTATION).start == start + 23
    tab.page.get_by_role("tab", name="Details").click()
    tab.press("Move…").answer("Move", start=typed(shown(), start + 48))
    assert row(shown(), FERMENTATION).start == start + 48
    tab.do("Keep").page.get_by_role("tab", name="History").click()
    assert tab.text("#side").count(f"Move {FERMENTATION}") == 2
    tab.page.press("#chart", "ArrowRight")
    assert tab.chart("chart.selected.start") > start + 48


def test_a_move_that_cannot_hold_springs_back(tab, shown):
    before, fill = shown(), "1004103.1/fill"
    # The filling line is closed from 22:00, and step 0 is at 06:00.
    night = row(before, fill).start // 24 * 24 + 17
    tab.press("Week").drag(fill, night - row(before, fill).start).drop()
    assert (shown() is before, tab.chart("chart.drag")) == (True, None)
    assert all(x in tab.text("#notices") for x in ("The move cannot hold", "FILL is closed"))
    assert tab.page.locator("#notices li").count() <= 4
    tab.do(f"Move to {format_time(before.problem, night - 5)}")
    assert row(shown(), fill).start == night - 5


def test_pins_and_the_freeze(tab, shown):
    before = shown()
    tab.click(FERMENTATION).do("Pin")
    assert (shown().pinned, shown().tasks) == ((FERMENTATION,), before.tasks)
    assert tab.chart("chart.runs.get(argument).pinned", FERMENTATION)
    tab.do("Unpin")
    assert shown().pinned == ()
    tab.press("Freeze…").answer("Freeze", until="2027-02-08T06:00")
    assert (tab.text("#freeze"), tab.chart("chart.frozenUntil")) == (
        "Frozen until Mon 8 Feb 2027 06:00",
        168,
    )
    tab.do("Improve")
    assert lateness(shown()) < lateness(before)
    # A vessel may be held for longer, since a cleaning after the freeze is free to move.
    frozen, kept = (
        {(x.label, x.start, x.end, x.units) for x in plan.tasks if x.start < 168}
        for plan in (before, shown())
    )
    assert frozen == kept


def test_a_contamination_its_choices_and_undo(tab, shown):
    before = shown()
    found = row(before, "1004103.1/ferment").start + 10
    tab.click(FERMENTATION).press("ferment", "#side")
    tab.page.locator("#side h2", has_text="ferment").wait_for()
    tab.press("Contaminated…").answer("Repair", found=typed(before, found))
    assert {x.found for x in shown().lost if x.contaminated} == {found}
    assert "Discard" in tab.text("#side")
    for name, prefer in (("Least lateness", "lateness"), ("Fewest moves", "stable")):
        tab.page.locator(".choices button", has_text=name).click()
        assert (tab.idle() and shown()).prefer == prefer
    stable = shown()
    tab.do("Keep").do("Undo", "nav")
    assert (shown() is before, tab.text("#now")) == (True, "Now: Mon 1 Feb 2027 06:00")
    assert (tab.do("Redo") and shown()) is stable


def test_a_breakdown_and_an_overrun(tab, shown):
    tab.page.fill("#find", "hom-302")
    tab.page.press("#find", "Enter")
    tab.press("Report a breakdown…")
    tab.answer("Repair", **{"from": "2027-02-02T06:00", "until": "2027-02-03T06:00"})
    assert [(x.unit, x.start, x.end) for x in shown().down] == [("HOM-302", 24, 48)]
    tab.click(FERMENTATION).press("Takes longer…").answer("Repair", longer="2h")
    assert "Keep or undo this first" in tab.text("#notices")
    tab.do("Keep").press("Takes longer…").answer("Repair", longer="2h")
    assert [(x.order, x.task, x.extra) for x in shown().overruns] == [("1004103.1", "sip", 2)]


def test_actual_times_and_files(tab, shown, instances):
    first = min((x for x in shown().tasks if x.task == "media"), key=lambda x: x.start)
    tab.page.click("#now")
    tab.answer("Set", now=typed(shown(), first.start + 3))
    tab.click(first.label).press("Actual times…")
    tab.answer("Replan", began=typed(shown(), first.start + 1))
    assert (row(shown(), first.label).start, shown().now) == (first.start + 1, first.start + 3)
    before = tab.do("Undo", "#strip") and shown()

    bad = f"order,task,start\n{first.order},media,{first.start}\n{first.order},mdia,0\n"
    tab.drop_file("progress.csv", bad).answer("Read")
    assert "progress.csv:3" in tab.text("#notices").replace(", line ", ":")
    assert ("did you mean 'media'" in tab.text("#notices"), shown() is before) == (True, True)

    book = (instances / "plant/contract-site-orders.csv").read_text("utf-8")
    tab.drop_file("orders.csv", book + "1004199;PDNA-3;New;1;g;;;1;REL\n").answer("Read")
    assert any(name.startswith("1004199") for name in shown().changes.added)
    assert all(x in tab.text("#side") for x in ("Warnings", "no due date", "The order book: 1 new"))
    assert "not kept yet" in (tab.press("History", role="tab") and tab.text("#side"))


def test_a_promise_is_accepted_and_remedies_are_tried(tab, shown):
    before = shown()
    tab.press("What to buy…").answer("Find remedies")
    assert all(x in tab.text("#side") for x in ("What would help", "lateness", "gain"))
    tab.press("What to buy…").answer("Try this unit", one="prod_ferm", available="2027-02-08T06:00")
    assert "One more prod_ferm from 2027-02-08 06:00: lateness" in tab.text("#side")
    tab.press("Promise…").answer("Ask", product="ENZ-7", order="RUSH")
    assert all(x in tab.text("#side") for x in ("Free:", "Harmless:", "First:"))
    offers = tab.text("#side")
    tab.do("Accept free").do("Keep")
    assert format_time(before.problem, shown().problem.order["RUSH"].due) in offers
    assert set(before.tasks) < set(shown().tasks)


def test_saving_printing_and_exporting(tab, shown, saved):
    tab.click(FERMENTATION).do("Pin")
    assert (robustsched.load_plan(saved).pinned, tab.text("#file")) == ((), "site.json · not saved")
    tab.do("Save")
    assert (robustsched.load_plan(saved).pinned, tab.text("#file")) == (
        (FERMENTATION,),
        "site.json",
    )

    def downloaded(label):
        with tab.page.expect_download(timeout=60_000) as download:
            tab.press("Print, export…").press(label, "dialog")
        return download.value.suggested_filename, download.value.path().read_bytes()

    name, content = downloaded("Workbook")
    assert (name, "Schedule" in load_workbook(BytesIO(content))) == ("site-workbook.xlsx", True)
    assert b"Why orders are late" in downloaded("Report")[1]
    with tab.page.context.expect_page() as opened:
        tab.press("Print, export…").press("Print the shift sheet", "dialog")
    first = min(shown().tasks, key=lambda each: each.start)
    assert first.order in opened.value.locator("table").inner_text()
