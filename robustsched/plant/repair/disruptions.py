"""Reads what `repair` is told: losses, breakdowns, outages and overruns, and when each is known."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import cast

from attrs import evolve, frozen

from robustsched.core.errors import InputError
from robustsched.files.documents import from_data
from robustsched.files.wording import did_you_mean, listed
from robustsched.plant.batches import in_sole_batch, no_such_order, with_batches
from robustsched.plant.clock import (
    format_amount,
    format_duration,
    format_time,
    read_duration,
    read_time,
)
from robustsched.plant.contents import Kind, flow_of, held_for_cleanup
from robustsched.plant.expand.resources import Resources
from robustsched.plant.io.read_resources import read_amount
from robustsched.plant.options import RepairRequest
from robustsched.plant.plan import Downtime, Outage, Overrun, PlantPlan, Row, Spoiled
from robustsched.plant.problem import Preference
from robustsched.plant.recovery.breakdowns import meets, spoilt_by
from robustsched.plant.recovery.damage import Loss
from robustsched.plant.recovery.lost_work import cut_short, with_cleanup_moved
from robustsched.plant.recovery.underway import Ongoing, by_order, key_of, stretched
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.parameters import Policy
from robustsched.plant.repair.supplies.naming import read_lot, refuse_unmade_lot


@frozen
class Disruptions:
    losses: tuple[Row, ...] = ()
    down: tuple[Downtime, ...] = ()
    overruns: tuple[Overrun, ...] = ()
    outages: tuple[Outage, ...] = ()
    # When all of them are known. None: a loss or an overrun when its task is due to end, and a
    # breakdown or an outage when it begins.
    at: int | None = None
    paused: tuple[Downtime, ...] = ()
    # Each is found when it is there.
    lots: tuple[Spoiled, ...] = ()

    def __len__(self) -> int:
        stops = self.down, self.outages, self.paused
        return sum(map(len, (self.losses, self.overruns, self.lots, *stops)))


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


def found_at(plan: PlantPlan, due: int, disruptions: Disruptions) -> int:
    return max(plan.now or 0, due) if disruptions.at is None else disruptions.at


def next_incident(plan: PlantPlan, all_: Disruptions) -> tuple[Incident, Disruptions | None]:
    """What is found first, and what is found later."""
    ends = {key_of(row): row.end for row in plan.tasks if not row.backup}
    stops: tuple[Downtime | Outage, ...] = (*all_.down, *all_.outages, *all_.paused)
    times: dict[object, int] = {
        **{row: found_at(plan, row.end, all_) for row in all_.losses},
        **{each: found_at(plan, each.start, all_) for each in stops},
        **{each: found_at(plan, each.at, all_) for each in all_.lots},
        **{each: found_at(plan, ends[each.order, each.task], all_) for each in all_.overruns},
    }
    now = min(times.values())
    first, rest = (
        Disruptions(
            losses=tuple(each for each in all_.losses if (times[each] > now) == later),
            down=tuple(each for each in all_.down if (times[each] > now) == later),
            overruns=tuple(each for each in all_.overruns if (times[each] > now) == later),
            outages=tuple(each for each in all_.outages if (times[each] > now) == later),
            paused=tuple(each for each in all_.paused if (times[each] > now) == later),
            lots=tuple(each for each in all_.lots if (times[each] > now) == later),
        )
        for later in (False, True)
    )
    incident = incident_at(plan, now, first)
    lost = {loss.row.label for loss in incident.losses}
    rest = evolve(rest, losses=tuple(row for row in rest.losses if row.label not in lost))
    return incident, rest if len(rest) else None


def incident_at(
    plan: PlantPlan,
    now: int,
    news: Disruptions,
    not_begun: Collection[str] = (),
    certain: Collection[str] | None = None,
) -> Incident:
    """The labels are of rows whose progress is reported; `certain` is None outside a replan."""
    plan = evolve(
        plan,
        down=(*plan.down, *news.down),
        paused=(*plan.paused, *news.paused),
        outages=(*plan.outages, *news.outages),
        overruns=(*plan.overruns, *news.overruns),
    )
    # A task that waits for a purchase cannot be taken to have begun.
    is_waiting = any(each.order in plan.problem.order for each in plan.blocked)
    disturbed = len(news) > len(news.losses) or certain is not None or is_waiting
    contaminated = {row.label for row in news.losses}
    incident = Incident(plan, now, disturbed=disturbed, irregular=certain is not None)
    if disturbed:
        longer = stretched(plan, now, news.overruns, news.paused, news.outages)
        ongoing = Ongoing(longer, now, not_begun, {*(certain or ()), *contaminated})
        tasks = [row for row in plan.tasks if not row.backup]
        incident = evolve(
            incident,
            plan=ongoing.as_it_stands(),
            irregular=incident.irregular or bool(news.paused or news.overruns),
            not_begun=frozenset(key_of(row) for row in tasks if row.label in ongoing.not_begun),
            started=frozenset(
                key_of(r) for r in tasks if r.start == now and r.label in (certain or ())
            ),
        )
    return _with_losses(_with_cleanups_interrupted(incident, news), news).with_pins()


def _with_losses(incident: Incident, news: Disruptions) -> Incident:
    plant, now = incident.plan.problem, incident.now
    contaminated = {row.label for row in news.losses}
    overrun = {(each.order, each.task) for each in news.overruns}
    losses, troubled = dict[str, Loss](), list[Row]()
    for row in incident.plan.tasks:
        if contaminated and row.label in contaminated:
            losses[row.label] = Loss(row, now)
        stops = [each for each in news.down if meets(row, each)] if news.down else []
        if not ((stops or key_of(row) in overrun) and incident.has_begun(row)):
            continue
        flow, begun = flow_of(plant.recipe(row.order)), incident.begun(row.order)
        for down in (each for each in stops if each.start <= now):
            for each in spoilt_by(down, row, flow, begun):
                losses.setdefault(each.label, Loss(each, now, contaminated=False))
        is_ahead = any(row.end > each.start > now for each in stops) or (
            any(each.start > now for each in stops) and flow.kind[row.task] is Kind.SEED
        )
        if (is_ahead or key_of(row) in overrun) and not row.backup:
            troubled.append(row)
    bad = frozenset((each.material, each.lot) for each in news.lots)
    for _, lot in sorted(bad):
        # Only here is it known whether today's other news has put off its making.
        refuse_unmade_lot(incident.plan, lot, now)
    lost = tuple(losses.values())
    traced = evolve(incident, losses=lost, troubled=tuple(troubled), bad_lots=bad).traced()
    for row in (loss.row for loss in traced.losses if loss.contaminated):
        _refuse_forgotten_cleaning(incident, row, is_named=row.label in contaminated)
    return traced


def _refuse_forgotten_cleaning(incident: Incident, row: Row, *, is_named: bool) -> None:
    """A cleaning can only be repeated while its vessel is still empty."""
    flow, rows = flow_of(incident.plan.problem.recipe(row.order)), incident.begun(row.order)
    for holder, _ in flow.holds_around[row.task] if flow.kind[row.task] is Kind.CLEANING else ():
        next_in = incident.refilled_by(rows[holder]) if holder in rows else None
        if next_in and next_in.order != row.order:
            what = f"--contaminated {row.label}" if is_named else f"{row.label} took a spoiled lot"
            raise InputError(
                f"{what}: it is too late to repeat this cleaning, since"
                f" {next_in.label} has begun in {listed(next_in.units)}. If that is contaminated,"
                " report it instead."
            )


def _with_cleanups_interrupted(incident: Incident, news: Disruptions) -> Incident:
    """The cleaning of lost work is repeated too if a breakdown stops it, and waits out a pause."""
    plan, now = incident.plan, incident.now
    for row in (each for each in plan.cleanups if each.start < now < each.end):
        units = {*row.units, *held_for_cleanup(plan, row)}
        if any(x.unit in units and x.start < row.end and row.start < x.end for x in news.down):
            uses = tuple(evolve(x, start=now, end=x.end + now - row.start) for x in row.uses)
            again = evolve(row, start=now, end=row.end + now - row.start, uses=uses)
            plan = with_cleanup_moved(plan, row, again)
            plan = evolve(plan, lost=(*plan.lost, evolve(cut_short(row, now), found=now)))
            incident = evolve(incident, plan=plan, cleanups_stay=False)
        elif any(x.unit in units and row.start < x.start < row.end for x in news.paused):
            stops = [each for each in plan.paused if each.unit in units]
            run = Resources(plan.problem, plan.outages).run(row, row.start, row.working_time, stops)
            if run is not None:
                uses = tuple(evolve(use, end=run.end) for use in row.uses)
                plan = with_cleanup_moved(plan, row, evolve(run, uses=uses))
                incident = evolve(incident, plan=plan, cleanups_stay=False)
    return incident


def describe(plan: PlantPlan, news: Disruptions) -> tuple[str, ...]:
    """Each disruption as a sentence."""
    plant, rows = plan.problem, by_order(plan.tasks)

    def period(each: Downtime | Outage) -> str:
        return f"from {format_time(plant, each.start)} to {format_time(plant, each.end)}"

    def loss(row: Row) -> str:
        units = row.units or flow_of(plant.recipe(row.order)).vessels(row, rows[row.order])
        found = format_time(plant, found_at(plan, row.end, news))
        return (
            f"{row.label}{f' in {listed(units)}' * bool(units)} is found contaminated at {found}."
        )

    return (
        *map(loss, news.losses),
        *(
            f"The lot {x.lot} of {x.material} is found contaminated at"
            f" {format_time(plant, found_at(plan, x.at, news))}."
            for x in news.lots
        ),
        *(f"{each.unit} is down {period(each)}." for each in news.down),
        *(f"{each.unit} is paused {period(each)}." for each in news.paused),
        *(f"{x.resource} is {format_amount(x.amount)} short {period(x)}." for x in news.outages),
        *(
            f"{x.order}/{x.task} takes {format_duration(plant, x.extra)} longer."
            for x in news.overruns
        ),
    )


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
