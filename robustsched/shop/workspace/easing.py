"""Moves waits away from their limits, where that costs nothing that the goal holds.

A schedule built from earliest times starts each task as early as its greatest lags allow, which
is exactly at the limit. So a lag is tightened, and its job is fitted in again.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from robustsched.shop.kernel import records as rows
from robustsched.shop.model import Event, Schedule, start_of
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.live import LiveSchedule
from robustsched.shop.workspace.workspace import Workspace, totals_of
from robustsched.solving.watch import Expiring

# A wait is tight in the last quarter of what it may be. One at its very limit counts this much.
_TIGHT_PART, _AT_THE_LIMIT = 4, 8
_ROUNDS, _ATTEMPTS, _PASSES = 200, 2, 3


class Wait(NamedTuple):
    """The time from one event of a job to another, and what it may be."""

    job: int
    since: Event
    until: Event
    least: int
    most: int

    @property
    def comfortable(self) -> int:
        return self.most + (self.least - self.most) // _TIGHT_PART

    def length(self, schedule: Schedule) -> int:
        times = schedule[self.job].times
        return times[self.until] - times[self.since]


def tightness(waits: Sequence[Wait], schedule: Schedule) -> int:
    lengths = ((wait, wait.length(schedule)) for wait in waits)
    return sum(_AT_THE_LIMIT if n >= x.most else n > x.comfortable for x, n in lengths)


def eased(
    layout: Layout, schedule: Schedule, waits: Sequence[Wait], held: Goal, run: Expiring
) -> Schedule:
    """No wait becomes tight, or tighter. It keeps every backup, and the measures of `held`.

    In a repair only the tasks that move in any case, or are new, move again.
    """
    if run.expired or not tightness(waits, schedule):
        return schedule
    live = LiveSchedule(layout, held)
    if not live.catch_up((), schedule):
        return schedule
    free = _pin_unmoved(live, schedule)
    easing = _Easing(live, [wait for wait in waits if wait.job in free], held)
    for _ in range(_PASSES):
        if not sum(easing.ease(wait) for wait in easing.tightest_first() if not run.expired):
            break
    return live.schedule()


def _pin_unmoved(live: LiveSchedule, schedule: Schedule) -> set[int]:
    """Returns the jobs of which something is still free to move."""
    free = set()
    for index, (job, placement) in enumerate(zip(live.shop.jobs, schedule, strict=True)):
        unmoved = [each.task for each in job.planned if not each.is_moved(placement)]
        for task in (live.task(index, each) for each in unmoved):
            live.pin(task, live.span(task)[0], live.options(task))
        is_open = (
            not (task.optional or task.may_idle)
            and job.earliest[start_of(n)] < job.latest[start_of(n)]
            for n, task in enumerate(job.recipe.tasks)
        )
        if sum(is_open) > len(unmoved):
            free.add(index)
    return free


class _Caps:
    """Limits on the waits in one workspace, within those of the recipes."""

    def __init__(self, workspace: Workspace, waits: Sequence[Wait]) -> None:
        lags: dict[tuple[int, int], list[rows.Arc | rows.Link]] = defaultdict(list)
        tables, events = workspace.kernel.tables, workspace.kernel.tables.events
        every: list[rows.Arc | rows.Link] = [*tables.arcs, *tables.links_in, *tables.links_out]
        for lag in every:
            lags[lag.before, lag.after].append(lag)
        self._events: dict[Wait, tuple[rows.Event, rows.Event]] = {}
        # With the value that each has by its recipe.
        self._lags: dict[Wait, list[tuple[rows.Arc | rows.Link, int]]] = {}
        for wait in waits:
            since, until = (
                workspace.layout.kernel.event_row(wait.job, x) for x in (wait.since, wait.until)
            )
            self._events[wait] = events[since], events[until]
            self._lags[wait] = [(lag, lag.least) for lag in lags[until, since]]

    def length(self, wait: Wait) -> int:
        since, until = self._events[wait]
        return until.time - since.time

    def cap(self, wait: Wait, most: int) -> None:
        for lag, least in self._lags[wait]:
            lag.least = max(least, -most)

    def hold(self) -> None:
        """From now on no wait becomes tight, or tighter than it is."""
        for wait in self._events:
            self.cap(wait, max(self.length(wait), wait.comfortable))


class _Easing:
    def __init__(self, live: LiveSchedule, waits: Sequence[Wait], held: Goal) -> None:
        self._live, self._waits, self._caps = live, waits, _Caps(live, waits)
        self._caps.hold()
        live.kernel.tables.state.counts_waiting = 1
        live.advance(0)
        totals = totals_of(live)
        self._finish = totals.pop(Measure.FINISH)
        self._finish.guide, totals.pop(Measure.WAITING).guide = 4.0, 1.0
        for measure in (totals.keys() & held.measures) - {Measure.MOVES}:
            totals[measure].limit = totals[measure].value

    def tightest_first(self) -> list[Wait]:
        length = self._caps.length
        tight = [wait for wait in self._waits if length(wait) > wait.comfortable]
        return sorted(tight, key=lambda wait: wait.most - length(wait))

    def ease(self, wait: Wait) -> bool:
        """Only a wait at its very limit is worth a later harvest, within the due date."""
        live, length = self._live, self._caps.length(wait)
        finish = self._finish
        goals = [wait.comfortable] * (length > wait.comfortable)
        goals += [length - 1] * (wait.comfortable + 1 < length == wait.most)
        for limit in (finish.value, *[rows.NEVER] * (length == wait.most)):
            finish.limit = limit
            for most in goals:
                self._caps.cap(wait, most)
                live.look_ahead(_ROUNDS, _ATTEMPTS)
                # What comes first may be put off, or else what follows brought forward.
                if any(live.refit(wait.job, lead=x, sheds=False) for x in (0, length - wait.least)):
                    live.advance(0)
                    return True
                self._caps.cap(wait, length)
        return False
