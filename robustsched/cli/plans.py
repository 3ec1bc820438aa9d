"""The commands that serve several kinds of problem."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import robustsched
from robustsched.cli import options
from robustsched.cli.output import Output


def solve(
    problem: options.ProblemArgument,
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
    export_model: Annotated[
        Path | None, Option(metavar="DIR", help="Also write the MiniZinc model and its data.")
    ] = None,
    solver: options.Solver = options.DEFAULT_SOLVER,
    time_limit: options.TimeLimit = options.DEFAULT_TIME_LIMIT,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    export: options.Export = None,
) -> None:
    """Optimise the objectives in order, and print the plan.

    Ctrl-C returns the best plan so far.
    """
    from robustsched.cli.progress import watched

    output = Output(json, out, report, export, keep=problem)
    with watched(solver, time_limit, workers, seed) as settings:
        plan = robustsched.solve(
            problem,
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
            export_model=export_model,
            **settings,
        )
    output.emit_plan(plan)


def check(plan: options.PlanArgument, json: options.Json = False, out: options.Out = None) -> None:
    """Verify a plan against every rule, with no solver."""
    from attrs import asdict

    from robustsched.report.terminal.common import violations_view

    output = Output(json, out, keep=plan)
    violations = robustsched.check(plan)
    output.emit(
        lambda: {"valid": not violations, "violations": [asdict(each) for each in violations]},
        lambda: violations_view(violations),
    )
    if violations:
        raise Exit(1)


def show(
    plan: options.PlanArgument,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    export: options.Export = None,
) -> None:
    """Print a saved plan."""
    from robustsched.api import valid_plan

    Output(json, out, report, export).emit_plan(valid_plan(plan))


def simulate(
    plan: options.PlanArgument,
    runs: Annotated[int, Option(metavar="N", help="How many runs to draw.")] = 200,
    rate: Annotated[
        float | None,
        Option(metavar="P", help="Plants: each culture's chance of contamination, from 0 to 1."),
    ] = None,
    cluster: Annotated[
        str | None, Option(metavar="ADDRESS", help="Plants: run on this Dask cluster.")
    ] = None,
    spread: Annotated[
        float | None,
        Option(metavar="SHARE", help="Buffers: how far use times and volumes vary, as in 0.1."),
    ] = None,
    time_spread: Annotated[
        float | None, Option(metavar="SHARE", help="Buffers: the spread of use times alone.")
    ] = None,
    volume_spread: Annotated[
        float | None, Option(metavar="SHARE", help="Buffers: the spread of volumes alone.")
    ] = None,
    solver: options.Solver = options.DEFAULT_SOLVER,
    time_limit: options.TimeLimit = options.DEFAULT_TIME_LIMIT,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    out: options.Out = None,
    report: options.Report = None,
    export: options.Export = None,
) -> None:
    """Monte Carlo: how a plant's plan or a buffer design fares."""
    from robustsched.cli.progress import watched
    from robustsched.plant import results

    output = Output(json, out, report, export, keep=plan)
    with watched(solver, time_limit, workers, seed) as settings:
        result = robustsched.simulate(
            plan,
            runs=runs,
            rate=rate,
            cluster=cluster,
            spread=spread,
            time_spread=time_spread,
            volume_spread=volume_spread,
            **settings,
        )
    if isinstance(result, results.Simulation):
        from robustsched.report.terminal import robustness

        output.emit(
            lambda: results.simulation_data(result),
            lambda: robustness.simulation_view(result),
            result,
        )
    else:
        from robustsched.buffers.simulate import simulation_data
        from robustsched.report.terminal.buffers import simulation_view

        output.emit(lambda: simulation_data(result), lambda: simulation_view(result), result)
