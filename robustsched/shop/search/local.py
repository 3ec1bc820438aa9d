"""The uses of the annealing: on the whole shop, on a window, and on a rolling horizon."""

import math
from collections import defaultdict
from random import Random

import numpy as np

from robustsched.shop.domains import is_fixed
from robustsched.shop.kernel.tables.layout import Table
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Measure, values_of
from robustsched.shop.search.construction import Grace, by_due_date, by_priority
from robustsched.shop.search.incumbent import Incumbent, Standing, changed_jobs
from robustsched.shop.search.neighbourhoods import costly_job
from robustsched.shop.search.parameters import CONSTRUCTION, COOLING
from robustsched.shop.workspace.annealer import Annealer, Smoothing
from robustsched.shop.workspace.workspace import Workspace
from robustsched.solving.run import Run

LOCAL_SEARCH = "local search"


class LocalSearch:
    """For one thread. Each run starts from the incumbent, and returns what it gained.

    `effort` multiplies a run's work, and `bound` is a cost at which it may stop.
    """

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent, self._random = incumbent, Random(seed)
        layout = incumbent.layout
        self.workspace = Workspace(layout, incumbent.goal)
        self.annealer = Annealer(self.workspace, incumbent.goal, seed)
        self._loaded: Schedule = ()
        # For each use, the number of its smoothing. The threads begin with different ones.
        self._turns: dict[str, int] = defaultdict(lambda: seed % 2, {"": 0})
        self._movable = [i for i, job in enumerate(incumbent.shop.jobs) if not is_fixed(job)]
        blocks = layout.tables["blocks"]
        self._is_movable = np.isin(blocks["job"], self._movable) & ~layout.is_past
        self._blocks_per_job = min(len(blocks) / len(incumbent.shop.jobs), 4)

    def _catch_up(
        self, bound: int, use: str = "", smoothing: Smoothing | None = None
    ) -> Standing | None:
        """None for a solver's schedule whose uses of length 0 the timelines cannot put in order."""
        base, workspace = self._incumbent.best, self.workspace
        changes = changed_jobs(self._loaded, base.schedule)
        workspace.put(changes)
        if not workspace.fits(changes):
            self._loaded = ()
            return None
        self._loaded = base.schedule
        smoothings = self.annealer.smoothings
        self.annealer.smooth(smoothing or smoothings[self._turns[use] % len(smoothings)])
        self.annealer.restart(base.values, base.cost - bound)
        return base

    def _hand_in(self, base: Standing, use: str = "") -> int:
        """A smoothing is kept for as long as it gains."""
        self._loaded = self.workspace.schedule()
        gain = self._incumbent.offer(base, changed_jobs(base.schedule, self._loaded), LOCAL_SEARCH)
        self._turns[use] += not gain
        return gain

    def _heat(self, base: Standing) -> float:
        """Where most jobs are late, every delay is felt by many, and the valleys are deeper."""
        late = base.values.get(Measure.LATENESS, 0) * self._incumbent.goal.weights.get(
            Measure.LATENESS, 0
        )
        depth = 1 + late / len(self._movable or [0]) / self.annealer.scale
        return self._between(COOLING.hottest) * min(depth, COOLING.most_depth)

    def _between(self, ends: tuple[float, float]) -> float:
        return math.exp(self._random.uniform(*map(math.log, ends)))

    def _open_blocks(self) -> Table:
        order = self.workspace.in_time_order()
        blocks: Table = order[self._is_movable[order]]
        return blocks

    def _cool(self, blocks: Table, work_per_task: float, hot: float, run: Run) -> None:
        if len(blocks):
            work = work_per_task * self._incumbent.layout.tasks_in(blocks)
            self.annealer.anneal(blocks, work, hot, hot / COOLING.cooling, run)

    def whole(self, effort: float, bound: int, run: Run) -> int:
        if (base := self._catch_up(bound, "whole")) is None:
            return 0
        # Long runs find the widest valley again and again, so short ones look for narrow ones.
        short = self._random.random() < COOLING.short_runs
        work = COOLING.work_per_task * (max(1.0, effort * COOLING.short_run) if short else effort)
        self._cool(self._open_blocks(), work, self._heat(base), run)
        return self._hand_in(base, "whole")

    def restart(self, effort: float, bound: int, run: Run) -> int:
        """A short, hot run from the jobs in a random order, steered hard to finish early.

        Where orders cross each other's routes, the best plan may lie far from the next best.
        """
        earliness = self._between(COOLING.restart_earliness)
        if (base := self._catch_up(bound, smoothing=Smoothing(earliness, earliness))) is None:
            return 0
        workspace, shop, goal = self.workspace, self._incumbent.shop, self._incumbent.goal
        order = by_priority(shop, [self._random.random() for _ in shop.jobs])
        workspace.put(dict.fromkeys(order))
        self._loaded = ()
        if not (all(map(workspace.place, order)) and workspace.fits()):
            return 0
        values = values_of(goal, shop, workspace.schedule())
        self.annealer.restart(values, goal.cost(values) - bound)
        hot = self._heat(base) * self._between(COOLING.restart_heat)
        self._cool(self._open_blocks(), COOLING.restart_work_per_task * effort, hot, run)
        return self._hand_in(base, "restart")

    def window(self, effort: float, bound: int, run: Run) -> int:
        """Moves begin near a job that costs something, though their chains may lead anywhere."""
        if not self._movable or (base := self._catch_up(bound, "window")) is None:
            return 0
        random, blocks = self._random, self._open_blocks()
        job = costly_job(self._incumbent, self._movable, random)
        size = round(self._between(COOLING.window_jobs) * self._blocks_per_job)
        own = np.flatnonzero(np.isin(blocks, self.workspace.blocks_of([job])))
        # Lateness has its causes before it.
        first = (random.choice(own) if len(own) else 0) - round(size * random.uniform(0.5, 0.9))
        first = max(0, min(first, len(blocks) - size))
        work = COOLING.window_work_per_task * effort
        self._cool(blocks[first : first + size], work, self._heat(base), run)
        return self._hand_in(base, "window")

    def roll(self, effort: float, bound: int, run: Run) -> int:
        """Builds anew from before the first job that is late, with only the next few in view.

        Where delay piles up, mending late jobs is wasted while early ones are still wrong.
        """
        if (base := self._catch_up(bound)) is None:
            return 0
        workspace, size = self.workspace, round(self._between(COOLING.rolling_jobs))
        order, first = self._order_and_restart(base, size)
        workspace.put(dict.fromkeys(order[first:]))
        self._loaded = ()
        hot, step = (
            self._between(COOLING.rolling_hottest),
            max(1, round(size * COOLING.rolling_step)),
        )
        work = COOLING.rolling_work_per_task * effort * step / size
        stop, grace = first, Grace(run, CONSTRUCTION.backup_grace_seconds)
        while stop < len(order):
            admitted = order[stop : max(stop + step, first + size)]
            stop += len(admitted)
            if run.stop.is_set() or grace.expired or not all(map(workspace.place, admitted)):
                return 0
            blocks = np.array(workspace.blocks_of(order[max(0, stop - size) : stop]))
            self.annealer.restart_by_guide()
            share = run.share(len(admitted) / (len(order) - stop + len(admitted)))
            self._cool(blocks, work, hot, share)
            if self.annealer.lateness_cost() > 1.5 * base.cost + 4 * self.annealer.scale:
                return 0
        return self._hand_in(base) if workspace.fits() else 0

    def _order_and_restart(self, base: Standing, size: int) -> tuple[list[int], int]:
        """The order in which to take the jobs, and the first of them that is taken off."""
        shop, random = self._incumbent.shop, self._random
        late = base.parts.get(Measure.LATENESS) or base.parts.get(Measure.LATE_ORDERS)
        order = by_priority(shop, [max(each.times) for each in base.schedule])
        if not late:
            return order, random.randrange(max(1, len(order) - size))
        costly = [position for position, job in enumerate(order) if late[job]] or [0]
        first = costly[0] if random.random() < 0.6 else random.choice(costly)
        first = max(0, first - random.randint(size // 2, 2 * size))
        rest = set(order[first:])
        return order[:first] + [job for job in by_due_date(shop) if job in rest], first

    def close_up(self, grace: Grace, *, shorten_holds: bool = False) -> int:
        """Takes out needless idle time, and perhaps waiting in units. No other run may follow."""
        if (base := self._catch_up(self._incumbent.best.cost)) is None:
            return 0
        workspace, blocks = self.workspace, self._open_blocks()
        chunks = np.array_split(blocks, len(blocks) // 256 + 1)
        self.annealer.steer_by(Measure.FINISH)
        for _ in range(4):
            anchored = self._incumbent.layout.is_repair
            if not sum(
                workspace.close_up(x, anchored=anchored) for x in chunks if not grace.expired
            ):
                break
        self.annealer.steer_by(Measure.WAITING)
        for chunk in reversed(chunks) if shorten_holds else ():
            if not grace.expired:
                workspace.shorten_holds(chunk, at_any_cost=False)
        return self._hand_in(base)
