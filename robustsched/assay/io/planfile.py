"""An assay plan's own keys in the plan file.

Only the schedule is read back. The routes, loads, bottleneck and timetable follow from it, and
are worked out afresh, so a plan that is edited by hand needs no changes to them.
"""

from fractions import Fraction
from typing import Any

from attrs import asdict, has

from robustsched.assay import limits
from robustsched.assay.plan import AssayPlan, Interval
from robustsched.assay.problem import Assay
from robustsched.core.plans import ObjectiveResult
from robustsched.files.node import Node

_KEYS = {"source": "from", "origin": "from", "target": "to", "destination": "to"}


def read_plan(
    node: Node, problem: Assay, solver: str, objectives: tuple[ObjectiveResult, ...]
) -> AssayPlan:
    cycle_time = node["cycle_time"].fraction()
    offsets = tuple(each.fraction() for each in node["offsets"].items(limits.MAX_PLATES_PER_CYCLE))
    mean, capacities = node.get("mean_cycle_time"), node.get("capacities")
    equal_intervals, campaign = node.get("equal_intervals"), node.get("campaign")
    return AssayPlan(
        solver=solver,
        objectives=objectives,
        problem=problem,
        cycle_time=cycle_time,
        mean_cycle_time=mean.fraction() if mean else cycle_time / max(len(offsets), 1),
        offsets=offsets,
        activities=tuple(
            Interval(each["name"].text(), each["start"].fraction(), each["end"].fraction())
            for each in node["activities"].items(2 * limits.MAX_ACTIVITIES)
        ),
        capacities={
            name.name(): places.integer()
            for name, places in (capacities.entries() if capacities else ())
        },
        equal_intervals=equal_intervals.boolean() if equal_intervals else False,
        campaign=campaign["plates"].integer(1, limits.MAX_CAMPAIGN) if campaign else None,
    )


def plan_data(plan: AssayPlan) -> dict[str, Any]:
    data = {
        "cycle_time": plan.cycle_time,
        "mean_cycle_time": plan.mean_cycle_time,
        "offsets": plan.offsets,
        "equal_intervals": plan.equal_intervals,
        "activities": plan.activities,
        "capacities": dict(plan.capacities),
        "routes": plan.routes(),
        "loads": plan.loads,
        "bottleneck": plan.bottleneck,
    }
    if plan.campaign:
        makespan = plan.timetable[-1].end - plan.timetable[0].start
        data["campaign"] = {
            "plates": plan.campaign,
            "makespan": makespan,
            "timetable": plan.timetable,
        }
    return {key: as_json(value) for key, value in data.items()}


def as_json(value: Any) -> Any:
    """With every fraction as text, so that it stays exact."""
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, list | tuple):
        return [as_json(each) for each in value]
    if isinstance(value, dict):
        return {key: as_json(each) for key, each in value.items()}
    if has(type(value)):
        return {_KEYS.get(k, k): as_json(each) for k, each in asdict(value, recurse=False).items()}
    return value
