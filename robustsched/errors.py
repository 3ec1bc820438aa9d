"""The public import path of the errors, which `core.errors` defines."""

from robustsched.core.errors import (
    DefectError,
    InfeasibleError,
    InputError,
    NoPlanError,
    RejectedPlanError,
    RobustschedError,
    SolverError,
)

__all__ = [
    "DefectError",
    "InfeasibleError",
    "InputError",
    "NoPlanError",
    "RejectedPlanError",
    "RobustschedError",
    "SolverError",
]
