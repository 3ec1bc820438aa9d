"""What goes wrong in a simulated batch, and what its discarded work leaves in the units."""

from collections.abc import Collection, Iterator, Mapping

from attrs import frozen

from robustsched.plant.material import cleanups_after
from robustsched.plant.risk.backups import Spare
from robustsched.plant.risk.rig import Batch, Rig
from robustsched.shop.kernel.records import NONE
from robustsched.shop.model import task_of
from robustsched.shop.workspace.live import Stay


@frozen
class Upset:
    """What is found in one batch at one time."""

    batch: Batch
    time: int
    lost: Collection[int] = ()
    lost_backups: Collection[Spare] = ()
    # A task, and the longer working time that it turns out to take.
    overrun: tuple[int, int] | None = None


def remnants_of(rig: Rig, upset: Upset, gone: Collection[int]) -> list[Stay] | None:
    """What the discarded work has used, with its cleanups and the decontamination after it."""
    floor, batch, now = rig.floor, upset.batch, upset.time
    units = rig.plant.units
    tainted = {*upset.lost, *(each for task in upset.lost for each in batch.holders[task])}
    # Each stay, the task that it lasts until, and whether the contamination is in it.
    held = [(stay, NONE, True) for x in upset.lost_backups for stay in x.stays if x.start < now]
    for task in gone:
        for slot, claim in floor.claims_of(batch.tasks[task]):
            if slot.task == NONE and claim.start < now:
                stay = Stay(claim.timeline, claim.start, claim.end, claim.family)
                dirty = task in tainted and claim.end >= now
                until = NONE if task_of(slot.end) == batch.tasks[task] else task_of(slot.end)
                held.append((stay, until, dirty))

    def remnants(cleaned: Mapping[int, int]) -> Iterator[Stay]:
        for stay, until, dirty in held:
            extra = (
                units[stay.timeline].decontamination * dirty if stay.timeline < len(units) else 0
            )
            yield stay._replace(end=cleaned.get(until, min(stay.end, now)) + extra)

    in_use = {until for stay, until, _ in held if stay.end >= now}
    names = list(batch.product.task)
    unheld = (
        cleanups_after(batch.product, [names[x] for x in gone], held=False)
        if batch.cleanups
        else ()
    )
    needed = [
        task
        for task in batch.cleanups
        if (batch.tasks[task] in in_use or names[task] in unheld)
        and (task in upset.lost or floor.span(batch.tasks[task])[1] > now)
    ]
    if not needed:
        return list(remnants({}))
    before, cleaned, runs = floor.save(), {}, list[Stay]()
    floor.put({batch.job: None})
    for stay in remnants({}):
        floor.leave(stay)
    floor.exchange()
    for task in needed:
        if floor.place(job := batch.cleanups[task]):
            row = int(rig.layout.first["tasks"][job])
            cleaned[batch.tasks[task]] = floor.span(row)[1]
            claims = (claim for _, claim in floor.claims_of(row))
            runs += [Stay(x.timeline, x.start, x.end, x.family, x.amount) for x in claims]
    floor.restore(before)
    return [*remnants(cleaned), *runs] if len(cleaned) == len(needed) else None
