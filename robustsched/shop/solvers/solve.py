"""One search of a whole flat shop, on the back end that the run names."""

from collections.abc import Callable, Sequence
from pathlib import Path

from attrs import evolve

from robustsched.shop.domains import within, without_backups
from robustsched.shop.model import Schedule, Shop
from robustsched.shop.objectives import Goal
from robustsched.shop.presolve.bounds import backups_matter, searchable_until, tighten
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer

# Solvers that learn from their failures, or solve relaxations, do better without our search order.
_NEEDS_GUIDANCE = {"gecode"}


def solve_shop(
    shop: Shop,
    goal: Goal,
    run: Run,
    hint: Schedule | None = None,
    *,
    work_limit: float | None = None,
    report: Callable[[int], None] | None = None,
) -> Answer[Schedule]:
    """The bound and `report` give the goal's cost. `work_limit` is CP-SAT's deterministic time."""
    narrowed = _narrowed(shop, goal)
    if narrowed is None:
        return Answer(complete=True)
    if run.expired:
        return Answer()
    reach = searchable_until(narrowed)
    if any(max(job.latest) > reach for job in narrowed.jobs):
        nearer = evolve(shop, jobs=tuple(within(job, 0, reach) for job in narrowed.jobs))
        found = solve_shop(nearer, goal, run, hint, work_limit=work_limit, report=report)
        # What lies beyond was not searched, so nothing is proven.
        return Answer(found.solution)
    if run.embedded:
        return _on_cpsat(narrowed, goal, run, hint, work_limit, report)
    from robustsched.shop.solvers.minizinc import MODEL, ShopData
    from robustsched.solving.minizinc import run_minizinc, solver_name

    guided = solver_name(run) in _NEEDS_GUIDANCE
    data = ShopData(narrowed, goal, guided_search=guided)
    return run_minizinc(MODEL, data.data, run, data.read, report=report, free_search=not guided)


def export_shop(shop: Shop, goal: Goal, run: Run, folder: Path) -> Sequence[Path]:
    from robustsched.shop.solvers.minizinc import MODEL, ShopData
    from robustsched.solving.minizinc import export_model, solver_name

    narrowed = _narrowed(shop, goal)
    if narrowed is None:
        run.on_warning("No model is exported: the bounds alone show that there is no plan.")
        return []
    guided = run.embedded or solver_name(run) in _NEEDS_GUIDANCE
    return export_model(MODEL, ShopData(narrowed, goal, guided_search=guided).data, folder)


def _narrowed(shop: Shop, goal: Goal) -> Shop | None:
    if not backups_matter(shop, goal):
        shop = evolve(shop, jobs=tuple(map(without_backups, shop.jobs)))
    return tighten(shop, goal)


def _on_cpsat(
    shop: Shop,
    goal: Goal,
    run: Run,
    hint: Schedule | None,
    work_limit: float | None,
    report: Callable[[int], None] | None,
) -> Answer[Schedule]:
    from robustsched.shop.solvers.cpsat.shop import ShopModel
    from robustsched.solving.cpsat import run_cpsat

    parameters: dict[str, bool | int | float | tuple[str, ...]] = {
        # The linear relaxation of a schedule is weak, and slows the search.
        "linearization_level": 0,
        "cp_model_probing_level": 0,
        "symmetry_level": 0,
        "max_presolve_iterations": 1,
    }
    if run.workers > 1:
        parameters["subsolvers"] = ("no_lp", "quick_restart_no_lp", "core", "default_lp")
        parameters["num_full_subsolvers"] = min(run.workers, 4)
    if work_limit is not None:
        parameters["max_deterministic_time"] = work_limit
    model = ShopModel(shop, goal, hint)
    return run_cpsat(
        model.model,
        run,
        model.read,
        parameters=parameters,
        report=(lambda cost, _: report(cost)) if report else None,
    )
