"""What happens on one unit or machine, one thing after another.

Times fix the order of everything except the occupations of length 0 at one instant. Those may
come in any order, so a rule between neighbours is broken only if no order satisfies it.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Protocol, TypeVar

# Ordering ties is a Hamiltonian path problem; past this limit a tie counts as having no order.
_MOST_DEAD_ENDS = 10_000


class Occupation(Protocol):
    @property
    def start(self) -> int: ...

    @property
    def end(self) -> int: ...


T = TypeVar("T", bound=Occupation)


def span(occupation: Occupation) -> tuple[int, int]:
    """The key to sort by. The functions below take occupations in this order."""
    return occupation.start, occupation.end


def overlaps(occupations: Iterable[T]) -> Iterator[tuple[T, T]]:
    """Each occupation that begins inside an earlier one, after that one."""
    longest: T | None = None
    for occupation in occupations:
        if longest is not None and occupation.start < longest.end:
            yield longest, occupation
        if longest is None or occupation.end > longest.end:
            longest = occupation


def broken_successions(
    occupations: Iterable[T],
    may_follow: Callable[[T | None, T | None], bool],
    likeness: Callable[[T], Hashable],
) -> Iterator[tuple[T | None, Sequence[T]]]:
    """Where the rule between neighbours fails: what comes before, and what cannot follow it.

    The second is one occupation, several that tie, or none at the end. For `may_follow`, None
    is the beginning or the end. Ties of equal `likeness` are interchangeable.
    """
    lasts: Sequence[T | None] = [None]
    for _, group in groupby(occupations, span):
        tied = list(group)
        for batch in [tied] if tied[0].start == tied[0].end else [[one] for one in tied]:
            reached = _possible_lasts(lasts, batch, may_follow, likeness)
            if not reached:
                yield lasts[0], batch
            # One that lies inside another is a fault of its own, and is not the last to leave.
            if lasts[0] is None or batch[0].end >= lasts[0].end:
                lasts = reached or batch
    if not any(may_follow(last, None) for last in lasts):
        yield lasts[0], ()


def _possible_lasts(
    before: Sequence[T | None],
    tied: Sequence[T],
    may_follow: Callable[[T | None, T | None], bool],
    likeness: Callable[[T], Hashable],
) -> Sequence[T]:
    if len(tied) == 1:
        return tied if any(may_follow(last, tied[0]) for last in before) else ()
    kinds = list({likeness(one): one for one in tied}.values())
    counts = tuple(Counter(map(likeness, tied)).values())
    successors = [{j for j, b in enumerate(kinds) if may_follow(a, b)} for a in kinds]
    firsts = {j for j, b in enumerate(kinds) if any(may_follow(a, b) for a in before)}
    return [kind for j, kind in enumerate(kinds) if _can_end(j, counts, firsts, successors)]


def _can_end(
    last: int, counts: tuple[int, ...], firsts: set[int], successors: Sequence[set[int]]
) -> bool:
    """Whether a walk from one of `firsts` visits each kind `counts` times and ends at `last`."""

    def without(left: tuple[int, ...], kind: int) -> tuple[int, ...]:
        return (*left[:kind], left[kind] - 1, *left[kind + 1 :])

    kinds = range(len(counts))
    predecessors = [{a for a in kinds if b in successors[a]} for b in kinds]
    stack = [(without(counts, last), firsts)]
    seen: set[tuple[tuple[int, ...], int]] = set()
    for _ in range(_MOST_DEAD_ENDS + sum(counts) * len(counts)):
        if not stack:
            break
        left, options = stack.pop()
        waiting = {kind for kind in kinds if left[kind]}
        if not waiting and last in options:
            return True
        if _reach_all(options, waiting, successors) and _reach_all(
            predecessors[last], waiting, predecessors
        ):
            for kind in options & waiting:
                if (state := (without(left, kind), kind)) not in seen:
                    seen.add(state)
                    stack.append((state[0], successors[kind]))
    return False


def _reach_all(starts: set[int], waiting: set[int], arcs: Sequence[set[int]]) -> bool:
    unreached, frontier = waiting - starts, waiting & starts
    while frontier and unreached:
        found = arcs[frontier.pop()] & unreached
        unreached -= found
        frontier |= found
    return not unreached
