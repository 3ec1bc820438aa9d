"""Valid bounds on a measure, for shops that are too large to be searched whole."""

from attrs import evolve

from robustsched.shop.bottleneck import bottleneck_units, pool_loads
from robustsched.shop.domains import part_of, without_backups
from robustsched.shop.model import Job, Recipe, Schedule, Shop, Unit, Use, task_of
from robustsched.shop.objectives import Goal, Measure, combine, job_value
from robustsched.shop.presolve.bounds import least_lateness, propagate
from robustsched.shop.solvers.solve import solve_shop
from robustsched.solving.run import Run

_GROUP_SIZE = 9


def quick_bound(shop: Shop, measure: Measure) -> int:
    """From each job on its own, and from the work that the pools must do."""
    if measure.maximised:
        counts = [
            min(shop.losses, sum(backup.culture == culture for backup in job.recipe.backups))
            for job in shop.jobs
            for culture in job.recipe.cultures
        ]
        return combine(measure, [min(1, n) if measure is Measure.PROTECTED else n for n in counts])
    if measure not in (Measure.LATENESS, Measure.MAKESPAN):
        return 0
    jobs = [propagate(without_backups(job)) or job for job in shop.jobs]
    if measure is Measure.LATENESS:
        return sum(map(least_lateness, jobs))
    pools = (_idle_ends(pool, jobs) + int(load) for pool, load in pool_loads(shop).items())
    return max([0, *(max(job.earliest) for job in jobs), *pools])


def _idle_ends(pool: frozenset[int], jobs: list[Job]) -> int:
    """The least time before the pool's first use, plus the least after its last."""
    uses = [
        (job, use)
        for job in jobs
        for use in job.recipe.uses
        if any(pool.intersection(units) for units in use.units)
    ]
    head = min(job.earliest[use.start] for job, use in uses)
    return head + min(_tail(job, use) for job, use in uses)


def _tail(job: Job, use: Use) -> int:
    distances = enumerate(job.recipe.distances_from(use.end))
    return max([0, *(time for event, time in distances if job.presence(task_of(event)))])


def relaxed_bound(shop: Shop, measure: Measure, schedule: Schedule, run: Run) -> int:
    """From a shop with only its bottleneck: whole for the makespan, in groups for lateness."""
    relaxed = _bottleneck_only(shop)
    if measure is Measure.MAKESPAN:
        return _bound_of(relaxed, measure, run)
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


def _bottleneck_only(shop: Shop) -> Shop:
    key = bottleneck_units(shop)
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
