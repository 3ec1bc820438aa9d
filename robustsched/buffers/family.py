"""Buffer preparation, as every command sees it."""

from typing import Any

from robustsched.buffers.check import check
from robustsched.buffers.io.read import read_plan, read_problem
from robustsched.buffers.io.write import plan_data, problem_data
from robustsched.buffers.plan import BufferPlan
from robustsched.buffers.problem import BufferProblem
from robustsched.core.family import Family, Formulation
from robustsched.core.options import Options


def _formulate(problem: BufferProblem, options: Options) -> Formulation[Any, BufferPlan]:
    from robustsched.buffers.solve import formulate

    return formulate(problem, options)


FAMILY = Family(
    kind="buffers",
    options=frozenset({"basic"}),
    read_problem=read_problem,
    problem_data=problem_data,
    read_plan=read_plan,
    plan_data=plan_data,
    check=check,
    formulate=_formulate,
)
