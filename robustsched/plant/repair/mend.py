"""Mends a plan: switch to backups if that is enough, else regrow, else restart what cannot wait."""

from collections.abc import Sequence
from contextlib import suppress

from attrs import evolve

from robustsched.core.errors import InfeasibleError, NoPlanError
from robustsched.plant.expand.expansion import TaskKey
from robustsched.plant.plan import Changes, PlantPlan, Row
from robustsched.plant.repair.changes import changes_between
from robustsched.plant.repair.disruptions import Disruptions, read_disruptions
from robustsched.plant.repair.formulation import Effort, Repaired, Replanning, best_of, unproven
from robustsched.plant.repair.incident import Incident, Loss, key_of, meets, place_of
from robustsched.plant.repair.parameters import REPAIR
from robustsched.plant.repair.regrowing import regrow
from robustsched.plant.repair.rerun import spoilt
from robustsched.plant.repair.switching import quick_switch
from robustsched.plant.solve import with_robustness
from robustsched.solving.run import Run


def repair(
    plan: PlantPlan,
    run: Run,
    *,
    contaminated: Sequence[str] = (),
    at: str | int | None = None,
    down: Sequence[str] = (),
    overrun: Sequence[str] = (),
    max_moves: int | None = None,
    robust: tuple[int, int] | None = None,
) -> PlantPlan:
    plan = evolve(plan, problem=with_robustness(plan.problem, robust))
    return mend(plan, read_disruptions(plan, contaminated, at, down, overrun), run, max_moves)


def mend(
    plan: PlantPlan,
    disruptions: Disruptions,
    run: Run,
    max_moves: int | None = None,
    effort: Effort = Effort.FULL,
) -> PlantPlan:
    """Losses found at several times are switched together if that works, else mended in turn."""
    _, rest = _next_incident(plan, disruptions)
    if rest is not None and len(disruptions) == len(disruptions.losses):
        losses = [Loss(row, _found(plan, row.end, disruptions)) for row in disruptions.losses]
        together = _switch(
            Incident.of_losses(plan, losses),
            run.share(REPAIR.joint_switch_share),
            max_moves,
            effort,
        )
        if together is not None:
            return _with_changes(plan, [together])
    # The early steps get ever fewer of the moves while a later one goes short.
    low, high = 0, max_moves or 0
    cap = max_moves
    while True:
        steps: list[Repaired] = []
        try:
            _mend_in_turn(steps, plan, disruptions, run, max_moves, cap, effort)
        except InfeasibleError as error:
            if rest is None or cap is None or (not steps and cap == max_moves):
                raise
            low, high = (low, cap - 1) if steps else (cap + 1, high)
            if low > high:
                raise NoPlanError(
                    f"No repair of all these disruptions was found within --max-moves {max_moves}. "
                    "Raise it, or leave it out."
                ) from error
            cap = (low + high) // 2
        else:
            return _with_changes(plan, steps)


def _mend_in_turn(
    steps: list[Repaired],
    plan: PlantPlan,
    disruptions: Disruptions,
    run: Run,
    max_moves: int | None,
    early_moves: int | None,
    effort: Effort,
) -> None:
    """Adds to `steps`. Those before the last may make `early_moves` of the moves."""
    rest: Disruptions | None = disruptions
    while rest is not None:
        incident, rest = _next_incident(steps[-1].plan if steps else plan, rest)
        waiting = 0 if rest is None else len(rest)
        left = early_moves if waiting else max_moves
        if left is not None and steps:
            left -= len(_changes(plan, steps).moved)
        try:
            steps.append(_mend_one(incident, run.share(1 / (1 + waiting)), left, effort))
        except NoPlanError:
            if run.expired:
                raise
            # Without this step the later ones have no use for their share.
            steps.append(_mend_one(incident, run, left, effort))
        rest = None if rest is None else _carried_over(rest, steps[-1])


def _mend_one(incident: Incident, run: Run, max_moves: int | None, effort: Effort) -> Repaired:
    readings = [incident, *filter(None, [incident.with_troubled_cultures_lost()])]
    for reading in readings:
        if switched := _switch(reading, run.share(REPAIR.switch_share), max_moves, effort):
            return switched
    return regrow(readings, run, max_moves, effort)


def _found(plan: PlantPlan, due: int, disruptions: Disruptions) -> int:
    return max(plan.now or 0, due) if disruptions.at is None else disruptions.at


def _next_incident(plan: PlantPlan, all_: Disruptions) -> tuple[Incident, Disruptions | None]:
    """What is found first, and what is found later."""
    ends = {key_of(row): row.end for row in plan.tasks if not row.backup}
    times: dict[object, int] = {
        **{row: _found(plan, row.end, all_) for row in all_.losses},
        **{each: _found(plan, each.start, all_) for each in all_.down},
        **{each: _found(plan, each.start, all_) for each in all_.outages},
        **{each: _found(plan, ends[each.order, each.task], all_) for each in all_.overruns},
    }
    now = min(times.values())
    down = tuple(each for each in all_.down if times[each] == now)
    # What is in a unit when it breaks down is lost.
    broken = [
        row
        for each in down
        for row in plan.tasks
        if each.start <= now and row.start < now and meets(row, each)
    ]
    lost = dict.fromkeys([*(row for row in all_.losses if times[row] == now), *broken])
    overruns = tuple(each for each in all_.overruns if times[each] == now)
    rest = Disruptions(
        tuple(row for row in all_.losses if row not in lost),
        tuple(each for each in all_.down if times[each] > now),
        tuple(each for each in all_.overruns if times[each] > now),
        tuple(each for each in all_.outages if times[each] > now),
    )
    outages = tuple(each for each in all_.outages if times[each] == now)
    incident = Incident(plan, now, tuple(Loss(row, now) for row in lost), down, overruns, outages)
    return incident, None if rest == Disruptions() else rest


def _carried_over(rest: Disruptions, step: Repaired) -> Disruptions | None:
    """The later losses, in the repaired plan. Work that was discarded meanwhile cannot be lost."""

    def is_counterpart(old: Row, row: Row) -> bool:
        if old.backup:
            return place_of(row) == place_of(old)
        return key_of(row) == key_of(old) and not row.backup and key_of(old) not in step.promotions

    losses = (row for old in rest.losses for row in step.plan.tasks if is_counterpart(old, row))
    rest = evolve(rest, losses=tuple(losses))
    return None if rest == Disruptions() else rest


def _switch(incident: Incident, run: Run, max_moves: int | None, effort: Effort) -> Repaired | None:
    """A repair by switching and at most b moves, if there is one."""
    plan = incident.plan
    b = plan.problem.robustness.b
    budget = b if max_moves is None else min(b, max_moves)
    if spoilt(incident):
        return None
    options = list(incident.switches())
    only_losses = not (incident.down or incident.overruns or incident.outages)
    quick = quick_switch(incident, budget) if only_losses else None
    if quick is not None:
        options.sort(key=lambda each: each != quick.promotions)
        if budget == 0 or (not quick.moved and quick.added_lateness <= 0):
            with suppress(InfeasibleError, NoPlanError):
                situation = incident.situation(quick.promotions)
                found = Replanning(incident, quick.promotions, situation, 0, Effort.INSTANT).solve(
                    run
                )
                return found if budget == 0 else _unproven_lateness(found)
        run = run.within(
            REPAIR.polish_seconds if run.backend.starts_quickly else 4 * REPAIR.polish_seconds
        )
    results = []
    for promotions, share in run.in_turns(options):
        with suppress(InfeasibleError, NoPlanError):
            replanning = Replanning(
                incident, promotions, incident.situation(promotions), budget, effort
            )
            results.append(replanning.solve(share))
    return best_of(results) if results else None


def _unproven_lateness(repaired: Repaired) -> Repaired:
    """Moves were on offer and were not tried, so less lateness is not ruled out."""
    objectives = tuple(
        evolve(each, bound=0, proven=each.value == 0) if each.name == "lateness" else each
        for each in repaired.plan.objectives
    )
    return evolve(repaired, plan=evolve(repaired.plan, objectives=objectives))


def _changes(original: PlantPlan, steps: Sequence[Repaired]) -> Changes:
    promoted: dict[TaskKey, Row] = {}
    restarted: set[TaskKey] = set()
    for step in steps:
        restarted = (restarted - step.promotions.keys()) | step.restarted
        promoted = {
            k: row for k, row in {**promoted, **step.promotions}.items() if k not in restarted
        }
    return changes_between(original, steps[-1].plan, promoted, restarted)


def _with_changes(original: PlantPlan, steps: Sequence[Repaired]) -> PlantPlan:
    plan, changes = steps[-1].plan, _changes(original, steps)
    objectives = plan.objectives
    if len(steps) > 1:
        # Each step was optimised without knowing of the next, so nothing is proven of the whole.
        objectives = tuple(
            evolve(each, value=len(changes.moved)) if each.name == "moves" else each
            for each in unproven(objectives)
        )
    since = steps[0].plan.since
    return evolve(
        plan, changes=changes, objectives=objectives, since=None if since == plan.now else since
    )
