"""A factory plan's own keys of the plan file."""

from typing import Any

from attrs import asdict

from robustsched.core.plans import ObjectiveResult
from robustsched.factory.plan import FactoryPlan, FactoryRow
from robustsched.factory.problem import MAKESPAN_ONLY, Factory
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


def plan_format(plan: FactoryPlan) -> int:
    """Format 1 knows only machines and the makespan, and lets no task last into a break."""
    factory = plan.problem
    is_plain = (
        factory.objective == MAKESPAN_ONLY
        and not factory.renewables
        and not any(task.allow_breaks for task in factory.tasks)
        and not any(mode.demands for mode in factory.modes)
        and not any(
            since < row.end and row.start < until
            for row in plan.tasks
            if 0 <= row.mode < len(factory.modes)
            for machine in factory.modes[row.mode].machines
            for since, until in factory.machines[machine].breaks
        )
    )
    return 1 if is_plain else 2
