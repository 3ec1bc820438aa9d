"""A site's plan: the parts' own plans, the chosen buffer cycle, and the fate of the others."""

from decimal import Decimal
from typing import Any, ClassVar, Literal, TypeAlias

from attrs import evolve, frozen

from robustsched.assay.plan import AssayPlan
from robustsched.buffers.plan import BufferPlan
from robustsched.core.plans import Plan, Value
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Preference
from robustsched.site.problem import PARTS, Site

# worse: behind the chosen cycle in an objective. tied: as good in all of them.
# unsolved: neither a plan nor a proof that there is none.
Verdict: TypeAlias = Literal["chosen", "worse", "tied", "infeasible", "unsolved"]

# What a plan can report, by part.
OBJECTIVES = {
    "plant": (
        *("expected_lateness", "lateness", "moves", "balanced"),
        *("min_backups", "protected", "backups"),
    ),
    "assay": ("mean_cycle_time", "capacity", "plate_time"),
    "buffers": ("cost", "volume", "hold"),
}


@frozen
class Candidate:
    """What became of one buffer cycle."""

    hours: Decimal
    verdict: Verdict
    # The stage at which it fell behind, with the best value found there and its bound.
    objective: str | None = None
    value: Value | None = None
    bound: Value | None = None
    # Whether it is proven that more time could not make this cycle win.
    proven: bool = False
    # The part that is infeasible or unsolved, and the rules in conflict.
    part: str | None = None
    conflict: tuple[str, ...] = ()

    @property
    def reason(self) -> str:
        """The verdict as a phrase."""
        if self.verdict == "worse":
            if self.proven:
                return f"ruled out by {self.objective}"
            return f"behind in {self.objective}, but not proven worse"
        if self.verdict == "tied":
            return "as good as the chosen one" + ("" if self.proven else ", and may yet be better")
        if self.verdict == "infeasible":
            return f"ruled out: no plan exists for the {self.part}"
        if self.verdict == "unsolved":
            return f"no plan for the {self.part} in the time; one may exist"
        return "chosen"


@frozen(kw_only=True)
class SitePlan(Plan):
    kind: ClassVar[str] = "site"
    view: ClassVar[str] = "robustsched.site.view"

    problem: Site
    plant: PlantPlan | None = None
    assay: AssayPlan | None = None
    buffers: BufferPlan | None = None
    # In hours. None, with no candidates, for a site without the coupling.
    buffer_cycle: Decimal | None = None
    candidates: tuple[Candidate, ...] = ()

    @property
    def parts(self) -> dict[str, Any]:
        """The plans that are there, by kind."""
        return {kind: part for kind in PARTS if (part := getattr(self, kind)) is not None}

    def part(self, kind: str) -> Any:
        return self.parts.get(kind) or super().part(kind)

    def choices(self) -> "dict[Preference, SitePlan]":
        """With each of the repaired plant's choices."""
        plans = self.plant.choices() if self.plant else {}
        return {name: self.with_plant(plan) for name, plan in plans.items()}

    def with_plant(self, plant: PlantPlan) -> "SitePlan":
        """With a repaired plant, whose stages replace the old. The buffer cycle stays."""
        kept = (each for each in self.objectives if each.name not in OBJECTIVES["plant"])
        return evolve(
            self,
            problem=self.problem.with_plant(plant.problem),
            plant=plant,
            solver=plant.solver,
            objectives=(*plant.objectives, *kept),
        )
