"""Why a factory file has no plan: a few of its constraints that cannot hold together."""

from collections.abc import Iterator, Sequence
from typing import Any

from attrs import evolve

from robustsched.factory.expand.expansion import Expansion
from robustsched.factory.problem import MAKESPAN_ONLY, Factory, Machine, Task
from robustsched.shop.objectives import Goal
from robustsched.shop.search.feasibility import is_feasible
from robustsched.solving.conflict import Conflict, minimal_conflict
from robustsched.solving.run import Run

# A field of `Factory` or "capacity", and a position in it.
Rule = tuple[str, int]

_CONSTRAINTS = (
    "setup_times",
    "precedences",
    "identical_resources",
    "different_resources",
    "consecutive",
    "mode_dependencies",
)


def explain(factory: Factory, run: Run) -> Conflict[str]:
    sentences = dict(_rules(factory))

    def feasible(rules: Sequence[Rule]) -> bool | None:
        if run.expired:
            return None
        shop = Expansion(_with_only(factory, set(rules))).shop
        return is_feasible(shop, Goal({}), run.share(0.25))

    conflict = minimal_conflict(list(sentences), feasible)
    return Conflict(tuple(sentences[rule] for rule in conflict.rules), conflict.minimal)


def _rules(factory: Factory) -> Iterator[tuple[Rule, str]]:
    def task(index: int) -> str:
        name = factory.tasks[index].name
        return f"task {index}" + (f" ({name})" if name else "")

    for index, setup in enumerate(factory.setup_times):
        change = f"from {task(setup.task1)} to {task(setup.task2)}"
        yield ("setup_times", index), f"machine {setup.machine} needs {setup.duration} {change}"
    for index, each in enumerate(factory.precedences):
        first, second = (
            f"{each.moment1} of {task(each.task1)}",
            f"{each.moment2} of {task(each.task2)}",
        )
        yield ("precedences", index), f"the {second} is at least {each.delay} after the {first}"
    for field, words in (
        ("identical_resources", "takes the same machines as"),
        ("different_resources", "shares no machine with"),
        ("consecutive", "comes straight before"),
    ):
        for index, (one, two) in enumerate(getattr(factory, field)):
            yield (field, index), f"{task(one)} {words} {task(two)}"
    for index, rule in enumerate(factory.mode_dependencies):
        yield (
            ("mode_dependencies", index),
            f"mode {rule.mode1} requires one of the modes {list(rule.modes2)}",
        )
    for index, machine in enumerate(factory.machines):
        name = f"{'machine' if machine.capacity is None else 'resource'} {index}"
        name += f" ({machine.name})" if machine.name else ""
        if machine.breaks:
            yield ("machines", index), f"{name} has the breaks {list(machine.breaks)}"
        if machine.capacity is not None:
            yield ("capacity", index), f"{name} has a capacity of {machine.capacity}"
    for index, job in enumerate(factory.jobs):
        if job.release or job.deadline is not None:
            yield ("jobs", index), f"job {index} runs {_between(job.release, job.deadline)}"
    for index, details in enumerate(factory.tasks):
        if details != _unbounded(details):
            start = _between(details.earliest_start, details.latest_start)
            end = _between(details.earliest_end, details.latest_end)
            yield ("tasks", index), f"{task(index)} starts {start} and ends {end}"


def _between(low: int, high: int | None) -> str:
    return f"from {low} on" if high is None else f"between {low} and {high}"


def _unbounded(task: Task) -> Task:
    return Task(task.name, task.job, task.allow_idle, allow_breaks=task.allow_breaks)


def _resource(factory: Factory, index: int, kept: set[Rule]) -> Machine:
    whole = factory.machines[index]
    capacity = whole.capacity
    if capacity is not None and ("capacity", index) not in kept:
        capacity = sum(mode.amounts.get(index, 0) for mode in factory.modes)
    return Machine(whole.name, whole.breaks if ("machines", index) in kept else (), capacity)


def _with_only(factory: Factory, kept: set[Rule]) -> Factory:
    fields: dict[str, Any] = {
        field: tuple(each for i, each in enumerate(getattr(factory, field)) if (field, i) in kept)
        for field in _CONSTRAINTS
    }
    return evolve(
        factory,
        machines=tuple(_resource(factory, i, kept) for i in range(len(factory.machines))),
        jobs=tuple(
            each if ("jobs", i) in kept else evolve(each, release=0, deadline=None)
            for i, each in enumerate(factory.jobs)
        ),
        tasks=tuple(
            each if ("tasks", i) in kept else _unbounded(each)
            for i, each in enumerate(factory.tasks)
        ),
        objective=MAKESPAN_ONLY,
        **fields,
    )
