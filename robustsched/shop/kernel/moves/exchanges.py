"""Moves on the sequences of units: two runs of uses change places, and one may be empty.

Within a unit that gives insertions, swaps and or-opt; between units, transfers and the cross
exchange of vehicle routing.
"""

from typing import Final

from robustsched.shop.kernel.moves.operators import ANY_SLOT, DISTANCE, SCREENED, TOURNAMENT
from robustsched.shop.kernel.moves.screening import added_changeovers, is_promising
from robustsched.shop.kernel.moves.seeds import pick_block, pick_claim, seed, shift_keys
from robustsched.shop.kernel.placing.booking import focus_on
from robustsched.shop.kernel.placing.chance import below, mostly_small
from robustsched.shop.kernel.placing.timelines import first_starting_from, position_of
from robustsched.shop.kernel.records import NEVER, NONE, Claim, Tables, Timeline
from robustsched.shop.kernel.rows import (
    claims_under,
)

SHIFT, SHIFT_RUN, SWAP, TRANSFER, TRADE, CROSS, OVERTAKE = range(7)
_LONGEST_RUN: Final = 15
_MOST_SCREENED: Final = 32
# For each operator of the trait: how many places a use may jump, and how many draws compete.
_DISTANCES: Final = (1, 7, 63)
_DRAWS: Final = (1, 3, 9, 27)


def _option_on(shop: Tables, claim: Claim, timeline: int) -> int:
    """An option of the claim's slot that takes this timeline."""
    if claim.fixed:
        return NONE
    slot = shop.slots[claim.slot]
    choice = shop.choices[slot.choice]
    if timeline == claim.timeline:
        return choice.option
    for option in range(choice.size):
        for number in claims_under(shop, slot, option):
            taken = shop.claims[number].timeline == timeline
            if taken and shop.options[choice.first_option + option].allowed:
                return option
    return NONE


def _may_go(shop: Tables, line: Timeline, first: int, count: int, timeline: int) -> bool:
    if first < line.first or first + count > line.stop:
        return False
    for position in range(first, first + count):
        if _option_on(shop, shop.claims[shop.entries[position]], timeline) == NONE:
            return False
    return True


def _other_timeline(shop: Tables, claim: Claim) -> int:
    slot = shop.slots[claim.slot]
    choice = shop.choices[slot.choice]
    option = (choice.option + 1 + below(shop, choice.size - 1)) % choice.size
    claims = claims_under(shop, slot, option)
    if len(claims) == 0:
        return claim.timeline
    return shop.claims[claims.start + below(shop, len(claims))].timeline


def _draw(shop: Tables, kind: int, claim: Claim, at: int, most: int) -> tuple[int, int, int, int]:
    """The length of the claim's run, and the timeline, position and length of the other."""
    give, take, timeline = 1, 1 if kind in (SWAP, TRADE) else 0, claim.timeline
    if kind == SHIFT_RUN:
        give = 1 + mostly_small(shop, _LONGEST_RUN - 1)
    elif kind == CROSS:
        give = mostly_small(shop, _LONGEST_RUN)
        take = max(0, give + below(shop, 3) - 1) if below(shop, 2) else give
    if TRANSFER <= kind <= CROSS:
        timeline = _other_timeline(shop, claim)
    distance, later = mostly_small(shop, most), below(shop, 2) == 1
    if timeline != claim.timeline:
        line = shop.timelines[timeline]
        to = first_starting_from(shop, line, claim.start)
        to = to + distance - 1 if later else to - distance
        if kind == CROSS:
            give = min(give, shop.timelines[claim.timeline].stop - at)
            take = max(0, min(take, line.stop - to))
    elif later and kind != OVERTAKE:
        to = at + give + distance - (take > 0)
    else:
        to = at - distance - max(0, take - 1)
    return give, timeline, to, take


def _place_at(shop: Tables, line: Timeline, position: int, wanted: int) -> int:
    """The time nearest to `wanted` that puts a use just before this position."""
    if position > line.first:
        wanted = max(wanted, shop.claims[shop.entries[position - 1]].start + 1)
    if position < line.stop:
        wanted = min(wanted, shop.claims[shop.entries[position]].start)
    return wanted


def _send(shop: Tables, first: int, stop: int, timeline: int, place: int, whole: bool) -> bool:
    """Sends the claims in `scratch[first:stop]`, in their order, to one place in a sequence."""
    priority = -NEVER
    for index in range(first, stop):
        claim = shop.claims[shop.scratch[index]]
        block, slot = shop.blocks[claim.block], shop.slots[claim.slot]
        option, is_new = _option_on(shop, claim, timeline), not block.queued
        if is_new and not seed(shop, claim.block):
            return False
        if is_new and whole:
            shift_keys(shop, block, place - claim.start)
            priority = block.priority = max(priority, block.priority)
        shop.events[slot.start].key = place
        shop.choices[slot.choice].forced = option
        focus_on(shop, claim.slot, place)
    return True


def _best_draw(shop: Tables, kind: int, number: int, at: int) -> tuple[int, int, int, int]:
    """Of several draws for this claim, the one that adds the least changeover time."""
    claim = shop.claims[number]
    line = shop.timelines[claim.timeline]
    best, least = (0, 0, 0, 0), 0.0
    draws = _DRAWS[shop.drawn[TOURNAMENT]] if line.gaps != NONE else 1
    shop.state.work += 1 + draws // 2
    for _ in range(draws):
        give, timeline, to, take = _draw(shop, kind, claim, at, _DISTANCES[shop.drawn[DISTANCE]])
        other = shop.timelines[timeline]
        if other.first <= to <= other.stop - take and at + give <= line.stop:
            added = added_changeovers(shop, line, at, give, other, to, take) if draws > 1 else 0.0
            if (
                (best[0] == 0 or added < least)
                and _may_go(shop, line, at, give, timeline)
                and _may_go(shop, other, to, take, claim.timeline)
            ):
                best, least = (give, timeline, to, take), added
    return best


def exchange(shop: Tables, kind: int) -> bool:
    """Draws exchanges until one is possible and, if the move is screened, promising."""
    screened, number, at = shop.drawn[SCREENED] == 1 and kind != OVERTAKE, NONE, 0
    attempts = _MOST_SCREENED if screened else 4
    for attempt in range(attempts):
        if attempt % 4 == 0:
            block = shop.blocks[pick_block(shop)]
            number = pick_claim(shop, block, shop.drawn[ANY_SLOT] == 1 or kind == OVERTAKE)
            at = position_of(shop, number) if number != NONE else 0
        if number == NONE:
            continue
        give, timeline, to, take = _best_draw(shop, kind, number, at)
        claim, other = shop.claims[number], shop.timelines[timeline]
        line = shop.timelines[claim.timeline]
        judged = give > 0 and screened and line.capacity == NONE
        if give == 0 or (judged and not is_promising(shop, line, at, give, other, to, take)):
            continue
        here = claim.start
        there = shop.claims[shop.entries[to]].start if take else _place_at(shop, other, to, here)
        for index in range(give + take):
            shop.scratch[index] = shop.entries[at + index if index < give else to + index - give]
        return _send(shop, 0, give, timeline, there, kind != OVERTAKE) and _send(
            shop, give, give + take, claim.timeline, here, True
        )
    return False
