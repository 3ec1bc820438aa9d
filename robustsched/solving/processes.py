"""Worker processes, for searches in pure Python, which threads would not speed up."""

import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from robustsched.core.errors import SolverError

# A terminal or a job scheduler sends these to every process. The parent decides what follows.
_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}
_WATCH_SECONDS = 0.2


def _start_worker(parent: int, scratch: str) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    tempfile.tempdir = scratch
    threading.Thread(target=_end_with, args=(parent, scratch), daemon=True).start()


def _end_with(parent: int, scratch: str) -> None:
    """A parent that is killed outright cleans nothing up."""
    import psutil

    from robustsched.solving.minizinc.process import kill_running

    # On Windows an orphan keeps its parent's number.
    while psutil.pid_exists(parent) if sys.platform == "win32" else os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    kill_running()
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)


@contextmanager
def _signals_held_back() -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """Whatever still runs at the end is killed, and the workers' temporary files are removed."""
    # Unlike the standard pool, loky's does not run the caller's script again in each worker.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    with tempfile.TemporaryDirectory(prefix="robustsched-", ignore_cleanup_errors=True) as scratch:
        pool = ProcessPoolExecutor(
            workers, initializer=_start_worker, initargs=(os.getpid(), scratch)
        )
        try:
            with _signals_held_back():
                # The first task starts the workers. They inherit the mask for their start-up.
                pool.submit(int)
            yield pool
        except BrokenProcessPool as error:
            raise SolverError("A worker process died, perhaps for lack of memory.") from error
        finally:
            pool.shutdown(kill_workers=True)
