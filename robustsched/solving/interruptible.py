"""Calls a native search so that Ctrl-C can stop it. Imports no solver."""

import threading
from collections.abc import Callable
from typing import TypeVar

from robustsched.core.errors import SolverError
from robustsched.solving.run import Run

T = TypeVar("T")

_POLL_SECONDS = 0.05


def interruptibly(search: Callable[[], T], stop_search: Callable[[], None], run: Run) -> T:
    """Python handles signals only in its main thread, so the search runs in another."""
    results: list[T] = []
    thread = threading.Thread(target=lambda: results.append(search()))
    thread.start()
    try:
        while thread.is_alive() and not run.stop.is_set():
            thread.join(_POLL_SECONDS)
    finally:
        # Again and again, since a search that has not yet begun ignores the request.
        while thread.is_alive():
            stop_search()
            thread.join(_POLL_SECONDS)
    if not results:
        raise SolverError("CP-SAT stopped with an error.")
    return results[0]
