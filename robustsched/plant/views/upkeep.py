"""A plan's upkeep, as the operators are told of it."""

from collections.abc import Iterator, Mapping
from functools import cached_property

from robustsched.files.wording import counted, listed
from robustsched.plant.clock import format_time
from robustsched.plant.plan import PlantPlan, Row, Upkeep
from robustsched.plant.problem import Task, Unit
from robustsched.plant.timelines import Gap, UnitTimeline, archived_stays, unit_stays, upkeep_works


class UpkeepView:
    def __init__(self, plan: PlantPlan) -> None:
        self.plan, self.plant = plan, plan.problem

    @cached_property
    def works(self) -> Mapping[Upkeep, Task | None]:
        return upkeep_works(self.plan)

    @cached_property
    def _gaps_on(self) -> dict[Unit, list[Gap]]:
        stays, found = unit_stays(self.plan), dict[Unit, list[Gap]]()
        for unit in self.plant.units:
            own = [x for x in self.plan.upkeep if x.unit == unit.name and x.kind != "maintenance"]
            if own or unit.clean_hold:
                every = [*stays[unit.name], *archived_stays(self.plan, unit.name)]
                found[unit] = list(UnitTimeline(self.plant, unit, every).gaps(own))
        return found

    @cached_property
    def _gaps(self) -> dict[Upkeep, Gap]:
        return {row: gap for gaps in self._gaps_on.values() for gap in gaps for row in gap.upkeep}

    @cached_property
    def clean_until(self) -> dict[Row, int]:
        """For a row that takes a unit with a clean hold, the last start that this allows."""
        found: dict[Row, int] = {}
        for unit, gaps in self._gaps_on.items():
            for before, after, _, upkeep in gaps:
                if after and unit.clean_hold:
                    fresh = max(
                        [before.end if before else unit.clean_since, *(x.end for x in upkeep)]
                    )
                    last = max(after.start, fresh + unit.clean_hold.max)
                    found[after.row] = min(last, found.get(after.row, last))
        return found

    def purpose(self, row: Upkeep) -> str:
        """Such as `from ale to stout, for B/brew`; empty for maintenance."""
        if (gap := self._gaps.get(row)) is None or gap.after is None:
            return ""
        before = gap.before.product if gap.before else self.plant.unit[row.unit].initial
        change = f"from {before} to {gap.after.product}, " * (row.kind == "changeover")
        return f"{change}for {gap.after.row.label}"

    def what(self, row: Upkeep) -> str:
        """Such as `wash on F1, with CIP, from ale to stout, for B/brew`."""
        parts = f"{row.name} on {row.unit}", f"with {listed(row.units)}" * bool(row.uses)
        return ", ".join(filter(None, (*parts, self.purpose(row))))

    def steps(self, since: int, until: int) -> Iterator[tuple[int, str]]:
        """What a repair has changed of it in this time."""
        changes = self.plan.changes
        if changes is None:
            return
        for row in (each for each in changes.upkeep_added if each.start < until):
            yield row.start, f"Run {self.what(row)}, until {self._time(row.end)}."
        kept = {(row.label, row.start) for row in changes.upkeep_added}
        for row in changes.upkeep_dropped:
            if row.start < until and row.end > since and (row.label, row.start) not in kept:
                was = f"the {row.name} on {row.unit} that was planned for {self._time(row.start)}"
                yield (
                    max(row.start, since),
                    f"{'Skip' if row.start >= since else 'Break off'} {was}.",
                )
        for each in changes.maintenance_moved:
            what, old, new = (
                f"{each.task} on {each.order}",
                *map(self._time, (each.old_start, each.start)),
            )
            if each.start < until:
                yield each.start, f"Start {what}{f', not at {old}' * (old != new)}."
            elif each.old_start < until:
                yield max(since, each.old_start), f"Hold back {what}: it starts at {new}."

    def later(self, since: int) -> Iterator[str]:
        changes = self.plan.changes
        for each in changes.maintenance_moved if changes else ():
            if min(each.start, each.old_start) >= since:
                old, new = map(self._time, (each.old_start, each.start))
                yield f"{each.task} on {each.order} moves from {old} to {new}."
        if changes and (runs := sum(row.start >= since for row in changes.upkeep_added)):
            anew = f"{counted(runs, 'run')} planned anew"
            yield f"Changeovers and refreshes: {anew}. `worklist` has them."

    def _time(self, step: int) -> str:
        return format_time(self.plant, step)
