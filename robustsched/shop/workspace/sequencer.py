"""The searches on a shop's network, as Python sees them. One thread uses a sequencer at a time."""

import math
import time
from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from robustsched.shop.kernel import records as rows
from robustsched.shop.kernel.binding import Kernel, Result
from robustsched.shop.kernel.network import line, lists, reinsertion, sequences, tabu
from robustsched.shop.kernel.network import records as net
from robustsched.shop.kernel.placing.chance import seeded
from robustsched.shop.kernel.tables.network import loose
from robustsched.shop.kernel.tables.network.layout import NetworkLayout
from robustsched.shop.kernel.tables.network.line import add_line
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.workspace.annealer import ANNEALING, Cooling, cost_of_a_turn
from robustsched.shop.workspace.layout import Layout, Numbers
from robustsched.shop.workspace.workspace import Workspace, totals_of
from robustsched.solving.run import Run

_Value = TypeVar("_Value")
_Times: TypeAlias = NDArray[np.float64] | Numbers
_Routine: TypeAlias = Callable[[net.Network, int, float], None]
# The temperature falls in at least so many steps.
_HEAT_STEPS = 64


class Draft(NamedTuple):
    """A schedule as two arrays. Its times need only put the uses in order."""

    times: _Times
    picks: Numbers

    @staticmethod
    def of(schedule: Schedule) -> "Draft":
        return Draft(
            np.array([time for each in schedule for time in each.times], np.int64),
            np.array([option for each in schedule for option in each.options], np.int64),
        )


class Move(Enum):
    """What an annealing changes."""

    # The places of a few jobs among the others.
    REINSERT = auto()
    # The order of a line's jobs.
    LINE = auto()
    # The list that a loose network is built from.
    NODES = auto()
    JOBS = auto()
    JOBS_BACKWARDS = auto()


class Tabu(NamedTuple):
    """One run, with values for `Walk`. It ends after `patience` iterations without a gain."""

    tenure: int
    thrift: float
    patience: int


class Network:
    """A shop's network, for schedules that end by `until`, and the moves that it allows."""

    def __init__(self, layout: Layout, until: int) -> None:
        built, shop = NetworkLayout(layout.kernel), layout.shop
        self.tables, self.until, self.nodes = built.tables(), until, built.job_nodes
        self.has_demands = bool(loose.demands_in(built))
        self.has_pools = len(built.modes) > len(built.steps)
        lengths, turn = self.tables["holds"]["least_length"], layout.amount_per_turn[Measure.FINISH]
        self.turns_per_hold = float(np.median(lengths[lengths > 0]) / turn) if lengths.any() else 1
        self.is_loose = loose.is_loose(built) and loose.add_lists(self.tables, built, shop, until)
        self.is_flow = self.is_loose and loose.is_flow(built)
        gaps, families = layout.kernel.tables["gaps"], len(layout.kernel.equipment.family_at)
        self.is_line = not (self.has_demands or shop.precedences) and (
            add_line(self.tables, built, gaps, families)
        )


_NETWORKS: WeakKeyDictionary[Layout, Network] = WeakKeyDictionary()


def network_of(layout: Layout, schedule: Schedule) -> Network:
    """One that has room for this schedule. The stages of a search share it."""
    known = _NETWORKS.get(layout)
    if known is None or any(max(each.times) > known.until for each in schedule):
        workspace = Workspace(layout, Goal({}))
        workspace.put(dict(enumerate(schedule)))
        known = _NETWORKS[layout] = Network(layout, workspace.horizon)
    return known


class Sequencer:
    """Each search starts from a draft. `best` is the best since then, and None if none fitted."""

    def __init__(self, layout: Layout, network: Network, goal: Goal, seed: int) -> None:
        self._layout, self._network, self._goal = layout, network, goal
        self._workspace = workspace = Workspace(layout, goal)
        self._kernel = Kernel(network.tables, net.Network, workspace.kernel)
        self._walk, self._state = self._kernel.tables.walk, workspace.kernel.tables.state
        self._state.random = seeded(seed)
        self._state.limit = min(network.until, goal.limits.get(Measure.MAKESPAN, network.until))
        self._numbers = self._kernel.numbers
        self._rows = {
            name: self._numbers[name].view(network.tables[name].dtype)
            for name in ("nodes", "points")
        }
        self._times, self._picks = (workspace.kernel.numbers[x] for x in ("times", "picks"))
        self._speed = 1e8
        self._set_prices()

    def _set_prices(self) -> None:
        goal, walk, layout = self._goal, self._walk, self._layout
        sizes, totals = layout.amount_per_turn, totals_of(self._workspace)
        self._scale, walk.turn = cost_of_a_turn(goal, layout), sizes[Measure.FINISH]

        def price(measure: Measure) -> float:
            total = totals[measure]
            total.objective = goal.weights.get(measure, 0)
            total.limit = goal.limits.get(measure, rows.NEVER)
            step = sizes[measure] / walk.turn if measure is Measure.LATENESS else 1
            penalty = ANNEALING.penalty * self._scale / step * (measure in goal.limits)
            return total.objective or penalty

        walk.lateness, walk.late_order = price(Measure.LATENESS), price(Measure.LATE_ORDERS)
        walk.makespan = goal.weights.get(Measure.MAKESPAN, 0)
        weights = [job.due.weight for job in layout.shop.jobs if job.due and job.due.weight]
        walk.overrun_rate = walk.lateness * min(weights, default=0)

    @property
    def best(self) -> Draft | None:
        return Draft(self._times.copy(), self._picks.copy()) if self.cost < rows.NEVER else None

    @property
    def cost(self) -> float:
        return float(self._state.best)

    def schedule(self) -> Schedule:
        """The best."""
        return self._workspace.schedule()

    @cached_property
    def _sources(self) -> Numbers:
        """For each point, its place in a draft's times. A booking's is of no use."""
        events = self._network.tables["points"]["event"]
        sources: Numbers = self._layout.kernel.tables["events"]["source"][events]
        return sources

    def _load(self, draft: Draft, bound: int) -> _Times:
        """Takes its modes, and sorts the holds and the nodes. Returns the nodes' times."""
        tables, state, nodes = self._network.tables, self._state, self._rows["nodes"]
        points, holds = tables["points"], tables["holds"][len(tables["lanes"]) :]
        self._times[:], self._picks[:] = rows.NONE, draft.picks
        state.best, state.good_enough = rows.NEVER, bound
        times = np.where(
            points["event"] == rows.NONE, points["earliest"], draft.times[self._sources]
        )
        if Measure.FLAGGED in self._goal.limits:
            targets = self._layout.kernel.tables["events"]["target"][points["event"]]
            is_met = (times <= targets) & (points["event"] != rows.NONE)
            latest = np.where(is_met, np.minimum(points["latest"], targets), points["latest"])
            self._rows["points"]["latest"] = latest
        heads = np.concatenate(([0], (times - points["offset"])[nodes["first_point"][1:]]))
        starts = heads[holds["start_node"]] + holds["start_offset"]
        ends = np.where(
            holds["end_point"] == rows.NONE,
            heads[holds["end_node"]] + holds["end_offset"],
            times[holds["end_point"]],
        )
        is_job = holds["end_point"] != rows.NONE
        self._numbers["agenda"][:] = np.lexsort((is_job, ends, starts)) + len(tables["lanes"])
        self._numbers["order"][:] = order = np.argsort(heads[1:], kind="stable") + 1
        nodes["position"][order] = np.arange(len(order))
        self._kernel.run(sequences.take_picks)
        return heads

    def _rank_jobs(self, keys: _Times) -> None:
        self._numbers["ranking"][:] = len(keys), *np.argsort(keys, kind="stable"), len(keys)

    def _cool(self, routine: _Routine, cooling: Cooling, run: Run) -> None:
        """It cools faster if time is short."""
        state, (work, hot, cold) = self._state, cooling
        began, seconds = state.work, run.remaining
        while not run.expired and state.best > state.good_enough:
            progress = max((state.work - began) / work, 1 - run.remaining / seconds)
            if progress >= 1:
                break
            heat = self._scale * hot * (cold / hot) ** progress
            self._slice(routine, heat, work / _HEAT_STEPS)

    def _slice(
        self,
        routine: Callable[[net.Network, int, _Value], Result],
        value: _Value,
        most: float = math.inf,
    ) -> Result:
        """Lets the kernel work for a moment."""
        state, started = self._state, time.monotonic()
        done = state.work
        pause = done + int(min(most, ANNEALING.slice_seconds * self._speed)) + 1
        result = self._kernel.run(routine, pause, value)
        seconds = max(time.monotonic() - started, 1e-6)
        weight = min(0.2, seconds / ANNEALING.slice_seconds)
        self._speed += weight * ((state.work - done) / seconds - self._speed)
        return result

    def anneal(
        self, move: Move, draft: Draft, bound: int, earliness: float, cooling: Cooling, run: Run
    ) -> None:
        """It stops at a cost of `bound`. `earliness` is the worth of finishing one turn sooner."""
        heads, kernel = self._load(draft, bound), self._kernel
        self._walk.earliness = earliness * self._scale / self._walk.turn
        if move is Move.LINE:
            self._begin_line(heads)
            self._cool(line.anneal_line, cooling, run)
            kernel.run(line.line_up)
        elif move is Move.REINSERT:
            kernel.run(sequences.link_agenda)
            if kernel.run(reinsertion.begin_reinserting):
                self._cool(reinsertion.reinsert, cooling, run)
        elif self._begin_lists(heads, backward=move is Move.JOBS_BACKWARDS):
            self._cool(
                lists.anneal_nodes if move is Move.NODES else lists.anneal_jobs, cooling, run
            )

    def search_tabu(self, draft: Draft, bound: int, how: Tabu, run: Run) -> None:
        """For a makespan, on a loose network."""
        self._load(draft, bound)
        self._walk.tenure, self._walk.thrift, self._walk.earliness = how.tenure, how.thrift, 0
        self._kernel.run(sequences.link_agenda)
        goes_on = self._kernel.run(tabu.begin_tabu)
        while goes_on and not run.expired:
            goes_on = self._slice(tabu.search_tabu, how.patience)

    def _begin_lists(self, heads: _Times, *, backward: bool) -> bool:
        if not self._kernel.run(tabu.sort_topologically):
            return False
        order, routes = self._numbers["order"], self._network.tables["routes"]
        order = order[order <= self._network.nodes]
        self._numbers["listed"][:] = order[np.argsort(heads[order], kind="stable")]
        self._rank_jobs(
            -heads[routes["stop_node"] - 1] if backward else heads[routes["first_node"]]
        )
        self._walk.best_backwards = rows.NEVER
        self._kernel.run(lists.begin_lists, backward)
        return True

    def _begin_line(self, heads: _Times) -> None:
        walk, routes = self._walk, self._network.tables["routes"]
        self._rank_jobs(heads[routes["first_node"]])
        self._numbers["kept_ranking"][:], walk.current = self._numbers["ranking"], rows.NEVER
        walk.line_length = walk.makespan or walk.earliness
        walk.line_has_dates = bool(walk.lateness + walk.late_order or routes["release"].any())
