import shutil

import pytest
from playwright.sync_api import sync_playwright

import robustsched
from tests.board.driving import LAPTOP, Tab, serving


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ROBUSTSCHED_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def site_file(instances, tmp_path_factory):
    """The contract site's due-date plan, which is the same each time and leaves much to improve."""
    path = tmp_path_factory.mktemp("board") / "site.json"
    plan = robustsched.solve(instances / "plant/contract-site.yaml", method="edd", workers=1)
    robustsched.save_plan(plan, path)
    return path


@pytest.fixture
def saved(site_file, tmp_path):
    return shutil.copy(site_file, tmp_path / "site.json")


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def new_tab(browser):
    """A request to another host, a script's error or a breach of the policy fails the test."""
    # Far from UTC, where a date that was taken for an instant would shift.
    context, tabs = browser.new_context(viewport=LAPTOP, timezone_id="Asia/Tokyo"), []
    context.set_default_timeout(30_000)

    def opened(address):
        tabs.append(Tab(context, address))
        return tabs[-1]

    yield opened
    context.close()
    assert [each for tab in tabs for each in tab.trouble] == []


@pytest.fixture
def served(saved):
    with serving(saved) as running:
        yield running


@pytest.fixture
def tab(served, new_tab):
    return new_tab(served[1]).idle()


@pytest.fixture
def shown(served):
    """Gives the plan on the screen, which must pass `check`."""

    def checked():
        plan = served[0].picture.plan
        assert robustsched.check(plan) == []
        return plan

    return checked
