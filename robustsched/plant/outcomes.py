"""What a plan achieves, counted from its rows alone."""

from collections import defaultdict
from decimal import Decimal

from attrs import frozen

from robustsched.plant.hours import Hours
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Order
from robustsched.plant.timelines import UnitTimeline, unit_stays


@frozen
class Outcome:
    order: Order
    # None only in a broken plan, which lacks the harvest.
    harvest_end: int | None
    # The number of backups of each culture.
    backups: dict[str, int]

    @property
    def lateness(self) -> int:
        """In steps, without the weight."""
        return 0 if self.harvest_end is None else self.order.lateness(self.harvest_end)


def order_outcomes(plan: PlantPlan) -> list[Outcome]:
    ends: dict[tuple[str, str], int] = {}
    backups: dict[tuple[str, str], set[int]] = defaultdict(set)
    for row in plan.tasks:
        if row.backup:
            backups[row.order, row.task].add(row.backup)
        else:
            ends.setdefault((row.order, row.task), row.end)
    outcomes = []
    for order in plan.problem.orders:
        recipe = plan.problem.product[order.product]
        counts = {t.name: len(backups[order.name, t.name]) for t in recipe.tasks if t.culture}
        outcomes.append(Outcome(order, ends.get((order.name, recipe.harvest)), counts))
    return outcomes


def objective_values(plan: PlantPlan) -> dict[str, int | Decimal]:
    """Those that take long to count are left out unless the plan states them."""
    outcomes = order_outcomes(plan)
    stated = {each.name for each in plan.objectives}
    counts = [count for outcome in outcomes for count in outcome.backups.values()]
    return {
        # The total weighted tardiness.
        "lateness": sum(outcome.order.weight * outcome.lateness for outcome in outcomes),
        "min_backups": min(counts, default=0),
        "protected": sum(count > 0 for count in counts),
        "backups": sum(counts),
        "moves": len(plan.changes.moved) if plan.changes else 0,
        "late_orders": sum(outcome.order.weight for outcome in outcomes if outcome.lateness),
        **({"makespan": makespan(plan)} if "makespan" in stated else {}),
        **({"changeover_time": changeover_time(plan)} if "changeover_time" in stated else {}),
    }


def makespan(plan: PlantPlan) -> int:
    """The last end of a task, a backup or a move that room is kept for."""
    plant, hours = plan.problem, Hours(plan.problem, plan.outages)
    rows = {
        (row.order, row.task): row
        for row in plan.tasks
        if not row.backup and row.order in plant.order and row.task in plant.recipe(row.order).task
    }
    moved = (
        hours.run(row, move.start, row.working_time)
        for backup in plan.tasks
        for move in backup.moves or ()
        if (row := rows.get((backup.order, move.task)))
    )
    return max((row.end for row in (*plan.tasks, *moved) if row), default=0)


def changeover_time(plan: PlantPlan) -> int:
    plant, stays = plan.problem, unit_stays(plan)
    return sum(UnitTimeline(plant, u, stays[u.name]).changeover_time() for u in plant.units)
