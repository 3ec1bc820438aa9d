"""Problems and plans from objects, paths or mappings. A plan is checked once, when it is needed."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar
from weakref import WeakValueDictionary

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.core.plans import Plan, Violation
from robustsched.dispatch import KINDS, kinds, planfile
from robustsched.dispatch.kinds import PathLike, Problem
from robustsched.dispatch.pipeline import list_violations
from robustsched.files.documents import from_data
from robustsched.files.node import Node
from robustsched.files.revisions import Revision
from robustsched.solving.run import Run

# A mapping holds what the file would.
ProblemSource: TypeAlias = Problem | PathLike | Mapping[str, Any]
PlanSource: TypeAlias = Plan | PathLike | Mapping[str, Any]
PlanT = TypeVar("PlanT", bound=Plan)


# By identity. Plans are frozen, so one that stays loaded need be checked only once.
_passed: WeakValueDictionary[int, Plan] = WeakValueDictionary()


def load_problem(source: ProblemSource) -> Problem:
    """Read and validate a problem file, a buffer folder or workbook, or a mapping."""
    if isinstance(source, str | os.PathLike):
        return kinds.read_problem_file(Path(source))
    if isinstance(source, Mapping):
        return kinds.read_problem(from_data(source, "problem"))
    if isinstance(source, Plan) or getattr(source, "kind", None) not in KINDS:
        raise InputError(f"Expected a problem or its path, not {type(source).__name__}.")
    return source


def valid_plan(source: PlanSource) -> Plan:
    """The plan, or an InputError that lists the rules that it breaks."""
    plan, document = plan_and_document(source)
    if id(plan) not in _passed and (broken := planfile.violations(plan, document)):
        raise _invalid(document, broken)
    return verified(plan)


def verified(plan: PlanT) -> PlanT:
    _passed[id(plan)] = plan
    return plan


def _invalid(document: Node | None, broken: Sequence[Violation]) -> InputError:
    where = f"{document.source.name}: the" if document else "The"
    return InputError(f"{where} plan does not pass `robustsched check`:{list_violations(broken)}")


def plan_despite_stale_claims(source: PlanSource, run: Run) -> Plan:
    """An edit by hand may leave a plant's schedule valid, but its plan's claims false."""
    plan, document = plan_and_document(source)
    if id(plan) in _passed or not (broken := planfile.violations(plan, document)):
        return verified(plan)
    bare: Plan = kinds.family(plan.kind).without_claims(plan)
    if bare is plan or any(each.rule != "backup_switch" for each in planfile.violations(bare)):
        raise _invalid(document, broken)
    run.on_warning(
        "The schedule is valid, but these claims of the plan no longer hold and are "
        f"ignored:{list_violations(broken)}"
    )
    return bare


def plan_and_document(source: PlanSource) -> tuple[Plan, Node | None]:
    if isinstance(source, Plan):
        return source, None
    if isinstance(source, str | os.PathLike):
        origin, document = Revision(Path(source)), planfile.read_plan_document(Path(source))
    elif isinstance(source, Mapping):
        origin, document = None, from_data(source, "plan")
    else:
        raise InputError(f"Expected a plan or its path, not {type(source).__name__}.")
    return evolve(planfile.read_plan(document), origin=origin), document


def problem_or_plan(source: ProblemSource | PlanSource) -> Problem | Plan:
    if isinstance(source, Mapping):
        document = from_data(source)
    elif isinstance(source, str | os.PathLike) and not kinds.is_buffer_source(Path(source)):
        document = planfile.read_plan_document(Path(source))
    else:
        return valid_plan(source) if isinstance(source, Plan) else load_problem(source)
    if kinds.is_plan(document):
        return valid_plan(planfile.read_plan(document))
    return kinds.read_problem(document)
