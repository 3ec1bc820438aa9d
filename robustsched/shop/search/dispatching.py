"""A first plan that looks at changeovers and ahead in time.

At each step the next few orders are tried, and the one with the highest apparent tardiness cost
with setups is placed: the ATCS rule of Lee, Bhaskaran and Pinedo, with the times that the placing
routine finds in place of their single machine's.
"""

import math
from collections.abc import Iterator

from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Goal
from robustsched.shop.search.construction import Grace, by_due_date
from robustsched.shop.search.parameters import CONSTRUCTION
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.workspace import Workspace


def dispatched(layout: Layout, goal: Goal, grace: Grace) -> Iterator[Schedule]:
    """One schedule for each setting of the rule that gets through in the time."""
    jobs = layout.shop.jobs
    if layout.shop.stocks:
        # An order cannot be tried before those that make what it draws.
        return
    width = min(CONSTRUCTION.most_trials // len(jobs), CONSTRUCTION.most_candidates)
    for slack_turns, loss_turns in CONSTRUCTION.look_aheads:
        if grace.expired or width < CONSTRUCTION.fewest_candidates:
            return
        workspace = Workspace(layout, goal)
        if _dispatch(workspace, width, slack_turns, loss_turns, grace):
            yield workspace.schedule()


def _dispatch(
    workspace: Workspace, width: int, slack_turns: float, loss_turns: float, grace: Grace
) -> bool:
    shop = workspace.shop
    workspace.mind_changeovers()
    turn = max(1.0, workspace.layout.heaviest_load / len(shop.jobs))
    waits_for: dict[int, set[int]] = {}
    for each in shop.precedences:
        waits_for.setdefault(each.next_job, set()).add(each.job)
    waiting, placed = by_due_date(shop), set[int]()
    while shop.jobs[waiting[0]].aside:
        if not workspace.place(waiting.pop(0)) or not waiting:
            return False
    while waiting:
        # Of orders that differ in their dates alone, the most urgent goes first in any case.
        candidates: dict[object, int] = {}
        for index in waiting[: 3 * width]:
            job = shop.jobs[index]
            if len(candidates) < width and placed.issuperset(waits_for.get(index, ())):
                candidates.setdefault((job.recipe, job.due and job.due.weight), index)
        costs = {}
        for index in candidates.values():
            if grace.expired:
                return False
            if tried := workspace.tried(index):
                due = shop.jobs[index].due
                lost = tried.start + tried.changeovers / 2
                slack = max(0, due.time - tried.finish) if due else 0
                costs[index] = (slack / slack_turns + lost / loss_turns) / turn
                costs[index] -= math.log(max(due.weight, 1e-3)) if due else 0
        if not costs or not workspace.place(best := min(costs, key=costs.__getitem__)):
            return False
        waiting.remove(best)
        placed.add(best)
    return workspace.fits()
