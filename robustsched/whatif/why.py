"""Why a plan is late: the waits at once, then what a search says of one order or of remedies."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from attrs import evolve

from robustsched.core.errors import InfeasibleError, InputError, NoPlanError
from robustsched.core.plans import Value
from robustsched.dispatch.pipeline import accept
from robustsched.plant.answers import Explanation, OrderWaits, Remedy
from robustsched.plant.batches import no_such_order, with_batches
from robustsched.plant.options import ReplanRequest
from robustsched.plant.outcomes import order_outcomes, total_lateness
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant
from robustsched.plant.waits.blame import MOST_TRACED, causes, late_orders, shares
from robustsched.plant.waits.remedies import Candidate, candidates
from robustsched.plant.waits.tracing import Waits
from robustsched.solving.run import Progress, Run
from robustsched.whatif.variants import Change, apply

if TYPE_CHECKING:
    from robustsched.plant.asking.inquiry import Inquiry

# Of a search's time. The rest is for making a plan of it, and checking that.
_SEARCH_SHARE = 0.9


def why(plan: PlantPlan, order: str | None, run: Run | None) -> Explanation:
    """Without a run there is no search."""
    waits = Waits(plan)
    if order is not None:
        answer = _of_order(waits, order)
        return _with_its_price(answer, run) if run else answer
    found, late = shares(waits), late_orders(waits)[:MOST_TRACED]
    answer = Explanation(
        plan=plan,
        lateness=total_lateness(order_outcomes(plan)),
        causes=causes(found),
        orders=tuple(OrderWaits(x.order.name, x.lateness, waits.of(x.order.name)) for x in late),
    )
    tried = candidates(plan, found) if run else []
    return _with_remedies(answer, tried, run) if run and tried else answer


def _of_order(waits: Waits, name: str) -> Explanation:
    """An order that was split stands for its last batch."""
    plan, plant = waits.plan, waits.plant
    batches = with_batches(plant, [name])
    if name in plan.dropped or any(
        x.order == name and name not in plant.order for x in plan.blocked
    ):
        state = "dropped" if name in plan.dropped else "blocked for want of material"
        raise InputError(f"{name} is not planned: it is {state}. `robustsched show` says more.")
    if not plant.order.keys() >= set(batches):
        raise InputError(f"{name}: {no_such_order(plant, name)}")
    order = max(batches, key=lambda each: waits.harvest(each).end)
    lateness = plant.order[order].lateness(waits.harvest(order).end)
    return Explanation(plan=plan, order=order, lateness=lateness, waits=waits.of(order))


def _inquiry(plan: PlantPlan, run: Run, plant: Plant | None = None) -> "Inquiry":
    from robustsched.plant.asking.inquiry import Inquiry
    from robustsched.plant.replan.replan import today_of

    request = ReplanRequest(at=plan.now or 0, plant=plant, strict=False)
    return Inquiry(today_of(plan, request), run)


def _with_its_price(answer: Explanation, run: Run) -> Explanation:
    from robustsched.plant.asking.punctuality import on_time, unavoidable

    assert answer.order is not None
    if not answer.lateness:
        return evolve(answer, unavoidable=0)
    inquiry = _inquiry(answer.plan, run)
    if answer.order not in inquiry.job_of:
        return evolve(answer, unavoidable=int(answer.lateness))
    alone = unavoidable(inquiry, answer.order, run)
    best = on_time(inquiry, answer.order, run.share(_SEARCH_SHARE))
    accept(best.plan)
    # A search that is cut short may not have found alone what has been found among the others.
    least = answer.plan.problem.order[answer.order].lateness(best.harvest_end)
    return evolve(answer, unavoidable=least if alone is None else min(alone, least), on_time=best)


def _searched(plan: PlantPlan, plant: Plant | None, run: Run) -> tuple[PlantPlan, bool]:
    inquiry = _inquiry(plan, run, plant)
    schedule, proven = inquiry.least_lateness(run.share(_SEARCH_SHARE))
    accept(found := inquiry.plan(schedule, run))
    return found, proven


def _lateness(plan: PlantPlan) -> Any:
    return plan.objective("lateness").value


def _with_remedies(answer: Explanation, tried: list[Candidate], run: Run) -> Explanation:
    plan, remedies, turns = answer.plan, list[Remedy](), [None, *tried]
    quiet = evolve(run, on_warning=lambda _: None)
    for number, (candidate, share) in enumerate(quiet.in_turns(turns)):
        run.on_progress(Progress("remedies", number, len(turns)))
        if candidate is None:
            base, is_settled = _searched(plan, None, share)
            continue
        if run.stop.is_set():
            break
        changes = [Change(*each) for each in candidate.changes]
        # A change that the work under way does not allow is no remedy.
        with suppress(InputError, InfeasibleError, NoPlanError):
            plant: Any = apply(plan.problem, changes).problem
            found, proven = _searched(plan, plant, share)
            if _lateness(found) > _lateness(base):
                found = min(found, _searched(base, plant, share.within(0))[0], key=_lateness)
            if len(found.blocked) <= len(base.blocked):
                gain: Value = _lateness(base) - _lateness(found)
                words = "; ".join(map(str, changes)), candidate.meaning, candidate.name
                remedies.append(
                    Remedy(*words, _lateness(found), gain, proven and is_settled, found)
                )
    run.on_progress(Progress("remedies", len(turns), len(turns)))
    remedies.sort(key=lambda each: -each.gain)
    return evolve(answer, remedies=tuple(remedies), unchanged=_lateness(base))
