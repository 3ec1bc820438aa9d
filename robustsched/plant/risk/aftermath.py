"""A simulated disruption as the damage that `repair` would see, and its lost work as remnants."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

from attrs import evolve, frozen

from robustsched.plant.plan import Row, Use
from robustsched.plant.recovery.damage import Damage, Loss, Promotions
from robustsched.plant.recovery.lost_work import held_until
from robustsched.plant.risk.backups import Spare
from robustsched.plant.risk.loaded_plan import LiveBatch, LoadedPlan
from robustsched.shop.workspace.live import Stay


@frozen
class Disruption:
    """What is found in one batch at one time."""

    batch: LiveBatch
    time: int
    lost: Collection[str] = ()
    lost_backups: Collection[Spare] = ()
    # A task, and the longer working time that it turns out to take.
    overrun: tuple[str, int] | None = None


# For each other batch that gives something up, the tasks that are run again.
GivenUp: TypeAlias = Mapping[LiveBatch, Collection[str]]


class Remedy(NamedTuple):
    damage: Damage
    promotions: Promotions
    # The batch's tasks that are run again.
    rerun: Collection[str] = ()
    given_up: GivenUp = MappingProxyType({})


def damage_of(loaded: LoadedPlan, disruption: Disruption, spares: Sequence[Spare]) -> Damage:
    """Its plan has only this batch, and what the rules of decontamination ask about."""
    batch, time = disruption.batch, disruption.time
    rows, troubled = {row.task: row for row in loaded.rows(batch)}, []
    if disruption.overrun:
        task, steps = disruption.overrun
        rows[task] = evolve(rows[task], end=loaded.live.after_working(batch.tasks[task], steps))
        troubled.append(rows[task])
    lost_backups = [spare.row for spare in disruption.lost_backups]
    tasks = *rows.values(), *lost_backups, *(spare.row for spare in spares)
    plan = evolve(loaded.plan, tasks=tasks, lost=tuple(_other_uses(loaded, tasks)), cleanups=())
    lost = *(rows[task] for task in disruption.lost), *lost_backups
    return Damage(plan, time, tuple(Loss(row, time) for row in lost), tuple(troubled))


def _other_uses(loaded: LoadedPlan, rows: Sequence[Row]) -> Iterator[Row]:
    """A unit that has been used again since is past decontaminating."""
    live, timelines = loaded.live, loaded.expansion.equipment.number
    for left in (use for row in rows for use in row.uses if use.end < live.now):
        if loaded.plant.unit[left.unit].decontamination:
            for stay in live.stays_on(timelines[left.unit]):
                if left.end <= stay.start < live.now:
                    use = Use(left.unit, stay.start, stay.end)
                    yield Row("", "", 0, stay.start, stay.end, (use,))


def remnants_of(loaded: LoadedPlan, batch: LiveBatch, remedy: Remedy) -> list[Stay] | None:
    """What the discarded work has used, with its cleanups, each in the first free place.

    None if a vessel can never be cleaned.
    """
    live, damage = loaded.live, remedy.damage
    others = [row for each in remedy.given_up for row in loaded.rows(each)]
    rerun = {(batch.order.name, task) for task in remedy.rerun}
    if others:
        damage = evolve(damage, plan=evolve(damage.plan, tasks=(*damage.plan.tasks, *others)))
        begun = {(row.order, row.task) for row in others if damage.has_begun(row)}
        rerun |= begun & {(x.order.name, t) for x, tasks in remedy.given_up.items() for t in tasks}
    lost = damage.lost_work(remedy.promotions, rerun)
    rows = [row for row in lost.rows if row.start < live.now]
    if not lost.cleanups:
        return [stay for row in rows for stay in loaded.stays(row)]
    before, runs, ends = live.save(), list[Stay](), dict[tuple[Row, int], int]()
    live.put(dict.fromkeys(each.job for each in (batch, *remedy.given_up)))
    unbooked = [stay for row in rows for stay in loaded.stays(row)]
    for cleanup in lost.cleanups:
        for task in cleanup.tasks:
            for stay in unbooked:
                live.leave(stay)
            live.book_remnants()
            if not live.place(job := loaded.batch[cleanup.order].cleanups[task]):
                live.restore(before)
                return None
            unbooked, end = live.stays(live.task(job, 0)), live.span(live.task(job, 0))[1]
            runs += unbooked
            ends |= {(x.row, x.position): end + x.tail for x in cleanup.holds if x.until == task}
            live.put({job: None})
    live.restore(before)
    return [*(stay for row in rows for stay in loaded.stays(held_until(row, ends))), *runs]
