"""A factory file's content. Tasks, modes and machines are known by their index in the file."""

from typing import ClassVar, Literal

from attrs import frozen

Moment = Literal["start", "end"]
# The name of an objective that is more than one of its terms.
WEIGHTED_SUM = "weighted_sum"
MAKESPAN_ONLY = (("makespan", 1),)


@frozen
class Machine:
    """A resource: a machine, or with a `capacity` a renewable resource that tasks share."""

    name: str
    # Half-open spans in which no task starts or works on it.
    breaks: tuple[tuple[int, int], ...] = ()
    capacity: int | None = None


@frozen
class Job:
    name: str
    tasks: tuple[int, ...]
    release: int = 0
    deadline: int | None = None
    due: int | None = None
    weight: int = 1


@frozen
class Task:
    name: str
    job: int | None = None
    allow_idle: bool = False
    earliest_start: int = 0
    latest_start: int | None = None
    earliest_end: int = 0
    latest_end: int | None = None
    allow_breaks: bool = False


@frozen
class Mode:
    task: int
    machines: tuple[int, ...]
    duration: int
    # One for each of `machines`, or none if all are 0.
    demands: tuple[int, ...] = ()

    @property
    def amounts(self) -> dict[int, int]:
        """The demand on each of its resources."""
        return dict(zip(self.machines, self.demands or (0,) * len(self.machines), strict=True))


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
    # Terms, as PyJobShop names them after `weight_`, with their positive weights.
    objective: tuple[tuple[str, int], ...] = MAKESPAN_ONLY

    @property
    def renewables(self) -> dict[int, int]:
        """The capacity of each renewable resource."""
        capacities = (each.capacity for each in self.machines)
        return {index: each for index, each in enumerate(capacities) if each is not None}

    @property
    def objective_name(self) -> str:
        (term, weight), *others = self.objective
        return WEIGHTED_SUM if others or weight != 1 else term

    @property
    def minimises_tardiness(self) -> bool:
        return any(term in ("total_tardiness", "tardy_jobs") for term, _ in self.objective)
