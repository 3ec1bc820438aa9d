"""Simulated annealing. Each schedule that it visits keeps every rule."""

from math import log
from typing import Final

from robustsched.shop.local_search.arms import credit, update_shares
from robustsched.shop.local_search.moves import propose
from robustsched.shop.placing.chain import settle
from robustsched.shop.placing.chance import uniform
from robustsched.shop.placing.ledger import (
    added_cost,
    begin,
    keep,
    last_time,
    publish,
    undo,
    within_limits,
)
from robustsched.shop.tables.records import TOTALS, Tables

_MOVES_PER_UPDATE: Final = 1024
# What drawing a move costs, in the units of `State.work`.
_WORK_PER_MOVE: Final = 4


def costs(shop: Tables) -> tuple[float, float]:
    """The objective, and the guide."""
    state = shop.state
    objective = guide = 0.0
    for index in range(TOTALS):
        total = shop.totals[index]
        objective += total.objective * total.value
        guide += total.guide * total.value + total.penalty * max(0, total.value - total.limit)
    if state.judges_by_guide:
        return guide, guide
    makespan = 0
    for number in range(len(shop.blocks) if state.makespan_weight > 0 else 0):
        makespan = max(makespan, last_time(shop, shop.blocks[number]))
    return objective + state.makespan_weight * makespan, guide


def publish_if_best(shop: Tables) -> None:
    state = shop.state
    if within_limits(shop):
        objective, guide = costs(shop)
        if objective < state.best or (objective == state.best and guide < state.best_guide):
            state.best, state.best_guide = objective, guide
            publish(shop)


def anneal(shop: Tables) -> None:
    """Cools from `hot` to `cold` over `budget` work, and publishes each best schedule."""
    state = shop.state
    while state.work < state.pause and state.best > state.good_enough:
        if state.moves_tried % _MOVES_PER_UPDATE == 0:
            update_shares(shop)
        state.moves_tried += 1
        if state.moves_tried % 16 == 0:
            progress = (state.work - state.began) / state.budget
            state.temperature = state.hot * (state.cold / state.hot) ** progress
        before, reward = state.work, 0.0
        state.work += _WORK_PER_MOVE
        begin(shop)
        state.allowance = -state.temperature * log(uniform(shop))
        if not (propose(shop) and settle(shop, state.allowance)):
            undo(shop)
        elif keep(shop):
            added = added_cost(shop)
            # Climbing is worth as much as descending: both keep the search moving.
            reward = min(1.0, 0.02 + abs(added) / state.temperature)
            publish_if_best(shop)
        credit(shop, reward, state.work - before)
