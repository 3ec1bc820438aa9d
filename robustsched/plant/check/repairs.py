"""Whether the record of a repair agrees with the plant and with the plan's rows."""

from collections.abc import Iterator

from robustsched.core.plans import Violation
from robustsched.files.wording import listed, quoted
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.plan import Change, Changes, Row


def check_repair(schedule: Schedule) -> Iterator[Violation]:
    for fault in _record_faults(schedule):
        yield Violation("repair", fault)
    if schedule.plan.changes is not None:
        for fault in _change_faults(schedule, schedule.plan.changes):
            yield Violation("changes", fault)


def _record_faults(schedule: Schedule) -> Iterator[str]:
    at = schedule.at
    plan = schedule.plan
    named: list[tuple[str, str, str | None]] = [
        *(("lost", row.order, row.task) for row in plan.lost),
        *(("overruns", overrun.order, overrun.task) for overrun in plan.overruns),
        *(("flagged", flag.order, None) for flag in plan.flagged),
        *(("scrapped", each.order, None) for each in plan.scrapped),
    ]
    for key, order, task in named:
        if reason := schedule.unknown(order, task, lost=key in ("lost", "scrapped")):
            yield f"in {key!r}: {reason}"
    labels = {row.label for row in plan.tasks if not row.backup} if plan.pinned else set()
    labels |= {row.label for row in plan.upkeep if row.kind == "maintenance"}
    for pin in plan.pinned:
        if pin not in labels and pin not in schedule.plant.order:
            yield f"in 'pinned': the plan has no order or task {quoted(pin)}"
    lost_uses = [use for row in plan.lost for use in row.uses]
    for key, spans in (("lost", lost_uses), ("down", plan.down), ("paused", plan.paused)):
        for span in spans:
            if span.unit not in schedule.plant.unit:
                yield f"in {key!r}: the plant has no unit {quoted(span.unit)}"
            elif span.end < span.start:
                yield (
                    f"in {key!r}: {at(span.start)} to {at(span.end)} on {span.unit} runs backwards"
                )
    for outage in plan.outages:
        if outage.resource not in schedule.plant.resource:
            yield f"in 'down': the plant has no resource {quoted(outage.resource)}"
        elif outage.end < outage.start:
            yield (
                f"in 'down': {at(outage.start)} to {at(outage.end)} of {outage.resource} runs"
                f" backwards"
            )


def _change_faults(schedule: Schedule, changes: Changes) -> Iterator[str]:
    at = schedule.at
    for verb, entries in (
        ("switched", changes.switched),
        ("moved", changes.moved),
        ("restarted", changes.restarted),
    ):
        seen = set()
        for change in entries:
            label = f"{change.order}/{change.task}"
            row = schedule.main.get(change.order, {}).get(change.task)
            if row is None:
                yield f"{label} is listed as {verb}, but is not in the plan"
            elif (row.start, row.end, row.units) != (change.start, change.end, change.units):
                yield (
                    f"{label} is listed as {verb} to {_place(schedule, change)},"
                    f" but is planned otherwise"
                )
            elif verb == "moved" and row in seen:
                yield f"{label} is listed as moved twice"
            seen.add(row)
    found = schedule.plan.changed_from or 0
    for change in changes.moved:
        overdue = f"{change.order}/{change.task}" in changes.not_begun
        if change.start < found or (change.old_start < found and not overdue):
            yield (
                f"{change.order}/{change.task} is moved from {at(change.old_start)} to"
                f" {at(change.start)},"
                f" but what starts before {at(found)} is past"
            )
    new_work: list[Change | Row] = [*changes.restarted, *changes.backups_added]
    for each in new_work:
        if each.start < found:
            yield (
                f"{each.order}/{each.task} is new from {at(each.start)},"
                f" but before {at(found)} is past"
            )
    for row in changes.backups_added:
        if row not in schedule.backups.get(row.order, {}).get(row.task, ()):
            yield f"{row.label} is listed as an added backup, but is not in the plan like that"


def _place(schedule: Schedule, change: Change) -> str:
    at = schedule.at
    units = f" on {listed(change.units)}" if change.units else ""
    return f"{at(change.start)}..{at(change.end)}{units}"
