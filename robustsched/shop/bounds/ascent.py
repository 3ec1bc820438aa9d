"""Maximises a Lagrangian dual by deflected subgradient steps."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from robustsched.shop.model import Due
from robustsched.solving.run import Run

Integers: TypeAlias = NDArray[np.int64]
# What a job costs at each of these times of its harvest. It never falls as they grow.
Penalty: TypeAlias = Callable[[Due, Integers], Integers]

# Stands for what is not allowed. No sum of costs and multipliers comes near it, and a few of it
# still fit into 64 bits.
FORBIDDEN = 2**60


@frozen
class AscentParameters:
    most_rounds: int = 3000
    # The first step, as a share of the way to the known cost; and the share at which it gives up.
    first_step: float = 0.015
    last_step: float = 1e-4
    # How the step shrinks after `patience` rounds without a gain.
    shrinkage: float = 0.6
    patience: int = 40
    # The newest subgradient's share of the direction.
    deflection: float = 0.04


class Dual(Protocol):
    """Its costs and multipliers are whole numbers, so that each value is an exact bound."""

    # The multipliers to start from, none negative, and how far each moves relative to the others.
    first: Integers
    scales: NDArray[np.float64]

    def evaluate(self, multipliers: Integers) -> tuple[int, Integers]:
        """The value and a subgradient."""


def ascend(
    dual: Dual, known: int, highest: int, run: Run, parameters: AscentParameters | None = None
) -> int:
    """The best value found with multipliers up to `highest`. `known` is some solution's cost."""
    tuning = parameters or AscentParameters()
    point = dual.first.astype(float)
    best, slope = dual.evaluate(dual.first)
    direction, step, idle = slope.astype(float), tuning.first_step, 0
    for _ in range(tuning.most_rounds):
        free = np.where((point <= 0) & (direction < 0), 0.0, direction)
        norm = float((dual.scales * free * free).sum())
        if best >= known or step < tuning.last_step or not norm or run.expired:
            break
        point = np.clip(point + step * (known - best) / norm * dual.scales * free, 0, highest)
        value, slope = dual.evaluate(np.rint(point).astype(np.int64))
        if value > best:
            best, idle = value, 0
        elif (idle := idle + 1) >= tuning.patience:
            step, idle = step * tuning.shrinkage, 0
        direction += tuning.deflection * (slope - direction)
    return best
