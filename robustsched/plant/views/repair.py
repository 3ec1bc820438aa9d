"""A repair's instructions and choices, and its tasks before and after."""

from collections.abc import Iterator

from robustsched.files.wording import counted
from robustsched.plant.clock import format_duration
from robustsched.plant.plan import Change, PlantPlan, Row
from robustsched.plant.views.instructions import departure, what_to_do
from robustsched.plant.views.occupancy import (
    Occupancy,
    calendar,
    moment,
    period,
    repair_rules,
    time_axis,
)
from robustsched.report import looks
from robustsched.report.blocks import Block, Bullets, Heading, Line
from robustsched.report.content import Bar, Cell, Lane, Point, Scatter, Section, Table, Timeline

_BEFORE = looks.Look("Before", "#eef1f4", looks.MUTED, 1.2, dashed=True)
_AFTER = looks.series(0, "After")
_CHOSEN = looks.Look("This plan", looks.INK, looks.INK)
_OTHER = looks.Look("Other choices", "#ffffff", looks.INK, 1.5)
_MOST_LANES = 40
_CHOOSING = "--prefer takes another, and --alternatives DIR saves all three."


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


def lead(plan: PlantPlan) -> Iterator[Block]:
    for title, lines in what_to_do(plan):
        if title.startswith("The next") and plan.alternatives:
            table = choices_table(plan)
            headings = {name: ">" + name.replace("_", " ").capitalize() for name in table.columns}
            yield from (
                Heading("Choices"),
                table.shown(lambda cell: cell, **headings | {"prefer": "Prefer", "shown": ""}),
            )
            yield Line(_CHOOSING, "faint")
        yield Heading(title)
        if title in ("Scrapped", "Blocked"):
            yield from (Line(line, "strong bad") for line in lines)
        else:
            yield Bullets([*lines, *(_scope(plan) if title == "What happened" else ())])


def _scope(plan: PlantPlan) -> Iterator[str]:
    """What was searched, where that is not every repair, and how many rules the facts broke."""
    switched = plan.changes is not None and plan.changes.switched
    if switched and not plan.alternatives and not plan.objective("lateness").proven:
        moves = counted(plan.problem.robustness.b, "move")
        yield (
            f"A switch with at most {moves} settles it, so no other repair was searched."
            " `robustsched replan` looks for less lateness."
        )
    if plan.deviations:
        deviations = counted(len(plan.deviations), "deviation")
        yield f"On record: {deviations}, which `robustsched check` lists."


def choices_table(plan: PlantPlan) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (
            *(each.prefer, each.makespan, each.lateness, each.moves, each.orders_touched),
            "this plan" if each.prefer == plan.prefer else None,
        )
        for each in plan.alternatives
    ]
    columns = ("prefer", "makespan", "lateness", "moves", "orders_touched", "shown")
    return Table("Choices", columns, rows).without_empty_columns()


def departures_table(plan: PlantPlan) -> Table:
    kinds = (("waiver", plan.waivers), ("deviation", plan.deviations))
    rows = [
        (kind, each.order, each.task, each.rule, each.by, departure(plan.problem, each))
        for kind, listed in kinds
        for each in listed
    ]
    return Table("Departures", ("kind", "order", "task", "rule", "by_steps", "meaning"), rows)


def changes_table(plan: PlantPlan) -> Table:
    def cells(place: Place | None) -> tuple[Cell, ...]:
        if place is None:
            return None, None, None
        return moment(plan.problem, place[0]), moment(plan.problem, place[1]), ", ".join(place[2])

    rows = []
    for what, change in changes(plan):
        before, after = places(what, change)
        rows.append((change.order, change.task, what, *cells(before), *cells(after)))
    columns = ("old_start", "old_end", "old_units", "start", "end", "units")
    return Table("Changes", ("order", "task", "change", *columns), rows)


def _choices_chart(plan: PlantPlan) -> Scatter:
    """Choices that coincide share a point."""
    names: dict[tuple[int, float], list[str]] = {}
    for each in plan.alternatives:
        time = each.lateness if each.makespan is None else each.makespan
        names.setdefault((each.moves, float(time)), []).append(each.prefer)
    axis = "Lateness" if plan.alternatives[0].makespan is None else "Makespan"
    points = [
        Point(
            *(moves, time, _CHOSEN if plan.prefer in same else _OTHER),
            {"title": ", ".join(same), axis: f"{time:.10g}", "Moves": moves},
            ", ".join(same),
        )
        for (moves, time), same in names.items()
    ]
    return Scatter(points=points, axis="Moves", height_axis=axis)


def sections(occupancy: Occupancy) -> Iterator[Section]:
    plan = occupancy.plan
    for title, lines in what_to_do(plan):
        if title.startswith("The next") and plan.alternatives:
            chart, table = _choices_chart(plan), choices_table(plan)
            yield Section("Choices", _CHOOSING, chart, table=table, pictured=True)
        scope = _scope(plan) if title == "What happened" else ()
        yield Section(title, lines=[*lines, *scope], pictured=True)
    yield from _before_and_after(occupancy)
    if plan.waivers or plan.deviations:
        yield Section("Waivers and deviations", table=departures_table(plan))


def _before_and_after(occupancy: Occupancy) -> Iterator[Section]:
    plan, plant = occupancy.plan, occupancy.plant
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
    yield Section("Before and after", note, chart, table=changes_table(plan), pictured=True)
