"""Hill climbing on the stress test: small changes are kept if the plan then takes losses better."""

import math
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count, cycle, islice
from operator import attrgetter
from random import Random
from typing import NamedTuple

import numpy as np

from robustsched.plant.hedging.parameters import HARDENING
from robustsched.plant.hedging.refining import random_window
from robustsched.plant.hedging.stress import Culture, StressTest
from robustsched.plant.hedging.surrogate import Surrogate
from robustsched.shop.kernel.records import Event
from robustsched.shop.model import Schedule, end_of
from robustsched.shop.search.incumbent import Standing, changed_jobs
from robustsched.shop.workspace.annealer import Annealer, Smoothing
from robustsched.shop.workspace.easing import Caps, Wait
from robustsched.shop.workspace.workspace import Workspace
from robustsched.solving.run import Run


class Tested(NamedTuple):
    """The score mixes the surrogate's estimate of the expected lateness with the stress test's."""

    score: float
    standing: Standing
    risks: Mapping[Culture, float]


class Hardening:
    """No wait becomes tight, or tighter than it is in a draft."""

    def __init__(
        self,
        surrogate: Surrogate,
        waits: Sequence[Wait],
        new_test: Callable[[], StressTest],
        seed: int,
    ) -> None:
        seeds = count(1000 * seed)
        self._new_climber: Callable[[], _Climber] = lambda: _Climber(
            surrogate, waits, new_test(), next(seeds)
        )
        self._bench = threading.local()

    @property
    def _climber(self) -> "_Climber":
        """This thread's own."""
        if not hasattr(self._bench, "climber"):
            self._bench.climber = self._new_climber()
        climber: _Climber = self._bench.climber
        return climber

    def is_affordable(self, schedule: Schedule, run: Run) -> bool:
        return self._climber.tested(schedule, run.share(1 / HARDENING.fewest_tests)) is not None

    def scores(self, schedules: Sequence[Schedule], run: Run) -> list[float] | None:
        """None unless each can be tested."""
        scores = [found.score for x in schedules if (found := self._climber.tested(x, run))]
        return scores if len(scores) == len(schedules) else None

    def hardened(self, drafts: Sequence[Schedule], run: Run) -> list[Schedule]:
        """Best first. Many drafts get a little time, and the best few the rest."""

        def climb(seconds: float, start: Tested) -> Tested:
            return self._climber.climbed(start, run.within(seconds))

        by_score = attrgetter("score")
        with ThreadPoolExecutor(run.workers) as pool:
            tested = pool.map(lambda each: self._climber.tested(each, run), drafts)
            field = sorted(filter(None, tested), key=by_score)
            for share, most_turns in HARDENING.rounds if field else ():
                turns = min(most_turns, math.ceil(len(field) / run.workers))
                starts = islice(cycle(field), turns * run.workers)
                found = pool.map(partial(climb, share * run.remaining / turns), starts)
                field = sorted(found, key=by_score)
        return [each.standing.schedule for each in field]


class _Climber:
    """For one thread."""

    def __init__(
        self, surrogate: Surrogate, waits: Sequence[Wait], test: StressTest, seed: int
    ) -> None:
        layout, goal = surrogate.layout, surrogate.goal
        self._surrogate, self._layout, self._goal, self._test = surrogate, layout, goal, test
        self._workspace = workspace = Workspace(layout, goal)
        self._annealer, self._random = Annealer(workspace, goal, seed), Random(seed)
        self._annealer.smooth(Smoothing(HARDENING.earliness, HARDENING.changeovers))
        self._caps, events = Caps(workspace, waits), workspace.tables.events
        self._culture_ends: list[list[Event]] = [
            [events[layout.event_row(index, end_of(task))] for task in job.recipe.cultures]
            for index, job in enumerate(layout.shop.jobs)
        ]

    def tested(self, schedule: Schedule, run: Run, rival: Tested | None = None) -> Tested | None:
        """None if time is up, a loss has no repair, or it is unlikely to beat the rival."""
        test, trust = self._test, HARDENING.trust
        standing = Standing(self._layout, self._goal, schedule, rival.standing if rival else None)
        if not self._goal.allows(standing.values):
            return None
        score = (1 - trust) * self._surrogate.estimate(schedule) + trust * test.load(schedule)
        known, risks = rival.risks if rival else {}, {}
        # The newly exposed first, and then the dearest: those decide soonest.
        cultures = sorted(test.exposed(), key=lambda each: -known.get(each, math.inf))
        to_come = sum(known.get(each, 0) for each in cultures)
        for culture in cultures:
            least = score + trust * (1 - HARDENING.hope) * to_come
            if run.expired or (rival and least > rival.score):
                return None
            if (risk := test.risk(culture)) is None:
                return None
            risks[culture], score = risk, score + trust * risk
            to_come -= known.get(culture, 0)
        return Tested(score, standing, risks)

    def climbed(self, best: Tested, run: Run) -> Tested:
        self._workspace.put(dict(enumerate(best.standing.schedule)))
        self._caps.hold()
        barren = 0
        while not run.expired and barren < HARDENING.patience * len(self._layout.shop.jobs):
            barren += 1
            schedule = self._varied(best.standing, run)
            found = None if schedule == best.standing.schedule else self.tested(schedule, run, best)
            if found and found.score < best.score:
                best, barren = found, 0
            elif found and found.score == best.score and found.standing.rank <= best.standing.rank:
                best = found
        return best

    def _varied(self, base: Standing, run: Run) -> Schedule:
        annealer, random, workspace = self._annealer, self._random, self._workspace
        changes = changed_jobs(workspace.schedule(), base.schedule)
        workspace.put(changes)
        if not workspace.fits(changes):
            return base.schedule
        window = random_window(workspace, HARDENING.window_blocks, random)
        annealer.restart(base.values, base.cost)
        work = HARDENING.work_per_task * self._layout.tasks_in(window)
        annealer.wander(window, work, random.uniform(*HARDENING.heat), HARDENING.cold, run)
        self._shorten_holds(changed_jobs(base.schedule, workspace.schedule()))
        return workspace.schedule()

    def _shorten_holds(self, jobs: Collection[int]) -> None:
        """The annealing starts everything as early as it can. Only the cultures gain by that."""
        workspace = self._workspace
        ends = [(end, end.latest) for job in jobs for end in self._culture_ends[job]]
        for end, _ in ends:
            end.latest = end.time
        blocks = workspace.in_time_order()
        changed = blocks[np.isin(blocks, workspace.blocks_of(jobs))]
        workspace.shorten_holds(changed, at_any_cost=True)
        for end, latest in ends:
            end.latest = latest
