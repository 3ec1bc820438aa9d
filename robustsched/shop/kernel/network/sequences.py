"""The modes of the steps and the sequences of the units, and their exchange with the shop."""

from robustsched.shop.kernel.network.records import SLACK, Hold, Network, Node, Step
from robustsched.shop.kernel.records import NEVER, NONE


def gap(net: Network, before: Hold, after: Hold) -> int:
    return 0 if before.gaps == NONE else net.shop.gaps[before.gaps + after.family]


def gaps_on(net: Network, unit: int, hold: Hold) -> int:
    """The row of changeovers that the hold would have there."""
    square = net.lanes[unit].square
    return NONE if square == NONE else square + hold.family * net.shop.state.families


def _join(net: Network, first: int, second: int) -> None:
    before, after = net.holds[first], net.holds[second]
    before.next, after.previous = second, first
    least = SLACK
    if before.end_node and after.start_node:
        least = before.end_offset + gap(net, before, after) - after.start_offset
        if before.end_point == after.end_point == NONE:
            # Two bookings are facts, however close.
            apart = net.nodes[after.start_node].floor - net.nodes[before.end_node].floor
            least = least if net.shop.timelines[before.unit].sequenced else min(least, apart)
    out, into = net.edges_out[before.edge_out], net.edges_in[after.edge_in]
    out.node, out.least, into.node, into.least = after.start_node, least, before.end_node, least


def link(net: Network, number: int, previous: int) -> None:
    """Puts the hold behind another, on that one's unit."""
    hold, before = net.holds[number], net.holds[previous]
    hold.unit, hold.gaps = before.unit, gaps_on(net, before.unit, hold)
    _join(net, number, before.next)
    _join(net, previous, number)


def unlink(net: Network, number: int) -> None:
    hold = net.holds[number]
    if hold.unit != NONE:
        _join(net, hold.previous, hold.next)
        _detach(net, hold)


def _detach(net: Network, hold: Hold) -> None:
    out, into = net.edges_out[hold.edge_out], net.edges_in[hold.edge_in]
    hold.unit, out.node, out.least, into.node, into.least = NONE, 0, SLACK, 0, SLACK


def unit_under(net: Network, number: int, mode: int) -> int:
    """The hold's unit in this mode of its step; NONE if the mode needs fewer units."""
    rank = number - net.steps[net.holds[number].step].first_hold
    return net.mode_units[net.modes[mode].first_unit + rank]


def measure(net: Network, node: Node) -> None:
    """Works out from its points what binds the node, and what it aims for."""
    walk, floor, ceiling, length = net.walk, 0, NEVER, 0
    for point in net.points[node.first_point : node.stop_point]:
        floor = max(floor, point.earliest - point.offset)
        ceiling = min(ceiling, min(point.latest, net.shop.state.limit) - point.offset)
        length = max(length, point.offset)
    node.floor, node.ceiling, node.length, node.lead = floor, ceiling, length, -ceiling
    if node.job != NONE:
        node.lead = max(node.lead, length - walk.end_target)
    if node.finish != NONE:
        finish = net.points[node.finish]
        node.due = finish.due - finish.offset
        node.lead = max(node.lead, finish.offset - node.target)


def measure_all(net: Network) -> None:
    for node in net.nodes[1 : len(net.nodes)]:
        measure(net, node)


def duration_in(net: Network, task: int, mode: int, sign: int) -> int:
    """While the mode is open, the duration that binds a lag of this sign least."""
    row = net.shop.tasks[task]
    if mode == NONE:
        return row.shortest if sign > 0 else row.longest
    return net.shop.durations[row.first_duration + net.modes[mode].option]


def _ban(net: Network, step: Step, count: int) -> None:
    shop = net.shop
    if step.mode != NONE:
        row = shop.options[shop.choices[step.choice].first_option + net.modes[step.mode].option]
        for member in shop.members[row.first_excluded : row.stop_excluded]:
            shop.options[member.option].bans += count


def is_banned(net: Network, step: Step, mode: int) -> bool:
    first = net.shop.choices[step.choice].first_option
    return net.shop.options[first + net.modes[mode].option].bans > 0


def take(net: Network, step: Step, mode: int) -> None:
    """Sets the mode of a step whose holds are off their units. NONE leaves it open."""
    choice = net.shop.choices[step.choice]
    _ban(net, step, -1)
    step.mode = mode
    _ban(net, step, 1)
    choice.option = choice.trial = NONE if mode == NONE else net.modes[mode].option
    for stretch in net.stretches[step.first_stretch : step.stop_stretch]:
        least = stretch.base + stretch.sign * duration_in(net, stretch.task, mode, stretch.sign)
        net.edges_out[stretch.edge_out].least = net.edges_in[stretch.edge_in].least = least
    if step.free_end != NONE:
        end = net.points[step.free_end]
        end.offset = net.points[end.other].offset + duration_in(net, step.task, mode, 1)
        for hold in net.holds[step.first_hold : step.stop_hold]:
            if hold.end_point == step.free_end:
                hold.end_offset = end.offset
        measure(net, net.nodes[end.node])


def clear_units(net: Network) -> None:
    for number in range(len(net.lanes), len(net.holds)):
        _detach(net, net.holds[number])
    for unit in range(len(net.lanes)):
        _join(net, unit, unit)


def take_picks(net: Network) -> None:
    """Empties the units, and gives the steps the options in the shop's `picks`."""
    clear_units(net)
    for step in net.steps:
        source = NONE if step.choice == NONE else net.shop.choices[step.choice].source
        for mode in range(step.first_mode, step.stop_mode):
            if step.choice == NONE:
                step.mode = mode
            elif source == NONE or net.modes[mode].option == net.shop.picks[source]:
                take(net, step, mode)
    measure_all(net)


def link_agenda(net: Network) -> None:
    """Lines the holds up on their empty units, in the order of the agenda."""
    for number in net.agenda:
        append(net, number)


def append(net: Network, number: int) -> None:
    unit = unit_under(net, number, net.steps[net.holds[number].step].mode)
    if unit != NONE:
        link(net, number, net.holds[unit].previous)


def publish(net: Network) -> None:
    """Writes the schedule to the shop's `times` and `picks`."""
    shop = net.shop
    for point in net.points:
        if point.event != NONE:
            shop.times[shop.events[point.event].source] = net.nodes[point.node].head + point.offset
    for step in net.steps:
        if step.choice != NONE and shop.choices[step.choice].source != NONE:
            shop.picks[shop.choices[step.choice].source] = net.modes[step.mode].option
    shop.state.work += len(net.points)
