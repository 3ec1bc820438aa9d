"""Worker processes, for searches in pure Python, which threads would not speed up."""

import signal
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from robustsched.core.errors import SolverError


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """Whatever still runs at the end is killed."""
    # Unlike the standard pool, loky's does not run the caller's script again in each worker.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, initializer=_ignore_ctrl_c)
    try:
        with _ctrl_c_held_back():
            # The first task starts the workers. They inherit the mask, which covers their start-up.
            pool.submit(int)
        yield pool
    except BrokenProcessPool as error:
        raise SolverError("A worker process died, perhaps for lack of memory.") from error
    finally:
        pool.shutdown(kill_workers=True)
