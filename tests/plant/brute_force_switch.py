"""The definition of a super-solution, by trying every loss, switch and move against the checker."""

from itertools import combinations, product

from attrs import evolve

from robustsched.plant.check import check_plan
from robustsched.plant.plan import Row, Use
from tests.plant.brute_force import end_of_work, pauses_of


def loss_sets(plan, a):
    copies = [row for row in plan.tasks if plan.problem.recipe(row.order).task[row.task].culture]
    return [each for size in range(1, a + 1) for each in combinations(copies, size)]


def survives(plan, losses, b):
    lost = [row for row in losses if not row.backup]
    if not lost:
        return True
    now = min(row.end for row in lost)
    spare = [row for row in plan.tasks if row.backup and row not in losses]
    kept = [row for row in plan.tasks if not row.backup and row not in losses]
    for promoted in product(
        *([s for s in spare if s.label.startswith(f"{r.label}/")] for r in lost)
    ):
        # Dropping a backup is no move, and one that has begun has held its units until now.
        discarded = [_cut(row, row.end) for row in losses]
        discarded += [_cut(row, now) for row in spare if row not in promoted and row.start < now]
        places = {(row.order, row.task): (row.start, row.units) for row in (*kept, *promoted)}
        movable = [(row.order, row.task) for row in kept if row.start >= now]
        for count in range(b + 1):
            for moved in combinations(movable, count):
                fixed = {key: place for key, place in places.items() if key not in moved}
                for each in _placings(plan.problem, fixed, moved, now):
                    rows = tuple(_row(plan.problem, key, each) for key in each)
                    repaired = evolve(
                        plan, tasks=rows, lost=tuple(discarded), now=now, objectives=()
                    )
                    if not check_plan(repaired):
                        return True
    return False


def _cut(row, time):
    uses = tuple(evolve(use, end=min(use.end, time)) for use in row.uses)
    pauses = tuple((start, min(end, time)) for start, end in row.pauses if start < time)
    return evolve(row, end=min(row.end, time), uses=uses, moves=None, pauses=pauses)


def _placings(plant, places, moved, now):
    if not _links_hold(plant, places):
        return
    if not moved:
        yield places
        return
    (order, name), *rest = moved
    needs = plant.recipe(order).task[name].needs
    for place in product(range(now, plant.horizon), product(*(need.units for need in needs))):
        yield from _placings(plant, places | {(order, name): place}, rest, now)


def _end(plant, key, places):
    start, units = places[key]
    task = plant.recipe(key[0]).task[key[1]]
    duration = task.duration_on(units[0] if units else None)
    # Where it cannot start, any end will do: the checker refuses the row.
    return (task.pausable and end_of_work(plant, task, units, start, duration)) or start + duration


def _links_hold(plant, places):
    for order in plant.orders:
        for link in plant.product[order.product].links:
            source, target = (order.name, link.from_task), (order.name, link.to_task)
            if source in places and target in places:
                from_start = link.type == "start_after_start"
                lag = places[target][0] - (
                    places[source][0] if from_start else _end(plant, source, places)
                )
                if lag < link.min or (link.max is not None and lag > link.max):
                    return False
    return True


def _row(plant, key, places):
    order, name = key
    start, units = places[key]
    uses = tuple(
        Use(unit, start, _end(plant, (order, need.until or name), places))
        for unit, need in zip(units, plant.recipe(order).task[name].needs, strict=True)
    )
    end = _end(plant, key, places)
    pauses = pauses_of(plant, plant.recipe(order).task[name], units, start, end)
    return Row(order, name, 0, start, end, uses, pauses=pauses)
