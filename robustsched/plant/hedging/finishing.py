"""Turns a schedule that a search has found into one that can be handed to a shift."""

from collections.abc import Sequence

from attrs import evolve

from robustsched.plant.hedging.surrogate import Surrogate
from robustsched.shop.domains import narrowed_to
from robustsched.shop.model import Job, Placement, Schedule, end_of
from robustsched.shop.objectives import Goal, Measure, value_of
from robustsched.shop.search.construction import add_backups
from robustsched.shop.search.stage import Search
from robustsched.shop.workspace.easing import Wait, eased
from robustsched.shop.workspace.layout import Layout
from robustsched.solving.run import Run


def finished(surrogate: Surrogate, waits: Sequence[Wait], schedule: Schedule, run: Run) -> Schedule:
    """Completed, and with little waiting. Cultures stay early, to fail early."""
    schedule, shop = _completed(surrogate, waits, schedule, run.share(0.3)), surrogate.layout.shop
    early = Layout(evolve(shop, jobs=tuple(map(_with_cultures_no_later, shop.jobs, schedule))))
    search = Search(early, _holding(surrogate, schedule), schedule, run)
    search.tidy(run.share(0.6))
    return _completed(surrogate, waits, search.incumbent.best.schedule, run)


def _completed(
    surrogate: Surrogate, waits: Sequence[Wait], schedule: Schedule, run: Run
) -> Schedule:
    """With every backup that fits, and its holds away from their limits."""
    layout = surrogate.layout
    schedule = add_backups(layout, schedule, surrogate.goal, run)
    if layout.is_huge:
        return schedule
    return eased(layout, schedule, waits, _holding(surrogate, schedule), run)


def _holding(surrogate: Surrogate, schedule: Schedule) -> Goal:
    """Least waiting, with nothing given up."""
    held = Goal({Measure.WAITING: 64, Measure.FINISH: 1}, surrogate.goal.limits)
    for measure in (*surrogate.goal.weights, Measure.BACKUPS):
        held = held.limited(measure, value_of(measure, surrogate.layout.shop, schedule))
    return held


def _with_cultures_no_later(job: Job, placement: Placement) -> Job:
    ends = map(end_of, job.recipe.cultures)
    return narrowed_to(job, latest=[(end, placement.times[end]) for end in ends])
