"""What a simulated repair minimises, and the fixed amount of search that it gets."""

import math

import numpy as np

from robustsched.plant.problem import Preference
from robustsched.plant.risk.loaded_plan import LiveBatch, LoadedPlan
from robustsched.plant.risk.parameters import SIMULATION, Effort
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.workspace.annealer import Annealer, Cooling, Price
from robustsched.shop.workspace.layout import Numbers
from robustsched.solving.run import Run

# In turns of lateness: what the search is steered by for a flag, and for a move under `stable`.
_FLAG, _STABLE_MOVE = 400.0, 20.0
# Sets one level of an objective above the next.
_LEVEL = 1e5
# In steps of lateness: a move's price while moves are taken back, and the heat then.
_CALMING_MOVE, _CALMING_HEAT = 0.05, (0.03, 0.01)


class Steering:
    """`move_cost` is in steps of lateness at weight 1."""

    def __init__(
        self, loaded: LoadedPlan, prefer: Preference, move_cost: float, effort: Effort
    ) -> None:
        self._live, self._prefer, self._effort = loaded.live, prefer, effort
        self._annealer = Annealer(loaded.live, Goal({Measure.LATENESS: 1, Measure.MOVES: 1}), 1)
        turn, price = self._annealer.scale, move_cost * loaded.expansion.scaled(1)
        move = {
            "lateness": Price(1 / _LEVEL, min(0.2, 1e-3 * turn)),
            "balanced": Price(price + 1 / _LEVEL, max(price, 1e-3)),
            "stable": Price(turn * _LEVEL, _STABLE_MOVE * turn),
        }[prefer]
        flag = Price(max(turn, 100 * move.objective) * _LEVEL, _FLAG * turn)
        self._prices = {Measure.LATENESS: Price(1, 1), Measure.MOVES: move, Measure.FLAGGED: flag}
        self._annealer.set_prices(self._prices)
        loaded.keep_as_start()
        tasks = [task for batch in loaded.batches for task in batch.tasks.values()]
        self._tasks = np.array(tasks, np.int64)
        self._blocks_of_tasks = np.array([loaded.live.block_of(x) for x in tasks], np.int64)
        self._sizes = np.bincount(self._blocks_of_tasks)
        # A repair that the clock cut short would not be the same on another machine.
        self._endless = Run(deadline=math.inf, workers=1)

    def open_blocks(self) -> Numbers:
        """Those with a task that has not begun, by the first such start."""
        starts = self._live.starts(self._tasks)
        waiting = np.flatnonzero(starts >= self._live.now)
        blocks = self._blocks_of_tasks[waiting[np.argsort(starts[waiting], kind="stable")]]
        ordered: Numbers = blocks[np.sort(np.unique(blocks, return_index=True)[1])]
        return ordered

    def improve(self, hit: LiveBatch) -> None:
        """Anneals the blocks that come next, and then takes back the moves that gain nothing."""
        live, blocks, effort = self._live, self.open_blocks(), self._effort
        near = np.arange(len(blocks)) < effort.blocks * math.sqrt(len(hit.blocks))
        blocks = blocks[near | ((blocks >= hit.blocks[0]) & (blocks <= hit.blocks[-1]))]
        work = min(SIMULATION.most_work, effort.work_per_task * int(self._sizes[blocks].sum()))
        calming = SIMULATION.calming_share * (self._prefer == "lateness")
        if live.value(Measure.LATENESS) + live.value(Measure.FLAGGED) or not calming:
            self._anneal(blocks, work * (1 - calming), SIMULATION.hot, SIMULATION.cold)
        if calming and live.value(Measure.MOVES):
            move = self._prices[Measure.MOVES]._replace(guide=_CALMING_MOVE)
            self._annealer.set_prices({**self._prices, Measure.MOVES: move})
            self._anneal(blocks, work * calming, *(x / self._annealer.scale for x in _CALMING_HEAT))
            self._annealer.set_prices(self._prices)

    def _anneal(self, blocks: Numbers, work: float, hot: float, cold: float) -> None:
        self._annealer.restart({}, most_gain=self._live.cost)
        self._annealer.anneal(blocks, Cooling(work, hot, cold), self._endless)
