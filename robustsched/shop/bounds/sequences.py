"""A Lagrangian relaxation that knows changeovers: each unit of a pool finds its own best sequence.

The rule that each job is done exactly once is relaxed, and a reward for each job takes its place.
A unit's best sequence is then a shortest path through time and the last family, with its initial
state, bookings and downtime (as in Pessoa, Uchoa, Poggi and Rodrigues, 2010). A job takes part with
its longest use of the pool, and pays rent for its work on other pools and resources, whose
capacities are relaxed too. On a coarser grid all times and lengths are rounded down.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from robustsched.core.paths import NO_LIMIT
from robustsched.shop.bounds.ascent import FORBIDDEN, Integers, Penalty
from robustsched.shop.bounds.operations import Hold, Workload
from robustsched.shop.bounds.side_work import SideWork
from robustsched.shop.bounds.unit_paths import Seat, UnitPaths, bar, least_of_groups
from robustsched.shop.model import end_of, task_of

# The most jobs times cells, and the most cells, that one round works through.
_MOST_WORK = 200_000
_MOST_CELLS = 2000
# A round takes a few array operations for each shortest use that fits, so tiny ones are left out.
_MOST_BLOCKS = 300
# How fast the prices move, relative to the rewards.
_PRICE_PACE = 0.05


class UnitSequences:
    """The multipliers are the rewards, and then the prices.

    Of the jobs in `order`, as many take part as a round has room for. `ends` are the jobs' ends in
    some schedule, and the pool is free after the last of them.
    """

    def __init__(
        self,
        work: Workload,
        pool: frozenset[int],
        penalty: Penalty,
        order: Sequence[int],
        ends: Sequence[int],
    ) -> None:
        holds, until = _taking_part(work, pool, order, ends)
        step = -(-until // _MOST_CELLS)
        cells = -(-until // step)
        shortest = step * -(-cells // _MOST_BLOCKS)
        holds = {job: hold for job, hold in holds.items() if hold.length >= shortest}
        self._jobs = len(holds)
        self._others = sum(
            int(penalty(job.due, np.array([narrowed.earliest[job.due.harvest]]))[0])
            for index, (job, narrowed) in enumerate(zip(work.shop.jobs, work.narrowed, strict=True))
            if job.due and index not in holds
        )
        # A bid is a job with one of its lengths. A seat goes to its best bid, and seats that have
        # the same bids share that auction.
        bids: dict[Seat, list[tuple[int, int]]] = defaultdict(list)
        for hold in holds.values():
            for unit, length in _lengths(work, hold).items():
                bids[Seat(unit, hold.use.family, length)].append((hold.job, length))
        seats, auctions = sorted(bids), dict[tuple[tuple[int, int], ...], int]()
        self._auction = np.array(
            [auctions.setdefault(tuple(bids[s]), len(auctions)) for s in seats]
        )
        self._first_bid = np.array([*accumulate(map(len, auctions), initial=0)])
        position = {job: number for number, job in enumerate(holds)}
        rows = [bid for auction in auctions for bid in auction]
        self._job = np.array([position[job] for job, _ in rows], dtype=np.int64)
        self._length = np.array([length // step for _, length in rows], dtype=np.int64)
        starts = np.arange(cells + 1) * step
        costs = np.zeros((len(rows), cells + 1), dtype=np.int64)
        for row, (job, length) in enumerate(rows):
            costs[row] = _costs(work, holds[job], length, penalty, starts)
        # A job that starts after the last cell takes no unit, and pays no rent.
        self._costs, self._afterwards = costs[:, :-1].copy(), np.full(len(holds), FORBIDDEN)
        np.minimum.at(self._afterwards, self._job, costs[:, -1])
        rewards = self._afterwards.copy()
        np.minimum.at(rewards, self._job, costs.min(axis=1))
        reach = cells + int(self._length.max(initial=0))
        self._side = side = SideWork(work, pool, holds, step, cells, reach)
        self._profile = np.array([side.profile[job] for job, _ in rows], dtype=np.int64)
        self._rent_at = (self._profile * reach + self._length)[:, None] + np.arange(cells)
        self._paths = UnitPaths(work, seats, step, cells) if seats else None
        self.first: Integers = np.concatenate([rewards, np.zeros_like(side.rents.capacity).ravel()])
        self.scales = np.concatenate([np.ones(len(rewards)), _PRICE_PACE * side.rents.scales])

    def evaluate(self, multipliers: Integers) -> tuple[int, Integers]:
        if self._paths is None:
            return self._others, np.zeros_like(multipliers)
        rewards, prices = multipliers[: self._jobs], multipliers[self._jobs :]
        costs = self._costs - rewards[self._job, None]
        if len(prices):
            costs += self._side.by_end(prices).take(self._rent_at)
        value, taken = self._paths.cheapest(least_of_groups(costs, self._first_bid)[self._auction])
        winners = []
        for seat, start in taken:
            first, stop = self._first_bid[self._auction[seat] : self._auction[seat] + 2]
            winners.append((first + costs[first:stop, start].argmin(), start))
        bids, starts = np.array(winners, dtype=np.int64).reshape(-1, 2).T
        missing = (rewards < self._afterwards) - np.bincount(self._job[bids], minlength=self._jobs)
        excess = self._side.excess(self._profile[bids], starts + self._length[bids])
        value += self._others + int(np.minimum(rewards, self._afterwards).sum())
        return value - self._side.rents.income(prices), np.concatenate([missing, excess])


def _lengths(work: Workload, hold: Hold) -> dict[int, int]:
    """By unit. An option with several units counts on its first."""
    job, use = work.shop.jobs[hold.job], hold.use
    task = task_of(use.start)
    details, lengths = job.recipe.tasks[task], dict[int, int]()
    for option, units in zip(job.options[use.choice], hold.alternatives, strict=True):
        length = hold.length
        if details.choice == use.choice and use.start != end_of(task):
            rest = 0 if use.end == end_of(task) else job.recipe.distance(end_of(task), use.end)
            length = max(length, details.durations[option] + rest)
        lengths[units[0]] = min(length, lengths.get(units[0], length))
    return lengths


def _costs(work: Workload, hold: Hold, length: int, penalty: Penalty, starts: Integers) -> Integers:
    """By start. A use that can stretch counts from as late as it could have started."""
    use = hold.use
    job, due = work.narrowed[hold.job], work.shop.jobs[hold.job].due
    assert due is not None
    recipe = job.recipe
    head = max(job.earliest[use.start], job.earliest[use.end] - length)
    ends = np.maximum(starts, head) + length
    ahead, behind = recipe.distances_to(due.harvest), recipe.distances_from(use.end)
    harvests = np.maximum(ends + ahead[use.end], job.earliest[due.harvest])
    barred = [(0, head), (job.latest[use.end] - length + 1, NO_LIMIT)]
    for event, calendar in recipe.windows:
        if behind[event] == -NO_LIMIT or recipe.tasks[task_of(event)].optional:
            continue
        times = ends + behind[event]
        spans = calendar.touching(int(times[0]), int(times[-1]))
        opens, closes = np.array([*spans, (times[-1], times[-1])]).T
        waited = np.maximum(times, opens[np.searchsorted(closes[:-1], times)])
        harvests = np.maximum(harvests, waited + ahead[event])
        # The event comes between these times after the start, and must find a window there.
        soonest = length + behind[event]
        latest = length - recipe.distances_to(use.end)[event]
        barred += [(a + 1 - soonest, b - latest) for (_, a), (b, _) in pairwise(spans)]
    costs = penalty(due, harvests)
    bar(costs[:-1], barred, int(starts[1]))
    return costs


def _taking_part(
    work: Workload, pool: frozenset[int], order: Sequence[int], ends: Sequence[int]
) -> tuple[dict[int, Hold], int]:
    """Each job's longest use that its harvest depends on, and the last of those jobs' ends."""
    longest: dict[int, Hold] = {}
    for hold in sorted(work.holds_within(pool), key=lambda hold: hold.length):
        job = work.shop.jobs[hold.job]
        if job.due and job.recipe.distances_to(job.due.harvest)[hold.use.end] > -NO_LIMIT:
            longest[hold.job] = hold
    chosen, until = dict[int, Hold](), 1
    for index in (each for each in order if each in longest):
        if len(chosen) * min(max(until, ends[index]), _MOST_CELLS) > _MOST_WORK:
            break
        chosen[index], until = longest[index], max(until, ends[index])
    return chosen, until
