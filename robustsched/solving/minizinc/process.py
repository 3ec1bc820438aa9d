"""Runs a program under a deadline, and leaves none of its processes behind."""

import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO

import psutil
from attrs import frozen

from robustsched.core.errors import SolverError

_POLL_SECONDS = 0.02
# How long output may still arrive after every process has been killed.
_DRAIN_SECONDS = 0.5

_running: set[int] = set()


@frozen
class Ending:
    # None when the program was still running and had to be killed.
    status: int | None
    errors: str


def run_process(
    command: Sequence[str],
    on_line: Callable[[str], None],
    deadline: float,
    stop: threading.Event | None = None,
    scratch: str | None = None,
) -> Ending:
    """Give each line of output to `on_line`, in the calling thread, until the program ends.

    Its temporary files go in `scratch`, since it cannot remove them if it is killed.
    """
    try:
        # Its own session keeps Ctrl-C from it, and marks every process that it starts.
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env={**os.environ, "TMPDIR": scratch, "TMP": scratch} if scratch else None,
            start_new_session=True,
            # On Windows MiniZinc sends Ctrl-C to its whole console when its time is up.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise SolverError(f"Cannot run {command[0]}: {error.strerror}.") from None
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    errors: list[str] = []
    try:
        _running.add(process.pid)
        readers = [_reader(process.stdout, lines.put), _reader(process.stderr, errors.append)]
        while process.poll() is None and time.monotonic() < deadline:
            if stop and stop.is_set():
                break
            try:
                line = lines.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            on_line(line)
        status = process.returncode
    finally:
        _kill_tree(process.pid)
        _running.discard(process.pid)
        process.wait()
    for reader in readers:
        reader.join(_DRAIN_SECONDS)
    while not lines.empty():
        on_line(lines.get())
    return Ending(status, "".join(errors))


def output_of(command: Sequence[str], seconds: float) -> str:
    """The standard output of a program that must succeed within `seconds`."""
    lines: list[str] = []
    ending = run_process(command, lines.append, time.monotonic() + seconds)
    if ending.status is None:
        raise SolverError(f"{command[0]} did not answer within {seconds:.0f} s.")
    if ending.status != 0:
        cause = " ".join(ending.errors.split())[:400] or f"exit status {ending.status}"
        raise SolverError(f"{command[0]} failed: {cause}")
    return "".join(lines)


def kill_running() -> None:
    """Kill what every thread is running, before this process ends on a signal."""
    for pid in list(_running):
        _kill_tree(pid)


def _reader(stream: IO[str] | None, deliver: Callable[[str], None]) -> threading.Thread:
    def read() -> None:
        assert stream is not None
        with stream:
            for line in stream:
                deliver(line)

    thread = threading.Thread(target=read, daemon=True)
    thread.start()
    return thread


def _kill_tree(leader: int) -> None:
    killed: set[int] = set()
    # Again until nothing is new, since a process may start another just before it dies.
    while members := _tree(leader) - killed:
        for pid in members:
            with suppress(psutil.Error):
                psutil.Process(pid).kill()
        killed |= members


def _tree(leader: int) -> set[int]:
    """MiniZinc gives its solver a process group of its own, and orphans it in a crash.

    Only the session still ties the two together.
    """
    members = set()
    with suppress(psutil.Error):
        process = psutil.Process(leader)
        if process.ppid() == os.getpid():
            members = {leader, *(child.pid for child in process.children(recursive=True))}
    if sys.platform != "win32":
        for pid in psutil.pids():
            with suppress(OSError):
                if os.getsid(pid) == leader:
                    members.add(pid)
    return members
