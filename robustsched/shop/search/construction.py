"""Builds a schedule job by job, and adds backups to one where they fit."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from graphlib import TopologicalSorter
from heapq import heappop, heappush
from typing import Any

from robustsched.shop.domains import is_fixed_task
from robustsched.shop.model import Job, Placement, Schedule, Shop
from robustsched.shop.objectives import Goal
from robustsched.shop.search.parameters import CONSTRUCTION
from robustsched.shop.search.tangles import placed_by_solver
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.workspace import Placing, Workspace
from robustsched.solving.run import Run

# Of the jobs that wait for another to be placed, so many are tried each time.
_RETRIED = 8


class Grace:
    """A little CPU time beyond the deadline, for work without which there is no plan."""

    def __init__(self, run: Run, seconds: float) -> None:
        self._run, self._seconds = run, seconds
        self._ends: float | None = None

    @property
    def expired(self) -> bool:
        if self._ends is None and self._run.expired:
            self._ends = time.thread_time() + self._seconds
        return self._ends is not None and time.thread_time() > self._ends


class Builder:
    """A schedule in the making, with the backups that the goal requires."""

    def __init__(self, layout: Layout, goal: Goal | None = None) -> None:
        self.shop, self.goal = layout.shop, goal or Goal({})
        self.workspace = Workspace(layout, self.goal)
        self.placed: set[int] = set()

    def schedule(self) -> Schedule | None:
        """None if two bookings are left closer than their changeover, with nothing between."""
        workspace = self.workspace
        return workspace.schedule() if workspace.mend_upkeep() and workspace.fits() else None

    def put(self, placements: Mapping[int, Placement]) -> None:
        self.workspace.put(placements)
        self.placed.update(placements)

    def place(self, index: int, how: Placing = Placing.EARLIEST) -> bool:
        """As early as it fits. With all its freedom, it then holds no unit longer than it must."""
        workspace = self.workspace
        if not workspace.place(index, how):
            return False
        if how is Placing.EARLIEST:
            workspace.shorten_holds(workspace.layout.blocks_of([index]), at_any_cost=True)
        self.placed.add(index)
        return True

    def place_all(self, order: Iterable[int], run: Run) -> bool:
        """Each job where it was planned if it still fits there, else as early as it fits.

        One that may not follow any unit's last use, or lacks stock, waits until another has been
        placed. If that does not help, it goes before the latest ones.
        """
        grace, waiting = Grace(run, CONSTRUCTION.grace_seconds), list[int]()
        any_forbidden = any(unit.forbidden for unit in self.shop.units)
        may_wait = (any_forbidden or self.shop.stocks) and not self.shop.precedences
        given = set(self.placed)

        def insist(index: int) -> bool:
            cuts_in = any_forbidden and self._cut_in(index, given, grace)
            return cuts_in or self._place_by_solver(index, run)

        for index in order:
            if grace.expired:
                return False
            if self._place_anyhow(index):
                waiting = [each for each in waiting if grace.expired or not self.place(each)]
            elif may_wait:
                waiting.append(index)
            elif not insist(index):
                return False
        return all(self.place(index) or insist(index) for index in waiting)

    def _cut_in(self, index: int, given: Set[int], grace: Grace) -> bool:
        """Before as few of the latest jobs as will do. A failure changes nothing."""
        workspace, needed = self.workspace, {*given, *_predecessors(self.shop, index)}
        old = {each: workspace.placement(each) for each in self.placed - needed}
        by_end = sorted(old, key=lambda each: max(old[each].times))
        count = 1
        while count < 2 * len(old) and not grace.expired:
            lifted = by_end[-count:]
            workspace.put(dict.fromkeys(lifted))
            left = left_over(self.shop, [index, *lifted], self._place_anyhow)
            if next(left, None) is None and workspace.mend_upkeep() and workspace.fits():
                return True
            workspace.put({index: None, **{each: old[each] for each in lifted}})
            self.placed.discard(index)
            count += max(1, count // 2)
        return False

    def _place_anyhow(self, index: int) -> bool:
        planned = self.shop.jobs[index].planned
        return bool(planned and self.place(index, Placing.AS_PLANNED)) or self.place(index)

    def _place_by_solver(self, index: int, run: Run) -> bool:
        if run.expired:
            return False
        workspace, layout = self.workspace, self.workspace.layout
        placed = {each: workspace.placement(each) for each in self.placed}
        found = placed_by_solver(self.shop, placed, index, self.goal, workspace.horizon, run)
        if found is not None:
            self.put({index: found})
            workspace.close_up(layout.blocks_of([index]), anchored=layout.is_repair)
        return found is not None


def left_over(shop: Shop, order: Iterable[int], place: Callable[[int], bool]) -> Iterator[int]:
    """Places the jobs in turn, and yields those that do not fit.

    Where a use may part two others or feed a stock, a job that fails is tried after each success.
    """
    depends = any(unit.sequenced for unit in shop.units) or bool(shop.stocks)
    may_wait = depends and not shop.precedences
    waiting: list[int] = []
    for index in order:
        if place(index):
            while (fitting := next(filter(place, waiting[-_RETRIED:]), None)) is not None:
                waiting.remove(fitting)
        elif may_wait:
            waiting.append(index)
        else:
            yield index
    yield from (index for index in waiting if not place(index))


def _predecessors(shop: Shop, index: int) -> set[int]:
    """The jobs that this one waits for, directly or not."""
    found, last = set[int](), {index}
    while last := {each.job for each in shop.precedences if each.next_job in last} - found:
        found |= last
    return found


def in_order(layout: Layout, order: Iterable[int], goal: Goal, run: Run) -> Schedule | None:
    """The serial schedule generation scheme: each job in turn, as early as it fits."""
    builder = Builder(layout, goal)
    return builder.schedule() if builder.place_all(order, run) else None


def by_due_date(shop: Shop) -> list[int]:
    """Jobs that have none come by their deadline, and then the long ones first.

    Maintenance comes before all, since it cannot wait beyond its window.
    """

    def key(job: Job) -> tuple[int, int, int]:
        if job.aside:
            return -1, min(job.latest[1], job.deadline, *(time for _, time in job.targets)), 0
        if job.due:
            return 0, job.due.time, 0
        return 1, min(job.latest), -sum(job.recipe.least_lengths)

    return by_priority(shop, list(map(key, shop.jobs)))


def by_priority(shop: Shop, keys: list[Any]) -> list[int]:
    """The jobs by their keys, but each after those that precede it. Precedences form no cycle."""
    if shop.stocks:
        order = _with_makers_first(shop, sorted(range(len(keys)), key=keys.__getitem__))
        keys = sorted(range(len(keys)), key=order.__getitem__)
    if not shop.precedences:
        return sorted(range(len(keys)), key=keys.__getitem__)
    waits_for: dict[int, set[int]] = {index: set() for index in range(len(keys))}
    for each in shop.precedences:
        waits_for[each.next_job].add(each.job)
    # A job is as urgent as any that waits for it.
    keys = keys[:]
    for index in reversed(list(TopologicalSorter(waits_for).static_order())):
        for before in waits_for[index]:
            keys[before] = min(keys[before], keys[index])
    sorter = TopologicalSorter(waits_for)
    sorter.prepare()
    ready: list[tuple[Any, int]] = []
    order = []
    while sorter.is_active():
        for index in sorter.get_ready():
            heappush(ready, (keys[index], index))
        order.append(heappop(ready)[1])
        sorter.done(order[-1])
    return order


def _with_makers_first(shop: Shop, order: list[int]) -> list[int]:
    """Where stocks would not cover a job, the next jobs that make what it lacks go before it."""
    levels = [sum(each.amount for each in stock.movements) for stock in shop.stocks]
    makers: list[deque[int]] = [deque() for _ in shop.stocks]
    for index in order:
        for stock, amount in shop.jobs[index].recipe.balance.items():
            makers[stock] += [index] * (amount > 0)
    seen, result = set[int](), list[int]()

    def add(index: int) -> None:
        if index not in seen:
            seen.add(index)
            for stock, amount in (balance := shop.jobs[index].recipe.balance).items():
                levels[stock] += min(0, amount)
                while amount < 0 and levels[stock] < 0 and makers[stock]:
                    add(makers[stock].popleft())
            for stock, amount in balance.items():
                levels[stock] += max(0, amount)
            result.append(index)

    for index in order:
        add(index)
    return result


def add_backups(layout: Layout, schedule: Schedule, goal: Goal, run: Run) -> Schedule:
    """Those that exist before new ones, first ones before second, and risky cultures first."""
    candidates = sorted(
        (
            not is_fixed_task(job, backup.task),
            backup.losses,
            -job.risks[job.recipe.cultures.index(backup.culture)] if job.risks else 0,
            job.due.time if job.due else 0,
            index,
            number,
        )
        for index, job in enumerate(layout.shop.jobs)
        for number, backup in enumerate(job.recipe.backups)
        if job.grown[number] is not False and not schedule[index].has(backup.task)
    )
    grace = Grace(run, CONSTRUCTION.backup_grace_seconds)
    if not candidates or grace.expired:
        return schedule
    workspace = Workspace(layout, goal)
    if not workspace.catch_up((), schedule):
        return schedule
    for new, *_, index, number in candidates:
        if new and grace.expired:
            break
        if workspace.grow(index, number):
            workspace.shorten_holds(
                workspace.layout.blocks_of([index]), at_any_cost=True, backups_only=True
            )
    return workspace.schedule()
