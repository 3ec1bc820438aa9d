"""The rules that `--waive` lets an order pass, and the record of what a plan does pass."""

from collections.abc import Iterator, Mapping

from attrs import evolve

from robustsched.plant.check import Breach, broken_rules
from robustsched.plant.clock import format_duration
from robustsched.plant.expand.situation import EXTENDED, Situation
from robustsched.plant.plan import Departure, PlantPlan, Row
from robustsched.plant.problem import Plant, Product
from robustsched.plant.recovery.excesses import beyond
from robustsched.plant.recovery.underway import key_of


def every_rule(product: Product, order: str, by: int) -> Iterator[Departure]:
    """Dirty-hold limits aside, which are passed without a `--waive`."""
    limited = {x.to_task for x in product.links if x.is_hold_limit and not product.is_dirty_hold(x)}
    for task in product.tasks:
        rules = ("link", "start_window", "end_window")
        applies = task.name in limited, task.start_windows, task.end_windows
        yield from (
            Departure(order, task.name, r, by) for r, a in zip(rules, applies, strict=True) if a
        )


def limit(plant: Plant, passed: Departure, rows: Mapping[str, Row]) -> str:
    """The rule that these rows pass, as a phrase."""
    by = format_duration(plant, passed.by)
    if passed.rule != "link":
        edge = passed.rule.removesuffix("_window")
        return f"{passed.task} must {edge} within its windows, and would miss them by {by}"
    links = (link for link in plant.recipe(passed.order).links if link.to_task == passed.task)
    link = max(links, key=lambda each: beyond(each, rows))
    edge = "ends" if link.waits_for_end else "starts"
    return (
        f"{passed.task} must start at most {format_duration(plant, link.max or 0)} after"
        f" {link.from_task} {edge}, and would be {by} too late"
    )


def with_departures(plan: PlantPlan, before: PlantPlan, situation: Situation) -> PlantPlan:
    """Lists the broken rules that were allowed, or are facts. The checker rejects any other."""
    plan = evolve(plan, waivers=(), deviations=())
    lenient = situation.allowances or situation.overtime or situation.stand_dirty
    lenient = lenient or bool(plan.problem.upkeep or plan.problem.materials)
    if not (situation.irregular or lenient or before.waivers):
        return plan
    allowed: dict[tuple[str, str, str], int] = {}
    for each in situation.allowances:
        key = each.order, each.task, "link" if each.rule == EXTENDED else each.rule
        allowed[key] = max(each.by, allowed.get(key, 0))
    waived = {(each.order, each.task, each.rule) for each in before.waivers}
    # Reported to begin at this very time, and discarded at once.
    cut_off = {key_of(row) for row in plan.lost if row.start == row.found == situation.now}
    waivers, deviations = [], []
    for breach in (each for each in broken_rules(plan) if isinstance(each, Breach)):
        found = breach.departure
        key = found.order, found.task, found.rule
        is_past = breach.decided < situation.now or situation.has_begun(key[:2])
        is_past = (is_past or key[:2] in cut_off) and breach.is_fact(plan.now)
        if found.rule == "maintenance":
            excused = not is_past
        elif found.rule == "storage":
            room = {each.name: each.capacity for each in situation.materials or ()}
            excused = room[found.order] != plan.problem.material[found.order].capacity
        elif found.rule == "draw":
            excused = bool(situation.cleanups_lack)
        elif found.rule == "unavailable":
            row = situation.fixed.get(key[:2])
            in_overtime = row is not None and any(u in situation.overtime for u in row.units)
            excused = is_past and (in_overtime or situation.stand_dirty)
        else:
            excused = found.by <= allowed.get(key, -1) and not is_past
        if breach.may_be_waived(plan.now) and (excused or (is_past and key in waived)):
            waivers.append(found)
        elif is_past:
            deviations.append(found)
    return evolve(
        plan, waivers=tuple(dict.fromkeys(waivers)), deviations=tuple(dict.fromkeys(deviations))
    )
