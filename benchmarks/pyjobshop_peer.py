"""Solve a plant or a factory file with PyJobShop, and write a plan that `robustsched check` reads.

    python benchmarks/pyjobshop_peer.py PROBLEM --time-limit 60 --start first.json --out plan.json

It prints one line of JSON. As with `robustsched solve`, the exit status is 0 with a plan, 3 if
there is proven to be none, and 4 if none was found. The time limit is the solver's: building the
model and its start comes on top, which favours the peer. A plant is solved without backups, for
lateness alone or with `--makespan` for that.
"""

import argparse
import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import permutations
from pathlib import Path
from typing import Any

import pyjobshop
from ortools.sat.python import cp_model
from pyjobshop.solvers.ortools.CPModel import CPModel

import robustsched
from robustsched.core.errors import RobustschedError
from robustsched.core.plans import ObjectiveResult, Plan
from robustsched.factory.io.write import problem_data
from robustsched.factory.plan import FactoryPlan, FactoryRow
from robustsched.factory.problem import Factory
from robustsched.plant.check.schedule import Schedule
from robustsched.plant.check.units import unit_timelines
from robustsched.plant.hours import Hours
from robustsched.plant.outcomes import objective_values
from robustsched.plant.plan import PlantPlan, Row, Use
from robustsched.plant.problem import Link, Need, Order, Plant, Resource, Task, Window

SOLVER = "pyjobshop"


class PlantModel:
    """A plant in PyJobShop's terms, as an experienced user of it would write it.

    - A task with one plain need has a mode for each unit. Any other need is a task of its own
      that holds a unit, and may idle if it has an `until`.
    - A changeover that is the same for all products lengthens the holding task, which spares
      the solver a circuit. Only the others are setup times.
    - An idle task may span a break, so maintenance is a fixed task. It stands on a twin of the
      unit, where it does not interrupt the unit's changeovers.
    - A start or an end with windows is tied to a task on a calendar with breaks.
    - A resource has its greatest capacity, and fixed tasks take up the difference in other shifts.
    - Without a horizon, the plan must end by twice the last due date plus four recipes, or with
      the plan that it starts from.
    """

    def __init__(self, plant: Plant, last_end: int = 0, objective: str = "lateness") -> None:
        self.plant, self.objective = plant, objective
        self.model = pyjobshop.Model()
        self.scale = math.lcm(*(Fraction(order.weight).denominator for order in plant.orders))
        if objective == "makespan" and last_end:
            self.horizon = last_end
        else:
            self.horizon = plant.horizon or max(last_end, _generous_horizon(plant))
        empty = PlantPlan(solver=SOLVER, objectives=(), problem=plant, tasks=())
        self._timelines = unit_timelines(Schedule(empty))
        # Each unit's machine, and its twin if it has one.
        self._machines = {unit.name: self._add_unit(unit.unavailable) for unit in plant.units}
        self._unit_at = {
            index: name
            for name, machines in self._machines.items()
            for index, resource in enumerate(self.model.resources)
            if resource is machines[0]
        }
        self._resources = {each.name: self._add_resource(each) for each in plant.resources}
        self._calendars: dict[tuple[Window, ...], Any] = {}
        self._spacer = self.model.add_machine()
        # The tasks whose changeovers on a unit are setup times, each with its product.
        self._visitors: dict[str, list[tuple[Any, str]]] = defaultdict(list)
        self._padding = self._uniform_changeovers()
        self._tasks: dict[tuple[str, str], Any] = {}
        self._holders: dict[tuple[str, str], list[Any]] = defaultdict(list)
        for order in plant.orders:
            self._add_order(order)
        self._add_setup_times()
        weight = "weight_makespan" if objective == "makespan" else "weight_total_tardiness"
        self.model.set_objective(**{weight: 1})

    def _add_unit(self, unavailable: Sequence[Window]) -> list[Any]:
        machines = [self.model.add_machine()]
        if spans := _merged(unavailable, self.horizon, closed=False):
            machines.append(self.model.add_machine())
            for start, end in spans:
                stop = self.model.add_task(earliest_start=start, latest_start=start)
                self.model.add_mode(stop, machines[1], end - start)
        return machines

    def _add_resource(self, resource: Resource) -> Any:
        peak = max(resource.capacities)
        renewable = self.model.add_renewable(peak)
        for start, end, capacity in Hours(self.plant).capacity(resource.name, 0, self.horizon):
            if capacity < peak:
                filler = self.model.add_task(earliest_start=start, latest_start=start)
                self.model.add_mode(filler, renewable, end - start, peak - capacity)
        return renewable

    def _uniform_changeovers(self) -> dict[str, int]:
        """The units whose changeover can be part of each use, with its time."""
        products = self.plant.product
        uniform = {}
        for unit in self.plant.units:
            timeline = self._timelines[unit.name]
            times = {timeline.changeover(a, b) for a in products for b in products}
            # A makespan would count the last use's changeover.
            is_free = self.objective != "makespan" or times == {0}
            if len(times) == 1 and is_free and not (unit.initial or unit.unavailable):
                uniform[unit.name] = times.pop()
        pools = [n.units for p in products.values() for t in p.tasks for n in t.needs]
        # One holding task has one delay, so all the units of its pool must agree.
        while mixed := [pool for pool in pools if len({uniform.get(u) for u in pool}) > 1]:
            uniform = {unit: time for unit, time in uniform.items() if unit not in mixed[0]}
        return uniform

    def _add_order(self, order: Order) -> None:
        model, recipe = self.model, self.plant.product[order.product]
        # The job is the harvest alone, whose end meets the due date.
        job = model.add_job(weight=int(order.weight * self.scale), due_date=max(0, order.due or 0))
        tasks = {}
        for task in recipe.tasks:
            limits = {"earliest_start": order.release, "latest_end": self.horizon}
            if task.name == recipe.harvest:
                limits["earliest_end"] = max(0, order.earliest or 0)
                if recipe.max_lateness is not None:
                    limits["latest_end"] = min(self.horizon, order.due + recipe.max_lateness)
            tasks[task.name] = model.add_task(
                job if task.name == recipe.harvest else None, **limits
            )
            self._tasks[order.name, task.name] = tasks[task.name]
        for task in recipe.tasks:
            self._add_task(order, task, tasks)
        for link in recipe.links:
            self._add_link(link, tasks[link.from_task], tasks[link.to_task])
        spacing = self.plant.harvest_spacing
        if spacing and order.product in spacing.products:
            pause = model.add_task()
            model.add_mode(pause, self._spacer, spacing.gap)
            model.add_end_at_start(tasks[recipe.harvest], pause)

    def _add_task(self, order: Order, task: Task, tasks: dict[str, Any]) -> None:
        model, own = self.model, tasks[task.name]
        first: Sequence[str | None] = task.needs[0].units if task.needs else [None]
        lengths = sorted({task.duration_on(unit) for unit in first})
        resources = [self._resources[each.resource] for each in task.demands]
        amounts = [each.amount for each in task.demands]
        is_plain = len(task.needs) == 1 and not task.needs[0].until
        if is_plain and not any(map(self._padding.get, first)):
            self._visit(own, order, task, task.needs[0])
            for unit in first:
                machines = self._machines[unit]
                demands = [0] * len(machines) + amounts
                model.add_mode(own, machines + resources, task.duration_on(unit), demands)
        else:
            modes = {length: model.add_mode(own, resources, length, amounts) for length in lengths}
            for position, need in enumerate(task.needs):
                options = self._add_holder(order, task, need, tasks, lengths)
                if position == 0 and len(modes) > 1:
                    for unit, option in options.items():
                        model.add_mode_dependency(option, [modes[task.duration_on(unit)]])
        for windows, tie in (
            (task.start_windows, model.add_start_at_start),
            (task.end_windows, model.add_end_at_start),
        ):
            if windows:
                marker = model.add_task(latest_start=self.horizon)
                model.add_mode(marker, self._calendar(windows), 1, 0)
                tie(own, marker)

    def _add_holder(
        self, order: Order, task: Task, need: Need, tasks: dict[str, Any], lengths: list[int]
    ) -> dict[str, Any]:
        """The task that occupies a unit for the need. Returns its mode on each unit."""
        model, padding = self.model, self._padding.get(need.units[0], 0)
        holder = model.add_task(allow_idle=need.until is not None or len(lengths) > 1)
        self._visit(holder, order, task, need)
        model.add_start_at_start(tasks[task.name], holder)
        model.add_end_at_end(tasks[need.until or task.name], holder, padding)
        if need.until:
            model.add_end_before_end(tasks[task.name], tasks[need.until])
        return {
            unit: model.add_mode(holder, self._machines[unit], lengths[0] + padding)
            for unit in need.units
        }

    def _visit(self, holder: Any, order: Order, task: Task, need: Need) -> None:
        self._holders[order.name, task.name].append(holder)
        for unit in need.units:
            if unit not in self._padding:
                self._visitors[unit].append((holder, order.product))

    def _add_link(self, link: Link, first: Any, second: Any) -> None:
        model = self.model
        if link.type == "start_at_end":
            model.add_end_at_start(first, second, link.min)
            return
        least, most = model.add_end_before_start, model.add_start_before_end
        if link.type == "start_after_start":
            least = most = model.add_start_before_start
        least(first, second, link.min)
        if link.max is not None:
            most(second, first, -link.max)

    def _calendar(self, windows: tuple[Window, ...]) -> Any:
        if windows not in self._calendars:
            opened = [time for span in _merged(windows, self.horizon, closed=True) for time in span]
            edges = [0, *opened, self.horizon + 1]
            gaps = [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]
            self._calendars[windows] = self.model.add_renewable(0, gaps)
        return self._calendars[windows]

    def _add_setup_times(self) -> None:
        for name, visitors in self._visitors.items():
            machine, changeover = self._machines[name][0], self._timelines[name].changeover
            pairs = list(permutations(visitors, 2))
            if initial := self.plant.unit[name].initial:
                opening = self.model.add_task(latest_start=0)
                self.model.add_mode(opening, machine, 0)
                pairs += [((opening, initial), visitor) for visitor in visitors]
                # Keeps even a use of length 0 from coming before it.
                for visitor, _ in visitors:
                    self.model.add_setup_time(machine, visitor, opening, 1)
            for (first, before), (second, after) in pairs:
                if time := changeover(before, after):
                    self.model.add_setup_time(machine, first, second, time)

    def fix(self, solver: CPModel, plan: PlantPlan) -> list[Any]:
        """The conditions under which the model gives this plan."""
        index = {id(task): number for number, task in enumerate(self.model.tasks)}
        machine = {name: number for number, name in self._unit_at.items()}
        conditions = []
        for row in (each for each in plan.tasks if not each.backup):
            own = solver.variables.task_vars[index[id(self._tasks[row.order, row.task])]]
            conditions.append(own.start == row.start)
            for holder, unit in zip(self._holders[row.order, row.task], row.units, strict=True):
                conditions.append(
                    solver.variables.assign_vars[index[id(holder)], machine[unit]].present == 1
                )
        return conditions

    def plan(self, result: Any) -> PlantPlan:
        placed = dict(zip(map(id, self.model.tasks), result.best.tasks, strict=True))
        rows = []
        for (order, name), task in self._tasks.items():
            uses = []
            for holder in self._holders[order, name]:
                held = placed[id(holder)]
                unit = self._unit_at[min(held.resources)]
                uses.append(Use(unit, held.start, held.end - self._padding.get(unit, 0)))
            own = placed[id(task)]
            rows.append(Row(order, name, 0, own.start, own.end, tuple(uses)))
        stated = (ObjectiveResult(self.objective, 0),)
        bare = PlantPlan(solver=SOLVER, objectives=stated, problem=self.plant, tasks=tuple(rows))
        value, scale = objective_values(bare)[self.objective], self.scale
        scale = scale if self.objective == "lateness" else 1
        gap = Decimal(round(result.objective) - math.ceil(result.lower_bound - 1e-6)) / scale
        bound = value - (gap if scale > 1 else int(gap))
        objectives = (ObjectiveResult(self.objective, value, bound, not gap, result.runtime),)
        return PlantPlan(solver=SOLVER, objectives=objectives, problem=self.plant, tasks=bare.tasks)


def _generous_horizon(plant: Plant) -> int:
    longest = max(
        sum(max(task.duration or 0, 0, *dict(task.durations).values()) for task in product.tasks)
        for product in plant.products
    )
    latest = max(max(order.due or 0, order.release, order.earliest or 0) for order in plant.orders)
    return 2 * latest + 4 * longest


def _merged(windows: Iterable[Window], horizon: int, *, closed: bool) -> list[list[int]]:
    """The windows from 0 to the horizon, as half-open spans that do not touch."""
    spans = sorted(
        (max(0, window.start + shift), window.end + shift + closed)
        for window in windows
        for shift in range(0, horizon - window.start + 1, window.every or sys.maxsize)
    )
    merged: list[list[int]] = []
    for start, end in spans:
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        elif start < end:
            merged.append([start, end])
    return merged


def _factory_plan(factory: Factory, result: Any) -> FactoryPlan:
    rows = tuple(
        FactoryRow(index, task.mode, task.start, task.end)
        for index, task in enumerate(result.best.tasks)
    )
    makespan, bound = max(row.end for row in rows), math.ceil(result.lower_bound - 1e-6)
    objectives = (ObjectiveResult("makespan", makespan, bound, makespan == bound, result.runtime),)
    return FactoryPlan(solver=SOLVER, objectives=objectives, problem=factory, tasks=rows)


def _start_from(solver: CPModel, conditions: list[Any]) -> None:
    """Hints every variable, since CP-SAT takes up at once only a hint that is complete."""
    fixed = solver.model.clone()
    for condition in conditions:
        fixed.add(condition)
    completer = cp_model.CpSolver()
    if completer.solve(fixed) != cp_model.OPTIMAL:
        sys.exit("The peer's model does not admit the plan to start from.")
    values = list(completer.response_proto.solution)
    solver.model.proto.solution_hint.vars.extend(range(len(values)))
    solver.model.proto.solution_hint.values.extend(values)


def solve(
    problem: Plant | Factory,
    time_limit: float,
    workers: int | None = None,
    seed: int = 0,
    start: Any = None,
    objective: str = "lateness",
) -> tuple[Plan | None, bool]:
    """The plan if there is one, and whether the problem is proven infeasible."""
    last_end = max(row.end for row in start.tasks) if start else 0
    model = PlantModel(problem, last_end, objective) if isinstance(problem, Plant) else None
    if isinstance(problem, Factory):
        data = pyjobshop.ProblemData.from_json(json.dumps(problem_data(problem)))
    else:
        data = model.model.data()
    solver = CPModel(data)
    if start and model:
        _start_from(solver, model.fix(solver, start))
    elif start:
        times, modes = solver.variables.task_vars, solver.variables.mode_vars
        conditions = [times[row.index].start == row.start for row in start.tasks]
        conditions += [times[row.index].end == row.end for row in start.tasks]
        _start_from(solver, conditions + [modes[row.mode] == 1 for row in start.tasks])
    result = solver.solve(time_limit, num_workers=workers, random_seed=seed)
    if result.status not in (pyjobshop.SolveStatus.OPTIMAL, pyjobshop.SolveStatus.FEASIBLE):
        # A horizon of our own choosing proves nothing about the plant.
        exact = model is None or problem.horizon is not None
        return None, exact and result.status == pyjobshop.SolveStatus.INFEASIBLE
    return model.plan(result) if model else _factory_plan(problem, result), False


def main() -> int:
    parser = argparse.ArgumentParser(description="Solve a plant or a factory with PyJobShop.")
    parser.add_argument("problem", type=Path)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="a plan to start from")
    parser.add_argument("--makespan", action="store_true", help="for a plant, in place of lateness")
    parser.add_argument("--out", type=Path, required=True)
    given = parser.parse_args()
    try:
        problem = robustsched.load_problem(given.problem)
        if not isinstance(problem, Plant | Factory):
            parser.error(f"{given.problem} is neither a plant nor a factory")
        start = given.start and robustsched.load_plan(given.start)
        objective = "makespan" if given.makespan else "lateness"
        settings = given.time_limit, given.workers, given.seed
        plan, infeasible = solve(problem, *settings, start, objective)
        if plan is None:
            print(json.dumps({"status": "infeasible" if infeasible else "no plan"}))
            return 3 if infeasible else 4
        robustsched.save_plan(plan, given.out)
    except RobustschedError as error:
        parser.error(str(error))
    (result,) = plan.objectives
    summary = {"status": plan.status, result.name: result.value, "bound": result.bound}
    print(json.dumps(summary | {"solver_seconds": round(result.seconds, 2)}, default=float))
    return 0


if __name__ == "__main__":
    sys.exit(main())
