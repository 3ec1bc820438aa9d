"""A site plan's own keys. Each part is a whole plan document."""

from typing import Any, get_args

from attrs import asdict

from robustsched.core.plans import ObjectiveResult
from robustsched.dispatch import planfile
from robustsched.files.node import Node
from robustsched.files.plain import given
from robustsched.site.plan import Candidate, SitePlan, Verdict
from robustsched.site.problem import PARTS, Site


def plan_data(plan: SitePlan) -> dict[str, Any]:
    return {
        "buffer_cycle": plan.buffer_cycle,
        "candidates": [_candidate_data(each) for each in plan.candidates],
        **{kind: planfile.plan_data(part) for kind, part in plan.parts.items()},
    }


def _candidate_data(candidate: Candidate) -> dict[str, Any]:
    data = given(asdict(candidate) | {"conflict": list(candidate.conflict)})
    return data if candidate.verdict == "chosen" else data | {"proven": candidate.proven}


def read_plan(
    node: Node, site: Site, solver: str, objectives: tuple[ObjectiveResult, ...]
) -> SitePlan:
    parts: dict[str, Any] = {}
    for kind in PARTS:
        if part := node.get(kind):
            part["kind"].choice([kind], "kind")
            parts[kind] = planfile.read_plan(part)
    cycle = node.get("buffer_cycle")
    return SitePlan(
        solver=solver,
        objectives=objectives,
        problem=site,
        buffer_cycle=cycle.decimal() if cycle else None,
        candidates=tuple(map(_read_candidate, node.each("candidates"))),
        **parts,
    )


def _read_candidate(node: Node) -> Candidate:
    fields = node.mapping(
        ("hours", "verdict"), ("objective", "value", "bound", "proven", "part", "conflict")
    )
    return Candidate(
        hours=fields["hours"].decimal(),
        verdict=fields["verdict"].choice(get_args(Verdict), "verdict"),
        objective=fields["objective"].name() if "objective" in fields else None,
        value=planfile.read_value(fields["value"]) if "value" in fields else None,
        bound=planfile.read_value(fields["bound"]) if "bound" in fields else None,
        proven="proven" in fields and fields["proven"].boolean(),
        part=fields["part"].choice(PARTS, "part") if "part" in fields else None,
        conflict=tuple(rule.text() for rule in node.each("conflict")),
    )
