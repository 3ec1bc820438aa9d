"""Plants with crews and utilities: beside PyJobShop, and beside a plain CP-SAT model.

python -m benchmarks.resources [--seeds 3]
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from ortools.sat.python import cp_model

import robustsched
from benchmarks.generate_shapes import generate_network, generate_shape
from benchmarks.measure import hardware, markdown_table, measure_robustsched
from benchmarks.plants import HEADERS, LATENESS_ONLY, LIMIT, Bench
from robustsched.plant.problem import Plant
from robustsched.solving.run import available_cores

NETWORKS = 6
NETWORK_LIMIT = 10


def plain_model(plant: Plant) -> tuple[int, bool]:
    """The textbook model of RCPSP/max, with CP-SAT's default search: the end, and if proven."""
    (product,) = plant.products
    model, horizon = cp_model.CpModel(), sum(task.duration for task in product.tasks)
    start = {task.name: model.new_int_var(0, horizon, "") for task in product.tasks}
    for link in product.links:
        wait = start[link.to_task] - start[link.from_task] - product.task[link.from_task].duration
        model.add_linear_constraint(wait, link.min, horizon if link.max is None else link.max)
    run = {
        x.name: model.new_fixed_size_interval_var(start[x.name], x.duration, "")
        for x in product.tasks
    }
    for resource in plant.resources:
        amounts = {
            task.name: demand.amount
            for task in product.tasks
            for demand in task.demands
            if demand.resource == resource.name
        }
        model.add_cumulative(
            [run[name] for name in amounts], [*amounts.values()], resource.capacity
        )
    model.minimize(start[product.harvest])
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = NETWORK_LIMIT
    solver.parameters.num_workers = available_cores()
    status = solver.solve(model)
    return round(solver.objective_value), status == cp_model.OPTIMAL


def networks() -> Iterator[list[object]]:
    """Times run from the problem in memory to the answer. The first call only warms up."""
    robustsched.solve(generate_network(20), objectives="lateness")
    for seed in range(NETWORKS):
        plant = robustsched.load_problem(generate_network(100, seed))
        started = time.monotonic()
        plan = robustsched.solve(plant, objectives="lateness", time_limit=NETWORK_LIMIT)
        middle = time.monotonic()
        theirs, proven = plain_model(plant)
        seconds = middle - started, time.monotonic() - middle
        ours = plan.objective("lateness")
        claims = ["yes" if each else "no" for each in (ours.proven, proven)]
        yield [
            seed,
            ours.value,
            claims[0],
            seconds[0],
            theirs,
            claims[1],
            seconds[1],
            seconds[0] / seconds[1],
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    print(hardware())
    measure_robustsched("solvers", "--compile")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(given.seeds, Path(scratch), None)
        problem = bench.written("crews-100", generate_shape("crews", 100, seed=1))
        print(
            f"\n{markdown_table(HEADERS, [bench.row(problem, LIMIT, *LATENESS_ONLY)])}", flush=True
        )
    headers = "Seed", "Makespan", "Proven", "Seconds", "Plain model", "Proven", "Its s", "Ratio"
    print(f"\n{markdown_table(headers, networks())}")


if __name__ == "__main__":
    main()
