"""Fits changeover work and refreshes into the gap before a use, by what comes before that.

Each is a block of its own, which no move picks. Booking and unbooking note the uses whose gaps they
have changed, and those are seen to before a move ends.
"""

from typing import Final

from robustsched.shop.kernel.placing.booking import commit, drop, has_room, lift
from robustsched.shop.kernel.placing.place import place
from robustsched.shop.kernel.placing.timelines import position_of
from robustsched.shop.kernel.records import (
    ANY_UNITS,
    FROM_KEYS,
    NEVER,
    NONE,
    TO_ALL,
    UNANCHORED,
    Block,
    Claim,
    Slot,
    Tables,
)
from robustsched.shop.kernel.rows import claims_of, slots_of

# Where work is tried: where it was, so late that no refresh is needed, and as early as it fits.
_AS_IT_WAS, _LATE, _EARLY = range(3)
# How often a block is put off for its upkeep, and more for each attempt that is allowed.
_DELAYS: Final = 8


def _kept_up(shop: Tables, slot: Slot) -> int:
    """Its booked claim on a unit with upkeep. What has begun needs none any more."""
    for number in claims_of(shop, slot):
        claim = shop.claims[number]
        line = shop.timelines[claim.timeline]
        if line.works != NONE and claim.booked and claim.start >= shop.state.now:
            return NONE if position_of(shop, number) == line.first else number
    return NONE


def _before(shop: Tables, number: int) -> Claim:
    return shop.claims[shop.entries[position_of(shop, number) - 1]]


def _work_between(shop: Tables, before: Claim, after: Claim) -> int:
    square = shop.timelines[after.timeline].works
    work = shop.gaps[square + before.family * shop.state.families + after.family]
    return NONE if work == before.readied else work


def _fresh_since(shop: Tables, claim: Claim) -> int:
    if claim.slot != NONE:
        return shop.events[shop.slots[claim.slot].end].time
    return claim.end + claim.fresh_after


def _must_be_fresh_since(shop: Tables, claim: Claim) -> int:
    """For its start, and for any later one that a switch would give it."""
    slot, start = shop.slots[claim.slot], claim.start
    for member in shop.members[slot.first_later : slot.stop_later]:
        start = max(start, shop.events[member.event].time)
    return start - shop.timelines[claim.timeline].clean_hold


def _doer(shop: Tables, claim: Claim, work: int) -> tuple[int, int]:
    """The block that does this work before the claim, and the option of its first choice."""
    slot = shop.slots[claim.slot]
    for number in range(slot.first_upkeep, slot.stop_upkeep):
        choice = shop.choices[shop.blocks[number].first_choice]
        for option in range(choice.size):
            row = shop.options[choice.first_option + option]
            if row.unit == claim.timeline and row.work == work:
                return number, option
    return NONE, NONE


def _end(shop: Tables, number: int) -> int:
    return shop.events[shop.blocks[number].finish].time


def _stands(shop: Tables, claim: Claim, work: int, since: int, ends_from: int) -> int:
    """The block, if it is booked for this work from `since` on, and ends in time."""
    number, option = _doer(shop, claim, work)
    block = shop.blocks[number]
    is_there = block.booked == 1 and shop.choices[block.first_choice].option == option
    in_time = (
        shop.events[block.anchor].time >= since and ends_from <= _end(shop, number) <= claim.start
    )
    return number if is_there and in_time else NONE


def is_prepared(shop: Tables, slot: Slot) -> bool:
    """Whether the upkeep that it needs is booked, and no other."""
    number, wanted = _kept_up(shop, slot), 0
    if number != NONE:
        claim, before = shop.claims[number], _before(shop, number)
        free, fresh, work = (
            before.end,
            _fresh_since(shop, before),
            _work_between(shop, before, claim),
        )
        if work != NONE:
            done = _stands(shop, claim, work, free, 0)
            if done == NONE:
                return False
            free, fresh, wanted = _end(shop, done), _end(shop, done), 1
        needed = _must_be_fresh_since(shop, claim)
        if fresh < needed:
            if _stands(shop, claim, shop.timelines[claim.timeline].refresh, free, needed) == NONE:
                return False
            wanted += 1
    elif 0 <= shop.events[slot.start].time < shop.state.now:
        return True
    for block in shop.blocks[slot.first_upkeep : slot.stop_upkeep]:
        wanted -= block.scheduled
    return wanted == 0


def _placed(shop: Tables, number: int, option: int, since: int, ends: tuple[int, int]) -> bool:
    """As trial values, at the first time from `since` on that lets it end within `ends`."""
    state, block = shop.state, shop.blocks[number]
    start, end = shop.events[block.anchor], shop.events[block.finish]
    start.earliest = start.key = since
    end.earliest = end.key = max(since, ends[0])
    start.latest = end.latest = ends[1]
    freedom, floors, anchored = state.freedom, state.floors, state.anchored
    state.freedom, state.floors, state.anchored = ANY_UNITS, FROM_KEYS, UNANCHORED
    shop.choices[block.first_choice].forced = option
    placed = place(shop, number)
    shop.choices[block.first_choice].forced = NONE
    state.freedom, state.floors, state.anchored = freedom, floors, anchored
    return placed


def _booked(shop: Tables, claim: Claim, work: int, since: int, ends_from: int, way: int) -> int:
    """The block that now does the work, or NONE."""
    number, option = _doer(shop, claim, work)
    block, state, until = shop.blocks[number], shop.state, claim.start
    if way == _AS_IT_WAS:
        was = shop.events[block.anchor].time if block.scheduled else block.suggested
        if was < since:
            return NONE
        since = was
        until = min(until, _end(shop, number)) if block.scheduled else until
    else:
        since = max(since, block.not_before, state.now)
    if not (has_room(shop) and _placed(shop, number, option, since, (ends_from, until))):
        return NONE
    lift(shop, number)
    return number if commit(shop, number) else NONE


def _lift_upkeep(shop: Tables, slot: Slot) -> None:
    for number in range(slot.first_upkeep, slot.stop_upkeep):
        if shop.blocks[number].booked:
            lift(shop, number)


def _fitted(shop: Tables, number: int, way: int) -> bool:
    claim, before = shop.claims[number], _before(shop, number)
    free, fresh, work = before.end, _fresh_since(shop, before), _work_between(shop, before, claim)
    needed = _must_be_fresh_since(shop, claim)
    if way == _LATE and (work == NONE or needed <= free):
        return False
    if work != NONE:
        done = _booked(shop, claim, work, free, needed if way == _LATE else 0, way)
        if done == NONE:
            return False
        free = fresh = _end(shop, done)
        # Work that has begun cannot be put off to save a refresh.
        way = _EARLY if shop.events[shop.blocks[done].anchor].time < shop.state.now else way
    refresh = shop.timelines[claim.timeline].refresh
    return fresh >= needed or _booked(shop, claim, refresh, free, needed, way) != NONE


def prepare_use(shop: Tables, slot: Slot) -> bool:
    """Books what the use needs. Failing that, it takes the room of other uses' upkeep."""
    if is_prepared(shop, slot):
        return True
    state, number = shop.state, _kept_up(shop, slot)
    yielding, shifts, fitted = state.yielding, state.shifts_upkeep, number == NONE
    state.yielding = TO_ALL
    _lift_upkeep(shop, slot)
    for turn in range(5):
        if not fitted:
            state.shifts_upkeep = int(turn > _EARLY)
            fitted = _fitted(shop, number, turn if turn <= _EARLY else turn - 2)
            if not fitted:
                _lift_upkeep(shop, slot)
    state.yielding, state.shifts_upkeep = yielding, shifts
    for index in range(slot.first_upkeep, slot.stop_upkeep):
        if fitted and not shop.blocks[index].booked:
            drop(shop, index)
    return fitted


def unprepared_use(shop: Tables) -> int:
    """Sees to every gap that has changed. Returns a slot for whose upkeep there is no room."""
    state = shop.state
    while state.open_gaps > 0:
        state.open_gaps -= 1
        number = shop.open_gaps[state.open_gaps]
        slot = shop.slots[number]
        prepared = prepare_use(shop, slot)
        slot.opened_in = 0
        if not prepared:
            return number
    return NONE


def _put_off_for_upkeep(shop: Tables, number: int) -> None:
    """Lifts the claim's block, and notes how soon its upkeep would let it start on that unit."""
    state, claim, before = shop.state, shop.claims[number], _before(shop, number)
    free, fresh, work = before.end, _fresh_since(shop, before), _work_between(shop, before, claim)
    needed, yielding = _must_be_fresh_since(shop, claim), state.yielding
    lift(shop, claim.block)
    state.yielding = TO_ALL
    if work == NONE and fresh < needed:
        work = shop.timelines[claim.timeline].refresh
    else:
        needed = 0
    ready = _soonest_end(shop, claim, work, free, needed)
    line = shop.timelines[claim.timeline]
    if ready <= claim.start and work != line.refresh and line.refresh != NONE:
        ready = _soonest_end(shop, claim, line.refresh, ready, _must_be_fresh_since(shop, claim))
    state.yielding = yielding
    claim.ready, claim.ready_in = max(ready, claim.start + 1), state.move


def _soonest_end(shop: Tables, claim: Claim, work: int, since: int, ends_from: int) -> int:
    number, option = _doer(shop, claim, work)
    block = shop.blocks[number]
    since = max(since, block.not_before, shop.state.now)
    placed = _placed(shop, number, option, since, (ends_from, NEVER))
    return shop.events[block.finish].trial if placed else NEVER


def _has_its_upkeep(shop: Tables, block: Block) -> bool:
    """Otherwise it is lifted again. One that gives way to all leaves its successors theirs too."""
    for slot in slots_of(shop, block):
        if slot.first_upkeep < slot.stop_upkeep and not prepare_use(shop, slot):
            _put_off_for_upkeep(shop, _kept_up(shop, slot))
            return False
    for slot in slots_of(shop, block):
        for number in claims_of(shop, slot):
            claim = shop.claims[number]
            line, position = shop.timelines[claim.timeline], position_of(shop, number) + 1
            if shop.state.yielding == TO_ALL and line.works != NONE and position < line.stop:
                after = shop.claims[shop.entries[position]]
                if not _is_served(shop, after, claim):
                    claim.ready, claim.ready_in = after.start + 1, shop.state.move
                    lift(shop, claim.block)
                    return False
    return True


def _is_served(shop: Tables, after: Claim, before: Claim) -> bool:
    if after.slot == NONE or after.block == before.block:
        return True
    slot = shop.slots[after.slot]
    return slot.first_upkeep == slot.stop_upkeep or prepare_use(shop, slot)


def commit_with_upkeep(shop: Tables, number: int) -> bool:
    """Books a lifted block at its trial values or, until its upkeep has room, at later ones."""
    state, block = shop.state, shop.blocks[number]
    booked = commit(shop, number)
    if not state.any_upkeep:
        return booked
    state.is_put_off = 1
    for _ in range(_DELAYS * (1 + state.attempts)):
        if not (booked and has_room(shop)) or _has_its_upkeep(shop, block):
            break
        booked = place(shop, number) and commit(shop, number)
    state.is_put_off = 0
    return booked


def place_among_upkeep(shop: Tables, number: int) -> bool:
    """A block that finds no room in its time takes that of upkeep, which may find other room."""
    state = shop.state
    state.shifts_upkeep = 0
    if place(shop, number):
        return True
    state.shifts_upkeep = state.any_upkeep
    return state.any_upkeep == 1 and place(shop, number)
