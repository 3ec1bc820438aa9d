"""What a simulated repair minimises, and the fixed amount of search that it gets."""

import math

import numpy as np

from robustsched.plant.problem import Preference
from robustsched.plant.risk.parameters import SIMULATION, Effort
from robustsched.plant.risk.rig import Batch, Rig
from robustsched.shop.kernel.moves import annealing, loading
from robustsched.shop.kernel.records import FLAGGED, LATENESS, MOVES
from robustsched.shop.kernel.tables.layout import Table
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.workspace.annealer import ANNEALING, Annealer

# In turns of lateness: what the search is steered by for a flag, and for a move under `stable`.
_FLAG, _STABLE_MOVE = 400.0, 20.0
# Sets one level of an objective above the next.
_LEVEL = 1e5


class Steering:
    """`move_cost` is in steps of lateness at weight 1."""

    def __init__(self, rig: Rig, prefer: Preference, move_cost: float, effort: Effort) -> None:
        self._floor, self.effort = rig.floor, effort
        floor, layout = rig.floor, rig.layout
        goal = Goal({Measure.LATENESS: 1, Measure.MOVES: 1})
        self._turn = turn = Annealer(floor, goal, 1).scale
        price = move_cost * rig.expansion.scaled(1)
        objective, guide = {
            "lateness": (1 / _LEVEL, min(0.2, 1e-3 * turn)),
            "balanced": (price + 1 / _LEVEL, max(price, 1e-3)),
            "stable": (turn * _LEVEL, _STABLE_MOVE * turn),
        }[prefer]
        for total in floor.totals:
            total.objective = total.guide = 0.0
        totals = floor.totals
        totals[LATENESS].objective = totals[LATENESS].guide = 1.0
        totals[MOVES].objective, totals[MOVES].guide = objective, guide
        totals[FLAGGED].objective, totals[FLAGGED].guide = (
            max(turn, 100 * objective) * _LEVEL,
            _FLAG * turn,
        )
        self.prefer = prefer
        rig.keep_as_start()
        main = [row for batch in rig.batches for row in batch.tasks]
        self._blocks_of_tasks = layout.tables["tasks"]["block"][main]
        self._starts = rig.sources([2 * row for row in main])
        self._sizes = np.bincount(self._blocks_of_tasks, minlength=len(floor.blocks))

    def open_blocks(self) -> Table:
        """Those with a task that has not begun, by the first such start."""
        starts = self._floor.times[self._starts]
        waiting = np.flatnonzero(starts >= self._floor.now)
        blocks = self._blocks_of_tasks[waiting[np.argsort(starts[waiting], kind="stable")]]
        ordered: Table = blocks[np.sort(np.unique(blocks, return_index=True)[1])]
        return ordered

    def improve(self, hit: Batch) -> None:
        """Anneals the blocks that come next, and then takes back the moves that gain nothing."""
        floor, totals = self._floor, self._floor.totals
        blocks = self.open_blocks()
        near = np.arange(len(blocks)) < self.effort.blocks * math.sqrt(len(hit.blocks))
        blocks = blocks[near | ((blocks >= hit.blocks.start) & (blocks < hit.blocks.stop))]
        work = min(SIMULATION.most_work, self.effort.work_per_task * int(self._sizes[blocks].sum()))
        if not work:
            return
        floor.set_agenda(blocks)
        floor.look_ahead(ANNEALING.rounds, ANNEALING.attempts)
        calming = SIMULATION.calming_share * (self.prefer == "lateness")
        if totals[LATENESS].value + totals[FLAGGED].value or not calming:
            self._anneal(
                work * (1 - calming), SIMULATION.hot * self._turn, SIMULATION.cold * self._turn
            )
        if calming and totals[MOVES].value:
            guide, totals[MOVES].guide = totals[MOVES].guide, 0.05
            self._anneal(work * calming, 0.03, 0.01)
            totals[MOVES].guide = guide

    def _anneal(self, work: float, hot: float, cold: float) -> None:
        floor, state = self._floor, self._floor.state
        state.pulls, state.hope, state.chain_length = 1, ANNEALING.hope, ANNEALING.chain_length
        state.temperature, end = hot, state.work + int(work)
        floor.change(annealing.take_as_best)
        floor.kernel.run(annealing.anneal, state.work, end + 1, end, hot, cold)
        floor.change(loading.revert)
