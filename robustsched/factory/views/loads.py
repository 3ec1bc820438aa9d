"""A factory plan's renewable resources: their load against their capacity."""

from collections.abc import Sequence

from robustsched.factory.measures import loads
from robustsched.factory.plan import FactoryPlan
from robustsched.report import looks
from robustsched.report.content import Bar, Cell, Lane, Table, Timeline

_TAKEN = looks.series(0, "Taken")
_CAPACITY = looks.Look("Capacity", "#f3f5f7", "#b8c0c8")
# The part of a lane, from the top, that stands for the whole capacity.
_TOP, _BOTTOM = 0.1, 0.94


class Loads:
    def __init__(self, plan: FactoryPlan, names: Sequence[str]) -> None:
        self._factory, self._names = plan.problem, names
        self._capacities = plan.problem.renewables
        self._profiles = loads(plan.problem, plan.tasks)
        self._makespan = max((row.end for row in plan.tasks), default=0)

    def summary(self) -> Table:
        rows = []
        for index, profile in self._profiles.items():
            taken = sum((end - start) * load for start, end, load in profile)
            share = taken / max(1, self._capacities[index] * self._makespan)
            rows.append((self._names[index], self._capacities[index], self._peak(index), share))
        return Table("Resources", ("resource", "capacity", "peak", "taken_share"), rows)

    def table(self) -> Table:
        rows = [
            (self._names[index], *step, self._capacities[index])
            for index, profile in self._profiles.items()
            for step in profile
        ]
        return Table("Load", ("resource", "start", "end", "load", "capacity"), rows)

    def chart(self, span: tuple[float, float]) -> Timeline:
        lanes, bars = [], []
        for lane, (index, capacity) in enumerate(self._capacities.items()):
            name, band = self._names[index], (_TOP, _BOTTOM)
            lanes.append(Lane(name, f"peak {self._peak(index)} of {capacity}"))
            tip: dict[str, Cell] = {"title": name, "Capacity": capacity}
            bars.append(Bar(lane, *span, _CAPACITY, tip, band=band))
            for start, end in self._factory.machines[index].breaks:
                pause: dict[str, Cell] = {"title": f"{name}: break", "From": start, "To": end}
                bars.append(Bar(lane, start, end, looks.UNAVAILABLE, pause, band=band))
            for start, end, load in self._profiles[index]:
                top = _BOTTOM - (_BOTTOM - _TOP) * load / max(capacity, self._peak(index))
                step = tip | {"Taken": load, "From": start, "To": end}
                bars.append(Bar(lane, start, end, _TAKEN, step, band=(top, _BOTTOM)))
        return Timeline(lanes=lanes, span=span, axis="Time", bars=bars, lane_height=48)

    def _peak(self, index: int) -> int:
        return max((load for _, _, load in self._profiles[index]), default=0)
