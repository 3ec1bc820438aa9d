"""One late order: how late it would be alone, and what it would cost the others to be on time."""

from contextlib import suppress

from attrs import evolve

from robustsched.core.errors import SolverError
from robustsched.plant.answers import OnTime
from robustsched.plant.asking.inquiry import Inquiry
from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.outcomes import order_outcomes
from robustsched.plant.repair.supplies.needs import lead_time
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search.construction import in_order
from robustsched.shop.search.stage import Search
from robustsched.shop.workspace.layout import Layout
from robustsched.solving.run import Run

_ALONE_SHARE = 0.15


def unavoidable(inquiry: Inquiry, name: str, run: Run) -> int | None:
    """Its lateness with no other order, and with what other orders make there in time."""
    plant, whole = inquiry.plant, inquiry.replanning.situation
    order = evolve(plant.order[name], after=(), weight=1)
    units = tuple(evolve(x, initial=None) if whole.now else x for x in plant.units)
    plant = evolve(plant, orders=(order,), units=units, withdrawn=(), left_out=())
    begun = {
        key: row for key, row in whole.fixed.items() if key[0] == name and whole.has_begun(key)
    }
    bought = (x for x in whole.materials or () if lead_time(plant, x.name) is None)
    situation = evolve(
        whole,
        fixed=begun,
        planned={},
        backups={},
        spent_backups={},
        booked=(),
        unit_states=(),
        cleanups=(),
        interrupted=frozenset(),
        not_before={},
        not_after={},
        upkeep_begun=(),
        upkeep_planned=(),
        overruns=[each for each in whole.overruns if each.order == name],
        materials=tuple(evolve(each, capacity=None) for each in bought),
    )
    layout = Layout(Expansion(plant, situation, [order]).shop)
    goal, run = Goal({Measure.LATENESS: 1}), run.share(_ALONE_SHARE)
    search = Search(layout, goal, in_order(layout, [0], goal, run), run)
    with suppress(SolverError):
        search.exhaust(run)
    return None if search.best is None else search.cost


def on_time(inquiry: Inquiry, name: str, run: Run) -> OnTime:
    job, due = inquiry.job_of[name], inquiry.plant.order[name].due or 0
    standing = inquiry.as_it_stands(run)
    first = inquiry.first([job], standing, run.share(0.3))
    (soonest,) = inquiry.ends(first.schedule, [job])
    date = max(due, soonest)
    jobs = inquiry.ending_by(inquiry.shop.jobs, {job: date})
    if inquiry.ends(standing, [job])[0] <= date:
        plan = inquiry.plan(standing, run, jobs)
    else:
        plan = inquiry.plan(inquiry.cheapest(jobs, [first.schedule], "lateness", run), run, jobs)
    end = next(each.harvest_end for each in order_outcomes(plan) if each.order.name == name)
    return OnTime(end or 0, (end or 0) <= due, plan)
