"""A plant's resources and working hours in the flat shop's terms."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm

from attrs import evolve

from robustsched.files.limits import MAX_STEPS, MAX_TASKS
from robustsched.plant.plan import Downtime, Outage, Row, Upkeep
from robustsched.plant.problem import Amount, Plant, Task, Window
from robustsched.shop.calendar import Calendar, Span, gaps_between, merged
from robustsched.shop.hours import WorkingTime, capacity_profile, clipped, demand_span, stops_of
from robustsched.shop.model import Demand, Load, Resource


def calendar_of(windows: Sequence[Window]) -> Calendar:
    return _calendar(windows if isinstance(windows, tuple) else tuple(windows))


@lru_cache(maxsize=256)
def _calendar(windows: tuple[Window, ...]) -> Calendar:
    return Calendar.of((window.start, window.end, window.every) for window in windows)


def spans_within(windows: Sequence[Window], start: int, end: int) -> list[Span]:
    """The parts of half-open windows that lie from `start` to `end`."""
    return clipped(calendar_of(windows).touching(start, end), start, end)


class Resources:
    """Amounts become whole numbers of the largest measure that divides all of a resource's."""

    def __init__(self, plant: Plant, outages: Sequence[Outage] = ()) -> None:
        self.plant, self.outages = plant, outages
        self._number = {resource.name: index for index, resource in enumerate(plant.resources)}
        amounts = {resource.name: list(resource.capacities) for resource in plant.resources}
        tasks = [*(task for product in plant.products for task in product.tasks), *plant.upkeep]
        for task in tasks:
            for demand in task.demands:
                amounts[demand.resource].append(demand.amount)
            for stored in task.stores:
                amounts[stored.resource].append(stored.amount)
        for outage in outages:
            amounts[outage.resource].append(outage.amount)
        self._measure = {name: common_measure(each) for name, each in amounts.items()}
        self._may_stop = {each.name for each in plant.resources if not all(each.capacities)}
        self._may_stop |= {outage.resource for outage in outages}
        self.in_shop = tuple(map(self._resource, plant.resource))
        wanted = (demand for task in tasks if task.pauses_if_short for demand in task.demands)
        # For a resource and an amount: one more resource, which stops when there is less.
        self._enough: dict[tuple[str, Amount], int] = {}
        for name, amount in dict.fromkeys((x.resource, x.amount) for x in wanted if x.amount):
            self._enough[name, amount] = len(self.in_shop)
            self.in_shop += (_while_enough(self._resource(name), self._scaled(name, amount)),)

    def _scaled(self, resource: str, amount: Amount) -> int:
        return int(Fraction(amount) / self._measure[resource])

    def _resource(self, name: str) -> Resource:
        resource = self.plant.resource[name]
        return Resource(
            self._scaled(name, resource.capacity),
            tuple((calendar_of(s.when), self._scaled(name, s.capacity)) for s in resource.shifts),
            tuple(
                (outage.start, outage.end, self._scaled(name, outage.amount))
                for outage in self.outages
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
            or (task.pauses_if_short and any(demand.amount for demand in task.demands))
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
                if task.pauses_if_short:
                    yield Demand(index, self._enough[demand.resource, demand.amount], (1,))

    def stored(self, task: Task, until: str, index: int) -> Iterator[Demand]:
        """What the task stores until that one, as demands of the task with this index."""
        for each in (x for x in task.stores if x.until == until and x.amount):
            amount = self._scaled(each.resource, each.amount)
            yield Demand(index, self._number[each.resource], (amount,))

    def stored_loads(self, task: Task, until: str, start: int, end: int) -> Iterator[Load]:
        for each in self.stored(task, until, 0) if start < end else ():
            yield Load(start, end, each.resource, each.amounts[0])

    def upkeep_loads(self, begun: Iterable[Upkeep], now: int) -> Iterator[Load]:
        for row in (each for each in begun if each.end > now):
            if work := row.work_in(self.plant):
                yield from self._loads_of(work, row.as_row, now)

    def meets_outage(self, row: Row) -> bool:
        demanded = {each.resource for each in self.plant.recipe(row.order).task[row.task].demands}
        return any(
            each.resource in demanded and each.start < row.end and row.start < each.end
            for each in self.outages
        )

    def fits(self, row: Row, others: Iterable[Row]) -> bool:
        """Whether the others leave enough of each resource for this row."""
        own = list(self.loads([row], row.start))
        loads = [*own, *self.loads(others, row.start)] if own else []
        for load in own:
            rest = (x for x in loads if x.resource == load.resource and x is not load)
            levels = capacity_profile(self.in_shop[load.resource], load.start, load.end, rest)
            if any(level.capacity < load.amount for level in levels):
                return False
        return True

    def loads(self, settled: Iterable[Row], now: int) -> Iterator[Load]:
        """From now on. Nobody can take back work that has begun, and loads break no rule."""
        for row in (each for each in settled if each.end > now) if self.in_shop else ():
            task = self.plant.recipe(row.order).task[row.task]
            yield from self._loads_of(task, row, now)

    def _loads_of(self, task: Task, row: Row, now: int) -> Iterator[Load]:
        pauses = merged(row.pauses)
        # A row that was cut short may not reach its last part.
        planned = dict(task.durations).get(row.units[0] if row.uses else "", task.duration or 0)
        duration = max(planned, row.working_time)
        # One that was reported to begin inside a pause does its first work after that.
        begins = next((end for start, end in pauses if start <= row.start < end), row.start)
        for demand in self.demands(task, 0):
            start, end = demand_span(demand, (begins, row.end), duration, pauses)
            for span in gaps_between(pauses, max(now, start), end):
                yield Load(*span, demand.resource, demand.amounts[0])
        for until in dict.fromkeys(each.until for each in task.stores):
            yield from self.stored_loads(task, until, max(now, row.start), row.end)

    def stops(self, task: Task, units: Iterable[str], start: int, end: int) -> list[Span]:
        """When the task stands still on these units. A name that the plant lacks is passed over."""
        if not task.pausable:
            return []
        closed = (calendar_of(self.plant.unit[u].closed) for u in units if u in self.plant.unit)
        needed = (self.in_shop[demand.resource] for demand in self.demands(task, 0))
        return stops_of(closed, needed, start, end)

    def run(
        self, row: Row, start: int, work: int, stoppages: Sequence[Downtime] = ()
    ) -> Row | None:
        """The row with the end and the pauses that so much work from `start` has.

        Any task waits out `stoppages`. Its uses are left as they are. None if it would never end.
        """
        task = self.plant.recipe(row.order).task[row.task]
        forced = [(each.start, each.end) for each in stoppages if each.start > start]
        reach = max(1, work)
        while reach <= 2 * MAX_STEPS:
            reach *= 2
            stops = merged([*self.stops(task, row.units, start, start + reach), *forced])
            end = WorkingTime(stops, start).time_of(work - 1) + 1 if work else start
            if end <= start + reach:
                return evolve(row, start=start, end=end, pauses=tuple(clipped(stops, start, end)))
        return None


def _while_enough(resource: Resource, amount: int) -> Resource:
    """Room for any number of tasks while the resource has this amount, and else none."""
    shifts = [(hours, MAX_TASKS * (size >= amount)) for hours, size in resource.shifts]
    for start, end, _ in resource.outages:
        short = [(a, b) for a, b, left in capacity_profile(resource, start, end) if left < amount]
        shifts.append((Calendar(tuple(merged(short))), 0))
    return Resource(MAX_TASKS * (resource.capacity >= amount), tuple(shifts))


def common_measure(amounts: Sequence[Amount]) -> Fraction:
    fractions = list(map(Fraction, amounts))
    numerator = gcd(*(each.numerator for each in fractions))
    return Fraction(numerator or 1, lcm(*(each.denominator for each in fractions)))
