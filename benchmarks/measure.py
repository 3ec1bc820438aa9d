"""Runs a command for its wall time and peak memory, and prints tables in Markdown.

python benchmarks/measure.py robustsched solve instances/plant/antibiotics-008.yaml
"""

import json
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import psutil
from attrs import frozen

ROBUSTSCHED = (sys.executable, "-m", "robustsched")
_SAMPLE_SECONDS = 0.05


@frozen
class Measurement:
    seconds: float
    # Of the command and of every process that it waited for.
    cpu_seconds: float
    # The most resident memory of the whole process tree at one time. Shared pages count in each.
    peak_mb: float
    # None when the command was killed at its timeout.
    exit_code: int | None
    stdout: str
    stderr: str

    @property
    def json(self) -> Any:
        return json.loads(self.stdout)


def measure(command: Sequence[object], timeout: float | None = None) -> Measurement:
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        started = time.monotonic()
        process = subprocess.Popen([str(word) for word in command], stdout=stdout, stderr=stderr)
        root = psutil.Process(process.pid)
        peak, next_sample, killed = 0, started, False
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            now = time.monotonic()
            if now >= next_sample:
                next_sample = now + _SAMPLE_SECONDS
                peak = max(peak, _resident_bytes(root))
            if timeout is not None and now - started > timeout:
                killed = True
                for member in _tree(root):
                    with suppress(psutil.Error):
                        member.kill()
            time.sleep(0.005)
        seconds = time.monotonic() - started
        _, status, usage = ended
        process.returncode = os.waitstatus_to_exitcode(status)
        # The kernel's record of the largest single process catches a peak between two samples.
        # It starts from this process's own peak, so it says nothing unless it is higher.
        if usage.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss:
            peak = max(peak, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
        stdout.seek(0)
        stderr.seek(0)
        return Measurement(
            seconds=seconds,
            cpu_seconds=usage.ru_utime + usage.ru_stime,
            peak_mb=peak / 2**20,
            exit_code=None if killed else process.returncode,
            stdout=stdout.read(),
            stderr=stderr.read(),
        )


def measure_robustsched(*arguments: object, timeout: float | None = None) -> Measurement:
    return measure([*ROBUSTSCHED, *arguments], timeout)


def markdown_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Floats get two decimals, and None an empty cell."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.2f}"
        return "" if value is None else str(value).replace("|", "\\|")

    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines)


def hardware() -> str:
    """The line to quote beside a table."""
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{os.cpu_count()} cores ({platform.machine()}), {memory:.0f} GiB, "
        f"{platform.system()}, Python {platform.python_version()}"
    )


def _tree(root: psutil.Process) -> list[psutil.Process]:
    with suppress(psutil.Error):
        return [*root.children(recursive=True), root]
    return []


def _resident_bytes(root: psutil.Process) -> int:
    total = 0
    for member in _tree(root):
        with suppress(psutil.Error):
            total += member.memory_info().rss
    return total


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    result = measure(sys.argv[1:])
    figures = [result.seconds, result.cpu_seconds, result.peak_mb, result.exit_code]
    print(markdown_table(["Seconds", "CPU seconds", "Peak MB", "Exit status"], [figures]))
