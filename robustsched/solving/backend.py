"""The one interface to the solvers: every search of every family goes through `Backend.solve`.

A family states a `Query` in both modelling languages. Code above this package asks what
`backend_of(run)` can do, never which one it is. Importing this module loads no solver.
"""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from functools import cache

from attrs import evolve, frozen

from robustsched.core.errors import SolverError
from robustsched.solving.query import Listener, Query
from robustsched.solving.run import CP_SAT, Run
from robustsched.solving.stage import Answer, S


@frozen(kw_only=True)
class Backend(ABC):
    """A solver, and what it can do."""

    # However the user spelled it. For messages, not for decisions.
    name: str
    largest_integer: int
    # Whether it can start from a known solution.
    takes_hint: bool = False
    # Whether a search that is cut short still bounds the objective.
    gives_bound: bool = False
    # Whether a call costs milliseconds. Otherwise each starts a process and compiles the model.
    starts_quickly: bool = False
    # Whether a search can be limited by deterministic work, as well as by the clock.
    limits_work: bool = False
    # Whether it learns nothing from failures, and so depends on the model's search annotation.
    needs_search_order: bool = False
    # Whether it branches on a linear relaxation, as a MIP solver does.
    is_linear: bool = False

    def solve(self, query: Query[S], run: Run, report: Listener | None = None) -> Answer[S]:
        """The best solution by the run's deadline, with no claim that the guard could refute.

        Raises SolverError if the model does not fit the solver's integers, or the solver fails.
        """
        from robustsched.solving.proofs import guarded

        if query.magnitude > self.largest_integer:
            raise SolverError(
                f"{query.too_large} The model needs numbers up to {query.magnitude:,}, and the "
                f"{32 if self.largest_integer < 2**32 else 64}-bit integers of {self.name} are "
                f"safe only up to {self.largest_integer:,}."
            )
        if run.expired:
            return Answer()
        run.note_method(run.solver)
        query, started = evolve(query, cpsat=cache(query.cpsat)), time.monotonic()
        answer = self._search(query, run, report)
        return guarded(answer, query, run, time.monotonic() - started)

    @abstractmethod
    def _search(self, query: Query[S], run: Run, report: Listener | None) -> Answer[S]: ...


class _CpSat(Backend):
    def _search(self, query: Query[S], run: Run, report: Listener | None) -> Answer[S]:
        from robustsched.solving.cpsat import run_cpsat

        model = query.cpsat()
        return Answer() if model is None else run_cpsat(model, run, report, query.too_large)


class _MiniZinc(Backend):
    def _search(self, query: Query[S], run: Run, report: Listener | None) -> Answer[S]:
        from robustsched.solving.minizinc.search import run_minizinc

        model, free = query.minizinc(), not self.needs_search_order
        return run_minizinc(
            model.path, model.data, run, model.read, report=report, free_search=free
        )


_EMBEDDED = _CpSat(
    name=CP_SAT,
    # It keeps a bit in hand, so that a sum of two such numbers cannot overflow.
    largest_integer=2**62 - 1,
    takes_hint=True,
    gives_bound=True,
    starts_quickly=True,
    limits_work=True,
)


def backend_of(run: Run) -> Backend:
    return find_backend(run.solver)


def find_backend(solver: str, seconds: float = float("inf")) -> Backend:
    """The back end that `--solver` names. MiniZinc has at most `seconds` to list its solvers."""
    if solver == CP_SAT:
        return _EMBEDDED
    from robustsched.solving.minizinc.catalogue import SECONDS_TO_LIST, find_solver

    found = find_solver(solver, min(seconds, SECONDS_TO_LIST))
    return _MiniZinc(
        name=found.name,
        # Chuffed's limit, the lowest among MiniZinc's solvers.
        largest_integer=500_000_000,
        gives_bound=found.gives_bound,
        needs_search_order=found.name == "gecode",
        is_linear=found.name in ("highs", "coin-bc", "cbc", "scip", "gurobi", "cplex", "xpress"),
    )
