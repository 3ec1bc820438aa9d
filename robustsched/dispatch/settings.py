"""Checks what a caller asks for, and turns it into a `Run` and `Options`."""

import logging
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, TypedDict

from attrs import asdict, fields_dict

from robustsched.core.errors import InputError
from robustsched.core.family import Family
from robustsched.core.options import Options
from robustsched.files import limits
from robustsched.files.notices import warnings_to
from robustsched.solving.backend import find_backend
from robustsched.solving.run import CP_SAT, Progress, Run, available_cores

_A_YEAR = 365 * 24 * 3600
_MOST_WORKERS = 1024
# Even with a time limit of 0, MiniZinc gets this long to say which solvers it has.
_OVERTIME = 1.5

_log = logging.getLogger("robustsched")
_log.addHandler(logging.NullHandler())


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
    # By default warnings go to the logger "robustsched".
    on_warning: Callable[[str], None]


class SolveKeywords(Settings, total=False):
    """The settings, and the options of `solve`."""

    objectives: Sequence[str] | str | None
    robust: tuple[int, int] | None
    require_robust: bool
    lateness_slack: int
    method: Literal["optimise", "edd"]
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
    )
    with _stopped_by_signals(run.stop), warnings_to(run.on_warning):
        find_backend(run.solver, limit + _OVERTIME)
        yield run


def checked_time_limit(seconds: object) -> float:
    if not isinstance(seconds, int | float) or math.isnan(seconds) or seconds < 0:
        raise InputError(f"--time-limit must be a number of seconds, 0 or more, not {seconds!r}.")
    return seconds


def whole(option: str, value: object, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or value < least:
        raise InputError(f"{option} must be a whole number, {least} or more, not {value!r}.")
    if most is not None and value > most:
        raise InputError(f"{option} must be at most {most}, not {value}.")
    return value


def checked_robust(robust: Sequence[int] | None) -> tuple[int, int] | None:
    if robust is None:
        return None
    if not isinstance(robust, tuple | list) or len(robust) != 2:
        raise InputError(f"--robust takes two whole numbers, A and B, not {robust!r}.")
    return (
        whole("A of --robust", robust[0], 0, limits.MAX_BACKUPS),
        whole("B of --robust", robust[1], 0, limits.MAX_TASKS),
    )


def take_options(keywords: dict[str, Any]) -> Options:
    """Takes the options of `solve` out of `keywords`, which leaves the settings."""
    given = {name: keywords.pop(name) for name in fields_dict(Options) if name in keywords}
    names = given.get("objectives")
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",") if name.strip()]
    given["objectives"] = None if names is None else tuple(names)
    given["robust"] = checked_robust(given.get("robust"))
    return Options(**given)


def given_options(options: Options) -> set[str]:
    defaults = asdict(Options())
    return {name for name, value in asdict(options).items() if value != defaults[name]}


def check_options(options: Options, family: Family[Any, Any]) -> None:
    given = given_options(options)
    refuse_options(family.kind, **dict.fromkeys(given - family.options - {"objectives"}, True))
    if options.method not in ("optimise", "edd"):
        raise InputError(f"--method must be 'optimise' or 'edd', not {options.method!r}.")
    whole("--lateness-slack", options.lateness_slack, 0, limits.MAX_TIME)
    for name in given & {"plates", "max_plates", "campaign"}:
        whole(flag(name), getattr(options, name), 1)


def refuse_options(kind: str, **options: object) -> None:
    """Raise if any of these options, which mean nothing for `kind`, is given."""
    for name in sorted(options):
        if options[name] is not None:
            raise InputError(f"{flag(name)} does not apply to a problem of kind '{kind}'.")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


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
