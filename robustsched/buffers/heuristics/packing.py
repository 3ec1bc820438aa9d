"""Quick designs without a solver. A failure here proves nothing."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from random import Random

from robustsched.buffers.heuristics.timetable import Timetables
from robustsched.buffers.instance import COST, Fleet, Load, members, vessels_of
from robustsched.solving.run import Run


def first_fit(timetables: Timetables, run: Run, start: Sequence[Load] = ()) -> list[Load]:
    """Largest buffer first, each into a vessel already bought or else into the cheapest new one."""
    instance = timetables.instance
    order = sorted(range(len(instance.fits)), key=lambda b: -(instance.fits[b] & -instance.fits[b]))
    offered = _few_sizes(timetables, order)
    vessels = vessels_of(instance.fleet(start))
    contents = {each: _seated(timetables, each, vessels, start) for each in instance.campaigns}
    placed = sum(map(sum, contents.values()))
    for buffer in order:
        if placed >> buffer & 1:
            continue
        loads = next(loads for campaign, loads in contents.items() if campaign >> buffer & 1)
        vessel = _best_vessel(timetables, buffer, vessels, loads, run)
        if vessel is None:
            vessel = len(vessels)
            choices = members(instance.fits[buffer] & offered)
            vessels.append(min(choices, key=instance.prices[COST].__getitem__))
            for each in contents.values():
                each.append(0)
        loads[vessel] |= 1 << buffer
    pairs = (pair for loads in contents.values() for pair in zip(vessels, loads, strict=True))
    return [Load(size, load) for size, load in pairs if load]


def _seated(
    timetables: Timetables, buffers: int, vessels: list[int], start: Sequence[Load]
) -> list[int]:
    """What each vessel keeps of these buffers from `start`, whose loads may share some."""
    loads = [0] * len(vessels)
    for size, load in start:
        empty = (v for v, each in enumerate(vessels) if each == size and not loads[v])
        vessel = next(empty, None)
        if vessel is not None and timetables.wait(load & buffers) is not None:
            loads[vessel] = load & buffers
            buffers &= ~load
    return loads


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
    timetables: Timetables, buffer: int, vessels: list[int], loads: list[int], run: Run
) -> int | None:
    """The smallest vessel with room, and among those the one where the waits grow least."""
    wait_of = timetables.hasty_wait if run.expired else timetables.wait
    fits = timetables.instance.fits[buffer]
    choices = [
        (size, wait - (wait_of(load) or 0), vessel)
        for vessel, (size, load) in enumerate(zip(vessels, loads, strict=True))
        if fits >> size & 1 and (wait := wait_of(load | 1 << buffer)) is not None
    ]
    return min(choices)[2] if choices else None


def pack(
    timetables: Timetables,
    buffers: int,
    fleet: Fleet,
    run: Run,
    start: Sequence[Load],
    patience: int,
) -> list[Load] | None:
    """One product's buffers into the fleet, keeping what it can of the loads in `start`.

    A buffer that finds no room evicts the one that has so far been easiest to place, and among
    those a short one. It gives up after `patience` evictions.
    """
    instance = timetables.instance
    vessels = vessels_of(fleet)
    loads = _seated(timetables, buffers, vessels, start)
    left = buffers - sum(loads)
    # The last is placed first: the buffer whose largest size is smallest.
    waiting = sorted(
        members(left), key=lambda b: (-instance.fits[b].bit_length(), instance.length[b])
    )
    failures: Counter[int] = Counter()
    random = Random(run.seed)
    while waiting:
        buffer = waiting.pop()
        vessel = _best_vessel(timetables, buffer, vessels, loads, run)
        if vessel is None:
            patience -= 1
            if patience < 0 or run.expired:
                return None
            failures[buffer] += 1
            eviction = _eviction(timetables, buffer, vessels, loads, failures, random, run)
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
    run: Run,
) -> tuple[int, int] | None:
    """A vessel, and the one or else two buffers that must leave it to make room."""
    fits, length = timetables.instance.fits[buffer], timetables.instance.length
    for number in (1, 2):
        choices = sorted(
            (
                sum(failures[o] + length[o] / length[buffer] for o in others) + random.random() / 4,
                vessel,
                others,
            )
            for vessel, size in enumerate(vessels)
            if fits >> size & 1
            for others in combinations(members(loads[vessel]), number)
        )
        for _, vessel, others in choices:
            if run.expired:
                return None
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
            if one != other and (pair := _exchange(timetables, loads[one], loads[other], run)):
                loads[one], loads[other] = pair
                unsettled |= {one, other}
    return [load for load in loads if load.buffers]


def _exchange(timetables: Timetables, one: Load, other: Load, run: Run) -> tuple[Load, Load] | None:
    waited = timetables.total_wait((one, other))
    if not waited:
        return None
    takes = timetables.instance.takes
    for given in (0, *(1 << buffer for buffer in members(one.buffers & takes[other.size]))):
        for taken in (0, *(1 << buffer for buffer in members(other.buffers & takes[one.size]))):
            if run.expired:
                return None
            first, second = one.buffers ^ given ^ taken, other.buffers ^ given ^ taken
            wait = timetables.wait(first)
            if wait is not None and wait < waited:
                more = timetables.wait(second)
                if more is not None and wait + more < waited:
                    return Load(one.size, first), Load(other.size, second)
    return None
