"""The tables of a network: its steps and holds, and the edges between its nodes."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from robustsched.shop.kernel import records as rows
from robustsched.shop.kernel.network import records as net
from robustsched.shop.kernel.records import NONE
from robustsched.shop.kernel.tables.layout import Table, TableLayout, blank, row_types, table_of
from robustsched.shop.kernel.tables.network.nodes import Nodes, ShopRows
from robustsched.shop.model import Booking

# One insertion places at most so many holds.
_MOST_LEVELS = 48
_TABU_PAIRS = 2**16
_LISTED = (
    *("nodes", "points", "edges_in", "edges_out", "stretches", "steps", "modes", "mode_units"),
    *("holds", "ties", "routes", "lanes", "partners", "entries"),
)


def _grouped(keys: Iterable[int]) -> dict[int, list[int]]:
    """For each key, the positions at which it stands."""
    groups: dict[int, list[int]] = defaultdict(list)
    for position, key in enumerate(keys):
        groups[key].append(position)
    return groups


class NetworkLayout:
    """The lists have the names of the tables. The jobs' nodes come first, then the bookings'."""

    def __init__(self, layout: TableLayout) -> None:
        self.shop = shop = ShopRows(layout)
        self.events = Nodes(shop)
        self.nodes, self.points = self.events.nodes, self.events.points
        self.job_nodes = len(self.nodes) - 1
        self.steps: list[net.Step] = []
        self.modes: list[net.Mode] = []
        self.mode_units: list[int] = []
        self.lanes = [net.Lane(square=x.gaps) for x in shop.timelines if x.capacity == NONE]
        self.holds = [net.Hold(unit) for unit in range(len(self.lanes))]
        self.ties: list[net.Tie] = []
        self.stretches: list[net.Stretch] = []
        self.partners: list[int] = []
        self.routes: list[net.Route] = []
        self.entries: list[int] = []
        # Edge 0 of each side is for the ends of the sequences.
        self.edges_in, self.edges_out = [net.Edge()], [net.Edge()]
        self._holds_of: dict[int, range] = {}
        self._add_steps()
        for booking in sorted(layout.shop.bookings, key=lambda each: (each.start, each.end)):
            self._add_booking(booking, layout.equipment.family_at)
        self._add_edges()
        self._add_ties()
        self._add_partners()
        self._add_routes()

    def _add_steps(self) -> None:
        """Demands without options need no step of their own, unless their node has no other."""
        shop, events = self.shop, self.events
        starts = {n: 2 * x.task for n, x in enumerate(shop.choices) if shop.present[x.task]}
        chosen = {events.point(starts[n]).node for n in starts if shop.choices[n].source != NONE}
        for number in sorted(
            starts, key=lambda n: (shop.job_of(starts[n]), events.soonest[starts[n]])
        ):
            start = events.point(starts[number])
            if shop.choices[number].source != NONE or start.node not in chosen:
                self._add_step(number, start)

    def _add_step(self, number: int, start: net.Point) -> None:
        shop, choice = self.shop, self.shop.choices[number]
        step = net.Step(number, start.node, shop.job_of(start.event))
        step.first_mode, step.first_hold = len(self.modes), len(self.holds)
        options = [x for x in range(choice.size) if shop.options[choice.first_option + x].allowed]
        units: dict[int, list[int]] = {option: [] for option in options}
        for index in range(choice.first_slot, choice.stop_slot):
            if (slot := shop.slots[index]).task == NONE:
                claims = [shop.claims(slot, option) for option in options]
                longest = max(claims, key=len)
                self._holds_of[index] = range(len(self.holds), len(self.holds) + len(longest))
                self.holds += [self._hold(slot, claim.family) for claim in longest]
                for option, own in zip(options, claims, strict=True):
                    units[option] += [x.timeline for x in own] + [NONE] * (len(longest) - len(own))
        for option, own_units in units.items():
            self.modes.append(net.Mode(option, len(self.mode_units), *own_units[:1]))
            self.mode_units += own_units
        step.stop_mode, step.stop_hold = len(self.modes), len(self.holds)
        is_past = start.earliest == start.latest and len(options) == 1
        step.fixed = is_past or step.first_hold == step.stop_hold
        step.task = next(iter(shop.timed[number]), NONE)
        if 2 * step.task + 1 in self.events.free_ends:
            step.free_end = self.events.point_at[2 * step.task + 1]
        self.nodes[start.node].step = len(self.steps)
        self.steps.append(step)

    def _hold(self, slot: rows.Slot, family: int) -> net.Hold:
        start, end = self.events.point(slot.start), self.events.point(slot.end)
        return net.Hold(
            start_node=start.node,
            start_offset=start.offset,
            end_node=end.node,
            end_offset=end.offset,
            family=family,
            least_length=slot.length,
            step=len(self.steps),
            end_point=self.events.point_at[slot.end],
        )

    def _add_booking(self, booking: Booking, families: dict[int, int]) -> None:
        node, step, hold, mode = len(self.nodes), len(self.steps), len(self.holds), len(self.modes)
        time, family, point = max(0, booking.start), families[booking.family], len(self.points)
        self.nodes.append(net.Node(first_point=point, stop_point=point + 1, step=step))
        self.points.append(net.Point(NONE, node, 0, time, time))
        span = node, booking.start - time, node, booking.end - time
        self.holds.append(net.Hold(NONE, NONE, NONE, *span, family=family, step=step))
        self.steps.append(net.Step(NONE, node, NONE, NONE, mode, mode + 1, hold, hold + 1, fixed=1))
        self.modes.append(net.Mode(0, len(self.mode_units), booking.unit))
        self.mode_units.append(booking.unit)
        lane = self.lanes[booking.unit]
        lane.free_at_first = max(lane.free_at_first, booking.end)
        if lane.square != NONE:
            lane.gaps_at_first = lane.square + family * len(families)

    def _add_edges(self) -> None:
        lags, loosest = self.events.lags, self.shop.loosest
        into, out = _grouped(x.after for x in lags), _grouped(x.before for x in lags)
        starting = _grouped(hold.start_node for hold in self.holds)
        ending = _grouped(hold.end_node for hold in self.holds)
        edge_in, edge_out = {}, {}
        for number, node in enumerate(self.nodes[1:], start=1):
            node.first_in, node.first_out = len(self.edges_in), len(self.edges_out)
            for index in into[number]:
                edge_in[index] = len(self.edges_in)
                self.edges_in.append(net.Edge(lags[index].before, loosest(lags[index])))
            for index in out[number]:
                edge_out[index] = len(self.edges_out)
                self.edges_out.append(net.Edge(lags[index].after, loosest(lags[index])))
            node.stop_lag_in, node.stop_lag_out = len(self.edges_in), len(self.edges_out)
            for index in starting[number]:
                self.holds[index].edge_in, node.hold = len(self.edges_in), index
                self.edges_in.append(net.Edge(hold=index))
            for index in ending[number]:
                self.holds[index].edge_out = len(self.edges_out)
                self.edges_out.append(net.Edge(hold=index))
            node.stop_in, node.stop_out = len(self.edges_in), len(self.edges_out)
        varying = _grouped(lag.task for lag in lags)
        for step in self.steps:
            step.first_stretch = len(self.stretches)
            self.stretches += [
                net.Stretch(edge_out[index], edge_in[index], lag.least, lag.sign, task)
                for task in self.shop.timed[step.choice]
                for index in varying[task]
                for lag in [lags[index]]
            ]
            step.stop_stretch = len(self.stretches)

    def _add_ties(self) -> None:
        ties: dict[int, list[net.Tie]] = defaultdict(list)
        for number, holds in self._holds_of.items():
            slot = self.shop.slots[number]
            for member in self.shop.members[slot.first_follower : slot.stop_follower]:
                for one in holds:
                    for two in self._holds_of.get(member.slot, ()):
                        ties[one].append(net.Tie(two, 1))
                        ties[two].append(net.Tie(one, 0))
        for number, own in ties.items():
            self.holds[number].first_tie = len(self.ties)
            self.ties += own
            self.holds[number].stop_tie = len(self.ties)

    def units_of(self, hold: int) -> list[int]:
        """In each mode of its step."""
        step = self.steps[self.holds[hold].step]
        modes = self.modes[step.first_mode : step.stop_mode]
        return [self.mode_units[mode.first_unit + hold - step.first_hold] for mode in modes]

    def holds_of(self, route: net.Route) -> list[int]:
        steps = self.steps[route.first_step : route.stop_step]
        return [hold for step in steps for hold in range(step.first_hold, step.stop_hold)]

    def _add_partners(self) -> None:
        partners: dict[int, set[int]] = defaultdict(set)
        for point in self.points:
            if point.windows != NONE:
                partners[point.node].add(point.node)
            if point.task != NONE:
                partners[point.node] |= {point.node, self.points[point.other].node}
        down = {n for n, line in enumerate(self.shop.timelines) if line.downtime != NONE}
        for number in (hold for holds in self._holds_of.values() for hold in holds):
            if down.intersection(self.units_of(number)):
                hold = self.holds[number]
                partners[hold.start_node].add(hold.start_node)
                partners[hold.end_node].add(hold.start_node)
        for number, own in partners.items():
            self.nodes[number].first_partner = len(self.partners)
            self.partners += sorted(own)
            self.nodes[number].stop_partner = len(self.partners)

    def _add_routes(self) -> None:
        nodes, steps = _grouped(x.job for x in self.nodes), _grouped(x.job for x in self.steps)
        for job in range(len(self.shop.jobs)):
            own = steps[job] or [0]
            route = net.Route(own[0], own[0] + len(steps[job]), nodes[job][0], nodes[job][-1] + 1)
            route.first_entry = len(self.entries)
            for number in nodes[job]:
                node = self.nodes[number]
                if node.first_in == node.stop_lag_in or node.first_out == node.stop_lag_out:
                    self.entries.append(number)
            route.stop_entry = len(self.entries)
            self.routes.append(route)

    def tables(self) -> dict[str, Table]:
        """Those of lists and of a line are empty: see `loose` and `line`."""
        types, count, jobs = row_types(net.Network), len(self.nodes), len(self.routes)
        levels = min(max(len(self.holds_of(route)) for route in self.routes), _MOST_LEVELS)
        sizes = {
            **{"walk": 1, "levels": levels, "places": levels * net.PLACES, "stops": jobs + 2},
            **{"trail": (levels + 1) * count, "order": count - 1, "path": count + 16},
            **{"listed": self.job_nodes, "kept_list": self.job_nodes, "scratch": count},
            **{"agenda": len(self.holds) - len(self.lanes), "queue": 1 << count.bit_length()},
            **{"tabu": _TABU_PAIRS, "ranking": jobs + 2, "kept_ranking": jobs + 2},
            **dict.fromkeys(("capacities", "segments", "distances", "nearest"), 0),
        }
        tables = {name: table_of(types[name], getattr(self, name)) for name in _LISTED}
        tables |= {name: blank(types[name], size) for name, size in sizes.items()}
        return tables | {"charged": np.flatnonzero(tables["nodes"]["charged"])}
