"""Prohibited intervals: the best cycles of one and of two plates for a fixed time scheme.

After Levner, Kats, Yan and Che (2024): a schedule works if no two of its plates enter a
prohibited gap apart. Shared capacities and a robot's detours are checked on top of that.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, ClassVar

from attrs import frozen

from robustsched.assay.check import check
from robustsched.assay.delay import Delay, respond
from robustsched.assay.io.planfile import as_json
from robustsched.assay.limits import MAX_CAPACITY, MAX_CYCLES_PER_PLATE
from robustsched.assay.plan import AssayPlan, Interval, named_intervals
from robustsched.assay.problem import Assay
from robustsched.assay.scheme import Range, Scheme, free_ranges
from robustsched.assay.timing.network import Network
from robustsched.core.errors import InfeasibleError, InputError


@frozen(kw_only=True)
class Intervals:
    view: ClassVar[str] = "robustsched.assay.views.intervals"

    problem: Assay
    # The time scheme of one plate.
    activities: tuple[Interval, ...]
    # Gaps between the entries of two plates. The ends of a prohibited range are allowed, but for
    # a gap of 0. The last allowed range has no end.
    prohibited: tuple[Range, ...]
    allowed: tuple[tuple[Fraction, Fraction | None], ...]
    # The least, for one plate per cycle and for two.
    cycle_time: Fraction
    two_plate_cycle_time: Fraction
    # Every range in which the second plate may enter at `two_plate_cycle_time`.
    second_offsets: tuple[Range, ...]
    delay: Delay | None = None


def intervals(
    problem_or_plan: Assay | AssayPlan, *, delay: Fraction | int | None = None
) -> Intervals:
    """For an assay whose times are all fixed, or for the time scheme of a valid plan."""
    if delay is not None and delay < 0:
        raise InputError(f"--delay must be 0 or more, but is {delay}.")
    plan = problem_or_plan if isinstance(problem_or_plan, AssayPlan) else _alone(problem_or_plan)
    scheme = Scheme(Network(plan.problem), plan.times)
    zero = Fraction(0)
    # No multiple of the cycle time may fall into a clash, so none can be wider than it.
    least = max([scheme.load, *(high - max(low, zero) for low, high in scheme.clashes)])
    if not least:
        raise InputError("Nothing keeps the plates apart: no resource of fixed capacity is held.")
    if scheme.reach > least * MAX_CYCLES_PER_PLATE:
        raise InputError(
            f"One plate may last over {MAX_CYCLES_PER_PLATE} cycles, which is the limit."
        )

    free = list(
        free_ranges(
            (zero, scheme.reach),
            scheme.clashes,
            scheme.turning_gaps,
            lambda gap: scheme.fits([zero, gap]),
        )
    )
    prohibited = [
        (before[1], after[0]) for before, after in pairwise([(zero, zero), *free]) if after[0]
    ]
    cycle_time = _one_plate_cycle(scheme, least)
    two_plates, offsets = _two_plate_cycle(scheme, max(least, 2 * scheme.load))
    planned = _planned_offset(plan, two_plates, offsets)
    return Intervals(
        problem=plan.problem,
        activities=plan.activities,
        prohibited=tuple(prohibited),
        allowed=(*free[:-1], (free[-1][0], None)),
        cycle_time=cycle_time,
        two_plate_cycle_time=two_plates,
        second_offsets=tuple(offsets),
        delay=None
        if delay is None
        else respond(scheme, two_plates, offsets, planned, Fraction(delay)),
    )


def intervals_data(result: Intervals) -> dict[str, Any]:
    keys = ["prohibited", "allowed", "cycle_time", "two_plate_cycle_time", "second_offsets"]
    keys += ["delay"] * (result.delay is not None)
    return {key: as_json(getattr(result, key)) for key in [*keys, "activities"]}


def _alone(assay: Assay) -> AssayPlan:
    """The one scheme that the assay allows, in a cycle so long that no two plates meet."""
    network = Network(assay)
    for event, group in zip(network.events, network.group, strict=True):
        ahead, behind = network.least_between(0, group), network.least_between(group, 0)
        if ahead is None or behind is None or ahead + behind:
            raise InputError(
                f"intervals needs a fixed time scheme, but {event} can move against "
                f"{network.events[0]}. Fix every duration and link, or solve the assay with "
                "--out and give the plan instead."
            )
    times = [time * network.tick for time in network.earliest_times()]
    apart = Scheme(network, dict(zip(network.events, times, strict=True))).reach + 1
    plan = AssayPlan(
        solver="none",
        objectives=(),
        problem=assay,
        cycle_time=apart,
        mean_cycle_time=apart,
        offsets=(Fraction(0),),
        activities=named_intervals(assay, times),
        capacities={each.name: MAX_CAPACITY for each in assay.resources if not each.capacity},
    )
    if broken := check(plan):
        raise InfeasibleError(
            "Even one plate cannot keep this scheme:", [v.message for v in broken]
        )
    return plan


def _without_clash(scheme: Scheme, cycle_time: Fraction) -> Fraction:
    """The least cycle time from this one on of which no multiple is a clash."""
    while True:
        longer = cycle_time
        for low, high in scheme.clashes:
            multiple = max(1, low // longer + 1)
            longer = max(longer, high / multiple)
        if longer == cycle_time:
            return cycle_time
        cycle_time = longer


def _one_plate_cycle(scheme: Scheme, least: Fraction) -> Fraction:
    cycle_time = _without_clash(scheme, least)
    while not scheme.fits([Fraction(0)], cycle_time):
        turns = (
            gap / (math.ceil(gap / cycle_time) - 1)
            for gap in scheme.turning_gaps
            if gap > cycle_time
        )
        cycle_time = _without_clash(scheme, min(turns))
    return cycle_time


def _two_plate_cycle(scheme: Scheme, least: Fraction) -> tuple[Fraction, list[Range]]:
    """Lengthen the cycle, each time just until what rules out every second offset gives way.

    A gap `d` between plates `k` cycles apart is the offset `d - k * T`, which moves as T grows.
    """
    cycle_time = least
    while True:
        cycle_time = _without_clash(scheme, cycle_time)
        if parted := _end_of_cover(scheme, cycle_time):
            cycle_time = parted
            continue
        if offsets := _second_offsets(scheme, cycle_time):
            return cycle_time, offsets
        cycle_time = _next_crossing(scheme, cycle_time)


def _folded_clashes(scheme: Scheme, cycle_time: Fraction) -> list[tuple[Fraction, Fraction, int]]:
    """The clashes as ranges of the second offset, each with its `k`."""
    return sorted(
        (low - k * cycle_time, high - k * cycle_time, k)
        for low, high in scheme.clashes
        for k in range(low // cycle_time, math.ceil(high / cycle_time))
    )


def _end_of_cover(scheme: Scheme, cycle_time: Fraction) -> Fraction | None:
    """If the clashes cover every offset: the cycle time at which two of a covering chain part."""
    partings = []
    # The chain so far covers the offsets below `covered`.
    covered, cycles = Fraction(0), 0
    folded = _folded_clashes(scheme, cycle_time)
    position = 0
    while covered <= cycle_time:
        farthest = None
        while position < len(folded) and folded[position][0] < covered:
            if farthest is None or folded[position][1] > farthest[1]:
                farthest = folded[position]
            position += 1
        if farthest is None or farthest[1] <= covered:
            return None
        low, high, k = farthest
        if cycles > k:
            partings.append(cycle_time + (covered - low) / (cycles - k))
        covered, cycles = high, k
    if cycles >= 0:
        partings.append(cycle_time + (covered - cycle_time) / (cycles + 1))
    return min(partings)


def _second_offsets(scheme: Scheme, cycle_time: Fraction) -> list[Range]:
    return list(
        free_ranges(
            (Fraction(0), cycle_time),
            ((low, high) for low, high, _ in _folded_clashes(scheme, cycle_time)),
            (gap % cycle_time for gap in scheme.turning_gaps),
            lambda offset: scheme.fits([Fraction(0), offset], cycle_time),
        )
    )


def _next_crossing(scheme: Scheme, cycle_time: Fraction) -> Fraction:
    """The next cycle time at which two critical offsets meet. Until then nothing changes."""
    gaps = {*scheme.turning_gaps, *(end for clash in scheme.clashes for end in clash)}
    lines = {(Fraction(0), 0), (cycle_time, 1)}
    for gap in gaps:
        k = math.ceil(gap / cycle_time) - 1 if gap > 0 else gap // cycle_time
        lines.add((gap - k * cycle_time, -k))
    return cycle_time + min(
        (upper - lower) / (speed - upper_speed)
        for (lower, speed), (upper, upper_speed) in pairwise(sorted(lines))
        if speed > upper_speed
    )


def _planned_offset(plan: AssayPlan, cycle_time: Fraction, offsets: Sequence[Range]) -> Fraction:
    """The plan's own; else the strictly cyclic one; else the one with the most room to be late."""
    if plan.plates == 2 and plan.cycle_time == cycle_time:
        return plan.offsets[1]
    if any(low <= cycle_time / 2 <= high for low, high in offsets):
        return cycle_time / 2
    return max(offsets, key=lambda each: each[1] - each[0])[0]
