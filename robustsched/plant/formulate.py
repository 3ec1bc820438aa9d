"""Chooses the formulation of a plant that the options ask for."""

from collections.abc import Sequence
from typing import Any

from attrs import evolve

from robustsched.core.errors import InfeasibleError, InputError
from robustsched.core.options import Options
from robustsched.family import Formulation
from robustsched.plant.expand.objectives import DROPPED, require_due_dates
from robustsched.plant.explain.shortages import shortages
from robustsched.plant.options import PlantOptions
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant, Robustness
from robustsched.plant.selection import Selection
from robustsched.plant.solve import PlantFormulation


def with_robustness(plant: Plant, robust: tuple[int, int] | None) -> Plant:
    return plant if robust is None else evolve(plant, robustness=Robustness(*robust))


def formulate(plant: Plant, given: Options) -> Formulation[Any, PlantPlan]:
    options = given.of(PlantOptions)
    if options.method == "edd" and options.lateness_slack:
        raise InputError("--lateness-slack needs a search, so it does not go with --method edd.")
    plant = with_robustness(plant.with_every_order(), options.robust)
    if short := list(shortages(plant)):
        raise InfeasibleError("No plan exists, since there is not enough material:", short)
    if options.hedge:
        return _hedged(plant, options, given.objectives)
    require_due_dates(plant, given.objectives)
    return _plain(plant, options, given.objectives)


def _plain(
    plant: Plant, options: PlantOptions, objectives: Sequence[str] | None
) -> PlantFormulation | Selection:
    if any(order.optional for order in plant.orders) or DROPPED.name in (objectives or ()):
        return Selection(plant, options, objectives)
    return PlantFormulation(plant, options)


def _hedged(
    plant: Plant, options: PlantOptions, objectives: Sequence[str] | None
) -> Formulation[Any, PlantPlan]:
    from robustsched.plant.hedging.formulation import HedgedFormulation
    from robustsched.plant.hedging.search import require_risks

    for name, given in (
        ("--objectives", objectives not in (None, HedgedFormulation.default_order)),
        ("--lateness-slack", options.lateness_slack),
        (f"--method {options.method}", options.method != "optimise"),
    ):
        if given:
            raise InputError(f"--hedge minimises expected_lateness, so it does not go with {name}.")
    require_due_dates(plant, None)
    require_risks(plant, options.rate)
    return HedgedFormulation(_plain(plant, options, None))
