"""Branch-and-price over fleets.

The objectives `cost` and `volume` depend only on the fleet, and once it is fixed the products no
longer interact. So the tree branches on vessel counts alone, and leaves each fleet that it cannot
rule out to one `Allocation` for each product.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import count

from robustsched.buffers.branch_and_price.allocation import Allocation
from robustsched.buffers.branch_and_price.relaxation import TOLERANCE, Box, Relaxation
from robustsched.buffers.heuristics.economy import economise
from robustsched.buffers.heuristics.packing import first_fit
from robustsched.buffers.instance import COST, HOLD, VOLUME, Design, Fleet, Limits
from robustsched.buffers.parameters import BRANCHING
from robustsched.buffers.solvers.workspace import Workspace
from robustsched.solving.run import Run


class FleetSearch:
    """One stage. Values are in ticks."""

    def __init__(
        self,
        workspace: Workspace,
        objective: str,
        limits: Limits,
        incumbent: Design | None,
        report: Callable[[int | None, int], None],
        on_design: Callable[[Design], None] = lambda design: None,
        *,
        any_design: bool = False,
    ) -> None:
        instance = self._instance = workspace.instance
        self._workspace = workspace
        self._objective = objective
        self._limits = limits
        self._report, self._on_design = report, on_design
        self._any_design = any_design
        self._most = instance.largest_fleet(limits)
        self.best: Design | None = None
        # Only designs up to this value are still of interest.
        worst = sum(instance.slack) if objective == HOLD else instance.price(self._most, objective)
        self._cutoff = min(worst, limits.get(objective, worst))
        # Boxes with their bounds, least first and newest first among equals.
        self._open: list[tuple[int, int, Box]] = []
        self._order = count(0, -1)
        # Boxes whose largest fleet has been put off, or could not be decided in its time.
        self._undecided: list[tuple[int, Box]] = []
        self._dived = False
        self._push(0, Box((0,) * len(self._most), self._most))
        if incumbent is not None:
            self._offer(incumbent)

    @property
    def bound(self) -> int:
        bounds = [bound for bound, _ in self._undecided] + [node[0] for node in self._open[:1]]
        return min([self._cutoff + 1, *bounds])

    @property
    def complete(self) -> bool:
        return self.bound > self._cutoff

    def run(self, run: Run) -> None:
        if self.best is not None and self._objective == HOLD and not self.complete:
            # Usually no other fleet is cheap enough, which the boxes around it soon show.
            fleet = self._instance.fleet(self.best.loads)
            self._set_aside(0, heapq.heappop(self._open)[2], fleet)
            self._decide(run.share(BRANCHING.decision_share))
        while not self.complete and not run.expired:
            while self._open and self._open[0][0] <= self._cutoff and not run.expired:
                bound, _, box = heapq.heappop(self._open)
                self._explore(bound, box, run)
                self._report(self._value, self.bound)
            before = run.remaining
            # A round that gave up early would only do so again.
            if not self._decide_rest(run) and run.remaining > 0.9 * before:
                return

    @property
    def _value(self) -> int | None:
        return None if self.best is None else self._instance.ticks(self.best, self._objective)

    def _offer(self, design: Design) -> None:
        value = self._instance.ticks(design, self._objective)
        if value <= self._cutoff and self._instance.accepts(design, self._limits):
            self.best = design
            self._on_design(design)
            self._cutoff = -1 if self._any_design else value - 1
            self._workspace.pool.update(dict.fromkeys(design.loads))

    def _push(self, bound: int, box: Box) -> None:
        heapq.heappush(self._open, (bound, next(self._order), box))

    # Relaxations

    @cached_property
    def _counted(self) -> str:
        """What the relaxation without loads minimises."""
        if self._objective != HOLD:
            return self._objective
        return VOLUME if VOLUME in self._limits and COST not in self._limits else COST

    @cached_property
    def _by_counting(self) -> Relaxation:
        return self._relaxation(0, self._counted)

    @cached_property
    def _with_loads(self) -> Relaxation:
        return self._relaxation(self._instance.everything, self._objective)

    def _relaxation(self, buffers: int, objective: str) -> Relaxation:
        space = self._workspace
        return Relaxation(
            space.timetables, space.pool, buffers, objective, self._most, self._limits, space.needs
        )

    # The tree

    def _explore(self, bound: int, box: Box, run: Run) -> None:
        """Replace the box by those parts of it that may still hold a better design."""
        if not self._affordable(box.least):
            return
        if sum(map(bool, box.least)) == self._instance.max_types:
            box = Box(box.least, tuple(n if low else 0 for low, n in zip(*box, strict=True)))
        if any(need.bought(box.most) < need.vessels for need in self._workspace.needs):
            return
        # Counting alone is far quicker, and often settles the box or finds a fleet that works.
        ceiling = self._instance.price(box.most, self._counted)
        proof = self._by_counting.solve(box, 0, ceiling, run)
        if proof and proof.bound > min(ceiling, self._limits.get(self._counted, ceiling)):
            return
        if proof and self._objective != HOLD:
            bound = max(bound, proof.bound)
        if bound > self._cutoff:
            return
        shares = _within(self._by_counting.fleet, box)
        if self._branch(bound, box, shares):
            return
        if self._objective != HOLD or self.best is None:
            self._guess(tuple(map(round, shares)), run)
            if bound > self._cutoff:
                return
        if proof := self._with_loads.solve(
            box, bound, self._cutoff, run.share(BRANCHING.node_bound_share)
        ):
            bound = max(bound, proof.bound)
        if bound <= self._cutoff and self._objective != HOLD and not (self._dived or run.expired):
            self._dive(bound, run)
        if bound > self._cutoff:
            return
        shares = _within(self._with_loads.fleet or shares, box)
        if self._objective != HOLD:
            self._guess(tuple(math.ceil(share - TOLERANCE) for share in shares), run)
        if not self._branch(bound, box, shares):
            self._set_aside(bound, box, tuple(map(round, shares)))
            self._decide(run.share(BRANCHING.node_decision_share))

    def _affordable(self, fleet: Fleet) -> bool:
        cutoff = {} if self._objective == HOLD else {self._objective: self._cutoff}
        return self._instance.allows(fleet, {**self._limits, **cutoff})

    def _branch(self, bound: int, box: Box, shares: Sequence[float]) -> bool:
        """Split the box, unless the shares make a whole fleet within the limits."""
        sizes = range(len(shares))
        prices = self._instance.prices[self._counted]
        fleet = tuple(map(round, shares))
        if sum(share > TOLERANCE for share in shares) > self._instance.max_types:
            optional = (size for size in sizes if shares[size] > TOLERANCE and not box.least[size])
            size, split = max(optional, key=lambda size: shares[size] * prices[size]), 0
        elif broken := [size for size in sizes if abs(shares[size] - fleet[size]) > TOLERANCE]:
            size = max(broken, key=lambda size: abs(shares[size] - fleet[size]) * prices[size])
            split = math.floor(shares[size])
        elif not self._affordable(fleet):
            if fleet == box.least:
                return True
            size = max(sizes, key=lambda size: fleet[size] - box.least[size])
            split = fleet[size] - 1
        else:
            return False
        self._push(bound, Box(box.least, _with(box.most, size, split)))
        self._push(bound, Box(_with(box.least, size, split + 1), box.most))
        return True

    def _set_aside(self, bound: int, box: Box, fleet: Fleet) -> None:
        """No smaller fleet can do better, which leaves those with more of some size."""
        self._undecided.append((bound, Box(box.least, fleet)))
        for larger in _beyond(box, fleet):
            self._push(bound, larger)

    # Single fleets

    def _allocations(self, fleet: Fleet) -> list[Allocation]:
        return [self._workspace.allocation(each, fleet) for each in self._instance.campaigns]

    def _guess(self, fleet: Fleet, run: Run) -> None:
        if not self._affordable(fleet):
            return
        parts = self._allocations(fleet)
        for part in parts:
            part.guess(self.best.loads if self.best else (), run.share(BRANCHING.allocation_share))
            if part.loads is None:
                return
        if self._objective == HOLD or HOLD in self._limits:
            for part in parts:
                part.polish(run.share(BRANCHING.allocation_share))
        self._collect(parts)

    def _collect(self, parts: Sequence[Allocation]) -> None:
        if all(part.loads is not None for part in parts):
            loads = [load for part in parts for load in part.loads or ()]
            self._offer(self._workspace.timetables.design(loads))

    def _dive(self, bound: int, run: Run) -> None:
        """Once, so that a search that is cut short still leaves a good design."""
        self._dived = True
        space, instance = self._workspace, self._instance
        relaxation = self._relaxation(instance.everything, self._objective)
        starts = [
            first_fit(
                space.timetables, run, relaxation.dive(self._most, run.share(BRANCHING.dive_share))
            )
        ]
        if self.best is not None:
            starts.append(first_fit(space.timetables, run, self.best.loads))
        for loads in starts:
            self._offer(space.timetables.design(loads))
            if self._cutoff >= bound:
                cheaper = economise(space, loads, self._objective, run.share(BRANCHING.dive_share))
                self._offer(space.timetables.design(cheaper))

    def _decide_rest(self, run: Run) -> bool:
        """Give each undecided fleet its share of the time left. False if that settled none."""
        waiting, self._undecided = self._undecided, []
        settled = False
        for entry, share in run.in_turns(waiting):
            self._undecided.append(entry)
            settled |= self._decide(share)
        return settled

    def _decide(self, run: Run) -> bool:
        """Work on the largest fleet of the last undecided box. False if it stays undecided."""
        bound, box = self._undecided.pop()
        if bound > self._cutoff:
            return True
        if not self._affordable(box.most):
            # A better design has since been found; the box's smaller fleets may yet beat it.
            self._push(bound, box)
            return True
        self._guess(box.most, run)
        parts = self._allocations(box.most)
        on_waits = self._objective == HOLD
        budget = self._cutoff if on_waits else self._limits.get(HOLD)
        for part, share in run.in_turns(parts):
            # Above `cutoff` this product rules the fleet out; at `enough` it need not improve.
            cutoff = enough = part.impossible - 1
            if budget is not None:
                others = [other for other in parts if other is not part]
                cutoff = min(cutoff, budget - sum(other.bound for other in others))
                enough = -1 if on_waits else min(cutoff, budget - sum(o.wait for o in others))
            part.improve(cutoff, enough, share)
            if part.bound > cutoff:
                return True
        self._collect(parts)
        if on_waits:
            bound = max(bound, sum(part.bound for part in parts))
        if bound > self._cutoff:
            return True
        if not self._affordable(box.most):
            self._push(bound, box)
            return True
        self._undecided.append((bound, box))
        return False


def _within(shares: Sequence[float], box: Box) -> list[float]:
    """Any point of the box will do to branch on, should the LP have failed."""
    return [min(max(n, low), high) for n, low, high in zip(shares or box.least, *box, strict=True)]


def _with(fleet: Fleet, size: int, vessels: int) -> Fleet:
    return (*fleet[:size], vessels, *fleet[size + 1 :])


def _beyond(box: Box, fleet: Fleet) -> Iterator[Box]:
    most = box.most
    for size, vessels in enumerate(fleet):
        if vessels < most[size]:
            yield Box(_with(box.least, size, vessels + 1), most)
        most = _with(most, size, vessels)
