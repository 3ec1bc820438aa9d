"""The backups of a simulated campaign, which make way for each repair and return if they fit."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from attrs import evolve

from robustsched.plant.plan import Row
from robustsched.plant.risk.loaded_plan import LiveBatch, LoadedPlan


class Spare(NamedTuple):
    """A backup as it stands."""

    row: Row
    # Whether it is over and no longer in its block, so that its stays are remnants.
    shelved: bool = False


class Backups:
    """For one run."""

    def __init__(self, loaded: LoadedPlan) -> None:
        self._loaded, self._live = loaded, loaded.live
        self._shelf: dict[str, list[Row]] = defaultdict(list)

    def grown(self, batch: LiveBatch) -> list[Spare]:
        live = self._live
        slots = ((task, each) for task, backups in batch.backups.items() for each in backups)
        grown = ((task, live.task_of_backup(each)) for task, each in slots if live.is_grown(each))
        return [Spare(self._loaded.row(batch, *each, n)) for n, each in enumerate(grown, start=1)]

    def standing(self, batch: LiveBatch) -> list[Spare]:
        """Each has a number of its own."""
        grown = self.grown(batch)
        shelved = enumerate(self._shelf[batch.order.name], start=len(grown) + 1)
        return [*grown, *(Spare(evolve(row, backup=n), shelved=True) for n, row in shelved)]

    def leave(self, spare: Spare) -> None:
        """What it has used until now."""
        now = self._live.now
        if spare.row.start < now and not spare.shelved:
            for stay in self._loaded.stays(spare.row):
                self._live.leave(stay._replace(end=min(stay.end, now)))

    def shed(self, batches: Iterable[LiveBatch]) -> list[Spare]:
        """Returns those that had begun."""
        live, begun = self._live, []
        for batch in batches:
            by_block = defaultdict(list)
            for spare in self.grown(batch):
                if spare.row.start < live.now:
                    by_block[live.block_of(batch.tasks[spare.row.task])].append(spare)
            for block, spares in by_block.items():
                for spare in spares:
                    self.leave(spare)
                if live.shed([block], begun=True):
                    begun += spares
        return begun

    def forget(self, batch: LiveBatch) -> None:
        self._shelf[batch.order.name] = []

    def bring_back(self, spares: Iterable[Spare]) -> None:
        """Those that had begun. One that is over and in nobody's way goes on the shelf."""
        live = self._live
        for spare in spares:
            row = spare.row
            culture_ends = live.span(self._loaded.batch[row.order].tasks[row.task])[1]
            if spare.shelved or max(row.end, culture_ends, *(x.end for x in row.uses)) < live.now:
                self._shelf[row.order].append(row)
                continue
            for stay in self._loaded.stays(row):
                live.take_back(stay)
            live.book_remnants()
            if not self._loaded.restore_backup(row):
                self.leave(spare)
                live.book_remnants()
