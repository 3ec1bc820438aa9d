"""A factory file's objectives, as measures of the flat shop."""

from robustsched.factory.expansion import Expansion
from robustsched.factory.problem import Factory
from robustsched.shop.formulation import ShopFormulation
from robustsched.solving.stage import Objective


class FactoryObjectives(ShopFormulation):
    objectives = (Objective("makespan"),)
    default_order = ("makespan",)

    def __init__(self, factory: Factory) -> None:
        self.factory = factory
        self.expansion = Expansion(factory)
        super().__init__(self.expansion.shop)
