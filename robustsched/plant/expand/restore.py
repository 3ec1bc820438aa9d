"""Reads a plan's rows into a schedule of the flat shop: the inverse of `Expansion.rows`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.expand.upkeep import by_next_use
from robustsched.plant.plan import PlantPlan, Row, Upkeep
from robustsched.shop.model import ABSENT, Placement, Schedule, end_of, start_of
from robustsched.shop.objectives import Goal, values_of
from robustsched.shop.search.construction import Builder
from robustsched.shop.workspace.layout import Layout


def restore(
    expansion: Expansion, plan: PlantPlan, required: Goal, *, as_it_is: bool = False
) -> Schedule | None:
    """The plan may be a variant's. None if its tasks, units or backups have no place here.

    Rows of orders that this plant lacks are left out. The times are for the checker to judge.
    Upkeep that this plant needs otherwise is fitted in anew, unless it is wanted `as_it_is`.
    """
    rows: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in sorted(plan.tasks, key=lambda row: row.backup):
        rows[row.order, row.task].append(row)
    upkeep = by_next_use(plan.upkeep, plan.tasks)
    try:
        schedule = tuple(
            _placement(expansion, job, rows, upkeep) for job in range(len(expansion.orders))
        )
    except (LookupError, ValueError):
        return None
    if as_it_is:
        return schedule
    if expansion.shop.has_upkeep or len(schedule) < len(expansion.shop.jobs):
        if (whole := _completed(expansion, schedule)) is None:
            return None
        schedule = whole
    return schedule if required.allows(values_of(required, expansion.shop, schedule)) else None


def _completed(expansion: Expansion, orders: Schedule) -> Schedule | None:
    """With upkeep, and with the jobs that are no orders."""
    builder = Builder(Layout(expansion.shop))
    builder.put(dict(enumerate(orders)))
    if not all(map(builder.place, range(len(orders), len(expansion.shop.jobs)))):
        return None
    return builder.schedule()


def _placement(
    expansion: Expansion,
    job: int,
    rows: Mapping[tuple[str, str], Sequence[Row]],
    upkeep: Mapping[tuple[str, int], Sequence[Upkeep]],
) -> Placement:
    """Raises LookupError or ValueError for a row that is missing or has no place."""
    order, built, plant = expansion.orders[job], expansion.recipes[job], expansion.plant
    recipe = built.recipe
    names = [task.name for task in plant.product[order.product].tasks]
    times, options = [ABSENT] * (2 * len(recipe.tasks)), [ABSENT] * len(recipe.choices)

    def place(task: int, row: Row) -> None:
        times[start_of(task)], times[end_of(task)] = row.start, row.end
        for use, unit in zip(built.uses[task], row.units, strict=True):
            options[use.choice] = [plant.units[each[0]].name for each in use.units].index(unit)

    for task, name in enumerate(names):
        place(task, rows[order.name, name][0])
    for task, name in enumerate(names):
        slots = [backup for backup in recipe.backups if backup.culture == task]
        for number, row in enumerate(rows[order.name, name][1:]):
            place(slots[number].task, row)
            moves = {names.index(move.task): move.start for move in row.moves or ()}
            for original, duplicate in slots[number].duplicates:
                standing = rows[order.name, names[original]][0]
                start = moves.pop(original, standing.start)
                if (
                    moved := expansion.resources.run(standing, start, standing.working_time)
                ) is None:
                    raise ValueError("the moved task would never end")
                times[start_of(duplicate)], times[end_of(duplicate)] = moved.start, moved.end
            if moves:
                raise ValueError("no room can be kept for this move")
    grown = [times[start_of(backup.task)] != ABSENT for backup in recipe.backups]
    for room, task in built.decontaminations:
        details = recipe.tasks[room]
        if details.is_present(grown):
            length = details.durations[0 if details.choice is None else options[details.choice]]
            times[start_of(room)] = times[end_of(task)]
            times[end_of(room)] = times[end_of(task)] + length
    for span, (task, _) in built.storage.items():
        if times[start_of(task)] != ABSENT:
            ends = (times[lag.before] for lag in recipe.lags if lag.after == end_of(span))
            times[start_of(span)], times[end_of(span)] = times[start_of(task)], max(ends)
    for each in recipe.preparations:
        use = recipe.uses[each.use]
        unit = ABSENT if options[use.choice] == ABSENT else use.units[options[use.choice]][0]
        for run in upkeep.get((plant.units[unit].name, times[use.start]), ()):
            if taken := expansion.upkeep.options_of(each, run):
                times[start_of(each.task)], times[end_of(each.task)] = run.start, run.end
                options[each.choice : each.choice + len(taken)] = taken
    # What no row shows, such as the spacing of harvests, has a single option.
    for index, choice in enumerate(recipe.choices):
        if options[index] == ABSENT and times[start_of(choice.task)] != ABSENT:
            options[index] = 0
    return Placement(tuple(times), tuple(options))
