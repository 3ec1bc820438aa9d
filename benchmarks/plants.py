"""Runs robustsched and PyJobShop on the same plants and factory files, with the same limits.

python -m benchmarks.plants [--only PART,...] [--seeds 3] [--shared FOLDER]

Times are of whole commands. Every plan, the peer's too, goes through `robustsched check`.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median_low

from attrs import frozen

from benchmarks.generate_plants import generate_plant, write_plant
from benchmarks.generate_shapes import SHAPES, generate_shape
from benchmarks.measure import (
    Measurement,
    hardware,
    markdown_table,
    measure,
    measure_robustsched,
)

ROOT = Path(__file__).resolve().parent.parent
LIMIT = 30
# With all their objectives, each for its own limit.
ANTIBIOTICS = {"008": 30, "036": 30, "110": 30, "440": 60}
# Files of `--shared`, solved for their first objective alone.
FILES = {
    "shapes": [f"shapes/{s}-{n}.yaml" for n in ("030", "100") for s in ("train", "flow", "twice")],
    "public": [
        *(f"public/setups-{number}.json" for number in ("001", "021", "081")),
        *(
            f"public/{x}.json"
            for x in ("jobshop-la16", "jobshop-la18", "lab-qpcr", "lab-qpcr-rnaseq")
        ),
    ],
    "factory": [f"factory/{name}.json" for name in ("o10_s2", "o20_s1", "o20_s2", "o40_s1")],
}
PARTS = ("antibiotics", *FILES, "generated", "minizinc", "scale")
GENERATED_ORDERS = 40, 120
GENERATED_LOAD = 1.0
# The peer builds its model and completes its start outside its limit, which can take long.
PEER_GRACE = 60
HEADERS = (
    *("Instance", "Due-date plan", "First plan", "Its s", "Median", "Each seed", "Bound"),
    *("Protected", "Longest, s", "Peak MB", "PyJobShop", "Its bound", "Its MB"),
)
LATENESS_ONLY = ("--objectives", "lateness")


def first_value(run: Measurement) -> object:
    return run.json["objectives"][0]["value"]


def value(run: Measurement, objective: str) -> object:
    return next((x["value"] for x in run.json["objectives"] if x["name"] == objective), None)


@frozen
class Bench:
    seeds: int
    scratch: Path
    # The instances on which the peer runs; None for all.
    peer_on: Sequence[str] | None

    @property
    def plan(self) -> Path:
        return self.scratch / "plan.json"

    def checked(self, measurement: Measurement, plan: Path) -> Measurement:
        if measurement.exit_code != 0 or measure_robustsched("check", plan).exit_code != 0:
            sys.exit(f"No valid plan in {plan}:\n{measurement.stderr}")
        return measurement

    def solve(self, problem: Path, limit: float, *options: object) -> Measurement:
        command = "solve", problem, "--time-limit", limit, "--json", "--out", self.plan, *options
        return self.checked(measure_robustsched(*command), self.plan)

    def peer(self, problem: Path, limit: float, start: Path, *options: str) -> list[object]:
        if self.peer_on is not None and problem.stem not in self.peer_on:
            return [None] * 3
        command = sys.executable, "-m", "benchmarks.pyjobshop_peer", problem, "--out", self.plan
        command += "--time-limit", limit, *(("--start", start) if start.exists() else ()), *options
        run = measure(command, limit + PEER_GRACE)
        if run.exit_code in (None, 4):
            return ["its start" if start.exists() else "no plan", None, round(run.peak_mb)]
        result = self.checked(run, self.plan).json
        found = result.get("lateness", result.get("makespan"))
        return [found, max(0, result["bound"]), round(run.peak_mb)]

    def row(self, problem: Path, limit: float, *options: object) -> list[object]:
        start = self.scratch / "start.json"
        start.unlink(missing_ok=True)
        first = measure_robustsched(
            "solve", problem, "--time-limit", 0, "--json", "--out", start, *options
        )
        # Where placing fails, the first plan takes the solver.
        if has_first := first.exit_code != 4:
            self.checked(first, start)
        runs = [self.solve(problem, limit, "--seed", seed, *options) for seed in range(self.seeds)]
        main = [run.json["objectives"][0] for run in runs]
        protected = [value(run, "protected") for run in runs]
        row = [
            problem.stem,
            *(
                (first.json.get("edd_lateness"), first_value(first), first.seconds)
                if has_first
                else [None] * 3
            ),
            median_low(each["value"] for each in main),
            ", ".join(str(each["value"]) for each in main),
            median_low(each["bound"] for each in main),
            None if None in protected else median_low(protected),
            max(run.seconds for run in runs),
            round(max(run.peak_mb for run in runs)),
            *self.peer(problem, limit, start),
        ]
        print(*row, file=sys.stderr, flush=True)
        return row

    def written(self, name: str, plant: dict[str, object]) -> Path:
        write_plant(plant, self.scratch / f"{name}.json")
        return self.scratch / f"{name}.json"

    def generated(self) -> Iterator[list[object]]:
        for orders in GENERATED_ORDERS:
            for shape in (each for each in SHAPES if each != "crews"):
                plant = generate_shape(shape, orders, seed=1, load=GENERATED_LOAD)
                problem = self.written(f"{shape}-{orders}", plant)
                run = self.solve(problem, LIMIT, *LATENESS_ONLY)
                row = [problem.stem, run.json["edd_lateness"], first_value(run), run.seconds]
                print(*row, file=sys.stderr, flush=True)
                yield row

    def on_minizinc(self, problems: Sequence[Path]) -> Iterator[list[object]]:
        for problem in problems:
            for solver in ("chuffed", "gecode"):
                run = self.solve(problem, LIMIT, "--solver", solver, *LATENESS_ONLY)
                result = run.json["objectives"][0]
                gained = [x["name"] for x in run.json["methods"] if x["improved"] or x["proved"]]
                figures = result["value"], result["bound"], run.seconds, round(run.peak_mb)
                yield [problem.stem, solver, *figures, ", ".join(gained)]

    def scale(self) -> Iterator[list[object]]:
        for orders, limit in ((440, 5), (4400, 20), (20_000, 60)):
            problem = self.written(f"generated-{orders}", generate_plant(orders, seed=1))
            run = self.solve(problem, limit, "--method", "edd")
            check = measure_robustsched("check", self.plan)
            yield [orders, run.seconds, round(run.peak_mb), check.seconds, round(check.peak_mb)]


def tables(bench: Bench, parts: list[str], shared: Path) -> Iterator[str]:
    plants = {n: ROOT / "instances" / "plant" / f"antibiotics-{n}.yaml" for n in ANTIBIOTICS}
    if "antibiotics" in parts:
        yield markdown_table(HEADERS, [bench.row(plants[n], x) for n, x in ANTIBIOTICS.items()])
    for part in (each for each in FILES if each in parts):
        files, options = (
            [shared / name for name in FILES[part]],
            LATENESS_ONLY * (part != "factory"),
        )
        if all(map(Path.is_file, files)):
            yield markdown_table(HEADERS, [bench.row(file, LIMIT, *options) for file in files])
        else:
            yield f"No {part} files in {shared}: see --shared."
    if "generated" in parts:
        headers = "Instance", "Due-date plan", "Lateness", "Seconds"
        yield markdown_table(headers, bench.generated())
    if "minizinc" in parts:
        headers = (
            "Instance",
            "Solver",
            "Lateness",
            "Bound",
            "Seconds",
            "Peak MB",
            "Methods that gained",
        )
        yield markdown_table(headers, bench.on_minizinc([plants["008"], plants["110"]]))
    if "scale" in parts:
        headers = "Orders", "First plan, s", "Peak MB", "Check, s", "Its peak MB"
        yield markdown_table(headers, bench.scale())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default=",".join(PARTS), help="default: %(default)s")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peer-on", help="instances, with commas between; default: all")
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared/instances")
    given = parser.parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch:
        peer_on = None if given.peer_on is None else given.peer_on.split(",")
        bench = Bench(given.seeds, Path(scratch), peer_on)
        for table in tables(bench, given.only.split(","), given.shared.resolve()):
            print(f"\n{table}", flush=True)


if __name__ == "__main__":
    main()
