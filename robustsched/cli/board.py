"""The command that serves the planning board."""

import threading
import webbrowser
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Annotated

from typer import Argument

from robustsched.cli.options import ShortSearch
from robustsched.cli.output import say, write
from robustsched.cli.targets import check_targets
from robustsched.core.options import Flag, whole


def board(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A plant's plan, or a plant to solve first.")
    ],
    *,
    port: Annotated[int, Flag("N", "[default: any free one]")] = 0,
    no_browser: Annotated[bool, Flag(None, "Only print the address.")] = False,
    out: Annotated[
        Path | None, Flag("FILE", "What Save writes.  [default: the plan, or PLANT-plan.json]")
    ] = None,
    search: ShortSearch,
) -> None:
    """Open a plant's plan in the browser, to look, drag, report and ask."""
    from robustsched.board.board import Board
    from robustsched.board.server import Server

    check_targets(out, (), (), file)
    port = whole("--port", port, 0, 65_535)
    own = Board(
        file,
        out,
        {
            "solver": search.solver,
            "time_limit": search.time_limit,
            "workers": search.workers,
            "seed": search.seed,
            "on_warning": lambda text: say(f"warning: {text}"),
            "on_method": say if search.verbose else lambda _: None,
        },
    )
    server = Server(own, port)
    write(f"{server.address}\n")
    say("The board is at that address until you press Ctrl-C.")
    threading.Thread(target=_get_ready, args=[None if no_browser else server.address]).start()
    with suppress(KeyboardInterrupt):
        server.run()
    own.stop()
    if own.is_unsaved:
        say(f"{own.path} lacks unsaved work. The board will offer it the next time.")


def _get_ready(address: str | None) -> None:
    if address:
        # A browser in the terminal would not return.
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    # So that the first drop is as quick as the others. A failure is reported by that search.
    with suppress(Exception):
        for module in ("plant.replan.replan", "solving.cpsat"):
            import_module(f"robustsched.{module}")
