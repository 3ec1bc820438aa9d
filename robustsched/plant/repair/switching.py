"""Switching to backups within a budget of moves: the repair that defines a super-solution."""

from decimal import Decimal

from attrs import evolve, frozen

from robustsched.plant.expand.expansion import Expansion, Situation
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.repair.incident import Incident, Promotions, key_of
from robustsched.shop.engine.workspace import Placing
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search.construction import Builder, by_due_date
from robustsched.shop.solvers.solve import solve_shop
from robustsched.shop.tables.layout import Layout
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer


@frozen
class Switch:
    promotions: Promotions
    # The promoted backups, and the tasks whose place or uses differ from the plan's.
    rows: tuple[Row, ...]
    moved: tuple[Row, ...]
    added_lateness: int | Decimal


def quick_switch(incident: Incident, budget: int) -> Switch | None:
    """The best switch that only delays the orders that are hit, and leaves all others' backups be.

    It needs no solver, and finds every switch that `solve` has kept room for.
    """
    plan = incident.plan
    hit = {order for order, _ in incident.lost_tasks}
    others = [row for row in plan.tasks if row.order not in hit]
    orders = [order for order in plan.problem.orders if order.name in hit]
    found = []
    own = evolve(incident, losses=tuple(each for each in incident.losses if each.row.order in hit))
    for promotions in incident.switches():
        situation = _bare(own.situation(promotions))
        expansion = Expansion(
            plan.problem, evolve(situation, booked=[*situation.booked, *others]), orders
        )
        builder = Builder(Layout(expansion.shop))
        how = Placing.SLIPPED if budget > 0 else Placing.AS_PLANNED
        placed = all(builder.place(index, how) for index in by_due_date(expansion.shop))
        if placed and (schedule := builder.schedule()) is not None:
            found.append(_switch(plan, promotions, expansion.rows(schedule)))
    return min(
        (each for each in found if len(each.moved) <= budget),
        key=lambda each: (each.added_lateness, len(each.moved)),
        default=None,
    )


def exact_switch(incident: Incident, budget: int, run: Run) -> Answer[Switch]:
    """Any switch at all, with any task that has not begun free to move in any way."""
    complete = True
    for promotions in incident.switches():
        expansion = Expansion(incident.plan.problem, _bare(incident.situation(promotions)))
        goal = Goal({Measure.MOVES: 1}, {Measure.MOVES: budget})
        answer = solve_shop(expansion.shop, goal, run)
        if answer.solution is not None:
            return Answer(_switch(incident.plan, promotions, expansion.rows(answer.solution)))
        complete = complete and answer.complete
    return Answer(complete=complete)


def _bare(situation: Situation) -> Situation:
    return evolve(situation, new_backups_from=None)


def _switch(plan: PlantPlan, promotions: Promotions, rows: tuple[Row, ...]) -> Switch:
    plant = plan.problem
    orders = {row.order for row in rows}
    old = {key_of(row): row for row in plan.tasks if row.order in orders and not row.backup}
    changed = tuple(row for row in rows if not row.backup and row != old[key_of(row)])
    moved = tuple(
        row
        for row in changed
        if key_of(row) not in promotions
        and (row.start, row.units) != (old[key_of(row)].start, old[key_of(row)].units)
    )
    added: int | Decimal = 0
    for row in changed:
        order = plant.order[row.order]
        if row.task == plant.recipe(row.order).harvest:
            more = order.lateness(row.end) - order.lateness(old[key_of(row)].end)
            added += order.weight * more
    return Switch(promotions, changed, moved, added)
