"""Chooses units at the trial times: the soonest, then the least upheaval, then the best fit."""

from typing import Final

from robustsched.shop.kernel.placing.chance import below
from robustsched.shop.kernel.placing.propagation import delay_on, held_until, is_open
from robustsched.shop.kernel.placing.rivals import colliding_use
from robustsched.shop.kernel.placing.timelines import would_eject
from robustsched.shop.kernel.records import NEVER, NONE, Block, Choice, Option, Tables
from robustsched.shop.kernel.rows import (
    claims_under,
    tasks_of,
)

_MOST_NODES: Final = 400


def is_undecided(shop: Tables, choice: Choice) -> bool:
    return choice.trial == NONE and shop.events[2 * choice.task].trial >= 0


def _price(shop: Tables, block: Block, number: int, option: int) -> None:
    choice, state = shop.choices[number], shop.state
    row = shop.options[choice.first_option + option]
    familiar = choice.planned if state.anchored and choice.planned != NONE else choice.option
    row.upheaval = int(option != familiar and familiar != NONE)
    row.delay = row.loss = row.changeovers = row.idle = 0
    for index in range(choice.first_slot, choice.stop_slot):
        slot = shop.slots[index]
        state.work += 1
        delay = delay_on(shop, slot, option)
        if delay > row.delay:
            row.delayed, row.delay, row.loss = index, delay, max(row.loss, delay)
        if slot.task != NONE:
            continue
        start = shop.events[slot.start].trial
        for each in claims_under(shop, slot, option):
            claim = shop.claims[each]
            row.loss = max(row.loss, colliding_use(shop, claim)[1])
            ejects = row.loss == 0 and slot.cut != NEVER
            ejects = ejects and would_eject(shop, claim, start, held_until(shop, slot))
            row.upheaval += 6 if ejects else 2
            row.changeovers += min(claim.changeover, state.limit) * state.minds_changeovers
            row.idle += max(0, start - claim.idle_from)
    if choice.timed:
        for task in tasks_of(shop, block):
            if task.choice == number:
                row.loss += shop.durations[task.first_duration + option] - task.shortest


def _rank(row: Option) -> tuple[int, int, int, int]:
    return row.loss, row.upheaval, row.changeovers, row.idle


def _next_option(shop: Tables, choice: Choice, below_loss: int) -> int:
    """The best that is not excluded, and that this visit of the choice has not yet tried."""
    best = NONE
    for option in range(choice.size):
        row = shop.options[choice.first_option + option]
        if row.loss >= below_loss or row.tried or row.bans:
            continue
        if best == NONE or _rank(row) < _rank(shop.options[choice.first_option + best]):
            best = option
    return best


def _ban(shop: Tables, choice: Choice, count: int) -> None:
    row = shop.options[choice.first_option + choice.guess]
    for member in shop.members[row.first_excluded : row.stop_excluded]:
        shop.options[member.option].bans += count


def choose(shop: Tables, block: Block, number: int, noisy: bool) -> bool:
    """Sets `best` for the undecided choices of this one's group, which exclusions tie together.

    A small branch and bound makes the greatest loss of time least.
    """
    group, count, least = shop.group, 0, 0
    stop = block.stop_choice if shop.choices[number].excludes else number + 1
    for index in range(number, stop):
        choice = shop.choices[index]
        if choice.group == shop.choices[number].group and is_undecided(shop, choice):
            group[count], choice.guess, soonest = index, NONE, NEVER
            count += 1
            for option in range(choice.size):
                row = shop.options[choice.first_option + option]
                row.tried, row.bans, row.loss = 0, 0, NEVER
                if is_open(shop, choice, option):
                    _price(shop, block, index, option)
                if noisy and row.loss <= shop.state.limit:
                    row.loss = below(shop, 100)
                soonest = min(soonest, row.loss)
            least = max(least, soonest)
    depth, best, found = 0, shop.state.limit + 101, False
    for _ in range(_MOST_NODES):
        choice, loss = shop.choices[group[depth]], 0
        if choice.guess != NONE:
            _ban(shop, choice, -1)
        for above in range(depth):
            other = shop.choices[group[above]]
            loss = max(loss, shop.options[other.first_option + other.guess].loss)
        choice.guess = _next_option(shop, choice, best if loss < best else 0)
        if choice.guess == NONE:
            for option in range(choice.size):
                shop.options[choice.first_option + option].tried = 0
            depth -= 1
            if depth < 0:
                break
            continue
        row = shop.options[choice.first_option + choice.guess]
        row.tried = 1
        _ban(shop, choice, 1)
        if depth + 1 < count:
            depth += 1
            continue
        best, found = max(loss, row.loss), True
        for position in range(count):
            shop.choices[group[position]].best = shop.choices[group[position]].guess
        if best <= least:
            break
    shop.state.group = count
    return found
