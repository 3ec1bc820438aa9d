"""An order's waits as sentences: one for each thing that it waits for."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from robustsched.files.wording import listed
from robustsched.plant.clock import format_duration, format_time
from robustsched.plant.plan import PlantPlan
from robustsched.plant.waits.blame import late_orders
from robustsched.plant.waits.tracing import Wait, Waits

_MOST_NAMED = 4
_STATES = {"unit": "taken", "resource": "taken", "changeover": "being changed over"}


def _grouped(waits: Sequence[Wait]) -> list[list[Wait]]:
    groups: dict[object, list[Wait]] = defaultdict(list)
    for wait in waits:
        groups[wait.task, wait.name or wait.cause].append(wait)
    return list(groups.values())


def _length(waits: Sequence[Wait]) -> int:
    return sum(each.end - each.start for each in waits)


def _orders(waits: Sequence[Wait]) -> str:
    """The last, which are those just ahead."""
    names = list(dict.fromkeys(name for each in waits for name in each.behind))
    more = f" and {len(names) - _MOST_NAMED} before them" * (len(names) > _MOST_NAMED)
    return listed(names[-_MOST_NAMED:]) + more


def _state(plan: PlantPlan, cause: str, waits: Sequence[Wait]) -> str:
    if cause == "upkeep":
        return "being cleaned or maintained"
    if cause != "hours":
        behind = _orders(waits) if cause != "changeover" else ""
        return _STATES[cause] + f" by {behind}" * bool(behind)
    if waits[0].name in plan.problem.resource:
        return "off duty or short"
    spans = ((x, wait) for x in (*plan.down, *plan.paused) for wait in waits)
    units = {x.unit for x, wait in spans if x.start < wait.end and wait.start < x.end}
    is_down = any(waits[0].name in (x, plan.problem.unit[x].type) for x in units)
    return "down or closed" if is_down else "closed"


def _reason(plan: PlantPlan, order: str, waits: Sequence[Wait]) -> str:
    """As in `for fermentor, which is taken by A, B`."""
    plant, first = plan.problem, waits[0]
    by_cause = {x.cause: [each for each in waits if each.cause == x.cause] for x in waits}
    plain = {
        "release": "for the order's own earliest date",
        "pin": "because it is pinned",
        "loss": "because work was lost, and is run again",
        "choice": "though its units, crews and materials are free",
        "after": f"for the harvest of {_orders(waits)}",
    }
    if first.cause in plain:
        return plain[first.cause]
    if first.cause == "material":
        source = f"from {_orders(waits)}" if first.behind else "to be delivered"
        return f"for {first.name} {source}"
    if first.name in (None, f"{plant.recipe(order).name}/{first.task}"):
        return "for its working hours"
    states = [
        _state(plan, cause, own)
        + f" ({format_duration(plant, _length(own))})" * (len(by_cause) > 1)
        for cause, own in sorted(by_cause.items(), key=lambda each: -_length(each[1]))
    ]
    return f"for {first.name}, which is {', or '.join(states)}"


def sentences(plan: PlantPlan, order: str, waits: Sequence[Wait]) -> Iterator[str]:
    plant = plan.problem
    for own in _grouped(waits):
        start, end = (format_time(plant, each) for each in (own[0].start, own[-1].end))
        is_whole = _length(own) == own[-1].end - own[0].start
        when = f"From {start} to {end}" if is_whole else f"Between {start} and {end}"
        length = format_duration(plant, _length(own))
        yield f"{when}, {own[0].task} waits {length} {_reason(plan, order, own)}."


def main_reason(plan: PlantPlan, order: str, waits: Sequence[Wait]) -> str:
    """What it waits for longest, as a phrase."""
    groups = _grouped([each for each in waits if each.cause != "release"] or waits)
    if not groups:
        return "its recipe alone takes longer than there is"
    longest = max(groups, key=_length)
    length = format_duration(plan.problem, _length(longest))
    return f"{longest[0].task} waits {length} {_reason(plan, order, longest)}"


def reasons(waits: Waits, most: int) -> Iterator[str]:
    """For each of the late orders that cost most."""
    for each in late_orders(waits)[:most]:
        name, late = each.order.name, format_duration(waits.plant, each.lateness)
        yield f"{name} is {late} late: {main_reason(waits.plan, name, waits.of(name))}."
