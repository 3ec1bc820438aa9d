"""Prices for each step of a shop's loaded pools and resources, and the rent that work pays.

On a coarser grid all times and lengths are rounded down, and a cell stands for its last step.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustsched.shop.bounds.ascent import Integers
from robustsched.shop.bounds.operations import Operation, Workload
from robustsched.shop.calendar import merged
from robustsched.shop.hours import capacity_profile


class Market(NamedTuple):
    # A pool's units, or a resource's number.
    key: frozenset[int] | int
    operations: list[Operation]
    # The work for each unit of capacity.
    load: float


def loaded_markets(work: Workload, share: float) -> list[Market]:
    """Those with more than this share of the highest load."""
    found: list[tuple[frozenset[int] | int, list[Operation], float]] = [
        (pool, list(work.on_pool(pool)), len(pool)) for pool in work.pools
    ]
    for index, resource in enumerate(work.shop.resources):
        unbroken = [each for each in work.on_resource(index) if not each.pausable]
        found.append((index, unbroken, max(1, resource.capacity + resource.peak) / 2))
    markets = [
        Market(key, own, sum(each.length * each.amount for each in own) / size)
        for key, own, size in found
    ]
    least = share * max((market.load for market in markets), default=0)
    return [market for market in markets if market.load > least]


class Rents:
    """Capacity after the last cell is free. Operations of one kind pay the same at each start."""

    def __init__(
        self,
        work: Workload,
        markets: Sequence[Market],
        operations: Sequence[tuple[int, Operation]],
        step: int,
        cells: int,
    ) -> None:
        """`operations` come with the position of their market."""
        moments = np.arange(1, cells + 1) * step - 1
        capacities = [_capacity(work, market.key, moments) for market in markets]
        self.capacity = np.array(capacities, dtype=np.int64).reshape(len(markets), cells)
        kinds: dict[tuple[int, int, int], int] = {}
        keys = ((on, min(each.length // step, cells), each.amount) for on, each in operations)
        self.kind = np.array([kinds.setdefault(key, len(kinds)) for key in keys], dtype=np.int64)
        self._on, self._length, self._amount = np.array([*kinds], dtype=np.int64).reshape(-1, 3).T
        times, rows = np.arange(cells + 1), self._on[:, None] * (cells + 1)
        self._starts, self._ends = (
            rows + times,
            rows + np.minimum(times + self._length[:, None], cells),
        )
        # An operation pays many cells' prices, so each moves by that much less.
        sizes = np.ones(len(markets))
        np.maximum.at(sizes, self._on, self._length * self._amount**2.0)
        self.scales = np.repeat(1 / sizes, cells)

    def by_start(self, prices: Integers) -> Integers:
        """For each kind, the rent at a start in each cell, and after the last."""
        markets, cells = self.capacity.shape
        running = np.zeros((markets, cells + 1), dtype=np.int64)
        np.cumsum(prices.reshape(markets, cells), axis=1, out=running[:, 1:])
        rents: Integers = running.take(self._ends) - running.take(self._starts)
        return self._amount[:, None] * rents

    def income(self, prices: Integers) -> int:
        """If all capacity were let."""
        return int((prices * self.capacity.ravel()).sum())

    def excess(self, kinds: Integers, starts: Integers) -> Integers:
        """What operations at these starts take beyond the capacity: the prices' subgradient."""
        markets, cells = self.capacity.shape
        changes = np.zeros(markets * (cells + 1), dtype=np.int64)
        np.add.at(changes, self._starts[kinds, starts], self._amount[kinds])
        np.add.at(changes, self._ends[kinds, starts], -self._amount[kinds])
        taken = changes.reshape(markets, cells + 1).cumsum(axis=1)[:, :-1]
        excess: Integers = taken - self.capacity
        return excess.ravel()


def _capacity(work: Workload, key: frozenset[int] | int, moments: Integers) -> Integers:
    shop, until = work.shop, int(moments[-1]) + 1
    if isinstance(key, int):
        loads = [load for load in shop.loads if load.resource == key]
        starts, _, sizes = np.array(capacity_profile(shop.resources[key], 0, until, loads)).T
        return np.asarray(sizes[np.searchsorted(starts, moments, side="right") - 1], dtype=np.int64)
    capacity = np.full(len(moments), len(key), dtype=np.int64)
    for unit in key:
        # The changeover that is counted into an operation may run on into downtime.
        trail = max(work.least_gap(unit, family, after=True) for family in work.families[unit])
        spans = [
            (start + trail, end) for start, end in shop.units[unit].downtime.touching(0, until)
        ]
        spans += [(each.start, each.end) for each in work.bookings[unit]]
        for start, end in merged(span for span in spans if span[0] < span[1]):
            capacity[np.searchsorted(moments, start) : np.searchsorted(moments, end)] -= 1
    return capacity
