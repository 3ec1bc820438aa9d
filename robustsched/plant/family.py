"""Plants, as every command sees them."""

from typing import Any

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.core.options import Options, names_of, refuse_options
from robustsched.family import Family, Formulation
from robustsched.plant.check import check_plan
from robustsched.plant.io.edit import PlantEditor
from robustsched.plant.io.planfile import plan_data, plan_format, read_plan
from robustsched.plant.io.read import read_plant
from robustsched.plant.io.write import problem_data
from robustsched.plant.options import (
    PlantOptions,
    RepairRequest,
    ReplanRequest,
    checked_rate,
    checked_robust,
)
from robustsched.plant.outcomes import far_too_early
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant
from robustsched.solving.run import Run


def _formulate(plant: Plant, options: Options) -> Formulation[Any, PlantPlan]:
    from robustsched.plant.formulate import formulate

    return formulate(plant, options)


def _repair(plan: PlantPlan, run: Run, *, request: RepairRequest) -> PlantPlan:
    from robustsched.plant.repair.mend import repair

    return repair(plan, request, run)


def _replan(plan: PlantPlan, run: Run, *, request: ReplanRequest) -> PlantPlan:
    from robustsched.plant.replan.replan import replan

    if request.plant is not None and request.plant.kind != plan.kind:
        raise InputError(f"{request.plant_source}: expected a plant, not a {request.plant.kind}.")
    return replan(plan, request, run)


def _adopt(own: PlantPlan, other: PlantPlan) -> PlantPlan | None:
    from robustsched.plant.replan.replan import adopted

    return adopted(own, other)


def _certify(plan: PlantPlan, run: Run, *, robust: Any) -> Any:
    from robustsched.plant.risk.certify import certify

    return certify(plan, run, robust=checked_robust(robust))


def _simulate(
    plan: PlantPlan, run: Run, runs: int, rate: Any, cluster: Any, prefer: Any = None, **others: Any
) -> Any:
    from robustsched.plant.risk.simulate import simulate

    refuse_options(plan.kind, **others)
    return simulate(plan, run, runs=runs, rate=checked_rate(rate), cluster=cluster, prefer=prefer)


def _worklist(plan: PlantPlan, **keywords: Any) -> Any:
    from robustsched.plant.worklist import worklist

    return worklist(plan, **keywords)


FAMILY = Family(
    kind="plant",
    read_problem=read_plant,
    problem_data=problem_data,
    read_plan=read_plan,
    plan_data=plan_data,
    plan_format=plan_format,
    check=check_plan,
    formulate=_formulate,
    editor=PlantEditor(),
    options=names_of(PlantOptions),
    commands={
        "repair": _repair,
        "replan": _replan,
        "adopt": _adopt,
        "certify": _certify,
        "simulate": _simulate,
        "worklist": _worklist,
    },
    remarks=far_too_early,
    without_claims=lambda plan: evolve(plan, objectives=(), hedge=None),
)
