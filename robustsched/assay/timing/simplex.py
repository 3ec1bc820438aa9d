"""An exact linear program, for the orders that are more than a network of lags.

Floating-point solvers cannot tell an isolated optimum from no solution, so this is the
lexicographic dual simplex method in whole numbers, with Bareiss's exact divisions.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from robustsched.assay.timing.critical_path import Verdict
from robustsched.solving.watch import Watch, unwatched


class Inequality(NamedTuple):
    """The sum of `coefficient * variable` is at least `least`."""

    terms: Sequence[tuple[int, int]]
    least: int


def least_point(variables: int, rows: Sequence[Inequality], watch: Watch = unwatched) -> Verdict:
    """Among non-negative points: the least first variable, then the least second, and so on."""
    given = len(rows)
    rows = [*rows, *(Inequality([(variable, 1)], 0) for variable in range(variables))]
    # The vertex is `point / scale`. Along `edges[j]` only the row `tight[j]` gains slack.
    point, scale = [0] * variables, 1
    edges = [[int(i == j) for i in range(variables)] for j in range(variables)]
    tight = list(range(given, len(rows)))

    def proof(numbers: Sequence[int], weights: Sequence[int]) -> dict[int, int]:
        pairs = zip(numbers, weights, strict=True)
        return {row: weight for row, weight in pairs if row < given and weight}

    def shortfalls(numbers: Iterable[int]) -> dict[int, int]:
        found = {}
        for number in numbers:
            terms, least = rows[number]
            missing = least * scale
            for variable, factor in terms:
                missing -= factor * point[variable]
            if missing > 0:
                found[number] = missing
        return found

    broken: dict[int, int] = {}
    while True:
        # Most rows never bind, so all are looked at only when the broken ones are mended.
        broken = shortfalls(broken) or shortfalls(range(len(rows)))
        if not broken:
            values = tuple(Fraction(value, scale) for value in point)
            return Verdict(values, proof(tight, [edge[0] for edge in edges]))
        watch()
        entering = max(broken, key=broken.__getitem__)
        shortfall = broken[entering]
        terms = rows[entering].terms
        gains = [sum(factor * edge[variable] for variable, factor in terms) for edge in edges]
        leaving = _cheapest(edges, gains)
        if leaving is None:
            return Verdict(None, proof([entering, *tight], [scale, *(-gain for gain in gains)]))
        step, pivot = edges[leaving], gains[leaving]
        point = [(x * pivot + s * shortfall) // scale for x, s in zip(point, step, strict=True)]
        nonzero = [(variable, s) for variable, s in enumerate(step) if s]
        for j, gain in enumerate(gains):
            if j == leaving or not (gain or pivot != scale):
                continue
            if pivot == scale:
                # As is usual in a network of lags. Most entries then stay as they are.
                edge = edges[j]
                for variable, s in nonzero:
                    edge[variable] -= s * gain // scale
            else:
                edges[j] = [
                    (x * pivot - s * gain) // scale for x, s in zip(edges[j], step, strict=True)
                ]
        tight[leaving], scale = entering, pivot


def _cheapest(edges: Sequence[Sequence[int]], gains: Sequence[int]) -> int | None:
    """The edge with the lexicographically least cost per gain. No two tie, so nothing cycles."""
    best = None
    for j, gain in enumerate(gains):
        if gain <= 0:
            continue
        if best is None:
            best = j
            continue
        for mine, other in zip(edges[j], edges[best], strict=True):
            if difference := mine * gains[best] - other * gain:
                best = j if difference < 0 else best
                break
    return best
