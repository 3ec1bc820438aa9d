"""Quick designs without a solver. A failure here proves nothing."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from random import Random

from robustsched.buffers.instance import COST, Fleet, Load, members
from robustsched.buffers.needs import Need
from robustsched.buffers.timetable import Timetables
from robustsched.solving.run import Run

# Evictions for each buffer before a packing is given up.
_PATIENCE = 6


def first_fit(timetables: Timetables) -> list[Load]:
    """Largest buffer first, each into a vessel already bought or else into the cheapest new one."""
    instance = timetables.instance
    order = sorted(range(len(instance.fits)), key=lambda b: -(instance.fits[b] & -instance.fits[b]))
    offered = _few_sizes(timetables, order)
    vessels: list[int] = []
    contents: dict[int, list[int]] = {campaign: [] for campaign in instance.campaigns}
    for buffer in order:
        loads = next(loads for campaign, loads in contents.items() if campaign >> buffer & 1)
        vessel = _best_vessel(timetables, buffer, vessels, loads)
        if vessel is None:
            vessel = len(vessels)
            choices = members(instance.fits[buffer] & offered)
            vessels.append(min(choices, key=instance.prices[COST].__getitem__))
            for each in contents.values():
                each.append(0)
        loads[vessel] |= 1 << buffer
    return [Load(*pair) for loads in contents.values() for pair in zip(vessels, loads, strict=True)]


def _few_sizes(timetables: Timetables, order: list[int]) -> int:
    """Every size, or under a limit on types a few that suit all buffers between them."""
    instance = timetables.instance
    if instance.max_types == len(instance.sizes):
        return -1
    chosen, left = 0, instance.everything
    for buffer in order:
        if left >> buffer & 1:
            size = max(
                members(instance.fits[buffer]), key=lambda s: (instance.takes[s] & left).bit_count()
            )
            chosen |= 1 << size
            left &= ~instance.takes[size]
    return chosen


def _best_vessel(
    timetables: Timetables, buffer: int, vessels: list[int], loads: list[int]
) -> int | None:
    """The smallest vessel with room, and among those the one where the waits grow least."""
    fits = timetables.instance.fits[buffer]
    choices = [
        (size, wait - (timetables.wait(load) or 0), vessel)
        for vessel, (size, load) in enumerate(zip(vessels, loads, strict=True))
        if fits >> size & 1 and (wait := timetables.wait(load | 1 << buffer)) is not None
    ]
    return min(choices)[2] if choices else None


def pack(
    timetables: Timetables, buffers: int, fleet: Fleet, run: Run, start: Sequence[Load] = ()
) -> list[Load] | None:
    """One product's buffers into the fleet, keeping what it can of the loads in `start`.

    A buffer that finds no room evicts the one that has so far been easiest to place.
    """
    instance = timetables.instance
    vessels = [size for size, count in enumerate(fleet) for _ in range(count)]
    loads = [0] * len(vessels)
    left = buffers
    for size, load in start:
        empty = (v for v, each in enumerate(vessels) if each == size and not loads[v])
        vessel = next(empty, None)
        if vessel is not None and timetables.wait(load & left) is not None:
            loads[vessel] = load & left
            left &= ~load
    # The last is placed first: the buffer whose largest size is smallest.
    waiting = sorted(
        members(left), key=lambda b: (-instance.fits[b].bit_length(), instance.length[b])
    )
    failures: Counter[int] = Counter()
    random = Random(run.seed)
    patience = _PATIENCE * buffers.bit_count()
    while waiting:
        buffer = waiting.pop()
        vessel = _best_vessel(timetables, buffer, vessels, loads)
        if vessel is None:
            patience -= 1
            if patience < 0 or run.expired:
                return None
            failures[buffer] += 1
            eviction = _eviction(timetables, buffer, vessels, loads, failures, random)
            if eviction is None:
                return None
            vessel, evicted = eviction
            loads[vessel] ^= evicted
            waiting.extend(members(evicted))
        loads[vessel] |= 1 << buffer
    return [Load(size, load) for size, load in zip(vessels, loads, strict=True) if load]


def _eviction(
    timetables: Timetables,
    buffer: int,
    vessels: list[int],
    loads: list[int],
    failures: Counter[int],
    random: Random,
) -> tuple[int, int] | None:
    """A vessel, and the one or else two buffers that must leave it to make room."""
    fits = timetables.instance.fits[buffer]
    for number in (1, 2):
        choices = sorted(
            (sum(failures[other] for other in others) + random.random(), vessel, others)
            for vessel, size in enumerate(vessels)
            if fits >> size & 1
            for others in combinations(members(loads[vessel]), number)
        )
        for _, vessel, others in choices:
            evicted = 1 << others[0] | 1 << others[-1]
            if timetables.wait(loads[vessel] ^ evicted | 1 << buffer) is not None:
                return vessel, evicted
    return None


def shorten_waits(
    timetables: Timetables, start: Sequence[Load], fleet: Fleet, run: Run
) -> list[Load]:
    """Move and swap one product's buffers between vessels for as long as that helps."""
    used = Counter(load.size for load in start)
    spare = [Load(size, 0) for size, count in enumerate(fleet) for _ in range(count - used[size])]
    loads = [*start, *spare]
    unsettled = set(range(len(loads)))
    while unsettled and not run.expired:
        one = unsettled.pop()
        for other in range(len(loads)):
            if one != other and (pair := _exchange(timetables, loads[one], loads[other])):
                loads[one], loads[other] = pair
                unsettled |= {one, other}
    return [load for load in loads if load.buffers]


def _exchange(timetables: Timetables, one: Load, other: Load) -> tuple[Load, Load] | None:
    waited = timetables.total_wait((one, other))
    if not waited:
        return None
    takes = timetables.instance.takes
    for given in (0, *(1 << buffer for buffer in members(one.buffers & takes[other.size]))):
        for taken in (0, *(1 << buffer for buffer in members(other.buffers & takes[one.size]))):
            first, second = one.buffers ^ given ^ taken, other.buffers ^ given ^ taken
            wait = timetables.wait(first)
            if wait is not None and wait < waited:
                more = timetables.wait(second)
                if more is not None and wait + more < waited:
                    return Load(one.size, first), Load(other.size, second)
    return None


def economise(
    timetables: Timetables, loads: list[Load], objective: str, needs: Sequence[Need], run: Run
) -> Iterator[list[Load]]:
    """Ever cheaper designs, each without one vessel or with a cheaper one in its place."""
    instance = timetables.instance
    failed: set[tuple[int, int | None]] = set()
    while True:
        fleet = instance.fleet(loads)
        for sold, bought in _trades(fleet, instance.prices[objective]):
            if run.expired:
                return
            smaller = tuple(n - (size == sold) + (size == bought) for size, n in enumerate(fleet))
            if (
                (sold, bought) in failed
                or not instance.allows(smaller, {})
                or not all(need.met_by(smaller) for need in needs)
            ):
                continue
            if (repacked := pack_all(timetables, smaller, run, loads)) is not None:
                loads = repacked
                yield loads
                break
            failed.add((sold, bought))
        else:
            return


def _trades(fleet: Fleet, prices: Sequence[int]) -> list[tuple[int, int | None]]:
    """A size to give up and the size, if any, to take instead; the greatest saving first."""
    offers: dict[int | None, int] = {None: 0} | dict(enumerate(prices))
    savings = {
        (sold, bought): prices[sold] - price
        for sold, count in enumerate(fleet)
        for bought, price in offers.items()
        if count and price < prices[sold]
    }
    return sorted(savings, key=savings.__getitem__, reverse=True)


def pack_all(
    timetables: Timetables, fleet: Fleet, run: Run, start: Sequence[Load] = ()
) -> list[Load] | None:
    loads = []
    for campaign in timetables.instance.campaigns:
        packed = pack(timetables, campaign, fleet, run, start)
        if packed is None:
            return None
        loads += packed
    return loads
