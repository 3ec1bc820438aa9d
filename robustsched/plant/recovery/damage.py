"""What is lost of a plan, which backups can take its place, and what the lost work leaves."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import product
from typing import Self

from attrs import evolve, frozen

from robustsched.plant.contents import flow_of
from robustsched.plant.expand.situation import TaskKey
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.recovery.lost_work import LostWork
from robustsched.plant.recovery.restarts import Batch
from robustsched.plant.recovery.stock import (
    Drawn,
    Ledger,
    LotKey,
    drawn_so_far,
    made_by_lost,
    made_from,
)
from robustsched.plant.recovery.underway import by_order, key_of, remade_supplies

# For a culture that is lost or used up, the backup that takes its place.
Promotions = Mapping[TaskKey, Row]


def place_of(row: Row) -> tuple[TaskKey, int, tuple[str, ...]]:
    """Equal for rows that run the same task at the same start on the same units."""
    return key_of(row), row.start, row.units


@frozen
class Loss:
    row: Row
    found: int
    contaminated: bool = True


@frozen
class Damage:
    """What began before `now` is the past. The plan's begun rows are as they will really run."""

    plan: PlantPlan
    now: int
    losses: tuple[Loss, ...] = ()
    # Cultures that overrun, or whose unit will go down.
    troubled: tuple[Row, ...] = ()
    # Tasks that should have begun and have not, and those that began at `now` itself.
    not_begun: frozenset[TaskKey] = frozenset()
    started: frozenset[TaskKey] = frozenset()
    # The begun rows of cancelled orders.
    abandoned: tuple[Row, ...] = ()
    # The lots that are found contaminated now, and those that `traced` has found to be.
    bad_lots: frozenset[LotKey] = frozenset()

    @cached_property
    def rows(self) -> dict[str, dict[str, Row]]:
        """By order and task, without the backups."""
        return by_order(self.plan.tasks)

    @cached_property
    def at_now(self) -> frozenset[TaskKey]:
        """Also those of which an earlier replan at the same time has recorded a deviation."""
        deviating = ((each.order, each.task) for each in self.plan.deviations)
        rows = (self.rows.get(order, {}).get(task) for order, task in deviating)
        return self.started | {key_of(row) for row in rows if row and row.start == self.now}

    def has_begun(self, row: Row) -> bool:
        if row.start < self.now:
            return row.backup > 0 or key_of(row) not in self.not_begun
        return row.start == self.now and not row.backup and key_of(row) in self.at_now

    def begun(self, order: str) -> dict[str, Row]:
        return {task: row for task, row in self.rows[order].items() if self.has_begun(row)}

    @cached_property
    def lost_tasks(self) -> dict[TaskKey, Row]:
        return {key_of(loss.row): loss.row for loss in self.losses if not loss.row.backup}

    @cached_property
    def hit(self) -> frozenset[str]:
        """The orders that have lost a task."""
        return frozenset(order for order, _ in self.lost_tasks)

    def batch(self, order: str, promotions: Promotions) -> Batch:
        plan, begun = self.plan, self.begun(order)
        losses = [x for x in self.losses if x.row.order == order and not x.row.backup]
        return Batch(
            plan.problem.recipe(order),
            begun,
            self.now,
            lost=[each.row.task for each in losses],
            tainted=[each.row.task for each in losses if each.contaminated],
            promoted={task: row for (name, task), row in promotions.items() if name == order},
            remade={task: time for (name, task), time in self._remade.items() if name == order},
            refilled=[task for task, row in begun.items() if self.refilled_by(row)],
        )

    @cached_property
    def _remade(self) -> dict[TaskKey, int]:
        return remade_supplies(self.plan.problem, self.plan.lost)

    def refilled_by(self, row: Row) -> Row | None:
        """What has gone into one of the row's units since it let go of that."""
        latest = ((use, self._last_in.get(use.unit)) for use in row.uses if use.end < self.now)
        return next((x for use, x in latest if x and x is not row and x.start >= use.end), None)

    @cached_property
    def _last_in(self) -> dict[str, Row]:
        rows = (*self.plan.tasks, *self.plan.cleanups, *self.plan.lost)
        begun = sorted((row for row in rows if row.start < self.now), key=lambda row: row.start)
        return {use.unit: row for row in begun for use in row.uses}

    def spoilt(self, promotions: Promotions) -> frozenset[TaskKey]:
        return frozenset((o, task) for o in self.hit for task in self.batch(o, promotions).spoilt)

    def standing(self, key: TaskKey) -> list[Row]:
        """The task's backups that are neither lost nor thrown away."""
        lost = {loss.row.label for loss in self.losses}
        return [
            row
            for row in self.plan.tasks
            if row.backup and key_of(row) == key
            if row.label not in lost and not self.is_thrown_away(row)
        ]

    def is_thrown_away(self, backup: Row) -> bool:
        """Whether it was kept in its unit until a task that is over."""
        needs = self.plan.problem.recipe(backup.order).task[backup.task].needs
        return any(
            need.until not in (None, backup.task) and backup.end < use.end < self.now
            for need, use in zip(needs, backup.uses, strict=True)
        )

    @cached_property
    def survivors(self) -> dict[TaskKey, list[Row]]:
        return {key: self.standing(key) for key in self.lost_tasks}

    def readings(self) -> list[Self]:
        """As it is and, where a troubled culture may make way for a backup, with that one lost."""
        troubled = [
            Loss(row, self.now, contaminated=False)
            for row in self.troubled
            if key_of(row) not in self.lost_tasks and self.standing(key_of(row))
        ]
        return [self, evolve(self, losses=(*self.losses, *troubled))] if troubled else [self]

    def switches(self) -> Iterator[Promotions]:
        """Each way to put a surviving backup in the place of every lost task."""
        for rows in product(*self.survivors.values()):
            yield dict(zip(self.survivors, rows, strict=True))

    def mixes(self) -> Iterator[Promotions]:
        """Each way to put surviving backups in the place of some lost tasks, at least of one."""
        for rows in product(*([*rows, None] for rows in self.survivors.values())):
            if any(rows):
                yield {key: row for key, row in zip(self.survivors, rows, strict=True) if row}

    def earlier_backups(self, key: TaskKey) -> Iterator[Row]:
        """Of a stage that went into a lost one, or cannot wait: those that can still be used."""
        order, task = key
        recipe = self.plan.problem.recipe(order)
        lost, flow = [name for each, name in self.lost_tasks if each == order], flow_of(recipe)
        is_passed_on = not self.begun(order).keys().isdisjoint(flow.outputs[task])
        if task in (*lost, *flow.downstream(lost)) or (
            is_passed_on and task not in flow.upstream(lost)
        ):
            return
        links = [each for each in recipe.links if each.from_task == task and each.max is not None]
        for row in self.standing(key):
            lasts = (
                (row.end if link.waits_for_end else row.start) + (link.max or 0)
                for link in links
                if link.to_task in flow.outputs[task]
            )
            if row.start < self.now <= min(lasts, default=self.now):
                yield row

    @cached_property
    def tainted(self) -> frozenset[str]:
        """The labels of the rows that are contaminated, or whose vessels are."""
        rows = [loss.row for loss in self.losses if loss.contaminated]
        labels = {row.label for row in rows}
        for order in self.hit:
            labels |= {f"{order}/{task}" for task in self.batch(order, {}).contaminated}
        return frozenset(labels)

    @cached_property
    def drawn(self) -> Drawn:
        plan = self.plan
        if not (plan.problem.materials or plan.draws):
            return ()
        tasks = *filter(self.has_begun, plan.tasks), *self.abandoned
        return drawn_so_far(
            plan, tasks, (*plan.lost, *(x for x in plan.cleanups if x.start < self.now))
        )

    def traced(self) -> Self:
        """What has drawn from a contaminated lot is lost too, and spoils the lots that it made."""
        plan, bad, losses = self.plan, set(self.bad_lots), {x.row.label: x for x in self.losses}
        tasks, count = set(plan.tasks) if plan.problem.materials else set(), -1
        while tasks and count < (count := len(bad) + sum(x.contaminated for x in losses.values())):
            for row in [each.row for each in losses.values() if each.contaminated]:
                bad.update(made_from(plan, row, self.begun(row.order), self.now))
            for row, taken in self.drawn:
                if bad.isdisjoint(each[:2] for each in taken):
                    continue
                if row not in tasks:
                    bad.update(made_by_lost(plan, row))
                elif row.label not in losses or not losses[row.label].contaminated:
                    losses[row.label] = Loss(row, self.now)
        return evolve(self, losses=tuple(losses.values()), bad_lots=frozenset(bad)) if bad else self

    def ledger(self, discarded: Collection[TaskKey]) -> Ledger:
        rows = (self.rows[order][task] for order, task in sorted(discarded))
        begun = *filter(self.has_begun, rows), *self.abandoned
        return Ledger.of(self.plan, self.now, self.drawn, self.bad_lots, begun)

    def lost_work(self, promotions: Promotions, rerun: Collection[TaskKey]) -> LostWork:
        losses = {loss.row.label: loss for loss in self.losses}
        discarded = [evolve(row, found=self.now) for row in self.abandoned]
        touched = {x.row.order for x in self.losses} | {order for order, _ in (*rerun, *promotions)}
        for row in (each for each in self.plan.tasks if each.order in touched):
            if loss := losses.get(row.label):
                discarded.append(evolve(row, found=loss.found, contaminated=loss.contaminated))
            elif not row.backup and (key_of(row) in rerun or key_of(row) in promotions):
                discarded.append(
                    evolve(row, found=self.now, contaminated=row.label in self.tainted)
                )
        undone = {*losses, *(f"{order}/{task}" for order, task in self.not_begun)}
        return LostWork(self.plan, discarded, undone)
