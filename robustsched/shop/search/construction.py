"""Builds a schedule job by job, and adds backups to one where they fit."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from heapq import heappop, heappush
from typing import Any

from attrs import evolve

from robustsched.shop.domains import (
    as_placed,
    as_planned,
    narrowed_to,
    part_of,
    span_of,
    with_required_backups,
    within,
)
from robustsched.shop.model import Job, Placement, Recipe, Schedule, Shop, end_of, start_of
from robustsched.shop.objectives import Goal, Measure, moved_by_switch, no_moves_yet, worst_moves
from robustsched.shop.presolve.bounds import allowance, calendar_limits, searchable_until
from robustsched.shop.search.board import Board
from robustsched.shop.search.placing import Placer
from robustsched.solving.run import Run

# Beyond this, a solver places a job sooner than `Placer` does.
_MOST_USES_TO_PLACE = 120


class Builder:
    """A schedule in the making. Whatever has been placed is valid."""

    def __init__(self, shop: Shop, schedule: Sequence[Placement] = ()) -> None:
        self.shop = shop
        self.board = Board(shop, schedule)
        self.placed: dict[int, Placement] = dict(enumerate(schedule))
        self._regular_from, self._idle = calendar_limits(shop)
        self._reach = searchable_until(shop)
        self.worst_moves = no_moves_yet(shop)
        self._floors: dict[Recipe, tuple[Job, list[int]]] = {}

    def schedule(self) -> Schedule:
        return tuple(self.placed[index] for index in range(len(self.shop.jobs)))

    def limit(self, job: Job) -> int:
        """How far to look for room for the job."""
        known = max(self._regular_from, self.board.last_end, *job.earliest)
        return known + min(self._idle + allowance(job.recipe, self._idle), self._reach)

    def put(self, index: int, placement: Placement) -> None:
        self.placed[index] = placement
        self.board.add(index, placement)
        recipe = self.shop.jobs[index].recipe
        self.worst_moves = worst_moves(self.worst_moves, recipe, placement)

    def place(self, index: int, job: Job, *, pull_together: bool = True) -> bool:
        """Places `job`, a narrowed copy of the shop's job `index`, as early as it fits."""
        if job.recipe.consecutive or len(job.recipe.uses) > _MOST_USES_TO_PLACE:
            return False
        if self.shop.precedences:
            (job,) = part_of(self.shop, {index: job}, self.placed.get).jobs
        placer = Placer(self.board, self._from_floor(job), self.limit(job))
        placement = placer.place(pull_together=pull_together)
        if placement is None or not self._switches_work(job.recipe, placement, self.worst_moves):
            return False
        if placer.floor is not None and not job.planned:
            self._floors[job.recipe] = job, placer.floor
        self.put(index, placement)
        return True

    def shop_of(self, jobs: Mapping[int, Job], low: int, high: int) -> Shop:
        """Jobs that are yet to be placed, within `low..high`, among all that have been."""
        limited = {index: within(job, low, high) for index, job in jobs.items()}
        return evolve(
            part_of(self.shop, limited, self.placed.get),
            bookings=self.board.around(low, high),
            moves_elsewhere=self.worst_moves,
        )

    def _from_floor(self, job: Job) -> Job:
        """Skips the gaps that were too small for the last such job, which keeps building linear."""
        last, floor = self._floors.get(job.recipe, (None, []))
        if last is None or (last.options, last.grown) != (job.options, job.grown):
            return job
        if any(old > new for old, new in zip(last.earliest, job.earliest, strict=True)):
            return job
        return narrowed_to(job, earliest=enumerate(floor))

    def _switches_work(self, recipe: Recipe, placement: Placement, known: Sequence[int]) -> bool:
        times = placement.times
        moves_the_past = any(
            times[start_of(task)] < times[end_of(backup.culture)]
            for backup in recipe.backups
            if placement.has(backup.task)
            for task, _ in moved_by_switch(backup, placement)
        )
        affordable = worst_moves(known, recipe, placement)[-1] <= self.shop.switch_moves
        return affordable and not moves_the_past

    def grow(self, index: int, backup: int, other_moves: Sequence[int]) -> bool:
        """Adds a backup to a placed job without moving anything, if it fits."""
        job, placement = self.shop.jobs[index], self.placed[index]
        fixed = as_placed(job, placement)
        fixed = evolve(fixed, grown=(*fixed.grown[:backup], True, *fixed.grown[backup + 1 :]))
        self.board.remove(index, placement)
        grown = Placer(self.board, fixed, self.limit(fixed)).place()
        if grown is not None and not self._switches_work(job.recipe, grown, other_moves):
            grown = None
        self.placed[index] = grown or placement
        self.board.add(index, grown or placement)
        return grown is not None


def by_due_date(shop: Shop) -> list[int]:
    return in_order_of(shop, lambda job: job.due.time if job.due else 0)


def in_order_of(shop: Shop, key: Callable[[Job], Any]) -> list[int]:
    """The jobs by `key`, but each after those that precede it. Precedences form no cycle."""
    sorter = TopologicalSorter(dict.fromkeys(range(len(shop.jobs)), ()))
    for each in shop.precedences:
        sorter.add(each.next_job, each.job)
    sorter.prepare()
    ready: list[tuple[Any, int]] = []
    order = []
    while sorter.is_active():
        for index in sorter.get_ready():
            heappush(ready, (key(shop.jobs[index]), index))
        order.append(heappop(ready)[1])
        sorter.done(order[-1])
    return order


def place_all(builder: Builder, order: Iterable[int], goal: Goal, run: Run) -> bool:
    """Each job where it was planned if it still fits there, else as early as it fits."""
    for index in order:
        job = with_required_backups(builder.shop.jobs[index], goal)
        if job.planned and builder.place(index, as_planned(job)):
            continue
        if not builder.place(index, job) and not _place_by_solver(builder, index, goal, run):
            return False
    return True


def required_of(goal: Goal, part: Shop) -> dict[Measure, int]:
    """The limit that each job can be held to on its own: the backups that every culture needs."""
    least = goal.limits.get(Measure.MIN_BACKUPS)
    cultures = any(job.recipe.cultures for job in part.jobs)
    return {Measure.MIN_BACKUPS: least} if least and cultures else {}


def _place_by_solver(builder: Builder, index: int, goal: Goal, run: Run) -> bool:
    """For the rules that `Placer` does not know, or tangles that it gives up on."""
    from robustsched.shop.solvers.solve import solve_shop

    shop, job = builder.shop, builder.shop.jobs[index]
    if run.expired:
        return False
    # Old gaps are left alone, which keeps this model small.
    recent = sorted(span_of(each)[0] for each in builder.placed.values())[-8:]
    low = recent[0] if len(recent) == 8 and not job.planned else 0
    lags = sum(max(0, each.least) for each in shop.precedences)
    alone = builder.shop_of({index: job}, low, builder.limit(job) + lags)
    finish = Goal({Measure.FINISH: 1}, required_of(goal, alone))
    share = run.share(1 / (len(shop.jobs) - len(builder.placed) + 1))
    answer = solve_shop(alone, finish, share, work_limit=0.1)
    if answer.solution is not None:
        builder.put(index, answer.solution[0])
    return answer.solution is not None


def add_backups(shop: Shop, schedule: Schedule, run: Run) -> Schedule:
    """First backups for all before second ones, and those that already exist before new ones."""
    builder = Builder(shop, schedule)
    candidates = sorted(
        (
            not _exists(job, backup.task),
            backup.losses,
            job.due.time if job.due else 0,
            index,
            number,
        )
        for index, job in enumerate(shop.jobs)
        for number, backup in enumerate(job.recipe.backups)
        if job.grown[number] is not False
    )
    movers = {i for i, each in enumerate(schedule) if _moves(shop.jobs[i].recipe, each)}
    for new, _, _, index, number in candidates:
        if new and run.expired:
            break
        recipe, placement = shop.jobs[index].recipe, builder.placed[index]
        backup = recipe.backups[number]
        grown = [each for each in recipe.backups if placement.has(each.task)]
        if (
            backup in grown
            or sum(each.culture == backup.culture for each in grown) >= shop.losses
            or (backup.previous is not None and recipe.backups[backup.previous] not in grown)
        ):
            continue
        others = no_moves_yet(shop)
        for other in movers - {index}:
            others = worst_moves(others, shop.jobs[other].recipe, builder.placed[other])
        if builder.grow(index, number, others) and _moves(recipe, builder.placed[index]):
            movers.add(index)
    return builder.schedule()


def _exists(job: Job, task: int) -> bool:
    return job.earliest[start_of(task)] == job.latest[start_of(task)]


def _moves(recipe: Recipe, placement: Placement) -> bool:
    return any(
        placement.has(backup.task) and moved_by_switch(backup, placement)
        for backup in recipe.backups
    )
