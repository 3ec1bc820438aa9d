"""What the operators must do differently after a repair."""

from collections.abc import Collection

from robustsched.plant.expansion import TaskKey
from robustsched.plant.incident import Promotions, key_of
from robustsched.plant.plan import Change, Changes, PlantPlan, Row


def change(old: Row, new: Row, backup: int = 0) -> Change:
    return Change(
        new.order, new.task, old.start, old.end, old.units, new.start, new.end, new.units, backup
    )


def changes_between(
    before: PlantPlan, after: PlantPlan, promoted: Promotions, restarted: Collection[TaskKey]
) -> Changes:
    old = {key_of(row): row for row in before.tasks if not row.backup}
    switched, moved, again = [], [], []
    for row in sorted(after.tasks, key=lambda row: row.start):
        key = key_of(row)
        if row.backup:
            continue
        if key in promoted:
            switched.append(change(old[key], row, promoted[key].backup))
        elif key in restarted:
            again.append(change(old[key], row))
        elif _place(row) != _place(old[key]):
            moved.append(change(old[key], row))
    old_backups = {_place(row): row for row in before.tasks if row.backup}
    standing = {_place(row) for row in after.tasks}
    return Changes(
        switched=tuple(switched),
        moved=tuple(moved),
        restarted=tuple(again),
        backups_added=tuple(r for r in after.tasks if r.backup and _place(r) not in old_backups),
        backups_dropped=tuple(row for place, row in old_backups.items() if place not in standing),
    )


def _place(row: Row) -> tuple[TaskKey, int, tuple[str, ...]]:
    return key_of(row), row.start, row.units
