"""Reads a simulated campaign back as a plan, so that the checker can judge it."""

from attrs import evolve

from robustsched.plant.check import check_plan
from robustsched.plant.expand.readback import task_rows
from robustsched.plant.plan import Flag, Overrun, Row, Use


def live_plan(loaded):
    """Each remnant on a unit is a lost row, of any order of its product."""
    live, plant = loaded.live, loaded.plant
    tasks = task_rows(loaded.expansion, live.schedule()[: len(plant.orders)])
    lost, overruns = list(loaded.plan.lost), []
    for claim in live.remnants():
        if claim.timeline < len(plant.units):
            product = plant.products[claim.family]
            order = next(order for order in plant.orders if order.product == product.name)
            use = Use(plant.units[claim.timeline].name, claim.start, claim.end)
            lost.append(Row(order.name, product.harvest, 0, claim.start, claim.start, (use,)))
    for row in tasks:
        planned = plant.recipe(row.order).task[row.task].duration_on(next(iter(row.units), None))
        if row.working_time != planned:
            overruns.append(Overrun(row.order, row.task, row.working_time - planned))
    limits = ("horizon", "max_lateness")
    return evolve(
        loaded.plan,
        objectives=(),
        changes=None,
        now=live.now,
        tasks=tasks,
        lost=tuple(lost),
        overruns=tuple(overruns),
        flagged=tuple(Flag(order.name, limit) for order in plant.orders for limit in limits),
    )


def violations(loaded):
    return check_plan(live_plan(loaded))
