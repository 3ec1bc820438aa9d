"""Optional orders: which to leave out. Each choice is a plant of its own, solved as any other.

The choices are tried from the least dropped weight up. A value is proven only if every choice that
could match it has been searched to the end.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import islice, takewhile
from pathlib import Path
from typing import NamedTuple, TypeAlias

from attrs import evolve

from robustsched.core.errors import NoPlanError
from robustsched.core.plans import ObjectiveResult, Value
from robustsched.plant.expand.objectives import DEFAULT_ORDER, DROPPED, plant_objectives
from robustsched.plant.explain.shortages import shortages
from robustsched.plant.options import PlantOptions
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Order, Plant
from robustsched.plant.solve import PlantFormulation
from robustsched.shop.model import Schedule
from robustsched.solving.conflict import Conflict
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective, Outcome, Stage

Names: TypeAlias = frozenset[str]

# The most choices that one stage looks at, and the most that it searches.
_MOST_TRIED, _MOST_SEARCHED = 512, 64
# Of the time that is left: for all orders together, for any other one choice, and for the choice
# of the best plan so far.
_ALL_SHARE, _TRIAL_SHARE, _LEADING_SHARE = 0.3, 0.05, 0.5


class Selected(NamedTuple):
    dropped: Names
    formulation: PlantFormulation
    schedule: Schedule


class Selection:
    default_order = (DROPPED.name, *DEFAULT_ORDER)

    def __init__(self, plant: Plant, options: PlantOptions, named: Sequence[str] | None) -> None:
        """Where the objectives that are `named` leave `dropped` out, it still comes first."""
        self.plant, self.options = plant, options
        self.objectives = (DROPPED, *plant_objectives(options.lateness_slack))
        self._is_implied = named is not None and DROPPED.name not in named
        self._implied: Outcome[Selected] | None = None
        self._optional = droppable(plant)
        self._has_followers = any(order.after for order in self._optional)
        self._formulations: dict[Names, PlantFormulation] = {}
        self._known: dict[Names, Schedule] = {}
        self._refuted: set[Names] = set()
        self._bounds: dict[Names, dict[str, Value]] = {}
        # Orders that fit in no plan.
        self._hopeless: Names = frozenset()

    def _formulation(self, dropped: Names) -> PlantFormulation:
        if dropped not in self._formulations:
            if len(self._formulations) > _MOST_SEARCHED:
                self._formulations = {
                    x: y for x, y in self._formulations.items() if x in self._known
                }
            self._formulations[dropped] = PlantFormulation(
                self.plant.without(dropped), self.options
            )
        return self._formulations[dropped]

    def _weight(self, dropped: Names) -> Value:
        return sum(self.plant.order[name].weight for name in dropped)

    def value(self, solution: Selected, objective: str) -> Value:
        if objective == DROPPED.name:
            return self._weight(solution.dropped)
        return solution.formulation.value(solution.schedule, objective)

    def _closed(self, dropped: Names) -> Names:
        return with_followers(self.plant, dropped) if self._has_followers else dropped

    def _choices(self) -> Iterator[Names]:
        """By weight. Of orders that differ in their names alone, the last go first."""
        orders = sorted(
            (x for x in reversed(self._optional) if x.name not in self._hopeless),
            key=lambda order: order.weight,
        )
        awaited = {name for order in self.plant.orders for name in order.after}
        terms = [x if x.name in awaited else evolve(x, name="") for x in orders]
        waiting: list[tuple[Value, tuple[int, ...]]] = [(0, ())]
        while waiting:
            weight, taken = heappop(waiting)
            dropped = self._hopeless.union(orders[at].name for at in taken)
            if self._closed(dropped) == dropped:
                yield dropped
            first = taken[-1] + 1 if taken else 0
            seen = {terms[at] for at in range(first) if at not in taken}
            for at in range(first, len(orders)):
                if terms[at] not in seen:
                    seen.add(terms[at])
                    heappush(waiting, (weight + orders[at].weight, (*taken, at)))  # type: ignore[operator]

    def _meeting(self, dropped: Names, held: Mapping[str, Value]) -> Schedule | None:
        """The best that is known of this choice, if it keeps these values."""
        schedule = self._known.get(dropped)
        if schedule is None:
            return None
        value = self._formulation(dropped).value
        return None if self._is_worse({x: value(schedule, x) for x in held}, held) else schedule

    def _is_worse(self, values: Mapping[str, Value], held: Mapping[str, Value]) -> bool:
        shared = (each for each in self.objectives if each.name in held and each.name in values)
        return any(each.better(held[each.name], values[each.name]) for each in shared)

    def _is_out(self, dropped: Names, held: Mapping[str, Value]) -> bool:
        if dropped not in self._refuted and any(shortages(self.plant.without(dropped))):
            self._refuted.add(dropped)
        return dropped in self._refuted or self._is_worse(self._bounds.get(dropped, {}), held)

    def _tried(self, dropped: Names, held: Mapping[str, Value], run: Run) -> Outcome[Selected]:
        """Any plan of this choice that keeps these values."""
        if self._is_out(dropped, held):
            return Outcome(complete=True)
        formulation = self._formulation(dropped)
        if dropped not in self._known and (first := formulation.first_solution(run)) is not None:
            self._known[dropped] = first
        schedule = self._meeting(dropped, held)
        if schedule is None and self.options.method != "edd":
            found = formulation.find_any(held, run)
            if (schedule := found.solution) is None and found.complete:
                self._refuted |= set() if held else {dropped}
                return Outcome(complete=True)
        if schedule is None:
            return Outcome()
        self._known[dropped] = schedule
        return Outcome(Selected(dropped, formulation, schedule))

    def first_solution(self, run: Run) -> Selected | None:
        """All orders if they fit. Else the fewest, and then the others are taken back by weight."""
        if found := self._tried(frozenset(), {}, run.share(_ALL_SHARE)).solution:
            return found
        everything = frozenset(order.name for order in self._optional)
        makers = {x.name for x in self._optional if self.plant.product[x.product].is_maker}
        for dropped in dict.fromkeys((self._closed(everything - makers), everything)):
            if found := self._tried(dropped, {}, run.share(_ALL_SHARE)).solution:
                left = (order for order in self._optional if order.name in dropped)
                wanted = sorted(left, key=lambda order: (-order.weight, order.due or 0))
                return self._with_more(found, [order.name for order in wanted], run.share(0.5))
        return None

    def _with_more(self, best: Selected, names: Sequence[str], run: Run) -> Selected:
        dropped = best.dropped.difference(names)
        if dropped and self._closed(dropped) == dropped:
            if found := self._tried(dropped, {}, run.share(_TRIAL_SHARE)).solution:
                return found
        elif dropped and not any(self.plant.order[name].after for name in names):
            return best
        half = len(names) // 2
        for part in (names[:half], names[half:]) if half else ():
            best = self._with_more(best, part, run)
        return best

    def optimise(self, stage: Stage[Selected]) -> Outcome[Selected]:
        held = {name: value for name, value in stage.held.items() if name != DROPPED.name}
        if stage.objective is DROPPED:
            return self._fewest_dropped(stage.incumbent, held, stage.run)
        most, is_sure = stage.held.get(DROPPED.name), True
        if self._is_implied:
            if self._implied is None or not (self._implied.solution or self._implied.complete):
                self._implied = self._fewest_dropped(stage.incumbent, {}, stage.run.share(0.3))
            if (first := self._implied.solution) is None:
                return self._implied
            most, is_sure = self._weight(first.dropped), self._implied.complete
            is_in_reach = stage.incumbent and self._weight(stage.incumbent.dropped) <= most
            stage = stage if is_in_reach else evolve(stage, incumbent=first)
        outcome = self._best_of_all(stage, held, most)
        return outcome if is_sure else Outcome(outcome.solution)

    def _fewest_dropped(
        self, best: Selected | None, held: Mapping[str, Value], run: Run
    ) -> Outcome[Selected]:
        if best and best.dropped and not held and _more_is_harder(self.plant):
            everything = frozenset(order.name for order in self._optional)
            for name in sorted(best.dropped - self._hopeless):
                alone = everything - {name}
                if self._closed(alone) == alone and not run.expired:
                    is_refuted = self._tried(alone, {}, run.share(_TRIAL_SHARE)).complete
                    self._hopeless = (
                        self._closed(self._hopeless | {name}) if is_refuted else self._hopeless
                    )
        bound: Value | None = None
        for number, dropped in enumerate(self._choices()):
            weight = self._weight(dropped)
            if best and weight >= self._weight(best.dropped):
                break
            if run.expired or number >= _MOST_TRIED:
                return Outcome(best, weight if bound is None else bound)
            found = self._tried(dropped, held, run.share(_TRIAL_SHARE if number else _ALL_SHARE))
            if found.solution:
                best = found.solution
                break
            bound = weight if bound is None and not found.complete else bound
        return Outcome(best, bound, complete=bound is None)

    def _best_of_all(
        self, stage: Stage[Selected], held: Mapping[str, Value], most: Value | None
    ) -> Outcome[Selected]:
        objective, best = stage.objective, stage.incumbent
        choices = takewhile(lambda x: most is None or self._weight(x) <= most, self._choices())
        listed = list(islice(choices, _MOST_TRIED + 1))
        others = [x for x in listed if not ((best and x == best.dropped) or self._is_out(x, held))]
        is_whole = len(listed) <= _MOST_TRIED and len(others) <= _MOST_SEARCHED
        others = [] if objective.tie_break else others[:_MOST_SEARCHED]
        outcomes: list[Outcome[Schedule]] = []

        def search(dropped: Names, run: Run) -> None:
            nonlocal best
            outcomes.append(self._searched(dropped, evolve(stage, run=run), held))
            if (schedule := outcomes[-1].solution) is not None:
                found = Selected(dropped, self._formulation(dropped), schedule)
                values = [self.value(x, objective.name) for x in (found, best or found)]
                if best is None or objective.better(*values):
                    best = found
                    stage.offer(found)

        if best:
            self._known[best.dropped] = best.schedule
            search(best.dropped, stage.run.share(_LEADING_SHARE if others else 1.0))
        for dropped, run in stage.run.in_turns(others):
            if run.expired:
                return Outcome(best)
            search(dropped, run)
        bounds = [x.bound for x in outcomes if x.solution is not None or not x.complete]
        if not is_whole or None in bounds:
            return Outcome(best)
        bound = (max if objective.maximise else min)(
            (x for x in bounds if x is not None), default=None
        )
        return Outcome(best, bound, all(each.complete for each in outcomes))

    def _searched(
        self, dropped: Names, stage: Stage[Selected], held: Mapping[str, Value]
    ) -> Outcome[Schedule]:
        found = self._tried(dropped, held, stage.run.share(0.5))
        if found.solution is None:
            return Outcome(complete=found.complete)
        _, formulation, start = found.solution
        is_leading = stage.incumbent is not None and stage.incumbent.dropped == dropped

        def report(value: Value | None, _: Value | None) -> None:
            if is_leading:
                stage.report(value, None)

        try:
            outcome = formulation.optimise(Stage(stage.objective, held, start, stage.run, report))
        except NoPlanError:
            return Outcome(start)
        self._known[dropped] = start if outcome.solution is None else outcome.solution
        if outcome.bound is not None and not held:
            self._bounds[dropped] = {stage.objective.name: outcome.bound}
        return evolve(outcome, solution=self._known[dropped])

    def restore(self, plan: PlantPlan) -> Selected | None:
        planned = {row.order for row in plan.tasks}
        dropped = self._closed(frozenset(x.name for x in self._optional if x.name not in planned))
        schedule = (formulation := self._formulation(dropped)).restore(plan)
        return None if schedule is None else Selected(dropped, formulation, schedule)

    def plan(
        self, solution: Selected, solver: str, objectives: tuple[ObjectiveResult, ...]
    ) -> PlantPlan:
        return solution.formulation.plan(solution.schedule, solver, objectives)

    def explain(self, run: Run) -> Conflict[str]:
        """No choice has a plan, so this one, which keeps the makers of materials, has none."""
        others = (x.name for x in self._optional if not self.plant.product[x.product].is_maker)
        return self._formulation(self._closed(frozenset(others))).explain(run)

    def export(self, folder: Path, objectives: Sequence[Objective], run: Run) -> Sequence[Path]:
        """The model of the first plan's orders."""
        first = self.first_solution(run)
        formulation = first.formulation if first else self._formulation(frozenset())
        rest = [each for each in objectives if each is not DROPPED]
        return formulation.export(folder, rest, run)


def with_followers(plant: Plant, names: Iterable[str]) -> Names:
    found = frozenset(names)
    while more := {order.name for order in plant.orders if found.intersection(order.after)} - found:
        found |= more
    return found


def droppable(plant: Plant) -> list[Order]:
    """An order that another must wait for has to be made if that one has."""
    needed = {order.name for order in plant.orders if not order.optional}
    while more := {name for x in plant.orders if x.name in needed for name in x.after} - needed:
        needed |= more
    return [order for order in plant.orders if order.name not in needed]


def _more_is_harder(plant: Plant) -> bool:
    """Otherwise one more order may feed another, make room, or part two neighbours on a unit."""
    helps = any(each.capacity is not None for each in plant.materials)
    helps = helps or any(x.optional and plant.product[x.product].is_maker for x in plant.orders)
    shop = PlantFormulation(plant, PlantOptions()).shop
    return not (helps or any(unit.sequenced for unit in shop.units))
