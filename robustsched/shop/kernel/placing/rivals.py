"""Keeps a block's own slots apart, by putting two that collide in an order."""

from robustsched.shop.kernel.placing.capacity import (
    delay_past,
    demand_span,
    first_overload,
    pushed_event,
)
from robustsched.shop.kernel.placing.chance import below
from robustsched.shop.kernel.placing.propagation import blocked_until, held_until, propagate
from robustsched.shop.kernel.placing.timelines import changeover, takes
from robustsched.shop.kernel.records import (
    FORBIDDEN,
    FROM_RELEASE,
    NEVER,
    NONE,
    Block,
    Claim,
    Slot,
    Tables,
)
from robustsched.shop.kernel.rows import (
    claims_under,
    events_of,
    slots_of,
)


def add_ordering(shop: Tables, before: int, after: int, least: int) -> bool:
    """False if there is no room for another."""
    if shop.state.orderings == len(shop.orderings):
        return False
    arc = shop.orderings[shop.state.orderings]
    arc.before, arc.after, arc.least = before, after, least
    shop.state.orderings += 1
    return True


def _must_lead(shop: Tables, first: Slot, second: int) -> bool:
    for member in shop.members[first.first_follower : first.stop_follower]:
        if member.slot == second:
            return True
    return False


def _wait_behind(shop: Tables, first: Claim, second: Claim) -> int:
    """How much later the second of two uses of one unit must start to come after the first."""
    leader, follower = shop.slots[first.slot], shop.slots[second.slot]
    if _must_lead(shop, follower, first.slot):
        return NEVER
    if _must_lead(shop, leader, second.slot):
        end = held_until(shop, leader)
    else:
        end = blocked_until(shop, leader, first.timeline)
    gap = changeover(shop, shop.timelines[first.timeline], first, second)
    return max(0, end + gap - shop.events[follower.start].trial)


def colliding_use(shop: Tables, claim: Claim) -> tuple[int, int]:
    """A settled rival's claim that this one collides with, and the least wait that parts them."""
    slot = shop.slots[claim.slot]
    for member in shop.members[slot.first_rival : slot.stop_rival]:
        number = takes(shop, shop.slots[member.slot], claim.timeline)
        if number != NONE:
            other = shop.claims[number]
            wait = min(_wait_behind(shop, claim, other), _wait_behind(shop, other, claim))
            if wait > 0:
                return number, wait
    return NONE, 0


def _colliding_demand(shop: Tables, claim: Claim) -> tuple[int, int]:
    """Of the rivals that overload the resource with it, the first to end; and the relief."""
    slot = shop.slots[claim.slot]
    start, end = demand_span(shop, slot)
    time, relief = first_overload(shop, claim, start, end, True)
    if time == NONE:
        return NONE, NONE
    found, soonest = NONE, NEVER
    for member in shop.members[slot.first_rival : slot.stop_rival]:
        rival = shop.slots[member.slot]
        number = takes(shop, rival, claim.timeline)
        if number != NONE:
            start, end = demand_span(shop, rival)
            if start <= time < end < soonest:
                found, soonest = number, end
    return found, relief


def _first_collision(shop: Tables, block: Block) -> tuple[int, int, int]:
    """Two claims and, for demands, a time before which they overload the resource."""
    for slot in slots_of(shop, block):
        if slot.first_rival < slot.stop_rival:
            for number in claims_under(shop, slot, shop.choices[slot.choice].trial):
                if slot.task == NONE:
                    other, relief = colliding_use(shop, shop.claims[number])[0], NONE
                else:
                    other, relief = _colliding_demand(shop, shop.claims[number])
                if other != NONE:
                    return number, other, relief
    return NONE, NONE, NONE


def _put_in_order(shop: Tables, first: Claim, second: Claim) -> bool:
    leader, follower = shop.slots[first.slot], shop.slots[second.slot]
    if leader.task != NONE:
        ends, after = demand_span(shop, leader)[1], pushed_event(follower)
        before = leader.end if leader.first == NONE else leader.start
        wanted = shop.events[after].trial + max(1, delay_past(shop, follower, ends))
        return add_ordering(shop, before, after, wanted - shop.events[before].trial)
    gap = changeover(shop, shop.timelines[first.timeline], first, second)
    if gap == FORBIDDEN or _must_lead(shop, follower, first.slot):
        return False
    room = add_ordering(shop, leader.end, follower.start, gap)
    for member in shop.members[leader.first_reserved : leader.stop_reserved]:
        room &= add_ordering(shop, member.event, follower.start, gap)
    for member in shop.members[leader.first_follower : leader.stop_follower]:
        between = member.slot
        if between != second.slot and takes(shop, shop.slots[between], first.timeline) != NONE:
            room &= add_ordering(shop, shop.slots[between].start, follower.start, gap)
    return room


def _goes_first(shop: Tables, one: Slot, two: Slot) -> bool:
    first, second = shop.events[one.start], shop.events[two.start]
    if shop.state.floors != FROM_RELEASE and first.key != second.key:
        return first.key < second.key
    if first.trial != second.trial:
        return first.trial < second.trial
    return shop.events[one.end].trial <= shop.events[two.end].trial


def separate_rivals(shop: Tables, block: Block, noisy: bool) -> bool:
    """Tries the likelier order of each pair and then the other, but takes no earlier pair back."""
    state = shop.state
    for _ in range(len(shop.orderings)):
        one, two, relief = _first_collision(shop, block)
        if one == NONE:
            return True
        first, second = shop.claims[one], shop.claims[two]
        likelier = _goes_first(shop, shop.slots[first.slot], shop.slots[second.slot])
        if likelier == (noisy and below(shop, 4) == 0):
            first, second = second, first
        for event in events_of(shop, block):
            event.fallback = event.trial
        orderings = state.orderings
        for remedy in range(4):
            if remedy < 2:
                possible = _put_in_order(shop, first, second)
                first, second = second, first
            elif remedy == 2 and relief != NONE:
                # Demands that must run together wait together, for a time with more to spare.
                slot = shop.slots[second.slot]
                shop.events[pushed_event(slot)].trial += max(1, delay_past(shop, slot, relief))
                possible = relief < NEVER
            else:
                return False
            if possible and propagate(shop, block):
                break
            state.orderings = orderings
            for event in events_of(shop, block):
                event.trial = event.fallback
    return False
