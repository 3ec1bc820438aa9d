"""The final selection: the named solver chooses among the loads that the search generated."""

from itertools import islice

from robustsched.buffers.instance import Design, Limits
from robustsched.buffers.parameters import PRICING
from robustsched.buffers.solvers.backend import choose_loads
from robustsched.buffers.solvers.models import Candidate, Partition
from robustsched.buffers.solvers.workspace import Workspace
from robustsched.solving.backend import backend_of
from robustsched.solving.run import Run


def select(space: Workspace, objective: str, limits: Limits, best: Design, run: Run) -> Design:
    """No worse than `best`. It proves nothing, since most loads were never generated."""
    instance, timetables = space.instance, space.timetables
    limits = {**limits, objective: instance.ticks(best, objective)}
    most = instance.largest_fleet(limits)
    # The latest loads come from the duals that are nearest to the optimum.
    latest = (load for load in reversed(space.pool) if most[load.size])
    offered = islice(latest, PRICING.selection_loads * len(instance.length))
    candidates = [
        # With no regrets, a guided solver tries the loads in this order.
        Candidate(0, wait, load)
        for load in dict.fromkeys([*best.loads, *offered])
        if not run.expired and (wait := timetables.wait(load.buffers)) is not None
    ]
    question = Partition(
        instance=instance,
        most=most,
        needs=space.needs,
        limits=limits,
        objective=objective,
        buffers=instance.everything,
        candidates=candidates,
    )
    if question.magnitude > backend_of(run).largest_integer:
        run.on_warning(
            f"{run.solver} took no part in finding the least {objective}: these figures have too "
            "many digits for its integers."
        )
        return best
    chosen = choose_loads(question, run, needs_proof=False).solution
    design = timetables.design(chosen) if chosen else best
    return design if instance.accepts(design, limits) else best
