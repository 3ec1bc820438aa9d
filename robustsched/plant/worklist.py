"""The shift sheet: what there is to do in one stretch of time, and how late each task may start."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from functools import partial
from typing import ClassVar

from attrs import frozen

from robustsched.core.errors import InputError
from robustsched.core.paths import NO_LIMIT, Gate, propagated
from robustsched.files.wording import unknown
from robustsched.plant.clock import format_amount, format_duration, read_duration, read_time
from robustsched.plant.contents import flow_of
from robustsched.plant.expand.resources import calendar_of
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Demand, Plant, Product, Task, Window
from robustsched.plant.recovery.underway import by_order
from robustsched.plant.views.materials import Stocks
from robustsched.plant.views.occupancy import Occupancy
from robustsched.plant.views.work import Work, work_from

_DAY = timedelta(days=1)


@frozen
class Entry:
    """One line of the sheet. Times are in steps."""

    start: int
    end: int
    order: str
    product: str
    task: str | None
    backup: int | None
    vessel: tuple[str, ...]
    units: tuple[str, ...]
    kind: str
    demands: tuple[str, ...]
    # The last start that breaks no hold limit, clean hold, expiry or window of its order.
    latest_start: int | None
    instruction: str | None


@frozen
class Worklist:
    view: ClassVar[str] = "robustsched.plant.views.worklist"

    plant: Plant
    start: int
    end: int
    # The names of units or types that it was asked for.
    units: tuple[str, ...]
    rows: tuple[Entry, ...]


def worklist(plan: PlantPlan, start: object, duration: object, units: Sequence[str]) -> Worklist:
    plant, rows = plan.problem, by_order(plan.tasks)
    since = (plan.now or 0) if start is None else read_time(plant, str(start), "--from")
    length = -(-_DAY // plant.step)
    if duration is not None and not (length := read_duration(plant, str(duration), "--for")):
        raise InputError(f"--for {duration}: it must be more than 0.")
    wanted = {name for each in units for name in _units_called(plant, each)}

    occupancy, stocks = Occupancy(plan), Stocks(plan)
    limits = dict(occupancy.upkeep.clean_until)
    limits |= {row: min(time, limits.get(row, time)) for row, time in stocks.fresh_until.items()}

    def start_by(row: Row) -> int | None:
        own = {**rows[row.order], row.task: row}
        return latest_start(plant.recipe(row.order), row, own, limits)

    def entry(work: Work) -> Entry:
        if work.upkeep:
            takes = tuple(_spelled(plant, each) for each in work.upkeep.demands if each.amount)
            what = work.order, "", work.task, None, work.vessels, work.units, work.kind
            return Entry(work.start, work.end, *what, takes, None, work.instruction)
        product, row = plant.recipe(work.order), work.row
        task = product.task[row.task] if row else Task("", 0)
        stored = (
            f"{_spelled(plant, Demand(x.resource, x.amount))} (until {x.until} ends)"
            for x in task.stores
        )
        is_open = row and row.start >= since and work.kind != "cleanup"
        return Entry(
            *(work.start, work.end, work.order, product.name, work.task),
            *(row.backup if row else None, work.vessels, work.units, work.kind),
            demands=(
                *(_spelled(plant, each) for each in task.demands if each.amount),
                *stored,
                *(stocks.taken_by(row) if row else ()),
            ),
            latest_start=start_by(row) if row and is_open else None,
            instruction=work.instruction,
        )

    found = [
        work
        for work in work_from(occupancy, since)
        if work.start < since + length and (not wanted or wanted & {*work.units, *work.vessels})
    ]
    found.sort(key=lambda work: work.start)
    return Worklist(plant, since, since + length, tuple(units), tuple(map(entry, found)))


def _units_called(plant: Plant, name: str) -> list[str]:
    if found := [unit.name for unit in plant.units if name in (unit.name, unit.type)]:
        return found
    known = [*plant.unit, *dict.fromkeys(unit.type for unit in plant.units if unit.type)]
    raise InputError(f"--unit {name}: {unknown('unit or type', name, known)}")


def _spelled(plant: Plant, demand: Demand) -> str:
    parts = (("first", demand.first), ("last", demand.last))
    when = " and ".join(
        f"{x} {format_duration(plant, time)}" for x, time in parts if time is not None
    )
    amount = format_amount(demand.amount, plant.resource[demand.resource].unit)
    return f"{demand.resource} {amount}" + f" ({when})" * bool(when)


def latest_start(
    product: Product, row: Row, rows: Mapping[str, Row], limits: Mapping[Row, int]
) -> int | None:
    """The tasks that follow it may be put off too, and the others stay. A backup moves none."""
    moving = {row.task} if row.backup else {row.task, *flow_of(product).following([row.task])}
    number = {name: index for index, name in enumerate(rows)}
    # Latest times are earliest times where time runs backwards.
    lags, gates = [], list[Gate]()
    for link in product.links:
        first, second = number[link.from_task], number[link.to_task]
        length = (rows[link.from_task].end - rows[link.from_task].start) * link.waits_for_end
        if link.from_task in moving:
            lags.append((second, first, length + link.min))
        if link.to_task in moving and link.max is not None:
            lags.append((first, second, -length - link.max))
    for name in moving:
        task, length = product.task[name], rows[name].end - rows[name].start
        for windows, offset in ((task.start_windows, 0), (task.end_windows, length)):
            if windows:
                gates.append(
                    (number[name], partial(_last_start, windows, offset, rows[name].start))
                )
    floors = (
        -limits.get(each, NO_LIMIT) if name in moving else -each.start
        for name, each in rows.items()
    )
    latest = -propagated(floors, lags, gates)[number[row.task]]
    # A plan may pass a limit already, by a waiver.
    return None if latest >= NO_LIMIT else max(row.start, latest)


def _last_start(windows: Sequence[Window], offset: int, planned: int, negated: int) -> int:
    if negated <= -NO_LIMIT and any(window.every for window in windows):
        return negated
    last = calendar_of(windows).last_until(offset - negated)
    return max(negated, -planned if last is None else -max(planned, last - offset))
