"""A factory file's objectives, as measures of the flat shop."""

from collections.abc import Mapping

from attrs import evolve

from robustsched.core.plans import Value
from robustsched.factory.expand.expansion import Expansion
from robustsched.factory.problem import WEIGHTED_SUM, Factory
from robustsched.shop.formulation import ShopFormulation
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Measure, value_of
from robustsched.solving.stage import Objective, Outcome, Stage

_MEASURES = {
    "makespan": Measure.MAKESPAN,
    "total_tardiness": Measure.LATENESS,
    "tardy_jobs": Measure.LATE_ORDERS,
    # The lateness of jobs that are due at their release.
    "total_flow_time": Measure.LATENESS,
}


class FactoryObjectives(ShopFormulation):
    """The file's objective is the default. The makespan and its terms are on offer too."""

    def __init__(self, factory: Factory) -> None:
        self.factory = factory
        self.expansion = Expansion(factory)
        super().__init__(self.expansion.shop)
        self.default_order = (factory.objective_name,)
        names = [*self.default_order, "makespan", *dict(factory.objective)]
        if factory.minimises_tardiness:
            names += ["total_tardiness", "tardy_jobs"]
        self.objectives = tuple(map(Objective, dict.fromkeys(names)))

    def measure(self, objective: str) -> Measure:
        return _MEASURES[objective]

    def weights(self, objective: str) -> Mapping[Measure, int]:
        terms = self.factory.objective if objective == WEIGHTED_SUM else ((objective, 1),)
        return {_MEASURES[term]: weight for term, weight in terms}

    def value(self, solution: Schedule, objective: str) -> Value:
        settled = self.expansion.settled(solution)
        return sum(
            weight * value_of(measure, self.shop, settled)
            for measure, weight in self.weights(objective).items()
        )

    def optimise(self, stage: Stage[Schedule]) -> Outcome[Schedule]:
        # The values that are held are those of the settled schedule.
        start = stage.incumbent and self.expansion.settled(stage.incumbent)
        settled = evolve(stage, incumbent=start)
        holds_a_sum = WEIGHTED_SUM in stage.held and len(self.factory.objective) > 1
        if not holds_a_sum or stage.objective.name == WEIGHTED_SUM:
            return super().optimise(settled)
        # The search holds each term of the sum where it is, so it proves nothing about the plans
        # that trade one for another.
        unproven = evolve(settled, report=lambda value, bound: stage.report(value, None))
        return Outcome(super().optimise(unproven).solution)
