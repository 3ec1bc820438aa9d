"""From PyJobShop's ProblemData JSON to a valid `Factory`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.factory.problem import (
    MAKESPAN_ONLY,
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
from robustsched.files.limits import MAX_TASKS, MAX_TIME, MAX_WEIGHT
from robustsched.files.node import Node
from robustsched.files.notices import warn
from robustsched.files.wording import listed

_MOMENTS: tuple[Moment, ...] = ("start", "end")
PRECEDENCES = {f"{x}_before_{y}": (x, y) for x in _MOMENTS for y in _MOMENTS}
_EQUALITIES = {f"{x}_at_{y}": (x, y) for x in _MOMENTS for y in _MOMENTS}
PAIRS = ("identical_resources", "different_resources", "consecutive")
_SUPPORTED = (*PRECEDENCES, *_EQUALITIES, *PAIRS, "setup_times", "mode_dependencies")
_TERMS = ("makespan", "tardy_jobs", "total_flow_time", "total_tardiness")
_DUE_TERMS = frozenset(("tardy_jobs", "total_tardiness"))
_MAX_CAPACITY = 10**9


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
    objective = _read_objective(fields["objective"]) if "objective" in fields else MAKESPAN_ONLY
    machines = tuple(map(_read_machine, fields["resources"].items()))
    task_nodes = fields["tasks"].items(MAX_TASKS)
    jobs, tasks = _read_jobs_and_tasks(node.each("jobs"), task_nodes, set(dict(objective)))
    modes = tuple(_read_mode(mode, len(tasks), len(machines)) for mode in fields["modes"].items())
    if idle := set(range(len(tasks))) - {mode.task for mode in modes}:
        raise task_nodes[min(idle)].error("the task has no mode")
    _check_demands(fields["modes"].items(), modes, machines)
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
        precedences=_read_precedences(constraints, len(tasks)),
        identical_resources=identical,
        different_resources=different,
        consecutive=consecutive,
        setup_times=_read_setups(constraints.each("setup_times"), len(tasks), machines),
        mode_dependencies=tuple(
            _read_dependency(entry, len(modes)) for entry in constraints.each("mode_dependencies")
        ),
        objective=objective,
    )


def _unsupported(node: Node, what: str) -> InputError:
    return node.error(f"{what} is not supported")


def _refuse_flags(fields: Mapping[str, Node], *keys: str) -> None:
    for key in keys:
        if key in fields and fields[key].boolean():
            raise _unsupported(fields[key], repr(key))


def _read_objective(node: Node) -> tuple[tuple[str, int], ...]:
    weights = {key: each for key, each in node.mapping(extra=True).items() if each.decimal(0)}
    known = [f"weight_{term}" for term in _TERMS]
    for key, weight in weights.items():
        if key not in known:
            raise weight.error(
                f"the objective {key!r} is not supported; these are: {listed(known)}"
            )
    # With no weight at all any plan will do, and so the shortest.
    if weights.keys() <= {"weight_makespan"}:
        return MAKESPAN_ONLY
    terms = {
        term: weights[key].integer(1, MAX_WEIGHT)
        for term, key in zip(_TERMS, known, strict=True)
        if key in weights
    }
    if "total_flow_time" in terms and (others := sorted(_DUE_TERMS & terms.keys())):
        what = f"'weight_total_flow_time' together with 'weight_{others[0]}'"
        raise _unsupported(weights["weight_total_flow_time"], what)
    return tuple(terms.items())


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
    kind = node["type"].text() if node.get("type") else "machine"
    if kind not in ("machine", "renewable"):
        raise _unsupported(node["type"], f"the resource type {kind!r}")
    required = ("capacity",) if kind == "renewable" else ()
    fields = node.mapping(required, ("name", "type", "breaks", "no_idle"))
    _refuse_flags(fields, "no_idle")
    breaks = []
    for entry in node.each("breaks"):
        times = [_time(time) for time in entry.items()]
        if len(times) != 2 or times[0] >= times[1]:
            raise entry.error("a break is [start, end], and ends after it starts")
        breaks.append((times[0], times[1]))
    capacity = fields["capacity"].integer(0, _MAX_CAPACITY) if required else None
    return Machine(_name(fields), tuple(breaks), capacity)


def _read_jobs_and_tasks(
    job_nodes: Sequence[Node], task_nodes: Sequence[Node], terms: set[str]
) -> tuple[tuple[Job, ...], tuple[Task, ...]]:
    """A job has the tasks that it lists; if it lists none, those that name it."""
    jobs = [_read_job(job, len(task_nodes), terms) for job in job_nodes]
    tasks = [_read_task(task, len(jobs)) for task in task_nodes]
    for number, job in enumerate(jobs):
        for index in job.tasks:
            if tasks[index].job is None:
                tasks[index] = evolve(tasks[index], job=number)
            elif tasks[index].job != number:
                raise job_nodes[number].error(f"task {index} belongs to job {tasks[index].job}")
    members = [dict.fromkeys(job.tasks) for job in jobs]
    for index, task in enumerate(tasks):
        if task.job is None or index in members[task.job]:
            continue
        if jobs[task.job].tasks:
            tasks[index] = evolve(task, job=None)
            warn(
                f"{task_nodes[index].where}: job {task.job} does not list this task, so as in"
                " PyJobShop the job's dates do not bind it"
            )
        else:
            members[task.job][index] = None
    complete = (evolve(job, tasks=tuple(own)) for job, own in zip(jobs, members, strict=True))
    return tuple(complete), tuple(tasks)


def _read_job(node: Node, tasks: int, terms: set[str]) -> Job:
    fields = node.mapping((), ("name", "tasks", "release_date", "deadline", "weight", "due_date"))
    job = Job(
        name=_name(fields),
        tasks=tuple(dict.fromkeys(_index(each, tasks, "task") for each in node.each("tasks"))),
        release=_time(fields.get("release_date")),
        deadline=_limit(fields.get("deadline")),
    )
    # A value that has no bearing on the objective need not be valid.
    with suppress(*[InputError] * (terms == {"makespan"})):
        if "weight" in fields:
            job = evolve(job, weight=fields["weight"].integer(0, MAX_WEIGHT))
    with suppress(*[InputError] * terms.isdisjoint(_DUE_TERMS)):
        if "due_date" not in fields:
            raise node.error("the objective needs a 'due_date' for every job")
        due = MAX_TIME if fields["due_date"].is_infinite else fields["due_date"].integer(-MAX_TIME)
        job = evolve(job, due=due if due < MAX_TIME else None)
    return job


def _read_task(node: Node, jobs: int) -> Task:
    bounds = ("earliest_start", "latest_start", "earliest_end", "latest_end")
    fields = node.mapping((), ("name", "job", *bounds, "allow_idle", "allow_breaks", "optional"))
    _refuse_flags(fields, "optional")
    return Task(
        name=_name(fields),
        job=_index(fields["job"], jobs, "job") if "job" in fields else None,
        allow_idle="allow_idle" in fields and fields["allow_idle"].boolean(),
        earliest_start=_time(fields.get("earliest_start")),
        latest_start=_limit(fields.get("latest_start")),
        earliest_end=_time(fields.get("earliest_end")),
        latest_end=_limit(fields.get("latest_end")),
        allow_breaks="allow_breaks" in fields and fields["allow_breaks"].boolean(),
    )


def _read_mode(node: Node, tasks: int, machines: int) -> Mode:
    fields = node.mapping(("task", "resources", "duration"), ("demands", "name"))
    resources = _indices(fields["resources"], machines, "resource")
    demands = tuple(demand.integer(0, _MAX_CAPACITY) for demand in node.each("demands"))
    if any(demands) and len(demands) != len(resources):
        raise fields["demands"].error(f"expected one for each of the {len(resources)} resources")
    task, duration = _index(fields["task"], tasks, "task"), _time(fields["duration"])
    return Mode(task, resources, duration, demands if any(demands) else ())


def _check_demands(
    nodes: Sequence[Node], modes: Sequence[Mode], machines: Sequence[Machine]
) -> None:
    """Every task needs a mode that fits. As in PyJobShop, a machine counts as a capacity of 0."""
    excesses = [
        [(index, n) for index, n in mode.amounts.items() if n > (machines[index].capacity or 0)]
        for mode in modes
    ]
    served = {mode.task for mode, excess in zip(modes, excesses, strict=True) if not excess}
    for node, mode, excess in zip(nodes, modes, excesses, strict=True):
        if mode.task not in served:
            index, amount = excess[0]
            name, capacity = machines[index].name, machines[index].capacity
            raise node["demands"].error(
                f"task {mode.task} has no mode that fits: this one demands {amount} of resource"
                f" {index}{f' ({name})' if name else ''}, "
                + ("a machine, which takes none" if capacity is None else f"which has {capacity}")
            )


def _read_tasks(fields: Mapping[str, Node], tasks: int) -> tuple[int, int]:
    return _index(fields["task1"], tasks, "task"), _index(fields["task2"], tasks, "task")


def _read_pair(node: Node, tasks: int) -> tuple[int, int]:
    return _read_tasks(node.mapping(("task1", "task2")), tasks)


def _read_precedences(constraints: Node, tasks: int) -> tuple[Precedence, ...]:
    """An equality, such as `end_at_start`, is a precedence each way."""
    rules = []
    for key, moments in (PRECEDENCES | _EQUALITIES).items():
        for entry in constraints.each(key):
            rule = _read_precedence(entry, moments, tasks)
            rules.append(rule)
            if key in _EQUALITIES:
                rules.append(
                    Precedence(rule.task2, rule.moment2, rule.task1, rule.moment1, -rule.delay)
                )
    # In the order in which they are written again.
    return tuple(sorted(rules, key=lambda rule: (rule.moment1 == "end", rule.moment2 == "end")))


def _read_precedence(node: Node, moments: tuple[Moment, Moment], tasks: int) -> Precedence:
    fields = node.mapping(("task1", "task2"), ("delay",))
    first, second = _read_tasks(fields, tasks)
    delay = fields["delay"].integer(-MAX_TIME, MAX_TIME) if "delay" in fields else 0
    return Precedence(first, moments[0], second, moments[1], delay)


def _read_setups(
    nodes: Sequence[Node], tasks: int, machines: Sequence[Machine]
) -> tuple[SetupTime, ...]:
    setups: dict[tuple[int, int, int], SetupTime] = {}
    for node in nodes:
        fields = node.mapping(("machine", "task1", "task2", "duration"))
        machine = _index(fields["machine"], len(machines), "resource")
        if machines[machine].capacity is not None:
            raise fields["machine"].error(f"resource {machine} is no machine, so it has no setups")
        key = (machine, *_read_tasks(fields, tasks))
        setup = SetupTime(*key, _time(fields["duration"]))
        if setups.get(key, setup) != setup:
            warn(f"{node.where}: as in PyJobShop, this replaces a setup of {setups[key].duration}")
        setups[key] = setup
    return tuple(setups.values())


def _read_dependency(node: Node, modes: int) -> ModeDependency:
    fields = node.mapping(("mode1", "modes2"))
    options = (_index(option, modes, "mode") for option in fields["modes2"].items())
    return ModeDependency(_index(fields["mode1"], modes, "mode"), tuple(dict.fromkeys(options)))
