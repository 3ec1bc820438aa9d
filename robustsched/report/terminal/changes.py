"""What a repair changed, as instructions for the operators."""

from collections.abc import Sequence

from robustsched.plant.plan import Change, Changes, Row
from robustsched.report.terminal.clock import Clock


def instructions(changes: Changes, clock: Clock) -> list[str]:
    """Switches first, since they are due at once; then the rest in order of time."""
    timed = [
        *((each.start, _restart(each, clock)) for each in changes.restarted),
        *((min(each.start, each.old_start), move(each, clock)) for each in changes.moved),
        *((row.start, f"Drop the {_backup(row, clock)}.") for row in changes.backups_dropped),
        *((row.start, f"Add a {_backup(row, clock)}.") for row in changes.backups_added),
    ]
    switches = [_switch(each, clock) for each in changes.switched]
    return switches + [line for _, line in sorted(timed, key=lambda each: each[0])]


def move(change: Change, clock: Clock) -> str:
    parts = []
    if change.start != change.old_start:
        parts.append(f"start at {clock.time(change.start)}, not {clock.time(change.old_start)}")
    if change.units != change.old_units:
        parts.append(f"use {', '.join(change.units)}, not {', '.join(change.old_units)}")
    how = "; ".join(parts) or f"end at {clock.time(change.end)}, not {clock.time(change.old_end)}"
    return f"Move {change.order}/{change.task}: {how}."


def _switch(change: Change, clock: Clock) -> str:
    return (
        f"Switch {change.order}/{change.task} to backup {change.backup}{_on(change.units)}, "
        f"ready at {clock.time(change.end)}. Discard the culture{_on(change.old_units)}."
    )


def _restart(change: Change, clock: Clock) -> str:
    return (
        f"Run {change.order}/{change.task} again{_on(change.units)}, "
        f"from {clock.time(change.start)} to {clock.time(change.end)}."
    )


def _backup(row: Row, clock: Clock) -> str:
    return f"backup of {row.order}/{row.task}{_on(row.units)}, starting at {clock.time(row.start)}"


def _on(units: Sequence[str]) -> str:
    return f" on {', '.join(units)}" if units else ""
