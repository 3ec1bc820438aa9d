"""What the stages on one instance share."""

from robustsched.buffers.allocation import Allocation
from robustsched.buffers.instance import Fleet, Instance, Load
from robustsched.buffers.needs import find_needs
from robustsched.buffers.timetable import Timetables


class Workspace:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.timetables = Timetables(instance)
        self.needs = find_needs(instance)
        self.pool: dict[Load, None] = {}
        self._allocations: dict[tuple[int, Fleet], Allocation] = {}

    def allocation(self, buffers: int, fleet: Fleet) -> Allocation:
        takes = self.instance.takes
        usable = tuple(min(n, (takes[size] & buffers).bit_count()) for size, n in enumerate(fleet))
        if (buffers, usable) not in self._allocations:
            allocation = Allocation(self.timetables, self.pool, buffers, usable)
            self._allocations[buffers, usable] = allocation
        return self._allocations[buffers, usable]
