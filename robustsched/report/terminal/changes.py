"""What a repair changed, as instructions for the operators."""

from collections.abc import Sequence

from robustsched.plant.clock import format_time
from robustsched.plant.plan import Change, Changes, Row
from robustsched.plant.problem import Plant


def instructions(changes: Changes, plant: Plant) -> list[str]:
    """Switches first, since they are due at once; then the rest in order of time."""
    timed = [
        *((each.start, _restart(each, plant)) for each in changes.restarted),
        *((min(each.start, each.old_start), move(each, plant)) for each in changes.moved),
        *((row.start, f"Drop the {_backup(row, plant)}.") for row in changes.backups_dropped),
        *((row.start, f"Add a {_backup(row, plant)}.") for row in changes.backups_added),
    ]
    switches = [_switch(each, plant) for each in changes.switched]
    return switches + [line for _, line in sorted(timed, key=lambda each: each[0])]


def move(change: Change, plant: Plant) -> str:
    def instead(new: int, old: int) -> str:
        return f"at {format_time(plant, new)}, not {format_time(plant, old)}"

    parts = []
    if change.start != change.old_start:
        parts.append(f"start {instead(change.start, change.old_start)}")
    if change.units != change.old_units:
        parts.append(f"use {', '.join(change.units)}, not {', '.join(change.old_units)}")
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
        f"from {format_time(plant, change.start)} to {format_time(plant, change.end)}."
    )


def _backup(row: Row, plant: Plant) -> str:
    start = format_time(plant, row.start)
    return f"backup of {row.order}/{row.task}{_on(row.units)}, starting at {start}"


def _on(units: Sequence[str]) -> str:
    return f" on {', '.join(units)}" if units else ""
