"""Places one job as early as it fits among those on a board, with no solver.

Lags, windows and busy units only ever push a time later, so pushing until nothing moves gives
the earliest times. Search is left only for what ties a job's choices together. This is a
heuristic: it finds valid placements, but None is no proof that there is none.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from robustsched.shop.model import ABSENT, Arc, Job, Placement, Use, end_of, start_of, task_of
from robustsched.shop.search.board import Board

_MOST_NODES = 120


class _Node(NamedTuple):
    times: list[int]
    options: list[tuple[int, ...]]
    # Besides the recipe's: durations that a choice has settled, and orders of the job's own uses.
    arcs: tuple[Arc, ...]


class Placer:
    """Backups that the job leaves open are not grown. Nothing ends after `limit`."""

    def __init__(self, board: Board, job: Job, limit: int) -> None:
        self.board, self.job, self.recipe = board, job, job.recipe
        recipe = job.recipe
        self.present = present = [
            task.backup is None or bool(job.grown[task.backup]) == task.if_grown
            for task in recipe.tasks
        ]
        self.latest = [min(time, limit) for time in job.latest]
        self.events = [event for event in range(len(job.latest)) if present[task_of(event)]]
        self.arcs = [
            arc
            for arc in recipe.arcs
            if present[task_of(arc.before)] and present[task_of(arc.after)]
        ]
        self.windows = [each for each in recipe.windows if present[task_of(each[0])]]
        self.uses = [
            (use, length, [use.end, *(e for e in use.reserved_until if present[task_of(e)])])
            for use, length in zip(recipe.uses, recipe.least_lengths, strict=True)
            if present[recipe.choices[use.choice].task]
        ]
        self.choices = [i for i, choice in enumerate(recipe.choices) if present[choice.task]]
        self._nodes = 0
        self._best: _Node | None = None
        # No placement on this board, or on a fuller one, is earlier than this.
        self.floor: list[int] | None = None

    def place(self, *, pull_together: bool = True) -> Placement | None:
        options = list(self.job.options)
        root = _Node(list(self.job.earliest), options, ())
        for choice in self.choices:
            if not options[choice]:
                return None
            if len(options[choice]) == 1:
                taken = self._take(root, choice, options[choice][0])
                if taken is None:
                    return None
                root = taken
        if not self._push(root):
            return None
        self.floor = root.times
        self._explore(root, self._finish(root))
        if self._best is None:
            return None
        times = (
            self._pull_together(self._best) if pull_together and self.job.due else self._best.times
        )
        return Placement(
            tuple(time if self.present[task_of(e)] else ABSENT for e, time in enumerate(times)),
            tuple(
                each[0] if self.present[choice.task] else ABSENT
                for each, choice in zip(self._best.options, self.recipe.choices, strict=True)
            ),
        )

    def _finish(self, node: _Node) -> int:
        due = self.job.due
        return node.times[due.harvest] if due else max(node.times[e] for e in self.events)

    def _explore(self, node: _Node, ideal: int) -> None:
        branches = self._branches(node)
        if branches is None:
            self._best = node
            return
        delayed = []
        for child in branches:
            if self._done(ideal):
                return
            if child is not None and self._push(child) and self._promising(child):
                if child.times == node.times:
                    self._explore(child, ideal)
                else:
                    delayed.append(child)
        for child in sorted(delayed, key=lambda each: (self._finish(each), sum(each.times))):
            if not self._done(ideal) and self._promising(child):
                self._explore(child, ideal)

    def _done(self, ideal: int) -> bool:
        if self._best is None:
            return self._nodes > 20 * _MOST_NODES
        return self._nodes > _MOST_NODES or self._finish(self._best) == ideal

    def _promising(self, node: _Node) -> bool:
        return self._best is None or self._finish(node) < self._finish(self._best)

    def _branches(self, node: _Node) -> Iterator[_Node | None] | None:
        """The ways to settle one open decision; None when all are settled."""
        clash = self._own_clash(node)
        if clash is not None:
            return (_Node(node.times[:], node.options, node.arcs + arcs) for arcs in clash)
        for choice in self.choices:
            if len(node.options[choice]) > 1:
                ranked = sorted(node.options[choice], key=lambda o: self._waste(node, choice, o))
                return (self._take(node, choice, option) for option in ranked)
        return None

    def _waste(self, node: _Node, choice: int, option: int) -> tuple[int, int, int]:
        """Prefers few units, then short changeovers, then the gap that the use fills best."""
        count = delay = idle = 0
        for use, length, ends in self.uses:
            if use.choice == choice:
                start, end = node.times[use.start], max(node.times[event] for event in ends)
                for unit in use.units[option]:
                    count += 1
                    delay += self.board.earliest_fit(unit, use.family, start, end, length) - start
                    idle += start - self.board.room_around(unit, use.family, start)[0]
        return delay, count, idle

    def _take(self, node: _Node, choice: int, option: int) -> _Node | None:
        options = node.options[:]
        if option not in options[choice]:
            return None
        options[choice] = (option,)
        arcs = list(node.arcs)
        for index, task in enumerate(self.recipe.tasks):
            if task.choice == choice and self.present[index]:
                arcs.append(Arc(start_of(index), end_of(index), task.durations[option]))
                if not task.may_idle:
                    arcs.append(Arc(end_of(index), start_of(index), -task.durations[option]))
        child: _Node | None = _Node(node.times[:], options, tuple(arcs))
        for other, excluded in self.recipe.excluded.get((choice, option), {}).items():
            if child is not None and self.present[self.recipe.choices[other].task]:
                left = tuple(each for each in child.options[other] if each not in excluded)
                if len(left) == 1 and len(child.options[other]) > 1:
                    child = self._take(child, other, left[0])
                elif left:
                    child.options[other] = left
                else:
                    return None
        return child

    def _own_clash(self, node: _Node) -> list[tuple[Arc, ...]] | None:
        """For two of the job's uses that collide: the arcs of either order."""
        on_unit: dict[int, list[tuple[Use, list[int]]]] = {}
        for use, _, ends in self.uses:
            if len(node.options[use.choice]) == 1:
                for unit in use.units[node.options[use.choice][0]]:
                    on_unit.setdefault(unit, []).append((use, ends))
        times = node.times
        for unit, uses in on_unit.items():
            gap = self.board.shop.units[unit].gap
            for pair in combinations(uses, 2):
                orders = [
                    tuple(Arc(end, second.start, gap(first.family, second.family)) for end in ends)
                    for (first, ends), (second, _) in (pair, pair[::-1])
                ]
                if not any(all(times[a] + d <= times[b] for a, b, d in arcs) for arcs in orders):
                    return orders
        return None

    def _push(self, node: _Node) -> bool:
        """Raises the times until every rule allows them. False if that leads nowhere."""
        self._nodes += 1
        times, fit = node.times, self.board.earliest_fit
        arcs = [*self.arcs, *node.arcs]
        while True:
            if not _follow(arcs, times) or any(times[e] > self.latest[e] for e in self.events):
                return False
            before = times[:]
            for event, calendar in self.windows:
                opens = calendar.first_from(times[event])
                if opens is None:
                    return False
                times[event] = opens
            if times != before:
                continue
            for use, length, ends in self.uses:
                start = times[use.start]
                end = times[use.end] if len(ends) == 1 else max(times[event] for event in ends)
                soonest = None
                for option in node.options[use.choice]:
                    begin = start
                    for unit in use.units[option]:
                        begin = fit(unit, use.family, begin, end, length)
                    if soonest is None or begin < soonest:
                        soonest = begin
                        if begin == start:
                            break
                assert soonest is not None
                times[use.start] = soonest
            if times == before:
                return True

    def _pull_together(self, node: _Node) -> list[int]:
        """Delays what comes before the harvest within its gaps, so that nothing waits for it."""
        assert self.job.due is not None
        least, harvest = node.times, self.job.due.harvest
        times = [
            max(time, min(last, least[harvest]))
            for time, last in zip(least, self.latest, strict=True)
        ]
        for index, backup in enumerate(self.recipe.backups):
            for pair in backup.duplicates if self.job.grown[index] else ():
                for task in (*pair, backup.culture):
                    times[start_of(task)] = least[start_of(task)]
        for planned in self.job.planned:
            if least[start_of(planned.task)] == planned.start:
                times[start_of(planned.task)] = planned.start
        for use, _, ends in self.uses:
            for unit in use.units[node.options[use.choice][0]]:
                until = self.board.room_around(unit, use.family, least[use.start])[1]
                if until is not None:
                    for end in ends:
                        times[end] = min(times[end], until)
        # The greatest solution is the least one of the network turned round.
        backwards = [Arc(b, a, d) for a, b, d in reversed([*self.arcs, *node.arcs])]
        negated = [-time for time in times]
        while _follow(backwards, negated):
            before = negated[:]
            for event, calendar in self.windows:
                negated[event] = -(calendar.last_until(-negated[event]) or 0)
            if negated == before:
                break
        pulled = _Node([-time for time in negated], node.options, node.arcs)
        times = pulled.times[:]
        valid = self._own_clash(pulled) is None and self._push(pulled) and pulled.times == times
        return times if valid else least


def _follow(arcs: list[Arc], times: list[int]) -> bool:
    """Bellman-Ford. False if the arcs contradict each other."""
    for _ in range(len(times) + 1):
        settled = True
        for before, after, least in arcs:
            if times[before] + least > times[after]:
                times[after] = times[before] + least
                settled = False
        if settled:
            return True
    return False
