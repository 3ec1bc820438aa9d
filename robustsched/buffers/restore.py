"""Reads a plan, which may be a variant's, into a design."""

from collections import defaultdict

from robustsched.buffers.heuristics.timetable import Timetables
from robustsched.buffers.instance import HOLD, Design, Instance, Load
from robustsched.buffers.plan import BufferPlan
from robustsched.buffers.problem import BufferProblem


def restore(problem: BufferProblem, timetables: Timetables, plan: BufferPlan) -> Design | None:
    """The same buffers share each vessel. None if a vessel cannot make its buffers here."""
    instance = timetables.instance
    rows = {row.name: row for row in plan.buffers}
    if any(buffer.name not in rows for buffer in problem.buffers):
        return None
    made: dict[tuple[str, object], int] = defaultdict(int)
    for index, buffer in enumerate(problem.buffers):
        made[rows[buffer.name].vessel, buffer.product] |= 1 << index
    size_of = {vessel.name: _size(problem, instance, vessel.size) for vessel in plan.vessels}
    loads = []
    for (vessel, _), buffers in made.items():
        size = next((each for each in size_of[vessel] if not buffers & ~instance.takes[each]), None)
        if size is None:
            return None
        loads.append(Load(size, buffers))
    if plan.problem.buffers == problem.buffers and instance.timed:
        step, waits = instance.scales[HOLD].step, []
        for buffer, latest in zip(problem.buffers, instance.latest, strict=True):
            start, rest = divmod(rows[buffer.name].prep_start or 0, step)
            waits.append(instance.cycle if rest else (latest - int(start)) % instance.cycle)
        if all(wait <= slack for wait, slack in zip(waits, instance.slack, strict=True)):
            return Design(tuple(loads), tuple(waits))
    timed = all(timetables.wait(load.buffers) is not None for load in loads)
    return timetables.design(loads) if timed else None


def _size(problem: BufferProblem, instance: Instance, name: str) -> list[int]:
    """The sizes that may stand for the named one: itself or, if it was needless, better ones."""
    named = next((size for size in problem.sizes if size.name == name), None)
    if named is None or named in instance.sizes:
        return [instance.sizes.index(named)] if named else []
    better = (s for s in instance.sizes if s.volume <= named.volume and s.cost <= named.cost)
    return [instance.sizes.index(size) for size in better]
