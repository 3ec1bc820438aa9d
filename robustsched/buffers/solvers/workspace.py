"""What the stages on one instance share."""

from functools import cached_property
from typing import TYPE_CHECKING

from robustsched.buffers.branch_and_price.needs import Need, find_needs
from robustsched.buffers.heuristics.timetable import Timetables
from robustsched.buffers.instance import Fleet, Instance, Load

if TYPE_CHECKING:
    from robustsched.buffers.branch_and_price.allocation import Allocation


class Workspace:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.timetables = Timetables(instance)
        # The loads that have proved useful, in the order found.
        self.pool: dict[Load, None] = {}
        self._allocations: dict[tuple[int, Fleet], Allocation] = {}

    @cached_property
    def needs(self) -> list[Need]:
        return find_needs(self.instance, self.instance.everything, rushes=self.instance.timed)

    def allocation(self, buffers: int, fleet: Fleet) -> "Allocation":
        # Small problems never get here, and are spared loading the LP solver.
        from robustsched.buffers.branch_and_price.allocation import Allocation

        takes = self.instance.takes
        usable = tuple(min(n, (takes[size] & buffers).bit_count()) for size, n in enumerate(fleet))
        if (buffers, usable) not in self._allocations:
            allocation = Allocation(self.timetables, self.pool, buffers, usable)
            self._allocations[buffers, usable] = allocation
        return self._allocations[buffers, usable]
