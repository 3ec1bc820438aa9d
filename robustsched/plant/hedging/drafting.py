"""Searches the surrogate: first the sequences, with the dear backups alone, and then the rest."""

import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

from attrs import evolve

from robustsched.plant.hedging.parameters import HEDGE
from robustsched.plant.hedging.rebuilding import is_rebuildable, rebuilt
from robustsched.plant.hedging.refining import refine
from robustsched.plant.hedging.surrogate import Surrogate
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Measure, value_of
from robustsched.shop.search.stage import Search
from robustsched.solving.run import Run


def drafts(surrogate: Surrogate, start: Schedule, run: Run) -> list[Schedule]:
    """Schedules of low cost that differ widely, the best first."""
    found = [_with_backups(surrogate, start, run.share(HEDGE.protecting_share))]
    turn = run.share(HEDGE.rebuilding_share)
    if surrogate.cost(found[0]) and is_rebuildable(surrogate.layout, turn):
        found += _rebuilds(surrogate, found[0], turn)
    coarse, best = surrogate.coarse, min(found, key=surrogate.estimate)
    if coarse is not surrogate and not run.expired:
        search = Search(coarse.layout, coarse.goal, coarse.admissible(best), run)
        search.construct(run)
        search.exhaust(run.share(_share_for_sequences(surrogate, best)))
        sequenced = search.incumbent.best.schedule
        found.append(_with_backups(surrogate, sequenced, run.share(0.5)))
    found.sort(key=surrogate.estimate)
    found[0] = min(improved(surrogate, found[0], run), found[0], key=surrogate.estimate)
    return list(dict.fromkeys(found))


def improved(surrogate: Surrogate, start: Schedule, run: Run) -> Schedule:
    """By the solver and the usual methods, and unless that is proven, by cool annealing."""
    search = Search(surrogate.layout, surrogate.goal, start, run)
    search.construct(run)
    search.exhaust(run.share(HEDGE.exhausting_share))
    if not search.settled:
        refine(search.incumbent, run)
    return search.incumbent.best.schedule


def _share_for_sequences(surrogate: Surrogate, schedule: Schedule) -> float:
    """The more of the cost is lateness. Backups are won far more quickly by cool annealing."""
    risk = value_of(Measure.RISK, surrogate.layout.shop, schedule)
    least, most = HEDGE.sequencing_shares
    return max(least, min(most, 1 - risk / max(1, surrogate.cost(schedule))))


def _with_backups(surrogate: Surrogate, schedule: Schedule, run: Run) -> Schedule:
    """Those that fit as things stand, and those that small shifts make room for."""
    search = Search(surrogate.layout, surrogate.goal, schedule, run)
    search.construct(run)
    refine(search.incumbent, run, sweeps=HEDGE.protecting_sweeps)
    return search.incumbent.best.schedule


def _rebuilds(surrogate: Surrogate, known: Schedule, run: Run) -> list[Schedule]:
    """On every core, for as long as they come near the known schedule."""
    coarse, seeds, own = surrogate.coarse, count(1000 * run.seed), evolve(run, workers=1)
    most = HEDGE.near * surrogate.cost(known)
    found: list[Schedule] = []

    def build(_: int) -> None:
        seconds = 0.0
        while len(found) < HEDGE.most_rebuilds and run.remaining > seconds / 2:
            started, turn = time.monotonic(), own.share(1 - HEDGE.protecting_share)
            built = rebuilt(coarse, next(seeds), turn, most)
            if built is None or not surrogate.allows(built):
                return
            found.append(_with_backups(surrogate, built, own))
            if (least := min(map(surrogate.cost, found))) == 0 or least > most:
                return
            seconds = time.monotonic() - started

    with ThreadPoolExecutor(run.workers) as pool:
        list(pool.map(build, range(run.workers)))
    return found
