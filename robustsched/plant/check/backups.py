"""The rules of backups, and whether a switch to each would work as the plan claims."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product

from robustsched.checking.sequence import span
from robustsched.core.plans import Violation
from robustsched.files.wording import listed
from robustsched.plant.check import orders
from robustsched.plant.check.departures import breach
from robustsched.plant.check.resources import Capacities
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.check.units import Timeline
from robustsched.plant.plan import Row
from robustsched.plant.timelines import Stay


def check_backups(
    schedule: Schedule, timelines: Mapping[str, Timeline], capacities: Capacities
) -> Iterator[Violation]:
    robustness = schedule.plant.robustness
    for order, backups in schedule.backups.items():
        recipe, rows = schedule.plant.recipe(order), schedule.main[order]
        for task, copies in backups.items():
            if not recipe.task[task].culture:
                yield Violation("backup", f"{order}/{task} has a backup, but is not a culture")
                continue
            if len(copies) > robustness.a:
                yield Violation(
                    "backup",
                    f"{order}/{task} has {len(copies)} backup(s), but a is {robustness.a}",
                )
            yield from _check_own_units([rows[task], *copies] if task in rows else copies)
            if _is_known_clean(schedule, rows.get(task)):
                continue
            for backup in copies:
                claimed = robustness.b == 0 or backup.moves is not None
                if claimed and len(rows) == len(recipe.tasks):
                    for fault in _switch_faults(schedule, timelines, capacities, backup):
                        yield _failed_switch([backup], fault)
            for row in (rows.get(task), *copies):
                if row is not None and row.end > (schedule.plan.now or -1):
                    yield from _check_decontamination(timelines, row)
        if robustness.b == 0 and robustness.a >= 2:
            for link in recipe.links:
                if _is_known_clean(schedule, rows.get(link.from_task)):
                    continue
                for pair in product(backups.get(link.from_task, ()), backups.get(link.to_task, ())):
                    for violation in orders.check_link(schedule, link, *pair):
                        yield _failed_switch(pair, violation.message)
            if len(rows) == len(recipe.tasks):
                yield from _check_held_together(schedule, timelines, order)


def _check_held_together(
    schedule: Schedule, timelines: Mapping[str, Timeline], order: str
) -> Iterator[Violation]:
    """A backup that holds a unit until another culture must hold it until that one's backup too."""
    rows, backups = schedule.main[order], schedule.backups[order]
    for task in schedule.plant.recipe(order).tasks:
        ends = {need.until for need in task.needs if need.until} - {task.name}
        lasts = [last for name in sorted(ends) for last in backups.get(name, ())]
        for first, last in product(backups.get(task.name, ()), lasts):
            if not _is_known_clean(schedule, rows[task.name]):
                switched = rows | {first.task: first, last.task: last}
                for fault in _use_faults(schedule, timelines, last, switched, {last.task: last}):
                    yield _failed_switch([first, last], fault)


def _is_known_clean(schedule: Schedule, culture: Row | None) -> bool:
    """A culture that ended before the latest repair needs no switch any more."""
    return culture is not None and culture.end < (schedule.plan.now or 0)


def _check_decontamination(timelines: Mapping[str, Timeline], row: Row) -> Iterator[Violation]:
    for use in row.uses:
        timeline = timelines.get(use.unit)
        if timeline and timeline.unit.decontamination and use.start <= use.end:
            for fault in timeline.check_decontamination(row):
                yield Violation(
                    "backup_switch",
                    f"a loss of {row.label} leaves no room for decontamination: {fault.message}",
                )


def _check_own_units(copies: Sequence[Row]) -> Iterator[Violation]:
    for first, second in combinations(copies, 2):
        if shared := sorted(set(first.units) & set(second.units)):
            yield breach(
                "backup",
                f"{second.label} must have units of its own,"
                f" but shares {listed(shared)} with {first.label}",
                second,
                0,
                first,
            )


def _failed_switch(backups: Sequence[Row], fault: str) -> Violation:
    names = " and ".join(backup.label for backup in backups)
    return Violation("backup_switch", f"a switch to {names} would fail: {fault}")


def _switch_faults(
    schedule: Schedule, timelines: Mapping[str, Timeline], capacities: Capacities, backup: Row
) -> Iterator[str]:
    planned = schedule.main[backup.order]
    if faults := list(_move_faults(schedule, backup, planned)):
        yield from faults
        return
    changed = {backup.task: backup}
    for move in backup.moves or ():
        row = planned[move.task]
        moved = schedule.hours.run(row, move.start, row.working_time)
        if moved is None:
            yield f"{row.label} would never be done from {schedule.at(move.start)}"
            return
        changed[move.task] = moved
    rows = planned | changed
    for violation in _check_times(schedule, rows, changed):
        yield violation.message
    yield from _use_faults(schedule, timelines, backup, rows, changed)
    for violation in capacities.check_moves([row for row in changed.values() if not row.backup]):
        yield violation.message


def _move_faults(schedule: Schedule, backup: Row, planned: Mapping[str, Row]) -> Iterator[str]:
    at = schedule.at
    moves, culture, most = backup.moves or (), planned[backup.task], schedule.plant.robustness.b
    if len(moves) > most:
        yield f"it moves {len(moves)} task(s), but b is {most}"
    seen = set()
    for move in moves:
        row = planned.get(move.task)
        if row is None or row is culture:
            yield f"it moves {move.task}, which is not another task of the order"
        elif move.task in seen:
            yield f"it moves {row.label} twice"
        elif row.start < culture.end:
            yield (
                f"{row.label} starts at {at(row.start)},"
                f" before the loss is found at {at(culture.end)}"
            )
        elif move.start < row.start:
            yield f"it moves {row.label} from {at(row.start)} to {at(move.start)}, which is earlier"
        seen.add(move.task)


def _check_times(
    schedule: Schedule, rows: Mapping[str, Row], changed: Mapping[str, Row]
) -> Iterator[Violation]:
    order = next(iter(changed.values())).order
    recipe = schedule.plant.recipe(order)
    for row in changed.values():
        # The backup's own times are checked like those of any row.
        if not row.backup:
            yield from orders.check_times(schedule, row)
    for link in recipe.links:
        if link.from_task in changed or link.to_task in changed:
            yield from orders.check_link(schedule, link, rows[link.from_task], rows[link.to_task])
    if harvest := changed.get(recipe.harvest):
        yield from orders.check_harvest(schedule, harvest)
        yield from orders.check_waiting(schedule, harvest, switch=True)
        spacing, harvests = schedule.plant.harvest_spacing, schedule.spaced_harvests
        if spacing and recipe.name in spacing.products:
            # Two on each side, since one of them may be the order's own.
            at = bisect_left(harvests, (harvest.end, ""))
            for other in harvests[max(0, at - 2) : at + 2]:
                if other[1] != order:
                    yield from orders.check_spacing(schedule, (harvest.end, order), other)


def _use_faults(
    schedule: Schedule,
    timelines: Mapping[str, Timeline],
    backup: Row,
    rows: Mapping[str, Row],
    changed: Mapping[str, Row],
) -> Iterator[str]:
    at = schedule.at
    recipe = schedule.plant.recipe(backup.order)
    stays: dict[str, list[Stay]] = defaultdict(list)
    new: list[tuple[str, Stay]] = []
    for row in rows.values():
        for use, need in zip(row.uses, recipe.task[row.task].needs, strict=False):
            last = rows[need.until or row.task]
            stay = Stay(row.start, max(row.end, last.end), row, recipe.name)
            stays[use.unit].append(stay)
            if row.task not in changed and last.task not in changed:
                continue
            is_served = schedule.had_earlier_run(last, row.task)
            for violation in () if is_served else orders.check_until(schedule, row, use.unit, last):
                yield violation.message
            if row is not backup:
                if use.unit in timelines and (stay.start != use.start or stay.end > use.end):
                    new.append((use.unit, stay))
            elif need.until and row.end <= use.end != stay.end:
                yield (
                    f"it holds {use.unit} until {at(use.end)},"
                    f" but {last.label} ends at {at(last.end)}"
                )
    lost = schedule.main[backup.order][backup.task]
    for unit, stay in new:
        if unit in lost.units and stay.start < lost.end and lost.start < stay.end:
            yield f"{stay.row.label} would hold {unit} while the lost {lost.label} is in it"
        others = [other for other in stays[unit] if other is not stay]
        for violation in timelines[unit].check_room(stay, others + _spares(schedule, backup, unit)):
            yield violation.message
        for other in others:
            if stay.start < other.end and other.start < stay.end:
                yield timelines[unit].overlap(*sorted((stay, other), key=span)).message


def _spares(schedule: Schedule, backup: Row, unit: str) -> list[Stay]:
    """The stays of the order's lost culture and other backups, which a repair may cut or drop."""
    order = schedule.plant.order[backup.order]
    rows = [row for copies in schedule.backups[order.name].values() for row in copies]
    return [
        Stay(use.start, use.end, row, order.product)
        for row in (schedule.main[order.name][backup.task], *rows)
        for use in row.uses
        if row is not backup and use.unit == unit
    ]
