"""The commands for a plant's plan."""

from typing import Annotated

from typer import Exit, Option

import robustsched
from robustsched.cli import options
from robustsched.cli.output import Output
from robustsched.core.errors import NoPlanError


def repair(
    plan: options.PlanArgument,
    contaminated: Annotated[
        list[str] | None,
        Option(metavar="WHAT", help="ORDER, ORDER/TASK, or ORDER/TASK/N for backup N. Repeatable."),
    ] = None,
    at: Annotated[
        str | None,
        Option(metavar="TIME", help="When it was found.  [default: when that task ends]"),
    ] = None,
    down: Annotated[
        list[str] | None, Option(metavar="UNIT:FROM..TO", help="A unit breaks down. Repeatable.")
    ] = None,
    overrun: Annotated[
        list[str] | None,
        Option(metavar="ORDER/TASK:EXTRA", help="A task takes longer. Repeatable."),
    ] = None,
    max_moves: Annotated[int | None, Option(metavar="N", help="Move at most N tasks.")] = None,
    robust: options.Robust = None,
    solver: options.Solver = options.DEFAULT_SOLVER,
    time_limit: options.TimeLimit = options.DEFAULT_TIME_LIMIT,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    export: options.Export = None,
) -> None:
    """Mend a plant's plan after a loss, breakdown or overrun."""
    from robustsched.cli.progress import watched

    output = Output(json, out, report, export)
    with watched(solver, time_limit, workers, seed) as settings:
        repaired = robustsched.repair(
            plan,
            contaminated=contaminated or (),
            at=at,
            down=down or (),
            overrun=overrun or (),
            max_moves=max_moves,
            robust=options.parse_robust(robust),
            **settings,
        )
    output.emit_plan(repaired)


def certify(
    plan: options.PlanArgument,
    robust: options.Robust = None,
    solver: options.Solver = options.DEFAULT_SOLVER,
    time_limit: options.TimeLimit = options.DEFAULT_TIME_LIMIT,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    export: options.Export = None,
) -> None:
    """Prove or refute that a plan is an (a,b) super-solution."""
    from robustsched.cli.progress import watched
    from robustsched.plant.results import certificate_data
    from robustsched.report.terminal.robustness import certificate_view

    output = Output(json, out, report, export, keep=plan)
    with watched(solver, time_limit, workers, seed) as settings:
        certificate = robustsched.certify(plan, robust=options.parse_robust(robust), **settings)
    output.emit(
        lambda: certificate_data(certificate), lambda: certificate_view(certificate), certificate
    )
    if not certificate.holds:
        raise Exit(NoPlanError.exit_status if certificate.holds is None else 1)
