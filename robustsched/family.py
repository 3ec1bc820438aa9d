"""What a kind of problem provides, so that every command works on it.

Each kind has a module `family.py` with a `FAMILY`. Importing it must load no solver: `check`
and `show` start at once.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

from attrs import field, frozen

from robustsched.core.options import Options
from robustsched.core.plans import ObjectiveResult, Plan, Violation
from robustsched.files.editing import Editor
from robustsched.files.node import Node
from robustsched.solving.conflict import Conflict
from robustsched.solving.run import Run
from robustsched.solving.stage import Model, Objective, S

ProblemT = TypeVar("ProblemT")
PlanT = TypeVar("PlanT", bound=Plan)
PlanT_co = TypeVar("PlanT_co", bound=Plan, covariant=True)


class Formulation(Model[S], Protocol[S, PlanT_co]):
    """A problem with its options, ready for the driver."""

    def plan(self, solution: S, solver: str, objectives: tuple[ObjectiveResult, ...]) -> PlanT_co:
        """The solution in the user's own names."""

    def explain(self, run: Run) -> Conflict[str]:
        """After a proof of infeasibility: rules that conflict, each as a sentence."""

    def export(self, folder: Path, objectives: Sequence[Objective], run: Run) -> Sequence[Path]:
        """Write the MiniZinc model and its data, to be run by hand. Returns the files."""


@runtime_checkable
class Restorer(Protocol):
    """A formulation that can start from a plan, which may be of a variant of its problem."""

    def restore(self, plan: Any) -> Any | None:
        """The plan as a solution, or None if it is none. The caller has the checker confirm it."""


@frozen(kw_only=True)
class Family(Generic[ProblemT, PlanT]):
    kind: str
    # The names of the options of `solve` that apply, besides `objectives`.
    options: frozenset[str] = frozenset()
    # The kinds that a problem of this kind may be made of.
    parts: tuple[str, ...] = ()
    # Its own commands by name. Each takes the plan first, and imports its solver when called.
    commands: Mapping[str, Callable[..., Any]] = field(factory=dict)
    editor: Editor
    # The plan without what an edit by hand may have made false, if it can do without.
    without_claims: Callable[[PlanT], PlanT] = lambda plan: plan
    # Warnings about a plan that has just been solved.
    remarks: Callable[[PlanT], Iterable[str]] = lambda plan: ()
    read_problem: Callable[[Node], ProblemT]
    # Self-contained JSON data that `read_problem` reads back to an equal problem.
    problem_data: Callable[[ProblemT], dict[str, Any]]
    # From the whole plan document, its problem, its solver and its objectives.
    read_plan: Callable[[Node, ProblemT, str, tuple[ObjectiveResult, ...]], PlanT]
    # The kind's own keys of the plan file.
    plan_data: Callable[[PlanT], dict[str, Any]]
    # The lowest format of plan file whose readers all read this plan, and its problem, rightly.
    plan_format: Callable[[PlanT], int] = lambda plan: 1
    check: Callable[[PlanT], Sequence[Violation]]
    formulate: Callable[[ProblemT, Options], Formulation[Any, PlanT]]
