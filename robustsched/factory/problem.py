"""A factory file's content. Tasks, modes and machines are known by their index in the file."""

from typing import ClassVar, Literal

from attrs import frozen

Moment = Literal["start", "end"]


@frozen
class Machine:
    name: str
    # Half-open spans in which no task may occupy the machine.
    breaks: tuple[tuple[int, int], ...] = ()


@frozen
class Job:
    name: str
    tasks: tuple[int, ...]
    release: int = 0
    deadline: int | None = None


@frozen
class Task:
    name: str
    job: int | None = None
    allow_idle: bool = False
    earliest_start: int = 0
    latest_start: int | None = None
    earliest_end: int = 0
    latest_end: int | None = None


@frozen
class Mode:
    task: int
    machines: tuple[int, ...]
    duration: int


@frozen
class Precedence:
    """`moment1` of `task1`, plus `delay`, is at most `moment2` of `task2`."""

    task1: int
    moment1: Moment
    task2: int
    moment2: Moment
    delay: int = 0


@frozen
class SetupTime:
    machine: int
    task1: int
    task2: int
    duration: int


@frozen
class ModeDependency:
    mode1: int
    modes2: tuple[int, ...]


@frozen(kw_only=True)
class Factory:
    kind: ClassVar[str] = "factory"

    machines: tuple[Machine, ...]
    jobs: tuple[Job, ...]
    tasks: tuple[Task, ...]
    modes: tuple[Mode, ...]
    precedences: tuple[Precedence, ...] = ()
    identical_resources: tuple[tuple[int, int], ...] = ()
    different_resources: tuple[tuple[int, int], ...] = ()
    consecutive: tuple[tuple[int, int], ...] = ()
    setup_times: tuple[SetupTime, ...] = ()
    mode_dependencies: tuple[ModeDependency, ...] = ()
