"""A plant plan's own keys of the plan file.

Reading checks the types only. Whether the names and times make sense is for the checker to say.
"""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, get_args

from attrs import asdict, evolve

from robustsched.core.plans import ObjectiveResult, Value
from robustsched.files.limits import MAX_TIME
from robustsched.files.node import Node
from robustsched.files.plain import given
from robustsched.files.tables.reference import read_format
from robustsched.plant.estimates import EXPECTED_LATENESS, hedge_data, read_hedge
from robustsched.plant.io.order_table import ORDERS
from robustsched.plant.io.planfile_materials import materials_data, with_materials
from robustsched.plant.io.progress_table import PROGRESS
from robustsched.plant.io.read import PREFERENCES
from robustsched.plant.io.read_resources import read_amount
from robustsched.plant.io.write import json_number, needs_format_2, needs_format_3
from robustsched.plant.outcomes import holds_at_their_limits, order_outcomes
from robustsched.plant.plan import (
    Alternative,
    Change,
    Changes,
    Delay,
    Departure,
    Downtime,
    Flag,
    Limit,
    Outage,
    Overrun,
    PlantPlan,
    ReservedMove,
    Row,
    Scrapped,
    UnitState,
    Upkeep,
    UpkeepKind,
    Use,
)
from robustsched.plant.problem import Link, Order, Plant

_FORMAT_1_OBJECTIVES = {"lateness", "min_backups", "protected", "backups", "moves"}


def plan_format(plan: PlantPlan) -> int:
    """The lowest format whose readers understand all of the plan."""
    other_hours = any(each.rule in ("closed", "pauses") for each in plan.deviations)
    is_new = plan.upkeep or plan.draws or any(each.name == "dropped" for each in plan.objectives)
    if needs_format_3(plan.problem) or other_hours or is_new or _rests_on_contents(plan):
        return 3
    objectives = {each.name for each in plan.objectives} - _FORMAT_1_OBJECTIVES
    records = (
        *(plan.cleanups, plan.waivers, plan.deviations, plan.paused, plan.pinned),
        *(plan.unit_states, plan.problem.withdrawn, plan.changes and plan.changes.not_begun),
    )
    return 2 if objectives or any(records) or needs_format_2(plan.problem) else 1


def _rests_on_contents(plan: PlantPlan) -> bool:
    """Whether it may keep a rule only by what is in a vessel, which no earlier checker follows."""
    if plan.now is None:
        return False
    plant = plan.problem
    found = {(row.order, row.task): row.found for row in plan.lost if not row.backup}
    begun = [row for row in plan.tasks if row.start <= plan.now and row.order in plant.order]
    late = {(each.order, each.task) for each in plan.waivers if each.rule == "link"}

    def stays_through_a_breakdown(row: Row) -> bool:
        pairs = ((use, down) for use in row.uses for down in plan.down if down.unit == use.unit)
        return any(use.start < down.end and down.start < use.end for use, down in pairs)

    def departs_from(link: Link, row: Row) -> bool:
        if link.to_task == row.task:
            return row.start < (found.get((row.order, link.from_task)) or 0)
        return link.type == "start_at_end" and (row.order, link.to_task) in late

    # An earlier checker takes a task to be in a vessel by such a link too.
    links = (link for product in plant.products for link in product.links)
    return (bool(plan.paused) and not all(link.waits_for_end for link in links)) or any(
        stays_through_a_breakdown(row)
        or any(departs_from(link, row) for link in plant.recipe(row.order).links)
        for row in begun
    )


def read_plan(
    node: Node, problem: Plant, solver: str, objectives: tuple[ObjectiveResult, ...]
) -> PlantPlan:
    baseline, changes = node.get("edd_lateness"), node.get("changes")
    down, hedge = node.each("down"), node.get(EXPECTED_LATENESS)
    prefer, move_cost = node.get("prefer"), node.get("move_cost")
    withdrawn = tuple(
        Order(each["name"].name(), each["product"].choice(problem.product, "product"), None)
        for each in node.each("withdrawn")
    )
    plan = PlantPlan(
        solver=solver,
        objectives=objectives,
        problem=evolve(problem, withdrawn=withdrawn, **_read_tables(node)),
        tasks=tuple(map(_read_row, node["tasks"].items())),
        hedge=None if hedge is None else read_hedge(hedge),
        edd_lateness=None if baseline is None else _read_value(baseline),
        now=None if node.get("now") is None else _time(node, "now"),
        since=None if node.get("since") is None else _time(node, "since"),
        lost=tuple(map(_read_row, node.each("lost"))),
        down=tuple(Downtime(*_read_span(span)) for span in down if not span.get("resource")),
        outages=tuple(_read_outage(span) for span in down if span.get("resource")),
        overruns=tuple(
            Overrun(
                entry["order"].name(), entry["task"].name(), entry["extra"].integer(0, MAX_TIME)
            )
            for entry in node.each("overruns")
        ),
        flagged=tuple(
            Flag(flag["order"].name(), flag["limit"].choice(get_args(Limit), "limit"))
            for flag in node.each("flagged")
        ),
        changes=None if changes is None else _read_changes(changes),
        paused=tuple(Downtime(*_read_span(span)) for span in node.each("paused")),
        cleanups=tuple(map(_read_row, node.each("cleanups"))),
        waivers=tuple(map(_read_departure, node.each("waivers"))),
        deviations=tuple(map(_read_departure, node.each("deviations"))),
        scrapped=tuple(map(_read_scrapped, node.each("scrapped"))),
        alternatives=tuple(map(_read_alternative, node.each("alternatives"))),
        prefer=None if prefer is None else prefer.choice(PREFERENCES, "preference"),
        move_cost=None if move_cost is None else move_cost.integer(0, MAX_TIME),
        upkeep=tuple(map(_read_upkeep, node.each("upkeep"))),
        pinned=_names(node, "pinned"),
        archived=_names(node, "archived"),
        unit_states=tuple(
            UnitState(*_read_span(each), each["product"].choice(problem.product, "product"))
            for each in node.each("unit_states")
        ),
    )
    return with_materials(plan, node)


def _read_tables(plan: Node) -> dict[str, Any]:
    """They stand beside `problem`, where an earlier release passes over them."""
    tables = plan["tables"].mapping((), ("orders", "progress")) if plan.get("tables") else {}
    layouts = {"orders": ("order_table", ORDERS), "progress": ("progress_table", PROGRESS)}
    return {layouts[key][0]: read_format(node, layouts[key][1]) for key, node in tables.items()}


def _names(node: Node, key: str) -> tuple[str, ...]:
    return tuple(each.text() for each in node.each(key))


def _read_departure(node: Node) -> Departure:
    order, task, rule = (node[key].name() for key in ("order", "task", "rule"))
    return Departure(order, task, rule, _time(node, "by"))


def _read_scrapped(node: Node) -> Scrapped:
    saved_by = node.get("saved_by")
    return Scrapped(
        node["order"].name(),
        _names(node, "units"),
        node["reason"].text(),
        None if saved_by is None else saved_by.text(),
    )


def _read_alternative(node: Node) -> Alternative:
    return Alternative(
        node["prefer"].choice(PREFERENCES, "preference"),
        _read_value(node["lateness"]),
        node["moves"].integer(0),
        node["orders_touched"].integer(0),
        None if node.get("makespan") is None else _time(node, "makespan"),
    )


def _time(node: Node, key: str) -> int:
    return node[key].integer(-MAX_TIME, MAX_TIME)


def _read_value(node: Node) -> int | Decimal:
    value = node.decimal()
    return int(value) if value == int(value) else value


def _read_span(node: Node) -> tuple[str, int, int]:
    return node["unit"].name(), _time(node, "start"), _time(node, "end")


def _read_outage(node: Node) -> Outage:
    start, end = _time(node, "start"), _time(node, "end")
    return Outage(node["resource"].name(), start, end, read_amount(node["amount"]))


def _read_pause(node: Node) -> tuple[int, int]:
    times = [time.integer(-MAX_TIME, MAX_TIME) for time in node.items()]
    if len(times) != 2:
        raise node.error(f"a pause is [from, to], but this list has {len(times)} entries")
    return times[0], times[1]


def _read_backup(node: Node) -> int:
    backup = node.get("backup")
    return 0 if backup is None else backup.integer(0)


def _read_row(node: Node) -> Row:
    moves = None
    if node.get("moves") is not None:
        moves = tuple(ReservedMove(m["task"].name(), _time(m, "start")) for m in node.each("moves"))
    return Row(
        order=node["order"].name(),
        task=node["task"].name(),
        backup=_read_backup(node),
        start=_time(node, "start"),
        end=_time(node, "end"),
        uses=tuple(Use(*_read_span(use)) for use in node.each("uses")),
        moves=moves,
        pauses=tuple(map(_read_pause, node.each("pauses"))),
        found=None if node.get("found") is None else _time(node, "found"),
        contaminated=node.get("contaminated") is not None and node["contaminated"].boolean(),
    )


def _read_upkeep(node: Node) -> Upkeep:
    return Upkeep(
        kind=node["kind"].choice(get_args(UpkeepKind), "kind of upkeep"),
        name=node["name"].name(),
        unit=node["unit"].name(),
        start=_time(node, "start"),
        end=_time(node, "end"),
        uses=tuple(Use(*_read_span(use)) for use in node.each("uses")),
        pauses=tuple(map(_read_pause, node.each("pauses"))),
        is_reported=node.get("reported") is not None and node["reported"].boolean(),
    )


def _upkeep_data(row: Upkeep) -> dict[str, Any]:
    data = {key: getattr(row, key) for key in ("kind", "name", "unit", "start", "end")}
    seldom = {"pauses": list(map(list, row.pauses)), "reported": row.is_reported}
    return data | {"uses": list(map(asdict, row.uses))} | given(seldom)


def _read_change(node: Node) -> Change:
    return Change(
        order=node["order"].name(),
        task=node["task"].name(),
        old_start=_time(node, "old_start"),
        old_end=_time(node, "old_end"),
        old_units=tuple(unit.name() for unit in node.each("old_units")),
        start=_time(node, "start"),
        end=_time(node, "end"),
        units=tuple(unit.name() for unit in node.each("units")),
        backup=_read_backup(node),
    )


def _read_changes(node: Node) -> Changes:
    before, assumed = node.get("lateness_before"), node.get("assumed")
    return Changes(
        switched=tuple(map(_read_change, node.each("switched"))),
        moved=tuple(map(_read_change, node.each("moved"))),
        restarted=tuple(map(_read_change, node.each("restarted"))),
        backups_added=tuple(map(_read_row, node.each("backups_added"))),
        backups_dropped=tuple(map(_read_row, node.each("backups_dropped"))),
        maintenance_moved=tuple(map(_read_change, node.each("maintenance_moved"))),
        upkeep_added=tuple(map(_read_upkeep, node.each("upkeep_added"))),
        upkeep_dropped=tuple(map(_read_upkeep, node.each("upkeep_dropped"))),
        added=_names(node, "added"),
        cancelled=_names(node, "cancelled"),
        later=tuple(
            Delay(each["order"].name(), _time(each, "by"), _read_value(each["lateness"]))
            for each in node.each("later")
        ),
        not_begun=_names(node, "not_begun"),
        news=_names(node, "news"),
        lateness_before=None if before is None else _read_value(before),
        assumed=None if assumed is None else assumed.integer(0),
    )


def plan_data(plan: PlantPlan) -> dict[str, Any]:
    plant = plan.problem
    pausable = {
        (order.name, task.name)
        for order in plant.orders
        for task in plant.product[order.product].tasks
        if task.pausable
    }

    def rows(rows: Iterable[Row]) -> list[dict[str, Any]]:
        return [row_data(row, pausable=(row.order, row.task) in pausable) for row in rows]

    data: dict[str, Any] = {}
    if plan.edd_lateness is not None:
        data["edd_lateness"] = _value_data(plan.edd_lateness)
    if plan.hedge is not None:
        data[EXPECTED_LATENESS] = hedge_data(plan.hedge)
    data["orders"] = [
        {
            "name": outcome.order.name,
            "product": outcome.order.product,
            "due": outcome.order.due,
            "harvest_end": outcome.harvest_end,
            "lateness": outcome.lateness,
            "backups": sum(outcome.backups.values()),
        }
        for outcome in order_outcomes(plan)
    ]
    tight, holds = holds_at_their_limits(plan)
    if holds:
        data["holds_at_limit"] = len(tight)
    data["tasks"] = rows(plan.tasks)
    if plan.upkeep or plant.upkeep:
        data["upkeep"] = list(map(_upkeep_data, plan.upkeep))
    data |= materials_data(plan)
    repair = {
        "lost": rows(plan.lost),
        "down": [asdict(span) for span in plan.down]
        + [asdict(each) | {"amount": json_number(each.amount)} for each in plan.outages],
        "overruns": [asdict(overrun) for overrun in plan.overruns],
        "flagged": [asdict(flag) for flag in plan.flagged],
        "cleanups": rows(plan.cleanups),
        "waivers": [asdict(each) for each in plan.waivers],
        "deviations": [asdict(each) for each in plan.deviations],
        "scrapped": [asdict(each) | {"units": list(each.units)} for each in plan.scrapped],
        "alternatives": [_alternative_data(each) for each in plan.alternatives],
        "pinned": list(plan.pinned),
    }
    seldom = {
        "paused": [asdict(span) for span in plan.paused],
        "withdrawn": [{"name": o.name, "product": o.product} for o in plan.problem.withdrawn],
        "archived": list(plan.archived),
        "unit_states": [asdict(each) for each in plan.unit_states],
        "prefer": plan.prefer,
        "move_cost": plan.move_cost,
        "tables": given({"orders": plant.order_table, "progress": plant.progress_table}) or None,
    }
    if plan.now is not None:
        data["now"] = plan.now
    if plan.since is not None:
        data["since"] = plan.since
    data |= {key: entries for key, entries in repair.items() if entries or plan.now is not None}
    data |= {key: value for key, value in seldom.items() if value not in (None, [])}
    if changes := plan.changes:
        data["changes"] = {
            "switched": [change_data(change) for change in changes.switched],
            "moved": [change_data(change) for change in changes.moved],
            "restarted": [change_data(change) for change in changes.restarted],
            "backups_added": rows(changes.backups_added),
            "backups_dropped": rows(changes.backups_dropped),
            "added": list(changes.added),
            "cancelled": list(changes.cancelled),
            "later": [asdict(x) | {"lateness": _value_data(x.lateness)} for x in changes.later],
            "not_begun": list(changes.not_begun),
            "news": list(changes.news),
        }
        if "upkeep" in data:
            data["changes"] |= {
                "maintenance_moved": list(map(change_data, changes.maintenance_moved)),
                "upkeep_added": list(map(_upkeep_data, changes.upkeep_added)),
                "upkeep_dropped": list(map(_upkeep_data, changes.upkeep_dropped)),
            }
        if changes.lateness_before is not None:
            data["changes"]["lateness_before"] = _value_data(changes.lateness_before)
        if changes.assumed is not None:
            data["changes"]["assumed"] = changes.assumed
    return data


def _alternative_data(alternative: Alternative) -> dict[str, Any]:
    return {
        "prefer": alternative.prefer,
        "lateness": _value_data(alternative.lateness),
        "moves": alternative.moves,
        "orders_touched": alternative.orders_touched,
        **({} if alternative.makespan is None else {"makespan": alternative.makespan}),
    }


def _value_data(value: Value) -> int | float:
    # Weights are decimals, so a fraction of lateness is one too.
    if isinstance(value, Fraction):
        value = Decimal(value.numerator) / value.denominator
    return json_number(value)


def row_data(row: Row, *, pausable: bool = False) -> dict[str, Any]:
    data = {
        "order": row.order,
        "task": row.task,
        "backup": row.backup,
        "start": row.start,
        "end": row.end,
        "uses": [{"unit": use.unit, "start": use.start, "end": use.end} for use in row.uses],
    }
    if pausable or row.pauses:
        data["pauses"] = [list(pause) for pause in row.pauses]
    if row.moves is not None:
        data["moves"] = [asdict(move) for move in row.moves]
    if row.found is not None:
        data |= {"found": row.found, "contaminated": row.contaminated}
    return data


def change_data(change: Change) -> dict[str, Any]:
    return asdict(change) | {"old_units": list(change.old_units), "units": list(change.units)}
