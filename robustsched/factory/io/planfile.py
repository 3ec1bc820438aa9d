"""A factory plan's own keys of the plan file."""

from typing import Any

from attrs import asdict

from robustsched.core.plans import ObjectiveResult
from robustsched.factory.plan import FactoryPlan, FactoryRow
from robustsched.factory.problem import Factory
from robustsched.files.limits import MAX_TIME
from robustsched.files.node import Node


def read_plan(
    node: Node, problem: Factory, solver: str, objectives: tuple[ObjectiveResult, ...]
) -> FactoryPlan:
    rows = tuple(
        FactoryRow(
            *(row[key].integer(-MAX_TIME, MAX_TIME) for key in ("index", "mode", "start", "end"))
        )
        for row in node["tasks"].items()
    )
    return FactoryPlan(solver=solver, objectives=objectives, problem=problem, tasks=rows)


def plan_data(plan: FactoryPlan) -> dict[str, Any]:
    return {"tasks": [asdict(row) for row in plan.tasks]}
