"""Expands a factory file to the flat shop, and reads a schedule back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from robustsched.factory.blocks import Joiner
from robustsched.factory.plan import FactoryRow
from robustsched.factory.problem import Factory, Moment
from robustsched.shop.calendar import Calendar
from robustsched.shop.model import (
    NO_LIMIT,
    Choice,
    Event,
    Exclusion,
    Job,
    Lag,
    Precedence,
    Recipe,
    Schedule,
    Shop,
    Task,
    Unit,
    Use,
    end_of,
    start_of,
)
from robustsched.shop.presolve.sequencing import with_sequencing


def _classes(size: int, pairs: Iterable[tuple[int, int]]) -> dict[int, int]:
    """For each number below `size`, the least that the pairs connect it to."""
    leader = list(range(size))

    def find(member: int) -> int:
        while leader[member] != member:
            leader[member] = leader[leader[member]]
            member = leader[member]
        return member

    for pair in pairs:
        low, high = sorted(map(find, pair))
        leader[high] = low
    return {member: find(member) for member in range(size)}


def _ties(factory: Factory) -> Iterator[tuple[int, int]]:
    for job in factory.jobs:
        yield from pairwise(job.tasks)
    yield from (*factory.identical_resources, *factory.different_resources, *factory.consecutive)
    for each in factory.mode_dependencies:
        yield from ((factory.modes[each.mode1].task, factory.modes[m].task) for m in each.modes2)


def _jobs(factory: Factory) -> dict[int, int]:
    """For each task its job, named by a task. Jobs whose precedences form a cycle become one."""
    ties = list(_ties(factory))
    while True:
        job_of = _classes(len(factory.tasks), ties)
        sorter: TopologicalSorter[int] = TopologicalSorter()
        for each in factory.precedences:
            if job_of[each.task1] != job_of[each.task2]:
                sorter.add(job_of[each.task2], job_of[each.task1])
        try:
            sorter.prepare()
        except CycleError as error:
            ties += pairwise(error.args[1])
        else:
            return job_of


class _Draft:
    """A job's recipe in the making."""

    def __init__(self) -> None:
        self.members: list[int] = []
        self.tasks: list[Task] = []
        self.choices: list[Choice] = []
        self.uses: list[Use] = []
        self.lags: list[Lag] = []
        self.exclusions: list[Exclusion] = []
        self.consecutive: list[tuple[int, int]] = []

    def add_choice(self, task: int, size: int) -> int:
        self.choices.append(Choice(task, size))
        return len(self.choices) - 1

    def recipe(self) -> Recipe:
        return Recipe(
            tasks=tuple(self.tasks),
            choices=tuple(self.choices),
            uses=tuple(self.uses),
            lags=tuple(dict.fromkeys(self.lags)),
            exclusions=tuple(dict.fromkeys(self.exclusions)),
            consecutive=tuple(self.consecutive),
        )


class Expansion:
    """Jobs that a rule about machines or modes ties together make one job of the shop."""

    def __init__(self, factory: Factory) -> None:
        self.factory = factory
        count = len(factory.tasks)
        # A task's options are its modes, in this order.
        self._modes: list[list[int]] = [[] for _ in range(count)]
        for index, mode in sorted(
            enumerate(factory.modes), key=lambda each: sorted(each[1].machines)
        ):
            self._modes[mode.task].append(index)
        self._sharing = _classes(count, filter(self._interchangeable, factory.identical_resources))
        drafts: dict[int, _Draft] = defaultdict(_Draft)
        self._draft = [drafts[job] for job in _jobs(factory).values()]
        self._drafts = list(drafts.values())
        self._local: list[int] = []
        self._choice: list[int] = []
        for task in range(count):
            self._add_task(task)
        precedences = self._add_precedences()
        self._add_resource_rules()
        self._add_mode_dependencies()
        units = self._add_uses()
        self.shop = with_sequencing(
            Shop(units, tuple(map(self._job, self._drafts)), (), precedences)
        )

    def rows(self, schedule: Schedule) -> tuple[FactoryRow, ...]:
        rows = [
            FactoryRow(
                index=task,
                mode=self._modes[task][placement.options[self._choice[task]]],
                start=placement.times[self._event(task, "start")],
                end=placement.times[self._event(task, "end")],
            )
            for draft, placement in zip(self._drafts, schedule, strict=True)
            for task in draft.members
        ]
        return tuple(sorted(rows, key=lambda row: row.index))

    def _event(self, task: int, moment: Moment) -> Event:
        return (start_of if moment == "start" else end_of)(self._local[task])

    def _machines(self, task: int) -> list[frozenset[int]]:
        return [frozenset(self.factory.modes[mode].machines) for mode in self._modes[task]]

    def _interchangeable(self, pair: tuple[int, int]) -> bool:
        """Two tasks on identical machines share one choice if their modes match one to one."""
        one, two = map(self._machines, pair)
        return one == two and len(one) == len(set(one)) and all(one)

    def _add_task(self, task: int) -> None:
        draft, modes = self._draft[task], self._modes[task]
        self._local.append(len(draft.members))
        draft.members.append(task)
        leader = self._sharing[task]
        self._choice.append(
            draft.add_choice(self._local[task], len(modes))
            if leader == task
            else self._choice[leader]
        )
        durations = tuple(self.factory.modes[mode].duration for mode in modes)
        draft.tasks.append(Task(durations, self._choice[task], self.factory.tasks[task].allow_idle))

    def _add_precedences(self) -> tuple[Precedence, ...]:
        """Returns those between jobs."""
        number = {draft: index for index, draft in enumerate(self._drafts)}
        between_jobs = []
        for each in self.factory.precedences:
            before = self._event(each.task1, each.moment1)
            after = self._event(each.task2, each.moment2)
            one, two = self._draft[each.task1], self._draft[each.task2]
            if one is two:
                one.lags.append(Lag(before, after, each.delay))
            else:
                between_jobs.append(Precedence(number[one], before, number[two], after, each.delay))
        return tuple(between_jobs)

    def _exclude(
        self, task: int, choice: int, option: int, other: int, options: Iterable[int]
    ) -> None:
        """Within `task`'s job: the option rules out these options of the `other` task."""
        excluded = frozenset(options)
        if self._choice[other] == choice:
            # Only one option of a choice is taken anyway.
            excluded &= {option}
        if excluded:
            self._draft[task].exclusions.append(
                Exclusion(choice, option, self._choice[other], excluded)
            )

    def _add_resource_rules(self) -> None:
        for pairs, agree in (
            (self.factory.identical_resources, frozenset[int].__eq__),
            (self.factory.different_resources, frozenset[int].isdisjoint),
        ):
            for one, two in pairs:
                others = list(enumerate(self._machines(two)))
                for option, machines in enumerate(self._machines(one)):
                    clashing = (index for index, each in others if not agree(machines, each))
                    self._exclude(one, self._choice[one], option, two, clashing)

    def _add_mode_dependencies(self) -> None:
        modes = self.factory.modes
        for rule in self.factory.mode_dependencies:
            task = modes[rule.mode1].task
            choice, option = self._choice[task], self._modes[task].index(rule.mode1)
            others = list(dict.fromkeys(modes[mode].task for mode in rule.modes2)) or [task]
            triggers = [(choice, option)]
            if len(others) > 1:
                # One more choice says which of the tasks meets the rule; its last option, none.
                draft = self._draft[task]
                witness = draft.add_choice(self._local[task], len(others) + 1)
                draft.exclusions.append(
                    Exclusion(choice, option, witness, frozenset([len(others)]))
                )
                triggers = [(witness, index) for index in range(len(others))]
            for trigger, other in zip(triggers, others, strict=True):
                unfit = (i for i, mode in enumerate(self._modes[other]) if mode not in rule.modes2)
                self._exclude(task, *trigger, other, unfit)

    def _add_uses(self) -> tuple[Unit, ...]:
        factory = self.factory
        machines = [
            frozenset[int]().union(*self._machines(task)) for task in range(len(self._modes))
        ]
        networks = {draft: draft.recipe() for draft in self._drafts}

        def least_time(before: tuple[int, Moment], after: tuple[int, Moment]) -> int:
            network = networks[self._draft[before[0]]]
            return network.distances_from(self._event(*before))[self._event(*after)]

        with_setups = {task for each in factory.setup_times for task in (each.task1, each.task2)}
        family: dict[int, int] = {}
        use_of: dict[int, int] = {}
        for number, block in enumerate(
            Joiner(factory, machines, self._sharing, least_time).blocks(), 1
        ):
            first, last, draft = block[0], block[-1], self._draft[block[0]]
            family.update(dict.fromkeys(block, number if with_setups.intersection(block) else 0))
            use_of.update(dict.fromkeys(block, len(draft.uses)))
            start, end = self._event(first, "start"), self._event(last, "end")
            units = tuple(tuple(sorted(each)) for each in self._machines(first))
            draft.uses.append(Use(start, end, self._choice[first], units, family[first]))
            for one, two in pairwise(block):
                draft.lags.append(Lag(self._event(one, "end"), self._event(two, "start")))
        for one, two in factory.consecutive:
            if machines[one] & machines[two] and (one == two or use_of[one] != use_of[two]):
                self._draft[one].consecutive.append((use_of[one], use_of[two]))
        changeovers: list[dict[tuple[int, int], int]] = [{} for _ in factory.machines]
        for each in factory.setup_times:
            if each.duration and each.machine in machines[each.task1] & machines[each.task2]:
                table, key = changeovers[each.machine], (family[each.task1], family[each.task2])
                table[key] = max(each.duration, table.get(key, 0))
        return tuple(
            Unit(Calendar.of((start, end, None) for start, end in machine.breaks), table)
            for machine, table in zip(factory.machines, changeovers, strict=True)
        )

    def _job(self, draft: _Draft) -> Job:
        earliest: list[int] = []
        latest: list[int] = []
        for index in draft.members:
            task = self.factory.tasks[index]
            job = None if task.job is None else self.factory.jobs[task.job]
            earliest += [max(task.earliest_start, job.release if job else 0), task.earliest_end]
            for limits in ((task.latest_start,), (task.latest_end, job.deadline if job else None)):
                latest.append(min((each for each in limits if each is not None), default=NO_LIMIT))
        # An option that excludes itself is simply not on offer.
        banned = {
            (each.choice, each.option) for each in draft.exclusions if each.choice == each.other
        }
        draft.exclusions = [each for each in draft.exclusions if each.choice != each.other]
        options = tuple(
            tuple(option for option in range(choice.size) if (index, option) not in banned)
            for index, choice in enumerate(draft.choices)
        )
        return Job(draft.recipe(), tuple(earliest), tuple(latest), options)
