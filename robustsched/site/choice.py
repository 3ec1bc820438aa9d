"""A site at one buffer cycle, and the verdict on it once another is chosen."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from attrs import frozen

from robustsched.core.options import Options
from robustsched.core.plans import Value
from robustsched.site.part import Found, Held, Part
from robustsched.site.plan import Candidate
from robustsched.site.problem import COUPLED, Site
from robustsched.solving.stage import Objective


@frozen(eq=False)
class Choice:
    """A site without `buffer_cycle` has a single choice, with no hours."""

    hours: Decimal | None
    parts: Sequence[Part]

    def owner(self, objective: str) -> Part:
        return next(part for part in self.parts if objective in part.objective)

    def excluded(self, held: Held) -> bool:
        return any(part.excluded(held) for part in self.parts)

    def best(self, held: Held, objective: str | None = None) -> "Solution | None":
        found = {part.kind: best for part in self.parts if (best := part.best(held, objective))}
        return Solution(self, found) if len(found) == len(self.parts) else None

    def may_beat(self, objective: Objective, held: Held, value: Value) -> bool:
        bound = self.owner(objective.name).bound(objective.name, held)
        return bound is None or objective.better(bound, value)


@frozen(eq=False)
class Solution:
    choice: Choice
    found: Mapping[str, Found]

    def value(self, objective: str) -> Value:
        return self.found[self.choice.owner(objective).kind].values[objective]


def choices_of(site: Site, options: Options) -> list[Choice]:
    """Shortest cycle first. The assay is not coupled, so all share one search of it."""
    choices: list[Choice] = []
    parts: dict[str, Part] = {}
    for hours in sorted(site.buffer_cycle.candidates) if site.buffer_cycle else [None]:
        for kind, problem in site.parts_at(hours).items():
            if kind in COUPLED or kind not in parts:
                # Harvests that are a long cycle apart are also a shorter one apart.
                parts[kind] = Part(problem, options, parts.get(kind) if kind == "plant" else None)
        choices.append(Choice(hours, tuple(parts.values())))
    return choices


def judge(choice: Choice, winner: Choice, stages: Sequence[Objective], limits: Held) -> Candidate:
    """`limits` holds the winner's values, with the slack that later stages had."""
    hours = choice.hours
    assert hours is not None
    if choice is winner:
        return Candidate(hours, "chosen")
    for part in choice.parts:
        if part.infeasible:
            conflict = part.infeasibility.conflict if part.infeasibility else ()
            return Candidate(hours, "infeasible", proven=True, part=part.kind, conflict=conflict)
    behind = None
    held: dict[str, Value] = {}
    # A loss is final only if this cycle cannot get ahead at an earlier stage.
    contained = True
    for objective in stages:
        name, part = objective.name, choice.owner(objective.name)
        best, bound = part.best(held, name), part.bound(name, held)
        value = None if best is None else best.values[name]
        if contained and bound is not None and objective.better(limits[name], bound):
            return Candidate(hours, "worse", name, value, bound, proven=True)
        if value is not None and objective.better(limits[name], value):
            behind = behind or Candidate(hours, "worse", name, value, bound)
        contained &= not choice.may_beat(objective, held, limits[name] - objective.slack)
        held[name] = limits[name]
    for part in choice.parts:
        if not part.has_solution:
            return Candidate(hours, "unsolved", part=part.kind)
    return behind or Candidate(hours, "tied", proven=contained)
