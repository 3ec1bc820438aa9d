"""The one entry to the placing routine and the local search, so that they are compiled once."""

from robustsched.shop.local_search.annealing import anneal, costs
from robustsched.shop.local_search.loading import audit, load, prepare, recount
from robustsched.shop.local_search.passes import close_up, grow_backup, place_job, shorten_holds
from robustsched.shop.local_search.repairs import (
    advance,
    exchange_remnants,
    pin,
    refit,
    regrow,
    restore_backup,
    shed,
    unpin,
)
from robustsched.shop.placing.hours import after_working
from robustsched.shop.placing.ledger import begin, publish
from robustsched.shop.tables.records import Tables

PREPARE, RECOUNT, LOAD, REVERT, AUDIT, PLACE, TRY = range(7)
GROW, CLOSE_UP, SHORTEN_HOLDS, ANNEAL, SET_BEST = range(7, 12)
ADVANCE, PIN, UNPIN, WORK, EXCHANGE, SHED, REFIT, RESTORE, REGROW = range(12, 21)


def execute(shop: Tables, command: int, argument: int) -> int:
    """`argument` is a row's number, a time or a flag. Other commands work on the agenda."""
    state, done = shop.state, 0
    if command == PREPARE:
        prepare(shop)
    elif command == RECOUNT:
        recount(shop)
    elif command in (LOAD, REVERT):
        if command == LOAD:
            load(shop, shop.agenda, state.agenda)
        else:
            load(shop, shop.unpublished, state.unpublished)
    elif command == AUDIT:
        done = audit(shop)
    elif command in (PLACE, TRY):
        done = place_job(shop, argument, command == TRY)
    elif command == GROW:
        done = grow_backup(shop, argument)
    elif command == CLOSE_UP:
        for position in range(state.agenda):
            done += close_up(shop, shop.agenda[position])
    elif command == SHORTEN_HOLDS:
        for position in range(state.agenda - 1, -1, -1):
            done += shorten_holds(shop, shop.agenda[position], argument)
    elif command == ANNEAL:
        anneal(shop)
    elif command == SET_BEST:
        state.best, state.best_guide = costs(shop)
    else:
        done = _repair(shop, command, argument)
    if command not in (ANNEAL, AUDIT, RECOUNT, TRY):
        publish(shop)
    return done


def _repair(shop: Tables, command: int, argument: int) -> int:
    state, done = shop.state, 0
    if command == ADVANCE:
        advance(shop, argument)
    elif command == PIN:
        pin(shop, argument)
    elif command == UNPIN:
        unpin(shop, argument)
    elif command == WORK:
        start = shop.events[2 * argument].time
        done = after_working(shop, shop.tasks[argument], start, state.steps)
    elif command == EXCHANGE:
        begin(shop)
        done = exchange_remnants(shop, False)
    elif command == SHED:
        for position in range(state.agenda):
            done += shed(shop, shop.agenda[position])
    elif command == REFIT:
        done = refit(shop, argument)
    elif command == RESTORE:
        done = restore_backup(shop, argument)
    elif command == REGROW:
        regrow(shop)
    return done
