"""What has gone wrong with a plan, and what that leaves of it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import product

from attrs import evolve, frozen

from robustsched.plant.expand.expansion import Situation, TaskKey
from robustsched.plant.plan import Downtime, Outage, Overrun, PlantPlan, Row

# For a lost culture, the backup that takes its place.
Promotions = Mapping[TaskKey, Row]


def key_of(row: Row) -> TaskKey:
    return row.order, row.task


def place_of(row: Row) -> tuple[TaskKey, int, tuple[str, ...]]:
    """Equal for rows that run the same task at the same start on the same units."""
    return key_of(row), row.start, row.units


def meets(row: Row, down: Downtime) -> bool:
    return any(u.unit == down.unit and u.start < down.end and down.start < u.end for u in row.uses)


def cut_short(row: Row, time: int) -> Row:
    """The row as discarded work, which frees its units at `time`."""
    uses = tuple(evolve(use, end=min(use.end, time)) for use in row.uses)
    pauses = tuple((start, min(end, time)) for start, end in row.pauses if start < time)
    return evolve(row, end=min(row.end, time), uses=uses, moves=None, pauses=pauses)


@frozen
class Loss:
    row: Row
    found: int


@frozen
class Incident:
    """Disruptions that are repaired together. What began before `now` is the past."""

    plan: PlantPlan
    now: int
    losses: tuple[Loss, ...] = ()
    down: tuple[Downtime, ...] = ()
    overruns: tuple[Overrun, ...] = ()
    outages: tuple[Outage, ...] = ()

    @staticmethod
    def of_losses(plan: PlantPlan, losses: Collection[Loss]) -> "Incident":
        """A lost backup calls for no action, so the past ends with the first other loss."""
        times = [loss.found for loss in losses if not loss.row.backup]
        return Incident(
            plan, min(times) if times else max(each.found for each in losses), tuple(losses)
        )

    @property
    def last_found(self) -> int:
        return max([self.now, *(loss.found for loss in self.losses)])

    @cached_property
    def lost_tasks(self) -> dict[TaskKey, Row]:
        return {key_of(loss.row): loss.row for loss in self.losses if not loss.row.backup}

    @cached_property
    def survivors(self) -> dict[TaskKey, list[Row]]:
        """For each lost task, its backups that are not lost."""
        lost = {loss.row for loss in self.losses}
        found: dict[TaskKey, list[Row]] = {key: [] for key in self.lost_tasks}
        for row in self.plan.tasks:
            if row.backup and key_of(row) in found and row not in lost:
                found[key_of(row)].append(row)
        return found

    def with_troubled_cultures_lost(self) -> "Incident | None":
        """A culture that overruns, or whose unit will go down, may make way for a backup."""
        protected = {key_of(row) for row in self.plan.tasks if row.backup}
        overrun = {(each.order, each.task) for each in self.overruns}
        troubled = [
            Loss(row, self.now)
            for row in self.plan.tasks
            if not row.backup
            and row.start < self.now
            and key_of(row) in protected
            and key_of(row) not in self.lost_tasks
            and (key_of(row) in overrun or any(meets(row, each) for each in self.down))
        ]
        return evolve(self, losses=(*self.losses, *troubled)) if troubled else None

    def switches(self) -> Iterator[Promotions]:
        """Each way to put a surviving backup in the place of every lost task."""
        for rows in product(*self.survivors.values()):
            yield dict(zip(self.survivors, rows, strict=True))

    def situation(
        self, promotions: Promotions, rerun: Collection[TaskKey] = (), *, may_flag: bool = False
    ) -> Situation:
        """`rerun` are tasks that have begun and are discarded, besides the lost ones."""
        plan, now = self.plan, self.now
        found = {loss.row.label: loss.found for loss in self.losses}
        fixed: dict[TaskKey, Row] = {}
        planned: dict[TaskKey, Row] = {}
        backups: dict[TaskKey, list[Row]] = defaultdict(list)
        booked = list(plan.lost)
        for row in sorted(plan.tasks, key=lambda row: row.backup):
            key = key_of(row)
            if found and row.label in found:
                booked.append(cut_short(row, found[row.label]))
            elif row.backup and row == promotions.get(key):
                fixed[key] = row
            elif row.backup and not self._emptied(row, rerun):
                backups[key].append(row)
            elif row.backup or key in rerun:
                booked.append(cut_short(row, now))
            else:
                (fixed if row.start < now else planned)[key] = row
        replaced = {*self.lost_tasks, *rerun}
        return Situation(
            now=now,
            fixed=fixed,
            planned=planned,
            backups=backups,
            new_backups_from=self.last_found,
            booked=booked,
            down=(*plan.down, *self.down),
            overruns=[
                each
                for each in (*plan.overruns, *self.overruns)
                if (each.order, each.task) not in replaced
            ],
            waived=frozenset((flag.order, flag.limit) for flag in plan.flagged),
            may_flag=may_flag,
            outages=(*plan.outages, *self.outages),
            keep_margins=False,
        )

    def _emptied(self, backup: Row, rerun: Collection[TaskKey]) -> bool:
        """Whether it was thrown away already, at the end of a task that now runs again."""
        if not rerun and not self.lost_tasks:
            return False
        needs = self.plan.problem.recipe(backup.order).task[backup.task].needs
        return any(
            need.until not in (None, backup.task)
            and use.end <= self.now
            and backup.end < use.end
            and (
                (backup.order, need.until) in rerun or (backup.order, need.until) in self.lost_tasks
            )
            for need, use in zip(needs, backup.uses, strict=True)
        )
