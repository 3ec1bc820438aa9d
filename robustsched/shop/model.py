"""The flat shop: the few concepts that plants, repairs and factory files all expand to.

A job is a recipe (tasks, lags, uses and choices, numbered within it) with domains. Jobs meet only
on units, resources and stocks and in precedences, so a search can lift a few into a small shop.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Final, NamedTuple, TypeAlias

from attrs import field, frozen

from robustsched.core.paths import NO_LIMIT, longest_paths
from robustsched.shop.calendar import Calendar

# A task's start or end: see `start_of` and `end_of`.
Event: TypeAlias = int

# In a placement: the time or the option of something that is not scheduled.
ABSENT: Final = -1
# `Recipe.distance` is exact up to so many tasks. Beyond, it follows only about so many lags.
_SMALL_RECIPE: Final = 64
_NEARBY_ARCS: Final = 60


def start_of(task: int) -> Event:
    return 2 * task


def end_of(task: int) -> Event:
    return 2 * task + 1


def task_of(event: Event) -> int:
    return event // 2


class Condition(NamedTuple):
    """What an optional task comes and goes with: that a backup is grown, or that it is not."""

    backup: int
    grown: bool = True


@frozen
class Task:
    # One for each option of `choice`, or a single one.
    durations: tuple[int, ...]
    choice: int | None = None
    may_idle: bool = False
    start_windows: Calendar = field(factory=Calendar)
    end_windows: Calendar = field(factory=Calendar)
    # None for a task that is always there.
    condition: Condition | None = None
    # The uses on whose units it does its work, so that their `closed` hours bind it. Unless it is
    # pausable it keeps clear of them from start to end, as a use keeps clear of downtime.
    works_in: tuple[int, ...] = ()
    # It works only in steps in which those units are open and no resource of which it demands
    # something has capacity 0, and `durations` count those steps. Its first step and its last
    # are such steps, unless it `may_idle` after the last. One of duration 0 never pauses.
    pausable: bool = False
    # It is there only where a `Preparation` calls for it.
    on_demand: bool = False

    @property
    def optional(self) -> bool:
        return self.on_demand or self.condition is not None

    def is_present(self, grown: Sequence[bool | None]) -> bool | None:
        """By what is known of each backup. None while that leaves it open."""
        if self.condition is None:
            return None if self.on_demand else True
        known = grown[self.condition.backup]
        return None if known is None else known == self.condition.grown


@frozen
class Choice:
    """Exactly one of `size` options is taken, if `task` is present."""

    task: int
    size: int


# Pairs of a choice and an option, of which at most one is taken.
Exclusion: TypeAlias = tuple[tuple[int, int], ...]


@frozen
class Lag:
    """`before + least <= after`, if both tasks are present. A maximum is a lag backwards."""

    before: Event
    after: Event
    least: int = 0


@frozen
class Use:
    """Occupies `units[option]`, for the option that `choice` takes."""

    start: Event
    end: Event
    choice: int
    units: tuple[tuple[int, ...], ...]
    # What changeovers depend on.
    family: int
    # Room kept for switches: the units stay reserved until those of these events that are present.
    reserved_until: tuple[Event, ...] = ()
    # Where switches would let it start. A clean hold lasts until those that are present too.
    later_starts: tuple[Event, ...] = ()


class Preparation(NamedTuple):
    """A task that readies a use's unit, if the use before it there calls for that: see `Unit`.

    Such tasks are a recipe's last. They have no lags, and each one's first choice is `choice`.
    """

    use: int
    task: int
    choice: int
    # For each option: a unit, and the number of the work that is done on it.
    options: tuple[tuple[int, int], ...]


@frozen
class Demand:
    """Takes an amount of a resource in each step in which the task is present and not paused."""

    task: int
    resource: int
    # One for each option of `choice`, or a single one.
    amounts: tuple[int, ...]
    choice: int | None = None
    # Only in so many of its first, or of its last, working steps, and no more than its duration.
    # If the task idles, `last` counts back from its end; if it is pausable too, it counts back
    # from the end of the work, and goes on through the idle steps.
    first: int | None = None
    last: int | None = None
    # Room kept for a switch: a duplicate's demand counts only from the end of this demand, its
    # original's, so that a task that does not move is not counted twice.
    beyond: int | None = None

    @property
    def partial(self) -> bool:
        return self.first is not None or self.last is not None


@frozen
class Flow:
    """At the event, if it is present, a lot comes into a stock or, if negative, a draw goes out."""

    event: Event
    stock: int
    amount: int
    # Where switches would put it. Draws and storage must hold for those that are present too.
    switched: tuple[Event, ...] = ()

    @property
    def events(self) -> tuple[Event, ...]:
        return self.event, *self.switched


@frozen
class Backup:
    """A copy of a culture, and duplicates of the tasks that a switch to it may move."""

    culture: int
    task: int
    # Pairs of a task and its duplicate. The switch moves the task if their starts differ.
    duplicates: tuple[tuple[int, int], ...] = ()
    # A culture's backups are grown, and used, in order: this one only with `previous`.
    previous: int | None = None
    # How many losses of this culture and its backups it takes before this one is needed.
    losses: int = 1


class Arc(NamedTuple):
    before: Event
    after: Event
    least: int


@frozen(eq=False)
class Recipe:
    tasks: tuple[Task, ...]
    choices: tuple[Choice, ...]
    uses: tuple[Use, ...]
    lags: tuple[Lag, ...]
    exclusions: tuple[Exclusion, ...] = ()
    # Pairs of uses: on a unit that both take, the second comes straight after the first.
    consecutive: tuple[tuple[int, int], ...] = ()
    cultures: tuple[int, ...] = ()
    backups: tuple[Backup, ...] = ()
    demands: tuple[Demand, ...] = ()
    preparations: tuple[Preparation, ...] = ()
    flows: tuple[Flow, ...] = ()

    @cached_property
    def windows(self) -> tuple[tuple[Event, Calendar], ...]:
        calendars = [each for task in self.tasks for each in (task.start_windows, task.end_windows)]
        return tuple((event, calendar) for event, calendar in enumerate(calendars) if calendar)

    @cached_property
    def arcs(self) -> tuple[Arc, ...]:
        """The lags, and the least and greatest duration of each task."""
        arcs = [Arc(lag.before, lag.after, lag.least) for lag in self.lags]
        for index, task in enumerate(self.tasks):
            arcs.append(Arc(start_of(index), end_of(index), min(task.durations)))
            if not (task.may_idle or task.pausable):
                arcs.append(Arc(end_of(index), start_of(index), -max(task.durations)))
        return tuple(sorted(arcs))

    @cached_property
    def units(self) -> frozenset[int]:
        """Those that it may take."""
        return frozenset(unit for use in self.uses for units in use.units for unit in units)

    @cached_property
    def balance(self) -> Mapping[int, int]:
        """For each stock, what it makes less what it draws, without backups."""
        balance = Counter[int]()
        for flow in self.flows:
            balance[flow.stock] += 0 if self.tasks[task_of(flow.event)].optional else flow.amount
        return balance

    @cached_property
    def demands_of(self) -> tuple[list[int], ...]:
        """For each task, the numbers of its demands."""
        numbers: tuple[list[int], ...] = tuple([] for _ in self.tasks)
        for number, demand in enumerate(self.demands):
            numbers[demand.task].append(number)
        return numbers

    @cached_property
    def _arcs_from(self) -> list[list[Arc]]:
        arcs: list[list[Arc]] = [[] for _ in range(2 * len(self.tasks))]
        for arc in self.arcs:
            arcs[arc.before].append(arc)
        return arcs

    @cached_property
    def _distances(self) -> dict[tuple[Event, bool], list[int]]:
        return {}

    def distances_from(self, source: Event) -> Sequence[int]:
        """The least time from `source` to each event, or -NO_LIMIT where nothing bounds it."""
        if (source, True) not in self._distances:
            arcs = [arc for arc in self.arcs if not self.backups or self._carries(arc, source)]
            self._distances[source, True] = self._longest_paths(arcs, source)
        return self._distances[source, True]

    def distances_to(self, target: Event) -> Sequence[int]:
        """The least time from each event to `target`, by way of the tasks that are always there."""
        if (target, False) not in self._distances:
            arcs = [
                Arc(after, before, least)
                for before, after, least in self.arcs
                if not self.tasks[task_of(after)].optional
            ]
            self._distances[target, False] = self._longest_paths(arcs, target)
        return self._distances[target, False]

    def _longest_paths(self, arcs: list[Arc], source: Event) -> list[int]:
        paths = longest_paths(2 * len(self.tasks), arcs, source)
        return [-NO_LIMIT if length is None else length for length in paths]

    def distance(self, source: Event, target: Event) -> int:
        """A time that passes at least from `source` to `target`, at a cost that does not grow."""
        task = self.tasks[task_of(source)]
        rigid = len(task.durations) == 1 and not (task.may_idle or task.pausable)
        if rigid and task_of(source) == task_of(target):
            return (target - source) * task.durations[0]
        if len(self.tasks) <= _SMALL_RECIPE:
            return self.distances_from(source)[target]
        reached, waiting, followed = {source: 0}, [source], 0
        for event in waiting:
            for arc in self._arcs_from[event]:
                distance = reached[event] + arc.least
                if distance > reached.get(arc.after, -NO_LIMIT) and self._carries(arc, source):
                    reached[arc.after] = distance
                    waiting.append(arc.after)
            followed += len(self._arcs_from[event])
            if followed > _NEARBY_ARCS:
                break
        return reached.get(target, -NO_LIMIT)

    def _carries(self, arc: Arc, source: Event) -> bool:
        return self.implies(source, arc.before) or self.implies(arc.after, arc.before)

    def implies(self, event: Event, other: Event) -> bool:
        """Whether `other` is present whenever `event` is."""
        one, two = self.tasks[task_of(event)], self.tasks[task_of(other)]
        return one is two if two.on_demand else two.condition in (None, one.condition)

    def is_optional(self, use: Use) -> bool:
        """Whether the use comes and goes, with a backup or as upkeep."""
        return self.tasks[self.choices[use.choice].task].optional

    @cached_property
    def least_lengths(self) -> tuple[int, ...]:
        return tuple(max(0, self.distance(use.start, use.end)) for use in self.uses)

    @cached_property
    def greatest_lengths(self) -> tuple[int, ...]:
        """For each use, without the room kept for switches; NO_LIMIT where none is known."""
        return tuple(-self.distance(use.end, use.start) for use in self.uses)


@frozen
class Due:
    harvest: Event
    time: int
    weight: int = 1


@frozen
class Planned:
    """Where a task stood before a repair. Another start or another option is a move."""

    task: int
    start: int
    # Pairs of a choice and its option.
    options: tuple[tuple[int, int], ...]

    def is_moved(self, placement: "Placement") -> bool:
        return placement.times[start_of(self.task)] != self.start or any(
            placement.options[choice] != option for choice, option in self.options
        )


@frozen
class Job:
    recipe: Recipe
    # For each event. `tighten` replaces a latest time of NO_LIMIT before any model is built.
    earliest: tuple[int, ...]
    latest: tuple[int, ...]
    # For each choice, the options still open.
    options: tuple[tuple[int, ...], ...]
    # For each backup: it must be grown, it may not be, or None for either.
    grown: tuple[bool | None, ...] = ()
    due: Due | None = None
    planned: tuple[Planned, ...] = ()
    # In a repair: latest times that may be missed, at the price of flagging the job.
    targets: tuple[tuple[Event, int], ...] = ()
    # For each of the recipe's cultures, or for none: what it costs to leave it without a backup.
    risks: tuple[int, ...] = ()
    # Pairs of a preparation's task and the start that it had before a repair. Another is no move.
    suggested: tuple[tuple[int, int], ...] = ()
    # Maintenance: one task, which the makespan leaves aside. It ends by `deadline`, unless the
    # makespan does.
    aside: bool = False
    deadline: int = NO_LIMIT

    def presence(self, task: int) -> bool | None:
        """None while it is open."""
        return self.recipe.tasks[task].is_present(self.grown)


class CleanHold(NamedTuple):
    most: int
    # The number of a work.
    refresh: int


@frozen
class Unit:
    downtime: Calendar = field(factory=Calendar)
    # The least gap between consecutive uses, by their families; 0 where there is no entry.
    changeovers: Mapping[tuple[int, int], int] = field(factory=dict)
    # Whether the rules need to know which use comes straight after which: see `sequencing`.
    sequenced: bool = False
    # Hours in which no work is done, though a use may span them: see `Task.works_in`.
    closed: Calendar = field(factory=Calendar)
    # Pairs of families that may not come straight after each other. Such a unit is `sequenced`.
    forbidden: frozenset[tuple[int, int]] = frozenset()
    # It only spaces events out, and its gaps are no changeover time.
    imaginary: bool = False
    # These two bind the uses that have preparations. Between two such families, the work of that
    # number is done. Then the refresh is, if and only if the use would otherwise start more than
    # `most` after that work or else the use before it. It too ends at most `most` before.
    works: Mapping[tuple[int, int], int] = field(factory=dict)
    clean_hold: CleanHold | None = None

    @property
    def has_upkeep(self) -> bool:
        """Such a unit is `sequenced`."""
        return bool(self.works or self.clean_hold)

    @cached_property
    def longest_changeover(self) -> int:
        return max(self.changeovers.values(), default=0)

    def gap(self, family: int, next_family: int) -> int:
        return self.changeovers.get((family, next_family), 0)


@frozen
class Resource:
    """A renewable resource: a capacity that tasks share, such as a crew or a utility."""

    capacity: int
    # Half-open spans with another capacity. Where they overlap, the later entry wins.
    shifts: tuple[tuple[Calendar, int], ...] = ()
    # Start, end and an amount that is taken off the capacity then, down to 0.
    outages: tuple[tuple[int, int, int], ...] = ()

    @property
    def peak(self) -> int:
        return max([self.capacity, *(capacity for _, capacity in self.shifts)])


class Load(NamedTuple):
    """A demand that is already fixed. Loads only leave less for the jobs: they break no rule."""

    start: int
    end: int
    resource: int
    amount: int


class Movement(NamedTuple):
    """A lot or, if negative, a draw. Switches may put it anywhere from `soonest` to `latest`."""

    amount: int
    soonest: int
    latest: int
    # How long a lot keeps.
    life: int = NO_LIMIT

    @property
    def expires(self) -> int:
        return min(NO_LIMIT, self.soonest + self.life)

    @property
    def gone(self) -> int:
        """When what is left of it is sure to have been thrown away."""
        return min(NO_LIMIT, self.latest + self.life)

    def feeds(self, draw: "Movement") -> bool:
        return self.latest <= draw.soonest and draw.latest <= self.expires


@frozen
class Stock:
    """A material. Each draw is fed by lots that are there then, in any shares.

    What is in store never exceeds `capacity`, once all that happens at one instant is netted.
    """

    # Those that are already fixed.
    movements: tuple[Movement, ...] = ()
    # Of the lots that jobs make.
    shelf_life: int = NO_LIMIT
    capacity: int | None = None

    @property
    def is_perishable(self) -> bool:
        return min(self.shelf_life, *(x.life for x in self.movements), NO_LIMIT) < NO_LIMIT


class Booking(NamedTuple):
    """A use that is already fixed: the past, a unit's initial state, or a job left out."""

    start: int
    end: int
    family: int
    unit: int
    # For a job left out: the numbers of the job and the use, and of those that are `consecutive`.
    name: tuple[int, int] | None = None
    followed_by: tuple[tuple[int, int], ...] = ()
    # A backup's use, which changeover time leaves aside.
    optional: bool = False
    # How long after its end the unit was last fresh, and the changeover work that it has had since.
    fresh_after: int = 0
    readied: int = ABSENT


class Precedence(NamedTuple):
    """A lag from an event of one job to an event of another, if both are present."""

    job: int
    before: Event
    next_job: int
    after: Event
    least: int


@frozen
class Shop:
    units: tuple[Unit, ...]
    jobs: tuple[Job, ...]
    bookings: tuple[Booking, ...] = ()
    precedences: tuple[Precedence, ...] = ()
    # The (a,b) of a super-solution: any `losses` losses are repaired by `switch_moves` moves.
    losses: int = 0
    switch_moves: int = 0
    # For 0 to `losses` losses, the most moves that they cause in jobs left out of this shop.
    moves_elsewhere: tuple[int, ...] = ()
    resources: tuple[Resource, ...] = ()
    loads: tuple[Load, ...] = ()
    # Without any, the recipes' flows bind nothing.
    stocks: tuple[Stock, ...] = ()

    @cached_property
    def has_upkeep(self) -> bool:
        return any(job.aside or job.recipe.preparations for job in self.jobs)


class Placement(NamedTuple):
    """A job's part of a solution."""

    times: tuple[int, ...]
    options: tuple[int, ...]

    def has(self, task: int) -> bool:
        return self.times[start_of(task)] != ABSENT

    def reserved_end(self, use: Use) -> int:
        end = self.times[use.end]
        for event in use.reserved_until:
            end = max(end, self.times[event])
        return end


Schedule: TypeAlias = tuple[Placement, ...]


def changed_jobs(old: Schedule, new: Schedule) -> dict[int, Placement]:
    if not old:
        return dict(enumerate(new))
    pairs = enumerate(zip(old, new, strict=True))
    return {index: now for index, (was, now) in pairs if was is not now and was != now}
