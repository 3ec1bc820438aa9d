"""Tasks that could never be done, even in an empty plant: no shift or open hours will hold them."""

from collections.abc import Iterable
from itertools import islice, product
from math import inf, lcm

from attrs import evolve

from robustsched.files.wording import listed
from robustsched.plant.clock import format_amount, format_duration
from robustsched.plant.hours import Hours, joined, outside
from robustsched.plant.problem import Demand, Plant, Task, Window

# Beyond these, the question is left to the solver.
_MOST_UNIT_CHOICES, _MOST_REPEATS = 64, 5000


class Misfits:
    def __init__(self, plant: Plant) -> None:
        self.plant, self.hours = plant, Hours(plant)
        self._longest: dict[object, float] = {}

    def why(self, task: Task) -> str | None:
        """None unless it is certain that the task cannot be done."""
        demands = [demand for demand in task.demands if demand.amount]
        for demand in (*demands, *(Demand(each.resource, each.amount) for each in task.stores)):
            resource = self.plant.resource[demand.resource]
            if demand.amount > (most := max(resource.capacities)):
                return (
                    f"{task.name} demands {self._amount(demand)}, which never has more than"
                    f" {format_amount(most, resource.unit)}"
                )
        closing = [u for need in task.needs for u in need.units if self.plant.unit[u].closed]
        if not (closing or demands) or (choices := self._unit_choices(task)) is None:
            return None
        # With no demand, the open hours alone are tested.
        for tested in (None, *demands) if closing else demands:
            room = [
                (self._longest_stretch(task, units, tested), _length(task, units, tested))
                for units in choices
            ]
            if all(longest < length for longest, length in room):
                longest, length = max(room, key=lambda each: each[0] - each[1])
                return self._reason(task, closing, tested, int(longest), length)
        return None

    def _amount(self, demand: Demand) -> str:
        unit = self.plant.resource[demand.resource].unit
        return f"{format_amount(demand.amount, unit)} of {demand.resource}"

    def _reason(
        self, task: Task, closing: list[str], demand: Demand | None, longest: int, length: int
    ) -> str:
        units = listed(dict.fromkeys(closing))
        takes, offered = (format_duration(self.plant, each) for each in (length, longest))
        if demand is None:
            reason = (
                f"{task.name} fits no open hours of {units}: it takes {takes}, and they last at"
                f" most {offered}"
            )
        else:
            reason = (
                f"{task.name} fits no shift of {demand.resource}: it demands {self._amount(demand)}"
                f" for {takes}, and that much is there for at most {offered} on end"
            ) + (f" in the open hours of {units}" if closing else "")
        if not task.pausable and not self.why(evolve(task, pausable=True)):
            return f"{reason}; with 'pausable: true' it would stop and go on"
        if not (
            task.pauses_if_short or self.why(evolve(task, pausable=True, pauses_if_short=True))
        ):
            return f"{reason}; with 'pauses_if_short: true' it would wait for a larger shift"
        return reason

    def _unit_choices(self, task: Task) -> list[tuple[str, ...]] | None:
        """A unit for each need, in every way that differs in closed hours or in duration."""
        kinds = [
            {
                (self.plant.unit[unit].closed, task.duration_on(unit) if at == 0 else 0): unit
                for unit in need.units
            }.values()
            for at, need in enumerate(task.needs)
        ]
        choices = list(islice(product(*kinds), _MOST_UNIT_CHOICES + 1))
        return choices if len(choices) <= _MOST_UNIT_CHOICES else None

    def _longest_stretch(self, task: Task, units: tuple[str, ...], demand: Demand | None) -> float:
        """The most working time that the task could have in one run, with this demand met."""
        closed = frozenset(window for unit in units for window in self.plant.unit[unit].closed)
        key = closed, demand, task.pausable and task.demands, task.pauses_if_short
        if key not in self._longest:
            resources = [self.plant.resource[each.resource] for each in task.demands]
            shifts = [w for resource in resources for shift in resource.shifts for w in shift.when]
            cycle = _cycle([*closed, *shifts])
            self._longest[key] = inf if cycle is None else self._search(task, units, demand, *cycle)
        return self._longest[key]

    def _search(
        self, task: Task, units: tuple[str, ...], demand: Demand | None, regular: int, period: int
    ) -> float:
        end = regular + 2 * period
        levels = self.hours.capacity(demand.resource, 0, end) if demand else []
        short = [
            (each.start, each.end) for each in levels if demand and each.amount < demand.amount
        ]
        if task.pausable:
            pauses = self.hours.stops(task, units, 0, end)
            barriers = joined(part for span in short for part in outside(pauses, *span))
        else:
            pauses, barriers = [], joined([*short, *self.hours.closed(units, 0, end)])
        longest = 0
        for since, until in outside(barriers, 0, end):
            if until == end and since <= end - period and outside(pauses, end - period, end):
                return inf
            longest = max(longest, sum(b - a for a, b in outside(pauses, since, until)))
        return longest


def _cycle(windows: Iterable[Window]) -> tuple[int, int] | None:
    """From when the windows only repeat, and with what period. None if that is too far off."""
    windows = list(windows)
    periods = [window.every for window in windows if window.every]
    regular, period = max([0, *(window.end for window in windows)]), lcm(*periods)
    too_far = periods and regular + 2 * period > _MOST_REPEATS * min(periods)
    return None if too_far else (regular, period)


def _length(task: Task, units: tuple[str, ...], demand: Demand | None) -> int:
    duration = task.duration_on(units[0] if units else None)
    part = max(demand.first or 0, demand.last or 0) if demand else 0
    return min(duration, part or duration)
