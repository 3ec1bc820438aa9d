"""What a plan achieves, counted from its rows alone."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from attrs import frozen

from robustsched.core.plans import Value
from robustsched.files.wording import listed
from robustsched.plant.hours import Hours
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Order, Plant
from robustsched.plant.timelines import UnitTimeline, unit_stays

_DEFAULT_MOVE_COST = timedelta(hours=2)
_LONG_IN_STORE = timedelta(days=90)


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


def total_lateness(outcomes: list[Outcome]) -> int | Decimal:
    """The total weighted tardiness."""
    return sum(outcome.order.weight * outcome.lateness for outcome in outcomes)


def objective_values(plan: PlantPlan) -> dict[str, Value]:
    """Those that take long to count are left out unless the plan states them."""
    outcomes = order_outcomes(plan)
    stated = {each.name for each in plan.objectives}
    counts = [count for outcome in outcomes for count in outcome.backups.values()]
    values: dict[str, Value] = {
        "lateness": total_lateness(outcomes),
        "min_backups": min(counts, default=0),
        "protected": sum(count > 0 for count in counts),
        "backups": sum(counts),
        "dropped": sum(x.weight for x in plan.problem.left_out if x.name in plan.dropped),
        "moves": plan.changes.moves if plan.changes else 0,
        "late_orders": sum(outcome.order.weight for outcome in outcomes if outcome.lateness),
        **({"expected_lateness": plan.hedge.value} if plan.hedge else {}),
        **({"makespan": makespan(plan)} if "makespan" in stated else {}),
        **({"changeover_time": changeover_time(plan)} if "changeover_time" in stated else {}),
    }
    if "balanced" in stated:
        time = Fraction(values.get("makespan", values["lateness"]))
        total = time + cost_of_a_move(plan.problem, plan.move_cost) * int(values["moves"])
        values["balanced"] = int(total) if total.denominator == 1 else total
    return values


def cost_of_a_move(plant: Plant, given: int | None) -> Fraction:
    """In steps of lateness at weight 1."""
    steps = plant.repair.move_cost if given is None else given
    tick = timedelta(microseconds=1)
    default = Fraction(_DEFAULT_MOVE_COST // tick, plant.step // tick)
    return default if steps is None else Fraction(steps)


def makespan(plan: PlantPlan) -> int:
    """The last end of a task, a backup, a cleanup, or anything that room is kept for."""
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
    ends = [row.end for row in (*plan.tasks, *plan.cleanups, *moved) if row]
    ends += [
        copy.end + plant.unit[unit].decontamination
        for backup in plan.tasks
        if backup.backup
        for copy in (backup, rows.get((backup.order, backup.task), backup))
        for unit in copy.units
        if unit in plant.unit and copy.end > (plan.now or -1)
    ]
    return max(ends, default=0)


def changeover_time(plan: PlantPlan) -> int:
    plant, stays = plan.problem, unit_stays(plan)
    return sum(UnitTimeline(plant, u, stays[u.name]).changeover_time() for u in plant.units)


class HoldAtLimit(NamedTuple):
    """The second task starts as late after the first as their link allows."""

    first: Row
    second: Row
    limit: int


def holds_at_their_limits(plan: PlantPlan, near: float = 0) -> tuple[list[HoldAtLimit], int]:
    """Of the holds that are not over and leave a choice, and how many of those there are.

    One that has no more than the share `near` of its room left counts too.
    """
    rows = {(row.order, row.task): row for row in plan.tasks if not row.backup}
    found, count = [], 0
    for order in plan.problem.orders:
        for link in plan.problem.product[order.product].links:
            first, second = (rows.get((order.name, x)) for x in (link.from_task, link.to_task))
            if link.max is None or link.max == link.min or first is None or second is None:
                continue
            if second.start >= (plan.now or 0):
                count += 1
                waited = second.start - (first.end if link.waits_for_end else first.start)
                if 0 <= link.max - waited <= near * (link.max - link.min):
                    found.append(HoldAtLimit(first, second, link.max))
    return found, count


def far_too_early(plan: PlantPlan) -> Iterator[str]:
    """A warning of the harvests that end so early, where nothing says that they may."""
    plant, most = plan.problem, _LONG_IN_STORE // plan.problem.step
    early = [
        order.name
        for each in order_outcomes(plan)
        if (order := each.order).due is not None and plant.earliest_harvest(order.name) is None
        if order.due - (each.harvest_end or order.due) > most
    ]
    if early:
        yield (
            f"These harvests end more than {_LONG_IN_STORE.days} days early: {listed(early)}. A"
            " product's max_earliness keeps them nearer their due dates, with room for repairs."
        )
