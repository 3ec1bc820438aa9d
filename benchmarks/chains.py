"""Chains of random repairs and replans, and brute force on the batches that are scrapped.

python -m benchmarks.chains [--chains 2000] [--plants 300] [--seed N] [--keep FOLDER]

The plants and the news come from the tests' generators. Each failure is printed with its seed, and
makes the exit status 1.
"""

import argparse
import secrets
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count, islice
from pathlib import Path

import robustsched
from benchmarks.measure import hardware, markdown_table
from robustsched.solving.run import available_cores
from tests.plant.chains import Chain, needless_scrapping

# The first search and each step get so long: enough for a plan, and mostly for a proof.
SECONDS_A_STEP = 0.25


def chain(keep: Path | None, seed: int) -> tuple[Counter[str], list[str]]:
    done = Chain(seed, SECONDS_A_STEP).run()
    if keep and done.plan_at_fault:
        keep.mkdir(exist_ok=True)
        robustsched.save_plan(done.plan_at_fault, keep / f"{seed}.json")
    return done.seen, done.faults


def scrapping(seed: int) -> tuple[Counter[str], list[str]]:
    scrapped, faults = needless_scrapping(seed)
    return Counter({"plants for brute force": 1, "scrapped there": scrapped}), faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--chains", type=int, default=2000)
    parser.add_argument("--plants", type=int, default=300, help="for brute force")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9), help="default: fresh")
    parser.add_argument("--workers", type=int, default=available_cores())
    parser.add_argument("--keep", type=Path, help="a folder for the plan before each fault")
    given = parser.parse_args()
    print(f"{hardware()}\nFirst seed: {given.seed}\n", flush=True)
    started, seen = time.monotonic(), Counter[str](faults=0)
    with ProcessPoolExecutor(given.workers) as pool:
        parts = (
            (partial(chain, given.keep), "chains", given.chains),
            (scrapping, "plants for brute force", given.plants),
        )
        for trial, counted, wanted in parts:
            seeds = count(given.seed)
            # A plant that has no plan makes no chain.
            while (left := wanted - seen[counted]) > 0:
                for met, faults in pool.map(trial, islice(seeds, left)):
                    seen.update(met, faults=len(faults))
                    print(*faults, sep="\n", end="\n" * bool(faults), flush=True)
    print(markdown_table(("What", "Count"), [[name.capitalize(), n] for name, n in seen.items()]))
    print(f"\n{time.monotonic() - started:.0f} s on {given.workers} cores.")
    sys.exit(bool(seen["faults"]))


if __name__ == "__main__":
    main()
