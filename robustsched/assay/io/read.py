"""Reads an assay, and writes it as data that reads back the same."""

from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any

from robustsched.assay import limits
from robustsched.assay.problem import (
    Activity,
    Assay,
    LinearRule,
    Link,
    Resource,
    Step,
    Switching,
    Transfer,
)
from robustsched.assay.timing.critical_path import Arc, least_cycle_time
from robustsched.assay.timing.network import Network
from robustsched.files.node import Node, by_name
from robustsched.files.wording import quoted

_KEYS = (
    *("kind", "format", "$schema", "name", "time_unit", "blocking"),
    *("resources", "activities", "route", "links", "linear", "switching"),
)
_DURATION_KEYS = ("duration", "min", "max")


def read_assay(node: Node) -> Assay:
    fields = node.mapping(optional=_KEYS)
    resource_nodes = by_name(node.each("resources", limits.MAX_RESOURCES), "resource")
    step_nodes = by_name(node.each("route", limits.MAX_ACTIVITIES), "step")
    activity_nodes = by_name(node.each("activities", limits.MAX_ACTIVITIES), "activity")
    route = tuple(_step(each, resource_nodes) for each in step_nodes.values())
    activities = tuple(_activity(each, resource_nodes) for each in activity_nodes.values())
    _check_names(route, step_nodes, activity_nodes)
    every = {each.name: each for each in Assay(route=route, activities=activities).all_activities}
    if not every:
        raise node.error("the assay has nothing to do: give it a 'route' or 'activities'")
    if len(every) > limits.MAX_ACTIVITIES:
        raise node.error(f"too many activities: {len(every)}; the limit is {limits.MAX_ACTIVITIES}")

    events = dict.fromkeys(event for each in every.values() for event in (each.start, each.end))
    resources = {
        name: _resource(each, resource_nodes, route) for name, each in resource_nodes.items()
    }
    assay = Assay(
        name=fields["name"].text() if "name" in fields else "",
        time_unit=fields["time_unit"].text() if "time_unit" in fields else "",
        resources=tuple(resources.values()),
        activities=activities,
        links=tuple(_link(each, events) for each in node.each("links", limits.MAX_RULES)),
        linear=tuple(
            _linear(each, events) for each in node.each("linear", limits.MAX_LINEAR_RULES)
        ),
        switching=tuple(
            _switching(each, every, resources) for each in node.each("switching", limits.MAX_RULES)
        ),
        route=route,
        blocking=fields["blocking"].boolean() if "blocking" in fields else True,
    )
    if cycle := contradiction(assay):
        raise fields["links"].error(cycle)
    return assay


def contradiction(assay: Assay) -> str | None:
    """A cycle of links and durations that cannot hold, in words."""
    network = Network(assay)
    arcs = [Arc(lag.source, lag.target, lag.least, 0) for lag in network.lags]
    verdict = least_cycle_time(len(network.events), arcs)
    if verdict.values:
        return None
    cycle = [network.lags[index] for index in verdict.proof]
    excess = sum(lag.least for lag in cycle) * network.tick
    return "\n  - ".join(
        [
            f"these links contradict each other, by {f'{excess} {assay.time_unit}'.strip()}:",
            *(lag.rule for lag in cycle),
        ]
    )


def _check_names(
    route: tuple[Step, ...], steps: Mapping[str, Node], activities: Mapping[str, Node]
) -> None:
    for step in route:
        if step.name in activities:
            raise activities[step.name].error(f"{quoted(step.name)} is also a step of the route")
        clash = steps.get(step.transfer_name) or activities.get(step.transfer_name)
        if step.transfer and clash:
            raise clash.error(
                f"{quoted(step.transfer_name)} is already the name of the transfer to "
                f"{quoted(step.name)}"
            )


def _resource(node: Node, resources: Collection[str], route: tuple[Step, ...]) -> Resource:
    fields = node.mapping(["name"], ["capacity", "travel"])
    name = fields["name"].name()
    capacity: int | None = 1
    if written := fields.get("capacity"):
        is_auto = written.text().lower() == "auto"
        capacity = None if is_auto else written.integer(1, limits.MAX_CAPACITY)
    if "travel" not in fields:
        return Resource(name, capacity)
    places = {*resources, *(step.place for step in route)}
    travel = {
        (origin.choice(places, "station"), destination.choice(places, "station")): time.fraction(0)
        for origin, row in fields["travel"].entries()
        for destination, time in row.entries()
    }
    if travel and capacity != 1:
        raise fields["travel"].error("only a robot of capacity 1 can have travel times")
    for step in route if travel else ():
        if step.transfer and step.transfer.by == name and not step.transfer.time:
            raise fields["travel"].error(
                f"the transfer to {quoted(step.name)} takes no time, so its place in this "
                "robot's route is undefined: give it a time above 0"
            )
    return Resource(name, capacity, travel)


def _bounds(node: Node, least: int | None = None) -> tuple[Fraction | None, Fraction | None]:
    low, high = node.get("min"), node.get("max")
    minimum = low.fraction(least) if low else None
    maximum = high.fraction(least) if high and not high.is_infinite else None
    if minimum is not None and maximum is not None and minimum > maximum:
        raise node.error(f"'min' {minimum} is above 'max' {maximum}")
    return minimum, maximum


def _duration(node: Node) -> tuple[Fraction, Fraction | None]:
    if duration := node.get("duration"):
        if node.get("min") or node.get("max"):
            raise node.error("give either 'duration', or 'min' and 'max', but not both")
        return duration.fraction(0), duration.fraction(0)
    minimum, maximum = _bounds(node, 0)
    if minimum is None:
        raise node.error("'duration' or 'min' is missing")
    return minimum, maximum


def _activity(node: Node, resources: Collection[str]) -> Activity:
    fields = node.mapping(["name"], ["resource", *_DURATION_KEYS])
    resource = fields["resource"].choice(resources, "resource") if "resource" in fields else None
    return Activity(fields["name"].name(), resource, *_duration(node))


def _step(node: Node, resources: Collection[str]) -> Step:
    fields = node.mapping(["name"], ["station", "transfer", *_DURATION_KEYS])
    station = fields["station"].choice(resources, "resource") if "station" in fields else None
    transfer = None
    if "transfer" in fields:
        move = fields["transfer"].mapping(["by", "time"])
        transfer = Transfer(move["by"].choice(resources, "resource"), move["time"].fraction(0))
    return Step(fields["name"].name(), station, *_duration(node), transfer)


def _event(node: Node, events: Collection[str]) -> str:
    # Not `name()`: an event's name is longer than the longest activity's.
    return (
        node.text() if not node.is_null and node.text() in events else node.choice(events, "event")
    )


def _link(node: Node, events: Collection[str]) -> Link:
    fields = node.mapping(["from", "to"], ["min", "max"])
    return Link(_event(fields["from"], events), _event(fields["to"], events), *_bounds(node))


def _linear(node: Node, events: Collection[str]) -> LinearRule:
    fields = node.mapping(["terms"], ["min", "max"])
    terms = [
        (_event(event, events), weight.fraction()) for event, weight in fields["terms"].entries()
    ]
    if total := sum(weight for _, weight in terms):
        raise fields["terms"].error(
            f"the coefficients must sum to 0, so that the rule is the same for every plate, "
            f"but they sum to {total}"
        )
    terms = [(event, weight) for event, weight in terms if weight]
    if not terms:
        raise fields["terms"].error("no event has a coefficient other than 0")
    if len(dict(terms)) < len(terms):
        raise fields["terms"].error("an event occurs twice")
    if "min" not in fields and "max" not in fields:
        raise node.error("'min' or 'max' is missing")
    return LinearRule(tuple(terms), *_bounds(node))


def _switching(
    node: Node, activities: Mapping[str, Activity], resources: Mapping[str, Resource]
) -> Switching:
    fields = node.mapping(["from", "to", "time"])
    source, target = (
        activities[fields[key].choice(activities, "activity")] for key in ("from", "to")
    )
    if source.resource is None or source.resource != target.resource:
        raise node.error(
            f"{quoted(source.name)} and {quoted(target.name)} must use the same resource"
        )
    if resources[source.resource].capacity != 1:
        raise node.error(f"a switching time needs {quoted(source.resource)} to have capacity 1")
    return Switching(source.name, target.name, fields["time"].fraction(0))


def assay_data(assay: Assay) -> dict[str, Any]:
    return _entry(
        kind=assay.kind,
        name=assay.name or None,
        time_unit=assay.time_unit or None,
        blocking=assay.blocking,
        resources=[_resource_data(resource) for resource in assay.resources],
        route=[
            _entry(
                name=step.name,
                station=step.station,
                **_duration_data(step),
                transfer=step.transfer and _entry(by=step.transfer.by, time=step.transfer.time),
            )
            for step in assay.route
        ],
        activities=[
            _entry(name=each.name, resource=each.resource, **_duration_data(each))
            for each in assay.activities
        ],
        links=[
            _entry(**{"from": link.source}, to=link.target, min=link.min, max=link.max)
            for link in assay.links
        ],
        linear=[
            _entry(terms=_entry(**dict(rule.terms)), min=rule.min, max=rule.max)
            for rule in assay.linear
        ],
        switching=[
            _entry(**{"from": rule.source}, to=rule.target, time=rule.time)
            for rule in assay.switching
        ],
    )


def _entry(**fields: Any) -> dict[str, Any]:
    """Without the empty values. Whole times are numbers, as in a file; the others are text."""
    return {key: _written(value) for key, value in fields.items() if value not in (None, [], {})}


def _written(value: Any) -> Any:
    if isinstance(value, Fraction):
        return int(value) if value.denominator == 1 else str(value)
    return value


def _duration_data(each: Activity | Step) -> dict[str, Fraction | None]:
    return {"duration": each.min} if each.min == each.max else {"min": each.min, "max": each.max}


def _resource_data(resource: Resource) -> dict[str, Any]:
    travel: dict[str, dict[str, Any]] = {}
    for (origin, destination), time in resource.travel.items():
        travel.setdefault(origin, {})[destination] = _written(time)
    return _entry(name=resource.name, capacity=resource.capacity or "auto", travel=travel)
