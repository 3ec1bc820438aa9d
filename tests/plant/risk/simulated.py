"""Reads a simulated campaign back as a plan, so that the checker can judge it."""

from attrs import evolve

from robustsched.plant.check import check_plan
from robustsched.plant.plan import Flag, Overrun, Row, Use


def plan_on_the_floor(rig):
    """Each remnant on a unit is a lost row, of any order of its product."""
    floor, plant = rig.floor, rig.plant
    tasks = rig.expansion.rows(floor.schedule()[: len(plant.orders)])
    lost, overruns = list(rig.plan.lost), []
    for claim in floor.claims:
        if claim.spare and claim.booked and claim.timeline < len(plant.units):
            product = plant.products[list(rig.layout.equipment.family_at)[claim.family]]
            order = next(order for order in plant.orders if order.product == product.name)
            use = Use(plant.units[claim.timeline].name, claim.start, claim.end)
            lost.append(Row(order.name, product.harvest, 0, claim.start, claim.start, (use,)))
    for row in tasks:
        planned = plant.recipe(row.order).task[row.task].duration_on(next(iter(row.units), None))
        if row.working_time != planned:
            overruns.append(Overrun(row.order, row.task, row.working_time - planned))
    limits = ("horizon", "max_lateness")
    return evolve(
        rig.plan,
        objectives=(),
        changes=None,
        now=floor.now,
        tasks=tasks,
        lost=tuple(lost),
        overruns=tuple(overruns),
        flagged=tuple(Flag(order.name, limit) for order in plant.orders for limit in limits),
    )


def violations(rig):
    return check_plan(plan_on_the_floor(rig))
