"""What protection costs and buys, how fast `simulate` is, and how close its repairs come.

python -m benchmarks.robustness [protection] [repairs] [--plants NAME ...] [--solves 3]

No other tool does these jobs. The peer of a hedged plan is the plain plan, solved in the same time,
and the peer of a simulated repair is `repair`. Both parts together take about 25 minutes.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

from attrs import evolve

import robustsched
from benchmarks.measure import Measurement, hardware, markdown_table, measure_robustsched
from benchmarks.plants import ROOT, value
from robustsched.plant.estimates import estimate
from robustsched.plant.risk.campaign import Conditions, Simulator
from robustsched.plant.risk.loaded_plan import LoadedPlan, without_backups

FOLDER = ROOT / "instances" / "plant"
# Each plant's options. The antibody suite has its own rates.
PLANTS = {
    "antibiotics-036": ("--rate", 0.1),
    "antibiotics-110": ("--rate", 0.1),
    "antibody-020": (),
}
# No search has seen these draws.
FRESH_SEED = 100
PROTECTION = (
    *("Plant", "Plan", "Protected", "Lateness as planned", "Simulated lateness", "Its mean"),
    *("Less than plain by", "95th percentile", "On time", "Without its backups"),
)
SPEED = "Plant", "Runs", "Simulate, s", "Its MB", "Certify, s"
# A plant, how many of its orders, the tasks that are lost, and the step between those orders.
LOSSES = (
    ("antibiotics-008", 8, ("grow_charge", "ferment"), 1),
    ("antibody-020", 4, ("n2", "production"), 1),
    ("antibiotics-036", 36, ("grow_charge",), 3),
)
REPAIRS = (
    *("Plant", "Orders", "Losses", "Proven by repair", "Simulated as good"),
    *("Added lateness, repair", "Added lateness, simulated"),
)


def run(*arguments: object) -> Measurement:
    measurement = measure_robustsched(*arguments, "--json")
    if measurement.exit_code not in (0, 1):
        sys.exit(measurement.stderr)
    return measurement


def mean(values: Sequence[float]) -> str:
    found = estimate(values)
    return f"{found.mean:.0f} ± {found.interval[1] - found.mean:.0f}"


def saving(plain: Sequence[float], other: Sequence[float]) -> str:
    """Run by run, as a share of the plain plans' mean."""
    saved, whole = estimate([a - b for a, b in zip(plain, other, strict=True)]), fmean(plain)
    return f"{saved.mean / whole:.0%} ± {(saved.interval[1] - saved.mean) / whole:.0%}"


def by_run(simulations: Sequence[Measurement], which: str = "with_backups") -> list[float]:
    """Each run's lateness, as the mean over the plans."""
    series = (each.json[which]["lateness_by_run"] for each in simulations)
    return list(map(fmean, zip(*series, strict=True)))


def protection(names: list[str], limit: float, runs: int, solves: int, path: Path) -> None:
    rows, speeds = [], []
    for name in names:
        rate = PLANTS[name]
        draws = "--runs", runs, "--seed", FRESH_SEED, *rate, "--time-limit", 900
        kinds = {
            "plain": (solves, "--time-limit", limit),
            "hedged": (solves, "--time-limit", limit, "--hedge", *rate),
            "fully protected": (1, "--time-limit", limit / 6, "--require-robust"),
        }
        plain = None
        for kind, (count, *options) in kinds.items():
            solved, simulated = [], []
            for seed in range(count):
                file = FOLDER / f"{name}.yaml"
                solved.append(run("solve", file, *options, "--seed", seed, "--out", path))
                simulated.append(run("simulate", path, *draws))
            fared = [each.json["with_backups"] for each in simulated]
            rows.append(
                [
                    *(name, kind, ", ".join(str(value(each, "protected")) for each in solved)),
                    ", ".join(str(value(each, "lateness")) for each in solved),
                    ", ".join(f"{each['lateness']['mean']:.0f}" for each in fared),
                    mean(by_run(simulated)),
                    saving(plain, by_run(simulated)) if plain else "",
                    round(fmean(each["lateness"]["p95"] for each in fared)),
                    f"{fmean(fmean(each['on_time'].values()) for each in fared):.0%}",
                    mean(by_run(simulated, "without_backups")),
                ]
            )
            print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
            if plain is None:
                plain, slowest = by_run(simulated), max(each.seconds for each in simulated)
                megabytes = round(max(each.peak_mb for each in simulated))
                speeds.append([name, runs, slowest, megabytes, run("certify", path).seconds])
    print(f"\n{markdown_table(PROTECTION, rows)}\n\n{markdown_table(SPEED, speeds)}", flush=True)


def repairs(limit: float) -> Iterator[list[object]]:
    """Each loss alone, in a plan without backups."""
    for name, count, tasks, every in LOSSES:
        plant = robustsched.load_problem(FOLDER / f"{name}.yaml")
        plant = evolve(plant, orders=plant.orders[:count])
        seconds = limit / 12 if every > 1 else limit / 40
        plan = robustsched.solve(plant, robust=(0, 0), time_limit=2 * seconds)
        loaded = LoadedPlan(without_backups(plan))
        simulator, before = (
            Simulator(loaded, Conditions(draws="")),
            plan.objective("lateness").value,
        )
        real, simulated, proven = [], [], 0
        for batch in loaded.batches[::every]:
            for task in tasks:
                lost = f"{batch.order.name}/{task}"
                result = robustsched.repair(plan, contaminated=lost, time_limit=seconds)
                real.append(float(result.objective("lateness").value - before))
                proven += result.objective("lateness").proven
                simulated.append(simulator.cost_of_losing(batch, task))
        as_good = sum(ours <= theirs for ours, theirs in zip(simulated, real, strict=True))
        yield [name, count, len(real), proven, as_good, round(fmean(real)), round(fmean(simulated))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="protection, repairs; by default both")
    parser.add_argument("--plants", nargs="+", choices=PLANTS, default=list(PLANTS))
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--solves", type=int, default=3, help="of each plan, with seeds from 0")
    given = parser.parse_args()
    if unknown := set(given.parts) - {"protection", "repairs"}:
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    print(hardware())
    if "protection" in given.parts or not given.parts:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "plan.json"
            protection(given.plants, given.time_limit, given.runs, given.solves, path)
    if "repairs" in given.parts or not given.parts:
        print(f"\n{markdown_table(REPAIRS, list(repairs(given.time_limit)))}")


if __name__ == "__main__":
    main()
