"""What stands on each unit and resource, in time order, and where a use fits among it."""

from robustsched.shop.kernel.placing.calendars import clear_from
from robustsched.shop.kernel.records import (
    BY_BLOCK,
    CHANGEOVERS,
    FIRST_COME,
    FORBIDDEN,
    NEVER,
    NONE,
    ON_ITS_UNIT,
    Claim,
    Slot,
    Tables,
    Timeline,
)
from robustsched.shop.kernel.rows import (
    claims_under,
)


def first_starting_from(shop: Tables, line: Timeline, time: int) -> int:
    """The position of the first claim that starts at `time` or later."""
    low, high = line.first, line.stop
    position = min(line.cursor, high)
    for _ in range(4):
        if position > low and shop.claims[shop.entries[position - 1]].start >= time:
            position = high = position - 1
        elif position < high and shop.claims[shop.entries[position]].start < time:
            position = low = position + 1
        else:
            line.cursor = position
            return position
    while low < high:
        middle = (low + high) >> 1
        if shop.claims[shop.entries[middle]].start >= time:
            high = middle
        else:
            low = middle + 1
    line.cursor = low
    return low


def position_of(shop: Tables, number: int) -> int:
    claim = shop.claims[number]
    position = first_starting_from(shop, shop.timelines[claim.timeline], claim.start)
    while shop.entries[position] != number:
        position += 1
    return position


def option_of(shop: Tables, slot: Slot) -> int:
    """On trial for the block that is being placed, and as booked for the others."""
    choice = shop.choices[slot.choice]
    return choice.trial if shop.tasks[choice.task].block == shop.state.block else choice.option


def takes(shop: Tables, slot: Slot, timeline: int) -> int:
    """The slot's claim on this timeline, if its option is settled and has one."""
    for number in claims_under(shop, slot, option_of(shop, slot)):
        if shop.claims[number].timeline == timeline:
            return number
    return NONE


def changeover(shop: Tables, line: Timeline, before: Claim, after: Claim) -> int:
    if line.gaps == NONE:
        return 0
    return shop.gaps[line.gaps + before.family * shop.state.families + after.family]


def gap_between(shop: Tables, line: Timeline, before: Claim, after: Claim) -> int:
    """The least gap if `after` is the very next; FORBIDDEN also if another use must be."""
    if line.sequenced and before.slot != NONE:
        slot = shop.slots[before.slot]
        for member in shop.members[slot.first_follower : slot.stop_follower]:
            follower = member.slot
            if (
                follower != after.slot
                and takes(shop, shop.slots[follower], before.timeline) != NONE
            ):
                return FORBIDDEN
    return changeover(shop, line, before, after)


def may_follow(shop: Tables, line: Timeline, before: Claim, after: Claim) -> bool:
    return before.end + gap_between(shop, line, before, after) <= after.start


def position_for(shop: Tables, claim: Claim) -> int:
    """Where the claim belongs. Among uses of length 0 at one instant, where changeovers allow."""
    line = shop.timelines[claim.timeline]
    position = first_starting_from(shop, line, claim.start)
    while position < line.stop:
        other = shop.claims[shop.entries[position]]
        if other.end > claim.start:
            break
        if may_follow(shop, line, claim, other) and (
            position == line.first
            or may_follow(shop, line, shop.claims[shop.entries[position - 1]], claim)
        ):
            break
        position += 1
    return position


def insert_at(shop: Tables, number: int, position: int) -> None:
    claim, entries = shop.claims[number], shop.entries
    line = shop.timelines[claim.timeline]
    for index in range(line.stop, position, -1):
        entries[index] = entries[index - 1]
    entries[position] = number
    line.stop += 1
    claim.booked = 1


def remove_at(shop: Tables, number: int, position: int) -> None:
    claim, entries = shop.claims[number], shop.entries
    line = shop.timelines[claim.timeline]
    line.stop -= 1
    for index in range(position, line.stop):
        entries[index] = entries[index + 1]
    claim.booked = 0


def _added_changeovers(shop: Tables, line: Timeline, position: int) -> int:
    """What the claim at this position adds to the changeover time, backups aside."""
    claim = shop.claims[shop.entries[position]]
    if line.gaps == NONE or line.imaginary or claim.optional:
        return 0
    before, after = position - 1, position + 1
    while before >= line.first and shop.claims[shop.entries[before]].optional:
        before -= 1
    while after < line.stop and shop.claims[shop.entries[after]].optional:
        after += 1
    added = 0
    if before >= line.first:
        previous = shop.claims[shop.entries[before]]
        added += changeover(shop, line, previous, claim) % FORBIDDEN
        if after < line.stop:
            added -= changeover(shop, line, previous, shop.claims[shop.entries[after]]) % FORBIDDEN
    if after < line.stop:
        added += changeover(shop, line, claim, shop.claims[shop.entries[after]]) % FORBIDDEN
    return added


def open_gap(shop: Tables, number: int) -> None:
    """Notes that this slot's upkeep must be seen to before the move ends."""
    if number != NONE:
        slot, state = shop.slots[number], shop.state
        if slot.first_upkeep < slot.stop_upkeep and slot.opened_in != state.move:
            slot.opened_in, shop.open_gaps[state.open_gaps] = state.move, number
            state.open_gaps += 1


def book(shop: Tables, number: int, position: int) -> None:
    state, claim = shop.state, shop.claims[number]
    line = shop.timelines[claim.timeline]
    insert_at(shop, number, position)
    claim.booked_in = state.move
    line.longest_claim = max(line.longest_claim, claim.end - claim.start)
    shop.totals[CHANGEOVERS].value += _added_changeovers(shop, line, position)
    change = shop.journal[state.changes]
    change.claim, change.position, change.added = number, position, 1
    state.changes += 1
    if line.works != NONE:
        open_gap(shop, claim.slot)
        if position + 1 < line.stop:
            open_gap(shop, shop.claims[shop.entries[position + 1]].slot)


def unbook(shop: Tables, number: int) -> None:
    state, claim = shop.state, shop.claims[number]
    line, position = shop.timelines[claim.timeline], position_of(shop, number)
    shop.totals[CHANGEOVERS].value -= _added_changeovers(shop, line, position)
    remove_at(shop, number, position)
    change = shop.journal[state.changes]
    change.claim, change.position, change.added = number, position, 0
    change.start, change.end, change.rank = claim.start, claim.end, claim.rank
    change.successor = shop.entries[position] if position < line.stop else NONE
    if position < line.stop:
        after = shop.claims[change.successor]
        change.tight = claim.end + changeover(shop, line, claim, after) >= after.start
        if line.works != NONE:
            open_gap(shop, after.slot)
    state.changes += 1
    if claim.upkeep:
        open_gap(shop, shop.blocks[claim.block].serves)
    elif line.works != NONE:
        open_gap(shop, claim.slot)


def may_eject(shop: Tables, claim: Claim) -> bool:
    """A move ejects no claim twice, so that its chain ends."""
    is_soft = claim.upkeep == ON_ITS_UNIT and shop.state.places_work == 1
    return is_soft or (not claim.fixed and claim.booked_in != shop.state.move)


def gives_way(shop: Tables, slot: Slot, ready: int, other: Claim) -> bool:
    """Whether the slot that is being placed must keep clear of the claim, or else ejects it."""
    state = shop.state
    if other.block == state.block:
        return False
    is_soft = other.upkeep == ON_ITS_UNIT and state.places_work == 1
    if is_soft or (other.upkeep and state.shifts_upkeep and may_eject(shop, other)):
        return False
    if slot.cut == NEVER or not may_eject(shop, other):
        return True
    if state.yielding == BY_BLOCK and slot.focus_in != state.move:
        return other.rank < shop.blocks[state.block].priority
    return other.start < (max(slot.cut, ready) if state.yielding == FIRST_COME else slot.cut)


def predecessor_end(shop: Tables, claim: Claim, place: int) -> int:
    """The end of the use that comes last before this place in the unit's sequence."""
    line = shop.timelines[claim.timeline]
    position = first_starting_from(shop, line, place)
    while position < line.stop:
        other = shop.claims[shop.entries[position]]
        if other.block != claim.block and not _comes_before(shop, other, place):
            break
        position += 1
    while position > line.first:
        position -= 1
        other = shop.claims[shop.entries[position]]
        if other.block != claim.block and _comes_before(shop, other, place):
            return other.end
    return 0


def _comes_before(shop: Tables, claim: Claim, place: int) -> bool:
    return claim.place <= place if claim.booked_in == shop.state.move else claim.start < place


def earliest_on_unit(shop: Tables, slot: Slot, claim: Claim, start: int, end: int) -> int:
    """The first start from `start` on for a use that lasts until `end` at least."""
    line = shop.timelines[claim.timeline]
    while start <= shop.state.limit:
        if (
            claim.fitted_in == shop.state.attempt
            and claim.free_from <= start
            and max(end, start + slot.length) <= claim.free_until
        ):
            begin = start
        else:
            begin = start = _first_gap(shop, slot, claim, start, end)
            since, finish = max(start, claim.excused), max(end, start + slot.length)
            if line.downtime != NONE and (since == start or since < finish):
                clear, until = clear_from(shop, line.downtime, since, finish)
                begin = start if clear == since else clear
                # Only from here on is the gap known to be clear.
                claim.free_from, claim.free_until = start, min(claim.free_until, until)
            elif line.downtime != NONE:
                claim.free_until = min(claim.free_until, since)
            claim.fitted_in = shop.state.attempt if begin == start else 0
        if begin == start and slot.open_for != NONE and line.closed != NONE:
            begin = clear_from(shop, line.closed, start, start + slot.open_for)[0]
        if begin == start:
            return start
        start = begin
    return NEVER


def _first_gap(shop: Tables, slot: Slot, claim: Claim, start: int, end: int) -> int:
    """Leaves the gap's bounds, and the changeover into it, in the claim."""
    line = shop.timelines[claim.timeline]
    position = first_starting_from(shop, line, start)
    free = gap = 0
    for before in range(position - 1, line.first - 1, -1):
        other = shop.claims[shop.entries[before]]
        if gives_way(shop, slot, start, other):
            gap = gap_between(shop, line, other, claim)
            free = other.end + gap
            break
    begin, until = max(start, free), NEVER
    for after in range(position, line.stop):
        other = shop.claims[shop.entries[after]]
        finish = max(end, begin + slot.length)
        if gives_way(shop, slot, start, other):
            until = other.start - changeover(shop, line, claim, other)
            if finish <= until:
                break
            gap = gap_between(shop, line, other, claim)
            free, until = other.end + gap, NEVER
            begin = max(start, free)
        elif other.block != claim.block and other.start - line.longest_gap >= finish:
            until = other.start - line.longest_gap
            break
    claim.free_from, claim.free_until, claim.changeover = free, until, gap
    claim.idle_from = free
    return begin


def would_eject(shop: Tables, claim: Claim, start: int, end: int) -> bool:
    """Whether another block's use is in the way of this one, changeovers included."""
    line = shop.timelines[claim.timeline]
    position = first_starting_from(shop, line, start)
    for index in range(max(line.first, position - 1), min(line.stop, position + 2)):
        other = shop.claims[shop.entries[index]]
        if (
            other.block != claim.block
            and other.end + changeover(shop, line, other, claim) > start
            and end + changeover(shop, line, claim, other) > other.start
        ):
            return True
    return False
