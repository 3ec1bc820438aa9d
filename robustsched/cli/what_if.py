"""The command that sets variants of a problem side by side."""

from typing import Annotated

from typer import Exit, Option

import robustsched
from robustsched.cli import options
from robustsched.cli.output import Output
from robustsched.core.errors import InfeasibleError, NoPlanError


def what_if(
    problem: options.ProblemArgument,
    add_unit: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="One more unit of this type, or like this one. Repeatable."),
    ] = None,
    remove_unit: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Without this unit, resource or vessel size. Repeatable."),
    ] = None,
    set_: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="As in orders.PEN-001.due=300. Repeatable."),
    ] = None,
    variant: Annotated[
        list[str] | None,
        Option(
            metavar="CHANGES",
            help="Several changes in one variant: 'add-unit F1; set robustness.a=2'. Repeatable.",
        ),
    ] = None,
    objectives: options.Objectives = None,
    robust: options.Robust = None,
    require_robust: options.RequireRobust = False,
    lateness_slack: options.LatenessSlack = 0,
    method: options.MethodOption = options.Method.OPTIMISE,
    plates: options.Plates = None,
    max_plates: options.MaxPlates = None,
    uneven: options.Uneven = False,
    campaign: options.Campaign = None,
    basic: options.Basic = False,
    solver: options.Solver = options.DEFAULT_SOLVER,
    time_limit: options.TimeLimit = options.DEFAULT_TIME_LIMIT,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    export: options.Export = None,
) -> None:
    """Solve variants of a problem, and set them side by side.

    Each --add-unit, --remove-unit, --set and --variant is one variant beside the base.
    """
    from robustsched.cli.progress import watched
    from robustsched.report.terminal.what_if import comparison_view
    from robustsched.whatif.results import comparison_data

    output = Output(json, out, report, export, keep=problem)
    with watched(solver, time_limit, workers, seed) as settings:
        comparison = robustsched.what_if(
            problem,
            add_unit=add_unit or (),
            remove_unit=remove_unit or (),
            set=set_ or (),
            variant=variant or (),
            objectives=objectives,
            robust=options.parse_robust(robust),
            require_robust=require_robust,
            lateness_slack=lateness_slack,
            method="edd" if method is options.Method.EDD else "optimise",
            plates=plates,
            max_plates=max_plates,
            uneven=uneven,
            campaign=campaign,
            basic=basic,
            **settings,
        )
    output.emit(
        lambda: comparison_data(comparison), lambda: comparison_view(comparison), comparison
    )
    if not any(row.plan for row in comparison.rows):
        unsolved = any(row.status == "unsolved" for row in comparison.rows)
        raise Exit((NoPlanError if unsolved else InfeasibleError).exit_status)
