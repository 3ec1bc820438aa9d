"""Puts a question to the solver that the run names."""

from robustsched.buffers.instance import Design, Load
from robustsched.buffers.solvers.models import Partition, Slots
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer


def choose_loads(question: Partition, run: Run) -> Answer[list[Load]]:
    covered = 0
    for candidate in question.candidates:
        covered |= candidate.load.buffers
    if covered != question.buffers:
        return Answer(complete=True)
    if run.embedded:
        from robustsched.buffers.solvers.cpsat_partition import solve_partition
    else:
        from robustsched.buffers.solvers.minizinc import solve_partition
    return solve_partition(question, run)


def fill_slots(question: Slots, run: Run) -> Answer[Design]:
    offered = sum(1 << size for size, count in enumerate(question.most) if count)
    if not all(sizes & offered for sizes in question.instance.fits):
        return Answer(complete=True)
    if run.embedded:
        from robustsched.buffers.solvers.cpsat_slots import solve_slots
    else:
        from robustsched.buffers.solvers.minizinc import solve_slots
    return solve_slots(question, run)
