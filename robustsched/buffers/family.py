"""Buffer preparation, as every command sees it."""

from typing import Any

from robustsched.buffers.check import check
from robustsched.buffers.io.edit import BufferEditor
from robustsched.buffers.io.read import read_plan, read_problem
from robustsched.buffers.io.write import plan_data, problem_data
from robustsched.buffers.options import SPREADS, BufferOptions
from robustsched.buffers.plan import BufferPlan
from robustsched.buffers.problem import BufferProblem
from robustsched.core.options import Options, names_of, refuse_options
from robustsched.family import Family, Formulation
from robustsched.solving.run import Run


def _formulate(problem: BufferProblem, options: Options) -> Formulation[Any, BufferPlan]:
    from robustsched.buffers.solve import formulate

    return formulate(problem, options)


def _simulate(plan: BufferPlan, run: Run, *, runs: int, **given: Any) -> Any:
    from robustsched.buffers.simulate import simulate

    spreads = {name: given.pop(name) for name in SPREADS}
    refuse_options(plan.kind, **given)
    return simulate(plan, run, runs=runs, **spreads)


FAMILY = Family(
    kind="buffers",
    read_problem=read_problem,
    problem_data=problem_data,
    read_plan=read_plan,
    plan_data=plan_data,
    check=check,
    formulate=_formulate,
    editor=BufferEditor(),
    options=names_of(BufferOptions),
    commands={"simulate": _simulate},
)
