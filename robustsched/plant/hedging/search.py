"""The hedge: search with the risks that a simulation shows, and keep the plan that fares best."""

from statistics import fmean

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.plant.estimates import Hedge, estimate
from robustsched.plant.expand.holds import waits_of
from robustsched.plant.hedging.drafting import draft, improved
from robustsched.plant.hedging.exposure import Exposure
from robustsched.plant.hedging.figures import figures, fully_protected
from robustsched.plant.hedging.finishing import finished
from robustsched.plant.hedging.parameters import HEDGE, Stance
from robustsched.plant.hedging.race import Candidate, catch_up, winner
from robustsched.plant.hedging.surrogate import Question, Surrogate, priced
from robustsched.plant.outcomes import order_outcomes
from robustsched.plant.problem import Plant
from robustsched.plant.risk.campaign import chance_of_loss
from robustsched.plant.risk.simulate import conditions_for
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Measure, value_of
from robustsched.solving.run import Progress, Run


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


def hedge(question: Question, plain: Schedule, run: Run) -> tuple[Schedule, Hedge | None]:
    """No figures are given, with a warning, if not one run could be simulated in the time."""
    hedger = _Hedger(question, plain, run.seed)
    best = hedger.plain
    if not is_certain(question.expansion.plant, question.rate):
        run.note_method("hedge")
        hedger.propose(run.share(HEDGE.searching_share))
        best = hedger.choose(run.share(0 if hedger.is_slow else HEDGE.racing_share))
    if best is not hedger.plain:
        run.note_method("hedge", "improved")
    known = [each.schedule for each in hedger.field]
    turn = run.share(HEDGE.protected_share)
    protected = None if hedger.is_slow else fully_protected(question, known, turn)
    reported = figures(best.plan, hedger.plain.plan, protected, question.rate, run)
    if reported is None:
        run.on_warning(
            "No time was left to simulate the plan, so it has no expected_lateness. "
            "Raise --time-limit."
        )
    return best.schedule, reported


class _Hedger:
    def __init__(self, question: Question, plain: Schedule, seed: int) -> None:
        self._question, self._expansion = question, question.expansion
        self._shop, plant = question.expansion.shop, question.expansion.plant
        conditions = conditions_for(plant, f"search {seed}", question.rate)
        self._conditions = evolve(conditions, strata=HEDGE.first_runs)
        self._exposure = Exposure(plant, self._conditions)
        # Easing a hold would be a move in a replan.
        self._waits = [] if question.is_replan else waits_of(question.expansion)
        self.field: list[Candidate] = []
        self._studied: list[Candidate] = []
        self._drafted_for: list[Surrogate] = []
        self.plain = self._enter(plain)

    @property
    def is_slow(self) -> bool:
        """Whether runs take so long that the few which fit are all needed for the figures."""
        return bool(self._studied) and len(self.plain.campaigns) < HEDGE.fewest_runs

    def _enter(self, schedule: Schedule) -> Candidate:
        known = next((each for each in self.field if each.schedule == schedule), None)
        if known is None:
            moves = value_of(Measure.MOVES, self._shop, schedule)
            plan = self._question.to_plan(schedule)
            self.field.append(known := Candidate(schedule, plan, moves * self._question.move_cost))
        return known

    def propose(self, run: Run) -> None:
        seconds = run.remaining
        self._study(self.plain, run.share(HEDGE.estimating_share))
        if run.expired:
            return
        first = self._draft(self._surrogate(HEDGE.stances[0]), run.share(HEDGE.drafting_share))
        self._study(first, run.share(HEDGE.estimating_share))
        if run.remaining > seconds * HEDGE.least_share:
            self._draft(self._surrogate(HEDGE.stances[1]), run)
        # Only searches that end early, with a proof, leave any time.
        if run.remaining < seconds * HEDGE.least_share:
            return
        for stance, turn in run.share(0.5).in_turns(HEDGE.further_stances):
            self._search(self._surrogate(stance), turn)
        if sum(len(job.recipe.cultures) for job in self._shop.jobs) <= HEDGE.few_cultures:
            self._vary_backups(run)

    def choose(self, run: Run) -> Candidate:
        """With no time for a race, as after Ctrl-C, the guesses alone decide."""
        if self._drafted_for:
            for candidate in self.field:
                candidate.guess = fmean(x.estimate(candidate.schedule) for x in self._drafted_for)
        return winner(self.field, self._conditions, run)

    def _surrogate(self, stance: Stance) -> Surrogate:
        risks = {key: stance.risks * risk for key, risk in self._exposure.risks().items()}
        buffers = {key: stance.buffers * delay for key, delay in self._exposure.delays().items()}
        return priced(self._question, risks, buffers, self._exposure.chance_of_slipping())

    def _draft(self, surrogate: Surrogate, run: Run) -> Candidate:
        self._drafted_for.append(surrogate)
        start = min((each.schedule for each in self.field), key=surrogate.estimate)
        best = draft(surrogate, start, run.share(1 - HEDGE.tidying_share))
        return self._enter(finished(surrogate, self._waits, best, run))

    def _study(self, candidate: Candidate, run: Run) -> None:
        if candidate not in self._studied:
            self._studied.append(candidate)
            self._exposure.try_losses(candidate.plan, run.share(0.5))
            catch_up([candidate], HEDGE.runs_for_delays, self._conditions, run)
            self._exposure.note_delays(candidate.plan, candidate.campaigns)
            costs = candidate.costs(HEDGE.runs_for_delays)
            if costs:
                run.on_progress(Progress("simulated lateness", round(estimate(costs).mean), None))

    def _vary_backups(self, run: Run) -> None:
        """Estimates for single losses miss how backups depend on each other. This does not."""
        tried: list[Candidate] = []
        while not run.expired:
            leader = winner(self.field, self._conditions, run.share(0.25))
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
                self._search(priced(self._question, risks, {}), turn)

    def _search(self, surrogate: Surrogate, run: Run) -> None:
        if not run.expired:
            start = min((each.schedule for each in self.field), key=surrogate.cost)
            found = improved(surrogate, start, run.share(1 - HEDGE.tidying_share))
            self._enter(finished(surrogate, self._waits, found, run))
