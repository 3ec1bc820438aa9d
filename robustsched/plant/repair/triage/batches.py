"""The order of remedies: move work, clean late, make supplies again, regrow seeds, and scrap."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice, product

from attrs import evolve

from robustsched.plant.contents import Kind
from robustsched.plant.plan import Scrapped
from robustsched.plant.recovery.damage import Promotions
from robustsched.plant.recovery.restarts import Batch
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.parameters import REPAIR, Policy
from robustsched.plant.repair.starts import head_start_of
from robustsched.plant.repair.triage.leeway import least_late_cleanings, least_waiver
from robustsched.plant.repair.triage.scrapping import longest_wait, scrapped
from robustsched.plant.repair.triage.thawing import with_pins_and_freeze
from robustsched.plant.repair.triage.trials import Recovery, Trial, attempt, certain, with_grace
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.solve import solve_shop
from robustsched.solving.backend import backend_of
from robustsched.solving.run import Run


def triage(
    incident: Incident, promotions: Promotions, policy: Policy, run: Run, *, give_up: bool = False
) -> Recovery | None:
    """None if these backups cannot be used. With `give_up`, a batch that was hit starts afresh."""
    bare = evolve(incident, held=frozenset(), kept_out=frozenset(), wishes=())
    trial = _Triage(
        Recovery(bare, promotions, all_orders=policy.all_orders), policy, run, give_up=give_up
    ).decide()
    if trial is None:
        return None
    if incident.held or incident.kept_out or incident.wishes:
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
    """It gives up all that could help, and then takes back what it can, the dearest first."""

    def __init__(self, start: Recovery, policy: Policy, run: Run, *, give_up: bool) -> None:
        self.start, self.incident, self.policy, self.run = start, start.incident, policy, run
        self.patient = with_grace(run)
        self.give_up, self._in_doubt = give_up, False
        self._batch = cache(lambda order: self.incident.batch(order, start.promotions))
        self._restart_sets = cache(self._list_restart_sets)

    def _list_restart_sets(self, order: str) -> list[frozenset[str]]:
        batch: Batch = self._batch(order)
        allowed = {(x.task, x.rule): x.by for x in self.incident.carried_over() if x.order == order}
        sets = list(batch.restart_sets(allowed))
        if self.give_up and order in self.incident.hit:
            cheap = [each for each in sets if not batch.costs(each, Kind.BATCH)]
            return sets[max(0, len(cheap) - 1) :]
        return sets

    def _scraps(self, order: str, tasks: Iterable[str]) -> bool:
        return self._batch(order).costs(tasks, Kind.BATCH)

    def _sparing(self, order: str) -> list[frozenset[str]]:
        """The sets that keep its batch."""
        return [each for each in self._restart_sets(order) if not self._scraps(order, each)]

    def decide(self) -> Trial | None:
        least = {order: self._restart_sets(order)[0] for order in sorted(self.incident.hit)}
        recovery = evolve(self.start, rerun=least)
        best = certain(recovery, self.patient)
        if best.schedule is None and self.incident.plan.cleanups:
            recovery = evolve(recovery, incident=evolve(self.incident, cleanups_stay=False))
            best = certain(recovery, self.patient)
        needs_remedy = best.schedule is None or any(least.get(x) for x in self.policy.waive)
        if needs_remedy and self._has_cleanings():
            recovery = evolve(
                recovery, late_cleanings=longest_wait(self.incident), stand_dirty=True
            )
            best = certain(recovery, self.patient)
        if best.schedule is None:
            trials = (certain(each, self.patient) for each in self._giving_up(recovery))
            if (
                found := next((each for each in trials if each.schedule is not None), None)
            ) is None:
                return None
            best = self._spared(found)
        best = self._with_waivers(best)
        lost = tuple(
            self._scrapped(best.recovery, order)
            for order in self.incident.running
            if self._scraps(order, best.recovery.rerun.get(order, ()))
        )
        if best.recovery.late_cleanings:
            best = least_late_cleanings(best, self.run)
        return evolve(best, recovery=evolve(best.recovery, scrapped=lost, in_doubt=self._in_doubt))

    def _scrapped(self, recovery: Recovery, order: str) -> Scrapped:
        batch = self._batch(order)
        # Supplies are made again before a batch's own limits are waived, and nothing else is.
        sets = [batch.spoilt, *self._sparing(order)]
        kinds = batch.flow.kind
        spare = max(sets, key=lambda x: (sum(kinds[t] is Kind.SUPPLY for t in x), -len(x)))
        run = self.run.share(REPAIR.advice_share)
        return scrapped(recovery, self._alone(recovery, order), batch, spare, run)

    def _has_cleanings(self) -> bool:
        recipes = map(self.incident.plan.problem.recipe, self.incident.running)
        return any(task.cleanup for recipe in recipes for task in recipe.tasks)

    def _giving_up(self, recovery: Recovery) -> Iterator[Recovery]:
        """Ever more: what is left of the lost batches, all supplies and seeds, and everything."""
        running, seen = self.incident.running, [recovery.rerun]
        everything = {order: self._restart_sets(order)[-1] for order in running}
        remains = {
            order: everything[order]
            for order in self.incident.hit
            if not any(
                self._batch(order).costs(everything[order], x) for x in (Kind.SEED, Kind.BATCH)
            )
        }
        spare = {order: sets[-1] for order in running if (sets := self._sparing(order))}
        for more in (remains, spare, everything):
            if (rerun := {**recovery.rerun, **{o: x for o, x in more.items() if x}}) not in seen:
                seen.append(rerun)
                yield evolve(recovery, rerun=rerun)

    def _spared(self, best: Trial) -> Trial:
        """First the healthy batches, then the seeds, then the rest; of each the oldest first."""
        for order in self.incident.running:
            if self._scraps(order, best.recovery.rerun.get(order, ())):
                trials = (
                    certain(each, self.patient) for each in self._keeping(best.recovery, order)
                )
                best = next((each for each in trials if each.schedule is not None), best)
        healthy_first = sorted(self.incident.running, key=lambda order: order in self.incident.hit)
        for kinds in (2, len(Kind)):
            for order in healthy_first:
                best = self._with_less(best, order, kinds)
        return best

    def _keeping(self, recovery: Recovery, order: str) -> Iterator[Recovery]:
        """Each way to keep this batch, by what it and the others that are kept may do without."""
        sets = {order: self._sparing(order)}
        for other in (each for each in self.incident.running if each != order):
            now = recovery.rerun.get(other, frozenset())
            has_batch = self._scraps(other, self._restart_sets(other)[-1])
            if has_batch and not self._scraps(other, now):
                sets[other] = [now, *(each for each in self._sparing(other) if each != now)]
        names = list(reversed(sets))
        for choice in islice(product(*map(sets.__getitem__, names)), REPAIR.most_sacrifices):
            yield evolve(
                recovery, rerun={**recovery.rerun, **dict(zip(names, choice, strict=True))}
            )

    def _with_less(self, best: Trial, order: str, kinds: int) -> Trial:
        """With less harm to this order, counting only so many of the dearest kinds."""
        harm = self._batch(order).harm
        now = harm(best.recovery.rerun.get(order, ()))
        is_scrapped = self._scraps(order, best.recovery.rerun.get(order, ()))
        for tasks in self._restart_sets(order) if any(now) else ():
            if harm(tasks)[:kinds] >= now[:kinds]:
                break
            # These have been tried on an earlier pass.
            if harm(tasks)[:2] < now[:2] if kinds > 2 else is_scrapped and not harm(tasks)[0]:
                continue
            share = with_grace(self.run.share(REPAIR.spare_share))
            trial = attempt(best.recovery.rerunning(order, tasks), share)
            if trial.schedule is not None:
                return trial
            self._in_doubt |= not trial.refuted
        return best

    def _alone(self, recovery: Recovery, order: str) -> Recovery:
        """With all batches given up that have no waiver."""
        waived = {each.order for each in recovery.allowances}
        others = (each for each in self.incident.running if each not in waived and each != order)
        everything = {other: self._restart_sets(other)[-1] for other in others}
        return evolve(recovery, rerun={**recovery.rerun, **everything})

    def _with_waivers(self, best: Trial) -> Trial:
        """A healthy batch that the planner wants saved goes before those that are in its way."""
        for order, most in [*self.policy.waive.items()] * 2:
            given_up = best.recovery.rerun.get(order)
            if not given_up or given_up == (least := self._batch(order).spoilt):
                continue
            is_scrapped = self._scraps(order, given_up)
            sets = [least, *(self._sparing(order) if is_scrapped else ())]
            if saved := self._waived(best.recovery, order, most, sets):
                best = saved
            elif order not in self.incident.hit or is_scrapped:
                saved = self._waived(self._alone(best.recovery, order), order, most, sets)
                # Without any waiver it would only take the place of an older batch.
                if saved and len(saved.recovery.allowances) > len(best.recovery.allowances):
                    best = self._spared(saved)
        return best

    def _waived(
        self, recovery: Recovery, order: str, most: int, sets: Iterable[frozenset[str]]
    ) -> Trial | None:
        cases = (recovery.rerunning(order, each) for each in dict.fromkeys(sets))
        trials = (least_waiver(each, order, most, self.run, sure=True) for each in cases)
        return next(filter(None, trials), None)
