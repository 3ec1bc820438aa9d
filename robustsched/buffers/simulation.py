"""What a simulation of a design found."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from attrs import asdict, frozen

from robustsched.buffers.clashes import Cause

# `no_time`: vessels suit the buffer, but the buffers used before it leave them no time for it.
FailureCause = Cause | Literal["no_time"]

_Z_95 = 1.96


@frozen
class Failure:
    """In how many runs a buffer was the first to fail, and why."""

    buffer: str
    runs: int
    causes: Mapping[FailureCause, int]


@frozen(kw_only=True)
class Simulation:
    kind: ClassVar[str] = "buffers"
    view: ClassVar[str] = "robustsched.buffers.views.simulation"

    # Fewer than `runs_asked` when time ran out.
    runs: int
    runs_asked: int
    seed: int
    time_spread: float
    volume_spread: float
    # Runs in which the vessels could make every buffer, moving buffers between them if need be.
    sufficient: int
    # Those of them in which every buffer could stay in its vessel.
    as_assigned: int
    # Runs with neither a timetable nor a proof that there is none.
    undecided: int
    # The most frequent first.
    first_failures: tuple[Failure, ...]

    @property
    def share(self) -> float:
        return self.sufficient / self.runs

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval for the share, widened by the undecided runs."""
        low, _ = _wilson(self.sufficient, self.runs)
        _, high = _wilson(self.sufficient + self.undecided, self.runs)
        return low, high


def _wilson(successes: int, runs: int) -> tuple[float, float]:
    middle = successes + _Z_95**2 / 2
    margin = _Z_95 * math.sqrt(successes * (runs - successes) / runs + _Z_95**2 / 4)
    total = runs + _Z_95**2
    return max(0.0, (middle - margin) / total), min(1.0, (middle + margin) / total)


def simulation_data(simulation: Simulation) -> dict[str, Any]:
    counts = asdict(simulation)
    failures = counts.pop("first_failures")
    return {
        "kind": simulation.kind,
        **counts,
        "share": round(simulation.share, 6),
        "interval": [round(end, 6) for end in simulation.interval],
        "first_failures": list(failures),
    }
