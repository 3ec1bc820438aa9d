"""Times in a network of lags: longest paths, by Bellman and Ford."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Final, TypeAlias

# The source, the target, and the least time from the one to the other.
Lag: TypeAlias = tuple[int, int, int]
# A node, and what gives its first allowed time from any time on; None if there is none.
Gate: TypeAlias = tuple[int, Callable[[int], int | None]]

# A time that nothing limits.
NO_LIMIT: Final = 2**60


def sweeps(times: list[int], lags: Sequence[Lag], gates: Sequence[Gate] = ()) -> Iterator[None]:
    """Raises the times until they keep the lags and the gates. Yields after each sweep that does.

    -NO_LIMIT stands for no lower bound, and a time past its last gate goes beyond NO_LIMIT. Lags
    and gates that contradict each other never settle, so it gives up; the times are still bounds.
    """
    for _ in range(4 * len(times) + 8):
        known = times[:]
        for source, target, least in lags:
            if times[source] + least > times[target] and times[source] > -NO_LIMIT:
                times[target] = times[source] + least
        for node, first_from in gates:
            allowed = first_from(times[node])
            times[node] = NO_LIMIT + 1 if allowed is None else allowed
        if times == known:
            return
        yield


def propagated(floors: Iterable[int], lags: Sequence[Lag], gates: Sequence[Gate] = ()) -> list[int]:
    """The earliest times from these on."""
    times = list(floors)
    for _ in sweeps(times, lags, gates):
        pass
    return times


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
