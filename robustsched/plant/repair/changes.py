"""What the operators must do differently after a repair."""

from collections.abc import Collection

from robustsched.plant.expand.expansion import TaskKey
from robustsched.plant.plan import Change, Changes, PlantPlan, Row
from robustsched.plant.repair.incident import Promotions, key_of, place_of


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
        elif place_of(row) != place_of(old[key]):
            moved.append(change(old[key], row))
    old_backups = {place_of(row): row for row in before.tasks if row.backup}
    standing = {place_of(row) for row in after.tasks}
    return Changes(
        switched=tuple(switched),
        moved=tuple(moved),
        restarted=tuple(again),
        backups_added=tuple(r for r in after.tasks if r.backup and place_of(r) not in old_backups),
        backups_dropped=tuple(row for place, row in old_backups.items() if place not in standing),
    )
