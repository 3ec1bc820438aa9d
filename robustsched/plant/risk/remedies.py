"""Tries the remedies that `plant.recovery` gives for one disruption, on the live schedule."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from robustsched.plant.contents import Kind
from robustsched.plant.recovery.restarts import Batch
from robustsched.plant.recovery.underway import key_of
from robustsched.plant.risk.aftermath import Disruption, GivenUp, Remedy, damage_of, remnants_of
from robustsched.plant.risk.backups import Backups, Spare
from robustsched.plant.risk.late_cleanings import LateCleanings
from robustsched.plant.risk.loaded_plan import LiveBatch, LoadedPlan
from robustsched.plant.risk.parameters import SIMULATION
from robustsched.shop.objectives import Measure
from robustsched.shop.search.construction import left_over
from robustsched.shop.workspace.live import LiveSchedule, Snapshot
from robustsched.shop.workspace.workspace import Placing


def harm_in(live: LiveSchedule) -> tuple[int, int]:
    return live.value(Measure.FLAGGED), live.value(Measure.LATENESS)


class RemedySearch:
    """A remedy that it returns has been carried out."""

    def __init__(self, loaded: LoadedPlan, backups: Backups, disruption: Disruption) -> None:
        self._loaded, self._live, self._backups = loaded, loaded.live, backups
        self._disruption, self._batch = disruption, disruption.batch
        standing = backups.standing(self._batch)
        self._spares = [each for each in standing if each not in disruption.lost_backups]
        self._damage = damage_of(loaded, disruption, self._spares)
        # The batches that have begun and are not over, and those that wait, by their starts.
        starts, ends = self._live.job_spans(len(loaded.batches))
        order = [
            x for x in np.argsort(starts, kind="stable").tolist() if ends[x] >= disruption.time
        ]
        self.running = [loaded.batches[job] for job in order if starts[job] < disruption.time]
        self._waiting = [loaded.batches[job] for job in order if starts[job] >= disruption.time]
        # The families that another may not follow.
        self._barring = {first for unit in self._live.shop.units for first, _ in unit.forbidden}

    def spares_left(self, remedy: Remedy) -> list[Spare]:
        used = remedy.promotions.values()
        return [x for x in self._spares if x.row not in used and x.row.task not in remedy.rerun]

    def switch(self) -> Remedy | None:
        """One within b moves is taken whatever it costs, as in `repair`."""
        live = self._live
        before, harm = live.save(), harm_in(live)
        for damage in self._damage.readings():
            for remedy in (Remedy(damage, each) for each in damage.switches()):
                if self._needs_no_restart(remedy) and self._refit(remedy):
                    if damage.lost_tasks and harm_in(live)[0] <= harm[0]:
                        if live.value(Measure.MOVES) <= self._loaded.plant.robustness.b:
                            return remedy
                    elif harm_in(live) <= harm:
                        return remedy
                live.restore(before)
        return None

    def _replacements(self) -> Iterator[Remedy]:
        """The lost cultures' own backups, then those of earlier stages, and then none."""
        damage = self._damage
        yield from (Remedy(each, mix) for each in damage.readings() for mix in each.mixes())
        for key in dict.fromkeys(key_of(spare.row) for spare in self._spares):
            yield from (Remedy(damage, {key: row}) for row in damage.earlier_backups(key))
        yield Remedy(damage, {})

    def _restart_sets(self, remedy: Remedy) -> Iterator[frozenset[str]]:
        return remedy.damage.batch(self._batch.order.name, remedy.promotions).restart_sets({})

    def _needs_no_restart(self, remedy: Remedy) -> bool:
        return not next(self._restart_sets(remedy))

    def least_loss(self) -> Remedy | None:
        """As in `repair`, a healthy batch is scrapped only if nothing cheaper can go instead."""
        live, start = self._live, self._live.save()
        best, plain = self._cheapest({}), Remedy(self._damage, {})
        batch = self._damage.batch(self._batch.order.name, {})
        if best is None or batch.costs(best.rerun, Kind.BATCH):
            scrapped, least = live.save(), next(self._restart_sets(plain))
            for given_up in () if batch.costs(least, Kind.BATCH) else self._sacrifices(start):
                live.restore(start)
                if self._carry_out(instead := plain._replace(rerun=least, given_up=given_up)):
                    return instead
            live.restore(scrapped)
        if best is None and (victims := self._victims()):
            best = self._cheapest(victims)
        if best is None and self._barring:
            # Without the batch that parted them, any two others may be a forbidden succession.
            others = self._wholly(each for each in self.running if each is not self._batch)
            best = self._afresh({}) or self._cheapest(others) or self._afresh(others)
        return best

    def _sacrifices(self, start: Snapshot) -> list[GivenUp]:
        """Another batch's supplies and seeds, and then a younger batch."""
        self._live.restore(start)
        running, found = self.running, list[GivenUp]()
        for other in reversed([each for each in running if each is not self._batch]):
            begun = {x.task: x for x in self._loaded.rows(other) if x.start < self._live.now}
            batch = Batch(other.product, begun, self._live.now)
            spare = [each for each in batch.restart_sets({}) if not batch.costs(each, Kind.BATCH)]
            found += [{other: each} for each in spare[-1:] if each]
        is_healthy = not self._disruption.lost and self._batch in running
        younger = running[: running.index(self._batch) : -1] if is_healthy else []
        most = SIMULATION.most_younger
        return [*found[:most], *(self._wholly([each]) for each in younger[:most])]

    def _wholly(self, batches: Iterable[LiveBatch]) -> GivenUp:
        live = self._live
        return {x: [t for t, task in x.tasks.items() if live.is_pinned(task)] for x in batches}

    def _carry_out(self, remedy: Remedy) -> bool:
        """With the others in their places, in the clear, or else with cleanings that are late."""
        live, start = self._live, self._live.save()
        if not remedy.given_up and self._refit(remedy):
            return True
        live.restore(start)
        if self._refit_in_the_clear(remedy):
            return True
        live.restore(start)
        if not (cleanings := LateCleanings(live, self.running)):
            return False
        cleanings.allow()
        return self._refit_in_the_clear(remedy) and cleanings.hold_as_placed()

    def _cheapest(self, given_up: GivenUp) -> Remedy | None:
        """For each replacement, the least restart that works. The cheapest is carried out."""
        live, start = self._live, self._live.save()
        found: list[tuple[float, Remedy, Snapshot]] = []
        for replacement in self._replacements():
            for rerun in self._restart_sets(replacement):
                remedy = replacement._replace(rerun=rerun, given_up=given_up)
                if done := self._carry_out(remedy):
                    found.append((live.cost, remedy, live.save()))
                live.restore(start)
                if done:
                    break
        if not found:
            return None
        costs = self._damage.batch(self._batch.order.name, {}).costs
        _, remedy, snapshot = min(found, key=lambda x: (costs(x[1].rerun, Kind.BATCH), x[0]))
        live.restore(snapshot)
        return remedy

    def _afresh(self, given_up: GivenUp) -> Remedy | None:
        """The whole batch is made again, perhaps after one that has not begun."""
        live, batch, before = self._live, self._batch, self._live.save()
        *_, everything = self._restart_sets(Remedy(self._damage, {}))
        remedy, waiting = Remedy(self._damage, {}, everything, given_up), self._clear()
        if self._apply(remedy):
            for backup in (each for backups in batch.backups.values() for each in backups):
                live.discard(live.task_of_backup(backup))
            live.put({batch.job: None})
            live.book_remnants()
            if self._put_back([batch, *given_up, *waiting]):
                return remedy
        live.restore(before)
        return None

    def _refit(self, remedy: Remedy, attempts: int = SIMULATION.attempts) -> bool:
        setback = self._setback(remedy)
        if not self._apply(remedy):
            return False
        self._live.look_ahead(SIMULATION.rounds, attempts)
        return self._live.refit(self._batch.job, setback=setback)

    def _setback(self, remedy: Remedy) -> int:
        """The time since the discarded work began, or else the overrun."""
        live, tasks, overrun = self._live, self._batch.tasks, self._disruption.overrun
        if remedy.rerun:
            return live.now - min(live.span(tasks[task])[0] for task in remedy.rerun)
        return overrun[1] - live.duration(tasks[overrun[0]]) if overrun else 0

    def _refit_in_the_clear(self, remedy: Remedy) -> bool:
        """As if the batches that have not begun did not exist: those can always wait."""
        waiting = self._clear()
        fitted = self._refit(remedy, SIMULATION.last_attempts)
        return fitted and self._put_back([*remedy.given_up, *waiting])

    def _clear(self) -> list[LiveBatch]:
        """Takes off the other batches that wait, and returns them."""
        waiting = [each for each in self._waiting if each is not self._batch]
        self._live.shed([block for each in waiting for block in each.blocks], begun=False)
        self._live.put(dict.fromkeys(each.job for each in waiting))
        return waiting

    def _put_back(self, batches: Sequence[LiveBatch]) -> bool:
        """If some can follow none of the others, those that bar a successor go last instead."""
        live, shop, jobs = self._live, self._live.shop, [each.job for each in batches]

        def all_fit(order: Sequence[int]) -> bool:
            place = partial(live.place, how=Placing.NO_SOONER)
            return next(left_over(shop, order, place), None) is None and live.fits()

        def bars_others(job: int) -> bool:
            return any(use.family in self._barring for use in shop.jobs[job].recipe.uses)

        if (fitted := all_fit(jobs)) or shop.precedences or not self._barring:
            return fitted
        live.put(dict.fromkeys(jobs))
        return all_fit(sorted(jobs, key=bars_others))

    def _victims(self) -> GivenUp:
        """The running batches that wait for this one, or for a unit that its loss keeps busy."""
        batch, plain = self._batch, Remedy(self._damage, {})
        least = plain._replace(rerun=next(self._restart_sets(plain)))
        stays = remnants_of(self._loaded, batch, least) or ()
        jobs = {job for stay in stays for job in self._live.jobs_behind(stay)} - {batch.job}
        return self._wholly(
            x for x in self.running if x.job in jobs or batch.order.name in x.order.after
        )

    def _apply(self, remedy: Remedy) -> bool:
        """Changes the batches' tasks. False if their vessels can never be cleaned."""
        live, loaded, batch = self._live, self._loaded, self._batch
        if (remnants := remnants_of(loaded, batch, remedy)) is None:
            return False
        for stay in remnants:
            live.leave(stay)
        for other, tasks in remedy.given_up.items():
            for spare in self._backups.grown(other):
                self._backups.leave(spare)
            for name in tasks:
                live.discard(other.tasks[name])
            live.excuse_begun_work(other.job)
            live.put({other.job: None})
        gone = {*remedy.rerun, *(task for _, task in remedy.promotions)}
        for name, task in batch.tasks.items():
            # A backup that was switched to before its start has lost its inputs too.
            is_ahead = remedy.rerun and live.is_pinned(task) and live.span(task)[0] >= live.now
            if name in gone or is_ahead:
                live.discard(task)
        for spare in self._spares:
            if spare.row not in remedy.promotions.values():
                self._backups.leave(spare)
                continue
            live.pin(batch.tasks[spare.row.task], spare.row.start, loaded.options(spare.row))
            for stay in loaded.stays(spare.row) if spare.shelved else ():
                live.take_back(stay)
        if (overrun := self._disruption.overrun) and overrun[0] not in gone:
            live.set_duration(batch.tasks[overrun[0]], overrun[1])
        live.excuse_begun_work(batch.job)
        return True
