"""The earliest times of one block.

Lags, windows, working hours and busy units only ever push a time later, so pushing until nothing
moves gives the earliest times. A slot whose option is open takes the soonest of its options.
"""

from robustsched.shop.kernel.placing.calendars import first_from
from robustsched.shop.kernel.placing.capacity import demand_delay, pushed_event
from robustsched.shop.kernel.placing.hours import is_settled, keep_hours
from robustsched.shop.kernel.placing.timelines import earliest_on_unit, takes
from robustsched.shop.kernel.records import NEVER, NONE, Arc, Block, Choice, Slot, Tables
from robustsched.shop.kernel.rows import (
    events_of,
    slots_of,
)


def _push(shop: Tables, arc: Arc) -> bool:
    time, after = shop.events[arc.before].trial + arc.least, shop.events[arc.after]
    if 0 <= after.trial < time:
        after.trial = time
        return True
    return False


def follow_arcs(shop: Tables, block: Block) -> bool:
    """Bellman-Ford. False if the arcs contradict each other."""
    for _ in range(2 * (block.stop_task - block.first_task) + 1):
        moved = False
        for index in range(shop.state.orderings):
            moved |= _push(shop, shop.orderings[index])
        for arc in shop.arcs[block.first_arc : block.stop_arc]:
            moved |= _push(shop, arc)
        if not moved:
            return True
    return False


def keep_windows(shop: Tables, block: Block) -> int:
    """How many events had to wait for a window; NONE if one has passed its ceiling."""
    moved = 0
    for event in events_of(shop, block):
        if event.windows != NONE and 0 <= event.trial <= event.ceiling:
            opens = first_from(shop, event.windows, event.trial)
            moved += opens != event.trial
            event.trial = opens
        if event.trial > event.ceiling:
            return NONE
    return moved


def is_open(shop: Tables, choice: Choice, option: int) -> bool:
    row = shop.options[choice.first_option + option]
    return row.allowed == 1 and row.excluded_in != shop.state.attempt


def held_until(shop: Tables, slot: Slot) -> int:
    """A use's trial end, with the room that it keeps for switches."""
    end = shop.events[slot.end].trial
    for member in shop.members[slot.first_reserved : slot.stop_reserved]:
        end = max(end, shop.events[member.event].trial)
    return end


def blocked_until(shop: Tables, slot: Slot, timeline: int) -> int:
    """As `held_until`, and on to the start of a use that must be the very next there."""
    end = held_until(shop, slot)
    for member in shop.members[slot.first_follower : slot.stop_follower]:
        follower = shop.slots[member.slot]
        if takes(shop, follower, timeline) != NONE:
            end = max(end, shop.events[follower.start].trial)
    return end


def delay_on(shop: Tables, slot: Slot, option: int) -> int:
    """A delay that the slot needs at least under this option; 0 if it fits."""
    alternative = shop.alternatives[slot.first_alternative + option]
    ready = shop.events[slot.start].trial
    begin = ready if slot.task != NONE else max(ready, alternative.floor)
    for claim in shop.claims[alternative.first_claim : alternative.stop_claim]:
        if slot.task != NONE:
            return demand_delay(shop, slot, claim)
        if claim.ready_in == shop.state.move:
            begin = max(begin, claim.ready)
        begin = earliest_on_unit(
            shop, slot, claim, begin, blocked_until(shop, slot, claim.timeline)
        )
    return begin - ready


def _fit_slots(shop: Tables, block: Block) -> bool:
    """True if an event moved."""
    moved = False
    for slot in slots_of(shop, block):
        choice = shop.choices[slot.choice]
        if shop.events[2 * choice.task].trial < 0:
            continue
        settled, delay = choice.trial != NONE, NEVER
        for option in options_left(choice):
            if delay > 0 and (settled or is_open(shop, choice, option)):
                delay = min(delay, delay_on(shop, slot, option))
        if delay > 0:
            event = shop.events[pushed_event(slot)]
            event.trial = min(NEVER, event.trial + delay)
            # The other slots' spans are out of date, and a demand is judged by its exact span.
            if slot.task != NONE or block.has_hours or event.trial > event.ceiling:
                return True
            moved = True
    return moved


def _keep_all_hours(shop: Tables, block: Block) -> bool:
    moved = False
    for number in range(block.first_task, block.stop_task):
        task = shop.tasks[number]
        bound = task.pausable or task.first_site < task.stop_site
        if bound and shop.events[2 * number].trial >= 0 and is_settled(shop, task):
            moved |= keep_hours(shop, number)
    return moved


def propagate(shop: Tables, block: Block) -> bool:
    """Raises the trial times until every rule allows them. False if that leads nowhere."""
    state = shop.state
    for _ in range(state.rounds):
        state.work += 1 + block.stop_task - block.first_task
        waiting = keep_windows(shop, block) if follow_arcs(shop, block) else NONE
        if waiting == NONE or state.work > state.gives_up_at:
            return False
        if waiting or (block.has_hours and _keep_all_hours(shop, block)):
            continue
        if not _fit_slots(shop, block):
            return True
    return False


def options_left(choice: Choice) -> range:
    """The one on trial or, while there is none, all."""
    return range(choice.size) if choice.trial == NONE else range(choice.trial, choice.trial + 1)
