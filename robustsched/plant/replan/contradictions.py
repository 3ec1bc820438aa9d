"""Whether today's plant can be the plant of the work that has begun."""

from collections.abc import Iterator

from attrs import evolve

from robustsched.core.errors import InfeasibleError, InputError
from robustsched.files.notices import warn
from robustsched.files.wording import listed
from robustsched.plant.check import Breach, broken_rules
from robustsched.plant.contents import flow_of
from robustsched.plant.expand.resources import Resources
from robustsched.plant.plan import Departure, PlantPlan, Row
from robustsched.plant.problem import Plant, Unit
from robustsched.plant.recovery.lost_work import cut_short, fits_recipe
from robustsched.plant.recovery.underway import Ongoing, by_order, earliest_spans, remade_supplies
from robustsched.plant.repair.incident import Incident
from robustsched.plant.replan.book import is_done
from robustsched.shop.hours import clipped

# Today's calendars and changeovers say nothing of the past, but a recipe holds for a whole batch.
_OF_RECIPES = frozenset({"duration", "needs", "link", "until"})
_OF_CALENDARS = frozenset({"unavailable", "closed", "capacity"})
_FOR_RECIPES = (
    "A recipe for later orders needs a product of its own, and --archive leaves finished orders"
    " out."
)
_FOR_HOURS = (
    "Let the new hours begin once that work is over, or report a stop with --down or --paused."
)


def require_same_clock(old: Plant, new: Plant, source: str) -> None:
    for key in ("start", "step", "timezone"):
        if getattr(old, key) != getattr(new, key):
            raise InputError(
                f"{source}: every time of the plan rests on '{key}', which must stay"
                f" {getattr(old, key) or 'unset'}."
            )


def reconciled(before: Incident, after: Incident, source: str, *, strict: bool) -> Incident:
    """`after` is `before` in today's plant. Unless `strict`, begun work may depart from recipes."""
    after = _in_todays_hours(_with_retired_units(before, after, source, strict))
    faults, advice = list(_misfits(before, after)), _FOR_RECIPES
    if strict and not faults:
        known = {each.departure for each in _breaches(before)}
        in_use = {(row.order, row.task) for row in _recorded(after) if _is_in_use(after, row)}
        finished = {o.name for o in after.plan.problem.orders if is_done(after, o.name)}
        breaches = [each for each in _breaches(after) if each.departure not in known]
        faults = [
            each.message
            for each in breaches
            if each.rule in _OF_RECIPES
            if not (each.rule == "needs" and each.departure.order in finished)
        ]
        if not faults:
            advice = _FOR_HOURS
            faults = [
                each.message
                for each in breaches
                if each.rule in _OF_CALENDARS
                and (each.departure.order, each.departure.task) in in_use
                if not (each.rule == "closed" and _may_pause(after, each.departure))
            ]
    if faults:
        lines = "".join(f"\n  - {fault}" for fault in list(dict.fromkeys(faults))[:6])
        raise InputError(f"{source} contradicts work that has begun:{lines}\n{advice}")
    return after


def _may_pause(incident: Incident, departure: Departure) -> bool:
    return incident.plan.problem.recipe(departure.order).task[departure.task].pausable


def _in_todays_hours(incident: Incident) -> Incident:
    """Pausable work under way keeps its past, and does what is left of it in today's hours."""
    plan, now = incident.plan, incident.now
    resources, main = Resources(plan.problem, plan.outages), by_order(plan.tasks)

    def retimed(row: Row) -> Row:
        product = plan.problem.recipe(row.order)
        is_running = not row.backup and incident.has_begun(row) and row.end > now
        if not (is_running and fits_recipe(plan.problem, row) and product.task[row.task].pausable):
            return row
        past = cut_short(row, now)
        stops = flow_of(product).stoppages(row, main[row.order], plan.paused)
        resumes = max([now, *(stop.end for stop in stops if stop.start <= now)])
        rest = resources.run(row, resumes, row.working_time - past.working_time, stops)
        if rest is None:
            raise InfeasibleError(f"{row.label} has begun, and can never be finished.")
        pauses = clipped([*past.pauses, (now, resumes), *rest.pauses], row.start, rest.end)
        return evolve(row, end=rest.end, pauses=tuple(pauses))

    tasks = tuple(map(retimed, plan.tasks))
    if tasks == plan.tasks:
        return incident
    begun = {row.label for row in tasks if incident.has_begun(row)}
    waiting = {row.label for row in tasks if row.start < now} - begun
    ongoing = Ongoing(evolve(plan, tasks=tasks), now, waiting, begun)
    return evolve(incident, plan=evolve(plan, tasks=tuple(map(ongoing.with_real_holds, tasks))))


def _recorded(incident: Incident) -> list[Row]:
    plan = incident.plan
    begun = filter(incident.has_begun, plan.tasks)
    return [*begun, *incident.abandoned, *plan.lost, *plan.cleanups]


def _is_in_use(incident: Incident, row: Row) -> bool:
    return max([row.end, *(use.end for use in row.uses)]) > incident.now


def _with_retired_units(before: Incident, after: Incident, source: str, strict: bool) -> Incident:
    """A unit that is gone stays on record for the work that it did, in no task's needs."""
    plan, plant = after.plan, after.plan.problem
    retired = {}
    for row in _recorded(after):
        for use in (each for each in row.uses if each.unit not in plant.unit):
            needed = strict and row.order in plant.order and not is_done(before, row.order)
            if use.end > after.now or needed:
                raise InputError(
                    f"{source} has no unit {use.unit}, but {row.label} has begun on it. To take it"
                    " out of use, give it an 'unavailable' window."
                )
            retired[use.unit] = Unit(use.unit)
    if retired and strict:
        warn(f"{source}: these units are gone, and stay on record for past work: {listed(retired)}")
    plant = evolve(plant, units=(*plant.units, *retired.values()))
    plan = evolve(
        plan,
        problem=plant,
        down=tuple(each for each in plan.down if each.unit in plant.unit),
        paused=tuple(each for each in plan.paused if each.unit in plant.unit),
        outages=tuple(each for each in plan.outages if each.resource in plant.resource),
        unit_states=tuple(
            x for x in plan.unit_states if x.unit in plant.unit and x.product in plant.product
        ),
    )
    return evolve(after, plan=plan)


def _misfits(before: Incident, after: Incident) -> Iterator[str]:
    """What no deviation could describe."""
    plant, remade = after.plan.problem, remade_supplies(after.plan.problem, after.plan.lost)
    for row in _recorded(after):
        task = plant.recipe(row.order).task.get(row.task)
        if task is None:
            yield f"{row.label} has begun, but {plant.recipe(row.order).name} has no such task"
        elif len(task.needs) != len(row.uses):
            yield f"{row.label} has begun on {len(row.uses)} unit(s), but needs {len(task.needs)}"
        elif row in after.plan.cleanups and row.start >= after.now and not task.cleanup:
            yield f"{row.label} is to clean up after lost work, but is no cleanup task"
    for order in plant.orders:
        product, begun = plant.product[order.product], after.begun(order.name)
        if begun and is_done(before, order.name):
            new = [name for name in product.task if name not in begun]
            yield from (f"{order.name} is finished, without the new task {name}" for name in new)
        for link in product.links if begun else ():
            is_ahead = link.to_task in begun and link.from_task not in begun
            if is_ahead and begun[link.to_task].start > remade.get(
                (order.name, link.from_task), -1
            ):
                yield f"{order.name}/{link.to_task} has begun, but {link.from_task} comes before it"


def _breaches(incident: Incident) -> list[Breach]:
    """Of the begun work alone, with each hold as short as it can still be."""
    plan, plant = incident.plan, incident.plan.problem
    rows = []
    for order in plant.orders:
        product, begun = plant.product[order.product], incident.begun(order.name)
        if begun:
            spans = earliest_spans(product, begun, dict.fromkeys(product.task, incident.now))
            for row in begun.values():
                needs = zip(row.uses, product.task[row.task].needs, strict=True)
                uses = (
                    evolve(u, end=max(row.end, spans[n.until or row.task][1])) for u, n in needs
                )
                rows.append(evolve(row, uses=tuple(uses)))
    past: PlantPlan = evolve(plan, tasks=tuple(rows), now=incident.now, changes=None, cleanups=())
    return [each for each in broken_rules(past) if isinstance(each, Breach)]
