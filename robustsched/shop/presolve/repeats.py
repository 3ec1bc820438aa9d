"""A relaxation in which no calendar repeats, so that its horizon is near."""

from attrs import evolve

from robustsched.shop.calendar import Calendar
from robustsched.shop.model import Demand, Recipe, Resource, Shop, Task, Unit


def without_repeats(shop: Shop) -> Shop:
    """Each schedule of the shop is one of this too."""
    recipes = {recipe: _recipe(recipe) for recipe in {job.recipe for job in shop.jobs}}
    return evolve(
        shop,
        jobs=tuple(evolve(job, recipe=recipes[job.recipe]) for job in shop.jobs),
        units=tuple(map(_unit, shop.units)),
        resources=tuple(map(_resource, shop.resources)),
    )


def _recipe(recipe: Recipe) -> Recipe:
    def demand(own: Demand) -> Demand:
        is_pausable = recipe.tasks[own.task].pausable
        return evolve(own, amounts=(0,) * len(own.amounts)) if is_pausable else own

    tasks, demands = map(_task, recipe.tasks), map(demand, recipe.demands)
    return evolve(recipe, tasks=tuple(tasks), demands=tuple(demands))


def _task(task: Task) -> Task:
    """A pause makes it longer, which a lag may need, so one that is pausable may take any time."""
    start, end = (Calendar() if x.repeating else x for x in (task.start_windows, task.end_windows))
    task = evolve(task, start_windows=start, end_windows=end)
    return evolve(task, pausable=False, may_idle=True, works_in=()) if task.pausable else task


def _unit(unit: Unit) -> Unit:
    downtime, closed = (evolve(each, repeating=()) for each in (unit.downtime, unit.closed))
    return evolve(unit, downtime=downtime, closed=closed)


def _resource(resource: Resource) -> Resource:
    repeats = any(hours.repeating for hours, _ in resource.shifts)
    return evolve(resource, capacity=resource.peak, shifts=()) if repeats else resource
