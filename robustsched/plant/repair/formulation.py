"""One repair under the driver, once it is settled what is switched and what is run again."""

from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto

from attrs import evolve, frozen

from robustsched.core.plans import ObjectiveResult
from robustsched.plant.expand.expansion import Expansion, Situation, TaskKey
from robustsched.plant.objectives import BACKUP_OBJECTIVES, WAITING
from robustsched.plant.plan import Flag, PlantPlan, Row
from robustsched.plant.problem import Plant
from robustsched.plant.repair.incident import Incident, Promotions, cut_short, key_of, place_of
from robustsched.plant.solve import ExpandedFormulation
from robustsched.shop.domains import as_planned
from robustsched.shop.engine.workspace import Placing
from robustsched.shop.model import Job, Placement, Schedule, start_of
from robustsched.shop.objectives import Measure, value_of, values_of
from robustsched.shop.search.construction import Builder
from robustsched.shop.search.stage import Search
from robustsched.solving.driver import optimise_in_order
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective

_SAMPLED_STEPS = {"flagged": 4, "lateness": 8, "moves": 3}


class Effort(Enum):
    # No solver, unless placing job by job fails.
    INSTANT = auto()
    # A small, fixed amount of search, which gives the same answer each time.
    SAMPLED = auto()
    # Until proven, or until the time is up.
    FULL = auto()


@frozen
class Repaired:
    """A repaired plan, without its `changes` yet."""

    plan: PlantPlan
    promotions: Promotions
    restarted: frozenset[TaskKey]
    # What to compare with another repair of the same incident: less is better.
    rank: tuple[int, ...]


def best_of(results: Sequence[Repaired]) -> Repaired:
    """A proof for one choice of backups counts only if the others were searched to the end too."""
    best = min(results, key=lambda each: each.rank)
    settled = all(
        each.plan.objective(name).proven for each in results for name in ("lateness", "moves")
    )
    if settled or len(results) == 1:
        return best
    return evolve(best, plan=evolve(best.plan, objectives=unproven(best.plan.objectives)))


def unproven(objectives: Sequence[ObjectiveResult]) -> tuple[ObjectiveResult, ...]:
    return tuple(evolve(each, bound=None, proven=False) for each in objectives)


def place_around(builder: Builder, order: Iterable[int], *, few_moves: bool = False) -> bool:
    """The jobs that can stay as planned, then the others as early as they fit around them."""
    jobs = builder.shop.jobs
    disturbed = [
        index
        for index in order
        if _is_restarted(jobs[index]) or not builder.place(index, Placing.AS_PLANNED)
    ]
    # The least delay on the same units moves the fewest tasks.
    return all(
        (few_moves and builder.place(index, Placing.SLIPPED)) or builder.place(index)
        for index in disturbed
    )


def _is_restarted(job: Job) -> bool:
    """Whether it has a task that is neither past nor planned."""
    narrowed = as_planned(job)
    return any(
        task.backup is None
        and narrowed.earliest[start_of(index)] < narrowed.latest[start_of(index)]
        for index, task in enumerate(job.recipe.tasks)
    )


class Replanning(ExpandedFormulation):
    def __init__(
        self,
        incident: Incident,
        promotions: Promotions,
        situation: Situation,
        max_moves: int | None,
        effort: Effort,
        head_start: Mapping[str, Placement] | None = None,
    ) -> None:
        """`head_start` holds valid placements for the orders that have begun."""
        expansion = Expansion(incident.plan.problem, situation)
        super().__init__(expansion, {} if max_moves is None else {Measure.MOVES: max_moves})
        self.incident, self.promotions, self.situation = incident, promotions, situation
        self.effort, self.head_start = effort, head_start
        known = situation.fixed.keys() | situation.planned.keys()
        self.restarted = frozenset(key_of(row) for row in incident.plan.tasks) - known
        flagged = [Objective("flagged", effort=4)] if any(j.targets for j in self.shop.jobs) else []
        self.objectives = (
            *flagged,
            Objective("lateness", effort=12),
            Objective("moves", effort=4),
            *BACKUP_OBJECTIVES,
            WAITING,
        )
        self.default_order = tuple(each.name for each in self.objectives if not each.tie_break)

    def solve(self, run: Run) -> Repaired:
        """Raises InfeasibleError or NoPlanError as the driver does."""
        solved = optimise_in_order(self, self.objectives, run)
        schedule = solved.solution
        reported = tuple(each for each in solved.objectives if each.name != "flagged")
        rank = (*self._rank(schedule), len(self.restarted))
        return Repaired(
            self.plan(schedule, run.solver, reported), self.promotions, self.restarted, rank
        )

    def construct(self, run: Run) -> Schedule | None:
        """The best of disturbing nobody else and of letting the disturbed orders go first."""
        schedules = [self._squeezed_in()]
        if self.required.limits.get(Measure.MOVES) != 0:
            schedules.append(self._shifted(run))
        return min(
            (
                each
                for each in schedules
                if each is not None
                and self.required.allows(values_of(self.required, self.shop, each))
            ),
            key=self._rank,
            default=None,
        )

    def _rank(self, schedule: Schedule) -> tuple[int, ...]:
        measures = Measure.FLAGGED, Measure.LATENESS, Measure.MOVES
        return tuple(value_of(each, self.shop, schedule) for each in measures)

    def _in_planned_order(self) -> list[int]:
        jobs = self.shop.jobs
        return sorted(
            range(len(jobs)), key=lambda i: min((each.start for each in jobs[i].planned), default=0)
        )

    def _place_around(self, builder: Builder, jobs: list[int]) -> bool:
        return place_around(builder, jobs, few_moves=Measure.MOVES in self.required.limits)

    def _squeezed_in(self) -> Schedule | None:
        builder = Builder(self.layout)
        return builder.schedule() if self._place_around(builder, self._in_planned_order()) else None

    def _shifted(self, run: Run) -> Schedule | None:
        builder = Builder(self.layout)
        orders = self.expansion.orders
        begun = {order for order, _ in (*self.situation.fixed, *self.restarted)}
        first = [index for index in self._in_planned_order() if orders[index].name in begun]
        if self.head_start is not None:
            known = self.head_start
            builder.put({i: known[x.name] for i, x in enumerate(orders) if x.name in known})
            if not builder.workspace.fits():
                return None
        elif not self._place_around(builder, first):
            return None
        rest = [index for index in self._in_planned_order() if index not in builder.placed]
        return builder.schedule() if builder.place_all(rest, run) else None

    def search(self, search: Search, objective: Objective, run: Run) -> None:
        if search.best is None:
            search.find_any(run)
        only_backups_open = self.required.limits.get(Measure.MOVES) == 0 and not self.restarted
        if only_backups_open and search.best is not None and not objective.maximise:
            search.know_bound(search.cost)
        if self.effort is Effort.SAMPLED and objective.name in _SAMPLED_STEPS:
            search.sample(run, _SAMPLED_STEPS[objective.name])
        elif self.effort is Effort.FULL and objective is WAITING:
            search.tidy(run, [i for i, job in enumerate(self.shop.jobs) if _is_restarted(job)])
        elif self.effort is Effort.FULL:
            search.exhaust(run)

    def plan(
        self, solution: Schedule, solver: str, objectives: tuple[ObjectiveResult, ...]
    ) -> PlantPlan:
        old, situation = self.incident.plan, self.situation
        tasks = self.expansion.rows(solution)
        standing = {place_of(row) for row in tasks if row.backup}
        dropped = [
            cut_short(row, situation.now)
            for rows in situation.backups.values()
            for row in rows
            if row.start < situation.now and place_of(row) not in standing
        ]
        return evolve(
            old,
            solver=solver,
            objectives=objectives,
            tasks=tasks,
            edd_lateness=None,
            now=self.incident.last_found,
            since=situation.now,
            lost=(*situation.booked, *dropped),
            down=tuple(situation.down),
            outages=tuple(situation.outages),
            overruns=tuple(situation.overruns),
            flagged=flags_of(old.problem, tasks),
            changes=None,
        )


def flags_of(plant: Plant, tasks: tuple[Row, ...]) -> tuple[Flag, ...]:
    flags = []
    for row in tasks:
        product = plant.recipe(row.order)
        if plant.horizon is not None and row.end > plant.horizon:
            flags.append(Flag(row.order, "horizon"))
        latest = plant.latest_harvest(row.order)
        is_harvest = row.task == product.harvest
        if is_harvest and latest is not None and row.end > latest:
            flags.append(Flag(row.order, "max_lateness"))
    return tuple(dict.fromkeys(flags))
