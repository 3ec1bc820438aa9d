"""Seeded small problems of every family, each with its optimum from an independent method."""

from fractions import Fraction

from attrs import field, frozen

import robustsched
from robustsched import InfeasibleError, InputError
from robustsched.site.problem import Site
from tests.assay import milp
from tests.assay.random_assays import random_network, random_route
from tests.buffers import oracle
from tests.factory.brute_force import best_makespan
from tests.factory.random_factories import random_factory
from tests.plant.brute_force import best_values
from tests.plant.random_plants import random_plant

PLANT_OBJECTIVES = ("lateness", "min_backups", "protected", "backups")


@frozen
class Case:
    problem: object
    objectives: tuple[str, ...]
    # The value of each objective in turn; None if there is no plan.
    optimum: tuple | None
    options: dict = field(factory=dict)

    def solve(self, solver, **settings):
        """The plan, which the checker has accepted, or None on a proof that there is none."""
        try:
            return robustsched.solve(
                self.problem,
                objectives=self.objectives,
                solver=solver,
                workers=1,
                **self.options,
                **settings,
            )
        except InfeasibleError:
            return None


def values(plan):
    return plan and tuple(each.value for each in plan.objectives)


def plant_case(plant, require_robust=False):
    optimum = best_values(plant, PLANT_OBJECTIVES, require_robust)
    return Case(plant, PLANT_OBJECTIVES, optimum, {"require_robust": require_robust})


def factory_case(factory):
    makespan = best_makespan(factory)
    return Case(factory, ("makespan",), None if makespan is None else (makespan,))


def assay_case(data):
    """Times are continuous, so a MILP on another solver stands in for enumeration."""
    assay = robustsched.load_problem(data)
    cycle_time = milp.optimum(assay)
    optimum = cycle_time and (Fraction(cycle_time).limit_denominator(200),)
    return Case(assay, ("mean_cycle_time",), optimum)


def buffers_case(problem, objectives=("cost", "hold")):
    return Case(problem, objectives, oracle.optimum(problem, objectives))


def site_case(plant, buffers):
    """Of two cases, which nothing couples."""
    optimum = plant.optimum and buffers.optimum and plant.optimum + buffers.optimum
    site = Site(plant=plant.problem, buffers=buffers.problem)
    return Case(site, plant.objectives + buffers.objectives, optimum, plant.options)


def readable_assay(seed, generator):
    """The first from this seed whose links do not plainly contradict each other."""
    for attempt in range(100):
        data = generator(seed + attempt * 2**40)
        try:
            robustsched.load_problem(data)
        except InputError as error:
            assert "contradict" in str(error)
        else:
            return data
    raise AssertionError("every assay was refused")


def tiny_plant(seed):
    """With five tasks at most, since a sixth costs the enumeration five times as much."""
    plants = (random_plant(seed + attempt * 2**40) for attempt in range(100))
    return next(
        plant for plant in plants if sum(len(plant.recipe(o.name).tasks) for o in plant.orders) <= 5
    )


def random_case(kind, seed):
    match kind:
        case "plant":
            return plant_case(tiny_plant(seed), require_robust=seed % 5 == 0)
        case "factory":
            return factory_case(random_factory(seed))
        case "assay":
            return assay_case(readable_assay(seed, (random_route, random_network)[seed % 2]))
        case "buffers":
            order = (("cost", "hold"), ("hold", "cost"), ("volume", "hold", "cost"))[seed % 3]
            return buffers_case(oracle.random_problem(seed, count=3 + seed % 2), order)
    return site_case(random_case("plant", seed), random_case("buffers", seed))
