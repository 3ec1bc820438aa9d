"""Valid bounds on a measure, for shops that are too large to be searched whole."""

from attrs import evolve

from robustsched.shop.bottleneck import bottleneck_units
from robustsched.shop.bounds.counting import (
    least_changeover_time,
    least_makespan,
    pool_makespan,
)
from robustsched.shop.bounds.due_dates import lagrangian_bound
from robustsched.shop.bounds.operations import Workload
from robustsched.shop.domains import part_of
from robustsched.shop.model import Job, Recipe, Schedule, Shop, Unit
from robustsched.shop.objectives import Goal, Measure, combine, job_value, value_of
from robustsched.shop.presolve.horizon import searchable_until
from robustsched.shop.solve import solve_shop
from robustsched.solving.run import Run

# Jobs that are solved together for their lateness, and pools that are solved for the makespan.
_GROUP_SIZE = 9
_POOLS_SOLVED = 3
_SHARE_OF_LAGRANGIAN = 0.8


def quick_bound(shop: Shop, measure: Measure) -> int:
    """From each job on its own, and from the work that the pools and resources must do."""
    match measure:
        case Measure.MAKESPAN:
            return least_makespan(Workload(shop))
        case Measure.CHANGEOVER_TIME:
            return least_changeover_time(Workload(shop))
        case Measure.LATENESS | Measure.LATE_ORDERS:
            delays = (
                (due.weight, max(0, narrowed.earliest[due.harvest] - due.time))
                for job, narrowed in zip(shop.jobs, Workload(shop).narrowed, strict=True)
                if (due := job.due)
            )
            counting = measure is Measure.LATE_ORDERS
            return sum(weight * (min(1, delay) if counting else delay) for weight, delay in delays)
        case _ if measure.maximised:
            counts = [
                min(shop.losses, sum(backup.culture == culture for backup in job.recipe.backups))
                for job in shop.jobs
                for culture in job.recipe.cultures
            ]
            return combine(
                measure, [min(1, n) if measure is Measure.PROTECTED else n for n in counts]
            )
        case _:
            return 0


def relaxed_bound(shop: Shop, measure: Measure, schedule: Schedule, run: Run) -> int:
    """At least `quick_bound`, from relaxations that take time. `schedule` is any of the shop's."""
    bound = quick_bound(shop, measure)
    if measure not in (Measure.MAKESPAN, Measure.LATENESS, Measure.LATE_ORDERS) or run.expired:
        return bound
    work, known = Workload(shop), value_of(measure, shop, schedule)
    if measure is Measure.MAKESPAN:
        busiest = sorted(work.groups, key=lambda pool: -pool_makespan(work, pool))
        for pool, turn in run.in_turns(busiest[:_POOLS_SOLVED]):
            if bound < known:
                bound = max(bound, _bound_of(_only_on(shop, pool), measure, turn))
        return bound
    if max((max(each.times) for each in schedule), default=0) > searchable_until(shop):
        # The relaxations would have to spell out more windows than there is time for.
        return bound
    if bound < known:
        bound = max(
            bound, lagrangian_bound(work, measure, schedule, run.share(_SHARE_OF_LAGRANGIAN))
        )
    if bound < known and not run.expired:
        bound = max(bound, _bound_in_groups(shop, measure, schedule, run))
    return bound


def _bound_in_groups(shop: Shop, measure: Measure, schedule: Schedule, run: Run) -> int:
    """From a few jobs at a time, solved on the bottleneck alone."""
    relaxed = _only_on(shop, bottleneck_units(shop))
    late = [
        job_value(measure, job, each) or 0 for job, each in zip(shop.jobs, schedule, strict=True)
    ]
    order = sorted(
        range(len(late)), key=lambda index: due.time if (due := shop.jobs[index].due) else 0
    )
    # Lateness adds up, so groups solved apart bound it. The worst stretches promise the most.
    windows = [order[first : first + _GROUP_SIZE] for first in range(len(order))]
    windows.sort(key=lambda group: (-sum(late[index] for index in group), late[group[0]]))
    covered: set[int] = set()
    total = 0
    for group in windows:
        if covered.isdisjoint(group) and any(late[i] for i in group) and not run.expired:
            covered.update(group)
            part = part_of(relaxed, {index: relaxed.jobs[index] for index in group}, lambda _: None)
            total += _bound_of(part, measure, run.share(0.5))
    rest = tuple(job for index, job in enumerate(shop.jobs) if index not in covered)
    return total + quick_bound(evolve(shop, jobs=rest), measure)


def _bound_of(shop: Shop, measure: Measure, run: Run) -> int:
    answer = solve_shop(shop, Goal({measure: 1}), run)
    bound = answer.bound or 0
    if answer.complete and answer.solution is not None:
        pairs = zip(shop.jobs, answer.solution, strict=True)
        bound = combine(measure, (job_value(measure, *pair) for pair in pairs))
    return max(bound, quick_bound(shop, measure))


def _only_on(shop: Shop, key: frozenset[int]) -> Shop:
    """A relaxation: only the uses that may take these units, with no hours and no resources."""
    recipes = {recipe: _key_uses(recipe, key) for recipe in {job.recipe for job in shop.jobs}}

    def relaxed(job: Job) -> Job:
        # What stands in for a dropped backup has no uses left, so dropping costs nothing.
        return evolve(job, recipe=recipes[job.recipe], grown=(False,) * len(job.grown))

    return evolve(
        shop,
        # Without the uses in between, a sequenced unit's changeovers would be too strict.
        units=tuple(Unit(unit.downtime) if unit.sequenced else unit for unit in shop.units),
        jobs=tuple(map(relaxed, shop.jobs)),
        bookings=tuple(booking for booking in shop.bookings if booking.unit in key),
        moves_elsewhere=(),
    )


def _key_uses(recipe: Recipe, key: frozenset[int]) -> Recipe:
    uses = tuple(
        use
        for use in recipe.uses
        if not recipe.is_optional(use) and any(key.intersection(units) for units in use.units)
    )
    # Without its hours, a task that would have paused must be free to last longer.
    tasks = tuple(
        evolve(task, works_in=(), pausable=False, may_idle=task.may_idle or task.pausable)
        for task in recipe.tasks
    )
    return evolve(recipe, tasks=tasks, uses=uses, consecutive=(), demands=())
