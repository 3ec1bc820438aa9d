"""Keeps the lots and draws of each stock in time order.

A flow lies from its `soonest` time to its `latest`, by the switches that room is kept for. Those of
a block that is lifted stay where they were. One that is absent lies at NEVER.
"""

from robustsched.shop.kernel.records import NEVER, NONE, Block, Flow, Tables


def _need_key(flow: Flow) -> int:
    """What is there to be drawn: a lot comes late, a draw early, and at one time the lots first."""
    return 2 * flow.latest if flow.amount > 0 else 2 * flow.soonest + 1


def _room_key(flow: Flow) -> int:
    """What is in the store: a lot comes early, a draw late, and at one time the draws first."""
    return 2 * flow.soonest + 1 if flow.amount > 0 else 2 * flow.latest


def sort_flow(shop: Tables, number: int) -> None:
    """The others must be in order."""
    flow = shop.flows[number]
    stock, at, key = shop.stocks[flow.stock], flow.need_at, _need_key(flow)
    while at > stock.first and _need_key(shop.flows[shop.by_need[at - 1]]) > key:
        shop.by_need[at] = shop.by_need[at - 1]
        shop.flows[shop.by_need[at]].need_at = at
        at -= 1
    while at + 1 < stock.stop and _need_key(shop.flows[shop.by_need[at + 1]]) < key:
        shop.by_need[at] = shop.by_need[at + 1]
        shop.flows[shop.by_need[at]].need_at = at
        at += 1
    shop.by_need[at], flow.need_at = number, at
    at, key = flow.room_at, _room_key(flow)
    while at > stock.first and _room_key(shop.flows[shop.by_room[at - 1]]) > key:
        shop.by_room[at] = shop.by_room[at - 1]
        shop.flows[shop.by_room[at]].room_at = at
        at -= 1
    while at + 1 < stock.stop and _room_key(shop.flows[shop.by_room[at + 1]]) < key:
        shop.by_room[at] = shop.by_room[at + 1]
        shop.flows[shop.by_room[at]].room_at = at
        at += 1
    shop.by_room[at], flow.room_at = number, at


def note_flows(shop: Tables, block: Block) -> None:
    """After the block's times have changed."""
    for number in range(block.first_flow, block.stop_flow):
        flow = shop.flows[number]
        stock, soonest, latest = shop.stocks[flow.stock], NEVER, NONE
        for member in shop.members[flow.first_event : flow.stop_event]:
            time = shop.events[member.event].time
            if time != NONE:
                soonest, latest = min(soonest, time), max(latest, time)
        latest = NEVER if latest == NONE else latest
        if flow.amount < 0:
            stock.open_draws += flow.scheduled - block.scheduled
        if (soonest, latest) != (flow.soonest, flow.latest) or flow.scheduled != block.scheduled:
            flow.soonest, flow.latest, flow.scheduled = soonest, latest, block.scheduled
            stock.changed_in = shop.state.move
            sort_flow(shop, number)
