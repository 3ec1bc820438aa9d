"""Monte Carlo: how a plan fares under losses and overruns, beside the same plan without backups."""

import statistics
import time
from collections import defaultdict
from collections.abc import Sequence
from typing import get_args

from robustsched.core.errors import InputError, NoPlanError
from robustsched.core.plans import ENOUGH_RUNS
from robustsched.plant.estimates import Risk, estimate, too_few
from robustsched.plant.outcomes import cost_of_a_move, objective_values
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant, Preference
from robustsched.plant.results import Outcomes, Simulation
from robustsched.plant.risk.campaign import Campaign, Conditions
from robustsched.plant.risk.loaded_plan import without_backups
from robustsched.plant.risk.trials import Experiment, run_trials
from robustsched.solving.run import Progress, Run


def simulate(
    plan: PlantPlan,
    run: Run,
    *,
    runs: int = 200,
    rate: float | None = None,
    cluster: str | None = None,
    prefer: Preference | None = None,
) -> Simulation:
    tasks = [
        task for order in plan.problem.orders for task in plan.problem.recipe(order.name).tasks
    ]
    if rate is None and not any(task.contamination or task.varies for task in tasks):
        raise InputError(
            "No task of this plant has a `contamination` probability or `varies`: give --rate, "
            "such as 0.1."
        )
    conditions = conditions_for(plan.problem, str(run.seed), rate, prefer)
    started = time.monotonic()
    trials = run_trials(
        Experiment((plan, without_backups(plan)), conditions),
        range(runs),
        run,
        cluster,
        lambda count: run.on_progress(Progress("runs", count, runs)),
    )
    if not trials:
        advice = "" if run.stop.is_set() else " Raise --time-limit."
        raise NoPlanError(f"Not one run was simulated in the time.{advice}")
    if len(trials) < runs:
        run.on_warning(f"Only {len(trials)} of {runs} runs were simulated in the time.")
    is_thin = len(trials) < min(runs, ENOUGH_RUNS)
    if is_thin:
        run.on_warning(too_few(len(trials), time.monotonic() - started))
    protected, bare = zip(*trials, strict=True)
    found = Simulation(
        problem=plan.problem,
        runs=len(trials),
        runs_asked=runs,
        seed=run.seed,
        rate=rate,
        prefer=conditions.prefer,
        planned_lateness=objective_values(plan)["lateness"],
        with_backups=outcomes(plan.problem, protected),
        without_backups=outcomes(plan.problem, bare),
        lateness_saved=estimate([b.lateness - p.lateness for p, b in trials]),
    )
    # A program that asks for a few runs gets every figure. The views still leave some out.
    return found.supported if is_thin else found


def conditions_for(
    plant: Plant, draws: str, rate: float | None, prefer: Preference | None = None
) -> Conditions:
    """Repairs follow the plant's own policy unless `prefer` is given."""
    if prefer is not None and prefer not in get_args(Preference):
        raise InputError(f"--prefer must be lateness, balanced or stable, not {prefer!r}.")
    return Conditions(
        draws=draws,
        rate=rate,
        prefer=prefer or plant.repair.prefer or "lateness",
        move_cost=float(cost_of_a_move(plant, None)),
    )


def outcomes(plant: Plant, campaigns: Sequence[Campaign]) -> Outcomes:
    shares = map(statistics.fmean, zip(*(each.on_time for each in campaigns), strict=True))
    blame: dict[tuple[str, str], float] = defaultdict(float)
    for campaign in campaigns:
        for key, lateness in campaign.blame.items():
            blame[key] += lateness
    risks = (Risk(*key, total / len(campaigns)) for key, total in blame.items() if total > 0)
    return Outcomes(
        lateness=estimate([each.lateness for each in campaigns]),
        moves=estimate([each.moves for each in campaigns]),
        contaminations=statistics.fmean(each.contaminations for each in campaigns),
        scrapped=statistics.fmean(each.scrapped for each in campaigns),
        unrepaired=sum(not each.repaired for each in campaigns),
        on_time=tuple(zip((order.name for order in plant.orders), shares, strict=True)),
        lateness_by_run=tuple(each.lateness for each in campaigns),
        risks=tuple(sorted(risks, key=lambda each: -each.lateness)),
    )
