"""The rules of lost work: its cleanups, and the decontamination of its units."""

from collections.abc import Iterator

from robustsched.core.plans import Violation
from robustsched.plant.check import orders
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.plan import Row, Use


def check_losses(schedule: Schedule) -> Iterator[Violation]:
    plan = schedule.plan
    for row in plan.cleanups:
        if reason := schedule.unknown(row.order, row.task, lost=True):
            yield Violation("cleanup", f"in 'cleanups': {reason}")
        # What had begun by then was checked under the plant as it was.
        elif row.start >= (plan.changed_from or 0):
            yield from _check_cleanup(schedule, row)
    for row in plan.lost:
        recent = row.found is not None and row.found >= (plan.changed_from or 0)
        if recent and not schedule.unknown(row.order, row.task, lost=True):
            yield from _check_holds(schedule, row, row.found or 0)


def _check_cleanup(schedule: Schedule, row: Row) -> Iterator[Violation]:
    task = schedule.plant.recipe(row.order).task[row.task]
    found = (each.found or each.end for each in schedule.plan.lost if each.order == row.order)
    if not task.cleanup:
        yield Violation("cleanup", f"{row.label} is listed as a cleanup, but is no cleanup task")
    elif not any(time <= row.start for time in found):
        yield Violation(
            "cleanup",
            f"the cleanup {row.label} starts at {schedule.at(row.start)}, before any loss",
        )
    if any(use.start != row.start or use.end < row.end for use in row.uses):
        yield Violation("use", f"the cleanup {row.label} does not keep its units while it runs")
    for each in (
        *orders.check_needs(schedule, row, task),
        *orders.check_duration(schedule, row, task, 0),
        *orders.check_windows(schedule, row),
    ):
        yield Violation(each.rule, f"the cleanup {each.message}")


def _check_holds(schedule: Schedule, row: Row, found: int) -> Iterator[Violation]:
    """Of the units that the row still had when it was lost."""
    at = schedule.at
    recipe = schedule.plant.recipe(row.order)
    for use, need in zip(row.uses, recipe.task[row.task].needs, strict=False):
        if use.unit not in schedule.plant.unit or (use.end < found and row.end < found):
            continue
        extra = schedule.plant.unit[use.unit].decontamination * row.contaminated
        if use.end < found + extra:
            yield Violation(
                "decontamination",
                f"the lost {row.label} frees {use.unit} at {at(use.end)}, but must keep it until"
                f" {at(found + extra)}",
            )
        elif need.until not in (None, row.task) and recipe.task[str(need.until)].cleanup:
            yield from _check_cleaned(schedule, row, use, str(need.until), extra)


def _check_cleaned(
    schedule: Schedule, row: Row, use: Use, cleanup: str, extra: int
) -> Iterator[Violation]:
    plan, found = schedule.plan, row.found or 0
    runs = [each for each in plan.cleanups if each.start >= found]
    # The batch's own run counts if it was over in time.
    runs += [each for each in (*plan.tasks, *plan.lost) if row.end <= each.end <= found]
    ends = (each.end for each in runs if (each.order, each.task) == (row.order, cleanup))
    if not any(max(end, found) + extra == use.end for end in ends):
        yield Violation(
            "cleanup",
            f"the lost {row.label} frees {use.unit} at {schedule.at(use.end)},"
            f" but must keep it until a run of"
            f" {cleanup} for it has ended" + f", and {schedule.length(extra)} more" * bool(extra),
        )
