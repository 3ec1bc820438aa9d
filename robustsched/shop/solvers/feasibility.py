"""Whether a shop has any schedule at all."""

from robustsched.shop.model import Shop
from robustsched.shop.objectives import Goal
from robustsched.shop.search.construction import Builder, by_due_date, place_all
from robustsched.shop.solvers.solve import solve_shop
from robustsched.solving.run import Run


def is_feasible(shop: Shop, goal: Goal, run: Run) -> bool | None:
    """None when the time runs out first."""
    if run.expired:
        return None
    if place_all(Builder(shop), by_due_date(shop), goal, run.within(0)):
        return True
    answer = solve_shop(shop, goal, run)
    if answer.solution is not None:
        return True
    return False if answer.complete else None
