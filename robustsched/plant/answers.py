"""What `why` and `promise` report, and their JSON. Times are in steps, as in a plan file."""

from collections.abc import Callable
from typing import Any, ClassVar

from attrs import asdict, field, frozen

from robustsched.core.errors import InfeasibleError, InputError, NoPlanError
from robustsched.core.plans import Plan, Value
from robustsched.files.wording import unknown
from robustsched.plant.plan import Blocked, Delay, PlantPlan
from robustsched.plant.problem import Plant
from robustsched.plant.waits.blame import Blame
from robustsched.plant.waits.tracing import Wait

OFFERS = "free", "harmless", "first"


def _later(plan: PlantPlan | None) -> tuple[Delay, ...]:
    return plan.changes.later if plan and plan.changes else ()


def _moves(plan: PlantPlan | None) -> int:
    return plan.changes.moves if plan and plan.changes else 0


@frozen
class OnTime:
    """The cheapest plan found in which an order is on time or, if it cannot be, is soonest."""

    harvest_end: int
    is_on_time: bool
    plan: PlantPlan = field(repr=False)

    @property
    def lateness(self) -> Value:
        """Of the whole plan."""
        return self.plan.objective("lateness").value

    @property
    def moves(self) -> int:
        return _moves(self.plan)

    @property
    def pay(self) -> tuple[Delay, ...]:
        """The orders that become late, or later."""
        return tuple(each for each in _later(self.plan) if each.lateness)


@frozen
class Remedy:
    # As `what-if --variant` takes it.
    change: str
    # The same in plain words, and the cause that it is for.
    meaning: str
    name: str
    lateness: Value
    # Beside the unchanged plant, which was searched for as long.
    gain: Value
    # Whether both searches ended with a proof.
    certain: bool
    plan: PlantPlan = field(repr=False)


@frozen
class OrderWaits:
    order: str
    # In steps, without the weight.
    lateness: int
    waits: tuple[Wait, ...]


@frozen(kw_only=True)
class Explanation:
    """Of one order, or of the whole plan if `order` is None."""

    view: ClassVar[str] = "robustsched.plant.views.why"

    plan: PlantPlan = field(repr=False)
    order: str | None = None
    # The order's own, in steps; or the plan's, with the weights.
    lateness: Value
    waits: tuple[Wait, ...] = ()
    causes: tuple[Blame, ...] = ()
    # The late orders, the costliest first.
    orders: tuple[OrderWaits, ...] = ()
    # The rest takes a search.
    unavoidable: int | None = None
    on_time: OnTime | None = None
    remedies: tuple[Remedy, ...] = ()
    # What the search reached with the plant as it is.
    unchanged: Value | None = None


@frozen
class Offer:
    """One that was not found has no dates and no plan."""

    name: str
    harvest_ends: tuple[int, ...] = ()
    # Whether no earlier dates exist on its terms.
    proven: bool = False
    plan: PlantPlan | None = field(default=None, repr=False)

    @property
    def moves(self) -> int:
        return _moves(self.plan)

    @property
    def later(self) -> tuple[Delay, ...]:
        return _later(self.plan)

    def keeps(self, date: int) -> bool:
        return bool(self.harvest_ends) and max(self.harvest_ends) <= date


@frozen(kw_only=True)
class Promise:
    view: ClassVar[str] = "robustsched.plant.views.promise"

    problem: Plant = field(repr=False)
    product: str
    batches: int
    at: int
    by: int | None = None
    offers: tuple[Offer, ...] = ()
    # The cheapest plan found that keeps `by`.
    cheapest: Offer | None = None
    # What must be bought before there is any offer.
    blocked: tuple[Blocked, ...] = ()

    # Makes the plan of a site of its plant's.
    whole_plan: Callable[[PlantPlan], Plan] = field(default=lambda plan: plan, eq=False, repr=False)

    def accepted(self, name: str) -> Plan:
        """The plan with the new batches, each due when this offer promises it."""
        if self.blocked or (name == "cheapest" and not self.cheapest):
            raise InfeasibleError(f"There is no offer '{name}' to accept.")
        if (plan := self.offer(name).plan) is None:
            raise NoPlanError(
                f"No plan was found for the offer '{name}', so it cannot be accepted."
            )
        return self.whole_plan(plan)

    def offer(self, name: str) -> Offer:
        known = {each.name: each for each in (*self.offers, self.cheapest) if each}
        if name not in known:
            raise InputError(unknown("offer", name, known))
        return known[name]


def _waits_data(waits: tuple[Wait, ...]) -> list[dict[str, Any]]:
    return [
        {"task": x.task, "from": x.start, "to": x.end, "cause": x.cause, "name": x.name}
        | {"behind": list(x.behind)}
        for x in waits
    ]


def explanation_data(answer: Explanation) -> dict[str, Any]:
    if answer.order is not None:
        best = answer.on_time
        return {
            "order": answer.order,
            "lateness": answer.lateness,
            "unavoidable": answer.unavoidable,
            "waits": _waits_data(answer.waits),
            "on_time": best
            and {
                "harvest_end": best.harvest_end,
                "is_on_time": best.is_on_time,
                "lateness": best.lateness,
                "moves": best.moves,
                "pay": [asdict(each) for each in best.pay],
            },
        }
    keys = "change", "meaning", "name", "lateness", "gain", "certain"
    return {
        "lateness": answer.lateness,
        "causes": [asdict(each) for each in answer.causes],
        "remedies": [{key: getattr(each, key) for key in keys} for each in answer.remedies],
        "unchanged": answer.unchanged,
        "orders": [
            {"order": each.order, "lateness": each.lateness, "waits": _waits_data(each.waits)}
            for each in answer.orders
        ],
    }


def promise_data(answer: Promise) -> dict[str, Any]:
    def offer_data(offer: Offer) -> dict[str, Any]:
        return {
            "name": offer.name,
            "harvest_ends": list(offer.harvest_ends),
            "proven": offer.proven,
            "moves": offer.moves,
            "later": [asdict(each) for each in offer.later],
            **({} if answer.by is None else {"keeps": offer.keeps(answer.by)}),
        }

    return {
        "product": answer.product,
        "batches": answer.batches,
        "at": answer.at,
        "by": answer.by,
        "offers": list(map(offer_data, answer.offers)),
        "cheapest": answer.cheapest and offer_data(answer.cheapest),
        "blocked": [asdict(each) for each in answer.blocked],
    }
