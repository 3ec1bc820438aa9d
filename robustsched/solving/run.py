"""The conditions of one run: the solver, the deadline, and who hears of progress."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from attrs import evolve, field, frozen

from robustsched.core.plans import Value
from robustsched.solving.methods import Deed, MethodLog

CP_SAT = "cp-sat"

T = TypeVar("T")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@frozen
class Progress:
    """The state of the stage that is running."""

    objective: str
    value: Value | None
    bound: Value | None


def _ignore(_: object) -> None:
    return None


@frozen(kw_only=True)
class Run:
    """Narrowed copies share `stop`, so one Ctrl-C ends every stage and every thread."""

    # On the clock of `time.monotonic`.
    deadline: float
    solver: str = CP_SAT
    workers: int = field(factory=available_cores)
    seed: int = 0
    # For `--method solver`: no first plan and no heuristic, so that solvers can be compared.
    solver_alone: bool = False
    stop: threading.Event = field(factory=threading.Event)
    on_progress: Callable[[Progress], None] = _ignore
    on_warning: Callable[[str], None] = _ignore
    log: MethodLog = field(factory=MethodLog)

    def note_method(self, name: str, deed: Deed = "started") -> None:
        """For the plan's `methods`, and for `--verbose`. Cheap to repeat."""
        self.log.note(name, deed)

    @property
    def remaining(self) -> float:
        return 0.0 if self.stop.is_set() else max(0.0, self.deadline - time.monotonic())

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    def within(self, seconds: float) -> "Run":
        return evolve(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def share(self, fraction: float) -> "Run":
        return self.within(self.remaining * fraction)

    def in_turns(self, items: Sequence[T]) -> Iterator[tuple[T, "Run"]]:
        """Each item with an equal share of what is left when its turn comes."""
        for position, item in enumerate(items):
            yield item, self.share(1 / (len(items) - position))
