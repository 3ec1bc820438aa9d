"""A few of a plant's rules, in its own names, that cannot hold together."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.explain.relaxing import with_only
from robustsched.plant.explain.sentences import Rule, rules_of
from robustsched.plant.problem import (
    Order,
    Plant,
    Product,
    Robustness,
)
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search.feasibility import is_feasible
from robustsched.solving.conflict import Conflict, minimal_conflict
from robustsched.solving.run import Run


def explain(plant: Plant, require_robust: bool, run: Run) -> Conflict[str]:
    """A task or a recipe that cannot be done even alone is the plainest cause, and tried first."""
    trials = run.share(0.5)
    for part in _lone_parts(plant):
        if is_feasible(Expansion(part).shop, Goal({}), trials.share(0.25)) is False:
            return _conflict(part, False, run)
        if trials.expired:
            break
    return _conflict(plant, require_robust, run)


def _lone_parts(plant: Plant) -> Iterator[Plant]:
    """Relaxations with one order: each task that hours may hinder, and then each recipe."""
    # The order that is due last has the most room.
    orders = {each.product: each for each in sorted(plant.orders, key=lambda o: o.due or 0)}

    def alone(product: Product, order: Order, horizon: int | None) -> Plant:
        tasks = *product.tasks, *plant.upkeep
        needed = {unit for task in tasks for need in task.needs for unit in need.units}
        return evolve(
            plant,
            # Other orders' uses could shorten a changeover, part a forbidden succession, or spare
            # a refresh.
            units=tuple(
                evolve(unit, initial=None, clean_hold=None)
                for unit in plant.units
                if unit.name in needed
            ),
            changeovers=(),
            products=(product,),
            orders=(evolve(order, after=()),),
            horizon=horizon,
            robustness=Robustness(0, 0),
            harvest_spacing=None,
            materials=(),
        )

    tried = set()
    for name, order in orders.items():
        for task in plant.product[name].tasks:
            units = [plant.unit[unit] for need in task.needs for unit in need.units]
            if task not in tried and (
                task.demands or any(u.unavailable or u.closed for u in units)
            ):
                tried.add(task)
                lone = evolve(
                    task, needs=tuple(evolve(need, until=None) for need in task.needs), stores=()
                )
                yield alone(Product(name, (lone,), task.name), evolve(order, earliest=None), None)
    for name, order in orders.items() if len(plant.orders) > 1 else ():
        yield alone(plant.product[name], order, plant.horizon)


def _conflict(plant: Plant, require_robust: bool, run: Run) -> Conflict[str]:
    sentences = dict(rules_of(plant, require_robust))

    def feasible(rules: Sequence[Rule]) -> bool | None:
        if run.expired:
            return None
        kept = set(rules)
        shop = Expansion(with_only(plant, kept)).shop
        robust = ("robust",) in kept and any(job.recipe.cultures for job in shop.jobs)
        goal = Goal({}, {Measure.MIN_BACKUPS: plant.robustness.a} if robust else {})
        return is_feasible(shop, goal, run.share(0.25))

    conflict = minimal_conflict(list(sentences), feasible)
    return Conflict(tuple(sentences[rule] for rule in conflict.rules), conflict.minimal)
