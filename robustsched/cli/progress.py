"""Progress on standard error: one live line on a terminal, else a plain line now and then."""

import math
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from robustsched.cli.output import at_end, elapsed, say, terminal_width, time_to_search, write
from robustsched.dispatch.settings import Settings, checked_time_limit
from robustsched.solving.run import Progress

_LIVE_SECONDS = 0.1
_PLAIN_SECONDS = 1.0
_BAR = 20
# `timeout` and job schedulers send a signal twice at once. Only a later one means "quit now".
_REPEAT_SECONDS = 2.0


@contextmanager
def watched(
    solver: str, time_limit: float, workers: int | None, seed: int, verbose: bool
) -> Iterator[Settings]:
    """The API's settings for a command, with its progress shown while the block runs."""
    display = _Display(checked_time_limit(time_limit))
    painter = threading.Thread(target=display.paint_until_done, daemon=True)
    painter.start()
    _stop_on_termination(display.stop)
    try:
        yield Settings(
            solver=solver,
            time_limit=time_to_search(time_limit),
            workers=workers,
            seed=seed,
            stop=display.stop,
            on_progress=display.hear,
            on_warning=display.warn,
            on_method=display.announce if verbose else lambda _: None,
        )
    finally:
        display.done.set()
        painter.join()
    if display.stop.is_set():
        say("Interrupted: this is the best result so far.")


def _stop_on_termination(stop: threading.Event) -> None:
    """SIGTERM and SIGHUP act as Ctrl-C does, until the command has saved its result."""
    if threading.current_thread() is not threading.main_thread():
        return
    first = math.inf

    def terminate(number: int, _frame: object) -> None:
        nonlocal first
        first = min(first, elapsed())
        stop.set()
        if elapsed() > first + _REPEAT_SECONDS:
            sys.exit(128 + number)

    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, terminate)
            at_end.callback(signal.signal, number, signal.SIG_DFL)


class _Display:
    def __init__(self, time_limit: float) -> None:
        self.time_limit = time_limit
        self.live = terminal_width(sys.stderr) is not None
        self.stop = threading.Event()
        self.done = threading.Event()
        self._lock = threading.Lock()
        self._state = ""
        self._shown = ""
        self._had_a_value = False

    def hear(self, progress: Progress) -> None:
        value = "searching" if progress.value is None else progress.value
        bound = "" if progress.bound is None else f" (bound {progress.bound})"
        if progress.objective == "runs":
            # A simulation counts its runs towards the number asked for.
            bound = f" of {progress.bound}"
        self._state = f"{progress.objective} {value}{bound}"
        if progress.objective in ("remedies", "offers"):
            done, count = int(progress.value or 0), int(progress.bound or 1)
            bar = ("#" * (_BAR * done // count)).ljust(_BAR, "-")
            self._state = f"{progress.objective} [{bar}] {done} of {count}"
        # From the first plan on, Ctrl-C has something to return, so that is said at once.
        if progress.value is not None and not self._had_a_value:
            self._had_a_value = True
            self._paint()

    def warn(self, message: str) -> None:
        self._say(f"warning: {message}")

    def announce(self, event: str) -> None:
        self._say(f"{elapsed():6.1f} s  {event}")

    def _say(self, line: str) -> None:
        with self._lock:
            self._replace_live_line("")
            say(line)

    def paint_until_done(self) -> None:
        while not self.done.wait(_LIVE_SECONDS if self.live else _PLAIN_SECONDS):
            self._paint()
        self._replace_live_line("")

    def _paint(self) -> None:
        with self._lock:
            if self.live:
                hint = "Stopping; Ctrl-C again quits" if self.stop.is_set() else "Ctrl-C stops"
                clock = f"{elapsed():.1f} of {self.time_limit:g} s"
                self._replace_live_line(f"{clock}  {self._state or 'working'}  [{hint}]")
            elif self._state != self._shown:
                self._shown = self._state
                say(f"{elapsed():6.1f} s  {self._shown}")

    def _replace_live_line(self, line: str) -> None:
        # The terminal may have gone, and a line that wrapped could not be rewritten.
        if width := terminal_width(sys.stderr):
            write(f"\r{line[: width - 1]:{width - 1}}\r", sys.stderr)
