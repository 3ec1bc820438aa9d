"""Leaves finished orders out of a plan, so that it stays as small as the work in view."""

from collections.abc import Collection, Iterator
from itertools import pairwise

from attrs import evolve

from robustsched.plant.lots import origin_of
from robustsched.plant.plan import PlantPlan, UnitState
from robustsched.plant.problem import Order
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.supplies.needs import is_remake_name
from robustsched.plant.replan.book import is_done
from robustsched.plant.replan.stock_count import on_hand, with_counts
from robustsched.plant.timelines import archived_stays, unit_stays


def finished_orders(incident: Incident) -> set[str]:
    """Those of which nothing is left in a unit, and whose harvest keeps no other away."""
    plan, plant, now = incident.plan, incident.plan.problem, incident.now
    spacing = plant.harvest_spacing
    names = {name for name in plant.on_record if is_done(incident, name)}
    names -= {order.name for order in plant.left_out}
    names -= {loss.row.order for loss in incident.losses}
    for row in (*plan.tasks, *plan.lost, *plan.cleanups):
        product = plant.recipe(row.order)
        spaced = spacing and product.name in spacing.products and row.task == product.harvest
        ends = [row.end + (spacing.gap if spacing and spaced else 0), *(u.end for u in row.uses)]
        if max(ends) > now or (row.start >= now and not incident.has_begun(row)):
            names.discard(row.order)
    return names


def without(plan: PlantPlan, names: Collection[str]) -> PlantPlan:
    """With nothing left of these orders."""
    plant, lost = plan.problem, {row.label for row in plan.lost if row.order in names}
    orders = (order for order in plant.orders if order.name not in names)

    def freed(order: Order) -> Order:
        return evolve(order, after=tuple(name for name in order.after if name not in names))

    problem = evolve(
        plant,
        orders=tuple(map(freed, orders)),
        left_out=tuple(map(freed, plant.left_out)),
        withdrawn=tuple(order for order in plant.withdrawn if order.name not in names),
    )
    return evolve(
        plan,
        problem=problem,
        tasks=tuple(row for row in plan.tasks if row.order not in names),
        lost=tuple(row for row in plan.lost if row.order not in names),
        cleanups=tuple(row for row in plan.cleanups if row.order not in names),
        overruns=tuple(each for each in plan.overruns if each.order not in names),
        draws=tuple(each for each in plan.draws if each.order not in names),
        remakes=tuple(name for name in plan.remakes if name not in names),
        earlier_lots=tuple(x for x in plan.earlier_lots if origin_of(x[1].name) not in lost),
    )


def archived(incident: Incident, names: Collection[str]) -> Incident:
    """Stoppages go too, once they are older than all the work that is left. The lots stay."""
    old, plan = incident.plan, without(incident.plan, names)
    plan = with_counts(plan, list(on_hand(incident))) if names else plan
    rows = (*plan.tasks, *plan.lost, *plan.cleanups)
    first = min([incident.now, *(row.start for row in rows)])
    # A cancelled order may come back, but no second batch gets an added one's name.
    known = (x for x in old.problem.on_record if x in old.problem.order or is_remake_name(x))
    states = tuple(_unit_states(incident, names))
    since = {state.unit: state.start for state in reversed(states)}
    plan = evolve(
        plan,
        upkeep=tuple(
            x for x in plan.upkeep if x.kind == "maintenance" or x.end > since.get(x.unit, 0)
        ),
        archived=(*plan.archived, *(name for name in known if name in names)),
        unit_states=states,
        down=tuple(each for each in plan.down if each.end > first),
        paused=tuple(each for each in plan.paused if each.end > first),
        outages=tuple(each for each in plan.outages if each.end > first),
    )
    return evolve(incident, plan=plan)


def _unit_states(incident: Incident, names: Collection[str]) -> Iterator[UnitState]:
    """The archived uses after which a changeover still counts: to work that is kept, or to come."""
    plan = incident.plan
    for unit, stays in unit_stays(plan).items():
        past = [stay for stay in stays if stay.lost or incident.has_begun(stay.row)]
        past = sorted([*past, *archived_stays(plan, unit)], key=lambda stay: (stay.start, stay.end))
        gone = [stay.archived or stay.row.order in names for stay in past]
        for stay, (this, following) in zip(past, pairwise([*gone, False]), strict=True):
            if this and not following:
                yield UnitState(unit, stay.start, stay.end, stay.product)
