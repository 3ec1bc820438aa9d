"""One stage on a flat shop: heuristics for the plan, solvers and relaxations for the proof."""

import time
from collections.abc import Callable, Sequence
from itertools import count

from attrs import evolve

from robustsched.shop.domains import drop_backups, is_fixed
from robustsched.shop.model import Schedule, Shop
from robustsched.shop.objectives import Goal, Measure, value_of, values_of
from robustsched.shop.presolve.bounds import backups_matter, with_deadline_as_due_date
from robustsched.shop.search.construction import (
    Builder,
    add_backups,
    by_due_date,
    place_all,
    required_of,
)
from robustsched.shop.search.drafting import Drafting
from robustsched.shop.search.lns import NeighbourhoodSearch, Tuning
from robustsched.shop.solvers.lower_bounds import quick_bound, relaxed_bound
from robustsched.shop.solvers.solve import solve_shop
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer

# In uses of units that are not yet fixed: where a proof is likely, and where one is worth a try.
_SMALL = 170
_MEDIUM = 500
# In jobs: where a neighbourhood would be the whole shop.
_TINY = 3
_FIRST_TRY_SECONDS = 1.5
# A proof is challenged for as long as it took, and this much more.
_CHALLENGE_SECONDS = 0.5
_TIDY_SECONDS_ON_MINIZINC = 3.0
# Backups are added for this long even after the deadline, so that no plan goes without.
_GRACE_SECONDS = 0.4


class Search:
    """Optimises the goal's one measure. Bounds and reports are in that measure's own units."""

    def __init__(
        self,
        shop: Shop,
        goal: Goal,
        incumbent: Schedule | None,
        report: Callable[[int | None, int | None], None],
    ) -> None:
        self.shop, self.goal, self.best = shop, goal, incumbent
        (self.measure,) = goal.weights
        self._report = report
        # Inside, everything is a cost: less is better.
        self._bound = self.measure.sign * quick_bound(shop, self.measure)
        self._infeasible = False
        open_jobs = [job for job in shop.jobs if not is_fixed(job)]
        self._jobs = len(open_jobs)
        self._size = sum(
            not job.recipe.is_optional(use) for job in open_jobs for use in job.recipe.uses
        )

    def answer(self) -> Answer[Schedule]:
        return Answer(self.best, self.measure.sign * self._bound, self._settled)

    def know_bound(self, bound: int) -> None:
        self._bound = max(self._bound, self.measure.sign * bound)

    def construct(self, run: Run) -> None:
        """What needs no solver."""
        if self.best is None:
            return
        if self.measure.maximised and not self._settled:
            grace = Run(deadline=time.monotonic() + run.remaining + _GRACE_SECONDS)
            self._offer(add_backups(self.shop, self.best, grace))
        elif not backups_matter(self.shop, self.goal):
            self.best = tuple(map(drop_backups, self.shop.jobs, self.best))

    def find_any(self, run: Run) -> None:
        """A first schedule, or the proof that there is none."""
        if self.best is None and self._size > _SMALL:
            self._meet_deadlines(run.share(0.8))
        if self.best is None and not self._infeasible:
            answer = solve_shop(self.shop, Goal({}, self.goal.limits), run)
            self._infeasible = answer.complete and answer.solution is None
            self._offer(answer.solution)

    def _meet_deadlines(self, run: Run) -> None:
        """Takes the jobs' latest times for due dates, and searches until none is late."""
        if any(job.planned for job in self.shop.jobs):
            return
        shop = evolve(self.shop, jobs=tuple(map(with_deadline_as_due_date, self.shop.jobs)))
        goal = Goal({Measure.LATENESS: 1}, required_of(self.goal, shop))
        builder = Builder(shop)
        if not place_all(builder, by_due_date(shop), goal, run):
            return
        search = Search(shop, goal, builder.schedule(), lambda *_: None)
        search.exhaust(run)
        self._infeasible = search._bound > 0
        pairs = zip(self.shop.jobs, search._schedule, strict=True)
        if all(
            time <= last
            for job, at in pairs
            for time, last in zip(at.times, job.latest, strict=True)
        ):
            self._offer(search.best)

    def exhaust(self, run: Run) -> None:
        """Until the optimum is proven or the time is up, in rounds that grow longer."""
        self.find_any(run)
        if self._jobs <= _TINY:
            self._whole(run)
        elif self._size <= _SMALL:
            self._whole(run.within(_FIRST_TRY_SECONDS) if run.embedded else run.share(0.5))
        if self._finished(run):
            return
        tuning = Tuning(run.seed)
        with self._drafting() as drafting:
            for number in count():
                before, growth = self._cost(self._schedule), 2 ** min(number, 10)
                self._improve(drafting, tuning, number, run)
                if number == 0 and self._size > _SMALL:
                    self._relax(run.share(0.06))
                if self._size <= _SMALL:
                    self._whole(run.within(4.0 * growth))
                elif self._size <= _MEDIUM and self._cost(self._schedule) == before:
                    self._whole(run.within(0.5 * growth))
                if self._finished(run):
                    return

    def _drafting(self) -> Drafting:
        """One more backup for every culture is sought as the least lateness with that many."""
        limits = dict(self.goal.limits)
        if self.measure is not Measure.MIN_BACKUPS or Measure.LATENESS not in limits:
            return Drafting(self.shop, self.goal, self._bound, self._schedule)
        allowed = limits.pop(Measure.LATENESS)
        limits[self.measure] = 1 - self._cost(self._schedule)
        return Drafting(self.shop, Goal({Measure.LATENESS: 1}, limits), allowed, self._schedule)

    def _improve(self, drafting: Drafting, tuning: Tuning, number: int, run: Run) -> None:
        """The neighbourhoods get much of the time if the drafts do not help, else little."""
        seconds = run.remaining / 3 if number == 0 else run.remaining
        if drafting.applies:
            before, started = self._cost(self._schedule), time.monotonic()
            for schedule in drafting.round(self._schedule, number, run):
                self._offer(schedule)
            helped = self._cost(self._schedule) < before
            seconds = (time.monotonic() - started) * (0.2 if helped else 1.0)
        if not self._finished(run):
            patience = (8 + self._jobs) * 2 ** min(number, 10)
            search = self._neighbourhoods(tuning)
            try:
                search.improve(run.within(seconds), self._bound, patience=patience)
            finally:
                # Also when the solver fails.
                self._offer(search.schedule)

    def _relax(self, run: Run) -> None:
        if self.measure in (Measure.LATENESS, Measure.MAKESPAN) and not self._finished(run):
            self.know_bound(relaxed_bound(self.shop, self.measure, self._schedule, run))

    def _finished(self, run: Run) -> bool:
        return self.best is None or self._settled or run.expired

    @property
    def _schedule(self) -> Schedule:
        assert self.best is not None
        return self.best

    def sample(self, run: Run, steps: int) -> None:
        """A fixed amount of work: on one CP-SAT worker the result does not depend on the clock."""
        if not self._finished(run):
            self._offer(
                self._neighbourhoods(Tuning(run.seed)).improve(run, self._bound, steps=steps)
            )

    def tidy(self, run: Run, jobs: Sequence[int] | None = None) -> None:
        """One sweep through time, in which jobs only slide: quick, and with no claim to a proof."""
        if not self._finished(run):
            run = run if run.embedded else run.within(_TIDY_SECONDS_ON_MINIZINC)
            self._offer(self._neighbourhoods(Tuning(run.seed)).sweep(run, jobs))

    def _neighbourhoods(self, tuning: Tuning) -> NeighbourhoodSearch:
        return NeighbourhoodSearch(self.shop, self.goal, self._schedule, tuning, self._tell)

    @property
    def _settled(self) -> bool:
        return self._infeasible if self.best is None else self._cost(self.best) <= self._bound

    def _cost(self, schedule: Schedule) -> int:
        return self.measure.sign * value_of(self.measure, self.shop, schedule)

    def _tell(self, cost: int) -> None:
        self._report(self.measure.sign * cost, self.measure.sign * self._bound)

    def _offer(self, schedule: Schedule | None) -> None:
        if schedule is None or not self.goal.allows(values_of(self.goal, self.shop, schedule)):
            return
        if self.best is None or self._cost(schedule) <= self._cost(self.best):
            self.best = schedule
            self._tell(self._cost(schedule))

    def _whole(self, run: Run) -> None:
        if self._finished(run):
            return
        started = time.monotonic()
        # CP-SAT starts from the incumbent. MiniZinc cannot, so it is asked for a better one.
        goal = self._improving(by=0 if run.embedded else 1)
        answer = solve_shop(self.shop, goal, run, self.best, report=self._tell)
        self._offer(answer.solution)
        if not answer.complete:
            if answer.bound is not None:
                self._bound = max(self._bound, min(answer.bound, self._cost(self._schedule)))
        elif not self._proof_is_refuted(
            run.within(_CHALLENGE_SECONDS + time.monotonic() - started)
        ):
            self._bound = self._cost(self._schedule)

    def _improving(self, by: int) -> Goal:
        return self.goal.limited(
            self.measure, self.measure.sign * (self._cost(self._schedule) - by)
        )

    def _proof_is_refuted(self, run: Run) -> bool:
        """No checker can verify a proof, and a parallel CP-SAT run has ended on a false one.

        So one thread, with another seed, is asked for a better schedule.
        """
        if not run.embedded or self._settled:
            return False
        second = evolve(run, workers=1, seed=run.seed + 1)
        better = solve_shop(self.shop, self._improving(by=1), second).solution
        self._offer(better)
        return better is not None
