"""Steps without chance: place a job, grow a backup, close up idle time, and shorten holds."""

from robustsched.shop.kernel.moves.proposals import may_toggle, toggle
from robustsched.shop.kernel.placing.booking import commit, enqueue, lift, stay_put
from robustsched.shop.kernel.placing.calendars import covers, last_until
from robustsched.shop.kernel.placing.chain import run_chain
from robustsched.shop.kernel.placing.ledger import added_cost, begin, keep, undo, within_limits
from robustsched.shop.kernel.placing.place import place
from robustsched.shop.kernel.placing.rivals import add_ordering
from robustsched.shop.kernel.placing.stocks import block_to_put_off
from robustsched.shop.kernel.placing.timelines import changeover, position_of
from robustsched.shop.kernel.placing.upkeep import unprepared_use
from robustsched.shop.kernel.records import (
    CHANGEOVERS,
    FROM_RELEASE,
    FROZEN,
    KEEP_UNITS,
    MAY_SLIP,
    NEVER,
    NONE,
    PULLED,
    SEEDED,
    TO_ALL,
    UNANCHORED,
    Arc,
    Block,
    Tables,
)
from robustsched.shop.kernel.rows import (
    backups_of,
    claims_of,
    events_of,
    slots_of,
)

# The blocks that placing one job may redo, and that may follow one which closes up.
_MOST_REDONE, _MOST_PULLED = 400, 8
# One pull brings a block forward only by its reach, and a solver may have put it anywhere.
_MOST_PULLS = 64


def place_job(shop: Tables, number: int, anchored: int, freedom: int, only_trying: bool) -> bool:
    """Places a job that is not yet scheduled, behind all others, with the backups that it needs."""
    state, job = shop.state, shop.jobs[number]
    state.anchored, state.seed_freedom, state.chain_freedom = anchored, freedom, freedom
    state.seed_yielding = state.chain_yielding = TO_ALL
    state.seed_floors, state.pulls, state.chain_length = FROM_RELEASE, 0, _MOST_REDONE
    begin(shop)
    placed = True
    for index in range(job.first_block, job.stop_block):
        block = shop.blocks[index]
        enqueue(shop, index, SEEDED)
        lift(shop, index)
        _require_backups(shop, block)
        for event in events_of(shop, block):
            event.key = NEVER
        state.defers_stocks = int(index + 1 < job.stop_block)
        placed = run_chain(shop, float(NEVER))
        state.defers_stocks = 0
        if not placed:
            break
    if placed:
        finish = job.harvest if job.harvest != NONE else shop.blocks[job.stop_block - 1].finish
        state.tried_start = shop.events[shop.blocks[job.first_block].anchor].time
        state.tried_finish = shop.events[finish].time
        state.tried_changeovers = shop.totals[CHANGEOVERS].value - shop.totals[CHANGEOVERS].saved
    if placed and not only_trying:
        keep(shop)
    else:
        undo(shop)
    return placed


def _require_backups(shop: Tables, block: Block) -> None:
    count = 0
    for index in range(block.first_backup, block.stop_backup):
        backup = shop.backups[index]
        if index > block.first_backup and shop.backups[index - 1].culture != backup.culture:
            count = 0
        in_turn = backup.previous == NONE or shop.backups[backup.previous].trial == 1
        wanted = backup.required == NONE and in_turn and count < shop.state.least_backups
        backup.trial = int(backup.required == 1 or wanted)
        count += backup.trial


def _place_politely(shop: Tables, number: int, floors: int) -> bool:
    state = shop.state
    state.yielding, state.freedom, state.floors = TO_ALL, KEEP_UNITS, floors
    state.anchored, state.pulls = UNANCHORED, 0
    return place(shop, number)


def end_quietly(shop: Tables, succeeded: bool) -> bool:
    """Keeps a move that ejected nothing."""
    succeeded = succeeded and shop.state.queued == 0 and unprepared_use(shop) == NONE
    if succeeded and block_to_put_off(shop) == NONE and run_chain(shop, float(NEVER)):
        return keep(shop)
    undo(shop)
    return False


def grow_backup(shop: Tables, index: int) -> bool:
    """Adds this backup if it fits without moving anything."""
    number = shop.tasks[shop.backups[index].task].block
    block = shop.blocks[number]
    if shop.backups[index].grown or not may_toggle(shop, block, index):
        return False
    begin(shop)
    stay_put(shop, block)
    toggle(shop, block, index)
    lift(shop, number)
    return end_quietly(shop, _place_politely(shop, number, FROZEN) and commit(shop, number))


def close_up_agenda(shop: Tables, anchored: bool) -> int:
    """Lets each block, and those behind it, come as early as they can, unless that costs.

    Returns how often one came sooner.
    """
    state, sooner = shop.state, 0
    state.chain_yielding, state.chain_freedom = TO_ALL, KEEP_UNITS
    state.anchored = MAY_SLIP if anchored else UNANCHORED
    state.pulls, state.chain_length, state.hope = 1, _MOST_PULLED, 0.0
    for position in range(state.agenda):
        for _ in range(_MOST_PULLS):
            if not _pull(shop, shop.agenda[position]):
                break
            sooner += 1
    return sooner


def _pull(shop: Tables, number: int) -> bool:
    begin(shop)
    enqueue(shop, number, PULLED)
    if run_chain(shop, 0.0) and within_limits(shop):
        return keep(shop)
    undo(shop)
    return False


def shorten_agenda_holds(shop: Tables, at_any_cost: bool, backups_only: bool) -> None:
    for position in range(shop.state.agenda - 1, -1, -1):
        shorten_holds(shop, shop.agenda[position], at_any_cost, backups_only)


def shorten_holds(shop: Tables, number: int, at_any_cost: bool, backups_only: bool) -> bool:
    """Delays what comes before the harvest within its gaps, so that nothing waits for it."""
    block = shop.blocks[number]
    if shop.jobs[block.job].harvest == NONE:
        return False
    for cautious in range(2):
        begin(shop)
        stay_put(shop, block)
        if not _latest_keys(shop, block, cautious == 1, backups_only):
            return False
        if _place_politely(shop, number, FROZEN):
            lift(shop, number)
            done = commit(shop, number)
            if end_quietly(
                shop,
                done and (at_any_cost or (added_cost(shop) <= 0 and within_limits(shop))),
            ):
                return True
    return False


def _lower(shop: Tables, arc: Arc) -> bool:
    before, after = shop.events[arc.before], shop.events[arc.after]
    if before.time != NONE and after.time != NONE and before.key + arc.least > after.key:
        before.key = after.key - arc.least
        return True
    return False


def _latest_keys(shop: Tables, block: Block, cautious: bool, backups_only: bool) -> bool:
    """The greatest times within the block's gaps. True if they differ from its own.

    Hours and capacities are not followed backwards, so the `cautious` leaves their tasks alone.
    """
    harvest = shop.events[shop.jobs[block.job].harvest].time
    for index in range(2 * block.first_task, 2 * block.stop_task):
        event = shop.events[index]
        if event.time != NONE and not (backups_only and shop.tasks[index >> 1].backup == NONE):
            event.key = max(event.time, min(event.latest, event.target, harvest))
    for link in shop.links_out[block.first_out : block.stop_out]:
        event, time = shop.events[link.before], shop.events[link.after].time
        if event.time != NONE and time != NONE:
            event.key = min(event.key, time - link.least)
    shop.state.orderings = 0
    _pin_tasks(shop, block, cautious)
    _keep_within_gaps(shop, block, cautious)
    for _ in range(shop.state.rounds):
        moved = False
        for index in range(block.stop_arc - 1, block.first_arc - 1, -1):
            moved |= _lower(shop, shop.arcs[index])
        for index in range(shop.state.orderings):
            moved |= _lower(shop, shop.orderings[index])
        differs = False
        for event in events_of(shop, block):
            if event.time != NONE and event.windows != NONE:
                closes = last_until(shop, event.windows, event.key)
                moved |= closes != event.key
                event.key = closes
            if event.key < event.time:
                return False
            differs |= event.key != event.time
        if not moved:
            return differs
    return False


def _pin(shop: Tables, event: int) -> None:
    shop.events[event].key = shop.events[event].time


def _pin_tasks(shop: Tables, block: Block, cautious: bool) -> None:
    """Those that a delay would turn into moves, or would change the moves of a switch."""
    for number in range(block.first_task, block.stop_task):
        task, start = shop.tasks[number], shop.events[2 * number]
        bound = task.pausable or task.first_site < task.stop_site
        if start.time == task.planned or (cautious and bound):
            _pin(shop, 2 * number)
        if cautious and bound:
            _pin(shop, 2 * number + 1)
        if start.time != NONE and not task.may_idle:
            length = shop.events[2 * number + 1].time - start.time
            if task.choice != NONE or task.pausable:
                add_ordering(shop, 2 * number, 2 * number + 1, length)
                add_ordering(shop, 2 * number + 1, 2 * number, -length)
    for backup in backups_of(shop, block):
        if backup.grown:
            for member in shop.members[backup.first_duplicate : backup.stop_duplicate]:
                original, duplicate = member.event, member.duplicate
                if shop.events[original].time == shop.events[duplicate].time:
                    add_ordering(shop, duplicate, original, 0)
                else:
                    _pin(shop, original)
                    _pin(shop, duplicate)
                    _pin(shop, 2 * backup.culture)


def _keep_within_gaps(shop: Tables, block: Block, cautious: bool) -> None:
    for slot in slots_of(shop, block):
        if slot.task != NONE and cautious:
            _pin(shop, slot.start)
        for number in claims_of(shop, slot):
            claim, until = shop.claims[number], NEVER
            line, position = shop.timelines[claim.timeline], position_of(shop, number) + 1
            if line.capacity == NONE and position < line.stop:
                after = shop.claims[shop.entries[position]]
                gap = changeover(shop, line, claim, after)
                if after.block == claim.block:
                    add_ordering(shop, slot.end, shop.slots[after.slot].start, gap)
                else:
                    until = after.start - gap
            if line.downtime != NONE:
                inside, opens = covers(shop, line.downtime, claim.end)
                until = min(until, claim.end if inside else opens)
            for member in range(slot.first_reserved - 1, slot.stop_reserved):
                end = slot.end if member < slot.first_reserved else shop.members[member].event
                if shop.events[end].time != NONE:
                    shop.events[end].key = min(shop.events[end].key, until)
