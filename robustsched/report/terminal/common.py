"""What the view of every plan has: a header and the table of objectives."""

import io
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from robustsched.core.plans import ObjectiveResult, Plan, Violation
from robustsched.report.terminal.text import add_row, bullets, counted, plain, table, text


def plan_view(plan: Plan) -> RenderableType:
    """A kind's module may also have `lead(plan)`, for what is too urgent to follow the table."""
    own = import_module(f"robustsched.report.terminal.{plan.kind}")
    lead = own.lead(plan) if hasattr(own, "lead") else []
    objectives = Group(Text(), objectives_table(plan.objectives)) if plan.objectives else Group()
    return Group(header(plan), *lead, objectives, own.view(plan))


def header(plan: Plan) -> Text:
    name = getattr(getattr(plan, "problem", None), "name", "")
    optimal = plan.status == "optimal"
    return Text.assemble(
        text(f"{plan.kind.capitalize()} plan" + (f": {name}" if name else ""), "bold"),
        "\nStatus: ",
        (plan.status, "green" if optimal else "yellow"),
        f". Solver: {plain(plan.solver)}.",
    )


def objectives_table(results: tuple[ObjectiveResult, ...]) -> Table:
    objectives = table("Objective", ">Value", ">Bound", "Proof", ">Time")
    for result in results:
        add_row(
            objectives,
            result.name,
            text(result.value, "bold"),
            "-" if result.bound is None else result.bound,
            proof_of(result),
            f"{result.seconds:.1f} s",
        )
    return objectives


def proof_of(result: ObjectiveResult) -> Text:
    proof = text("proven", "green") if result.proven else text("not proven", "yellow")
    if not result.slack:
        return proof
    value: Any = result.value
    if result.bound is not None and 0 <= (spent := value - result.bound) <= result.slack:
        return proof + text(f"; {plain(spent)} above the bound, within a slack of {result.slack}")
    return proof + text(f"; later objectives had a slack of {result.slack}")


def violations_view(violations: Sequence[Violation]) -> RenderableType:
    if not violations:
        return text("The plan is valid: it keeps every rule.", "green")
    return Group(
        text(f"The plan is not valid: {counted(len(violations), 'violation')}.", "bold red"),
        bullets(f"{each.rule}: {each.message}" for each in violations),
    )


def as_text(view: RenderableType, width: int = 100) -> str:
    """Without colour, and without spaces at the ends of lines."""
    page = io.StringIO()
    Console(file=page, width=width, color_system=None, force_jupyter=False).print(view)
    return "".join(f"{line.rstrip()}\n" for line in page.getvalue().splitlines())
