"""One search of a whole flat shop, on the back end that the run names."""

from collections.abc import Callable, Sequence
from pathlib import Path

from attrs import evolve

from robustsched.shop.domains import within, without_backups
from robustsched.shop.model import Schedule, Shop
from robustsched.shop.objectives import Goal
from robustsched.shop.presolve.bounds import backups_matter, searchable_until, tighten
from robustsched.solving.backend import CpSatModel, MiniZincModel, Query
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer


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
    backend = run.backend
    query = Query(
        cpsat=lambda: _cpsat_model(narrowed, goal, hint, run.workers, work_limit),
        minizinc=lambda: _minizinc_model(narrowed, goal, backend.needs_search_order),
    )
    return backend.solve(query, run, report)


def export_shop(shop: Shop, goal: Goal, run: Run, folder: Path) -> Sequence[Path]:
    from robustsched.solving.minizinc.data import export_model

    narrowed = _narrowed(shop, goal)
    if narrowed is None:
        run.on_warning("No model is exported: the bounds alone show that there is no plan.")
        return []
    # An embedded solver reads no MiniZinc, so its export is for MiniZinc's default, Gecode.
    guided = run.backend.needs_search_order or run.backend.starts_quickly
    model = _minizinc_model(narrowed, goal, guided)
    return export_model(model.path, model.data, folder)


def _narrowed(shop: Shop, goal: Goal) -> Shop | None:
    if not backups_matter(shop, goal):
        shop = evolve(shop, jobs=tuple(map(without_backups, shop.jobs)))
    return tighten(shop, goal)


def _minizinc_model(shop: Shop, goal: Goal, guided: bool) -> MiniZincModel[Schedule]:
    from robustsched.shop.solvers.minizinc import MODEL, ShopData

    data = ShopData(shop, goal, guided_search=guided)
    return MiniZincModel(MODEL, data.data, data.read)


def _cpsat_model(
    shop: Shop, goal: Goal, hint: Schedule | None, workers: int, work_limit: float | None
) -> CpSatModel[Schedule]:
    from robustsched.shop.solvers.cpsat.shop import ShopModel

    parameters: dict[str, bool | int | float | tuple[str, ...]] = {
        # The linear relaxation of a schedule is weak, and slows the search.
        "linearization_level": 0,
        "cp_model_probing_level": 0,
        "symmetry_level": 0,
        "max_presolve_iterations": 1,
    }
    if workers > 1:
        parameters["subsolvers"] = ("no_lp", "quick_restart_no_lp", "core", "default_lp")
        parameters["num_full_subsolvers"] = min(workers, 4)
    if work_limit is not None:
        parameters["max_deterministic_time"] = work_limit
    model = ShopModel(shop, goal, hint)
    return CpSatModel(model.model.proto, model.read, parameters)
