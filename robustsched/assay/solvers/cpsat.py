"""The cyclic model in CP-SAT. `models/assay.mzn` is its twin, with the same rule names."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise, product
from typing import Any, TypeAlias, TypeVar

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import LinearExpr

from robustsched.assay.solvers.grid import Grid, Range
from robustsched.assay.solvers.parameters import GRID
from robustsched.assay.timing.cycle import Span
from robustsched.solving.query import CpSatModel, Parameters
from robustsched.solving.run import Run
from robustsched.solving.watch import OutOfTimeError

Term: TypeAlias = LinearExpr | int
# A Boolean or its negation. The stubs' own type for these allows no arithmetic.
Flag: TypeAlias = Any
T = TypeVar("T")


# The linear relaxation of a cyclic order gives no bound, and presolve takes longer than
# the search that it saves.
_PARAMETERS: Parameters = {
    "linearization_level": 0,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "use_sat_inprocessing": False,
    "use_implied_bounds": False,
    "use_feasibility_jump": False,
}


def model(grid: Grid, run: Run) -> CpSatModel[list[int]] | None:
    """None if the time runs out first."""
    try:
        builder = _Builder(grid, run)
    except OutOfTimeError:
        return None
    return CpSatModel(
        builder.model.proto,
        lambda solver: [solver.value(choice) for choice in builder.choices],
        parameters={**_PARAMETERS, **_strategy(grid, run.workers)},
    )


def _strategy(grid: Grid, workers: int) -> Parameters:
    if grid.aim == "cycle_time":
        shared = {"use_optimization_hints": False, "exploit_objective": grid.cycle.plates == 1}
        # Once the cycle time is fixed nearly every rule is a difference, so trying each value
        # from below is the best single search. One from above covers the cases where it is slow.
        if workers == 1:
            return {**shared, "use_objective_lb_search": True}
        return {
            **shared,
            "num_workers": 2,
            "num_full_subsolvers": 2,
            "subsolvers": ("objective_lb_search_no_lp", "quick_restart_no_lp"),
            "use_lns": False,
        }
    if len(grid.cycle.pairs) <= GRID.few_pairs:
        return {"num_workers": 1}
    return {"subsolvers": ("no_lp", "quick_restart_no_lp")}


class _Builder:
    def __init__(self, grid: Grid, run: Run) -> None:
        self.grid, self.cycle, self.run = grid, grid.cycle, run
        self.model = cp_model.CpModel()
        self.period = self._integer(grid.period)
        self.position = [self._integer((0, grid.period[1] - 1)) for _ in self.cycle.points[1:]]
        self.position.insert(0, 0)
        self.offset = [
            0,
            *(self._integer((0, grid.period[1])) for _ in range(1, self.cycle.plates)),
        ]
        self.before = [self.model.new_bool_var("") for _ in self._in_time(self.cycle.pairs)]
        self.direct = [self.model.new_bool_var("") for _ in self.cycle.directs]
        self.capacity = [self._integer(each) for each in grid.capacities]
        # Where each span ends, before it is wrapped. With these in place of lengths, the rules
        # are differences of two variables, which CP-SAT propagates far better than longer sums.
        self.reach = [
            self._reach(*each) for each in zip(self.cycle.spans, grid.lengths, strict=True)
        ]
        self.start = [self.position[use.start] for use in self.cycle.uses]
        self.end = [
            (self.position[use.start] if use.span is None else self.reach[use.span])
            + use.extra * grid.scale
            for use in self.cycle.uses
        ]

        self.positions_lie_in_the_cycle()
        wraps = self.spans_join_their_points()
        self.loops_close(wraps)
        self.plates_enter_in_order()
        self.exclusive_holds_take_turns()
        covers = self.shared_holds_fit_the_capacity()
        self.robots_travel_between_transfers(self.ranks_follow_the_order())
        self.work_fits_the_cycle()
        plate_time = self.times_keep_the_plates_rules(wraps)
        self.choices = [*wraps, *self.before, *covers, *self.direct]
        self.refuted_orders_stay_out()

        auto = sum(
            c for c, p in zip(self.capacity, self.cycle.pools, strict=True) if not p.capacity
        )
        self.model.add_linear_constraint(auto, *grid.capacity)
        aims = {"cycle_time": self.period, "capacity": auto, "plate_time": plate_time}
        self.model.minimize(aims[grid.aim])

    def positions_lie_in_the_cycle(self) -> None:
        for position in self.position[1:]:
            self.model.add(position < self.period)

    def spans_join_their_points(self) -> list[Term]:
        grid, model = self.grid, self.model
        counts: list[Term] = []
        spans = self._in_time(self.cycle.spans)
        for span, reach, bounds in zip(spans, self.reach, grid.wraps, strict=True):
            passed = reach - self.position[span.target]
            # An offset is rounded once, for all the spans that share it.
            tolerance = grid.rounding if span.offset else 0
            if bounds[1] - bounds[0] > GRID.most_literals:
                wraps = self._integer(bounds)
                self._is_whole_cycles(passed, wraps, bounds)
            else:
                wraps, steps = self._count(bounds)
                for count, at_least, at_most in steps:
                    whole = count * self.period
                    low = whole - grid.drift * max(count, 0) - tolerance
                    model.add(passed >= low).only_enforce_if(at_least)
                    high = whole + grid.drift * max(-count, 0)
                    model.add(passed <= high).only_enforce_if(at_most)
            counts.append(wraps)
        return counts

    def loops_close(self, wraps: Sequence[Term]) -> None:
        for loop in self.cycle.loops:
            self.model.add(sum(sign * wraps[span] for span, sign in loop.items()) == 0)

    def plates_enter_in_order(self) -> None:
        rounding, plates, offsets = self.grid.rounding, self.cycle.plates, self.offset
        self.model.add(offsets[-1] <= self.period)
        for earlier, later in pairwise(offsets):
            self.model.add(earlier <= later)
            if self.cycle.even:
                self.model.add_linear_constraint(later - earlier - offsets[1], 0, rounding)
            if not self.cycle.even or plates == 2:
                # Any plate can be called the first: let it be one that follows the longest gap.
                self.model.add(later - earlier <= self.period - offsets[-1] + rounding)

    def exclusive_holds_take_turns(self) -> None:
        cycle, model = self.cycle, self.model
        for pair, before in zip(self._in_time(cycle.pairs), self.before, strict=True):
            if cycle.pools[cycle.uses[pair[0]].pool].capacity == 1:
                for (first, second), literal in ((pair, before), (pair[::-1], ~before)):
                    free = self.end[first] + self._gap(first, second)
                    model.add(free <= self.start[second]).only_enforce_if(literal)
                    model.add(free <= self.start[second] + self.period)
        for number, use in enumerate(cycle.uses):
            if cycle.pools[use.pool].capacity == 1 and not use.plate:
                free = self.end[number] + self._gap(number, number)
                model.add(free <= self.start[number] + self.period)

    def shared_holds_fit_the_capacity(self) -> list[Term]:
        """The load peaks when a hold starts."""
        cycle, model = self.cycle, self.model
        covers: list[Term] = []
        loads: dict[int, list[Term]] = {}
        pairs = self._in_time(cycle.covers)
        for (one, other), (fewest, most) in zip(pairs, self.grid.covers, strict=True):
            overlap = self.end[one] - self.start[other]
            bounds: list[tuple[Term, list[Flag]]]
            if most - fewest > GRID.most_literals:
                cover = self._integer((fewest, most))
                bounds = [(self._periods(cover, (fewest, most)), [])]
            else:
                cover, steps = self._count((fewest, most))
                bounds = [(count * self.period, at_most) for count, _, at_most in steps]
            earlier = [] if one == other else [self._precedes(one, other)]
            for bound, condition in bounds:
                model.add(overlap <= bound).only_enforce_if(condition + earlier)
                model.add(overlap <= bound + self.period).only_enforce_if(condition)
            if earlier:
                model.add(self.start[one] <= self.start[other]).only_enforce_if(earlier)
            covers.append(cover)
            loads.setdefault(other, []).append(cover)
        for use, load in loads.items():
            model.add(sum(load) <= self.capacity[cycle.uses[use].pool])
        return covers

    def ranks_follow_the_order(self) -> dict[int, tuple[Term, int]]:
        """Each ranked use's rank, and among how many. Without ranks, ties could go in a circle."""
        ranks = {}
        for members in self.cycle.ranked:
            for use in self._in_time(members):
                rank = self._integer((0, len(members) - 1))
                self.model.add(rank == sum(self._precedes(o, use) for o in members if o != use))
                ranks[use] = rank, len(members)
            for pair in self._in_time(combinations(members, 2)):
                for first, second in (pair, pair[::-1]):
                    earlier = self._precedes(first, second)
                    self.model.add(ranks[first][0] < ranks[second][0]).only_enforce_if(earlier)
        return ranks

    def robots_travel_between_transfers(self, ranks: dict[int, tuple[Term, int]]) -> None:
        cycle, model = self.cycle, self.model
        for (first, second), direct in zip(self._in_time(cycle.directs), self.direct, strict=True):
            gap = cycle.direct_gap(first, second) * self.grid.scale
            earlier = self._precedes(first, second)
            (rank, size), (next_rank, _) = ranks[first], ranks[second]
            model.add(next_rank - rank >= 2).only_enforce_if(~direct, earlier)
            model.add(next_rank - rank >= 2 - size).only_enforce_if(~direct)
            arrival = self.end[first] + gap
            model.add(arrival <= self.start[second]).only_enforce_if(direct, earlier)
            model.add(arrival <= self.start[second] + self.period).only_enforce_if(direct)

    def work_fits_the_cycle(self) -> None:
        """Redundant."""
        grid = self.grid
        work: list[Term] = [grid.idle(pool) for pool in range(len(self.capacity))]
        for use, start in zip(self.cycle.uses, self.start, strict=True):
            work[use.pool] += use.extra * grid.scale
            if use.span is not None:
                length = self._integer(grid.lengths[use.span])
                self.model.add(length == self.reach[use.span] - start)
                work[use.pool] += length
        for each, capacity, places in zip(work, self.capacity, self.grid.capacities, strict=True):
            self.model.add(each <= self._periods(capacity, places))

    def times_keep_the_plates_rules(self, wraps: Sequence[Term]) -> Term:
        """Sums and the plate's time are about unwrapped times."""
        grid, model = self.grid, self.model
        time = {}
        for point, (bounds, laps) in grid.times.items():
            time[point] = self._integer(bounds)
            lap = sum(sign * wraps[span] for span, sign in self.cycle.wraps_to(point).items())
            self._is_whole_cycles(time[point] - self.position[point], lap, laps)
        for terms, least in grid.sums():
            model.add(sum(weight * time[point] for point, weight in terms) >= least)
        if not grid.plate_time:
            return 0
        plate_time = self._integer(grid.plate_time)
        for (first, lead), (last, tail) in product(grid.outer_events(0), grid.outer_events(1)):
            model.add(time[last] + tail - time[first] - lead <= plate_time)
        return plate_time

    def refuted_orders_stay_out(self) -> None:
        for cut in self.grid.cuts:
            self.model.add(sum(factor * self.choices[c] for c, factor in cut.terms) >= cut.least)

    def _in_time(self, items: Iterable[T]) -> Iterator[T]:
        for item in items:
            if self.run.expired:
                raise OutOfTimeError
            yield item

    def _reach(self, span: Span, length: Range) -> Term:
        source = self.position[span.source]
        if span.offset:
            return source + self.offset[span.offset]
        if length[0] == length[1]:
            return source + length[0]
        reach = self._integer((length[0], length[1] + self.grid.period[1] - 1))
        self.model.add_linear_constraint(reach - source, *length)
        return reach

    def _is_whole_cycles(self, time: Term, count: Term, bounds: Range) -> None:
        if not self.grid.drift:
            self.model.add(time == self._periods(count, bounds))
            return
        forward = self._integer((max(bounds[0], 0), max(bounds[1], 0)))
        self.model.add_max_equality(forward, [count, 0])
        whole = self._periods(count, bounds)
        self.model.add(time >= whole - forward)
        self.model.add(time <= whole + forward - count)

    def _integer(self, bounds: Range) -> Term:
        low, high = bounds
        return low if low == high else self.model.new_int_var(low, high, "")

    def _count(self, bounds: Range) -> tuple[Term, list[tuple[int, list[Flag], list[Flag]]]]:
        """A small number, and for each value the literals for at least and for at most that."""
        low, high = bounds
        above = [self.model.new_bool_var("") for _ in range(low, high)]
        for lower, higher in pairwise(above):
            self.model.add_implication(higher, lower)
        at_least: list[list[Flag]] = [[], *([each] for each in above)]
        at_most: list[list[Flag]] = [*([~each] for each in above), []]
        return low + sum(above), list(zip(range(low, high + 1), at_least, at_most, strict=True))

    def _periods(self, count: Term, bounds: Range) -> Term:
        if isinstance(count, int):
            return self.period * count
        if isinstance(self.period, int):
            return count * self.period
        factor = self._integer(bounds)
        self.model.add(factor == count)
        corners = [each * period for each in bounds for period in self.grid.period]
        whole = self._integer((min(corners), max(corners)))
        self.model.add_multiplication_equality(whole, [factor, self.period])
        return whole

    def _precedes(self, first: int, second: int) -> Flag:
        constant, _, choice = self.cycle.precedes(first, second)
        literal = self.before[choice - self.cycle.first_pair]
        return ~literal if constant else literal

    def _gap(self, first: int, second: int) -> int:
        return self.cycle.gap(first, second) * self.grid.scale
