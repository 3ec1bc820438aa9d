"""The partition model in CP-SAT. Its twin is `models/buffers_partition.mzn`.

It is written straight into CP-SAT's model message, which suits a model that is only linear.
The `cp_model` front end would import pandas, and that takes longer than most designs do.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from ortools.sat.python import cp_model_helper as sat

from robustsched.buffers.instance import HOLD, Load, members
from robustsched.buffers.solvers.models import Partition
from robustsched.core.errors import SolverError
from robustsched.solving.interruptible import interruptibly
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer

_NO_LIMIT = 2**62

# Coefficients by variable index.
Terms = Mapping[int, int]


class _PartitionModel:
    """The first variables say whether each candidate is chosen."""

    def __init__(self, question: Partition) -> None:
        self.question = question
        self.proto = sat.CpModelProto()
        self.loads = [candidate.load for candidate in question.candidates]
        for _ in self.loads:
            self._variable(1)
        self.counts = [self._variable(most) for most in question.most]
        self._each_buffer_is_made_once()
        self._products_share_the_vessels()
        self._fleet_is_within_its_limits()
        self._fleet_meets_its_needs()
        for name, limit in question.limits.items():
            self._linear(self._terms(name), most=limit)
        if question.objective:
            terms = self._terms(question.objective)
            self.proto.objective.vars.extend(list(terms))
            self.proto.objective.coeffs.extend(list(terms.values()))

    def _variable(self, most: int) -> int:
        self.proto.variables.add().domain.extend([0, most])
        return len(self.proto.variables) - 1

    def _linear(self, terms: Terms, least: int = -_NO_LIMIT, most: int = _NO_LIMIT) -> None:
        linear = self.proto.constraints.add().linear
        linear.vars.extend(list(terms))
        linear.coeffs.extend(list(terms.values()))
        linear.domain.extend([least, min(most, _NO_LIMIT)])

    def _terms(self, objective: str) -> Terms:
        if objective == HOLD:
            return {index: each.wait for index, each in enumerate(self.question.candidates)}
        return dict(zip(self.counts, self.question.instance.prices[objective], strict=True))

    def _each_buffer_is_made_once(self) -> None:
        holders: dict[int, list[int]] = {buffer: [] for buffer in members(self.question.buffers)}
        for index, load in enumerate(self.loads):
            for buffer in members(load.buffers):
                holders[buffer].append(index)
        for indices in holders.values():
            self.proto.constraints.add().exactly_one.literals.extend(indices)

    def _products_share_the_vessels(self) -> None:
        for campaign in self.question.instance.campaigns:
            by_size: dict[int, list[int]] = {}
            for index, load in enumerate(self.loads):
                if load.buffers & campaign:
                    by_size.setdefault(load.size, []).append(index)
            for size, indices in by_size.items():
                self._linear(_sum(indices) | {self.counts[size]: -1}, most=0)

    def _fleet_is_within_its_limits(self) -> None:
        instance = self.question.instance
        self._linear(_sum(self.counts), most=instance.max_vessels)
        if sum(map(bool, self.question.most)) > instance.max_types:
            bought = [self._variable(1) for _ in self.counts]
            for count, most, some in zip(self.counts, self.question.most, bought, strict=True):
                self._linear({count: 1, some: -most}, most=0)
            self._linear(_sum(bought), most=instance.max_types)

    def _fleet_meets_its_needs(self) -> None:
        """Redundant."""
        for need in self.question.needs:
            self._linear(_sum(self.counts[size] for size in members(need.sizes)), need.vessels)


def _sum(variables: Iterable[int]) -> dict[int, int]:
    return dict.fromkeys(variables, 1)


def solve_partition(question: Partition, run: Run) -> Answer[list[Load]]:
    model = _PartitionModel(question)
    if run.expired:
        return Answer()
    response = _solve(model.proto, run)
    if response.status == sat.CpSolverStatus.MODEL_INVALID:
        raise SolverError(f"CP-SAT refused the model: {response.solution_info}.")
    if response.status not in (sat.CpSolverStatus.OPTIMAL, sat.CpSolverStatus.FEASIBLE):
        return Answer(complete=response.status == sat.CpSolverStatus.INFEASIBLE)
    chosen = [load for load, value in zip(model.loads, response.solution, strict=False) if value]
    optimal = response.status == sat.CpSolverStatus.OPTIMAL
    return Answer(chosen, response.inner_objective_lower_bound, optimal)


def _solve(proto: sat.CpModelProto, run: Run) -> sat.CpSolverResponse:
    parameters = sat.SatParameters()
    parameters.max_time_in_seconds = run.remaining
    parameters.random_seed = run.seed % 2**31
    parameters.catch_sigint_signal = False
    # The LP does the work here. Presolve and a portfolio cost more than they bring.
    parameters.num_workers = 1
    parameters.linearization_level = 2
    parameters.add_lp_constraints_lazily = False
    parameters.cp_model_presolve = False
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0
    solver: Any = sat.SolveWrapper()
    solver.set_parameters(parameters)
    response: sat.CpSolverResponse = interruptibly(
        lambda: solver.solve(proto), solver.stop_search, run
    )
    return response
