"""Mends a plan: switch to backups if that is enough, else triage the running batches and search."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from attrs import evolve

from robustsched.core.errors import InfeasibleError, InputError, NoPlanError
from robustsched.core.plans import ObjectiveResult, Value
from robustsched.plant.expand.expansion import TaskKey
from robustsched.plant.formulate import with_robustness
from robustsched.plant.options import RepairRequest
from robustsched.plant.outcomes import objective_values
from robustsched.plant.plan import Changes, PlantPlan, Row
from robustsched.plant.problem import Preference
from robustsched.plant.recovery.damage import Loss, place_of
from robustsched.plant.recovery.underway import key_of
from robustsched.plant.repair.changes import changes_between, delays, side_by_side, with_values
from robustsched.plant.repair.choosing import choose
from robustsched.plant.repair.disruptions import Disruptions, describe, found_at, next_incident
from robustsched.plant.repair.formulation import Repaired, Replanning, unproven
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.parameters import REPAIR, Policy
from robustsched.plant.repair.reading import read_disruptions, read_policy
from robustsched.plant.repair.switching import quick_switch
from robustsched.plant.repair.triage.trials import Recovery
from robustsched.solving.backend import backend_of
from robustsched.solving.run import Run

Choices = Mapping[Preference, Repaired]


def repair(plan: PlantPlan, request: RepairRequest, run: Run) -> PlantPlan:
    losses = *request.contaminated, *request.contaminated_lot
    if not (losses or request.down or request.overrun or request.paused):
        raise InputError("Say what went wrong: give --contaminated, --down, --paused or --overrun.")
    plan = evolve(plan, problem=with_robustness(plan.problem, request.robust))
    return mend(plan, read_disruptions(plan, request), run, read_policy(plan, request, "lateness"))


def mend(plan: PlantPlan, disruptions: Disruptions, run: Run, policy: Policy) -> PlantPlan:
    """Losses found at several times are switched together if that works, else mended in turn."""
    plan = evolve(plan, move_cost=policy.move_cost)
    met = Changes(news=describe(plan, disruptions))
    _, rest = next_incident(plan, disruptions)
    # What a later loss spoils depends on what has been drawn by then.
    are_losses = len(disruptions) == len(disruptions.losses) and not plan.problem.materials
    if rest is not None and are_losses:
        losses = [Loss(row, found_at(plan, row.end, disruptions)) for row in disruptions.losses]
        share = run.share(REPAIR.joint_switch_share)
        if together := _switch(Incident.of_losses(plan, losses), policy, share):
            return concluded(plan, plan, [], {policy.prefer: together}, met, policy, run)
    # The early steps get ever fewer of the moves while a later one goes short.
    low, high = 0, policy.max_moves or 0
    cap = policy.max_moves
    while True:
        steps: list[Repaired] = []
        try:
            last = _mend_in_turn(steps, plan, disruptions, run, policy, cap)
        except InfeasibleError as error:
            if rest is None or cap is None or (not steps and cap == policy.max_moves):
                raise
            low, high = (low, cap - 1) if steps else (cap + 1, high)
            if low > high:
                raise NoPlanError(
                    "No repair of all these disruptions was found within --max-moves"
                    f" {policy.max_moves}. Raise it, or leave it out."
                ) from error
            cap = (low + high) // 2
        else:
            return concluded(plan, plan, steps, last, met, policy, run)


def _mend_in_turn(
    steps: list[Repaired],
    plan: PlantPlan,
    disruptions: Disruptions,
    run: Run,
    policy: Policy,
    early_moves: int | None,
) -> Choices:
    """Adds those before the last to `steps`. They may make `early_moves` of the moves."""
    while True:
        incident, rest = next_incident(steps[-1].plan if steps else plan, disruptions)
        waiting = 0 if rest is None else len(rest)
        left = early_moves if waiting else policy.max_moves
        if left is not None and steps:
            left -= _changes(plan, steps).moves
        choices = _mend_one(incident, evolve(policy, max_moves=left), run, 1 / (1 + waiting))
        if rest is None or (rest := _carried_over(rest, choices[policy.prefer])) is None:
            return choices
        steps.append(choices[policy.prefer])
        disruptions = rest


def _mend_one(incident: Incident, policy: Policy, run: Run, share: float) -> Choices:
    readings = incident.readings()
    for reading in readings:
        if switched := _switch(reading, policy, run.share(share * REPAIR.switch_share)):
            return {policy.prefer: switched}
    return choose(readings, policy, run, share)


def _carried_over(rest: Disruptions, step: Repaired) -> Disruptions | None:
    """The later losses, in the repaired plan. Work that was discarded meanwhile cannot be lost."""

    def is_counterpart(old: Row, row: Row) -> bool:
        if old.backup:
            return place_of(row) == place_of(old)
        return key_of(row) == key_of(old) and not row.backup and key_of(old) not in step.promotions

    losses = (row for old in rest.losses for row in step.plan.tasks if is_counterpart(old, row))
    rest = evolve(rest, losses=tuple(losses))
    return rest if len(rest) else None


def _switch(incident: Incident, policy: Policy, run: Run) -> Repaired | None:
    """A repair by switching and at most b moves; with nothing to switch, one that costs nothing."""
    b = incident.plan.problem.robustness.b if incident.lost_tasks else 0
    budget = b if policy.max_moves is None else min(b, policy.max_moves)
    options = [each for each in incident.switches() if not incident.spoilt(each)]
    if incident.not_begun & incident.held or not options:
        return None
    quick = None if incident.disturbed else quick_switch(incident, budget)
    if quick is not None:
        options.sort(key=lambda each: each != quick.promotions)
        if budget == 0 or (not quick.moved and quick.added_lateness <= 0):
            with suppress(InfeasibleError, NoPlanError):
                recovery = Recovery(incident, quick.promotions)
                found = Replanning(recovery, 0, may_flag=False, instant=True).solve(run)
                return _only_a_switch(found, incident)
        run = run.within(
            REPAIR.polish_seconds if backend_of(run).starts_quickly else 4 * REPAIR.polish_seconds
        )
    results = []
    for promotions, share in run.in_turns(options):
        replanning = Replanning(Recovery(incident, promotions), budget, may_flag=False)
        if incident.lost_tasks or _costs_nothing(replanning, share):
            with suppress(InfeasibleError, NoPlanError):
                results.append(replanning.solve(share))
    return _only_a_switch(min(results, key=lambda each: each.rank), incident) if results else None


def _costs_nothing(replanning: Replanning, run: Run) -> bool:
    """Whether the plan holds with no move, and with no order any later than it was to be."""
    start, before = replanning.first_solution(run), replanning.incident.plan
    if start is None:
        return False
    was = next((x.value for x in before.objectives if x.name == replanning.time), 0)
    return replanning.totals(start)[replanning.time] <= replanning.amount_of(replanning.time, was)


def _only_a_switch(repaired: Repaired, incident: Incident) -> Repaired:
    """Other repairs were not tried, so only what the past has settled is known of them."""
    plant = incident.plan.problem
    harvests = (
        (order, incident.rows[order.name][plant.product[order.product].harvest])
        for order in plant.orders
        if order.name not in incident.hit
    )
    past = sum(o.weight * o.lateness(row.end) for o, row in harvests if row.end <= incident.now)
    bounds: dict[str, Value | None] = {"lateness": past, "moves": 0, "makespan": None}

    def claim(result: ObjectiveResult) -> ObjectiveResult:
        bound = bounds.get(result.name, result.bound)
        return evolve(result, bound=bound, proven=bound == result.value)

    plan = repaired.plan
    return evolve(repaired, plan=evolve(plan, objectives=tuple(map(claim, plan.objectives))))


def _changes(original: PlantPlan, steps: Sequence[Repaired]) -> Changes:
    promoted: dict[TaskKey, Row] = {}
    restarted: set[TaskKey] = set()
    for step in steps:
        restarted = (restarted - step.promotions.keys()) | step.restarted
        promoted = {
            k: row for k, row in {**promoted, **step.promotions}.items() if k not in restarted
        }
    last = evolve(steps[-1].plan, since=steps[0].plan.since)
    return changes_between(original, last, promoted, restarted)


def _added(previous: PlantPlan, plan: PlantPlan, met: Changes) -> tuple[str, ...]:
    """The new orders that have a place, the batches that are made again among them."""
    return tuple(x for x in plan.problem.order if x in met.added or x not in previous.problem.order)


def concluded(
    previous: PlantPlan,
    baseline: PlantPlan,
    steps: Sequence[Repaired],
    last: Choices,
    met: Changes,
    policy: Policy,
    run: Run,
) -> PlantPlan:
    """The preferred plan, with its changes and its alternatives.

    `baseline` is `previous` with what really happened since: only changes to that are moves.
    """
    before = objective_values(evolve(previous, objectives=()))["lateness"]
    plans = {}
    for name, choice in last.items():
        plan, since = choice.plan, (steps[0] if steps else choice).plan.since
        changes = evolve(
            _changes(baseline, [*steps, choice]),
            added=_added(previous, plan, met),
            cancelled=(
                *met.cancelled,
                *(
                    x
                    for x in previous.remakes
                    if x not in plan.remakes
                    and x in previous.problem.order
                    and x not in met.cancelled
                ),
            ),
            news=met.news,
            assumed=met.assumed,
            later=delays(previous, plan),
            lateness_before=before,
        )
        plans[name] = with_values(
            evolve(
                plan,
                changes=changes,
                since=None if since == plan.now else since,
                # No step knew of the next, so nothing is proven of the whole.
                objectives=unproven(plan.objectives) if steps else plan.objectives,
                scrapped=tuple(each for step in (*steps, choice) for each in step.plan.scrapped),
                prefer=None,
            )
        )
    for step in (*steps, last[policy.prefer]):
        for warning in step.warnings:
            run.on_warning(warning)
    return (side_by_side(plans) if len(plans) > 1 else plans)[policy.prefer]
