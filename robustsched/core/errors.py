"""The errors that a user can meet. Each carries the exit status of the command."""

from collections.abc import Sequence


class RobustschedError(Exception):
    """Base of every error that is reported without a traceback."""

    exit_status = 2


class InputError(RobustschedError):
    """A file, an option or an argument is wrong."""


class SolverError(RobustschedError):
    """A solver is missing, cannot be installed, or failed."""


class InfeasibleError(RobustschedError):
    """It is proven that no plan exists. `conflict` lists rules that cannot hold together."""

    exit_status = 3

    def __init__(self, message: str, conflict: Sequence[str] = ()) -> None:
        super().__init__(message, tuple(conflict))
        self.message = message
        self.conflict = tuple(conflict)

    def __str__(self) -> str:
        return "\n".join([self.message, *(f"  - {rule}" for rule in self.conflict)])


class MoveError(InfeasibleError):
    """A move cannot hold. `before` and `after` are the nearest steps found at which it could."""

    def __init__(
        self,
        message: str,
        conflict: Sequence[str] = (),
        before: int | None = None,
        after: int | None = None,
    ) -> None:
        super().__init__(message, conflict)
        self.before, self.after = before, after


class NoPlanError(RobustschedError):
    """The search ended without a plan, and without a proof that there is none."""

    exit_status = 4


class DefectError(RobustschedError):
    """A search ended on an exception that nothing foresaw, before it had any plan."""

    exit_status = 4


class RejectedPlanError(RobustschedError):
    """The checker refused a plan that a solver returned: a defect, never the user's fault."""

    exit_status = 4
