"""Where a demand fits under a resource's capacity."""

from robustsched.shop.kernel.placing.hours import (
    after_working,
    capacity_at,
    duration_of,
    is_settled,
    paused_at,
)
from robustsched.shop.kernel.placing.timelines import first_starting_from, gives_way, takes
from robustsched.shop.kernel.records import NEVER, NONE, Claim, Slot, Tables


def _part_span(shop: Tables, slot: Slot) -> tuple[int, int]:
    task = shop.tasks[slot.task]
    start, end = shop.events[slot.start].trial, shop.events[slot.end].trial
    duration = duration_of(shop, task)
    if slot.first != NONE:
        end = after_working(shop, task, start, min(slot.first, duration))
    elif slot.last != NONE and task.pausable:
        start = after_working(shop, task, start, max(0, duration - slot.last))
    elif slot.last != NONE:
        start = end - min(slot.last, duration)
    return start, end


def demand_span(shop: Tables, slot: Slot) -> tuple[int, int]:
    """From when until when the demand counts, at the trial times."""
    start, end = _part_span(shop, slot)
    if slot.beyond != NONE:
        start = min(end, max(start, _part_span(shop, shop.slots[slot.beyond])[1]))
    return start, end


def is_active(shop: Tables, claim: Claim, time: int) -> tuple[bool, int]:
    """Within the claim's span: whether its task is at work, and until when at least."""
    if claim.slot != NONE:
        task = shop.tasks[shop.slots[claim.slot].task]
        if task.pausable:
            paused, until = paused_at(shop, task, time)
            return not paused, until
    return True, NEVER


def first_overload(
    shop: Tables, claim: Claim, start: int, end: int, with_rivals: bool
) -> tuple[int, int]:
    """The first step in which the claim finds too little, and a time before which that stays so.

    While its block is being placed it minds what it gives way to, and otherwise all other claims.
    """
    line, slot = shop.timelines[claim.timeline], shop.slots[claim.slot]
    placing = claim.block == shop.state.block
    time = max(start, claim.excused)
    while time < end:
        shop.state.work += 1
        active, until = is_active(shop, claim, time)
        if not active:
            time = until
            continue
        free, relief = capacity_at(shop, line, time)
        relief = min(relief, until)
        until = relief
        for position in range(
            first_starting_from(shop, line, time - line.longest_claim), line.stop
        ):
            other = shop.claims[shop.entries[position]]
            if other.start > time:
                until = min(until, other.start)
                break
            if other.end > time and (
                gives_way(shop, slot, start, other) if placing else other.slot != claim.slot
            ):
                active, change = is_active(shop, other, time)
                free -= other.amount if active else 0
                relief = min(relief, change, other.end)
        if with_rivals:
            for member in shop.members[slot.first_rival : slot.stop_rival]:
                rival = shop.slots[member.slot]
                number = takes(shop, rival, claim.timeline)
                if number != NONE and shop.events[rival.start].trial >= 0:
                    since, ends = demand_span(shop, rival)
                    if since > time:
                        until = min(until, since)
                    elif ends > time:
                        active, change = is_active(shop, shop.claims[number], time)
                        free -= shop.claims[number].amount if active else 0
                        relief = min(relief, change, ends)
        if claim.amount > free:
            return time, relief
        time = min(until, relief)
    return NONE, NONE


def delay_past(shop: Tables, slot: Slot, time: int) -> int:
    """By how much `pushed_event` must come later for the demand to begin at `time`."""
    task = shop.tasks[slot.task]
    if slot.last != NONE:
        length = min(slot.last, duration_of(shop, task))
        return after_working(shop, task, time, length) - shop.events[slot.end].trial
    return time - shop.events[slot.start].trial


def pushed_event(slot: Slot) -> int:
    """The event that a slot's place depends on."""
    return slot.start if slot.last == NONE else slot.end


def demand_delay(shop: Tables, slot: Slot, claim: Claim) -> int:
    """A delay that the demand needs at least, and 0 if it fits or its task's hours are open."""
    task = shop.tasks[slot.task]
    if task.pausable and not is_settled(shop, task):
        return 0
    start, end = demand_span(shop, slot)
    if (
        claim.fitted_in == shop.state.attempt
        and claim.free_from <= start <= end <= claim.free_until
    ):
        return 0
    rigid = not (task.pausable or task.may_idle) and slot.beyond == NONE
    rigid = rigid and task.shortest == task.longest
    delay = 0
    while start + delay <= shop.state.limit:
        relief = first_overload(shop, claim, start + delay, end + delay, False)[1]
        if relief == NONE:
            claim.fitted_in = shop.state.attempt
            claim.free_from, claim.free_until = start + delay, end + delay
            return delay
        if not rigid:
            return max(1, delay_past(shop, slot, relief))
        delay = relief - start
    return NEVER
