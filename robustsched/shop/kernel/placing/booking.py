"""Takes blocks off the timelines and books them again, queueing those that this disturbs."""

from typing import Final

from robustsched.shop.kernel.placing.capacity import demand_span, first_overload, is_active
from robustsched.shop.kernel.placing.flows import note_flows
from robustsched.shop.kernel.placing.ledger import tally, touch
from robustsched.shop.kernel.placing.propagation import held_until
from robustsched.shop.kernel.placing.timelines import (
    book,
    changeover,
    first_starting_from,
    may_eject,
    may_follow,
    position_for,
    position_of,
    takes,
    unbook,
)
from robustsched.shop.kernel.records import (
    EJECTED,
    NEVER,
    NONE,
    PULLED,
    TO_ALL,
    Block,
    Change,
    Claim,
    Flow,
    Tables,
)
from robustsched.shop.kernel.rows import (
    backups_of,
    choices_of,
    claims_of,
    events_of,
    slots_of,
)

# Of the flows that follow one which has moved, so many may be woken.
_MOST_WOKEN: Final = 5


def enqueue(shop: Tables, number: int, reason: int) -> None:
    """A block that is new to the queue wants to be where it is now, with the same backups."""
    block = shop.blocks[number]
    if not block.queued:
        shop.queue[shop.state.queued] = number
        shop.state.queued += 1
        block.gain, block.priority = 0, shop.events[block.anchor].time
        block.first_change = block.stop_change = 0
    block.queued = max(block.queued, reason)


def stay_put(shop: Tables, block: Block) -> None:
    """Sets the keys to the present times."""
    for event in events_of(shop, block):
        event.key = event.time
    for backup in backups_of(shop, block):
        backup.trial = backup.grown


def focus_on(shop: Tables, number: int, place: int) -> None:
    if number != NONE:
        shop.slots[number].focus_in, shop.slots[number].place = shop.state.move, place


def has_room(shop: Tables) -> bool:
    return shop.state.changes + shop.state.margin < len(shop.journal)


def take_off(shop: Tables, number: int) -> None:
    block = shop.blocks[number]
    touch(shop, number)
    block.first_change = shop.state.changes
    if block.booked:
        for slot in slots_of(shop, block):
            for claim in claims_of(shop, slot):
                if shop.claims[claim].booked:
                    unbook(shop, claim)
    block.stop_change, block.booked = shop.state.changes, 0


def lift(shop: Tables, number: int) -> None:
    """With its upkeep. It counts in the totals until it is booked anew."""
    take_off(shop, number)
    for index in range(shop.blocks[number].first_upkeep, shop.blocks[number].stop_upkeep):
        if shop.blocks[index].booked:
            take_off(shop, index)


def drop(shop: Tables, number: int) -> None:
    """A block that is lifted has no times any more."""
    block = shop.blocks[number]
    if block.scheduled:
        touch(shop, number)
        tally(shop, block, -1)
        for event in events_of(shop, block):
            event.time = NONE
        for choice in choices_of(shop, block):
            choice.option = NONE
        block.scheduled = 0
        note_flows(shop, block)


def eject(shop: Tables, number: int) -> bool:
    if not has_room(shop):
        return False
    if shop.blocks[number].serves == NONE:
        enqueue(shop, number, EJECTED)
    lift(shop, number)
    return True


def adopt_trial(shop: Tables, number: int) -> None:
    """The trial values become the block's own, and its claims get their spans."""
    block = shop.blocks[number]
    if block.scheduled:
        tally(shop, block, -1)
    for event in events_of(shop, block):
        event.time = max(NONE, event.trial)
    for choice in choices_of(shop, block):
        choice.option, choice.forced = choice.trial, NONE
    for backup in backups_of(shop, block):
        backup.grown = backup.trial
    block.scheduled = block.booked = 1
    tally(shop, block, 1)
    note_flows(shop, block)
    for slot in slots_of(shop, block):
        if shop.choices[slot.choice].option == NONE:
            continue
        if slot.task == NONE:
            start, end = shop.events[slot.start].time, held_until(shop, slot)
        else:
            start, end = demand_span(shop, slot)
        for each in claims_of(shop, slot):
            claim = shop.claims[each]
            claim.start, claim.end, claim.rank = start, end, shop.events[block.anchor].time
            in_focus = slot.focus_in == shop.state.move
            claim.place = slot.place if in_focus else shop.events[slot.start].key


def _obstacle(shop: Tables, claim: Claim, position: int) -> int:
    """A claim that is in the way of one that is about to be booked."""
    line = shop.timelines[claim.timeline]
    if line.capacity == NONE:
        if position > line.first:
            before = shop.claims[shop.entries[position - 1]]
            if not may_follow(shop, line, before, claim):
                return shop.entries[position - 1]
        if position < line.stop:
            after = shop.claims[shop.entries[position]]
            if claim.end + changeover(shop, line, claim, after) > after.start:
                return shop.entries[position]
        return NONE
    if shop.state.yielding == TO_ALL and not shop.state.shifts_upkeep:
        return NONE
    time, found = first_overload(shop, claim, claim.start, claim.end, False)[0], NONE
    for index in range(first_starting_from(shop, line, time - line.longest_claim), line.stop):
        other = shop.claims[shop.entries[index]]
        if time == NONE or other.start > time:
            break
        at_work = other.end > time and is_active(shop, other, time)[0]
        is_better = may_eject(shop, other) and (other.upkeep or shop.state.yielding != TO_ALL)
        if at_work and (found == NONE or is_better):
            found = shop.entries[index]
    return found


def commit(shop: Tables, number: int) -> bool:
    """Books a lifted block at its trial values, and ejects what is in its way."""
    block = shop.blocks[number]
    if not has_room(shop):
        return False
    shop.state.places_work = int(block.serves == NONE)
    for link in shop.links_out[block.first_out : block.stop_out]:
        event, after = shop.events[link.before], shop.events[link.after].time
        target = shop.blocks[link.target]
        if not target.booked or after == NONE:
            continue
        if event.trial + link.least > after:
            if not eject(shop, link.target):
                return False
        elif event.trial < event.time and (event.time + link.least == after or target.calendared):
            _wake(shop, link.target, event.time - max(0, event.trial))
    for flow in shop.flows[block.first_flow : block.stop_flow]:
        _wake_on_stock(shop, flow)
    adopt_trial(shop, number)
    for slot in slots_of(shop, block):
        for each in claims_of(shop, slot):
            claim = shop.claims[each]
            while True:
                position = position_for(shop, claim)
                obstacle = _obstacle(shop, claim, position)
                if obstacle == NONE:
                    break
                other = shop.claims[obstacle]
                if not (may_eject(shop, other) and eject(shop, other.block)):
                    return False
            book(shop, each, position)
    wake_successors(shop, block)
    return not block.has_rivals or _keeps_followers(shop, block)


def _keeps_followers(shop: Tables, block: Block) -> bool:
    """Uses of length 0 can still slip in between two that must be consecutive."""
    for slot in slots_of(shop, block):
        if slot.first_follower < slot.stop_follower:
            for number in claims_of(shop, slot):
                if not fits_neighbours(shop, number):
                    return False
    return True


def fits_neighbours(shop: Tables, number: int) -> bool:
    """Of a claim that is booked on a unit."""
    claim, position = shop.claims[number], position_of(shop, number)
    line = shop.timelines[claim.timeline]
    if position + 1 < line.stop:
        if not may_follow(shop, line, claim, shop.claims[shop.entries[position + 1]]):
            return False
    else:
        slot = shop.slots[claim.slot]
        for member in shop.members[slot.first_follower : slot.stop_follower]:
            if takes(shop, shop.slots[member.slot], claim.timeline) != NONE:
                return False
    return fits_predecessor(shop, claim, position)


def fits_predecessor(shop: Tables, claim: Claim, position: int) -> bool:
    line = shop.timelines[claim.timeline]
    return position == line.first or may_follow(
        shop, line, shop.claims[shop.entries[position - 1]], claim
    )


def _wake(shop: Tables, number: int, gain: int) -> None:
    if number != NONE and shop.state.pulls:
        block = shop.blocks[number]
        may_gain = block.planned or shop.events[block.finish].time > block.soonest
        if block.booked and may_gain and block.serves == NONE:
            enqueue(shop, number, PULLED)
            block.gain = max(block.gain, gain)


def wake_successors(shop: Tables, block: Block) -> None:
    """Queues the blocks that may have been waiting for the room that this one has left."""
    if not shop.state.pulls:
        return
    for change in shop.journal[block.first_change : block.stop_change]:
        claim = shop.claims[change.claim]
        line = shop.timelines[claim.timeline]
        if line.capacity != NONE:
            _wake_on_resource(shop, claim, change)
        elif change.successor != NONE:
            after = shop.claims[change.successor]
            if after.fixed or not after.booked or after.block == claim.block:
                continue
            waiting = shop.blocks[after.block]
            if change.tight or (waiting.calendared and waiting.primary == after.slot):
                position, room = position_of(shop, change.successor), after.start
                if position > line.first:
                    before = shop.claims[shop.entries[position - 1]]
                    room -= before.end + changeover(shop, line, before, after)
                if room > 0:
                    _wake(shop, after.block, room)


def _wake_on_resource(shop: Tables, claim: Claim, change: Change) -> None:
    if claim.booked and claim.end >= change.end:
        return
    line = shop.timelines[claim.timeline]
    first = first_starting_from(shop, line, change.end)
    for position in range(first, min(line.stop, first + 3)):
        other = shop.claims[shop.entries[position]]
        if other.block != claim.block and (other.start == change.end or position == first):
            _wake(shop, other.block, change.end - change.start)


def _wake_on_stock(shop: Tables, flow: Flow) -> None:
    """If it comes sooner, what was waiting for it may too. If later, the next of its kind may."""
    stock, time = shop.stocks[flow.stock], shop.events[shop.members[flow.first_event].event].trial
    if not shop.state.pulls or flow.latest == NEVER or time < 0 or time == flow.soonest:
        return
    gain, is_lot = flow.soonest - time, flow.amount > 0
    first = flow.need_at if is_lot else flow.room_at
    for at in range(first + 1, min(stock.stop, first + _MOST_WOKEN)):
        other = shop.flows[shop.by_need[at] if is_lot else shop.by_room[at]]
        is_alike = (other.amount > 0) == is_lot
        if other.block != NONE and gain < 0 and is_alike:
            _wake(shop, other.block, -gain)
            break
        if other.block == NONE or gain <= 0 or is_alike:
            continue
        if other.soonest == flow.latest or shop.blocks[other.block].calendared:
            _wake(shop, other.block, gain)
    for at in range(first - 1, stock.first - 1, -1):
        other = shop.flows[shop.by_room[at]]
        if is_lot or gain < 0 or flow.life == NEVER or other.soonest + flow.life < flow.latest:
            break
        if other.amount > 0 and other.soonest + flow.life == flow.latest:
            _wake(shop, other.block, gain)
