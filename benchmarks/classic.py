"""The field's own benchmarks, beside their best known values and other solvers' results.

python -m benchmarks.classic [--only FAMILY_OR_NAME,...] [--seeds 3] [--time-limit 30] [--no-peer]

The folder has each instance as a plant file, and `index.json` with its objective, its best known
value and what others have published. Every plan goes through `robustsched check`.
"""

import argparse
import json
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import fmean, median_low
from typing import Any

from benchmarks.measure import hardware, markdown_table
from benchmarks.plants import LIMIT, ROOT, Bench, first_value

HEADERS = (
    *("Instance", "Best known", "Median", "Above it", "Each seed", "Bound", "Longest, s"),
    *("Peak MB", "PyJobShop", "Its bound", "Published"),
)


def family_of(entry: dict[str, Any]) -> str:
    return entry["name"].partition("-")[0]


def row(bench: Bench, folder: Path, entry: dict[str, Any], limit: float) -> list[Any]:
    problem, options = folder / f"{entry['name']}.json", ("--objectives", entry["objective"])
    runs = [bench.solve(problem, limit, "--seed", seed, *options) for seed in range(bench.seeds)]
    value, best = median_low(map(first_value, runs)), entry["best"]
    peer = [None, None]
    if bench.peer_on is None:
        bench.solve(problem, 0, *options)
        start = bench.plan.replace(bench.scratch / "start.json")
        peer = bench.peer(problem, limit, start, *["--makespan"] * (options[1] == "makespan"))[:2]
    found = [
        *(entry["name"], best, value, best and value / best - 1),
        ", ".join(str(first_value(run)) for run in runs),
        median_low(run.json["objectives"][0]["bound"] for run in runs),
        max(run.seconds for run in runs),
        round(max(run.peak_mb for run in runs)),
        *peer,
        "; ".join(f"{result} ({who})" for who, result in entry.get("peers", {}).items()),
    ]
    print(*found[:-1], file=sys.stderr, flush=True)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", help="families or instances, with commas between")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=LIMIT)
    parser.add_argument("--no-peer", action="store_true", help="leave PyJobShop out")
    parser.add_argument("--folder", type=Path, default=ROOT.parent / "shared/instances/classic")
    given = parser.parse_args()
    if not (index := given.folder / "index.json").is_file():
        sys.exit(f"There is no {index}: see --folder.")
    entries = [
        entry
        for entry in json.loads(index.read_text("utf-8"))
        if given.only is None or {entry["name"], family_of(entry)} & set(given.only.split(","))
    ]
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(given.seeds, Path(scratch), [] if given.no_peer else None)
        rows = [row(bench, given.folder, entry, given.time_limit) for entry in entries]
    gaps = defaultdict(list)
    for entry, each in zip(entries, rows, strict=True):
        if each[3] is not None:
            gaps[family_of(entry)].append(each[3])
            each[3] = f"{each[3]:.1%}"
    means = [[family, f"{fmean(own):.1%}"] for family, own in gaps.items()]
    print(hardware(), markdown_table(HEADERS, rows), sep="\n\n", end="\n\n")
    print(markdown_table(("Family", "Mean above the best known"), means))


if __name__ == "__main__":
    main()
