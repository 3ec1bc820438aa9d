"""A cyclic schedule as the search handles it: exact times, in ticks."""

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction

from attrs import evolve, frozen

from robustsched.assay.timing.network import Network, Pool


@frozen
class Schedule:
    cycle_time: Fraction
    offsets: tuple[Fraction, ...]
    # Of each event of one plate. The earliest is 0.
    times: tuple[Fraction, ...]

    @property
    def plates(self) -> int:
        return len(self.offsets)

    @property
    def mean_cycle_time(self) -> Fraction:
        return self.cycle_time / self.plates

    @property
    def plate_time(self) -> Fraction:
        return max(self.times)

    def repeated(self, plates: int) -> "Schedule":
        """A strictly cyclic schedule, described with several plates per cycle."""
        offsets = tuple(plate * self.cycle_time for plate in range(plates))
        return evolve(self, cycle_time=plates * self.cycle_time, offsets=offsets)


def peak_load(spans: Iterable[tuple[Fraction, Fraction]], cycle_time: Fraction) -> int:
    """The most spans at once when each repeats every cycle. An instant takes a place too."""
    starts: Counter[Fraction] = Counter()
    instants = set()
    ends: Counter[Fraction] = Counter()
    # Just before the cycle starts.
    load = 0
    for start, end in spans:
        if start == end:
            instants.add(start % cycle_time)
            continue
        load += math.floor(end / cycle_time) - math.floor(start / cycle_time)
        starts[start % cycle_time] += 1
        ends[end % cycle_time] += 1
    peak = 0
    for time in sorted({*starts, *ends, *instants}):
        load -= ends[time]
        peak = max(peak, load + max(starts[time], time in instants))
        load += starts[time]
    return peak


def pool_load(network: Network, pool: Pool, schedule: Schedule) -> int:
    times, index = schedule.times, network.index
    spans = (
        (offset + times[index[hold.start]], offset + times[index[hold.end]])
        for offset in schedule.offsets
        for hold in pool.holds
    )
    return peak_load(spans, schedule.cycle_time)
