"""One recovery as a flat shop under the driver, and its schedules as plans."""

from collections.abc import Mapping, Sequence
from copy import copy
from fractions import Fraction
from functools import cached_property
from itertools import chain

from attrs import evolve, frozen

from robustsched.core.plans import ObjectiveResult, Value
from robustsched.plant.check import check_plan
from robustsched.plant.expand.expansion import Expansion, TaskKey
from robustsched.plant.expand.objectives import BACKUP_OBJECTIVES, WAITING
from robustsched.plant.expand.readback import cleanup_rows, coming_draws, task_rows, upkeep_rows
from robustsched.plant.outcomes import objective_values
from robustsched.plant.plan import Blocked, Flag, PlantPlan, Row
from robustsched.plant.problem import Plant
from robustsched.plant.recovery.damage import Promotions, place_of
from robustsched.plant.recovery.lost_work import cut_short, held_until
from robustsched.plant.recovery.underway import key_of
from robustsched.plant.repair.notices import notices
from robustsched.plant.repair.parameters import REPAIR
from robustsched.plant.repair.starts import first_schedules, unmoved
from robustsched.plant.repair.triage.trials import Recovery, with_grace
from robustsched.plant.repair.triage.waivers import with_departures
from robustsched.plant.solve import ExpandedFormulation
from robustsched.shop.domains import is_new
from robustsched.shop.model import Job, Schedule
from robustsched.shop.objectives import Goal, Measure, value_of, values_of
from robustsched.shop.search.construction import Grace, add_backups
from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.stage import Search
from robustsched.shop.search.tidying import close_up
from robustsched.shop.solve import solve_shop
from robustsched.shop.workspace.layout import Layout
from robustsched.solving.driver import optimise_in_order
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective


@frozen
class Repaired:
    """A repaired plan, without its `changes` yet."""

    plan: PlantPlan
    promotions: Promotions
    restarted: frozenset[TaskKey]
    # What to compare with another repair of the same incident: less is better.
    rank: tuple[int, ...]
    warnings: tuple[str, ...] = ()


def time_measure(plan: PlantPlan) -> Measure:
    """What a repair weighs against moves: lateness, unless the plan was made for its makespan."""
    names = [each.name for each in plan.objectives if each.name in ("lateness", "makespan")]
    undated = all(order.due is None for order in plan.problem.orders) and plan.problem.orders
    return Measure.MAKESPAN if undated or names[:1] == ["makespan"] else Measure.LATENESS


def unproven(objectives: Sequence[ObjectiveResult]) -> tuple[ObjectiveResult, ...]:
    return tuple(evolve(each, bound=None, proven=False) for each in objectives)


class Replanning(ExpandedFormulation):
    """The shop has only what is still open, so the plan's values are more by `offsets`."""

    def __init__(
        self,
        recovery: Recovery,
        max_moves: int | None,
        *,
        may_flag: bool = True,
        instant: bool = False,
    ) -> None:
        """With `instant` there is no search, unless placing job by job fails."""
        self.recovery, self.incident, self.instant = recovery, recovery.incident, instant
        self.situation = situation = recovery.situation(may_flag=may_flag)
        plan = self.incident.plan
        expansion = Expansion(plan.problem, situation)
        self.time = time_measure(plan)
        known = {*situation.fixed, *situation.planned, *recovery.restarted}
        displaced = sum(not row.backup and key_of(row) not in known for row in plan.tasks)
        super().__init__(
            expansion, {} if max_moves is None else {Measure.MOVES: max_moves - displaced}
        )
        self._open = {order.name for order in expansion.orders}
        harvests = (
            (order, situation.fixed[order.name, plan.problem.recipe(order.name).harvest])
            for order in plan.problem.orders
            if order.name not in self._open
        )
        past = sum(order.weight * order.lateness(row.end) for order, row in harvests)
        self.offsets = {Measure.LATENESS: expansion.scaled(past), Measure.MOVES: displaced}
        self.flags = [Measure.FLAGGED] * any(job.targets for job in self.shop.jobs)
        self.objectives: tuple[Objective, ...] = (
            *(Objective("flagged", effort=4) for _ in self.flags),
            Objective(self.time.value, effort=12),
            Objective("moves", effort=4),
            *self._backup_stages(),
        )
        self.default_order = tuple(each.name for each in self.objectives if not each.tie_break)
        self._given: Schedule | None = None
        self._protected: dict[Schedule, Schedule] = {}
        self._plans: dict[Schedule, PlantPlan] = {}
        self._finished: dict[Schedule, Schedule] = {}

    def within(self, jobs: Sequence[Job]) -> "Replanning":
        """With these narrower jobs in the place of its own."""
        narrower = copy(self)
        narrower.shop = evolve(self.shop, jobs=tuple(jobs))
        narrower.layout = Layout(narrower.shop)
        narrower._protected, narrower._finished = {}, {}
        return narrower

    @cached_property
    def _fewest_backups_so_far(self) -> int | None:
        return min(map(len, self.situation.spent_backups.values()), default=None)

    def _backup_stages(self) -> tuple[Objective, ...]:
        """Once a culture has gone without a backup, the least number cannot rise."""
        return *BACKUP_OBJECTIVES[self._fewest_backups_so_far == 0 :], WAITING

    def solve(self, run: Run) -> Repaired:
        """All stages in turn. Raises InfeasibleError or NoPlanError as the driver does."""
        solved = optimise_in_order(self, self.objectives, run)
        results = [
            evolve(each, bound=self._plus_offset(each.name, each.bound))
            for each in solved.objectives
            if each.name != "flagged"
        ]
        return self.repaired(solved.solution, run.solver, results)

    def _plus_offset(self, name: str, bound: Value | None) -> Value | None:
        measure = Measure(name)
        if bound is None or measure not in self.offsets:
            return bound
        return self.shown(measure, self.amount_of(measure, bound) + self.offsets[measure])

    def protect(self, schedule: Schedule, run: Run) -> tuple[Schedule, list[ObjectiveResult]]:
        """Adds backups and takes out waiting, with no more flags, lateness or moves."""
        required, self._start = self.required, None
        # The driver keeps this one unless it finds more, so no backup is swapped for nothing.
        self._given = self.with_backups_that_fit(schedule, run)
        self.required = self._held(schedule)
        try:
            solved = optimise_in_order(self, self._backup_stages(), run)
        finally:
            self.required = required
        return solved.solution, list(solved.objectives)

    def _held(self, schedule: Schedule) -> Goal:
        measures = {*self.flags, self.time, Measure.LATENESS, Measure.MOVES}
        return Goal({}, {each: value_of(each, self.shop, schedule) for each in measures})

    def finished(self, schedule: Schedule, run: Run) -> Schedule:
        """With no search: closed up, its holds off their limits, and the backups that fit."""
        if schedule not in self._finished:
            held, at_once = self._held(schedule), run.within(0)
            # A solver puts whatever costs nothing anywhere, such as a rinse a month late.
            goal = Goal(self.weights(WAITING.name), held.limits)
            incumbent = Incumbent(self.layout, goal, schedule)
            close_up(incumbent, at_once, shorten_holds=True)
            protected = self.with_backups_that_fit(incumbent.best.schedule, run)
            self._finished[schedule] = self.eased(protected, held, at_once)
        return self._finished[schedule]

    def with_backups_that_fit(self, schedule: Schedule, run: Run) -> Schedule:
        held: dict[Measure, int] = {
            x: value for x, value in self.totals(schedule).items() if x is Measure.MAKESPAN
        }
        if schedule not in self._protected:
            goal = Goal({Measure.PROTECTED: 1}, held)
            self._protected[schedule] = add_backups(self.layout, schedule, goal, run)
        return self._protected[schedule]

    def starts(self, run: Run) -> list[Schedule]:
        """Those within the limits."""
        run.note_method("placing around the plan")
        found, grace = list[Schedule](), Grace(run, REPAIR.triage_grace_seconds)
        schedules = first_schedules(self.expansion, self.layout, self.recovery.head_start, run)
        if self.required.limits.get(Measure.MOVES) == 0:
            schedules = iter([unmoved(self.layout)])
        for each in chain([self.recovery.schedule], schedules):
            if each is not None and self.required.allows(values_of(self.required, self.shop, each)):
                run.note_method("placing around the plan", "improved")
                found.append(each)
            # The first sends whatever is in a moved task's way to the end of the plan.
            is_late = run.expired and not self.incident.wishes
            if found and (is_late or not any(self._rank(found[-1]))):
                break
            if grace.expired:
                break
        has_moves = all(value_of(Measure.MOVES, self.shop, each) for each in found)
        return [*found, *self._unmoved_by_solver(run)] if has_moves else found

    def _unmoved_by_solver(self, run: Run) -> list[Schedule]:
        """Placing job by job can miss the way in which upkeep and stocks fit a plan that holds."""
        shop, incident = self.shop, self.incident
        is_changed = incident.hit or any(map(is_new, shop.jobs))
        if is_changed or not (shop.has_upkeep or shop.stocks) or check_plan(incident.plan):
            return []
        goal = Goal({}, self.required.limits).limited(Measure.MOVES, 0)
        schedule = solve_shop(shop, goal, with_grace(run.share(0.5)), needs_proof=False).solution
        return [] if schedule is None else [schedule]

    def construct(self, run: Run) -> Schedule | None:
        if self._given is not None:
            return self._given
        return min(self.starts(run), key=self._rank, default=None)

    def totals(self, schedule: Schedule) -> Mapping[Measure, int]:
        """Of the whole plan, in the shop's whole numbers."""
        measures = Measure.FLAGGED, self.time, Measure.MOVES
        return {x: value_of(x, self.shop, schedule) + self.offsets.get(x, 0) for x in measures}

    def _rank(self, schedule: Schedule) -> tuple[int, ...]:
        return tuple(self.totals(schedule).values())

    def search(self, search: Search, objective: Objective, run: Run) -> None:
        if search.best is None:
            search.find_any(run)
        new = [index for index, job in enumerate(self.shop.jobs) if is_new(job)]
        only_backups_open = self.required.limits.get(Measure.MOVES) == 0 and not new
        if (
            only_backups_open
            and search.best is not None
            and not (objective.maximise or objective is WAITING)
        ):
            search.know_bound(search.cost)
        if self.instant:
            return
        if objective is WAITING:
            search.tidy(run, new)
        else:
            search.exhaust(run)

    def repaired(
        self, schedule: Schedule, solver: str, results: Sequence[ObjectiveResult]
    ) -> Repaired:
        """The bounds of `results` are the plan's, but those of the backups are the shop's."""
        recovery = self.recovery
        if schedule not in self._plans:
            self._plans[schedule] = self.plan(schedule, solver, ())
        plan = self._plans[schedule]
        claimed = {each.name: each for each in results}
        rest = ("lateness", *(each.name for each in BACKUP_OBJECTIVES))
        names = [
            *(n for n in claimed if n not in rest[1:]),
            *(n for n in rest if n not in claimed or n in rest[1:]),
        ]
        stated = tuple(claimed.get(name, ObjectiveResult(name, 0)) for name in names)
        # Until its changes are listed, a plan has no moves to count.
        values = objective_values(evolve(plan, objectives=stated))
        values["moves"] = self.totals(schedule)[Measure.MOVES]
        objectives = tuple(self._claim(each, values, schedule) for each in stated)
        warnings = self.incident.lost_work(recovery.promotions, recovery.restarted).warnings
        return Repaired(
            evolve(plan, objectives=objectives),
            recovery.promotions,
            recovery.restarted,
            (*self._rank(schedule), len(recovery.restarted)),
            (*warnings, *recovery.warnings, *notices(recovery)),
        )

    def _claim(
        self, result: ObjectiveResult, values: Mapping[str, Value], schedule: Schedule
    ) -> ObjectiveResult:
        name, value, bound = result.name, values[result.name], result.bound
        if name == "min_backups" and value == self._fewest_backups_so_far:
            bound = value
        elif name in ("protected", "backups") and bound is not None:
            bound = int(bound) + int(value) - value_of(Measure(name), self.shop, schedule)
        elif name == "lateness" and bound is None and not value:
            bound = 0
        elif name == "makespan" and bound is not None and Fraction(bound) > Fraction(value):
            bound = None
        return evolve(result, value=value, bound=bound, proven=value == bound)

    def plan(
        self, solution: Schedule, solver: str, objectives: tuple[ObjectiveResult, ...]
    ) -> PlantPlan:
        old, situation, now = self.incident.plan, self.situation, self.situation.now
        rows: dict[str, list[Row]] = {order.name: [] for order in old.problem.orders}
        for row in task_rows(self.expansion, solution):
            rows[row.order].append(row)
        for key, row in situation.fixed.items():
            if row.order not in self._open:
                spent = enumerate(situation.spent_backups.get(key, ()), start=1)
                rows[row.order] += [evolve(row, backup=0, moves=None) if row.backup else row]
                rows[row.order] += [evolve(each, backup=number) for number, each in spent]
        tasks = tuple(row for each in rows.values() for row in each)
        standing = {place_of(row) for row in tasks if row.backup}
        dropped = [
            cut_short(row, now)
            for copies in situation.backups.values()
            for row in copies
            if row.start < now and place_of(row) not in standing
        ]
        cleanups, ends = cleanup_rows(self.expansion, solution)
        begun = [row for row in old.cleanups if row.start < now]
        held = {(hold.row, hold.position): end for hold, end in ends.items()}
        lost = (held_until(row, held) for row in situation.booked if row not in begun)
        plan = evolve(
            old,
            solver=solver,
            objectives=objectives,
            tasks=tasks,
            upkeep=upkeep_rows(self.expansion, solution),
            edd_lateness=None,
            hedge=None,
            now=self.incident.last_found,
            since=now,
            lost=(*lost, *sorted(dropped, key=lambda row: row.label)),
            cleanups=(*begun, *cleanups),
            overruns=tuple(situation.overruns),
            flagged=flags_of(old.problem, tasks),
            scrapped=self.recovery.scrapped,
            alternatives=(),
            changes=None,
        )
        return with_departures(self._with_draws(plan, solution), old, situation)

    def _with_draws(self, plan: PlantPlan, solution: Schedule) -> PlantPlan:
        incident, left_out = self.incident, {order.name for order in plan.problem.left_out}
        plan = evolve(plan, dropped=tuple(name for name in plan.dropped if name in left_out))
        if not (plan.problem.materials or plan.draws):
            return plan
        ledger = incident.ledger({*self.recovery.restarted, *self.recovery.promotions})
        draws = *ledger.draws(plan), *coming_draws(self.expansion, solution)
        blocked = [each for each in plan.blocked if each.order in left_out]
        for (order, material), amount in incident.lacking:
            tasks = plan.problem.recipe(order).task
            takers = (
                x
                for x in plan.tasks
                if x.order == order and material in dict(tasks[x.task].consumes)
            )
            start = min(row.start for row in takers if row.start >= incident.now and not row.backup)
            blocked.append(Blocked(order, material, amount, start))
        return evolve(ledger.entered(plan), draws=draws, blocked=tuple(blocked))


def flags_of(plant: Plant, tasks: tuple[Row, ...]) -> tuple[Flag, ...]:
    flags = []
    for row in tasks:
        product = plant.recipe(row.order)
        if plant.horizon is not None and row.end > plant.horizon:
            flags.append(Flag(row.order, "horizon"))
        if row.task == product.harvest:
            limits = plant.harvest_limits(row.order).items()
            flags += [Flag(row.order, limit) for limit, time in limits if row.end > time]
            if row.end < (plant.earliest_harvest(row.order) or 0):
                flags.append(Flag(row.order, "max_earliness"))
    return tuple(dict.fromkeys(flags))
