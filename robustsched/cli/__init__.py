"""The `robustsched` command: parses, calls the API, and prints.

Commands import the rest of the package only when they run, so that `--help` answers at once.
"""

import atexit
import gc
import io
import os
import sys
import threading
from collections.abc import Sequence
from typing import Annotated

import typer

from robustsched.cli import board, commands, questions, setup
from robustsched.cli.options import flattened
from robustsched.cli.output import at_end, say, start_clock, write
from robustsched.core.errors import RobustschedError
from robustsched.core.version import __version__

app = typer.Typer(
    help="Robust schedules for fermentation plants, screening assays and buffer preparation.",
    epilog="Exit status: 0 done; 1 check or certify says no; 2 bad input or usage; "
    "3 proven infeasible; 4 no answer within the time.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    commands.solve,
    board.board,
    commands.check,
    commands.show,
    commands.repair,
    commands.replan,
    questions.why,
    questions.promise,
    commands.worklist,
    commands.certify,
    commands.simulate,
    commands.what_if,
    commands.intervals,
    setup.solvers,
    setup.example,
    setup.schema,
):
    app.command()(flattened(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        write(f"robustsched {__version__}\n")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    start_clock()


def main(arguments: Sequence[str] | None = None) -> None:
    # Collecting the libraries' objects as Python exits takes a tenth of a short command.
    atexit.register(gc.freeze)
    # A large plan is millions of objects without cycles, which need not be searched so often.
    gc.set_threshold(50_000, 20, 50)
    # Python has no stream for a descriptor that was closed before it started.
    sys.stdout = sys.stdout or io.StringIO()
    sys.stderr = sys.stderr or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A name that the terminal cannot show must not lose the result.
            stream.reconfigure(errors="backslashreplace")
    try:
        _run(arguments)
    except SystemExit as ending:
        # Python would wait for a search that has overstayed its time.
        if arguments is None and any(each.name == "cp-sat" for each in threading.enumerate()):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(ending.code if isinstance(ending.code, int) else 0)
        raise


def _run(arguments: Sequence[str] | None) -> None:
    try:
        with at_end:
            app(arguments, prog_name="robustsched")
    except RobustschedError as error:
        say(f"error: {error}" if error.exit_status == 2 else str(error))
        sys.exit(error.exit_status)
