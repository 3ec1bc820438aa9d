"""The resources of a plant file, and what tasks demand of them."""

from collections.abc import Collection, Sequence

from robustsched.files.node import Node, by_name
from robustsched.files.values.times import Clock
from robustsched.files.wording import quoted
from robustsched.plant.clock import spell_steps
from robustsched.plant.io.read_windows import Calendars
from robustsched.plant.problem import Amount, Demand, Resource, Shift, Storage, Task, exact

# Fifteen digits in all, which JSON keeps exactly.
_LARGEST_AMOUNT, _MOST_DECIMALS = 10**9, 6


def read_amount(node: Node) -> Amount:
    amount = node.decimal(0, _LARGEST_AMOUNT)
    if amount != round(amount, _MOST_DECIMALS):
        raise node.error(f"an amount has at most {_MOST_DECIMALS} decimals")
    return exact(amount)


def read_resources(
    nodes: Sequence[Node], units: Collection[str], calendars: Calendars
) -> tuple[Resource, ...]:
    resources = []
    for name, node in by_name(nodes, "resource").items():
        fields = node.mapping(("name", "capacity"), ("shifts", "unit"))
        if name in units:
            raise fields["name"].error(f"{quoted(name)} is the name of a unit too; rename one")
        shifts = tuple(_read_shift(shift, calendars) for shift in node.each("shifts"))
        unit = fields["unit"].name() if "unit" in fields else None
        resources.append(Resource(name, read_amount(fields["capacity"]), shifts, unit))
    return tuple(resources)


def _read_shift(node: Node, calendars: Calendars) -> Shift:
    fields = node.mapping(("capacity",), ("when", "days", "except", "name"))
    return Shift(
        calendars.read_shift(node),
        read_amount(fields["capacity"]),
        fields["name"].name() if "name" in fields else None,
    )


def read_demands(
    node: Node, task: Task, tasks: Collection[str], resources: Collection[str], clock: Clock
) -> tuple[tuple[Demand, ...], tuple[Storage, ...]]:
    demands: dict[str, Demand | Storage] = {}
    for key, value in node.entries():
        resource = key.choice(resources, "resource")
        if resource in demands:
            raise key.error(f"duplicate key {quoted(resource)}")
        if value.is_mapping and value.get("until"):
            fields = value.mapping(("amount", "until"))
            until = fields["until"].choice(tasks, "task")
            demands[resource] = Storage(resource, read_amount(fields["amount"]), until)
        else:
            demands[resource] = _read_demand(value, resource, task, clock)
    return (
        tuple(each for each in demands.values() if isinstance(each, Demand)),
        tuple(each for each in demands.values() if isinstance(each, Storage)),
    )


def _read_demand(node: Node, resource: str, task: Task, clock: Clock) -> Demand:
    if not node.is_mapping:
        return Demand(resource, read_amount(node))
    fields = node.mapping(("amount",), ("first", "last", "until"))
    first, last = (
        clock.duration(fields[key], minimum=1) if key in fields else None
        for key in ("first", "last")
    )
    shortest = min(task.durations_possible)
    if first and last and first + last > shortest:
        raise node.error(
            f"{task.name} takes {spell_steps(clock.step, shortest)}, so its first and its last part"
            " overlap; leave both out for a demand throughout"
        )
    return Demand(resource, read_amount(fields["amount"]), first, last)
