"""Checks what a caller asks for, and turns it into a `Run` and `Options`."""

import logging
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, Literal, TypedDict

from robustsched.core.errors import InputError
from robustsched.core.options import Options, whole
from robustsched.dispatch import option_classes
from robustsched.files.notices import warnings_to
from robustsched.solving.backend import find_backend
from robustsched.solving.defects import loading_solvers
from robustsched.solving.methods import MethodLog
from robustsched.solving.run import CP_SAT, Progress, Run, available_cores

_A_YEAR = 365 * 24 * 3600
_MOST_WORKERS = 1024
# Even with a time limit of 0, MiniZinc gets this long to say which solvers it has.
_OVERTIME = 1.5

_log = logging.getLogger("robustsched")


class Settings(TypedDict, total=False):
    """The keywords of every function that searches."""

    solver: str
    # In seconds, for the whole call.
    time_limit: float
    workers: int | None
    seed: int
    # Set it from any thread to get the best result so far, as Ctrl-C does.
    stop: threading.Event
    on_progress: Callable[[Progress], None]
    # By default warnings go to the logger "robustsched", and so to standard error.
    on_warning: Callable[[str], None]
    # Hears a line when a method starts, first improves the plan, and first proves something.
    on_method: Callable[[str], None]


class SolveKeywords(Settings, total=False):
    """The settings, and the options of `solve`."""

    objectives: Sequence[str] | str | None
    robust: tuple[int, int] | None
    require_robust: bool
    lateness_slack: int
    method: Literal["optimise", "edd", "solver"]
    hedge: bool
    rate: float | None
    plates: int | None
    max_plates: int | None
    uneven: bool
    campaign: int | None
    basic: bool


@contextmanager
def running(settings: Settings) -> Iterator[Run]:
    """The run that the settings describe. Its clock starts now, and Ctrl-C stops it."""
    started = time.monotonic()
    for name in settings.keys() - Settings.__optional_keys__:
        raise TypeError(f"unexpected keyword argument '{name}'")
    limit = min(checked_time_limit(settings.get("time_limit", 60)), _A_YEAR)
    workers = settings.get("workers")
    if workers is None:
        workers = available_cores()
    # A little is kept back to check the result and write it.
    reserve = min(0.5, limit / 50)
    run = Run(
        deadline=started + limit - reserve,
        solver=str(settings.get("solver", CP_SAT)).strip().lower(),
        workers=whole("--workers", workers, 1, _MOST_WORKERS),
        seed=whole("--seed", settings.get("seed", 0), 0),
        stop=settings.get("stop") or threading.Event(),
        on_progress=settings.get("on_progress") or (lambda _: None),
        on_warning=_once_each(settings.get("on_warning") or _log.warning),
        log=MethodLog(settings.get("on_method") or _log.info),
    )
    with _stopped_by_signals(run.stop), warnings_to(run.on_warning), loading_solvers():
        find_backend(run.solver, limit + _OVERTIME)
        yield run


def checked_time_limit(seconds: object) -> float:
    if not isinstance(seconds, int | float) or math.isnan(seconds) or seconds < 0:
        raise InputError(f"--time-limit must be a number of seconds, 0 or more, not {seconds!r}.")
    return seconds


def take_options(keywords: dict[str, Any]) -> Options:
    """Takes the options of `solve` out of `keywords`, which leaves the settings."""
    names = keywords.pop("objectives", None)
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",") if name.strip()]
    given = {
        each.name: value
        for own in option_classes()
        for each in fields(own)
        if (value := keywords.pop(each.name, each.default)) != each.default
    }
    return Options(None if names is None else tuple(names), **given)


def _once_each(warn: Callable[[str], None]) -> Callable[[str], None]:
    given: set[str] = set()

    def warn_once(message: str) -> None:
        if message not in given:
            given.add(message)
            warn(message)

    return warn_once


class _Terminated(BaseException):
    """Unwinds the stack, so that solvers are killed and files removed, before the process ends."""


@contextmanager
def _stopped_by_signals(stop: threading.Event) -> Iterator[None]:
    """Ctrl-C sets `stop`, and a second one quits. Only the main thread may handle signals."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    owner = os.getpid()

    def interrupt(_number: int, _frame: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    def terminate(number: int, _frame: object) -> None:
        if os.getpid() != owner:
            # A forked worker inherits this handler, and has nothing of ours to clean up.
            _end_by(number)
        stop.set()
        raise _Terminated(number)

    previous = {}
    # None stands for a handler that Python did not install, and could not put back.
    if signal.getsignal(signal.SIGINT) is not None:
        previous[signal.SIGINT] = signal.signal(signal.SIGINT, interrupt)
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(number) == signal.SIG_DFL:
            previous[number] = signal.signal(number, terminate)
    try:
        yield
    except _Terminated as terminated:
        from robustsched.solving.minizinc.process import kill_running

        kill_running()
        _end_by(terminated.args[0])
        raise
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _end_by(number: int) -> None:
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
