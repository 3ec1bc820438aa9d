"""Joins factory tasks that must follow each other on the same machines into single uses.

A batch's preparation, fermentation and cleaning are separate tasks on one fermenter, with no gap
between them. As one use they leave the solver far fewer orders to decide, and their setup times
obey the triangle inequality. Tasks are joined only where that changes no answer.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise, permutations

from robustsched.factory.problem import Factory, Moment

# Tasks in the order in which they run.
Block = tuple[int, ...]
# The least time from one task's start or end to another's.
LeastTime = Callable[[tuple[int, Moment], tuple[int, Moment]], int]


class Joiner:
    def __init__(
        self,
        factory: Factory,
        machines: Sequence[frozenset[int]],
        sharing: Mapping[int, int],
        least_time: LeastTime,
    ) -> None:
        """`machines` are those that each task may take. Tasks equal in `sharing` take the same."""
        self._machines, self._sharing, self._least_time = machines, sharing, least_time
        self._consecutive = factory.consecutive
        self._setup_after = {each.task1 for each in factory.setup_times if each.duration}
        self._setup_before = {each.task2 for each in factory.setup_times if each.duration}

    def blocks(self) -> list[Block]:
        """Every task that can take a machine is in one block."""
        return [block for group in _machine_groups(self._machines) for block in self._on(group)]

    def _on(self, group: set[int]) -> list[Block]:
        machines = self._machines
        tasks = [task for task in range(len(machines)) if machines[task] & group]
        alone: list[Block] = [(task,) for task in tasks]
        rules = {(a, b) for a, b in self._consecutive if machines[a] & machines[b] & group}
        if rules:
            # Nothing may come between them, so they are one use, with any gap inside it.
            chains = _chains(tasks, sorted(pair for pair in rules if self._may_join(*pair)))
            return (
                chains if rules == {pair for each in chains for pair in pairwise(each)} else alone
            )
        touching = self._touching(tasks)
        gapless = _chains(tasks, touching)
        # A task of length 0 could slip in where two others touch, or dodge a setup at their ends.
        if not (self._setup_after | self._setup_before).isdisjoint(tasks):
            ends = [(task,) for block in gapless for task in (block[0], block[-1])]
            return gapless if all(map(self._is_long, ends)) else alone
        if all(map(self._is_long, gapless)):
            return gapless
        return _chains(
            tasks, touching, lambda one, two: self._is_instant(one) or self._is_instant(two)
        )

    def _may_join(self, one: int, two: int) -> bool:
        together = one != two and self._sharing[one] == self._sharing[two]
        return together and one not in self._setup_after and two not in self._setup_before

    def _is_long(self, block: Block) -> bool:
        return self._least_time((block[0], "start"), (block[-1], "end")) > 0

    def _is_instant(self, block: Block) -> bool:
        return self._least_time((block[-1], "end"), (block[0], "start")) >= 0

    def _touching(self, tasks: Sequence[int]) -> list[tuple[int, int]]:
        """Where several tasks touch at one instant, those of length 0 are joined first."""
        classes: dict[int, list[int]] = defaultdict(list)
        for task in tasks:
            classes[self._sharing[task]].append(task)
        pairs = [
            (one, two)
            for members in classes.values()
            for one, two in permutations(members, 2)
            if self._may_join(one, two)
            and self._least_time((one, "end"), (two, "start")) >= 0
            and self._least_time((two, "start"), (one, "end")) >= 0
        ]
        return sorted(pairs, key=lambda pair: self._is_long(pair[:1]) + self._is_long(pair[1:]))


def _chains(
    tasks: Sequence[int],
    pairs: Sequence[tuple[int, int]],
    allowed: Callable[[Block, Block], bool] = lambda *_: True,
) -> list[Block]:
    """Joins the pairs in order, skipping any that would fork a chain or close a loop."""
    chain_of: dict[int, Block] = {task: (task,) for task in tasks}
    for one, two in pairs:
        first, second = chain_of[one], chain_of[two]
        if first is not second and (first[-1], second[0]) == (one, two) and allowed(first, second):
            chain_of.update(dict.fromkeys(first + second, first + second))
    return list(dict.fromkeys(chain_of.values()))


def _machine_groups(machines: Sequence[frozenset[int]]) -> list[set[int]]:
    """Machines that some task chooses between are in one group."""
    groups: list[set[int]] = []
    for each in dict.fromkeys(filter(None, machines)):
        touched = [group for group in groups if group & each]
        groups = [group for group in groups if not group & each]
        groups.append(set(each).union(*touched))
    return groups
