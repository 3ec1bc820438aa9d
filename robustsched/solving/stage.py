"""The contract between the driver and a family's models."""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, Protocol, TypeVar

from attrs import frozen

from robustsched.core.plans import Value
from robustsched.solving.run import Run

S = TypeVar("S")


@frozen
class Objective:
    name: str
    maximise: bool = False
    # This stage's share of the time, relative to the stages after it.
    effort: float = 1.0
    # Later stages may worsen the value reached by this much.
    slack: int = 0
    # A tie-break runs once, last, with the time left, and is not reported.
    tie_break: bool = False

    def better(self, value: Value, other: Value) -> bool:
        return value > other if self.maximise else value < other


@frozen
class Stage(Generic[S]):
    """Optimise `objective` until `run` expires, with no value worse than its entry in `held`."""

    objective: Objective
    held: Mapping[str, Value]
    # Meets `held`; None when no solution is known yet.
    incumbent: S | None
    run: Run
    # Call with the value and the bound, if known, whenever one improves.
    report: Callable[[Value | None, Value | None], None]
    # Call, from any thread, with each better solution that meets `held`. It costs nothing, and
    # the driver falls back on these if the stage fails.
    offer: Callable[[S], None] = lambda solution: None


@frozen
class Outcome(Generic[S]):
    """`complete` says that the search was exhaustive.

    Then the better of `solution` and the stage's incumbent is optimal, and if there is neither,
    the problem is infeasible. A time-out is never complete.
    """

    solution: S | None = None
    bound: Value | None = None
    complete: bool = False


@frozen
class Answer(Generic[S]):
    """What one call of a back end gives.

    `complete` with a solution means optimal, and without one infeasible.
    """

    solution: S | None = None
    # In the units of the model's integer objective.
    bound: int | None = None
    complete: bool = False


class Model(Protocol[S]):
    """A problem as the driver sees it. `S` is the family's own solution type."""

    @property
    def objectives(self) -> Sequence[Objective]:
        """Every objective on offer, tie-breaks included."""

    @property
    def default_order(self) -> Sequence[str]:
        """The objectives to optimise when the user names none, without tie-breaks."""

    def first_solution(self, run: Run) -> S | None:
        """A quick start without a solver. None does not mean infeasible."""

    def optimise(self, stage: Stage[S]) -> Outcome[S]:
        """Search with the back end that `stage.run` names."""

    def value(self, solution: S, objective: str) -> Value:
        """Computed from the solution itself, never taken from a solver."""
