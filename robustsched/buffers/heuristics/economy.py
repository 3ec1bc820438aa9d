"""Makes a design cheaper by giving up one vessel at a time, without a solver."""

from collections.abc import Iterator, Sequence

from robustsched.buffers.heuristics.packing import pack
from robustsched.buffers.instance import Fleet, Load
from robustsched.buffers.solvers.workspace import Workspace
from robustsched.solving.run import Run

# Evictions allowed in each round. The easy savings are all taken before the hard ones are tried.
_PATIENCE = (10, 80, 400)

# A size to give up, and the size, if any, to take instead.
_Trade = tuple[int, int | None]


def economise(space: Workspace, loads: list[Load], objective: str, run: Run) -> list[Load]:
    instance = space.instance
    for patience in _PATIENCE:
        failed: set[_Trade] = set()
        while not run.expired:
            fleet = instance.fleet(loads)
            trades = dict(_trades(space, fleet, objective))
            for sold, bought in sorted(trades.keys() - failed, key=trades.__getitem__):
                traded = tuple(n - (s == sold) + (s == bought) for s, n in enumerate(fleet))
                if repacked := _repack(space, traded, loads, patience, run):
                    loads = repacked
                    break
                failed.add((sold, bought))
            else:
                break
    return loads


def _trades(
    space: Workspace, fleet: Fleet, objective: str
) -> Iterator[tuple[_Trade, tuple[int, int, int]]]:
    """Those that keep the fleet's needs met, each with a key that puts great savings first."""
    prices = space.instance.prices[objective]
    tight = [need.sizes for need in space.needs if need.bought(fleet) == need.vessels]
    for sold in (size for size, count in enumerate(fleet) if count):
        binding = [sizes for sizes in tight if sizes >> sold & 1]
        if not binding and prices[sold]:
            yield (sold, None), (-prices[sold], sold, -1)
        for bought, price in enumerate(prices):
            if price < prices[sold] and all(sizes >> bought & 1 for sizes in binding):
                yield (sold, bought), (price - prices[sold], sold, bought)


def _repack(
    space: Workspace, fleet: Fleet, start: Sequence[Load], patience: int, run: Run
) -> list[Load] | None:
    if run.expired or not space.instance.allows(fleet, {}):
        return None
    loads = []
    for campaign in space.instance.campaigns:
        packed = pack(space.timetables, campaign, fleet, run, start, patience)
        if packed is None:
            return None
        loads += packed
    return loads
