"""Longest paths in a network of time lags, by Bellman and Ford."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

# The source, the target, and the least time from the one to the other.
Lag: TypeAlias = tuple[int, int, int]


def longest_paths(nodes: int, lags: Iterable[Lag], source: int) -> list[int | None]:
    """The least time from `source` to each node, or None where no path leads.

    Where a positive cycle makes the lags contradict each other, the times are still lower bounds.
    """
    leaving: list[list[Lag]] = [[] for _ in range(nodes)]
    for lag in lags:
        leaving[lag[0]].append(lag)
    reached, frontier = {source: 0}, {source}
    for _ in range(nodes):
        pushed = set()
        for node in sorted(frontier):
            for _, target, length in leaving[node]:
                if target not in reached or reached[node] + length > reached[target]:
                    reached[target] = reached[node] + length
                    pushed.add(target)
        if not (frontier := pushed):
            break
    return [reached.get(node) for node in range(nodes)]


def earliest_times(nodes: int, lags: Sequence[Lag]) -> tuple[list[int], list[int]]:
    """The earliest times from 0 on; or none, and the positions of the lags of a positive cycle."""
    numbered = [(index, *lag) for index, lag in enumerate(lags)]
    times = [0] * nodes
    reason = [-1] * nodes
    while True:
        settled = True
        for index, source, target, length in numbered:
            if times[source] + length > times[target]:
                times[target] = times[source] + length
                reason[target] = index
                settled = False
        if settled:
            return times, []
        if cycle := _cycle_of_reasons(lags, reason):
            return [], cycle
        # Long chains settle in one pass when it runs in their direction.
        numbered.reverse()


def _cycle_of_reasons(lags: Sequence[Lag], reason: Sequence[int]) -> list[int]:
    visited_from = [-1] * len(reason)
    for first in range(len(reason)):
        node = first
        while visited_from[node] < 0 and reason[node] >= 0:
            visited_from[node] = first
            node = lags[reason[node]][0]
        if visited_from[node] == first:
            cycle = [reason[node]]
            while lags[cycle[-1]][0] != node:
                cycle.append(reason[lags[cycle[-1]][0]])
            return cycle[::-1]
    return []
