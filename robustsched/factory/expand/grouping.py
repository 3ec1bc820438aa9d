"""Which of a factory's tasks make one job of the flat shop."""

from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from robustsched.factory.problem import Factory


def classes(size: int, pairs: Iterable[tuple[int, int]]) -> dict[int, int]:
    """For each number below `size`, the least that the pairs connect it to."""
    leader = list(range(size))

    def find(member: int) -> int:
        while leader[member] != member:
            leader[member] = leader[leader[member]]
            member = leader[member]
        return member

    for pair in pairs:
        low, high = sorted(map(find, pair))
        leader[high] = low
    return {member: find(member) for member in range(size)}


def _ties(factory: Factory) -> Iterator[tuple[int, int]]:
    for job in factory.jobs:
        yield from pairwise(job.tasks)
    yield from (*factory.identical_resources, *factory.different_resources, *factory.consecutive)
    for each in factory.mode_dependencies:
        yield from ((factory.modes[each.mode1].task, factory.modes[m].task) for m in each.modes2)


def shop_jobs(factory: Factory) -> dict[int, int]:
    """For each task its job, named by a task. Jobs whose precedences form a cycle become one."""
    ties = list(_ties(factory))
    while True:
        job_of = classes(len(factory.tasks), ties)
        sorter: TopologicalSorter[int] = TopologicalSorter()
        for each in factory.precedences:
            if job_of[each.task1] != job_of[each.task2]:
                sorter.add(job_of[each.task2], job_of[each.task1])
        try:
            sorter.prepare()
        except CycleError as error:
            ties += pairwise(error.args[1])
        else:
            return job_of
