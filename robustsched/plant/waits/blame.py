"""A plan's lateness, shared out among what the late orders wait for."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from attrs import frozen

from robustsched.plant.outcomes import Outcome, order_outcomes
from robustsched.plant.waits.tracing import Wait, Waits

# Tracing an order takes time in proportion to the plan before it, so only the costliest are traced.
MOST_TRACED = 120
_MOST_HANDED_ON = 3


class Share(NamedTuple):
    """The weighted lateness that one wait of this order answers for."""

    order: str
    wait: Wait
    lateness: float


@frozen
class Blame:
    name: str
    lateness: float


def late_orders(waits: Waits) -> list[Outcome]:
    """The costliest first."""
    late = (each for each in order_outcomes(waits.plan) if each.lateness)
    return sorted(late, key=lambda each: (-each.order.weight * each.lateness, -each.lateness))


def shares(waits: Waits) -> list[Share]:
    """An order's waits share its lateness by their lengths. None gets more than it lasts."""
    return [
        share
        for each in late_orders(waits)[:MOST_TRACED]
        for share in _shared(waits, each.order.name, each.lateness, float(each.order.weight), 0)
    ]


def _shared(waits: Waits, order: str, steps: float, weight: float, depth: int) -> Iterator[Share]:
    own = [each for each in waits.of(order) if each.cause != "release"]
    total = sum(each.end - each.start for each in own)
    for wait in own:
        part = (wait.end - wait.start) * min(1.0, steps / total)
        # Waiting for another order's product is waiting for whatever holds that one up.
        is_handed_on = wait.cause in ("after", "material") and wait.name != "harvest_spacing"
        if is_handed_on and wait.behind and depth < _MOST_HANDED_ON:
            further = list(_shared(waits, wait.behind[-1], part, 1.0, depth + 1))
            yield from (each._replace(lateness=each.lateness * weight) for each in further)
            part -= sum(each.lateness for each in further)
        if part > 0:
            yield Share(order, wait, part * weight)


def causes(found: list[Share]) -> tuple[Blame, ...]:
    """The greatest first."""
    sums: dict[str, float] = defaultdict(float)
    for each in found:
        if each.wait.name and each.wait.cause != "after":
            sums[each.wait.name] += each.lateness
    blamed = (Blame(name, round(lateness, 2)) for name, lateness in sums.items())
    return tuple(sorted((x for x in blamed if x.lateness), key=lambda each: -each.lateness))
