"""An assay as its user wrote it, and what the route shorthand stands for."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

from attrs import field, frozen


@frozen
class Resource:
    name: str
    # Plates at once. None is `auto`: the least that keeps the best cycle time.
    capacity: int | None = 1
    # A robot's empty moves, by the places that it leaves and reaches.
    travel: Mapping[tuple[str, str], Fraction] = field(factory=dict, hash=False)


@frozen
class Activity:
    name: str
    resource: str | None
    min: Fraction
    max: Fraction | None

    @property
    def start(self) -> str:
        return f"{self.name}.start"

    @property
    def end(self) -> str:
        return f"{self.name}.end"


@frozen
class Link:
    """Bounds on the time from the event `source` to the event `target` of one plate."""

    source: str
    target: str
    min: Fraction | None
    max: Fraction | None


@frozen
class LinearRule:
    """Bounds on a weighted sum of events. The weights add up to 0."""

    terms: tuple[tuple[str, Fraction], ...]
    min: Fraction | None
    max: Fraction | None

    @property
    def formula(self) -> str:
        parts = [
            f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight)} * '}{event}"
            for event, weight in self.terms
        ]
        return " ".join(parts).removeprefix("+ ")


@frozen
class Switching:
    """The least gap from an end of the activity `source` to any later start of `target`."""

    source: str
    target: str
    time: Fraction


@frozen
class Transfer:
    by: str
    time: Fraction


@frozen
class Step:
    name: str
    # None is a shelf with room for all.
    station: str | None
    min: Fraction
    max: Fraction | None
    # The move that brings the plate here.
    transfer: Transfer | None = None

    @property
    def transfer_name(self) -> str:
        return f"to_{self.name}"

    @property
    def place(self) -> str:
        """The name under which `travel` knows where this step happens."""
        return self.station or self.name


@frozen
class Move:
    """A transfer with its places. The first step's transfer has no `origin`."""

    activity: str
    robot: str
    origin: str | None
    destination: str


@frozen
class Hold:
    """An activity's claim on its resource, from the event `start` to the event `end`."""

    resource: str
    activity: str
    start: str
    end: str


@frozen(kw_only=True)
class Assay:
    kind: ClassVar[str] = "assay"

    name: str = ""
    time_unit: str = ""
    resources: tuple[Resource, ...] = ()
    activities: tuple[Activity, ...] = ()
    links: tuple[Link, ...] = ()
    linear: tuple[LinearRule, ...] = ()
    switching: tuple[Switching, ...] = ()
    route: tuple[Step, ...] = ()
    blocking: bool = True

    @cached_property
    def route_activities(self) -> tuple[Activity, ...]:
        """The route's transfers and steps. Each starts when the one before it ends."""
        chain = []
        for step in self.route:
            if move := step.transfer:
                chain.append(Activity(step.transfer_name, move.by, move.time, move.time))
            chain.append(Activity(step.name, step.station, step.min, step.max))
        return tuple(chain)

    @property
    def all_activities(self) -> tuple[Activity, ...]:
        return self.route_activities + self.activities

    @cached_property
    def moves(self) -> tuple[Move, ...]:
        origins = [None, *(step.place for step in self.route)]
        return tuple(
            Move(step.transfer_name, step.transfer.by, origin, step.place)
            for origin, step in zip(origins, self.route, strict=False)
            if step.transfer
        )

    @cached_property
    def holds(self) -> tuple[Hold, ...]:
        """With `blocking`, a station's holds include the transfers in and out."""
        starts, ends = {}, {}
        for index, step in enumerate(self.route if self.blocking else ()):
            if step.transfer is None:
                continue
            previous = self.route[index - 1] if index else None
            if previous:
                ends[previous.name] = f"{step.transfer_name}.end"
            # A plate that returns to the station it came from takes one place there, not two.
            if not previous or previous.station != step.station:
                starts[step.name] = f"{step.transfer_name}.start"
        return tuple(
            Hold(
                each.resource,
                each.name,
                starts.get(each.name, each.start),
                ends.get(each.name, each.end),
            )
            for each in self.all_activities
            if each.resource is not None
        )
