"""What a family asks of a solver: one problem, in both modelling languages."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeAlias

from attrs import field, frozen

from robustsched.solving.stage import S

if TYPE_CHECKING:
    from ortools.sat.python.cp_model_helper import CpModelProto

Parameters: TypeAlias = Mapping[str, bool | int | float | tuple[str, ...]]
# Hears the objective value of each better solution.
Listener: TypeAlias = Callable[[int], None]


class Values(Protocol):
    """A solution of a CP-SAT model."""

    @property
    def by_index(self) -> Sequence[int]: ...

    def value(self, expression: Any) -> int: ...

    def boolean_value(self, literal: Any) -> bool: ...


@frozen
class CpSatModel(Generic[S]):
    """A built model, how to read its solution, and the CP-SAT parameters that suit it."""

    proto: CpModelProto
    read: Callable[[Values], S]
    parameters: Parameters = field(factory=dict)


@frozen
class MiniZincModel(Generic[S]):
    """A model's file, its data (ints, bools, sets, ranges, lists), and how to read its output."""

    path: Path
    data: Mapping[str, Any]
    read: Callable[[Mapping[str, Any]], S]


@frozen(kw_only=True)
class Query(Generic[S]):
    """One problem in both languages. Each is built only if it is needed.

    Both have the same integer objective, since the CP-SAT model checks every solver's proofs.
    """

    # None if the time ran out while it was being built.
    cpsat: Callable[[], CpSatModel[S] | None]
    minizinc: Callable[[], MiniZincModel[S]]
    # The largest number that the model computes with, if known, and what to say if it is too large.
    magnitude: int = 0
    too_large: str = "These figures have too many digits for this solver."
    # Whether the caller relies on the answer's bound and `complete`. Only then are they checked.
    needs_proof: bool = True
    # A solution is known that satisfies the model, at no more than this value of its objective.
    known_cost: int | None = None
