"""What a delayed task of a repaired plan waits for."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import chain

from robustsched.plant.clock import format_time
from robustsched.plant.lots import Lots
from robustsched.plant.plan import PlantPlan, Row

_LONG_WEEKEND = timedelta(days=4)


def want_of(plan: PlantPlan, delayed: Sequence[Row], since: int) -> str | None:
    """As in `for want of CF, which is down until 14:00`. The rows are one order's."""
    rows = sorted(delayed, key=lambda row: row.start)
    wants = chain(
        _awaited_lots(plan, rows, since),
        (each for row in rows for each in _stopped(plan, row, since, just_before=True)),
        (each for row in rows for each in _taken(plan, row, since)),
        (each for row in rows for each in _stopped(plan, row, since, just_before=False)),
    )
    return next((f"for want of {each}" for each in wants), None)


def _stopped(plan: PlantPlan, row: Row, since: int, *, just_before: bool) -> Iterator[str]:
    task = plan.problem.recipe(row.order).task[row.task]
    needed = {*(u for need in task.needs for u in need.units), *(x.resource for x in task.demands)}
    stops = [
        *((each.unit, "down", each.start, each.end) for each in plan.down),
        *((each.unit, "paused", each.start, each.end) for each in plan.paused),
        *((each.resource, "short", each.start, each.end) for each in plan.outages),
    ]
    for name, state, start, end in stops:
        # A night or a weekend may lie between the stop and the work that has waited for it.
        reach = end - min(start, since) if just_before else _LONG_WEEKEND // plan.problem.step
        if name in needed and end > since and start < row.start <= end + reach:
            yield f"{name}, which is {state} until {format_time(plan.problem, end)}"


def _taken(plan: PlantPlan, row: Row, since: int) -> Iterator[str]:
    for rows, verb in ((plan.lost, "is cleaned after"), (plan.tasks, "is taken by")):
        for other in rows if row.start > since else ():
            for use in other.uses if other.order != row.order or other.found else ():
                if use.end == row.start and use.unit in row.units:
                    until = format_time(plan.problem, use.end)
                    yield f"{use.unit}, which {verb} {other.order} until {until}"


def _awaited_lots(plan: PlantPlan, rows: Sequence[Row], since: int) -> Iterator[str]:
    """A night or a weekend may lie between a delivery and the work that has waited for it."""
    lots, reach = Lots(plan), _LONG_WEEKEND // plan.problem.step
    for row in rows if plan.draws else ():
        for draw in lots.draws_of.get(row, ()):
            lot, is_made = (
                lots.of[draw.material].get(draw.lot),
                (draw.material, draw.lot) in lots.makers,
            )
            if lot and lot.at > since and row.start - lot.at <= (0 if is_made else reach):
                source = f"{draw.lot} makes" if is_made else "arrives"
                yield f"{draw.material}, which {source} at {format_time(plan.problem, lot.at)}"
