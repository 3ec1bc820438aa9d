"""Joins factory tasks that must follow each other on the same machines into single uses.

A batch's preparation, fermentation and cleaning are separate tasks on one fermenter, with no gap
between them. As one use they leave the solver far fewer orders to decide, and their setup times
obey the triangle inequality. Tasks are joined only where that changes no answer.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from robustsched.factory.problem import Factory, Moment

# Tasks in the order in which they run.
Block = tuple[int, ...]


def find_blocks(
    factory: Factory,
    machines: Sequence[frozenset[int]],
    same_machines: Mapping[int, int],
    least_time: Callable[[tuple[int, Moment], tuple[int, Moment]], int],
) -> list[Block]:
    """`machines` are those that each task may take; tasks that agree in `same_machines` take the same."""
    setups = {(each.task1, each.task2) for each in factory.setup_times if each.duration}
    ends_with_setup, starts_with_setup = {one for one, _ in setups}, {two for _, two in setups}
    demanded = {(one, two) for one, two in factory.consecutive if machines[one] & machines[two]}

    def may_join(one: int, two: int) -> bool:
        together = one != two and same_machines[one] == same_machines[two]
        return together and one not in ends_with_setup and two not in starts_with_setup

    def is_long(block: Block) -> bool:
        return least_time((block[0], "start"), (block[-1], "end")) > 0

    def ties_matter(group: set[int], blocks: Sequence[Block]) -> bool:
        """Whether tasks of length 0 could slip between joined ones, to any effect."""
        rivals = [block for block in blocks if machines[block[0]] & group]
        with_setups = any(not (ends_with_setup | starts_with_setup).isdisjoint(b) for b in rivals)
        ends = [(block[0],) for block in rivals] + [(block[-1],) for block in rivals]
        has_rule = any(machines[one] & group for one, _ in demanded)
        return has_rule or not all(map(is_long, ends if with_setups else rivals))

    tasks = range(len(factory.tasks))
    by_class: dict[int, list[int]] = defaultdict(list)
    for task in tasks:
        by_class[same_machines[task]].append(task)
    touching = [
        (one, two)
        for members in by_class.values()
        for one in members
        for two in members
        if may_join(one, two)
        and least_time((one, "end"), (two, "start")) >= 0
        and least_time((two, "start"), (one, "end")) >= 0
    ]
    # Where several tasks touch at one instant, those of length 0 go in between.
    touching.sort(key=lambda pair: is_long(pair[:1]) + is_long(pair[1:]))
    gapless = _chains(tasks, touching)
    groups = _machine_groups(machines)
    blocks: list[Block] = []
    for group in groups:
        rules = [pair for pair in demanded if machines[pair[0]] & group]
        own = [task for task in tasks if machines[task] & group]
        if not ties_matter(group, gapless):
            blocks += [block for block in gapless if machines[block[0]] & group]
            continue
        chains = _chains(own, [pair for pair in rules if may_join(*pair)])
        joined = {pair for chain in chains for pair in pairwise(chain)}
        blocks += chains if joined == set(rules) else [(task,) for task in own]
    return blocks


def _chains(tasks: Sequence[int], pairs: Sequence[tuple[int, int]]) -> list[Block]:
    """Joins the pairs in order, skipping any that would fork a chain or close a loop."""
    chain_of: dict[int, Block] = {task: (task,) for task in tasks}
    for one, two in pairs:
        first, second = chain_of[one], chain_of[two]
        if first is not second and first[-1] == one and second[0] == two:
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
