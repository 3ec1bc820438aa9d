"""The schedule that a neighbourhood search is improving, shared by its threads."""

import threading
from collections.abc import Mapping

from robustsched.shop.domains import span_of
from robustsched.shop.model import Placement, Schedule, Shop
from robustsched.shop.objectives import Goal, Measure, combine, job_value, no_moves_yet, worst_moves
from robustsched.shop.search.board import Board, bookings_of


class Incumbent:
    """Hold `lock` around every use."""

    def __init__(self, shop: Shop, goal: Goal, schedule: Schedule) -> None:
        self.shop, self.goal = shop, goal
        self.lock = threading.Lock()
        self.placements = list(schedule)
        self.spans = [span_of(placement) for placement in schedule]
        self.board = Board(shop, schedule)
        # Each job's part of each measure that the goal names.
        self.parts = {
            measure: [job_value(measure, *pair) for pair in zip(shop.jobs, schedule, strict=True)]
            for measure in goal.measures
        }
        self.version = 0

    def value(self, measure: Measure) -> int:
        return combine(measure, self.parts[measure])

    @property
    def cost(self) -> int:
        return self.goal.cost({measure: self.value(measure) for measure in self.goal.weights})

    def moves_outside(self, lifted: set[int]) -> tuple[int, ...]:
        worst = no_moves_yet(self.shop)
        for index, job in enumerate(self.shop.jobs if self.shop.switch_moves else ()):
            if index not in lifted:
                worst = worst_moves(worst, job.recipe, self.placements[index])
        return worst

    def replace(self, changes: Mapping[int, Placement], guide: Goal, version: int) -> bool:
        """Takes placements found at `version`, unless they are worse by `guide` or now clash."""
        old = {index: self.placements[index] for index in changes}
        if old == changes or self._cost(changes, guide) > self._cost(old, guide):
            return False
        if version != self.version and not self._still_fit(old, changes):
            return False
        cost = self.cost
        self._swap(old, changes)
        if self.cost > cost or not self.goal.allows({m: self.value(m) for m in self.goal.limits}):
            self._swap(changes, old)
            return False
        self.version += 1
        return True

    def _cost(self, placements: Mapping[int, Placement], guide: Goal) -> int:
        pairs = [(self.shop.jobs[index], each) for index, each in placements.items()]
        return guide.cost(
            {
                measure: combine(measure, (job_value(measure, *p, guide.level) for p in pairs))
                for measure in guide.weights
            }
        )

    def _swap(self, old: Mapping[int, Placement], new: Mapping[int, Placement]) -> None:
        for index, placement in new.items():
            self.board.remove(index, old[index])
            self.board.add(index, placement)
            self.placements[index] = placement
            self.spans[index] = span_of(placement)
            for measure, parts in self.parts.items():
                parts[index] = job_value(measure, self.shop.jobs[index], placement)

    def _still_fit(self, old: Mapping[int, Placement], new: Mapping[int, Placement]) -> bool:
        """Whether they fit among what another thread has changed meanwhile."""
        jobs = self.shop.jobs
        worst = self.moves_outside(set(new))
        for index, placement in new.items():
            worst = worst_moves(worst, jobs[index].recipe, placement)
        tied = self.shop.precedences or any(job.recipe.consecutive for job in jobs)
        if tied or worst[-1] > self.shop.switch_moves:
            return False
        for index, placement in old.items():
            self.board.remove(index, placement)
        fit = self.board.keeps_changeovers()
        booked = []
        for index, placement in new.items():
            for booking in bookings_of(index, jobs[index].recipe, placement):
                fit = fit and self.board.fits(booking)
                if fit:
                    self.board.book(booking)
                    booked.append(booking)
        for booking in booked:
            self.board.unbook(booking)
        for index, placement in old.items():
            self.board.add(index, placement)
        return fit
