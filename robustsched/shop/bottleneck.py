"""Finds the pool of units that limits a shop."""

from collections import Counter, defaultdict

from robustsched.shop.model import Shop


def pool_loads(shop: Shop) -> dict[frozenset[int], float]:
    """For each set of units that some use chooses from: the least work per unit that it must do."""
    work: dict[frozenset[int], int] = defaultdict(int)
    for recipe, count in Counter(job.recipe for job in shop.jobs).items():
        for use, length in zip(recipe.uses, recipe.least_lengths, strict=True):
            if not recipe.is_optional(use) and use.units and all(use.units):
                pool = frozenset(unit for units in use.units for unit in units)
                work[pool] += count * length * min(map(len, use.units))
    pools = set(work)
    for pool in work:
        # Products with different but overlapping pools compete for all of their units.
        pools.add(frozenset().union(*(other for other in work if other & pool)))
    return {
        pool: sum(time for units, time in work.items() if units <= pool) / len(pool)
        for pool in sorted(pools, key=sorted)
    }


def bottleneck_units(shop: Shop) -> frozenset[int]:
    """The busiest pool, with every pool that overlaps it."""
    loads = pool_loads(shop)
    busiest = max(loads, key=loads.__getitem__, default=frozenset())
    return busiest.union(*(pool for pool in loads if pool & busiest))
