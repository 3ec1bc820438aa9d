"""The exact optimum over the rationals, from solvers that know only whole numbers.

The solver optimises a relaxed grid, and the order of activities that it finds is timed exactly.
The timing's proof becomes a cut, and the solver is asked for anything strictly better. When
the relaxation has no solution left, the best schedule so far is optimal. Each cut removes an
order, and there are only so many; a finer grid removes the false ones in bulk.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

from attrs import frozen

from robustsched.assay.limits import OVERTIME_SECONDS
from robustsched.assay.solvers import minizinc
from robustsched.assay.solvers.bounds import longest_chain
from robustsched.assay.solvers.grid import Aim, Grid, Limits, Range, lay_grid
from robustsched.assay.solvers.parameters import GRID
from robustsched.assay.timing.cycle import Cycle
from robustsched.assay.timing.exact import Cut, Timed, Timing
from robustsched.assay.timing.schedule import Schedule
from robustsched.solving.backend import backend_of
from robustsched.solving.query import CpSatModel, Query
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer
from robustsched.solving.watch import OutOfTimeError, watching

EXACT_TIMING = "exact timing"


def solve_grid(grid: Grid, run: Run, *, needs_proof: bool = True) -> Answer[list[int]]:
    """The best choices, in the order of `Cycle`."""

    def for_cpsat() -> CpSatModel[list[int]] | None:
        from robustsched.assay.solvers import cpsat

        return cpsat.model(grid, run)

    if grid.is_empty:
        return Answer(complete=True)
    query = Query(
        cpsat=for_cpsat,
        minizinc=lambda: minizinc.model(grid),
        # A constraint adds a few such numbers. Beyond 2**46 its products outgrow 64 bits.
        magnitude=5 * grid.magnitude if grid.magnitude <= 2**46 else 2**16 * grid.magnitude,
        too_large=f"The assay's times are too long or too finely divided for {run.solver}: "
        "round them, and give long steps a 'max'.",
        needs_proof=needs_proof,
    )
    return backend_of(run).solve(query, run)


@frozen
class Found:
    # Better than the value to beat; None if nothing better was found.
    schedule: Schedule | None
    # No schedule is better than this. It is the best value itself once that is proven.
    bound: Fraction


class Search:
    """The search for the least `value` within `limits`, from `bound` to just below `to_beat`."""

    def __init__(
        self,
        cycle: Cycle,
        limits: Limits,
        aim: Aim,
        value: Callable[[Schedule], Fraction],
        bound: Fraction,
        to_beat: Fraction,
    ) -> None:
        self.cycle, self.limits, self.aim, self.value = cycle, limits, aim, value
        self.bound, self.to_beat = bound, to_beat
        self.best: Schedule | None = None
        self._keep: Callable[[Schedule], None] = lambda schedule: None
        self.cuts: list[Cut] = []
        self.ties = 0
        fixed = aim != "cycle_time" and limits.shortest_cycle == limits.longest_cycle
        # With a whole cycle time, a network of lags has whole solutions if it has any.
        self._is_exact = fixed and cycle.plates == 1 and not cycle.network.sums
        self.scale = limits.longest_cycle.denominator if fixed else 1
        if not self._is_exact:
            steps = GRID.steps_per_plate * cycle.plates
            self.scale *= math.ceil(steps / (limits.shortest_cycle * self.scale))
        # The least value of the relaxation's objective that is not yet refuted.
        self.least = math.ceil(bound * self._unit)

    def run(
        self,
        run: Run,
        report: Callable[[Fraction, Fraction], None],
        offer: Callable[[Schedule], None] = lambda schedule: None,
    ) -> Found:
        def keep(schedule: Schedule) -> None:
            run.note_method(run.solver, "improved")
            # With a solver alone, timing its order of activities is only how its answer is read.
            if not run.solver_alone:
                run.note_method(EXACT_TIMING, "improved")
            offer(schedule)

        self._keep = keep
        with suppress(OutOfTimeError):
            self._close_gap(Timing(self.cycle, watching(run, OVERTIME_SECONDS)), run, report)
        return Found(self.best, min(self.bound, self.to_beat))

    def _close_gap(
        self, timing: Timing, run: Run, report: Callable[[Fraction, Fraction], None]
    ) -> None:
        is_large = len(self.cycle.pairs) > GRID.many_pairs
        if self.aim == "cycle_time" and is_large and not run.solver_alone:
            self._search_true_schedules(timing, run.share(GRID.head_start_share))
        while self.bound < self.to_beat and not run.expired:
            grid = self._relaxed_grid()
            answer = solve_grid(grid, run.share(GRID.relaxed_share) if grid.rounding else run)
            if answer.solution is None and answer.complete:
                self.bound = self.to_beat
                break
            self._raise_bound(answer.bound, grid)
            before = self.to_beat
            if answer.solution is not None:
                self._learn(timing, answer.solution, grid)
            if not answer.complete and self.to_beat == before:
                self._search_true_schedules(timing, run)
                break
            report(self.to_beat, min(self.bound, self.to_beat))

    def true_grid(self) -> Grid:
        """The better schedules that lie on the steps."""
        return self._grid((self.least, math.ceil(self.to_beat * self._unit) - 1), relaxed=False)

    def _relaxed_grid(self) -> Grid:
        """Every better schedule, rounded."""
        ceiling = self._next_cycle_time() if self.aim == "cycle_time" else self.to_beat
        most = math.ceil(max(ceiling, self.bound) * self._unit)
        if self.aim == "capacity" or self._is_exact:
            # Nothing is rounded up, so better means a whole step better.
            most -= 1
        return self._grid((self.least, most), relaxed=True)

    def _grid(self, goal: Range, relaxed: bool) -> Grid:
        relaxed = relaxed and not self._is_exact
        return lay_grid(self.cycle, self.limits, self.aim, goal, self.scale, relaxed, self.cuts)

    @property
    def _unit(self) -> int:
        return 1 if self.aim == "capacity" else self.scale

    def _next_cycle_time(self) -> Fraction:
        """No order has its least cycle time between this and the one to beat.

        In a network of lags that time is a cycle's length over the cycles that it spans, and two
        fractions with small denominators cannot be close.
        """
        cycle, plate_time = self.cycle, self.limits.plate_time or Fraction(0)
        if cycle.plates > 1 or cycle.network.sums:
            return self.to_beat
        spanned = math.ceil(longest_chain(cycle.network, cycle.pools) / self.limits.shortest_cycle)
        denominator = plate_time.denominator * max(spanned, 1)
        return self.to_beat - Fraction(1, self.to_beat.denominator * denominator)

    def _learn(self, timing: Timing, choices: list[int], grid: Grid) -> None:
        before = self.to_beat
        timed = self._time(timing, choices)
        # A capacity is settled by the choices alone, so only a false order has a proof against it.
        if not (timed.schedule and self.aim == "capacity"):
            self.cuts.append(timing.cut(choices, timed))
        value = self.value(timed.schedule) if timed.schedule else None
        self.ties += value == before
        if (
            value is None
            or value > before
            or (value == before and not self.ties % GRID.ties_per_grid)
        ):
            self._refine(grid)

    def _time(self, timing: Timing, choices: list[int]) -> Timed:
        timed = timing.best(
            choices,
            "plate_time" if self.aim == "plate_time" else "cycle_time",
            None if self.aim == "cycle_time" else self.limits.longest_cycle,
            self.limits.plate_time,
        )
        if timed.schedule and (value := self.value(timed.schedule)) < self.to_beat:
            self.to_beat = value
            # The models let the last plate enter with the next cycle's first. That is no plan,
            # but true plans may come as close to it as they like, so it still limits the bound.
            if self.cycle.plates == 1 or timed.schedule.offsets[-1] < timed.schedule.cycle_time:
                self.best = timed.schedule
                self._keep(timed.schedule)
        return timed

    def _raise_bound(self, least: int | None, grid: Grid) -> None:
        if least is not None and least >= self.least:
            self.least = least
            rounded_up = grid.rounding if self.aim != "capacity" else 0
            self.bound = max(self.bound, Fraction(least - rounded_up, self._unit))

    def _refine(self, grid: Grid) -> None:
        if grid.rounding and grid.magnitude * GRID.refinement <= GRID.finest:
            self.scale *= GRID.refinement
            if self.aim != "capacity":
                finer = (self.least - 1) * GRID.refinement + 1
                self.least = max(finer, math.ceil(self.bound * self.scale))

    def _search_true_schedules(self, timing: Timing, run: Run) -> None:
        """Proves nothing: bisects between cycle times that are easy to reach and too hard."""
        easiest = self.least
        while self.bound < self.to_beat and not run.expired:
            most = math.ceil(self.to_beat * self._unit) - 1
            least = math.isqrt(easiest * most) if self.aim == "cycle_time" else easiest
            last = least <= easiest
            grid = self._grid((least, most), relaxed=False)
            # Far above the bound a schedule is all but certain, and worth waiting for.
            patient = last or least > 2 * self.least
            answer = solve_grid(
                grid, run if patient else run.share(GRID.bisection_share), needs_proof=False
            )
            if answer.solution is not None:
                self._time(timing, answer.solution)
            elif answer.complete:
                return
            else:
                easiest = least
            if last:
                return
