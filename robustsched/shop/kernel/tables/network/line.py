"""The distances between jobs that follow each other down one line."""

import numpy as np

from robustsched.shop.kernel.network.line import NEAREST
from robustsched.shop.kernel.records import NEVER, NONE
from robustsched.shop.kernel.tables.layout import Table
from robustsched.shop.kernel.tables.network.layout import NetworkLayout

# A forbidden succession is this many times as far as the longest job: dear, but no overflow.
_FORBIDDEN_LENGTHS = 64


def add_line(tables: dict[str, Table], network: NetworkLayout, gaps: Table, families: int) -> bool:
    """False unless the jobs have no choice of units, and each takes the same ones, once.

    Each job is taken to run without a wait. The last row and column stand for the empty plant.
    """
    if any(step.stop_mode - step.first_mode > 1 for step in network.steps):
        return False
    uses: list[dict[int, tuple[int, int, int]]] = []
    for route in network.routes:
        holds = network.holds_of(route)
        uses.append({network.units_of(hold)[0]: _span(network, hold) for hold in holds})
        if not holds or len(uses[-1]) < len(holds) or list(uses[-1]) != list(uses[0]):
            return False
    count, routes = len(uses), tables["routes"]
    distances = np.zeros((count + 1, count + 1), np.int64)
    for job, route in enumerate(network.routes):
        first, last = network.nodes[route.first_node], network.nodes[route.stop_node - 1]
        points = network.points[first.first_point : last.stop_point]
        distances[job, count] = max(network.events.soonest[point.event] for point in points)
        routes["release"][job] = max(x.earliest - network.events.soonest[x.event] for x in points)
        for point in (each for each in points if each.due < NEVER):
            routes["due"][job] = point.due - network.events.soonest[point.event]
            routes["weight"][job] = network.nodes[point.node].weight
    for unit in uses[0]:
        starts, ends, family = np.array([each[unit] for each in uses]).T
        lane, apart = network.lanes[unit], ends[:, None] - starts
        first = lane.free_at_first - starts
        if lane.square != NONE:
            apart += gaps[lane.square + family[:, None] * families + family]
        if lane.gaps_at_first != NONE:
            first += gaps[lane.gaps_at_first + family]
        np.maximum(distances[:count, :count], apart, out=distances[:count, :count])
        np.maximum(distances[count, :count], first, out=distances[count, :count])
    is_forbidden = distances > NEVER >> 2
    distances[is_forbidden] = _FORBIDDEN_LENGTHS * (distances[~is_forbidden].max() + 1)
    tables["distances"], tables["nearest"] = distances.ravel(), _nearest(distances)
    return True


def _span(network: NetworkLayout, number: int) -> tuple[int, int, int]:
    hold = network.holds[number]
    first = network.points[network.nodes[hold.start_node].first_point]
    start = network.events.soonest[first.event] - first.offset + hold.start_offset
    return start, network.events.soonest[network.points[hold.end_point].event], hold.family


def _nearest(distances: Table) -> Table:
    """By what a succession costs beyond the least that each of its two jobs must pay anyway."""
    costs = distances.astype(float)
    np.fill_diagonal(costs, np.inf)
    spread = max(1.0, float(distances.std()) / 8)
    for axis in (0, 1) * 10:
        least = costs.min(axis, keepdims=True)
        costs -= least - spread * np.log(np.exp((least - costs) / spread).sum(axis, keepdims=True))
    ranked = np.argsort(costs, axis=1, kind="stable")
    nearest: Table = ranked[:, np.minimum(np.arange(NEAREST), len(costs) - 2)].ravel()
    return nearest.astype(np.int64)
