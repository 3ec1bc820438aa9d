"""Puts the upkeep that is reported in the place of what was planned."""

from collections.abc import Sequence

from attrs import evolve

from robustsched.plant.io.read_progress import Report
from robustsched.plant.plan import PlantPlan, Upkeep, Use


def with_upkeep_progress(
    plan: PlantPlan, reports: Sequence[Report], now: int
) -> tuple[PlantPlan, set[str]]:
    """And the labels of the tasks that were to begin before the upkeep was over."""
    real, waiting = dict[Upkeep, Upkeep](), set[str]()
    for report in reports:
        if (
            (old := report.upkeep) is None
            or report.blank
            or (report.start is None and old.start >= now)
        ):
            continue
        new = real[old] = _as_it_ran(old, report, now)
        if report.start is not None or old.kind != "maintenance":
            since, until = min(old.start, new.start), min(now, new.end)
            waiting |= {
                x.label for x in plan.tasks if old.unit in x.units and since <= x.start < until
            }
    return evolve(plan, upkeep=tuple(real.get(row, row) for row in plan.upkeep)), waiting


def _as_it_ran(planned: Upkeep, report: Report, now: int) -> Upkeep:
    start = now if report.start is None else report.start
    end = max(now + 1, start + planned.end - planned.start) if report.end is None else report.end
    if (start, end, report.units) == (planned.start, planned.end, planned.units):
        return planned
    uses = tuple(Use(unit, start, end) for unit in report.units)
    return evolve(planned, start=start, end=end, uses=uses, pauses=(), is_reported=start < now)
