"""The one entry to the placing routine and the local search, so that they are compiled once."""

from robustsched.shop.local_search.annealing import anneal, costs
from robustsched.shop.local_search.loading import audit, load, prepare, recount
from robustsched.shop.local_search.passes import close_up, grow_backup, place_job, shorten_holds
from robustsched.shop.placing.ledger import publish
from robustsched.shop.tables.records import Tables

PREPARE, RECOUNT, LOAD, REVERT, AUDIT, PUBLISH, PLACE, TRY = range(8)
GROW, CLOSE_UP, SHORTEN_HOLDS, ANNEAL, SET_BEST = range(8, 13)


def execute(shop: Tables, command: int, argument: int) -> int:
    """`argument` is a job, a backup or a flag, or else the command works on the agenda."""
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
    if command not in (ANNEAL, AUDIT, RECOUNT, TRY):
        publish(shop)
    return done
