"""The linear relaxation of the set partitioning model, by column generation: a column is a load.

The LP solver works in floating point and is trusted with nothing. Its duals are rounded to
integers and serve as Lagrange multipliers, which give a valid bound whatever their values. That
bound, and the search for the best loads that it rests on, are computed exactly.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from attrs import frozen
from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]

from robustsched.buffers.branch_and_price.needs import Need
from robustsched.buffers.branch_and_price.pricing import Duals, LoadSearch
from robustsched.buffers.heuristics.timetable import Timetables
from robustsched.buffers.instance import HOLD, Fleet, Limits, Load, members
from robustsched.buffers.parameters import PRICING
from robustsched.solving.run import Run

# Multipliers count in this fraction of a tick.
PRECISION = 2**40
TOLERANCE = 1e-6
# Of a tick.
_SLIGHTLY = 0.01


class Box(NamedTuple):
    """The fleets between two, size by size."""

    least: Fleet
    most: Fleet


@frozen
class Proof:
    """A Lagrangian bound: no design in the box is below `value`, in units of `PRECISION`."""

    value: int
    duals: Duals
    # For each product's buffers and each size, a profit that no load exceeds.
    top: Mapping[tuple[int, int], int]

    @property
    def bound(self) -> int:
        return -(-self.value // PRECISION)


class _Row(NamedTuple):
    """Weighted vessel counts, or weighted waits, add up to at least `least`."""

    weights: Sequence[int]
    least: int
    # What the LP's copy of the row is divided by, to keep its figures near 1.
    scale: int
    constraint: Any


class Relaxation:
    """The restricted master problem. With no buffers it judges a fleet by its needs and limits.

    Every row can be broken at a high price, so infeasibility shows as a very high bound.
    """

    def __init__(
        self,
        timetables: Timetables,
        pool: dict[Load, None],
        buffers: int,
        objective: str,
        most: Fleet,
        limits: Limits,
        needs: Sequence[Need] = (),
    ) -> None:
        instance = self._instance = timetables.instance
        self._timetables = timetables
        self._pool = pool
        self._buffers = buffers
        self._on_waits = objective == HOLD
        sizes = range(len(most))
        if self._on_waits:
            self._prices: Sequence[int] = [0] * len(most)
            self._scale = max(instance.length) if instance.timed else 1
            worst = sum(instance.slack)
        else:
            self._prices = instance.prices[objective]
            self._scale = max(1, *self._prices)
            worst = instance.price(most, objective)
        self._penalty = 10 * (worst / self._scale + 1)

        self._lp = pywraplp.Solver.CreateSolver("GLOP")
        # Presolve would discard the basis between solves.
        self._lp.SetSolverSpecificParametersAsString("use_preprocessing: false")
        self._counts = [self._lp.NumVar(0, count, "") for count in most]
        for count, price in zip(self._counts, self._prices, strict=True):
            self._lp.Objective().SetCoefficient(count, price / self._scale)
        rows = [([need.sizes >> size & 1 for size in sizes], need.vessels) for need in needs]
        rows.append(([-1] * len(most), -instance.max_vessels))
        for name, prices in instance.prices.items():
            if name in limits:
                rows.append(([-price for price in prices], -limits[name]))
        self._rows = [self._fleet_row(weights, least) for weights, least in rows]
        self._wait_row = None
        if HOLD in limits and not self._on_waits:
            scale = max(instance.length)
            self._wait_row = _Row((), -limits[HOLD], scale, self._soft(-limits[HOLD] / scale))
        self._covers = {buffer: self._soft(1) for buffer in members(buffers)}
        self._links = {
            (campaign & buffers, size): self._link(size)
            for campaign in instance.campaigns
            for size in sizes
            if most[size] and campaign & buffers & instance.takes[size]
        }
        self._columns: dict[Load, Any] = {}
        for load in pool:
            if most[load.size] and not load.buffers & ~buffers:
                self._add(load)
        self._placed = 0
        # Of the last solve, and only advice: they are floating point.
        self.fleet: list[float] = []
        self.converged = False
        self._value = 0.0
        self._duals = Duals((), 0)
        self._multipliers: list[int] = []
        self._link_duals: dict[tuple[int, int], int] = {}

    def _soft(self, least: float) -> Any:
        row = self._lp.Constraint(least, self._lp.infinity())
        shortfall = self._lp.NumVar(0, self._lp.infinity(), "")
        row.SetCoefficient(shortfall, 1)
        self._lp.Objective().SetCoefficient(shortfall, self._penalty)
        return row

    def _fleet_row(self, weights: Sequence[int], least: int) -> _Row:
        scale = max(1, *map(abs, weights))
        constraint = self._soft(least / scale)
        for count, weight in zip(self._counts, weights, strict=True):
            if weight:
                constraint.SetCoefficient(count, weight / scale)
        return _Row(weights, least, scale, constraint)

    def _link(self, size: int) -> Any:
        """A product has no more loads of a size than there are vessels."""
        row = self._lp.Constraint(0, self._lp.infinity())
        row.SetCoefficient(self._counts[size], 1)
        return row

    def _add(self, load: Load) -> None:
        wait = self._timetables.wait(load.buffers)
        if wait is None:
            return
        column = self._columns[load] = self._lp.NumVar(0, self._lp.infinity(), "")
        for buffer in members(load.buffers):
            self._covers[buffer].SetCoefficient(column, 1)
        campaign = next(each for each in self._instance.campaigns if each & load.buffers)
        self._links[campaign & self._buffers, load.size].SetCoefficient(column, -1)
        if self._on_waits:
            self._lp.Objective().SetCoefficient(column, wait / self._scale)
        elif self._wait_row:
            self._wait_row.constraint.SetCoefficient(column, -wait / self._wait_row.scale)

    def solve(self, box: Box, known: int, cutoff: int, run: Run) -> Proof | None:
        """The best bound found. Stops early above `cutoff`, or if it cannot exceed `known`."""
        for count, least, most in zip(self._counts, *box, strict=True):
            count.SetBounds(least, most)
        best, self.converged = None, False
        effort = PRICING.first_effort
        while self._solve_lp(run):
            # More loads can only lower the LP's value, which no bound exceeds.
            if self._buffers and not self._on_waits and self._value <= known + _SLIGHTLY:
                break
            top, added, exhaustive = self._generate(box.most, effort, run)
            if exhaustive:
                proof = self._prove(box, top)
                if best is None or proof.value > best.value:
                    best, known = proof, max(known, proof.bound)
                self.converged = not added
                if not added or best.bound > cutoff:
                    break
            elif not added and self._timetables.guessed:
                break
            if not exhaustive and added < PRICING.few_columns:
                effort *= PRICING.effort_growth
        return best

    def dive(self, fleet: Fleet, run: Run) -> list[Load]:
        """Fix the loads that the LP likes best, a few at a time. They may miss some buffers."""
        chosen: list[Load] = []
        while self._placed != self._buffers and self._solve_lp(run):
            shares = {
                load: share
                for load, column in self._columns.items()
                if (share := column.solution_value()) > TOLERANCE and load.buffers & ~self._placed
            }
            if not shares:
                break
            for rank, load in enumerate(sorted(shares, key=shares.__getitem__, reverse=True)):
                if not rank or shares[load] > PRICING.dive_threshold:
                    chosen.append(load)
                    self._columns[load].SetLb(1)
                    self._placed |= load.buffers
            for _ in range(2):
                if not (
                    self._solve_lp(run) and self._generate(fleet, 2 * PRICING.first_effort, run)[1]
                ):
                    break
        return chosen

    def _solve_lp(self, run: Run) -> bool:
        if run.expired:
            return False
        self._lp.SetTimeLimit(int(min(run.remaining, 1e6) * 1000) + 1)
        if self._lp.Solve() != self._lp.OPTIMAL:
            return False

        def multiplier(constraint: Any, scale: int = 1) -> int:
            return max(0, int(constraint.dual_value() * self._scale / scale * PRECISION))

        self._value = self._lp.Objective().Value() * self._scale
        self.fleet = [count.solution_value() for count in self._counts]
        prizes = [0] * len(self._instance.length)
        for buffer, row in self._covers.items():
            prizes[buffer] = multiplier(row)
        wait_price = PRECISION if self._on_waits else 0
        if self._wait_row:
            wait_price = multiplier(self._wait_row.constraint, self._wait_row.scale)
        self._duals = Duals(prizes, wait_price)
        self._multipliers = [multiplier(row.constraint, row.scale) for row in self._rows]
        self._link_duals = {key: multiplier(row) for key, row in self._links.items()}
        return True

    def _generate(
        self, most: Fleet, effort: int, run: Run
    ) -> tuple[dict[tuple[int, int], int], int, bool]:
        """Add the columns with negative reduced cost.

        Returns the top profits, the number added, and whether the search was exhaustive.
        """
        noise = self._scale * PRECISION // 10**9
        before = len(self._columns)
        top = {}
        exhaustive = True
        for (campaign, size), link_dual in self._link_duals.items():
            if not most[size]:
                continue
            search = LoadSearch(self._timetables, self._duals, link_dual + noise + 1, run)
            found = search.best_loads(campaign & self._instance.takes[size] & ~self._placed, effort)
            top[campaign, size] = max(found.values(), default=link_dual + noise)
            exhaustive &= search.exhaustive
            for buffers in found:
                if (load := Load(size, buffers)) not in self._columns:
                    self._pool[load] = None
                    self._add(load)
        return top, len(self._columns) - before, exhaustive

    def _prove(self, box: Box, top: dict[tuple[int, int], int]) -> Proof:
        value = sum(self._duals.prizes)
        if self._wait_row:
            value += self._duals.wait_price * self._wait_row.least
        net = [price * PRECISION for price in self._prices]
        for multiplier, row in zip(self._multipliers, self._rows, strict=True):
            if multiplier:
                value += multiplier * row.least
                net = [n - multiplier * weight for n, weight in zip(net, row.weights, strict=True)]
        for (_, size), profit in top.items():
            net[size] -= profit
        value += sum(min(n * least, n * most) for n, least, most in zip(net, *box, strict=True))
        return Proof(value, self._duals, top)
