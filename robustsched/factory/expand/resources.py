"""A factory's resources and their breaks, as units and resources of the flat shop.

In a factory file a task holds all its resources from start to end, paused or idle, and only its
work has to keep out of their breaks. Where every task on a resource works from start to end, a
break is plain downtime, or a capacity of 0. Elsewhere a machine is `closed`, and a renewable
resource gets a gate: a second resource that is never short, except that it has the breaks.
"""

from collections.abc import Iterator, Mapping, Sequence

from robustsched.factory.problem import Factory, Mode
from robustsched.shop.calendar import Calendar, merged
from robustsched.shop.model import Resource, Unit


class Resources:
    """A machine's unit has the machine's index."""

    def __init__(self, factory: Factory) -> None:
        self._factory = factory
        self._breaks = {
            index: Calendar.of((start, end, None) for start, end in each.breaks)
            for index, each in enumerate(factory.machines)
            if each.breaks
        }
        self._spanned = set(self._spanned_by_tasks()) & self._breaks.keys()
        self.resources: list[Resource] = []
        self._number: dict[int, int] = {}
        self._gate: dict[int, int] = {}
        for index, capacity in factory.renewables.items():
            shifts = ((self._breaks[index], 0),) if index in self._breaks else ()
            if index in self._spanned:
                self._gate[index] = len(self.resources)
                self.resources.append(Resource(len(factory.tasks), shifts))
                shifts = ()
            self._number[index] = len(self.resources)
            self.resources.append(Resource(capacity, shifts))
        self._instant_units: dict[int, list[int]] = {}
        self._extra_units: list[Unit] = []
        for mode in factory.modes:
            for index in () if mode.duration else mode.machines:
                if index in self._breaks and index not in self._instant_units:
                    self._add_instant_units(index)

    def _spanned_by_tasks(self) -> Iterator[int]:
        """The resources for which a break is not simply a time in which nothing holds them."""
        factory = self._factory
        # These may be joined into one use, with the gap between them.
        joined = {task for pair in factory.consecutive for task in pair}
        for mode in factory.modes:
            task = factory.tasks[mode.task]
            for index, amount in mode.amounts.items():
                is_machine = factory.machines[index].capacity is None
                slips = mode.task in joined if is_machine else not amount
                if slips or task.allow_idle or task.allow_breaks:
                    yield index

    def _add_instant_units(self, index: int) -> None:
        """No task starts as a break begins, though downtime lets a use of length 0 do so.

        These units are down from one step earlier. Two take the breaks in turn, since breaks one
        step apart would merge on one.
        """
        spans = [(start - 1, end) for start, end in merged(self._factory.machines[index].breaks)]
        self._instant_units[index] = []
        for turn in filter(None, (spans[::2], spans[1::2])):
            self._instant_units[index].append(len(self._factory.machines) + len(self._extra_units))
            self._extra_units.append(Unit(Calendar(tuple(turn)), imaginary=True))

    def units(self, changeovers: Sequence[Mapping[tuple[int, int], int]]) -> tuple[Unit, ...]:
        units = []
        for index, table in enumerate(changeovers):
            breaks = Calendar() if index in self._number else self._breaks.get(index, Calendar())
            spanned = index in self._spanned
            units.append(Unit(changeovers=table, closed=breaks) if spanned else Unit(breaks, table))
        return (*units, *self._extra_units)

    def machines(self, mode: Mode) -> frozenset[int]:
        return frozenset(mode.machines).difference(self._number)

    def instant_units(self, mode: Mode) -> tuple[int, ...]:
        """What the start of the task must occupy for an instant."""
        indices = () if mode.duration else mode.machines
        return tuple(unit for index in indices for unit in self._instant_units.get(index, ()))

    def is_too_much(self, mode: Mode) -> bool:
        """A solver without learning would find this out anew at every time that it tries."""
        return mode.duration > 0 and any(
            amount > self.resources[self._number[index]].capacity
            for index, amount in mode.amounts.items()
            if index in self._number
        )

    def is_closed_at_times(self, modes: Sequence[Mode]) -> bool:
        return any(self.machines(mode) & self._spanned for mode in modes)

    def amounts(self, modes: Sequence[Mode]) -> dict[int, tuple[int, ...]]:
        """By the shop's resource, what each mode takes of it while the task lasts."""
        wanted = {i for mode in modes for i, n in mode.amounts.items() if n and i in self._number}
        return {
            self._number[index]: tuple(mode.amounts.get(index, 0) for mode in modes)
            for index in sorted(wanted)
        }

    def gates(self, modes: Sequence[Mode]) -> dict[int, tuple[int, ...]]:
        """Likewise, while the task works."""
        wanted = {index for mode in modes for index in mode.machines if index in self._gate}
        return {
            self._gate[index]: tuple(int(index in mode.machines) for mode in modes)
            for index in sorted(wanted)
        }
