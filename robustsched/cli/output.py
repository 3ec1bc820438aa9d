"""The one way out for every result: `--out`, then `--json` or the terminal."""

from __future__ import annotations

import io
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from robustsched.errors import InputError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from robustsched.plans import Plan

_PROBLEM_SUFFIXES = (".yaml", ".yml", ".csv", ".ini", ".xlsx")
_WIDTH_OF_A_PIPE = 100

_started = time.monotonic()


def start_clock() -> None:
    global _started
    _started = time.monotonic()


def elapsed() -> float:
    """Seconds since the command began."""
    return time.monotonic() - _started


class Output:
    """Make it before the work, so that a file that cannot be written is reported at once.

    `keep` is the input that `--out` must not replace.
    """

    def __init__(self, json: bool, out: Path | None = None, *, keep: Path | None = None) -> None:
        self.json = json
        self.out = out
        if out is not None:
            from robustsched.files.atomic import ensure_writable

            ensure_writable(out)
            if _is_input(out, keep):
                raise InputError(f"--out would replace the input file {out}. Choose another name.")

    def emit(self, data: Callable[[], Any], view: Callable[[], RenderableType]) -> None:
        """Each form of the result is built only if it is wanted."""
        from robustsched.files.atomic import write_text
        from robustsched.planfile import json_text

        document = json_text(data()) if self.json or self.out else ""
        try:
            if self.out:
                write_text(self.out, document)
        finally:
            # If the disk filled up during a long search, the result is still printed.
            write(document if self.json else _rendered(view()))
        if self.out:
            say(f"Saved {self.out}")

    def emit_plan(self, plan: Plan) -> None:
        from robustsched.planfile import plan_data

        def view() -> RenderableType:
            from robustsched.report.terminal.common import plan_view

            return plan_view(plan)

        self.emit(lambda: plan_data(plan), view)


def write(text: str, stream: TextIO | None = None) -> None:
    """To standard output by default. A reader that has gone, as `head` does, is no error."""
    stream = stream or sys.stdout
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise InputError(f"Standard output cannot be written: {error.strerror}.") from None


def say(message: str) -> None:
    """To standard error."""
    from robustsched.report.terminal.text import plain

    write("".join(f"{plain(line)}\n" for line in message.split("\n")), sys.stderr)


def _rendered(view: RenderableType) -> str:
    from rich.console import Console

    terminal = sys.stdout.isatty()
    console = Console(
        # Only `write` touches standard output. Rich needs just its encoding, to choose characters.
        file=io.TextIOWrapper(io.BytesIO(), sys.stdout.encoding),
        force_terminal=terminal or None,
        width=None if terminal or "COLUMNS" in os.environ else _WIDTH_OF_A_PIPE,
        highlight=False,
    )
    with console.capture() as captured:
        console.print(view)
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())


def _is_input(out: Path, keep: Path | None) -> bool:
    """The named input, or what can only be part of a problem, such as a table of orders."""
    with suppress(OSError):
        if out.is_file() and out.suffix.lower() in _PROBLEM_SUFFIXES:
            with out.open("rb") as file:
                if file.read(1) not in (b"", b"{"):
                    return True
        return keep is not None and out.samefile(keep)
    return False
