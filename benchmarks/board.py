"""The planning board in Chromium: drawing, panning, a drop's answer, and the server's memory.

python -m benchmarks.board [--changes 100]
"""

import argparse
import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path
from random import Random

import psutil
from playwright.sync_api import BrowserContext, sync_playwright

import robustsched
from benchmarks.measure import hardware, markdown_table
from tests.board.driving import LAPTOP, Tab, started

PLANTS = Path(__file__).parent.parent / "instances/plant"
TIMED_DROPS = 20
_PAN = """new Promise(done => {
    const times = [], length = chart.to - chart.from;
    const frame = time => {
        times.push(time);
        chart.view(chart.from + length / 400, length);
        if (times.length > 120) done(120_000 / (time - times[0]));
        else requestAnimationFrame(frame);
    };
    requestAnimationFrame(frame);
})"""
Rows = list[list[object]]


def drawing(context: BrowserContext, plan: Path) -> Rows:
    with started(plan) as (_, address):
        begun = time.monotonic()
        tab = Tab(context, address).idle()
        seconds, bars = time.monotonic() - begun, tab.chart("chart.data.bars.length")
        rates = [tab.press(view).chart(_PAN) for view in ("Month", "All")]
        tab.page.close()
    return [
        [f"Opening antibiotics-440, with {bars} bars, s", seconds],
        ["Panning a month of it, frames a second", rates[0]],
        ["Panning all of it, frames a second", rates[1]],
    ]


def dropping(context: BrowserContext, plan: Path, changes: int) -> Rows:
    draw, times, refused, peak = Random(0), list[float](), 0, 0
    with started(plan) as (process, address):
        tab = Tab(context, address).idle().press("Month")
        runs = tab.chart("[...new Set(chart.data.bars.map(bar => bar.run))]")
        runs = [each for each in runs if each and each.endswith("/load_medium")]
        while len(times) < changes:
            run, before = draw.choice(runs), tab.chart("chart.data.number")
            tab.drag(run, draw.choice((-1, 1)) * draw.randint(6, 48))
            begun = time.monotonic()
            tab.drop()
            if tab.page.locator("#notices .bad").count():
                refused += 1
                tab.press("Dismiss")
            elif tab.chart("chart.data.number") != before:
                times.append(time.monotonic() - begun)
                # Pins that pile up would refuse most later drops.
                tab.click(run).do("Unpin")
            peak = max(peak, psutil.Process(process.pid).memory_info().rss)
    first = times[:TIMED_DROPS]
    return [
        [f"A drop on antibiotics-110, median of {len(first)}, s", statistics.median(first)],
        ["The longest of them, s", max(first)],
        [f"The server after {2 * changes} changes and {refused} refusals, MB", peak >> 20],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--changes", type=int, default=100, help="drops, each with an unpin")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        os.environ["ROBUSTSCHED_CACHE"] = folder
        plans = {size: Path(folder, f"{size}.json") for size in (440, 110)}
        for size, path in plans.items():
            plan = robustsched.solve(PLANTS / f"antibiotics-{size}.yaml", time_limit=10)
            robustsched.save_plan(plan, path)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        context = browser.new_context(viewport=LAPTOP)
        rows = drawing(context, plans[440]) + dropping(context, plans[110], given.changes)
    print(hardware(), markdown_table(("Measure", "Result"), rows), sep="\n\n")


if __name__ == "__main__":
    main()
