"""When can we deliver: three offers for new batches, each at a greater cost to the others."""

from collections.abc import Iterator, Sequence
from itertools import count

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.core.options import whole
from robustsched.files.names import Names
from robustsched.files.wording import unknown
from robustsched.plant.answers import OFFERS, Offer, Promise
from robustsched.plant.asking.inquiry import Found, Inquiry, within_its_targets
from robustsched.plant.clock import read_time
from robustsched.plant.options import PromiseRequest, ReplanRequest
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Order
from robustsched.plant.repair.changes import with_values
from robustsched.plant.repair.starts import unmoved
from robustsched.plant.replan.replan import today_of
from robustsched.shop.domains import as_planned, is_fixed_task
from robustsched.shop.model import Job, Schedule
from robustsched.shop.workspace.layout import Layout
from robustsched.solving.run import Progress, Run

_MOST_BATCHES = 200
# Of the time for an offer, that for its dates. The rest is for disturbing the others less.
_DATES_SHARE = 0.6


def promise(plan: PlantPlan, request: PromiseRequest, run: Run) -> Promise:
    plant, wanted = plan.problem, request.offers or OFFERS
    for name in (each for each in wanted if each not in OFFERS):
        raise InputError(f"--offer: {unknown('offer', name, OFFERS)}")
    product, batches = _read_product(plan, request.product)
    by = None if request.by is None else read_time(plant, str(request.by), "--by")
    names = _names(plan, request.name, product, batches)
    today = today_of(
        plan,
        ReplanRequest(
            at=(plan.now or 0) if request.at is None else request.at,
            freeze=request.freeze,
            new_orders=tuple(Order(name, product, None) for name in names),
        ),
    )
    inquiry = Inquiry(today, run)
    asked = Promise(problem=plant, product=product, batches=batches, at=today.incident.now, by=by)
    if not inquiry.job_of.keys() >= set(names):
        blocked = (each for each in inquiry.incident.plan.blocked if each.order in names)
        return evolve(asked, blocked=tuple(blocked))
    offers = _Offers(inquiry, names, by, run)
    turns = [name for name in OFFERS if name in wanted] + ["cheapest"] * (by is not None)
    found: dict[str, Offer | None] = {}
    for name, share in run.in_turns(turns):
        run.on_progress(Progress("offers", len(found), len(turns)))
        found[name] = getattr(offers, name)(share)
    cheapest = found.pop("cheapest", None)
    return evolve(
        asked, offers=tuple(x or Offer(name) for name, x in found.items()), cheapest=cheapest
    )


def _read_product(plan: PlantPlan, text: str) -> tuple[str, int]:
    products = plan.problem.product
    name, colon, number = (each.strip() for each in text.rpartition(":"))
    if text in products or not colon:
        name, number = text, "1"
    if (product := Names(products).find(name)) is None:
        raise InputError(f"{text}: {unknown('product', name, products)}")
    if not (number.isascii() and number.isdigit()):
        raise InputError(f"{text}: write PRODUCT or PRODUCT:BATCHES, as in {product}:3.")
    return product, whole(f"The batches of {text}", int(number[:9]), 1, _MOST_BATCHES)


def _names(plan: PlantPlan, given: str | None, product: str, batches: int) -> list[str]:
    known = {*plan.problem.on_record, *plan.archived}
    known |= {name.rpartition(".")[0] for name in known}
    if given in known:
        raise InputError(f"--name {given}: the plan has such an order already.")
    free = (name for number in count(1) if (name := f"{product}-new-{number}") not in known)
    name = given or next(free)
    return [name] if batches == 1 else [f"{name}.{number + 1}" for number in range(batches)]


class _Offers:
    """Each allows all that the one before does, and starts from it."""

    def __init__(self, inquiry: Inquiry, names: Sequence[str], by: int | None, run: Run) -> None:
        self._inquiry, self._names, self._by = inquiry, names, by
        self._new = [inquiry.job_of[name] for name in names]
        self._standing = inquiry.as_it_stands(run)
        self._schedules: dict[str, Schedule] = {}
        self._offers: dict[str, Offer] = {}

    def _old_jobs(self) -> Iterator[tuple[int, Job]]:
        """Within each limit that they keep now."""
        for at, job in enumerate(self._inquiry.shop.jobs):
            if at not in self._inquiry.new_jobs:
                yield at, within_its_targets(job, self._standing[at])

    def free(self, run: Run) -> Offer | None:
        jobs = list(self._inquiry.shop.jobs)
        for at, job in self._old_jobs():
            grown = (is_fixed_task(job, backup.task) for backup in job.recipe.backups)
            jobs[at] = evolve(as_planned(job), grown=tuple(grown))
        start = unmoved(Layout(evolve(self._inquiry.shop, jobs=tuple(jobs))))
        # A new batch changes the washes of those after it, which are no moves.
        if start and not self._inquiry.shop.has_upkeep:
            found = self._inquiry.soonest_among(jobs, self._new, start, run)
        else:
            found = self._inquiry.soonest(jobs, self._new, [start] if start else [], run)
        return found and self._offer("free", found, jobs, run)

    def harmless(self, run: Run) -> Offer | None:
        inquiry, jobs = self._inquiry, list(self._inquiry.shop.jobs)
        for at, job in self._old_jobs():
            jobs[at] = job
        rows, limits = inquiry.incident.rows, dict[int, int]()
        for name, at in inquiry.job_of.items():
            old, due = rows[name].get(inquiry.plant.recipe(name).harvest), jobs[at].due
            limits |= {at: max(due.time, old.end)} if old and due else {}
        jobs = inquiry.ending_by(jobs, limits)
        known = *self._schedules.values(), self._standing
        starts = [
            x for x in known if all(map(int.__le__, inquiry.ends(x, limits), limits.values()))
        ]
        found = inquiry.soonest(jobs, self._new, starts, run.share(_DATES_SHARE))
        return found and self._calmed("harmless", found, jobs, run)

    def first(self, run: Run) -> Offer:
        start = min((*self._schedules.values(), self._standing), key=self._lateness)
        found = self._inquiry.first(self._new, start, run.share(1 - _DATES_SHARE))
        return self._calmed("first", found, self._inquiry.shop.jobs, run)

    def cheapest(self, run: Run) -> Offer | None:
        """Of the plans that keep the date, the one with the least lateness and moves together."""
        assert self._by is not None
        inquiry, by = self._inquiry, self._by
        keeping = {name: x for name, x in self._schedules.items() if self._lateness(x)[0] <= by}
        if "free" in keeping:
            return evolve(self._offers["free"], name="cheapest")
        if not keeping:
            return None
        jobs = inquiry.ending_by(inquiry.shop.jobs, dict.fromkeys(self._new, by))
        schedule = inquiry.cheapest(jobs, list(keeping.values()), "balanced", run)
        return self._offer("cheapest", Found(schedule, proven=False), jobs, run)

    def _lateness(self, schedule: Schedule) -> tuple[int, int]:
        ends = self._inquiry.ends(schedule, self._new)
        return max(ends), sum(ends)

    def _calmed(self, name: str, found: Found, jobs: Sequence[Job], run: Run) -> Offer:
        """With the same dates, and with the others disturbed as little as can be found."""
        inquiry = self._inquiry
        for other, schedule in self._schedules.items():
            if self._lateness(schedule) <= self._lateness(found.schedule):
                return evolve(self._offers[other], name=name, proven=self._is_proven(found))
        dates = dict(zip(self._new, inquiry.ends(found.schedule, self._new), strict=True))
        jobs = inquiry.ending_by(jobs, dates)
        schedule = inquiry.cheapest(jobs, [found.schedule], "balanced", run)
        return self._offer(name, Found(schedule, found.proven), jobs, run)

    def _is_proven(self, found: Found) -> bool:
        """With more batches of an intermediate than the fewest, a date might be sooner."""
        return found.proven and self._inquiry.is_certain

    def _offer(self, name: str, found: Found, jobs: Sequence[Job], run: Run) -> Offer:
        inquiry = self._inquiry
        dates = dict(zip(self._new, inquiry.ends(found.schedule, self._new), strict=True))
        plan = inquiry.plan(found.schedule, run, inquiry.ending_by(jobs, dates))
        harvest = plan.problem.recipe(self._names[0]).harvest
        rows = (x for x in plan.tasks if x.order in self._names and x.task == harvest)
        ends = {row.order: row.end for row in rows if not row.backup}
        self._schedules[name] = found.schedule
        self._offers[name] = Offer(
            name, tuple(sorted(ends.values())), self._is_proven(found), self._dated(plan, ends)
        )
        return self._offers[name]

    def _dated(self, plan: PlantPlan, ends: dict[str, int]) -> PlantPlan:
        """The batches are due when they are promised, so that later plans keep to that."""
        orders = (
            evolve(x, due=max(ends[x.name], self._by or 0)) if x.name in ends else x
            for x in plan.problem.orders
        )
        return with_values(evolve(plan, problem=evolve(plan.problem, orders=tuple(orders))))
