"""The problem in whole numbers, as every model and search sees it.

Buffers and sizes are indices, and a set of them is a bit mask. A *load* is a set of one product's
buffers that one vessel makes. A *fleet* counts the vessels of each size. A buffer's *wait* is its
hold beyond the least, so the objective `hold` is the sum of the waits plus a constant.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from attrs import frozen

from robustsched.buffers.clashes import longest_hold, suits
from robustsched.buffers.problem import BufferProblem, Size
from robustsched.core.plans import Value

COST, VOLUME, HOLD = "cost", "volume", "hold"

Fleet: TypeAlias = tuple[int, ...]
# The most that some objectives may be, in ticks.
Limits: TypeAlias = Mapping[str, int]


class Load(NamedTuple):
    size: int
    buffers: int


@frozen
class Design:
    loads: tuple[Load, ...]
    # For each buffer.
    waits: tuple[int, ...]


def members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def mask_of(indices: Iterable[int]) -> int:
    return sum(1 << index for index in indices)


def vessels_of(fleet: Fleet) -> list[int]:
    """The size of each vessel, rising."""
    return [size for size, count in enumerate(fleet) for _ in range(count)]


@frozen
class Scale:
    """Converts between the user's figures and ticks: value = origin + ticks * step."""

    step: Decimal
    origin: Decimal = Decimal(0)

    @classmethod
    def dividing(cls, numbers: Iterable[Decimal], origin: Decimal = Decimal(0)) -> "Scale":
        """The longest step of which all the numbers are multiples."""
        ratios = [Fraction(number) for number in numbers]
        denominator = math.lcm(*(ratio.denominator for ratio in ratios))
        numerator = math.gcd(*(int(ratio * denominator) for ratio in ratios))
        return cls(Decimal(numerator or 1) / denominator, origin)

    def steps(self, amount: Decimal) -> int:
        """Rounded down. The origin plays no part."""
        return int(amount // self.step)

    def ticks(self, value: Value) -> int:
        """The most ticks that do not exceed the value."""
        return math.floor((Fraction(value) - Fraction(self.origin)) / Fraction(self.step))

    def value(self, ticks: int) -> Decimal:
        return self.origin + ticks * self.step


@frozen(kw_only=True)
class Instance:
    timed: bool
    scales: Mapping[str, Scale]
    cycle: int
    # How long one vessel may work in a cycle.
    capacity: int
    # For each buffer: how long its preparation takes, when that starts if the buffer does not
    # wait, the longest wait, and the sizes that suit it.
    length: tuple[int, ...]
    latest: tuple[int, ...]
    slack: tuple[int, ...]
    fits: tuple[int, ...]
    # The buffers of each product.
    campaigns: tuple[int, ...]
    # By rising volume.
    sizes: tuple[Size, ...]
    # For each size: the buffers that it suits, and its `COST` and `VOLUME`.
    takes: tuple[int, ...]
    prices: Mapping[str, tuple[int, ...]]
    max_vessels: int
    max_types: int

    @property
    def everything(self) -> int:
        return (1 << len(self.length)) - 1

    def places(self, buffers: int) -> int:
        """The most of these buffers whose preparations fit in one vessel's working time."""
        lengths = sorted(self.length[buffer] for buffer in members(buffers))
        return sum(total <= self.capacity for total in accumulate(lengths))

    def fleet(self, loads: Sequence[Load]) -> Fleet:
        """The products share the vessels, so each size is needed as often as the busiest asks."""
        counts = [0] * len(self.sizes)
        for campaign in self.campaigns:
            used = [load.size for load in loads if load.buffers & campaign]
            for size in set(used):
                counts[size] = max(counts[size], used.count(size))
        return tuple(counts)

    def price(self, fleet: Fleet, objective: str) -> int:
        return sum(count * each for count, each in zip(fleet, self.prices[objective], strict=True))

    def ticks(self, design: Design, objective: str) -> int:
        if objective == HOLD:
            return sum(design.waits)
        return self.price(self.fleet(design.loads), objective)

    def allows(self, fleet: Fleet, limits: Limits) -> bool:
        return (
            sum(fleet) <= self.max_vessels
            and sum(map(bool, fleet)) <= self.max_types
            and all(self.price(fleet, name) <= limits[name] for name in limits if name != HOLD)
        )

    def accepts(self, design: Design, limits: Limits) -> bool:
        waited = HOLD not in limits or sum(design.waits) <= limits[HOLD]
        return waited and self.allows(self.fleet(design.loads), limits)

    def largest_fleet(self, limits: Limits) -> Fleet:
        """For each size, the most vessels that can be of use within the limits."""
        counts = []
        for size, buffers in enumerate(self.takes):
            useful = max((buffers & campaign).bit_count() for campaign in self.campaigns)
            affordable = [
                limits[name] // prices[size]
                for name, prices in self.prices.items()
                if name in limits and prices[size]
            ]
            counts.append(max(0, min(useful, self.max_vessels, *affordable)))
        return tuple(counts)


def scale_problem(problem: BufferProblem, *, basic: bool, keep_sizes: bool = False) -> Instance:
    """The problem must be free of clashes. Unless they are kept, needless sizes are left out."""
    buffers = problem.buffers
    timings = [problem.timing(buffer) for buffer in buffers]
    lengths = [timing.preparation for timing in timings]
    latest = slack = [Decimal(0)] * len(buffers)
    if not basic:
        pairs = list(zip(buffers, timings, strict=True))
        latest = [
            problem.in_cycle(b.use[0] - t.hold_min - t.transfer - t.prep_pre) for b, t in pairs
        ]
        slack = [longest_hold(problem, b) - t.hold_min for b, t in pairs]
    # Waits are sums and differences of these, so no optimum lies between two ticks.
    time = Scale.dividing(
        [problem.cycle_time, *lengths, *latest, *slack],
        origin=sum((timing.hold_min for timing in timings), Decimal(0)),
    )
    cycle = time.steps(problem.cycle_time)
    takes = _buffers_by_size(problem) if keep_sizes else _useful(_buffers_by_size(problem))
    sizes = tuple(takes)
    amounts = {COST: [size.cost for size in sizes], VOLUME: [size.volume for size in sizes]}
    scales = {name: Scale.dividing(values) for name, values in amounts.items()}
    return Instance(
        timed=not basic,
        scales=scales | {HOLD: time},
        cycle=cycle,
        capacity=time.steps(problem.maximum_prep_utilization * problem.cycle_time),
        length=tuple(map(time.steps, lengths)),
        latest=tuple(map(time.steps, latest)),
        slack=tuple(min(time.steps(hours), cycle - 1) for hours in slack),
        fits=tuple(
            mask_of(size for size, taken in enumerate(takes.values()) if taken >> buffer & 1)
            for buffer in range(len(buffers))
        ),
        campaigns=tuple(
            mask_of(index for index, buffer in enumerate(buffers) if buffer.product == product)
            for product in problem.products
        ),
        sizes=sizes,
        takes=tuple(takes.values()),
        prices={name: tuple(map(scales[name].steps, amounts[name])) for name in amounts},
        max_vessels=min(problem.max_slots or len(buffers), len(buffers)),
        max_types=min(problem.max_types or len(sizes), len(sizes)),
    )


def _buffers_by_size(problem: BufferProblem) -> dict[Size, int]:
    buffers = list(enumerate(problem.buffers))
    return {
        size: mask_of(index for index, buffer in buffers if suits(problem, buffer, size))
        for size in sorted(problem.sizes, key=lambda size: (size.volume, size.cost))
    }


def _useful(takes: dict[Size, int]) -> dict[Size, int]:
    """Leaves out a size if one that is no larger and no dearer takes all of its buffers."""
    kept: dict[Size, int] = {}
    for size, taken in takes.items():
        if taken and not any(
            other.cost <= size.cost and not taken & ~others for other, others in kept.items()
        ):
            kept[size] = taken
    return kept
