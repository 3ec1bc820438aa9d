"""The checker of factory plans. It reads the factory itself and shares nothing with a model."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from robustsched.checking.claims import check_claims
from robustsched.checking.sequence import broken_successions, overlaps, span
from robustsched.core.plans import Violation
from robustsched.factory.measures import loads, objective_values, working_spans
from robustsched.factory.plan import FactoryPlan, FactoryRow
from robustsched.factory.problem import Factory
from robustsched.files.wording import listed


def check_plan(plan: FactoryPlan) -> list[Violation]:
    """Every rule that the plan breaks; none for a valid plan."""
    factory = plan.problem
    rows, violations = _sort_rows(plan)
    for row in rows.values():
        violations += _check_work(factory, row)
        violations += _check_dates(factory, row)
    violations += _check_precedences(factory, rows)
    violations += _check_choices(factory, rows)
    for machine in _machines(factory, rows):
        violations += machine.check()
    violations += _check_capacities(factory, rows)
    violations += check_claims(plan.objectives, objective_values(factory, plan.tasks))
    return violations


def _task(factory: Factory, index: int) -> str:
    name = factory.tasks[index].name
    return f"task {index} ({name})" if name else f"task {index}"


def _resource(factory: Factory, index: int) -> str:
    name = factory.machines[index].name
    kind = "machine" if factory.machines[index].capacity is None else "resource"
    return f"{kind} {index} ({name})" if name else f"{kind} {index}"


def _runs(factory: Factory, row: FactoryRow) -> str:
    return f"{_task(factory, row.index)} runs from {row.start} to {row.end}"


def _sort_rows(plan: FactoryPlan) -> tuple[dict[int, FactoryRow], list[Violation]]:
    """The rows that the other rules can judge, by task, and what is wrong with the rest."""
    factory = plan.problem
    rows, faults, seen = {}, [], set()
    for row in plan.tasks:
        if not 0 <= row.index < len(factory.tasks):
            faults.append(Violation("unknown_task", f"the factory has no task {row.index}"))
        elif row.index in seen:
            faults.append(
                Violation("duplicate_task", f"{_task(factory, row.index)} is planned twice")
            )
        elif not 0 <= row.mode < len(factory.modes) or factory.modes[row.mode].task != row.index:
            faults.append(Violation("mode", f"{_task(factory, row.index)} has no mode {row.mode}"))
        else:
            rows[row.index] = row
        seen.add(row.index)
    faults += (
        Violation("missing_task", f"{_task(factory, index)} is missing from the plan")
        for index in range(len(factory.tasks))
        if index not in seen
    )
    return rows, faults


def _check_work(factory: Factory, row: FactoryRow) -> Iterator[Violation]:
    """No task starts in a break, and only one with `allow_breaks` has its work cut by one."""
    task, mode, runs = factory.tasks[row.index], factory.modes[row.mode], _runs(factory, row)
    unbroken = 1 if task.allow_breaks else max(1, mode.duration)
    for index in mode.machines:
        for since, until in factory.machines[index].breaks:
            if since < row.start + unbroken and row.start < until:
                yield Violation(
                    "breaks",
                    f"{runs}, but {_resource(factory, index)} has a break from {since} to {until}",
                )
    done = working_spans(factory, row)[-1][1] if task.allow_breaks else row.start + mode.duration
    if row.end < done or (row.end > done and not task.allow_idle):
        paused = done - row.start - mode.duration
        pauses = f", and it pauses for {paused}" if paused else ""
        yield Violation("duration", f"{runs}, but its duration is {mode.duration}{pauses}")


def _check_capacities(factory: Factory, rows: Mapping[int, FactoryRow]) -> Iterator[Violation]:
    capacities = factory.renewables
    for index, profile in loads(factory, rows.values()).items():
        for start, end, load in profile:
            if load > capacities[index]:
                users = (
                    _task(factory, row.index)
                    for row in rows.values()
                    if row.start <= start < row.end and factory.modes[row.mode].amounts.get(index)
                )
                yield Violation(
                    "capacity",
                    f"from {start} to {end}, {load} of {_resource(factory, index)} are taken,"
                    f" but it has {capacities[index]}: {listed(users)}",
                )


def _check_dates(factory: Factory, row: FactoryRow) -> Iterator[Violation]:
    task, runs = factory.tasks[row.index], _runs(factory, row)
    job = None if task.job is None else factory.jobs[task.job]
    for rule, time, least in (
        ("earliest_start", row.start, task.earliest_start),
        ("earliest_end", row.end, task.earliest_end or None),
        ("release", row.start, (job and job.release) or None),
    ):
        if least is not None and time < least:
            yield Violation(rule, f"{runs}, but its {rule.replace('_', ' ')} is {least}")
    for rule, time, most in (
        ("latest_start", row.start, task.latest_start),
        ("latest_end", row.end, task.latest_end),
        ("deadline", row.end, job.deadline if job else None),
    ):
        if most is not None and time > most:
            yield Violation(rule, f"{runs}, but its {rule.replace('_', ' ')} is {most}")


def _check_precedences(factory: Factory, rows: Mapping[int, FactoryRow]) -> Iterator[Violation]:
    for rule in factory.precedences:
        if rule.task1 in rows and rule.task2 in rows:
            first = getattr(rows[rule.task1], rule.moment1)
            second = getattr(rows[rule.task2], rule.moment2)
            if first + rule.delay > second:
                yield Violation(
                    f"{rule.moment1}_before_{rule.moment2}",
                    f"{_task(factory, rule.task2)} {rule.moment2}s at {second}, but may not"
                    f" before {first + rule.delay}, since {_task(factory, rule.task1)}"
                    f" {rule.moment1}s at {first}",
                )


def _check_choices(factory: Factory, rows: Mapping[int, FactoryRow]) -> Iterator[Violation]:
    machines = {index: set(factory.modes[row.mode].machines) for index, row in rows.items()}
    for one, two in factory.identical_resources:
        if one in rows and two in rows and machines[one] != machines[two]:
            yield Violation(
                "identical_resources",
                f"{_task(factory, one)} and {_task(factory, two)} must use the same machines",
            )
    for one, two in factory.different_resources:
        if one in rows and two in rows and (shared := machines[one] & machines[two]):
            yield Violation(
                "different_resources",
                f"{_task(factory, one)} and {_task(factory, two)} may not share a machine,"
                f" but both use machine {min(shared)}",
            )
    chosen = {row.mode for row in rows.values()}
    for rule in factory.mode_dependencies:
        if rule.mode1 in chosen and chosen.isdisjoint(rule.modes2):
            yield Violation(
                "mode_dependencies",
                f"{_task(factory, factory.modes[rule.mode1].task)} takes mode {rule.mode1},"
                f" which requires one of the modes {listed(map(str, rule.modes2))}",
            )


class _Machine:
    """One machine's rows, and the rules between the tasks that are on it."""

    def __init__(self, factory: Factory, index: int) -> None:
        self.factory = factory
        self.name = _resource(factory, index)
        self.rows: list[FactoryRow] = []
        self.setups: dict[tuple[int, int], int] = {}
        self.successors: dict[int, set[int]] = defaultdict(set)

    def check(self) -> Iterator[Violation]:
        rows = sorted(self.rows, key=span)
        for first, second in overlaps(rows):
            yield Violation(
                "overlap", f"{self._row(first)} and {self._row(second)} overlap on {self.name}"
            )
        bound = {task for pair in self.setups for task in pair}
        bound.update(self.successors, *self.successors.values())
        for before, following in broken_successions(
            rows, self._may_follow, lambda row: row.index if row.index in bound else None
        ):
            yield from self._explain(before, following)

    def _row(self, row: FactoryRow) -> str:
        return f"{_task(self.factory, row.index)} at {row.start}..{row.end}"

    def _skipped(self, before: FactoryRow, after: FactoryRow | None) -> set[int]:
        """The tasks that must come straight after `before`, and do not."""
        return self.successors.get(before.index, set()) - {after.index if after else -1}

    def _too_soon(self, before: FactoryRow, after: FactoryRow) -> bool:
        # An overlap is a violation of its own.
        return 0 <= after.start - before.end < self.setups.get((before.index, after.index), 0)

    def _may_follow(self, before: FactoryRow | None, after: FactoryRow | None) -> bool:
        if before is None:
            return True
        return not self._skipped(before, after) and not (after and self._too_soon(before, after))

    def _explain(
        self, before: FactoryRow | None, following: Sequence[FactoryRow]
    ) -> Iterator[Violation]:
        if before is None or len(following) > 1:
            chained = any(row and row.index in self.successors for row in (before, *following))
            tasks = listed(_task(self.factory, row.index) for row in following)
            yield Violation(
                "consecutive" if chained else "setup_times",
                f"on {self.name}, no order of {tasks} at {following[0].start}"
                " keeps the consecutive tasks together and leaves time for the setups",
            )
            return
        after = following[0] if following else None
        for task in sorted(self._skipped(before, after)):
            yield Violation(
                "consecutive",
                f"on {self.name}, {_task(self.factory, task)} must come straight after"
                f" {self._row(before)}",
            )
        if after and self._too_soon(before, after):
            yield Violation(
                "setup_times",
                f"on {self.name}, {self._row(after)} follows {self._row(before)},"
                f" but the setup takes {self.setups[before.index, after.index]}",
            )


def _machines(factory: Factory, rows: Mapping[int, FactoryRow]) -> list[_Machine]:
    machines = [_Machine(factory, index) for index in range(len(factory.machines))]
    used: dict[int, set[int]] = defaultdict(set)
    shared = factory.renewables.keys()
    for row in rows.values():
        if row.start <= row.end:
            used[row.index] = set(factory.modes[row.mode].machines) - shared
            for machine in used[row.index]:
                machines[machine].rows.append(row)
    for setup in factory.setup_times:
        if setup.duration and setup.machine in used[setup.task1] & used[setup.task2]:
            machines[setup.machine].setups[setup.task1, setup.task2] = setup.duration
    for one, two in factory.consecutive:
        for machine in used[one] & used[two]:
            machines[machine].successors[one].add(two)
    return machines
