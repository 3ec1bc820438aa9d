"""A factory file under the driver."""

from robustsched.core.options import Options
from robustsched.core.plans import ObjectiveResult
from robustsched.factory.expand.restore import restore
from robustsched.factory.objectives import FactoryObjectives
from robustsched.factory.plan import FactoryPlan
from robustsched.factory.problem import Factory
from robustsched.shop.model import Schedule
from robustsched.solving.conflict import Conflict
from robustsched.solving.run import Run


def formulate(factory: Factory, options: Options) -> "FactoryFormulation":
    return FactoryFormulation(factory)


class FactoryFormulation(FactoryObjectives):
    def restore(self, plan: FactoryPlan) -> Schedule | None:
        return restore(self.expansion, plan)

    def plan(
        self, solution: Schedule, solver: str, objectives: tuple[ObjectiveResult, ...]
    ) -> FactoryPlan:
        rows = self.expansion.rows(solution)
        return FactoryPlan(solver=solver, objectives=objectives, problem=self.factory, tasks=rows)

    def explain(self, run: Run) -> Conflict[str]:
        from robustsched.factory.explain import explain

        return explain(self.factory, run)
