"""The checker of site plans: each part by its own checker, and what holds them together."""

from collections.abc import Iterator

from attrs import evolve, fields

from robustsched.buffers.problem import figure
from robustsched.core.plans import Plan, Violation
from robustsched.dispatch import planfile
from robustsched.files.wording import listed
from robustsched.site.plan import OBJECTIVES, SitePlan
from robustsched.site.problem import PARTS


def check_plan(plan: SitePlan) -> list[Violation]:
    return [
        *check_coupling(plan),
        *(each for part in plan.parts.values() for each in _check_part(plan, part)),
        *_check_claims(plan),
        *_check_candidates(plan),
    ]


def check_coupling(plan: SitePlan) -> Iterator[Violation]:
    """The cycle is a candidate, and each part is a plan for the site's problem at that cycle."""
    cycle, hours = plan.problem.buffer_cycle, plan.buffer_cycle
    if cycle is None and hours is not None:
        yield Violation("buffer_cycle", "the plan has a buffer cycle, but the site has none")
    elif cycle is not None and hours not in cycle.candidates:
        stated = "missing" if hours is None else f"{figure(hours)} h"
        yield Violation(
            "buffer_cycle",
            f"the buffer cycle is {stated}, but must be one of the candidates:"
            f" {listed(map(figure, cycle.candidates))}",
        )
    else:
        yield from _check_problems(plan)


def _check_problems(plan: SitePlan) -> Iterator[Violation]:
    problems = plan.problem.parts_at(plan.buffer_cycle)
    for kind in PARTS:
        wanted, part = problems.get(kind), plan.parts.get(kind)
        if wanted is None and part is not None:
            yield Violation("part", f"there is a plan for the {kind}, but the site has no {kind}")
        elif wanted is not None and part is None:
            yield Violation("part", f"the plan for the {kind} is missing")
        elif wanted is not None and part is not None and part.problem != wanted:
            differing = [
                each.name
                for each in fields(type(wanted))
                if each.eq and getattr(wanted, each.name) != getattr(part.problem, each.name)
            ]
            at = "" if plan.buffer_cycle is None else f" at a cycle of {plan.buffer_cycle} h"
            yield Violation(
                "part",
                f"the plan for the {kind} is not for this site's {kind}{at}:"
                f" they differ in {listed(differing)}",
            )


def _check_part(plan: SitePlan, part: Plan) -> Iterator[Violation]:
    """What only the site claims of a part is verified by the part's checker too."""
    unclaimed = set(OBJECTIVES[part.kind]) - {each.name for each in part.objectives}
    claims = (each for each in plan.objectives if each.name in unclaimed)
    for each in planfile.violations(evolve(part, objectives=(*part.objectives, *claims))):
        yield Violation(each.rule, f"in the {part.kind}, {each.message}")


def _check_claims(plan: SitePlan) -> Iterator[Violation]:
    known = {name for kind in plan.parts for name in OBJECTIVES[kind]}
    own = {each.name: (kind, each) for kind, part in plan.parts.items() for each in part.objectives}
    for claim in plan.objectives:
        if claim.name not in known:
            yield Violation("objective", f"no part of this site has an objective {claim.name}")
        elif claim.name in own:
            kind, result = own[claim.name]
            if claim.value != result.value:
                yield Violation(
                    "objective",
                    f"the site claims {claim.name} {claim.value},"
                    f" but the plan for the {kind} says {result.value}",
                )
            elif claim.proven and not result.proven:
                yield Violation(
                    "proof", f"{claim.name} is marked proven for the site, but not for the {kind}"
                )


def _check_candidates(plan: SitePlan) -> Iterator[Violation]:
    if not plan.candidates:
        return
    cycle = plan.problem.buffer_cycle
    if sorted(each.hours for each in plan.candidates) != sorted(cycle.candidates if cycle else ()):
        yield Violation("buffer_cycle", "the plan's candidates are not those of the site")
    elif [each.hours for each in plan.candidates if each.verdict == "chosen"] != [
        plan.buffer_cycle
    ]:
        yield Violation("buffer_cycle", "the candidate marked as chosen is not the buffer cycle")
