"""A replan: all of today's news as one incident, mended as a repair is."""

from collections.abc import Mapping, Sequence
from functools import partial

from attrs import evolve, frozen

from robustsched.core.errors import InfeasibleError, InputError, NoPlanError
from robustsched.files.wording import listed
from robustsched.plant.batches import in_starting_order, with_batches
from robustsched.plant.clock import read_duration
from robustsched.plant.expand.objectives import BACKUP_OBJECTIVES
from robustsched.plant.formulate import with_robustness
from robustsched.plant.hedging.search import require_risks
from robustsched.plant.io.progress_table import Entry, read_entries
from robustsched.plant.io.read_progress import read_progress
from robustsched.plant.options import ReplanRequest, checked_rate
from robustsched.plant.plan import Changes, PlantPlan
from robustsched.plant.problem import Plant, Preference
from robustsched.plant.repair.changes import with_values
from robustsched.plant.repair.choosing import choose
from robustsched.plant.repair.disruptions import describe, incident_at
from robustsched.plant.repair.formulation import Repaired, flags_of, time_measure, unproven
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.mend import concluded
from robustsched.plant.repair.parameters import Policy
from robustsched.plant.repair.reading import read_disruptions, read_now, read_policy
from robustsched.plant.replan import archive, holding, moving
from robustsched.plant.replan.book import rebooked
from robustsched.plant.replan.contradictions import reconciled, require_same_clock
from robustsched.plant.replan.file_news import book_news, plant_news, progress_news
from robustsched.plant.replan.progress import refuse_tainted_work, with_progress
from robustsched.plant.replan.read_book import read_book, renumbered
from robustsched.plant.replan.stock_count import counted
from robustsched.plant.selection import droppable, with_followers
from robustsched.shop.objectives import Measure
from robustsched.solving.run import Run


@frozen
class Today:
    """All of today's news as one incident, and what a plan for it is compared with."""

    incident: Incident
    policy: Policy
    previous: PlantPlan
    # `previous` with what has really happened since.
    baseline: PlantPlan
    met: Changes

    def concluded(self, choices: Mapping[Preference, Repaired], run: Run) -> PlantPlan:
        def completed(choice: Repaired) -> Repaired:
            plan = (_undisturbed(choice, self.previous) if self.policy.calm else choice).plan
            plan = moving.pinned_there(plan, self.incident.wishes)
            return evolve(choice, plan=in_starting_order(plan, self.incident.added))

        last = {name: completed(each) for name, each in choices.items()}
        return concluded(self.previous, self.baseline, [], last, self.met, self.policy, run)


def replan(plan: PlantPlan, request: ReplanRequest, run: Run) -> PlantPlan:
    today = today_of(plan, request)
    if not today.incident.wishes:
        return today.concluded(_with_those_that_fit(today.incident, today.policy, run), run)
    search = partial(_with_those_that_fit, today.incident, today.policy, run)
    return today.concluded(moving.where_wished(today.incident, today.policy, search, run), run)


def today_of(plan: PlantPlan, request: ReplanRequest) -> Today:
    old, now = plan.problem, read_now(plan, request.at)
    cancel, pin, unpin = (
        with_batches(old, x) for x in (request.cancel, request.pin, request.unpin)
    )
    today = with_robustness(request.plant or old, request.robust)
    require_same_clock(old, today, request.plant_source)
    entries, form = list[list[Entry]](), today.progress_table or old.progress_table
    if request.progress is not None:
        entries, form = read_entries(request.progress, form)
    today = evolve(today, order_table=today.order_table or old.order_table, progress_table=form)
    # What is reported may name a unit that only today's plant has.
    units = (*old.units, *(unit for unit in today.units if unit.name not in old.unit))
    # What was to draw from a delivery that is late cannot have begun.
    materials = tuple((old.material | today.material).values())
    known = evolve(plan, problem=evolve(old, units=units, materials=materials))
    reports = read_progress(entries, known, now)
    progress = with_progress(known, reports, now)
    news = read_disruptions(progress.plan, request)
    for row in (each for each in news.losses if each.label in progress.not_begun):
        raise InputError(f"--contaminated {row.label}: by the progress, it has not begun.")
    incident = incident_at(progress.plan, now, news, progress.not_begun, progress.certain)
    incident = evolve(incident, cleanups_stay=incident.cleanups_stay and progress.cleanups_stay)
    refuse_tainted_work(incident, reports)
    gone = archive.finished_orders(incident) - set(cancel) if request.archive else set()
    incident = archive.archived(incident, gone) if request.archive else incident
    before = incident.plan.problem.with_every_order()
    incident, cancelled = _in_todays_plant(incident, today, request, cancel)
    incident = holding.pinned(incident, pin, unpin)
    told = [
        *(plant_news(old, today) if request.plant else ()),
        *(
            book_news(before, incident.plan.problem, cancel)
            if request.plant or request.orders is not None
            else ()
        ),
        *(progress_news(reports, old) if request.progress is not None else ()),
        *describe(progress.plan, news),
    ]
    if request.stock is not None:
        incident, counts = counted(incident, request.stock)
        told += counts
    if request.freeze is not None:
        incident = holding.frozen(incident, read_duration(today, str(request.freeze), "--freeze"))
        told.append(holding.freeze_note(incident))
    incident, moved = moving.with_moves(incident, request.move)
    policy = read_policy(incident.plan, request, "balanced")
    incident = evolve(incident, plan=evolve(incident.plan, move_cost=policy.move_cost))
    previous = archive.without(plan, gone)
    policy = _with_hedge(policy, incident.plan, request)
    has_news = reports or len(news) or request.hedge or request.stock is not None or moved
    calm = not has_news and incident.plan.problem == previous.problem
    met = Changes(
        added=tuple(name for name in incident.plan.problem.order if name in incident.added),
        cancelled=cancelled,
        news=(*told, *moved),
        assumed=progress.assumed,
    )
    baseline = archive.without(progress.plan, {*gone, *cancelled, *incident.added})
    return Today(incident, evolve(policy, calm=calm), previous, baseline, met)


def _with_those_that_fit(
    incident: Incident, policy: Policy, run: Run
) -> dict[Preference, Repaired]:
    """An optional order that is new to the plan is dropped, rather than any order be flagged."""
    known = {flag.order for flag in incident.plan.flagged}
    while True:
        plan, plant = incident.plan, incident.plan.problem
        optional = {order.name for order in droppable(plant)} & incident.added
        lightest = sorted(optional, key=lambda name: (plant.order[name].weight, name))
        try:
            choices = choose(incident.readings(), policy, run.share(0.6 if optional else 1.0))
        except (InfeasibleError, NoPlanError) as error:
            if not optional:
                raise
            # One that was left out before is the likeliest to have no place at all.
            dropped = with_followers(plant, optional & set(plan.dropped) or lightest[:1])
            if isinstance(error, NoPlanError):
                run.on_warning(
                    f"No place was found in time for {listed(sorted(dropped))}, which is optional"
                    " and is left out. With a longer --time-limit there may be one."
                )
        else:
            flagged = {flag.order for flag in choices[policy.prefer].plan.flagged} - known
            if not (optional and flagged):
                return choices
            dropped = with_followers(plant, optional & flagged or lightest[: len(flagged)])
        names = tuple(dict.fromkeys((*plan.dropped, *(x for x in plant.order if x in dropped))))
        plan = evolve(plan, problem=plant.without(dropped), dropped=names)
        incident = evolve(incident, plan=plan, added=incident.added - dropped)


def _with_hedge(policy: Policy, plan: PlantPlan, request: ReplanRequest) -> Policy:
    rate = checked_rate(request.rate, hedge=request.hedge)
    if request.hedge:
        if time_measure(plan) is Measure.MAKESPAN:
            raise InputError("--hedge minimises lateness, and this plan is made for its makespan.")
        require_risks(plan.problem, rate)
    return evolve(policy, hedge=request.hedge, rate=rate)


def _in_todays_plant(
    incident: Incident, today: Plant, request: ReplanRequest, cancel: Sequence[str]
) -> tuple[Incident, tuple[str, ...]]:
    book = None if request.plant is None else renumbered(today, incident)
    if request.orders is not None:
        book, form = read_book(request.orders, today, incident)
        today = evolve(today, order_table=form)
    if request.new_orders:
        book = *(book or incident.plan.problem.with_every_order().orders), *request.new_orders
    changed, cancelled = rebooked(incident, today, book, cancel)
    if request.plant is not None:
        changed = reconciled(incident, changed, request.plant_source, strict=request.strict)
    return changed, cancelled


def _undisturbed(choice: Repaired, previous: PlantPlan) -> Repaired:
    """With no news and no move, the backups stay as they are too."""
    plan = choice.plan
    is_the_same = (plan.tasks, plan.upkeep) == (previous.tasks, previous.upkeep)
    has_others = (plan.problem, plan.blocked) != (previous.problem, previous.blocked)
    if plan.objective("moves").value or is_the_same or has_others:
        return choice
    names = {each.name for each in BACKUP_OBJECTIVES}
    objectives = tuple(evolve(x, bound=None) if x.name in names else x for x in plan.objectives)
    kept = evolve(
        plan,
        tasks=previous.tasks,
        lost=previous.lost,
        cleanups=previous.cleanups,
        upkeep=previous.upkeep,
        draws=previous.draws,
    )
    return evolve(choice, plan=evolve(kept, objectives=objectives))


def adopted(own: PlantPlan, other: PlantPlan) -> PlantPlan | None:
    """Another variant's replan as one of this plant, for the checker to judge; with no bounds."""
    plant = own.problem
    if (
        other.scrapped != own.scrapped
        or other.deviations != own.deviations
        or {(r.order, r.task) for r in other.tasks} != {(r.order, r.task) for r in own.tasks}
        or (flagged := flags_of(plant, other.tasks)) != own.flagged
    ):
        return None
    objectives = unproven(own.objectives)
    return with_values(
        evolve(other, problem=plant, objectives=objectives, flagged=flagged, alternatives=())
    )
