"""Which of a plan's upkeep has really begun when a repair is made."""

from collections import defaultdict
from collections.abc import Iterable

from robustsched.plant.plan import PlantPlan, Row, Upkeep


def begun_upkeep(plan: PlantPlan, now: int, begun: Iterable[Row]) -> list[Upkeep]:
    """All that was to begin, unless a unit was still full, or a stoppage spoils it."""
    if not plan.upkeep:
        return []
    taken: dict[str, list[tuple[int, int]]] = defaultdict(list)
    known = plan.now or 0
    for use in (use for row in begun for use in row.uses if use.end > known):
        taken[use.unit].append((use.start, use.end))
    for stop in (*plan.down, *plan.paused):
        taken[stop.unit].append((stop.start, stop.end))

    def is_spoilt(row: Upkeep) -> bool:
        spans = (span for unit in (row.unit, *row.units) for span in taken[unit])
        return any(start < row.end and row.start < end for start, end in spans)

    return [
        row
        for row in plan.upkeep
        if row.start < now and (row.end <= known or row.is_reported or not is_spoilt(row))
    ]
