"""Working hours: capacities by shift, closed units, and tasks that pause."""

from robustsched.shop.kernel.placing.calendars import clear_from, covers
from robustsched.shop.kernel.placing.timelines import option_of
from robustsched.shop.kernel.records import NEVER, NONE, Tables, Task, Timeline
from robustsched.shop.kernel.rows import (
    claims_under,
)


def capacity_at(shop: Tables, line: Timeline, time: int) -> tuple[int, int]:
    """A resource's capacity in this step, and a later time until which it stays so."""
    capacity, until = line.capacity, NEVER
    for shift in shop.shifts[line.first_shift : line.stop_shift]:
        inside, change = covers(shop, shift.calendar, time)
        until = min(until, change)
        if inside:
            capacity = max(0, capacity - shift.amount) if shift.outage else shift.amount
    return capacity, until


def duration_of(shop: Tables, task: Task) -> int:
    """In working steps; the shortest while its option is open."""
    option = NONE
    if task.choice != NONE:
        choice = shop.choices[task.choice]
        option = choice.trial if task.block == shop.state.block else choice.option
    return task.shortest if option == NONE else shop.durations[task.first_duration + option]


def is_settled(shop: Tables, task: Task) -> bool:
    """Whether its duration and its hours are known."""
    if task.choice != NONE and shop.choices[task.choice].trial == NONE:
        return False
    for member in shop.members[task.first_site : task.stop_site]:
        if option_of(shop, shop.slots[member.slot]) == NONE:
            return False
    return True


def paused_at(shop: Tables, task: Task, time: int) -> tuple[bool, int]:
    """Whether a pausable task would stand still in this step, and until when at least."""
    until = NEVER
    for member in shop.members[task.first_site : task.stop_site]:
        slot = shop.slots[member.slot]
        for number in claims_under(shop, slot, option_of(shop, slot)):
            line = shop.timelines[shop.claims[number].timeline]
            stopped, change = False, NEVER
            if line.capacity != NONE:
                capacity, change = capacity_at(shop, line, time)
                stopped = capacity == 0
            elif line.closed != NONE:
                stopped, change = covers(shop, line.closed, time)
            if stopped:
                return True, change
            until = min(until, change)
    return False, until


def after_working(shop: Tables, task: Task, time: int, steps: int) -> int:
    """When the task has worked for so many steps from `time` on; NEVER if it does not get to."""
    if not task.pausable:
        return time + steps
    while steps > 0:
        if time > shop.state.limit:
            return NEVER
        paused, until = paused_at(shop, task, time)
        worked = 0 if paused else min(steps, until - time)
        steps -= worked
        time = until if paused else time + worked
    return time


def _steps_worked(shop: Tables, task: Task, time: int, end: int) -> int:
    steps = 0
    while time < end:
        paused, until = paused_at(shop, task, time)
        steps += 0 if paused else min(until, end) - time
        time = until
    return steps


def keep_hours(shop: Tables, number: int) -> bool:
    """Raises a settled task's trial times until its hours allow them. True if they moved."""
    task = shop.tasks[number]
    start, end = shop.events[2 * number], shop.events[2 * number + 1]
    begin, finish, duration = start.trial, end.trial, duration_of(shop, task)
    if task.pausable and duration > 0:
        if not task.may_idle:
            # A later end needs a later start, by the working steps that it has to spare.
            finish = after_working(shop, task, finish - 1, 1)
            spare = _steps_worked(shop, task, begin, min(finish, shop.state.limit + 1)) - duration
            begin = after_working(shop, task, begin, max(0, spare))
        begin = after_working(shop, task, begin, 1) - 1
        finish = max(finish, after_working(shop, task, begin, duration))
    else:
        if task.pausable and not task.may_idle:
            begin = finish
        for member in shop.members[task.first_site : task.stop_site]:
            slot = shop.slots[member.slot]
            for claim in claims_under(shop, slot, option_of(shop, slot)):
                closed = shop.timelines[shop.claims[claim].timeline].closed
                if closed != NONE:
                    begin = clear_from(shop, closed, begin, max(finish, begin + duration))[0]
    moved = begin != start.trial or finish != end.trial
    start.trial, end.trial = begin, finish
    return moved
