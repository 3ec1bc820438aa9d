"""A schedule on the tables, as Python sees it. One thread uses it at a time."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum
from functools import cached_property
from itertools import pairwise
from typing import Concatenate, NamedTuple

import numpy as np

from robustsched.shop.kernel import records as rows
from robustsched.shop.kernel.binding import Arguments, Kernel, Result
from robustsched.shop.kernel.moves import loading, passes
from robustsched.shop.kernel.placing import ledger
from robustsched.shop.model import ABSENT, Placement, Schedule, Shop, changed_jobs
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.presolve.horizon import allowance, calendar_limits, searchable_until
from robustsched.shop.workspace.layout import Blocks, Layout, Numbers

# How hard one job's placing tries: attempts, and rounds of pushing.
_ATTEMPTS, _ROUNDS = 24, 20_000


_TOTAL_OF = {
    Measure.LATENESS: rows.LATENESS,
    Measure.LATE_ORDERS: rows.LATE_ORDERS,
    Measure.MOVES: rows.MOVES,
    Measure.FLAGGED: rows.FLAGGED,
    Measure.FINISH: rows.FINISH,
    Measure.WAITING: rows.WAITING,
    Measure.CHANGEOVER_TIME: rows.CHANGEOVERS,
    Measure.BACKUPS: rows.BACKUPS,
    Measure.PROTECTED: rows.PROTECTED,
    Measure.COVERED: rows.COVERED,
    Measure.RISK: rows.RISK,
}


class Placing(Enum):
    """How a job of a repair is placed. Any other job has only `EARLIEST`."""

    EARLIEST = rows.UNANCHORED, rows.ANY_UNITS
    # No earlier than planned: on any units, or on the planned ones.
    NO_SOONER = rows.MAY_SLIP, rows.ANY_UNITS
    SLIPPED = rows.MAY_SLIP, rows.PLANNED_UNITS
    AS_PLANNED = rows.AS_PLANNED, rows.PLANNED_UNITS


class Tried(NamedTuple):
    start: int
    finish: int
    changeovers: int


class Workspace:
    """Whatever it has placed is valid."""

    def __init__(self, layout: Layout, goal: Goal) -> None:
        self.layout, self.shop = layout, layout.shop
        self.kernel = Kernel(layout.kernel.tables, rows.Tables)
        self._tables, self._state = self.kernel.tables, self.kernel.tables.state
        self._times, self._picks = self.kernel.numbers["times"], self.kernel.numbers["picks"]
        self._first_event: list[int] = layout.kernel.first["events"].tolist()
        self._first_pick: list[int] = layout.kernel.first_pick.tolist()
        self.counts_moves = layout.is_repair
        self._settled_from, self._reach = _look_ahead(self.shop)
        self._makespan_limit = goal.limits.get(Measure.MAKESPAN, rows.FORBIDDEN // 2)
        self._state.least_backups = goal.limits.get(Measure.MIN_BACKUPS, 0)
        self._state.limit = rows.FORBIDDEN // 2
        self.kernel.run(loading.prepare)

    def value(self, measure: Measure) -> int:
        """Its running total over the jobs that are placed. A makespan has none."""
        return measure.sign * self._tables.totals[_TOTAL_OF[measure]].value

    @property
    def horizon(self) -> int:
        """How far a placing looks for room."""
        known = max(self._settled_from, int(self._state.last_end))
        return min(known + self._reach, self._makespan_limit, self._last_allowed())

    def mind_changeovers(self) -> None:
        """From now on, of two equally soon units a block takes the one with less changeover."""
        self._state.minds_changeovers = 1

    @property
    def cost(self) -> float:
        """The objective of the jobs that are placed, a makespan aside."""
        return sum(total.objective * total.value for total in self._tables.totals)

    def change(
        self,
        routine: Callable[Concatenate[rows.Tables, Arguments], Result],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Result:
        """Runs a routine of the kernel, and publishes what it has changed."""
        result = self.kernel.run(routine, *arguments, **keywords)
        self.kernel.run(ledger.publish)
        return result

    def look_ahead(self, rounds: int = _ROUNDS, attempts: int = _ATTEMPTS) -> None:
        """Sets how far and how hard the next routine looks for room."""
        state = self._state
        state.limit, state.rounds, state.attempts = self.horizon, rounds, attempts

    def set_agenda(self, blocks: Blocks) -> None:
        self.kernel.numbers["agenda"][: len(blocks)] = blocks
        self._state.agenda = len(blocks)

    def in_time_order(self) -> Numbers:
        """The blocks that are scheduled, but for maintenance that comes after all work."""
        tables = self.layout.kernel.tables
        times = self._times[tables["events"]["source"][tables["blocks"]["anchor"]]]
        order = np.argsort(times, kind="stable")
        if len(self._deadlines[0]):
            times[(tables["blocks"]["aside"] == 1) & (times > self._work_ends())] = ABSENT
        scheduled: Numbers = order[times[order] != ABSENT]
        return scheduled

    def placement(self, job: int) -> Placement:
        times = self._times[self._first_event[job] : self._first_event[job + 1]]
        picks = self._picks[self._first_pick[job] : self._first_pick[job + 1]]
        return Placement(tuple(times.tolist()), tuple(picks.tolist()))

    def schedule(self) -> Schedule:
        times, picks = tuple(self._times.tolist()), tuple(self._picks.tolist())
        spans = zip(pairwise(self._first_event), pairwise(self._first_pick), strict=True)
        return tuple(Placement(times[a:b], picks[c:d]) for (a, b), (c, d) in spans)

    def put(self, placements: Mapping[int, Placement | None]) -> None:
        """Gives these jobs their placements, or with None takes them off. See `fits`."""
        for job, placement in placements.items():
            first, stop = self._first_event[job], self._first_event[job + 1]
            self._times[first:stop] = placement.times if placement else [ABSENT] * (stop - first)
            if placement:
                self._picks[self._first_pick[job] : self._first_pick[job + 1]] = placement.options
        self.set_agenda(self.layout.blocks_of(placements, with_upkeep=True))
        self._state.limit = rows.FORBIDDEN // 2
        self.change(loading.load_agenda)

    def catch_up(self, loaded: Schedule, wanted: Schedule) -> bool:
        """Puts on the jobs that differ, and says whether they fit."""
        changes = changed_jobs(loaded, wanted)
        self.put(changes)
        return self.fits(changes)

    def fits(self, jobs: Iterable[int] = (), *, stocks: bool = True) -> bool:
        """Whether these jobs fit among the others, and no two uses are left too close together.

        The stocks must hold with first expired, first out, which a solver's schedule need not.
        """
        self.set_agenda(self.layout.blocks_of(jobs, with_upkeep=True))
        if (last := self._last_allowed()) < rows.NEVER and self._work_ends() > last:
            return False
        return self.kernel.run(loading.audit, stocks)

    def mend_upkeep(self) -> bool:
        """After jobs have been put on or taken off. False if some of it finds no room."""
        if not self._state.any_upkeep:
            return True
        self.look_ahead()
        return self.change(loading.mend_upkeep)

    def _last_allowed(self) -> int:
        """Maintenance that a solver has left until after its deadline ends the plan by then."""
        ends, deadlines = self._deadlines
        return (
            int(deadlines[self._times[ends] > deadlines].min(initial=rows.NEVER))
            if len(ends)
            else rows.NEVER
        )

    @cached_property
    def _deadlines(self) -> tuple[Numbers, Numbers]:
        pairs = [
            (at + 1, job.deadline)
            for at, job in zip(self._first_event, self.shop.jobs, strict=False)
            if job.aside
        ]
        ends, deadlines = np.array(pairs, np.int64).reshape(-1, 2).T
        return ends, deadlines

    def _work_ends(self) -> int:
        ends = self._deadlines[0]
        return int(np.delete(self._times, [*ends, *(ends - 1)]).max(initial=0))

    def with_maintenance(self, blocks: Sequence[int]) -> Blocks:
        """These blocks, and the maintenance that lies among them."""
        if not len(self._deadlines[0]):
            return blocks
        order = self.in_time_order()
        own = np.flatnonzero(np.isin(order, blocks))
        among = order[own[0] : own[-1] + 1]
        return [*blocks, *among[self.layout.kernel.tables["blocks"]["aside"][among] == 1]]

    def soonest_end(self, job: int) -> int:
        """Of its work, in an empty shop."""
        tables = self._tables
        blocks = range(tables.jobs[job].first_block, tables.jobs[job].stop_block)
        return max(tables.blocks[block].soonest for block in blocks)

    def place(self, job: int, how: Placing = Placing.EARLIEST, by: int | None = None) -> bool:
        """As early as it fits, if it is done `by` then."""
        self.look_ahead()
        if by is not None:
            self._state.limit = min(self._state.limit, by)
        return self.change(passes.place_job, job, *how.value, False)

    def tried(self, job: int) -> Tried | None:
        """What placing it as early as it fits would give."""
        state = self._state
        self.look_ahead()
        if not self.kernel.run(passes.place_job, job, *Placing.EARLIEST.value, True):
            return None
        return Tried(state.tried_start, state.tried_finish, state.tried_changeovers)

    def grow(self, job: int, backup: int) -> bool:
        """Adds a backup to a placed job without moving anything, if it fits."""
        self.look_ahead()
        return self.change(passes.grow_backup, self.layout.kernel.backup_row(job, backup))

    def shorten_holds(
        self, blocks: Blocks, *, at_any_cost: bool, backups_only: bool = False
    ) -> None:
        self.look_ahead(attempts=1)
        self.set_agenda(blocks)
        self.change(passes.shorten_agenda_holds, at_any_cost, backups_only)

    def close_up(self, blocks: Blocks, *, anchored: bool) -> int:
        """Returns how often a block came sooner."""
        self.look_ahead(attempts=1)
        self.set_agenda(blocks)
        return self.change(passes.close_up_agenda, anchored)


def totals_of(workspace: Workspace) -> dict[Measure, rows.Total]:
    return {measure: workspace.kernel.tables.totals[row] for measure, row in _TOTAL_OF.items()}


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
