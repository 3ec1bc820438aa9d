"""Loose networks, whose nodes are operations: which they are, and what their lists need."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise, product

from robustsched.shop.hours import capacity_profile
from robustsched.shop.kernel import records as rows
from robustsched.shop.kernel.network import records as net
from robustsched.shop.kernel.network.lists import LONGEST, MOST_MODES
from robustsched.shop.kernel.records import NEVER, NONE
from robustsched.shop.kernel.tables.blocks import components
from robustsched.shop.kernel.tables.layout import Table, blank, table_of
from robustsched.shop.kernel.tables.network.layout import NetworkLayout
from robustsched.shop.model import Shop

_BITS = 62


def demands_in(network: NetworkLayout) -> list[rows.Slot]:
    return [x for x in network.shop.slots if x.task != NONE and network.shop.present[x.task]]


def is_loose(network: NetworkLayout) -> bool:
    """Whether each node holds one unit at most, throughout, and ends before the next begins."""
    nodes, steps = network.nodes, [step for step in network.steps if step.choice != NONE]
    stretching = {step.node for step in steps if step.free_end != NONE}
    return (
        not (network.ties or any(choice.excludes for choice in network.shop.choices))
        and len({step.node for step in steps}) == len(steps)
        and all(_is_operation(network, step) for step in steps)
        and all(
            network.shop.loosest(lag) >= nodes[lag.before].length
            and lag.before != lag.after
            and (lag.task != NONE or lag.before not in stretching)
            for lag in network.events.lags
        )
        and all(
            (slot.first, slot.last, slot.beyond) == (NONE, NONE, NONE)
            and _fills(network, slot.task)
            for slot in demands_in(network)
        )
    )


def _is_operation(network: NetworkLayout, step: net.Step) -> bool:
    holds = network.holds[step.first_hold : step.stop_hold]
    spans = [(x.start_node, x.start_offset, x.end_node, x.end_offset) for x in holds]
    return (
        spans in ([], [(step.node, 0, step.node, network.nodes[step.node].length)])
        and not (holds and NONE in network.units_of(step.first_hold))
        and step.stop_mode - step.first_mode <= MOST_MODES
        and (step.task == NONE or (step.free_end != NONE and _fills(network, step.task)))
    )


def _fills(network: NetworkLayout, task: int) -> bool:
    """Whether the task lasts exactly as long as its node."""
    start, end = network.events.point(2 * task), network.events.point(2 * task + 1)
    length = network.nodes[start.node].length
    return (start.offset, end.node, end.offset) == (0, start.node, length)


def is_flow(network: NetworkLayout) -> bool:
    """Whether the jobs pass the units in one direction, so that none comes back to any."""
    pools = ([*map(network.units_of, network.holds_of(route))] for route in network.routes)
    edges = {edge for own in pools for pair in pairwise(own) for edge in product(*pair)}
    stages = components({unit for edge in edges for unit in edge}, sorted(edges))
    return all(len(stage) == 1 for stage in stages) and all(one != two for one, two in edges)


def _demands_by_mode(network: NetworkLayout) -> Iterator[tuple[net.Mode, list[rows.Claim]]]:
    """It also gives the modes their lengths."""
    shop, slots = network.shop, defaultdict(list)
    for slot in demands_in(network):
        slots[network.events.point(slot.start).node].append(slot)
    for step in (each for each in network.steps if each.choice != NONE):
        for mode in network.modes[step.first_mode : step.stop_mode]:
            mode.length = network.nodes[step.node].length
            if step.task != NONE:
                mode.length = shop.durations[shop.tasks[step.task].first_duration + mode.option]
            claims = (
                shop.claims(x, mode.option * (x.choice == step.choice)) for x in slots[step.node]
            )
            yield mode, [claim for own in claims for claim in own if mode.length]


def add_lists(tables: dict[str, Table], network: NetworkLayout, shop: Shop, until: int) -> bool:
    """Packs the resources into one number, so that one subtraction tests them all.

    Each has a field of bits, under a guard bit that an overdraft clears. After `until` nothing is
    left of any. False if the resources or the times need more bits than there are.
    """
    modes, units = list(_demands_by_mode(network)), len(shop.units)
    most = {claim.timeline - units: 0 for _, claims in modes for claim in claims}
    for _, claims in modes:
        for resource in most:
            amount = sum(x.amount for x in claims if x.timeline - units == resource)
            most[resource] = max(most[resource], amount, shop.resources[resource].peak)
    ends = list(accumulate((amount.bit_length() + 1 for amount in most.values()), initial=0))
    if ends[-1] > _BITS or 2 * until >= LONGEST:
        return False
    shift, guards = dict(zip(most, ends, strict=False)), sum(1 << end - 1 for end in ends[1:])
    for mode, claims in modes:
        mode.demand = sum(claim.amount << shift[claim.timeline - units] for claim in claims)
    changes = {0: guards}
    for resource, bits in shift.items():
        loads = [load for load in shop.loads if load.resource == resource]
        for start, end, capacity in capacity_profile(shop.resources[resource], 0, until, loads):
            changes[start] = changes.get(start, 0) + (capacity << bits)
            changes[end] = changes.get(end, 0) - (capacity << bits)
    starts = sorted(changes)
    levels = zip(starts, accumulate(map(changes.__getitem__, starts)), strict=True)
    segments = [net.Segment(*level, index + 1) for index, level in enumerate(levels)]
    segments.append(net.Segment(NEVER, guards, len(segments)))
    tables["modes"] = table_of(net.Mode, network.modes)
    tables["capacities"] = table_of(net.Segment, segments)
    tables["segments"] = blank(net.Segment, len(segments) + 2 * len(network.nodes))
    tables["walk"]["guards"] = guards
    tables["walk"]["peak"] = guards + sum(shop.resources[x].peak << shift[x] for x in shift)
    return True
