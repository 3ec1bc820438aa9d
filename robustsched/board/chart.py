"""The report's Gantt chart as JSON, with what the page needs to select and to drag its bars."""

from collections.abc import Iterator
from datetime import UTC, timedelta
from functools import cache
from itertools import pairwise

from robustsched.board.sitting import Json
from robustsched.plant.clock import to_datetime
from robustsched.plant.contents import flow_of
from robustsched.plant.outcomes import holds_at_their_limits
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant
from robustsched.plant.recovery.underway import by_order
from robustsched.plant.views.occupancy import Occupancy
from robustsched.plant.views.plan import gantt_with_profiles
from robustsched.report.content import Column
from robustsched.report.looks import Look

_MILLISECOND = timedelta(milliseconds=1)
# A hold is near its limit when less than this share of it is left.
_NEAR = 0.1


def chart_data(plan: PlantPlan, kept: PlantPlan | None) -> Json:
    """`kept` is the plan whose places stay as outlines."""
    occupancy, plant = Occupancy(plan), plan.problem
    gantt = gantt_with_profiles(occupancy)
    number = {look: index for index, look in enumerate(gantt.looks)}
    units = [None, *(unit.name for unit in occupancy.units_by_pool)]

    def columns(own: list[Column]) -> list[list[float]]:
        return [[each.start, each.end, each.height, number[each.look]] for each in own]

    return {
        "span": gantt.span,
        "window": gantt.window,
        "clock": _clock(plant, int(gantt.span[1])),
        "looks": list(map(_look, number)),
        "legend": [_look(x) for x in dict.fromkeys(p for x in number for p in x.made_of or [x])],
        "lanes": [
            {"name": unit or lane.name, "unit": unit, "pool": lane.group, "note": lane.note}
            for unit, lane in zip(units, gantt.lanes, strict=True)
        ],
        "bars": [
            {"lane": x.lane, "start": x.start, "end": x.end, "look": number[x.look], "band": x.band}
            | {"labels": x.labels, "order": x.subject, "run": x.run, "title": x.tip.get("title")}
            for x in gantt.bars
        ],
        "markers": [
            {"time": each.time, "look": number[each.look], "order": each.subject}
            for each in gantt.markers
        ],
        "profiles": [
            {"name": x.name, "columns": columns([*x.limits, *x.columns])} for x in gantt.profiles
        ],
        "products": list(plant.product),
        "orders": [
            {"name": each.order.name, "product": each.order.product, "late": each.lateness}
            for each in occupancy.outcomes
        ],
        "runs": list(_runs(plan)),
        "holds": list(_holds(plan)),
        "outlines": list(_places(kept) - _places(plan)) if kept else [],
    }


def _look(look: Look) -> Json:
    keys = "name", "colour", "stroke", "dashed", "texture", "thread", "ink", "shape"
    return {key: getattr(look, key) for key in keys} | {"width": look.outline_width}


def _clock(plant: Plant, last: int) -> Json | None:
    """The wall time of step 0, and of each step at which the clock is changed, in milliseconds."""

    def wall(step: int) -> float:
        moment = to_datetime(plant, step)
        return moment.replace(tzinfo=UTC).timestamp() * 1000 if moment else 0

    if to_datetime(plant, 2 * last) is None:
        return None
    step, a_day = plant.step / _MILLISECOND, max(1, timedelta(days=1) // plant.step)
    days = range(0, 2 * last + a_day, a_day) if plant.timezone else ()
    changed = (range(a, b) for a, b in pairwise(days) if wall(b) - wall(a) != (b - a) * step)
    changes = (x + 1 for day in changed for x in day if wall(x + 1) - wall(x) != step)
    return {"step": step, "anchors": [[each, wall(each)] for each in (0, *changes)]}


def _runs(plan: PlantPlan) -> Iterator[Json]:
    """Each has the units that it could be moved to. Whether a move holds is for `replan` to say."""
    plant, pins = plan.problem, set(plan.pinned)
    places = cache(lambda product, task: list(flow_of(plant.product[product]).places(task)))
    for row in plan.tasks:
        is_pinned = not row.backup and not pins.isdisjoint((row.order, row.label))
        units = None if row.backup else places(plant.order[row.order].product, row.task)
        run = {"label": row.label, "order": row.order, "start": row.start, "end": row.end}
        yield run | {"key": row.label, "units": units, "pinned": is_pinned}
    for each in (x for x in plan.upkeep if x.kind == "maintenance"):
        run = {"label": each.label, "order": None, "start": each.start, "end": each.end}
        yield run | {"key": each.key, "units": [], "pinned": each.label in pins}


def _holds(plan: PlantPlan) -> Iterator[tuple[str, int]]:
    """The unit in which a batch waits, and the start that cannot be put off."""
    rows = by_order(plan.tasks)
    for first, second, _ in holds_at_their_limits(plan, _NEAR)[0]:
        flow = flow_of(plan.problem.recipe(first.order))
        units = *second.units, *flow.vessels(second, rows[first.order]), *first.units
        yield from ((unit, second.start) for unit in units[:1])


def _places(plan: PlantPlan) -> set[tuple[str, int, int, str]]:
    rows = (row for row in plan.tasks if not row.backup)
    kept = (each for each in plan.upkeep if each.kind == "maintenance")
    return {(use.unit, use.start, use.end, row.order) for row in rows for use in row.uses} | {
        (each.unit, each.start, each.end, "") for each in kept
    }
