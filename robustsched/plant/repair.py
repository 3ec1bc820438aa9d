"""Mends a plan: switch to backups if that is enough, else regrow, else restart what cannot wait."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice, product

from attrs import evolve

from robustsched.errors import InfeasibleError, NoPlanError
from robustsched.plans import ObjectiveResult
from robustsched.plant.changes import changes_between
from robustsched.plant.disruptions import Disruptions, read_disruptions
from robustsched.plant.expansion import Expansion, TaskKey
from robustsched.plant.incident import Incident, Loss, Promotions, key_of
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.replanning import Effort, Repaired, Replanning
from robustsched.plant.rerun import Rerun, ladders, spoilt
from robustsched.plant.solve import with_robustness
from robustsched.plant.switching import quick_switch
from robustsched.shop.backends import solve_shop
from robustsched.shop.measures import Goal, Measure
from robustsched.shop.model import Placement
from robustsched.solving.run import Run

# A switch that is known to work is improved for this long at most: it is wanted at once.
_POLISH_SECONDS = 3.0
# Ways to mix switching and regrowing that are searched, when several cultures are lost at once.
_MOST_MIXES = 4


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
    first, rest = _next_incident(plan, disruptions)
    if rest is not None and not disruptions.down and not disruptions.overruns:
        losses = [Loss(row, _found(plan, row.end, disruptions)) for row in disruptions.losses]
        together = _switch(Incident.of_losses(plan, losses), run.share(0.5), max_moves, effort)
        if together is not None:
            return _with_changes(plan, [together])
    steps: list[Repaired] = []
    while True:
        spent = len(_with_changes(plan, steps).changes.moved) if steps else 0  # type: ignore[union-attr]
        left = None if max_moves is None else max_moves - spent
        waiting = 0 if rest is None else len(rest.losses) + len(rest.down) + len(rest.overruns)
        share = run.share(1 / (1 + waiting))
        steps.append(
            _switch(first, share.share(0.5), left, effort) or _regrow(first, share, left, effort)
        )
        rest = rest and _carried_over(rest, steps[-1])
        if rest is None:
            return _with_changes(plan, steps)
        first, rest = _next_incident(steps[-1].plan, rest)


def _found(plan: PlantPlan, due: int, disruptions: Disruptions) -> int:
    return max(plan.now or 0, due) if disruptions.at is None else disruptions.at


def _next_incident(plan: PlantPlan, all_: Disruptions) -> tuple[Incident, Disruptions | None]:
    """What is found first, and what is found later."""
    ends = {key_of(row): row.end for row in plan.tasks if not row.backup}
    times = {
        **{row: _found(plan, row.end, all_) for row in all_.losses},
        **{each: _found(plan, each.start, all_) for each in all_.down},
        **{each: _found(plan, ends[each.order, each.task], all_) for each in all_.overruns},
    }
    now = min(times.values())
    down = tuple(each for each in all_.down if times[each] == now)
    # What is in a unit when it breaks down is lost.
    broken = [
        row
        for each in down
        for row in plan.tasks
        if each.start <= now
        and row.start < now
        and any(u.unit == each.unit and u.start < each.end and each.start < u.end for u in row.uses)
    ]
    lost = dict.fromkeys([*(row for row in all_.losses if times[row] == now), *broken])
    overruns = tuple(each for each in all_.overruns if times[each] == now)
    rest = Disruptions(
        tuple(row for row in all_.losses if row not in lost),
        tuple(each for each in all_.down if times[each] > now),
        tuple(each for each in all_.overruns if times[each] > now),
    )
    incident = Incident(plan, now, tuple(Loss(row, now) for row in lost), down, overruns)
    return incident, None if rest == Disruptions() else rest


def _carried_over(rest: Disruptions, step: Repaired) -> Disruptions | None:
    """The later losses, in the repaired plan. Work that was discarded meanwhile cannot be lost."""

    def counterpart(old: Row) -> Iterator[Row]:
        for row in step.plan.tasks:
            if key_of(row) != key_of(old):
                continue
            if old.backup and (row.start, row.units) == (old.start, old.units):
                yield row
            elif not old.backup and not row.backup and key_of(old) not in step.promotions:
                yield row

    rest = evolve(rest, losses=tuple(row for old in rest.losses for row in counterpart(old)))
    return None if rest == Disruptions() else rest


def _switch(incident: Incident, run: Run, max_moves: int | None, effort: Effort) -> Repaired | None:
    """A repair by switching and at most b moves, if there is one."""
    plan = incident.plan
    budget = min(
        plan.problem.robustness.b, plan.problem.robustness.b if max_moves is None else max_moves
    )
    if spoilt(incident):
        return None
    options = list(incident.switches())
    quick = None if incident.down or incident.overruns else quick_switch(incident, budget)
    if quick is not None:
        options.sort(key=lambda each: each != quick.promotions)
        if budget == 0 or (not quick.moved and quick.added_lateness <= 0):
            with suppress(InfeasibleError, NoPlanError):
                situation = incident.situation(quick.promotions)
                found = Replanning(incident, quick.promotions, situation, 0, Effort.INSTANT).solve(
                    run
                )
                return found if budget == 0 else _unproven_lateness(found)
        run = run.within(_POLISH_SECONDS if run.embedded else 4 * _POLISH_SECONDS)
    results = []
    for position, promotions in enumerate(options):
        with suppress(InfeasibleError, NoPlanError):
            replanning = Replanning(
                incident, promotions, incident.situation(promotions), budget, effort
            )
            results.append(replanning.solve(run.share(1 / (len(options) - position))))
    return _best_of(results) if results else None


def _unproven_lateness(repaired: Repaired) -> Repaired:
    """Moves were on offer and were not tried, so less lateness is not ruled out."""
    objectives = tuple(
        evolve(each, bound=0, proven=each.value == 0) if each.name == "lateness" else each
        for each in repaired.plan.objectives
    )
    return evolve(repaired, plan=evolve(repaired.plan, objectives=objectives))


def _best_of(results: Sequence[Repaired]) -> Repaired:
    """A proof for one choice of backups counts only if the others were searched to the end too."""
    best = min(results, key=lambda each: each.rank)
    settled = all(
        each.plan.objective(name).proven for each in results for name in ("lateness", "moves")
    )
    if settled or len(results) == 1:
        return best
    return evolve(best, plan=evolve(best.plan, objectives=_unproven(best.plan.objectives)))


def _unproven(objectives: Sequence[ObjectiveResult]) -> tuple[ObjectiveResult, ...]:
    return tuple(evolve(each, bound=None, proven=False) for each in objectives)


def _regrow(incident: Incident, run: Run, max_moves: int | None, effort: Effort) -> Repaired:
    """Each lost culture is regrown, or switched whatever the moves if that turns out better."""
    survivors = incident.survivors
    ways = product(*([*rows, None] for rows in survivors.values()))
    mixes: list[Promotions] = [
        {key: row for key, row in zip(survivors, way, strict=True) if row is not None}
        for way in islice(ways, _MOST_MIXES - 1)
    ]
    mixes += [] if {} in mixes else [{}]
    results = []
    failures: list[InfeasibleError | NoPlanError] = []
    for position, promotions in enumerate(mixes):
        share = run.share(1 / (len(mixes) - position))
        try:
            results.append(_replanning(incident, promotions, share, max_moves, effort).solve(share))
        except (InfeasibleError, NoPlanError) as error:
            failures.append(error)
    if results:
        return _best_of(results)
    for failure in failures:
        if isinstance(failure, NoPlanError):
            raise failure
    if max_moves is not None:
        raise InfeasibleError(
            f"No repair keeps within --max-moves {max_moves}. Raise it, or leave it out."
        )
    raise InfeasibleError(
        "No repair exists, even with every running batch started again: what is left no longer "
        "fits the tasks' windows and the times when the units are available."
    )


def _replanning(
    incident: Incident, promotions: Promotions, run: Run, max_moves: int | None, effort: Effort
) -> Replanning:
    """With as little run again as leaves the running batches a way to finish."""
    rungs = ladders(incident, promotions)

    def rerun(levels: Mapping[str, int]) -> Rerun:
        return frozenset(key for order, level in levels.items() for key in rungs[order][level])

    def replanning(levels: Mapping[str, int], start: Mapping[str, Placement] | None) -> Replanning:
        situation = incident.situation(promotions, rerun(levels), may_flag=True)
        return Replanning(incident, promotions, situation, max_moves, effort, start)

    def finish(levels: Mapping[str, int]) -> Mapping[str, Placement] | None:
        return _finish_running(incident, promotions, rerun(levels), run.share(0.15))

    levels = dict.fromkeys(rungs, 0)
    least = replanning(levels, None)
    if least.first_solution(run) is not None:
        return least
    start = finish(levels)
    if start is None:
        levels = {order: len(each) - 1 for order, each in rungs.items()}
        start = finish(levels)
        hit = {order for order, _ in incident.lost_tasks}
        # The batches that nothing happened to are spared first.
        for order in sorted(rungs, key=lambda order: order in hit) if start is not None else ():
            for level in range(levels[order]):
                if (lower := finish({**levels, order: level})) is not None:
                    levels[order], start = level, lower
                    break
    return replanning(levels, start)


def _finish_running(
    incident: Incident, promotions: Promotions, rerun: Rerun, run: Run
) -> dict[str, Placement] | None:
    """Placements for the orders that have begun, as if the others did not exist."""
    situation = incident.situation(promotions, rerun, may_flag=True)
    begun = {order for order, _ in (*situation.fixed, *rerun, *incident.lost_tasks)}
    orders = [order for order in incident.plan.problem.orders if order.name in begun]
    planned = {key: row for key, row in situation.planned.items() if key[0] in begun}
    shop = Expansion(incident.plan.problem, evolve(situation, planned=planned), orders).shop
    answer = solve_shop(shop, Goal({Measure.LATENESS: 1}), run, work_limit=0.3)
    if answer.solution is None:
        return None
    return {order.name: each for order, each in zip(orders, answer.solution, strict=True)}


def _with_changes(original: PlantPlan, steps: Sequence[Repaired]) -> PlantPlan:
    promoted: dict[TaskKey, Row] = {}
    restarted: set[TaskKey] = set()
    for step in steps:
        restarted = (restarted - step.promotions.keys()) | step.restarted
        promoted = {
            k: row for k, row in {**promoted, **step.promotions}.items() if k not in restarted
        }
    plan = steps[-1].plan
    changes = changes_between(original, plan, promoted, restarted)
    objectives = plan.objectives
    if len(steps) > 1:
        # Each step was optimised without knowing of the next, so nothing is proven of the whole.
        objectives = tuple(
            evolve(each, value=len(changes.moved)) if each.name == "moves" else each
            for each in _unproven(objectives)
        )
    return evolve(plan, changes=changes, objectives=objectives)
