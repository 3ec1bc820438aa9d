"""A plant's resources and working hours in the flat shop's terms."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from math import gcd, lcm

from robustsched.plant.expand.situation import Situation
from robustsched.plant.hours import Hours
from robustsched.plant.plan import Row
from robustsched.plant.problem import Amount, Plant, Task, Window
from robustsched.plant.timelines import draws_of
from robustsched.shop.calendar import Calendar
from robustsched.shop.model import Demand, Load, Resource


def calendar_of(windows: Sequence[Window]) -> Calendar:
    return Calendar.of((window.start, window.end, window.every) for window in windows)


class Resources:
    """Amounts become whole numbers of the largest measure that divides all of a resource's."""

    def __init__(self, plant: Plant, situation: Situation) -> None:
        self.plant, self.situation = plant, situation
        self.hours = Hours(plant, situation.outages)
        self._number = {resource.name: index for index, resource in enumerate(plant.resources)}
        amounts = {resource.name: list(resource.capacities) for resource in plant.resources}
        demands = (d for product in plant.products for task in product.tasks for d in task.demands)
        for demand in demands:
            amounts[demand.resource].append(demand.amount)
        for outage in situation.outages:
            amounts[outage.resource].append(outage.amount)
        self._measure = {name: _common_measure(each) for name, each in amounts.items()}
        self._may_stop = {each.name for each in plant.resources if not all(each.capacities)}
        self._may_stop |= {outage.resource for outage in situation.outages}
        self.in_shop = tuple(map(self._resource, plant.resource))

    def _scaled(self, resource: str, amount: Amount) -> int:
        return int(Fraction(amount) / self._measure[resource])

    def _resource(self, name: str) -> Resource:
        resource = self.plant.resource[name]
        return Resource(
            self._scaled(name, resource.capacity),
            tuple((calendar_of(s.when), self._scaled(name, s.capacity)) for s in resource.shifts),
            tuple(
                (outage.start, outage.end, self._scaled(name, outage.amount))
                for outage in self.situation.outages
                if outage.resource == name
            ),
        )

    def needs_that_close(self, task: Task) -> list[int]:
        """The positions of the needs that may get a unit with closed hours."""
        units = self.plant.unit
        return [i for i, need in enumerate(task.needs) if any(units[u].closed for u in need.units)]

    def may_pause(self, task: Task) -> bool:
        """A pausable task that nothing can stop is modelled as a plain one."""
        return task.pausable and (
            bool(self.needs_that_close(task))
            or any(demand.amount and demand.resource in self._may_stop for demand in task.demands)
        )

    def demands(self, task: Task, index: int) -> Iterator[Demand]:
        """Those of a copy of the task, which has this index in its recipe."""
        for demand in task.demands:
            if demand.amount:
                resource = self._number[demand.resource]
                amounts = (self._scaled(demand.resource, demand.amount),)
                if demand.first is not None or demand.last is None:
                    yield Demand(index, resource, amounts, first=demand.first)
                if demand.last is not None:
                    yield Demand(index, resource, amounts, last=demand.last)

    def meets_outage(self, row: Row) -> bool:
        demanded = {each.resource for each in self.plant.recipe(row.order).task[row.task].demands}
        return any(
            each.resource in demanded and each.start < row.end and row.start < each.end
            for each in self.situation.outages
        )

    def loads(self, settled: Iterable[Row]) -> Iterator[Load]:
        """From now on. Nobody can take back work that has begun, and loads break no rule."""
        now = self.situation.now
        for row in settled if self.plant.resources else ():
            for draw in draws_of(self.plant, row) if row.end > now else ():
                if draw.end > now:
                    amount = self._scaled(draw.resource, draw.amount)
                    yield Load(max(now, draw.start), draw.end, self._number[draw.resource], amount)


def _common_measure(amounts: Sequence[Amount]) -> Fraction:
    fractions = list(map(Fraction, amounts))
    numerator = gcd(*(each.numerator for each in fractions))
    return Fraction(numerator or 1, lcm(*(each.denominator for each in fractions)))
