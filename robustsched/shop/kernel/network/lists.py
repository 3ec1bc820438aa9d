"""Anneals a list from which a loose network's schedule is built, one node after the other.

A list of nodes suits crews: each takes the first room that the capacities leave, and the schedule
is then pushed to its end and back, which is forward-backward improvement. A list of jobs suits
stages of like units: the jobs enter in its order, and go on first come, first served.

Backwards, time runs from the end and calendars are left aside. That only serves to find a list.
"""

from math import log
from typing import Final

from robustsched.shop.kernel.network.costs import appraise, publish_if_best
from robustsched.shop.kernel.network.records import Mode, Network, Node, Step
from robustsched.shop.kernel.network.sequences import gaps_on, take
from robustsched.shop.kernel.network.times import wait_for_calendars
from robustsched.shop.kernel.placing.chance import below, mostly_small, uniform
from robustsched.shop.kernel.records import NEVER, NONE

# A time and a node's number are sorted as one number.
NODE_BITS: Final = 20
_NODE: Final = 2**NODE_BITS - 1
_HALF: Final = NODE_BITS // 2
_HALF_FULL: Final = 2**_HALF - 1
# The time and the modes for which that leaves room.
LONGEST: Final = 2**40
MOST_MODES: Final = _HALF_FULL
# A move shifts up to so many nodes, each by up to so many places.
_MOST_SHIFTS: Final = 2
_FURTHEST: Final = 50
# Among several jobs: the share of the shifts that take a run of one job's nodes, and how far.
_RUNS: Final = 0.6
_FURTHEST_RUN: Final = 150
# A schedule that is worse by so many turns is not worth pushing to its end and back.
_HOPELESS: Final = 0.3


def _clear(net: Network) -> None:
    walk = net.walk
    for lane in net.lanes:
        lane.free = 0 if walk.backward else lane.free_at_first
        lane.gaps = NONE if walk.backward else lane.gaps_at_first
    walk.segments = len(net.capacities)
    for index in range(walk.segments):
        segment, given = net.segments[index], net.capacities[index]
        segment.start, segment.next = given.start, given.next
        segment.left = walk.peak if walk.backward else given.left


def _first_room(net: Network, at: int, start: int, mode: Mode) -> tuple[int, int]:
    """From a segment that starts no later: the first start that fits, and its segment."""
    segments, guards = net.segments, net.walk.guards
    while segments[segments[at].next].start <= start:
        at = segments[at].next
    first = at
    while start < NEVER:
        segment = segments[at]
        at = segment.next
        if (segment.left - mode.demand) & guards != guards:
            start, first = segments[at].start, at
        elif segments[at].start >= start + mode.length:
            break
    return start, first


def _split(net: Network, at: int, time: int) -> int:
    old, number = net.segments[at], net.walk.segments
    new = net.segments[number]
    new.start, new.left, new.next, old.next = time, old.left, old.next, number
    net.walk.segments += 1
    return number


def _book(net: Network, at: int, start: int, mode: Mode) -> int:
    """Returns the segment that begins at its end."""
    segments, end = net.segments, start + mode.length
    if segments[at].start < start:
        at = _split(net, at, start)
    while segments[at].start < end:
        if segments[segments[at].next].start > end:
            _split(net, at, end)
        segments[at].left -= mode.demand
        at = segments[at].next
    return at


def _unit_free(net: Network, node: Node, unit: int) -> int:
    if unit == NONE:
        return 0
    lane = net.lanes[unit]
    if lane.gaps == NONE:
        return lane.free
    family = net.holds[node.hold].family
    row = family * net.shop.state.families if net.walk.backward else family
    return lane.free + net.shop.gaps[lane.gaps + row]


def _adopt(net: Network, node: Node, mode: int) -> None:
    step = net.steps[node.step]
    if step.free_end != NONE or node.first_partner < node.stop_partner:
        take(net, step, mode)
    step.mode = mode


def _first_start(net: Network, node: Node, mode: int, start: int) -> tuple[int, int]:
    """As `_first_room`, with the node's calendars."""
    row, at = net.modes[mode], node.mark
    has_calendar = node.first_partner < node.stop_partner and not net.walk.backward
    if has_calendar and node.hold != NONE:
        _adopt(net, node, mode)
        net.holds[node.hold].unit = row.unit
    while True:
        if row.demand:
            start, at = _first_room(net, at, start, row)
        if not has_calendar or start > node.ceiling:
            return start, at
        node.head = start
        wait_for_calendars(net, node)
        if node.head == start or node.head > node.ceiling:
            return node.head, at
        start = node.head


def _soonest_mode(net: Network, node: Node, step: Step) -> int:
    """The one that ends first, and then leaves least idle time on its unit."""
    best, is_bound = NEVER, net.walk.guards or node.first_partner < node.stop_partner
    for mode in range(step.first_mode, step.stop_mode):
        row = net.modes[mode]
        free = _unit_free(net, node, row.unit)
        start = max(node.ready, free)
        if is_bound:
            start = min(_first_start(net, node, mode, start)[0], LONGEST)
        # As one number, since the processor could not predict a comparison.
        key = min(start + row.length, LONGEST) << _HALF | min(start - free, _HALF_FULL)
        best = min(best, key << _HALF | (mode - step.first_mode))
    return step.first_mode + (best & _HALF_FULL)


def _place(net: Network, node: Node) -> bool:
    """As early as it fits from its `ready` time on."""
    walk = net.walk
    if node.step == NONE:
        node.head = node.ready
        if not walk.backward:
            wait_for_calendars(net, node)
        return walk.backward == 1 or node.head <= node.ceiling
    step, at = net.steps[node.step], 0
    if step.first_mode + 1 < step.stop_mode and not walk.keeps_modes:
        _adopt(net, node, _soonest_mode(net, node, step))
    row = net.modes[step.mode]
    start = max(node.ready, _unit_free(net, node, row.unit))
    if row.demand or node.first_partner < node.stop_partner:
        start, at = _first_start(net, node, step.mode, start)
    if start > (net.shop.state.limit if walk.backward else node.ceiling):
        return False
    node.head = start
    if row.demand:
        node.mark = _book(net, at, start, row)
    if row.unit != NONE:
        lane = net.lanes[row.unit]
        lane.free = start + row.length
        if lane.square != NONE:
            hold = net.holds[node.hold]
            lane.gaps = lane.square + hold.family if walk.backward else gaps_on(net, row.unit, hold)
    return True


def _make_ready(net: Network, node: Node) -> None:
    """Sets when all that it waits for is over, and a segment that starts no later."""
    nodes, ready, mark = net.nodes, 0, 0
    if net.walk.backward:
        for edge in net.edges_out[node.first_out : node.stop_lag_out]:
            other = nodes[edge.node]
            time = other.head + other.length + edge.least - node.length
            mark, ready = other.mark if time > ready else mark, max(ready, time)
    else:
        ready = node.floor
        for edge in net.edges_in[node.first_in : node.stop_lag_in]:
            other = nodes[edge.node]
            time = other.head + edge.least
            mark, ready = other.mark if time > ready else mark, max(ready, time)
    node.ready, node.mark = ready, mark


def _decode(net: Network) -> bool:
    _clear(net)
    net.shop.state.work += 12 * len(net.listed)
    for number in net.listed:
        _make_ready(net, net.nodes[number])
        if not _place(net, net.nodes[number]):
            return False
    return True


def _turn_around(net: Network) -> None:
    """Lists the nodes from the last to end, for the other direction. Ties keep lags in order."""
    listed, keys, count = net.listed, net.scratch, len(net.listed)
    for index in range(count):
        node = net.nodes[listed[count - 1 - index]]
        end, at = node.head + node.length, index
        while at > 0 and keys[at - 1] >> NODE_BITS < end:
            keys[at] = keys[at - 1]
            at -= 1
        keys[at] = end << NODE_BITS | listed[count - 1 - index]
    for index in range(count):
        listed[index] = keys[index] & _NODE
    net.walk.backward = 1 - net.walk.backward


def _copy(source: list[int], target: list[int], count: int) -> None:
    for index in range(count):
        target[index] = source[index]


def _waits_for(net: Network, node: Node, other: int) -> bool:
    """Whether a lag joins the two, either way."""
    joined = False
    for edge in net.edges_in[node.first_in : node.stop_lag_in]:
        joined |= edge.node == other
    for edge in net.edges_out[node.first_out : node.stop_lag_out]:
        joined |= edge.node == other
    return joined


def _shift_node(net: Network, at: int, way: int, places: int) -> None:
    """Towards one end of the list, as far as its lags allow."""
    listed = net.listed
    number, count = listed[at], len(listed)
    for _ in range(places):
        if not 0 <= at + way < count or _waits_for(net, net.nodes[number], listed[at + way]):
            break
        listed[at] = listed[at + way]
        at += way
    listed[at] = number


def _shift_run(net: Network, way: int, places: int) -> None:
    """A job's nodes, or its first or last ones, which so pass others at several stages at once."""
    listed, shop = net.listed, net.shop
    route = net.routes[below(shop, len(net.routes))]
    first, stop, part = route.first_node, route.stop_node, below(shop, 3)
    if part == 0:
        first += below(shop, stop - first)
    elif part == 1:
        stop -= below(shop, stop - first)
    # The foremost goes first, and makes room for the next.
    for index in range(len(listed)):
        at = index if way < 0 else len(listed) - 1 - index
        if first <= listed[at] < stop:
            _shift_node(net, at, way, places)


def _change_list(net: Network) -> None:
    shop = net.shop
    way = 2 * below(shop, 2) - 1
    if len(net.routes) > 1 and uniform(shop) < _RUNS:
        _shift_run(net, way, 1 + below(shop, _FURTHEST_RUN))
    else:
        at = below(shop, len(net.listed))
        _shift_node(net, at, way, 1 + below(shop, _FURTHEST))


def _accepts(net: Network, temperature: float) -> bool:
    walk = net.walk
    if walk.guide > walk.current - temperature * log(uniform(net.shop)):
        return False
    walk.current = walk.guide
    return True


def begin_lists(net: Network, backward: int) -> None:
    """From the shop's picks, and from nodes and jobs that are listed by their starts."""
    net.walk.current, net.walk.keeps_modes, net.walk.backward = float(NEVER), 0, backward
    _copy(net.listed, net.kept_list, len(net.listed))
    _copy(net.ranking, net.kept_ranking, len(net.ranking))


def anneal_nodes(net: Network, pause: int, temperature: float) -> None:
    """Until the work reaches `pause`. It publishes each best schedule."""
    walk, state, count = net.walk, net.shop.state, len(net.listed)
    while state.work < pause and state.best > state.good_enough:
        _copy(net.kept_list, net.listed, count)
        walk.backward = 0
        for _ in range(mostly_small(net.shop, _MOST_SHIFTS) * (walk.current < NEVER)):
            _change_list(net)
        fits = _decode(net)
        if fits and walk.makespan:
            appraise(net)
            publish_if_best(net)
            if walk.guide > walk.current + _HOPELESS * walk.turn:
                continue
            for _ in range(2):
                if fits:
                    _turn_around(net)
                    fits = _decode(net)
        if fits:
            appraise(net)
            publish_if_best(net)
            if _accepts(net, temperature):
                _copy(net.listed, net.kept_list, count)
        walk.current = min(walk.current, float(NEVER >> 1))


def _push(heap: list[int], size: int, key: int) -> None:
    at = size
    while at > 0 and heap[(at - 1) >> 1] > key:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = key


def _pop(heap: list[int], size: int) -> int:
    """`size` is what is left. The gap sinks to a leaf, and the last key rises from there."""
    first, at = heap[0], 0
    while 2 * at + 2 <= size:
        child = 2 * at + 1 + (heap[2 * at + 2] < heap[2 * at + 1])
        heap[at], at = heap[child], child
    _push(heap, at, heap[size])
    return first


def _pass_on(net: Network, node: Node, size: int) -> int:
    """Queues the nodes that waited only for this one. Returns the size of the queue."""
    backward = net.walk.backward
    first = node.first_in if backward else node.first_out
    for index in range(first, node.stop_lag_in if backward else node.stop_lag_out):
        number = net.edges_in[index].node if backward else net.edges_out[index].node
        other = net.nodes[number]
        other.rest -= 1
        if other.rest == 0:
            _make_ready(net, other)
            _push(net.scratch, size, other.ready << NODE_BITS | number)
            size += 1
    return size


def _lags_before(net: Network, node: Node) -> int:
    if net.walk.backward:
        return node.stop_lag_out - node.first_out
    return node.stop_lag_in - node.first_in


def _dispatch(net: Network) -> bool:
    """Builds the schedule of the ranking, and lists the nodes as they were placed."""
    nodes, size, count = net.nodes, 0, 0
    _clear(net)
    net.shop.state.work += 16 * len(net.listed)
    for node in nodes[1 : 1 + len(net.listed)]:
        node.rest = _lags_before(net, node)
    rank, entered = 1, 0
    while count < len(net.listed):
        if rank <= len(net.routes) and (size == 0 or net.scratch[0] >> NODE_BITS > entered):
            route, rank = net.routes[net.ranking[rank]], rank + 1
            for index in range(route.first_entry, route.stop_entry):
                number = net.entries[index]
                if _lags_before(net, nodes[number]) == 0:
                    _make_ready(net, nodes[number])
                    if not _place(net, nodes[number]):
                        return False
                    net.listed[count], count = number, count + 1
                    size, entered = _pass_on(net, nodes[number], size), nodes[number].head
        else:
            size -= 1
            number = _pop(net.scratch, size) & _NODE
            if not _place(net, nodes[number]):
                return False
            net.listed[count], count = number, count + 1
            size = _pass_on(net, nodes[number], size)
    return True


def _shift_job(net: Network) -> None:
    """One job goes to another place in the ranking, or changes places with the one there."""
    ranking, shop, count = net.ranking, net.shop, len(net.routes)
    at, way = 1 + below(shop, count), 2 * below(shop, 2) - 1
    to = 1 + below(shop, count) if below(shop, 2) else at + way * mostly_small(shop, count)
    to = max(1, min(count, to))
    job, way = ranking[at], 1 if to > at else -1
    if below(shop, 2):
        ranking[at], at = ranking[to], to
    while at != to:
        ranking[at] = ranking[at + way]
        at += way
    ranking[to] = job


def _value_backwards(net: Network) -> None:
    """If it could be the best, the schedule is built forwards too, on the same units."""
    walk, end, total = net.walk, 0, 0
    for number in net.entries:
        node = net.nodes[number]
        if node.first_in == node.stop_lag_in:
            end, total = max(end, node.floor + node.head + node.length), total + node.head
    guide = walk.makespan * end + walk.earliness * total
    if walk.makespan * end < walk.best_backwards:
        walk.best_backwards, walk.keeps_modes = walk.makespan * end, 1
        _turn_around(net)
        if _decode(net):
            appraise(net)
            publish_if_best(net)
        walk.backward, walk.keeps_modes = 1, 0
    walk.guide = guide


def anneal_jobs(net: Network, pause: int, temperature: float) -> None:
    """Until the work reaches `pause`. It publishes each best schedule."""
    walk, state, count = net.walk, net.shop.state, len(net.ranking)
    while state.work < pause and state.best > state.good_enough:
        _copy(net.kept_ranking, net.ranking, count)
        _shift_job(net)
        if not _dispatch(net):
            continue
        if walk.backward:
            _value_backwards(net)
        else:
            appraise(net)
            publish_if_best(net)
        if _accepts(net, temperature):
            _copy(net.ranking, net.kept_ranking, count)
