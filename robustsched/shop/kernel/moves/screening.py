"""Cheap estimates of an exchange, from the one or two units whose sequences it changes.

Most exchanges are hopeless already there, and are dropped for a small part of what placing costs.
An exchange takes `give` claims from position `at`, and `take` claims from position `to`.
"""

from typing import Final

from robustsched.shop.kernel.placing.timelines import changeover
from robustsched.shop.kernel.records import (
    CHANGEOVERS,
    FINISH,
    LATE_ORDERS,
    LATENESS,
    NEVER,
    NONE,
    Claim,
    Tables,
    Timeline,
)

# How many uses behind a change are looked at, and how many of them make one unit of `State.work`.
_LOOK_AHEAD: Final = 60
_USES_PER_WORK: Final = 12


def _gap(shop: Tables, line: Timeline, before: int, after: int) -> float:
    """The changeover on this unit between the claims at two positions, if there are both."""
    if before == NONE or after == NONE:
        return 0.0
    claims, entries = shop.claims, shop.entries
    return float(changeover(shop, line, claims[entries[before]], claims[entries[after]]))


def _seams(shop: Tables, line: Timeline, at: int, out: int, first: int, count: int) -> float:
    """The changeovers at its ends, were the run from `first` in place of `out` claims at `at`."""
    before = at - 1 if at > line.first else NONE
    after = at + out if at + out < line.stop else NONE
    if count == 0:
        return _gap(shop, line, before, after)
    return _gap(shop, line, before, first) + _gap(shop, line, first + count - 1, after)


def added_changeovers(
    shop: Tables, line: Timeline, at: int, give: int, other: Timeline, to: int, take: int
) -> float:
    if take > 0 and line.first == other.first and (to == at + give or at == to + take):
        # Two runs that touch change places as one of them does alone.
        to, take = (to + take if to > at else to), 0
    new = _seams(shop, line, at, give, to, take) + _seams(shop, other, to, take, at, give)
    return new - _seams(shop, line, at, give, at, give) - _seams(shop, other, to, take, to, take)


def _shifted(shop: Tables, claim: Claim, start: int) -> tuple[int, float]:
    """How far the claim moves if it may start then, and what that costs if its block follows."""
    if claim.fixed:
        return 0, (float(NEVER) if start > claim.start else 0.0)
    block, totals = shop.blocks[claim.block], shop.totals
    finish = shop.events[block.finish].time
    shift = max(start - claim.start, block.soonest - finish)
    late = max(finish + shift, block.due) - max(finish, block.due)
    cost = totals[FINISH].guide * shift
    if late != 0:
        orders = int(finish + shift > block.due) - int(finish > block.due)
        price = totals[LATENESS].guide + totals[LATENESS].penalty
        cost += block.weight * (price * late + totals[LATE_ORDERS].guide * orders)
    return shift, cost


def _run_cost(
    shop: Tables, line: Timeline, last: int, free: int, first: int, stop: int
) -> tuple[int, int, float]:
    """Puts a run behind the claim at `last`, which ends at `free`: the new two, and the cost."""
    cost = 0.0
    for position in range(first, stop):
        claim, start = shop.claims[shop.entries[position]], free
        if last != NONE:
            start += changeover(shop, line, shop.claims[shop.entries[last]], claim)
        shift, added = _shifted(shop, claim, min(start, shop.state.limit))
        last, free, cost = position, claim.end + shift, cost + added
    return last, free, cost


def _tail_cost(
    shop: Tables, line: Timeline, last: int, free: int, first: int, most: float
) -> float:
    """Of the claims from `first` on. Each comes sooner only by as much as its predecessor does."""
    cost, steps = 0.0, 0
    for position in range(first, min(line.stop, first + _LOOK_AHEAD)):
        claim, start, old = shop.claims[shop.entries[position]], free, 0
        if last != NONE:
            start += changeover(shop, line, shop.claims[shop.entries[last]], claim)
        if position > line.first:
            before = shop.claims[shop.entries[position - 1]]
            old = before.end + changeover(shop, line, before, claim)
        if start < claim.start:
            start = claim.start - max(0, old - start)
        shift, added = _shifted(shop, claim, min(start, shop.state.limit))
        last, free, cost, steps = position, claim.end + shift, cost + added, steps + 1
        if shift == 0 or (shift > 0 and cost > most):
            break
    shop.state.work += steps // _USES_PER_WORK
    return cost


def _head(shop: Tables, line: Timeline, position: int) -> tuple[int, int]:
    if position == line.first:
        return NONE, 0
    return position - 1, shop.claims[shop.entries[position - 1]].end


def is_promising(
    shop: Tables, line: Timeline, at: int, give: int, other: Timeline, to: int, take: int
) -> bool:
    """Whether the exchange keeps within the move's allowance if no other unit is in the way."""
    left = shop.state.allowance
    if line.gaps != NONE:
        price = shop.totals[CHANGEOVERS].guide + shop.totals[CHANGEOVERS].penalty
        left -= price * added_changeovers(shop, line, at, give, other, to, take)
    if line.first != other.first:
        last, free = _head(shop, line, at)
        last, free, cost = _run_cost(shop, line, last, free, to, to + take)
        left -= cost + _tail_cost(shop, line, last, free, at + give, float(NEVER))
        last, free = _head(shop, other, to)
        last, free, cost = _run_cost(shop, other, last, free, at, at + give)
        return cost + _tail_cost(shop, other, last, free, to + take, left - cost) <= left
    if to < at:
        at, give, to, take = to, take, at, give
    last, free = _head(shop, line, at)
    last, free, taken = _run_cost(shop, line, last, free, to, to + take)
    last, free, between = _run_cost(shop, line, last, free, at + give, to)
    last, free, given = _run_cost(shop, line, last, free, at, at + give)
    left = left - taken - between - given
    shop.state.work += (to + take - at) // _USES_PER_WORK
    return _tail_cost(shop, line, last, free, to + take, left) <= left
