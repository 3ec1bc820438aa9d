"""Reads what `repair` is told: losses, breakdowns, outages and overruns, and its policy."""

import re
from collections.abc import Iterable, Sequence
from typing import cast

from robustsched.core.errors import InputError
from robustsched.files.documents import from_data
from robustsched.files.wording import did_you_mean
from robustsched.plant.batches import in_sole_batch, no_such_order, with_batches
from robustsched.plant.clock import (
    format_time,
    read_duration,
    read_time,
)
from robustsched.plant.io.read_resources import read_amount
from robustsched.plant.options import RepairRequest
from robustsched.plant.plan import Downtime, Outage, Overrun, PlantPlan, Row
from robustsched.plant.problem import Preference
from robustsched.plant.repair.disruptions import Disruptions
from robustsched.plant.repair.parameters import Policy
from robustsched.plant.repair.supplies.naming import read_lot


def read_disruptions(plan: PlantPlan, request: RepairRequest) -> Disruptions:
    plant = plan.problem
    time = None if request.at is None else read_now(plan, request.at)
    losses = tuple(dict.fromkeys(_lost_row(plan, text) for text in request.contaminated))
    for row in losses:
        if time is not None and time <= row.start and time < row.end:
            raise InputError(
                f"--contaminated {row.label}: it starts at {format_time(plant, row.start)}, so it "
                f"cannot be found contaminated at {format_time(plant, time)}."
            )
    now = time or plan.now or 0
    stoppages = [_stoppage(plan, text, now) for text in request.down]
    return Disruptions(
        losses,
        tuple(each for each in stoppages if isinstance(each, Downtime)),
        tuple(_overrun(plan, text, now) for text in request.overrun),
        tuple(each for each in stoppages if isinstance(each, Outage)),
        time,
        tuple(_pause(plan, text) for text in request.paused),
        tuple(read_lot(plan, text) for text in request.contaminated_lot),
    )


def read_now(plan: PlantPlan, at: object) -> int:
    time = (plan.now or 0) if at is None else read_time(plan.problem, str(at), "--at")
    if plan.now is not None and time < plan.now:
        known = format_time(plan.problem, plan.now)
        raise InputError(f"--at {at} lies in the past: this plan was repaired at {known}.")
    return time


def read_policy(plan: PlantPlan, request: RepairRequest, default: Preference) -> Policy:
    plant, cost = plan.problem, request.move_cost
    return Policy(
        prefer=cast("Preference", request.prefer or plant.repair.prefer or default),
        move_cost=None if cost is None else read_duration(plant, str(cost), "--move-cost"),
        max_moves=request.max_moves,
        waive=_waivers(plan, request.waive),
    )


def _waivers(plan: PlantPlan, waive: Sequence[str]) -> dict[str, int]:
    """For each order, the most by which it may pass a rule."""
    waivers = {}
    for text in waive:
        order, colon, amount = text.rpartition(":")
        if not colon:
            raise InputError(f"--waive {text}: write ORDER:DURATION, with DURATION such as 6h.")
        for name in with_batches(plan.problem, [order]):
            if name not in plan.problem.order:
                raise InputError(f"--waive {text}: {no_such_order(plan.problem, name)}")
            waivers[name] = read_duration(plan.problem, amount.strip(), f"--waive {text}")
    return waivers


def _unknown(option: str, text: str, what: str, name: str, known: Iterable[str]) -> InputError:
    hint = did_you_mean(name, known)
    return InputError(f"{option} {text}: the plan has no {what} '{name}'.{hint}")


def _lost_row(plan: PlantPlan, text: str) -> Row:
    plant = plan.problem
    if (order := in_sole_batch(plant, text)) not in plant.order:
        return row_named(plan, "--contaminated", text, text)
    cultures = [f"{order}/{task.name}" for task in plant.recipe(order).tasks if task.culture]
    if not cultures:
        raise InputError(
            f"--contaminated {text}: this order has no culture. Name the task, as in "
            f"{text}/{plant.recipe(order).harvest}."
        )
    if len(cultures) > 1:
        raise InputError(f"--contaminated {text}: name one of its cultures: {', '.join(cultures)}.")
    return row_named(plan, "--contaminated", text, cultures[0])


def row_named(plan: PlantPlan, option: str, text: str, label: str) -> Row:
    """Whole labels are compared, so names may hold a slash."""
    label = in_sole_batch(plan.problem, label)
    rows = [row for row in plan.tasks if label in (row.label, f"{row.label}/0" * (not row.backup))]
    if len(rows) == 1:
        return rows[0]
    if rows:
        raise InputError(f"{option} {text}: more than one task is spelled so. Rename one.")
    plant = plan.problem
    order = max(
        (name for name in plant.order if label.startswith(f"{name}/")), key=len, default=None
    )
    if order is None:
        if label in plant.order:
            raise InputError(f"{option} {text}: name the task too, as in ORDER/TASK.")
        whole = max(
            (x for x in plant.batches if f"{label}/".startswith(f"{x}/")), key=len, default=""
        )
        raise InputError(
            f"{option} {text}: {no_such_order(plant, whole or label.partition('/')[0])}"
        )
    rest = label.removeprefix(f"{order}/")
    task, _, number = rest.rpartition("/")
    if task not in plant.recipe(order).task:
        raise _unknown(option, text, f"task of {order} called", rest, plant.recipe(order).task)
    count = sum(row.backup > 0 and (row.order, row.task) == (order, task) for row in plan.tasks)
    raise InputError(f"{option} {text}: there is no backup {number}. {order}/{task} has {count}.")


def _stoppage(plan: PlantPlan, text: str, now: int) -> Downtime | Outage:
    plant = plan.problem
    names = [*plant.unit, *plant.resource]
    # Both a name and a time may hold a colon.
    name = max((name for name in names if text.startswith(f"{name}:")), key=len, default=None)
    if ":" not in text or ".." not in text:
        forms = [f"UNIT:FROM..TO, as in {unit.name}:100..124" for unit in plant.units[:1]]
        forms += [_outage_form(resource.name) for resource in plant.resources[:1]]
        raise InputError(f"--down {text}: write {', or '.join(forms) or 'UNIT:FROM..TO'}.")
    if name is None:
        what = "unit or resource" if plant.resources else "unit"
        raise _unknown("--down", text, what, text.partition(":")[0], names)
    period = text.removeprefix(f"{name}:")
    if name in plant.unit:
        return Downtime(name, *_period(plan, text, period))
    return _outage(plan, text, name, now)


def _pause(plan: PlantPlan, text: str) -> Downtime:
    units = plan.problem.unit
    name = max((name for name in units if text.startswith(f"{name}:")), key=len, default=None)
    if ":" not in text or ".." not in text:
        raise InputError(f"--paused {text}: write UNIT:FROM..TO.")
    if name is None:
        raise _unknown("--paused", text, "unit", text.partition(":")[0], units)
    start, end = _period(plan, text, text.removeprefix(f"{name}:"), "--paused")
    if start < (plan.now or 0):
        known = format_time(plan.problem, plan.now or 0)
        raise InputError(f"--paused {text}: the plan has run as it stands until {known}.")
    return Downtime(name, start, end)


def _period(plan: PlantPlan, text: str, period: str, option: str = "--down") -> tuple[int, int]:
    since, _, until = period.partition("..")
    start, end = (
        read_time(plan.problem, each.strip(), f"{option} {text}") for each in (since, until)
    )
    if end <= start:
        raise InputError(f"{option} {text}: it must end after it begins.")
    return start, end


def _outage_form(resource: str) -> str:
    return f"RESOURCE:FROM..TO:AMOUNT, as in {resource}:100..124:1"


def _outage(plan: PlantPlan, text: str, resource: str, now: int) -> Outage:
    """The part of it before `now` is left out: the plan has run as it stands until then."""
    period, _, amount = text.removeprefix(f"{resource}:").rpartition(":")
    # The minutes of `2027-03-02 14:00` are no amount.
    if ".." not in period or re.search(r"[ T][0-9]{1,2}$", period.partition("..")[2].strip()):
        raise InputError(
            f"--down {text}: say how much of {resource} is missing. Write {_outage_form(resource)}."
        )
    start, end = _period(plan, text, period)
    missing = read_amount(from_data(amount.strip(), f"--down {text}"))
    if not missing:
        raise InputError(f"--down {text}: the amount that is missing must be more than 0.")
    if end <= now:
        known = format_time(plan.problem, now)
        raise InputError(
            f"--down {text}: it is over, and the plan has run as it stands until {known}."
        )
    return Outage(resource, max(start, now), end, missing)


def _overrun(plan: PlantPlan, text: str, now: int) -> Overrun:
    label, colon, amount = text.rpartition(":")
    if not colon:
        raise InputError(f"--overrun {text}: write ORDER/TASK:EXTRA, with EXTRA such as 6h.")
    row = row_named(plan, "--overrun", text, label)
    if row.backup:
        raise InputError(f"--overrun {text}: a backup cannot overrun. Report it as lost instead.")
    extra = read_duration(plan.problem, amount.strip(), f"--overrun {text}")
    if extra <= 0:
        raise InputError(f"--overrun {text}: the extra time must be more than 0.")
    if row.end + extra < now:
        end, known = (format_time(plan.problem, time) for time in (row.end + extra, now))
        raise InputError(
            f"--overrun {text}: it would have ended at {end}, and the plan has run as it stands "
            f"until {known}."
        )
    return Overrun(row.order, row.task, extra)
