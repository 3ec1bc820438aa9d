"""A design: the vessels to buy, which buffer is made in which, and when."""

from decimal import Decimal
from typing import ClassVar, Literal

from attrs import frozen

from robustsched.buffers.problem import Buffer, BufferProblem, Size
from robustsched.core.plans import Plan

Step = Literal[
    "preparation", "transfer", "prep_cleaning", "hold_setup", "hold", "use", "hold_cleaning"
]


@frozen
class Vessel:
    name: str
    size: str


@frozen
class Preparation:
    """Where and when the buffer `name` is made. The basic model leaves the times open."""

    name: str
    vessel: str
    hold: Decimal | None = None
    prep_start: Decimal | None = None


@frozen
class Phase:
    """One step of a buffer, in its preparation vessel or in its own hold vessel."""

    buffer: Buffer
    step: Step
    # The preparation vessel; None for a step in the hold vessel.
    vessel: str | None
    # Within the cycle. The phase may run on into the next one.
    start: Decimal
    duration: Decimal

    def spans(self, cycle_time: Decimal) -> list[tuple[Decimal, Decimal]]:
        """Starts and ends within one cycle: two if the phase crosses the boundary."""
        end = self.start + self.duration
        if end <= cycle_time:
            return [(self.start, end)]
        return [(self.start, cycle_time), (Decimal(0), end - cycle_time)]


@frozen(kw_only=True)
class BufferPlan(Plan):
    """The methods are for plans that `check` accepts."""

    kind: ClassVar[str] = "buffers"
    view: ClassVar[str] = "robustsched.buffers.views.plan"

    problem: BufferProblem
    vessels: tuple[Vessel, ...]
    buffers: tuple[Preparation, ...]
    basic: bool = False

    def size_of(self, vessel: Vessel) -> Size:
        return next(size for size in self.problem.sizes if size.name == vessel.size)

    def made_in(self, vessel: Vessel) -> list[Buffer]:
        names = {row.name for row in self.buffers if row.vessel == vessel.name}
        return [buffer for buffer in self.problem.buffers if buffer.name in names]

    def utilisation(self, vessel: Vessel) -> dict[str | None, Decimal]:
        """The share of the cycle for which the vessel is busy, in each product's campaign."""
        busy = dict.fromkeys(self.problem.products, Decimal(0))
        for buffer in self.made_in(vessel):
            busy[buffer.product] += self.problem.timing(buffer).preparation
        return {product: hours / self.problem.cycle_time for product, hours in busy.items()}

    def phases(self) -> list[Phase]:
        """Every step that takes time, buffer by buffer; none for a basic plan.

        A transfer is listed twice, since it occupies both vessels.
        """
        buffers = {buffer.name: buffer for buffer in self.problem.buffers}
        return [phase for row in self.buffers for phase in self._phases(buffers[row.name], row)]

    def _phases(self, buffer: Buffer, row: Preparation) -> list[Phase]:
        if row.hold is None or row.prep_start is None:
            return []
        timing = self.problem.timing(buffer)
        transfer = row.prep_start + timing.prep_pre
        filled = transfer + timing.transfer
        _, use = buffer.use
        steps: list[tuple[Step, str | None, Decimal, Decimal]] = [
            ("preparation", row.vessel, row.prep_start, timing.prep_pre),
            ("transfer", row.vessel, transfer, timing.transfer),
            ("prep_cleaning", row.vessel, filled, timing.prep_post),
            ("hold_setup", None, transfer - timing.hold_pre, timing.hold_pre),
            ("transfer", None, transfer, timing.transfer),
            ("hold", None, filled, row.hold),
            ("use", None, filled + row.hold, use),
            ("hold_cleaning", None, filled + row.hold + use, timing.hold_post),
        ]
        return [
            Phase(buffer, step, vessel, self.problem.in_cycle(start), duration)
            for step, vessel, start, duration in steps
            if duration
        ]
