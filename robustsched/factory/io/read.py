"""From PyJobShop's ProblemData JSON to a valid `Factory`."""

from collections.abc import Mapping, Sequence

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.factory.problem import (
    Factory,
    Job,
    Machine,
    Mode,
    ModeDependency,
    Moment,
    Precedence,
    SetupTime,
    Task,
)
from robustsched.files.limits import MAX_TASKS, MAX_TIME
from robustsched.files.node import Node

_MOMENTS: tuple[Moment, ...] = ("start", "end")
PRECEDENCES = {f"{x}_before_{y}": (x, y) for x in _MOMENTS for y in _MOMENTS}
PAIRS = ("identical_resources", "different_resources", "consecutive")
_SUPPORTED = (*PRECEDENCES, *PAIRS, "setup_times", "mode_dependencies")


def is_factory(node: Node) -> bool:
    """Whether a document is a factory file, which has no `kind` to say so."""
    if not node.is_mapping:
        return False
    if "kind" in node.value:
        return bool(node.value["kind"] == Factory.kind)
    return sum(key in node.value for key in ("jobs", "resources", "tasks", "modes")) >= 3


def read_factory(node: Node) -> Factory:
    fields = node.mapping(
        ("resources", "tasks", "modes"), ("jobs", "constraints", "objective", "kind", "$schema")
    )
    if "objective" in fields:
        _check_objective(fields["objective"])
    machines = tuple(map(_read_machine, fields["resources"].items()))
    task_nodes = fields["tasks"].items(MAX_TASKS)
    jobs, tasks = _read_jobs_and_tasks(node.each("jobs"), task_nodes)
    modes = tuple(_read_mode(mode, len(tasks), len(machines)) for mode in fields["modes"].items())
    if idle := set(range(len(tasks))) - {mode.task for mode in modes}:
        raise task_nodes[min(idle)].error("the task has no mode")
    constraints = fields.get("constraints", node.with_value({}))
    for key, entries in constraints.mapping(extra=True).items():
        if key not in _SUPPORTED and entries.value:
            raise _unsupported(entries, f"the constraint {key!r}")
    identical, different, consecutive = (
        tuple(_read_pair(pair, len(tasks)) for pair in constraints.each(key)) for key in PAIRS
    )
    return Factory(
        machines=machines,
        jobs=jobs,
        tasks=tasks,
        modes=modes,
        precedences=tuple(
            _read_precedence(entry, moments, len(tasks))
            for key, moments in PRECEDENCES.items()
            for entry in constraints.each(key)
        ),
        identical_resources=identical,
        different_resources=different,
        consecutive=consecutive,
        setup_times=_read_setups(constraints.each("setup_times"), len(tasks), len(machines)),
        mode_dependencies=tuple(
            _read_dependency(entry, len(modes)) for entry in constraints.each("mode_dependencies")
        ),
    )


def _unsupported(node: Node, what: str) -> InputError:
    return node.error(f"{what} is not supported")


def _refuse_flags(fields: Mapping[str, Node], *keys: str) -> None:
    for key in keys:
        if key in fields and fields[key].boolean():
            raise _unsupported(fields[key], repr(key))


def _check_objective(node: Node) -> None:
    weights = node.mapping(extra=True)
    for key, weight in weights.items():
        if key != "weight_makespan" and weight.decimal():
            raise weight.error(f"the objective {key!r} is not supported; only the makespan is")
    if "weight_makespan" in weights and weights["weight_makespan"].decimal() <= 0:
        raise weights["weight_makespan"].error("'weight_makespan' must be positive")


def _index(node: Node, count: int, what: str) -> int:
    index = node.integer()
    if not 0 <= index < count:
        raise node.error(f"there is no {what} {index}; the file has {count}, counted from 0")
    return index


def _indices(node: Node, count: int, what: str) -> tuple[int, ...]:
    indices = tuple(_index(entry, count, what) for entry in node.items())
    if len(set(indices)) < len(indices):
        raise node.error(f"a {what} is listed twice")
    return indices


def _name(fields: Mapping[str, Node]) -> str:
    return fields["name"].text() if "name" in fields else ""


def _time(node: Node | None) -> int:
    return 0 if node is None else node.integer(0, MAX_TIME)


def _limit(node: Node | None) -> int | None:
    if node is None or node.is_infinite:
        return None
    limit = node.integer(0)
    return limit if limit < MAX_TIME else None


def _read_machine(node: Node) -> Machine:
    kind = node.get("type")
    if kind is not None and kind.text() != "machine":
        raise _unsupported(kind, f"the resource type {kind.text()!r}")
    fields = node.mapping((), ("name", "type", "breaks", "no_idle"))
    _refuse_flags(fields, "no_idle")
    breaks = []
    for entry in node.each("breaks"):
        times = [_time(time) for time in entry.items()]
        if len(times) != 2 or times[0] >= times[1]:
            raise entry.error("a break is [start, end], and ends after it starts")
        breaks.append((times[0], times[1]))
    return Machine(_name(fields), tuple(breaks))


def _read_jobs_and_tasks(
    job_nodes: Sequence[Node], task_nodes: Sequence[Node]
) -> tuple[tuple[Job, ...], tuple[Task, ...]]:
    """A job lists its tasks and a task names its job. Either is enough, but both must agree."""
    jobs = [_read_job(job, len(task_nodes)) for job in job_nodes]
    tasks = [_read_task(task, len(jobs)) for task in task_nodes]
    for number, job in enumerate(jobs):
        for index in job.tasks:
            if tasks[index].job is None:
                tasks[index] = evolve(tasks[index], job=number)
            elif tasks[index].job != number:
                raise job_nodes[number].error(f"task {index} belongs to job {tasks[index].job}")
    members = [dict.fromkeys(job.tasks) for job in jobs]
    for index, task in enumerate(tasks):
        if task.job is not None:
            members[task.job][index] = None
    complete = (evolve(job, tasks=tuple(own)) for job, own in zip(jobs, members, strict=True))
    return tuple(complete), tuple(tasks)


def _read_job(node: Node, tasks: int) -> Job:
    # The weight and the due date have no bearing on the makespan.
    fields = node.mapping((), ("name", "tasks", "release_date", "deadline", "weight", "due_date"))
    return Job(
        name=_name(fields),
        tasks=_indices(fields["tasks"], tasks, "task") if "tasks" in fields else (),
        release=_time(fields.get("release_date")),
        deadline=_limit(fields.get("deadline")),
    )


def _read_task(node: Node, jobs: int) -> Task:
    bounds = ("earliest_start", "latest_start", "earliest_end", "latest_end")
    fields = node.mapping((), ("name", "job", *bounds, "allow_idle", "allow_breaks", "optional"))
    _refuse_flags(fields, "allow_breaks", "optional")
    return Task(
        name=_name(fields),
        job=_index(fields["job"], jobs, "job") if "job" in fields else None,
        allow_idle="allow_idle" in fields and fields["allow_idle"].boolean(),
        earliest_start=_time(fields.get("earliest_start")),
        latest_start=_limit(fields.get("latest_start")),
        earliest_end=_time(fields.get("earliest_end")),
        latest_end=_limit(fields.get("latest_end")),
    )


def _read_mode(node: Node, tasks: int, machines: int) -> Mode:
    fields = node.mapping(("task", "resources", "duration"), ("demands", "name"))
    if any(demand.decimal() for demand in node.each("demands")):
        raise _unsupported(fields["demands"], "'demands' other than 0")
    return Mode(
        _index(fields["task"], tasks, "task"),
        _indices(fields["resources"], machines, "resource"),
        _time(fields["duration"]),
    )


def _read_tasks(fields: Mapping[str, Node], tasks: int) -> tuple[int, int]:
    return _index(fields["task1"], tasks, "task"), _index(fields["task2"], tasks, "task")


def _read_pair(node: Node, tasks: int) -> tuple[int, int]:
    return _read_tasks(node.mapping(("task1", "task2")), tasks)


def _read_precedence(node: Node, moments: tuple[Moment, Moment], tasks: int) -> Precedence:
    fields = node.mapping(("task1", "task2"), ("delay",))
    first, second = _read_tasks(fields, tasks)
    delay = fields["delay"].integer(-MAX_TIME, MAX_TIME) if "delay" in fields else 0
    return Precedence(first, moments[0], second, moments[1], delay)


def _read_setups(nodes: Sequence[Node], tasks: int, machines: int) -> tuple[SetupTime, ...]:
    setups: dict[tuple[int, int, int], SetupTime] = {}
    for node in nodes:
        fields = node.mapping(("machine", "task1", "task2", "duration"))
        key = (_index(fields["machine"], machines, "resource"), *_read_tasks(fields, tasks))
        setup = SetupTime(*key, _time(fields["duration"]))
        if setups.setdefault(key, setup) != setup:
            raise node.error(f"duplicate setup time; the first says {setups[key].duration}")
    return tuple(setups.values())


def _read_dependency(node: Node, modes: int) -> ModeDependency:
    fields = node.mapping(("mode1", "modes2"))
    options = (_index(option, modes, "mode") for option in fields["modes2"].items())
    return ModeDependency(_index(fields["mode1"], modes, "mode"), tuple(dict.fromkeys(options)))
