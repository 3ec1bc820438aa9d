"""The options of `solve` for a plant."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Literal

from robustsched.core.errors import InputError
from robustsched.core.options import Flag, whole
from robustsched.files import limits

if TYPE_CHECKING:
    from robustsched.plant.problem import Order, Plant


def parse_robust(written: str | None) -> tuple[int, int] | None:
    if written is None:
        return None
    match = re.fullmatch(r"\s*\(?\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*\)?\s*", written)
    if match is None:
        raise InputError(f"--robust takes two whole numbers, as in 1,0, not {written!r}.")
    return int(match[1]), int(match[2])


def checked_robust(robust: Sequence[int] | None) -> tuple[int, int] | None:
    if robust is None:
        return None
    if not isinstance(robust, tuple | list) or len(robust) != 2:
        raise InputError(f"--robust takes two whole numbers, A and B, not {robust!r}.")
    return (
        whole("A of --robust", robust[0], 0, limits.MAX_BACKUPS),
        whole("B of --robust", robust[1], 0, limits.MAX_TASKS),
    )


Robust = Annotated[
    tuple[int, int] | None,
    Flag("A,B", "Survive A losses with at most B moves.  [default: the plant's]", parse_robust),
]


Hedged = Annotated[
    bool, Flag(None, "Plants: plan for the least expected lateness under losses and overruns.")
]
Rate = Annotated[
    float | None, Flag("P", "With --hedge: each culture's chance of contamination, from 0 to 1.")
]


def checked_rate(rate: float | None, *, hedge: bool = True) -> float | None:
    if rate is None:
        return None
    if isinstance(rate, bool) or not isinstance(rate, Real | Decimal) or not 0 <= float(rate) <= 1:
        raise InputError(f"--rate is a probability, from 0 to 1, not {rate!r}.")
    if not hedge:
        raise InputError("--rate is the chance that --hedge plans for: add --hedge.")
    return float(rate)


@dataclass(frozen=True)
class PlantOptions:
    robust: Robust = None
    require_robust: Annotated[bool, Flag(None, "Plants: every culture must get its A backups.")] = (
        False
    )
    lateness_slack: Annotated[
        int, Flag("N", "Plants: later objectives may spend N more lateness.")
    ] = 0
    method: Annotated[
        Literal["optimise", "edd", "solver"],
        Flag(
            None,
            "solver: the solver alone, with no heuristic. edd: a plant's earliest-due-date plan.",
        ),
    ] = "optimise"
    hedge: Hedged = False
    rate: Rate = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "robust", checked_robust(self.robust))
        if self.method not in ("optimise", "edd", "solver"):
            raise InputError(
                f"--method must be 'optimise', 'edd' or 'solver', not {self.method!r}."
            )
        object.__setattr__(self, "rate", checked_rate(self.rate, hedge=self.hedge))
        whole("--lateness-slack", self.lateness_slack, 0, limits.MAX_TIME)


@dataclass(frozen=True, kw_only=True)
class RepairRequest:
    """What `repair` and `replan` are told, spelled as for the command."""

    contaminated: Sequence[str] = ()
    contaminated_lot: Sequence[str] = ()
    at: object = None
    down: Sequence[str] = ()
    overrun: Sequence[str] = ()
    paused: Sequence[str] = ()
    waive: Sequence[str] = ()
    prefer: str | None = None
    move_cost: str | int | None = None
    max_moves: int | None = None
    robust: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "robust", checked_robust(self.robust))
        if self.max_moves is not None:
            whole("--max-moves", self.max_moves, 0)
        if self.prefer not in (None, "lateness", "balanced", "stable"):
            raise InputError(
                f"--prefer must be 'lateness', 'balanced' or 'stable', not {self.prefer!r}."
            )


@dataclass(frozen=True, kw_only=True)
class ReplanRequest(RepairRequest):
    # Each is a path, or the data that the file would hold.
    progress: object = None
    orders: object = None
    stock: object = None
    plant: "Plant | None" = None
    # What messages call the plant, and whether its recipes must fit the work that has begun.
    plant_source: str = "the plant"
    strict: bool = True
    cancel: Sequence[str] = ()
    pin: Sequence[str] = ()
    unpin: Sequence[str] = ()
    move: Sequence[str] = ()
    # Besides the order book.
    new_orders: "Sequence[Order]" = ()
    freeze: str | int | None = None
    archive: bool = False
    hedge: bool = False
    rate: float | None = None


@dataclass(frozen=True, kw_only=True)
class PromiseRequest:
    # `PRODUCT` or `PRODUCT:BATCHES`.
    product: str
    at: object = None
    by: object = None
    freeze: str | int | None = None
    offers: Sequence[str] = ()
    name: str | None = None


OPTIONS = PlantOptions
