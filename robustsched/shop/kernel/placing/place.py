"""Finds the units and the earliest times of one block, as trial values. `State` says how."""

from typing import Final

from robustsched.shop.kernel.placing.capacity import pushed_event
from robustsched.shop.kernel.placing.options import choose, is_undecided
from robustsched.shop.kernel.placing.propagation import is_open, options_left, propagate
from robustsched.shop.kernel.placing.rivals import add_ordering, separate_rivals
from robustsched.shop.kernel.placing.stocks import wait_for_stocks
from robustsched.shop.kernel.placing.switches import switches_work
from robustsched.shop.kernel.placing.timelines import predecessor_end
from robustsched.shop.kernel.records import (
    ANY_UNITS,
    AS_PLANNED,
    FORBIDDEN,
    FROM_KEYS,
    FROM_RELEASE,
    FROZEN,
    IN_SEQUENCE,
    KEEP_UNITS,
    NEVER,
    NONE,
    PLANNED_UNITS,
    POLITE,
    TO_ALL,
    UNANCHORED,
    Block,
    Tables,
)
from robustsched.shop.kernel.rows import (
    backups_of,
    events_of,
    slots_of,
)

# For each attempt that is allowed: how often a delay may reopen the choices made so far.
_FRESH_STARTS: Final = 4
# A block is given up after this work for each pair of its tasks, and that of passing all claims.
_WORK_PER_PAIR: Final = 400


def place(shop: Tables, number: int) -> bool:
    """Where the greedy decisions lead nowhere, further attempts make some of them by chance."""
    state, block = shop.state, shop.blocks[number]
    state.block, state.places_work, limit = number, int(block.serves == NONE), state.limit
    if block.aside:
        # A limit on the makespan does not bind it.
        state.limit = min(FORBIDDEN // 2, limit + shop.events[block.anchor].earliest)
    placed, state.gives_up_at = False, NEVER
    for attempt in range(state.attempts):
        state.attempt += 1
        state.orderings = 0
        open_events(shop, block)
        _take_kept_options(shop, block)
        wait_for_stocks(shop, block)
        _set_floors(shop, block)
        if attempt > 0:
            _forgo_switch_moves(shop, block)
        if not propagate(shop, block):
            break
        if attempt == 0:
            tasks = block.stop_task - block.first_task
            state.gives_up_at = (
                state.work + _WORK_PER_PAIR * (tasks + 1) ** 2 + 4 * len(shop.claims)
            )
        is_plain = state.anchored == UNANCHORED and not (state.is_put_off or state.shifts_upkeep)
        if attempt == 0 and state.floors == FROM_RELEASE and is_plain:
            _remember_floor(shop, number)
        placed = _choose_units(shop, block, attempt > 1) and switches_work(shop, block)
        if placed:
            break
    state.block, state.limit = NONE, limit
    return placed


def open_events(shop: Tables, block: Block) -> None:
    """Sets each trial time and ceiling from the domains and from the blocks that are booked."""
    state = shop.state
    for number in range(block.first_task, block.stop_task):
        task = shop.tasks[number]
        present = task.backup == NONE or shop.backups[task.backup].trial == task.if_grown
        for index in range(2 * number, 2 * number + 2):
            event = shop.events[index]
            event.trial = max(0, event.earliest) if present else -NEVER
            event.ceiling = min(event.latest, state.limit)
            if present and state.floors >= FROM_KEYS and event.time != NONE:
                event.trial = event.key
                event.ceiling = event.key if state.floors == FROZEN else event.ceiling
        if task.planned != NONE and state.anchored != UNANCHORED:
            start = shop.events[2 * number]
            start.trial = max(start.trial, min(task.planned, start.key))
            if state.anchored == AS_PLANNED:
                start.ceiling = min(start.ceiling, task.planned)
        _set_duration(shop, number, task.shortest, task.longest)
    for link in shop.links_in[block.first_in : block.stop_in]:
        before, after = shop.events[link.before].time, shop.events[link.after]
        if shop.blocks[link.source].booked and before != NONE and after.trial >= 0:
            after.trial = max(after.trial, before + link.least)
    if state.floors < FROM_KEYS:
        return
    for link in shop.links_out[block.first_out : block.stop_out]:
        event, time = shop.events[link.before], shop.events[link.after].time
        if shop.blocks[link.target].booked and time != NONE:
            event.ceiling = min(event.ceiling, time - link.least)


def _set_duration(shop: Tables, number: int, least: int, most: int) -> None:
    task = shop.tasks[number]
    if task.choice != NONE:
        shop.arcs[task.least_arc].least = least
        if task.most_arc != NONE:
            shop.arcs[task.most_arc].least = -most


def take(shop: Tables, block: Block, number: int, option: int) -> None:
    choice = shop.choices[number]
    choice.trial = option
    row = shop.options[choice.first_option + option]
    for member in shop.members[row.first_excluded : row.stop_excluded]:
        shop.options[member.option].excluded_in = shop.state.attempt
    if choice.timed:
        for index in range(block.first_task, block.stop_task):
            if shop.tasks[index].choice == number:
                duration = shop.durations[shop.tasks[index].first_duration + option]
                _set_duration(shop, index, duration, duration)


def _take_kept_options(shop: Tables, block: Block) -> None:
    """First those that a move forces, since they may exclude one that would be kept."""
    freedom = shop.state.freedom
    primary = NONE if block.primary == NONE else shop.slots[block.primary].choice
    for number in range(block.first_choice, block.stop_choice):
        choice = shop.choices[number]
        choice.trial = NONE
        present = shop.events[2 * choice.task].trial >= 0
        if choice.forced != NONE and present and is_open(shop, choice, choice.forced):
            take(shop, block, number, choice.forced)
    for number in range(block.first_choice, block.stop_choice):
        choice, kept = shop.choices[number], NONE
        if choice.trial != NONE or shop.events[2 * choice.task].trial < 0:
            continue
        if choice.size == 1:
            kept = 0
        elif freedom == PLANNED_UNITS:
            kept = choice.planned
        elif freedom == KEEP_UNITS or (freedom != ANY_UNITS and number == primary):
            kept = choice.option
        if kept != NONE and is_open(shop, choice, kept):
            take(shop, block, number, kept)


def _set_floors(shop: Tables, block: Block) -> None:
    """Whom each slot gives way to, and how early the block looks for room."""
    state, lead = shop.state, 0
    for slot in slots_of(shop, block):
        choice, key = shop.choices[slot.choice], shop.events[slot.start].key
        focus = state.floors == IN_SEQUENCE and slot.focus_in == state.move
        if state.yielding == TO_ALL or (state.yielding == POLITE and not focus):
            slot.cut = NEVER
        else:
            slot.cut = slot.place if focus else key
        for option in options_left(choice):
            alternative = shop.alternatives[slot.first_alternative + option]
            alternative.floor = 0
            if focus and slot.task == NONE and alternative.first_claim < alternative.stop_claim:
                alternative.floor = predecessor_end(
                    shop, shop.claims[alternative.first_claim], slot.place
                )
                lead = max(lead, key - alternative.floor)
    if state.floors == FROM_RELEASE:
        _skip_known_gaps(shop, block)
    elif state.floors == IN_SEQUENCE:
        for event in events_of(shop, block):
            if event.trial >= 0:
                event.trial = max(event.trial, min(event.key - lead - block.reach, event.ceiling))


def _skip_known_gaps(shop: Tables, block: Block) -> None:
    """What was too small for the last block of its kind still is. That keeps building linear."""
    first, stop = 2 * block.first_task, 2 * block.stop_task
    last = shop.last_of_kind[block.kind]
    usable = last != NONE
    shift = 2 * shop.blocks[last].first_task - first if usable else 0
    for index in range(first, stop):
        known, trial = shop.events[index + shift].base, shop.events[index].trial
        usable = usable and known <= trial and (known < 0) == (trial < 0)
    for index in range(first, stop):
        event = shop.events[index]
        event.fallback = event.trial
        if usable and event.trial >= 0:
            event.trial = max(event.trial, shop.events[index + shift].floor)


def _remember_floor(shop: Tables, number: int) -> None:
    block = shop.blocks[number]
    if shop.state.freedom == ANY_UNITS:
        shop.last_of_kind[block.kind] = number
        for event in events_of(shop, block):
            event.base, event.floor = event.fallback, event.trial


def _forgo_switch_moves(shop: Tables, block: Block) -> None:
    """Each task then waits for the backups too."""
    for backup in backups_of(shop, block):
        if backup.trial:
            for member in shop.members[backup.first_duplicate : backup.stop_duplicate]:
                add_ordering(shop, member.duplicate, member.event, 0)


def _choose_units(shop: Tables, block: Block, noisy: bool) -> bool:
    """The choices that affect no other come last, when the times are final, and delay nothing."""
    state = shop.state
    fresh_starts = _FRESH_STARTS * state.attempts
    number, taken, unchecked = block.first_choice, 0, False
    while number < block.stop_choice:
        if shop.choices[number].entangled and is_undecided(shop, shop.choices[number]):
            if not choose(shop, block, number, noisy):
                return False
            slot, delay, timed = NONE, 0, 0
            for position in range(state.group):
                choice = shop.choices[shop.group[position]]
                take(shop, block, shop.group[position], choice.best)
                row, timed = shop.options[choice.first_option + choice.best], timed + choice.timed
                if row.delay > delay:
                    slot, delay = row.delayed, row.delay
            taken += state.group
            if delay > 0 and taken > 1 and fresh_starts > 0 and not noisy:
                # The units taken so far were the best for times that will not be kept.
                shop.events[pushed_event(shop.slots[slot])].trial += delay
                _reopen(shop, block)
                number, taken, fresh_starts = block.first_choice - 1, 0, fresh_starts - 1
            unchecked = delay == 0 and timed == 0
            if not (unchecked or propagate(shop, block)):
                return False
        number += 1
    if unchecked and block.has_rivals + block.has_hours > 0 and not propagate(shop, block):
        return False
    if block.has_rivals and not separate_rivals(shop, block, noisy):
        return False
    for number in range(block.first_choice, block.stop_choice):
        choice = shop.choices[number]
        if is_undecided(shop, choice):
            if not choose(shop, block, number, False):
                return False
            choice.trial = choice.best
            if shop.options[choice.first_option + choice.best].delay > 0:
                return False
    return True


def _reopen(shop: Tables, block: Block) -> None:
    shop.state.attempt += 1
    for number in range(block.first_task, block.stop_task):
        _set_duration(shop, number, shop.tasks[number].shortest, shop.tasks[number].longest)
    _take_kept_options(shop, block)
