"""Puts bookings and given placements on the timelines, and tests whether they fit together."""

from robustsched.shop.kernel.placing.booking import (
    adopt_trial,
    drop,
    fits_neighbours,
    lift,
    take_off,
)
from robustsched.shop.kernel.placing.capacity import first_overload
from robustsched.shop.kernel.placing.ledger import begin, keep, last_time, tally, undo
from robustsched.shop.kernel.placing.place import open_events
from robustsched.shop.kernel.placing.propagation import follow_arcs, keep_windows
from robustsched.shop.kernel.placing.stocks import holds
from robustsched.shop.kernel.placing.timelines import book, may_follow, open_gap, position_for
from robustsched.shop.kernel.placing.upkeep import is_prepared, unprepared_use
from robustsched.shop.kernel.records import CHANGEOVERS, NEVER, NONE, TOTALS, Block, Tables
from robustsched.shop.kernel.rows import (
    backups_of,
    choices_of,
    claims_of,
    events_of,
    slots_of,
)


def prepare(shop: Tables) -> None:
    """Once: books what is fixed, and works out how soon each block could finish."""
    state = shop.state
    for number in range(len(shop.claims)):
        claim = shop.claims[number]
        if claim.block == NONE and not claim.spare:
            state.changes, state.last_end = 0, max(state.last_end, claim.end)
            book(shop, number, position_for(shop, claim))
    for number in range(len(shop.blocks)):
        block = shop.blocks[number]
        open_events(shop, block)
        for _ in range(8):
            if not follow_arcs(shop, block) or keep_windows(shop, block) <= 0:
                break
        block.soonest = shop.events[block.finish].trial


def recount(shop: Tables) -> None:
    """After a change in what is counted. The timelines keep count of the changeovers."""
    for index in range(TOTALS):
        if index != CHANGEOVERS:
            shop.totals[index].value = 0
    for number in range(len(shop.blocks)):
        if shop.blocks[number].scheduled:
            tally(shop, shop.blocks[number], 1)


def load_agenda(shop: Tables) -> None:
    _load(shop, shop.agenda, shop.state.agenda)


def revert(shop: Tables) -> None:
    """Goes back to the published schedule."""
    _load(shop, shop.unpublished, shop.state.unpublished)


def _load(shop: Tables, numbers: list[int], count: int) -> None:
    """Gives these blocks their published times and options. One without any is taken off."""
    for index in range(len(shop.last_of_kind)):
        shop.last_of_kind[index] = NONE
    for position in range(count):
        begin(shop)
        take_off(shop, numbers[position])
    for position in range(count):
        begin(shop)
        _load_block(shop, numbers[position])


def _load_block(shop: Tables, number: int) -> None:
    block = shop.blocks[number]
    if shop.times[shop.events[block.finish].source] == NONE:
        drop(shop, number)
        return
    for event in events_of(shop, block):
        time = shop.times[event.source]
        event.trial = -NEVER if time == NONE else time
    for choice in choices_of(shop, block):
        choice.trial = 0 if choice.source == NONE else shop.picks[choice.source]
        if shop.events[2 * choice.task].trial < 0:
            choice.trial = NONE
    for backup in backups_of(shop, block):
        backup.trial = int(shop.events[2 * backup.task].trial >= 0)
    adopt_trial(shop, number)
    shop.state.last_end = max(shop.state.last_end, last_time(shop, block))
    for slot in slots_of(shop, block):
        for claim in claims_of(shop, slot):
            book(shop, claim, position_for(shop, shop.claims[claim]))


def _fits(shop: Tables, block: Block) -> bool:
    for slot in slots_of(shop, block):
        for number in claims_of(shop, slot):
            claim = shop.claims[number]
            if slot.task == NONE:
                if not fits_neighbours(shop, number):
                    return False
            elif first_overload(shop, claim, claim.start, claim.end, False)[0] != NONE:
                return False
    return True


def audit(shop: Tables, stocks: bool) -> bool:
    """Whether the agenda's blocks, each valid in itself, keep the rules between blocks."""
    for position in range(shop.state.agenda):
        block = shop.blocks[shop.agenda[position]]
        if block.booked and not _fits(shop, block):
            return False
    for index in range(len(shop.links_in)):
        link = shop.links_in[index]
        before, after = shop.events[link.before].time, shop.events[link.after].time
        if before != NONE and after != NONE and before + link.least > after:
            return False
    # A use that has gone may have kept its neighbours apart.
    for index in range(len(shop.timelines)):
        line = shop.timelines[index]
        if line.sequenced:
            for position in range(line.first + 1, line.stop):
                one, two = (
                    shop.claims[shop.entries[position - 1]],
                    shop.claims[shop.entries[position]],
                )
                if not may_follow(shop, line, one, two):
                    return False
    for stock in shop.stocks:
        if stocks and not holds(shop, stock):
            return False
    for block in shop.blocks[0 : len(shop.blocks) * shop.state.any_upkeep]:
        if block.serves != NONE and not is_prepared(shop, shop.slots[block.serves]):
            return False
    return True


def mend_upkeep(shop: Tables) -> bool:
    """Fits it in anew wherever loaded jobs have left it wrong, or in something's way."""
    mended = True
    for number in range(len(shop.blocks)):
        block = shop.blocks[number]
        if block.serves != NONE:
            begin(shop)
            if block.booked and not _fits(shop, block):
                lift(shop, number)
            open_gap(shop, block.serves)
            if unprepared_use(shop) == NONE:
                keep(shop)
            else:
                undo(shop)
                mended = False
    return mended
