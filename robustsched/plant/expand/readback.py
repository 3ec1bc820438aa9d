"""Reads a schedule of the flat shop back as the rows of a plan."""

from collections import Counter
from collections.abc import Iterator

from attrs import evolve

from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.expand.materials import PlacedJob
from robustsched.plant.expand.recipes import PlantRecipe
from robustsched.plant.expand.situation import Fact, Hold
from robustsched.plant.plan import Draw, ReservedMove, Row, Upkeep, Use
from robustsched.shop.model import (
    Placement,
    Schedule,
    end_of,
    start_of,
)
from robustsched.shop.objectives import Measure, moved_by_switch, value_of


def task_rows(expansion: Expansion, schedule: Schedule) -> tuple[Row, ...]:
    """Of its `orders`."""
    placed = enumerate(schedule[: len(expansion.orders)])
    return tuple(row for index, each in placed for row in _rows(expansion, index, each))


def coming_draws(expansion: Expansion, schedule: Schedule) -> tuple[Draw, ...]:
    return tuple(expansion.materials.draws(_placed(expansion, schedule)))


def _placed(expansion: Expansion, schedule: Schedule) -> Iterator[PlacedJob]:
    for order, built, placement in zip(expansion.orders, expansion.recipes, schedule, strict=False):
        names = list(expansion.plant.product[order.product].task)
        runs = {at: Draw(order.name, name, 0, "", "", 0) for at, name in enumerate(names)}
        numbers = Counter[int]()
        for backup in (each for each in built.recipe.backups if placement.has(each.task)):
            numbers[backup.culture] += 1
            runs[backup.task] = evolve(runs[backup.culture], backup=numbers[backup.culture])
        yield PlacedJob(built.recipe, placement, runs)
    placed = zip(expansion.cleanups, schedule[expansion.first_cleanup :], strict=True)
    for cleanup, ((job, _), placement) in zip(expansion.situation.cleanups, placed, strict=True):
        runs = {
            at: Draw(cleanup.order, name, 0, "", "", 0, placement.times[start_of(at)])
            for at, name in enumerate(cleanup.tasks)
        }
        yield PlacedJob(job.recipe, placement, runs)


def upkeep_rows(expansion: Expansion, schedule: Schedule) -> tuple[Upkeep, ...]:
    """With what has begun. A repeat that the plan ends too soon for is left out."""
    found = list(expansion.situation.upkeep_begun)
    for job, placement in zip(
        expansion.shop.jobs, schedule if expansion.equipment.works else (), strict=False
    ):
        found += expansion.upkeep.preparations(job.recipe, placement)
    last = value_of(Measure.MAKESPAN, expansion.shop, schedule) if expansion.runs else 0
    for run, placement in zip(expansion.runs, schedule[len(expansion.orders) :], strict=False):
        if run.planned or not run.maintenance.every or run.closes < last:
            found.append(expansion.upkeep.maintenance(run, placement))
    return tuple(sorted(found, key=lambda row: (row.start, row.unit)))


def cleanup_rows(expansion: Expansion, schedule: Schedule) -> tuple[list[Row], dict[Hold, int]]:
    """The cleanups, and when each hold for one ends."""
    found, ends = list[Row](), dict[Hold, int]()
    placed = zip(expansion.cleanups, schedule[expansion.first_cleanup :], strict=True)
    for cleanup, ((_, built), placement) in zip(expansion.situation.cleanups, placed, strict=True):
        runs = {
            name: _row(expansion, built, placement, task, Row(cleanup.order, name, 0, 0, 0))
            for task, name in enumerate(cleanup.tasks)
        }
        found += runs.values()
        ends |= {hold: runs[hold.until].end + hold.tail for hold in cleanup.holds}
    return found, ends


def _rows(expansion: Expansion, index: int, placement: Placement) -> Iterator[Row]:
    order, built = expansion.orders[index], expansion.recipes[index]
    names = [task.name for task in expansion.plant.product[order.product].tasks]
    for task, name in enumerate(names):
        blank = Row(order.name, name, 0, 0, 0)
        yield _row(expansion, built, placement, task, blank, expansion.facts[index].get(name))
        yield from expansion.situation.spent_backups.get((order.name, name), ())
        grown = [
            (backup, slot)
            for backup, (slot, _) in zip(built.recipe.backups, expansion.slots[index], strict=True)
            if backup.culture == task and placement.has(backup.task)
        ]
        for number, (backup, slot) in enumerate(grown, start=1):
            moves = tuple(
                ReservedMove(names[moved], start)
                for moved, start in moved_by_switch(backup, placement)
            )
            copy = evolve(
                blank, backup=number, moves=moves if expansion.plant.robustness.b else None
            )
            yield _row(expansion, built, placement, backup.task, copy, slot.fact)


def _row(
    expansion: Expansion,
    built: PlantRecipe,
    placement: Placement,
    task: int,
    blank: Row,
    fact: Fact | None = None,
) -> Row:
    times = placement.times
    uses = tuple(
        Use(
            expansion.plant.units[use.units[placement.options[use.choice]][0]].name,
            times[use.start],
            times[use.end],
        )
        for use in built.uses[task]
    )
    start, end = times[start_of(task)], times[end_of(task)]
    details = expansion.plant.recipe(blank.order).task[blank.task]
    row = Row(blank.order, blank.task, blank.backup, start, end, uses, blank.moves)
    if fact is not None:
        return evolve(row, pauses=fact.row.pauses)
    return evolve(row, pauses=tuple(expansion.resources.stops(details, row.units, start, end)))
