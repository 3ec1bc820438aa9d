"""What the reports of several kinds share."""

from collections.abc import Sequence
from typing import Any

from robustsched.core.plans import Plan
from robustsched.report.content import Bar, Figure, Lane, Report, Section, Table, Timeline
from robustsched.report.looks import Look
from robustsched.report.spelling import percent, spell
from robustsched.report.terminal.common import proof_of

# A timeline with more bars than the first number opens on about as many as the second.
_CROWDED, _COMFORTABLE = 450, 280
THIN = (0.36, 0.64)


def plan_report(plan: Plan, figures: Sequence[Figure], sections: Sequence[Section]) -> Report:
    name = getattr(getattr(plan, "problem", None), "name", None)
    kind = f"{plan.kind.capitalize()} plan"
    proof = "proven optimal" if plan.status == "optimal" else "feasible, not proven optimal"
    note = "In order. A bound and a proof hold given the values before."
    objectives = [Section("Objectives", note, table=objectives_table(plan))] * bool(plan.objectives)
    status = f"{kind}, {proof}" if name else proof.capitalize()
    subtitle = f"{status}. Solver: {plan.solver}."
    return Report(name or kind, subtitle, figures, [*sections, *objectives])


def objectives_table(plan: Plan) -> Table:
    rows: list[Any] = [
        (each.name, each.value, each.bound, proof_of(each).plain, float(each.seconds))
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
