"""The parametric critical path: the least cycle time that one order of activities allows.

After Levner, Kats, Yan and Che (2024). An arc says `target + cycles * T >= source + length`,
and times exist exactly when no cycle of arcs is longer than the `T`s that it spans.
"""

import math
from collections import Counter, deque
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from attrs import frozen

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


def longest_paths(nodes: int, arcs: Sequence[Arc], source: int) -> list[int | None]:
    """From `source`, for arcs of whole length that span no cycle and hold no contradiction."""
    leaving: list[list[Arc]] = [[] for _ in range(nodes)]
    for arc in arcs:
        leaving[arc.source].append(arc)
    reached = {source: 0}
    queue, waiting = deque([source]), {source}
    while queue:
        node = queue.popleft()
        waiting.remove(node)
        for _, target, length, _ in leaving[node]:
            distance = reached[node] + int(length)
            if target not in reached or distance > reached[target]:
                reached[target] = distance
                if target not in waiting:
                    waiting.add(target)
                    queue.append(target)
    return [reached.get(node) for node in range(nodes)]


def _earliest(
    nodes: int, arcs: Sequence[Arc], cycle_time: Fraction
) -> tuple[list[Fraction], list[int]]:
    """Bellman and Ford in whole numbers: the earliest times, or a cycle that is too long."""
    scale = math.lcm(cycle_time.denominator, *{arc.length.denominator for arc in arcs})
    period = int(cycle_time * scale)
    scaled = [
        (index, source, target, int(length * scale) - cycles * period)
        for index, (source, target, length, cycles) in enumerate(arcs)
    ]
    times = [0] * nodes
    reason = [-1] * nodes
    while True:
        settled = True
        for index, source, target, length in scaled:
            if times[source] + length > times[target]:
                times[target] = times[source] + length
                reason[target] = index
                settled = False
        if settled:
            return [Fraction(time, scale) for time in times], []
        if cycle := _cycle_of_reasons(arcs, reason):
            return [], cycle
        # Long chains settle in one pass when it runs in their direction.
        scaled.reverse()


def _cycle_of_reasons(arcs: Sequence[Arc], reason: Sequence[int]) -> list[int]:
    visited_from = [-1] * len(reason)
    for first in range(len(reason)):
        node = first
        while visited_from[node] < 0 and reason[node] >= 0:
            visited_from[node] = first
            node = arcs[reason[node]].source
        if visited_from[node] == first:
            cycle = [reason[node]]
            while arcs[cycle[-1]].source != node:
                cycle.append(reason[arcs[cycle[-1]].source])
            return cycle[::-1]
    return []
