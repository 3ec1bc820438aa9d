"""The one driver of the annealing: a run has a scope, a heat and a width."""

import math
from collections import defaultdict
from collections.abc import Callable
from random import Random

import numpy as np

from robustsched.shop.domains import has_begun, is_fixed, is_new
from robustsched.shop.model import Schedule, changed_jobs
from robustsched.shop.objectives import Measure, job_value
from robustsched.shop.search.construction import Grace, by_due_date, by_priority
from robustsched.shop.search.incumbent import Incumbent, Standing
from robustsched.shop.search.neighbourhoods import costly_job
from robustsched.shop.search.parameters import CONSTRUCTION, Annealing, Scope
from robustsched.shop.workspace.annealer import Annealer, Cooling, Smoothing, cost_of_a_turn
from robustsched.shop.workspace.layout import Blocks, Numbers
from robustsched.shop.workspace.workspace import Placing, Workspace
from robustsched.solving.run import Run

LOCAL_SEARCH = "local search"


# Long runs on the whole shop find the widest valley again and again, so short ones look for narrow
# ones: their share of the runs, and their length against the others'.
_SHORT_RUNS, _SHORT_RUN = 0.7, 0.15
# The share of the jobs in view that each step of a rolling horizon settles.
_ROLLING_STEP = 0.25
# However little or much a move costs, its heat lies within these shares of a turn.
_MOVE_IN_TURNS = 0.005, 0.2


def between(random: Random, ends: tuple[float, float]) -> float:
    """Each doubling is as likely as the next."""
    return math.exp(random.uniform(*map(math.log, ends)))


def depth(incumbent: Incumbent, open_jobs: int) -> float:
    """Where most jobs are late, every delay is felt by many, and the valleys are deeper."""
    goal = incumbent.goal
    late = goal.weights.get(Measure.LATENESS, 0) * incumbent.best.values.get(Measure.LATENESS, 0)
    return 1 + late / open_jobs / cost_of_a_turn(goal, incumbent.layout)


class LocalSearch:
    """For one thread. Each run starts from the incumbent, and returns what it gained."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent, self._random, self._layout = incumbent, Random(seed), incumbent.layout
        self._workspace = Workspace(self._layout, incumbent.goal)
        self._annealer = Annealer(self._workspace, incumbent.goal, seed)
        self._loaded: Schedule = ()
        # For each scope, the number of its smoothing. The threads begin with different ones.
        self._turns: dict[Scope, int] = defaultdict(lambda: seed % 2)
        self._movable = [i for i, job in enumerate(incumbent.shop.jobs) if not is_fixed(job)]
        self._is_movable = self._layout.is_movable(self._movable)

    def anneal(self, annealing: Annealing, effort: float, bound: int, run: Run) -> int:
        """`effort` multiplies its work, and `bound` is a cost at which it may stop."""
        scope = annealing.scope
        self._annealer.price_moves(between(self._random, annealing.move_price))
        if not self._movable or (base := self._catch_up(bound, self._smoothing(annealing))) is None:
            return 0
        if scope is Scope.WHOLE and self._random.random() < _SHORT_RUNS:
            effort = max(1.0, effort * _SHORT_RUN)
        hot = between(self._random, annealing.heat)
        if annealing.in_moves:
            move = self._incumbent.goal.weights[Measure.MOVES] / self._annealer.scale
            hot *= min(max(move, _MOVE_IN_TURNS[0]), _MOVE_IN_TURNS[1])
        else:
            hot *= min(depth(self._incumbent, len(self._movable)), annealing.most_depth)
        width = round(between(self._random, annealing.width))

        def cool(blocks: Blocks, run: Run, share: float = 1.0) -> None:
            work = annealing.work_per_task * effort * share * self._layout.tasks_in(blocks)
            self._annealer.anneal(blocks, Cooling(work, hot, hot / annealing.cooling), run)

        self._loaded = ()
        if scope is Scope.ROLLING:
            if not self._roll(base, width, cool, run):
                return 0
        else:
            cool(self._window(width) if scope is Scope.WINDOW else self._open_blocks(), run)
        gain = self._hand_in(base)
        # A smoothing is kept for as long as it gains.
        self._turns[scope] += not gain
        return gain

    def _smoothing(self, annealing: Annealing) -> Smoothing:
        smoothings = self._annealer.smoothings
        turn = 0 if annealing.scope is Scope.ROLLING else self._turns[annealing.scope]
        return smoothings[turn % len(smoothings)]

    def _catch_up(self, bound: int, smoothing: Smoothing) -> Standing | None:
        """None for a solver's schedule whose uses of length 0 the timelines cannot put in order."""
        base = self._incumbent.best
        fits = self._workspace.catch_up(self._loaded, base.schedule)
        self._loaded = base.schedule if fits else ()
        if not fits:
            return None
        self._annealer.smooth(smoothing)
        self._annealer.restart(base.values, base.cost - bound)
        return base

    def _hand_in(self, base: Standing) -> int:
        self._loaded = self._workspace.schedule()
        return self._incumbent.offer(base, changed_jobs(base.schedule, self._loaded), LOCAL_SEARCH)

    def _open_blocks(self) -> Numbers:
        order = self._workspace.in_time_order()
        blocks: Numbers = order[self._is_movable[order]]
        return blocks

    def _window(self, width: int) -> Numbers:
        random, blocks, layout = self._random, self._open_blocks(), self._layout
        job = costly_job(self._incumbent, self._movable, random)
        size = round(width * min(layout.block_count / len(layout.shop.jobs), 4))
        own = np.flatnonzero(np.isin(blocks, layout.blocks_of([job])))
        # Lateness has its causes before it.
        first = (random.choice(own) if len(own) else 0) - round(size * random.uniform(0.5, 0.9))
        first = max(0, min(first, len(blocks) - size))
        return blocks[first : first + size]

    def _roll(
        self, base: Standing, width: int, cool: Callable[[Blocks, Run, float], None], run: Run
    ) -> bool:
        """False if it is given up."""
        workspace, weights = self._workspace, self._incumbent.goal.weights
        order, first = self._order_and_restart(base, width)
        workspace.put(dict.fromkeys(order[first:]))
        workspace.mend_upkeep()
        stop, step = first, max(1, round(width * _ROLLING_STEP))
        grace = Grace(run, CONSTRUCTION.backup_grace_seconds)
        while stop < len(order):
            admitted = order[stop : max(stop + step, first + width)]
            stop += len(admitted)
            disturbed = [job for job in admitted if not self._keeps_its_place(job)]
            if run.stop.is_set() or grace.expired or not all(map(workspace.place, disturbed)):
                return False
            if disturbed or any(map(self._is_late, admitted)):
                self._annealer.restart_by_guide()
                share = run.share(len(admitted) / (len(order) - stop + len(admitted)))
                blocks = self._layout.blocks_of(order[max(0, stop - width) : stop])
                cool(workspace.with_maintenance(blocks), share, step / width)
            growing = (Measure.LATENESS, Measure.LATE_ORDERS, Measure.MOVES)
            cost = sum(weights.get(each, 0) * workspace.value(each) for each in growing)
            if cost > 1.5 * base.cost + 4 * self._annealer.scale:
                return False
        return workspace.fits()

    def _keeps_its_place(self, index: int) -> bool:
        """Puts it where it was planned, if moves count and it still fits there."""
        job = self._incumbent.shop.jobs[index]
        may_stay = Measure.MOVES in self._incumbent.goal.weights and not is_new(job)
        return may_stay and self._workspace.place(index, Placing.AS_PLANNED)

    def _is_late(self, index: int) -> bool:
        job, placement = self._incumbent.shop.jobs[index], self._workspace.placement(index)
        return bool(job_value(Measure.LATENESS, job, placement))

    def _order_and_restart(self, base: Standing, size: int) -> tuple[list[int], int]:
        """The order in which to take the jobs, and the first of them that is taken off."""
        shop, random = self._incumbent.shop, self._random
        late = base.parts.get(Measure.LATENESS) or base.parts.get(Measure.LATE_ORDERS)
        # What has begun in a repair stays on its units.
        waiting = [not (self._layout.is_repair and has_begun(job)) for job in shop.jobs]
        order = by_priority(
            shop, [(x, max(at.times)) for x, at in zip(waiting, base.schedule, strict=True)]
        )
        order = [index for index in order if not shop.jobs[index].aside]
        begun = sum(not waiting[index] for index in order)
        if not late:
            return order, random.randrange(begun, max(begun + 1, len(order) - size))
        risks = base.parts.get(Measure.RISK, late)
        costly = [position for position, job in enumerate(order) if late[job] or risks[job]] or [0]
        first = costly[0] if random.random() < 0.6 else random.choice(costly)
        first = max(begun, first - random.randint(size // 2, 2 * size))
        rest = set(order[first:])
        return order[:first] + [job for job in by_due_date(shop) if job in rest], first

    def close_up(self, grace: Grace, *, shorten_holds: bool = False) -> int:
        """Takes out needless idle time, and perhaps waiting in units. No other run may follow."""
        if (
            base := self._catch_up(self._incumbent.best.cost, self._annealer.smoothings[0])
        ) is None:
            return 0
        workspace, blocks = self._workspace, self._open_blocks()
        chunks = np.array_split(blocks, len(blocks) // 256 + 1)
        self._annealer.steer_by(Measure.FINISH)
        for _ in range(4):
            anchored = self._layout.is_repair
            if not sum(
                workspace.close_up(x, anchored=anchored) for x in chunks if not grace.expired
            ):
                break
        self._annealer.steer_by(Measure.WAITING)
        for chunk in reversed(chunks) if shorten_holds else ():
            if not grace.expired:
                workspace.shorten_holds(chunk, at_any_cost=False)
        return self._hand_in(base)
