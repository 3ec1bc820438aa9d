"""Compares CP-SAT, one MiniZinc solver, brute force and the checker on fresh small problems.

python -m benchmarks.soak

The problems come from the tests' generators, so they use every rule that the tests do. Each
failure is printed with the arguments that repeat it, and makes the exit status 1.
"""

import argparse
import secrets
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, islice
from typing import NamedTuple

import robustsched
from benchmarks.measure import hardware, markdown_table
from robustsched.dispatch import planfile
from robustsched.solving.run import CP_SAT, available_cores
from tests.small_cases import random_case, values

# Of each hundred cases. Those that are quick to enumerate get more.
SHARES = {"plant": 12, "factory": 24, "assay": 8, "buffers": 55, "site": 1}
VERDICTS = ("optimal", "infeasible", "unproven", "wrong")
SECONDS_A_CASE = 30


class Trial(NamedTuple):
    kind: str
    seed: int
    solvers: tuple[str, ...]
    method: str


def verdicts(trial: Trial) -> list[tuple[str, str, str]]:
    """For each solver: its name, the verdict, and what went wrong."""
    case = random_case(trial.kind, trial.seed)
    results = []
    for solver in trial.solvers:
        warnings: list[str] = []
        try:
            plan = case.solve(
                solver, method=trial.method, time_limit=SECONDS_A_CASE, on_warning=warnings.append
            )
            # The checker has seen the plan. This is for what is saved.
            faults = robustsched.check(planfile.plan_data(plan)) if plan else []
        except Exception as error:
            results.append((solver, "wrong", repr(error)))
            continue
        verdict = "infeasible" if plan is None else plan.status.replace("feasible", "unproven")
        faults += [each for each in warnings if "refutes" in each or "defect" in each]
        if values(plan) != case.optimum and (verdict != "unproven" or case.optimum is None):
            faults.append(f"{values(plan)}, where the optimum is {case.optimum}")
        results.append((solver, "wrong" if faults else verdict, "; ".join(map(str, faults))))
    return results


def trials(arguments: argparse.Namespace) -> Iterator[Trial]:
    """The MiniZinc solver gets the first cases. Any stretch of them has each kind's share."""
    turns = sorted(
        ((turn + 0.5) / SHARES[kind], kind)
        for kind in arguments.kind or SHARES
        for turn in range(SHARES[kind])
    )
    for number, (_, kind) in enumerate(islice(cycle(turns), arguments.cases)):
        second = (arguments.solver,) * (number < arguments.minizinc_cases)
        yield Trial(kind, arguments.seed + number, (CP_SAT, *second), arguments.method)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=20_000, help="on CP-SAT")
    parser.add_argument("--minizinc-cases", type=int, default=500, help="of those, on --solver too")
    parser.add_argument("--solver", default="gecode")
    parser.add_argument("--method", default="optimise", choices=("optimise", "solver"))
    parser.add_argument("--kind", action="append", choices=SHARES, help="default: all")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9), help="default: fresh")
    parser.add_argument("--workers", type=int, default=available_cores())
    arguments = parser.parse_args()
    print(f"{hardware()}\nFirst seed: {arguments.seed}\n", flush=True)
    started, planned = time.monotonic(), list(trials(arguments))
    counts: Counter[tuple[str, str, str]] = Counter()
    with ProcessPoolExecutor(arguments.workers) as pool:
        for trial, results in zip(planned, pool.map(verdicts, planned, chunksize=10), strict=True):
            for solver, verdict, fault in results:
                counts.update([(solver, trial.kind, verdict), (solver, "all", verdict)])
                if verdict in ("wrong", "unproven"):
                    again = f"--kind {trial.kind} --seed {trial.seed} --cases 1"
                    print(f"{solver}, {again}: {fault or verdict}", flush=True)
    rows = [
        [solver, kind, sum(found), *found]
        for solver in (CP_SAT, arguments.solver)
        for kind in (*SHARES, "all")
        if any(found := [counts[solver, kind, verdict] for verdict in VERDICTS])
    ]
    print(markdown_table(("Solver", "Kind", "Cases", *map(str.capitalize, VERDICTS)), rows))
    print(f"\n{time.monotonic() - started:.0f} s on {arguments.workers} cores.")
    sys.exit(any(verdict == "wrong" for _, _, verdict in counts))


if __name__ == "__main__":
    main()
