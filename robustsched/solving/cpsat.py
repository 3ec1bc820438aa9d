"""Runs the embedded CP-SAT on a built model, under the deadline and Ctrl-C of a `Run`.

It calls the solver beneath the `cp_model` front end, whose import of pandas takes longer than
many a search.
"""

import math
import re
import threading
import time
from collections.abc import Sequence
from typing import Any

from attrs import frozen
from ortools.sat.python import cp_model_helper as sat

from robustsched.core.errors import SolverError
from robustsched.solving.query import CpSatModel, Listener, Parameters
from robustsched.solving.run import CP_SAT, Run
from robustsched.solving.stage import Answer, S

_POLL_SECONDS = 0.05
# Parts of presolve heed neither the clock nor a stop. After so long, the search is left behind.
_PATIENCE_SECONDS = 1.5
_OF_THREADS = ("num_workers", "num_full_subsolvers", "subsolvers")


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


def run_cpsat(
    model: CpSatModel[S], run: Run, report: Listener | None = None, too_large: str = ""
) -> Answer[S]:
    if run.expired:
        return Answer()
    solver: Any = sat.SolveWrapper()
    solver.set_parameters(_parameters(run, model.parameters))
    if reporter := report and _Reporter(report):
        solver.add_solution_callback(reporter)
    response = _interruptibly(solver, model.proto, run)
    if response is None:
        return Answer()
    if response.status == sat.CpSolverStatus.MODEL_INVALID:
        raise SolverError(_refusal(response.solution_info, too_large))
    if response.status not in (sat.CpSolverStatus.OPTIMAL, sat.CpSolverStatus.FEASIBLE):
        # The bound field reads 0 when the search never began, so it cannot be trusted here.
        return Answer(complete=response.status == sat.CpSolverStatus.INFEASIBLE)
    optimal = response.status == sat.CpSolverStatus.OPTIMAL
    return Answer(model.read(_Values(response)), _bound(model.proto, response), optimal)


def challenge(model: CpSatModel[S], bound: int | None, *, switch_presolve: bool) -> CpSatModel[S]:
    """A copy for one thread, whose solutions beat the bound, if there is one."""
    proto = sat.CpModelProto()
    proto.copy_from(model.proto)
    proto.clear_solution_hint()
    if bound is not None:
        objective, better = proto.objective, proto.constraints.add().linear
        better.vars.extend(list(objective.vars))
        better.coeffs.extend(list(objective.coeffs))
        better.domain.extend([-(2**63), _sign(proto) * bound - round(objective.offset) - 1])
    parameters = {
        name: value for name, value in model.parameters.items() if name not in _OF_THREADS
    }
    if switch_presolve:
        parameters["cp_model_presolve"] = not parameters.get("cp_model_presolve", True)
    # More than one pass of presolve costs more than most searches.
    parameters["max_presolve_iterations"] = 1
    # In OR-Tools 9.15 this step loses optima when coefficients add up to more than 2**31.
    parameters["presolve_inclusion_work_limit"] = 0
    return CpSatModel(proto, model.read, parameters)


def _refusal(message: str, too_large: str) -> str:
    # The message goes on to print the whole constraint.
    cause = re.split(r"[:{\n]", message)[0].strip()
    if re.search("overflow|kint64|too large", message):
        return f"{too_large} The model exceeds the 64-bit integers of cp-sat ({cause}).".strip()
    return f"CP-SAT refused the model: {' '.join(message.split())[:300]}."


def _sign(proto: sat.CpModelProto) -> int:
    return -1 if proto.objective.scaling_factor < 0 else 1


def _bound(proto: sat.CpModelProto, response: sat.CpSolverResponse) -> int | None:
    if not (proto.has_objective() and math.isfinite(response.best_objective_bound)):
        return None
    # The inner bound is exact where a float is not, but leaves out the offset and the sign.
    return _sign(proto) * (response.inner_objective_lower_bound + round(proto.objective.offset))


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


def _interruptibly(solver: Any, proto: sat.CpModelProto, run: Run) -> sat.CpSolverResponse | None:
    """Python handles signals only in its main thread, so the search runs in another."""
    results: list[sat.CpSolverResponse] = []
    thread = threading.Thread(target=lambda: results.append(solver.solve(proto)), name=CP_SAT)
    thread.start()
    try:
        while thread.is_alive() and not run.expired:
            thread.join(_POLL_SECONDS)
    finally:
        # Again and again, since a search that has not yet begun ignores the request.
        given_up_at = time.monotonic() + _PATIENCE_SECONDS
        while thread.is_alive() and time.monotonic() < given_up_at:
            solver.stop_search()
            thread.join(_POLL_SECONDS)
    if thread.is_alive():
        return None
    if not results:
        raise SolverError("CP-SAT stopped with an error.")
    return results[0]
