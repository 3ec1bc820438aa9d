"""Every command as a function. Each takes objects or paths, returns objects, and prints nothing."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack, cast

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.core.options import whole
from robustsched.core.plans import Plan, Violation
from robustsched.dispatch import kinds, planfile
from robustsched.dispatch.kinds import PathLike
from robustsched.dispatch.loading import PlanSource as PlanSource
from robustsched.dispatch.loading import ProblemSource as ProblemSource
from robustsched.dispatch.loading import load_problem as load_problem
from robustsched.dispatch.loading import (
    plan_and_document,
    plan_despite_stale_claims,
    problem_or_plan,
    verified,
)
from robustsched.dispatch.loading import valid_plan as valid_plan
from robustsched.dispatch.pipeline import accept, prepare
from robustsched.dispatch.settings import Settings, SolveKeywords, running, take_options
from robustsched.files.atomic import ensure_folder, write_text
from robustsched.plant.options import PromiseRequest, RepairRequest, ReplanRequest

if TYPE_CHECKING:
    from robustsched.assay.intervals import Intervals
    from robustsched.buffers.simulate import Simulation as BufferSimulation
    from robustsched.plant.answers import Explanation, Promise
    from robustsched.plant.plan import Departure, PlantPlan
    from robustsched.plant.results import Certificate, Simulation
    from robustsched.plant.worklist import Worklist
    from robustsched.site.plan import SitePlan
    from robustsched.solving.minizinc.catalogue import SolverInfo
    from robustsched.solving.run import Run
    from robustsched.whatif.results import Comparison

_SECONDS_FOR_A_QUESTION = 30


def load_plan(source: PlanSource) -> Plan:
    """Read a plan. It may still break rules: `check` says."""
    return plan_and_document(source)[0]


def save_plan(plan: Plan, path: PathLike) -> None:
    """Write the plan, which must pass `check`, as JSON. A failure leaves the old file whole.

    So does a change to that file since this plan, or the one it was made from, was read.
    """
    save = plan.origin.save if isinstance(plan, Plan) and plan.origin else write_text
    save(Path(path), planfile.json_text(planfile.plan_data(valid_plan(plan))))


def check(plan: PlanSource) -> list[Violation]:
    """Every rule that the plan breaks, so none for a valid plan. Uses no solver."""
    return planfile.violations(*plan_and_document(plan))


def check_and_list(
    source: PlanSource,
) -> tuple[list[Violation], dict[str, list[tuple[Departure, str]]]]:
    """As `check`, with the plan's waivers and deviations if it has any, each also as a phrase."""
    plan, document = plan_and_document(source)
    listed, plant = {}, plan.part("plant")
    for key in ("waivers", "deviations") if plant else ():
        if entries := getattr(plant, key):
            from robustsched.plant.views.instructions import departure

            listed[key] = [(each, departure(plant.problem, each)) for each in entries]
    return planfile.violations(plan, document), listed


def show(plan: PlanSource, *, width: int = 100) -> str:
    """The plan, which must pass `check`, as the terminal shows it."""
    from robustsched.report.terminal import as_text
    from robustsched.report.views import brief

    return as_text(brief(valid_plan(plan)), width)


def solve(
    problem: ProblemSource,
    *,
    objectives: Sequence[str] | str | None = None,
    robust: tuple[int, int] | None = None,
    require_robust: bool = False,
    lateness_slack: int = 0,
    method: Literal["optimise", "edd", "solver"] = "optimise",
    hedge: bool = False,
    rate: float | None = None,
    plates: int | None = None,
    max_plates: int | None = None,
    uneven: bool = False,
    campaign: int | None = None,
    basic: bool = False,
    export_model: PathLike | None = None,
    **settings: Unpack[Settings],
) -> Plan:
    """Optimise the objectives in order, and return a plan that the checker has accepted.

    Raises InfeasibleError on a proof that no plan exists, and NoPlanError if time runs out first.
    """
    keywords: dict[str, Any] = {
        **settings,
        "objectives": objectives,
        "robust": robust,
        "require_robust": require_robust,
        "lateness_slack": lateness_slack,
        "method": method,
        "hedge": hedge,
        "rate": rate,
        "plates": plates,
        "max_plates": max_plates,
        "uneven": uneven,
        "campaign": campaign,
        "basic": basic,
    }
    options = take_options(keywords)
    with running(cast("Settings", keywords)) as run:
        prepared = prepare(load_problem(problem), options)
        if export_model is not None:
            prepared.formulation.export(Path(export_model), prepared.stages, run)
        return prepared.solve(run)


def what_if(
    problem: ProblemSource | PlanSource,
    *,
    at: str | int | datetime | None = None,
    prefer: Literal["lateness", "balanced", "stable"] | None = None,
    add_unit: Sequence[str] | str = (),
    remove_unit: Sequence[str] | str = (),
    set: Sequence[str] | str = (),
    variant: Sequence[str] | str = (),
    **keywords: Unpack[SolveKeywords],
) -> Comparison:
    """Solve the problem and each variant of it, spelled as for the command, in one time limit.

    With `at`, `problem` is a plant's plan, and each is replanned from the work under way then.
    """
    settings: dict[str, Any] = dict(keywords)
    options = take_options(settings)
    with running(cast("Settings", settings)) as run:
        from robustsched.whatif.compare import compare
        from robustsched.whatif.variants import read_variants

        wanted = read_variants(*map(_several, (add_unit, remove_unit, set, variant)))
        if at is None:
            if prefer is not None:
                raise InputError("--prefer is for a plan, with --at.")
            return compare(load_problem(cast("Any", problem)), wanted, options, run)
        from robustsched.whatif.replanning import compare_replans

        plan = plan_despite_stale_claims(cast("Any", problem), run)
        return compare_replans(plan, ReplanRequest(at=at, prefer=prefer), wanted, options, run)


def repair(
    plan: PlanSource,
    *,
    contaminated: Sequence[str] | str = (),
    contaminated_lot: Sequence[str] | str = (),
    at: str | int | None = None,
    down: Sequence[str] | str = (),
    overrun: Sequence[str] | str = (),
    paused: Sequence[str] | str = (),
    waive: Sequence[str] | str = (),
    prefer: Literal["lateness", "balanced", "stable"] | None = None,
    move_cost: str | int | None = None,
    alternatives: PathLike | None = None,
    max_moves: int | None = None,
    robust: tuple[int, int] | None = None,
    **settings: Unpack[Settings],
) -> PlantPlan | SitePlan:
    """Mend a plant's plan after losses, breakdowns and overruns, spelled as for the command.

    A site's plan gives a site's plan, with the same buffer cycle and the same other parts.
    """
    with running(settings) as run:
        loaded = plan_despite_stale_claims(plan, run)
        request = RepairRequest(
            contaminated=_several(contaminated),
            contaminated_lot=_several(contaminated_lot),
            at=at,
            down=_several(down),
            overrun=_several(overrun),
            paused=_several(paused),
            waive=_several(waive),
            prefer=prefer,
            move_cost=move_cost,
            max_moves=max_moves,
            robust=robust,
        )
        return _revised("repair", loaded, run, alternatives, request=request)


def replan(
    plan: PlanSource,
    *,
    at: str | int | datetime | None = None,
    progress: PathLike | Sequence[Mapping[str, Any]] | Mapping[str, Any] | None = None,
    orders: PathLike | Sequence[Mapping[str, Any]] | Mapping[str, Any] | None = None,
    stock: PathLike | Sequence[Mapping[str, Any]] | Mapping[str, Any] | None = None,
    plant: ProblemSource | None = None,
    cancel: Sequence[str] | str = (),
    pin: Sequence[str] | str = (),
    unpin: Sequence[str] | str = (),
    move: Sequence[str] | str = (),
    freeze: str | int | None = None,
    archive: bool = False,
    hedge: bool = False,
    rate: float | None = None,
    contaminated: Sequence[str] | str = (),
    contaminated_lot: Sequence[str] | str = (),
    down: Sequence[str] | str = (),
    overrun: Sequence[str] | str = (),
    paused: Sequence[str] | str = (),
    waive: Sequence[str] | str = (),
    prefer: Literal["lateness", "balanced", "stable"] | None = None,
    move_cost: str | int | None = None,
    alternatives: PathLike | None = None,
    max_moves: int | None = None,
    robust: tuple[int, int] | None = None,
    **settings: Unpack[Settings],
) -> PlantPlan | SitePlan:
    """Bring a plant's plan up to date at the time `at`, with all that `repair` takes too.

    `progress`, `orders` and `stock` are the paths of tables, their rows, or mappings with `file`.
    """
    if at is None and (not move or progress is not None or stock is not None):
        raise InputError("--at is missing: say what time it is now.")
    if hedge and alternatives is not None:
        raise InputError("--hedge gives one plan, so it does not go with --alternatives.")
    with running(settings) as run:
        loaded = plan_despite_stale_claims(plan, run)
        request = ReplanRequest(
            at=at,
            progress=progress,
            orders=orders,
            stock=stock,
            plant=None if plant is None else cast("Any", load_problem(plant)),
            plant_source=os.fspath(plant) if isinstance(plant, str | os.PathLike) else "The plant",
            cancel=_several(cancel),
            pin=_several(pin),
            unpin=_several(unpin),
            move=_several(move),
            freeze=freeze,
            archive=archive,
            hedge=hedge,
            rate=rate,
            contaminated=_several(contaminated),
            contaminated_lot=_several(contaminated_lot),
            down=_several(down),
            overrun=_several(overrun),
            paused=_several(paused),
            waive=_several(waive),
            prefer=prefer,
            move_cost=move_cost,
            max_moves=max_moves,
            robust=robust,
        )
        return _revised("replan", loaded, run, alternatives, request=request)


def _revised(
    command: str, plan: Plan, run: Run, alternatives: PathLike | None, **keywords: object
) -> PlantPlan | SitePlan:
    """The checked result of the command. Its alternatives are saved in that folder."""
    revise = kinds.command(command, plan.kind)
    folder = None if alternatives is None else ensure_folder(Path(alternatives))
    revised: PlantPlan | SitePlan = revise(plan, run, **keywords)
    accept(revised)
    revised = verified(evolve(revised, methods=run.log.methods, origin=plan.origin))
    for prefer, choice in revised.choices().items() if folder else ():
        save_plan(
            evolve(choice, methods=revised.methods, origin=None),
            Path(str(folder), f"{prefer}.json"),
        )
    return revised


def why(
    plan: PlanSource,
    order: str | None = None,
    *,
    search: bool = True,
    **settings: Unpack[Settings],
) -> Explanation:
    """Why this order, or else the plan, is late. Without `search` it gives the waits alone."""
    from robustsched.whatif.why import why as explained

    settings.setdefault("time_limit", _SECONDS_FOR_A_QUESTION)
    with running(settings) as run:
        return explained(_plant_of(valid_plan(plan), "why"), order, run if search else None)


def promise(
    plan: PlanSource,
    product: str,
    *,
    at: str | int | datetime | None = None,
    by: str | int | datetime | None = None,
    freeze: str | int | None = None,
    offer: Sequence[str] | str | None = None,
    name: str | None = None,
    **settings: Unpack[Settings],
) -> Promise:
    """When new batches, `PRODUCT` or `PRODUCT:BATCHES`, can be delivered. It changes nothing."""
    settings.setdefault("time_limit", _SECONDS_FOR_A_QUESTION)
    with running(settings) as run:
        from robustsched.plant.asking.promise import promise as offered

        loaded: Any = plan_despite_stale_claims(plan, run)
        request = PromiseRequest(
            product=product, at=at, by=by, freeze=freeze, offers=_several(offer or ()), name=name
        )
        answer = offered(_plant_of(loaded, "promise"), request, run)

    def whole_plan(part: PlantPlan) -> Plan:
        found: Plan = loaded.with_plant(part) if loaded.kind == "site" else part
        accept(found)
        return verified(evolve(found, methods=run.log.methods, origin=loaded.origin))

    for each in filter(None, (each.plan for each in answer.offers)):
        accept(each)
    return evolve(answer, whole_plan=whole_plan)


def _plant_of(plan: Plan, command: str) -> PlantPlan:
    if (found := plan.part("plant")) is None:
        raise InputError(f"{command} takes the plan of a plant, and this {plan.kind} has none.")
    return cast("PlantPlan", found)


def worklist(
    plan: PlanSource,
    *,
    start: str | int | datetime | None = None,
    duration: str | int | None = None,
    unit: Sequence[str] | str = (),
) -> Worklist:
    """A shift's work: by default of the 24 hours from the plan's `now`, and on all units."""
    loaded = valid_plan(plan)
    sheet: Worklist = kinds.command("worklist", loaded.kind)(
        loaded, start=start, duration=duration, units=_several(unit)
    )
    return sheet


def certify(
    plan: PlanSource, *, robust: tuple[int, int] | None = None, **settings: Unpack[Settings]
) -> Certificate:
    """Prove or refute that a plant's plan is an (a, b) super-solution."""
    with running(settings) as run:
        loaded = load_plan(plan)
        verdict: Certificate = kinds.command("certify", loaded.kind)(loaded, run, robust=robust)
        return verdict


def simulate(
    plan: PlanSource,
    *,
    runs: int = 200,
    rate: float | None = None,
    cluster: str | None = None,
    prefer: Literal["lateness", "balanced", "stable"] | None = None,
    spread: float | None = None,
    time_spread: float | None = None,
    volume_spread: float | None = None,
    **settings: Unpack[Settings],
) -> Simulation | BufferSimulation:
    """How a plant's plan fares under contamination, or a buffer design under variation.

    Of a site's plan it takes the buffers if a spread is given or there is no plant, else the plant.
    """
    whole("--runs", runs, 1, 1_000_000)
    spreads = {"spread": spread, "time_spread": time_spread, "volume_spread": volume_spread}
    with running(settings) as run:
        loaded = plan_despite_stale_claims(plan, run)
        result: Simulation | BufferSimulation = kinds.command("simulate", loaded.kind)(
            loaded, run, runs=runs, rate=rate, cluster=cluster, prefer=prefer, **spreads
        )
        return result


def intervals(
    assay: ProblemSource | PlanSource, *, delay: Fraction | int | str | None = None
) -> Intervals:
    """The allowed and prohibited gaps between plates, for a fixed assay or an assay's plan."""
    loaded = problem_or_plan(assay)
    if not (command := kinds.family(loaded.kind).commands.get("intervals")):
        raise InputError(f"intervals takes an assay or its plan, not the kind {loaded.kind}.")
    return cast("Intervals", command(loaded, delay=delay))


def solvers() -> list[SolverInfo]:
    """What `solver=` accepts on this machine."""
    from robustsched.solving.minizinc.catalogue import available_solvers

    return available_solvers()


def install_minizinc() -> Path:
    """Put MiniZinc's WebAssembly build in the user's cache. Returns its executable."""
    from robustsched.solving.minizinc import wasm

    return wasm.install()


def compile_search() -> Path:
    """The folder of the compiled local search. Only a checkout that has changed compiles anew."""
    from robustsched.shop.workspace import kernel_folder

    return kernel_folder()


def _several(given: Sequence[str] | str) -> Sequence[str]:
    return [given] if isinstance(given, str) else given
