"""The partition model in CP-SAT. Its twin is `models/buffers_partition.mzn`.

It is written straight into CP-SAT's model message, which suits a model that is only linear.
The `cp_model` front end would import pandas, and that takes longer than most designs do.
"""

from collections.abc import Iterable, Mapping
from itertools import compress

from ortools.sat.python import cp_model_helper as sat

from robustsched.buffers.instance import HOLD, Load, members
from robustsched.buffers.solvers.models import Partition
from robustsched.solving.query import CpSatModel, Parameters

_NO_LIMIT = 2**62
# The LP does the work here. Presolve and a portfolio cost more than they bring.
_PARAMETERS: Parameters = {
    "num_workers": 1,
    "linearization_level": 2,
    "add_lp_constraints_lazily": False,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
}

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


def model(question: Partition) -> CpSatModel[list[Load]]:
    built = _PartitionModel(question)
    return CpSatModel(
        built.proto,
        lambda values: list(compress(built.loads, values.by_index)),
        _PARAMETERS,
    )
