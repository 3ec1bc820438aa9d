"""Before and after a repair."""

from collections.abc import Iterator

from robustsched.plant.clock import format_duration
from robustsched.plant.plan import Change, PlantPlan, Row
from robustsched.plant.views.instructions import what_to_do
from robustsched.plant.views.occupancy import Occupancy, calendar, period, repair_rules, time_axis
from robustsched.report import looks
from robustsched.report.content import Bar, Lane, Section, Timeline

_BEFORE = looks.Look("Before", "#eef1f4", looks.MUTED, 1.2, dashed=True)
_AFTER = looks.series(0, "After")
_MOST_LANES = 40


def changes(plan: PlantPlan) -> Iterator[tuple[str, Change | Row]]:
    if plan.changes:
        yield from (("switched", each) for each in plan.changes.switched)
        yield from (("run again", each) for each in plan.changes.restarted)
        yield from (("moved", each) for each in plan.changes.moved)
        yield from (("backup added", each) for each in plan.changes.backups_added)
        yield from (("backup dropped", each) for each in plan.changes.backups_dropped)


Place = tuple[int, int, tuple[str, ...]]


def places(what: str, change: Change | Row) -> tuple[Place | None, Place | None]:
    """The start, the end and the units, before and after."""
    place = change.start, change.end, change.units
    if isinstance(change, Change):
        return (change.old_start, change.old_end, change.old_units), place
    return (place, None) if what == "backup dropped" else (None, place)


def sections(occupancy: Occupancy) -> Iterator[Section]:
    plan, plant = occupancy.plan, occupancy.plant
    title, *lines = what_to_do(plan)
    yield Section(title, lines=lines, pictured=True)
    changed = list(changes(plan))
    turns = {order: i for i, order in enumerate(dict.fromkeys(c.order for _, c in changed))}
    changed.sort(key=lambda each: (turns[each[1].order], each[1].start))
    lanes, bars = [], []
    for index, (what, change) in enumerate(changed[:_MOST_LANES]):
        name = f"{change.order}/{change.task}"
        shift = change.start - change.old_start if isinstance(change, Change) else 0
        by = f", {'+' * (shift > 0)}{format_duration(plant, shift)}" if shift else ""
        lanes.append(Lane(name, what + by, group=change.order))
        sides = zip((_BEFORE, _AFTER), (0.08, 0.52), places(what, change), strict=True)
        for look, top, place in sides:
            if place:
                start, end, units = place[0], place[1], ", ".join(place[2])
                tip = {
                    "title": f"{name}, {look.name.lower()}",
                    "Units": units,
                    **period(plant, start, end),
                }
                bars.append(Bar(index, start, end, look, tip, [units], name, (top, top + 0.4)))
    if not bars:
        return
    rules = repair_rules(plan)
    times = [*(time for time, _ in rules), *(time for bar in bars for time in (bar.start, bar.end))]
    margin = (max(times) - min(times)) / 50
    chart = Timeline(
        lanes=lanes,
        span=(min(times) - margin, max(times) + margin),
        axis=time_axis(plant),
        bars=bars,
        rules=rules,
        calendar=calendar(plant, occupancy.span[1]),
        lane_height=30,
    )
    note = f"The first {len(lanes)} of {len(changed)} changes." * (len(changed) > len(lanes))
    yield Section("Before and after", note, chart, pictured=True)
