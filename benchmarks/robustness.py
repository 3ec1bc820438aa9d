"""What protection costs and buys, how fast `simulate` is, and how close its repairs come.

python -m benchmarks.robustness [protection] [repairs] [--plants NAME ...] [--time-limit 60]

No other tool does these jobs. The peer of a hedged plan is the plain plan, solved in the same time,
and the peer of a simulated repair is `repair`. Both parts together take about 10 minutes.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from attrs import evolve

import robustsched
from benchmarks.measure import Measurement, hardware, markdown_table, measure_robustsched
from benchmarks.plants import ROOT, value
from robustsched.plant.estimates import estimate
from robustsched.plant.risk.campaign import Conditions, Simulator
from robustsched.plant.risk.rig import Rig, without_backups
from robustsched.shop.engine import cache

FOLDER = ROOT / "instances" / "plant"
# Each plant's options. The antibody suite has its own rates.
PLANTS = {
    "antibiotics-036": ("--rate", 0.1),
    "antibiotics-110": ("--rate", 0.1),
    "antibody-020": (),
}
# Neither search has seen these draws.
FRESH_SEED = 1
PROTECTION = (
    *("Plant", "Plan", "Protected", "Lateness as planned", "Simulated lateness"),
    *("Less than plain by", "95th percentile", "On time", "Without its backups"),
)
SPEED = "Plant", "Runs", "Simulate, s", "Its MB", "Certify, s"
# A plant, how many of its orders, the tasks that are lost, and the step between those orders.
LOSSES = (
    ("antibiotics-008", 8, ("grow_charge", "ferment"), 1),
    ("antibody-020", 4, ("n2", "production"), 1),
    ("antibiotics-036", 36, ("grow_charge",), 9),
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


def mean(figures: dict) -> str:
    return f"{figures['mean']:.0f} ± {figures['interval'][1] - figures['mean']:.0f}"


def saving(plain: dict, other: dict) -> str:
    """Run by run, as a share of the plain plan's mean."""
    pairs = zip(plain["lateness_by_run"], other["lateness_by_run"], strict=True)
    saved, whole = estimate([a - b for a, b in pairs]), plain["lateness"]["mean"]
    return f"{saved.mean / whole:.0%} ± {(saved.interval[1] - saved.mean) / whole:.0%}"


def protection(names: list[str], limit: float, runs: int, path: Path) -> None:
    rows, speeds = [], []
    for name in names:
        rate = PLANTS[name]
        ways = {
            "plain": ("--time-limit", limit),
            "hedged": ("--time-limit", limit, "--hedge", *rate),
            "fully protected": ("--time-limit", limit / 6, "--require-robust"),
        }
        plain = None
        for way, options in ways.items():
            solved = run("solve", FOLDER / f"{name}.yaml", *options, "--out", path)
            draws = "--runs", runs, "--seed", FRESH_SEED, *rate
            simulated = run("simulate", path, *draws, "--time-limit", 900)
            fared = simulated.json["with_backups"]
            rows.append(
                [
                    *(name, way, value(solved, "protected"), value(solved, "lateness")),
                    *(mean(fared["lateness"]), saving(plain, fared) if plain else ""),
                    *(round(fared["lateness"]["p95"]), f"{fmean(fared['on_time'].values()):.0%}"),
                    mean(simulated.json["without_backups"]["lateness"]),
                ]
            )
            if plain is None:
                plain, certified = fared, run("certify", path)
                speeds.append(
                    [name, runs, simulated.seconds, round(simulated.peak_mb), certified.seconds]
                )
    print(f"\n{markdown_table(PROTECTION, rows)}\n\n{markdown_table(SPEED, speeds)}", flush=True)


def repairs(limit: float) -> Iterator[list[object]]:
    """Each loss alone, in a plan without backups."""
    for name, count, tasks, every in LOSSES:
        plant = robustsched.load_problem(FOLDER / f"{name}.yaml")
        plant = evolve(plant, orders=plant.orders[:count])
        seconds = limit / 12 if every > 1 else limit / 40
        plan = robustsched.solve(plant, robust=(0, 0), time_limit=2 * seconds)
        rig = Rig(without_backups(plan), cache.wait_until_ready())
        simulator, before = Simulator(rig, Conditions(draws="")), plan.objective("lateness").value
        real, simulated, proven = [], [], 0
        for batch in rig.batches[::every]:
            for task in tasks:
                lost = f"{batch.order.name}/{task}"
                result = robustsched.repair(plan, contaminated=lost, time_limit=seconds)
                real.append(float(result.objective("lateness").value - before))
                proven += result.objective("lateness").proven
                simulated.append(
                    simulator.cost_of_losing(batch, list(batch.product.task).index(task))
                )
        as_good = sum(ours <= theirs for ours, theirs in zip(simulated, real, strict=True))
        yield [name, count, len(real), proven, as_good, round(fmean(real)), round(fmean(simulated))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="protection, repairs; by default both")
    parser.add_argument("--plants", nargs="+", choices=PLANTS, default=list(PLANTS))
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--runs", type=int, default=200)
    given = parser.parse_args()
    if unknown := set(given.parts) - {"protection", "repairs"}:
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    print(hardware())
    robustsched.compile_search()
    if "protection" in given.parts or not given.parts:
        with tempfile.TemporaryDirectory() as scratch:
            protection(given.plants, given.time_limit, given.runs, Path(scratch) / "plan.json")
    if "repairs" in given.parts or not given.parts:
        print(f"\n{markdown_table(REPAIRS, list(repairs(given.time_limit)))}")


if __name__ == "__main__":
    main()
