"""Keeps a repair small: a job takes the place of one with slack, which goes far away.

The annealing moves a job among its neighbours, so it passes a delay on from each to the next. Here
the others stay where they were planned, and only a chain of jobs moves, each further than the last.
"""

import math
from collections.abc import Iterable
from heapq import nsmallest
from random import Random

from robustsched.shop.domains import has_begun, is_fixed, is_new, span_of
from robustsched.shop.model import Placement
from robustsched.shop.objectives import Goal, Measure, job_value
from robustsched.shop.search.incumbent import Incumbent, Standing
from robustsched.shop.search.parameters import GIVING_WAY
from robustsched.shop.workspace.workspace import Placing, Workspace
from robustsched.solving.run import Run

_Placements = dict[int, Placement | None]


def weighs_moves(goal: Goal) -> bool:
    return Measure.MOVES in goal.weights and Measure.LATENESS in goal.measures


class GivingWay:
    """For one thread. Its own schedule may be a little worse than the incumbent, for a while."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent, self._random, self._jobs = incumbent, Random(seed), incumbent.shop.jobs
        self._workspace = Workspace(incumbent.layout, incumbent.goal)
        self._weights = dict(incumbent.goal.weights)
        for measure in {Measure.LATENESS, Measure.FLAGGED}.intersection(incumbent.goal.limits):
            self._weights.setdefault(measure, GIVING_WAY.penalty * max(self._weights.values()))
        self._movable = [i for i, job in enumerate(self._jobs) if not is_fixed(job)]
        self._free = [i for i in self._movable if not has_begun(self._jobs[i])]
        shop = incumbent.shop
        is_coupled = shop.has_upkeep or shop.stocks or any(unit.sequenced for unit in shop.units)
        followers = {each.next_job for each in shop.precedences}
        self._dependants = [i for i in self._movable if is_coupled or i in followers]
        self._at: list[Placement | None] = [None] * len(self._jobs)
        self._costs = [0] * len(self._jobs)
        self._spans = [(0, 0)] * len(self._jobs)
        # What the present step has changed, as it was before.
        self._undo: _Placements = {}
        self._base: Standing | None = None

    def search(self, run: Run) -> int:
        """Returns the gain."""
        gain = 0
        if self._incumbent.best is not self._base:
            self._base = self._incumbent.best
            self._put({i: x for i, x in enumerate(self._base.schedule) if x != self._at[i]})
        if not self._workspace.fits(self._movable):
            return 0
        least = cost = sum(self._costs)
        while cost and not run.expired:
            self._undo = {}
            allowed = cost - GIVING_WAY.heat * least * math.log(1 - self._random.random())
            is_done = self._step(allowed, run) and self._workspace.mend_upkeep()
            self._note_others()
            if not (is_done and self._workspace.fits(self._undo)):
                self._put(dict(self._undo))
            elif (cost := sum(self._costs)) < least:
                least = cost
                gain += self._incumbent.offer_whole(self._workspace.schedule(), "giving way")
                if self._incumbent.best.schedule == tuple(self._at):
                    self._base = self._incumbent.best
        return gain

    def _note_others(self) -> None:
        """Placing one job may have put off another, or changed its upkeep."""
        for index in self._dependants:
            if self._at[index] and (now := self._workspace.placement(index)) != self._at[index]:
                self._note(index, now)

    def _put(self, placements: _Placements) -> None:
        self._workspace.put(placements)
        for index, placement in placements.items():
            self._note(index, placement)

    def _note(self, index: int, placement: Placement | None) -> None:
        self._undo.setdefault(index, self._at[index])
        self._at[index], self._costs[index] = placement, 0
        if placement is not None:
            job, self._spans[index] = self._jobs[index], span_of(placement)
            parts = ((w, job_value(x, job, placement)) for x, w in self._weights.items())
            self._costs[index] = sum(weight * (part or 0) for weight, part in parts)

    def _place(self, index: int, how: Placing, by: int | None = None) -> bool:
        if placed := self._workspace.place(index, how, by):
            self._note(index, self._workspace.placement(index))
        return placed

    def _step(self, allowed: float, run: Run) -> bool:
        """Some jobs that cost something go back to their plan, or else take another's place."""
        random = self._random
        costly = sorted((i for i in self._movable if self._costs[i]), key=self._spans.__getitem__)
        if not costly:
            return False
        count = round(math.exp(random.uniform(0, math.log(2 * len(costly)))))
        first = random.randrange(max(1, len(costly) - count + 1))
        lifted = costly[first : first + count]
        room = max(self._spans[index][1] for index in lifted)
        self._put(dict.fromkeys(lifted))
        waiting = self._back_as_planned(lifted)
        for _ in range(GIVING_WAY.most_jobs):
            if not waiting or sum(self._costs) > allowed or run.expired:
                break
            index = min(waiting, key=self._urgency)
            waiting.remove(index)
            pushed_out = self._insert(index, room)
            if pushed_out is None:
                return False
            waiting += pushed_out
        return not waiting and sum(self._costs) <= allowed

    def _back_as_planned(self, lifted: Iterable[int]) -> list[int]:
        """Returns those that do not fit there, or have no whole plan."""
        return [
            index
            for index in sorted(lifted, key=lambda index: not has_begun(self._jobs[index]))
            if is_new(self._jobs[index]) or not self._place(index, Placing.AS_PLANNED)
        ]

    def _urgency(self, index: int) -> tuple[bool, float]:
        job = self._jobs[index]
        return not has_begun(job), self._due(index)

    def _due(self, index: int) -> float:
        due = self._jobs[index].due
        return due.time if due and due.weight else math.inf

    def _insert(self, index: int, room: int) -> list[int] | None:
        """In free room, or in the place of others, which it returns. None if it fits nowhere."""
        best: _Placements | None = None
        least, ends = math.inf, None
        for how in (Placing.EARLIEST, Placing.SLIPPED)[: 1 + bool(self._jobs[index].planned)]:
            if self._place(index, how):
                if self._costs[index] < least:
                    best, least = {index: self._at[index]}, self._costs[index]
                    ends = self._spans[index][1]
                is_late = self._spans[index][1] > self._due(index)
                self._put({index: None})
                if is_late:
                    break
        if ends is None or ends > self._due(index):
            hope = self._random.uniform(*GIVING_WAY.hope)
            for _ in range(GIVING_WAY.tries):
                cost, changes = self._displace(index, ends or room, hope)
                if cost < least:
                    best, least = changes, cost
        if best is None:
            return None
        self._put(best)
        return [other for other, placement in best.items() if placement is None]

    def _displace(self, index: int, room: int, hope: float) -> tuple[float, _Placements]:
        """One way to take the place of others, and a guess at its cost. It is taken back.

        The others are taken to end at `room`, or a share `hope` of the way there.
        """
        others = self._in_the_way(index, room)
        if not others:
            return math.inf, {}
        old: _Placements = {other: self._at[other] for other in others}
        was = {other: (self._costs[other], self._spans[other][1]) for other in others}
        by = min(room - 1, max(end + (end - self._spans[o][0]) for o, (_, end) in was.items()))
        self._put(dict.fromkeys(others))
        cost, changes = math.inf, _Placements()
        if self._place(index, Placing.EARLIEST, by):
            cost, changes = self._costs[index], {index: self._at[index]}
            for other in others:
                self._put({other: old[other]})
                if not self._workspace.fits([other]):
                    self._put({other: None})
                    changes[other] = None
                    cost += self._guess(other, was[other][1], room, hope) - was[other][0]
        self._put({index: None, **old})
        return cost, changes

    def _guess(self, index: int, end: int, room: int, hope: float) -> float:
        job, weights = self._jobs[index], self._weights
        late = hope * max(0.0, room - max(end, self._due(index))) + max(0.0, end - self._due(index))
        weight = job.due.weight if job.due else 0
        return weights[Measure.MOVES] * len(job.planned) + weights[Measure.LATENESS] * weight * late

    def _in_the_way(self, index: int, room: int) -> list[int]:
        """A job with slack that ends about when this one should, and a few of its neighbours."""
        random, spans = self._random, self._spans
        soonest = self._workspace.soonest_end(index)
        placed = [i for i in self._free if self._at[i] and soonest <= spans[i][1] < room]
        if not placed:
            return []
        wanted = min(room, max(soonest, self._due(index)))
        # Half a step too soon is as near as a step too late.
        near = nsmallest(
            GIVING_WAY.candidates,
            placed,
            key=lambda i: max(spans[i][1] - wanted, (wanted - spans[i][1]) / 2),
        )
        first = max(random.sample(near, min(len(near), 2)), key=self._due)
        near.sort(key=lambda i: (i != first, abs(spans[i][1] - spans[first][1]) * random.random()))
        return near[: random.randint(1, GIVING_WAY.most_displaced)]
