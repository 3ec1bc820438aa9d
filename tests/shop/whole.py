"""Runs the models alone, with no first plan and no heuristic that could hide a fault in them."""

import time

import robustsched
from robustsched.core.options import Options
from robustsched.core.plans import ObjectiveResult
from robustsched.dispatch.kinds import family
from robustsched.shop.objectives import Goal, Measure, value_of
from robustsched.shop.solve import solve_shop
from robustsched.solving.run import Run


def a_run(solver="cp-sat", seconds=120, workers=1):
    return Run(deadline=time.monotonic() + seconds, solver=solver, workers=workers)


def optimal_values(problem, solver, objectives=None, **options):
    """The proven value of each objective in turn, of a checked plan; None if infeasible."""
    formulation = family(problem.kind).formulate(problem, Options(**options))
    limits = dict(formulation.required.limits)
    results = []
    for name in objectives or formulation.default_order:
        measure = Measure(name)
        answer = solve_shop(formulation.shop, Goal({measure: 1}, limits), a_run(solver))
        assert answer.complete
        if answer.solution is None:
            assert not results
            return None
        limits[measure] = value_of(measure, formulation.shop, answer.solution)
        results.append(ObjectiveResult(name, formulation.value(answer.solution, name)))
    assert robustsched.check(formulation.plan(answer.solution, solver, tuple(results))) == []
    return tuple(result.value for result in results)
