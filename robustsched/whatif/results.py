"""What `what-if` reports, and its JSON."""

from fractions import Fraction
from typing import Any, ClassVar, Literal

from attrs import frozen

from robustsched.core.plans import ObjectiveResult, Plan, Value
from robustsched.dispatch import planfile


@frozen(kw_only=True)
class Variant:
    """One row of a comparison. The base is a variant with no changes."""

    name: str
    # `unsolved`: the time ran out with neither a plan nor a proof that there is none.
    status: Literal["optimal", "feasible", "infeasible", "unsolved"]
    plan: Plan | None = None
    # What exactly was changed, as sentences.
    notes: tuple[str, ...] = ()
    # Why there is no plan, and the rules in conflict.
    reason: str | None = None
    conflict: tuple[str, ...] = ()

    def result(self, objective: str) -> ObjectiveResult | None:
        results = self.plan.objectives if self.plan else ()
        return next((each for each in results if each.name == objective), None)

    def is_settled(self, objective: str) -> bool:
        """Whether the value is final. A proof rests on the stages before, so they count too."""
        for each in self.plan.objectives if self.plan else ():
            if not each.proven or each.name == objective:
                return each.proven
        return False


@frozen
class Difference:
    """A variant's value less the base's. Unless it is `certain`, more time may change it."""

    amount: Value
    direction: Literal["better", "worse", "same"]
    certain: bool


@frozen(kw_only=True)
class Comparison:
    view: ClassVar[str] = "robustsched.whatif.view"

    # The problem's kind and name.
    kind: str
    name: str
    solver: str
    # In the order of optimisation. A variant may lack one.
    objectives: tuple[str, ...]
    maximised: frozenset[str]
    base: Variant
    variants: tuple[Variant, ...]

    @property
    def rows(self) -> tuple[Variant, ...]:
        return (self.base, *self.variants)

    def difference(self, variant: Variant, objective: str) -> Difference | None:
        """None for the base itself, and where either has no value."""
        old, new = self.base.result(objective), variant.result(objective)
        if old is None or new is None or variant is self.base:
            return None
        amount = new.value - old.value  # type: ignore[operator]
        certain = self.base.is_settled(objective) and variant.is_settled(objective)
        if not amount:
            return Difference(amount, "same", certain)
        better = (amount > 0) == (objective in self.maximised)
        return Difference(amount, "better" if better else "worse", certain)


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    return {
        "problem_kind": comparison.kind,
        "solver": comparison.solver,
        "objectives": list(comparison.objectives),
        "base": _variant_data(comparison, comparison.base),
        "variants": [_variant_data(comparison, variant) for variant in comparison.variants],
    }


def _variant_data(comparison: Comparison, variant: Variant) -> dict[str, Any]:
    plan = variant.plan and planfile.plan_data(variant.plan)
    differences = {name: comparison.difference(variant, name) for name in comparison.objectives}
    return {
        "name": variant.name,
        "status": variant.status,
        "notes": list(variant.notes),
        "reason": variant.reason,
        "conflict": list(variant.conflict),
        "objectives": plan["objectives"] if plan else [],
        "differences": {
            name: {
                "amount": str(each.amount) if isinstance(each.amount, Fraction) else each.amount,
                "direction": each.direction,
                "certain": each.certain,
            }
            for name, each in differences.items()
            if each
        },
        "plan": plan,
    }
