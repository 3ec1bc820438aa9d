"""Ejection chains: places the blocks of a move, then those that they push out or make room for.

Blocks are taken in the order of their old times, and the chain ends where the schedule is as it
was. So a move costs what it disturbs, however long the horizon.
"""

from robustsched.shop.kernel.placing.booking import (
    eject,
    fits_predecessor,
    focus_on,
    has_room,
    lift,
    stay_put,
)
from robustsched.shop.kernel.placing.ledger import added_cost
from robustsched.shop.kernel.placing.stocks import HOPELESS, block_to_put_off
from robustsched.shop.kernel.placing.timelines import position_of
from robustsched.shop.kernel.placing.upkeep import (
    commit_with_upkeep,
    place_among_upkeep,
    unprepared_use,
)
from robustsched.shop.kernel.records import (
    FINISH,
    FROM_RELEASE,
    IN_SEQUENCE,
    LATE_ORDERS,
    LATENESS,
    NONE,
    OVERRUN,
    PULLED,
    SEEDED,
    TO_ALL,
    Block,
    Tables,
)
from robustsched.shop.kernel.rows import (
    choices_of,
    claims_of,
    events_of,
)


def _broken_seam(shop: Tables) -> int:
    """A claim that no longer fits behind its predecessor, now that the one between has gone."""
    for change in shop.journal[0 : shop.state.changes]:
        if not change.added and change.successor != NONE:
            after = shop.claims[change.successor]
            at_risk = shop.timelines[after.timeline].sequenced and after.booked
            if at_risk and not fits_predecessor(shop, after, position_of(shop, change.successor)):
                return change.successor
    return NONE


def _pop(shop: Tables) -> tuple[int, int]:
    """The first block whose predecessors are booked, and the most time that any may gain."""
    state, queue = shop.state, shop.queue
    while True:
        best = gain = 0
        for position in range(state.queued):
            block = shop.blocks[queue[position]]
            gain = max(gain, block.gain)
            if block.priority < shop.blocks[queue[best]].priority:
                best = position
        number = queue[best]
        for position in range(best + 1, state.queued):
            queue[position - 1] = queue[position]
        block, ready = shop.blocks[number], True
        for link in shop.links_in[block.first_in : block.stop_in]:
            source = shop.blocks[link.source]
            if link.forward and source.queued > PULLED:
                block.priority, ready = max(block.priority, source.priority), False
        if ready:
            state.queued -= 1
            return number, gain
        queue[state.queued - 1] = number


def _is_sooner(shop: Tables, block: Block) -> bool:
    """Whether the trial values are better than the present ones: earlier, or back as planned."""
    shift = 0
    for event in events_of(shop, block):
        shift += max(NONE, event.trial) - event.time
    if shift != 0:
        return shift < 0
    for choice in choices_of(shop, block):
        shift += (choice.option == choice.planned) - (choice.trial == choice.planned)
    return shift < 0


def run_chain(shop: Tables, allowance: float) -> bool:
    """Works the queue off. False, to be undone, if that fails or adds more than `allowance`."""
    state, totals = shop.state, shop.totals
    # What it is worth if all that follows comes one step sooner.
    rate = totals[LATE_ORDERS].value * (totals[LATENESS].guide + totals[LATENESS].penalty)
    rate = state.hope * (rate + totals[OVERRUN].guide + 8 * totals[FINISH].guide)
    seeds, steps = state.queued, 0
    for position in range(state.queued):
        seeds -= shop.blocks[shop.queue[position]].queued != SEEDED
    while True:
        if state.queued == 0:
            loose = _broken_seam(shop) if state.any_sequenced else NONE
            if loose == NONE and state.open_gaps > 0:
                if added_cost(shop) > allowance:
                    return False
                slot = unprepared_use(shop)
                loose = NONE if slot == NONE else claims_of(shop, shop.slots[slot]).start
            if loose == NONE:
                if added_cost(shop) > allowance:
                    return False
                culprit = block_to_put_off(shop)
                if culprit == NONE:
                    return True
            else:
                culprit = HOPELESS if shop.claims[loose].fixed else shop.claims[loose].block
            if culprit == HOPELESS or not eject(shop, culprit):
                return False
        number, gain = _pop(shop)
        block = shop.blocks[number]
        reason, block.queued = block.queued, 0
        steps += 1
        if seeds == 0 and added_cost(shop) > allowance + rate * gain:
            return False
        if steps > state.chain_length:
            if reason == PULLED:
                continue
            return False
        if reason == SEEDED:
            seeds -= 1
            state.yielding, state.freedom = state.seed_yielding, state.seed_freedom
            state.floors = state.seed_floors
        else:
            state.yielding = TO_ALL if reason == PULLED else state.chain_yielding
            state.freedom = state.chain_freedom
            state.floors = IN_SEQUENCE if state.pulls else FROM_RELEASE
            stay_put(shop, block)
            focus_on(shop, block.primary, shop.events[block.anchor].time)
        placed = place_among_upkeep(shop, number)
        if reason == PULLED:
            if not (placed and _is_sooner(shop, block) and has_room(shop)):
                continue
            lift(shop, number)
        if not (placed and commit_with_upkeep(shop, number)):
            return False
