"""Lets presolve, model building and exact arithmetic give up when the time is over."""

import math
import time
from collections.abc import Callable
from typing import Protocol, TypeAlias

# Called between small pieces of work. It raises `OutOfTimeError` to end them.
Watch: TypeAlias = Callable[[], None]


class OutOfTimeError(Exception):
    """The run expired before the work was done."""


class Expiring(Protocol):
    @property
    def expired(self) -> bool: ...


def unwatched() -> None:
    """For callers that have no deadline."""


def watching(run: Expiring, overtime: float = 0.0) -> Watch:
    """The overtime counts from when it first sees that the run has expired."""
    noticed = math.inf

    def watch() -> None:
        nonlocal noticed
        if run.expired:
            noticed = min(noticed, time.monotonic())
            if time.monotonic() >= noticed + overtime:
                raise OutOfTimeError

    return watch
