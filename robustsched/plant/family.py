"""Plants, as every command sees them."""

from typing import Any

from robustsched.core.family import Family, Formulation
from robustsched.core.options import Options
from robustsched.plant.check import check_plan
from robustsched.plant.io.planfile import plan_data, read_plan
from robustsched.plant.io.read import read_plant
from robustsched.plant.io.write import problem_data
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant


def _formulate(plant: Plant, options: Options) -> Formulation[Any, PlantPlan]:
    from robustsched.plant.solve import formulate

    return formulate(plant, options)


FAMILY = Family(
    kind="plant",
    options=frozenset(("robust", "require_robust", "lateness_slack", "method")),
    read_problem=read_plant,
    problem_data=problem_data,
    read_plan=read_plan,
    plan_data=plan_data,
    check=check_plan,
    formulate=_formulate,
)
