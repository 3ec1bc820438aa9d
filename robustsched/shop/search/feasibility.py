"""Whether a shop has any schedule at all."""

from attrs import evolve

from robustsched.shop.domains import part_of
from robustsched.shop.model import Recipe, Shop
from robustsched.shop.objectives import Goal, values_of
from robustsched.shop.presolve.tightening import required_of
from robustsched.shop.search.construction import Builder, by_due_date
from robustsched.shop.solve import solve_shop
from robustsched.shop.workspace.layout import Layout
from robustsched.solving.run import Run


def is_feasible(shop: Shop, goal: Goal, run: Run) -> bool | None:
    """None when the time runs out first."""
    if run.expired:
        return None
    builder = Builder(Layout(shop), goal)
    placed = all(not run.expired and builder.workspace.place(job) for job in by_due_date(shop))
    schedule = builder.schedule() if placed else None
    if schedule is not None and goal.allows(values_of(goal, shop, schedule)):
        return True
    answer = solve_shop(shop, goal, run)
    if answer.solution is not None:
        return True
    return False if answer.complete else None


def has_impossible_job(shop: Shop, goal: Goal, run: Run) -> bool:
    """Whether one of the jobs has no schedule even alone. For each recipe the last is tried."""
    last: dict[Recipe, int] = {shop.jobs[index].recipe: index for index in by_due_date(shop)}
    # Other jobs' uses could shorten a changeover on such a unit, or part a forbidden pair.
    units = tuple(
        evolve(unit, changeovers={}, forbidden=frozenset(), works={}, clean_hold=None)
        if unit.sequenced
        else unit
        for unit in shop.units
    )
    for index in last.values():
        alone = evolve(part_of(shop, {index: shop.jobs[index]}, lambda _: None), units=units)
        if is_feasible(alone, Goal({}, required_of(goal, alone)), run) is False:
            return True
    return False
