"""Why a healthy batch is scrapped, and the waiver that would save it."""

from collections.abc import Sequence
from itertools import product

from attrs import evolve

from robustsched.files.values.times import spell_length
from robustsched.plant.causes import want_of
from robustsched.plant.clock import format_time
from robustsched.plant.contents import Kind, Vessel, flow_of
from robustsched.plant.plan import Departure, Row, Scrapped
from robustsched.plant.recovery.breakdowns import meets
from robustsched.plant.recovery.restarts import Batch
from robustsched.plant.recovery.underway import by_order
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.parameters import REPAIR
from robustsched.plant.repair.triage import waivers
from robustsched.plant.repair.triage.conflicts import explain
from robustsched.plant.repair.triage.leeway import least_waiver
from robustsched.plant.repair.triage.trials import Recovery, Trial, urgent
from robustsched.solving.run import Run


def longest_wait(incident: Incident) -> int:
    """By then all that is known to be in the way is over, and the others could be done."""
    plan, now = incident.plan, incident.now
    ends = [each.end for each in (*plan.down, *plan.paused)] + [each.end for each in plan.outages]
    ends += [row.end for order in incident.running for row in incident.rows[order].values()]
    windows = (window for unit in plan.problem.units for window in unit.unavailable)
    last = max([now + 1, *ends])
    for window in sorted(windows, key=lambda window: window.start):
        last = max(last, window.end) if window.start <= 2 * last - now else last
    tasks = (task for product in plan.problem.products for task in product.tasks)
    periods = (x.every or x.start - now for t in tasks for x in (*t.start_windows, *t.end_windows))
    return 2 * (last - now + max([0, *periods]))


def scrapped(
    recovery: Recovery, alone: Recovery, batch: Batch, spare: frozenset[str], run: Run
) -> Scrapped:
    """`alone` has the other batches given up. `spare` is all that this one could do without."""
    incident, plant = recovery.incident, recovery.incident.plan.problem
    rows = [batch.begun[task] for task in batch.product.task if task in batch.begun]
    order, longest = rows[0].order, longest_wait(incident)
    units = _units_to_empty(batch, [row for row in rows if row.task in recovery.rerun[order]])
    spared = recovery.rerunning(order, spare)
    cases = (spared, ""), (alone.rerunning(order, spare), " even in another batch's place")
    # A short waiver makes for a far smaller model.
    for (case, price), most in product(cases, (longest // 32 + 1, longest)):
        saved = least_waiver(case, order, most, run, sure=False)
        if saved and (by := max((x.by for x in _waived(saved, spared)), default=0)):
            reason = _missed_limits(saved, spared, order) + price
            return Scrapped(order, units, reason, f"{order}:{spell_length(by * plant.step)}")
    return Scrapped(order, units, _reason(spared, rows, run), None)


def _units_to_empty(batch: Batch, rows: Sequence[Row]) -> tuple[str, ...]:
    flow, now = batch.flow, batch.now
    return tuple(
        dict.fromkeys(
            use.unit
            for row in rows
            for at, use in enumerate(row.uses)
            if use.end >= now and flow.kind[row.task] is not Kind.CLEANING
            for vessel in [Vessel(row.task, at)]
            if not (vessel in flow.inside and flow.is_emptied(vessel, batch.begun, now))
        )
    )


def _waived(saved: Trial, before: Recovery) -> list[Departure]:
    needed = saved.recovery.allowances[len(before.allowances) :]
    return sorted((each for each in needed if each.by), key=lambda each: -each.by)


def _missed_limits(saved: Trial, spared: Recovery, order: str) -> str:
    incident, passed = spared.incident, _waived(saved, spared)
    plan, rows = evolve(incident.plan, tasks=saved.rows), by_order(saved.rows)[order]
    # What is passed further on is only a consequence, or was not pared down in time.
    later = flow_of(plan.problem.recipe(order)).following([passed[0].task])
    named = [each for each in passed if each.task not in later or each is passed[0]]
    reason = "; ".join(waivers.limit(plan.problem, each, rows) for each in named[:2])
    waiting = [row for row in rows.values() if row.task not in incident.begun(order)]
    waiting = [row for row in waiting if row.start <= rows[passed[0].task].start]
    want = want_of(plan, waiting, incident.now)
    return f"{reason}, {want}" if want else reason


def _reason(spared: Recovery, rows: Sequence[Row], run: Run) -> str:
    incident, plant = spared.incident, spared.incident.plan.problem
    for down in incident.plan.down:
        if down.end > incident.now and any(meets(row, down) for row in rows):
            when = format_time(plant, down.start)
            return f"it is still in {down.unit} when that goes down, at {when}"
    share = run.share(REPAIR.spare_share).within(REPAIR.reason_seconds)
    conflict = explain(plant, *urgent(spared), share)
    if conflict.minimal:
        return "these cannot hold together: " + "; ".join(conflict.rules)
    return "it has no way to keep its rules; with a longer --time-limit, the rule is named"
