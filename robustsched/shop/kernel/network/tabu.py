"""Tabu search on the critical path of a loose network, in which each node is one operation.

A move takes an operation to an end of its critical block, from an end into the block, or to another
unit. These are the neighbourhoods of Zhang and others (2007) and of Mastrolilli and Gambardella
(2000). Each is valued from heads and tails, as Balas and Vazacopoulos (1998) do, and only the best
is carried out.

The critical path leads to the greatest overrun of a target. That is the makespan to beat, or a
latest time that has been missed.
"""

from typing import Final

from robustsched.shop.kernel.network.costs import appraise, publish_if_best
from robustsched.shop.kernel.network.records import OUT_OF_REACH, Hold, Network, Node
from robustsched.shop.kernel.network.sequences import gap, gaps_on, link, measure, take, unlink
from robustsched.shop.kernel.network.times import wait_for_calendars
from robustsched.shop.kernel.placing.chance import below, uniform
from robustsched.shop.kernel.records import NEVER, NONE

# A move past more operations than this is valued only now and then, which keeps long blocks cheap.
_NEAR: Final = 10
# An estimate knows nothing of other critical paths, so the search could circle on its promises.
# Hence only this share of the operations may change units in one iteration,
_TRANSFER_SHARE: Final = 0.4
# and only this share of the tabu moves that promise to meet every target are let through.
_ASPIRATION: Final = 0.3


def sort_topologically(net: Network) -> bool:
    """False if the sequences close a cycle."""
    nodes, order, count = net.nodes, net.order, 0
    for number in range(1, len(nodes)):
        node = nodes[number]
        node.mark = 0
        for edge in net.edges_in[node.first_in : node.stop_in]:
            node.mark += edge.node > 0
        if node.mark == 0:
            order[count], count = number, count + 1
    for position in range(len(order)):
        if position == count:
            return False
        node = nodes[order[position]]
        node.position = position
        for edge in net.edges_out[node.first_out : node.stop_out]:
            nodes[edge.node].mark -= 1
            if edge.node > 0 and nodes[edge.node].mark == 0:
                order[count], count = edge.node, count + 1
    return True


def _sweep(net: Network, low: int, high: int) -> None:
    """The heads from position `low` on, and the tails up to `high`."""
    nodes, order = net.nodes, net.order
    for position in range(low, len(order)):
        node = nodes[order[position]]
        head = node.floor
        for edge in net.edges_in[node.first_in : node.stop_in]:
            head = max(head, nodes[edge.node].head + edge.least)
        node.head = head
        wait_for_calendars(net, node)
    for position in range(high, -1, -1):
        node = nodes[order[position]]
        tail = node.lead
        for edge in net.edges_out[node.first_out : node.stop_out]:
            tail = max(tail, nodes[edge.node].tail + edge.least)
        node.tail = tail
    net.shop.state.work += 2 * (len(order) - low + high)


def _trace_critical_path(net: Network) -> int:
    """Fills `path` from its end, choosing by chance where it forks. Returns its length."""
    nodes, number, overrun, ties, count = net.nodes, 0, -NEVER, 0, 0
    for each in net.charged:
        late = nodes[each].head + nodes[each].lead
        ties = 1 if late > overrun else ties + (late == overrun)
        if late > overrun or (late == overrun and below(net.shop, ties) == 0):
            number, overrun = each, late
    net.walk.overrun = overrun
    while number:
        net.path[count], count, node = number, count + 1, nodes[number]
        number, latest, ties = 0, node.floor, 0
        for edge in net.edges_in[node.first_in : node.stop_in]:
            arrival = nodes[edge.node].head + edge.least
            ties = 1 if arrival > latest else ties + (arrival == latest)
            if arrival > latest or (arrival == latest and below(net.shop, ties) == 0):
                number, latest = edge.node, arrival
        node.ready, node.rest = node.floor, node.lead
        for edge in net.edges_in[node.first_in : node.stop_lag_in]:
            node.ready = max(node.ready, nodes[edge.node].head + edge.least)
        for edge in net.edges_out[node.first_out : node.stop_lag_out]:
            node.rest = max(node.rest, nodes[edge.node].tail + edge.least)
    net.shop.state.work += 4 * count
    return count


def _may_lead_to(one: Node, two: Node) -> bool:
    """False if there surely is no path."""
    return one.position == two.position or (
        one.position < two.position
        and one.head + one.length <= two.head
        and one.tail - one.length >= two.tail
    )


def _may_follow(net: Network, node: Node, other: int) -> bool:
    """Whether the node can come after the other without closing a cycle."""
    for edge in net.edges_out[node.first_out : node.stop_lag_out]:
        if other and _may_lead_to(net.nodes[edge.node], net.nodes[other]):
            return False
    return True


def _may_precede(net: Network, node: Node, other: int) -> bool:
    for edge in net.edges_in[node.first_in : node.stop_lag_in]:
        if other and _may_lead_to(net.nodes[other], net.nodes[edge.node]):
            return False
    return True


def _pair(net: Network, first: int, second: int) -> int:
    return (first * 40_503 + second) & (len(net.tabu) - 1)


def _consider(net: Network, number: int, mode: int, previous: int, value: int, tabu: bool) -> None:
    """A move that stays tabu is taken only if there is no other."""
    walk = net.walk
    if value >= OUT_OF_REACH >> 1:
        return
    if tabu and (value > 0 or uniform(net.shop) > _ASPIRATION):
        value = OUT_OF_REACH
    walk.lead_ties = (
        1 if value < walk.lead_estimate else walk.lead_ties + (value == walk.lead_estimate)
    )
    if value < walk.lead_estimate or (
        value == walk.lead_estimate and below(net.shop, walk.lead_ties) == 0
    ):
        walk.lead_node, walk.lead_mode, walk.lead_previous = number, mode, previous
        walk.lead_estimate = value


def _end_of(net: Network, hold: Hold) -> int:
    return net.nodes[hold.end_node].head + hold.end_offset


def _tail_of(net: Network, hold: Hold) -> int:
    return net.nodes[hold.start_node].tail - hold.start_offset


def _shift(net: Network, moved: int, passed: int) -> None:
    """Values taking the operation at one index of `path` past all up to another, on its unit."""
    nodes, holds, path, walk = net.nodes, net.holds, net.path, net.walk
    # The path runs backwards in time.
    number, later, span = path[moved], passed < moved, abs(moved - passed)
    node = nodes[number]
    if net.steps[node.step].fixed or (span > _NEAR and below(net.shop, span) >= _NEAR >> 1):
        return
    if not (
        _may_follow(net, node, path[passed]) if later else _may_precede(net, node, path[passed])
    ):
        return
    high, low = max(moved, passed), min(moved, passed)
    previous = holds[nodes[path[high]].hold].previous
    before, tabu, value = holds[previous], False, -NEVER
    free = _end_of(net, before)
    net.shop.state.work += 3 * span + 4
    for rank in range(span + 1):
        if later:
            other = number if rank == span else path[high - 1 - rank]
        else:
            other = number if rank == 0 else path[high + 1 - rank]
        each = nodes[other]
        hold = holds[each.hold]
        head = max(each.ready, free + gap(net, before, hold) - hold.start_offset)
        value, free, before = max(value, head + each.rest), head + hold.end_offset, hold
        if value >= walk.lead_estimate + 1:
            return
        if other != number:
            pair = _pair(net, other, number) if later else _pair(net, number, other)
            tabu |= net.tabu[pair] > walk.iteration
    after = holds[holds[nodes[path[low]].hold].next]
    value = max(value, free + gap(net, before, after) + _tail_of(net, after))
    mode = net.steps[node.step].mode
    _consider(net, number, mode, nodes[path[passed]].hold if later else previous, value, tabu)


def _transfer(net: Network, number: int, mode: int) -> None:
    """Values the best place for the operation on the unit of another mode."""
    walk, node, holds, unit = net.walk, net.nodes[number], net.holds, net.modes[mode].unit
    hold, longer = holds[node.hold], net.modes[mode].length - node.length
    if gap(net, holds[hold.previous], holds[hold.next]) >= OUT_OF_REACH:
        return
    longer += int(longer * walk.thrift)
    tabu, gaps = net.modes[mode].tabu_until > walk.iteration, gaps_on(net, unit, hold)
    previous, most = unit, walk.lead_estimate
    if tabu and walk.lead_node != NONE:
        most = min(0, most)
    while True:
        before = holds[previous]
        after = holds[before.next]
        net.shop.state.work += 1
        head = max(node.ready, _end_of(net, before) - hold.start_offset)
        if head + longer + node.rest > most:
            return
        head = max(head, _end_of(net, before) + gap(net, before, hold) - hold.start_offset)
        tail = hold.end_offset + _tail_of(net, after)
        tail += 0 if gaps == NONE else net.shop.gaps[gaps + after.family]
        value = head + longer + max(node.rest, tail)
        if (
            value <= most
            and previous != node.hold
            and _may_follow(net, node, before.end_node)
            and _may_precede(net, node, after.start_node)
        ):
            _consider(net, number, mode, previous, value, tabu)
            most = min(most, walk.lead_estimate)
        previous = before.next
        if previous == unit:
            return


def _choose_move(net: Network, count: int) -> None:
    nodes, path = net.nodes, net.path
    net.walk.lead_node, net.walk.lead_estimate, last = NONE, NEVER, 0
    while last < count:
        first = last
        while (
            first + 1 < count
            and nodes[path[first]].hold != NONE
            and net.holds[nodes[path[first]].hold].previous == nodes[path[first + 1]].hold
        ):
            first += 1
        # Without changeovers, only a new first or last operation can shorten a block.
        plain = first == last or net.holds[nodes[path[last]].hold].gaps == NONE
        new_first = first + 1 < count or nodes[path[first]].ready > 0 or not plain
        new_last = last > 0 or not plain
        for index in range(last, first):
            if new_first:
                _shift(net, index, first)
                if index + 1 < first:
                    _shift(net, first, index)
            if new_last and not (new_first and first == last + 1):
                _shift(net, index + 1, last)
                if index > last:
                    _shift(net, last, index + 1)
        last = first + 1
    for index in range(count):
        if nodes[path[index]].hold != NONE and uniform(net.shop) < _TRANSFER_SHARE:
            step = net.steps[nodes[path[index]].step]
            for mode in range(step.first_mode, step.stop_mode):
                if mode != step.mode:
                    _transfer(net, path[index], mode)


def _restore_order(net: Network, source: int, target: int) -> tuple[int, int]:
    """After a new edge: the target, and all that waits for it, goes behind the source."""
    nodes, order, walk = net.nodes, net.order, net.walk
    low, high = nodes[target].position, nodes[source].position
    if source == 0 or target == 0 or high < low:
        return len(order), NONE
    walk.stamp += 1
    at, waiting = low, 0
    for position in range(low, high + 1):
        number = order[position]
        node, waits = nodes[number], number == target
        for edge in net.edges_in[node.first_in : node.stop_in]:
            waits |= nodes[edge.node].stamp == walk.stamp
        if waits:
            node.stamp, net.scratch[waiting], waiting = walk.stamp, number, waiting + 1
        else:
            order[at], node.position, at = number, at, at + 1
    for index in range(waiting):
        order[at + index] = net.scratch[index]
        nodes[order[at + index]].position = at + index
    net.shop.state.work += 2 * (high - low)
    return low, high


def _carry_out(net: Network) -> None:
    walk, nodes, holds = net.walk, net.nodes, net.holds
    number, previous = walk.lead_node, walk.lead_previous
    node = nodes[number]
    hold, step = holds[node.hold], net.steps[node.step]
    until = walk.iteration + walk.tenure + below(net.shop, 2 * walk.tenure + 1)
    was_after, was_before = holds[hold.previous].end_node, holds[hold.next].start_node
    if walk.lead_mode != step.mode:
        net.modes[step.mode].tabu_until = until + walk.tenure
    elif nodes[holds[previous].end_node].position > node.position:
        other = node.hold
        while other != previous:
            other = holds[other].next
            net.tabu[_pair(net, number, holds[other].start_node)] = until
    else:
        other = holds[previous].next
        while other != node.hold:
            net.tabu[_pair(net, holds[other].start_node, number)] = until
            other = holds[other].next
    unlink(net, node.hold)
    if walk.lead_mode != step.mode:
        take(net, step, walk.lead_mode)
    link(net, node.hold, previous)
    _restore_order(net, holds[previous].end_node, number)
    _restore_order(net, number, holds[hold.next].start_node)
    low = min(node.position, nodes[was_before].position if was_before else node.position)
    _sweep(net, low, max(node.position, nodes[was_after].position))


def _aim(net: Network) -> None:
    """At a makespan that beats the best."""
    walk = net.walk
    walk.end_target = int(min(net.shop.state.best / walk.makespan, net.shop.state.limit)) - 1
    for node in net.nodes[1 : len(net.nodes)]:
        node.target = NEVER
        measure(net, node)
    _sweep(net, len(net.order), len(net.order) - 1)


def _publish_if_better(net: Network) -> bool:
    appraise(net)
    if net.walk.cost >= net.shop.state.best:
        return False
    for node in net.nodes[1 : len(net.nodes)]:
        if node.head > node.ceiling:
            return False
    net.walk.improved_in = net.walk.iteration
    return publish_if_best(net)


def begin_tabu(net: Network) -> bool:
    """From a network whose units have been filled. False if no times fit their order."""
    if not sort_topologically(net):
        return False
    for edge in net.edges_in:
        if edge.least >= OUT_OF_REACH:
            return False
    _sweep(net, 0, NONE)
    net.walk.iteration += 4 * net.walk.tenure
    net.walk.improved_in = net.walk.iteration
    _publish_if_better(net)
    _aim(net)
    return True


def search_tabu(net: Network, pause: int, patience: int) -> bool:
    """Until the work reaches `pause`. False once so many iterations have brought nothing."""
    walk, state = net.walk, net.shop.state
    while state.work < pause:
        walk.iteration += 1
        if walk.iteration > walk.improved_in + patience or state.best <= state.good_enough:
            return False
        _choose_move(net, _trace_critical_path(net))
        if walk.lead_node != NONE:
            _carry_out(net)
        if _publish_if_better(net):
            _aim(net)
    return True
