"""The blocks that a move begins with: picking them, and lifting them into the queue."""

from robustsched.shop.kernel.placing.booking import enqueue, has_room, lift, stay_put
from robustsched.shop.kernel.placing.chance import below
from robustsched.shop.kernel.placing.timelines import position_of
from robustsched.shop.kernel.records import (
    NONE,
    SEEDED,
    Block,
    Tables,
)
from robustsched.shop.kernel.rows import (
    claims_of,
    events_of,
)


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


def pick_block(shop: Tables) -> int:
    return shop.agenda[below(shop, shop.state.agenda)]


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
