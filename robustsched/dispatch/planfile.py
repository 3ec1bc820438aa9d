"""The plan file: the keys that every kind shares, and the claims that they make."""

import json
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from attrs import asdict, evolve

from robustsched.core.errors import InputError
from robustsched.core.plans import Method, ObjectiveResult, Plan, Value, Violation
from robustsched.dispatch import kinds
from robustsched.files.documents import read_document
from robustsched.files.node import Node, by_name

# The newest that can be read. A plan is written in the oldest that holds it.
FORMAT = 3
_LONGEST_LINE = 200
_NOT_A_PLAN = "this is not a plan; `robustsched solve PROBLEM --out plan.json` makes one"


def plan_data(plan: Plan) -> dict[str, Any]:
    family = kinds.family(plan.kind)
    return {
        "format": family.plan_format(plan),
        "kind": plan.kind,
        "solver": plan.solver,
        "status": plan.status,
        "objectives": [_objective_data(result) for result in plan.objectives],
        **({"methods": [asdict(each) for each in plan.methods]} if plan.methods else {}),
        **family.plan_data(plan),
        "problem": family.problem_data(plan.problem),  # type: ignore[attr-defined]
    }


def _objective_data(result: ObjectiveResult) -> dict[str, Any]:
    def exact(value: Value | None) -> object:
        return str(value) if isinstance(value, Fraction) else value

    return {
        "name": result.name,
        "value": exact(result.value),
        "bound": exact(result.bound),
        "proven": result.proven,
        "seconds": result.seconds,
        **({"slack": result.slack} if result.slack else {}),
    }


def read_plan_document(path: Path) -> Node:
    if kinds.is_buffer_source(path):
        raise InputError(f"{path}: {_NOT_A_PLAN}")
    return read_document(path)


def read_plan(document: Node) -> Plan:
    if (version := document.get("format")) and version.integer(1) > FORMAT:
        raise version.error(
            f"this plan has format {version.integer()}, and this robustsched reads up to format "
            f"{FORMAT}; upgrade robustsched"
        )
    if not kinds.is_plan(document):
        raise document.error(f"'problem' is missing: {_NOT_A_PLAN}")
    family = kinds.family(kinds.kind_of(document))
    if status := document.get("status"):
        status.choice(("optimal", "feasible"), "status")
    solver = document.get("solver")
    objectives = by_name(document.each("objectives"), "objective").values()
    plan: Plan = family.read_plan(
        document,
        family.read_problem(document["problem"]),
        solver.name() if solver else "none",
        tuple(map(_read_objective, objectives)),
    )
    return evolve(plan, methods=tuple(map(_read_method, document.each("methods"))))


def _read_method(node: Node) -> Method:
    fields = node.mapping(("name",), ("improved", "proved"))
    deeds = {deed: fields[deed].boolean() for deed in fields.keys() - {"name"}}
    return Method(fields["name"].name(), **deeds)


def _read_objective(node: Node) -> ObjectiveResult:
    fields = node.mapping(("name", "value"), ("bound", "proven", "seconds", "slack"))
    return ObjectiveResult(
        name=fields["name"].name(),
        value=read_value(fields["value"]),
        bound=read_value(fields["bound"]) if "bound" in fields else None,
        proven="proven" in fields and fields["proven"].boolean(),
        seconds=float(fields["seconds"].decimal(0)) if "seconds" in fields else 0.0,
        slack=fields["slack"].integer(0) if "slack" in fields else 0,
    )


def read_value(node: Node) -> Value:
    if isinstance(node.value, str):
        return node.fraction()
    return node.integer() if isinstance(node.value, int) else node.decimal()


def violations(plan: Plan, document: Node | None = None) -> list[Violation]:
    """Every broken rule and false claim. Only the plan's `document` has a `status` of its own."""
    found = list(kinds.family(plan.kind).check(plan))
    found += [
        Violation(
            "proof",
            f"{result.name} is marked proven, but its value {result.value} "
            f"is not its bound {result.bound}",
        )
        for result in plan.objectives
        if result.proven and result.bound not in (None, result.value)
    ]
    return found + (_false_statuses(plan, document) if document else [])


def _false_statuses(plan: Plan, document: Node) -> list[Violation]:
    """Of the plan, and of the plans within a site's."""
    parts: Mapping[str, Plan] = getattr(plan, "parts", {})
    documents = [("the status", plan, document)] + [
        (f"the status of the {kind}", part, document[kind]) for kind, part in parts.items()
    ]
    return [
        Violation("status", f"{what} is optimal, but not every objective is proven")
        for what, each, node in documents
        if (status := node.get("status")) and status.text() == "optimal" != each.status
    ]


def json_text(data: Any) -> str:
    """JSON in ASCII, with exact decimals, and with a row on each line, to be edited by hand."""
    return _laid_out(data, "") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    if (line := _if_short(value, is_whole_file=not indent)) is not None:
        return line
    if isinstance(value, Mapping):
        brackets = "{}"
        parts = [f"{_key(key)}: {_laid_out(item, indent + '  ')}" for key, item in value.items()]
    else:
        brackets = "[]"
        parts = [_laid_out(item, indent + "  ") for item in value]
    return f"{brackets[0]}\n{indent}  " + f",\n{indent}  ".join(parts) + f"\n{indent}{brackets[1]}"


def _if_short(value: Any, *, is_whole_file: bool) -> str | None:
    """The value on one line, or None if each of its parts needs a line of its own."""
    # What is plainly too long for one line is not written out to find that out.
    is_table = isinstance(value, list) and len(value) > _LONGEST_LINE and isinstance(value[0], dict)
    if is_table or (is_whole_file and value and isinstance(value, Mapping)):
        return None
    line = _one_line(value)
    if isinstance(value, Mapping):
        return line if len(line) <= _LONGEST_LINE else None
    has_objects = isinstance(value, list | tuple) and "{" in line
    return None if has_objects and len(line) > _LONGEST_LINE // 2 else line


def _one_line(value: Any) -> str:
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, Fraction):
        return f'"{value}"'
    try:
        return json.dumps(value)
    except TypeError:
        # Only the containers that hold a Decimal or a Fraction take this slow way.
        if isinstance(value, Mapping):
            return "{" + ", ".join(f"{_key(k)}: {_one_line(v)}" for k, v in value.items()) + "}"
        if isinstance(value, list | tuple):
            return "[" + ", ".join(map(_one_line, value)) + "]"
        raise


def _key(key: object) -> str:
    return json.dumps(str(key))
