"""The public import path of the errors, which `core.errors` defines."""

from robustsched.core.errors import (
    InfeasibleError,
    InputError,
    NoPlanError,
    RejectedPlanError,
    RobustschedError,
    SolverError,
)

__all__ = [
    "InfeasibleError",
    "InputError",
    "NoPlanError",
    "RejectedPlanError",
    "RobustschedError",
    "SolverError",
]
