"""Large-neighbourhood search: the solver, whichever it is, re-solves a part at a time."""

from collections.abc import Iterable
from random import Random

from attrs import evolve

from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.neighbourhoods import Neighbourhood, Neighbourhoods
from robustsched.shop.search.parameters import NEIGHBOURHOODS
from robustsched.shop.solve import solve_shop
from robustsched.solving.backend import backend_of
from robustsched.solving.run import Run


class NeighbourhoodSearch:
    """For one thread. The solvers release the interpreter's lock, so threads use every core."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent, self._random = incumbent, Random(seed)
        self.neighbourhoods = Neighbourhoods(incumbent)
        jobs = [incumbent.shop.jobs[index] for index in self.neighbourhoods.movable]
        self._size, self._most = NEIGHBOURHOODS.first_size, sum(len(x.recipe.tasks) for x in jobs)

    def step(self, run: Run) -> int:
        """Solves one neighbourhood, and returns the gain."""
        if not self.neighbourhoods.movable:
            return 0
        part = self.neighbourhoods.stretch(round(self._size), self._random)
        gain, complete = self._solve(part, run)
        size = self._size * NEIGHBOURHOODS.growth ** (1 if complete else -1)
        self._size = min(max(2.0, size), self._most)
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
