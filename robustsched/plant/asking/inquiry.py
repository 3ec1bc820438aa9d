"""What is still open of a plan, searched with some orders held to a date or brought forward."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from attrs import evolve

from robustsched.core.errors import InfeasibleError, NoPlanError, SolverError
from robustsched.core.paths import NO_LIMIT
from robustsched.core.plans import ObjectiveResult
from robustsched.plant.outcomes import cost_of_a_move
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Preference
from robustsched.plant.repair.formulation import Replanning
from robustsched.plant.repair.triage.replacements import best_recoveries
from robustsched.plant.replan.replan import Today
from robustsched.shop.domains import (
    drop_backups,
    has_begun,
    narrowed_to,
    part_of,
    span_of,
)
from robustsched.shop.model import Due, Event, Job, Placement, Schedule, Shop, end_of
from robustsched.shop.objectives import Goal, Measure, value_of
from robustsched.shop.presolve.tightening import backups_matter
from robustsched.shop.search.construction import Builder, by_priority, left_over
from robustsched.shop.search.stage import Search
from robustsched.shop.search.surroundings import Surroundings
from robustsched.shop.search.tradeoff import TradeOff
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.workspace import Placing
from robustsched.solving.run import Run

_LATENESS = Goal({Measure.LATENESS: 1})
# Of the time for one question: for the least sum of the ends, and for the urgent jobs alone.
_SUM_SHARE, _ALONE_SHARE = 0.7, 0.4


class Found(NamedTuple):
    schedule: Schedule
    proven: bool


class Inquiry:
    def __init__(self, today: Today, run: Run) -> None:
        recoveries, self.is_certain = best_recoveries(today.incident.readings(), today.policy, run)
        if not recoveries:
            raise NoPlanError("No way was found to finish the running batches. Try `replan` first.")
        self._today, self.replanning = today, Replanning(recoveries[0], None)
        self.shop, self.incident = self.replanning.shop, self.replanning.incident
        self.plant, self._orders = self.incident.plan.problem, self.replanning.expansion.orders
        # The orders that are finished, or blocked, have no job.
        self.job_of = {order.name: index for index, order in enumerate(self._orders)}
        # With those that make an intermediate for them.
        self.new_jobs = [at for name, at in self.job_of.items() if name in self.incident.added]

    def harvest(self, job: int) -> Event:
        product = self.plant.product[self._orders[job].product]
        return end_of(list(product.task).index(product.harvest))

    def ends(self, schedule: Schedule, jobs: Collection[int]) -> list[int]:
        return [schedule[job].times[self.harvest(job)] for job in jobs]

    def ending_by(self, jobs: Sequence[Job], limits: Mapping[int, int]) -> list[Job]:
        return [
            narrowed_to(job, latest=[(self.harvest(at), limits[at])]) if at in limits else job
            for at, job in enumerate(jobs)
        ]

    def as_it_stands(self, run: Run) -> Schedule:
        """With as few moves as placing finds, and with any new orders wherever they fit."""
        starts = self.replanning.starts(run.within(0))
        if not starts:
            search = Search(self.replanning.layout, Goal({Measure.MOVES: 1}), None, run)
            search.find_any(run)
            if search.best is None and search.settled:
                raise InfeasibleError("No plan holds these batches, at any date.")
            if search.best is None:
                raise NoPlanError("No plan was found within the time limit. Raise --time-limit.")
            starts = [search.best]
        return starts[0]

    def soonest(
        self, jobs: Sequence[Job], wanted: Collection[int], starts: Sequence[Schedule], run: Run
    ) -> Found | None:
        """The least last harvest of the wanted jobs, and then the least sum. None if none is found.

        `starts` are schedules that keep within `jobs`.
        """
        events = {job: self.harvest(job) for job in wanted}
        return _soonest(evolve(self.shop, jobs=tuple(jobs)), events, starts, run)

    def soonest_among(
        self, jobs: Sequence[Job], wanted: Collection[int], start: Schedule, run: Run
    ) -> Found | None:
        """The same where only the new jobs can move, so that the others are mere bookings."""
        new = {at: jobs[at] for at in self.new_jobs}
        part = Surroundings(self.shop, dict(enumerate(start))).shop_of(new, 0, NO_LIMIT)
        events = {list(new).index(job): self.harvest(job) for job in wanted}
        if (found := _soonest(part, events, [tuple(start[at] for at in new)], run)) is None:
            return None
        placed = dict(enumerate(start)) | dict(zip(new, found.schedule, strict=True))
        return Found(tuple(placed.values()), found.proven)

    def first(self, wanted: Collection[int], start: Schedule, run: Run) -> Found:
        """Before all that has not begun and is not held. Maintenance keeps its windows."""
        jobs = [
            within_its_targets(x, start[at]) if x.aside else x
            for at, x in enumerate(self.shop.jobs)
        ]
        shop = evolve(self.shop, jobs=tuple(jobs))
        urgent = {at for at, job in enumerate(jobs) if job.aside or has_begun(job)} | {*wanted}
        urgent |= set(range(self.replanning.expansion.first_cleanup, len(jobs)))
        while more := {x.job for x in shop.precedences if x.next_job in urgent} - urgent:
            urgent |= more
        order = sorted(urgent)
        part = part_of(shop, {at: jobs[at] for at in order}, lambda _: None)
        events = {order.index(job): self.harvest(job) for job in wanted}
        alone = _soonest(part, events, [], run.share(_ALONE_SHARE))
        starts, layout = [start], Layout(shop)
        given = dict(zip(order, alone.schedule, strict=True)) if alone else None
        if given and (whole := _completed(layout, given, (), start)):
            # Where neighbours matter, an order that is left out might have let two be closer.
            if alone and alone.proven and not any(unit.sequenced for unit in shop.units):
                return Found(whole, proven=True)
            starts.append(whole)
        elif whole := _completed(layout, {}, order, start):
            starts.append(whole)
        found = self.soonest(jobs, wanted, starts, run)
        assert found is not None
        return found

    def cheapest(
        self, jobs: Sequence[Job], starts: Sequence[Schedule], prefer: Preference, run: Run
    ) -> Schedule:
        """By this preference among lateness and moves, with as few flags as can be."""
        replanning = self.replanning
        cost = cost_of_a_move(self.plant, None) * replanning.expansion.weight_scale
        timely, few = {replanning.time: 1}, {Measure.MOVES: 1}
        both = {replanning.time: cost.denominator, Measure.MOVES: cost.numerator}
        levels = {"lateness": [timely, few], "stable": [few, timely]}.get(prefer)
        levels = levels or ([both] if cost else [timely, few])
        flags = [{each: 1} for each in replanning.flags]
        layout = Layout(evolve(self.shop, jobs=tuple(jobs)))
        trade_off = TradeOff(layout, {}, {prefer: [*flags, *levels]})
        for each in starts:
            trade_off.offer(self._bare(each))
        with suppress(SolverError):
            trade_off.search(prefer, run)
        return trade_off.choices()[prefer].schedule

    def least_lateness(self, run: Run) -> Found:
        """From the plan as it stands, with no more flags than that has."""
        start, replanning = self._bare(self.as_it_stands(run)), self.replanning
        flags = {each: value_of(each, self.shop, start) for each in replanning.flags}
        search = Search(replanning.layout, evolve(_LATENESS, limits=flags), start, run)
        with suppress(SolverError):
            search.exhaust(run)
        return Found(search.incumbent.best.schedule, search.settled and self.is_certain)

    def _bare(self, schedule: Schedule) -> Schedule:
        if backups_matter(self.shop, Goal({})):
            return schedule
        return tuple(map(drop_backups, self.shop.jobs, schedule))

    def plan(self, schedule: Schedule, run: Run, jobs: Sequence[Job] | None = None) -> PlantPlan:
        """With the backups that fit, and with its holds eased as far as `jobs` allow."""
        replanning = self.replanning.within(self.shop.jobs if jobs is None else jobs)
        names = dict.fromkeys((replanning.time.value, "lateness", "moves"))
        stated = [ObjectiveResult(name, 0) for name in names]
        repaired = replanning.repaired(replanning.finished(schedule, run), run.solver, stated)
        return self._today.concluded({self._today.policy.prefer: repaired}, run)


def within_its_targets(job: Job, placement: Placement) -> Job:
    """Those that it can keep as things stand."""
    kept = (each for each in job.targets if placement.times[each[0]] <= each[1])
    return narrowed_to(job, latest=kept)


def _soonest(
    shop: Shop, harvests: Mapping[int, Event], starts: Sequence[Schedule], run: Run
) -> Found | None:
    def ends(schedule: Schedule) -> list[int]:
        return [schedule[job].times[event] for job, event in harvests.items()]

    dues = {job: Due(event, 0) for job, event in harvests.items()}
    jobs = [evolve(job, due=dues.get(at), targets=()) for at, job in enumerate(shop.jobs)]
    best = min(starts, key=lambda each: (max(ends(each)), sum(ends(each))), default=None)
    start, proven = best, True
    while True:
        layout = Layout(evolve(shop, jobs=tuple(jobs)))
        if best is None:
            start = _completed(layout, {}, (), None)
        share = run.share(_SUM_SHARE if len(harvests) > 1 else 1.0)
        search = Search(layout, _LATENESS, start, share)
        with suppress(SolverError, NoPlanError):
            search.exhaust(share)
        proven &= search.settled
        if search.best is None:
            return None if best is None else Found(best, proven)
        is_sooner = best is None or max(ends(search.best)) <= max(ends(best))
        best, start = search.best if is_sooner else best, None
        assert best is not None
        if len(harvests) == 1 or run.expired:
            return Found(best, proven and len(harvests) == 1)
        # The least sum may not have the least last end, so that is pressed until it gives.
        last = max(ends(best)) - is_sooner
        for job, event in harvests.items():
            jobs[job] = narrowed_to(jobs[job], latest=[(event, last)])
        start = None if is_sooner else best


def _completed(
    layout: Layout, given: Mapping[int, Placement], first: Collection[int], old: Schedule | None
) -> Schedule | None:
    """Around what is given: the `first` jobs, and then the others, where they were if that fits."""
    shop, builder = layout.shop, Builder(layout)
    builder.put(given)

    def rank(at: int, job: Job) -> tuple[bool, bool, bool, int]:
        is_held = job.aside or has_begun(job)
        return not is_held, at not in first, job.due is None, span_of(old[at])[0] if old else 0

    def place(at: int) -> bool:
        may_stay = shop.jobs[at].planned and (at not in first or has_begun(shop.jobs[at]))
        stays = (Placing.AS_PLANNED, Placing.SLIPPED) if may_stay else ()
        return any(builder.place(at, how) for how in (*stays, Placing.EARLIEST))

    order = by_priority(shop, [rank(*each) for each in enumerate(shop.jobs)])
    stuck = next(left_over(shop, (at for at in order if at not in given), place), None)
    is_whole = stuck is None and builder.workspace.mend_upkeep() and builder.workspace.fits(given)
    return builder.schedule() if is_whole else None
