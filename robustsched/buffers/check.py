"""Verifies a design against the user's problem, sharing no rule with the models."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import combinations

from robustsched.buffers.plan import BufferPlan, Preparation
from robustsched.buffers.problem import Buffer, BufferProblem, Size, figure
from robustsched.checking.claims import check_claims
from robustsched.core.plans import Violation

_Made = tuple[Buffer, Preparation]


def check(plan: BufferPlan) -> list[Violation]:
    # The other rules cannot be read until every name means one thing.
    if violations := list(_names(plan)):
        return violations
    problem = plan.problem
    buffers = {buffer.name: buffer for buffer in problem.buffers}
    sizes = {vessel.name: plan.size_of(vessel) for vessel in plan.vessels}
    violations += _fleet(plan)
    shared: dict[tuple[str, str | None], list[_Made]] = defaultdict(list)
    for row in plan.buffers:
        buffer = buffers[row.name]
        shared[row.vessel, buffer.product].append((buffer, row))
        violations += _vessel_suits(problem, buffer, row.vessel, sizes[row.vessel])
        violations += _no_times(row) if plan.basic else _times(problem, buffer, row)
    for (vessel, _), made in shared.items():
        violations += _utilisation(problem, vessel, made)
        violations += _overlaps(problem, vessel, made)
    return [*violations, *_objectives(plan, list(sizes.values()))]


def _names(plan: BufferPlan) -> Iterator[Violation]:
    vessels = Counter(vessel.name for vessel in plan.vessels)
    for name, count in vessels.items():
        if count > 1:
            yield Violation("vessel", f"{count} vessels are named {name}")
    offered = {size.name for size in plan.problem.sizes}
    for vessel in plan.vessels:
        if vessel.size not in offered:
            yield Violation(
                "size", f"{vessel.name} has the size {vessel.size}, which is not on offer"
            )
    made = Counter(row.name for row in plan.buffers)
    for buffer in plan.problem.buffers:
        if (count := made.pop(buffer.name, 0)) != 1:
            how = f"made {count} times" if count else "not made"
            yield Violation("made_once", f"{buffer.name} is {how}")
    for name in made:
        yield Violation("made_once", f"{name} is not a buffer of the problem")
    for row in plan.buffers:
        if row.vessel not in vessels:
            yield Violation("vessel", f"{row.name} is made in {row.vessel}, which is not bought")


def _fleet(plan: BufferPlan) -> Iterator[Violation]:
    problem, vessels = plan.problem, len(plan.vessels)
    if 0 < problem.max_slots < vessels:
        yield Violation("max_slots", f"{vessels} vessels, but max_slots is {problem.max_slots}")
    types = len({vessel.size for vessel in plan.vessels})
    if 0 < problem.max_types < types:
        yield Violation("max_types", f"{types} sizes, but max_types is {problem.max_types}")


def _vessel_suits(
    problem: BufferProblem, buffer: Buffer, vessel: str, size: Size
) -> Iterator[Violation]:
    what = f"{buffer.name} ({figure(buffer.volume)} L)"
    if buffer.volume > size.volume:
        yield Violation("capacity", f"{what} overfills {vessel} ({figure(size.volume)} L)")
    if buffer.volume < (least := problem.minimum_fill_ratio * size.volume):
        yield Violation("minimum_fill", f"{what} is less than the {figure(least)} L {vessel} needs")
    materials = {material.casefold() for material in buffer.materials}
    if materials and (size.material is None or size.material.casefold() not in materials):
        yield Violation(
            "material",
            f"{buffer.name} may touch only {' or '.join(buffer.materials)},"
            f" but {vessel} is of {size.material or 'no stated material'}",
        )


def _no_times(row: Preparation) -> Iterator[Violation]:
    if row.hold is not None or row.prep_start is not None:
        yield Violation("times", f"{row.name} has times, but the plan is of the basic model")


def _times(problem: BufferProblem, buffer: Buffer, row: Preparation) -> Iterator[Violation]:
    name, hold, start, cycle = buffer.name, row.hold, row.prep_start, problem.cycle_time
    if hold is None or start is None:
        yield Violation("times", f"{name} needs both a hold and a prep_start")
        return
    if buffer.use_start_time is None or buffer.use_duration is None:
        yield Violation("times", f"{name} is timed, but the problem does not say when it is used")
        return
    timing = problem.timing(buffer)
    if not timing.hold_min <= hold <= timing.hold_max:
        yield Violation(
            "hold",
            f"{name} is held for {figure(hold)} h,"
            f" outside {figure(timing.hold_min)} to {figure(timing.hold_max)} h",
        )
    busy = timing.hold_pre + timing.transfer + hold + buffer.use_duration + timing.hold_post
    if busy > cycle:
        yield Violation(
            "hold_vessel",
            f"{name} keeps its hold vessel for {figure(busy)} h of the {figure(cycle)} h cycle",
        )
    due = problem.in_cycle(buffer.use_start_time - hold - timing.transfer - timing.prep_pre)
    if start != due:
        yield Violation(
            "prep_start",
            f"{name} starts at {figure(start)} h, but to be held for {figure(hold)} h"
            f" before its use it must start at {figure(due)} h",
        )


def _utilisation(problem: BufferProblem, vessel: str, made: Sequence[_Made]) -> Iterator[Violation]:
    busy = sum((problem.timing(buffer).preparation for buffer, _ in made), Decimal(0))
    if busy > (allowed := problem.maximum_prep_utilization * problem.cycle_time):
        names = ", ".join(buffer.name for buffer, _ in made)
        yield Violation(
            "utilisation",
            f"{vessel} works {figure(busy)} h a cycle on {names}, but may work {figure(allowed)} h",
        )


def _overlaps(problem: BufferProblem, vessel: str, made: Sequence[_Made]) -> Iterator[Violation]:
    spans = sorted(
        (problem.in_cycle(row.prep_start), problem.timing(buffer).preparation, buffer.name)
        for buffer, row in made
        if row.prep_start is not None
    )
    for (start, hours, name), (later, later_hours, other) in combinations(spans, 2):
        if start + hours > later or later + later_hours > start + problem.cycle_time:
            yield Violation(
                "overlap",
                f"{name} (from {figure(start)} h for {figure(hours)} h) and {other}"
                f" (from {figure(later)} h for {figure(later_hours)} h) overlap in {vessel}",
            )


def _objectives(plan: BufferPlan, sizes: Sequence[Size]) -> Iterator[Violation]:
    actual = {
        "cost": sum((size.cost for size in sizes), Decimal(0)),
        "volume": sum((size.volume for size in sizes), Decimal(0)),
    }
    if not plan.basic:
        actual["hold"] = sum((row.hold or Decimal(0) for row in plan.buffers), Decimal(0))
    return check_claims(plan.objectives, actual)
