"""The field's own benchmarks, beside their best known values and other solvers' results.

python -m benchmarks.classic [--only FAMILY_OR_NAME,...] [--seeds 3] [--time-limit 30] [--no-peer]
python -m benchmarks.classic --limits 3,300

The folder has each instance as a plant file, and `index.json` with its objective, its best known
value and what others have published. Every plan goes through `robustsched check`.
"""

import argparse
import json
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean, median_low
from typing import Any

from attrs import frozen

from benchmarks.measure import Measurement, hardware, markdown_table, measure_robustsched
from benchmarks.plants import LIMIT, ROOT, Bench, first_value

HEADERS = (
    *("Instance", "Best known", "Median", "Above it", "Each seed", "Bound", "Longest, s"),
    *("Peak MB", "PyJobShop", "Its bound", "Published"),
)
# For `--limits`: a hard one of each family.
ONE_OF_EACH = (
    "hybridflow-0181,nowaitflow-ta091,blocking-la31,fjsp-dpp07a,jobshop-ta41,rcpsp-j12056_1,"
    "rcpspmax-ubo200_2,compounding-25,pharma-60zw"
)


@frozen
class Instance:
    name: str
    file: Path
    objective: str
    best: int | None
    # By who reached it, with their cores and time.
    published: dict[str, int]

    @property
    def family(self) -> str:
        return self.name.partition("-")[0]

    def gap(self, value: int) -> float | None:
        return None if self.best is None else value / self.best - 1

    def solve(self, bench: Bench, limit: float, seed: int = 0) -> Measurement:
        return bench.solve(self.file, limit, "--seed", seed, "--objectives", self.objective)


def instances_in(index: Path) -> Iterator[Instance]:
    for entry in json.loads(index.read_text("utf-8")):
        file = index.with_name(f"{entry['name']}.json")
        peers = entry.get("peers", {})
        yield Instance(entry["name"], file, entry["objective"], entry["best"], peers)


def peer_on(bench: Bench, instance: Instance, limit: float) -> list[object]:
    """Its result and its bound, from our first plan if placing alone finds one."""
    start = bench.scratch / "start.json"
    start.unlink(missing_ok=True)
    first = "--time-limit", 0, "--objectives", instance.objective, "--out", start
    measure_robustsched("solve", instance.file, *first)
    options = ["--makespan"] if instance.objective == "makespan" else []
    return bench.peer(instance.file, limit, start, *options)[:2]


def told(row: list[Any]) -> list[Any]:
    print(*row, sep=" | ", file=sys.stderr, flush=True)
    return row


def at_one_limit(bench: Bench, instances: Sequence[Instance], limit: float) -> Iterator[str]:
    rows, gaps = [], defaultdict(list)
    for each in instances:
        runs = [each.solve(bench, limit, seed) for seed in range(bench.seeds)]
        median = median_low(map(first_value, runs))
        if (gap := each.gap(median)) is not None:
            gaps[each.family].append(gap)
        row = [
            *(each.name, each.best, median, None if gap is None else f"{gap:.1%}"),
            ", ".join(str(first_value(run)) for run in runs),
            median_low(run.json["objectives"][0]["bound"] for run in runs),
            max(run.seconds for run in runs),
            round(max(run.peak_mb for run in runs)),
            *(peer_on(bench, each, limit) if bench.peer_on is None else [None, None]),
            "; ".join(f"{result} ({who})" for who, result in each.published.items()),
        ]
        rows.append(told(row))
    yield markdown_table(HEADERS, rows)
    means = [[family, f"{fmean(own):.1%}"] for family, own in gaps.items()]
    yield markdown_table(("Family", "Mean above the best known"), means)


def at_each_limit(bench: Bench, instances: Sequence[Instance], limits: Sequence[float]) -> str:
    rows = (
        told([each.name, each.best, *(first_value(each.solve(bench, x)) for x in limits)])
        for each in instances
    )
    return markdown_table(("Instance", "Best known", *(f"{x:g} s" for x in limits)), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", help="families or instances, with commas between")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=LIMIT)
    parser.add_argument("--limits", help="one run at each of these, on one instance of each family")
    parser.add_argument("--no-peer", action="store_true", help="leave PyJobShop out")
    parser.add_argument("--folder", type=Path, default=ROOT.parent / "shared/instances/classic")
    given = parser.parse_args()
    if not (index := given.folder / "index.json").is_file():
        sys.exit(f"There is no {index}: see --folder.")
    only = given.only or (given.limits and ONE_OF_EACH)
    instances = [
        each
        for each in instances_in(index)
        if not only or {each.name, each.family} & set(only.split(","))
    ]
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(given.seeds, Path(scratch), [] if given.no_peer else None)
        if given.limits:
            tables = [at_each_limit(bench, instances, list(map(float, given.limits.split(","))))]
        else:
            tables = list(at_one_limit(bench, instances, given.time_limit))
    print(hardware(), *tables, sep="\n\n")


if __name__ == "__main__":
    main()
