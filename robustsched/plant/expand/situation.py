"""What is already decided when a plant is expanded."""

from collections.abc import Mapping, Sequence

from attrs import field, frozen

from robustsched.plant.plan import Downtime, Outage, Overrun, Row

# An order's name and a task's.
TaskKey = tuple[str, str]


@frozen(kw_only=True)
class Situation:
    """What a repair starts from. The default is an empty plant at time 0."""

    now: int = 0
    # Tasks that keep their start and units, and tasks that may move but would rather not.
    fixed: Mapping[TaskKey, Row] = field(factory=dict)
    planned: Mapping[TaskKey, Row] = field(factory=dict)
    # Backups that are kept as they are, or dropped.
    backups: Mapping[TaskKey, Sequence[Row]] = field(factory=dict)
    # None when no backup may be added.
    new_backups_from: int | None = 0
    # Rows that only take up room.
    booked: Sequence[Row] = ()
    down: Sequence[Downtime] = ()
    overruns: Sequence[Overrun] = ()
    # Pairs of an order and a limit that no longer binds it.
    waived: frozenset[tuple[str, str]] = frozenset()
    # Whether any order may miss `max_lateness` or the horizon, at the price of a flag.
    may_flag: bool = False
    outages: Sequence[Outage] = ()
    # Whether links keep their `margin`, as in a fresh plan. A repair may use it up.
    keep_margins: bool = True
