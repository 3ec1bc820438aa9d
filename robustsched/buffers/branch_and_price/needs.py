"""How many vessels a fleet needs among certain sizes, by counting alone."""

from collections import Counter
from typing import NamedTuple

from robustsched.buffers.instance import Fleet, Instance, mask_of, members

# Any choice of materials gives valid needs; more of them only give more.
_MAX_MATERIAL_SETS = 12
# Likewise for stretches of time: their starts, times the buffers looked at from each.
_MAX_RUSH_STEPS = 1600


class Need(NamedTuple):
    sizes: int
    vessels: int

    def bought(self, fleet: Fleet) -> int:
        return sum(fleet[size] for size in members(self.sizes))


def find_needs(instance: Instance, among: int, *, rushes: bool = False) -> list[Need]:
    """The buffers that suit only a run of sizes must all find room in vessels of those sizes.

    With one material and equal durations these conditions are Hall's, and describe the fleets of
    the basic model exactly. Rounding each up is what makes the linear relaxation tight.
    With `rushes`, the busiest stretch of the cycle counts too, which takes longer.
    """
    confined: dict[int, int] = {}
    for buffer in members(among):
        sizes = instance.fits[buffer]
        confined[sizes] = confined.get(sizes, 0) | 1 << buffer
    groups: dict[int, int] = {}
    for allowed in _material_sets(instance):
        for lowest in {sizes & -sizes for sizes in confined}:
            inside = [sizes for sizes in confined if not sizes & ~(allowed & -lowest)]
            union = buffers = 0
            for sizes in sorted(inside):
                union |= sizes
                buffers |= confined[sizes]
                groups[union] = groups.get(union, 0) | buffers
    counts = [_vessels_for, _vessels_in_a_rush] if rushes else [_vessels_for]
    needs: list[Need] = []
    for sizes in sorted(groups, key=int.bit_count):
        parts = [groups[sizes] & campaign for campaign in instance.campaigns]
        vessels = max(count(instance, part) for part in parts for count in counts)
        if not any(need.vessels >= vessels and not need.sizes & ~sizes for need in needs):
            needs.append(Need(sizes, vessels))
    return needs


def _material_sets(instance: Instance) -> list[int]:
    """All sizes, and the sizes of the materials that buffers are most often confined to."""
    materials = [size.material for size in instance.sizes]
    used = Counter(frozenset(materials[size] for size in members(fit)) for fit in instance.fits)
    choices = [frozenset(materials), *(each for each, _ in used.most_common(_MAX_MATERIAL_SETS))]
    return [
        mask_of(size for size, material in enumerate(materials) if material in choice)
        for choice in dict.fromkeys(choices)
    ]


def _vessels_for(instance: Instance, buffers: int) -> int:
    """At least enough for their total time, and for the number of those of each length or more."""
    lengths = sorted((instance.length[buffer] for buffer in members(buffers)), reverse=True)
    vessels = -(-sum(lengths) // instance.capacity)
    places = busy = 0
    for count, length in enumerate(lengths, 1):
        # The shortest `places` of the first `count` are the most that share a vessel.
        places, busy = places + 1, busy + length
        while busy > instance.capacity:
            busy -= lengths[count - places]
            places -= 1
        vessels = max(vessels, -(-count // places))
    return vessels


def _vessels_in_a_rush(instance: Instance, buffers: int) -> int:
    """At least enough for the preparations that must fall wholly within some stretch of time."""
    cycle, length, slack = instance.cycle, instance.length, instance.slack
    windows = sorted(
        ((instance.latest[b] - slack[b]) % cycle, slack[b] + length[b], length[b])
        for b in members(buffers)
    )
    if not windows or len(windows) > _MAX_RUSH_STEPS // 8:
        return 0
    shortest = min(work for _, _, work in windows)
    vessels = 0
    for start, _, _ in windows[:: len(windows) ** 2 // _MAX_RUSH_STEPS + 1]:
        ends = sorted(((opens - start) % cycle + span, work) for opens, span, work in windows)
        busy = 0
        for count, (stretch, work) in enumerate(ends, 1):
            busy += work
            if busy > vessels * (stretch - shortest):
                vessels = max(vessels, -(-busy // stretch), -(-count // (stretch // shortest)))
    return vessels
