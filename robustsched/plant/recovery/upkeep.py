"""Which of a plan's upkeep has really begun when a repair is made."""

from collections import defaultdict
from collections.abc import Iterable

from robustsched.plant.plan import PlantPlan, Row, Upkeep


def begun_upkeep(plan: PlantPlan, now: int, begun: Iterable[Row]) -> list[Upkeep]:
    """All that was to begin, unless a unit was still full, or a stoppage spoils it."""
    if not plan.upkeep:
        return []
    # For each unit, spans in which it is taken, and from when upkeep must start to be spoilt.
    taken: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
    known = plan.now or 0
    for run in begun:
        # The last repair knew of the lost work, and has let the upkeep under way go on.
        since = 0 if run.found is None else known
        for use in (each for each in run.uses if each.end > known):
            taken[use.unit].append((use.start, use.end, since))
    for stop in (*plan.down, *plan.paused):
        taken[stop.unit].append((stop.start, stop.end, 0))

    def is_spoilt(row: Upkeep) -> bool:
        spans = (span for unit in (row.unit, *row.units) for span in taken[unit])
        return any(start < row.end and since <= row.start < end for start, end, since in spans)

    return [
        row
        for row in plan.upkeep
        if row.start < now and (row.end <= known or row.is_reported or not is_spoilt(row))
    ]
