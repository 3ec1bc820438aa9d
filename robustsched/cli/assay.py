"""The command for an assay's fixed time scheme."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import robustsched
from robustsched.cli import options
from robustsched.cli.output import Output


def intervals(
    assay: Annotated[
        Path,
        Argument(metavar="ASSAY", help="An assay whose times are all fixed, or an assay's plan."),
    ],
    delay: Annotated[
        str | None, Option(metavar="D", help="Say what follows if the second plate is D late.")
    ] = None,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    export: options.Export = None,
) -> None:
    """The allowed and prohibited intervals between plates."""
    from robustsched.assay.intervals import intervals_data
    from robustsched.report.terminal.assay import intervals_view

    output = Output(json, out, report, export, keep=assay)
    result = robustsched.intervals(assay, delay=delay)
    output.emit(lambda: intervals_data(result), lambda: intervals_view(result), result)
