"""What a network's schedule costs, by the prices of the shop's totals."""

from robustsched.shop.kernel.network.records import Network, Node, Walk
from robustsched.shop.kernel.network.sequences import publish
from robustsched.shop.kernel.records import LATE_ORDERS, LATENESS, NEVER, NONE, Total


def charge(walk: Walk, node: Node, head: int) -> float:
    """The node's part of the guide at this head."""
    cost = walk.earliness * head if node.finish != NONE else 0.0
    if head > node.due:
        cost += node.weight * (walk.lateness * (head - node.due) + walk.late_order)
    return cost


def appraise(net: Network) -> None:
    """Sets the walk's `end`, `charges`, `guide` and `cost`."""
    walk, totals = net.walk, net.shop.totals
    end = lateness = late_orders = finish = 0
    for number in net.charged:
        node = net.nodes[number]
        end = max(end, node.head + node.length)
        finish += node.head if node.finish != NONE else 0
        if node.head > node.due:
            lateness += node.weight * (node.head - node.due)
            late_orders += node.weight
    net.shop.state.work += len(net.charged) >> 1
    walk.end = end
    walk.charges = walk.lateness * lateness + walk.late_order * late_orders
    walk.charges += walk.earliness * finish
    walk.guide = walk.charges + walk.makespan * end
    walk.cost = walk.makespan * end + _priced(totals[LATENESS], lateness)
    walk.cost += _priced(totals[LATE_ORDERS], late_orders)


def _priced(total: Total, value: int) -> float:
    return total.objective * value if value <= total.limit else float(NEVER)


def publish_if_best(net: Network) -> bool:
    """Of a whole schedule that has been appraised. True if its cost is the lowest yet."""
    walk, state = net.walk, net.shop.state
    is_lower = walk.cost < state.best
    if is_lower or (walk.cost == state.best and walk.guide < state.best_guide):
        state.best, state.best_guide = walk.cost, walk.guide
        publish(net)
    return is_lower
