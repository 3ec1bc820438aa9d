"""Large-neighbourhood search: the solver, whichever it is, re-solves a few jobs at a time."""

from collections.abc import Iterable
from random import Random

from attrs import evolve

from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.neighbourhoods import Kind, Neighbourhood, Neighbourhoods
from robustsched.shop.search.parameters import NEIGHBOURHOODS
from robustsched.shop.solve import solve_shop
from robustsched.solving.backend import backend_of
from robustsched.solving.run import Run

_FIRST_SIZES = {Kind.CONTEMPORARIES: 4.0, Kind.SAME_UNITS: 5.0, Kind.SLIDE: 8.0, Kind.STRETCH: 30.0}
# A job of more tasks than this is too large a piece to lift whole.
_LARGE_JOB = 60


class NeighbourhoodSearch:
    """For one thread. The solvers release the interpreter's lock, so threads use every core."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent, self._random = incumbent, Random(seed)
        self.neighbourhoods = Neighbourhoods(incumbent)
        jobs = [incumbent.shop.jobs[index] for index in self.neighbourhoods.movable]
        tasks = sum(len(job.recipe.tasks) for job in jobs)
        self.sizes = dict(_FIRST_SIZES)
        if tasks > _LARGE_JOB * len(jobs):
            self.sizes = {Kind.STRETCH: self.sizes[Kind.STRETCH]}
        self._most = {kind: tasks if kind is Kind.STRETCH else len(jobs) for kind in Kind}

    def step(self, run: Run) -> int:
        """Solves one neighbourhood, and returns the gain."""
        if not self.neighbourhoods.movable:
            return 0
        kind = self._random.choice(list(self.sizes))
        part = self.neighbourhoods.draw(kind, round(self.sizes[kind]), self._random)
        gain, complete = self._solve(part, run)
        size = self.sizes[kind] * NEIGHBOURHOODS.growth ** (1 if complete else -1)
        self.sizes[kind] = min(max(2.0, size), self._most[kind])
        return gain

    def slide(self, groups: Iterable[list[int]], run: Run) -> None:
        for group in groups:
            if not run.expired:
                self._solve(self.neighbourhoods.sliding(group), run)

    def _solve(self, part: Neighbourhood, run: Run) -> tuple[int, bool]:
        run = evolve(run, workers=1, seed=self._random.randrange(2**30))
        if not backend_of(run).limits_work:
            run = run.within(NEIGHBOURHOODS.seconds_on_minizinc)
        answer = solve_shop(
            part.shop, part.goal, run, part.hint, work_limit=NEIGHBOURHOODS.work, needs_proof=False
        )
        if answer.solution is None or answer.solution == part.hint:
            return 0, answer.complete
        changes = dict(zip(part.jobs, answer.solution, strict=True))
        return self._incumbent.offer(part.base, changes, run.solver), answer.complete
