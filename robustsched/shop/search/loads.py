"""How many units of each pool a sketch's jobs claim at each time.

A load is a byte array, because its search and translation run at the speed of C.
"""

from collections.abc import Iterator

from robustsched.shop.calendar import merged
from robustsched.shop.search.sketch import Claim, Outline, Sketch, Way

_ONE_MORE = bytes([*range(1, 256), 255])
_ONE_LESS = bytes([0, *range(255)])


class Loads:
    def __init__(self, sketch: Sketch, until: int) -> None:
        # No harvest is placed from this time on.
        self.until = until
        outlines = list({id(job.outline): job.outline for job in sketch.jobs}.values())
        claims = [claim for outline in outlines for claim in outline.claims]
        length = until + max([0, *(claim.end for claim in claims)])
        loads = {pool: bytearray(length) for pool in _distinct_pools(sketch, outlines)}
        for pool, load in loads.items():
            for unit in pool:
                booked = [each[:2] for each in sketch.shop.bookings if each.unit == unit]
                downtime = sketch.shop.units[unit].downtime.touching(0, length)
                for start, end in merged([*booked, *downtime]):
                    span = slice(max(0, start), max(0, end))
                    load[span] = load[span].translate(_ONE_MORE)
        kept = [[claim for claim in outline.claims if claim.pool in loads] for outline in outlines]
        number = {id(outline): index for index, outline in enumerate(outlines)}
        self._kind = [number[id(job.outline)] for job in sketch.jobs]
        tables = [
            # A job needs room for all the copies of a claim at once.
            [(loads[c.pool], c.start, c.end, _too_full(c, each)) for c in each]
            for each in kept
        ]
        self._claims = [tables[kind] for kind in self._kind]
        # For two kinds of job: the times between their harvests at which they want one unit.
        self._collisions = [[set(_collisions(one, two)) for two in kept] for one in kept]

    def add(self, job: int, harvest: int) -> None:
        for load, start, end, _ in self._claims[job]:
            span = slice(harvest + start, harvest + end)
            load[span] = load[span].translate(_ONE_MORE)

    def remove(self, job: int, harvest: int) -> None:
        for load, start, end, _ in self._claims[job]:
            span = slice(harvest + start, harvest + end)
            load[span] = load[span].translate(_ONE_LESS)

    def first_room(self, job: int, way: Way, harvest: int) -> int:
        while harvest < self.until:
            later = harvest
            for load, start, end, levels in self._claims[job]:
                for level in levels:
                    full = load.rfind(level, harvest + start, harvest + end)
                    if full >= 0 and full - start >= later:
                        later = full - start + 1
            if later == harvest:
                break
            harvest = way.next_harvest[later]
        return harvest

    def blocked(self, job: int, harvest: int) -> bool:
        return any(
            levels == (1,) and load.find(1, harvest + start, harvest + end) >= 0
            for load, start, end, levels in self._claims[job]
        )

    def collide(self, job: int, harvest: int, other: int, other_harvest: int) -> bool:
        return other_harvest - harvest in self._collisions[self._kind[job]][self._kind[other]]


def _too_full(claim: Claim, claims: list[Claim]) -> tuple[int, ...]:
    copies = sum(each[:3] == claim[:3] for each in claims)
    return tuple(range(max(1, len(claim.pool) - copies + 1), len(claim.pool) + 1))


def _collisions(ones: list[Claim], twos: list[Claim]) -> Iterator[int]:
    for one in ones:
        for two in twos:
            if one.pool == two.pool and len(one.pool) == 1:
                yield from range(one.start - two.end + 1, one.end - two.start)


def _distinct_pools(sketch: Sketch, outlines: list[Outline]) -> list[frozenset[int]]:
    """Leaves out a pool whose claims always lie within those of another that is no larger."""
    spans: dict[frozenset[int], list[list[tuple[int, int]]]] = {
        claim.pool: [
            [(c.start, c.end) for c in each.claims if c.pool == claim.pool] for each in outlines
        ]
        for outline in outlines
        for claim in outline.claims
    }

    def covers(pool: frozenset[int], other: frozenset[int]) -> bool:
        always_up = not any(sketch.shop.units[unit].downtime for unit in other)
        return (
            always_up
            and len(pool) <= len(other)
            and all(
                len(inner) <= 1
                and all(any(a <= start and end <= b for a, b in outer) for start, end in inner)
                for outer, inner in zip(spans[pool], spans[other], strict=True)
            )
        )

    kept = list(spans)
    for pool in spans:
        if any(other != pool and covers(other, pool) for other in kept):
            kept.remove(pool)
    return kept
