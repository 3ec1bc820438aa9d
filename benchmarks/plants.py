"""Runs robustsched and PyJobShop on the same plants and factory files, with the same limits.

python -m benchmarks.plants [--only plants,generated,factory,scale] [--seeds 3]

Times are of whole commands. Every plan, the peer's too, goes through `robustsched check`.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median_low

from attrs import frozen

from benchmarks.generate_plants import generate_plant, write_plant
from benchmarks.measure import Measurement, hardware, markdown_table, measure, measure_robustsched

ROOT = Path(__file__).resolve().parent.parent
PLANTS = {"008": 60, "036": 30, "110": 60, "440": 120}
# Orders, seed and load.
GENERATED = ((30, 11, 1.0), (60, 12, 1.05), (150, 13, 1.0))
GENERATED_LIMIT = 20
FACTORY_LIMIT = 60
# The peer builds its model outside its limit, which takes long on large files.
PEER_GRACE = 120
HEADERS = (
    *("Instance", "Limit, s", "First plan, s", "First value", "Median", "Each seed", "Bound"),
    *("Protected", "Longest, s", "Peak MB", "PyJobShop", "Its bound", "Its s", "Its MB"),
)


@frozen
class Bench:
    seeds: int
    scratch: Path
    with_peer: bool

    def checked(self, measurement: Measurement, plan: Path) -> Measurement:
        if measurement.exit_code != 0 or measure_robustsched("check", plan).exit_code != 0:
            sys.exit(f"No valid plan in {plan}:\n{measurement.stderr}")
        return measurement

    def solve(self, problem: Path, limit: float, *options: object) -> Measurement:
        plan = self.scratch / f"{problem.stem}.plan.json"
        command = "solve", problem, "--time-limit", limit, "--json", "--out", plan, *options
        return self.checked(measure_robustsched(*command), plan)

    def peer(self, problem: Path, limit: float) -> list[object]:
        if not self.with_peer:
            return [None] * 4
        plan = self.scratch / "peer.json"
        command = sys.executable, "-m", "benchmarks.pyjobshop_peer", problem, "--out", plan
        run = measure([*command, "--time-limit", limit], timeout=limit + PEER_GRACE)
        cost = [run.seconds, round(run.peak_mb)]
        if run.exit_code in (None, 4):
            return ["no plan", None, *cost]
        result = self.checked(run, plan).json
        return [result.get("lateness", result.get("makespan")), max(0, result["bound"]), *cost]

    def row(self, problem: Path, limit: float) -> list[object]:
        print(problem.name, file=sys.stderr)
        first = self.solve(problem, 0)
        runs = [self.solve(problem, limit, "--seed", seed) for seed in range(self.seeds)]
        main = [run.json["objectives"][0] for run in runs]
        protected = [value(run, "protected") for run in runs]
        return [
            problem.stem,
            limit,
            first.seconds,
            first.json["objectives"][0]["value"],
            median_low(each["value"] for each in main),
            ", ".join(str(each["value"]) for each in main),
            median_low(each["bound"] for each in main),
            None if None in protected else median_low(protected),
            max(run.seconds for run in runs),
            round(max(run.peak_mb for run in runs)),
            *self.peer(problem, limit),
        ]

    def generated(self, orders: int, seed: int, load: float | None = None) -> Path:
        path = self.scratch / f"generated-{orders}.yaml"
        write_plant(generate_plant(orders, seed, load=load), path)
        return path

    def repairs(self) -> Iterator[list[object]]:
        """Of the first, a middle and the last order of each kind, in the last seed's plan."""
        import robustsched

        source = self.scratch / "antibiotics-110.plan.json"
        plan, repaired = robustsched.load_plan(source), self.scratch / "repaired.json"
        protected = {row.order for row in plan.tasks if row.backup}
        for with_backup in (True, False):
            orders = [o.name for o in plan.problem.orders if (o.name in protected) == with_backup]
            for order in dict.fromkeys(
                (*orders[:1], *orders[len(orders) // 2 :][:1], *orders[-1:])
            ):
                command = "repair", source, "--contaminated", order, "--time-limit", 10
                run = measure_robustsched(*command, "--json", "--out", repaired)
                self.checked(run, repaired)
                figures = (
                    plan.objective("lateness").value,
                    value(run, "lateness"),
                    value(run, "moves"),
                )
                yield [
                    order,
                    "yes" if with_backup else "no",
                    *figures,
                    run.seconds,
                    round(run.peak_mb),
                ]

    def scale(self) -> Iterator[list[object]]:
        for orders in (440, 4400):
            problem = self.generated(orders, seed=1)
            run = self.solve(problem, 0)
            check = measure_robustsched("check", self.scratch / f"{problem.stem}.plan.json")
            yield [orders, run.seconds, round(run.peak_mb), check.seconds, round(check.peak_mb)]


def value(run: Measurement, objective: str) -> object:
    return next(
        (each["value"] for each in run.json["objectives"] if each["name"] == objective), None
    )


def tables(bench: Bench, parts: list[str], factory: Path) -> Iterator[str]:
    if "plants" in parts:
        folder = ROOT / "instances" / "plant"
        rows = [bench.row(folder / f"antibiotics-{n}.yaml", limit) for n, limit in PLANTS.items()]
        yield markdown_table(HEADERS, rows)
        headers = "Order", "Backup", "Lateness before", "After", "Moves", "Seconds", "Peak MB"
        yield markdown_table(headers, bench.repairs())
    if "generated" in parts:
        problems = [bench.generated(*each) for each in GENERATED]
        yield markdown_table(HEADERS, [bench.row(each, GENERATED_LIMIT) for each in problems])
    if "factory" in parts:
        files = sorted(factory.glob("o*.json"), key=lambda path: (len(path.stem), path.stem))
        rows = [bench.row(file, FACTORY_LIMIT) for file in files]
        yield (
            markdown_table(HEADERS, rows)
            if rows
            else f"No factory files in {factory}: see --factory."
        )
    if "scale" in parts:
        headers = "Orders", "First plan, s", "Peak MB", "Check, s", "Its peak MB"
        yield markdown_table(headers, bench.scale())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default="plants,generated,factory,scale")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--factory", type=Path, default=ROOT.parent / "shared/instances/factory")
    given = parser.parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(given.seeds, Path(scratch), not given.no_peer)
        for table in tables(bench, given.only.split(","), given.factory):
            print(f"\n{table}", flush=True)


if __name__ == "__main__":
    main()
