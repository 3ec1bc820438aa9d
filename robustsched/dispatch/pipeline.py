"""From a problem to a plan that the checker has accepted, for every kind."""

from collections.abc import Sequence
from typing import Any

from attrs import evolve, frozen

from robustsched.core.errors import InfeasibleError, RejectedPlanError
from robustsched.core.options import Options, refuse_options
from robustsched.core.plans import ObjectiveResult, Plan, Violation
from robustsched.dispatch import kinds, planfile
from robustsched.dispatch.kinds import Problem
from robustsched.family import Formulation, Restorer
from robustsched.solving.driver import choose_objectives, optimise_in_order
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective

_MOST_VIOLATIONS_SHOWN = 10


@frozen
class Prepared:
    """A problem whose options are known to be valid."""

    formulation: Formulation[Any, Any]
    stages: Sequence[Objective]
    solver_alone: bool = False

    def solve(self, run: Run, starts: Sequence[Plan] = ()) -> Plan:
        """`starts` may be plans of variants of the problem. Those that are valid here are used."""
        run = evolve(run, solver_alone=self.solver_alone)
        restored = () if self.solver_alone else map(self._restored, starts)
        solutions = [each for each in restored if each is not None]
        try:
            solved = optimise_in_order(
                self.formulation, self.stages, run, solutions, self._is_valid
            )
        except InfeasibleError as error:
            raise (error if error.conflict else self._explained(error, run)) from None
        plan: Plan = self.formulation.plan(solved.solution, run.solver, solved.objectives)
        if broken := planfile.violations(plan):
            if (earlier := solved.best_valid()) is None:
                raise _rejected(plan, broken)
            run.on_warning(
                f"The checker rejected the last plan that {run.solver} found ({broken[0].message})."
                " That is a defect here or in the solver. The best plan before it is kept."
            )
            plan = self._unproven(earlier, run.solver)
        for remark in kinds.family(plan.kind).remarks(plan):
            run.on_warning(remark)
        return evolve(plan, methods=run.log.methods)

    def adopt(self, plan: Plan) -> Plan | None:
        """A variant's plan as one of this problem, with no bounds. None unless it is valid here."""
        solution = self._restored(plan)
        return None if solution is None else self._unproven(solution, plan.solver)

    def _restored(self, plan: Plan) -> Any | None:
        if not isinstance(self.formulation, Restorer):
            return None
        solution = self.formulation.restore(plan)
        return solution if solution is not None and self._is_valid(solution) else None

    def _is_valid(self, solution: Any) -> bool:
        return not planfile.violations(self._unproven(solution, "none"))

    def _unproven(self, solution: Any, solver: str) -> Plan:
        results = tuple(
            ObjectiveResult(
                each.name, self.formulation.value(solution, each.name), slack=each.slack
            )
            for each in self.stages
            if not each.tie_break
        )
        plan: Plan = self.formulation.plan(solution, solver, results)
        return plan

    def _explained(self, error: InfeasibleError, run: Run) -> InfeasibleError:
        conflict = self.formulation.explain(run)
        if not conflict.rules:
            return error
        doubt = "" if conflict.minimal else " (not proven minimal: some may play no part)"
        return InfeasibleError(
            f"{error.message} These rules cannot hold together{doubt}:", conflict.rules
        )


def prepare(problem: Problem, options: Options) -> Prepared:
    """Raises InfeasibleError where that is plain without a search."""
    family = kinds.family(problem.kind)
    solver_alone = options.given.get("method") == "solver"
    own = family.options | ({"method"} if solver_alone else set())
    refuse_options(family.kind, **dict.fromkeys(options.given.keys() - own, True))
    formulation = family.formulate(problem, options)
    return Prepared(formulation, choose_objectives(formulation, options.objectives), solver_alone)


def accept(plan: Plan) -> None:
    if broken := planfile.violations(plan):
        raise _rejected(plan, broken)


def _rejected(plan: Plan, broken: Sequence[Violation]) -> RejectedPlanError:
    return RejectedPlanError(
        f"The checker rejected the plan that {plan.solver} found, so it is not shown. This is "
        "a defect in robustsched or in the solver; another --solver may work."
        f"{list_violations(broken)}"
    )


def list_violations(violations: Sequence[Violation]) -> str:
    lines = [f"{each.rule}: {each.message}" for each in violations[:_MOST_VIOLATIONS_SHOWN]]
    if len(violations) > len(lines):
        lines.append(f"and {len(violations) - len(lines)} more")
    return "".join(f"\n  - {line}" for line in lines)
