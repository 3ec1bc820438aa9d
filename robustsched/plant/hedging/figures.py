"""What is reported of a hedge: three plans, simulated on draws that no search has seen."""

import time
from collections.abc import Sequence
from functools import partial

from robustsched.core.plans import ENOUGH_RUNS
from robustsched.plant.estimates import (
    Hedge,
    Prospect,
    estimate,
    too_few,
    with_what_it_supports,
)
from robustsched.plant.hedging.parameters import HEDGE
from robustsched.plant.hedging.surrogate import Question
from robustsched.plant.outcomes import objective_values
from robustsched.plant.plan import PlantPlan
from robustsched.plant.risk.campaign import Campaign
from robustsched.plant.risk.simulate import conditions_for, outcomes
from robustsched.plant.risk.trials import Experiment, run_trials
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Goal, Measure, value_of, values_of
from robustsched.shop.search.construction import by_due_date, in_order
from robustsched.shop.search.stage import Search
from robustsched.shop.workspace.layout import Layout
from robustsched.solving.run import Run


def fully_protected(question: Question, known: Sequence[Schedule], run: Run) -> PlantPlan | None:
    """With the least lateness that is found in the time."""
    shop = question.expansion.shop
    if not (shop.losses and any(job.recipe.cultures for job in shop.jobs)):
        return None
    layout, goal = Layout(shop), Goal({Measure.LATENESS: 1}, {Measure.MIN_BACKUPS: 1})
    starts = list(known)
    if not run.expired and (built := in_order(layout, by_due_date(shop), goal, run)):
        starts.append(built)
    cost = partial(value_of, Measure.LATENESS, shop)
    starts = [each for each in starts if goal.allows(values_of(goal, shop, each))]
    search = Search(layout, goal, min(starts, key=cost, default=None), run)
    if not run.expired:
        search.exhaust(run)
    return None if search.best is None else question.to_plan(search.best)


def figures(
    hedged: PlantPlan, plain: PlantPlan, protected: PlantPlan | None, rate: float | None, run: Run
) -> Hedge | None:
    """On the draws that `simulate` takes for the same seed. None if no run ends in time."""
    plans = {plan.tasks: plan for plan in (hedged, plain, protected) if plan}
    conditions = conditions_for(hedged.problem, str(run.seed), rate)
    started = time.monotonic()
    trials = run_trials(Experiment([*plans.values()], conditions), range(HEDGE.reported_runs), run)
    if not trials:
        return None
    if len(trials) < ENOUGH_RUNS:
        run.on_warning(
            f"{too_few(len(trials), time.monotonic() - started)} Raise --time-limit, or run"
            " `robustsched simulate` on the plan."
        )
    campaigns = dict(zip(plans, zip(*trials, strict=True), strict=True))
    pairs = zip(campaigns[plain.tasks], campaigns[hedged.tasks], strict=True)
    found = Hedge(
        runs=len(trials),
        seed=run.seed,
        rate=rate,
        hedged=_prospect(hedged, campaigns[hedged.tasks]),
        plain=_prospect(plain, campaigns[plain.tasks]),
        fully_protected=_prospect(protected, campaigns[protected.tasks]) if protected else None,
        saved=estimate([without.lateness - own.lateness for without, own in pairs]),
    )
    return with_what_it_supports(found)


def _prospect(plan: PlantPlan, campaigns: Sequence[Campaign]) -> Prospect:
    values, fared = objective_values(plan), outcomes(plan.problem, campaigns)
    return Prospect(
        planned=float(values["lateness"]),
        protected=int(values["protected"]),
        lateness=fared.lateness,
        on_time=fared.on_time,
        risks=fared.risks,
    )
