"""Each solver alone on the whole model, and the models beside each other.

python -m benchmarks.solvers table [--limit 20] [--solver NAME ...]
python -m benchmarks.solvers agree [--cases 200] [--solver chuffed]
python -m benchmarks.solvers pauses [--cases 2000] [--solver chuffed]
"""

import argparse
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from itertools import count, islice
from pathlib import Path

import robustsched
from benchmarks.measure import hardware, markdown_table, measure_robustsched
from robustsched.solving.run import CP_SAT, available_cores
from tests.plant.readable.by_hand import covered_plant, export, optima, optima_by_hand
from tests.plant.staffed_plants import staffed_late_backup_plant, staffed_plant

INSTANCES = Path(__file__).parent.parent / "instances"
CASES = {
    "plant/late-backup.yaml": "lateness",
    "plant/antibiotics-008.yaml": "lateness",
    "plant/antibiotics-036.yaml": "lateness",
    "assay/screen-017.yaml": "mean_cycle_time",
    "assay/screen-043.yaml": "mean_cycle_time",
    "buffers/thesis-example": "cost",
    "buffers/random-040": "cost",
}


def cell(case: str, limit: float, solver: str) -> str:
    """The seconds to a proof, or else the value that was reached."""
    ended = measure_robustsched(
        *("solve", INSTANCES / case, "--method", "solver", "--solver", solver, "--json"),
        *("--objectives", CASES[case], "--time-limit", limit, "--workers", 1),
    )
    if ended.exit_code:
        return "no plan" if ended.exit_code == 4 else "failed"
    (found,) = ended.json["objectives"]
    return (
        f"{found['value']} in {ended.seconds:.1f} s" if found["proven"] else f"({found['value']})"
    )


def table(given: argparse.Namespace) -> None:
    solvers = given.solver or [each.name for each in robustsched.solvers()]
    with ThreadPoolExecutor(given.workers) as pool:
        cells = {case: pool.map(partial(cell, case, given.limit), solvers) for case in CASES}
        rows = [[Path(case).stem, *found] for case, found in cells.items()]
    print(markdown_table(["Instance", *solvers], rows))


def three_models(solver: str, seed: int) -> str:
    plant = covered_plant(seed)
    with tempfile.TemporaryDirectory() as folder:
        if plant is None or not export(plant, Path(folder)):
            return "not covered"
        found = optima_by_hand(Path(folder), solver), optima(plant, solver), optima(plant, CP_SAT)
    if len(set(found)) > 1:
        return f"wrong: {found}"
    return "infeasible" if found[0] is None else f"agree, b {'>' if plant.robustness.b else '='} 0"


def with_pauses(solver: str, seed: int) -> str:
    plant = (staffed_late_backup_plant if seed % 4 == 0 else staffed_plant)(seed)
    warnings, found = list[str](), list[object]()
    for name in (solver, CP_SAT):
        try:
            plan = robustsched.solve(
                plant,
                objectives="lateness",
                method="solver",
                solver=name,
                workers=1,
                on_warning=warnings.append,
            )
            found.append(plan.objective("lateness").value)
        except robustsched.InfeasibleError:
            found.append(None)
    faults = [each for each in warnings if "solver" in each or "refute" in each]
    if faults or found[0] != found[1]:
        return f"wrong: {found} {faults}"
    return "infeasible" if found[0] is None else "agree"


def judged(trial: Callable[[str, int], str], solver: str, seed: int) -> str:
    try:
        return trial(solver, seed)
    except Exception as error:
        return f"wrong: {error!r}"


def has_pauses(seed: int) -> bool:
    plant = (staffed_late_backup_plant if seed % 4 == 0 else staffed_plant)(seed)
    return any(task.pausable for order in plant.orders for task in plant.recipe(order.name).tasks)


def compare(given: argparse.Namespace) -> None:
    trial, is_wanted, cases = {
        "agree": (three_models, covered_plant, 200),
        "pauses": (with_pauses, has_pauses, 2000),
    }[given.what]
    seeds = list(islice(filter(is_wanted, count(given.seed)), given.cases or cases))
    counts: Counter[str] = Counter()
    with ProcessPoolExecutor(given.workers) as pool:
        verdicts = pool.map(partial(judged, trial, (given.solver or ["chuffed"])[0]), seeds)
        for seed, verdict in zip(seeds, verdicts, strict=True):
            counts[verdict.partition(":")[0]] += 1
            if verdict.startswith("wrong"):
                print(f"--seed {seed} --cases 1: {verdict}", flush=True)
    print(markdown_table(("Verdict", "Plants"), sorted(counts.items())))
    sys.exit("wrong" in counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=("table", "agree", "pauses"))
    parser.add_argument("--solver", action="append")
    parser.add_argument("--limit", type=float, default=20)
    parser.add_argument("--cases", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=available_cores())
    given = parser.parse_args()
    print(hardware(), end="\n\n", flush=True)
    (table if given.what == "table" else compare)(given)


if __name__ == "__main__":
    main()
