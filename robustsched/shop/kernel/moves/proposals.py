"""The moves of the local search. Each seeds a few blocks, which `chain.run_chain` then places."""

from typing import Final

from robustsched.shop.kernel.moves.exchanges import OVERTAKE, exchange
from robustsched.shop.kernel.moves.operators import (
    ANCHORED,
    CHAIN_FREEDOM,
    CHAIN_YIELDING,
    DISTANCE,
    KIND,
    SEED_FREEDOM,
    SEED_YIELDING,
    TRAITS,
    draw,
)
from robustsched.shop.kernel.moves.seeds import neighbour, pick_block, seed, shift_keys
from robustsched.shop.kernel.placing.booking import focus_on, wake_successors
from robustsched.shop.kernel.placing.chance import below, mostly_small, uniform
from robustsched.shop.kernel.placing.ledger import moves_of
from robustsched.shop.kernel.records import IN_SEQUENCE, MAY_SLIP, NEVER, NONE, Block, Tables
from robustsched.shop.kernel.rows import (
    backups_of,
    choices_of,
    events_of,
)

# After those of `exchanges`.
DRAG, REORDER, RESTORE, GROW, DROP, HAND_OVER = range(7, 13)
_MOST_RESTORED: Final = 12
_MOST_DRAGGED: Final = 32


def _gather(shop: Tables, number: int, count: int, only_moved: bool) -> int:
    """Fills `scratch` with up to so many blocks that touch each other, and returns how many."""
    shop.scratch[0], found = number, 1
    for _ in range(3 * count):
        near = neighbour(shop, shop.scratch[below(shop, found)])
        wanted = found < count and not (only_moved and moves_of(shop, shop.blocks[near]) == 0)
        for index in range(found):
            wanted = wanted and shop.scratch[index] != near
        if wanted:
            shop.scratch[found] = near
            found += 1
    return found


def _send_by(shop: Tables, number: int, shift: int) -> bool:
    if not seed(shop, number):
        return False
    block = shop.blocks[number]
    shift_keys(shop, block, shift)
    focus_on(shop, block.primary, block.priority)
    return True


def _send_lots_along(shop: Tables, block: Block, shift: int) -> bool:
    """The last lots before each of its draws, as many as would feed it."""
    for flow in shop.flows[block.first_flow : block.stop_flow]:
        wanted = -flow.amount if flow.latest < NEVER else 0
        for at in range(flow.need_at - 1, shop.stocks[flow.stock].first - 1, -1):
            lot = shop.flows[shop.by_need[at]]
            if wanted <= 0:
                break
            wanted -= max(0, lot.amount)
            is_free = lot.amount > 0 and lot.block != NONE and shop.blocks[lot.block].booked == 1
            if is_free and not _send_by(shop, lot.block, shift):
                return False
    return True


def _drag(shop: Tables, number: int, distance: int) -> bool:
    """A block goes earlier with what must precede it, or later with what must follow."""
    shift = 1 + int(uniform(shop) * distance * shop.blocks[number].reach / 4)
    later, most = below(shop, 2) == 1, 1 + mostly_small(shop, _MOST_DRAGGED)
    shift = shift if later else -shift
    if not _send_by(shop, number, shift):
        return False
    if not _send_lots_along(shop, shop.blocks[number], shift):
        return False
    position = 0
    while position < shop.state.queued < most:
        block = shop.blocks[shop.queue[position]]
        position += 1
        first = block.first_out if later else block.first_in
        stop = block.stop_out if later else block.stop_in
        for index in range(first, stop):
            other = shop.links_out[index].target if later else shop.links_in[index].source
            if shop.blocks[other].booked and not _send_by(shop, other, shift):
                return False
    return True


def _reorder(shop: Tables, number: int) -> bool:
    """One of a block's own slots changes places with a rival."""
    block = shop.blocks[number]
    if not block.has_rivals:
        return False
    slot = shop.slots[block.first_slot + below(shop, block.stop_slot - block.first_slot)]
    if slot.first_rival == slot.stop_rival or not _send_by(shop, number, 0):
        return False
    rival = shop.members[slot.first_rival + below(shop, slot.stop_rival - slot.first_rival)].slot
    one, two = shop.events[slot.start], shop.events[shop.slots[rival].start]
    one.key, two.key = two.key, one.key
    return one.time != NONE and two.time != NONE


def _restore(shop: Tables, number: int) -> bool:
    """Blocks that a repair has moved go back where they were planned."""
    if moves_of(shop, shop.blocks[number]) == 0:
        return False
    shop.state.anchored = MAY_SLIP
    for position in range(_gather(shop, number, mostly_small(shop, _MOST_RESTORED), True)):
        block = shop.blocks[shop.scratch[position]]
        if not seed(shop, shop.scratch[position]):
            return False
        for index in range(block.first_task, block.stop_task):
            if shop.tasks[index].planned != NONE:
                start, end = shop.events[2 * index], shop.events[2 * index + 1]
                start.key, end.key = shop.tasks[index].planned, shop.tasks[index].planned
        for choice in choices_of(shop, block):
            choice.forced = choice.planned
        block.priority = shop.events[block.anchor].key
        focus_on(shop, block.primary, block.priority)
    return True


def may_toggle(shop: Tables, block: Block, number: int) -> bool:
    """Whether this backup may be grown if it is not, or dropped if it is."""
    backup, count, needed = shop.backups[number], 0, False
    for sibling in backups_of(shop, block):
        count += sibling.culture == backup.culture and sibling.grown == 1
        needed |= sibling.previous == number and sibling.grown == 1
    if backup.required != NONE:
        return False
    if backup.grown:
        return count > shop.state.least_backups and not needed
    in_turn = backup.previous == NONE or shop.backups[backup.previous].grown == 1
    return in_turn and count < shop.state.losses


def toggle(shop: Tables, block: Block, number: int) -> None:
    """Of a seeded block. A new backup wants to run beside its culture."""
    backup = shop.backups[number]
    backup.trial = 1 - backup.grown
    for event in events_of(shop, block):
        if event.time == NONE:
            event.key = shop.events[2 * backup.culture].key


def _toggle_any(shop: Tables, number: int, grown: int) -> bool:
    block = shop.blocks[number]
    count = block.stop_backup - block.first_backup
    offset = below(shop, count)
    if not block.booked:
        return False
    for step in range(count):
        index = block.first_backup + (offset + step) % count
        if shop.backups[index].grown == grown and may_toggle(shop, block, index):
            if not _send_by(shop, number, 0):
                return False
            toggle(shop, block, index)
            return True
    return False


def _hand_over(shop: Tables, number: int) -> bool:
    """A backup is grown in the room that a neighbour's leaves."""
    for index in range(1, _gather(shop, number, 4, False)):
        if _toggle_any(shop, shop.scratch[index], 1):
            return _toggle_any(shop, number, 0)
    return False


def propose(shop: Tables) -> bool:
    """Draws a move and seeds it. False if the draw makes no sense here."""
    state = shop.state
    for trait in range(TRAITS):
        draw(shop, trait)
    drawn, kind = shop.drawn, shop.drawn[KIND]
    state.seed_yielding, state.chain_yielding = drawn[SEED_YIELDING], drawn[CHAIN_YIELDING]
    state.seed_freedom, state.chain_freedom = drawn[SEED_FREEDOM], drawn[CHAIN_FREEDOM]
    state.seed_floors, state.anchored = IN_SEQUENCE, drawn[ANCHORED]
    number = pick_block(shop) if kind > OVERTAKE else NONE
    if kind <= OVERTAKE:
        seeded = exchange(shop, kind)
    elif kind == DRAG:
        seeded = _drag(shop, number, 5 ** drawn[DISTANCE])
    elif kind == REORDER:
        seeded = _reorder(shop, number)
    elif kind == RESTORE:
        seeded = _restore(shop, number)
    elif kind == HAND_OVER:
        seeded = _hand_over(shop, number)
    else:
        seeded = _toggle_any(shop, number, 0 if kind == GROW else 1)
    if not seeded:
        return False
    for position in range(state.queued):
        block = shop.blocks[shop.queue[position]]
        # What it passes on its way must close up before it is placed behind that.
        if block.priority > shop.events[block.anchor].time:
            wake_successors(shop, block)
    return True
