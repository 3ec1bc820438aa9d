"""Valid bounds on a measure, for shops that are too large to be searched whole."""

from attrs import evolve

from robustsched.shop.bounds.counting import (
    least_changeover_time,
    least_makespan,
    pool_makespan,
)
from robustsched.shop.bounds.due_dates import lagrangian_bound
from robustsched.shop.bounds.operations import Workload
from robustsched.shop.model import Job, Recipe, Schedule, Shop, Unit
from robustsched.shop.objectives import Goal, Measure, combine, job_value, value_of
from robustsched.shop.presolve.horizon import searchable_until
from robustsched.shop.solve import solve_shop
from robustsched.solving.run import Run

# The busiest pools, each of which is solved alone for the makespan.
_POOLS_SOLVED = 3


def quick_bound(shop: Shop, measure: Measure) -> int:
    """From each job on its own, and from the work that the pools and resources must do."""
    shop = _without_maintenance(shop)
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
    schedule = tuple(at for job, at in zip(shop.jobs, schedule, strict=True) if not job.aside)
    shop = _without_maintenance(shop)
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
    return max(bound, lagrangian_bound(work, measure, schedule, run)) if bound < known else bound


def _without_maintenance(shop: Shop) -> Shop:
    """Its jobs come after all that have precedences."""
    jobs = tuple(job for job in shop.jobs if not job.aside)
    return shop if len(jobs) == len(shop.jobs) else evolve(shop, jobs=jobs)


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
        stocks=(),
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
    return evolve(recipe, tasks=tasks, uses=uses, consecutive=(), demands=(), preparations=())
