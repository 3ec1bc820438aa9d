"""Plants with crews and utilities: beside PyJobShop, and beside a plain CP-SAT model.

python -m benchmarks.resources [--seeds 3]
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from ortools.sat.python import cp_model

import robustsched
from benchmarks.generate_shapes import generate_network, generate_shape
from benchmarks.measure import hardware, markdown_table, measure_robustsched
from benchmarks.plants import HEADERS, LATENESS_ONLY, LIMIT, Bench
from robustsched.plant.problem import Plant
from robustsched.solving.run import Progress, available_cores

NETWORKS = 6
NETWORK_LIMIT = 10


def plain_model(plant: Plant, seed: int) -> tuple[int, float | None]:
    """The textbook model of RCPSP/max, on CP-SAT's default search: the end, and when proven."""
    started, (product,) = time.monotonic(), plant.products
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
    solver.parameters.random_seed = seed
    proven = solver.solve(model) == cp_model.OPTIMAL
    return round(solver.objective_value), time.monotonic() - started if proven else None


def ours(plant: Plant, seed: int) -> tuple[int, float | None, float]:
    """The end, the seconds until it is proven, and those until the finished plan."""
    started, proofs = time.monotonic(), []

    def note(progress: Progress) -> None:
        if progress.objective == "lateness" and progress.value == progress.bound:
            proofs.append(time.monotonic() - started)

    plan = robustsched.solve(
        plant, objectives="lateness", time_limit=NETWORK_LIMIT, seed=seed, on_progress=note
    )
    result = plan.objective("lateness")
    return result.value, proofs[-1] if result.proven else None, time.monotonic() - started


def networks(seeds: int) -> Iterator[list[object]]:
    """Median times, from the problem in memory. An unproven run counts at the limit."""
    robustsched.solve(generate_network(20), objectives="lateness")
    for number in range(NETWORKS):
        plant = robustsched.load_problem(generate_network(100, number))
        ends, proofs, totals = zip(*(ours(plant, seed) for seed in range(seeds)), strict=True)
        peer_ends, peer_proofs = zip(*(plain_model(plant, x) for x in range(seeds)), strict=True)
        own, peer = (median(x or NETWORK_LIMIT for x in each) for each in (proofs, peer_proofs))
        yield [number, min(ends), own, median(totals), min(peer_ends), peer, own / peer]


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
    headers = "Network", "End", "Proof, s", "Whole call, s", "Plain model", "Its proof, s", "Ratio"
    print(f"\n{markdown_table(headers, networks(given.seeds))}")


if __name__ == "__main__":
    main()
