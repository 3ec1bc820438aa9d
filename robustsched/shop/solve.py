"""One search of a whole flat shop, on the back end that the run names."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from attrs import evolve

from robustsched.core.errors import SolverError
from robustsched.core.shipped import shipped
from robustsched.shop.domains import fixed_at, lies_within, within, without_backups
from robustsched.shop.model import Schedule, Shop
from robustsched.shop.objectives import Goal, values_of
from robustsched.shop.presolve.horizon import busy_until, last_time, searchable_until
from robustsched.shop.presolve.repeats import without_repeats
from robustsched.shop.presolve.scaling import Rescaled, magnitude, rescale
from robustsched.shop.presolve.tightening import backups_matter, tighten
from robustsched.shop.rules.models import in_cpsat, in_minizinc
from robustsched.solving.backend import backend_of
from robustsched.solving.query import CpSatModel, MiniZincModel, Query
from robustsched.solving.run import CP_SAT, Run
from robustsched.solving.stage import Answer
from robustsched.solving.watch import OutOfTimeError, Watch, unwatched, watching

# Solvers report costs as floats, which are exact up to here.
_LARGEST_EXACT_FLOAT = 2**53
_SECONDS_TO_REFUTE = 0.5
# A horizon of so many steps is far.
_FAR = 1000
# Calendars seldom stretch a schedule by more than this factor.
_STRETCH = 2


def solve_shop(
    shop: Shop,
    goal: Goal,
    run: Run,
    hint: Schedule | None = None,
    *,
    work_limit: float | None = None,
    report: Callable[[int], None] | None = None,
    needs_proof: bool = True,
    within_reach: bool = False,
) -> Answer[Schedule]:
    """The bound and `report` give the goal's cost. `work_limit` is CP-SAT's deterministic time.

    `hint` keeps the shop's rules, though it may miss the goal's limits. Without `needs_proof` the
    answer's bound and `complete` get no second opinion, and may only steer a search. With
    `within_reach` they speak only of the time that a model can spell out: see `searchable_until`.
    """
    watch, backend = watching(run), backend_of(run)
    try:
        narrowed = _narrowed(shop, goal, watch)
    except OutOfTimeError:
        return Answer()
    if narrowed is None:
        return Answer(complete=True)
    reach, last = searchable_until(narrowed), last_time(narrowed)
    if hint is None and (last > reach or (last > _FAR and not goal.weights)):
        answer = _by_a_near_horizon(shop, goal, min(last, reach), run)
        if answer.complete or run.expired:
            return answer
    if last > reach:
        nearer, proves = _until(narrowed, reach), needs_proof and within_reach
        found = solve_shop(
            nearer, goal, run, hint, work_limit=work_limit, report=report, needs_proof=proves
        )
        # What lies beyond is not searched, so nothing is proven.
        return found if within_reach else Answer(found.solution)
    scaled, size = Rescaled(narrowed, goal), magnitude(narrowed, goal)
    may_rescale = not (shop.has_upkeep or shop.stocks)
    if size > min(backend.largest_integer, _LARGEST_EXACT_FLOAT) and may_rescale:
        scaled = rescale(narrowed, goal)
        size = magnitude(scaled.shop, scaled.goal)
    start = None if hint is None else scaled.schedule(hint)
    query = Query(
        cpsat=lambda: _cpsat_model(scaled, start, run, work_limit),
        minizinc=lambda: _minizinc_model(scaled, start, backend.needs_search_order, watch),
        magnitude=size,
        too_large=(
            "The weights and times have too many digits: round the weights, or use a longer step."
        ),
        needs_proof=needs_proof,
        known_cost=_known_cost(scaled, start) if needs_proof else None,
    )
    listener = report and (lambda cost: report(scaled.original_cost(cost)))
    try:
        answer = backend.solve(query, run, listener)
    except OutOfTimeError:
        return Answer()
    answer = _in_original_units(answer, scaled, size)
    if run.solver != CP_SAT and answer.solution and _is_refuted(shop, goal, answer.solution, run):
        raise SolverError(f"The solver {backend.name} gave a plan that breaks its model's rules.")
    return answer


def _until(shop: Shop, last: int) -> Shop:
    return evolve(shop, jobs=tuple(within(job, 0, last) for job in shop.jobs))


def _by_a_near_horizon(shop: Shop, goal: Goal, last: int, run: Run) -> Answer[Schedule]:
    """Calendars with a long common period make the model large, and seldom change the answer."""
    relaxed, ready = without_repeats(shop), max(max(job.earliest) for job in shop.jobs)
    span = busy_until(relaxed) - ready
    if ready + 2 * _STRETCH * span > last:
        return Answer()
    for length in () if goal.weights else (span // 4, _STRETCH * span):
        found = solve_shop(_until(shop, ready + length), goal, run, needs_proof=False)
        if found.solution is not None:
            return found
    answer = solve_shop(_until(relaxed, ready + span), Goal({}, goal.limits), run.share(0.5))
    return Answer(complete=answer.complete and answer.solution is None)


def _is_refuted(shop: Shop, goal: Goal, schedule: Schedule, run: Run) -> bool:
    """By the CP-SAT twin, at once: every later step of a search would build on a wrong answer."""
    fixed = evolve(shop, jobs=tuple(map(fixed_at, shop.jobs, schedule)))
    judge = Run(deadline=max(run.deadline, time.monotonic() + _SECONDS_TO_REFUTE), workers=1)
    try:
        answer = solve_shop(fixed, Goal({}, goal.limits), judge, needs_proof=False)
    except SolverError:
        return False
    return answer.complete and answer.solution is None


def export_shop(shop: Shop, goal: Goal, run: Run, folder: Path) -> Sequence[Path]:
    from robustsched.solving.minizinc.data import export_model

    narrowed = _narrowed(shop, goal, unwatched)
    if narrowed is None:
        run.on_warning("No model is exported: the bounds alone show that there is no plan.")
        return []
    # An embedded solver reads no MiniZinc, so its export is for MiniZinc's default, Gecode.
    guided = backend_of(run).needs_search_order or backend_of(run).starts_quickly
    model = _minizinc_model(Rescaled(narrowed, goal), None, guided, unwatched)
    return export_model(model.path, model.data, folder)


def _narrowed(shop: Shop, goal: Goal, watch: Watch) -> Shop | None:
    if not backups_matter(shop, goal):
        shop = evolve(shop, jobs=tuple(map(without_backups, shop.jobs)))
    return tighten(shop, goal, watch)


def _known_cost(scaled: Rescaled, hint: Schedule | None) -> int | None:
    """The hint's cost, if it is a solution of this very model."""
    if hint is None or not all(map(lies_within, scaled.shop.jobs, hint)):
        return None
    values = values_of(scaled.goal, scaled.shop, hint)
    return scaled.goal.cost(values) if scaled.goal.allows(values) else None


def _in_original_units(answer: Answer[Schedule], scaled: Rescaled, size: int) -> Answer[Schedule]:
    solution, bound = answer.solution, answer.bound
    if bound is not None and size > _LARGEST_EXACT_FLOAT:
        bound -= 4 * (size // _LARGEST_EXACT_FLOAT)
        if answer.complete and solution is not None:
            bound = scaled.goal.cost(values_of(scaled.goal, scaled.shop, solution))
    return Answer(
        None if solution is None else scaled.original_schedule(solution),
        None if bound is None else scaled.original_cost(bound),
        answer.complete,
    )


def _minizinc_model(
    scaled: Rescaled, hint: Schedule | None, guided: bool, watch: Watch
) -> MiniZincModel[Schedule]:
    start = None if guided else hint
    tables = in_minizinc(scaled.shop, scaled.goal, start, watch, guided_search=guided)
    return MiniZincModel(shipped("models") / "shop.mzn", tables.data, tables.read)


def _cpsat_model(
    scaled: Rescaled, hint: Schedule | None, run: Run, work_limit: float | None
) -> CpSatModel[Schedule] | None:
    parameters: dict[str, bool | int | float | tuple[str, ...]] = {
        # The linear relaxation of a schedule is weak, and slows the search.
        "linearization_level": 0,
        "cp_model_probing_level": 0,
        "symmetry_level": 0,
        "max_presolve_iterations": 1,
    }
    if any(stock.is_perishable for stock in scaled.shop.stocks):
        # OR-Tools 9.15 loses solutions in presolving a cumulative whose demands have a fixed sum.
        parameters["cp_model_presolve"] = False
    if run.workers > 1:
        parameters["subsolvers"] = ("no_lp", "quick_restart_no_lp", "core", "default_lp")
        parameters["num_full_subsolvers"] = min(run.workers, 4)
    if work_limit is not None:
        parameters["max_deterministic_time"] = work_limit
    try:
        model = in_cpsat(scaled.shop, scaled.goal, hint, watching(run))
    except OutOfTimeError:
        return None
    return CpSatModel(model.model.proto, model.read, parameters)
