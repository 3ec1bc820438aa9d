"""The critical cycle: the constraints that add up to the cycle time, in the user's own words."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import gcd

from attrs import evolve, frozen

from robustsched.assay.problem import Assay
from robustsched.assay.timing.cycle import Cycle
from robustsched.assay.timing.exact import Precedence, Timed, Timing
from robustsched.assay.timing.network import Network
from robustsched.assay.timing.schedule import Schedule


@frozen
class Constraint:
    """The event `target`, `cycles` cycles later, comes at least `time` after the event `source`.

    Over the whole bottleneck, the weighted times divided by the weighted cycles give the cycle
    time. A linear rule has no events.
    """

    rule: str
    source: str | None
    target: str | None
    time: Fraction
    cycles: int
    weight: int = 1
    # If this is one hold taking its turn after another.
    resource: str | None = None


def critical_cycle(
    assay: Assay,
    cycle_time: Fraction,
    offsets: Sequence[Fraction],
    times: Mapping[str, Fraction],
    equal_intervals: bool,
) -> tuple[Constraint, ...]:
    network = Network(assay)
    schedule = Schedule(
        cycle_time / network.tick,
        tuple(offset / network.tick for offset in offsets),
        tuple(times[event] / network.tick for event in network.events),
    )
    pools = network.pools()
    # `auto` resources limit the cycle only when their capacity was optimised first.
    for chosen in ([pool for pool in pools if pool.capacity], pools):
        cycle = Cycle(network, chosen, len(offsets), uneven=not equal_intervals)
        timed = Timing(cycle).best(cycle.choices_of(schedule))
        if timed.schedule and timed.schedule.cycle_time == schedule.cycle_time:
            return _chained(_constraints(cycle, timed))
    return ()


def _constraints(cycle: Cycle, timed: Timed) -> list[Constraint]:
    network = cycle.network
    events, lags, tick = network.events, network.lags, network.tick
    found = []
    # What flows into each event, less what flows out.
    balance: Counter[str] = Counter()

    def add(each: Constraint) -> None:
        found.append(each)
        balance[each.target or ""] += each.weight
        balance[each.source or ""] -= each.weight

    for row, weight in timed.rules.items():
        if row < len(lags):
            lag = lags[row]
            add(
                Constraint(
                    lag.rule, events[lag.source], events[lag.target], lag.least * tick, 0, weight
                )
            )
        else:
            rule = network.sums[row - len(lags)]
            add(Constraint(rule.rule, None, None, rule.least * tick, 0, weight))
            balance.update({events[event]: weight * factor for event, factor in rule.terms})
    for precedence, weight, cycles in timed.precedences:
        add(evolve(_turn(cycle, precedence, cycles), weight=weight))
    # The proof is over groups; the fixed durations within them close the cycle.
    for event, forward, back in reversed(network.joints):
        if surplus := balance[events[event]]:
            lag = back if surplus > 0 else forward
            add(
                Constraint(
                    lag.rule,
                    events[lag.source],
                    events[lag.target],
                    lag.least * tick,
                    0,
                    abs(surplus),
                )
            )
    divisor = gcd(*(each.weight for each in found))
    return [evolve(each, weight=each.weight // divisor) for each in found]


def _turn(cycle: Cycle, precedence: Precedence, cycles: int) -> Constraint:
    network = cycle.network
    first, second = cycle.uses[precedence.first], cycle.uses[precedence.second]
    pool = cycle.pools[first.pool]
    earlier, later = pool.holds[first.hold], pool.holds[second.hold]
    plates = cycles * cycle.plates + second.plate - first.plate
    whose = "the same plate"
    if plates:
        whose = (
            f"{abs(plates)} plate{'s' * (abs(plates) > 1)} {'later' if plates > 0 else 'earlier'}"
        )
    gap = precedence.gap * network.tick
    after = f"{gap} after" if gap else "after"
    rule = f"{pool.name} takes {later.activity} ({whose}) {after} {earlier.activity}"
    return Constraint(
        rule, network.events[precedence.event], later.start, gap, cycles, resource=pool.name
    )


def _chained(constraints: list[Constraint]) -> tuple[Constraint, ...]:
    """Each one continues from the one before it, as far as possible."""
    chain = [constraints.pop(0)] if constraints else []
    while constraints:
        following = (i for i, each in enumerate(constraints) if each.source == chain[-1].target)
        chain.append(constraints.pop(next(following, 0)))
    return tuple(chain)
