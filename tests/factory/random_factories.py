"""Tiny synthetic factories that, across seeds, use every rule. Small enough for brute force."""

from random import Random

from attrs import evolve

from robustsched.factory.problem import (
    Factory,
    Job,
    Machine,
    Mode,
    ModeDependency,
    Precedence,
    SetupTime,
    Task,
)

MOMENTS = ("start", "end")
OBJECTIVES = (
    (("makespan", 1),),
    (("makespan", 1),),
    (("total_tardiness", 1),),
    (("tardy_jobs", 1),),
    (("total_flow_time", 1),),
    (("makespan", 2), ("total_flow_time", 1)),
    (("makespan", 1), ("tardy_jobs", 4), ("total_tardiness", 2)),
)


def random_factory(seed):
    draw = Random(seed)
    machines = tuple(_machine(draw) for _ in range(draw.randint(2, 3)))
    owners = sorted(draw.choice((0, 0, 1, 1, 2)) for _ in range(draw.randint(3, 5)))
    # Job 2 stands for none.
    tasks = tuple(_task(draw, index, job if job < 2 else None) for index, job in enumerate(owners))
    jobs = tuple(
        Job(
            name=str(job),
            tasks=tuple(index for index, owner in enumerate(owners) if owner == job),
            release=_maybe(draw, 0.15, draw.randint(1, 3), 0),
            deadline=_maybe(draw, 0.15, draw.randint(3, 9)),
        )
        for job in range(2)
    )
    modes = tuple(
        Mode(index, _some(draw, len(machines)), draw.choice((0, 0, 1, 2, 2, 3)))
        for index in range(len(tasks))
        for _ in range(draw.randint(1, 2))
    )

    def pair():
        """Mostly neighbours, and so mostly of one job."""
        first = draw.randrange(len(tasks) - 1)
        return _maybe(draw, 0.4, tuple(draw.sample(range(len(tasks)), 2)), (first, first + 1))

    def pairs(chance):
        return tuple(dict.fromkeys(pair() for _ in range(2) if draw.random() < chance))

    precedences = []
    for _ in range(draw.randint(0, 4)):
        first, second = pair()
        before, after = draw.choice(MOMENTS), draw.choice(MOMENTS)
        precedences.append(
            Precedence(first, before, second, after, draw.choice((0, 0, 0, 1, 2, -2)))
        )
    # The order in which a file lists them.
    precedences.sort(key=lambda rule: (rule.moment1 == "end", rule.moment2 == "end"))
    return Factory(
        machines=machines,
        jobs=jobs,
        tasks=tasks,
        modes=modes,
        precedences=tuple(precedences),
        identical_resources=pairs(0.1),
        different_resources=pairs(0.1),
        consecutive=pairs(0.3),
        setup_times=_setups(draw, len(machines), len(tasks)),
        mode_dependencies=tuple(_dependency(draw, modes) for _ in range(draw.choice((0, 0, 1, 2)))),
    )


def random_shared_factory(seed):
    """With renewable resources, many breaks, pauses and the other objectives, and fewer rules."""
    plain, draw = random_factory(seed), Random(-seed)
    first = len(plain.machines)
    capacities = [draw.randint(1, 3) for _ in range(draw.randint(1, 2))]
    resources = (
        *(evolve(each, breaks=_breaks(draw)) for each in plain.machines),
        *(Machine("crew", _breaks(draw), capacity) for capacity in capacities),
    )
    modes = []
    for index, mode in enumerate(plain.modes):
        amounts = dict.fromkeys(_maybe(draw, 0.3, (), mode.machines), 0)
        # Only a task's second mode may ask for too much.
        spare = index > 0 and plain.modes[index - 1].task == mode.task
        for resource, capacity in enumerate(capacities, first):
            if draw.random() < 0.7:
                amounts[resource] = draw.choice((0, 1, 1, capacity, capacity, capacity + spare))
        demands = tuple(amounts.values()) if any(amounts.values()) else ()
        modes.append(Mode(mode.task, tuple(amounts), mode.duration * draw.randint(1, 2), demands))
    pausing, idling = draw.choice((0, 0.5, 1)), draw.random() < 0.5
    tasks = tuple(
        evolve(
            task,
            allow_breaks=draw.random() < pausing,
            allow_idle=idling and task.allow_idle,
            latest_start=task.latest_start and 3 * task.latest_start,
            latest_end=task.latest_end and 3 * task.latest_end,
        )
        for task in plain.tasks
    )
    # PyJobShop takes no job without a task.
    kept = [index for index, job in enumerate(plain.jobs) if job.tasks]
    jobs = (plain.jobs[index] for index in kept)
    return evolve(
        plain,
        machines=resources,
        jobs=tuple(
            evolve(job, deadline=None, due=draw.randint(-1, 8), weight=draw.choice((0, 1, 2, 5)))
            for job in jobs
        ),
        tasks=tuple(evolve(t, job=None if t.job is None else kept.index(t.job)) for t in tasks),
        modes=tuple(modes),
        identical_resources=_maybe(draw, 0.3, plain.identical_resources, ()),
        different_resources=_maybe(draw, 0.3, plain.different_resources, ()),
        objective=draw.choice(OBJECTIVES),
    )


def _breaks(draw):
    """They may touch, or be one step apart."""
    breaks, time = [], 0
    for _ in range(draw.choice((0, 0, 1, 2, 3))):
        start = time + draw.randint(0, 3)
        time = start + draw.randint(1, 3)
        breaks.append((start, time))
    return tuple(breaks)


def _maybe(draw, chance, value, otherwise=None):
    return value if draw.random() < chance else otherwise


def _some(draw, machines):
    return tuple(sorted(draw.sample(range(machines), draw.choice((0, *[1] * 10, 2, 2, 2)))))


def _machine(draw):
    start = draw.randint(0, 4)
    breaks = _maybe(draw, 0.2, ((start, start + draw.randint(1, 3)),), ())
    # Names repeat, as in the real files.
    return Machine(draw.choice(("mixer", "tank")), breaks)


def _task(draw, index, job):
    return Task(
        name=f"t{index}",
        job=job,
        allow_idle=draw.random() < 0.3,
        earliest_start=_maybe(draw, 0.1, draw.randint(1, 3), 0),
        latest_start=_maybe(draw, 0.06, draw.randint(3, 5)),
        earliest_end=_maybe(draw, 0.1, draw.randint(1, 5), 0),
        latest_end=_maybe(draw, 0.06, draw.randint(5, 8)),
    )


def _setups(draw, machines, tasks):
    """Times are drawn one by one, so the triangle inequality often fails."""
    chance = draw.choice((0, 0.3, 0.7))
    return tuple(
        SetupTime(machine, first, second, draw.choice((0, 1, 1, 2, 4)))
        for machine in range(machines)
        for first in range(tasks)
        for second in range(tasks)
        if first != second and draw.random() < chance
    )


def _dependency(draw, modes):
    first = draw.randrange(len(modes))
    others = [index for index, mode in enumerate(modes) if mode.task != modes[first].task]
    return ModeDependency(first, tuple(sorted(draw.sample(others, draw.randint(1, 2)))))
