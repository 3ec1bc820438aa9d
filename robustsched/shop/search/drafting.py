"""Rounds of annealing, one independent run on each core, each ending in a valid schedule."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor, wait
from contextlib import ExitStack
from multiprocessing import current_process
from random import Random

from attrs import evolve

from robustsched.shop.domains import has_begun
from robustsched.shop.model import NO_LIMIT, Schedule, Shop
from robustsched.shop.objectives import Goal, Measure, job_value
from robustsched.shop.search.annealing import Annealer
from robustsched.shop.search.construction import Builder
from robustsched.shop.search.realising import realise
from robustsched.shop.search.sketch import Draft, Sketch
from robustsched.solving.processes import process_pool
from robustsched.solving.run import Run

# For each job, by round. Later rounds are fresh starts of the last length.
_MOVES_PER_JOB = (400, 3000, 6000)
# Starting a process costs about as much as this many moves.
_WORTH_A_PROCESS = 30_000
# Each has a copy of the shop and of the solver in memory.
_MOST_PROCESSES = 8
_POLL_SECONDS = 0.05
# A pool's load takes a few bytes for each step of time.
_MOST_STEPS = 6_000_000
# The limits that a draft has a fair chance to meet.
_UNDERSTOOD = frozenset({Measure.MIN_BACKUPS, Measure.FLAGGED})


class Drafting(ExitStack):
    """A context, because it keeps its worker processes from round to round."""

    def __init__(self, shop: Shop, goal: Goal, bound: int, schedule: Schedule) -> None:
        """In a repair, the jobs that have begun stay where `schedule` has them."""
        super().__init__()
        self._pool: Executor | None = None
        self._sketch: Sketch | None = None
        self._schedule = schedule
        if Measure.LATENESS not in goal.weights or not goal.limits.keys() <= _UNDERSTOOD:
            return
        if max((max(each.times) for each in schedule), default=0) > _MOST_STEPS:
            return
        self._open = [index for index, job in enumerate(shop.jobs) if not has_begun(job)]
        builder = Builder(shop)
        for index in set(range(len(schedule))).difference(self._open):
            builder.put(index, schedule[index])
            bound -= job_value(Measure.LATENESS, shop.jobs[index], schedule[index]) or 0
        part = builder.shop_of({index: shop.jobs[index] for index in self._open}, 0, NO_LIMIT)
        # Without the uses in between, the jobs that stay may be too close to each other.
        if builder.board.keeps_changeovers() or not builder.placed:
            unnamed = tuple(booking._replace(name=None) for booking in part.bookings)
            self._sketch = Sketch(evolve(part, bookings=unnamed), goal, loose=False)
        self._bound = bound

    @property
    def applies(self) -> bool:
        return self._sketch is not None and self._sketch.applies

    def round(self, schedule: Schedule, number: int, run: Run) -> Iterator[Schedule]:
        for part in self._round(tuple(schedule[index] for index in self._open), number, run):
            if part is not None:
                placed = dict(zip(self._open, part, strict=True))
                yield tuple(placed.get(index, old) for index, old in enumerate(self._schedule))

    def _round(self, schedule: Schedule, number: int, run: Run) -> Iterator[Schedule | None]:
        """Strict at first, for a good plan soon, and on MiniZinc, where mending is too slow."""
        assert self._sketch is not None
        shop, goal, draft = self._sketch.shop, self._sketch.goal, self._sketch.draft_of(schedule)
        moves = len(draft) * _MOVES_PER_JOB[min(number, len(_MOVES_PER_JOB) - 1)]
        task = shop, goal, draft, number > 0 and run.embedded, moves, self._bound
        seeds = [run.seed * 10_007 + number * 101 + each for each in range(_MOST_PROCESSES)]
        run = run.share(0.9 if number else 0.4)
        helpers = min(run.workers, _MOST_PROCESSES) - 1
        if moves < _WORTH_A_PROCESS or current_process().daemon:
            helpers = 0
        pending = set()
        for seed in seeds[1 : 1 + helpers]:
            self._pool = self._pool or self.enter_context(process_pool(helpers))
            # The monotonic clock is the same for all the processes of a machine.
            pending.add(self._pool.submit(_elsewhere, task, seed, run.deadline))
        yield _draft_and_realise(task, evolve(run, workers=1, seed=seeds[0]))
        while pending and not run.stop.is_set() and time.monotonic() < run.deadline + 0.5:
            done, pending = wait(pending, _POLL_SECONDS)
            yield from (future.result() for future in done)


_Task = tuple[Shop, Goal, Draft, bool, int, int]


def _elsewhere(task: _Task, seed: int, deadline: float) -> Schedule | None:
    return _draft_and_realise(task, Run(deadline=deadline, workers=1, seed=seed))


def _draft_and_realise(task: _Task, run: Run) -> Schedule | None:
    shop, goal, draft, loose, moves, bound = task
    sketch = Sketch(shop, goal, loose=loose)
    # What placing the jobs will take, with or without mending.
    reserve = min(run.remaining / 2, len(draft) * (0.03 if loose else 0.002))
    annealer = Annealer(sketch, draft, Random(run.seed))
    draft = annealer.anneal(moves, run.within(run.remaining - reserve), good_enough=bound)
    return realise(sketch, draft, run)
