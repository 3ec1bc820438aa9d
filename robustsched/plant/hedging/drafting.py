"""Searches the surrogate: first the sequences, with the dear backups alone, and then the rest."""

from robustsched.plant.hedging.parameters import COOL, HEDGE
from robustsched.plant.hedging.surrogate import Surrogate
from robustsched.shop.model import Schedule
from robustsched.shop.search.stage import Search
from robustsched.solving.run import Run


def draft(surrogate: Surrogate, start: Schedule, run: Run) -> Schedule:
    best, coarse = (
        _with_backups(surrogate, start, run.share(HEDGE.protecting_share)),
        surrogate.coarse,
    )
    if coarse is not surrogate and not run.expired:
        search = Search(coarse.layout, coarse.goal, coarse.admissible(best), run)
        search.construct(run)
        search.exhaust(run.share(HEDGE.sequencing_share))
        sequenced = _with_backups(surrogate, search.incumbent.best.schedule, run.share(0.5))
        best = min(best, sequenced, key=surrogate.estimate)
    return min(improved(surrogate, best, run), best, key=surrogate.estimate)


def improved(surrogate: Surrogate, start: Schedule, run: Run) -> Schedule:
    """By the solver and the usual methods, and unless that is proven, by cool annealing."""
    search = Search(surrogate.layout, surrogate.goal, start, run)
    search.construct(run)
    search.exhaust(run.share(HEDGE.exhausting_share))
    search.anneal(COOL, run)
    return search.incumbent.best.schedule


def _with_backups(surrogate: Surrogate, schedule: Schedule, run: Run) -> Schedule:
    """Those that fit as things stand, and those that small shifts make room for."""
    search = Search(surrogate.layout, surrogate.goal, schedule, run)
    search.construct(run)
    search.anneal(COOL, run, sweeps=HEDGE.protecting_sweeps)
    return search.incumbent.best.schedule
