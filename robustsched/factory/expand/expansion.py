"""Expands a factory file to the flat shop, and reads a schedule back."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from attrs import evolve

from robustsched.core.paths import NO_LIMIT
from robustsched.factory.expand.blocks import Joiner
from robustsched.factory.expand.grouping import classes, shop_jobs
from robustsched.factory.expand.resources import Resources
from robustsched.factory.measures import working_spans
from robustsched.factory.plan import FactoryRow
from robustsched.factory.problem import Factory, Mode, Moment
from robustsched.shop.model import (
    Choice,
    Demand,
    Due,
    Event,
    Exclusion,
    Job,
    Lag,
    Placement,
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
from robustsched.shop.rules.units.sequencing import with_sequencing


class _Draft:
    """A job's recipe in the making."""

    def __init__(self) -> None:
        # The factory's tasks. The shop's own come after them.
        self.members: list[int] = []
        self.tasks: list[Task] = []
        self.choices: list[Choice] = []
        self.uses: list[Use] = []
        self.lags: list[Lag] = []
        self.exclusions: list[Exclusion] = []
        # Options that exclude themselves, and so are not on offer.
        self.banned: set[tuple[int, int]] = set()
        self.consecutive: list[tuple[int, int]] = []
        self.demands: list[Demand] = []
        self.due: Due | None = None

    def add_task(self, task: Task) -> int:
        self.tasks.append(task)
        return len(self.tasks) - 1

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
            demands=tuple(self.demands),
        )


def _last(recipe: Recipe, events: Sequence[Event]) -> list[Event]:
    """Without those that the lags never let come after one of the others."""
    last = list(events)
    for event in events:
        distances = recipe.distances_from(event)
        if any(distances[other] >= 0 for other in last if other != event):
            last.remove(event)
    return last


class Expansion:
    """Jobs that a rule about machines or modes ties together make one job of the shop."""

    def __init__(self, factory: Factory) -> None:
        self.factory = factory
        self._resources = Resources(factory)
        count = len(factory.tasks)
        # A task's options are its modes, in this order.
        self._modes: list[list[int]] = [[] for _ in range(count)]
        for index, mode in sorted(
            enumerate(factory.modes), key=lambda each: sorted(each[1].machines)
        ):
            self._modes[mode.task].append(index)
        self._sharing = classes(count, filter(self._interchangeable, factory.identical_resources))
        drafts: dict[int, _Draft] = defaultdict(_Draft)
        self._draft = [drafts[job] for job in shop_jobs(factory).values()]
        self._drafts = list(drafts.values())
        self._local: list[int] = []
        self._choice: list[int] = []
        # For some tasks, another of the recipe that is just their work.
        self._work: dict[int, int] = {}
        # A shop's job, its task that marks the end of a factory's job, and that job's tasks.
        self._markers: list[tuple[int, int, tuple[int, ...]]] = []
        for task in range(count):
            self._add_task(task)
        for task in range(count):
            self._add_work(task)
        self._number = {draft: index for index, draft in enumerate(self._drafts)}
        precedences = self._add_precedences()
        self._add_resource_rules()
        self._add_mode_dependencies()
        units = self._add_uses()
        precedences += self._add_dues()
        jobs = tuple(map(self._job, self._drafts))
        resources = tuple(self._resources.resources)
        self.shop = with_sequencing(Shop(units, jobs, (), precedences, resources=resources))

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

    def settled(self, schedule: Schedule) -> Schedule:
        """With the shop's own tasks where the factory's put them.

        The models only keep a job's marker from coming before the job's end.
        """
        if not (self._markers or self._work):
            return schedule
        rows = self.rows(schedule)
        times = [list(placement.times) for placement in schedule]
        for task, work in self._work.items():
            own = times[self._number[self._draft[task]]]
            own[start_of(work)] = rows[task].start
            own[end_of(work)] = working_spans(self.factory, rows[task])[-1][1]
        for job, marker, tasks in self._markers:
            end = max(rows[task].end for task in tasks)
            times[job][start_of(marker)] = times[job][end_of(marker)] = end
        pairs = zip(times, schedule, strict=True)
        return tuple(Placement(tuple(own), placement.options) for own, placement in pairs)

    def _options(self, task: int) -> list[Mode]:
        return [self.factory.modes[mode] for mode in self._modes[task]]

    def _event(self, task: int, moment: Moment) -> Event:
        return (start_of if moment == "start" else end_of)(self._local[task])

    def _machines(self, task: int) -> list[frozenset[int]]:
        """For each option, with the renewable resources."""
        return [frozenset(mode.machines) for mode in self._options(task)]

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

    def _add_work(self, task: int) -> None:
        """Its demands, and what breaks do to it.

        A shop's task gives up its resources in a pause, and keeps clear of closed hours even
        while it idles. Where that matters, one task holds the resources and another works.
        """
        details, draft, modes = self.factory.tasks[task], self._draft[task], self._options(task)
        whole = work = self._local[task]
        amounts, gates = self._resources.amounts(modes), self._resources.gates(modes)
        if gates or self._resources.is_closed_at_times(modes):
            working = evolve(draft.tasks[whole], may_idle=False, pausable=details.allow_breaks)
            if details.allow_idle or (details.allow_breaks and amounts):
                work = self._work[task] = draft.add_task(working)
                draft.tasks[whole] = evolve(draft.tasks[whole], may_idle=True)
                draft.lags += [
                    Lag(start_of(whole), start_of(work)),
                    Lag(start_of(work), start_of(whole)),
                    Lag(end_of(work), end_of(whole)),
                ]
                if not details.allow_idle:
                    draft.lags.append(Lag(end_of(whole), end_of(work)))
            else:
                draft.tasks[whole] = working
        for option, mode in enumerate(modes):
            if self._resources.is_too_much(mode):
                self._exclude(task, self._choice[task], option, task, [option])
        for taker, wanted in ((whole, amounts), (work, gates)):
            draft.demands += (
                Demand(taker, resource, each, self._choice[task])
                for resource, each in wanted.items()
            )

    def _add_dues(self) -> tuple[Precedence, ...]:
        """A shop's job has one due date, so any further one gets a job of just a marker.

        Returns the precedences to those.
        """
        factory, precedences = self.factory, []
        counts_flow = "total_flow_time" in dict(factory.objective)
        for job in factory.jobs if counts_flow or factory.minimises_tardiness else ():
            time = job.release if counts_flow else job.due
            if time is None or not job.weight or not job.tasks:
                continue
            draft = owner = self._draft[job.tasks[0]]
            ends = _last(draft.recipe(), [self._event(task, "end") for task in job.tasks])
            if draft.due is None and len(ends) == 1:
                draft.due = Due(ends[0], time, job.weight)
                continue
            if draft.due is not None:
                owner = _Draft()
                self._number[owner] = len(self._drafts)
                self._drafts.append(owner)
            marker, number = owner.add_task(Task((0,))), self._number[owner]
            owner.due = Due(end_of(marker), time, job.weight)
            self._markers.append((number, marker, job.tasks))
            for end in ends:
                if owner is draft:
                    draft.lags.append(Lag(end, start_of(marker)))
                else:
                    precedences.append(
                        Precedence(self._number[draft], end, number, start_of(marker), 0)
                    )
        return tuple(precedences)

    def _add_precedences(self) -> tuple[Precedence, ...]:
        """Returns those between jobs."""
        number = self._number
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
        draft, excluded = self._draft[task], [(self._choice[other], each) for each in options]
        if (choice, option) in excluded:
            draft.banned.add((choice, option))
        elif excluded and self._choice[other] != choice:
            draft.exclusions.append(((choice, option), *excluded))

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
                draft.exclusions.append(((choice, option), (witness, len(others))))
                triggers = [(witness, index) for index in range(len(others))]
            for trigger, other in zip(triggers, others, strict=True):
                unfit = (i for i, mode in enumerate(self._modes[other]) if mode not in rule.modes2)
                self._exclude(task, *trigger, other, unfit)

    def _add_uses(self) -> tuple[Unit, ...]:
        factory = self.factory
        offers = [
            list(map(self._resources.machines, self._options(task)))
            for task in range(len(self._modes))
        ]
        machines = [frozenset[int]().union(*each) for each in offers]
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
            units = tuple(tuple(sorted(each)) for each in offers[first])
            draft.uses.append(Use(start, end, self._choice[first], units, family[first]))
            for one, two in pairwise(block):
                draft.lags.append(Lag(self._event(one, "end"), self._event(two, "start")))
        for task in range(len(self._modes)):
            self._keep_out_of_breaks(task, use_of)
        for one, two in factory.consecutive:
            if machines[one] & machines[two] and (one == two or use_of[one] != use_of[two]):
                self._draft[one].consecutive.append((use_of[one], use_of[two]))
        changeovers: list[dict[tuple[int, int], int]] = [{} for _ in factory.machines]
        for each in factory.setup_times:
            if each.duration and each.machine in machines[each.task1] & machines[each.task2]:
                table, key = changeovers[each.machine], (family[each.task1], family[each.task2])
                table[key] = max(each.duration, table.get(key, 0))
        return self._resources.units(changeovers)

    def _keep_out_of_breaks(self, task: int, use_of: Mapping[int, int]) -> None:
        draft, modes = self._draft[task], self._options(task)
        if self._resources.is_closed_at_times(modes):
            work = self._work.get(task, self._local[task])
            draft.tasks[work] = evolve(draft.tasks[work], works_in=(use_of[task],))
        if any(units := tuple(map(self._resources.instant_units, modes))):
            start = self._event(task, "start")
            draft.uses.append(Use(start, start, self._choice[task], units, 0))

    def _job(self, draft: _Draft) -> Job:
        earliest: list[int] = []
        latest: list[int] = []
        for index in draft.members:
            task = self.factory.tasks[index]
            job = None if task.job is None else self.factory.jobs[task.job]
            earliest += [max(task.earliest_start, job.release if job else 0), task.earliest_end]
            for limits in ((task.latest_start,), (task.latest_end, job.deadline if job else None)):
                latest.append(min((each for each in limits if each is not None), default=NO_LIMIT))
        own_events = 2 * len(draft.tasks) - len(earliest)
        earliest += [0] * own_events
        latest += [NO_LIMIT] * own_events
        options = tuple(
            tuple(option for option in range(choice.size) if (index, option) not in draft.banned)
            for index, choice in enumerate(draft.choices)
        )
        return Job(draft.recipe(), tuple(earliest), tuple(latest), options, due=draft.due)
