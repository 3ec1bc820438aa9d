"""The least waits of one product in a given fleet, or a proof that the fleet is too small.

With the fleet fixed the relaxation is nearly exact. Each load then has a regret, its reduced
cost: no design that uses it comes closer to the bound than that. So the solver needs to see only
the few loads whose regret is less than the gap to the best design known.
"""

import heapq
from collections.abc import Sequence

from attrs import define, field

from robustsched.buffers.branch_and_price.pricing import LoadSearch
from robustsched.buffers.branch_and_price.relaxation import PRECISION, Box, Proof, Relaxation
from robustsched.buffers.heuristics.packing import pack, shorten_waits
from robustsched.buffers.heuristics.timetable import Timetables
from robustsched.buffers.instance import HOLD, Fleet, Load, members
from robustsched.buffers.parameters import PRICING, STAGES
from robustsched.buffers.solvers.backend import choose_loads
from robustsched.buffers.solvers.models import Candidate, Partition
from robustsched.solving.run import Run

_NO_LIMIT = 2**62


@define
class Allocation:
    """Keeps what it learns, so each stage goes on where the last one stopped."""

    timetables: Timetables
    # Loads that some relaxation has found useful.
    pool: dict[Load, None]
    buffers: int
    fleet: Fleet
    # The best so far. `wait` is theirs, or `impossible` while there are none.
    loads: Sequence[Load] | None = field(default=None, init=False)
    wait: int = field(init=False)
    bound: int = field(default=0, init=False)
    impossible: int = field(init=False)
    _packed: bool = field(default=False, init=False)
    _polished: bool = field(default=False, init=False)
    _proof: Proof | None = field(default=None, init=False)
    _listed: int = field(init=False)

    def __attrs_post_init__(self) -> None:
        slack = self.timetables.instance.slack
        self.wait = self.impossible = sum(slack[buffer] for buffer in members(self.buffers)) + 1
        self._listed = PRICING.first_loads * self.buffers.bit_count()

    def offer(self, loads: Sequence[Load] | None) -> None:
        if loads is not None and (wait := self.timetables.total_wait(loads)) < self.wait:
            self.loads, self.wait, self._polished = loads, wait, False
            self.pool.update(dict.fromkeys(loads))

    def guess(self, start: Sequence[Load], run: Run) -> None:
        if self.loads is None and not self._packed:
            self._pack(start, run)
            self._packed = not run.expired

    def _pack(self, start: Sequence[Load], run: Run) -> None:
        patience = STAGES.evictions * self.buffers.bit_count()
        self.offer(pack(self.timetables, self.buffers, self.fleet, run, start, patience))

    def polish(self, run: Run) -> None:
        if self.loads is not None and not self._polished:
            self.offer(shorten_waits(self.timetables, self.loads, self.fleet, run))
            self._polished = not run.expired

    def feasible(self, start: Sequence[Load], run: Run) -> bool | None:
        """Whether the fleet can make the buffers at all; None if that is not settled in time."""
        self.guess(start, run)
        self.improve(self.impossible - 1, self.impossible - 1, run)
        return True if self.loads is not None else False if self.bound >= self.impossible else None

    def improve(self, cutoff: int, enough: int, run: Run) -> None:
        """Until the waits are proven least, or are at most `enough`, or must exceed `cutoff`."""

        def done() -> bool:
            return self.wait <= enough or self.bound > min(cutoff, self.wait - 1) or run.expired

        if not done() and self._proof is None:
            relaxation = Relaxation(self.timetables, self.pool, self.buffers, HOLD, self.fleet, {})
            box = Box(self.fleet, self.fleet)
            proof = relaxation.solve(
                box, self.bound, min(cutoff, self.wait - 1), run.share(PRICING.relaxation_share)
            )
            if proof is not None:
                self.bound = min(self.wait, max(self.bound, proof.bound))
                # One that stopped early is too rough to pick loads by.
                self._proof = proof if relaxation.converged else None
            if not done() and (
                self._proof is None or self.buffers.bit_count() > PRICING.dive_above
            ):
                start = relaxation.dive(self.fleet, run.share(PRICING.dive_share))
                self._pack(start, run)
                self.polish(run)
        while not done() and self._proof is not None and self._listed <= PRICING.max_loads:
            if not self._ask_solver(self._proof, min(cutoff, self.wait - 1), enough, run):
                return
            self._listed *= PRICING.loads_growth if not done() else 1

    def _ask_solver(self, proof: Proof, cutoff: int, enough: int, run: Run) -> bool:
        """False if the loads could not be listed or the solver ran out of time."""
        candidates, reach = self._candidates(proof, cutoff, run)
        if candidates is None:
            return False
        question = Partition(
            instance=self.timetables.instance,
            most=self.fleet,
            limits={HOLD: cutoff},
            objective=None if enough >= cutoff else HOLD,
            buffers=self.buffers,
            candidates=candidates,
            least_wait=proof.value // PRECISION,
        )
        answer = choose_loads(question, run)
        self.offer(answer.solution)
        if answer.complete and (answer.solution is None or question.objective):
            self.bound = max(self.bound, min(self.wait, reach + 1))
        elif answer.bound is not None and question.objective:
            self.bound = max(self.bound, min(self.wait, reach + 1, answer.bound))
        return answer.complete

    def _candidates(
        self, proof: Proof, cutoff: int, run: Run
    ) -> tuple[list[Candidate] | None, int]:
        """The loads of least regret, and the total wait up to which no other load can be used."""
        # The greatest regret on top, to be dropped first.
        heap: list[tuple[int, Load]] = []
        gap = cutoff * PRECISION - proof.value
        search = LoadSearch(self.timetables, proof.duals, 0, run)
        for (_, size), top in proof.top.items():

            def visit(buffers: int, profit: int, size: int = size, top: int = top) -> None:
                nonlocal gap
                heapq.heappush(heap, (profit - top, Load(size, buffers)))
                if len(heap) > self._listed:
                    gap = min(gap, -heapq.heappop(heap)[0] - 1)
                    search.floor = top - gap

            search.floor = top - gap
            search.every_load(self.buffers & self.timetables.instance.takes[size], visit, _NO_LIMIT)
        if not search.exhaustive:
            return None, 0
        # Where regrets tie, as in the basic model, the LP's own loads are the likeliest to fit.
        loads = {load for _, load in heap} | {
            load for load in self.pool if self.fleet[load.size] and not load.buffers & ~self.buffers
        }
        candidates = []
        for load in loads:
            if (wait := self.timetables.wait(load.buffers)) is not None:
                profit = proof.duals.profit(load.buffers, wait)
                regret = proof.top[self.buffers, load.size] - profit
                if regret <= cutoff * PRECISION - proof.value:
                    candidates.append(Candidate(regret // PRECISION, wait, load))
        return sorted(candidates), (proof.value + gap) // PRECISION
