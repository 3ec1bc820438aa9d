"""A problem and a plan's own keys as JSON data, which `read` reads back."""

from typing import Any

from attrs import asdict

from robustsched.buffers.plan import BufferPlan
from robustsched.buffers.problem import Buffer, BufferProblem


def problem_data(problem: BufferProblem) -> dict[str, Any]:
    parameters = {
        "cycle_time": problem.cycle_time,
        **problem.durations.given(),
        "minimum_fill_ratio": problem.minimum_fill_ratio,
        "maximum_prep_utilization": problem.maximum_prep_utilization,
        "max_slots": problem.max_slots,
        "max_types": problem.max_types,
    }
    return {
        **_stated({"kind": "buffers", "name": problem.name}),
        "parameters": parameters,
        "vessels": [_stated(asdict(size)) for size in problem.sizes],
        "buffers": [_buffer_data(buffer) for buffer in problem.buffers],
    }


def _buffer_data(buffer: Buffer) -> dict[str, Any]:
    return _stated(
        {
            "name": buffer.name,
            "volume": buffer.volume,
            "use_start_time": buffer.use_start_time,
            "use_duration": buffer.use_duration,
            **buffer.durations.given(),
            "materials": list(buffer.materials) or None,
            "product": buffer.product,
        }
    )


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def plan_data(plan: BufferPlan) -> dict[str, Any]:
    return {
        "basic": plan.basic,
        "vessels": [asdict(vessel) for vessel in plan.vessels],
        "buffers": [asdict(row) for row in plan.buffers],
    }
