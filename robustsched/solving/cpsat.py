"""Runs the embedded CP-SAT on a built model, under the deadline and Ctrl-C of a `Run`.

It calls the solver beneath the `cp_model` front end, whose import of pandas takes longer than
many a search.
"""

import math
import threading
from collections.abc import Sequence
from typing import Any

from attrs import frozen
from ortools.sat.python import cp_model_helper as sat

from robustsched.core.errors import SolverError
from robustsched.solving.backend import CpSatModel, Listener, Parameters
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer, S

_POLL_SECONDS = 0.05


class _Reporter(sat.SolutionCallback):
    def __init__(self, report: Listener) -> None:
        super().__init__()
        self._report = report

    def OnSolutionCallback(self) -> None:
        self._report(round(self.ObjectiveValue()))


@frozen
class _Values:
    response: sat.CpSolverResponse

    @property
    def by_index(self) -> Sequence[int]:
        return list(self.response.solution)

    def value(self, expression: Any) -> int:
        return sat.ResponseHelper.value(self.response, expression)

    def boolean_value(self, literal: Any) -> bool:
        return sat.ResponseHelper.boolean_value(self.response, literal)


def run_cpsat(model: CpSatModel[S], run: Run, report: Listener | None = None) -> Answer[S]:
    if run.expired:
        return Answer()
    solver: Any = sat.SolveWrapper()
    solver.set_parameters(_parameters(run, model.parameters))
    if reporter := report and _Reporter(report):
        solver.add_solution_callback(reporter)
    response = _interruptibly(solver, model.proto, run)
    if response.status == sat.CpSolverStatus.MODEL_INVALID:
        raise SolverError(f"CP-SAT refused the model: {response.solution_info}.")
    if response.status not in (sat.CpSolverStatus.OPTIMAL, sat.CpSolverStatus.FEASIBLE):
        # The bound field reads 0 when the search never began, so it cannot be trusted here.
        return Answer(complete=response.status == sat.CpSolverStatus.INFEASIBLE)
    optimal = response.status == sat.CpSolverStatus.OPTIMAL
    return Answer(model.read(_Values(response)), _bound(model.proto, response), optimal)


def _bound(proto: sat.CpModelProto, response: sat.CpSolverResponse) -> int | None:
    if not (proto.has_objective() and math.isfinite(response.best_objective_bound)):
        return None
    # The inner bound is exact where a float is not, but leaves out any offset and sign.
    if not proto.objective.offset and proto.objective.scaling_factor == 0:
        return response.inner_objective_lower_bound
    return round(response.best_objective_bound)


def _parameters(run: Run, own: Parameters) -> sat.SatParameters:
    parameters = sat.SatParameters()
    parameters.max_time_in_seconds = run.remaining
    parameters.num_workers = run.workers
    parameters.random_seed = run.seed % 2**31
    # CP-SAT would take Ctrl-C for a time-out of this one stage.
    parameters.catch_sigint_signal = False
    for name, value in own.items():
        if isinstance(value, tuple):
            getattr(parameters, name).extend(value)
        else:
            setattr(parameters, name, value)
    return parameters


def _interruptibly(solver: Any, proto: sat.CpModelProto, run: Run) -> sat.CpSolverResponse:
    """Python handles signals only in its main thread, so the search runs in another."""
    results: list[sat.CpSolverResponse] = []
    thread = threading.Thread(target=lambda: results.append(solver.solve(proto)))
    thread.start()
    try:
        while thread.is_alive() and not run.stop.is_set():
            thread.join(_POLL_SECONDS)
    finally:
        # Again and again, since a search that has not yet begun ignores the request.
        while thread.is_alive():
            solver.stop_search()
            thread.join(_POLL_SECONDS)
    if not results:
        raise SolverError("CP-SAT stopped with an error.")
    return results[0]
