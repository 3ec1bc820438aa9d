"""The checker of plant plans. It reads the plant itself and shares nothing with a model."""

from robustsched.checking.claims import check_claims
from robustsched.core.plans import Violation
from robustsched.plant.check.backups import check_backups
from robustsched.plant.check.contents import check_contents
from robustsched.plant.check.departures import Breach, unexcused
from robustsched.plant.check.losses import check_losses
from robustsched.plant.check.materials import check_materials
from robustsched.plant.check.orders import check_orders
from robustsched.plant.check.repairs import check_repair
from robustsched.plant.check.resources import Capacities
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.check.units import unit_timelines
from robustsched.plant.check.upkeep import check_upkeep
from robustsched.plant.outcomes import objective_values
from robustsched.plant.plan import PlantPlan

__all__ = ["Breach", "broken_rules", "check_plan"]


def check_plan(plan: PlantPlan) -> list[Violation]:
    """Every rule that the plan breaks; none for a valid plan."""
    return [
        *unexcused(plan, broken_rules(plan)),
        *check_claims(plan.objectives, objective_values(plan)),
    ]


def broken_rules(plan: PlantPlan) -> list[Violation]:
    """Whether or not the plan has a waiver or a deviation for them."""
    schedule = Schedule(plan)
    timelines = unit_timelines(schedule)
    capacities = Capacities(schedule)
    return [
        *schedule.faults,
        *check_orders(schedule),
        *(violation for timeline in timelines.values() for violation in timeline.check()),
        *check_upkeep(schedule, timelines),
        *capacities.check(),
        *check_materials(schedule),
        *check_backups(schedule, timelines, capacities),
        *check_losses(schedule),
        *check_contents(schedule),
        *check_repair(schedule),
    ]
