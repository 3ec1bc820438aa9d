"""Finds a result's view, and holds what the views of several families share.

A result's class names its view in `view`: the one module that describes it, in the terms of
`content`. It is loaded on first use.
"""

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any, Protocol

from robustsched.core.errors import InputError
from robustsched.core.plans import ObjectiveResult, Plan
from robustsched.files.wording import plain
from robustsched.report.blocks import Block, Grid, Line
from robustsched.report.content import Bar, Figure, Lane, Report, Section, Table, Timeline
from robustsched.report.looks import Look
from robustsched.report.spelling import objective_value, percent, spell

# A timeline with more bars than the first number opens on about as many as the second.
_CROWDED, _COMFORTABLE = 450, 280
THIN = (0.36, 0.64)


class View(Protocol):
    def brief(self, result: Any) -> Iterator[Block]:
        """For the terminal. A plan's view leaves the header and the objectives to `brief`."""

    def report(self, result: Any) -> Report:
        """For a page or a picture."""

    def tables(self, result: Any) -> Iterator[Table]:
        """For a spreadsheet, the main one first."""

    def data(self, result: Any) -> dict[str, Any]:
        """For JSON. A plan's view needs none: its JSON is the plan file."""


def view_of(result: object) -> View:
    name = getattr(type(result), "view", None)
    if not isinstance(name, str):
        found = type(result).__name__
        raise InputError(f"Expected a plan or the result of a command, found {found}.")
    return import_module(name)


def brief(result: object) -> Iterator[Block]:
    """A plan's view may also have `lead(plan)`, for what is too urgent to follow the objectives."""
    view = view_of(result)
    if isinstance(result, Plan):
        yield titled(f"{result.kind.capitalize()} plan", _name(result))
        tone = "good" if result.status == "optimal" else "warning"
        yield Line(f"Status: {result.status}. Solver: {result.solver}.", tone)
        yield from view.lead(result) if hasattr(view, "lead") else ()
        rows = [
            (
                *(each.name, Line(objective_value(each.name, each.value), "strong")),
                "-" if each.bound is None else objective_value(each.name, each.bound),
                *(
                    Line(_proof(each), "good" if each.proven else "warning"),
                    f"{each.seconds:.1f} s",
                ),
            )
            for each in result.objectives
        ]
        if rows:
            yield from ("", Grid(("Objective", ">Value", ">Bound", "Proof", ">Time"), rows))
    yield from view.brief(result)


def titled(title: str, name: str | None) -> Line:
    return Line(title + (f": {name}" if name else ""), "strong")


def first_few(conflict: Sequence[str], most: int = 6) -> Sequence[str]:
    """A side note on one row of a table must not fill the screen."""
    if len(conflict) <= most:
        return conflict
    return [*conflict[: most - 1], f"and {len(conflict) - most + 1} more, which --json lists"]


def _name(plan: Plan) -> str | None:
    return getattr(getattr(plan, "problem", None), "name", None)


def _proof(result: ObjectiveResult) -> str:
    proof = "proven" if result.proven else "not proven"
    if not result.slack:
        return proof
    value: Any = result.value
    if result.bound is not None and 0 <= (spent := value - result.bound) <= result.slack:
        return f"{proof}; {plain(spent)} above the bound, within a slack of {result.slack}"
    return f"{proof}; later objectives had a slack of {result.slack}"


def plan_report(plan: Plan, figures: Sequence[Figure], sections: Sequence[Section]) -> Report:
    name = _name(plan)
    kind = f"{plan.kind.capitalize()} plan"
    proof = "proven optimal" if plan.status == "optimal" else "feasible, not proven optimal"
    note = "In order. A bound and a proof hold given the values before."
    objectives = [Section("Objectives", note, table=objectives_table(plan))] * bool(plan.objectives)
    status = f"{kind}, {proof}" if name else proof.capitalize()
    subtitle = f"{status}. Solver: {plan.solver}."
    return Report(name or kind, subtitle, figures, [*sections, *objectives])


def objectives_table(plan: Plan) -> Table:
    rows: list[Any] = [
        (each.name, each.value, each.bound, _proof(each), float(each.seconds))
        for each in plan.objectives
    ]
    return Table("Objectives", ("objective", "value", "bound", "proof", "seconds"), rows)


def proof_note(plan: Plan, objective: str) -> str:
    for result in plan.objectives:
        if result.name == objective:
            if result.proven:
                return "within its slack" if result.slack else "proven optimal"
            return "not proven" + ("" if result.bound is None else f"; bound {spell(result.bound)}")
    return "not optimised"


def opening_window(
    span: tuple[float, float], bars: int, start: float | None = None
) -> tuple[float, float] | None:
    """None if the whole span is readable."""
    first, last = span
    if bars <= _CROWDED or first == last:
        return None
    length = (last - first) * _COMFORTABLE / bars
    begin = first if start is None else max(first, min(start - length / 8, last - length))
    return begin, begin + length


def shares_chart(
    rows: Sequence[tuple[Lane, Sequence[tuple[Look, float]]]],
    axis: str,
    limit: float | None = None,
    whole: float = 1,
) -> Timeline:
    """A lane's shares stand end to end. The axis reaches at least to `whole`."""
    bars = []
    for index, (lane, shares) in enumerate(rows):
        reached = 0.0
        for look, share in shares:
            if share:
                tip = {"title": lane.name, look.name or "Share": f"{share:.1%}"}
                bars.append(Bar(index, reached, reached + share, look, tip, [percent(share)]))
                reached += share
    return Timeline(
        lanes=[lane for lane, _ in rows],
        span=(0, max([whole, *(bar.end for bar in bars)])),
        axis=axis,
        bars=bars,
        rules=[] if limit is None else [(limit, "limit")],
        axis_format=".0%",
        zoomable=False,
        lane_height=22,
    )
