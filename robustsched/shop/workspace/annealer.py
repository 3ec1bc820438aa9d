"""Steers the annealing on one workspace: its guide, its temperatures and its moves."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from attrs import define, frozen

from robustsched.shop.kernel import records as rows
from robustsched.shop.kernel.moves import annealing, exchanges, loading, operators, proposals
from robustsched.shop.kernel.placing.chance import seeded
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.workspace.layout import Blocks, Layout
from robustsched.shop.workspace.workspace import Workspace, totals_of
from robustsched.solving.run import Run


@frozen
class Smoothing:
    """The worth of finishing one turn sooner, and of one turn less of changeovers."""

    earliness: float
    changeovers: float


@define(kw_only=True)
class AnnealingParameters:
    """The guide is the goal's cost, smoothed so that a move which only makes room counts too.

    Its terms and the temperature are in turns: the cost of one typical use's length in lateness,
    or of one move, backup or flag.
    """

    # Which suits a plant depends on how far a delay carries in it, so the runs try them in turn.
    smoothings: tuple[Smoothing, ...] = (
        Smoothing(0.05, 0.05),
        Smoothing(0.0, 1.5),
        Smoothing(0.1, 0.4),
    )
    # For a makespan, and where the goal counts things and not time.
    for_makespan: tuple[Smoothing, ...] = (Smoothing(0.1, 0.05), Smoothing(0.02, 0.05))
    beside_counts: Smoothing = Smoothing(0.02, 0.0)
    # Too little to be worth a move, but a job that moves anyway leaves room for the next loss.
    beside_moves: Smoothing = Smoothing(0.02, 0.3)
    # The price of passing a limit by one step, or by one of whatever it counts.
    penalty: float = 1.0
    # A makespan is sought as the least overrun of a target that lies this much below the best.
    target_margin: float = 0.02
    # A chain goes on while this share of its lead, carried through to the end, would save it.
    hope: float = 0.2
    chain_length: int = 80
    # The rounds of pushing, and the attempts, that placing one block of a move may take.
    rounds: int = 60
    attempts: int = 2
    # How long the kernel runs before Python looks at the clock.
    slice_seconds: float = 0.02


ANNEALING = AnnealingParameters()


class Cooling(NamedTuple):
    """One run: its work, as the kernel counts that, and its heat in turns."""

    work: float
    hot: float
    cold: float


class Price(NamedTuple):
    """A measure's weight in what makes a schedule the best, and in what steers the search."""

    objective: float
    guide: float


def _steering_weights(goal: Goal) -> dict[Measure, int]:
    weights = dict(goal.weights)
    if Measure.MIN_BACKUPS in weights:
        weights[Measure.COVERED] = weights.pop(Measure.MIN_BACKUPS)
    return weights


def _leading(goal: Goal, layout: Layout) -> Measure:
    weights = _steering_weights(goal)
    if Measure.LATENESS in weights and Measure.FLAGGED not in weights:
        return Measure.LATENESS
    return max(weights, key=lambda each: weights[each] * layout.amount_per_turn.get(each, 1))


def cost_of_a_turn(goal: Goal, layout: Layout) -> float:
    """In the measure that matters most: the unit of heat."""
    leading = _leading(goal, layout)
    return _steering_weights(goal)[leading] * layout.amount_per_turn.get(leading, 1)


class Annealer:
    """The workspace's published schedule is the best since the last `restart`."""

    def __init__(self, workspace: Workspace, goal: Goal, seed: int) -> None:
        self.workspace, self.goal = workspace, goal
        self._tables = tables = workspace.kernel.tables
        self._state, self._totals = tables.state, totals_of(workspace)
        self._state.random = seeded(seed)
        self._state.counts_makespan = Measure.MAKESPAN in goal.weights
        self._state.counts_waiting = Measure.WAITING in goal.measures
        self._state.level = goal.level
        workspace.mind_changeovers()
        # In `State.work` for each second, as last measured.
        self._speed = 1e7
        self._set_guide()
        self._enable_operators()

    def _set_guide(self) -> None:
        goal, totals, layout = self.goal, self._totals, self.workspace.layout
        sizes = layout.amount_per_turn
        turn = sizes[Measure.FINISH]
        weights, leading = _steering_weights(goal), _leading(goal, layout)
        self.scale = scale = cost_of_a_turn(goal, layout)
        for measure, total in totals.items():
            total.objective = total.guide = weights.get(measure, 0)
            step = sizes.get(measure, 1) / turn if sizes.get(measure, 1) >= turn else 1
            total.penalty = ANNEALING.penalty * scale / step * (measure in goal.limits)
        self._state.makespan_weight = weights.get(Measure.MAKESPAN, 0)
        self._tables.totals[rows.OVERRUN].guide = self._state.makespan_weight
        self.per_step = scale / turn
        self.smoothings: Sequence[Smoothing] = [ANNEALING.beside_counts]
        if self.workspace.counts_moves and Measure.MOVES in weights:
            timely = Measure.LATENESS in weights
            self.smoothings = [ANNEALING.beside_moves if timely else Smoothing(0.0, 0.0)]
        elif leading is Measure.MAKESPAN:
            self.smoothings = ANNEALING.for_makespan
        elif leading is Measure.LATENESS:
            self.smoothings = ANNEALING.smoothings
        self.smooth(self.smoothings[0])
        if self.workspace.counts_moves and not totals[Measure.MOVES].guide:
            totals[Measure.MOVES].guide = 1e-3 * scale
        if leading in (Measure.LATE_ORDERS, Measure.FLAGGED):
            totals[Measure.LATENESS].guide += 0.1 * scale / sizes[Measure.LATENESS]

    def smooth(self, smoothing: Smoothing) -> None:
        """Takes effect with the next restart."""
        finish, changeovers = self._totals[Measure.FINISH], self._totals[Measure.CHANGEOVER_TIME]
        blocks_per_job = self.workspace.layout.block_count / len(self.workspace.shop.jobs)
        finish.guide = finish.objective + smoothing.earliness * self.per_step / blocks_per_job**0.5
        changeovers.guide = changeovers.objective + smoothing.changeovers * self.per_step

    def price_moves(self, times: float) -> None:
        """In the guide alone, if the goal counts them. Takes effect with the next restart."""
        if (moves := self._totals[Measure.MOVES]).objective:
            moves.guide = times * moves.objective

    def set_prices(self, prices: Mapping[Measure, Price]) -> None:
        """In place of the goal's. The other measures count for nothing."""
        for measure, total in self._totals.items():
            total.objective, total.guide = prices.get(measure, Price(0, 0))

    def _enable_operators(self) -> None:
        tables, goal = self.workspace.layout.kernel.tables, self.goal
        blocks = tables["blocks"]
        backups = len(tables["backups"]) > 0 and any(
            each.maximised or each is Measure.RISK for each in goal.measures
        )
        pools = bool((tables["choices"]["size"] > 1).any())
        several = bool((blocks["stop_slot"] - blocks["first_slot"] > 1).any())
        useful = {
            operators.KIND: {
                **dict.fromkeys((exchanges.TRANSFER, exchanges.TRADE, exchanges.CROSS), pools),
                exchanges.OVERTAKE: several,
                proposals.DRAG: len(tables["links_in"]) + len(tables["flows"]) > 0,
                proposals.REORDER: bool(blocks["has_rivals"].any()),
                proposals.RESTORE: self.workspace.counts_moves,
                **dict.fromkeys((proposals.GROW, proposals.DROP, proposals.HAND_OVER), backups),
            },
            operators.SEED_YIELDING: {rows.BY_BLOCK: several, rows.POLITE: several},
            operators.CHAIN_YIELDING: {rows.BY_BLOCK: several, rows.POLITE: several},
            operators.SEED_FREEDOM: {rows.KEEP_PRIMARY: pools and several, rows.ANY_UNITS: pools},
            operators.CHAIN_FREEDOM: {rows.KEEP_PRIMARY: pools and several, rows.ANY_UNITS: pools},
            operators.TOURNAMENT: dict.fromkeys((1, 2, 3), len(tables["gaps"]) > 0),
            operators.ANCHORED: {rows.MAY_SLIP: self.workspace.counts_moves},
            operators.ANY_SLOT: {1: several},
            # Screening judges a block by its own due date.
            operators.SCREENED: {1: 2 * int((blocks["due"] < rows.NEVER).sum()) >= len(blocks)},
        }
        for trait, flags in useful.items():
            for operator, enabled in flags.items():
                self._tables.operators[operators.FIRST_OPERATOR[trait] + operator].enabled = enabled

    def restart(self, values: Mapping[Measure, int], most_gain: float = math.inf) -> None:
        """From a whole schedule with these values. It stops if it gains `most_gain`."""
        workspace, state = self.workspace, self._state
        if state.counts_makespan:
            state.makespan_target = int(values[Measure.MAKESPAN] * (1 - ANNEALING.target_margin))
        if Measure.MIN_BACKUPS in self.goal.weights:
            state.level = values[Measure.MIN_BACKUPS] + 1
        workspace.kernel.run(loading.recount)
        for measure, limit in self.goal.limits.items():
            if total := self._totals.get(measure):
                total.limit = total.value + measure.sign * (limit - values[measure])
        state.judges_by_guide = 0
        workspace.change(annealing.take_as_best)
        state.good_enough = state.best - most_gain
        if Measure.MIN_BACKUPS in self.goal.weights:
            state.good_enough = -sum(len(job.recipe.cultures) for job in workspace.shop.jobs)

    def restart_by_guide(self) -> None:
        """From a part of a schedule, whose best is the one that leaves most room for the rest."""
        self._state.judges_by_guide, self._state.good_enough = 1, -math.inf
        self.workspace.change(annealing.take_as_best)

    def steer_by(self, measure: Measure) -> None:
        """For good: only this measure counts from now on, and the goal's others may not worsen."""
        for each, total in self._totals.items():
            if total.objective and each not in (Measure.WAITING, Measure.FINISH):
                total.limit = total.value
            total.guide, total.penalty = float(each is measure), 0.0
        self._tables.totals[rows.OVERRUN].guide = 0.0

    def anneal(self, blocks: Blocks, cooling: Cooling, run: Run) -> None:
        """Ends at the best schedule. Moves begin at these blocks, but may lead anywhere.

        It cools faster if time is short. Otherwise the result does not depend on the clock.
        """
        workspace, state = self.workspace, self._state
        if not len(blocks):
            return
        workspace.set_agenda(blocks)
        workspace.look_ahead(ANNEALING.rounds, ANNEALING.attempts)
        state.pulls, state.hope, state.chain_length = 1, ANNEALING.hope, ANNEALING.chain_length
        self._cool(*cooling, run)
        workspace.change(loading.revert)

    def _cool(self, work: float, hot: float, cold: float, run: Run) -> None:
        workspace, state = self.workspace, self._state
        hot, cold = self.scale * hot, self.scale * cold
        state.temperature = hot
        began, end = state.work, int(state.work + work)
        while (done := state.work) < end and not run.expired and state.best > state.good_enough:
            if (affordable := run.remaining * self._speed) + 1 < end - done:
                left = int(affordable) + 1
                began, end = done - (done - began) * left // (end - done), done + left
            pause = min(end, done + int(ANNEALING.slice_seconds * self._speed) + 1)
            started = time.monotonic()
            workspace.kernel.run(annealing.anneal, began, end, pause, hot, cold)
            seconds = max(time.monotonic() - started, 1e-6)
            weight = min(0.2, seconds / ANNEALING.slice_seconds)
            self._speed += weight * ((state.work - done) / seconds - self._speed)
