"""Starts a board, and works it in a browser as a planner would."""

import re
import subprocess
import sys
import threading
from contextlib import contextmanager

from robustsched.board.board import Board
from robustsched.board.server import Server

LAPTOP = {"width": 1366, "height": 768}
# A refusal, a server that has gone, and a test that reads pixels.
_HARMLESS = re.compile("Failed to load resource|Canvas2D")
# Playwright's own waiting looks only twice a second.
_UNTIL_IDLE = """new Promise((done, fail) => {
    const look = () => document.body.dataset.state === "idle" && done();
    new MutationObserver(look).observe(document.body, { attributes: true });
    setTimeout(() => fail(new Error("The board stays busy.")), 60_000);
    look();
})"""
_ON_THE_CHART = "async argument => { const { chart } = await import('./main.js'); return %s }"


@contextmanager
def serving(path, **settings):
    """In this process, so that a test can look at the board's plan. Gives it and its address."""
    board = Board(path, None, {"time_limit": 1, "workers": 1, **settings})
    server = Server(board, 0)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        yield board, server.address
    finally:
        board.stop()
        server.close()
        thread.join()


@contextmanager
def started(path, *options, program=(sys.executable, "-m", "robustsched"), **keywords):
    """As the command. Gives its process and its address."""
    command = [*program, "board", path, "--no-browser", *map(str, options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **keywords) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


class Tab:
    def __init__(self, context, address):
        self.page, self.trouble = context.new_page(), []
        origin = re.match(r"http://[^/]+", address)[0]
        self.page.on("request", lambda x: origin in x.url or self.trouble.append(x.url))
        for event in ("pageerror", "dialog"):
            self.page.on(event, lambda each: self.trouble.append(str(each)))
        self.page.on("console", lambda x: _HARMLESS.match(x.text) or self.trouble.append(x.text))
        self.page.goto(address)

    def idle(self):
        self.page.evaluate(_UNTIL_IDLE)
        return self

    def chart(self, expression, argument=None):
        return self.page.evaluate(_ON_THE_CHART % expression, argument)

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def press(self, label, within="body", role="button"):
        """A button, without waiting for what it starts."""
        self.page.locator(within).get_by_role(role, name=label, exact=True).click()
        return self

    def do(self, label, within="body"):
        return self.press(label, within).idle()

    def answer(self, button, **fields):
        """Fills in the open dialog. The keywords are its labels' first words."""
        dialog = self.page.locator("dialog")
        for word, value in fields.items():
            field = dialog.get_by_label(re.compile(f"^{word}", re.IGNORECASE))
            is_choice = field.evaluate("field => field.tagName") == "SELECT"
            (field.select_option if is_choice else field.fill)(value)
        return self.do(button, "dialog")

    def point(self, run, by=0, unit=None):
        """On the screen: the middle of a run's bar, or so many steps later on that unit."""
        self.chart("chart.reveal(chart.barOf(argument).start, chart.barOf(argument).lane)", run)
        return self.chart(
            """(bar => {
                const lane = chart.laneOf.get(argument.unit ?? "") ?? bar.lane;
                const { left, top } = chart.canvas.getBoundingClientRect();
                const middle = (bar.start + Math.min(bar.end, chart.to)) / 2;
                return [left + chart.x(middle + argument.by), top + chart.y(lane + 0.5)];
            })(chart.barOf(argument.run))""",
            {"run": run, "by": by, "unit": unit},
        )

    def click(self, run):
        self.page.mouse.click(*self.point(run))
        self.page.locator("#side h2", has_text=run.replace("/", " · ", 1).split("/")[0]).wait_for()
        return self

    def drag(self, run, by, unit=None):
        """Up to the moment before the bar is let go."""
        start, end = self.point(run), self.point(run, by, unit)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        return self

    def drop(self):
        self.page.mouse.up()
        return self.idle()

    def drop_file(self, name, text):
        transfer = self.page.evaluate_handle(
            """([name, text]) => {
                const transfer = new DataTransfer();
                transfer.items.add(new File([text], name));
                return transfer;
            }""",
            [name, text],
        )
        self.page.dispatch_event("main", "drop", {"dataTransfer": transfer})
        return self
