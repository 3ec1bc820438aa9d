"""The rules that follow what is in the vessels. No deviation excuses a breach of them."""

from collections.abc import Iterator

from robustsched.core.plans import Violation
from robustsched.plant.check.recipes import following, supplies, vessels_of, works_in
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.plan import Downtime, Row, Use
from robustsched.plant.timelines import unit_stays


def check_contents(schedule: Schedule) -> Iterator[Violation]:
    for _, violation in (*dirty_fillings(schedule), *made_from_discarded(schedule)):
        yield violation


def made_from_discarded(schedule: Schedule) -> Iterator[tuple[Row, Violation]]:
    for lost in schedule.plan.lost:
        if not lost.backup and lost.order in schedule.main:
            yield from _made_from(schedule, lost)


def dirty_fillings(schedule: Schedule) -> Iterator[tuple[Row, Violation]]:
    """The tasks that go into a contaminated vessel before it is clean."""
    plan, at = schedule.plan, schedule.at
    tainted = [
        x for x in plan.lost if x.contaminated and not schedule.unknown(x.order, x.task, lost=True)
    ]
    stays = unit_stays(plan) if tainted else {}
    for lost in tainted:
        found, needs = lost.found or 0, plan.problem.recipe(lost.order).task[lost.task].needs
        for use, need in zip(lost.uses, needs, strict=False):
            later = (x for x in stays.get(use.unit, ()) if not x.lost and x.start >= found)
            filling = min(
                (x for x in later if x.row not in plan.cleanups),
                key=lambda x: x.start,
                default=None,
            )
            if filling is None or max(use.end, lost.end) < found:
                continue
            if filling.start < _clean_from(schedule, lost, use, need.until):
                yield (
                    filling.row,
                    Violation(
                        "contaminated",
                        f"{filling.row.label} fills {use.unit} at {at(filling.start)}, before it is"
                        f" clean of {lost.label}, which was found contaminated at {at(found)}",
                    ),
                )


def _clean_from(schedule: Schedule, lost: Row, use: Use, until: str | None) -> float:
    plan, found = schedule.plan, lost.found or 0
    runs = [row for row in plan.cleanups if (row.order, row.task) == (lost.order, until)]
    # Without any run, the task may not have been a cleaning when this was lost.
    if not runs or until == lost.task:
        return use.end
    own = (x for x in (*plan.tasks, *plan.lost) if (x.order, x.task) == (lost.order, until))
    ends = [row.end for row in runs if row.start >= found]
    ends += [row.end for row in own if lost.end <= row.end <= found and row.start >= lost.start]
    return max(use.end, min(ends, default=float("inf")))


def _made_from(schedule: Schedule, lost: Row) -> Iterator[tuple[Row, Violation]]:
    """A task that began before its input was started again has had the discarded one."""
    recipe, rows = schedule.plant.recipe(lost.order), schedule.main[lost.order]
    again, found = rows.get(lost.task), lost.found
    if again is None or found is None or again.start < found or recipe.task[lost.task].cleanup:
        return
    for link in recipe.links:
        row = rows.get(link.to_task)
        if row is None or link.from_task != lost.task or link.type == "start_after_start":
            continue
        is_harmless = recipe.task[row.task].cleanup or schedule.had_earlier_run(row, lost.task)
        if lost.start <= row.start < min(found, again.end + link.min) and not is_harmless:
            fault = (
                f"{row.label} starts at {schedule.at(row.start)}, and so is made from the"
                f" {lost.label} that was discarded at {schedule.at(found)}"
            )
            yield row, Violation("discarded", fault)


def may_stay_through(schedule: Schedule, holder: Row, down: Downtime) -> bool:
    """Whether a hold that has begun has nothing to lose by a breakdown of its unit."""
    recipe, rows = schedule.plant.recipe(holder.order), schedule.main.get(holder.order, {})
    if rows.get(holder.task) != holder or holder.start > (schedule.plan.now or 0):
        return False
    needs = zip(holder.units, recipe.task[holder.task].needs, strict=False)
    until = next((need.until for unit, need in needs if unit == down.unit), None)
    inside = [holder, *(x for x in rows.values() if works_in(recipe, x.task, holder.task, until))]
    filled = {row.task for row in inside if not recipe.task[row.task].cleanup}

    def is_unharmed(row: Row) -> bool:
        if row.end <= down.start or (recipe.task[row.task].cleanup and row.start >= down.end):
            return True
        # The batch may be drawing a supply from it, and be somewhere else itself.
        elsewhere = {*row.units, *vessels_of(recipe, row, rows)} - {down.unit}
        draws = holder.task in supplies(recipe) and row.task in filled - supplies(recipe)
        return draws and bool(elsewhere) and row.start <= down.start

    takers = (
        rows[link.to_task]
        for link in recipe.links
        if link.from_task in filled and link.type != "start_after_start" and link.to_task in rows
        if not recipe.task[link.to_task].cleanup
        if until in following(recipe, link.to_task, by_ends=False)
    )
    is_emptied = all(row.start <= down.start for row in takers)
    return until is not None and is_emptied and all(map(is_unharmed, inside))
