"""A factory's plan: the mode and the times of each task."""

from typing import ClassVar

from attrs import frozen

from robustsched.core.plans import Plan
from robustsched.factory.problem import Factory


@frozen
class FactoryRow:
    index: int
    mode: int
    start: int
    end: int


@frozen(kw_only=True)
class FactoryPlan(Plan):
    kind: ClassVar[str] = "factory"
    view: ClassVar[str] = "robustsched.factory.views.plan"

    problem: Factory
    tasks: tuple[FactoryRow, ...]
