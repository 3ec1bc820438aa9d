"""The blocks that a move begins with: picking them, and lifting them into the queue."""

from typing import Final

from robustsched.shop.kernel.placing.booking import enqueue, has_room, lift, stay_put
from robustsched.shop.kernel.placing.chance import below
from robustsched.shop.kernel.placing.ledger import moves_of, work_end
from robustsched.shop.kernel.placing.timelines import position_of
from robustsched.shop.kernel.records import (
    COVERED,
    MOVES,
    NONE,
    PROTECTED,
    RISK,
    SEEDED,
    Block,
    Tables,
)
from robustsched.shop.kernel.rows import (
    backups_of,
    claims_of,
    events_of,
)

_AIMING_DRAWS: Final = 12


def seed(shop: Tables, number: int) -> bool:
    if not has_room(shop) or shop.blocks[number].serves != NONE:
        return False
    enqueue(shop, number, SEEDED)
    stay_put(shop, shop.blocks[number])
    lift(shop, number)
    return True


def shift_keys(shop: Tables, block: Block, shift: int) -> None:
    block.priority += shift
    for event in events_of(shop, block):
        event.key += shift


def _is_costly(shop: Tables, block: Block) -> bool:
    """Whether the objective has something to gain from it."""
    state, totals = shop.state, shop.totals
    if totals[PROTECTED].guide + totals[COVERED].guide + totals[RISK].guide > 0:
        for backup in backups_of(shop, block):
            if not backup.grown and backup.required == NONE:
                return True
    return (
        (block.weight > 0 and shop.events[block.finish].time > max(block.due, block.soonest))
        or (totals[MOVES].guide > 0 and moves_of(shop, block) > 0)
        or (state.counts_makespan == 1 and work_end(shop, block) > state.makespan_target)
    )


def pick_block(shop: Tables, aimed: bool) -> int:
    """One of the agenda, or if `aimed`, mostly one that costs something."""
    number = NONE
    for _ in range(_AIMING_DRAWS):
        number = shop.agenda[below(shop, shop.state.agenda)]
        if not aimed or _is_costly(shop, shop.blocks[number]):
            break
    return number


def pick_claim(shop: Tables, block: Block, any_slot: bool) -> int:
    """One that is booked, or NONE."""
    if block.primary == NONE:
        return NONE
    drawn = block.first_slot + below(shop, block.stop_slot - block.first_slot)
    if not any_slot or shop.choices[shop.slots[drawn].choice].option == NONE:
        drawn = block.primary
    claims = claims_of(shop, shop.slots[drawn])
    return claims.start + below(shop, len(claims)) if len(claims) else NONE


def neighbour(shop: Tables, number: int) -> int:
    """A block next to this one on one of its timelines, or else the block itself."""
    claim = pick_claim(shop, shop.blocks[number], True)
    if claim == NONE:
        return number
    line = shop.timelines[shop.claims[claim].timeline]
    position = position_of(shop, claim) + 2 * below(shop, 2) - 1
    if not line.first <= position < line.stop:
        return number
    block = shop.claims[shop.entries[position]].block
    return number if block == NONE or shop.blocks[block].serves != NONE else block
