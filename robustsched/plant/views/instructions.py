"""What a repair changed, as instructions for the operators."""

from collections.abc import Sequence

from robustsched.files.wording import counted
from robustsched.plant.clock import format_time
from robustsched.plant.plan import Change, Changes, PlantPlan, Row
from robustsched.plant.problem import Plant
from robustsched.plant.views import resources


def what_to_do(plan: PlantPlan) -> list[str]:
    """A title, then the instructions."""
    assert plan.changes is not None
    plant = plan.problem
    first = plan.changed_from
    since = "" if first is None else f", from {format_time(plant, first)}"
    lines = [*resources.outage_notes(plan), *_instructions(plan.changes, plant)]
    if plan.changes.moved:
        lines.append(f"That is {counted(len(plan.changes.moved), 'move')}. All else stays.")
    else:
        lines.append("No other task moves." if lines else "Nothing: the plan holds as it is.")
    return [f"What to do differently{since}", *lines]


def _instructions(changes: Changes, plant: Plant) -> list[str]:
    """Order by order: first those that lost work, then the most urgent."""
    dropped, added = changes.backups_dropped, changes.backups_added
    steps = [
        # A switch is due at once.
        *((each.order, -1, _switch(each, plant)) for each in changes.switched),
        *((each.order, each.start, _restart(each, plant)) for each in changes.restarted),
        *((each.order, _sooner_start(each), move(each, plant)) for each in changes.moved),
        *((row.order, row.start, f"Drop the {_backup(row, plant)}.") for row in dropped),
        *((row.order, row.start, f"Add a {_backup(row, plant)}.") for row in added),
    ]
    by_order: dict[str, list[str]] = {
        each.order: [] for each in changes.switched + changes.restarted
    }
    for order, _, line in sorted(steps, key=lambda step: step[1]):
        by_order.setdefault(order, []).append(line)
    return [line for lines in by_order.values() for line in lines]


def _sooner_start(change: Change) -> int:
    """By then the operators must know: to start the task, or to hold it back."""
    return min(change.start, change.old_start)


def move(change: Change, plant: Plant) -> str:
    def instead(new: int, old: int) -> str:
        return f"at {format_time(plant, new)}, not {format_time(plant, old)}"

    parts = []
    if change.start != change.old_start:
        parts.append(f"start {instead(change.start, change.old_start)}")
    pairs = zip(change.units, change.old_units, strict=False)
    parts += [f"use {new}, not {old}" for new, old in pairs if new != old]
    how = "; ".join(parts) or f"end {instead(change.end, change.old_end)}"
    return f"Move {change.order}/{change.task}: {how}."


def _switch(change: Change, plant: Plant) -> str:
    return (
        f"Switch {change.order}/{change.task} to backup {change.backup}{_on(change.units)}, "
        f"ready at {format_time(plant, change.end)}. Discard the culture{_on(change.old_units)}."
    )


def _restart(change: Change, plant: Plant) -> str:
    return (
        f"Run {change.order}/{change.task} again{_on(change.units)}, "
        f"from {format_time(plant, change.start)} to {format_time(plant, change.end)}. "
        f"Discard the first run{_on(change.old_units)}."
    )


def _backup(row: Row, plant: Plant) -> str:
    start = format_time(plant, row.start)
    return f"backup of {row.order}/{row.task}{_on(row.units)}, starting at {start}"


def _on(units: Sequence[str]) -> str:
    return f" on {', '.join(units)}" if units else ""
