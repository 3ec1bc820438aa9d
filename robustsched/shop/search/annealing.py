"""Simulated annealing on a `Sketch`.

Most lateness in a plant is settled by which fermentor takes which batch, and in what order. In
the sketch a move costs microseconds instead of a solver call, so the search can climb out of
valleys that neighbourhoods cannot. Its result is only a draft, placed afterwards under all the
rules.
"""

import math
from bisect import bisect_left
from random import Random
from typing import TypeAlias

from robustsched.shop.search.loads import Loads
from robustsched.shop.search.sketch import Draft, Sketch
from robustsched.solving.run import Run

# Temperatures, as shares of the cost of delaying a job by one turn.
_HOT, _COLD = 0.15, 0.025
# A harvest that comes sooner leaves room for others, so it counts a little even when on time.
_EARLINESS = 0.05
# How often a job that is moved takes a single unit from the job that holds it.
_PUSHY = 0.5
# The cost of each step by which a job misses a hard limit, against 1 for lateness.
_OVERDUE = 20
# How many jobs behind a change are looked at before the move is tried in full.
_LOOK_AHEAD = 8
# The most that a lane whose jobs come sooner is expected to gain further on, as a share of a turn.
_HOPE = 1.5
_MOVES_PER_ROUND = 200

# A lane, its new queue, and the positions from which and before which it has changed.
_Edit: TypeAlias = tuple[int, list[int], int, int]


class Annealer:
    def __init__(self, sketch: Sketch, draft: Draft, random: Random) -> None:
        self._sketch, self._jobs, self._random = sketch, sketch.jobs, random.random
        self._ways = [job.outline.ways for job in sketch.jobs]
        self._family = [job.outline.use.family for job in sketch.jobs]
        self._open_lanes = [tuple(ways) for ways in self._ways]
        lanes = range(len(sketch.lanes))
        self._allowed = [{i for i, ways in enumerate(self._ways) if lane in ways} for lane in lanes]
        self._scale = sketch.typical_cost
        self._earliness = _EARLINESS * min(max(1, job.due.weight) for job in sketch.jobs)
        self._lane = [lane for lane, _ in draft]
        self._harvest = [harvest for _, harvest in draft]
        self._loads = Loads(sketch, until=3 * max(self._harvest) + 1)
        self._queues: list[list[int]] = [[] for _ in lanes]
        # During a move: the jobs taken out, with their old harvests, and those put back so far.
        self._lifted: dict[int, int] = {}
        self._placed: list[int] = []
        for index in sorted(range(len(draft)), key=self._harvest.__getitem__):
            lane = self._lane[index]
            queue = self._queues[lane]
            first = self._soonest(lane, index, queue[-1] if queue else None, self._harvest)
            self._harvest[index] = self._loads.first_room(index, self._ways[index][lane], first)
            self._loads.add(index, self._harvest[index])
            queue.append(index)

    def anneal(self, moves: int, run: Run, good_enough: int = 0) -> Draft:
        """The best draft seen. It cools over `moves` moves, or faster if time is short."""
        lateness = sum(map(self._late, range(len(self._jobs)), self._harvest))
        best, least, seconds = self._draft(), math.inf, run.remaining
        # Where most jobs are late, every delay is felt by many, and the valleys are deeper.
        hot = _HOT * min(4.0, 1 + 2 * lateness / len(self._jobs) / self._scale)
        for done in range(0, moves, _MOVES_PER_ROUND):
            if run.expired or least <= good_enough:
                break
            progress = max(done / moves, 1 - run.remaining / seconds)
            temperature = self._scale * hot * (_COLD / hot) ** progress
            for _ in range(_MOVES_PER_ROUND):
                edits = self._draw()
                allowance = -temperature * math.log(1 - self._random())
                if edits and self._estimate(edits) <= allowance:
                    lateness += self._try(edits, allowance)
            if lateness <= least:
                best, least = self._draft(), lateness
        return best

    def _draft(self) -> Draft:
        return list(zip(self._lane, self._harvest, strict=True))

    def _late(self, index: int, harvest: int) -> int:
        _, due, _, last_harvest = self._jobs[index]
        late = due.weight * (harvest - due.time) if harvest > due.time else 0
        if harvest > last_harvest:
            late += _OVERDUE * max(1, due.weight) * (harvest - last_harvest)
        return late

    def _soonest(
        self, lane: int, index: int, before: int | None, harvests: list[int] | dict[int, int]
    ) -> int:
        """The job's first harvest behind the job `before`, whatever the other lanes do."""
        if before is None:
            free, family = self._sketch.opening[lane]
        else:
            free, family = harvests[before] + self._ways[before][lane].release, self._family[before]
        way = self._ways[index][lane]
        harvest = way.harvest_after[free + self._sketch.gaps[lane][family][self._family[index]]]
        first = self._jobs[index].first_harvest
        return way.next_harvest[harvest if harvest > first else first]

    def _draw(self) -> tuple[_Edit, ...]:
        """Shifts a job in its lane, or exchanges runs of jobs, one maybe empty, between lanes."""
        random = self._random
        job = int(random() * len(self._jobs))
        lane, choices = self._lane[job], self._open_lanes[job]
        queue = self._queues[lane]
        at = queue.index(job)
        other = choices[int(random() * len(choices))]
        if other == lane:
            to = at + (-2, -1, 0, 0, 0, 1, 2)[int(random() * 7)]
            if not 0 <= to < len(queue):
                return ()
            edited = queue[:]
            edited.insert(to, edited.pop(at))
            return ((lane, edited, min(at, to), max(at, to) + 1),)
        theirs = self._queues[other]
        to = bisect_left(theirs, self._harvest[job], key=self._harvest.__getitem__)
        to = max(to - int(random() * 2), 0)
        shape = random()
        if shape < 0.45:
            give, take = 1, 1
        elif shape < 0.55:
            give, take = 1, 0
        elif shape < 0.9:
            give = 1 + int(random() * 4)
            take = give - (random() < 0.3)
        else:
            give = take = 4 + int(random() * 6)
        given, taken = queue[at : at + give], theirs[to : to + take]
        if not (self._allowed[other].issuperset(given) and self._allowed[lane].issuperset(taken)):
            return ()
        return (
            (lane, queue[:at] + taken + queue[at + give :], at, at + len(taken)),
            (other, theirs[:to] + given + theirs[to + take :], to, to + len(given)),
        )

    def _estimate(self, edits: tuple[_Edit, ...]) -> float:
        """A move's cost near the change if no pool were ever full. Most moves fail already here."""
        harvests = self._harvest
        added = shift = 0
        for lane, queue, first, last in edits:
            before = queue[first - 1] if first else None
            times = {} if before is None else {before: harvests[before]}
            for position in range(first, min(len(queue), last + _LOOK_AHEAD)):
                index = queue[position]
                harvest = times[index] = self._soonest(lane, index, before, times)
                old = harvests[index]
                if harvest != old:
                    added += self._late(index, harvest) - self._late(index, old)
                    shift += harvest - old
                elif position >= last:
                    break
                before = index
        return added + self._earliness * shift

    def _lift(self, index: int) -> None:
        self._lifted[index] = self._harvest[index]
        self._loads.remove(index, self._harvest[index])

    def _try(self, edits: tuple[_Edit, ...], allowance: float) -> int:
        """Keeps the move if it costs no more than `allowance`. Returns the added lateness."""
        old_queues = self._queues[:]
        self._lifted, self._placed = {}, []
        for lane, queue, first, last in edits:
            self._queues[lane] = queue
            for index in queue[first:last]:
                self._lift(index)
        added = self._rework([(lane, first, last) for lane, _, first, last in edits], allowance)
        if added is not None:
            for lane, queue, first, last in edits:
                for index in queue[first:last]:
                    self._lane[index] = lane
            return added
        self._queues = old_queues
        for index in self._placed:
            self._loads.remove(index, self._harvest[index])
        for index, harvest in self._lifted.items():
            self._harvest[index] = harvest
            self._loads.add(index, harvest)
        return 0

    def _rework(self, pending: list[tuple[int, int, int]], allowance: float) -> int | None:
        """Places jobs again, the lanes in step, until each lane is back on its old times.

        Returns the added lateness, or None as soon as the move is seen to cost too much.
        """
        harvests, loads = self._harvest, self._loads
        touched = {lane for lane, _, _ in pending}
        # The lanes in which jobs may yet come sooner than before.
        gaining = set(touched)
        pushy = self._random() < _PUSHY
        added = shift = 0
        while pending:
            lane, position, last = pending.pop(0)
            queue = self._queues[lane]
            gaining.discard(lane)
            if position == len(queue):
                continue
            index = queue[position]
            harvest = self._soonest(
                lane, index, queue[position - 1] if position else None, harvests
            )
            if position >= last:
                if harvest == harvests[index]:
                    continue
                self._lift(index)
            elif pushy:
                pending += self._evict(index, harvest, touched)
            harvest = loads.first_room(index, self._ways[index][lane], harvest)
            if harvest >= loads.until:
                return None
            loads.add(index, harvest)
            self._placed.append(index)
            old, harvests[index] = harvests[index], harvest
            added += self._late(index, harvest) - self._late(index, old)
            shift += harvest - old
            if position < last or harvest != old:
                pending.append((lane, position + 1, last))
            if position < last or harvest < old:
                gaining.add(lane)
            if added + self._earliness * shift > allowance + len(gaining) * self._scale * _HOPE:
                return None
        return added if added + self._earliness * shift <= allowance else None

    def _evict(self, index: int, harvest: int, touched: set[int]) -> list[tuple[int, int, int]]:
        """Lifts the jobs of other lanes that hold a single unit when this one wants it."""
        evicted = []
        for lane, queue in enumerate(self._queues if self._loads.blocked(index, harvest) else ()):
            if lane not in touched:
                near = bisect_left(queue, harvest, key=self._harvest.__getitem__)
                for at in range(max(0, near - 1), min(len(queue), near + 1)):
                    if self._loads.collide(index, harvest, queue[at], self._harvest[queue[at]]):
                        self._lift(queue[at])
                        touched.add(lane)
                        evicted.append((lane, at, at + 1))
                        break
        return evicted
