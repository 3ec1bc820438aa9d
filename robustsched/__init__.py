"""Constraint programming for robust batch and culture scheduling.

The names below are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from robustsched.core.errors import (
    DefectError,
    InfeasibleError,
    InputError,
    MoveError,
    NoPlanError,
    RejectedPlanError,
    RobustschedError,
    SolverError,
)
from robustsched.core.version import __version__ as __version__

__all__ = [
    "DefectError",
    "Desk",
    "InfeasibleError",
    "InputError",
    "MoveError",
    "NoPlanError",
    "ObjectiveResult",
    "Plan",
    "Progress",
    "RejectedPlanError",
    "RobustschedError",
    "SolverError",
    "Violation",
    "certify",
    "check",
    "compile_search",
    "copy_example",
    "examples",
    "export_table",
    "install_minizinc",
    "intervals",
    "load_plan",
    "load_problem",
    "promise",
    "repair",
    "replan",
    "save_plan",
    "show",
    "simulate",
    "solve",
    "solvers",
    "what_if",
    "why",
    "worklist",
    "write_report",
]

if TYPE_CHECKING:
    from robustsched.api import (
        certify,
        check,
        compile_search,
        install_minizinc,
        intervals,
        load_plan,
        load_problem,
        promise,
        repair,
        replan,
        save_plan,
        show,
        simulate,
        solve,
        solvers,
        what_if,
        why,
        worklist,
    )
    from robustsched.core.plans import ObjectiveResult, Plan, Violation
    from robustsched.desk import Desk
    from robustsched.example_files import copy_example, examples
    from robustsched.report.files import export_table, write_report
    from robustsched.solving.run import Progress
else:
    _OUTSIDE_API = {
        "Desk": "desk",
        "ObjectiveResult": "core.plans",
        "Progress": "solving.run",
        "copy_example": "example_files",
        "examples": "example_files",
        "export_table": "report.files",
        "write_report": "report.files",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'robustsched' has no attribute '{name}'")
        return getattr(import_module(f"robustsched.{_OUTSIDE_API.get(name, 'api')}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
