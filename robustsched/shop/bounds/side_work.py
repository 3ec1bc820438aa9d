"""The rent that a job pays on other pools and resources, given the end of one of its uses."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from robustsched.core.paths import NO_LIMIT
from robustsched.shop.bounds.ascent import Integers
from robustsched.shop.bounds.markets import Market, Rents, loaded_markets
from robustsched.shop.bounds.operations import Hold, Operation, Workload

# The most operations times cells that one round works through.
_MOST_WORK = 300_000
# Pools and resources with less than this share of the highest load get no prices.
_LOADED = 0.2


class SideWork:
    """Each operation takes the cheapest start that the lags to and from the use's end allow.

    Jobs with the same recipe, options and use pay the same, and share a `profile`. An end is given
    by a cell below `reach`: that of the start plus the length, each rounded down.
    """

    def __init__(
        self,
        work: Workload,
        pool: frozenset[int],
        holds: Mapping[int, Hold],
        step: int,
        cells: int,
        reach: int,
    ) -> None:
        alike: dict[object, list[int]] = defaultdict(list)
        for job, hold in holds.items():
            details = work.shop.jobs[job]
            alike[details.recipe, details.options, hold.use.end].append(job)
        members = list(alike.values())
        numbers = {jobs[0]: number for number, jobs in enumerate(members)}
        self.profile = {job: number for number, jobs in enumerate(members) for job in jobs}

        def head(profile: int, operation: Operation) -> int:
            soonest = min(work.narrowed[job].earliest[operation.event] for job in members[profile])
            return max(0, soonest - operation.lead)

        markets: list[Market] = []
        rows: list[tuple[int, int, Operation, int, int]] = []
        for market in sorted(loaded_markets(work, _LOADED), key=lambda each: -each.load):
            own = [
                (numbers[each.job], len(markets), each, *_leeway(work, holds[each.job], each))
                for each in market.operations
                if each.job in numbers and each.length >= step
            ]
            own = [row for row in own if row[-1] < NO_LIMIT // 2]
            elsewhere = isinstance(market.key, int) or not market.key & pool
            if own and elsewhere and (len(rows) + len(own)) * reach <= _MOST_WORK:
                markets.append(market)
                rows += own
        rows.sort()
        self.rents = Rents(work, markets, [(on, each) for _, on, each, _, _ in rows], step, cells)
        columns = [
            (profile, head(profile, each) // step, soonest // step, (latest + 2 * step - 2) // step)
            for profile, _, each, soonest, latest in rows
        ]
        owner, heads, soonest, latest = (
            np.array(columns, dtype=np.int64).reshape(-1, 4).T[..., None]
        )
        self._owner, ends = owner.ravel(), np.arange(reach)
        self._first_row = np.searchsorted(self._owner, np.arange(len(numbers) + 1))
        self._high = np.clip(ends + latest, 0, cells)
        self._low = np.minimum(np.maximum(ends + soonest, heads), self._high)
        # A sparse table: two stretches of a power of 2 cover each range of starts.
        level = np.log2(self._high - self._low + 1).astype(np.int64)
        self._levels = int(level.max(initial=0)) + 1
        kinds = int(self.rents.kind.max(initial=-1)) + 1
        base = (level * kinds + self.rents.kind[:, None]) * (cells + 1)
        self._halves = base + self._low, base + self._high + 1 - 2**level
        self._table = np.zeros((self._levels, kinds, cells + 1), dtype=np.int64)

    def by_end(self, prices: Integers) -> Integers:
        """For each profile and end, the least rent in all."""
        table = self._table
        table[0] = self.rents.by_start(prices)
        for level in range(1, self._levels):
            half = 2 ** (level - 1)
            np.minimum(
                table[level - 1, :, :-half], table[level - 1, :, half:], out=table[level, :, :-half]
            )
        least = np.minimum(*(table.take(half) for half in self._halves))
        totals = np.zeros((len(self._first_row) - 1, least.shape[1]), dtype=np.int64)
        for profile, (first, stop) in enumerate(pairwise(self._first_row)):
            least[first:stop].sum(axis=0, out=totals[profile])
        return totals

    def excess(self, profiles: Integers, ends: Integers) -> Integers:
        """The subgradient for jobs that end so, at the prices that `by_end` was last given."""
        jobs, rows = np.nonzero(profiles[:, None] == self._owner)
        low, high, kinds = (
            self._low[rows, ends[jobs]],
            self._high[rows, ends[jobs]],
            self.rents.kind[rows],
        )
        starts = np.maximum(
            high[:, None] - np.arange((high - low).max(initial=0) + 1), low[:, None]
        )
        cheapest = self._table[0][kinds[:, None], starts].argmin(axis=1)
        return self.rents.excess(kinds, starts[np.arange(len(rows)), cheapest])


def _leeway(work: Workload, hold: Hold, operation: Operation) -> tuple[int, int]:
    """The least and greatest time from the use's end to the operation's start."""
    recipe, end = work.shop.jobs[hold.job].recipe, hold.use.end
    return (
        recipe.distances_from(end)[operation.event] - operation.lead,
        -recipe.distances_to(end)[operation.event] - operation.lead,
    )
