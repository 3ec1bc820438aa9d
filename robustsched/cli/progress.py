"""Progress on standard error: one live line on a terminal, else a plain line now and then."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from robustsched.cli.output import elapsed, say, time_to_search, write
from robustsched.dispatch.settings import Settings, checked_time_limit
from robustsched.solving.run import Progress

_LIVE_SECONDS = 0.1
_PLAIN_SECONDS = 1.0


@contextmanager
def watched(solver: str, time_limit: float, workers: int | None, seed: int) -> Iterator[Settings]:
    """The API's settings for a command, with its progress shown while the block runs."""
    display = _Display(checked_time_limit(time_limit))
    painter = threading.Thread(target=display.paint_until_done, daemon=True)
    painter.start()
    try:
        yield Settings(
            solver=solver,
            time_limit=time_to_search(time_limit),
            workers=workers,
            seed=seed,
            stop=display.stop,
            on_progress=display.hear,
            on_warning=display.warn,
        )
    finally:
        display.done.set()
        painter.join()
    if display.stop.is_set():
        say("Interrupted: this is the best result so far.")


class _Display:
    def __init__(self, time_limit: float) -> None:
        self.time_limit = time_limit
        self.live = sys.stderr.isatty()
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
        # From the first plan on, Ctrl-C has something to return, so that is said at once.
        if progress.value is not None and not self._had_a_value:
            self._had_a_value = True
            self._paint()

    def warn(self, message: str) -> None:
        with self._lock:
            self._replace_live_line("")
            say(f"warning: {message}")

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
        if sys.stderr.isatty():
            width = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
            write(f"\r{line[:width]:{width}}\r", sys.stderr)
