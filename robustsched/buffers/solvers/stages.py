"""One stage, by the method that suits the size of the problem."""

from collections.abc import Callable

from attrs import evolve

from robustsched.buffers.instance import Design, Limits
from robustsched.buffers.parameters import STAGES
from robustsched.buffers.solvers.backend import choose_loads, fill_slots
from robustsched.buffers.solvers.models import Partition, Slots, all_candidates
from robustsched.buffers.solvers.workspace import Workspace
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer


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

    if incumbent is not None and instance.ticks(incumbent, objective) == 0:
        return Answer(incumbent, 0, complete=True)
    question = whole_partition(space, goal, as_good_as(incumbent), STAGES.few_loads, run)
    if question and question.magnitude <= run.backend.largest_integer:
        # Half of the time is kept for the search below, should the solver not finish.
        chosen = choose_loads(question, run.share(STAGES.first_method_share))
        if chosen.solution is not None:
            incumbent = space.timetables.design(chosen.solution)
        if chosen.complete:
            return Answer(incumbent, complete=True)

    from robustsched.buffers.branch_and_price.search import FleetSearch

    crowded = any(
        instance.places(buffers & campaign) > STAGES.many_places
        for buffers in instance.takes
        for campaign in instance.campaigns
    )
    search = FleetSearch(space, objective, limits, incumbent, report, any_design=any_design)
    search.run(run.share(STAGES.first_method_share) if crowded else run)
    slots = evolve(whole_slots(space, goal, as_good_as(search.best)), hint=search.best)
    if search.complete or run.expired or len(slots.sizes) * len(instance.fits) > STAGES.max_choices:
        return Answer(search.best, search.bound, search.complete)
    filled = fill_slots(slots, run)
    bound = max(search.bound, filled.bound or 0)
    return Answer(filled.solution or search.best, bound, filled.complete)
