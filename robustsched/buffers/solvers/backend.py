"""Puts a question to the solver that the run names."""

from robustsched.buffers.instance import Design, Load
from robustsched.buffers.solvers import minizinc
from robustsched.buffers.solvers.models import Partition, Slots
from robustsched.solving.backend import backend_of
from robustsched.solving.query import CpSatModel, Query
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer

_TOO_LARGE = "The costs, volumes or times have too many digits: round them."


def choose_loads(question: Partition, run: Run, *, needs_proof: bool = True) -> Answer[list[Load]]:
    covered = 0
    for candidate in question.candidates:
        covered |= candidate.load.buffers
    if covered != question.buffers:
        return Answer(complete=True)

    def for_cpsat() -> CpSatModel[list[Load]]:
        from robustsched.buffers.solvers import cpsat_partition

        return cpsat_partition.model(question)

    query = Query(
        cpsat=for_cpsat,
        minizinc=lambda: minizinc.partition_model(question, guided=not backend_of(run).is_linear),
        magnitude=question.magnitude,
        too_large=_TOO_LARGE,
        needs_proof=needs_proof,
        known_cost=question.known_cost,
    )
    return backend_of(run).solve(query, run)


def fill_slots(question: Slots, run: Run) -> Answer[Design]:
    offered = sum(1 << size for size, count in enumerate(question.most) if count)
    if not all(sizes & offered for sizes in question.instance.fits):
        return Answer(complete=True)

    def for_cpsat() -> CpSatModel[Design]:
        from robustsched.buffers.solvers import cpsat_slots

        return cpsat_slots.model(question)

    query = Query(
        cpsat=for_cpsat,
        minizinc=lambda: minizinc.slot_model(question),
        magnitude=question.magnitude,
        too_large=_TOO_LARGE,
        known_cost=question.known_cost,
    )
    return backend_of(run).solve(query, run)
