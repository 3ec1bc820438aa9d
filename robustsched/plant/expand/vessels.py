"""The vessels that running batches are in, and what their stoppages mean for the work in them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from attrs import evolve

from robustsched.plant.contents import Kind, Vessel, flow_of
from robustsched.plant.expand.situation import Cleanup, Situation
from robustsched.plant.plan import Downtime, Row
from robustsched.plant.problem import Plant, Window
from robustsched.shop.model import end_of, start_of

# A task's name, and the spans in which it may not run.
ClearOf = tuple[str, tuple[Window, ...]]


class HeldVessels:
    """A vessel must be empty when it goes down. It may then stand dirty, and is cleaned later."""

    def __init__(self, plant: Plant, situation: Situation, begun: Iterable[Row]) -> None:
        self._plant, self._situation = plant, situation
        # For each unit, the downtime that its present hold may span.
        self.waited_out: dict[str, list[Window]] = {}
        # By order: latest times of the events of its product's tasks.
        self.deadlines: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self.clear_of: dict[str, list[ClearOf]] = defaultdict(list)
        for row in begun if situation.down or situation.paused or situation.stand_dirty else ():
            flow = flow_of(plant.recipe(row.order))
            for vessel in (Vessel(row.task, at) for at in range(len(row.uses))):
                if vessel in flow.inside and not situation.is_over(plant, row, vessel.position):
                    self._hold(row.order, vessel, row.units[vessel.position])

    def _spans(self, stoppages: Iterable[Downtime], unit: str) -> list[Window]:
        now = self._situation.now
        return windows_since((Window(x.start, x.end) for x in stoppages if x.unit == unit), now)

    def _hold(self, order: str, vessel: Vessel, unit: str) -> None:
        situation, flow = self._situation, flow_of(self._plant.recipe(order))
        cleanings = sorted(task for task in flow.inside[vessel] if flow.kind[task] is Kind.CLEANING)
        stops = self._spans(situation.down, unit)
        if situation.stand_dirty and flow.until(vessel) in cleanings:
            resumes = max(situation.now, situation.overtime.get(unit, 0))
            stops += windows_since(self._plant.unit[unit].unavailable, resumes)
        if stops:
            self.waited_out[unit] = stops
            self.deadlines[order] += self._emptied_by(order, vessel, min(x.start for x in stops))
        if stops := [*stops, *self._spans(situation.paused, unit)]:
            self.clear_of[order] += [(task, tuple(stops)) for task in cleanings]

    def _emptied_by(self, order: str, vessel: Vessel, time: int) -> Iterator[tuple[int, int]]:
        situation, flow = self._situation, flow_of(self._plant.recipe(order))
        number = {name: index for index, name in enumerate(flow.product.task)}
        for task in sorted({vessel.holder, *flow.inside[vessel]}):
            kind, has_begun = flow.kind[task], situation.has_begun((order, task))
            draws = kind > Kind.SUPPLY and vessel not in flow.batch_vessels
            if has_begun and (draws or situation.fixed[order, task].end <= situation.now):
                continue
            if has_begun or kind is not Kind.CLEANING:
                yield end_of(number[task]), time
        for task in sorted(flow.takers(vessel)):
            if not situation.has_begun((order, task)):
                yield start_of(number[task]), time

    def of_cleanup(self, cleanup: Cleanup) -> Iterator[ClearOf]:
        """The cleaning of lost work waits for its vessels too."""
        situation = self._situation
        for hold in cleanup.holds:
            unit = hold.row.units[hold.position]
            if stops := self._spans((*situation.down, *situation.paused), unit):
                yield hold.until, tuple(stops)


def windows_since(windows: Iterable[Window], time: int) -> list[Window]:
    """What is left of half-open windows from this time on."""
    left = []
    for window in windows:
        if window.every and window.start < time:
            shift = (time - window.start) // window.every * window.every
            start, end = window.start + shift, window.end + shift
            left.append(Window(start + window.every, end + window.every, window.every))
            window = Window(start, end)
        if window.end > time:
            left.append(evolve(window, start=max(window.start, time)))
    return left
