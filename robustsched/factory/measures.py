"""What follows from a plan's rows: when a task works, the loads, and the objectives' values."""

from collections import Counter
from collections.abc import Iterable
from itertools import accumulate, pairwise

from robustsched.factory.plan import FactoryRow
from robustsched.factory.problem import WEIGHTED_SUM, Factory

Span = tuple[int, int]


def working_spans(factory: Factory, row: FactoryRow) -> list[Span]:
    """When the work is done if it stops for every break. Idling comes after the last span."""
    mode = factory.modes[row.mode]
    spans, time, left = [], row.start, mode.duration
    for since, until in sorted(b for each in mode.machines for b in factory.machines[each].breaks):
        if since >= time + left:
            break
        if since > time:
            spans.append((time, since))
            left -= since - time
        time = max(time, until)
    return [*spans, (time, time + left)]


def loads(factory: Factory, rows: Iterable[FactoryRow]) -> dict[int, list[tuple[int, int, int]]]:
    """For each renewable resource: from when to when how much of it is taken, if any."""
    changes = {index: Counter[int]() for index in factory.renewables}
    for row in rows:
        for index, amount in factory.modes[row.mode].amounts.items():
            if index in changes and row.start < row.end:
                changes[index][row.start] += amount
                changes[index][row.end] -= amount
    profiles = {}
    for index, change in changes.items():
        times = sorted(time for time in change if change[time])
        levels = zip(pairwise(times), accumulate(change[time] for time in times), strict=False)
        profiles[index] = [(start, end, level) for (start, end), level in levels if level]
    return profiles


def objective_values(factory: Factory, rows: Iterable[FactoryRow]) -> dict[str, int]:
    ends = {row.index: row.end for row in rows}
    values = dict.fromkeys(("total_tardiness", "tardy_jobs", "total_flow_time"), 0)
    values["makespan"] = max(ends.values(), default=0)
    for job in factory.jobs:
        end = max((ends[task] for task in job.tasks if task in ends), default=None)
        if end is None:
            continue
        values["total_flow_time"] += job.weight * max(0, end - job.release)
        if job.due is not None and end > job.due:
            values["total_tardiness"] += job.weight * (end - job.due)
            values["tardy_jobs"] += job.weight
    values[WEIGHTED_SUM] = sum(weight * values[term] for term, weight in factory.objective)
    return values
