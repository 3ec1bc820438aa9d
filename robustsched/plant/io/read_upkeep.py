"""Upkeep: changeovers that are work, clean holds and maintenance."""

from collections.abc import Collection

from attrs import evolve

from robustsched.files.node import Node, by_name
from robustsched.plant.clock import format_time, spell_steps
from robustsched.plant.hours import Hours, joined, outside, spans_of
from robustsched.plant.io.misfits import Misfits
from robustsched.plant.io.read_recipes import Equipment, read_task
from robustsched.plant.io.read_windows import Calendars
from robustsched.plant.problem import CleanHold, Maintenance, Need, Plant, Task, Unit

WORK_KEYS = (
    "name",
    "needs",
    "demands",
    "start_windows",
    "pausable",
    "pauses_if_short",
    "instruction",
)
UNIT_KEYS = ("clean_hold", "clean_since", "maintenance")
# A changeover with one of these is work.
_OF_WORK = ("name", "needs", "demands")


class UpkeepReader:
    """`plant` has the clock, the units and the resources."""

    def __init__(self, plant: Plant, calendars: Calendars) -> None:
        self._plant, self._calendars, self._clock = plant, calendars, calendars.clock
        self._equipment, self._misfits = Equipment.of(plant.units), Misfits(plant)

    def with_upkeep(self, unit: Unit, node: Node) -> Unit:
        hold, since = node.get("clean_hold"), node.get("clean_since")
        if since and not hold:
            raise since.error("'clean_since' counts only for a unit with a 'clean_hold'")
        entries = by_name(node.each("maintenance"), "maintenance").values()
        return evolve(
            unit,
            clean_hold=self._clean_hold(hold, unit) if hold else None,
            clean_since=self._clock.time(since) if since else 0,
            maintenance=tuple(self._maintenance(each, unit) for each in entries),
        )

    def changeover_work(self, node: Node, units: Collection[str]) -> Task | None:
        if not any(map(node.get, _OF_WORK)):
            for key in filter(None, map(node.get, WORK_KEYS)):
                raise key.error("a mere gap takes no such key; a 'name' makes the changeover work")
            return None
        if node.get("time") is None:
            raise node.error("a changeover that is work needs its 'time', and is not 'forbidden'")
        if not self._clock.duration(node["time"]):
            return None
        return self._work(node, "time", "changeover", units)

    def _clean_hold(self, node: Node, unit: Unit) -> CleanHold:
        fields = node.mapping(("max", "refresh"))
        fields["refresh"].mapping(("duration",), WORK_KEYS)
        refresh = self._work(fields["refresh"], "duration", "refresh", [unit.name])
        return CleanHold(self._clock.duration(fields["max"]), refresh)

    def _maintenance(self, node: Node, unit: Unit) -> Maintenance:
        fields = node.mapping(("name", "duration", "between"), (*WORK_KEYS, "every"))
        work, ends = self._work(node, "duration", "", [unit.name]), fields["between"].items()
        if len(ends) != 2:
            raise fields["between"].expected("[from, to]")
        opens, closes = map(self._clock.time, ends)
        every = self._clock.duration(fields["every"], minimum=1) if "every" in fields else None
        takes = spell_steps(self._plant.step, work.duration or 0)
        if every is not None and every < (work.duration or 0):
            raise fields["every"].error(f"{work.name} takes {takes}, which is longer than this")
        found = Maintenance(work, opens, closes, every)
        opens, closes = found.window(found.first_window)
        if not self._has_room(work, unit, max(0, opens), closes):
            since, until = (format_time(self._plant, time) for time in (max(0, opens), closes))
            raise node.error(
                f"{unit.name}/{work.name} takes {takes}, and finds no room from {since} to {until}"
                " in the hours of its unit, its start windows and what it demands"
            )
        return found

    def _has_room(self, work: Task, unit: Unit, opens: int, closes: int) -> bool:
        """False only if it is certain that it has none."""
        hours = Hours(self._plant)
        short = [
            (level.start, level.end)
            for demand in work.demands
            if demand.first is None and demand.last is None
            for level in hours.capacity(demand.resource, opens, closes)
            if level.amount < demand.amount
        ]
        stops = joined([*short, *spans_of(unit.closed, opens, closes)])
        barriers = spans_of(unit.unavailable, opens, closes)
        free = outside(joined([*barriers, *(() if work.pausable else stops)]), opens, closes)
        windows = [evolve(each, end=each.end + 1) for each in work.start_windows]
        return any(
            sum(end - start for start, end in outside(stops, first, until)) >= (work.duration or 0)
            for since, until in free
            for first, _ in (spans_of(windows, since, until) if windows else [(since, until)])[:1]
        )

    def _work(self, node: Node, length: str, name: str, units: Collection[str]) -> Task:
        self._clock.duration(node[length], minimum=1)
        own = {key: node.value[key] for key in WORK_KEYS if node.get(key)}
        given = node.with_value({"name": name, **own, "duration": node.value[length]})
        work = read_task(given, (), self._equipment, self._plant.resource, self._calendars)
        for unit in units:
            needs = (Need((unit,)), *(Need(tuple(set(x.units) - {unit})) for x in work.needs))
            if not all(need.units for need in needs):
                raise node["needs"].error(
                    f"{work.name} is done on {unit}, so it cannot need it too"
                )
            if reason := self._misfits.why(evolve(work, needs=needs)):
                raise node.error(f"on {unit}, {reason}")
        return work
