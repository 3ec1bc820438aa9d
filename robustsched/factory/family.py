"""Factory files, as every command sees them."""

from typing import Any

from robustsched.core.options import Options
from robustsched.factory.check import check_plan
from robustsched.factory.io.edit import FactoryEditor
from robustsched.factory.io.planfile import plan_data, plan_format, read_plan
from robustsched.factory.io.read import read_factory
from robustsched.factory.io.write import problem_data
from robustsched.factory.plan import FactoryPlan
from robustsched.factory.problem import Factory
from robustsched.family import Family, Formulation


def _formulate(factory: Factory, options: Options) -> Formulation[Any, FactoryPlan]:
    from robustsched.factory.solve import formulate

    return formulate(factory, options)


FAMILY = Family(
    kind="factory",
    read_problem=read_factory,
    problem_data=problem_data,
    read_plan=read_plan,
    plan_data=plan_data,
    plan_format=plan_format,
    check=check_plan,
    formulate=_formulate,
    editor=FactoryEditor(),
)
