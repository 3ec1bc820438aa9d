"""Waivers and deviations: the broken rules that a plan may have, if it lists them exactly."""

from collections.abc import Iterable, Iterator

from attrs import frozen

from robustsched.core.plans import Violation
from robustsched.plant.plan import Departure, PlantPlan, Row

_WAIVABLE = frozenset({"link", "start_window", "end_window", "unavailable"})


@frozen
class Breach(Violation):
    """A broken rule that can be measured."""

    departure: Departure
    # From this time on it is a fact, which no plan can change.
    decided: int
    waivable: bool

    def is_fact(self, now: int | None) -> bool:
        return now is not None and self.decided <= now

    def may_be_waived(self, now: int | None) -> bool:
        """Only by a repair, and overtime only for work that has begun."""
        overtime = self.rule == "unavailable"
        return self.waivable and now is not None and (self.is_fact(now) or not overtime)


def breach(rule: str, message: str, row: Row, by: int, other: Row | None = None) -> Breach:
    """`other` is the second task of a rule between two."""
    return Breach(
        rule,
        message,
        Departure(row.order, row.task, rule, by),
        decided=max(row.start, (other or row).start),
        waivable=rule in _WAIVABLE and by >= 0,
    )


def unexcused(plan: PlantPlan, violations: Iterable[Violation]) -> Iterator[Violation]:
    """Those that the plan does not list, and whatever it lists falsely."""
    waivers, deviations = set(plan.waivers), set(plan.deviations)
    used: set[tuple[str, Departure]] = set()
    for each in violations:
        if isinstance(each, Breach):
            if each.departure in waivers and each.may_be_waived(plan.now):
                used.add(("waiver", each.departure))
                continue
            if each.departure in deviations and each.is_fact(plan.now):
                used.add(("deviation", each.departure))
                continue
        yield Violation(each.rule, each.message)
    for kind, listed in (("waiver", plan.waivers), ("deviation", plan.deviations)):
        for entry in listed:
            if (kind, entry) not in used:
                yield Violation(
                    kind,
                    f"the {kind} of {entry.rule} by {entry.by} for {entry.order}/{entry.task}"
                    " matches nothing that it may excuse",
                )
