"""Runs the embedded CP-SAT on a built model, under the deadline and Ctrl-C of a `Run`."""

import math
from collections.abc import Callable, Mapping

from ortools.sat.python import cp_model

from robustsched.core.errors import SolverError
from robustsched.solving.interruptible import interruptibly
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer, S

Parameters = Mapping[str, bool | int | float | tuple[str, ...]]


class _Reporter(cp_model.CpSolverSolutionCallback):
    def __init__(self, report: Callable[[int, int], None]) -> None:
        super().__init__()
        self._report = report

    def on_solution_callback(self) -> None:
        self._report(round(self.objective_value), round(self.best_objective_bound))


def run_cpsat(
    model: cp_model.CpModel,
    run: Run,
    read: Callable[[cp_model.CpSolver], S],
    *,
    parameters: Parameters | None = None,
    report: Callable[[int, int], None] | None = None,
) -> Answer[S]:
    """Solve, and `read` the best solution. `report` hears each objective value and its bound."""
    if run.expired:
        return Answer()
    solver = _configured_solver(run, parameters or {})
    reporter = _Reporter(report) if report else None
    status = interruptibly(lambda: solver.solve(model, reporter), solver.stop_search, run)
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT refused the model: {solver.solution_info()}.")
    if status == cp_model.INFEASIBLE:
        return Answer(complete=True)
    if status == cp_model.UNKNOWN:
        # The bound field reads 0 when the search never began, so it cannot be trusted here.
        return Answer()
    bound = solver.best_objective_bound
    known = model.has_objective() and math.isfinite(bound)
    return Answer(read(solver), round(bound) if known else None, status == cp_model.OPTIMAL)


def _configured_solver(run: Run, parameters: Parameters) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = run.remaining
    solver.parameters.num_workers = run.workers
    solver.parameters.random_seed = run.seed % 2**31
    # CP-SAT would take Ctrl-C for a time-out of this one stage.
    solver.parameters.catch_sigint_signal = False
    for name, value in parameters.items():
        if isinstance(value, tuple):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, value)
    return solver
