"""Builds a plan anew by a beam search in time order, and chooses its dear backups on the way.

In a tight plan that was made without them, one more backup delays all that follows it. Here nothing
follows yet. A part that falls behind is seldom made up for, so several go on at each step.
"""

import math
from collections.abc import Mapping, Sequence
from heapq import nlargest
from itertools import cycle, islice
from random import Random

from robustsched.plant.hedging.parameters import REBUILDING
from robustsched.plant.hedging.surrogate import Surrogate
from robustsched.shop.kernel.tables.layout import Layout
from robustsched.shop.model import Placement, Schedule
from robustsched.shop.search.construction import Grace, by_due_date, is_huge, left_over
from robustsched.shop.search.parameters import CONSTRUCTION, COOLING
from robustsched.shop.workspace.annealer import Annealer, Smoothing
from robustsched.shop.workspace.workspace import Workspace
from robustsched.solving.run import Run

# The jobs that are placed so far.
_Part = Mapping[int, Placement]


def is_rebuildable(layout: Layout, run: Run) -> bool:
    """Not a repair, nor a plant that is better searched whole, nor one too large for the time."""
    if len(layout.shop.jobs) <= REBUILDING.fewest_jobs or layout.is_repair or is_huge(layout):
        return False
    tasks = sum(task.backup is None for job in layout.shop.jobs for task in job.recipe.tasks)
    return run.remaining >= REBUILDING.seconds_per_task * tasks


def rebuilt(surrogate: Surrogate, seed: int, run: Run, most: float = math.inf) -> Schedule | None:
    """On one thread. It may break the goal's limits.

    None if a job cannot be placed, or as soon as the jobs so far cost more than `most`.
    """
    beam, order = _Beam(surrogate, seed, run), by_due_date(surrogate.layout.shop)
    parts: list[_Part] = [{}]
    stops = [*range(REBUILDING.first_jobs, len(order), REBUILDING.step), len(order)]
    for stop, turn in run.in_turns(stops):
        if not (parts := beam.extended(parts, order[:stop], most, turn)):
            return None
    return tuple(parts[0][job] for job in range(len(order)))


class _Beam:
    def __init__(self, surrogate: Surrogate, seed: int, run: Run) -> None:
        self._surrogate, layout, goal = surrogate, surrogate.layout, surrogate.goal
        self._workspace = Workspace(layout, goal)
        self._annealer, self._shop = Annealer(self._workspace, goal, seed), layout.shop
        self._grace = Grace(run, CONSTRUCTION.backup_grace_seconds)
        self._random = Random(seed)
        self._loaded: _Part = {}

    def extended(
        self, parts: Sequence[_Part], jobs: Sequence[int], most: float, run: Run
    ) -> list[_Part]:
        """The best few with all these jobs, best first. There are fewer if time is short."""
        # Near the end, few jobs are left to pay for a delay.
        future = min(1.0, (len(self._shop.jobs) - len(jobs)) / REBUILDING.jobs_in_view)
        found: dict[float, _Part] = {}
        for part in islice(cycle(parts), REBUILDING.tries):
            if self._grace.expired or (found and run.expired):
                break
            earliness, changeovers = self._random.choice(REBUILDING.smoothings)
            self._annealer.smooth(Smoothing(future * earliness, future * changeovers))
            fits = self._extend(part, jobs, run.share(1 if found else 0.5))
            if fits and self._workspace.cost <= most:
                found[self._cost(future)] = self._loaded
        return [found[cost] for cost in sorted(found)[: math.ceil(len(found) * REBUILDING.kept)]]

    def _extend(self, part: _Part, jobs: Sequence[int], run: Run) -> bool:
        workspace, loaded = self._workspace, self._loaded
        # What a failed try has left in the workspace is not known.
        stale = [job for job in jobs if not loaded or loaded.get(job) is not part.get(job)]
        workspace.put({job: part.get(job) for job in stale})
        self._loaded = {}
        if next(left_over(self._shop, jobs[len(part) :], self._place), None) is not None:
            return False
        blocks, hot = workspace.blocks_of(jobs[-REBUILDING.jobs_in_view :]), REBUILDING.heat
        work = REBUILDING.work_per_task * workspace.layout.tasks_in(blocks)
        self._annealer.restart_by_guide()
        self._annealer.anneal(blocks, work, hot, hot / COOLING.cooling, run)
        if not workspace.fits():
            return False
        # Those that have not changed stay the same objects, which are quick to compare.
        placements = ((job, workspace.placement(job)) for job in jobs)
        self._loaded = {job: part[job] if part.get(job) == now else now for job, now in placements}
        return True

    def _place(self, job: int) -> bool:
        if not self._workspace.place(job):
            return False
        for backup, grown in enumerate(self._shop.jobs[job].grown):
            if grown is None:
                self._workspace.grow(job, backup)
        return True

    def _cost(self, future: float) -> float:
        """With a price for the time at which the next jobs would find the units free."""
        ends = nlargest(REBUILDING.last_jobs, (max(each.times) for each in self._loaded.values()))
        price = future * REBUILDING.price_of_time * self._annealer.per_step
        own = self._workspace.cost + self._surrogate.cost_of_finishing(self._loaded)
        return own + price * sum(ends)
