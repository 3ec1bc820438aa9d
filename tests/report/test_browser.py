"""Reports in a real browser, opened from local files."""

from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import robustsched

BARS = '[class*=" bars_"] path'


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report. A request, a console message or an error fails the test."""
    # Far from UTC, where a date that was taken for an instant would shift.
    page = browser.new_page(viewport={"width": 1280, "height": 1100}, timezone_id="Asia/Tokyo")
    path, trouble = tmp_path / "report.html", []
    page.on("request", lambda each: each.url == path.as_uri() or trouble.append(each.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda each: trouble.append(str(each)))

    def open_report(result):
        robustsched.write_report(result, path)
        page.goto(path.as_uri())
        page.wait_for_selector("body.drawn")
        return page

    yield open_report
    page.close()
    assert trouble == []


def hover(page, label):
    box = page.locator(".chart").first.get_by_text(label, exact=True).last.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=2)
    return page.locator("#vg-tooltip-element.visible")


def test_hovering_over_a_bar_shows_its_details(opened, plant):
    page = opened(plant)
    tooltip = hover(page, "B · grow")
    expect(tooltip.locator("h2")).to_have_text("B")
    assert tooltip.locator("td.value").all_inner_texts() == [
        *("ery", "grow", "P1", "Tue 02 Mar 2027 07:00", "Tue 02 Mar 2027 17:00", "10 h"),
        "Wed 03 Mar 2027 08:00",
    ]
    # The order's two uses and its lateness stay lit.
    expect(page.locator(".chart").first.locator(f'{BARS}[opacity="1"]')).to_have_count(3)
    assert page.locator(".chart .role-axis-label tspan").all_text_contents()[:2] == [
        "Mon 01 Mar",
        "06:00",
    ]


def test_a_large_plan_zooms_moves_and_finds(opened, large):
    page = opened(large)
    chart = page.locator(".chart").first
    first, last = (chart.get_by_text(large.problem.orders[i].name) for i in (0, -1))
    expect(first.first).to_be_visible()
    expect(last).to_have_count(0)
    page.get_by_label("Find by name").fill(large.problem.orders[-1].name.lower())
    expect(last.first).to_be_visible()
    expect(first).to_have_count(0)
    chart.locator('[class*=" overview_"]').click(position={"x": 3, "y": 20}, force=True)
    expect(first.first).to_be_visible()

    shown = chart.locator(BARS).count()
    page.mouse.move(600, 700)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    expect(chart.locator(BARS)).not_to_have_count(shown)
    assert chart.locator(BARS).count() < shown
    page.get_by_role("button", name="All", exact=True).click()
    uses = sum(len(row.uses) for row in large.tasks)
    expect(chart.locator(BARS).nth(uses)).to_be_attached()


def test_tables_sort_and_filter(opened, large):
    orders = opened(large).locator("section", has_text="Steps late")
    orders.get_by_role("button", name="Steps late").dblclick()
    late = [int(cell) for cell in orders.locator("td:nth-child(5)").all_text_contents()]
    assert late == sorted(late, reverse=True) and late[0] > 0
    orders.get_by_label("Filter the rows").fill(large.problem.orders[7].name)
    expect(orders.locator("tbody tr:visible")).to_have_count(1)


def test_names_stay_text(opened, awkward, awkward_as_shown):
    page = opened(awkward)
    assert page.title() == page.inner_text("h1") == awkward_as_shown[1]
    assert set(awkward_as_shown) <= set(page.locator("td").all_text_contents())
    label = f"{awkward.problem.orders[1].name} · {awkward.problem.products[1].harvest}"
    expect(hover(page, label).locator("td.value").first).to_have_text(awkward_as_shown[1])
    assert page.locator("img").count() == 0


@pytest.mark.parametrize("kind", ["site", "simulation", "what-if"])
def test_other_charts_are_drawn(opened, results, kind):
    charts = opened(results[kind]).locator(".chart").all()
    assert len(charts) > 1
    assert all(chart.locator(".role-mark > *").count() for chart in charts)


def test_every_section_of_a_site_is_within_reach(opened):
    page = opened(robustsched.load_plan(Path(__file__).parents[1] / "samples/site-plan.json"))
    last = page.locator("nav a").last
    expect(last).to_be_in_viewport(ratio=1)
