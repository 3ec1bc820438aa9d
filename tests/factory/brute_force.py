"""The least makespan of a tiny factory, by enumeration. It shares no code with the product.

Once the modes, the order on each machine and the side of each break are chosen, only least gaps
between events remain, and the earliest times that keep them are the best.
"""

from itertools import pairwise, permutations, product

from robustsched.core.plans import ObjectiveResult
from robustsched.factory.plan import FactoryPlan, FactoryRow

ORIGIN = "origin"


def best_makespan(factory):
    """None if there is no plan."""
    plan = best_plan(factory)
    return plan and plan.objectives[0].value


def best_plan(factory):
    best = min(earliest_schedules(factory), key=_makespan, default=None)
    return None if best is None else as_plan(factory, best)


def as_plan(factory, rows):
    objectives = (ObjectiveResult("makespan", _makespan(rows)),)
    return FactoryPlan(solver="brute force", objectives=objectives, problem=factory, tasks=rows)


def is_valid(factory, rows):
    """Whether these rows, one for each task in order, keep every rule."""
    times = {ORIGIN: 0}
    for row in rows:
        times[row.index, "start"], times[row.index, "end"] = row.start, row.end

    def hold(gaps):
        return all(times[before] + least <= times[after] for before, after, least in gaps)

    modes = [row.mode for row in rows]
    return (
        _modes_agree(factory, modes)
        and hold(_fixed_gaps(factory, modes))
        and all(any(map(hold, options)) for options in _decisions(factory, modes))
    )


def earliest_schedules(factory):
    options = [
        [index for index, mode in enumerate(factory.modes) if mode.task == task]
        for task in range(len(factory.tasks))
    ]
    for modes in product(*options):
        if _modes_agree(factory, modes):
            for times in _settle(_fixed_gaps(factory, modes), _decisions(factory, modes)):
                yield tuple(
                    FactoryRow(task, mode, times[task, "start"], times[task, "end"])
                    for task, mode in enumerate(modes)
                )


def _makespan(rows):
    return max((row.end for row in rows), default=0)


def _modes_agree(factory, modes):
    machines = [set(factory.modes[mode].machines) for mode in modes]
    return (
        all(machines[a] == machines[b] for a, b in factory.identical_resources)
        and not any(machines[a] & machines[b] for a, b in factory.different_resources)
        and all(
            rule.mode1 not in modes or any(mode in modes for mode in rule.modes2)
            for rule in factory.mode_dependencies
        )
    )


def _fixed_gaps(factory, modes):
    """A gap (a, b, n) says that event b is at least n after event a."""
    gaps = [((p.task1, p.moment1), (p.task2, p.moment2), p.delay) for p in factory.precedences]
    for index, task in enumerate(factory.tasks):
        start, end, duration = (
            (index, "start"),
            (index, "end"),
            factory.modes[modes[index]].duration,
        )
        gaps += [(start, end, duration), (ORIGIN, start, task.earliest_start)]
        gaps.append((ORIGIN, end, task.earliest_end))
        if not task.allow_idle:
            gaps.append((end, start, -duration))
        limits = [(start, task.latest_start), (end, task.latest_end)]
        if task.job is not None:
            gaps.append((ORIGIN, start, factory.jobs[task.job].release))
            limits.append((end, factory.jobs[task.job].deadline))
        gaps += [(event, ORIGIN, -limit) for event, limit in limits if limit is not None]
    return gaps


def _decisions(factory, modes):
    """Each decision is a list of options, and each option a list of gaps."""
    setups = {(s.machine, s.task1, s.task2): s.duration for s in factory.setup_times}
    decisions = []
    for index, machine in enumerate(factory.machines):
        tasks = [task for task, mode in enumerate(modes) if index in factory.modes[mode].machines]
        together = {pair for pair in factory.consecutive if set(pair) <= set(tasks)}
        decisions.append(
            [
                [
                    ((a, "end"), (b, "start"), setups.get((index, a, b), 0))
                    for a, b in pairwise(order)
                ]
                for order in permutations(tasks)
                if together <= set(pairwise(order))
            ]
        )
        # The work, or at least the start, comes before a break; idling may last into it.
        work = {task: max(1, factory.modes[modes[task]].duration) for task in tasks}
        decisions += [
            [[((task, "start"), ORIGIN, work[task] - since)], [(ORIGIN, (task, "start"), until)]]
            for task in tasks
            for since, until in machine.breaks
        ]
    return decisions


def _settle(gaps, decisions):
    times = _earliest_times(gaps)
    if times is not None and not decisions:
        yield times
    elif times is not None:
        for option in decisions[0]:
            yield from _settle(gaps + option, decisions[1:])


def _earliest_times(gaps):
    times = {ORIGIN: 0} | {event: 0 for gap in gaps for event in gap[:2]}
    for _ in range(len(times) + 1):
        settled = True
        for before, after, least in gaps:
            if times[before] + least > times[after]:
                times[after], settled = times[before] + least, False
        if times[ORIGIN] > 0:
            return None
        if settled:
            return times
    return None
