"""Lets presolve and model building give up when the time is over."""

from collections.abc import Callable
from typing import TypeAlias

from robustsched.solving.run import Run

# Called between small pieces of work. It raises `OutOfTimeError` to end them.
Watch: TypeAlias = Callable[[], None]


class OutOfTimeError(Exception):
    """The run expired before the model was ready."""


def unwatched() -> None:
    """For callers that have no deadline."""


def watching(run: Run) -> Watch:
    def watch() -> None:
        if run.expired:
            raise OutOfTimeError

    return watch
