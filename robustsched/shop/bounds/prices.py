"""A time-indexed Lagrangian relaxation of the capacities of all loaded pools and resources.

At given prices the jobs do not meet. Each chooses its harvest, and for each operation the cheapest
start between its head and what the harvest allows (after Luh and Hoitomt, 1993).
"""

import numpy as np

from robustsched.core.paths import NO_LIMIT
from robustsched.shop.bounds.ascent import FORBIDDEN, Integers, Penalty
from robustsched.shop.bounds.markets import Rents, loaded_markets
from robustsched.shop.bounds.operations import Workload

# The most operations times cells, and the most cells, that one round works through.
_MOST_WORK = 400_000
_MOST_CELLS = 1500
# Pools and resources with less than this share of the highest load get no prices.
_LOADED = 0.5


class CapacityPrices:
    """Capacity is free from `until` on."""

    def __init__(self, work: Workload, penalty: Penalty, until: int) -> None:
        markets, jobs = loaded_markets(work, _LOADED), work.shop.jobs
        count = sum(len(market.operations) for market in markets) + len(jobs)
        step = -(-until // max(1, min(_MOST_CELLS, _MOST_WORK // count)))
        cells = -(-until // step)
        rows = sorted(
            (each, position, ahead + each.lead)
            for position, market in enumerate(markets)
            for each in market.operations
            if each.length >= step and (due := jobs[each.job].due)
            if (ahead := jobs[each.job].recipe.distances_to(due.harvest)[each.event]) > -NO_LIMIT
        )
        self._rents = Rents(work, markets, [(on, each) for each, on, _ in rows], step, cells)
        self.first: Integers = np.zeros(self._rents.capacity.size, dtype=np.int64)
        self.scales = self._rents.scales
        columns = [(each.job, max(0, each.head) // step, ahead // step) for each, _, ahead in rows]
        job, heads, aheads = np.array(columns, dtype=np.int64).reshape(-1, 3).T
        priced, self._firsts, self._job = np.unique(job, return_index=True, return_inverse=True)
        # The last cell stands for every later time too.
        times = np.arange(cells + 1)
        too_much = FORBIDDEN // (len(rows) + 1)
        self._too_early = np.where(times < np.minimum(heads, cells)[:, None], too_much, 0)
        latest = np.clip(times - aheads[:, None], 0, cells)
        latest[:, -1] = cells
        self._latest = latest + (cells + 1) * np.arange(len(rows))[:, None]
        costs = np.zeros((len(jobs), cells + 1), dtype=np.int64)
        for index, narrowed in enumerate(work.narrowed):
            if due := jobs[index].due:
                costs[index] = penalty(
                    due, np.maximum(times * step, narrowed.earliest[due.harvest])
                )
        self._costs = costs[priced]
        self._others = int(costs[:, 0].sum() - self._costs[:, 0].sum())

    def evaluate(self, multipliers: Integers) -> tuple[int, Integers]:
        if not len(self._job):
            return self._others, np.zeros_like(multipliers)
        rents = self._rents
        paid = rents.by_start(multipliers)[rents.kind] + self._too_early
        cheapest = np.minimum.accumulate(paid, axis=1).take(self._latest)
        totals = self._costs + np.add.reduceat(cheapest, self._firsts, axis=0)
        chosen = cheapest[np.arange(len(self._job)), totals.argmin(axis=1)[self._job]]
        starts = (paid == chosen[:, None]).argmax(axis=1)
        value = self._others + int(totals.min(axis=1).sum()) - rents.income(multipliers)
        return value, rents.excess(rents.kind, starts)
