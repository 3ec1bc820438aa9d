"""Verifies a plan by laying out its plates one by one, in exact arithmetic.

It reads only the user's problem, and shares no rule with the models.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise, product
from typing import NamedTuple

from robustsched.assay.limits import MAX_UNROLLED
from robustsched.assay.plan import CAPACITY, MEAN_CYCLE_TIME, PLATE_TIME, AssayPlan
from robustsched.assay.problem import Resource
from robustsched.checking.claims import check_claims
from robustsched.core.errors import InputError
from robustsched.core.plans import ObjectiveResult, Violation


class _Stay(NamedTuple):
    start: Fraction
    end: Fraction
    activity: str
    plate: int = 0

    def __str__(self) -> str:
        return f"{self.activity} of plate {self.plate} ({self.start} to {self.end})"


def check(plan: AssayPlan) -> list[Violation]:
    # Nothing else can be judged without these two.
    if broken := [*_every_activity_once(plan), *_plates_enter_within_the_cycle(plan)]:
        return broken
    broken = [
        *_equal_intervals(plan),
        *_durations(plan),
        *_route_has_no_gaps(plan),
        *_links(plan),
        *_linear_rules(plan),
        *_auto_capacities(plan),
        *_stated_values(plan),
    ]
    for resource in plan.problem.resources:
        broken += [*_capacity(plan, resource), *_travel(plan, resource)]
    return [*broken, *_switching(plan)]


def _every_activity_once(plan: AssayPlan) -> Iterator[Violation]:
    given = Counter(each.name for each in plan.activities)
    for activity in plan.problem.all_activities:
        if (count := given.pop(activity.name, 0)) != 1:
            fault = f"occurs {count} times" if count else "is missing"
            yield Violation("activities", f"{activity.name} {fault}")
    for name in given:
        yield Violation("activities", f"{name} is not an activity of the assay")


def _plates_enter_within_the_cycle(plan: AssayPlan) -> Iterator[Violation]:
    offsets = plan.offsets
    if plan.cycle_time <= 0:
        yield Violation("cycle_time", f"the cycle time must be above 0, but is {plan.cycle_time}")
    elif not offsets or offsets[0] != 0:
        yield Violation("offsets", "the first offset must be 0")
    elif list(offsets) != sorted(offsets) or offsets[-1] >= plan.cycle_time:
        yield Violation("offsets", f"the offsets must rise, and stay below {plan.cycle_time}")


def _equal_intervals(plan: AssayPlan) -> Iterator[Violation]:
    if plan.equal_intervals and len({b - a for a, b in pairwise(plan.offsets)}) > 1:
        yield Violation("offsets", "the plan has equal_intervals, but its offsets do not")


def _outside(value: Fraction, least: Fraction | None, most: Fraction | None) -> str | None:
    if least is not None and value < least:
        return f"{value}, but must be {'' if least == most else 'at least '}{least}"
    if most is not None and value > most:
        return f"{value}, but must be {'' if least == most else 'at most '}{most}"
    return None


def _durations(plan: AssayPlan) -> Iterator[Violation]:
    for each in plan.problem.all_activities:
        if fault := _outside(plan.times[each.end] - plan.times[each.start], each.min, each.max):
            yield Violation("duration", f"the duration of {each.name} is {fault}")


def _route_has_no_gaps(plan: AssayPlan) -> Iterator[Violation]:
    for earlier, later in pairwise(plan.problem.route_activities):
        end, start = plan.times[earlier.end], plan.times[later.start]
        if end != start:
            yield Violation(
                "route", f"{later.name} starts at {start}, but {earlier.name} ends at {end}"
            )


def _links(plan: AssayPlan) -> Iterator[Violation]:
    for link in plan.problem.links:
        if fault := _outside(plan.times[link.target] - plan.times[link.source], link.min, link.max):
            yield Violation("link", f"the time from {link.source} to {link.target} is {fault}")


def _linear_rules(plan: AssayPlan) -> Iterator[Violation]:
    for rule in plan.problem.linear:
        total = sum((weight * plan.times[event] for event, weight in rule.terms), Fraction(0))
        if fault := _outside(total, rule.min, rule.max):
            yield Violation("linear", f"{rule.formula} is {fault}")


def _auto_capacities(plan: AssayPlan) -> Iterator[Violation]:
    auto = [each.name for each in plan.problem.resources if each.capacity is None]
    for name in auto:
        if plan.capacities.get(name, -1) < 0:
            yield Violation("capacities", f"{name} has capacity auto, but the plan gives it none")
    for name in plan.capacities:
        if name not in auto:
            yield Violation("capacities", f"{name} is not a resource with capacity auto")


def _stated_values(plan: AssayPlan) -> Iterator[Violation]:
    actual = {
        MEAN_CYCLE_TIME: plan.cycle_time / len(plan.offsets),
        CAPACITY: Fraction(sum(plan.capacities.values())),
        PLATE_TIME: max(plan.times.values()) - min(plan.times.values()),
    }
    header = ObjectiveResult(MEAN_CYCLE_TIME, plan.mean_cycle_time)
    return check_claims((header, *plan.objectives), actual)


def _stays(plan: AssayPlan, resource: str) -> list[_Stay]:
    """One plate's stays on a resource."""
    assay = plan.problem
    spans = {
        each.name: (plan.times[each.start], plan.times[each.end])
        for each in assay.all_activities
        if each.resource == resource
    }
    steps = [None, *assay.route, None] if assay.blocking else []
    for previous, step, following in zip(steps, steps[1:], steps[2:], strict=False):
        if step and step.station == resource:
            start, end = spans[step.name]
            # On a return to the same station, the step before already counts the transfer.
            if step.transfer and not (previous and previous.station == resource):
                start -= step.transfer.time
            if following and following.transfer:
                end += following.transfer.time
            spans[step.name] = start, end
    return [_Stay(start, end, name) for name, (start, end) in spans.items()]


def _unrolled(plan: AssayPlan, stays: Sequence[_Stay], until: Fraction) -> list[_Stay]:
    """In order, the stays of every plate that touch the time from 0 to `until`."""
    period, plates = plan.cycle_time, len(plan.offsets)
    unrolled: list[_Stay] = []
    for stay, (position, offset) in product(stays, enumerate(plan.offsets)):
        first = math.ceil(-(offset + stay.end) / period)
        last = math.floor((until - offset - stay.start) / period)
        if len(unrolled) + last - first > MAX_UNROLLED:
            raise InputError(f"The plan has over {MAX_UNROLLED} plates in {stay.activity} at once.")
        for cycle in range(first, last + 1):
            entry = cycle * period + offset
            plate = cycle * plates + position
            unrolled.append(_Stay(entry + stay.start, entry + stay.end, stay.activity, plate))
    return sorted(unrolled)


def _capacity(plan: AssayPlan, resource: Resource) -> Iterator[Violation]:
    capacity = resource.capacity or plan.capacities.get(resource.name, -1)
    stays = _stays(plan, resource.name)
    if capacity < 0:
        return
    for stay in stays:
        # Said at once, since a cycle that is far too short has countless plates to lay out.
        if stay.end - stay.start > (capacity + 1) * plan.cycle_time:
            yield Violation(
                "capacity",
                f"{stay.activity} keeps {resource.name} for {stay.end - stay.start}, far too long "
                f"for a capacity of {capacity} and a cycle of {plan.cycle_time}",
            )
            return
    ends: list[tuple[Fraction, _Stay]] = []
    for stay in _unrolled(plan, stays, plan.cycle_time):
        while ends and ends[0][0] <= stay.start:
            heapq.heappop(ends)
        heapq.heappush(ends, (stay.end, stay))
        if len(ends) > capacity:
            present = ", ".join(str(each) for _, each in ends[:4]) + ", ..." * (len(ends) > 4)
            yield Violation(
                "capacity",
                f"{resource.name} has room for {capacity}, but at {stay.start} it holds "
                f"{len(ends)}: {present}",
            )
            return


def _switching(plan: AssayPlan) -> Iterator[Violation]:
    least: dict[tuple[str, str], Fraction] = {}
    for rule in plan.problem.switching:
        least[rule.source, rule.target] = max(
            rule.time, least.get((rule.source, rule.target), rule.time)
        )
    spans = {each.name: each for each in plan.activities}
    for (source, target), time in least.items():
        one, other = spans[source], spans[target]
        for (position, offset), (next_position, next_offset) in product(
            enumerate(plan.offsets), repeat=2
        ):
            # To the first start of the other that is not before the end of the one.
            gap = (next_offset + other.start - offset - one.end) % plan.cycle_time
            instants = one.start == one.end and other.start == other.end
            itself = source == target and position == next_position
            if not gap and instants and (itself or not least.get((target, source))):
                # Of two instants at the same time, either may count as the earlier.
                gap = plan.cycle_time
            if gap < time:
                yield Violation(
                    "switching",
                    f"{target} starts {gap} after an end of {source}, but switching takes {time}",
                )
                break


def _travel(plan: AssayPlan, robot: Resource) -> Iterator[Violation]:
    route = plan.problem.route
    places = {
        step.transfer_name: (route[index - 1].place if index else "", step.place)
        for index, step in enumerate(route if robot.travel else ())
        if step.transfer and step.transfer.by == robot.name
    }
    transfers = [stay for stay in _stays(plan, robot.name) if stay.activity in places]
    if any(stay.end - stay.start > plan.cycle_time for stay in transfers):
        return
    for one, following in pairwise(_unrolled(plan, transfers, 2 * plan.cycle_time)):
        here, there = places[one.activity][1], places[following.activity][0]
        needed, gap = robot.travel.get((here, there), 0), following.start - one.end
        if needed and gap < needed:
            yield Violation(
                "travel",
                f"{robot.name} needs {needed} from {here} to {there}, but has {gap} between "
                f"{one} and {following}",
            )
            return
