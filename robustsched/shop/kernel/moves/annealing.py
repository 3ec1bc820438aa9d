"""Simulated annealing. Each schedule that it visits keeps every rule."""

from math import log
from typing import Final

from robustsched.shop.kernel.moves.operators import credit, update_shares
from robustsched.shop.kernel.moves.proposals import propose
from robustsched.shop.kernel.placing.chain import run_chain
from robustsched.shop.kernel.placing.chance import uniform
from robustsched.shop.kernel.placing.ledger import (
    added_cost,
    begin,
    keep,
    publish,
    undo,
    within_limits,
    work_end,
)
from robustsched.shop.kernel.records import Tables

_MOVES_PER_UPDATE: Final = 1024
# What drawing a move costs, in the units of `State.work`.
_WORK_PER_MOVE: Final = 4


def costs(shop: Tables) -> tuple[float, float]:
    """The objective, and the guide."""
    state = shop.state
    objective = guide = 0.0
    for total in shop.totals:
        objective += total.objective * total.value
        guide += total.guide * total.value + total.penalty * max(0, total.value - total.limit)
    if state.judges_by_guide:
        return guide, guide
    if state.makespan_weight == 0:
        return objective, guide
    makespan = 0
    for block in shop.blocks:
        makespan = max(makespan, work_end(shop, block))
    return objective + state.makespan_weight * makespan, guide


def publish_if_best(shop: Tables) -> None:
    state = shop.state
    if within_limits(shop):
        objective, guide = costs(shop)
        if objective < state.best or (objective == state.best and guide < state.best_guide):
            state.best, state.best_guide = objective, guide
            publish(shop)


def take_as_best(shop: Tables) -> None:
    shop.state.best, shop.state.best_guide = costs(shop)


def anneal(shop: Tables, began: int, end: int, pause: int, hot: float, cold: float) -> None:
    """Cools from `hot` to `cold` as the work goes from `began` to `end`, but stops at `pause`.

    It publishes each best schedule.
    """
    state = shop.state
    while state.work < pause and state.best > state.good_enough:
        if state.moves_tried % _MOVES_PER_UPDATE == 0:
            update_shares(shop)
        state.moves_tried += 1
        if state.moves_tried % 16 == 0:
            progress = (state.work - began) / (end - began)
            state.temperature = hot * (cold / hot) ** progress
        before, reward = state.work, 0.0
        state.work += _WORK_PER_MOVE
        begin(shop)
        state.allowance = -state.temperature * log(uniform(shop))
        if not (propose(shop) and run_chain(shop, state.allowance)):
            undo(shop)
        elif keep(shop):
            added = added_cost(shop)
            # Climbing is worth as much as descending: both keep the search moving.
            reward = min(1.0, 0.02 + abs(added) / state.temperature)
            publish_if_best(shop)
        credit(shop, reward, state.work - before)
