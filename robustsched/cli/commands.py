"""The commands on problems and plans. Each parses, calls the API, and emits the result."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Exit, Option

import robustsched
from robustsched.cli.options import (
    Json,
    Out,
    PlanArgument,
    ProblemArgument,
    Repeated,
    Search,
    SolveOptions,
    Targets,
)
from robustsched.cli.output import Output
from robustsched.cli.targets import check_targets
from robustsched.core.errors import InfeasibleError, NoPlanError
from robustsched.core.options import Flag
from robustsched.plant.options import Hedged, Rate, Robust


def solve(
    problem: ProblemArgument,
    *,
    options: SolveOptions,
    export_model: Annotated[
        Path | None, Flag("DIR", "Also write the MiniZinc model and its data.")
    ] = None,
    search: Search,
    targets: Targets,
) -> None:
    """Optimise the objectives in order, and print the plan.

    Ctrl-C returns the best plan so far.
    """
    output = targets.output(keep=problem)
    with search.watched() as settings:
        plan = robustsched.solve(problem, export_model=export_model, **vars(options), **settings)
    output.emit_result(plan)


def check(plan: PlanArgument, json: Json = False, out: Out = None) -> None:
    """Verify a plan against every rule, with no solver."""
    from attrs import asdict

    from robustsched.api import check_and_list
    from robustsched.files.wording import counted
    from robustsched.report.blocks import Block, Bullets, Heading, Line

    output = Output(json, out, keep=plan)
    violations, excused = check_and_list(plan)
    data: dict[str, Any] = {
        "valid": not violations,
        "violations": [asdict(each) for each in violations],
    }
    but = ", except as it lists" * bool(excused)
    verdict: list[Block] = [Line(f"The plan is valid: it keeps every rule{but}.", "good")]
    if violations:
        verdict = [
            Line(f"The plan is not valid: {counted(len(violations), 'violation')}.", "strong bad"),
            Bullets(f"{each.rule}: {each.message}" for each in violations),
        ]
    for key, entries in excused.items():
        data[key] = [asdict(each) for each, _ in entries]
        verdict += [Heading(key.capitalize()), Bullets([f"{phrase}." for _, phrase in entries])]
    output.emit(lambda: data, lambda: verdict)
    if violations:
        raise Exit(1)


def show(plan: PlanArgument, targets: Targets) -> None:
    """Print a saved plan."""
    from robustsched.api import valid_plan

    targets.output().emit_result(valid_plan(plan))


@dataclass
class _Trouble:
    """The options of `repair`, which `replan` has too."""

    contaminated: Annotated[
        Repeated, Flag("WHAT", "ORDER, ORDER/TASK, or ORDER/TASK/N for backup N. Repeatable.")
    ] = None
    contaminated_lot: Annotated[
        Repeated, Flag("LOT", "A lot of a material, and all that has drawn from it. Repeatable.")
    ] = None
    down: Annotated[
        Repeated,
        Flag("WHAT", "A breakdown: UNIT:FROM..TO, or RESOURCE:FROM..TO:AMOUNT. Repeatable."),
    ] = None
    paused: Annotated[
        Repeated, Flag("UNIT:FROM..TO", "A stop that spoils nothing: the work waits. Repeatable.")
    ] = None
    overrun: Annotated[Repeated, Flag("ORDER/TASK:EXTRA", "A task takes longer. Repeatable.")] = (
        None
    )
    waive: Annotated[
        Repeated,
        Flag("ORDER:DURATION", "It may pass its hold limits and windows by so much. Repeatable."),
    ] = None
    prefer: Annotated[
        Literal["lateness", "balanced", "stable"] | None,
        Flag(None, "Least lateness, least lateness and moves together, or fewest moves."),
    ] = None
    move_cost: Annotated[
        str | None, Flag("DURATION", "The lateness that one move is worth.  [default: 2h]")
    ] = None
    max_moves: Annotated[int | None, Flag("N", "Move at most N tasks.")] = None
    alternatives: Annotated[
        Path | None, Flag("DIR", "Save the plan of each preference as DIR/<prefer>.json.")
    ] = None
    robust: Robust = None


def _given(*groups: object) -> dict[str, Any]:
    return {k: value for group in groups for k, value in vars(group).items() if value is not None}


def repair(
    plan: PlanArgument,
    *,
    at: Annotated[
        str | None, Flag("TIME", "When it was found.  [default: when that task ends]")
    ] = None,
    trouble: _Trouble,
    search: Search,
    targets: Targets,
) -> None:
    """Mend a plant's plan after a loss, breakdown or overrun."""
    output = targets.output()
    with search.watched() as settings:
        repaired = robustsched.repair(plan, at=at, **_given(trouble), **settings)
    output.emit_result(repaired)


@dataclass
class _Today:
    progress: Annotated[
        Path | None, Flag("FILE", "What really happened: order, task, start, end, units.")
    ] = None
    orders: Annotated[Path | None, Flag("FILE", "The whole order book as it is today.")] = None
    stock: Annotated[Path | None, Flag("FILE", "A count: material, amount, lot, expires.")] = None
    plant: Annotated[Path | None, Flag("FILE", "Today's plant file.")] = None
    cancel: Annotated[Repeated, Flag("ORDER", "Drop an order, even if begun. Repeatable.")] = None
    pin: Annotated[
        Repeated, Flag("WHAT", "ORDER or ORDER/TASK keeps its start and units. Repeatable.")
    ] = None
    move: Annotated[
        Repeated,
        Flag(
            "ORDER/TASK=TIME@UNIT",
            "Put a task there, and pin it. Time or unit will do. Repeatable.",
        ),
    ] = None
    unpin: Annotated[Repeated, Flag("WHAT", "Lift a pin. Repeatable.")] = None
    freeze: Annotated[
        str | None, Flag("DURATION", "For so long from now, no planned task moves.")
    ] = None
    archive: Annotated[bool, Flag(None, "Leave finished orders out of the new plan.")] = False
    hedge: Hedged = False
    rate: Rate = None


def replan(
    plan: PlanArgument,
    *,
    at: Annotated[
        str | None, Flag("TIME", "Now. What began before it is fixed. Only --move can do without.")
    ] = None,
    today: _Today,
    trouble: _Trouble,
    search: Search,
    targets: Targets,
) -> None:
    """Bring a plant's plan up to date: progress, orders, pins, moves."""
    for source in filter(None, (today.progress, today.orders, today.stock, today.plant)):
        check_targets(targets.out, targets.report or (), targets.export or (), source)
    output = targets.output()
    with search.watched() as settings:
        replanned = robustsched.replan(plan, at=at, **_given(today, trouble), **settings)
    output.emit_result(replanned)


def worklist(
    plan: PlanArgument,
    *,
    start: Annotated[
        str | None,
        Option("--from", metavar="TIME", help="[default: the plan's now, or its start]"),
    ] = None,
    duration: Annotated[
        str | None, Option("--for", metavar="DURATION", help="[default: 24h]")
    ] = None,
    unit: Annotated[Repeated, Flag("NAME", "Only this unit, or this type. Repeatable.")] = None,
    targets: Targets,
) -> None:
    """A shift's work, in time order, to print and fill in."""
    output = targets.output(keep=plan)
    output.emit_result(robustsched.worklist(plan, start=start, duration=duration, unit=unit or ()))


def certify(plan: PlanArgument, *, robust: Robust = None, search: Search, targets: Targets) -> None:
    """Prove or refute that a plan is an (a,b) super-solution."""
    output = targets.output(keep=plan)
    with search.watched() as settings:
        certificate = robustsched.certify(plan, robust=robust, **settings)
    output.emit_result(certificate)
    if not certificate.holds:
        raise Exit(NoPlanError.exit_status if certificate.holds is None else 1)


@dataclass
class _Draws:
    runs: Annotated[int, Flag("N", "How many runs to draw.")] = 200
    rate: Annotated[
        float | None, Flag("P", "Plants: each culture's chance of contamination, from 0 to 1.")
    ] = None
    cluster: Annotated[str | None, Flag("ADDRESS", "Plants: run on this Dask cluster.")] = None
    prefer: Annotated[
        Literal["lateness", "balanced", "stable"] | None,
        Flag(None, "Plants: what the repairs minimise.  [default: the plant's, or lateness]"),
    ] = None
    spread: Annotated[
        float | None, Flag("SHARE", "Buffers: how far use times and volumes vary, as in 0.1.")
    ] = None
    time_spread: Annotated[
        float | None, Flag("SHARE", "Buffers: the spread of use times alone.")
    ] = None
    volume_spread: Annotated[
        float | None, Flag("SHARE", "Buffers: the spread of volumes alone.")
    ] = None


def simulate(plan: PlanArgument, draws: _Draws, search: Search, targets: Targets) -> None:
    """Monte Carlo: how a plant's plan or a buffer design fares."""
    output = targets.output(keep=plan)
    with search.watched() as settings:
        result = robustsched.simulate(plan, **vars(draws), **settings)
    output.emit_result(result)


@dataclass
class _Variants:
    add_unit: Annotated[
        Repeated, Flag("NAME", "One more unit of this type, or like this one. Repeatable.")
    ] = None
    remove_unit: Annotated[
        Repeated, Flag("NAME", "Without this unit, resource or vessel size. Repeatable.")
    ] = None
    set: Annotated[Repeated, Flag("KEY=VALUE", "As in orders.PEN-001.due=300. Repeatable.")] = None
    variant: Annotated[
        Repeated,
        Flag(
            "CHANGES",
            "Several changes in one variant: 'add-unit F1; set robustness.a=2'. Repeatable.",
        ),
    ] = None


def what_if(
    problem: ProblemArgument,
    variants: _Variants,
    *,
    at: Annotated[
        str | None, Flag("TIME", "With a plan for PROBLEM: start from the work under way then.")
    ] = None,
    prefer: Annotated[
        Literal["lateness", "balanced", "stable"] | None, Flag(None, "With --at: as for replan.")
    ] = None,
    options: SolveOptions,
    search: Search,
    targets: Targets,
) -> None:
    """Solve variants of a problem, and set them side by side.

    Each --add-unit, --remove-unit, --set and --variant is one variant beside the base.
    """
    output = targets.output(keep=problem)
    wanted = {name: given for name, given in vars(variants).items() if given}
    with search.watched() as settings:
        comparison = robustsched.what_if(
            problem, at=at, prefer=prefer, **wanted, **vars(options), **settings
        )
    output.emit_result(comparison)
    if not any(row.plan for row in comparison.rows):
        unsolved = any(row.status == "unsolved" for row in comparison.rows)
        raise Exit((NoPlanError if unsolved else InfeasibleError).exit_status)


def intervals(
    assay: Annotated[
        Path,
        Argument(metavar="ASSAY", help="An assay whose times are all fixed, or an assay's plan."),
    ],
    *,
    delay: Annotated[
        str | None, Flag("D", "Say what follows if the second plate is D late.")
    ] = None,
    targets: Targets,
) -> None:
    """The allowed and prohibited intervals between plates."""
    targets.output(keep=assay).emit_result(robustsched.intervals(assay, delay=delay))
