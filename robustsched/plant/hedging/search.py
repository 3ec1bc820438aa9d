"""The hedge: search with the risks that a simulation shows, and keep the plan that fares best."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from attrs import evolve, frozen

from robustsched.core.errors import InputError
from robustsched.plant.estimates import Hedge, Prospect, estimate
from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.expand.holds import waits_of
from robustsched.plant.expand.situation import TaskKey
from robustsched.plant.hedging.exposure import Exposure
from robustsched.plant.hedging.parameters import HEDGE, Stance
from robustsched.plant.hedging.race import Candidate, catch_up, winner
from robustsched.plant.hedging.rebuilding import rebuilt
from robustsched.plant.hedging.refining import refine
from robustsched.plant.outcomes import objective_values, order_outcomes
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant
from robustsched.plant.risk.campaign import Campaign, chance_of_loss
from robustsched.plant.risk.simulate import conditions_for, outcomes
from robustsched.plant.risk.trials import Experiment, run_trials
from robustsched.shop.domains import narrowed_to
from robustsched.shop.engine.easing import eased
from robustsched.shop.model import Job, Placement, Schedule, end_of
from robustsched.shop.objectives import Goal, Measure, value_of, values_of
from robustsched.shop.search.construction import add_backups, by_due_date, in_order
from robustsched.shop.search.local import LOCAL_SEARCH
from robustsched.shop.search.stage import Search
from robustsched.shop.tables.layout import Layout
from robustsched.solving.run import Progress, Run

# The models take whole numbers, so a risk is counted in such parts of one step of lateness.
_PARTS = 50


def require_risks(plant: Plant, rate: float | None) -> None:
    tasks = [task for product in plant.products for task in product.tasks]
    if rate is None and all(task.contamination is None and not task.varies for task in tasks):
        raise InputError(
            "--hedge needs to know what can go wrong. Give a task `contamination: 0.05` or "
            "`varies: {min: 11d, max: 14d}`, or give every culture a chance with --rate 0.1."
        )


def is_certain(plant: Plant, rate: float | None) -> bool:
    """Whether nothing can go wrong."""
    tasks = (task for order in plant.orders for task in plant.product[order.product].tasks)
    return not any(
        chance_of_loss(task, rate) or (task.varies and task.varies.min < task.varies.max)
        for task in tasks
    )


@frozen(kw_only=True)
class Question:
    """What is to be hedged: a plant, or what is left of its plan."""

    expansion: Expansion
    to_plan: Callable[[Schedule], PlantPlan]
    rate: float | None
    # What every candidate must keep to, and the steps of lateness at weight 1 that a move is worth.
    limits: Mapping[Measure, int]
    move_cost: float = 0.0


def hedge(question: Question, plain: Schedule, run: Run) -> tuple[Schedule, Hedge | None]:
    """No figures are given, with a warning, if not one run could be simulated in the time."""
    hedger = _Hedger(question, plain, run.seed)
    best = hedger.plain
    if not is_certain(question.expansion.plant, question.rate):
        run.note_method("hedge")
        hedger.propose(run.share(HEDGE.searching_share))
        best = winner(hedger.field, hedger.conditions, run.share(HEDGE.racing_share))
    if best is not hedger.plain:
        run.note_method("hedge", "improved")
    figures = hedger.figures(best, run)
    if figures is None:
        run.on_warning(
            "No time was left to simulate the plan, so it has no expected_lateness. "
            "Raise --time-limit."
        )
    return best.schedule, figures


class _Hedger:
    def __init__(self, question: Question, plain: Schedule, seed: int) -> None:
        self._question, self._expansion = question, question.expansion
        self._shop, self._plant = question.expansion.shop, question.expansion.plant
        self._fresh = conditions_for(self._plant, str(seed), question.rate)
        self.conditions = evolve(self._fresh, draws=f"search {seed}", strata=HEDGE.first_runs)
        self._exposure = Exposure(self._plant, self.conditions)
        # Easing a hold would be a move in a replan.
        self._waits = (
            [] if any(job.planned for job in self._shop.jobs) else waits_of(question.expansion)
        )
        self.field: list[Candidate] = []
        self._studied: list[Candidate] = []
        self.plain = self._enter(plain)

    def _enter(self, schedule: Schedule) -> Candidate:
        known = next((each for each in self.field if each.schedule == schedule), None)
        if known is None:
            moves = value_of(Measure.MOVES, self._shop, schedule)
            plan = self._question.to_plan(schedule)
            self.field.append(known := Candidate(schedule, plan, moves * self._question.move_cost))
        return known

    def propose(self, run: Run) -> None:
        seconds, (first, second) = run.remaining, HEDGE.stances
        self._study(self.plain, run.share(HEDGE.estimating_share))
        risks, turn = self._exposure.risks(), run.share(HEDGE.first_share)
        latest = self._search(first, risks, turn, rebuilding=True)
        self._study(latest, run.share(2 * HEDGE.estimating_share))
        self._search(second, self._exposure.risks(), run)
        # Only searches that end early, with a proof, leave any time.
        if run.remaining < seconds / 10:
            return
        for stance, turn in run.share(0.5).in_turns(HEDGE.further_stances):
            self._search(stance, self._exposure.risks(), turn)
        if sum(len(job.recipe.cultures) for job in self._shop.jobs) <= HEDGE.few_cultures:
            self._vary_backups(run)

    def _study(self, candidate: Candidate, run: Run) -> None:
        if candidate not in self._studied:
            self._studied.append(candidate)
            catch_up([candidate], HEDGE.runs_for_delays, self.conditions, run.share(0.6))
            self._exposure.note_delays(candidate.plan, candidate.campaigns)
            self._exposure.try_losses(candidate.plan, run)
            costs = candidate.costs(HEDGE.runs_for_delays)
            if costs:
                run.on_progress(Progress("simulated lateness", round(estimate(costs).mean), None))

    def _vary_backups(self, run: Run) -> None:
        """Estimates for single losses miss how backups depend on each other. This does not."""
        tried: list[Candidate] = []
        while not run.expired:
            leader = winner(self.field, self.conditions, run.share(0.25))
            if leader in tried:
                return
            tried.append(leader)
            counts = {
                (outcome.order.name, task): count
                for outcome in order_outcomes(leader.plan)
                for task, count in outcome.backups.items()
            }
            # More than any plan of the field costs.
            dear = 100 * (
                1 + max(max(each.costs(HEDGE.most_runs), default=0) for each in self.field)
            )
            for culture, turn in run.share(0.5).in_turns(list(counts)):
                risks = {key: dear * (bool(n) != (key == culture)) for key, n in counts.items()}
                self._search(Stance(1.0, 0.0), risks, turn)

    def _job(
        self,
        index: int,
        stance: Stance,
        risks: Mapping[TaskKey, float],
        delays: Mapping[str, float],
    ) -> Job:
        job, scale = self._shop.jobs[index], stance.risks * _PARTS * self._expansion.scaled(1)
        if index >= len(self._expansion.orders):
            return job
        order = self._expansion.orders[index]
        tasks = self._plant.product[order.product].tasks
        buffer = round(stance.buffers * delays.get(order.name, 0))
        return evolve(
            job,
            due=job.due and evolve(job.due, time=job.due.time - buffer),
            risks=tuple(
                max(1, round(scale * risks.get((order.name, tasks[culture].name), 0)))
                for culture in job.recipe.cultures
            ),
        )

    def _goal(self) -> Goal:
        weights = {Measure.LATENESS: _PARTS, Measure.RISK: 1}
        if price := round(self._question.move_cost * _PARTS * self._expansion.scaled(1)):
            weights[Measure.MOVES] = price
        return Goal(weights, self._question.limits)

    def _search(
        self, stance: Stance, risks: Mapping[TaskKey, float], run: Run, *, rebuilding: bool = False
    ) -> Candidate:
        if run.expired:
            return self.field[-1]
        delays = self._exposure.delays()
        jobs = tuple(
            self._job(index, stance, risks, delays) for index in range(len(self._shop.jobs))
        )
        layout, goal = Layout(evolve(self._shop, jobs=jobs)), self._goal()
        start = min(
            (each.schedule for each in self.field),
            key=lambda schedule: goal.cost(values_of(goal, layout.shop, schedule)),
        )
        search = Search(layout, goal, start, run)
        search.construct(run)
        searching = run.share(1 - HEDGE.tidying_share)
        if rebuilding and not search.settled:
            anew = rebuilt(layout, goal, searching.share(HEDGE.rebuilding_share))
            search.offer(anew, LOCAL_SEARCH)
        search.exhaust(searching.share(HEDGE.exhausting_share))
        if not search.settled:
            refine(search.incumbent, searching)
        return self._enter(self._finished(layout, search.incumbent.best.schedule, goal, run))

    def _finished(self, layout: Layout, schedule: Schedule, goal: Goal, run: Run) -> Schedule:
        """With every backup that fits, and little waiting. Cultures stay early, to fail early."""
        schedule = add_backups(layout, schedule, goal, run)
        held = Goal({Measure.WAITING: 64, Measure.FINISH: 1}, goal.limits)
        for measure in (*goal.weights, Measure.BACKUPS):
            held = held.limited(measure, value_of(measure, layout.shop, schedule))
        schedule = eased(layout, schedule, self._waits, held, run.share(0.3))
        early = tuple(map(_with_cultures_no_later, layout.shop.jobs, schedule))
        search = Search(Layout(evolve(layout.shop, jobs=early)), held, schedule, run)
        search.tidy(run.share(0.6))
        return eased(layout, search.incumbent.best.schedule, self._waits, held, run)

    def _fully_protected(self, run: Run) -> PlantPlan | None:
        """With the least lateness that is found in the time."""
        shop = self._shop
        if not (shop.losses and any(job.recipe.cultures for job in shop.jobs)):
            return None
        layout, goal = Layout(shop), Goal({Measure.LATENESS: 1}, {Measure.MIN_BACKUPS: 1})
        starts = [each.schedule for each in self.field]
        if not run.expired and (built := in_order(layout, by_due_date(shop), goal, run)):
            starts.append(built)
        cost = partial(value_of, Measure.LATENESS, shop)
        starts = [each for each in starts if goal.allows(values_of(goal, shop, each))]
        search = Search(layout, goal, min(starts, key=cost, default=None), run)
        if not run.expired:
            search.exhaust(run)
        return None if search.best is None else self._question.to_plan(search.best)

    def figures(self, best: Candidate, run: Run) -> Hedge | None:
        """On the draws that `simulate` takes for the same seed."""
        protected = self._fully_protected(run.share(HEDGE.protected_share))
        wanted = [best.plan, self.plain.plan, *filter(None, [protected])]
        plans = list({plan.tasks: plan for plan in wanted}.values())
        experiment = Experiment(plans, self._fresh)
        trials = run_trials(experiment, range(HEDGE.reported_runs), run)
        if not trials:
            return None
        by_rows = dict(zip((plan.tasks for plan in plans), zip(*trials, strict=True), strict=True))
        hedged, plain, *others = (_prospect(plan, by_rows[plan.tasks]) for plan in wanted)
        pairs = zip(by_rows[self.plain.plan.tasks], by_rows[best.plan.tasks], strict=True)
        return Hedge(
            runs=len(trials),
            seed=run.seed,
            rate=self._question.rate,
            hedged=hedged,
            plain=plain,
            fully_protected=next(iter(others), None),
            saved=estimate([without.lateness - own.lateness for without, own in pairs]),
        )


def _with_cultures_no_later(job: Job, placement: Placement) -> Job:
    ends = map(end_of, job.recipe.cultures)
    return narrowed_to(job, latest=[(end, placement.times[end]) for end in ends])


def _prospect(plan: PlantPlan, campaigns: Sequence[Campaign]) -> Prospect:
    values, fared = objective_values(plan), outcomes(plan.problem, campaigns)
    return Prospect(
        planned=float(values["lateness"]),
        protected=int(values["protected"]),
        lateness=fared.lateness,
        on_time=fared.on_time,
        risks=fared.risks,
    )
