"""Splits a recipe into blocks: the tasks that must be placed together.

These are the cycle structures of project scheduling with greatest lags: the strongly connected
components of the lags, in which whatever shares a unit or a choice counts as connected both ways.
"""

from collections.abc import Iterable, Iterator, Sequence

from robustsched.shop.model import Lag, Recipe, task_of

# Placing a block takes more than linear time, so a larger one is cut at its loosest lags.
_MOST_TASKS = 32

_Edge = tuple[int, int]


def blocks_of(recipe: Recipe, most_tasks: float = _MOST_TASKS) -> list[list[int]]:
    """The tasks of each block. Only greatest lags that were cut lead back to an earlier one.

    The blocks of upkeep are left out.
    """
    ties = [edge for one, two in _ties(recipe) for edge in ((one, two), (two, one))]
    firm = ties + [_edge(lag) for lag in recipe.lags if not _is_greatest(lag)]
    # Among equals, every other one is cut first, which leaves pieces of even size.
    numbered = enumerate(filter(_is_greatest, recipe.lags), start=1)
    loose = sorted(numbered, key=lambda each: (-each[1].least, each[0] & -each[0]))
    edges = [_edge(lag) for _, lag in loose]
    blocks = _split(recipe, range(len(recipe.tasks)), firm, edges, most_tasks)
    return [block for block in blocks if not recipe.tasks[block[0]].on_demand]


def _is_greatest(lag: Lag) -> bool:
    return lag.least < 0 or (lag.least == 0 and lag.before % 2 < lag.after % 2)


def _edge(lag: Lag) -> _Edge:
    return task_of(lag.before), task_of(lag.after)


def _split(
    recipe: Recipe, tasks: Iterable[int], firm: Sequence[_Edge], loose: Sequence[_Edge], most: float
) -> Iterator[list[int]]:
    for block in components(tasks, [*firm, *loose]):
        if sum(not recipe.tasks[task].optional for task in block) > most:
            inside = set(block).issuperset
            if cuttable := list(filter(inside, loose)):
                tighter = cuttable[: len(cuttable) * 3 // 4]
                yield from _split(recipe, block, list(filter(inside, firm)), tighter, most)
                continue
        yield block


def _ties(recipe: Recipe) -> Iterator[_Edge]:
    owner = [choice.task for choice in recipe.choices]
    for use in recipe.uses:
        for event in (use.start, use.end, *use.reserved_until):
            yield owner[use.choice], task_of(event)
    for index, task in enumerate(recipe.tasks):
        if task.choice is not None:
            yield index, owner[task.choice]
        if task.condition:
            yield index, recipe.backups[task.condition.backup].culture
        yield from ((index, owner[recipe.uses[use].choice]) for use in task.works_in)
    for demand in recipe.demands:
        if demand.choice is not None:
            yield demand.task, owner[demand.choice]
    yield from {(owner[rule[0][0]], owner[x]): 0 for rule in recipe.exclusions for x, _ in rule}
    for one, two in recipe.consecutive:
        yield owner[recipe.uses[one].choice], owner[recipe.uses[two].choice]
    for backup in recipe.backups:
        yield from backup.duplicates


def components(nodes: Iterable[int], edges: Sequence[_Edge]) -> list[list[int]]:
    """Kosaraju's strongly connected components, in topological order."""
    forward: dict[int, list[int]] = {node: [] for node in nodes}
    backward: dict[int, list[int]] = {node: [] for node in forward}
    for one, two in edges:
        forward[one].append(two)
        backward[two].append(one)
    # Searching the reversed graph first keeps the recipe's own order where it has the choice.
    seen: set[int] = set()
    finished = [node for root in forward for node in _finishing(root, backward, seen)]
    seen.clear()
    found = (sorted(_finishing(root, forward, seen)) for root in reversed(finished))
    return [component for component in found if component][::-1]


def _finishing(root: int, edges: dict[int, list[int]], seen: set[int]) -> Iterator[int]:
    """The new nodes in the order in which a depth-first search from `root` is done with them."""
    stack = [] if root in seen else [(root, iter(edges[root]))]
    seen.add(root)
    while stack:
        node = next((each for each in stack[-1][1] if each not in seen), None)
        if node is None:
            yield stack.pop()[0]
        else:
            seen.add(node)
            stack.append((node, iter(edges[node])))
