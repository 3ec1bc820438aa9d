"""One stage on a flat shop: heuristics for the plan, solvers and relaxations for the proof."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from statistics import fmean

from attrs import define, evolve

from robustsched.core.errors import NoPlanError, SolverError
from robustsched.shop.bounds.lower_bounds import quick_bound, relaxed_bound
from robustsched.shop.domains import drop_backups
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Goal, Measure, values_of
from robustsched.shop.presolve.horizon import horizon, searchable_until
from robustsched.shop.presolve.tightening import (
    backups_matter,
    required_of,
    with_deadline_as_due_date,
)
from robustsched.shop.search.construction import Grace, add_backups, by_due_date, in_order
from robustsched.shop.search.dispatching import dispatched
from robustsched.shop.search.feasibility import has_impossible_job
from robustsched.shop.search.heuristics import OF_TIME, Heuristics, builds_in_time_order, open_work
from robustsched.shop.search.incumbent import Incumbent, Standing
from robustsched.shop.search.lns import NeighbourhoodSearch
from robustsched.shop.search.local import LOCAL_SEARCH
from robustsched.shop.search.parameters import CONSTRUCTION, PORTFOLIO, Annealing
from robustsched.shop.search.portfolio import Method, Portfolio
from robustsched.shop.search.tidying import close_up, slide
from robustsched.shop.solve import solve_shop
from robustsched.shop.workspace.layout import Layout
from robustsched.solving.backend import backend_of
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer

_RELAXED = OF_TIME | {Measure.CHANGEOVER_TIME}


@define
class _Record:
    """What the incumbent reports to. Were that the search, neither would be freed at once."""

    bound: int
    report: Callable[[Schedule, int, int], None]
    run: Run

    def tell(self, best: Standing, method: str) -> None:
        self.run.note_method(method, "improved")
        self.report(best.schedule, best.cost, self.bound)


class Search:
    """Minimises the goal's cost. `report` hears each better schedule, its cost and the bound."""

    def __init__(
        self,
        layout: Layout,
        goal: Goal,
        start: Schedule | None,
        run: Run,
        report: Callable[[Schedule, int, int], None] = lambda *_: None,
    ) -> None:
        self.layout, self.shop, self.goal = layout, layout.shop, goal
        self._bounds = {each: each.sign * quick_bound(self.shop, each) for each in goal.weights}
        bound = sum(weight * self._bounds[each] for each, weight in goal.weights.items())
        self._record, self._infeasible = _Record(bound, report, run), False
        self._incumbent = None if start is None else self._from(start)
        self._jobs, self._size = open_work(self.shop)
        # Each thread's own.
        self._neighbourhoods: dict[int, NeighbourhoodSearch] = {}

    def _from(self, schedule: Schedule) -> Incumbent:
        return Incumbent(self.layout, self.goal, schedule, self._record.tell)

    @property
    def bound(self) -> int:
        return self._record.bound

    @property
    def best(self) -> Schedule | None:
        return None if self._incumbent is None else self._incumbent.best.schedule

    @property
    def incumbent(self) -> Incumbent:
        assert self._incumbent is not None
        return self._incumbent

    @property
    def cost(self) -> int:
        return self.incumbent.best.cost

    @property
    def settled(self) -> bool:
        return self._infeasible if self._incumbent is None else self.cost <= self.bound

    def answer(self) -> Answer[Schedule]:
        return Answer(self.best, self.bound, self.settled)

    def know_bound(self, bound: int) -> None:
        self._record.bound = max(self.bound, bound)

    def offer(self, schedule: Schedule | None, method: str) -> int:
        """Takes a valid schedule that meets the limits and is no worse. Returns the gain."""
        if schedule is not None and self._incumbent is not None:
            return self._incumbent.offer_whole(schedule, method)
        if schedule is not None and self.goal.allows(values_of(self.goal, self.shop, schedule)):
            self._incumbent = self._from(schedule)
            self._record.tell(self._incumbent.best, method)
        return 0

    def _finished(self, run: Run) -> bool:
        return self._incumbent is None or self.settled or run.expired

    def construct(self, run: Run) -> None:
        """Adds the backups that fit as things stand, or drops those of no use to the goal."""
        if (best := self.best) is None:
            return
        if any(each.maximised or each is Measure.RISK for each in self.goal.weights):
            if not (self.settled or run.solver_alone):
                self.offer(add_backups(self.layout, best, self.goal, run), "backups where they fit")
        elif not backups_matter(self.shop, self.goal):
            bare = tuple(map(drop_backups, self.shop.jobs, best))
            self._incumbent = self._from(bare)

    def find_any(self, run: Run) -> None:
        """A first schedule, or the proof that there is none."""
        # For a single job, either would only ask the solver the same question sooner.
        is_divisible = self._size > PORTFOLIO.small and len(self.shop.jobs) > 1
        if self.best is None and is_divisible and not run.solver_alone:
            self._infeasible = has_impossible_job(self.shop, self.goal, run.share(0.2))
            if not self._infeasible:
                self._meet_deadlines(run.share(0.8))
        if self.best is None and not self._infeasible:
            answer = solve_shop(self.shop, Goal({}, self.goal.limits), run)
            self._infeasible = answer.complete and answer.solution is None
            self.offer(answer.solution, run.solver)
            if self.best is None and not self._infeasible and not run.expired and self._is_too_long:
                raise NoPlanError(
                    "No plan was found, and more time would not help: the plan would span more "
                    "repeats of its windows than a model can spell out. Set a `horizon`, or use "
                    "shorter durations or fewer repeating windows."
                )

    def by_solver(self, run: Run) -> None:
        """One search of the whole model, and nothing else."""
        if self.best is None:
            answer = solve_shop(self.shop, self.goal, run)
            self._infeasible = answer.complete and answer.solution is None
            self.offer(answer.solution, run.solver)
            self.know_bound(
                self.cost if self.best and answer.complete else answer.bound or self.bound
            )
        elif not self.settled:
            self._whole(run)

    @property
    def _is_too_long(self) -> bool:
        return horizon(self.shop) > searchable_until(self.shop)

    def _meet_deadlines(self, run: Run) -> None:
        """Takes the jobs' latest times for due dates, and searches until none is late."""
        if self.layout.is_repair or run.expired:
            return
        shop = evolve(self.shop, jobs=tuple(map(with_deadline_as_due_date, self.shop.jobs)))
        goal, layout = Goal({Measure.LATENESS: 1}, required_of(self.goal, shop)), Layout(shop)
        start = in_order(layout, by_due_date(shop), goal, run)
        if start is None:
            return
        search = Search(layout, goal, start, run)
        search.exhaust(run, until_bound_exceeds=0)
        self._infeasible = search.bound > 0
        pairs = zip(self.shop.jobs, search.incumbent.best.schedule, strict=True)
        if all(
            t <= last for job, at in pairs for t, last in zip(at.times, job.latest, strict=True)
        ):
            self.offer(search.best, LOCAL_SEARCH)

    def exhaust(self, run: Run, *, until_bound_exceeds: int | None = None) -> None:
        """Until the optimum is proven or the time is up."""

        def is_done() -> bool:
            enough = until_bound_exceeds is not None and self.bound > until_bound_exceeds
            return self.settled or enough

        start = self.best
        self.find_any(run)
        if self._incumbent is None or is_done():
            return
        failure, quick = None, backend_of(run).starts_quickly
        if self._size <= PORTFOLIO.small and not run.expired:
            embedded = run.share(PORTFOLIO.first_try_share).within(PORTFOLIO.first_try_seconds)
            try:
                self._whole(embedded if quick else run.share(PORTFOLIO.first_try_on_minizinc))
            except SolverError as error:
                failure = error
        is_afresh = OF_TIME.issuperset(self.goal.weights) and not self.layout.is_repair
        is_afresh = is_afresh and builds_in_time_order(self.layout, self.goal)
        if is_afresh and not (is_done() or run.stop.is_set()):
            grace = Grace(run.share(0.2), CONSTRUCTION.backup_grace_seconds)
            for schedule in dispatched(self.layout, self.goal, grace):
                self.offer(schedule, "look-ahead rule")
        if not (is_done() or run.expired):
            Portfolio(self._methods(quick=quick), lambda: self.cost, is_done, failure).run(run)
        may_idle = not self.settled or Measure.MAKESPAN in self.goal.weights
        may_idle = may_idle and not OF_TIME.isdisjoint(self.goal.weights)
        if may_idle and self.best is not start and not run.stop.is_set():
            close_up(self._incumbent, run)
        if failure is not None and not self.settled:
            raise failure

    def _methods(self, *, quick: bool) -> list[Method]:
        """In the order of their first runs."""
        weights = PORTFOLIO
        if self.layout.is_huge:
            return [Method(name="lns", perform=self._lns, weight=1, uses_solver=True)]
        heuristics = Heuristics(self.incumbent, lambda: self.bound)
        methods = heuristics.methods()
        if _RELAXED.intersection(self.goal.weights):
            methods.append(
                Method(name="relax", perform=self._relax, weight=0, uses_solver=True, clock=0.2)
            )
        if self._size <= weights.medium:
            small = weights.whole_small if quick else weights.whole_small_on_minizinc
            share = small if self._size <= weights.small else weights.whole_medium
            if heuristics.need_the_solver:
                share = max(share, weights.whole_of_one_job)
            methods.append(
                Method(
                    name="prove",
                    perform=self._prove,
                    weight=share,
                    uses_solver=True,
                    exclusive=True,
                    growth=2.5,
                    clock=0.15 / min(share, 1.0) ** 2,
                )
            )
        return methods

    def anneal(self, annealing: Annealing, run: Run, sweeps: float = math.inf) -> None:
        """By this method alone, until the time is up or its windows cover the jobs so often."""
        perform = Heuristics(self.incumbent, lambda: self.bound).annealing(annealing)
        runs = sweeps * self._jobs / fmean(annealing.width)

        def work(thread: int) -> None:
            done = thread
            while done < runs and not self._finished(run):
                perform(thread, 1.0, run)
                done += run.workers

        if not self.layout.is_huge:
            with ThreadPoolExecutor(run.workers) as pool:
                list(pool.map(work, range(run.workers)))

    def _lns(self, thread: int, _: float, run: Run) -> float:
        if thread not in self._neighbourhoods:
            seed = run.seed * 1000 + thread
            self._neighbourhoods[thread] = NeighbourhoodSearch(self.incumbent, seed)
        search, batch = self._neighbourhoods[thread], run.within(PORTFOLIO.neighbourhood_seconds)
        gain = search.step(run)
        while not self._finished(batch):
            gain += search.step(run)
        return gain

    def _relax(self, _: int, __: float, run: Run) -> float:
        run = evolve(run.share(PORTFOLIO.bound_share).within(PORTFOLIO.bound_seconds), workers=1)
        for measure, share in run.in_turns([x for x in self.goal.weights if x in _RELAXED]):
            found = relaxed_bound(self.shop, measure, self.incumbent.best.schedule, share)
            self._bounds[measure] = max(self._bounds[measure], found)
        self.know_bound(sum(weight * self._bounds[x] for x, weight in self.goal.weights.items()))
        if self.settled:
            run.note_method("relaxation", "proved")
        return 0.0

    def _prove(self, _: int, effort: float, run: Run) -> float:
        seconds = PORTFOLIO.whole_seconds * effort * (1 if backend_of(run).starts_quickly else 4)
        bound, cost = self.bound, self.cost
        gain = self._whole(evolve(run.within(seconds), workers=max(1, run.workers // 3)))
        # A gap that closes quickly is worth more of the time, even without a better schedule.
        closed = (self.bound - bound) / max(1, cost - bound)
        return gain + abs(cost) * closed**2 / 10

    def _whole(self, run: Run) -> int:
        """A solver starts from the incumbent if it can, and else is asked for a better one."""
        base = self.incumbent.best
        most = base.cost - (not backend_of(run).takes_hint)
        if len(self.goal.weights) == 1:
            ((measure, weight),) = self.goal.weights.items()
            goal = self.goal.limited(measure, measure.sign * (most // weight))
        else:
            goal = evolve(self.goal, ceiling=most)
        answer = solve_shop(self.shop, goal, run, base.schedule)
        gain = self.offer(answer.solution, run.solver)
        if answer.complete:
            best = base.schedule if answer.solution is None else answer.solution
            self.know_bound(goal.cost(values_of(goal, self.shop, best)))
        elif answer.bound is not None:
            self.know_bound(min(answer.bound, base.cost))
        return gain

    def tidy(self, run: Run, jobs: Sequence[int] | None = None) -> None:
        """Takes out idle time and waiting. The solver slides only these jobs, or else all."""
        if self._incumbent is not None:
            close_up(self._incumbent, run, shorten_holds=True)
            if not self._finished(run):
                slide(self._incumbent, run, jobs)
