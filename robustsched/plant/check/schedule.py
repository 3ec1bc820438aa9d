"""A plan's rows sorted by order and task, with the rows that have no place set aside."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from robustsched.checking.spans import Spans
from robustsched.core.plans import Violation
from robustsched.files.wording import quoted
from robustsched.plant.check.recipes import following, supplies, vessels_of
from robustsched.plant.clock import format_duration, format_time
from robustsched.plant.hours import Hours
from robustsched.plant.plan import Downtime, PlantPlan, Row, Use
from robustsched.plant.problem import Window


class Schedule:
    def __init__(self, plan: PlantPlan) -> None:
        self.plan = plan
        self.plant = plant = plan.problem
        # As messages spell a time, and a length of time.
        self.at = partial(format_time, plant)
        self.length = partial(format_duration, plant) if plant.start else str
        self._cleanups = set(plan.cleanups)
        self._lost: dict[tuple[str, str], list[Row]] = defaultdict(list)
        for row in (each for each in plan.lost if not each.backup):
            self._lost[row.order, row.task].append(row)
        # By order, then by task.
        self.main: dict[str, dict[str, Row]] = {order.name: {} for order in plant.orders}
        self.backups: dict[str, dict[str, list[Row]]] = {order.name: {} for order in plant.orders}
        self.faults: list[Violation] = []
        self.overruns = Counter[tuple[str, str]]()
        for overrun in plan.overruns:
            self.overruns[overrun.order, overrun.task] += overrun.extra
        # Only a repair may waive a limit.
        self.waived = {(flag.order, flag.limit) for flag in plan.flagged if plan.now is not None}
        # By product and task: when it may start and end, or None for any time.
        self.windows = {
            (product.name, task.name): (_steps(task.start_windows), _steps(task.end_windows))
            for product in plant.products
            for task in product.tasks
        }
        self.hours = Hours(plant, plan.outages)
        self.closed = {
            unit.name: Spans((w.start, w.end, w.every) for w in unit.closed)
            for unit in plant.units
            if unit.closed
        }
        # By order: those that come after it.
        self.waiting: dict[str, list[str]] = {order.name: [] for order in plant.orders}
        for order in plant.orders:
            for name in order.after:
                self.waiting[name].append(order.name)
        self._sort_rows()
        # The end of each harvest that must keep its distance, with its order, by time.
        spaced = plant.harvest_spacing.products if plant.harvest_spacing else ()
        self.spaced_harvests = sorted(
            (harvest.end, order.name)
            for order in plant.orders
            if order.product in spaced
            and (harvest := self.main[order.name].get(plant.product[order.product].harvest))
        )

    def has_begun(self, row: Row) -> bool:
        """Whether a repair found it under way, or over."""
        return self.plan.now is not None and row.start < self.plan.now

    def overran(self, row: Row) -> bool:
        """Whether it takes longer than anyone chose: it overruns, or its unit was paused."""
        if not row.backup and (row.order, row.task) in self.overruns:
            return True
        return any(row.start < each.start < row.end for each in self.stoppages(row))

    def stoppages(self, row: Row) -> list[Downtime]:
        """The pauses of the units that it is in."""
        if not self.plan.paused:
            return []
        recipe, rows = self.plant.recipe(row.order), self.main.get(row.order, {})
        # Since when: a task may begin before the hold that lasts until it does.
        since = (
            dict.fromkeys(self._cleaned_by(row), 0)
            if row in self._cleanups
            else vessels_of(recipe, row, rows)
        ) | dict.fromkeys(row.units, 0)
        return [x for x in self.plan.paused if x.unit in since and since[x.unit] < x.end]

    def _cleaned_by(self, cleanup: Row) -> Iterator[str]:
        """The units that lost work keeps for this run."""
        for task in self.plant.recipe(cleanup.order).tasks:
            for row in self._lost.get((cleanup.order, task.name), ()):
                for use, need in zip(row.uses, task.needs, strict=False):
                    is_around = need.until == cleanup.task and use.start <= cleanup.start < use.end
                    if is_around and not self._ends_with_another_run(row, use, cleanup):
                        yield use.unit

    def _ends_with_another_run(self, lost: Row, use: Use, cleanup: Row) -> bool:
        unit = self.plant.unit.get(use.unit)
        end = use.end - (unit.decontamination if unit and lost.contaminated else 0)
        runs = (each for each in self._cleanups if each.label == cleanup.label)
        return end != cleanup.end and any(each.end == end for each in runs)

    def lost_runs(self, order: str, task: str) -> Sequence[Row]:
        return self._lost.get((order, task), ())

    def had_earlier_run(self, row: Row, task: str) -> bool:
        """Whether the row began on a healthy run of this supply, which was discarded since."""
        runs = [x for x in self.lost_runs(row.order, task) if row.start <= (x.found or -1)]
        recipe = self.plant.recipe(row.order)
        if not runs or task not in supplies(recipe) or self.plan.now is None:
            return False
        used = min(runs, key=lambda each: each.found or 0)
        return not (
            used.contaminated and row.task in following(recipe, task) and used.start <= row.start
        )

    def rows_of(self, order: str) -> list[Row]:
        """Its tasks and its backups."""
        backups = (row for copies in self.backups[order].values() for row in copies)
        return [*self.main[order].values(), *backups]

    def unknown(self, order: str, task: str | None = None, *, lost: bool = False) -> str | None:
        """Why the plant has no such order, or no such task in it."""
        if order not in (self.plant.on_record if lost else self.plant.order):
            return f"the plant has no order {quoted(order)}"
        recipe = self.plant.recipe(order)
        if task is not None and task not in recipe.task:
            return f"{recipe.name} has no task {quoted(task)}"
        return None

    def _sort_rows(self) -> None:
        seen = set()
        for row in self.plan.tasks:
            key = row.order, row.task, row.backup
            if reason := self.unknown(row.order, row.task):
                self.faults.append(Violation("unknown_task", f"{row.label}: {reason}"))
            elif key in seen:
                self.faults.append(Violation("duplicate_task", f"{row.label} is planned twice"))
            elif row.backup:
                self.backups[row.order].setdefault(row.task, []).append(row)
            else:
                self.main[row.order][row.task] = row
            seen.add(key)
        for order, rows in self.main.items():
            self.faults += (
                Violation("missing_task", f"{order}/{task.name} is missing from the plan")
                for task in self.plant.recipe(order).tasks
                if task.name not in rows
            )


def _steps(windows: Iterable[Window]) -> Spans | None:
    # A task's window includes its last step.
    return Spans((w.start, w.end + 1, w.every) for w in windows) if windows else None
