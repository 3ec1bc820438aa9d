"""Stocks: when a block's lots and draws are likely to fit, and what to put off where they do not.

Lots are drawn first expired, first out. Each fault has a remedy that makes something later: a draw
waits for its lot, a lot waits for room, and one that would expire is made later.
"""

from typing import Final

from robustsched.shop.kernel.records import (
    FROM_KEYS,
    NEVER,
    NONE,
    TO_ALL,
    Block,
    Flow,
    Stock,
    Tables,
)

# In place of a block to put off.
HOPELESS: Final = -2
# So many flows are looked at in the time of one unit of `State.work`.
_FLOWS_PER_WORK: Final = 8


def _count_work(shop: Tables, stock: Stock) -> None:
    shop.state.work += (stock.stop - stock.first) // _FLOWS_PER_WORK


def _first_enough(shop: Tables, stock: Stock, draw: Flow, cut: int) -> int:
    """From when there is enough for it, beside the draws before `cut`. Waste is left aside."""
    level, floor, is_short = draw.amount, 0, True
    for position in range(stock.first, stock.stop):
        other = shop.flows[shop.by_need[position]]
        if other.latest == NEVER:
            break
        if other.block != draw.block and (other.amount > 0 or other.soonest < cut):
            level += other.amount
            floor = other.latest if is_short else floor
            is_short = level < 0
    return 0 if is_short else floor


def _first_room(shop: Tables, stock: Stock, lot: Flow, cut: int) -> int:
    """From when there is room for it, beside the lots before `cut`."""
    level, floor, is_full = lot.amount, 0, lot.amount > stock.capacity
    has_waste = stock.surplus > 0 and stock.open_draws == 0
    for position in range(stock.first, stock.stop):
        other = shop.flows[shop.by_room[position]]
        if other.latest == NEVER:
            break
        counts = other.amount < 0 or other.soonest < cut or other.block == NONE
        if other.block != lot.block and counts:
            level += other.amount - (other.left if has_waste and other.life < NEVER else 0)
            floor = other.latest if is_full and other.amount < 0 else floor
            is_full = level > stock.capacity
    return floor


def _first_fresh(shop: Tables, stock: Stock, lot: Flow, key: int) -> int:
    """From when it would keep until its last part is drawn, if it came in turn at `key`."""
    needed = lot.amount - stock.surplus
    for position in range(stock.first, stock.stop):
        other = shop.flows[shop.by_need[position]]
        if other.block != lot.block and other.amount > 0 and other.latest < key:
            needed += other.amount
    for position in range(stock.first, stock.stop):
        other = shop.flows[shop.by_need[position]]
        needed += min(0, other.amount)
        if needed <= 0 and other.amount < 0:
            return 0 if other.latest == NEVER else other.latest - lot.life
    return 0


def _likely_floor(shop: Tables, flow: Flow, key: int) -> int:
    stock, cut = shop.stocks[flow.stock], NEVER if shop.state.yielding == TO_ALL else key
    _count_work(shop, stock)
    if flow.amount < 0:
        return _first_enough(shop, stock, flow, cut)
    floor = _first_room(shop, stock, flow, cut) if stock.capacity < NEVER else 0
    if flow.life < NEVER and flow.amount > stock.surplus:
        floor = max(floor, _first_fresh(shop, stock, flow, key))
    return floor


def wait_for_stocks(shop: Tables, block: Block) -> None:
    """Raises the trial times of the block's lots and draws."""
    state = shop.state
    for flow in shop.flows[block.first_flow : block.stop_flow]:
        own = shop.events[shop.members[flow.first_event].event]
        if own.trial < 0:
            continue
        floor = flow.ready if flow.ready_in == state.move else 0
        if state.floors < FROM_KEYS or own.time == NONE:
            floor = max(floor, min(own.ceiling, _likely_floor(shop, flow, own.key)))
        elif flow.amount > 0 and min(flow.life, shop.stocks[flow.stock].capacity) < NEVER:
            # A new backup's lot is sure to fit only if it comes with the culture's.
            floor = min(own.key, flow.soonest)
        for member in shop.members[flow.first_event : flow.stop_event]:
            event = shop.events[member.event]
            if event.trial >= 0 and (state.floors < FROM_KEYS or event.time == NONE):
                event.trial = max(event.trial, floor)


def _shortage(shop: Tables, stock: Stock) -> tuple[int, int]:
    """The first draw that lacks something, and how much. It leaves the lots in `by_expiry`."""
    first = stock.stop_lot = stock.first
    for position in range(stock.first, stock.stop):
        number = shop.by_need[position]
        flow = shop.flows[number]
        if flow.latest == NEVER:
            break
        if flow.amount > 0:
            at, flow.left = stock.stop_lot, flow.amount
            while at > first and _expires(shop.flows[shop.by_expiry[at - 1]]) > _expires(flow):
                shop.by_expiry[at] = shop.by_expiry[at - 1]
                at -= 1
            shop.by_expiry[at] = number
            stock.stop_lot += 1
            continue
        wanted = -flow.amount
        for at in range(first, stock.stop_lot):
            lot = shop.flows[shop.by_expiry[at]]
            if _expires(lot) >= flow.latest:
                taken = min(wanted, lot.left)
                wanted, lot.left = wanted - taken, lot.left - taken
            if at == first and (lot.left == 0 or _expires(lot) < flow.soonest):
                first += 1
            if wanted == 0:
                break
        if wanted > 0:
            return number, wanted
    return NONE, 0


def _expires(lot: Flow) -> int:
    return NEVER if lot.life == NEVER else lot.soonest + lot.life


def _overflow(shop: Tables, stock: Stock) -> tuple[int, int, int]:
    """The first lot with no room, the excess, and when waste next makes some. After `_shortage`."""
    level, at = 0, stock.first
    for position in range(stock.first, stock.stop):
        number = shop.by_room[position]
        flow = shop.flows[number]
        if flow.latest == NEVER or stock.capacity == NEVER:
            break
        level, gone = level + flow.amount, NEVER
        while flow.amount > 0 and level > stock.capacity and at < stock.stop_lot:
            lot = shop.flows[shop.by_expiry[at]]
            if lot.left > 0 and lot.latest + lot.life > flow.soonest:
                gone = min(NEVER, lot.latest + lot.life)
                break
            level, at = level - lot.left, at + 1
        if flow.amount > 0 and level > stock.capacity:
            return number, level - stock.capacity, gone
    return NONE, 0, NEVER


def _may_wait(shop: Tables, flow: Flow, until: int) -> bool:
    if flow.block == NONE or until == NEVER:
        return False
    event = shop.members[flow.first_event].event
    start = shop.events[event - event % 2]
    return start.earliest < start.latest and until <= shop.events[event].latest


def _put_off(shop: Tables, flow: Flow, until: int) -> int:
    flow.ready, flow.ready_in = until, shop.state.move
    return flow.block


def _mend_shortage(shop: Tables, stock: Stock, draw: Flow, missing: int) -> int:
    wasted, stale = 0, NONE
    for position in range(stock.first, stock.stop_lot):
        number = shop.by_expiry[position]
        lot = shop.flows[number]
        if lot.left > 0:
            wasted += lot.left
            stale = number if _may_wait(shop, lot, draw.latest - lot.life) else stale
    until = NEVER
    for position in range(draw.need_at, stock.stop):
        number = shop.by_need[position]
        missing -= max(0, shop.flows[number].amount)
        if missing <= 0:
            until = shop.flows[number].latest
            break
    if _may_wait(shop, draw, until) and (stale == NONE or wasted <= stock.surplus):
        return _put_off(shop, draw, until)
    if stale == NONE:
        return HOPELESS
    return _put_off(shop, shop.flows[stale], draw.latest - shop.flows[stale].life)


def _mend_overflow(shop: Tables, stock: Stock, lot: Flow, excess: int, gone: int) -> int:
    """A draw that is not scheduled yet may still make the room."""
    until = NEVER
    for position in range(lot.room_at, stock.stop):
        number = shop.by_room[position]
        excess += min(0, shop.flows[number].amount)
        if excess <= 0:
            until = shop.flows[number].latest
            break
    if until == NEVER and stock.open_draws == 0:
        until = gone
    for at in range(lot.room_at, stock.first - 1, -1):
        other = shop.flows[shop.by_room[at]]
        if other.amount > 0 and _may_wait(shop, other, until):
            return _put_off(shop, other, until)
    return NONE if stock.open_draws > 0 else HOPELESS


def holds(shop: Tables, stock: Stock) -> bool:
    if _shortage(shop, stock)[0] != NONE:
        return False
    return stock.open_draws > 0 or _overflow(shop, stock)[0] == NONE


def block_to_put_off(shop: Tables) -> int:
    """For the first fault in a stock that this move has changed; or NONE, or HOPELESS."""
    for stock in shop.stocks:
        if stock.changed_in != shop.state.move or shop.state.defers_stocks:
            continue
        _count_work(shop, stock)
        draw, missing = _shortage(shop, stock)
        if draw != NONE:
            return _mend_shortage(shop, stock, shop.flows[draw], missing)
        lot, excess, gone = _overflow(shop, stock)
        block = NONE if lot == NONE else _mend_overflow(shop, stock, shop.flows[lot], excess, gone)
        if block != NONE:
            return block
        stock.changed_in = NONE
    return NONE
