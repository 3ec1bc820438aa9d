"""From a `Factory` to PyJobShop's format, as strict JSON: a limit that is absent is left out."""

from typing import Any

from attrs import asdict

from robustsched.factory.io.read import PAIRS, PRECEDENCES
from robustsched.factory.problem import Factory, Job
from robustsched.files.limits import MAX_TIME
from robustsched.files.plain import given


def problem_data(factory: Factory) -> dict[str, Any]:
    return {
        "jobs": [_job(job, factory.minimises_tardiness) for job in factory.jobs],
        "resources": [
            {
                "name": each.name,
                "type": "machine" if each.capacity is None else "renewable",
                "breaks": list(map(list, each.breaks)),
            }
            | given({"capacity": each.capacity})
            for each in factory.machines
        ],
        "tasks": [given(asdict(task)) for task in factory.tasks],
        "modes": [
            {"task": mode.task, "resources": list(mode.machines), "duration": mode.duration}
            | given({"demands": list(mode.demands) or None})
            for mode in factory.modes
        ],
        "constraints": _constraints(factory),
        "objective": {f"weight_{term}": weight for term, weight in factory.objective},
    }


def _job(job: Job, needs_due: bool) -> dict[str, Any]:
    return given(
        {
            "name": job.name,
            "release_date": job.release,
            "deadline": job.deadline,
            "due_date": MAX_TIME if job.due is None and needs_due else job.due,
            "weight": None if job.weight == 1 else job.weight,
        }
    ) | {"tasks": list(job.tasks)}


def _constraints(factory: Factory) -> dict[str, Any]:
    constraints: dict[str, Any] = {
        key: [
            {"task1": rule.task1, "task2": rule.task2, "delay": rule.delay}
            for rule in factory.precedences
            if (rule.moment1, rule.moment2) == moments
        ]
        for key, moments in PRECEDENCES.items()
    }
    for key in PAIRS:
        constraints[key] = [{"task1": one, "task2": two} for one, two in getattr(factory, key)]
    constraints["setup_times"] = [asdict(setup) for setup in factory.setup_times]
    constraints["mode_dependencies"] = [
        {"mode1": rule.mode1, "modes2": list(rule.modes2)} for rule in factory.mode_dependencies
    ]
    return constraints
