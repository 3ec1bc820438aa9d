"""Builds a plan anew in time order, and chooses its backups on the way.

In a tight plan that was made without them, one more backup delays all that follows it. Here nothing
follows yet. A stretch that falls behind is seldom made up for, so each is built several times.
"""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from robustsched.plant.hedging.parameters import REBUILDING
from robustsched.shop.engine import cache
from robustsched.shop.engine.annealer import Annealer, Smoothing
from robustsched.shop.engine.workspace import Workspace
from robustsched.shop.model import Placement, Schedule
from robustsched.shop.objectives import Goal
from robustsched.shop.search.construction import Grace, add_backups, by_due_date
from robustsched.shop.search.parameters import CONSTRUCTION, COOLING
from robustsched.shop.tables.layout import Layout
from robustsched.solving.run import Run


class _Part(NamedTuple):
    """The jobs that are placed so far, and their cost with the price of the time that they take."""

    guide: float
    placements: Mapping[int, Placement]


def rebuilt(layout: Layout, goal: Goal, run: Run) -> Schedule | None:
    """None where this is of no use, or a job cannot be placed. It may break the goal's limits."""
    compiled, order = cache.when_ready(), by_due_date(layout.shop)
    if not compiled or layout.is_repair or len(order) <= REBUILDING.stretch_jobs:
        return None
    annealers = [
        Annealer(Workspace(layout, goal, compiled), goal, seed)
        for seed in range(1000 * run.seed, 1000 * run.seed + run.workers)
    ]
    part, size = _Part(0.0, {}), REBUILDING.stretch_jobs
    with ThreadPoolExecutor(run.workers) as pool:
        for stop, turn in run.in_turns([*range(size, len(order), size), len(order)]):
            attempts = partial(_attempts, part, order[:stop], turn)
            found = [each for own in pool.map(attempts, annealers) for each in own if each]
            if not found:
                return None
            part = min(found, key=lambda each: each.guide)
    schedule = tuple(part.placements[job] for job in range(len(order)))
    return add_backups(layout, schedule, goal, run)


def _attempts(part: _Part, jobs: Sequence[int], run: Run, annealer: Annealer) -> list[_Part | None]:
    tries = range(math.ceil(REBUILDING.stretch_tries / run.workers))
    return [_extended(part, jobs, annealer, turn) for _, turn in run.in_turns(tries)]


def _extended(part: _Part, jobs: Sequence[int], annealer: Annealer, run: Run) -> _Part | None:
    """With those of the jobs that it lacks, which come last."""
    workspace, hot = annealer.workspace, REBUILDING.heat
    grace = Grace(run, CONSTRUCTION.backup_grace_seconds)
    annealer.smooth(Smoothing(REBUILDING.earliness, REBUILDING.changeovers))
    workspace.put({job: part.placements.get(job) for job in jobs})
    for first, turn in run.in_turns(range(len(part.placements), len(jobs), REBUILDING.step)):
        admitted = jobs[first : first + REBUILDING.step]
        if grace.expired or not all(map(workspace.place, admitted)):
            return None
        in_view = jobs[: first + len(admitted)][-REBUILDING.jobs_in_view :]
        tasks = sum(len(workspace.shop.jobs[job].recipe.tasks) for job in admitted)
        work = REBUILDING.work_per_task * tasks
        annealer.restart_by_guide()
        annealer.anneal(workspace.blocks_of(in_view), work, hot, hot / COOLING.cooling, turn)
    placements = {job: workspace.placement(job) for job in jobs}
    return _Part(float(workspace.state.best), placements) if workspace.fits() else None
