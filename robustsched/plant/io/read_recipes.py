"""The products of a plant file: their tasks, needs and links."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal

from attrs import evolve, frozen

from robustsched.files.limits import MAX_RECIPE_LINKS, MAX_RECIPE_TASKS, MAX_STEPS
from robustsched.files.node import Node, by_name
from robustsched.files.values.times import Clock
from robustsched.files.wording import listed, quoted, unknown
from robustsched.plant.clock import spell_steps
from robustsched.plant.io.contradictions import find_contradiction
from robustsched.plant.io.misfits import Misfits
from robustsched.plant.io.read_materials import read_portions
from robustsched.plant.io.read_resources import read_amount, read_demands
from robustsched.plant.io.read_windows import Calendars
from robustsched.plant.problem import Link, Need, Plant, Product, Spread, Task, Unit

_LINK_TYPES: tuple[Literal["start_at_end", "start_after_end", "start_after_start"], ...] = (
    "start_at_end",
    "start_after_end",
    "start_after_start",
)
_TASK_KEYS = (
    "duration",
    "durations",
    "needs",
    "start_windows",
    "end_windows",
    "culture",
    "contamination",
    "demands",
    "pausable",
    "pauses_if_short",
    "cleanup",
    "varies",
    "supply",
    "contents",
    "instruction",
    "consumes",
    "makes",
)


@frozen
class Equipment:
    """The names that a need may use."""

    units: Collection[str]
    pools: Mapping[str, tuple[str, ...]]

    @classmethod
    def of(cls, units: Sequence[Unit]) -> "Equipment":
        pools: dict[str, tuple[str, ...]] = {}
        for unit in units:
            if unit.type is not None:
                pools[unit.type] = (*pools.get(unit.type, ()), unit.name)
        return cls(dict.fromkeys(unit.name for unit in units), pools)

    def unit_or_type(self, node: Node) -> str:
        name = node.name()
        if name not in self.pools and name not in self.units:
            raise node.error(unknown("unit or type", name, [*self.pools, *self.units]))
        return name


def read_products(nodes: Iterable[Node], plant: Plant, calendars: Calendars) -> tuple[Product, ...]:
    """`plant` has the clock, the units, the resources and the materials."""
    equipment, misfits = Equipment.of(plant.units), Misfits(plant)
    products = []
    for node in nodes:
        product = _read_product(node, equipment, plant, calendars)
        for task, entry in zip(product.tasks, node["tasks"].items(), strict=True):
            if reason := misfits.why(task):
                raise entry.error(f"in {product.name}, {reason}")
        products.append(product)
    return tuple(products)


def _read_product(node: Node, equipment: Equipment, plant: Plant, calendars: Calendars) -> Product:
    clock = calendars.clock
    optional = "links", "harvest", "max_lateness", "max_earliness", "batch_size"
    fields = node.mapping(("name", "tasks"), optional)
    tasks = by_name(fields["tasks"].items(MAX_RECIPE_TASKS), "task")
    if not tasks:
        raise fields["tasks"].error("a product needs at least one task")
    links = node.each("links", MAX_RECIPE_LINKS)
    product = Product(
        name=fields["name"].name(),
        tasks=tuple(
            evolve(
                read_task(task, tasks, equipment, plant.resource, calendars),
                consumes=read_portions(task.get("consumes"), plant.material),
                makes=read_portions(task.get("makes"), plant.material),
            )
            for task in tasks.values()
        ),
        harvest=fields["harvest"].choice(tasks, "task") if "harvest" in fields else [*tasks][-1],
        links=tuple(_read_link(link, tasks, clock) for link in links),
        max_lateness=clock.duration(fields["max_lateness"]) if "max_lateness" in fields else None,
        batch_size=read_amount(fields["batch_size"]) if "batch_size" in fields else None,
        max_earliness=clock.duration(early) if (early := fields.get("max_earliness")) else None,
    )
    if product.batch_size == 0:
        raise fields["batch_size"].error("a batch size must be more than 0")
    _refuse_misplaced_extensions(product, links)
    _refuse_contradiction(product, links, clock, "")
    if any(link.margin for link in product.links):
        narrowed = (
            link if link.max is None else evolve(link, max=link.max - link.margin)
            for link in product.links
        )
        margins = "once each 'margin' is taken off its 'max': "
        _refuse_contradiction(evolve(product, links=tuple(narrowed)), links, clock, margins)
    return product


def _refuse_misplaced_extensions(product: Product, nodes: Sequence[Node]) -> None:
    extended = set()
    for link, node in zip(product.links, nodes, strict=True):
        if (given := node.get("else")) is None:
            continue
        if not product.task[link.to_task].cleanup:
            raise given.error(
                f"'else' says what a late cleaning takes, and {link.to_task} has no 'cleanup: true'"
            )
        if link.max is None:
            raise given.error(
                f"'else' applies past a 'max', and the link from {link.from_task} to"
                f" {link.to_task} has none"
            )
        if link.to_task in extended:
            raise given.error(f"only one of the links into {link.to_task} may have an 'else'")
        extended.add(link.to_task)


def _refuse_contradiction(product: Product, links: Sequence[Node], clock: Clock, lead: str) -> None:
    if contradiction := find_contradiction(product, clock.step):
        blamed, *others = contradiction.links
        cycle = listed(
            f"{product.links[index].from_task} -> {product.links[index].to_task}"
            for index in others
        )
        raise links[blamed].error(
            f"{lead}{contradiction.message}. It conflicts with the links {cycle}"
        )


def read_task(
    node: Node,
    tasks: Collection[str],
    equipment: Equipment,
    resources: Collection[str],
    calendars: Calendars,
) -> Task:
    fields, clock = node.mapping(("name",), _TASK_KEYS), calendars.clock
    if_short = "pauses_if_short" in fields and fields["pauses_if_short"].boolean()
    if if_short and "pausable" in fields and not fields["pausable"].boolean():
        raise fields["pausable"].error("a task that 'pauses_if_short' is pausable")
    name = fields["name"].name()
    needs = tuple(_read_need(need, name, tasks, equipment) for need in node.each("needs"))
    duration = clock.duration(fields["duration"]) if "duration" in fields else None
    durations = _read_durations(fields["durations"], needs, clock) if "durations" in fields else {}
    if duration is None:
        if not durations:
            raise node.error(f"the task {quoted(name)} has no 'duration'")
        if uncovered := [unit for unit in needs[0].units if unit not in durations]:
            raise fields["durations"].error(
                f"no duration on {listed(uncovered)}; add it, or a 'duration' for the other units"
            )
    contamination = fields.get("contamination")
    task = Task(
        name=name,
        duration=duration,
        durations=tuple(durations.items()),
        needs=needs,
        start_windows=calendars.read(fields.get("start_windows")),
        end_windows=calendars.read(fields.get("end_windows")),
        culture="culture" in fields and fields["culture"].boolean(),
        contamination=None if contamination is None else float(contamination.decimal(0, 1)),
        pausable=if_short or ("pausable" in fields and fields["pausable"].boolean()),
        pauses_if_short=if_short,
        cleanup="cleanup" in fields and fields["cleanup"].boolean(),
        supply=fields["supply"].boolean() if "supply" in fields else None,
        contents=fields["contents"].text() if "contents" in fields else None,
        instruction=fields["instruction"].text() if "instruction" in fields else None,
    )
    if task.supply and task.cleanup:
        raise fields["supply"].error(f"{name} is a cleaning, so it cannot be a supply too")
    if "demands" in fields:
        demands, stores = read_demands(fields["demands"], task, tasks, resources, clock)
        task = evolve(task, demands=demands, stores=stores)
    if "varies" in fields:
        task = evolve(task, varies=_read_spread(fields["varies"], task, clock))
    return task


def _read_spread(node: Node, task: Task, clock: Clock) -> Spread:
    """A bound that is left out is the duration."""
    fields, durations = node.mapping((), ("min", "max")), task.durations_possible
    least = clock.duration(fields["min"]) if "min" in fields else min(durations)
    most = clock.duration(fields["max"]) if "max" in fields else max(durations)
    for duration in durations:
        if not least <= duration <= most:
            takes, low, high = (spell_steps(clock.step, each) for each in (duration, least, most))
            raise node.error(
                f"{task.name} takes {takes}, which is not between its min ({low}) and its"
                f" max ({high})"
            )
    return Spread(least, most)


def _read_durations(node: Node, needs: Sequence[Need], clock: Clock) -> dict[str, int]:
    durations = {}
    for key, value in node.entries():
        if not needs:
            raise node.error("'durations' goes by the unit of the first need, but there is no need")
        unit = key.choice(needs[0].units, "unit of the first need")
        if unit in durations:
            raise key.error(f"duplicate key {quoted(unit)}")
        durations[unit] = clock.duration(value)
    return durations


def _read_need(node: Node, task: str, tasks: Collection[str], equipment: Equipment) -> Need:
    if node.is_list:
        raise node.expected("a type, a unit's name, or {units: [...]} for one of several")
    if not node.is_mapping:
        name = equipment.unit_or_type(node)
        if name not in equipment.pools:
            return Need((name,))
        if name in equipment.units and equipment.pools[name] != (name,):
            raise node.error(
                f"{quoted(name)} is both a unit and a type; write {{type: ...}} or {{units: [...]}}"
            )
        return Need(equipment.pools[name], type=name)
    fields = node.mapping((), ("type", "units", "until"))
    if ("type" in fields) == ("units" in fields):
        raise node.error("a need has either 'type' or 'units'")
    until = fields["until"].choice(tasks, "task") if "until" in fields else None
    if until == task:
        until = None
    if "type" in fields:
        pool = fields["type"].choice(equipment.pools, "type")
        return Need(equipment.pools[pool], until, pool)
    return Need(read_names(fields["units"], equipment.units, "unit"), until)


def read_names(node: Node, known: Collection[str], what: str) -> tuple[str, ...]:
    """A list of known names, with at least one and none twice."""
    names: dict[str, None] = {}
    for entry in node.items():
        if (name := entry.choice(known, what)) in names:
            raise entry.error(f"duplicate {what} {quoted(name)}")
        names[name] = None
    if not names:
        raise node.error(f"expected at least one {what}")
    return tuple(names)


def _read_link(node: Node, tasks: Collection[str], clock: Clock) -> Link:
    fields = node.mapping(("from", "to", "type"), ("lag", "min", "max", "margin", "else"))
    first, second = fields["from"].choice(tasks, "task"), fields["to"].choice(tasks, "task")
    if first == second:
        raise node.error(f"the link leads from {quoted(first)} to itself")
    kind = fields["type"].choice(_LINK_TYPES, "link type")
    keys = ("lag",) if kind == "start_at_end" else ("min", "max")
    lags = {}
    for key in ("lag", "min", "max"):
        if key in fields and key not in keys:
            raise fields[key].error(f"{kind} takes {' and '.join(map(repr, keys))}, not {key!r}")
        if key in fields and not (key == "max" and fields[key].is_infinite):
            lags[key] = clock.duration(fields[key], minimum=-MAX_STEPS)
    if "margin" in fields and "max" not in lags:
        raise fields["margin"].error(
            f"a margin keeps a plan inside a 'max', and the link from {first} to {second} has none"
        )
    extend = (
        clock.duration(fields["else"].mapping(("extend",))["extend"]) if "else" in fields else 0
    )
    if kind == "start_at_end":
        return Link(first, second, kind, lags.get("lag", 0), lags.get("lag", 0), extend=extend)
    least, most = lags.get("min", 0), lags.get("max")
    if most is not None and most < least:
        raise fields["max"].error(
            f"the link from {first} to {second} cannot hold: its max ({most}) is below its"
            f" min ({least})"
        )
    margin = clock.duration(fields["margin"]) if "margin" in fields else 0
    if most is not None and most - margin < least:
        raise fields["margin"].error(
            f"the margin of the link from {first} to {second} can be at most"
            f" {spell_steps(clock.step, most - least)}, the room between its min and its max"
        )
    return Link(first, second, kind, least, most, margin, extend)
