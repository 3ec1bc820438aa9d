"""Takes a few jobs off their units and puts each back where it costs least, under annealing.

The others keep their order, but not their times: they close up, and part again to let a job in.
That is the move that works where a batch cannot wait, or waits in its vessel. A job's places are
found by a branch and bound over its holds, which heads and tails prune.
"""

from math import log
from typing import Final

from robustsched.shop.kernel.network.costs import appraise, publish_if_best
from robustsched.shop.kernel.network.records import PLACES, Hold, Level, Network, Place, Step
from robustsched.shop.kernel.network.sequences import (
    duration_in,
    gap,
    gaps_on,
    is_banned,
    link,
    measure,
    take,
    unit_under,
    unlink,
)
from robustsched.shop.kernel.network.times import (
    drain,
    enqueue,
    go_back,
    raise_head,
    score,
    score_at,
    settle_heads,
    settle_tails,
    sort_by_head,
    spread,
)
from robustsched.shop.kernel.placing.chance import below, mostly_small, uniform
from robustsched.shop.kernel.records import NEVER, NONE

# A move takes out up to so many jobs. Each is mostly a neighbour of the last, and mostly whole.
_MOST_JOBS: Final = 3
_NEIGHBOURS: Final = 0.7
_WHOLE: Final = 0.8
# An insertion tries so many places for each hold, and after the first hold at most so many of one.
_TRIES: Final = 6
_WIDTH: Final = 5
# Among places of one bound: the weight of what they push and wait, and the turns of chance in it.
_UPSET: Final = 0.03
_NOISE: Final = 2.0


def _may_stand(net: Network, hold: Hold, previous: int) -> bool:
    """Whether all uses that must be consecutive still are, with the hold behind `previous`."""
    before = net.holds[previous]
    for tie in net.ties[before.first_tie : before.stop_tie]:
        if tie.follows and tie.other == before.next:
            return False
    for tie in net.ties[hold.first_tie : hold.stop_tie]:
        neighbour = before.next if tie.follows else previous
        if net.holds[tie.other].unit == before.unit and tie.other != neighbour:
            return False
    return True


def _offer(net: Network, depth: int, mode: int, previous: int, bound: float, key: float) -> None:
    """Keeps the level's best places, in order."""
    level, first = net.levels[depth], depth * PLACES
    if level.places == PLACES and key >= net.places[first + PLACES - 1].key:
        return
    level.places = min(PLACES, level.places + 1)
    at = first + level.places - 1
    while at > first and net.places[at - 1].key > key:
        place, other = net.places[at], net.places[at - 1]
        place.mode, place.previous = other.mode, other.previous
        place.bound, place.key = other.bound, other.key
        at -= 1
    place = net.places[at]
    place.mode, place.previous, place.bound, place.key = mode, previous, bound, key


def _list_on_unit(net: Network, depth: int, mode: int, unit: int) -> None:
    walk, nodes, level = net.walk, net.nodes, net.levels[depth]
    hold, step = net.holds[level.hold], net.steps[level.step]
    first, last = nodes[hold.start_node], nodes[hold.end_node]
    ready, rest = first.head + hold.start_offset, first.tail - hold.start_offset
    longer = 0
    if step.task != NONE:
        longer = duration_in(net, step.task, mode, 1) - net.shop.tasks[step.task].shortest
    length = hold.least_length + longer
    rest += longer if level.opens_step else 0
    gaps, previous = gaps_on(net, unit, hold), unit
    while True:
        before = net.holds[previous]
        after = net.holds[before.next]
        net.shop.state.work += 2
        free = nodes[before.end_node].head + before.end_offset
        if score_at(walk, max(walk.overrun, free + rest)) >= walk.bound:
            return
        start = max(ready, free + gap(net, before, hold))
        end = max(start + length, last.head + hold.end_offset)
        end += 0 if gaps == NONE else net.shop.gaps[gaps + after.family]
        following = nodes[after.start_node]
        overrun = max(walk.overrun, start + rest, end - after.start_offset + following.tail)
        bound = score_at(walk, overrun)
        fits = start - hold.start_offset <= first.ceiling
        if bound < walk.bound and fits and _may_stand(net, hold, previous):
            push = end - after.start_offset - following.head if after.start_node else 0
            upset = max(0, push) + longer + (start - ready if depth else 0)
            key = _UPSET * (upset + _NOISE * walk.turn * uniform(net.shop))
            key = bound + key * (walk.makespan + walk.overrun_rate)
            _offer(net, depth, mode, previous, bound, key)
        previous = before.next
        if previous == unit:
            return


def _open_level(net: Network, depth: int) -> None:
    walk, level = net.walk, net.levels[depth]
    step = net.steps[level.step]
    level.places = level.tried = 0
    level.trail, level.charges, level.overrun = walk.trail, walk.charges, walk.overrun
    first = step.first_mode if level.opens_step else step.mode
    for mode in range(first, step.stop_mode if level.opens_step else first + 1):
        if not (level.opens_step and is_banned(net, step, mode)):
            unit = unit_under(net, level.hold, mode)
            if unit == NONE:
                _offer(net, depth, mode, NONE, score(walk), score(walk))
            else:
                _list_on_unit(net, depth, mode, unit)


def _retract(net: Network, level: Level) -> None:
    go_back(net, level.trail)
    net.walk.charges, net.walk.overrun = level.charges, level.overrun
    unlink(net, level.hold)
    if level.opens_step and net.steps[level.step].mode != NONE:
        take(net, net.steps[level.step], NONE)


def _wake(net: Network, step: Step) -> None:
    """Queues the nodes whose lags or hours the step's new mode has changed."""
    enqueue(net, step.node, False)
    for stretch in net.stretches[step.first_stretch : step.stop_stretch]:
        enqueue(net, net.edges_in[stretch.edge_in].node, False)


def _try(net: Network, level: Level, place: Place) -> bool:
    walk, nodes, hold, step = net.walk, net.nodes, net.holds[level.hold], net.steps[level.step]
    walk.stamp += 1
    net.shop.state.work += 8
    if level.opens_step:
        take(net, step, place.mode)
        _wake(net, step)
    if place.previous == NONE:
        return spread(net, NONE)
    link(net, level.hold, place.previous)
    into, out = net.edges_in[hold.edge_in], net.edges_out[hold.edge_out]
    first, last = nodes[hold.start_node], nodes[hold.end_node]
    # One edge at a time, so that a delay which comes back to its source shows a cycle.
    least, out.least = out.least, -NEVER - NEVER
    enqueue(net, hold.start_node, False)
    head = nodes[into.node].head + into.least
    fits = head <= first.head or raise_head(net, hold.start_node, head)
    fits = spread(net, into.node) if fits else drain(net)
    out.least = least
    if fits and last.head + least > nodes[out.node].head:
        fits = raise_head(net, out.node, last.head + least) and spread(net, hold.end_node)
    return fits


def _is_as_before(net: Network) -> bool:
    for level in net.levels[0 : net.walk.levels]:
        hold, step = net.holds[level.hold], net.steps[level.step]
        if step.mode != step.saved or (hold.unit != NONE and hold.previous != hold.saved):
            return False
    return True


def _insert(net: Network, must_differ: bool) -> bool:
    """Puts the levels' holds where the score is least, if that is below the walk's bound."""
    walk, depth, found = net.walk, 0, False
    tries = _TRIES * walk.levels
    walk.trail = 0
    _open_level(net, 0)
    while depth >= 0:
        level = net.levels[depth]
        _retract(net, level)
        if level.tried == min(level.places, _WIDTH if depth else PLACES) or tries <= 0:
            depth -= 1
            continue
        place = net.places[depth * PLACES + level.tried]
        level.tried += 1
        if place.bound >= walk.bound:
            continue
        tries -= 1
        if not _try(net, level, place):
            continue
        if depth + 1 < walk.levels:
            depth += 1
            _open_level(net, depth)
        elif not (must_differ and _is_as_before(net)):
            found, walk.bound = True, score(walk) - 1e-6
            for index in range(walk.levels):
                each = net.levels[index]
                taken = net.places[index * PLACES + each.tried - 1]
                each.best_mode, each.best_previous = taken.mode, taken.previous
    for level in net.levels[0 : walk.levels * found]:
        if level.opens_step:
            take(net, net.steps[level.step], level.best_mode)
        if level.best_previous != NONE:
            link(net, level.hold, level.best_previous)
    return found


def _plan_levels(net: Network, first: int, stop: int) -> None:
    """One for each hold of the steps that are out, in time order."""
    walk = net.walk
    walk.levels = 0
    for number in range(first, stop):
        step = net.steps[number]
        if not step.fixed:
            for hold in range(step.first_hold, step.stop_hold):
                level = net.levels[walk.levels]
                level.hold, level.step, level.opens_step = hold, number, hold == step.first_hold
                walk.levels += 1


def _near_step(net: Network, number: int) -> int:
    """A step that stands near this one on its unit, or any."""
    shop, step = net.shop, net.steps[number]
    hold = step.first_hold
    if hold == step.stop_hold or net.holds[hold].unit == NONE or uniform(shop) > _NEIGHBOURS:
        return below(shop, len(net.steps))
    later = below(shop, 2)
    for _ in range(mostly_small(shop, 3)):
        hold = net.holds[hold].next if later else net.holds[hold].previous
    return number if net.holds[hold].step == NONE else net.holds[hold].step


def _draw_parts(net: Network) -> int:
    """Fills `path` with ranges of steps, each of another job, and returns how many."""
    shop, parts = net.shop, 0
    number = below(shop, len(net.steps))
    for _ in range(1 + below(shop, _MOST_JOBS)):
        job = net.steps[number].job
        is_new = job != NONE and not net.steps[number].fixed
        for part in range(parts):
            is_new = is_new and net.steps[net.path[2 * part]].job != job
        if is_new:
            first, stop = net.routes[job].first_step, net.routes[job].stop_step
            holds = net.steps[stop - 1].stop_hold - net.steps[first].first_hold
            if holds > len(net.levels) or uniform(shop) > _WHOLE:
                count = mostly_small(shop, stop - first)
                first = max(first, number - below(shop, count))
                stop = min(stop, first + count)
            while net.steps[stop - 1].stop_hold - net.steps[first].first_hold > len(net.levels):
                stop -= 1
            net.path[2 * parts], net.path[2 * parts + 1] = first, stop
            parts += stop > first
        number = _near_step(net, number)
    return parts


def _take_out(net: Network, parts: int) -> None:
    for part in range(parts):
        for step in net.steps[net.path[2 * part] : net.path[2 * part + 1]]:
            step.saved = step.mode
            if not step.fixed:
                for hold in range(step.first_hold, step.stop_hold):
                    net.holds[hold].saved = net.holds[hold].previous
                    unlink(net, hold)
                take(net, step, NONE)


def _put_back(net: Network, parts: int) -> None:
    """In the reverse order, so that each hold finds the one that it followed."""
    for part in range(parts):
        for step in net.steps[net.path[2 * part] : net.path[2 * part + 1]]:
            if not step.fixed:
                for hold in range(step.first_hold, step.stop_hold):
                    unlink(net, hold)
                take(net, step, step.saved)
    for part in range(parts - 1, -1, -1):
        for number in range(net.path[2 * part + 1] - 1, net.path[2 * part] - 1, -1):
            step = net.steps[number]
            for hold in range(step.stop_hold - 1, step.first_hold - 1, -1):
                if not step.fixed and unit_under(net, hold, step.mode) != NONE:
                    link(net, hold, net.holds[hold].saved)


def _aim(net: Network) -> None:
    """Beyond these targets, a delay is sure to cost something."""
    for number in net.charged:
        node = net.nodes[number]
        if node.weight and not net.walk.makespan:
            finish = net.points[node.finish]
            node.target = max(finish.due, node.head + finish.offset)
            measure(net, node)


def _recreate(net: Network, parts: int, most: float) -> bool:
    walk = net.walk
    for part in range(parts):
        if not settle_heads(net):
            return False
        appraise(net)
        _aim(net)
        settle_tails(net)
        walk.base_charges, walk.bound = walk.charges, most
        _plan_levels(net, net.path[2 * part], net.path[2 * part + 1])
        if walk.levels and not _insert(net, parts == 1):
            return False
    if not settle_heads(net):
        return False
    appraise(net)
    return walk.guide < most


def begin_reinserting(net: Network) -> bool:
    """From a network whose units have been filled. False if there is nothing to search."""
    net.walk.end_target = 0 if net.walk.makespan else NEVER
    for node in net.nodes[1 : len(net.nodes)]:
        node.target = NEVER
        measure(net, node)
    if not settle_heads(net):
        return False
    appraise(net)
    publish_if_best(net)
    net.walk.current = net.walk.guide
    return len(net.levels) > 0


def reinsert(net: Network, pause: int, temperature: float) -> None:
    """Until the work reaches `pause`. It publishes each best schedule."""
    walk, state = net.walk, net.shop.state
    while state.work < pause and state.best > state.good_enough:
        state.work += 16
        parts = _draw_parts(net)
        if parts == 0:
            continue
        _take_out(net, parts)
        if _recreate(net, parts, walk.current - temperature * log(uniform(net.shop))):
            walk.current = walk.guide
            publish_if_best(net)
            sort_by_head(net)
        else:
            _put_back(net, parts)
