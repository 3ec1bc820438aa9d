"""The running totals of a schedule, and moves that can be taken back."""

from robustsched.shop.kernel.placing.flows import note_flows
from robustsched.shop.kernel.placing.timelines import insert_at, remove_at
from robustsched.shop.kernel.records import (
    BACKUPS,
    COVERED,
    FINISH,
    FLAGGED,
    LATE_ORDERS,
    LATENESS,
    MOVES,
    NONE,
    OVERRUN,
    PROTECTED,
    RISK,
    WAITING,
    Block,
    Tables,
)
from robustsched.shop.kernel.rows import (
    backups_of,
    choices_of,
    events_of,
    slots_of,
)


def last_time(shop: Tables, block: Block) -> int:
    last = 0
    for number in range(block.first_task, block.stop_task):
        last = max(last, shop.events[2 * number + 1].time)
    return last


def work_end(shop: Tables, block: Block) -> int:
    """What it counts for in the makespan."""
    return 0 if block.aside else last_time(shop, block)


def moves_of(shop: Tables, block: Block) -> int:
    if not block.planned:
        return 0
    moves = 0
    for number in range(block.first_task, block.stop_task):
        task = shop.tasks[number]
        moved = task.planned != NONE and shop.events[2 * number].time != task.planned
        for choice in shop.choices[task.first_choice : task.stop_choice]:
            moved |= choice.planned != NONE and choice.option != choice.planned
        moves += moved
    return moves


def tally(shop: Tables, block: Block, sign: int) -> None:
    """Adds a scheduled block's part to the totals, or with a `sign` of -1 takes it off."""
    state, totals = shop.state, shop.totals
    if block.serves != NONE:
        return
    finish = shop.events[block.finish].time
    totals[FINISH].value += sign * finish
    if finish > block.due:
        totals[LATENESS].value += sign * block.weight * (finish - block.due)
        totals[LATE_ORDERS].value += sign * block.weight
    if block.planned:
        totals[MOVES].value += sign * moves_of(shop, block)
    if state.counts_makespan:
        totals[OVERRUN].value += sign * max(0, work_end(shop, block) - state.makespan_target)
    if block.targeted:
        for event in events_of(shop, block):
            if event.time > event.target:
                totals[FLAGGED].value += sign
                break
    if state.counts_waiting:
        for slot in slots_of(shop, block):
            if slot.task == NONE and shop.choices[slot.choice].option != NONE:
                length = shop.events[slot.end].time - shop.events[slot.start].time
                totals[WAITING].value += sign * (length - slot.length)
    count = 0
    for index in range(block.first_backup, block.stop_backup):
        backup = shop.backups[index]
        count += backup.grown
        if index + 1 == block.stop_backup or shop.backups[index + 1].culture != backup.culture:
            totals[BACKUPS].value -= sign * count
            totals[PROTECTED].value -= sign * (count > 0)
            totals[COVERED].value -= sign * (count >= state.level)
            totals[RISK].value += sign * backup.risk * (count == 0)
            count = 0


def added_cost(shop: Tables) -> float:
    """What the move at hand has added to the guide so far."""
    added = 0.0
    for total in shop.totals:
        if total.value != total.saved:
            excess = max(total.value, total.limit) - max(total.saved, total.limit)
            added += total.guide * (total.value - total.saved) + total.penalty * excess
    return added


def within_limits(shop: Tables) -> bool:
    within = True
    for total in shop.totals:
        within &= total.value <= total.limit
    return within


def begin(shop: Tables) -> None:
    state = shop.state
    state.move += 1
    state.changes = state.touched = state.open_gaps = state.shifts_upkeep = 0
    for total in shop.totals:
        total.saved = total.value


def touch(shop: Tables, number: int) -> None:
    """Call before a block is changed."""
    state, block = shop.state, shop.blocks[number]
    if block.saved_in == state.move:
        return
    block.saved_in, block.was_scheduled = state.move, block.scheduled
    shop.touched[state.touched] = number
    state.touched += 1
    for event in events_of(shop, block):
        event.saved = event.time
    for choice in choices_of(shop, block):
        choice.saved = choice.option
    for backup in backups_of(shop, block):
        backup.saved = backup.grown


def undo(shop: Tables) -> None:
    state = shop.state
    for index in range(state.changes - 1, -1, -1):
        change = shop.journal[index]
        if change.added:
            remove_at(shop, change.claim, change.position)
        else:
            claim = shop.claims[change.claim]
            claim.start, claim.end, claim.rank = change.start, change.end, change.rank
            insert_at(shop, change.claim, change.position)
    for index in range(state.queued):
        shop.blocks[shop.queue[index]].queued = 0
    for position in range(state.touched):
        block = shop.blocks[shop.touched[position]]
        block.scheduled = block.booked = block.was_scheduled
        for event in events_of(shop, block):
            event.time = event.saved
        for choice in choices_of(shop, block):
            choice.option, choice.forced = choice.saved, NONE
        for backup in backups_of(shop, block):
            backup.grown = backup.saved
        note_flows(shop, block)
    for total in shop.totals:
        total.value = total.saved
    state.changes = state.touched = state.queued = state.open_gaps = 0


def keep(shop: Tables) -> bool:
    """Ends the move. True if it changed anything."""
    state, any_changed = shop.state, False
    for position in range(state.touched):
        block, changed = shop.blocks[shop.touched[position]], False
        for event in events_of(shop, block):
            changed |= event.time != event.saved
            state.last_end = max(state.last_end, event.time)
        for choice in choices_of(shop, block):
            changed |= choice.option != choice.saved
        if changed and not block.unpublished:
            block.unpublished = 1
            shop.unpublished[state.unpublished] = shop.touched[position]
            state.unpublished += 1
        any_changed |= changed
    return any_changed


def publish(shop: Tables) -> None:
    """Brings `times` and `picks` up to date."""
    for position in range(shop.state.unpublished):
        block = shop.blocks[shop.unpublished[position]]
        block.unpublished = 0
        for event in events_of(shop, block):
            shop.times[event.source] = event.time
        for choice in choices_of(shop, block):
            if choice.source != NONE:
                shop.picks[choice.source] = choice.option
    shop.state.unpublished = 0
