"""Repairs in place: the past is pinned, and a job whose tasks have changed is fitted in again.

Discarded work stays on its timelines as remnants. Backups are shed for a repair, so that they
delay nothing, and are regrown afterwards where they still fit.
"""

from typing import Final

from robustsched.shop.kernel.moves.loading import recount
from robustsched.shop.kernel.moves.passes import (
    end_quietly,
    grow_backup,
    shorten_holds,
)
from robustsched.shop.kernel.moves.seeds import seed
from robustsched.shop.kernel.placing.booking import commit, eject, focus_on, has_room, lift
from robustsched.shop.kernel.placing.capacity import first_overload
from robustsched.shop.kernel.placing.chain import run_chain
from robustsched.shop.kernel.placing.hours import after_working
from robustsched.shop.kernel.placing.ledger import added_cost, begin, keep, undo, within_limits
from robustsched.shop.kernel.placing.timelines import (
    book,
    first_starting_from,
    may_follow,
    position_for,
    unbook,
)
from robustsched.shop.kernel.records import (
    ANY_UNITS,
    BY_TASK,
    FIRST_COME,
    FORBIDDEN,
    FROM_RELEASE,
    IN_SEQUENCE,
    KEEP_PRIMARY,
    MAY_SLIP,
    NEVER,
    NONE,
    POLITE,
    TO_ALL,
    Block,
    Claim,
    Job,
    Tables,
    Task,
)
from robustsched.shop.kernel.rows import (
    backups_of,
    claims_under,
    events_of,
)

# How a refit is tried. Whom the job gives way to, and which units it may choose;
# the same for the blocks that it ejects; whether all keep their places on their busiest units;
# and by how many halves of its `setback` the job loses its priority on the others.
_STRATEGIES: Final = (
    (TO_ALL, ANY_UNITS, TO_ALL, ANY_UNITS, 0, 0),
    (POLITE, KEEP_PRIMARY, TO_ALL, ANY_UNITS, 1, 0),
    (BY_TASK, ANY_UNITS, POLITE, KEEP_PRIMARY, 1, 4),
    (BY_TASK, KEEP_PRIMARY, FIRST_COME, KEEP_PRIMARY, 1, 4),
    (BY_TASK, KEEP_PRIMARY, POLITE, KEEP_PRIMARY, 1, 2),
    (BY_TASK, KEEP_PRIMARY, POLITE, ANY_UNITS, 1, 1),
    (BY_TASK, KEEP_PRIMARY, FIRST_COME, ANY_UNITS, 1, 4),
    (BY_TASK, ANY_UNITS, BY_TASK, ANY_UNITS, 0, 2),
    (TO_ALL, ANY_UNITS, FIRST_COME, ANY_UNITS, 0, 0),
    (TO_ALL, ANY_UNITS, BY_TASK, KEEP_PRIMARY, 0, 0),
    (FIRST_COME, ANY_UNITS, TO_ALL, ANY_UNITS, 0, 0),
    (FIRST_COME, ANY_UNITS, FIRST_COME, ANY_UNITS, 0, 0),
    (FIRST_COME, ANY_UNITS, BY_TASK, KEEP_PRIMARY, 0, 0),
    (BY_TASK, ANY_UNITS, TO_ALL, ANY_UNITS, 0, 0),
    (BY_TASK, ANY_UNITS, FIRST_COME, ANY_UNITS, 0, 0),
    (BY_TASK, ANY_UNITS, BY_TASK, KEEP_PRIMARY, 0, 0),
)


def _restrict(shop: Tables, task: Task, pinned: bool) -> None:
    for choice in shop.choices[task.first_choice : task.stop_choice]:
        for option in range(choice.size):
            allowed = not pinned or option == choice.stood
            shop.options[choice.first_option + option].allowed = allowed
            for slot in shop.slots[choice.first_slot : choice.stop_slot]:
                for claim in claims_under(shop, slot, option):
                    shop.claims[claim].fixed = pinned


def pin(shop: Tables, number: int) -> None:
    """From now on the task has the start and the options in `stood`."""
    task, start = shop.tasks[number], shop.events[2 * number]
    start.earliest = start.latest = task.stood
    _restrict(shop, task, True)


def unpin(shop: Tables, number: int) -> None:
    task, start = shop.tasks[number], shop.events[2 * number]
    release = shop.jobs[shop.blocks[task.block].job].release
    start.earliest, start.latest = max(release, shop.state.now), FORBIDDEN
    _restrict(shop, task, False)


def _note_place(shop: Tables, number: int) -> None:
    task = shop.tasks[number]
    task.stood = shop.events[2 * number].time
    for choice in shop.choices[task.first_choice : task.stop_choice]:
        choice.stood = choice.option


def advance(shop: Tables, now: int) -> None:
    """Pins what has begun, holds the rest back until `now`, and counts moves from here."""
    shop.state.now, shop.state.last_end = now, max(now, shop.state.last_end)
    for number in range(len(shop.tasks)):
        task, start = shop.tasks[number], shop.events[2 * number]
        # Upkeep and spans of storage go where the tasks do.
        if shop.blocks[task.block].serves != NONE or task.may_idle:
            continue
        if task.backup == NONE:
            task.planned, shop.blocks[task.block].planned = start.time, 1
            for choice in shop.choices[task.first_choice : task.stop_choice]:
                choice.planned = choice.option
        elif shop.backups[task.backup].task != number:
            continue
        if start.earliest < start.latest and 0 <= start.time < now:
            _note_place(shop, number)
            pin(shop, number)
        elif start.earliest < start.latest:
            start.earliest = max(start.earliest, now)
    recount(shop)


def _in_the_way(shop: Tables, remnant: Claim) -> int:
    """A claim that a booked remnant leaves no room for. The past fits as it always did."""
    line = shop.timelines[remnant.timeline]
    since = remnant.start - (0 if line.capacity == NONE else line.longest_claim)
    passed = False
    for position in range(first_starting_from(shop, line, since), line.stop):
        number = shop.entries[position]
        other = shop.claims[number]
        if line.capacity != NONE:
            if other.start >= remnant.end:
                break
            if other.block != NONE and other.end > remnant.start:
                time = max(other.start, remnant.start)
                if first_overload(shop, other, time, other.end, False)[0] != NONE:
                    return number
        elif passed:
            fits = other.start < shop.state.now or may_follow(shop, line, remnant, other)
            return NONE if fits else number
        passed |= other.spare == 1 and other.start == remnant.start and other.end == remnant.end
    return NONE


def end_of_work(shop: Tables, number: int, steps: int) -> int:
    """When the task will have worked for so many steps."""
    shop.state.limit = FORBIDDEN // 2
    return after_working(shop, shop.tasks[number], shop.events[2 * number].time, steps)


def book_remnants(shop: Tables) -> bool:
    """Whatever else is there."""
    begin(shop)
    return _exchange_remnants(shop, False)


def _exchange_remnants(shop: Tables, ejecting: bool) -> bool:
    """Within a move: takes off those of `remnants` that are booked, and books the others."""
    for position in range(shop.state.remnants):
        number = shop.remnants[position]
        remnant = shop.claims[number]
        if not has_room(shop):
            return False
        if remnant.booked:
            unbook(shop, number)
            continue
        shop.state.last_end = max(shop.state.last_end, remnant.end)
        book(shop, number, position_for(shop, remnant))
        while ejecting:
            other = _in_the_way(shop, remnant)
            if other == NONE:
                break
            if shop.claims[other].fixed or not eject(shop, shop.claims[other].block):
                return False
    return True


def _forgo_backups(shop: Tables, block: Block) -> None:
    for backup in backups_of(shop, block):
        backup.trial = 0
        if backup.grown:
            _note_place(shop, backup.task)


def _free_backups(shop: Tables, block: Block) -> None:
    for backup in backups_of(shop, block):
        unpin(shop, backup.task)


def shed_agenda(shop: Tables, also_begun: bool) -> int:
    count = 0
    for position in range(shop.state.agenda):
        count += _shed(shop, shop.agenda[position], also_begun)
    return count


def _shed(shop: Tables, number: int, also_begun: bool) -> bool:
    """Takes a block's backups off, for `remnants`, unless one keeps its neighbours apart."""
    state, block, grown = shop.state, shop.blocks[number], 0
    for backup in backups_of(shop, block):
        grown += backup.grown
        if backup.grown and shop.events[2 * backup.task].time < state.now and not also_begun:
            return False
    if grown == 0:
        return False
    begin(shop)
    _forgo_backups(shop, block)
    lift(shop, number)
    for index in range(block.first_task, block.stop_task):
        task = shop.tasks[index]
        for event in range(2 * index, 2 * index + 2):
            shop.events[event].trial = shop.events[event].time if task.backup == NONE else -NEVER
        for choice in shop.choices[task.first_choice : task.stop_choice]:
            choice.trial = choice.option if task.backup == NONE else NONE
    state.yielding, state.pulls, state.chain_length = TO_ALL, 0, 0
    done = end_quietly(shop, _exchange_remnants(shop, False) and commit(shop, number))
    if done:
        _free_backups(shop, block)
    return done


def _seed_refit(
    shop: Tables, job: Job, strategy: int, lead: int, setback: int, sheds: bool
) -> bool:
    state = shop.state
    yielding, freedom, others_yielding, others_freedom, in_sequence, halves = _STRATEGIES[strategy]
    state.seed_yielding, state.seed_freedom = yielding, freedom
    state.chain_yielding, state.chain_freedom = others_yielding, others_freedom
    state.seed_floors = IN_SEQUENCE if in_sequence else FROM_RELEASE
    state.anchored, state.pulls = MAY_SLIP, in_sequence
    state.chain_length, state.hope = 4 * len(shop.blocks), 0.0
    for index in range(job.first_block, job.stop_block):
        block = shop.blocks[index]
        if not seed(shop, index):
            return False
        if sheds:
            _forgo_backups(shop, block)
        for event in events_of(shop, block):
            event.key += halves * setback // 2 - lead
        if in_sequence:
            focus_on(shop, block.primary, block.priority)
    return _exchange_remnants(shop, True)


def refit(shop: Tables, number: int, lead: int, setback: int, sheds: bool) -> bool:
    """Places the job anew, with `remnants`, by the cheapest strategy.

    It may come `lead` sooner, has lost about `setback` of time, and perhaps `sheds` its backups.
    """
    state, job = shop.state, shop.jobs[number]
    recount(shop)
    best, least, random = NONE, float(NEVER), state.random
    for turn in range(len(_STRATEGIES) + 1):
        # The last turn repeats the best.
        state.random, last = random, turn == len(_STRATEGIES)
        if last and best == NONE:
            break
        if not last and _STRATEGIES[turn][5] > 0 and setback == 0:
            continue
        begin(shop)
        seeded = _seed_refit(shop, job, best if last else turn, lead, setback, sheds)
        if seeded and run_chain(shop, least) and within_limits(shop):
            cost = added_cost(shop)
            if last or cost <= 0:
                keep(shop)
                if sheds:
                    for block in shop.blocks[job.first_block : job.stop_block]:
                        _free_backups(shop, block)
                return True
            if best == NONE or cost < least:
                best, least = turn, cost
        undo(shop)
    return False


def restore_backup(shop: Tables, index: int) -> bool:
    """Grows the backup where it `stood`, if it fits there."""
    number = shop.backups[index].task
    pin(shop, number)
    shop.state.chain_length = 0
    grown = grow_backup(shop, index)
    if not grown or shop.tasks[number].stood >= shop.state.now:
        unpin(shop, number)
    return grown


def regrow(shop: Tables) -> None:
    """On the agenda: the backups that were shed, as they stood or else anywhere; then others."""
    for turn in range(3):
        for position in range(shop.state.agenda):
            block = shop.blocks[shop.agenda[position]]
            for index in range(block.first_backup, block.stop_backup):
                backup = shop.backups[index]
                task = shop.tasks[backup.task]
                was_shed = task.stood >= shop.state.now
                wanted = shop.events[2 * backup.culture + 1].time > shop.state.now
                wanted = wanted and not backup.grown and was_shed == (turn < 2)
                if wanted and turn == 0:
                    restore_backup(shop, index)
                elif wanted and grow_backup(shop, index):
                    shorten_holds(shop, shop.agenda[position], True, True)
                if turn == 2:
                    task.stood = NONE
