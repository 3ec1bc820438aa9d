"""Which batches are run again, and how far; which are waived, and which scrapped."""

import itertools
from collections.abc import Callable, Iterable, Sequence

from attrs import evolve

from robustsched.core.errors import NoPlanError
from robustsched.files.values.times import spell_length
from robustsched.plant.clock import format_time
from robustsched.plant.plan import Departure, Row, Scrapped
from robustsched.plant.recovery.damage import Promotions
from robustsched.plant.recovery.restarts import Batch
from robustsched.plant.repair.incident import Incident, meets
from robustsched.plant.repair.parameters import REPAIR, Policy
from robustsched.plant.repair.starts import head_start_of
from robustsched.plant.repair.triage import waivers
from robustsched.plant.repair.triage.conflicts import explain
from robustsched.plant.repair.triage.thawing import with_pins_and_freeze
from robustsched.plant.repair.triage.trials import Recovery, Trial, attempt, urgent, with_grace
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.solve import solve_shop
from robustsched.solving.backend import backend_of
from robustsched.solving.run import Run


def triage(
    incident: Incident, promotions: Promotions, policy: Policy, run: Run, *, give_up: bool = False
) -> Recovery | None:
    """None if these backups cannot be used. With `give_up`, a batch that was hit starts afresh."""
    bare = evolve(incident, held=frozenset(), kept_out=frozenset())
    trial = _Triage(Recovery(bare, promotions), policy, run, give_up=give_up).decide()
    if trial is None:
        return None
    if incident.held or incident.kept_out:
        trial = with_pins_and_freeze(trial, incident, run)
    shop, schedule = trial.expansion.shop, trial.schedule
    assert schedule is not None
    if backend_of(run).limits_work and trial.by_solver:
        goal = Goal({Measure.LATENESS: 1, Measure.MOVES: trial.expansion.weight_scale})
        work = REPAIR.head_start_work
        better = solve_shop(shop, goal, run, schedule, work_limit=work, needs_proof=False)
        schedule = better.solution or schedule
    return evolve(trial.recovery, head_start=head_start_of(trial.expansion, schedule))


class _Triage:
    """A batch is restarted only as far as it must be, and a healthy one only on proof of that."""

    def __init__(self, start: Recovery, policy: Policy, run: Run, *, give_up: bool) -> None:
        self.start, self.incident, self.policy, self.run = start, start.incident, policy, run
        self.patient = with_grace(run)
        self.plant = start.incident.plan.problem
        self._carried = start.situation().allowances
        self.give_up, self._in_doubt = give_up, False
        self._sets: dict[str, list[frozenset[str]]] = {}
        self._running: list[str] = []

    def _restart_sets(self, order: str) -> list[frozenset[str]]:
        if order not in self._sets:
            allowed = {(x.task, x.rule): x.by for x in self._carried if x.order == order}
            self._sets[order] = list(self._batch(order).restart_sets(allowed))
        return self._sets[order]

    def _batch(self, order: str) -> Batch:
        return self.incident.batch(order, self.start.promotions)

    def decide(self) -> Trial | None:
        hit = self.incident.hit
        least = {o: self._restart_sets(o)[-1 if self.give_up else 0] for o in sorted(hit)}
        first_try = self._certain(evolve(self.start, rerun=least))
        if first_try.schedule is None and self.incident.plan.cleanups:
            self.start = evolve(self.start, incident=evolve(self.incident, cleanups_stay=False))
            first_try = self._certain(evolve(self.start, rerun=least))
        best = first_try
        if best.schedule is None:
            self._running = [o.name for o in best.expansion.orders if self.incident.begun(o.name)]
            best = self._certain(self._giving_up(self.start, hit)) if hit else best
            if best.schedule is None:
                best = self._certain(self._giving_up(self.start, {*hit, *self._running}))
            if best.schedule is None:
                return None
            best = self._spared(best)
        best = self._with_waivers(best)
        healthy = (o for o, tasks in best.recovery.rerun.items() if tasks and o not in hit)
        scrapped = tuple(self._scrapped(best.recovery, order) for order in healthy)
        return evolve(
            best, recovery=evolve(best.recovery, scrapped=scrapped, in_doubt=self._in_doubt)
        )

    def _giving_up(self, recovery: Recovery, orders: Iterable[str]) -> Recovery:
        everything = {order: self._restart_sets(order)[-1] for order in sorted(orders)}
        return evolve(recovery, rerun={**recovery.rerun, **everything})

    def _alone(self, recovery: Recovery, order: str) -> Recovery:
        """With this batch kept whole, and all others given up that have no waiver."""
        waived = {each.order for each in recovery.allowances}
        others = {*self.incident.hit, *self._running} - waived
        return self._giving_up(recovery, others).rerunning(order, frozenset())

    def _with_waivers(self, best: Trial) -> Trial:
        """A healthy batch that the planner wants saved goes before those that are in its way."""
        for order, most in [*self.policy.waive.items()] * 2:
            given_up = best.recovery.rerun.get(order)
            if not given_up or given_up == (least := self._batch(order).spoilt):
                continue
            if saved := self._least_waiver(best.recovery.rerunning(order, least), order, most):
                best = saved
            elif order not in self.incident.hit:
                saved = self._least_waiver(self._alone(best.recovery, order), order, most)
                # Without any waiver it would only take the place of an older batch.
                if saved and len(saved.recovery.allowances) > len(best.recovery.allowances):
                    best = self._spared(saved)
        return best

    def _certain(self, recovery: Recovery) -> Trial:
        trial = attempt(recovery, self.patient)
        if trial.schedule is None and not trial.refuted:
            raise NoPlanError(
                "The time ran out before it was known whether the running batches can be finished,"
                " and none is scrapped for lack of time. Raise --time-limit."
            )
        return trial

    def _spared(self, best: Trial) -> Trial:
        """Each batch that is given up, in turn: the healthy first, and of those the oldest."""
        hit, rows = self.incident.hit, self.incident.rows
        waiting = [order for order, tasks in best.recovery.rerun.items() if tasks]
        waiting.sort(key=lambda o: (o in hit, min(row.start for row in rows[o].values())))
        for order in (each for each in waiting if not (self.give_up and each in hit)):
            for tasks in self._restart_sets(order)[:-1]:
                recovery = best.recovery.rerunning(order, tasks)
                if tasks or order in hit:
                    trial = attempt(recovery, self.run.share(REPAIR.spare_share))
                else:
                    trial = self._certain(recovery)
                if trial.schedule is not None:
                    best = trial
                    break
                self._in_doubt |= not trial.refuted
        return best

    def _least_waiver(self, recovery: Recovery, order: str, most: int) -> Trial | None:
        """First the least that serves for all of the order's rules, and then for each alone."""
        product = self.plant.recipe(order)
        run = with_grace(self.run.share(REPAIR.waiver_share))
        run = evolve(run, deadline=min(run.deadline, self.patient.deadline))
        own = recovery.allowances

        def given(allowances: Sequence[Departure]) -> Recovery:
            return evolve(recovery, allowances=(*own, *allowances))

        def needed(trial: Trial) -> list[Departure]:
            situation = trial.expansion.situation
            rows = {row.task: row for row in trial.rows if row.order == order and not row.backup}
            passed = waivers.excesses(product, rows)
            return [each for each in passed if not situation.has_begun((order, each.task))]

        def lowered(best: Trial, high: int, allowing: Callable[[int], list[Departure]]) -> Trial:
            # What the placing needed is often the least already.
            low, middle = 0, high - 1
            while low < high and not run.expired:
                trial = attempt(given(allowing(middle)), run, doubtful=True)
                if trial.schedule is None:
                    low = middle + 1
                else:
                    best, high = trial, middle
                middle = (low + high) // 2
            return best

        def each_rule(by: int) -> list[Departure]:
            return list(waivers.every_rule(product, order, by))

        best = (
            self._certain(given(each_rule(most)))
            if order in self.policy.waive
            else attempt(given(each_rule(most)), run)
        )
        if best.schedule is None:
            return None
        best = lowered(best, max((each.by for each in needed(best)), default=0), each_rule)
        for task, rule in [(each.task, each.rule) for each in needed(best)]:
            others = [each for each in needed(best) if (each.task, each.rule) != (task, rule)]
            high = max((x.by for x in needed(best) if (x.task, x.rule) == (task, rule)), default=0)

            def this_rule(
                by: int, rest: list[Departure] = others, key: tuple[str, str] = (task, rule)
            ) -> list[Departure]:
                return [*rest, Departure(order, *key, by)]

            best = lowered(best, high, this_rule)
        if passed := needed(best):
            return evolve(best, recovery=given(passed))
        # With no allowance the shop has another shape, so the schedule is none of it.
        return plain if (plain := attempt(recovery, self.patient)).schedule is not None else best

    def _scrapped(self, recovery: Recovery, order: str) -> Scrapped:
        plant, now = self.plant, self.incident.now
        rows = [self.incident.rows[order][task] for task in sorted(recovery.rerun[order])]
        units = tuple(dict.fromkeys(u.unit for row in rows for u in row.uses if u.end >= now))
        spared = recovery.rerunning(order, frozenset())
        cases = (spared, ""), (self._alone(recovery, order), " even in another batch's place")
        longest = self._longest_wait()
        # A short waiver makes for a far smaller model.
        for (case, price), most in itertools.product(cases, (longest // 32 + 1, longest)):
            if (saved := self._least_waiver(case, order, most)) is None:
                continue
            needed = saved.recovery.allowances[len(spared.allowances) :]
            if by := max((each.by for each in needed), default=0):
                found = {
                    row.task: row for row in saved.rows if row.order == order and not row.backup
                }
                passed = sorted((each for each in needed if each.by), key=lambda each: -each.by)
                reason = "; ".join(waivers.limit(plant, each, found) for each in passed[:2])
                return Scrapped(
                    order, units, reason + price, f"{order}:{spell_length(by * plant.step)}"
                )
        return Scrapped(order, units, self._reason(spared, rows), None)

    def _longest_wait(self) -> int:
        """By then all that is known to be in the way is over, and the others could be done."""
        plan, now = self.incident.plan, self.incident.now
        ends = [each.end for each in (*plan.down, *plan.paused)] + [row.end for row in plan.tasks]
        ends += [each.end for each in plan.outages]
        ends += [window.end for unit in self.plant.units for window in unit.unavailable]
        return 2 * max(1, max(ends, default=now) - now)

    def _reason(self, spared: Recovery, rows: Sequence[Row]) -> str:
        plant = self.plant
        for down in self.incident.plan.down:
            if down.end > self.incident.now and any(meets(row, down) for row in rows):
                when = format_time(plant, down.start)
                return f"it is still in {down.unit} when that goes down, at {when}"
        run = self.run.share(REPAIR.spare_share).within(REPAIR.reason_seconds)
        conflict = explain(plant, *urgent(spared), run)
        if conflict.minimal:
            return "these cannot hold together: " + "; ".join(conflict.rules)
        return "it has no way to keep its rules; with a longer --time-limit, the rule is named"
