"""A factory file under the driver."""

from robustsched.core.options import Options
from robustsched.core.plans import ObjectiveResult
from robustsched.factory.objectives import FactoryObjectives
from robustsched.factory.plan import FactoryPlan
from robustsched.factory.problem import Factory
from robustsched.shop.model import Schedule
from robustsched.shop.search.construction import Builder, in_order_of, place_all
from robustsched.solving.conflict import Conflict
from robustsched.solving.run import Run


def formulate(factory: Factory, options: Options) -> "FactoryFormulation":
    return FactoryFormulation(factory)


class FactoryFormulation(FactoryObjectives):
    def construct(self, run: Run) -> Schedule | None:
        """Jobs with a deadline first, then the long ones, which leaves the short for the gaps."""
        order = in_order_of(
            self.shop, lambda job: (min(job.latest), -sum(job.recipe.least_lengths))
        )
        builder = Builder(self.shop)
        placed = place_all(builder, order, self.required, run)
        return builder.schedule() if placed else None

    def plan(
        self, solution: Schedule, solver: str, objectives: tuple[ObjectiveResult, ...]
    ) -> FactoryPlan:
        rows = self.expansion.rows(solution)
        return FactoryPlan(solver=solver, objectives=objectives, problem=self.factory, tasks=rows)

    def explain(self, run: Run) -> Conflict[str]:
        from robustsched.factory.explain import explain

        return explain(self.factory, run)
