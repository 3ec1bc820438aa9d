"""The cumulative constraints of a shop's resources: worked out once for both back ends.

A capacity that changes is a cumulative at its peak, with fixed intervals for the difference. A
demand of a pausable task is cut into one segment for each stretch of work. Most pauses need no cut:
where the resource itself has capacity 0, every task that spans the pause also takes the step before
it, so the demand may bridge the pause, and the capacity there is left at its peak.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from attrs import evolve, frozen

from robustsched.shop.calendar import Span, gaps_between
from robustsched.shop.hours import Level, capacity_profile, clipped
from robustsched.shop.model import Demand, Job, Load, Shop, end_of, start_of
from robustsched.shop.rules.hours.presolve import Hours, Regime
from robustsched.solving.watch import Watch


@frozen(eq=False)
class Draw:
    """A job's demand, under one regime of its task or, with None, whenever the task is present."""

    job: int
    demand: int
    regime: int | None
    # The earliest start and the latest end of the task.
    span: Span
    # The stretches between the pauses that cut it, and the most of them that it can meet. The
    # list ends with enough empty ones to count that many on from any start. Uncut: none, and 1.
    windows: Sequence[Span] = ()
    segments: int = 1
    bridges: bool = False


class Cumulative(NamedTuple):
    capacity: int
    draws: list[Draw]
    # Start, end and amount.
    fillers: list[tuple[int, int, int]]


def cumulatives(shop: Shop, hours: Hours, watch: Watch) -> Iterator[Cumulative]:
    draws: dict[int, list[Draw]] = defaultdict(list)
    for index, job in enumerate(shop.jobs):
        watch()
        for number, demand in enumerate(job.recipe.demands):
            if job.presence(demand.task) is not False and any(amounts_of(job, demand).values()):
                span = job.earliest[start_of(demand.task)], job.latest[end_of(demand.task)]
                whole = Draw(index, number, None, span)
                own = hours.regimes[index].get(demand.task, [])
                cut = any(regime.pauses for regime in own)
                draws[demand.resource] += _by_regime(whole, job, own, hours) if cut else [whole]
    loads: dict[int, list[Load]] = defaultdict(list)
    for load in shop.loads:
        loads[load.resource].append(load)
    for resource, members in draws.items():
        low = min((draw.span[0] for draw in members), default=0)
        high = max((draw.span[1] for draw in members), default=0)
        levels = capacity_profile(shop.resources[resource], low, high, loads[resource])
        if levels and (plain := [draw for draw in members if not draw.bridges]):
            yield _cumulative(plain, levels)
        if any(draw.bridges for draw in members):
            idle = hours.without_capacity[resource]
            staffed = [
                Level(start, end, level.capacity)
                for level in levels
                for start, end in gaps_between(idle.touching(*level[:2]), *level[:2])
            ]
            yield _cumulative(members, staffed)


def amounts_of(job: Job, demand: Demand) -> dict[int, int]:
    """By the options that are still open."""
    options = (0,) if demand.choice is None else job.options[demand.choice]
    return {option: demand.amounts[option] for option in options}


def _cumulative(draws: list[Draw], levels: list[Level]) -> Cumulative:
    peak = max((level.capacity for level in levels), default=0)
    fillers = [(start, end, peak - left) for start, end, left in levels if left < peak]
    return Cumulative(peak, draws, fillers)


def _by_regime(whole: Draw, job: Job, regimes: list[Regime], hours: Hours) -> Iterator[Draw]:
    demand = job.recipe.demands[whole.demand]
    low, high = whole.span
    idle = set(clipped(hours.without_capacity[demand.resource].touching(low, high), low, high))
    for number, regime in enumerate(regimes):
        if not regime.modes:
            continue
        # What counts only `beyond` another demand may begin with a pause, and so cannot bridge it.
        cuts = [each for each in regime.pauses if each not in idle or demand.beyond is not None]
        draw = evolve(whole, regime=number, bridges=len(cuts) < len(regime.pauses))
        if not cuts:
            yield draw
            continue
        windows = gaps_between(cuts, low, high)
        segments = len(windows)
        if not job.recipe.tasks[demand.task].may_idle:
            opens, length = [start for start, _ in windows], max(m.length for m in regime.modes)
            segments = max(
                bisect_left(opens, end - 1 + length) - first
                for first, (_, end) in enumerate(windows)
            )
        yield evolve(draw, windows=windows + [(high, high)] * (segments - 1), segments=segments)
