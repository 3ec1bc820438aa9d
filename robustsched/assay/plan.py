"""A cyclic schedule in the user's own names and units, and what can be read off it."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

from attrs import field, frozen

from robustsched.assay.problem import Assay
from robustsched.assay.timing.bottleneck import Constraint, critical_cycle
from robustsched.assay.timing.schedule import peak_load
from robustsched.core.plans import Plan

MEAN_CYCLE_TIME = "mean_cycle_time"
# The sum of the `auto` capacities.
CAPACITY = "capacity"
# From a plate's first event to its last.
PLATE_TIME = "plate_time"


@frozen
class Interval:
    name: str
    start: Fraction
    end: Fraction


def named_intervals(assay: Assay, times: Sequence[Fraction]) -> tuple[Interval, ...]:
    """From each activity's start and end in turn."""
    names = (each.name for each in assay.all_activities)
    return tuple(map(Interval, names, times[::2], times[1::2]))


@frozen
class Occupation:
    """A plate's hold on a resource. With `blocking` it includes the transfers in and out."""

    resource: str
    activity: str
    # In the order of entry. Plate 0 enters at time 0, and earlier ones are negative.
    plate: int
    start: Fraction
    end: Fraction


@frozen
class RobotMove:
    activity: str
    plate: int
    # Stations, or for a shelf the step's name. The first step's transfer has no origin.
    origin: str | None
    destination: str
    start: Fraction
    end: Fraction
    # The empty move from here to the robot's next transfer.
    travel: Fraction


@frozen
class Load:
    resource: str
    capacity: int
    # The most plates at once.
    peak: int
    # Per cycle, over all plates.
    busy: Fraction
    # The share of the capacity that is occupied.
    utilisation: Fraction


@frozen
class PlateRun:
    """One plate of a campaign, on the campaign's clock."""

    plate: int
    start: Fraction
    end: Fraction
    activities: tuple[Interval, ...]


@frozen(kw_only=True)
class AssayPlan(Plan):
    kind: ClassVar[str] = "assay"
    view: ClassVar[str] = "robustsched.assay.views.plan"

    problem: Assay
    cycle_time: Fraction
    mean_cycle_time: Fraction
    # The plates' entry times within a cycle.
    offsets: tuple[Fraction, ...]
    # The time scheme of one plate, unwrapped, transfers included.
    activities: tuple[Interval, ...]
    # Of the `auto` resources.
    capacities: Mapping[str, int] = field(factory=dict, hash=False)
    # Whether three or more plates per cycle are bound to enter at equal intervals.
    equal_intervals: bool = False
    # The number of plates in `timetable`.
    campaign: int | None = None

    @property
    def plates(self) -> int:
        return len(self.offsets)

    @property
    def plate_time(self) -> Fraction:
        return max(self.times.values()) - min(self.times.values())

    @cached_property
    def times(self) -> Mapping[str, Fraction]:
        """Of one plate's events, such as `fetch.start`."""
        starts = {f"{each.name}.start": each.start for each in self.activities}
        return starts | {f"{each.name}.end": each.end for each in self.activities}

    def entry(self, plate: int) -> Fraction:
        cycle, position = divmod(plate, self.plates)
        return cycle * self.cycle_time + self.offsets[position]

    def occupations(self, plates: range | None = None) -> dict[str, list[Occupation]]:
        """By resource, in order of time: those of the given plates.

        By default, those that start in the cycle from time 0, whichever plate they belong to.
        """
        found: dict[str, list[Occupation]] = {each.name: [] for each in self.problem.resources}
        for hold in self.problem.holds:
            start, end = self.times[hold.start], self.times[hold.end]
            for plate in self._plates_in_first_cycle(start) if plates is None else plates:
                entry = self.entry(plate)
                held = Occupation(hold.resource, hold.activity, plate, entry + start, entry + end)
                found[hold.resource].append(held)
        return {name: sorted(held, key=lambda o: (o.start, o.end)) for name, held in found.items()}

    def routes(self, plates: range | None = None) -> dict[str, list[RobotMove]]:
        """By robot, its transfers in order of time, for the same plates as `occupations`."""
        moves = {move.activity: move for move in self.problem.moves}
        occupations = self.occupations(plates)
        routes = {}
        for robot in self.problem.resources:
            held = [each for each in occupations[robot.name] if each.activity in moves]
            route = []
            for position, each in enumerate(held, 1):
                move, following = moves[each.activity], moves[held[position % len(held)].activity]
                travel = robot.travel.get((move.destination, following.origin or ""), Fraction(0))
                is_last = plates is not None and position == len(held)
                route.append(
                    RobotMove(
                        each.activity,
                        each.plate,
                        move.origin,
                        move.destination,
                        each.start,
                        each.end,
                        Fraction(0) if is_last else travel,
                    )
                )
            if route:
                routes[robot.name] = route
        return routes

    @cached_property
    def loads(self) -> tuple[Load, ...]:
        occupations = self.occupations()
        loads = []
        for resource in self.problem.resources:
            spans = [(each.start, each.end) for each in occupations[resource.name]]
            capacity = resource.capacity or self.capacities.get(resource.name, 0)
            busy = sum((end - start for start, end in spans), Fraction(0))
            utilisation = busy / (max(capacity, 1) * self.cycle_time)
            loads.append(
                Load(resource.name, capacity, peak_load(spans, self.cycle_time), busy, utilisation)
            )
        return tuple(loads)

    @cached_property
    def bottleneck(self) -> tuple[Constraint, ...]:
        """The critical cycle of constraints; empty if this order of activities could run faster."""
        return critical_cycle(
            self.problem, self.cycle_time, self.offsets, self.times, self.equal_intervals
        )

    @cached_property
    def timetable(self) -> tuple[PlateRun, ...]:
        """The plates of the campaign, if there is one."""
        first, last = min(self.times.values()), max(self.times.values())
        runs = []
        for plate in range(self.campaign or 0):
            entry = self.entry(plate)
            shifted = (Interval(a.name, entry + a.start, entry + a.end) for a in self.activities)
            runs.append(PlateRun(plate, entry + first, entry + last, tuple(shifted)))
        return tuple(runs)

    def _plates_in_first_cycle(self, time: Fraction) -> list[int]:
        """The plates that are `time` into their scheme at some moment of the first cycle."""
        return [
            position - (offset + time) // self.cycle_time * self.plates
            for position, offset in enumerate(self.offsets)
        ]
