"""Large-neighbourhood search: re-solves a few jobs at a time, on every core and any back end."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from random import Random

from attrs import evolve

from robustsched.shop.model import Schedule, Shop
from robustsched.shop.objectives import Goal
from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.neighbourhoods import Kind, Neighbourhood, Neighbourhoods
from robustsched.shop.solvers.solve import solve_shop
from robustsched.solving.run import Run

# CP-SAT's deterministic time for one neighbourhood. Many small solves beat a few large ones.
_WORK_PER_STEP = 0.02
# A MiniZinc call costs a start and a compilation, so each does more.
_SECONDS_PER_MINIZINC_STEP = 6.0
_FIRST_SIZES = {Kind.CONTEMPORARIES: 4.0, Kind.SAME_UNITS: 5.0, Kind.SLIDE: 8.0}
_GROWTH = 1.06
_SWEEP_SIZE = 8


class Tuning:
    """What one search learns and hands on to the next."""

    def __init__(self, seed: int) -> None:
        self.random = Random(seed)
        self.sizes = dict(_FIRST_SIZES)


class NeighbourhoodSearch:
    """The goal has one weight, and `schedule` meets its limits."""

    def __init__(
        self,
        shop: Shop,
        goal: Goal,
        schedule: Schedule,
        tuning: Tuning,
        report: Callable[[int], None],
    ) -> None:
        (measure,) = goal.weights
        self.incumbent = Incumbent(shop, goal, schedule)
        self._neighbourhoods = Neighbourhoods(self.incumbent, measure)
        self._random = tuning.random
        self._report = report
        self._sizes = tuning.sizes
        self._steps = self._last_gain = 0

    def improve(
        self, run: Run, bound: int, *, patience: int | None = None, steps: int | None = None
    ) -> Schedule:
        """Until the cost reaches `bound`, `patience` steps bring no gain, or `steps` are done."""
        self._steps = self._last_gain = 0

        def draw() -> tuple[Kind, Neighbourhood] | None:
            if (
                not self._neighbourhoods.movable
                or self.incumbent.cost <= bound
                or (steps is not None and self._steps >= steps)
                or (patience is not None and self._steps - self._last_gain >= patience)
            ):
                return None
            kind = self._random.choice(list(Kind))
            return kind, self._neighbourhoods.draw(kind, round(self._sizes[kind]), self._random)

        return self._run(draw, run)

    def sweep(self, run: Run, jobs: Sequence[int] | None = None) -> Schedule:
        """Lets every job slide once, a few neighbours at a time."""
        jobs = self._neighbourhoods.movable if jobs is None else jobs
        order = sorted(jobs, key=self.incumbent.spans.__getitem__)
        size = _SWEEP_SIZE if run.embedded else 2 * _SWEEP_SIZE
        groups = [order[first : first + size] for first in range(0, len(order), size)]
        # Neighbouring groups are taken far apart in time, so that threads seldom collide.
        waiting = groups[::2] + groups[1::2]

        def draw() -> tuple[Kind, Neighbourhood] | None:
            return (
                (Kind.SLIDE, self._neighbourhoods.lift(waiting.pop(), set())) if waiting else None
            )

        return self._run(draw, run)

    def _run(self, draw: Callable[[], tuple[Kind, Neighbourhood] | None], run: Run) -> Schedule:
        done = threading.Event()

        def work() -> None:
            try:
                while not (done.is_set() or run.expired):
                    with self.incumbent.lock:
                        drawn = draw()
                        self._steps += 1
                        seed = self._random.randrange(2**30)
                    if drawn is None:
                        return
                    self._step(*drawn, evolve(run, workers=1, seed=seed))
            finally:
                done.set()

        # The solvers release the interpreter's lock, so threads use every core.
        with ThreadPoolExecutor(run.workers) as pool:
            try:
                for future in [pool.submit(work) for _ in range(run.workers)]:
                    future.result()
            finally:
                done.set()
        return self.schedule

    @property
    def schedule(self) -> Schedule:
        return tuple(self.incumbent.placements)

    def _step(self, kind: Kind, part: Neighbourhood, run: Run) -> None:
        incumbent = self.incumbent
        if not run.embedded:
            run = run.within(_SECONDS_PER_MINIZINC_STEP)
        answer = solve_shop(part.shop, part.goal, run, part.hint, work_limit=_WORK_PER_STEP)
        with incumbent.lock:
            # Sizes settle where about half of the neighbourhoods are solved to the end.
            size = self._sizes[kind] * (_GROWTH if answer.complete else 1 / _GROWTH)
            self._sizes[kind] = min(max(2.0, size), len(incumbent.placements))
            cost = incumbent.cost
            if answer.solution is not None:
                changes = dict(zip(part.jobs, answer.solution, strict=True))
                incumbent.replace(changes, part.goal, part.version)
            if incumbent.cost < cost:
                self._last_gain = self._steps
                self._report(incumbent.cost)
