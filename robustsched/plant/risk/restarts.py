"""Which of a simulated batch's tasks must be run again."""

from collections.abc import Collection, Iterator, Mapping

from robustsched.plant.risk.rig import Batch
from robustsched.shop.model import end_of, start_of, task_of
from robustsched.shop.workspace.live import Floor

# For each task that has begun: its start and its end.
Spans = Mapping[int, tuple[int, int]]


def with_inputs(batch: Batch, tasks: Collection[int], saved: Collection[int] = ()) -> set[int]:
    """The tasks, their vessels and all that went into them, back to the `saved` cultures."""
    found, waiting = set(), list(tasks)
    while waiting:
        task = waiting.pop()
        if task not in found and task not in saved:
            found.add(task)
            # Nothing goes into a cleaning.
            if task not in batch.cleanups:
                waiting += batch.inputs[task] | batch.holders[task]
    return found


def restart_sets(
    floor: Floor, batch: Batch, begun: Spans, lost: Collection[int], saved: Collection[int]
) -> Iterator[set[int]]:
    """Ever larger sets of the tasks that have begun, none with a culture that is `saved`.

    The first is what the links force. Each next one adds the task that can wait least.
    """
    more = set(lost)
    rerun: set[int] = set()
    while True:
        rerun |= with_inputs(batch, more, saved) & begun.keys()
        kept = {task: span for task, span in begun.items() if task not in rerun}
        slack = _slack(batch, kept, floor.now)
        more = {task for task, left in slack.items() if left < 0} | _emptied(floor, batch, kept)
        more |= {task for each in rerun for task in batch.followers[each] if task in kept} - {
            *saved
        }
        if not more:
            yield set(rerun)
            more = {min(slack, key=slack.__getitem__)} if slack else set(kept)
        if not more or not more.isdisjoint(saved):
            return


def _slack(batch: Batch, kept: Spans, now: int) -> dict[int, int]:
    """For each kept task that a link ties to later work: how much longer that work could wait."""
    count = len(batch.tasks)
    times = [now] * (2 * count)
    for task, span in kept.items():
        times[start_of(task)], times[end_of(task)] = span
    arcs = [arc for arc in batch.recipe.arcs if max(arc.before, arc.after) < 2 * count]
    free = [arc for arc in arcs if task_of(arc.after) not in kept]
    for _ in times:
        known = times[:]
        for before, after, least in free:
            times[after] = max(times[after], times[before] + least)
        if times == known:
            break
    slack: dict[int, int] = {}
    for before, after, least in arcs:
        task, left = task_of(after), times[after] - times[before] - least
        if task in kept and task_of(before) != task and (left < 0 or task_of(before) not in kept):
            slack[task] = min(left, slack.get(task, left))
    return slack


def _emptied(floor: Floor, batch: Batch, kept: Spans) -> set[int]:
    """Those that held a unit until a task which is now run again, and have let it go."""
    rerun = {
        row for task, row in enumerate(batch.tasks) if task not in kept and floor.is_pinned(row)
    }
    return {
        task
        for task, (_, end) in (kept.items() if rerun else ())
        for slot, claim in floor.claims_of(batch.tasks[task])
        if task_of(slot.end) in rerun and end < claim.end <= floor.now
    }
