"""Several preferences among the same measures, served by one search.

Every schedule that is found for one preference is offered to all, so that none ends worse by its
own measure than another's choice.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, TypeAlias, TypeVar

from attrs import evolve, frozen

from robustsched.shop.domains import narrowed_to, without_backups
from robustsched.shop.model import Schedule, changed_jobs
from robustsched.shop.objectives import Goal, Measure, job_value, values_of
from robustsched.shop.propagation import propagate
from robustsched.shop.search.construction import Grace
from robustsched.shop.search.parameters import CONSTRUCTION, TRADE_OFF
from robustsched.shop.search.stage import Search
from robustsched.shop.solve import solve_shop
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.workspace import Placing, Workspace
from robustsched.solving.run import Run

Name = TypeVar("Name")
# Costs, of measures that are never negative, to minimise one after the other.
# Only the last may be a sum of several measures.
Preference: TypeAlias = Sequence[Mapping[Measure, int]]
_Values: TypeAlias = Mapping[Measure, int]


@frozen
class Choice:
    """For each level of the preference: its cost, and a bound given the costs before it."""

    schedule: Schedule
    values: _Values
    costs: tuple[int, ...]
    bounds: tuple[int, ...]

    @property
    def proven(self) -> bool:
        return self.costs == self.bounds


def _settle_flags(search: Search, run: Run) -> None:
    """Some jobs miss their targets even alone. Asks whether all the others can meet theirs.

    With those targets as deadlines the model is far smaller than one that counts flags.
    """
    shop, weight = search.shop, search.goal.weights[Measure.FLAGGED]
    held = [narrowed_to(job, latest=job.targets) for job in shop.jobs]
    doomed = [propagate(without_backups(job)) is None for job in held]
    search.know_bound(weight * sum(doomed))
    if search.settled or search.cost > search.bound + weight:
        return
    jobs = (job if lost else kept for job, kept, lost in zip(shop.jobs, held, doomed, strict=True))
    answer = solve_shop(evolve(shop, jobs=tuple(jobs)), Goal({}, search.goal.limits), run)
    search.offer(answer.solution, run.solver)
    if answer.complete and answer.solution is None:
        search.know_bound(weight * (sum(doomed) + 1))


class TradeOff(Generic[Name]):
    """The preferences take their turns in the order given. `report` hears of each better choice."""

    def __init__(
        self,
        layout: Layout,
        limits: Mapping[Measure, int],
        preferences: Mapping[Name, Preference],
        report: Callable[[Name, Schedule, _Values], None] = lambda *_: None,
    ) -> None:
        self._layout, self._preferences, self._report = layout, preferences, report
        measures = (each for levels in preferences.values() for level in levels for each in level)
        self._all = Goal(dict.fromkeys(measures, 1), limits)
        self._best: dict[Name, tuple[Schedule, _Values]] = {}
        self._own: dict[Name, Schedule] = {}
        self._bounds: list[tuple[Goal, int]] = []

    def offer(self, schedule: Schedule) -> None:
        """A valid schedule. One that passes the limits is ignored."""
        values = values_of(self._all, self._layout.shop, schedule)
        for name in self._preferences if self._all.allows(values) else ():
            if name not in self._best or self._rank(name, values) < self._rank(
                name, self._best[name][1]
            ):
                self._best[name] = schedule, values
                self._report(name, schedule, values)

    def _costs(self, name: Name, values: _Values) -> tuple[int, ...]:
        return tuple(Goal(level).cost(values) for level in self._preferences[name])

    def _rank(self, name: Name, values: _Values) -> tuple[int, ...]:
        return *self._costs(name, values), values.get(Measure.MOVES, 0)

    def _goal(self, name: Name, level: int) -> Goal:
        levels, values = self._preferences[name], self._best[name][1]
        goal = Goal(levels[level], self._all.limits)
        for measure in (each for earlier in levels[:level] for each in earlier):
            goal = goal.limited(measure, values[measure])
        return goal

    def _bound(self, goal: Goal) -> int:
        """What holds under looser limits holds under these too."""
        known = (
            bound
            for other, bound in self._bounds
            if other.weights == goal.weights
            and other.limits.keys() <= goal.limits.keys()
            and other.allows(goal.limits)
        )
        return max(known, default=0)

    def _is_open(self, name: Name, level: int) -> bool:
        goal = self._goal(name, level)
        return goal.cost(self._best[name][1]) > self._bound(goal)

    def search(self, preferred: Name, run: Run) -> dict[Name, Choice]:
        """Until all is proven or the time is up. At least one schedule must have been offered."""
        turns = [
            (name, level)
            for name, levels in self._preferences.items()
            for level in range(len(levels))
        ]
        for share in TRADE_OFF.rounds:
            part = run.share(share)
            for position, turn in enumerate(turns):
                if self._is_open(*turn):
                    efforts = [
                        self._effort(*x, preferred) for x in turns[position:] if self._is_open(*x)
                    ]
                    own = part.share(efforts[0] / sum(efforts))
                    self._take_turn(*turn, own, is_last_round=share == 1)
            if run.expired:
                break
        self._put_back(Grace(run, CONSTRUCTION.backup_grace_seconds))
        return self.choices()

    def choices(self) -> dict[Name, Choice]:
        return {name: self._choice(name) for name in self._preferences}

    def _effort(self, name: Name, level: int, preferred: Name) -> float:
        """Of a preference's levels that are still open, the first matters most."""
        is_first = not any(self._is_open(name, earlier) for earlier in range(level))
        return (TRADE_OFF.preferred if name == preferred else 1) * (
            1 if is_first else TRADE_OFF.later_level
        )

    def _take_turn(self, name: Name, level: int, run: Run, *, is_last_round: bool) -> None:
        """Only in the last round may a sum go on from what was found for another preference."""
        goal = self._goal(name, level)
        keeps_course = len(goal.weights) > 1 and not is_last_round
        start = self._own_course(name, goal) if keeps_course else self._best[name][0]
        search = Search(self._layout, goal, start, run, lambda found, *_: self.offer(found))
        search.know_bound(self._bound(goal))
        try:
            if goal.weights.keys() == {Measure.FLAGGED}:
                _settle_flags(search, run.share(0.5))
            search.exhaust(run)
        finally:
            self.offer(search.incumbent.best.schedule)
        self._bounds.append((goal, search.bound))
        if keeps_course:
            self._own[name] = search.incumbent.best.schedule

    def _own_course(self, name: Name, goal: Goal) -> Schedule:
        """A sum is sought from the fewest moves, which are easier to add than to undo."""
        known = self._own.get(name)
        if known and goal.allows(values_of(goal, self._layout.shop, known)):
            return known
        allowed = (each for each in self._best.values() if goal.allows(each[1]))
        return min(allowed, key=lambda each: each[1].get(Measure.MOVES, 0))[0]

    def _put_back(self, grace: Grace) -> None:
        """Each job that has been moved goes back where it was planned, if that does no harm."""
        shop, done = self._layout.shop, set[tuple[Name, Schedule]]()
        loaded: Schedule = ()
        workspace = Workspace(self._layout, self._all)
        while waiting := [
            (name, best) for name, (best, _) in self._best.items() if (name, best) not in done
        ]:
            name, schedule = waiting[0]
            done.add(waiting[0])
            for index, job in enumerate(shop.jobs):
                if not job_value(Measure.MOVES, job, schedule[index]):
                    continue
                if grace.expired:
                    return
                workspace.put({**changed_jobs(loaded, schedule), index: None})
                if workspace.place(index, Placing.AS_PLANNED):
                    # Other jobs may have been put off for it.
                    loaded = workspace.schedule()
                    if workspace.fits():
                        self.offer(loaded)
                else:
                    workspace.put({index: schedule[index]})
                    loaded = schedule
                schedule = self._best[name][0]

    def _choice(self, name: Name) -> Choice:
        schedule, values = self._best[name]
        costs = self._costs(name, values)
        bounds = (
            min(cost, self._bound(self._goal(name, level))) for level, cost in enumerate(costs)
        )
        return Choice(schedule, values, costs, tuple(bounds))
