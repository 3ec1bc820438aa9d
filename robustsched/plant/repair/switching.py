"""Switching to backups within a budget of moves: the repair that defines a super-solution."""

from decimal import Decimal

from attrs import evolve, frozen

from robustsched.plant.expand.expansion import Expansion, Situation
from robustsched.plant.expand.readback import cleanup_rows, task_rows
from robustsched.plant.plan import PlantPlan, Row, Use
from robustsched.plant.recovery.damage import Promotions
from robustsched.plant.recovery.underway import key_of
from robustsched.plant.repair.incident import Incident
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search.construction import Builder, by_due_date
from robustsched.shop.solve import solve_shop
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.workspace import Placing
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer


@frozen
class Switch:
    promotions: Promotions
    # The promoted backups, and the tasks whose place or uses differ from the plan's.
    rows: tuple[Row, ...]
    moved: tuple[Row, ...]
    added_lateness: int | Decimal
    cleanups: tuple[Row, ...]
    # The units that cleanups and decontamination take.
    aftermath: tuple[Use, ...]


def quick_switch(incident: Incident, budget: int) -> Switch | None:
    """The best switch that only delays the orders that are hit, and leaves all others' backups be.

    It needs no solver, and finds every switch that `solve` has kept room for.
    """
    plan = incident.plan
    if plan.problem.upkeep or plan.problem.has_storage or plan.problem.materials:
        # The other orders' upkeep and storage are not in their rows.
        return None
    hit = incident.hit
    orders = [order for order in plan.problem.orders if order.name in hit]
    found = []
    for promotions in incident.switches():
        situation = _bare(incident.situation(promotions))
        copies = (row for rows in situation.backups.values() for row in rows)
        others = [row for row in (*situation.planned.values(), *copies) if row.order not in hit]
        expansion = Expansion(
            plan.problem, evolve(situation, booked=[*situation.booked, *others]), orders
        )
        if not _room_to_decontaminate(expansion):
            continue
        builder = Builder(Layout(expansion.shop))
        how = Placing.SLIPPED if budget > 0 else Placing.AS_PLANNED
        placed = all(
            builder.place(index, how if index < len(orders) else Placing.EARLIEST)
            for index in by_due_date(expansion.shop)
        )
        if placed and (schedule := builder.schedule()) is not None:
            found.append(_switch(plan, promotions, expansion, schedule))
    return min(
        (each for each in found if len(each.moved) <= budget),
        key=lambda each: (each.added_lateness, len(each.moved)),
        default=None,
    )


def _room_to_decontaminate(expansion: Expansion) -> bool:
    """Lost work is booked, as the other orders are, and no shop compares two bookings."""
    shop, number = expansion.shop, {unit.name: at for at, unit in enumerate(expansion.plant.units)}
    tails = {
        (number[use.unit], use.end)
        for row in expansion.situation.booked
        for use in (row.uses if row.contaminated else ())
        if use.end > max(row.found or 0, expansion.situation.now)
    }
    return not any(
        lost.start < other.start < lost.end + shop.units[lost.unit].gap(lost.family, other.family)
        for lost in shop.bookings
        if (lost.unit, lost.end) in tails
        for other in shop.bookings
        if other.unit == lost.unit
    )


def exact_switch(incident: Incident, budget: int, run: Run) -> Answer[Switch]:
    """Any switch at all, with any task that has not begun free to move in any way."""
    complete = True
    for promotions in incident.switches():
        expansion = Expansion(incident.plan.problem, _bare(incident.situation(promotions)))
        goal = Goal({Measure.MOVES: 1}, {Measure.MOVES: budget})
        answer = solve_shop(expansion.shop, goal, run)
        if answer.solution is not None:
            return Answer(_switch(incident.plan, promotions, expansion, answer.solution))
        complete = complete and answer.complete
    return Answer(complete=complete)


def _bare(situation: Situation) -> Situation:
    return evolve(situation, new_backups_from=None)


def _switch(
    plan: PlantPlan, promotions: Promotions, expansion: Expansion, schedule: Schedule
) -> Switch:
    plant, rows = plan.problem, task_rows(expansion, schedule)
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
    cleanups, holds = cleanup_rows(expansion, schedule)
    aftermath = [use for row in cleanups for use in row.uses]
    aftermath += [evolve(x.row.uses[x.position], end=end) for x, end in holds.items()]
    booked = (row for row in expansion.situation.booked if row.contaminated)
    aftermath += [use for row in booked for use in row.uses if use.end > (row.found or 0)]
    return Switch(promotions, changed, moved, added, tuple(cleanups), tuple(aftermath))
