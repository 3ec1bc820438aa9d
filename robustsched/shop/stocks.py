"""Which lot feeds which draw, once all times are known."""

from bisect import bisect_right, insort
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import TypeAlias

from robustsched.shop.model import ABSENT, Flow, Movement, Placement, Recipe, Stock

# For the numbers of a lot and of a draw, the amount.
Allocation: TypeAlias = Counter[tuple[int, int]]


def movements_of(
    stocks: Sequence[Stock], recipe: Recipe, placement: Placement
) -> Iterator[tuple[Flow, Movement]]:
    for flow in recipe.flows if stocks else ():
        if placement.times[flow.event] != ABSENT:
            times = [t for event in flow.events if (t := placement.times[event]) != ABSENT]
            yield flow, Movement(flow.amount, min(times), max(times), stocks[flow.stock].shelf_life)


def allocate(movements: Sequence[Movement], capacity: int | None) -> Allocation | None:
    """First expired, first out, unless an old lot must expire to make room. None if none works."""
    allocation = _first_expired_first(movements)
    if allocation is None or capacity is None:
        return allocation
    lots = sorted(_lots(movements), key=lambda lot: movements[lot].gone)
    budgets = _budgets(movements, lots, capacity)
    used = Counter[int]()
    for (lot, _), amount in allocation.items():
        used[lot] += amount
    totals = accumulate((used[lot] for lot in lots), initial=0)
    if all(total <= budget for total, budget in zip(totals, budgets, strict=True)):
        return allocation
    return _within_budgets(movements, lots, budgets[1:]) if min(budgets) >= 0 else None


def _lots(movements: Sequence[Movement]) -> list[int]:
    return [number for number, each in enumerate(movements) if each.amount > 0]


def _first_expired_first(movements: Sequence[Movement]) -> Allocation | None:
    def turn(number: int) -> tuple[int, bool]:
        each = movements[number]
        return (each.latest, False) if each.amount > 0 else (each.soonest, True)

    allocation, left, on_hand = Allocation(), [each.amount for each in movements], list[int]()
    for number in sorted(range(len(movements)), key=turn):
        if (draw := movements[number]).amount > 0:
            insort(on_hand, number, key=lambda lot: movements[lot].expires)
            continue
        while on_hand and not (left[on_hand[0]] and movements[on_hand[0]].expires >= draw.soonest):
            del on_hand[0]
        for lot in (each for each in on_hand if left[each] and movements[each].feeds(draw)):
            if not left[number]:
                break
            allocation[lot, number] = taken = min(left[lot], -left[number])
            left[lot], left[number] = left[lot] - taken, left[number] + taken
        if left[number]:
            return None
    return allocation


def _budgets(movements: Sequence[Movement], lots: Sequence[int], capacity: int) -> list[int]:
    """The most that may be drawn of the first 0, 1, 2, ... lots: the rest must go as waste."""
    gone = [movements[lot].gone for lot in lots]
    amounts = list(accumulate((movements[lot].amount for lot in lots), initial=0))
    changes = Counter[int]()
    for each in movements:
        changes[each.soonest if each.amount > 0 else each.latest] += each.amount
    budgets, level = amounts[:], 0
    for time in sorted(changes):
        level += changes[time]
        count = bisect_right(gone, time)
        budgets[count] = min(budgets[count], amounts[count] - (level - capacity))
    return budgets


def _within_budgets(
    movements: Sequence[Movement], lots: Sequence[int], budgets: Sequence[int]
) -> Allocation | None:
    """As a flow: the budgets are nested, so each is one arc of a chain that feeds the lots."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow  # type: ignore[import-untyped]

    network, chain = SimpleMinCostFlow(), len(movements)
    draws = [number for number, each in enumerate(movements) if each.amount < 0]
    arcs: dict[tuple[int, int], int] = {}
    for rank, (lot, budget) in enumerate(zip(lots, budgets, strict=True)):
        amount = movements[lot].amount
        network.add_arc_with_capacity_and_unit_cost(chain + rank + 1, chain + rank, budget, 0)
        network.add_arc_with_capacity_and_unit_cost(chain + rank, lot, amount, rank)
        for draw in (each for each in draws if movements[lot].feeds(movements[each])):
            arcs[lot, draw] = network.add_arc_with_capacity_and_unit_cost(lot, draw, amount, 0)
    for draw in draws:
        network.set_node_supply(draw, movements[draw].amount)
    network.set_node_supply(chain + len(lots), -sum(movements[draw].amount for draw in draws))
    if network.solve() != network.OPTIMAL:
        return None
    return +Allocation({pair: network.flow(arc) for pair, arc in arcs.items()})
