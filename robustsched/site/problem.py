"""A site: up to three parts, and the cycle that couples the plant to its buffers."""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, ClassVar

from attrs import evolve, frozen

from robustsched.assay.problem import Assay
from robustsched.buffers.problem import BufferProblem, with_cycle_time
from robustsched.plant.problem import HarvestSpacing, Plant, Robustness

# Each is a kind, and the name of a field of a site and of its plan. Their objectives come in
# this order.
PARTS = ("plant", "assay", "buffers")
COUPLED = ("plant", "buffers")


@frozen
class BufferCycle:
    """The buffer area runs one cycle per harvest of these products. Candidates are in hours."""

    serves: tuple[str, ...]
    candidates: tuple[Decimal, ...]


@frozen(kw_only=True)
class Site:
    kind: ClassVar[str] = "site"

    name: str = ""
    plant: Plant | None = None
    assay: Assay | None = None
    buffers: BufferProblem | None = None
    buffer_cycle: BufferCycle | None = None

    @property
    def parts(self) -> dict[str, Any]:
        """The problems that are there, by kind."""
        return {kind: part for kind in PARTS if (part := getattr(self, kind)) is not None}

    def with_robustness(self, robustness: Robustness) -> "Site":
        return evolve(self, plant=self.plant and evolve(self.plant, robustness=robustness))

    def with_plant(self, plant: Plant) -> "Site":
        """`plant` is as its plan has it, where the buffer cycle may have spaced its harvests."""
        if self.buffer_cycle and self.plant:
            plant = evolve(plant, harvest_spacing=self.plant.harvest_spacing)
        return evolve(self, plant=plant)

    def parts_at(self, hours: Decimal | None) -> dict[str, Any]:
        """The problems as they are once this candidate is chosen."""
        if hours is None:
            return self.parts
        assert self.plant and self.buffers and self.buffer_cycle
        spacing = HarvestSpacing(self.buffer_cycle.serves, int(in_steps(self.plant, hours)))
        return self.parts | {
            "plant": evolve(self.plant, harvest_spacing=spacing),
            "buffers": with_cycle_time(self.buffers, hours),
        }


def in_steps(plant: Plant, hours: Decimal) -> Fraction:
    second = timedelta(seconds=1)
    return Fraction(hours) * (timedelta(hours=1) // second) / (plant.step // second)
