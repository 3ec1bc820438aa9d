"""News of a plan: when each piece is known, and the incident that it makes."""

from collections import defaultdict
from collections.abc import Collection

from attrs import evolve, frozen

from robustsched.core.errors import InputError
from robustsched.files.wording import listed
from robustsched.plant.clock import (
    format_amount,
    format_duration,
    format_time,
)
from robustsched.plant.contents import Kind, flow_of, held_for_cleanup
from robustsched.plant.expand.resources import Resources
from robustsched.plant.plan import Downtime, Outage, Overrun, PlantPlan, Row, Spoiled
from robustsched.plant.recovery.breakdowns import meets, spoilt_by
from robustsched.plant.recovery.damage import Loss
from robustsched.plant.recovery.lost_work import cut_short, with_cleanup_moved
from robustsched.plant.recovery.underway import Ongoing, by_order, key_of, stretched
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.supplies.naming import refuse_unmade_lot, refuse_unmaking_spoiled_lots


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
    run_into = _breakdowns_run_into(incident, news)
    for row in incident.plan.tasks:
        if contaminated and row.label in contaminated:
            losses[row.label] = Loss(row, now)
        stops = [each for each in (*news.down, *run_into.get(row.order, ())) if meets(row, each)]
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
        refuse_unmade_lot(incident, lot)
    refuse_unmaking_spoiled_lots(incident)
    lost = tuple(losses.values())
    traced = evolve(incident, losses=lost, troubled=tuple(troubled), bad_lots=bad).traced()
    for row in (loss.row for loss in traced.losses if loss.contaminated):
        _refuse_forgotten_cleaning(incident, row, is_named=row.label in contaminated)
    return traced


def _breakdowns_run_into(incident: Incident, news: Disruptions) -> dict[str, list[Downtime]]:
    """For an order: those that last, and that its work was taken to have ended before."""
    found = defaultdict(list)
    for each in news.overruns:
        end = incident.rows[each.order][each.task].end
        for down in incident.plan.down:
            if end - each.extra <= down.start < min(end, incident.now) and incident.now < down.end:
                found[each.order].append(down)
    return found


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
