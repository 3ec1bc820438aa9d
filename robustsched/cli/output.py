"""The one way out for every result: `--out`, `--json` or the terminal, then exports and reports."""

from __future__ import annotations

import errno
import io
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from robustsched.core.errors import InputError, RobustschedError
from robustsched.report import files

if TYPE_CHECKING:
    from robustsched.report.blocks import Block

_WIDTH_OF_A_PIPE = 100

# Roughly what a large plan's report or workbook takes, and the most of the limit kept for them.
_SECONDS_A_FILE, _MOST_KEPT = 1.5, 0.2

_started = time.monotonic()
_kept = 0.0
# What to undo when the command ends.
at_end = ExitStack()


def start_clock() -> None:
    global _started, _kept
    _started, _kept = time.monotonic(), 0.0


def elapsed() -> float:
    """Seconds since the command began."""
    return time.monotonic() - _started


def time_to_search(time_limit: float) -> float:
    """What is left of the limit, less the time kept for reports and workbooks."""
    return max(0.0, time_limit - elapsed() - min(_kept, _MOST_KEPT * time_limit))


class Output:
    """Make it before the work, so that a file that cannot be written is reported at once.

    `keep` is the input, which no output may replace.
    """

    def __init__(
        self,
        json: bool,
        out: Path | None = None,
        report: Sequence[Path] | None = None,
        export: Sequence[Path] | None = None,
        *,
        keep: Path | None = None,
    ) -> None:
        from robustsched.cli.targets import check_targets
        from robustsched.files.revisions import Revision

        global _kept
        self.json = json
        self.out = out
        self.reports = list(dict.fromkeys(report or ()))
        self.exports = list(dict.fromkeys(export or ()))
        check_targets(out, self.reports, self.exports, keep)
        self._revision = Revision(out) if out else None
        if self.reports:
            files.prepare(self.reports)
        workbooks = sum(files.export_format(path) == ".xlsx" for path in self.exports)
        _kept = _SECONDS_A_FILE * (len(self.reports) + workbooks)

    def emit(
        self, data: Callable[[], Any], view: Callable[[], Iterable[Block]], result: object = None
    ) -> None:
        """Each form is built only if it is wanted. `result` is for reports and exports.

        No failure, such as a disk that filled up during a long search, costs another form.
        """
        from robustsched.dispatch.planfile import json_text

        document = json_text(data()) if self.json or self.out else ""
        failures = []

        def attempt(step: Callable[..., None], *arguments: object) -> bool:
            try:
                step(*arguments)
            except RobustschedError as error:
                failures.append(str(error))
                return False
            return True

        saved = self._revision and attempt(self._revision.save, self.out, document)
        attempt(write, document if self.json else _rendered(view()))
        if saved:
            say(f"Saved {self.out}")
        for save, paths in ((files.export_table, self.exports), (files.write_report, self.reports)):
            for path in paths:
                if attempt(save, result, path):
                    say(f"Saved {path}")
        if failures:
            raise InputError("\n".join(failures))

    def emit_result(self, result: object) -> None:
        """A plan, or any other result that has a view."""
        from robustsched.core.plans import Plan
        from robustsched.dispatch.planfile import plan_data
        from robustsched.report.views import brief, view_of

        data: Callable[[Any], Any] = plan_data if isinstance(result, Plan) else view_of(result).data
        self.emit(lambda: data(result), lambda: brief(result), result)


def show_now(view: Iterable[Block]) -> None:
    """The part of a result that need not wait for a search."""
    write(_rendered(view))


def write(text: str, stream: TextIO | None = None) -> None:
    """To standard output by default. A reader that has gone, as `head` does, is no error."""
    stream = stream or sys.stdout
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        # Windows says EINVAL of a closed pipe.
        if stream is sys.stdout and error.errno not in (errno.EPIPE, errno.EINVAL):
            raise InputError(f"Standard output cannot be written: {error.strerror}.") from None


def say(message: str) -> None:
    """To standard error."""
    from robustsched.files.wording import plain

    write("".join(f"{plain(line)}\n" for line in message.split("\n")), sys.stderr)


def terminal_width(stream: TextIO) -> int | None:
    """None if it is no terminal. Windows' NUL passes for one, but has no size."""
    try:
        return (os.get_terminal_size(stream.fileno()).columns or 80) if stream.isatty() else None
    except (OSError, ValueError):
        return None


def _rendered(view: Iterable[Block]) -> str:
    from rich.console import Console, detect_legacy_windows

    from robustsched.report.terminal import render

    terminal = terminal_width(sys.stdout) is not None
    console = Console(
        # Only `write` touches standard output. Rich needs just its encoding, to choose characters.
        file=io.TextIOWrapper(io.BytesIO(), sys.stdout.encoding),
        force_terminal=terminal or None,
        width=None if terminal or "COLUMNS" in os.environ else _WIDTH_OF_A_PIPE,
        highlight=False,
        # An old console of Windows would print the escape codes.
        color_system=None if detect_legacy_windows() else "auto",
    )
    return render(view, console)
