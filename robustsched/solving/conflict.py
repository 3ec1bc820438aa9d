"""Shrinks the rules of an infeasible problem to a few that cannot hold together."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from attrs import frozen

R = TypeVar("R")


@frozen
class Conflict(Generic[R]):
    rules: tuple[R, ...]
    # False when a test ran out of time: the rules still conflict, but one may be needless.
    minimal: bool


def minimal_conflict(
    rules: Sequence[R], feasible: Callable[[Sequence[R]], bool | None]
) -> Conflict[R]:
    """`rules` must be infeasible together. `feasible` tests a subset, with None for unknown.

    Drops ever smaller chunks while the rest stays infeasible, so a small conflict among many
    rules takes few tests. Earlier rules are dropped first.
    """
    kept = list(rules)
    size = max(1, len(kept) // 2)
    while True:
        minimal = True
        position = 0
        while position < len(kept):
            rest = kept[:position] + kept[position + size :]
            verdict = feasible(rest)
            if verdict is False:
                kept = rest
            else:
                minimal = minimal and verdict is True
                position += size
        if size == 1:
            return Conflict(tuple(kept), minimal)
        size = max(1, min(size, len(kept)) // 2)
