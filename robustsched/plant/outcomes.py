"""What a plan achieves, counted from its rows alone."""

from collections import defaultdict
from decimal import Decimal

from attrs import frozen

from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Order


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
        return 0 if self.harvest_end is None else max(0, self.harvest_end - self.order.due)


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
    outcomes = order_outcomes(plan)
    counts = [count for outcome in outcomes for count in outcome.backups.values()]
    return {
        # The total weighted tardiness.
        "lateness": sum(outcome.order.weight * outcome.lateness for outcome in outcomes),
        "min_backups": min(counts, default=0),
        "protected": sum(count > 0 for count in counts),
        "backups": sum(counts),
        "moves": len(plan.changes.moved) if plan.changes else 0,
    }
