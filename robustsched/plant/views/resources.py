"""A plant's resources over time: each one's load against its capacity."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from robustsched.files.wording import listed
from robustsched.plant.clock import format_amount, format_time
from robustsched.plant.hours import Hours
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Amount, Resource
from robustsched.plant.timelines import Draw, load_profile, plan_draws
from robustsched.plant.views.occupancy import Occupancy, moment, period
from robustsched.report import looks
from robustsched.report.blocks import Grid
from robustsched.report.content import Cell, Column, Profile, Table
from robustsched.report.spelling import percent


class Stretch(NamedTuple):
    """A time in which neither a resource's capacity nor the tasks that demand it change."""

    start: int
    end: int
    capacity: Amount
    load: Amount
    draws: list[Draw]

    @property
    def tasks(self) -> list[str]:
        return [each.row.label + " (lost)" * each.lost for each in self.draws]


def stretches(plan: PlantPlan, start: int, end: int) -> Iterator[tuple[Resource, list[Stretch]]]:
    """For each resource, without a gap from `start` to `end`."""
    hours, draws = Hours(plan.problem, plan.outages), plan_draws(plan)
    for resource in plan.problem.resources:
        levels = hours.capacity(resource.name, start, end)
        loads = list(load_profile(draws[resource.name]))
        times = {time for level in (*levels, *(load for load, _ in loads)) for time in level[:2]}
        found = []
        for since, until in pairwise(sorted(time for time in times if start <= time <= end)):
            level = levels[bisect_right(levels, since, key=lambda each: each.end)]
            at = bisect_right(loads, since, key=lambda each: each[0].end)
            if at < len(loads) and loads[at][0].start <= since:
                found.append(Stretch(since, until, level.amount, loads[at][0].amount, loads[at][1]))
            else:
                found.append(Stretch(since, until, level.amount, 0, []))
        yield resource, found


def _share(found: list[Stretch]) -> float:
    """Of all the capacity in that time."""
    offered = sum(each.capacity * (each.end - each.start) for each in found)
    return float(sum(each.load * (each.end - each.start) for each in found) / (offered or 1))


def profiles(occupancy: Occupancy) -> list[Profile]:
    plan, plant = occupancy.plan, occupancy.plant
    hours, result = Hours(plant, plan.outages), []
    for resource, found in stretches(plan, occupancy.first, occupancy.last):
        limits = [
            Column(
                *(start, end, float(amount), looks.CAPACITY),
                {"title": resource.name, "Capacity": amount, **period(plant, start, end)},
            )
            for start, end, amount in hours.capacity(resource.name, *occupancy.span)
        ]
        columns = [
            Column(
                *(each.start, each.end, float(each.load)),
                looks.OVERLOAD if each.load > each.capacity else looks.LOAD,
                {"title": resource.name, "Load": each.load, "Capacity": each.capacity}
                | {"Tasks": listed(each.tasks), **period(plant, each.start, each.end)},
            )
            for each in found
            if each.load
        ]
        name = resource.name + (f", {resource.unit}" if resource.unit else "")
        result.append(Profile(name, percent(_share(found)), columns, limits))
    return result


def table(occupancy: Occupancy) -> Table:
    plant = occupancy.plant
    rows: list[tuple[Cell, ...]] = [
        (
            *(resource.name, moment(plant, each.start), moment(plant, each.end)),
            *(each.load, each.capacity, resource.unit, ", ".join(each.tasks) or None),
        )
        for resource, found in stretches(occupancy.plan, occupancy.first, occupancy.last)
        for each in found
    ]
    columns = ("resource", "start", "end", "load", "capacity", "unit", "tasks")
    return Table("Resources", columns, rows)


def grid(occupancy: Occupancy) -> Grid:
    rows = []
    for resource, found in stretches(occupancy.plan, occupancy.first, occupancy.last):
        least, most = min(resource.capacities), max(resource.capacities)
        capacity = f"{format_amount(least)} to " * (least < most) + format_amount(
            most, resource.unit
        )
        peak = format_amount(max((each.load for each in found), default=0), resource.unit)
        full = sum(each.end - each.start for each in found if each.load >= each.capacity > 0)
        staffed = sum(each.end - each.start for each in found if each.capacity) or 1
        rows.append(
            (resource.name, capacity, peak, percent(_share(found)), percent(full / staffed))
        )
    return Grid(("Resource", ">Capacity", ">Peak load", ">Used", ">Time at capacity"), rows)


def outage_notes(plan: PlantPlan) -> Iterator[str]:
    """What the outages that are not over mean for the work that stays where it is."""
    plant, since = plan.problem, plan.changed_from or 0
    outages = [outage for outage in plan.outages if outage.end > since]
    for row in plan.tasks if outages else ():
        demanded = {demand.resource for demand in plant.recipe(row.order).task[row.task].demands}
        for start, end in row.pauses:
            if any(o.resource in demanded and o.start < end and start < o.end for o in outages):
                times = (format_time(plant, time) for time in (start, end, row.end))
                yield "Pause {} from {} to {}. It ends at {}.".format(row.label, *times)
    last = max((row.end for row in plan.tasks), default=since)
    for resource, found in stretches(plan, since, last):
        for each in found:
            if each.load > each.capacity:
                short = format_amount(each.load - each.capacity, resource.unit)
                yield (
                    f"From {format_time(plant, each.start)} to {format_time(plant, each.end)},"
                    f" {resource.name} is {short} short for work that has begun:"
                    f" {listed(each.tasks)}."
                )
