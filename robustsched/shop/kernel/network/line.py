"""Anneals the order of jobs that follow each other down one line, on the same units.

Each then starts a known time after the one before, so an order is a travelling salesman's tour.
That is exact for batches that cannot wait, and for a single unit. A move lets two neighbouring runs
of jobs change places, which reverses nothing.
"""

from math import log
from typing import Final

from robustsched.shop.kernel.network.costs import appraise, publish_if_best
from robustsched.shop.kernel.network.records import Network
from robustsched.shop.kernel.network.sequences import append, clear_units
from robustsched.shop.kernel.network.times import settle_heads
from robustsched.shop.kernel.placing.chance import below, mostly_small, uniform
from robustsched.shop.kernel.records import NEVER, NONE

# For each job, so many that follow it closely are known.
NEAREST: Final = 15
# The share of the moves that put one of those behind it.
_GUIDED: Final = 0.8


def _distance(net: Network, one: int, two: int) -> int:
    """By their places in the ranking, which the empty plant begins and ends."""
    return net.distances[net.ranking[one] * (len(net.routes) + 1) + net.ranking[two]]


def _charge(net: Network, job: int, start: int) -> float:
    route = net.routes[job]
    if start <= route.due:
        return 0.0
    return route.weight * (net.walk.lateness * (start - route.due) + net.walk.late_order)


def _time_from(net: Network, first: int) -> None:
    """Works out the starts, and the charges up to each place, from this place on."""
    stops, count = net.stops, len(net.routes)
    for at in range(first, count + 2):
        job, start = net.ranking[at], stops[at - 1].start + _distance(net, at - 1, at)
        stops[at].start, stops[at].charges = start, stops[at - 1].charges
        if at <= count:
            stops[at].start, net.routes[job].place = max(start, net.routes[job].release), at
            stops[at].charges += _charge(net, job, stops[at].start)
    net.shop.state.work += count + 2 - first


def _near_place(net: Network, at: int) -> int:
    """That of a job which would follow the one at this place closely."""
    rank = mostly_small(net.shop, min(NEAREST, len(net.routes))) - 1
    job = net.nearest[net.ranking[at] * NEAREST + rank]
    return len(net.routes) + 1 if job == len(net.routes) else net.routes[job].place


def _draw_cuts(net: Network) -> tuple[int, int, int]:
    """Where the first run begins, where the second does, and where that ends."""
    shop, count = net.shop, len(net.routes)
    one = 1 + below(shop, count + 1)
    if uniform(shop) < _GUIDED:
        two = _near_place(net, one - 1)
    else:
        two = one + (2 * below(shop, 2) - 1) * mostly_small(shop, count)
    if not 1 <= two <= count + 1:
        return 0, 0, 0
    three = _near_place(net, two - 1) if below(shop, 2) else two + mostly_small(shop, 7)
    if one < two < three:
        return one, two, three
    if two < three < one:
        return two, three, one
    return three, one, two


def _added_charges(net: Network, first: int, middle: int, stop: int, most: float) -> float:
    """What the move adds to the guide, or NEVER once that is sure to be more than `most`."""
    stops, count, last = net.stops, len(net.routes), first - 1
    start, added = stops[last].start, 0.0
    for at in range(first, count + 1):
        was = at
        if at < stop:
            was = at + middle - first if at < first + stop - middle else at - (stop - middle)
        job = net.ranking[was]
        start, last = max(start + _distance(net, last, was), net.routes[job].release), was
        added += _charge(net, job, start) - (stops[was].charges - stops[was - 1].charges)
        net.shop.state.work += 1
        if at >= stop and start == stops[at].start:
            return added
        if at >= stop and start > stops[at].start and added > most:
            return float(NEVER)
    end = start + _distance(net, last, count + 1)
    return added + net.walk.line_length * (end - stops[count + 1].start)


def _exchange(net: Network, first: int, middle: int, stop: int) -> None:
    for at in range(first, stop):
        net.scratch[at - first] = net.ranking[at]
    for at in range(first, stop):
        net.ranking[at] = net.scratch[(at + middle - 2 * first) % (stop - first)]
    _time_from(net, first)


def anneal_line(net: Network, pause: int, temperature: float) -> None:
    """Until the work reaches `pause`. `kept_ranking` is the best order."""
    walk, state, count = net.walk, net.shop.state, len(net.routes)
    _time_from(net, 1)
    while state.work < pause:
        state.work += 6
        first, middle, stop = _draw_cuts(net)
        if not 0 < first < middle < stop <= count + 1:
            continue
        longer = _distance(net, first - 1, middle) + _distance(net, stop - 1, first)
        longer += _distance(net, middle - 1, stop) - _distance(net, first - 1, first)
        longer -= _distance(net, middle - 1, middle) + _distance(net, stop - 1, stop)
        most, added = -temperature * log(uniform(net.shop)), walk.line_length * longer
        if walk.line_has_dates and added <= most + net.stops[count].charges:
            added = _added_charges(net, first, middle, stop, most)
        if added <= most:
            _exchange(net, first, middle, stop)
            cost = net.stops[count].charges + walk.makespan * net.stops[count + 1].start
            if cost < walk.current:
                walk.current = cost
                for at in range(count + 2):
                    net.kept_ranking[at] = net.ranking[at]


def line_up(net: Network) -> None:
    """Gives every unit the jobs in their best order, and publishes that if it is the best."""
    clear_units(net)
    for number in net.agenda:
        if net.holds[number].end_point == NONE:
            append(net, number)
    count = 0
    for number in range(len(net.listed) + 1, len(net.nodes)):
        net.order[count], net.nodes[number].position, count = number, count, count + 1
    for at in range(1, len(net.routes) + 1):
        route = net.routes[net.kept_ranking[at]]
        for step in net.steps[route.first_step : route.stop_step]:
            for number in range(step.first_hold, step.stop_hold):
                append(net, number)
        for number in range(route.first_node, route.stop_node):
            net.order[count], net.nodes[number].position, count = number, count, count + 1
    if settle_heads(net):
        appraise(net)
        publish_if_best(net)
