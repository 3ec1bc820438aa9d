"""The backups of a simulated campaign, which make way for each repair and return if they fit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from robustsched.plant.risk.rig import Batch, Rig
from robustsched.shop.kernel.records import NEVER, NONE
from robustsched.shop.workspace.live import Floor, Stay


class Spare(NamedTuple):
    """A backup as it stands."""

    job: int
    culture: int
    start: int
    options: tuple[int, ...]
    end: int
    stays: tuple[Stay, ...]
    # Whether it is over and no longer in its block, so that its stays are remnants.
    shelved: bool = False

    @property
    def identity(self) -> tuple[int, int, int, tuple[int, ...]]:
        return self.job, self.culture, self.start, self.options

    @property
    def emptied_at(self) -> int:
        """If it is kept in a unit until another task, it is thrown away when that ends."""
        return min((stay.end for stay in self.stays if stay.end > self.end), default=NEVER)


def stays_of(floor: Floor, task: int) -> tuple[Stay, ...]:
    """On units."""
    return tuple(
        Stay(claim.timeline, claim.start, claim.end, claim.family)
        for slot, claim in floor.claims_of(task)
        if slot.task == NONE
    )


class Backups:
    """For one run."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._floor = rig, rig.floor
        self._shelf: dict[int, list[Spare]] = defaultdict(list)

    def grown(self, batch: Batch) -> Iterator[Spare]:
        floor = self._floor
        for culture in batch.recipe.cultures:
            for backup in (floor.backups[each] for each in batch.backups[culture]):
                if backup.grown:
                    start, end = floor.span(backup.task)
                    options, stays = floor.options(backup.task), stays_of(floor, backup.task)
                    yield Spare(batch.job, culture, start, options, end, stays)

    def standing(self, batch: Batch) -> list[Spare]:
        return [*self.grown(batch), *self._shelf[batch.job]]

    def leave(self, spare: Spare) -> None:
        """What it has used until now."""
        now = self._floor.now
        for stay in spare.stays if spare.start < now and not spare.shelved else ():
            self._floor.leave(stay._replace(end=min(stay.end, now)))

    def shed(self, batches: Iterable[Batch]) -> list[Spare]:
        """Returns those that had begun."""
        floor, begun = self._floor, []
        for batch in batches:
            spares = [each for each in self.grown(batch) if each.start < floor.now]
            for block in batch.blocks if spares else ():
                own = [x for x in spares if floor.tasks[batch.tasks[x.culture]].block == block]
                for spare in own:
                    self.leave(spare)
                if own and floor.shed([block], begun=True):
                    begun += own
        return begun

    def forget(self, batch: Batch) -> None:
        self._shelf[batch.job] = []

    def bring_back(self, spares: Iterable[Spare]) -> None:
        """Those that had begun. One that is over and in nobody's way goes on the shelf."""
        floor = self._floor
        for spare in spares:
            batch = self._rig.batches[spare.job]
            ends = [floor.span(batch.tasks[spare.culture])[1], *(x.end for x in spare.stays)]
            if spare.shelved or max(spare.end, *ends) < floor.now:
                self._shelf[spare.job].append(spare._replace(shelved=True))
                continue
            for stay in spare.stays:
                floor.take_back(stay)
            floor.exchange()
            free = (each for each in batch.backups[spare.culture] if not floor.backups[each].grown)
            slot = next(free, None)
            if slot is None or not floor.restore_backup(slot, spare.start, spare.options):
                self.leave(spare)
                floor.exchange()
