"""Plants with washes, clean holds and maintenance, beside a plain CP-SAT model.

python -m benchmarks.upkeep [--seeds 3] [--folder FOLDER]

The plain model has a circuit on each unit, and an optional wash and refresh before each use. It is
started from our due-date plan, is built outside its limit, and its plan goes through `check`.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from itertools import pairwise, permutations
from pathlib import Path
from typing import Any, NamedTuple

from attrs import evolve
from ortools.sat.python import cp_model

import robustsched
from benchmarks.measure import hardware, markdown_table
from benchmarks.plants import HEADERS, LATENESS_ONLY, LIMIT, ROOT, Bench
from robustsched.plant.hours import Hours
from robustsched.plant.plan import PlantPlan, Upkeep, Use
from robustsched.plant.problem import Task, Unit
from robustsched.plant.timelines import UnitTimeline
from robustsched.solving.run import available_cores

INSTANCES = "washes-007", "refreshes-007", "washes-100"


class Visit(NamedTuple):
    """A task that may hold a unit."""

    start: Any
    end: Any
    taken: Any
    product: str
    # In the first plan, if it is on this unit there.
    hinted_start: int | None


class PlainModel:
    """For plants without pauses, closed hours, backups or repeats, whose upkeep needs no pool."""

    def __init__(self, first: PlantPlan) -> None:
        self.first, self.plant, self.model = first, first.problem, cp_model.CpModel()
        self.horizon = 2 * max(row.end for row in (*first.tasks, *first.upkeep))
        self.intervals, self.demands = defaultdict(list), defaultdict(list)
        self.visits, self.works = defaultdict(list), []
        self.starts = {(x.order, x.task): self._time(x.start) for x in first.tasks}
        self.choices = {row: self._task(row) for row in first.tasks}
        for unit in self.plant.units:
            self._sequence(unit)
            for each in unit.maintenance:
                start, end = self._work("maintenance", unit, each.work, each.work.duration, True)
                self.model.add(start >= each.opens)
                self.model.add(end <= each.closes)
        for intervals in self.intervals.values():
            self.model.add_no_overlap(intervals)
        self._capacities()
        self.model.minimize(sum(map(self._lateness, self.plant.orders)))

    def _time(self, hint: int | None = None) -> Any:
        time = self.model.new_int_var(0, self.horizon, "")
        if hint is not None:
            self.model.add_hint(time, hint)
        return time

    def _flag(self, hint: bool) -> Any:
        flag = self.model.new_bool_var("")
        self.model.add_hint(flag, hint)
        return flag

    def _end(self, order: str, task: str) -> Any:
        return self.starts[order, task] + self.plant.recipe(order).task[task].duration

    def _task(self, row: Any) -> list[dict[str, Any]]:
        model, product = self.model, self.plant.recipe(row.order)
        task, start, choices = product.task[row.task], self.starts[row.order, row.task], []
        for link in (each for each in product.links if each.to_task == row.task):
            wait = start - self._end(row.order, link.from_task)
            model.add_linear_constraint(
                wait, link.min, self.horizon if link.max is None else link.max
            )
        for demand in task.demands:
            run = model.new_fixed_size_interval_var(start, task.duration, "")
            self.demands[demand.resource].append((run, demand.amount))
        for need, was in zip(task.needs, row.units, strict=True):
            end, length = self._end(row.order, need.until or row.task), self._time()
            choices.append({unit: self._flag(unit == was) for unit in need.units})
            model.add_exactly_one(choices[-1].values())
            for unit, taken in choices[-1].items():
                hint = row.start if unit == was else None
                self.visits[unit].append(Visit(start, end, taken, product.name, hint))
                self.intervals[unit].append(
                    model.new_optional_interval_var(start, length, end, taken, "")
                )
        return choices

    def _work(
        self, kind: str, unit: Unit, work: Task, length: Any, present: Any
    ) -> tuple[Any, Any]:
        start, end = self._time(), self._time()
        run = self.model.new_optional_interval_var(start, length, end, present, "")
        others = [need.units[0] for need in work.needs]
        for name in (unit.name, *others):
            self.intervals[name].append(run)
        for demand in work.demands:
            self.demands[demand.resource].append((run, demand.amount))
        self.works.append((kind, work.name, unit.name, others, start, end, present))
        return start, end

    def _sequence(self, unit: Unit) -> None:
        model, visits = self.model, self.visits[unit.name]
        timeline = UnitTimeline(self.plant, unit, ())
        nodes = [Visit(0, 0, True, unit.initial, -1), *visits]
        taken = sorted(
            (x.hinted_start, n) for n, x in enumerate(nodes) if x.hinted_start is not None
        )
        hinted = set(pairwise([*(number for _, number in taken), 0]))
        arcs = {pair: self._flag(pair in hinted) for pair in permutations(range(len(nodes)), 2)}
        loops = [(n, n, ~each.taken) for n, each in enumerate(visits, start=1)]
        model.add_circuit(
            [*((*x, y) for x, y in arcs.items()), *loops, (0, 0, self._flag(not visits))]
        )
        for number, visit in enumerate(visits, start=1):
            free, washes = self._time(), {}
            for before, other in enumerate(nodes):
                if before != number:
                    model.add(free == other.end).only_enforce_if(arcs[before, number])
                    if work := timeline.work(other.product, visit.product):
                        washes[arcs[before, number]] = work
            model.add(free <= visit.start).only_enforce_if(visit.taken)
            self._refresh(unit, visit, self._wash(unit, visit, free, washes) if washes else free)

    def _wash(self, unit: Unit, visit: Visit, free: Any, washes: dict[Any, Task]) -> Any:
        """Returns when the unit is clean."""
        model, clean = self.model, self._time()
        needed, length = model.new_bool_var(""), self._time()
        model.add(needed == sum(washes))
        model.add(length == sum(arc * work.duration for arc, work in washes.items()))
        start, end = self._work("changeover", unit, next(iter(washes.values())), length, needed)
        for condition in (start >= free, end <= visit.start, clean == end):
            model.add(condition).only_enforce_if(needed)
        model.add(clean == free).only_enforce_if(~needed)
        return clean

    def _refresh(self, unit: Unit, visit: Visit, clean: Any) -> None:
        if hold := unit.clean_hold:
            model, needed = self.model, self.model.new_bool_var("")
            start, end = self._work("refresh", unit, hold.refresh, hold.refresh.duration, needed)
            since = visit.start - hold.max
            for condition in (clean < since, start >= clean, end >= since, end <= visit.start):
                model.add(condition).only_enforce_if(needed)
            model.add(clean >= since).only_enforce_if(visit.taken, ~needed)
            model.add_implication(needed, visit.taken)

    def _capacities(self) -> None:
        for resource in self.plant.resources:
            peak, runs = max(resource.capacities), self.demands[resource.name]
            for level in Hours(self.plant).capacity(resource.name, 0, 2 * self.horizon):
                away = self.model.new_fixed_size_interval_var(
                    level.start, level.end - level.start, ""
                )
                runs.append((away, peak - level.amount))
            self.model.add_cumulative(*zip(*runs, strict=True), peak)

    def _lateness(self, order: Any) -> Any:
        late = self._time()
        self.model.add(
            late >= self._end(order.name, self.plant.recipe(order.name).harvest) - order.due
        )
        return order.weight * late

    def solve(self, seconds: float) -> tuple[object, int]:
        """The lateness of its checked plan, and its bound."""
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = available_cores()
        solver.parameters.max_time_in_seconds = seconds
        self._complete_hint()
        if solver.solve(self.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return "its start", round(solver.best_objective_bound)
        if violations := robustsched.check(self._plan(solver)):
            sys.exit(f"The plain model's plan is not valid: {violations[0]}")
        return round(solver.objective_value), round(solver.best_objective_bound)

    def _complete_hint(self) -> None:
        """Only a complete one gives CP-SAT a solution at once."""
        solver = cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value = True
        solver.parameters.stop_after_first_solution = True
        solver.parameters.max_time_in_seconds = 4 * LIMIT
        if solver.solve(self.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            self.model.clear_hints()
            for index, value in enumerate(solver.response_proto.solution):
                self.model.add_hint(self.model.get_int_var_from_proto_index(index), value)

    def _plan(self, solver: cp_model.CpSolver) -> PlantPlan:
        value, tasks, upkeep = solver.value, [], []
        for row, choices in self.choices.items():
            needs = self.plant.recipe(row.order).task[row.task].needs
            start = value(self.starts[row.order, row.task])
            uses = (
                Use(unit, start, value(self._end(row.order, need.until or row.task)))
                for need, choice in zip(needs, choices, strict=True)
                for unit, taken in choice.items()
                if value(taken)
            )
            tasks.append(evolve(row, start=start, end=start + row.working_time, uses=tuple(uses)))
        for kind, name, unit, others, start, end, present in self.works:
            if solver.boolean_value(present):
                uses = tuple(Use(each, value(start), value(end)) for each in others)
                upkeep.append(Upkeep(kind, name, unit, value(start), value(end), uses))
        return evolve(self.first, tasks=tuple(tasks), upkeep=tuple(upkeep), objectives=())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--folder", type=Path, default=ROOT.parent / "shared/instances/upkeep")
    given = parser.parse_args()
    if not given.folder.is_dir():
        sys.exit(f"There is no {given.folder}: see --folder.")
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(given.seeds, Path(scratch), [])
        for problem in (given.folder / f"{name}.yaml" for name in INSTANCES):
            ours = bench.row(problem, LIMIT, *LATENESS_ONLY)[:-3]
            rows.append([*ours, *PlainModel(robustsched.solve(problem, method="edd")).solve(LIMIT)])
    headers = *HEADERS[:-3], "Plain CP-SAT", "Its bound"
    print(hardware(), markdown_table(headers, rows), sep="\n\n")


if __name__ == "__main__":
    main()
