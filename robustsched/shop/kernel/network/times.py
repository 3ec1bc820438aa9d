"""Heads and tails: the longest paths to each node, and from it.

Greatest lags and held units close cycles, so labels are corrected until none changes. A node that
is raised again goes to the front of the queue, which settles a cycle before what lies behind it.
"""

from typing import Final

from robustsched.shop.kernel.network.costs import charge
from robustsched.shop.kernel.network.records import Network, Node, Point, Walk
from robustsched.shop.kernel.placing.calendars import clear_from, first_from
from robustsched.shop.kernel.placing.hours import is_settled, keep_hours
from robustsched.shop.kernel.records import NEVER, NONE

# Labels that have not settled after so many corrections for each node are taken to grow for ever.
_MOST_CORRECTIONS: Final = 12
# So often a calendar may send a delay back to where it came from.
_MOST_RETURNS: Final = 3


def _hours_floor(net: Network, point: Point) -> int:
    """The least time that its task's working hours leave the point."""
    shop, other = net.shop, net.points[point.other]
    shop.events[point.event].trial = net.nodes[point.node].head + point.offset
    shop.events[other.event].trial = net.nodes[other.node].head + other.offset
    if is_settled(shop, shop.tasks[point.task]):
        keep_hours(shop, point.task)
    return shop.events[point.event].trial


def calendar_floor(net: Network, node: Node) -> int:
    """The node's head, or a later one if a window, downtime or closed hours forbid it."""
    shop, head = net.shop, node.head
    shop.state.work += 4
    for point in net.points[node.first_point : node.stop_point]:
        if point.windows != NONE:
            head = first_from(shop, point.windows, head + point.offset) - point.offset
        if point.task != NONE and head == node.head:
            head = _hours_floor(net, point) - point.offset
        if head > node.ceiling:
            return head
    for edge in net.edges_in[node.stop_lag_in : node.stop_in]:
        hold = net.holds[edge.hold]
        if hold.unit != NONE and shop.timelines[hold.unit].downtime != NONE:
            start, end = head + hold.start_offset, net.nodes[hold.end_node].head + hold.end_offset
            end = max(end, start + hold.least_length)
            start = clear_from(shop, shop.timelines[hold.unit].downtime, start, end)[0]
            head = start - hold.start_offset
    return head


def wait_for_calendars(net: Network, node: Node) -> None:
    """For a node that no calendar ties to another."""
    while node.first_partner < node.stop_partner and node.head <= node.ceiling:
        head = calendar_floor(net, node)
        if head == node.head:
            return
        node.head = head


def score(walk: Walk) -> float:
    """The least guide that the heads so far can lead to."""
    return score_at(walk, walk.overrun)


def score_at(walk: Walk, overrun: int) -> float:
    if walk.makespan:
        return walk.charges + walk.makespan * overrun
    return max(walk.charges, walk.base_charges + walk.overrun_rate * overrun)


def go_back(net: Network, trail: int) -> None:
    for index in range(net.walk.trail - 1, trail - 1, -1):
        undo = net.trail[index]
        net.nodes[undo.node].head = undo.head
    net.walk.trail = trail


def enqueue(net: Network, number: int, at_front: bool) -> None:
    walk, node, mask = net.walk, net.nodes[number], len(net.queue) - 1
    if not node.queued:
        node.queued = 1
        if at_front:
            walk.queue_front -= 1
            net.queue[walk.queue_front & mask] = number
        else:
            net.queue[walk.queue_back & mask] = number
            walk.queue_back += 1


def _dequeue(net: Network) -> int:
    number = net.queue[net.walk.queue_front & (len(net.queue) - 1)]
    net.walk.queue_front += 1
    net.nodes[number].queued = 0
    return number


def drain(net: Network) -> bool:
    """Gives a propagation up."""
    while net.walk.queue_front < net.walk.queue_back:
        _dequeue(net)
    return False


def raise_head(net: Network, number: int, head: int) -> bool:
    walk, node = net.walk, net.nodes[number]
    if head > node.ceiling:
        return False
    enqueue(net, number, node.stamp == walk.stamp)
    if node.stamp != walk.stamp:
        node.stamp, undo = walk.stamp, net.trail[walk.trail]
        undo.node, undo.head = number, node.head
        walk.trail += 1
    if node.charged:
        walk.charges += charge(walk, node, head) - charge(walk, node, node.head)
    node.head, walk.overrun = head, max(walk.overrun, head + node.tail)
    return True


def spread(net: Network, origin: int) -> bool:
    """Passes the queued heads on. False if the score passes the walk's bound.

    A delay that comes back to the node `origin` shows a cycle, unless a calendar had a part in it.
    """
    walk, state, nodes = net.walk, net.shop.state, net.nodes
    gives_up_at, returns = state.work + _MOST_CORRECTIONS * (8 * len(nodes) + 64), 0
    has_waited = False
    while walk.queue_front < walk.queue_back:
        node = nodes[_dequeue(net)]
        if score(walk) >= walk.bound or state.work > gives_up_at:
            return drain(net)
        state.work += 2 + node.stop_out - node.first_out
        for index in range(node.first_partner, node.stop_partner):
            partner = net.partners[index]
            head = calendar_floor(net, nodes[partner])
            if head > nodes[partner].head:
                has_waited = True
                if not raise_head(net, partner, head):
                    return drain(net)
        for edge in net.edges_out[node.first_out : node.stop_out]:
            if node.head + edge.least > nodes[edge.node].head:
                returns += edge.node == origin
                if returns > _MOST_RETURNS * has_waited:
                    return drain(net)
                if not raise_head(net, edge.node, node.head + edge.least):
                    return drain(net)
    return score(walk) < walk.bound


def settle_heads(net: Network) -> bool:
    """Works all heads out anew, and sorts the nodes by them. False if there are none that fit."""
    nodes, order, state = net.nodes, net.order, net.shop.state
    for node in nodes[1 : len(nodes)]:
        node.head, node.queued = node.floor, 1
    position, left = 0, _MOST_CORRECTIONS * len(order) + 64
    while position < len(order):
        node = nodes[order[position]]
        position += 1
        if not node.queued:
            continue
        node.queued, left = 0, left - 1
        if node.head > node.ceiling or left < 0:
            for each in nodes:
                each.queued = 0
            return False
        state.work += 2 + node.stop_out - node.first_out
        for index in range(node.first_partner, node.stop_partner):
            other = nodes[net.partners[index]]
            head = calendar_floor(net, other)
            if head > other.head:
                other.head, other.queued, position = head, 1, min(position, other.position)
        for edge in net.edges_out[node.first_out : node.stop_out]:
            other = nodes[edge.node]
            if node.head + edge.least > other.head:
                other.head, other.queued = node.head + edge.least, 1
                position = min(position, other.position)
    return True


def settle_tails(net: Network) -> None:
    """Once the heads have settled, so that no cycle grows. Calendars can only make them longer."""
    nodes, order, overrun = net.nodes, net.order, -NEVER
    for node in nodes[1 : len(nodes)]:
        node.tail, node.queued = node.lead, 1
    position = len(order) - 1
    while position >= 0:
        node = nodes[order[position]]
        position -= 1
        if not node.queued:
            continue
        node.queued, overrun = 0, max(overrun, node.head + node.tail)
        net.shop.state.work += 2 + node.stop_in - node.first_in
        for edge in net.edges_in[node.first_in : node.stop_in]:
            other = nodes[edge.node]
            if node.tail + edge.least > other.tail:
                other.tail, other.queued = node.tail + edge.least, 1
                position = max(position, other.position)
    net.walk.overrun = overrun


def sort_by_head(net: Network) -> None:
    """An insertion sort, since few nodes are far from their places. Equal ones keep their order."""
    nodes, order = net.nodes, net.order
    for index in range(len(order)):
        number, at = order[index], index
        while at > 0 and nodes[order[at - 1]].head > nodes[number].head:
            order[at] = order[at - 1]
            nodes[order[at]].position = at
            at -= 1
        order[at], nodes[number].position = number, at
        net.shop.state.work += 1 + ((index - at) >> 1)
