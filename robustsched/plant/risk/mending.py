"""A simulated repair. It takes the steps of `repair`, by the placing routine alone."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from robustsched.plant.risk.backups import Backups, Spare, stays_of
from robustsched.plant.risk.parameters import SIMULATION
from robustsched.plant.risk.restarts import restart_sets, with_inputs
from robustsched.plant.risk.rig import Batch, Rig
from robustsched.plant.risk.steering import Steering
from robustsched.plant.risk.upsets import Upset, remnants_of
from robustsched.shop.kernel.records import FLAGGED, LATENESS, MOVES, NONE
from robustsched.shop.search.construction import left_over
from robustsched.shop.workspace.live import Snapshot
from robustsched.shop.workspace.workspace import Placing

# For a culture, the backup that takes its place.
Promotions = Mapping[int, Spare]


class Mended(NamedTuple):
    promotions: Promotions
    # The batch's tasks that are run again, and the other batches that are, as a whole.
    rerun: Collection[int]
    given_up: Sequence[Batch] = ()


class Mender:
    """For one run. After a repair that fails, the schedule is as it was before."""

    def __init__(self, rig: Rig, steering: Steering) -> None:
        self._rig, self._floor, self._steering = rig, rig.floor, steering
        self.backups = Backups(rig)
        # The families that another may not follow.
        self._barring = {first for unit in rig.layout.shop.units for first, _ in unit.forbidden}
        # For `first_aid`: by the recipe, the lost tasks, and all times from the present.
        self._least_restarts: dict[tuple[object, ...], set[int] | None] = {}

    def finish_early(self, batch: Batch, task: int, steps: int, time: int) -> bool:
        """If what follows can keep up at no cost. Otherwise the work is left as planned."""
        floor, row = self._floor, batch.tasks[task]
        floor.advance(time)
        before, spares = floor.save(), self.backups.standing(batch)
        lateness, lead = self._harm, floor.span(row)[1] - time
        for sooner in (0, lead):
            floor.set_duration(row, steps)
            for spare in spares:
                self.backups.leave(spare)
            self._look_ahead()
            if floor.refit(batch.job, lead=sooner) and self._harm <= lateness:
                floor.close_up(batch.blocks, anchored=False)
                self._bring_back(batch, spares, Mended({}, ()), batch.blocks)
                return True
            floor.restore(before)
        return False

    def mend(self, upset: Upset) -> Mended | None:
        floor, batch = self._floor, upset.batch
        floor.advance(upset.time)
        before, harm = floor.save(), self._harm
        spares = [each for each in self.backups.standing(batch) if each not in upset.lost_backups]
        ways = list(self._promotions(upset, spares))
        for promotions in ways:
            if promotions.keys() == set(upset.lost):
                mended = Mended(promotions, ())
                is_open = not next(self._restart_sets(upset, promotions), True)
                if is_open and self._refit(upset, spares, mended) and self._suffices(upset, harm):
                    self._bring_back(batch, spares, mended, batch.blocks)
                    return mended
                floor.restore(before)
        others = self.backups.shed(each for each in self._running() if each is not batch)
        floor.shed([x for x in self._steering.open_blocks() if x not in batch.blocks], begun=False)
        best = self._least_loss(upset, spares, ways)
        if best is None:
            floor.restore(before)
            return None
        self._look_ahead()
        if best.rerun:
            floor.shorten_holds(batch.blocks, at_any_cost=False)
        self._steering.improve(batch)
        self._look_ahead()
        for each in best.given_up:
            self.backups.forget(each)
        self.backups.bring_back(x for x in others if all(x.job != y.job for y in best.given_up))
        self._bring_back(batch, spares, best, self._steering.open_blocks().tolist())
        return best

    def first_aid(self, upset: Upset) -> bool:
        """In a plan without backups: the least restart is refitted, and nothing further is tried.

        Unlike a repair, it leaves the schedule unsound if it fails.
        """
        floor, batch = self._floor, upset.batch
        floor.advance(upset.time)
        times = (time - upset.time for row in batch.tasks for time in floor.span(row))
        if (case := (batch.recipe, *upset.lost, *times)) not in self._least_restarts:
            self._least_restarts[case] = next(self._restart_sets(upset, {}), None)
        rerun = self._least_restarts[case]
        return rerun is not None and self._refit(upset, (), Mended({}, rerun))

    @property
    def _harm(self) -> tuple[int, int]:
        return self._floor.totals[FLAGGED].value, self._floor.totals[LATENESS].value

    def _suffices(self, upset: Upset, harm: tuple[int, int]) -> bool:
        """A switch within b moves is taken whatever it costs, as in `repair`."""
        if upset.lost and self._harm[0] <= harm[0]:
            return self._floor.totals[MOVES].value <= self._rig.plant.robustness.b
        return self._harm <= harm

    def _look_ahead(self) -> None:
        self._floor.look_ahead(SIMULATION.rounds, SIMULATION.attempts)

    def _running(self) -> list[Batch]:
        return self._under_way()[0]

    def _under_way(self) -> tuple[list[Batch], list[Batch]]:
        """The batches that have begun and are not over, and those that wait, by their starts."""
        batches, now = self._rig.batches, self._floor.now
        firsts = self._rig.layout.first["events"][: len(batches) + 1]
        times = self._floor.times[: firsts[-1]]
        ends = np.maximum.reduceat(times, firsts[:-1])
        starts = np.minimum.reduceat(np.where(times == NONE, ends.max(), times), firsts[:-1])
        order = [job for job in np.argsort(starts, kind="stable").tolist() if ends[job] >= now]
        return (
            [batches[job] for job in order if starts[job] < now],
            [batches[job] for job in order if starts[job] >= now],
        )

    def _promotions(self, upset: Upset, spares: Sequence[Spare]) -> Iterator[Promotions]:
        """The lost cultures' own backups, then those of earlier stages, and then none."""
        batch = upset.batch
        usable = [each for each in spares if each.emptied_at > upset.time]
        own = {task: [x for x in usable if x.culture == task] for task in upset.lost}
        for rank in range(max(map(len, own.values()), default=0)):
            yield {task: each[min(rank, len(each) - 1)] for task, each in own.items() if each}
        earlier = with_inputs(batch, upset.lost) - own.keys()
        yield from ({each.culture: each} for each in usable if each.culture in earlier)
        yield {}
        if upset.overrun:
            yield from ({x.culture: x} for x in usable if x.culture == upset.overrun[0])

    def _restart_sets(self, upset: Upset, promotions: Promotions) -> Iterator[set[int]]:
        floor, batch = self._floor, upset.batch
        begun = {
            task: floor.span(row)
            for task, row in enumerate(batch.tasks)
            if floor.is_pinned(row) or task in upset.lost
        }
        if upset.overrun:
            task, steps = upset.overrun
            row = batch.tasks[task]
            begun[task] = floor.span(row)[0], floor.after_working(row, steps)
        begun |= {task: (spare.start, spare.end) for task, spare in promotions.items()}
        return restart_sets(floor, batch, begun, upset.lost, promotions)

    def _least_loss(
        self, upset: Upset, spares: Sequence[Spare], ways: Sequence[Promotions]
    ) -> Mended | None:
        """As in `repair`, a healthy batch is scrapped only if no younger one can go instead."""
        floor, start = self._floor, self._floor.save()
        running = self._running()
        best = self._best_of(upset, spares, ways, ())
        if not upset.lost and upset.batch in running and (best is None or best.rerun):
            scrapped = floor.save()
            floor.restore(start)
            can_wait = not next(self._restart_sets(upset, {}), True)
            younger = running[: running.index(upset.batch) : -1] if can_wait else []
            for batch in younger[: SIMULATION.most_younger]:
                if self._refit_in_the_clear(upset, spares, mended := Mended({}, (), [batch])):
                    return mended
                floor.restore(start)
            floor.restore(scrapped)
        if best is None and (victims := self._victims(upset, spares)):
            best = self._best_of(upset, spares, ways, victims)
        if best is None and self._barring:
            # Without the batch that parted them, any two others may be a forbidden succession.
            others = [each for each in running if each is not upset.batch]
            best = self._afresh(upset, spares, ()) or self._best_of(upset, spares, ways, others)
            best = best or self._afresh(upset, spares, others)
        return best

    def _afresh(
        self, upset: Upset, spares: Sequence[Spare], given_up: Sequence[Batch]
    ) -> Mended | None:
        """The whole batch is made again, perhaps after one that has not begun."""
        floor, batch, before = self._floor, upset.batch, self._floor.save()
        begun = {task for task, row in enumerate(batch.tasks) if floor.is_pinned(row)}
        mended = Mended({}, {*begun, *upset.lost}, given_up)
        waiting = self._clear(batch, given_up)
        if self._apply(upset, spares, mended):
            for backup in chain.from_iterable(batch.backups):
                floor.discard(floor.backups[backup].task)
            floor.put({batch.job: None})
            floor.exchange()
            if self._put_back([batch.job, *waiting]):
                return mended
        floor.restore(before)
        return None

    def _best_of(
        self,
        upset: Upset,
        spares: Sequence[Spare],
        ways: Sequence[Promotions],
        given_up: Sequence[Batch],
    ) -> Mended | None:
        """For each way, the least restart that works. The cheapest is left on the floor."""
        floor, start = self._floor, self._floor.save()
        found: list[tuple[float, Mended, Snapshot]] = []
        for promotions in ways:
            for rerun in self._restart_sets(upset, promotions):
                mended = Mended(promotions, rerun, given_up)
                done = not given_up and self._refit(upset, spares, mended)
                if not done:
                    floor.restore(start)
                    done = self._refit_in_the_clear(upset, spares, mended)
                if done and len(ways) == 1:
                    return mended
                if done:
                    found.append((floor.cost, mended, floor.save()))
                floor.restore(start)
                if done:
                    break
        if not found:
            return None
        _, mended, snapshot = min(found, key=lambda each: each[0])
        floor.restore(snapshot)
        return mended

    def _refit(
        self,
        upset: Upset,
        spares: Sequence[Spare],
        mended: Mended,
        attempts: int = SIMULATION.attempts,
    ) -> bool:
        setback = self._setback(upset, mended)
        if not self._apply(upset, spares, mended):
            return False
        self._floor.look_ahead(SIMULATION.rounds, attempts)
        return self._floor.refit(upset.batch.job, setback=setback)

    def _setback(self, upset: Upset, mended: Mended) -> int:
        """The time since the discarded work began, or else the overrun."""
        floor, rows = self._floor, upset.batch.tasks
        if mended.rerun:
            return upset.time - min(floor.span(rows[task])[0] for task in mended.rerun)
        return upset.overrun[1] - floor.duration(rows[upset.overrun[0]]) if upset.overrun else 0

    def _refit_in_the_clear(self, upset: Upset, spares: Sequence[Spare], mended: Mended) -> bool:
        """As if the batches that have not begun did not exist: those can always wait."""
        waiting = self._clear(upset.batch, mended.given_up)
        fitted = self._refit(upset, spares, mended, SIMULATION.last_attempts)
        return fitted and self._put_back(waiting)

    def _clear(self, hit: Batch, given_up: Sequence[Batch]) -> list[int]:
        """Takes off the batches that are given up and those that wait. Returns their jobs."""
        floor = self._floor
        waiting = [each for each in self._under_way()[1] if each is not hit]
        floor.shed([block for each in waiting for block in each.blocks], begun=False)
        stays = []
        for batch in given_up:
            for spare in self.backups.grown(batch):
                self.backups.leave(spare)
            for row in filter(floor.is_pinned, batch.tasks):
                stays += [x for x in stays_of(floor, row) if x.start < floor.now]
                floor.discard(row)
            self._rig.excuse_begun_work(batch.job)
        jobs = [each.job for each in (*given_up, *waiting)]
        floor.put(dict.fromkeys(jobs))
        for stay in stays:
            floor.leave(stay._replace(end=min(stay.end, floor.now)))
        floor.exchange()
        return jobs

    def _put_back(self, jobs: list[int]) -> bool:
        """If some can follow none of the others, those that bar a successor go last instead."""
        floor, shop = self._floor, self._rig.layout.shop

        def all_fit(order: Sequence[int]) -> bool:
            place = partial(floor.place, how=Placing.NO_SOONER)
            return next(left_over(shop, order, place), None) is None and floor.fits()

        def bars_others(job: int) -> bool:
            return any(use.family in self._barring for use in shop.jobs[job].recipe.uses)

        if (fitted := all_fit(jobs)) or shop.precedences or not self._barring:
            return fitted
        floor.put(dict.fromkeys(jobs))
        return all_fit(sorted(jobs, key=bars_others))

    def _victims(self, upset: Upset, spares: Sequence[Spare]) -> list[Batch]:
        """The running batches that wait for this one, or for a unit that its loss keeps busy."""
        floor, before = self._floor, self._floor.save()
        self._apply(upset, spares, Mended({}, with_inputs(upset.batch, upset.lost)))
        jobs = self._rig.waiting_for(upset.batch.job)
        for remnant in floor.pending:
            until = remnant.end + floor.timelines[remnant.timeline].longest_gap
            for claim in floor.booked_on(remnant.timeline):
                if claim.block != NONE and floor.now <= claim.start < until:
                    jobs.add(floor.blocks[claim.block].job)
        floor.restore(before)
        return [each for each in self._running() if each.job in jobs and each is not upset.batch]

    def _apply(self, upset: Upset, spares: Sequence[Spare], mended: Mended) -> bool:
        """Changes the batch's tasks. False if its vessels can never be cleaned."""
        floor, batch = self._floor, upset.batch
        gone = {*mended.rerun, *mended.promotions}
        left = remnants_of(self._rig, upset, gone)
        if left is None:
            return False
        for stay in left:
            floor.leave(stay)
        for spare in spares:
            if spare not in mended.promotions.values():
                self.backups.leave(spare)
        for task in gone:
            floor.discard(batch.tasks[task])
        for task, spare in mended.promotions.items():
            floor.pin(batch.tasks[task], spare.start, spare.options)
            for stay in spare.stays if spare.shelved else ():
                floor.take_back(stay)
        if upset.overrun and upset.overrun[0] not in gone:
            floor.set_duration(batch.tasks[upset.overrun[0]], upset.overrun[1])
        self._rig.excuse_begun_work(batch.job)
        return True

    def _bring_back(
        self, batch: Batch, spares: Sequence[Spare], mended: Mended, blocks: Sequence[int]
    ) -> None:
        self.backups.forget(batch)
        self._look_ahead()
        self.backups.bring_back(
            each
            for each in spares
            if each.start < self._floor.now
            and each not in mended.promotions.values()
            and each.culture not in mended.rerun
        )
        self._floor.regrow(blocks)
