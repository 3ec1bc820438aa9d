"""A plant's plan: what runs when and where and, after a repair, what was lost and changed."""

from typing import ClassVar, Literal, TypeAlias, get_args

from attrs import field, frozen

from robustsched.core.plans import Plan, Value
from robustsched.plant.estimates import Hedge
from robustsched.plant.problem import Amount, Lot, Plant, Preference, Task


@frozen
class Use:
    unit: str
    start: int
    end: int


@frozen
class ReservedMove:
    """On a switch to the backup, this task of the same order starts then, on the same units."""

    task: str
    start: int


@frozen
class Row:
    """One run of a task. `backup` is 0 for the task itself and 1, 2, ... for its backups."""

    order: str
    task: str
    backup: int
    start: int
    end: int
    uses: tuple[Use, ...] = ()
    # Only on a backup: the moves that room is kept for. None where nothing is claimed.
    moves: tuple[ReservedMove, ...] | None = None
    # Half-open spans in which the task stands still.
    pauses: tuple[tuple[int, int], ...] = ()
    # Only on lost work: when it was given up, and whether it was contaminated.
    found: int | None = None
    contaminated: bool = False

    @property
    def working_time(self) -> int:
        return self.end - self.start - sum(end - start for start, end in self.pauses)

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(use.unit for use in self.uses)

    @property
    def label(self) -> str:
        """As `repair --contaminated` takes it."""
        return f"{self.order}/{self.task}" + (f"/{self.backup}" if self.backup else "")


UpkeepKind: TypeAlias = Literal["changeover", "refresh", "maintenance"]


@frozen
class Upkeep:
    """One run of work on an empty unit. `uses` are the other units that it needs."""

    kind: UpkeepKind
    name: str
    unit: str
    start: int
    end: int
    uses: tuple[Use, ...] = ()
    pauses: tuple[tuple[int, int], ...] = ()
    # Whether its times are from a report of progress.
    is_reported: bool = False

    @property
    def working_time(self) -> int:
        return self.end - self.start - sum(end - start for start, end in self.pauses)

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(use.unit for use in self.uses)

    @property
    def label(self) -> str:
        return f"{self.unit}/{self.name}"

    @property
    def key(self) -> str:
        """Tells the runs of one label apart."""
        return f"{self.label}@{self.start}"

    def work_in(self, plant: Plant) -> Task | None:
        """What it is a run of, as far as it shows itself. Changeovers may share a name."""
        return plant.work_called(self.kind, self.unit, self.name, self.working_time, len(self.uses))

    @property
    def as_row(self) -> Row:
        return Row(self.unit, self.name, 0, self.start, self.end, self.uses, pauses=self.pauses)


@frozen
class Draw:
    """What one run takes from one lot, at its start."""

    order: str
    task: str
    backup: int
    material: str
    lot: str
    amount: Amount
    # Only for lost work and its cleanups, of which a task may have several runs.
    start: int | None = None

    @property
    def run(self) -> tuple[str, str, int, int | None]:
        return self.order, self.task, self.backup, self.start


@frozen
class Blocked:
    """What must be bought before an order can be made or, if it has begun, go on."""

    order: str
    material: str
    amount: Amount
    needed_by: int


@frozen
class Spoiled:
    """A lot that was found contaminated, or made from one that was."""

    material: str
    lot: str
    at: int


@frozen
class Count:
    """All the lots of a material that were there at a time, whatever the plan had computed."""

    material: str
    at: int
    lots: tuple[Lot, ...]


@frozen
class Change:
    """A task's place before and after a repair."""

    order: str
    task: str
    old_start: int
    old_end: int
    old_units: tuple[str, ...]
    start: int
    end: int
    units: tuple[str, ...]
    # For a switch: the number that the promoted backup had.
    backup: int = 0


@frozen
class Delay:
    """An order whose harvest ends `by` steps later than before, and the lateness that this adds."""

    order: str
    by: int
    lateness: Value


@frozen
class Changes:
    """What the latest repair or replan met, and what it changed."""

    switched: tuple[Change, ...] = ()
    moved: tuple[Change, ...] = ()
    restarted: tuple[Change, ...] = ()
    backups_added: tuple[Row, ...] = ()
    backups_dropped: tuple[Row, ...] = ()
    # The names of orders.
    added: tuple[str, ...] = ()
    cancelled: tuple[str, ...] = ()
    later: tuple[Delay, ...] = ()
    # The labels of the tasks that should have begun, and had not.
    not_begun: tuple[str, ...] = ()
    # What was reported, as sentences.
    news: tuple[str, ...] = ()
    lateness_before: Value | None = None
    # Of a replan: how many tasks are taken to have gone as planned since the plan's last `now`.
    assumed: int | None = None
    # Each has its unit for an order. These are moves too.
    maintenance_moved: tuple[Change, ...] = ()
    # Changeover work and refreshes that are new or at another time, and those that are no more.
    upkeep_added: tuple[Upkeep, ...] = ()
    upkeep_dropped: tuple[Upkeep, ...] = ()

    @property
    def moves(self) -> int:
        return len(self.moved) + len(self.maintenance_moved)


@frozen
class Downtime:
    """A half-open span in which a unit is broken down, or paused."""

    unit: str
    start: int
    end: int


@frozen
class Outage:
    """The resource's capacity is less by `amount`, down to 0, in the half-open span."""

    resource: str
    start: int
    end: int
    amount: Amount


@frozen
class Overrun:
    """The task itself, not its backups, takes `extra` steps more than its recipe says."""

    order: str
    task: str
    extra: int


Limit: TypeAlias = Literal["max_lateness", "horizon", "latest", "max_earliness"]
# The task of a waiver of `storage`, whose order is the material.
STORE = "store"


@frozen
class Flag:
    """A limit that a repair could not keep for this order."""

    order: str
    limit: Limit


@frozen
class Departure:
    """A rule that a task passes: a waiver, or a deviation that has happened."""

    order: str
    task: str
    # As the checker names it.
    rule: str
    # In steps. Negative for a task that was too short, or came too soon after its link.
    by: int


@frozen
class Scrapped:
    """A healthy batch that cannot be finished within its rules."""

    order: str
    # Those to empty.
    units: tuple[str, ...]
    reason: str
    # A value for `--waive`, if one would save it.
    saved_by: str | None


@frozen
class Alternative:
    """The best repair that was found for one preference."""

    prefer: Preference
    lateness: Value
    moves: int
    orders_touched: int
    # Only where it takes the place of lateness.
    makespan: int | None = None
    # It is not saved with the plan that lists it.
    plan: "PlantPlan | None" = field(default=None, eq=False, repr=False)


@frozen
class UnitState:
    """An archived use of a unit, from which the next changeover counts."""

    unit: str
    start: int
    end: int
    product: str


@frozen(kw_only=True)
class PlantPlan(Plan):
    kind: ClassVar[str] = "plant"
    view: ClassVar[str] = "robustsched.plant.views.plan"

    problem: Plant
    tasks: tuple[Row, ...]
    # The lateness of the due-date plan that the search started from, if there was one.
    edd_lateness: Value | None = None
    # The rest is set by repairs. `lost`, `down`, `outages` and `overruns` accumulate over them.
    now: int | None = None
    # Where the latest repair's changes begin, if it met disruptions before `now` too.
    since: int | None = None
    lost: tuple[Row, ...] = ()
    down: tuple[Downtime, ...] = ()
    overruns: tuple[Overrun, ...] = ()
    flagged: tuple[Flag, ...] = ()
    changes: Changes | None = None
    outages: tuple[Outage, ...] = ()
    paused: tuple[Downtime, ...] = ()
    # The runs of cleanup tasks for lost work.
    cleanups: tuple[Row, ...] = ()
    waivers: tuple[Departure, ...] = ()
    deviations: tuple[Departure, ...] = ()
    # Of the latest repair. Without `alternatives`, a switch settled the matter or nothing moved.
    scrapped: tuple[Scrapped, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    prefer: Preference | None = None
    # In steps, if it was given for that repair.
    move_cost: int | None = None
    # Each is `ORDER` or `ORDER/TASK`.
    pinned: tuple[str, ...] = ()
    # The names of the orders that were archived, and what they left on the units.
    archived: tuple[str, ...] = ()
    unit_states: tuple[UnitState, ...] = ()
    upkeep: tuple[Upkeep, ...] = ()
    draws: tuple[Draw, ...] = ()
    # The names of the optional orders that are left out.
    dropped: tuple[str, ...] = ()
    blocked: tuple[Blocked, ...] = ()
    # The names of the batches that repairs have added, to make an intermediate again.
    remakes: tuple[str, ...] = ()
    spoiled: tuple[Spoiled, ...] = ()
    # Each with its material: the lots of runs that have been discarded since.
    earlier_lots: tuple[tuple[str, Lot], ...] = ()
    counts: tuple[Count, ...] = ()

    def choices(self) -> "dict[Preference, PlantPlan]":
        """A fresh repair's plan for each preference. After a switch, all are this one."""
        plans = {each.prefer: each.plan for each in self.alternatives}
        return {name: plans.get(name) or self for name in get_args(Preference)}

    # Only of a plan that was hedged, and has not been changed since.
    hedge: Hedge | None = None

    @property
    def changed_from(self) -> int | None:
        return self.now if self.since is None else self.since
