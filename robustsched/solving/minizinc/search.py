"""Solves one model with one start of MiniZinc, under the deadline and Ctrl-C of a `Run`."""

import json
import math
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from attrs import define

from robustsched.core.errors import SolverError
from robustsched.solving.minizinc.catalogue import MiniZincSolver, find_solver, library
from robustsched.solving.minizinc.data import dzn
from robustsched.solving.minizinc.process import Ending, run_process
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer, S

# How long past its time limit a solver may take to stop by itself and give its bound.
_GRACE_SECONDS = 0.7
_OPTIMAL = ("OPTIMAL_SOLUTION", "ALL_SOLUTIONS")
# Every objective here is bounded, so the second can only mean the first.
_INFEASIBLE = ("UNSATISFIABLE", "UNSAT_OR_UNBOUNDED")
_OBJECTIVE = "_objective"
# Of a failed solver's error output. Gecode gives the cause, and then a syntax error.
_LINES_KEPT = 3


def run_minizinc(
    model: Path,
    data: Mapping[str, Any],
    run: Run,
    read: Callable[[Mapping[str, Any]], S],
    *,
    report: Callable[[int], None] | None = None,
    free_search: bool = False,
) -> Answer[S]:
    """Solve, and `read` the output variables of the best solution.

    `data` holds ints, bools, sets, ranges and nested lists. `report` hears each objective value.
    """
    solver = find_solver(run.solver)
    if run.expired:
        return Answer()
    stream = _Stream(library().json.MZNJSONDecoder(), report)
    # WebAssembly solvers are routinely late: wait only for one that has a bound to give.
    grace = 0.0 if solver.in_wasm and not solver.gives_bound else _GRACE_SECONDS
    with tempfile.TemporaryDirectory(prefix="robustsched-") as scratch:
        data_file = Path(scratch, "data.dzn")
        data_file.write_text(dzn(model, data), encoding="utf-8")
        command = [*solver.command, *_flags(solver, run, free_search), str(model), str(data_file)]
        ending = run_process(command, stream.take, run.deadline + grace, run.stop, scratch)
    failure = stream.failure(ending)
    if stream.best is None:
        # A solver that MiniZinc cuts off at the time limit may look as if it had failed.
        if failure and not run.expired:
            raise SolverError(f"The solver {solver.name} failed: {failure}.")
        return Answer(complete=not failure and stream.status in _INFEASIBLE)
    solution = read(stream.best)
    if failure:
        run.on_warning(f"The solver {solver.name} failed: {failure}. Its best solution is kept.")
        return Answer(solution)
    if stream.status in _OPTIMAL or _OBJECTIVE not in stream.best:
        return Answer(solution, stream.objective, complete=True)
    if ending.status is None:
        if not (run.stop.is_set() or solver.in_wasm):
            run.on_warning(
                f"The solver {solver.name} ran past its time and was stopped. "
                "Its best solution is kept."
            )
        return Answer(solution)
    return Answer(solution, stream.bound() if solver.gives_bound else None)


def _flags(solver: MiniZincSolver, run: Run, free_search: bool) -> list[str]:
    flags = ["--json-stream", "--output-mode", "json", "--output-objective", "--statistics"]
    # To MiniZinc a limit of 0 is none, and its limit is a 32-bit number.
    flags += ["--time-limit", str(max(1, int(min(run.remaining * 1000, 2**31 - 10_000))))]
    if solver.flags & {"-a", "-i"}:
        flags.append("--intermediate-solutions")
    if "-r" in solver.flags:
        # Chuffed takes a seed of 0 for "use the clock".
        flags += ["-r", str(run.seed % (2**31 - 1) + 1)]
    if "-p" in solver.flags:
        flags += ["-p", str(run.workers)]
    if free_search and "-f" in solver.flags:
        flags.append("-f")
    if {"mip", "api"} <= solver.tags:
        # Otherwise "optimal" means "within a small gap".
        flags += ["--relGap", "0", "--absGap", "0"]
    return flags


@define
class _Stream:
    """What MiniZinc's stream of JSON messages has said so far."""

    decoder: json.JSONDecoder
    report: Callable[[int], None] | None
    best: Mapping[str, Any] | None = None
    status: str | None = None
    error: str | None = None
    method: str | None = None
    raw_bound: float | None = None

    @property
    def objective(self) -> int | None:
        return round(self.best[_OBJECTIVE]) if self.best and _OBJECTIVE in self.best else None

    def take(self, line: str) -> None:
        try:
            message = self.decoder.decode(line)
        except ValueError:
            # Solvers log here too, and a killed one leaves half a line. The WebAssembly Chuffed
            # gives this verdict outside the stream if it fails before its search.
            if line.strip() == "=====UNSATISFIABLE=====":
                self.status = "UNSATISFIABLE"
            return
        match message:
            case {"type": "solution", "output": {"json": dict(variables)}}:
                self.best = variables
                if self.report and self.objective is not None:
                    self.report(self.objective)
            case {"type": "status", "status": str(status)}:
                self.status = status
            case {"type": "statistics", "statistics": dict(statistics)}:
                self.method = statistics.get("method", self.method)
                self.raw_bound = statistics.get("objectiveBound", self.raw_bound)
            case {"type": "error", "what": what} if what != "warning":
                self.error = self.error or _describe(message)

    def failure(self, ending: Ending) -> str | None:
        """A short cause, if the solver did anything but search and stop."""
        if not (self.error or ending.status or self.status in ("ERROR", "UNBOUNDED")):
            return None
        if "Fatal process OOM" in ending.errors or "Fatal process out of memory" in ending.errors:
            return "Node.js ran out of memory or of address space"
        said = [line for line in ending.errors.splitlines() if line and "Warning" not in line]
        ended = f"it ended with status {ending.status or self.status}"
        return " ".join((self.error or " ".join(said[-_LINES_KEPT:]) or ended).split())[
            :300
        ].rstrip(".")

    def bound(self) -> int | None:
        bound, value = self.raw_bound, self.objective
        if value is None or not isinstance(bound, int | float) or not abs(bound) < 1e15:
            return None
        # The bound is a float, printed to as few as six digits.
        doubt = 1e-5 * max(1.0, abs(bound))
        if self.method == "minimize" and bound - doubt <= value:
            return math.ceil(bound - doubt)
        if self.method == "maximize" and bound + doubt >= value:
            return math.floor(bound + doubt)
        return None


def _describe(error: Mapping[str, Any]) -> str:
    location = error.get("location") or {}
    place = Path(location.get("filename") or "").name
    where = f" ({place}, line {location.get('firstLine')})" if place else ""
    return f"{error['what']}: {error.get('message', '')}{where}"
