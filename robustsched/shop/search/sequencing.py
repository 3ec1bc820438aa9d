"""Searches that change the order on the units, and let all times follow from it."""

import threading
from random import Random

import numpy as np

from robustsched.shop.objectives import Goal, Measure, backup_counts
from robustsched.shop.presolve.tightening import backups_matter
from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.local import LOCAL_SEARCH, between, depth
from robustsched.shop.search.parameters import TABU, Reordering
from robustsched.shop.workspace.annealer import Cooling
from robustsched.shop.workspace.sequencer import Draft, Move, Network, Sequencer, Tabu, network_of
from robustsched.solving.run import Run

_PRICED = frozenset({Measure.LATENESS, Measure.LATE_ORDERS, Measure.MAKESPAN})
_MOST_TASKS = 6000


def network_for(incumbent: Incumbent) -> Network | None:
    """None where the goal, the backups or upkeep are beyond a network, or the shop is too large."""
    shop, goal, schedule = incumbent.shop, incumbent.goal, incumbent.best.schedule
    pairs = zip(shop.jobs, schedule, strict=True)
    if (
        not _is_priced(goal)
        or shop.has_upkeep
        or shop.stocks
        or sum(not x.optional for job in shop.jobs for x in job.recipe.tasks) > _MOST_TASKS
        or backups_matter(shop, goal)
        or any(any(backup_counts(job.recipe, placement)) for job, placement in pairs)
    ):
        return None
    return network_of(incumbent.layout, schedule)


def _is_priced(goal: Goal) -> bool:
    limited = {each for each, limit in goal.limits.items() if limit or not each.maximised}
    return goal.weights.keys() <= _PRICED and limited - {Measure.FLAGGED} <= _PRICED


class Elite:
    """Good schedules that lie far apart, which all threads share."""

    def __init__(self) -> None:
        self._members: list[tuple[float, Draft]] = []
        self._lock = threading.Lock()
        self.least_cost = float("inf")

    @property
    def is_full(self) -> bool:
        return len(self._members) >= TABU.elite

    def add(self, cost: float, draft: Draft) -> None:
        """In a full elite, the worse of the two that are most alike makes room, or the worst."""
        with self._lock:
            members, self.least_cost = self._members, min(cost, self.least_cost)
            members.append((cost, draft))
            if len(members) > TABU.elite:
                members.sort(key=lambda member: member[0])
                times = np.array([each.times for _, each in members])
                apart = np.abs(times[:, None] - times).mean(axis=2)
                to_better = [apart[rank, :rank].min() for rank in range(1, len(members))]
                is_twin = min(to_better) < TABU.likeness * np.median(to_better) or not min(
                    to_better
                )
                del members[1 + int(np.argmin(to_better)) if is_twin else -1]

    def child(self, random: Random) -> Draft:
        """A blend of two members' times keeps every lag, and all the order that they agree on."""
        with self._lock:
            (_, one), (_, two) = random.sample(self._members, 2)
        share, chance = random.uniform(*TABU.blend), np.random.default_rng(random.getrandbits(32))
        picks = np.where(chance.random(len(one.picks)) < share, one.picks, two.picks)
        return Draft(share * one.times + (1 - share) * two.times, picks)


class Sequencing:
    """For one thread. Each run returns what it gained."""

    def __init__(self, incumbent: Incumbent, network: Network, elite: Elite, seed: int) -> None:
        self._incumbent, self._network, self._elite = incumbent, network, elite
        self._sequencer = Sequencer(incumbent.layout, network, incumbent.goal, seed)
        self._random = Random(seed)
        self._backward = bool(seed % 2)

    def anneal(self, use: Reordering, effort: float, bound: int, run: Run) -> int:
        """From the incumbent. `effort` multiplies its work, and at `bound` it may stop."""
        is_backward = self._backward and self._incumbent.goal.weights.keys() == {Measure.MAKESPAN}
        start = Draft.of(self._incumbent.best.schedule)
        gain = self._cool(use, start, effort, bound, run, is_backward=is_backward)
        # A direction is kept for as long as it gains.
        self._backward ^= use.move is Move.JOBS and not gain
        return gain

    def _cool(
        self, use: Reordering, start: Draft, effort: float, bound: int, run: Run, is_backward: bool
    ) -> int:
        hot, earliness = between(self._random, use.heat), between(self._random, use.earliness)
        hot *= self._network.turns_per_hold if use.in_holds else 1
        hot *= min(depth(self._incumbent, len(self._incumbent.shop.jobs)), use.most_depth)
        work = use.work_per_node * effort * self._network.nodes
        move = Move.JOBS_BACKWARDS if use.move is Move.JOBS and is_backward else use.move
        later = use.then.work_per_node if use.then else 0
        own = run.share(use.work_per_node / (use.work_per_node + later))
        self._sequencer.anneal(
            move, start, bound, earliness, Cooling(work, hot, hot / use.cooling), own
        )
        gain = self._hand_in()
        if use.then and (found := self._sequencer.best) is not None:
            gain += self._cool(use.then, found, effort, bound, run, is_backward)
        return gain

    def search_tabu(self, effort: float, bound: int, run: Run) -> int:
        """From the incumbent if that is new to the elite, and else from a child of two members."""
        best, elite, sequencer = self._incumbent.best, self._elite, self._sequencer
        if best.cost < elite.least_cost:
            start, elite.least_cost = Draft.of(best.schedule), best.cost
        else:
            start = elite.child(self._random) if elite.is_full else self._shaken()
        tenure = round(between(self._random, TABU.tenure))
        how = Tabu(tenure, self._random.uniform(*TABU.thrift), round(TABU.patience * effort))
        sequencer.search_tabu(start, bound, how, run)
        if (found := sequencer.best) is not None:
            elite.add(sequencer.cost, found)
        return self._hand_in()

    def _shaken(self) -> Draft:
        """The incumbent, with each job earlier or later as a whole."""
        schedule = self._incumbent.best.schedule
        draft = Draft.of(schedule)
        shifts = [self._random.uniform(0, TABU.shake * draft.times.max()) for _ in schedule]
        times = draft.times + np.repeat(shifts, [len(each.times) for each in schedule])
        return Draft(times, draft.picks)

    def _hand_in(self) -> int:
        if self._sequencer.cost > self._incumbent.best.cost:
            return 0
        return self._incumbent.offer_if_it_fits(self._sequencer.schedule(), LOCAL_SEARCH)
