"""One stage, by the method that suits the size of the problem."""

import time
from collections.abc import Callable

from attrs import evolve

from robustsched.buffers.instance import Design, Limits
from robustsched.buffers.parameters import STAGES
from robustsched.buffers.solvers.backend import choose_loads, fill_slots
from robustsched.buffers.solvers.models import Partition, Slots, all_candidates
from robustsched.buffers.solvers.selection import select
from robustsched.buffers.solvers.workspace import Workspace
from robustsched.solving.backend import backend_of
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer

BRANCH_AND_PRICE = "branch and price"


def whole_partition(
    space: Workspace, objective: str | None, limits: Limits, max_loads: int, run: Run
) -> Partition | None:
    instance = space.instance
    most = instance.largest_fleet(limits)
    candidates = all_candidates(space.timetables, most, max_loads, run)
    if candidates is None:
        return None
    return Partition(
        instance=instance,
        most=most,
        needs=space.needs,
        limits=limits,
        objective=objective,
        buffers=instance.everything,
        candidates=candidates,
    )


def whole_slots(space: Workspace, objective: str | None, limits: Limits) -> Slots:
    return Slots(
        instance=space.instance,
        most=space.instance.largest_fleet(limits),
        needs=space.needs,
        limits=limits,
        objective=objective,
    )


def minimise(
    space: Workspace,
    objective: str,
    limits: Limits,
    incumbent: Design | None,
    run: Run,
    report: Callable[[int | None, int], None] = lambda value, bound: None,
    offer: Callable[[Design], None] = lambda design: None,
    *,
    any_design: bool = False,
) -> Answer[Design]:
    """The incumbent, if any, must be within the limits. The answer is never worse."""
    instance = space.instance
    goal = None if any_design else objective

    def as_good_as(design: Design | None) -> Limits:
        return (
            limits if design is None else {**limits, objective: instance.ticks(design, objective)}
        )

    def known(design: Design | None) -> int | None:
        return None if design is None or goal is None else instance.ticks(design, goal)

    def from_solver(design: Design, before: Design | None) -> Design:
        if before is None or instance.ticks(design, objective) < instance.ticks(before, objective):
            run.note_method(run.solver, "improved")
            offer(design)
        return design

    if incumbent is not None and instance.ticks(incumbent, objective) == 0:
        return Answer(incumbent, 0, complete=True)
    if run.solver_alone:
        slots = whole_slots(space, goal, as_good_as(incumbent))
        filled = fill_slots(evolve(slots, hint=incumbent, known_cost=known(incumbent)), run)
        found = from_solver(filled.solution, incumbent) if filled.solution else incumbent
        return Answer(found, filled.bound, filled.complete)
    question = whole_partition(space, goal, as_good_as(incumbent), STAGES.few_loads, run)
    if question and question.magnitude <= backend_of(run).largest_integer:
        # Half of the time is kept for the search below, should the solver not finish.
        question = evolve(question, known_cost=known(incumbent))
        chosen = choose_loads(question, run.share(STAGES.first_method_share))
        if chosen.solution is not None:
            incumbent = from_solver(space.timetables.design(chosen.solution), incumbent)
        if chosen.complete:
            return Answer(incumbent, complete=True)

    from robustsched.buffers.branch_and_price.search import FleetSearch

    def from_search(design: Design) -> None:
        if design is not incumbent:
            run.note_method(BRANCH_AND_PRICE, "improved")
            offer(design)

    crowded = any(
        instance.places(buffers & campaign) > STAGES.many_places
        for buffers in instance.takes
        for campaign in instance.campaigns
    )
    run.note_method(BRANCH_AND_PRICE)
    started = time.monotonic()
    search = FleetSearch(
        space, objective, limits, incumbent, report, from_search, any_design=any_design
    )
    search.run(run.share(STAGES.first_method_share if crowded else STAGES.generation_share))
    best, bound, complete = search.best, search.bound, search.complete
    if complete:
        run.note_method(BRANCH_AND_PRICE, "proved")
    # A solver that had a hand in the proof has made its selection already.
    if best is not None and goal and not (complete and run.log.has(run.solver)):
        seconds = (
            time.monotonic() - started + STAGES.start_seconds * (not backend_of(run).starts_quickly)
        )
        share = run.share(STAGES.first_method_share) if crowded else run
        best = from_solver(select(space, goal, limits, best, share.within(seconds)), best)
        if instance.ticks(best, goal) < bound:
            # The driver says that this refutes the bound.
            return Answer(best, bound)
    slots = evolve(whole_slots(space, goal, as_good_as(best)), hint=best, known_cost=known(best))
    if complete or run.expired or len(slots.sizes) * len(instance.fits) > STAGES.max_choices:
        return Answer(best, bound, complete)
    filled = fill_slots(slots, run)
    best = from_solver(filled.solution, best) if filled.solution else best
    return Answer(best, max(bound, filled.bound or 0), filled.complete)
