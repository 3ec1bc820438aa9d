"""Every command as a function. Each takes objects or paths, returns objects, and prints nothing."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Unpack

from robustsched import kinds, planfile
from robustsched.errors import InfeasibleError, InputError, RejectedPlanError
from robustsched.files.atomic import write_text
from robustsched.files.documents import from_data
from robustsched.files.node import Node
from robustsched.kinds import PathLike, Problem
from robustsched.options import Options
from robustsched.plans import Plan, Violation
from robustsched.settings import (
    Settings,
    check_options,
    checked_robust,
    refuse_options,
    running,
    whole,
)
from robustsched.solving.driver import choose_objectives, optimise_in_order

if TYPE_CHECKING:
    from robustsched.assay.intervals import Intervals
    from robustsched.buffers.simulate import Simulation as BufferSimulation
    from robustsched.family import Formulation
    from robustsched.plant.plan import PlantPlan
    from robustsched.plant.results import Certificate, Simulation
    from robustsched.solving.minizinc.catalogue import SolverInfo
    from robustsched.solving.run import Run

# A mapping holds what the file would.
ProblemSource: TypeAlias = Problem | PathLike | Mapping[str, Any]
PlanSource: TypeAlias = Plan | PathLike | Mapping[str, Any]

_MOST_VIOLATIONS_SHOWN = 10


def load_problem(source: ProblemSource) -> Problem:
    """Read and validate a problem file, a buffer folder or workbook, or a mapping."""
    if isinstance(source, str | os.PathLike):
        return kinds.read_problem_file(Path(source))
    if isinstance(source, Mapping):
        return kinds.read_problem(from_data(source, "problem"))
    if isinstance(source, Plan) or getattr(source, "kind", None) not in kinds.KINDS:
        raise InputError(f"Expected a problem or its path, not {type(source).__name__}.")
    return source


def load_plan(source: PlanSource) -> Plan:
    """Read a plan. It may still break rules: `check` says."""
    return _plan_and_document(source)[0]


def save_plan(plan: Plan, path: PathLike) -> None:
    """Write the plan, which must pass `check`, as JSON. A failure leaves the old file whole."""
    write_text(Path(path), planfile.json_text(planfile.plan_data(valid_plan(plan))))


def check(plan: PlanSource) -> list[Violation]:
    """Every rule that the plan breaks, so none for a valid plan. Uses no solver."""
    return planfile.violations(*_plan_and_document(plan))


def show(plan: PlanSource, *, width: int = 100) -> str:
    """The plan, which must pass `check`, as the terminal shows it."""
    from robustsched.report.terminal.common import as_text, plan_view

    return as_text(plan_view(valid_plan(plan)), width)


def solve(
    problem: ProblemSource,
    *,
    objectives: Sequence[str] | str | None = None,
    robust: tuple[int, int] | None = None,
    require_robust: bool = False,
    lateness_slack: int = 0,
    method: Literal["optimise", "edd"] = "optimise",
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
    if isinstance(objectives, str):
        objectives = [name.strip() for name in objectives.split(",") if name.strip()]
    options = Options(
        objectives=None if objectives is None else tuple(objectives),
        robust=checked_robust(robust),
        require_robust=require_robust,
        lateness_slack=lateness_slack,
        method=method,
        plates=plates,
        max_plates=max_plates,
        uneven=uneven,
        campaign=campaign,
        basic=basic,
    )
    with running(settings) as run:
        loaded = load_problem(problem)
        family = kinds.family(loaded.kind)
        check_options(options, family)
        formulation = family.formulate(loaded, options)
        stages = choose_objectives(formulation, options.objectives)
        if export_model is not None:
            formulation.export(Path(export_model), stages, run)
        try:
            solved = optimise_in_order(formulation, stages, run)
        except InfeasibleError as error:
            raise (error if error.conflict else _explained(error, formulation, run)) from None
        plan: Plan = formulation.plan(solved.solution, run.solver, solved.objectives)
        _accept(plan)
        return plan


def repair(
    plan: PlanSource,
    *,
    contaminated: Sequence[str] | str = (),
    at: str | int | None = None,
    down: Sequence[str] | str = (),
    overrun: Sequence[str] | str = (),
    max_moves: int | None = None,
    robust: tuple[int, int] | None = None,
    **settings: Unpack[Settings],
) -> PlantPlan:
    """Mend a plant's plan after losses, breakdowns and overruns, spelled as for the command."""
    with running(settings) as run:
        from robustsched.plant.repair import repair

        repaired = repair(
            _plant_plan(valid_plan(plan), "repair"),
            run,
            contaminated=_several(contaminated),
            at=at,
            down=_several(down),
            overrun=_several(overrun),
            max_moves=None if max_moves is None else whole("--max-moves", max_moves, 0),
            robust=checked_robust(robust),
        )
        _accept(repaired)
        return repaired


def certify(
    plan: PlanSource, *, robust: tuple[int, int] | None = None, **settings: Unpack[Settings]
) -> Certificate:
    """Prove or refute that a plant's plan is an (a, b) super-solution."""
    with running(settings) as run:
        from robustsched.plant.certify import certify

        return certify(_plant_plan(load_plan(plan), "certify"), run, robust=checked_robust(robust))


def simulate(
    plan: PlanSource,
    *,
    runs: int = 200,
    rate: float | None = None,
    cluster: str | None = None,
    spread: float | None = None,
    time_spread: float | None = None,
    volume_spread: float | None = None,
    **settings: Unpack[Settings],
) -> Simulation | BufferSimulation:
    """How a plant's plan fares under contamination, or a buffer design under variation."""
    whole("--runs", runs, 1, 1_000_000)
    spreads = {"spread": spread, "time_spread": time_spread, "volume_spread": volume_spread}
    with running(settings) as run:
        loaded: Any = valid_plan(plan)
        if loaded.kind == "buffers":
            from robustsched.buffers.simulate import simulate as simulate_design

            refuse_options(loaded.kind, rate=rate, cluster=cluster)
            return simulate_design(loaded, run, runs=runs, **spreads)
        if loaded.kind != "plant":
            raise InputError(f"simulate takes a plan of kind plant or buffers, not {loaded.kind}.")
        from robustsched.plant.simulate import simulate

        refuse_options(loaded.kind, **spreads)
        if rate is not None and not 0 <= rate <= 1:
            raise InputError(f"--rate is a probability, from 0 to 1, not {rate!r}.")
        return simulate(loaded, run, runs=runs, rate=rate, cluster=cluster)


def intervals(
    assay: ProblemSource | PlanSource, *, delay: Fraction | int | str | None = None
) -> Intervals:
    """The allowed and prohibited gaps between plates, for a fixed assay or an assay's plan."""
    from robustsched.assay.intervals import intervals

    loaded: Any = _problem_or_plan(assay)
    if loaded.kind != "assay":
        raise InputError(f"intervals takes an assay or its plan, not the kind {loaded.kind}.")
    exact = None if delay is None else from_data(delay, "--delay").fraction(0)
    return intervals(loaded, delay=exact)


def solvers() -> list[SolverInfo]:
    """What `solver=` accepts on this machine."""
    from robustsched.solving.minizinc.catalogue import available_solvers

    return available_solvers()


def install_minizinc() -> Path:
    """Put MiniZinc's WebAssembly build in the user's cache. Returns its executable."""
    from robustsched.solving.minizinc import wasm

    return wasm.install()


def valid_plan(source: PlanSource) -> Plan:
    """The plan, or an InputError that lists the rules that it breaks."""
    plan, document = _plan_and_document(source)
    if broken := planfile.violations(plan, document):
        where = f"{document.source.name}: the" if document else "The"
        raise InputError(f"{where} plan does not pass `robustsched check`:{_listed(broken)}")
    return plan


def _plan_and_document(source: PlanSource) -> tuple[Plan, Node | None]:
    if isinstance(source, Plan):
        return source, None
    if isinstance(source, str | os.PathLike):
        document = planfile.read_plan_document(Path(source))
    elif isinstance(source, Mapping):
        document = from_data(source, "plan")
    else:
        raise InputError(f"Expected a plan or its path, not {type(source).__name__}.")
    return planfile.read_plan(document), document


def _problem_or_plan(source: ProblemSource | PlanSource) -> Problem | Plan:
    if isinstance(source, Mapping):
        document = from_data(source)
    elif isinstance(source, str | os.PathLike) and not kinds.is_buffer_source(Path(source)):
        document = planfile.read_plan_document(Path(source))
    else:
        return valid_plan(source) if isinstance(source, Plan) else load_problem(source)
    if kinds.is_plan(document):
        return valid_plan(planfile.read_plan(document))
    return kinds.read_problem(document)


def _plant_plan(plan: Plan, command: str) -> PlantPlan:
    from robustsched.plant.plan import PlantPlan

    if not isinstance(plan, PlantPlan):
        raise InputError(f"{command} takes a plan of kind plant, not {plan.kind}.")
    return plan


def _several(given: Sequence[str] | str) -> Sequence[str]:
    return [given] if isinstance(given, str) else given


def _explained(
    error: InfeasibleError, formulation: Formulation[Any, Any], run: Run
) -> InfeasibleError:
    conflict = formulation.explain(run)
    if not conflict.rules:
        return error
    doubt = "" if conflict.minimal else " (not proven minimal: some may play no part)"
    return InfeasibleError(
        f"{error.message} These rules cannot hold together{doubt}:", conflict.rules
    )


def _accept(plan: Plan) -> None:
    if broken := planfile.violations(plan):
        raise RejectedPlanError(
            f"The checker rejected the plan that {plan.solver} found, so it is not shown. This is "
            f"a defect in robustsched or in the solver; another --solver may work.{_listed(broken)}"
        )


def _listed(violations: Sequence[Violation]) -> str:
    lines = [f"{each.rule}: {each.message}" for each in violations[:_MOST_VIOLATIONS_SHOWN]]
    if len(violations) > len(lines):
        lines.append(f"and {len(violations) - len(lines)} more")
    return "".join(f"\n  - {line}" for line in lines)
