"""Chooses the formulation of a plant that the options ask for."""

from collections.abc import Sequence

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.core.options import Options
from robustsched.family import Formulation
from robustsched.plant.expand.objectives import require_due_dates
from robustsched.plant.options import PlantOptions
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant, Robustness
from robustsched.plant.solve import PlantFormulation
from robustsched.shop.model import Schedule


def with_robustness(plant: Plant, robust: tuple[int, int] | None) -> Plant:
    return plant if robust is None else evolve(plant, robustness=Robustness(*robust))


def formulate(plant: Plant, given: Options) -> Formulation[Schedule, PlantPlan]:
    options = given.of(PlantOptions)
    if options.method == "edd" and options.lateness_slack:
        raise InputError("--lateness-slack needs a search, so it does not go with --method edd.")
    if options.hedge:
        return _hedged(with_robustness(plant, options.robust), options, given.objectives)
    require_due_dates(plant, given.objectives)
    return PlantFormulation(with_robustness(plant, options.robust), options)


def _hedged(
    plant: Plant, options: PlantOptions, objectives: Sequence[str] | None
) -> Formulation[Schedule, PlantPlan]:
    from robustsched.plant.hedging.formulation import HedgedFormulation
    from robustsched.plant.hedging.search import require_risks

    for name, given in (
        ("--objectives", objectives not in (None, HedgedFormulation.default_order)),
        ("--lateness-slack", options.lateness_slack),
        ("--method edd", options.method == "edd"),
    ):
        if given:
            raise InputError(f"--hedge minimises expected_lateness, so it does not go with {name}.")
    require_due_dates(plant, None)
    require_risks(plant, options.rate)
    return HedgedFormulation(PlantFormulation(plant, options))
