"""The data of `models/shop.mzn`, which the rules fill: a narrowed shop, numbered through from 1."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import Any

from robustsched.core.errors import SolverError
from robustsched.shop.model import ABSENT, Job, Placement, Schedule, Shop, task_of
from robustsched.shop.objectives import Goal
from robustsched.shop.rules.hours.presolve import Hours
from robustsched.shop.rules.units.presolve import Slot
from robustsched.solving.watch import Watch


class JobNumbers:
    """A job's present or optional tasks, options and backups, by their number in the model."""

    def __init__(
        self, job: Job, tasks: Iterator[int], options: Iterator[int], backups: Iterator[int]
    ) -> None:
        self.job, self.recipe = job, job.recipe
        self.task = {
            task: next(tasks)
            for task in range(len(job.recipe.tasks))
            if job.presence(task) is not False
        }
        self.option = {
            (number, option): next(options)
            for number, choice in enumerate(job.recipe.choices)
            if choice.task in self.task
            for option in job.options[number]
        }
        self.backup = {n: next(backups) for n, grown in enumerate(job.grown) if grown is not False}
        # From the rule `hours`, by task and regime.
        self.modes: dict[tuple[int, int], list[int]] = {}

    def event(self, event: int) -> int:
        return 2 * self.task[task_of(event)] - 1 + event % 2

    def options(self, choice: int, options: Iterable[int]) -> set[int]:
        return {self.option[choice, each] for each in options if (choice, each) in self.option}

    def read(self, output: Mapping[str, Any]) -> Placement:
        recipe, grown = self.recipe, [False] * len(self.job.grown)
        for backup, number in self.backup.items():
            grown[backup] = bool(output["grown"][number - 1])
        present = [task.is_present(grown) for task in recipe.tasks]
        for each in recipe.preparations:
            own = self.options(each.choice, range(len(each.options)))
            present[each.task] = any(output["taken"][number - 1] for number in own)
        times = tuple(
            output["time"][self.event(event) - 1] if present[task_of(event)] else ABSENT
            for event in range(2 * len(present))
        )
        options = [ABSENT] * len(recipe.choices)
        for (choice, option), number in self.option.items():
            if output["taken"][number - 1]:
                options[choice] = option
        choices = zip(recipe.choices, options, strict=True)
        if any(present[choice.task] and option == ABSENT for choice, option in choices):
            raise SolverError("The solver reported a solution that leaves a task without a unit.")
        return Placement(times, tuple(options))


class Tables:
    """The shop's bounds must be tightened first. A table is a set of arrays with one prefix."""

    def __init__(self, shop: Shop, goal: Goal, watch: Watch, *, guided_search: bool) -> None:
        self.shop, self.goal, self.watch = shop, goal, watch
        self.guided_search = guided_search
        self.hours = Hours(shop, watch)
        counters = count(1), count(1), count(1)
        self.jobs = [JobNumbers(job, *counters) for job in shop.jobs]
        self.data: dict[str, Any] = {"guided_search": guided_search, "n_jobs": len(shop.jobs)}
        # From the rule `units`, on each unit with upkeep: the unit, two uses, and their succession.
        self.successions: list[tuple[int, Slot, Slot, int]] = []
        self._columns: dict[str, list[list[Any]]] = {}
        self.declare(window="from to")

    def declare(self, **tables: str) -> None:
        """Each with the names of its columns."""
        for table, names in tables.items():
            columns: dict[str, list[Any]] = {f"{table}_{name}": [] for name in names.split()}
            self._columns[table] = list(columns.values())
            self.data |= columns

    def row(self, table: str, *values: Any) -> int:
        """Appends a row, and returns its number."""
        for column, value in zip(self._columns[table], values, strict=True):
            column.append(value)
        return self.size(table)

    def size(self, table: str) -> int:
        return len(self._columns[table][0])

    def state_sizes(self, *tables: str) -> None:
        self.data |= {f"n_{table}s": self.size(table) for table in tables}

    def read(self, output: Mapping[str, Any]) -> Schedule:
        return tuple(job.read(output) for job in self.jobs)
