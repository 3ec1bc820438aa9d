"""A buffer problem as the driver sees it."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from attrs import evolve

from robustsched.buffers.clashes import find_clashes
from robustsched.buffers.heuristics.packing import first_fit
from robustsched.buffers.instance import (
    COST,
    HOLD,
    VOLUME,
    Design,
    members,
    scale_problem,
    vessels_of,
)
from robustsched.buffers.options import BufferOptions
from robustsched.buffers.parameters import STAGES
from robustsched.buffers.plan import BufferPlan, Preparation, Vessel
from robustsched.buffers.problem import BufferProblem
from robustsched.buffers.restore import restore
from robustsched.buffers.solvers.stages import minimise, whole_partition, whole_slots
from robustsched.buffers.solvers.workspace import Workspace
from robustsched.core.errors import InfeasibleError, InputError
from robustsched.core.options import Options
from robustsched.core.plans import ObjectiveResult
from robustsched.solving.conflict import Conflict
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective, Outcome, Stage

_MAX_EXPORTED_LOADS = 20_000


def formulate(problem: BufferProblem, options: Options) -> "BufferFormulation":
    """Raises InfeasibleError, with the figures, for buffers that no vessels could make."""
    basic = options.of(BufferOptions).basic
    for buffer in () if basic else problem.buffers:
        if buffer.use_start_time is None or buffer.use_duration is None:
            missing = "use_start_times" if buffer.use_start_time is None else "use_durations"
            raise InputError(
                f"{problem.source}: {buffer.name} has no value for {missing}."
                " Give one, or use --basic, which needs no use times."
            )
    if clashes := find_clashes(problem, basic=basic):
        raise InfeasibleError(
            "No plan exists, whichever vessels are bought:", [clash.message for clash in clashes]
        )
    return BufferFormulation(problem, basic=basic)


class BufferFormulation:
    def __init__(self, problem: BufferProblem, *, basic: bool) -> None:
        self.problem = problem
        self.basic = basic
        self.instance = scale_problem(problem, basic=basic)
        self._workspaces: dict[tuple[int, ...], Workspace] = {}

    @property
    def objectives(self) -> Sequence[Objective]:
        of_fleet = [Objective(COST, effort=2), Objective(VOLUME)]
        return of_fleet if self.basic else [*of_fleet, Objective(HOLD, effort=2)]

    @property
    def default_order(self) -> Sequence[str]:
        return [COST] if self.basic else [COST, HOLD]

    def workspace(self, budget: int | None = None) -> Workspace:
        """No buffer can wait for longer than the budget of all, which shortens every search."""
        slack = tuple(each if budget is None else min(each, budget) for each in self.instance.slack)
        if slack not in self._workspaces:
            self._workspaces[slack] = Workspace(evolve(self.instance, slack=slack))
        return self._workspaces[slack]

    def first_solution(self, run: Run) -> Design | None:
        if run.solver_alone:
            return None
        design = self._first_fit(run)
        accepted = self.instance.accepts(design, {})
        run.note_method("first fit", "improved" if accepted else "started")
        return design if accepted else None

    def restore(self, plan: BufferPlan) -> Design | None:
        return restore(self.problem, self.workspace().timetables, plan)

    def _first_fit(self, run: Run, budget: int | None = None) -> Design:
        timetables = self.workspace(budget).timetables
        return timetables.design(first_fit(timetables, run.share(STAGES.first_fit_share)))

    def optimise(self, stage: Stage[Design]) -> Outcome[Design]:
        instance, objective = self.instance, stage.objective.name
        scale = instance.scales[objective]
        offered = [each.name for each in self.objectives if each.name in stage.held]
        limits = {name: instance.scales[name].ticks(stage.held[name]) for name in offered}
        if any(limit < 0 for limit in limits.values()):
            return Outcome(complete=True)
        starts = [stage.incumbent] if stage.incumbent else []
        if not stage.run.solver_alone:
            starts = starts or [self._first_fit(stage.run)]
            if HOLD in limits or (objective == HOLD and not limits):
                starts.append(self._first_fit(stage.run, budget=0))
        incumbent = min(
            (design for design in starts if instance.accepts(design, limits)),
            key=lambda design: instance.ticks(design, objective),
            default=None,
        )

        def report(value: int | None, bound: int) -> None:
            stage.report(None if value is None else scale.value(value), scale.value(bound))

        space = self.workspace(limits.get(HOLD))
        answer = minimise(space, objective, limits, incumbent, stage.run, report, stage.offer)
        bound = None if answer.bound is None else scale.value(answer.bound)
        return Outcome(answer.solution, bound, answer.complete)

    def value(self, solution: Design, objective: str) -> Decimal:
        return self.instance.scales[objective].value(self.instance.ticks(solution, objective))

    def plan(
        self, solution: Design, solver: str, objectives: tuple[ObjectiveResult, ...]
    ) -> BufferPlan:
        instance = self.instance
        sizes = vessels_of(instance.fleet(solution.loads))
        vessels = [Vessel(f"Prep {n}", instance.sizes[s].name) for n, s in enumerate(sizes, 1)]
        made_in: dict[int, Vessel] = {}
        for campaign in instance.campaigns:
            taken: Counter[int] = Counter()
            for size, load in sorted(solution.loads, key=lambda load: load.buffers & -load.buffers):
                if load & campaign:
                    made_in |= dict.fromkeys(
                        members(load), vessels[sizes.index(size) + taken[size]]
                    )
                    taken[size] += 1
        return BufferPlan(
            solver=solver,
            objectives=objectives,
            problem=self.problem,
            vessels=tuple(vessels),
            buffers=tuple(self._row(b, made_in[b], wait) for b, wait in enumerate(solution.waits)),
            basic=self.basic,
        )

    def _row(self, index: int, vessel: Vessel, wait: int) -> Preparation:
        buffer, instance = self.problem.buffers[index], self.instance
        if self.basic:
            return Preparation(buffer.name, vessel.name)
        step = instance.scales[HOLD].step
        return Preparation(
            buffer.name,
            vessel.name,
            hold=self.problem.timing(buffer).hold_min + wait * step,
            prep_start=(instance.latest[index] - wait) % instance.cycle * step,
        )

    def explain(self, run: Run) -> Conflict[str]:
        from robustsched.buffers.explain import find_conflict

        return find_conflict(self.problem, run, basic=self.basic)

    def export(self, folder: Path, objectives: Sequence[Objective], run: Run) -> Sequence[Path]:
        """The whole problem for the first objective: as a partition if its loads are few."""
        from robustsched.buffers.solvers.minizinc import export

        space, objective = self.workspace(), objectives[0].name
        first = self.first_solution(run)
        limits = {} if first is None else {objective: self.instance.ticks(first, objective)}
        partition = whole_partition(space, objective, limits, _MAX_EXPORTED_LOADS, run)
        return export(partition or whole_slots(space, objective, limits), folder)
