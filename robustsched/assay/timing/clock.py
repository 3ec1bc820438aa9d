"""Ends exact arithmetic that would outlast the time limit."""

import math
import time
from collections.abc import Callable
from typing import Protocol, TypeAlias

# Called now and then by a long calculation. It may raise OutOfTimeError.
Watch: TypeAlias = Callable[[], None]

# A solver's last order, and the first plan, are still worth timing after the deadline.
_OVERTIME_SECONDS = 0.8


class OutOfTimeError(Exception):
    """A large assay's model or timing can take longer than the run has."""


class Expiring(Protocol):
    @property
    def expired(self) -> bool: ...


def unwatched() -> None:
    return None


def watching(run: Expiring, overtime: float = _OVERTIME_SECONDS) -> Watch:
    """The overtime counts from when it first sees that the run has expired."""
    noticed = math.inf

    def watch() -> None:
        nonlocal noticed
        if run.expired:
            noticed = min(noticed, time.monotonic())
            if time.monotonic() >= noticed + overtime:
                raise OutOfTimeError

    return watch
