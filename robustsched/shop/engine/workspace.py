"""A schedule on the tables, as Python sees it. One thread uses it at a time."""

from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from robustsched.shop.engine.cache import Execute
from robustsched.shop.local_search import commands
from robustsched.shop.local_search.passes import AT_ANY_COST, BACKUPS_ONLY
from robustsched.shop.model import ABSENT, Placement, Schedule, Shop
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.presolve.horizon import allowance, calendar_limits, searchable_until
from robustsched.shop.tables import records as rows
from robustsched.shop.tables.layout import Layout, Table

# How hard one job's placing tries: attempts, rounds of pushing, and blocks that it may redo.
_ATTEMPTS, _ROUNDS, _REDONE = 24, 20_000, 400


class Placing(Enum):
    """How a job of a repair is placed. Any other job has only `EARLIEST`."""

    EARLIEST = rows.UNANCHORED, rows.ANY_UNITS
    # No earlier than planned: on any units, or on the planned ones.
    NO_SOONER = rows.MAY_SLIP, rows.ANY_UNITS
    SLIPPED = rows.MAY_SLIP, rows.PLANNED_UNITS
    AS_PLANNED = rows.AS_PLANNED, rows.PLANNED_UNITS


class Workspace:
    """Whatever it has placed is valid. Without `compiled` it is interpreted."""

    def __init__(self, layout: Layout, goal: Goal, compiled: Execute | None = None) -> None:
        self.layout, self.shop, self.compiled = layout, layout.shop, compiled is not None
        self.tables = layout.compiled() if compiled else layout.interpreted()
        self._execute = compiled or commands.execute
        self.state: rows.State = self.rows("state")[0]
        self.totals: list[rows.Total] = self.rows("totals")
        self._first_block: list[int] = layout.first["blocks"].tolist()
        self._first_event: list[int] = layout.first["events"].tolist()
        self._first_pick: list[int] = layout.first_pick.tolist()
        self._settled_from, self._reach = _look_ahead(self.shop)
        self._makespan_limit = goal.limits.get(Measure.MAKESPAN, rows.FORBIDDEN // 2)
        self.state.least_backups = goal.limits.get(Measure.MIN_BACKUPS, 0)
        self.state.limit = rows.FORBIDDEN // 2
        self.execute(commands.PREPARE)

    @property
    def cost(self) -> float:
        """The objective of the jobs that are placed, a makespan aside."""
        return sum(total.objective * total.value for total in self.totals)

    def execute(self, command: int, argument: int = 0) -> int:
        return self._execute(self.tables, command, argument)

    def rows(self, table: str) -> list[Any]:
        """The rows of a small table, with their fields as attributes."""
        given = getattr(self.tables, table)
        if not self.compiled:
            return [given] if table == "state" else list(given)
        # A structure's fields are a hundred times quicker to reach than a NumPy record's.
        array = given.base if table == "state" else given
        return list((_structure(array.dtype) * len(array)).from_buffer(array))

    def look_ahead(self, rounds: int = _ROUNDS, attempts: int = _ATTEMPTS) -> None:
        """Sets how far and how hard the next command looks for room."""
        state = self.state
        known = max(self._settled_from, int(state.last_end))
        state.limit = min(known + self._reach, self._makespan_limit)
        state.rounds, state.attempts = rounds, attempts

    def blocks_of(self, jobs: Iterable[int]) -> list[int]:
        first = self._first_block
        return [block for job in jobs for block in range(first[job], first[job + 1])]

    def set_agenda(self, blocks: Sequence[int] | Table) -> None:
        self.tables.agenda[: len(blocks)] = blocks if self.compiled else list(map(int, blocks))
        self.state.agenda = len(blocks)

    def times_of(self, column: str) -> Table:
        """For each block, the published time of its `anchor` or its `finish`."""
        tables = self.layout.tables
        times: Table = np.asarray(self.tables.times)[
            tables["events"]["source"][tables["blocks"][column]]
        ]
        return times

    def in_time_order(self) -> Table:
        """The blocks that are scheduled."""
        times = self.times_of("anchor")
        order = np.argsort(times, kind="stable")
        scheduled: Table = order[times[order] != ABSENT]
        return scheduled

    def placement(self, job: int) -> Placement:
        times = self.tables.times[self._first_event[job] : self._first_event[job + 1]]
        picks = self.tables.picks[self._first_pick[job] : self._first_pick[job + 1]]
        return Placement(tuple(_plain(times)), tuple(_plain(picks)))

    def schedule(self) -> Schedule:
        times, picks = tuple(_plain(self.tables.times)), tuple(_plain(self.tables.picks))
        spans = zip(pairwise(self._first_event), pairwise(self._first_pick), strict=True)
        return tuple(Placement(times[a:b], picks[c:d]) for (a, b), (c, d) in spans)

    def put(self, placements: Mapping[int, Placement | None]) -> None:
        """Gives these jobs their placements, or with None takes them off. See `fits`."""
        for job, placement in placements.items():
            first, stop = self._first_event[job], self._first_event[job + 1]
            self.tables.times[first:stop] = (
                placement.times if placement else [ABSENT] * (stop - first)
            )
            if placement:
                self.tables.picks[self._first_pick[job] : self._first_pick[job + 1]] = (
                    placement.options
                )
        self.set_agenda(self.blocks_of(placements))
        self.state.limit = rows.FORBIDDEN // 2
        self.execute(commands.LOAD)

    def fits(self, jobs: Iterable[int] = ()) -> bool:
        """Whether these jobs fit among the others, and no two uses are left too close together."""
        self.set_agenda(self.blocks_of(jobs))
        return bool(self.execute(commands.AUDIT))

    def place(self, job: int, how: Placing = Placing.EARLIEST, *, trying: bool = False) -> bool:
        """As early as it fits. `trying` only leaves what it would give in `state`."""
        state = self.state
        state.anchored, state.seed_freedom = how.value
        state.seed_yielding = state.chain_yielding = rows.TO_ALL
        state.seed_floors, state.chain_freedom = rows.FROM_RELEASE, state.seed_freedom
        state.pulls, state.chain_length = 0, _REDONE
        self.look_ahead()
        return bool(self.execute(commands.TRY if trying else commands.PLACE, job))

    def grow(self, job: int, backup: int) -> bool:
        """Adds a backup to a placed job without moving anything, if it fits."""
        self.look_ahead()
        row = self.layout.first["backups"][job] + self.layout.templates[job].backup_at[backup]
        return bool(self.execute(commands.GROW, int(row)))

    def shorten_holds(
        self, blocks: Sequence[int] | Table, *, at_any_cost: bool, backups_only: bool = False
    ) -> None:
        self.look_ahead(attempts=1)
        self.set_agenda(blocks)
        self.execute(
            commands.SHORTEN_HOLDS, at_any_cost * AT_ANY_COST + backups_only * BACKUPS_ONLY
        )

    def close_up(self, blocks: Sequence[int] | Table, *, anchored: bool) -> int:
        """Returns how many of the blocks came sooner."""
        state = self.state
        self.look_ahead(attempts=1)
        state.chain_yielding, state.chain_freedom = rows.TO_ALL, rows.KEEP_UNITS
        state.anchored = rows.MAY_SLIP if anchored else rows.UNANCHORED
        state.pulls, state.chain_length, state.hope = 1, 8, 0.0
        self.set_agenda(blocks)
        return self.execute(commands.CLOSE_UP)


def _look_ahead(shop: Shop) -> tuple[int, int]:
    """From when nothing but repeats lies ahead, and how far beyond that a job looks for room."""
    regular_from, idle = calendar_limits(shop)
    known = [regular_from, *(max(job.earliest) for job in shop.jobs)]
    known += [each.start for job in shop.jobs for each in job.planned]
    recipes = {job.recipe for job in shop.jobs}
    lag = max([0, *(each.least for each in shop.precedences)])
    waiting = idle + lag + max([0, *(allowance(each, idle) for each in recipes)])
    # Calendars with no common period would have a job that cannot fit look on for ages.
    working = lag + max([0, *(allowance(each, 0) for each in recipes)])
    return max(known), min(waiting, working + searchable_until(shop))


@cache
def _structure(dtype: np.dtype[Any]) -> Any:
    return np.ctypeslib.as_ctypes_type(dtype)


def _plain(values: Any) -> list[int]:
    plain: list[int] = values if isinstance(values, list) else values.tolist()
    return plain
