"""The buffers to make, the vessel sizes on offer and the rules, in exact hours and litres."""

from decimal import Decimal
from typing import ClassVar

from attrs import asdict, evolve, field, frozen

from robustsched.core.errors import InputError

MAX_BUFFERS = 1000
MAX_SIZES = 100
MAX_HOURS = 100_000
# Of a volume or a cost.
MAX_AMOUNT = 10**12
# Finer figures are a spreadsheet's floating-point noise, and are rounded on reading.
DECIMALS = 6
RATIO_DECIMALS = 9


@frozen(kw_only=True)
class Durations:
    """Hours, under the names of the input files. None leaves a duration to the next level."""

    prep_pre_duration: Decimal | None = None
    prep_post_duration: Decimal | None = None
    transfer_duration: Decimal | None = None
    hold_pre_duration: Decimal | None = None
    hold_post_duration: Decimal | None = None
    hold_duration_min: Decimal | None = None
    hold_duration_max: Decimal | None = None

    def given(self) -> dict[str, Decimal]:
        return {name: hours for name, hours in asdict(self).items() if hours is not None}


@frozen(kw_only=True)
class Timing:
    """The durations that apply to one buffer."""

    prep_pre: Decimal
    prep_post: Decimal
    transfer: Decimal
    hold_pre: Decimal
    hold_post: Decimal
    hold_min: Decimal
    hold_max: Decimal

    @property
    def preparation(self) -> Decimal:
        """For how long the buffer occupies its preparation vessel."""
        return self.prep_pre + self.transfer + self.prep_post


@frozen(kw_only=True)
class Buffer:
    name: str
    volume: Decimal
    # As given, so it may lie outside the cycle. The basic model needs neither time.
    use_start_time: Decimal | None = None
    use_duration: Decimal | None = None
    durations: Durations = Durations()
    # Those that it may touch; none means any.
    materials: tuple[str, ...] = ()
    product: str | None = None

    @property
    def use(self) -> tuple[Decimal, Decimal]:
        """The start and the duration, for the complete model."""
        assert self.use_start_time is not None and self.use_duration is not None
        return self.use_start_time, self.use_duration


@frozen(kw_only=True)
class Size:
    """A vessel on offer, of which any number can be bought."""

    name: str
    volume: Decimal
    cost: Decimal
    material: str | None = None


@frozen(kw_only=True)
class BufferProblem:
    kind: ClassVar[str] = "buffers"

    buffers: tuple[Buffer, ...]
    sizes: tuple[Size, ...]
    cycle_time: Decimal
    durations: Durations
    minimum_fill_ratio: Decimal = Decimal(0)
    maximum_prep_utilization: Decimal = Decimal(1)
    # The most vessels, and the most different sizes; 0 means no limit.
    max_slots: int = 0
    max_types: int = 0
    name: str | None = None
    # Where the buffers were read, for messages.
    source: str = field(default="buffers", eq=False)

    @property
    def products(self) -> tuple[str | None, ...]:
        """The campaigns. Buffers that name no product make up one of their own."""
        return tuple(dict.fromkeys(buffer.product for buffer in self.buffers))

    def timing(self, buffer: Buffer) -> Timing:
        defaults = {"hold_duration_min": Decimal(0), "hold_duration_max": self.cycle_time}
        hours = defaults | self.durations.given() | buffer.durations.given()
        return Timing(**{name.replace("_duration", ""): value for name, value in hours.items()})

    def in_cycle(self, hours: Decimal) -> Decimal:
        """The same moment in `[0, cycle_time)`. Decimal's own remainder can be negative."""
        return (hours % self.cycle_time + self.cycle_time) % self.cycle_time


def with_cycle_time(problem: BufferProblem, hours: Decimal | int) -> BufferProblem:
    """The same problem in another cycle, which a `hold_duration_max` left open follows."""
    cycle_time = rounded(Decimal(str(hours)))
    if not 0 < cycle_time <= MAX_HOURS:
        raise InputError(f"A buffer cycle must be above 0 and at most {MAX_HOURS} h, not {hours}.")
    return evolve(problem, cycle_time=cycle_time)


def rounded(number: Decimal, decimals: int = DECIMALS) -> Decimal:
    return number if int(number.as_tuple().exponent) >= -decimals else round(number, decimals)


def figure(number: Decimal) -> str:
    """For a sentence: no exponent and no trailing zeros."""
    return f"{number.normalize():f}"
