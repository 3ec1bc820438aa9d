"""The best schedule of a stage, which all its threads improve."""

import threading
from collections.abc import Callable, Mapping
from functools import cached_property

from robustsched.shop.model import Placement, Schedule, changed_jobs
from robustsched.shop.objectives import (
    Goal,
    Measure,
    combine,
    job_value,
    no_moves_yet,
    value_of,
    worst_moves,
)
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.workspace import Workspace

Parts = dict[Measure, list[int | None]]


class Standing:
    """A schedule, with each job's part of each measure that matters. It never changes."""

    def __init__(
        self, layout: Layout, goal: Goal, schedule: Schedule, like: "Standing | None" = None
    ) -> None:
        self.schedule, shop = schedule, layout.shop
        measures = {*goal.measures, tie_break(layout, goal)} - {Measure.COVERED}
        self.parts: Parts = {
            each: like.parts[each][:] if like else [None] * len(schedule) for each in measures
        }
        for index in changed_jobs(like.schedule if like else (), schedule):
            for measure, parts in self.parts.items():
                parts[index] = job_value(measure, shop.jobs[index], schedule[index])
        self.values = {each: combine(each, parts) for each, parts in self.parts.items()}
        if Measure.CHANGEOVER_TIME in measures:
            self.values[Measure.CHANGEOVER_TIME] = value_of(Measure.CHANGEOVER_TIME, shop, schedule)
        self.cost = goal.cost(self.values)
        if (second := tie_break(layout, goal)) is Measure.COVERED:
            tie = -value_of(second, shop, schedule, self.values[Measure.MIN_BACKUPS] + 1)
        else:
            tie = self.values[second] if second not in goal.weights else 0
        self.rank = self.cost, tie


def tie_break(layout: Layout, goal: Goal) -> Measure:
    """What tells the more promising of two schedules of one cost: one of the goal's, if nothing."""
    if Measure.MIN_BACKUPS in goal.weights:
        # The least count rises only once every culture has been lifted above it.
        return Measure.COVERED
    first = next(iter(goal.weights))
    if first.maximised or Measure.MOVES in goal.weights or Measure.WAITING in goal.weights:
        return first
    return Measure.MOVES if layout.is_repair else Measure.FINISH


class Incumbent:
    """`on_gain` hears of each lower cost, with the method that found it."""

    def __init__(
        self,
        layout: Layout,
        goal: Goal,
        schedule: Schedule,
        on_gain: Callable[[Standing, str], None] = lambda *_: None,
    ) -> None:
        self.layout, self.shop, self.goal = layout, layout.shop, goal
        self.best = Standing(layout, goal, schedule)
        self._on_gain = on_gain
        self._lock = threading.Lock()
        self._loaded: Schedule = ()

    def offer(self, base: Standing, changes: Mapping[int, Placement], method: str) -> int:
        """Takes changes to a schedule that was the best, unless that is worse. Returns the gain.

        If another thread has moved on meanwhile, the two threads' changes are joined if they fit.
        """
        with self._lock:
            best = self.best
            candidates = [self._changed(base, changes)]
            # A change to one job can leave another's upkeep wrong, unseen by a neighbourhood.
            is_suspect = self.shop.has_upkeep and self._beats(candidates[0])
            if is_suspect and not self._fits(candidates[0].schedule, changes, stocks=False):
                candidates = []
            if base is not best and changes and not self.layout.is_huge:
                joined = self._changed(best, changes)
                if self._beats(joined) and self._fits(joined.schedule, changes):
                    candidates.append(joined)
            self.best = min([*filter(self._beats, candidates), best], key=lambda each: each.rank)
            if self.best.cost < best.cost:
                self._on_gain(self.best, method)
            return best.cost - self.best.cost

    def offer_whole(self, schedule: Schedule, method: str) -> int:
        base = self.best
        return self.offer(base, changed_jobs(base.schedule, schedule), method)

    def offer_if_it_fits(self, schedule: Schedule, method: str) -> int:
        """For one that the placing routine has not made: its timelines must confirm it."""
        with self._lock:
            fits = self._fits(schedule, dict(enumerate(schedule)))
        return self.offer_whole(schedule, method) if fits else 0

    def _changed(self, base: Standing, changes: Mapping[int, Placement]) -> Standing:
        schedule = list(base.schedule)
        for index, placement in changes.items():
            schedule[index] = placement
        return Standing(self.layout, self.goal, tuple(schedule), base)

    def _beats(self, standing: Standing) -> bool:
        return standing.rank <= self.best.rank and self.goal.allows(standing.values)

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace(self.layout, self.goal)

    def _fits(
        self, schedule: Schedule, changes: Mapping[int, Placement], *, stocks: bool = True
    ) -> bool:
        shop, worst = self.shop, no_moves_yet(self.shop)
        for job, placement in zip(shop.jobs, schedule if shop.switch_moves else (), strict=False):
            worst = worst_moves(worst, job.recipe, placement)
        self._workspace.put(changed_jobs(self._loaded, schedule))
        self._loaded = schedule
        return worst[-1] <= shop.switch_moves and self._workspace.fits(changes, stocks=stocks)
