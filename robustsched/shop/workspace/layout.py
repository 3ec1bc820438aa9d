"""A shop laid out for the kernel, and what a search may know of that.

A recipe is split into blocks: the tasks that must be placed together. Blocks are numbered through
the shop, job by job.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from statistics import fmean
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from robustsched.shop.kernel.records import NONE
from robustsched.shop.kernel.tables.blocks import blocks_of
from robustsched.shop.kernel.tables.layout import TableLayout
from robustsched.shop.model import Recipe, Shop
from robustsched.shop.objectives import Measure
from robustsched.solving.watch import Watch, unwatched

Numbers: TypeAlias = NDArray[np.int64]
Blocks: TypeAlias = Sequence[int] | Numbers

# Above so many, a workspace for each thread would take too much memory, and seconds to set up.
_MOST_MEGABYTES = 250


class Layout:
    """It never changes, so threads share it. `spares` is room on each timeline for remnants."""

    def __init__(self, shop: Shop, spares: int = 0, watch: Watch = unwatched) -> None:
        self.shop, self.kernel = shop, TableLayout(shop, spares, watch)
        self._blocks = self.kernel.tables["blocks"]
        self._first_block: list[int] = self.kernel.first["blocks"].tolist()
        self._stop_block: list[int] = self.kernel.tables["jobs"]["stop_block"].tolist()
        self._stop_upkeep = self._first_block[1:]
        self.block_count = len(self._blocks)
        self.is_repair = any(job.planned for job in shop.jobs)
        self.megabytes = sum(table.nbytes for table in self.kernel.tables.values()) / 2**20
        self.is_huge = self.megabytes > _MOST_MEGABYTES
        # The time for which the busiest unit or resource is full.
        self.heaviest_load = max(self.kernel.equipment.load, default=0.0)

    def blocks_of(self, jobs: Iterable[int], *, with_upkeep: bool = False) -> list[int]:
        first = self._first_block
        stop = self._stop_upkeep if with_upkeep else self._stop_block
        return [block for job in jobs for block in range(first[job], stop[job])]

    def tasks_in(self, blocks: Blocks) -> int:
        return int((self._blocks["stop_task"][blocks] - self._blocks["first_task"][blocks]).sum())

    def is_movable(self, jobs: Sequence[int]) -> NDArray[np.bool_]:
        """For each block: whether it is of these jobs, and has a task that is not past."""
        events, tasks = self.kernel.tables["events"], self.kernel.tables["tasks"]
        free = (events["earliest"] < events["latest"])[::2] | (tasks["backup"] != NONE)
        is_open = np.bincount(tasks["block"], free, self.block_count) > 0
        is_open &= self._blocks["serves"] == NONE
        return np.isin(self._blocks["job"], jobs) & is_open

    @cached_property
    def amount_per_turn(self) -> dict[Measure, float]:
        """A turn is a typical use of the busiest pool. Of the measures left out, it is 1."""
        primaries, jobs = self._blocks["primary"][self._blocks["serves"] == NONE], self.shop.jobs
        lengths = self.kernel.tables["slots"]["length"][primaries[primaries != NONE]]
        turn = max(1.0, float(lengths.mean()) if len(lengths) else 1.0)
        weight = fmean([job.due.weight for job in jobs if job.due and job.due.weight] or [1])
        of_time = Measure.MAKESPAN, Measure.FINISH, Measure.WAITING, Measure.CHANGEOVER_TIME
        return {
            **dict.fromkeys(of_time, turn),
            Measure.LATENESS: weight * turn,
            Measure.LATE_ORDERS: weight,
            Measure.RISK: fmean([each for job in jobs for each in job.risks if each] or [1]),
        }


def uncut_blocks(recipe: Recipe) -> list[list[int]]:
    """The tasks of each block, however large, so that no lag leads back to an earlier one."""
    return blocks_of(recipe, most_tasks=math.inf)
