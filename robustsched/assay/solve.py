"""An assay as the driver sees it: three objectives, over the numbers of plates that are allowed."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path

from attrs import evolve

from robustsched.assay.explain import explain
from robustsched.assay.options import AssayOptions
from robustsched.assay.plan import CAPACITY, MEAN_CYCLE_TIME, PLATE_TIME, AssayPlan, named_intervals
from robustsched.assay.problem import Assay
from robustsched.assay.solvers import bounds
from robustsched.assay.solvers.grid import Aim, Limits, least_capacities
from robustsched.assay.solvers.search import EXACT_TIMING, Search
from robustsched.assay.solvers.single import lone_limits, quick_schedule, search_alone
from robustsched.assay.timing.cycle import Cycle, refuse_too_many_pairs
from robustsched.assay.timing.network import Network
from robustsched.assay.timing.schedule import Schedule, pool_load
from robustsched.core.errors import InputError
from robustsched.core.options import Options
from robustsched.core.plans import ObjectiveResult, Value
from robustsched.solving.conflict import Conflict
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective, Outcome, Stage
from robustsched.solving.watch import watching

# In ticks. A search is for less than a value, so a tie needs one a little above it.
_JUST_ABOVE = Fraction(1, 1000)


class AssayFormulation:
    objectives = (Objective(MEAN_CYCLE_TIME, effort=8), Objective(CAPACITY), Objective(PLATE_TIME))

    def __init__(self, assay: Assay, options: Options) -> None:
        self.assay, self.options = assay, options.of(AssayOptions)
        self.plate_counts = self.options.plate_counts
        self.network = Network(assay)
        self.pools = self.network.pools()
        refuse_too_many_pairs(self.pools, self.plate_counts[-1])
        self.auto = [pool for pool in self.pools if pool.capacity is None]
        self.default_order = [MEAN_CYCLE_TIME, *[CAPACITY] * bool(self.auto), PLATE_TIME]
        # The proven least cycle times, by the plates per cycle and the other objectives' limits.
        self._least_cycles: dict[tuple[int, Value | None, Value | None], Fraction] = {}
        if not self._least_cycle(1, {}) and bounds.earliest_times(self.network):
            raise InputError(
                "Nothing limits the cycle time of this assay: no activity needs any time on a "
                "resource of fixed capacity."
            )

    def first_solution(self, run: Run) -> Schedule | None:
        alone = None if run.solver_alone else quick_schedule(self.network, self.pools, run)
        if alone:
            run.note_method("one plate at a time", "improved")
        return alone and self._as_asked(alone)

    def restore(self, plan: AssayPlan) -> Schedule | None:
        tick, names = self.network.tick, [each.name for each in self.assay.all_activities]
        if [each.name for each in plan.activities] != names:
            return None
        times = (time / tick for each in plan.activities for time in (each.start, each.end))
        offsets = tuple(offset / tick for offset in plan.offsets)
        schedule = Schedule(plan.cycle_time / tick, offsets, tuple(times))
        return schedule if schedule.plates in self.plate_counts else None

    def value(self, solution: Schedule, objective: str) -> Value:
        if objective == CAPACITY:
            return sum(self._capacities(solution).values())
        ticks = solution.plate_time if objective == PLATE_TIME else solution.mean_cycle_time
        return ticks * self.network.tick

    def optimise(self, stage: Stage[Schedule]) -> Outcome[Schedule]:
        best = stage.incumbent
        if best is None:
            alone, complete = search_alone(self.network, self.pools, stage.run)
            if alone is None:
                return Outcome(complete=complete)
            best = self._as_asked(alone)
            stage.offer(best)
        if stage.objective.name == MEAN_CYCLE_TIME:
            best, bound = self._shorten_cycle(stage, best)
        else:
            best, bound = self._improve(stage, best)
        complete = bound == self.value(best, stage.objective.name)
        if complete and not stage.run.solver_alone:
            stage.run.note_method(EXACT_TIMING, "proved")
        return Outcome(best, bound, complete)

    def _offer(self, stage: Stage[Schedule]) -> Callable[[Schedule], None]:
        return lambda schedule: stage.offer(self._as_asked(schedule))

    def plan(
        self, solution: Schedule, solver: str, objectives: tuple[ObjectiveResult, ...]
    ) -> AssayPlan:
        tick = self.network.tick
        needed = self._capacities(solution)
        return AssayPlan(
            solver=solver,
            objectives=objectives,
            problem=self.assay,
            cycle_time=solution.cycle_time * tick,
            mean_cycle_time=solution.mean_cycle_time * tick,
            offsets=tuple(offset * tick for offset in solution.offsets),
            activities=named_intervals(self.assay, [time * tick for time in solution.times]),
            capacities={
                r.name: needed.get(r.name, 0) for r in self.assay.resources if not r.capacity
            },
            equal_intervals=solution.plates > 2 and not self.options.uneven,
            campaign=self.options.campaign,
        )

    def explain(self, run: Run) -> Conflict[str]:
        return explain(self.assay, run)

    def export(self, folder: Path, objectives: Sequence[Objective], run: Run) -> Sequence[Path]:
        """The first objective on the grid of true schedules, so that any solution is one."""
        from robustsched.assay.solvers.minizinc import export_grid

        plates = self.plate_counts[-1]
        alone = lone_limits(self.network, self.pools)
        if objectives[0].name == MEAN_CYCLE_TIME:
            known = quick_schedule(self.network, self.pools, run)
            longest = (known.cycle_time if known else alone.longest_cycle) * plates
            search = self._cycle_search(plates, {}, longest + 1)
        else:
            places = sum(len(pool.holds) for pool in self.auto)
            worst = places if objectives[0].name == CAPACITY else alone.longest_cycle
            search = self._later_search(objectives[0].name, {}, 1, Fraction(worst + 1), run)
        return export_grid(search.true_grid(), folder)

    def _shorten_cycle(self, stage: Stage[Schedule], best: Schedule) -> tuple[Schedule, Value]:
        """One plate per cycle comes first in any case: it is quick, and gives a value to beat."""
        tick, held = self.network.tick, stage.held
        counts = sorted({1, *self.plate_counts})

        def bound() -> Fraction:
            least = (self._least_cycle(plates, held) / plates for plates in self.plate_counts)
            return min(best.mean_cycle_time, *least) * tick

        def report(plates: int, cycle_time: Fraction, _: Fraction) -> None:
            stage.report(min(cycle_time / plates, best.mean_cycle_time) * tick, bound())

        def rank(schedule: Schedule) -> tuple[Fraction, int]:
            return schedule.mean_cycle_time, schedule.plates

        def take_turn(plates: int, to_beat: Fraction, run: Run) -> Schedule:
            if run.expired or self._least_cycle(plates, held) >= to_beat:
                return best
            search = self._cycle_search(plates, held, to_beat)
            found = search.run(run, partial(report, plates), self._offer(stage))
            self._least_cycles[plates, held.get(CAPACITY), held.get(PLATE_TIME)] = found.bound
            return min(best, self._as_asked(found.schedule), key=rank) if found.schedule else best

        for plates in counts:
            # Leave time for the larger counts, but the smaller ones do more good with theirs.
            run = stage.run if plates == counts[-1] else stage.run.share(0.5)
            best = take_turn(plates, best.mean_cycle_time * plates, run)
        # A smaller count whose turn was cut short may yet tie, and then it wins.
        for plates, run in stage.run.in_turns([n for n in self.plate_counts if n < best.plates]):
            if self._least_cycle(plates, held) <= (tie := best.mean_cycle_time * plates):
                best = take_turn(plates, tie + _JUST_ABOVE, run)
        return best, bound()

    def _as_asked(self, schedule: Schedule) -> Schedule:
        return schedule.repeated(self.plate_counts[0]) if schedule.plates == 1 else schedule

    def _cycle_search(self, plates: int, held: Mapping[str, Value], to_beat: Fraction) -> Search:
        least = self._least_cycle(plates, held)
        cycle = self._cycle(plates, CAPACITY in held)
        within = self._limits(held, least, to_beat)
        return Search(cycle, within, "cycle_time", lambda s: s.cycle_time, least, to_beat)

    def _improve(self, stage: Stage[Schedule], best: Schedule) -> tuple[Schedule, Value]:
        """The fewest plates win a tie, so a held cycle time also settles the number of plates."""
        name, tick = stage.objective.name, self.network.tick

        def in_units(value: Fraction) -> Value:
            return int(value) if name == CAPACITY else value * tick

        plates = best.plates if MEAN_CYCLE_TIME in stage.held else 1
        search = self._later_search(name, stage.held, plates, self._measure(name)(best), stage.run)
        found = search.run(
            stage.run,
            lambda value, bound: stage.report(in_units(value), in_units(bound)),
            self._offer(stage),
        )
        return self._as_asked(found.schedule) if found.schedule else best, in_units(found.bound)

    def _later_search(
        self, name: str, held: Mapping[str, Value], plates: int, to_beat: Fraction, run: Run
    ) -> Search:
        cycle = self._cycle(plates, name == CAPACITY or CAPACITY in held)
        if MEAN_CYCLE_TIME in held:
            longest = Fraction(held[MEAN_CYCLE_TIME]) * plates / self.network.tick
            within = self._limits(held, min(self._least_cycle(plates, held), longest), longest)
        else:
            # With no limit on the cycle, a plate that has the laboratory to itself does best.
            within = self._limits(held, Fraction(0), Fraction(0))
            alone = lone_limits(
                self.network, self.pools, to_beat if name == PLATE_TIME else within.plate_time
            )
            within = evolve(alone, capacity=within.capacity)
        aim: Aim = "plate_time"
        if name == CAPACITY:
            needs = zip(least_capacities(cycle, within.longest_cycle), cycle.pools, strict=True)
            aim, least = "capacity", Fraction(sum(n for n, pool in needs if not pool.capacity))
        else:
            least = bounds.least_plate_time(self.network, watching(run, overtime=0.1))
        return Search(cycle, within, aim, self._measure(name), least, to_beat)

    def _measure(self, name: str) -> Callable[[Schedule], Fraction]:
        """In ticks or in places."""
        if name == CAPACITY:
            return lambda schedule: Fraction(self.value(schedule, CAPACITY))
        return lambda schedule: schedule.plate_time

    def _cycle(self, plates: int, with_auto: bool) -> Cycle:
        pools = [pool for pool in self.pools if pool.capacity or with_auto]
        return Cycle(self.network, pools, plates, self.options.uneven)

    def _limits(self, held: Mapping[str, Value], shortest: Fraction, longest: Fraction) -> Limits:
        return Limits(
            shortest_cycle=shortest,
            longest_cycle=longest,
            capacity=int(held[CAPACITY]) if CAPACITY in held else None,
            plate_time=Fraction(held[PLATE_TIME]) / self.network.tick
            if PLATE_TIME in held
            else None,
        )

    def _least_cycle(self, plates: int, held: Mapping[str, Value]) -> Fraction:
        """The best bound known. One that was proven under looser limits holds too."""
        least = plates * bounds.least_mean_cycle_time(self.network, self.pools, plates)
        for (count, *others), proven in self._least_cycles.items():
            if count == plates and all(
                limit is None or (name in held and held[name] <= limit)
                for name, limit in zip((CAPACITY, PLATE_TIME), others, strict=True)
            ):
                least = max(least, proven)
        return least

    def _capacities(self, schedule: Schedule) -> dict[str, int]:
        return {pool.name: pool_load(self.network, pool, schedule) for pool in self.auto}
