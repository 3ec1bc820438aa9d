"""The rule of each resource: at no time do the demands add up to more than the capacity."""

from collections.abc import Iterator, Sequence

from robustsched.core.plans import Violation
from robustsched.files.wording import listed
from robustsched.plant.check.departures import breach
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.clock import format_amount
from robustsched.plant.hours import Level
from robustsched.plant.plan import Row
from robustsched.plant.timelines import Draw, draws_of, load_profile, plan_draws


class Capacities:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.plant = schedule, schedule.plant
        self._draws = plan_draws(schedule.plan)

    def check(self) -> Iterator[Violation]:
        for resource, draws in self._draws.items():
            for load, capacity, present in self._overloads(resource, draws):
                if not self._beyond_control(load, present):
                    yield self._violation(load, capacity, present)

    def check_moves(self, moved: Sequence[Row]) -> Iterator[Violation]:
        """Whether these tasks of one order fit at their new times. Its backups may be dropped."""
        new = [draw for row in moved for draw in draws_of(self.plant, row)]
        tasks = {row.task for row in moved}
        for resource in dict.fromkeys(draw.resource for draw in new):
            own = [draw for draw in new if draw.resource == resource]
            start, end = min(draw.start for draw in own), max(draw.end for draw in own)
            others = [
                draw
                for draw in self._draws[resource]
                if draw.start < end and start < draw.end
                if draw.lost
                or draw.is_upkeep
                or draw.is_stored
                or draw.row.order != moved[0].order
                or not (draw.row.backup or draw.row.task in tasks)
            ]
            for load, capacity, present in self._overloads(resource, [*own, *others]):
                if any(draw in own for draw in present):
                    yield self._violation(load, capacity, present)

    def _overloads(
        self, resource: str, draws: Sequence[Draw]
    ) -> Iterator[tuple[Level, Level, list[Draw]]]:
        """Each load with a capacity below it, both cut to the time that they share."""
        steady = not any(outage.resource == resource for outage in self.schedule.plan.outages)
        certain = min(self.plant.resource[resource].capacities) if steady else 0
        for load, present in load_profile(draws):
            if load.amount > certain:
                for capacity in self.schedule.hours.capacity(resource, load.start, load.end):
                    if load.amount > capacity.amount:
                        yield capacity._replace(amount=load.amount), capacity, present

    def _beyond_control(self, load: Level, present: Sequence[Draw]) -> bool:
        """Whether all of it had begun when a repair met an outage, an overrun or a loss."""
        schedule = self.schedule
        if not all(schedule.has_begun(draw.row) for draw in present):
            return False
        since = min(draw.row.start for draw in present)
        return any(x.lost or x.is_upkeep or schedule.overran(x.row) for x in present) or any(
            outage.start < load.end and since < outage.end for outage in schedule.plan.outages
        )

    def _violation(self, load: Level, capacity: Level, present: Sequence[Draw]) -> Violation:
        at = self.schedule.at
        resource = self.plant.resource[present[0].resource]
        names = listed(dict.fromkeys("the lost " * each.lost + each.row.label for each in present))
        return breach(
            "capacity",
            f"from {at(load.start)} to {at(load.end)}, {resource.name} has"
            f" {format_amount(capacity.amount, resource.unit)}, but"
            f" {format_amount(load.amount, resource.unit)} is demanded by {names}",
            max((draw.row for draw in present), key=lambda row: (row.start, row.label)),
            load.end - load.start,
        )
