"""One part's search, which remembers its solutions and bounds so that nothing is solved twice."""

import time
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from attrs import evolve, frozen

from robustsched.core.errors import InfeasibleError, NoPlanError
from robustsched.core.options import Options
from robustsched.core.plans import ObjectiveResult, Plan, Value
from robustsched.dispatch import kinds
from robustsched.family import Formulation, Restorer
from robustsched.solving.methods import MethodLog
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective, Outcome, Stage

Held: TypeAlias = Mapping[str, Value]


def unheard(value: Value | None, bound: Value | None) -> None:
    """The report of a search that is no stage of the site."""


@frozen(eq=False)
class Found:
    solution: Any
    values: Held


@frozen
class _Bound:
    objective: str
    # The limits under which it was proven. It holds under tighter ones too.
    held: Held
    value: Value


class Part:
    """A `Model` for the driver. Limits on other parts' objectives are ignored.

    Every plan of this part is also one of `relaxation`, whose bounds therefore hold here.
    """

    def __init__(self, problem: Any, options: Options, relaxation: "Part | None" = None) -> None:
        self.kind: str = problem.kind
        self.relaxation = relaxation
        self.objectives: Sequence[Objective] = ()
        self.default_order: Sequence[str] = ()
        # The objectives that the site optimises, in its order, without tie-breaks.
        self.order: Sequence[Objective] = ()
        self.seconds: dict[str, float] = defaultdict(float)
        self.infeasibility: InfeasibleError | None = None
        self.time_out: NoPlanError | None = None
        self._log = MethodLog()
        self._found: list[Found] = []
        self._bounds: list[_Bound] = []
        try:
            self.model: Formulation[Any, Any] = kinds.family(self.kind).formulate(problem, options)
        except InfeasibleError as error:
            self.infeasibility = error
        else:
            self.objectives, self.default_order = self.model.objectives, self.model.default_order
        self.objective = {each.name: each for each in self.objectives}

    @property
    def infeasible(self) -> bool:
        return bool(self.infeasibility or (self.relaxation and self.relaxation.infeasible))

    @property
    def has_solution(self) -> bool:
        return bool(self._found)

    @property
    def opening(self) -> Objective:
        """What to search for while there is no solution."""
        return self.order[0] if self.order else self.objective[self.default_order[0]]

    def first_solution(self, run: Run) -> Found | None:
        if not self._found and not self.infeasible:
            self._keep(self.model.first_solution(self._logged(run)))
        return self.best({})

    def restore(self, plan: Plan) -> Found | None:
        """The plan of a variant's part, if the checker accepts it here."""
        if self.infeasible or not isinstance(self.model, Restorer):
            return None
        solution = self.model.restore(plan)
        return self._keep(solution) if solution is not None and self._is_valid(solution) else None

    def _is_valid(self, solution: Any) -> bool:
        return not kinds.family(self.kind).check(self.model.plan(solution, "none", ()))

    def _logged(self, run: Run) -> Run:
        self._log.parent = run.log
        return evolve(run, log=self._log)

    def value(self, solution: Found, objective: str) -> Value:
        return solution.values[objective]

    def best(self, held: Held, first: str | None = None) -> Found | None:
        """Of the solutions within `held`: the best in `first`, then in the site's order."""
        leading = [self.objective[first]] if first in self.objective else []
        ranking = [*leading, *self.order, *(each for each in self.objectives if each.tie_break)]

        def rank(found: Found) -> list[Value]:
            return [found.values[each.name] * (-1 if each.maximise else 1) for each in ranking]

        own = self._own(held)
        allowed = (found for found in reversed(self._found) if self._within(found.values, own))
        return min(allowed, key=rank, default=None)

    def bound(self, objective: str, held: Held) -> Value | None:
        known = [
            each.value
            for each in self._bounds
            if each.objective == objective and self._within(held, each.held)
        ]
        if self.relaxation and (inherited := self.relaxation.bound(objective, held)) is not None:
            known.append(inherited)
        return (min if self.objective[objective].maximise else max)(known) if known else None

    def excluded(self, held: Held) -> bool:
        """Whether it is proven that no solution is within `held`."""
        return self.infeasible or any(
            (bound := self.bound(name, held)) is not None
            and self.objective[name].better(limit, bound)
            for name, limit in self._own(held).items()
        )

    def settled(self, objective: str, held: Held) -> bool:
        best = self.best(held, objective)
        return best is not None and best.values[objective] == self.bound(objective, held)

    def optimise(self, stage: Stage[Found]) -> Outcome[Found]:
        """From the best solution within `stage.held`, which must exist unless there is none."""
        name, held = stage.objective.name, self._own(stage.held)
        if not (self.infeasible or self.settled(name, held)):
            started = time.monotonic()
            try:
                self._search(name, held, stage)
            except NoPlanError as error:
                self.time_out = error
            finally:
                self.seconds[name] += time.monotonic() - started
        complete = self.infeasible or self.settled(name, held)
        return Outcome(self.best(held, name), self.bound(name, held), complete)

    def _search(self, name: str, held: Held, stage: Stage[Found]) -> None:
        start = self.best(held, name)
        offers: deque[Any] = deque(maxlen=1)
        run, incumbent = self._logged(stage.run), start and start.solution
        try:
            outcome = self.model.optimise(
                Stage(self.objective[name], held, incumbent, run, stage.report, offers.append)
            )
        except Exception:
            if offers and self._is_valid(offers[0]):
                self._keep(offers[0])
            raise
        self._keep(outcome.solution)
        best = self.best(held, name)
        bound = best.values[name] if best and outcome.complete else outcome.bound
        if outcome.complete and best is None:
            self.infeasibility = InfeasibleError("No plan exists.")
        elif bound is not None:
            self._bounds.append(_Bound(name, held, bound))

    def plan(self, found: Found, solver: str, limits: Held) -> Plan:
        """A plan that stands alone: its bounds rest only on its own earlier objectives."""
        results = []
        held: dict[str, Value] = {}
        for objective in self.order:
            name = objective.name
            value, bound = found.values[name], self.bound(name, held)
            seconds = round(self.seconds[name], 3)
            results.append(
                ObjectiveResult(name, value, bound, value == bound, seconds, objective.slack)
            )
            held[name] = limits.get(name, value)
        plan: Plan = self.model.plan(found.solution, solver, tuple(results))
        return evolve(plan, methods=self._log.methods)

    def _keep(self, solution: Any) -> Found | None:
        if solution is None:
            return None
        values = {name: self.model.value(solution, name) for name in self.objective}
        self._found.append(Found(solution, values))
        return self._found[-1]

    def _own(self, held: Held) -> Held:
        return {name: limit for name, limit in held.items() if name in self.objective}

    def _within(self, values: Held, limits: Held) -> bool:
        return all(
            name in values and not self.objective[name].better(limit, values[name])
            for name, limit in limits.items()
        )
