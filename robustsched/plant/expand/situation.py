"""What is already decided when a plant is expanded."""

from collections.abc import Mapping, Sequence

from attrs import field, frozen

from robustsched.plant.plan import Departure, Downtime, Outage, Overrun, Row, UnitState, Upkeep
from robustsched.plant.problem import Amount, Material, Order, Plant

# An order's name and a task's.
TaskKey = tuple[str, str]

# The rules of an allowance on a link with an `else`. Under the first the cleaning is late, and
# takes longer. The second relaxes both cases: it may be late, and takes no longer.
EXTENDED, MAY_BE_LATE = "extended", "may be late"


@frozen
class Hold:
    """A lost row keeps the unit of one need until a cleanup has ended, and `tail` steps more."""

    row: Row
    position: int
    until: str
    tail: int


@frozen
class Cleanup:
    """The cleanup tasks that are still to be run for one piece of an order's lost work."""

    order: str
    tasks: tuple[str, ...]
    not_before: int
    holds: tuple[Hold, ...] = ()
    # Where they stay, if an earlier repair has placed them.
    rows: tuple[Row, ...] = ()


@frozen
class Fact:
    """A run whose times and units are as they are, whatever the recipe and the hours say."""

    row: Row
    # The positions of the needs whose units it has given back.
    over: frozenset[int] = frozenset()
    # Whether it is past choosing, so that no link to other such work can be broken any more.
    begun: bool = True


@frozen
class Wish:
    """Where the planner wants a task: its start, and perhaps the unit of one of its needs."""

    order: str
    task: str
    soonest: int
    latest: int
    # The need's position, and the unit.
    unit: tuple[int, str] | None = None

    @property
    def label(self) -> str:
        return f"{self.order}/{self.task}"


@frozen(kw_only=True)
class Situation:
    """What a repair starts from. The default is an empty plant at time 0."""

    now: int = 0
    # Tasks that keep their start and units, and tasks that may move but would rather not.
    # Those that have begun are given as they will really run.
    fixed: Mapping[TaskKey, Row] = field(factory=dict)
    planned: Mapping[TaskKey, Row] = field(factory=dict)
    # Of `fixed`: those that have begun at `now` itself, and those that a pause will interrupt.
    started: frozenset[TaskKey] = frozenset()
    interrupted: frozenset[TaskKey] = frozenset()
    # Backups that are kept as they are, or dropped, and those of which only the record is left.
    backups: Mapping[TaskKey, Sequence[Row]] = field(factory=dict)
    spent_backups: Mapping[TaskKey, Sequence[Row]] = field(factory=dict)
    # None when no backup may be added.
    new_backups_from: int | None = 0
    # Rows that only take up room.
    booked: Sequence[Row] = ()
    unit_states: Sequence[UnitState] = ()
    cleanups: Sequence[Cleanup] = ()
    down: Sequence[Downtime] = ()
    paused: Sequence[Downtime] = ()
    outages: Sequence[Outage] = ()
    overruns: Sequence[Overrun] = ()
    # For a unit: until when the work that is in it may stay through its unavailable hours.
    overtime: Mapping[str, int] = field(factory=dict)
    # Whether a vessel that waits to be cleaned may stand through its unavailable hours.
    stand_dirty: bool = False
    # When each supply that is made again was discarded. What had begun by then does not wait.
    remade: Mapping[TaskKey, int] = field(factory=dict)
    # How far tasks may pass the maxima of the links into them, and their windows.
    allowances: Sequence[Departure] = ()
    not_before: Mapping[TaskKey, int] = field(factory=dict)
    not_after: Mapping[TaskKey, int] = field(factory=dict)
    wishes: Sequence[Wish] = ()
    # Orders for whose switches no moves can be reserved.
    rigid: frozenset[str] = frozenset()
    # Whether backups that are growing may depart from their recipes.
    irregular: bool = False
    # Pairs of an order and a limit that no longer binds it.
    waived: frozenset[tuple[str, str]] = frozenset()
    # Whether any order may miss `max_lateness` or the horizon, at the price of a flag.
    may_flag: bool = False
    # The orders whose links keep their `margin`; None for all. A repair may use it up.
    keep_margins: frozenset[str] | None = None
    # Upkeep that is a fact; the rest of the plan's; and the labels of maintenance that must stay.
    upkeep_begun: Sequence[Upkeep] = ()
    upkeep_planned: Sequence[Upkeep] = ()
    pinned_upkeep: frozenset[str] = frozenset()
    # Maintenance that was to start before this stays, and no other comes sooner.
    upkeep_frozen_until: int = 0
    # With the lots that are left, and those still to be delivered. None for the plant's own.
    materials: Sequence[Material] | None = None
    # For an order and a material, how much its tasks are planned without.
    lacking: Mapping[tuple[str, str], Amount] = field(factory=dict)
    # For a material, how much the cleanups of lost work together are planned without.
    cleanups_lack: Mapping[str, Amount] = field(factory=dict)

    def has_begun(self, key: TaskKey) -> bool:
        row = self.fixed.get(key)
        return row is not None and (row.start < self.now or key in self.started)

    def is_over(self, plant: Plant, row: Row, position: int) -> bool:
        """Whether a row that has begun has given back the unit of this need."""
        until = plant.recipe(row.order).task[row.task].needs[position].until
        if row.uses[position].end > self.now:
            return False
        key = row.order, until or row.task
        return key[1] == row.task or (self.has_begun(key) and self.fixed[key].end <= self.now)

    def open_orders(self, plant: Plant) -> list[Order]:
        """Those about which something is left to decide."""
        if not self.fixed:
            return list(plant.orders)
        return [
            order
            for order in plant.orders
            if any(
                not self.has_begun(key) or self.fixed[key].end >= self.now or self.backups.get(key)
                for task in plant.product[order.product].tasks
                for key in [(order.name, task.name)]
            )
        ]
