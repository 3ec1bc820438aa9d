"""A plant's plan: what runs when and where and, after a repair, what was lost and changed."""

from typing import ClassVar, Literal

from attrs import frozen

from robustsched.core.plans import Plan, Value
from robustsched.plant.problem import Amount, Plant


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
    # Half-open spans in which a pausable task stands still.
    pauses: tuple[tuple[int, int], ...] = ()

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
class Changes:
    """What the latest repair changed."""

    switched: tuple[Change, ...] = ()
    moved: tuple[Change, ...] = ()
    restarted: tuple[Change, ...] = ()
    backups_added: tuple[Row, ...] = ()
    backups_dropped: tuple[Row, ...] = ()


@frozen
class Downtime:
    """A breakdown: nothing occupies the unit in the half-open span."""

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


@frozen
class Flag:
    """A limit that a repair could not keep for this order."""

    order: str
    limit: Literal["max_lateness", "horizon"]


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

    @property
    def changed_from(self) -> int | None:
        return self.now if self.since is None else self.since
