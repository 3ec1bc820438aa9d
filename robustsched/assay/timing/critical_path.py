"""The parametric critical path: the least cycle time that one order of activities allows.

After Levner, Kats, Yan and Che (2024). An arc says `target + cycles * T >= source + length`,
and times exist exactly when no cycle of arcs is longer than the `T`s that it spans.
"""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from attrs import frozen

from robustsched.core.paths import earliest_times

# Small networks are settled within so many steps, and a bisection would only slow them.
_PLAIN_STEPS = 8


class Arc(NamedTuple):
    source: int
    target: int
    length: int | Fraction
    cycles: int


@frozen
class Verdict:
    """The least values, or None if there are none, and the constraints that prove it.

    `proof` gives each constraint's position and weight: their weighted sum is the lower bound
    on the first value, or the contradiction.
    """

    values: tuple[Fraction, ...] | None
    proof: dict[int, int]


def least_cycle_time(nodes: int, arcs: Sequence[Arc]) -> Verdict:
    """The values are T, then the earliest time of each node.

    Newton's method: each cycle that is too long raises T to that cycle's own ratio. A long
    route has many cycles that each raise it a little, so a bisection looks further ahead.
    """
    cycle_time = Fraction(0)
    critical: list[int] = []
    ceiling: int | None = None
    steps = 0
    while True:
        times, cycle = _earliest(nodes, arcs, cycle_time)
        if not cycle:
            return Verdict((cycle_time, *times), Counter(critical))
        spanned = sum(arcs[index].cycles for index in cycle)
        if spanned <= 0:
            # This cycle needs a shorter T, and the one before it a longer one.
            proof = Counter(dict.fromkeys(cycle, sum(arcs[i].cycles for i in critical) or 1))
            proof.update(dict.fromkeys(critical, -spanned))
            return Verdict(None, +proof)
        cycle_time = Fraction(sum(arcs[index].length for index in cycle), spanned)
        critical = cycle
        steps += 1
        ahead = math.floor(2 * cycle_time if ceiling is None else (cycle_time + ceiling) / 2)
        if steps > _PLAIN_STEPS and ahead > cycle_time:
            _, cycle = _earliest(nodes, arcs, Fraction(ahead))
            if (spanned := sum(arcs[index].cycles for index in cycle)) > 0:
                cycle_time = Fraction(sum(arcs[index].length for index in cycle), spanned)
                critical = cycle
            else:
                ceiling = ahead


def _earliest(
    nodes: int, arcs: Sequence[Arc], cycle_time: Fraction
) -> tuple[list[Fraction], list[int]]:
    """The earliest times at this cycle time, or a cycle that is too long."""
    scale = math.lcm(cycle_time.denominator, *{arc.length.denominator for arc in arcs})
    period = int(cycle_time * scale)
    lags = [(a, b, int(length * scale) - cycles * period) for a, b, length, cycles in arcs]
    times, cycle = earliest_times(nodes, lags)
    return [Fraction(time, scale) for time in times], cycle
